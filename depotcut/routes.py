"""The figures of each route and full load that a dispatcher acts on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.models.network.deliveries import Deliveries, DrivenRoute
from instances.models.network.figures import evaluate
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from instances.models.network.timetable import timetable


@dataclass(frozen=True)
class StopFigures:
    """One stop of one trip. Without travel times, the three times are None."""

    retailer: str
    #: The expected demand that is unloaded.
    delivered: float
    arrives: float | None
    starts: float | None
    leaves: float | None


@dataclass(frozen=True)
class RouteFigures:
    """A route, or the full loads of one retailer and period. Figures that do not exist are None.

    ``cost`` and ``environment`` are those of all ``trips``, and the other figures those of one.
    With uncertain data, the load and the capacity are those that the rule compares, at the end of
    the cut where the vehicle is fuller.
    """

    #: Its position in the plan, from 1, as the checker counts. Full loads follow the routes.
    number: int
    period: int
    site: str
    vehicle: str
    trips: int
    load: float
    capacity: float | None
    volume: float | None
    #: How full the vehicle is, by load or by volume, whichever is more.
    utilisation: float | None
    distance: float | None
    cost: float
    environment: float
    #: The first of the shortest timetables.
    leaves: float | None
    returns: float | None
    duration: float | None
    stops: tuple[StopFigures, ...]

    def to_dict(self) -> dict[str, Any]:
        """Its entry in a result file."""
        return vars(self) | {"stops": [dict(vars(stop)) for stop in self.stops]}


class Journeys:
    """The routes and full loads of a plan, as far as the network knows their names."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self._network, self._plan, self._deliveries = network, plan, Deliveries(network)
        self._site = {site.id: j for j, site in enumerate(network.sites)}
        self._retailer = {name: k for k, name in enumerate(network.retailer_ids)}
        self._demand = network.mean.sum(axis=1)
        self._has_volumes = bool(network.rules.volume.any())

    def routes(self) -> Iterator[tuple[RouteFigures, DrivenRoute]]:
        """In the plan's order."""
        vehicles = {vehicle.id: vehicle for vehicle in self._network.vehicles}
        for number, route in enumerate(self._plan.routes, 1):
            in_time = 1 <= route.period <= self._network.settings.periods
            if in_time and route.vehicle in vehicles and route.site in self._site:
                vehicle, site = vehicles[route.vehicle], self._site[route.site]
                stops = self._known(route.stops)
                driven = self._deliveries.route(vehicle, route.period - 1, site, stops)
                yield self._figures(number, driven), driven

    def full_loads(self) -> Iterator[tuple[RouteFigures, DrivenRoute]]:
        """By period, and then in the order of the plan's DCs and their retailers."""
        trips = [
            trip
            for dc in self._plan.dcs
            if dc.site in self._site
            for trip in self._deliveries.full_loads(self._site[dc.site], self._known(dc.retailers))
        ]
        trips.sort(key=lambda trip: trip.period)
        for number, trip in enumerate(trips, len(self._plan.routes) + 1):
            yield self._figures(number, trip), trip

    def _known(self, names: tuple[str, ...]) -> list[int]:
        return [self._retailer[name] for name in names if name in self._retailer]

    def _figures(self, number: int, driven: DrivenRoute) -> RouteFigures:
        network, vehicle, crisp = self._network, driven.vehicle, self._network.counterpart
        loads, rooms = driven.drops(crisp.loads["DC"]).sum(axis=1), crisp.capacity(vehicle.limit)
        end = np.divide(loads, rooms, out=np.zeros(len(loads)), where=rooms > 0).argmax()
        load, capacity = float(loads[end]), float(rooms[end])
        volume = float(driven.drops(network.rules.volume).sum())
        limits = (load, capacity), (volume, vehicle.volume)
        objectives = evaluate(network, [], [driven])[0]
        times = timetable(network, driven.places, driven.legs)
        stops = []
        for n, drop in enumerate(driven.drops(self._demand).tolist()):
            call = times.calls[n] if times else None
            clock = (call.arrives, call.starts, call.leaves) if call else (None, None, None)
            stops.append(StopFigures(network.retailer_ids[driven.places[n + 1]], drop, *clock))
        return RouteFigures(
            number=number,
            period=driven.period + 1,
            site=network.sites[driven.places[0] - len(self._retailer)].id,
            vehicle=vehicle.id,
            trips=driven.trips,
            load=load,
            capacity=capacity if capacity < math.inf else None,
            volume=volume if self._has_volumes else None,
            utilisation=max((x / most for x, most in limits if 0 < most < math.inf), default=None),
            distance=None if math.inf in driven.legs else sum(driven.legs),
            cost=objectives["cost"],
            environment=objectives["environment"],
            leaves=times.leaves if times else None,
            returns=times.returns if times else None,
            duration=times.duration if times else None,
            stops=tuple(stops),
        )


def route_figures(instance: Any, plan: Any) -> tuple[RouteFigures, ...]:
    """Those of a network's plan; none for anything else."""
    if not isinstance(instance, Network) or not isinstance(plan, Plan):
        return ()
    return tuple(figures for figures, _ in Journeys(instance, plan).routes())


def full_load_figures(instance: Any, plan: Any) -> tuple[RouteFigures, ...]:
    """The same for the full loads that follow from its allocation."""
    if not isinstance(instance, Network) or not isinstance(plan, Plan):
        return ()
    return tuple(figures for figures, _ in Journeys(instance, plan).full_loads())
