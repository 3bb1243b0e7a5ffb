"""Draw what may really happen to a plan: demands, returns and capacities, many draws at a time.

Every array has the draws on its first axis.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats
from instances.core.findings import Verdict
from instances.models.network.data import Capacity
from instances.models.network.deliveries import Deliveries
from instances.models.network.figures import OpenCentre, fits, most_trips
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from instances.uncertainty.triangle import Triangle

#: The kinds of limit that a draw can break.
KINDS = ("dc", "rc", "vehicle", "supplier", "queue")
#: The terms of the cost that no draw changes.
_FIXED_TERMS = ("opening", "safety_stock", "assignment", "routing", "closing")


class Limit(NamedTuple):
    """One rule in one period. ``id`` names a site, a supplier or, with a ``route``, a vehicle."""

    kind: str
    id: str
    period: int
    route: int | None = None


class Scenarios:
    """Some draws, and how a plan fares in them. The plan may break no rule but by overloads."""

    def __init__(
        self, network: Network, plan: Plan, verdict: Verdict, count: int, rng: np.random.Generator
    ) -> None:
        self._network, self._plan, self._verdict = network, plan, verdict
        self._count, self._rng = count, rng
        mean, rate = self._triangular(network.demand), network.return_rate[:, None]
        wanted = network.demand.high > 0
        #: [draws, K, P, T]
        self._flow = {
            "DC": self._normal(mean, np.sqrt(network.variance) * wanted),
            "RC": self._normal(mean * rate, np.sqrt(network.return_variance) * wanted * (rate > 0)),
        }
        #: [draws, K, T]
        self._load = {kind: flow.sum(axis=2) for kind, flow in self._flow.items()}
        truck = self._triangular(network.return_truck)[:, None, None]
        self._trips = np.ceil(self._load["RC"] / truck - CAPACITY_TOLERANCE)

    def costs(self) -> Floats:
        """The plan's cost with the drawn demands and trips in place of the planned ones."""
        fixed = sum(self._verdict.breakdown[term] for term in _FIXED_TERMS)
        return np.asarray(fixed + sum(map(self._centre_costs, self._verdict.centres)))

    def breaches(self) -> Iterator[tuple[Limit, Flags]]:
        """Each finite limit on the plan, and the draws that break it. This draws the capacities."""
        network, centres = self._network, self._verdict.centres
        for centre in centres:
            site, served = network.sites[centre.site].id, list(centre.retailers)
            load = self._load[centre.kind][:, served].sum(axis=1)
            yield from self._each_period(centre.kind.lower(), site, load, centre.level.limit)
            if centre.kind == "RC":
                yield from self._queue(centre)
        for s, name in enumerate(network.supplier_ids):
            dcs = [centre for centre in centres if centre.kind == "DC" and centre.supplier == s]
            if served := [k for dc in dcs for k in dc.retailers]:
                limit = Capacity(Triangle(*np.array(network.supplier_limit)[:, s]))
                load = self._load["DC"][:, served].sum(axis=1)
                yield from self._each_period("supplier", name, load, limit)
        yield from self._routes()

    def _centre_costs(self, centre: OpenCentre) -> Floats:
        network, settings, j = self._network, self._network.settings, centre.site
        served = list(centre.retailers)
        flow = self._flow[centre.kind][:, served].sum(axis=1)
        holding = settings.inventory_weight * (flow * centre.holding_cost).sum(axis=(1, 2))
        transport = flow.sum(axis=2) @ network.unit_cost[centre.supplier, j]
        if centre.kind == "RC":
            transport += (self._trips[:, served] * network.trip_cost[served, j]).sum(axis=(1, 2))
        working_stock = np.sqrt(2 * centre.cost_per_order * holding)
        costs = working_stock + settings.transport_weight * transport
        if centre.kind == "DC" and (rates := centre.unit_rates):
            quantities = self._load["DC"][:, served].sum(axis=2)
            costs += quantities @ (rates["delivery"] + rates["handling"])
        return np.asarray(costs)

    def _each_period(
        self, kind: str, name: str, load: Floats, limit: Capacity
    ) -> Iterator[tuple[Limit, Flags]]:
        if np.isfinite(limit.triangle.mode):
            capacity = self._capacity(limit)
            for t in range(load.shape[1]):
                yield Limit(kind, name, t + 1), ~fits(load[:, t], capacity)

    def _queue(self, rc: OpenCentre) -> Iterator[tuple[Limit, Flags]]:
        network, j = self._network, rc.site
        trips = self._trips[:, list(rc.retailers)].sum(axis=1)
        for t in np.flatnonzero(network.has_queue[j]).tolist():
            most = most_trips(network.servers.item(j, t), network.service_rate.item(j, t))
            yield Limit("queue", network.sites[j].id, t + 1), trips[:, t] > most

    def _routes(self) -> Iterator[tuple[Limit, Flags]]:
        network, deliveries = self._network, Deliveries(self._network)
        position = {name: k for k, name in enumerate(network.retailer_ids)}
        vehicles = {v.id: v for v in network.vehicles if min(v.capacity, v.volume) < np.inf}
        capacity = {name: self._capacity(vehicle.limit) for name, vehicle in vehicles.items()}
        left, bulk = self._load["DC"], network.rules.volume * deliveries.rest
        if deliveries.vehicle is not None and deliveries.trips.any():
            left = left - self._on_full_loads(deliveries, capacity[deliveries.vehicle.id])
        for number, route in enumerate(self._plan.routes, start=1):
            if route.vehicle in capacity:
                stops, t = [position[stop] for stop in route.stops], route.period - 1
                held = fits(left[:, stops, t].sum(axis=1), capacity[route.vehicle])
                held &= fits(bulk[stops, t].sum(), vehicles[route.vehicle].volume)
                yield Limit("vehicle", route.vehicle, route.period, number), ~held

    def _on_full_loads(self, deliveries: Deliveries, capacity: Floats) -> Floats:
        """The planned trips are driven, each as full as its drawn capacity and its volume allow."""
        assert deliveries.vehicle is not None
        load, volume, room = self._load["DC"], self._network.rules.volume, deliveries.vehicle.volume
        share = np.divide(room, volume, out=np.ones_like(volume), where=volume > room)
        on_each = np.minimum(share * load, capacity[:, None, None])
        return np.minimum(deliveries.trips * on_each, load)

    def _capacity(self, limit: Capacity) -> Floats:
        if limit.triangle.mode == np.inf:
            return np.full(self._count, np.inf)
        return self._normal(self._triangular(limit.triangle), limit.sd)

    def _triangular(self, figure: Triangle) -> Floats:
        """By the inverse of the distribution function; NumPy's own sampler refuses crisp cells."""
        low, mode, high = figure
        shape = (self._count, *np.shape(mode))
        if figure.is_crisp:
            return np.broadcast_to(mode, shape)
        along = self._rng.random(shape) * (high - low)
        rising = low + np.sqrt(along) * np.sqrt(mode - low)
        falling = high - np.sqrt(high - low - along) * np.sqrt(high - mode)
        return np.where(along < mode - low, rising, falling)

    def _normal(self, mean: Floats, deviation: Floats | float) -> Floats:
        """What falls below 0 counts as 0."""
        if not np.any(deviation):
            return mean
        return np.maximum(mean + deviation * self._rng.standard_normal(mean.shape), 0.0)
