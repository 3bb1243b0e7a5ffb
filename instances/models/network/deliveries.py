"""What vehicles carry: the full loads of large retailers, and the rest on ordinary routes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Floats
from instances.models.network.data import Vehicle
from instances.models.network.network import Network


@dataclass(frozen=True)
class DrivenRoute:
    """A route whose names have been looked up, or the full loads of one retailer and period."""

    vehicle: Vehicle
    #: From 0.
    period: int
    #: From home to home.
    places: list[int]
    #: The length of each leg, ``inf`` if it is closed.
    legs: list[float]
    #: The share of each demand [retailer, period] that a stop on such a trip gets.
    shares: Floats
    #: How often it is driven in the period.
    trips: int = 1

    @property
    def stops(self) -> list[int]:
        """Its retailers, in order."""
        return self.places[1:-1]

    def drops(self, figure: Floats) -> Floats:
        """What each stop gets of a figure [..., retailer, period], on one trip."""
        stops, t = self.stops, self.period
        return np.asarray(figure[..., t].take(stops, axis=-1) * self.shares[:, t].take(stops))


class Deliveries:
    """How each demand [retailer, period] is split between full loads and an ordinary route.

    A full load carries the share f = min(capacity / load, volume of the vehicle / volume), the
    least over both ends of the cut. There are ceil(1 / f) - 1 of them.
    """

    def __init__(self, network: Network) -> None:
        self._network, crisp = network, network.counterpart
        named = network.settings.full_load_vehicle
        #: The vehicle of full loads, if there is one.
        self.vehicle = next((v for v in network.vehicles if v.id == named), None)
        #: Whether a route must call.
        self.due = crisp.has_load | network.always_visit[:, None]
        #: The share on each full load; 0 where the vehicle can carry none of the demand.
        self.share = np.ones(self.due.shape)
        #: The number of full loads.
        self.trips = np.zeros(self.due.shape)
        if self.vehicle is not None:
            sizes = [*crisp.loads["DC"], network.rules.volume]
            rooms = [*crisp.capacity(self.vehicle.limit), self.vehicle.volume]
            for size, room in zip(sizes, rooms, strict=True):
                large = self.due & (size > room)
                self.share[large] = np.minimum(self.share[large], room / size[large])
            carried = self.share > 0
            self.trips[carried] = np.ceil(1 / self.share[carried] - CAPACITY_TOLERANCE) - 1
        #: The share that is left for an ordinary route.
        self.rest = 1 - self.trips * self.share

    def route(self, vehicle: Vehicle, period: int, site: int, stops: Sequence[int]) -> DrivenRoute:
        """An ordinary route."""
        home = len(self.due) + site
        places = [home, *stops, home]
        return DrivenRoute(vehicle, period, places, self._network.legs(places), self.rest)

    def full_loads(self, site: int, retailers: Sequence[int]) -> Iterator[DrivenRoute]:
        """The trips from a DC, by retailer and period."""
        if self.vehicle is None:
            return
        home = len(self.due) + site
        for row, t in np.argwhere(self.trips[list(retailers)]).tolist():
            k = retailers[row]
            places, trips = [home, k, home], int(self.trips[k, t])
            legs = self._network.legs(places)
            yield DrivenRoute(self.vehicle, t, places, legs, self.share, trips)
