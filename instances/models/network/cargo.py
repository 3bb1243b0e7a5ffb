"""What ordinary routes carry: each demand less its full loads, its volume, and a stop."""

from functools import cached_property

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats
from instances.models.network.data import Vehicle
from instances.models.network.network import Network


class Cargo:
    """Arrays are [retailer, period], and ``loads`` has the ends of the cut before those."""

    def __init__(self, network: Network) -> None:
        self._network, crisp = network, network.counterpart
        name = network.settings.full_load_vehicle
        self.hauler: Vehicle | None = next((v for v in network.vehicles if v.id == name), None)
        self.due: Flags = (crisp.has_load | network.always_visit[:, None]) & bool(network.vehicles)
        #: The share of a demand on each full load, and their number.
        self.part, self.trips = np.ones(self.due.shape), np.zeros(self.due.shape)
        if self.hauler:
            needs = np.concatenate([crisp.loads["DC"], network.rules.volume[None]]) * self.due
            holds = np.append(crisp.capacity(self.hauler.limit), self.hauler.volume)[:, None, None]
            self.part = np.divide(holds, needs, out=np.ones_like(needs), where=needs > holds).min(0)
            self.trips = np.ceil(1 / np.where(self.part, self.part, 1) - CAPACITY_TOLERANCE) - 1
        self._rest = 1 - self.trips * self.part
        self.loads: Floats = crisp.loads["DC"] * self._rest

    @cached_property
    def further(self) -> dict[str, Floats]:
        """What each stop uses of the other limits that some vehicle has, by their columns."""
        uses = {"volume": self._network.rules.volume * self._rest, "max_stops": 1.0}
        return {
            column: use * self.due
            for column, use in uses.items()
            if any(getattr(vehicle, column) < np.inf for vehicle in self._network.vehicles)
        }
