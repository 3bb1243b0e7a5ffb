"""What ordinary routes carry: each demand less its full loads, its volume, and a stop."""

import numpy as np

from instances.core.arrays import Flags, Floats
from instances.models.network.deliveries import Deliveries
from instances.models.network.network import Network


class Cargo:
    """Arrays are [retailer, period], and ``loads`` has the ends of the cut before those."""

    def __init__(self, network: Network) -> None:
        self.deliveries = deliveries = Deliveries(network)
        self.due: Flags = deliveries.due & bool(network.vehicles)
        self.loads: Floats = network.counterpart.loads["DC"] * deliveries.rest
        uses = {"volume": network.rules.volume * deliveries.rest, "max_stops": 1.0}
        #: What each stop uses of the other limits that some vehicle has, by their columns.
        self.further: dict[str, Floats] = {
            column: use * self.due
            for column, use in uses.items()
            if any(getattr(vehicle, column) < np.inf for vehicle in network.vehicles)
        }
        #: [entry, retailer, period] and [vehicle, entry]: the loads, and then those others.
        self.sizes: Floats = np.array([*self.loads, *self.further.values()])
        rooms = [
            [*network.counterpart.capacity(v.limit), *(getattr(v, name) for name in self.further)]
            for v in network.vehicles
        ]
        self.rooms: Floats = np.reshape(rooms, (len(rooms), len(self.sizes)))
