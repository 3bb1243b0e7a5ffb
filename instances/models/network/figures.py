"""The model's formulas: what one open centre handles and stocks, and a plan's objectives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Floats
from instances.models.network.data import Level, Site
from instances.models.network.deliveries import DrivenRoute
from instances.models.network.network import Network

GRAVITY = 9.81
COST_TERMS = (
    "opening",
    "working_stock",
    "supply_shipping",
    "safety_stock",
    "assignment",
    "routing",
    "collection",
    "delivery",
    "handling",
    "closing",
)
ENVIRONMENT_TERMS = ("driving", "waiting", "emissions")


@dataclass(frozen=True)
class OpenCentre:
    """A DC or an RC whose names have been looked up. ``kind`` is ``DC`` or ``RC``.

    ``supplier`` is None when the plan names none that exists; stock then has no cost.
    """

    network: Network
    kind: str
    site: int
    level: Level
    supplier: int | None
    retailers: Sequence[int]

    @property
    def name(self) -> str:
        """How a message refers to this centre."""
        return f"the {self.kind} at {self.network.sites[self.site].id}"

    @property
    def flow(self) -> Floats:
        """Each retailer's expected demand, or returns at an RC: [retailer, product, period]."""
        mean = self.network.mean[list(self.retailers)]
        return mean if self.kind == "DC" else mean * self.network.return_rate[:, None]

    @property
    def load(self) -> Floats:
        """The flow in each period."""
        return np.asarray(self.flow.sum(axis=(0, 1)))

    @property
    def load_ends(self) -> Floats:
        """The load that must fit the capacity: [end of the cut, period]."""
        loads = self.network.counterpart.loads[self.kind]
        return np.asarray(loads[:, list(self.retailers)].sum(axis=1))

    @property
    def distances(self) -> Floats:
        """From the centre to each retailer, ``inf`` over a closed leg."""
        network = self.network
        assert network.measure is not None
        served = np.array(self.retailers, dtype=np.int64)
        return network.measure(np.full_like(served, len(network.retailer_ids) + self.site), served)

    @property
    def unit_rates(self) -> dict[str, Floats]:
        """What a unit of each retailer's demand adds to three terms at a DC; empty if nothing."""
        settings, lanes = self.network.settings, self.network.rules.lanes
        handling = self.network.sites[self.site].handling_cost
        direct = settings.delivery_rate or settings.delivery_impact
        if not (handling or direct or lanes):
            return {}
        none = np.zeros(len(self.retailers))
        on_lanes = lanes[1][list(self.retailers), self.site] if lanes else none
        ways = np.nan_to_num(self.distances, posinf=0.0) if direct else none
        return {
            "delivery": settings.route_repeats * (on_lanes + settings.delivery_rate * ways),
            "handling": settings.route_repeats * (handling + none),
            "emissions": settings.route_repeats * settings.delivery_impact * ways,
        }

    @property
    def holding_cost(self) -> Floats:
        """The cost of holding a unit: [product, period]."""
        cost: Floats = self.network.holding_cost[self.site]
        return cost if self.kind == "DC" else cost * self.network.reverse_holding_factor[:, None]

    @property
    def lead_time(self) -> Floats:
        """The supplier's lead time in each period."""
        if self.supplier is None:
            return np.zeros(self.network.settings.periods)
        return np.asarray(self.network.lead_time[self.supplier, self.site])

    @property
    def safety_stock(self) -> Floats:
        """z sqrt(L x the pooled variance): [product, period]."""
        network = self.network
        variance = network.variance if self.kind == "DC" else network.return_variance
        pooled = variance[list(self.retailers)].sum(axis=0)
        return np.asarray(network.settings.service_factor * np.sqrt(self.lead_time * pooled))

    @property
    def reorder_point(self) -> Floats:
        """The mean flow during the lead time, plus the safety stock: [product, period]."""
        return np.asarray(self.lead_time * self.flow.sum(axis=0) + self.safety_stock)

    @property
    def cost_per_order(self) -> float:
        """The weighted cost of placing and shipping one order."""
        if self.supplier is None:
            return 0.0
        network, pair = self.network, (self.supplier, self.site)
        placing = network.settings.inventory_weight * network.order_cost[pair]
        return float(placing + network.settings.transport_weight * network.shipment_cost[pair])

    @property
    def cost_of_holding_all(self) -> float:
        """The weighted cost of holding the flow of every period."""
        return self.network.settings.inventory_weight * float((self.holding_cost * self.flow).sum())

    @property
    def working_stock_cost(self) -> float:
        """With n orders the cost is n x cost_per_order + cost_of_holding_all / 2n: its least."""
        return math.sqrt(2 * self.cost_per_order * self.cost_of_holding_all)

    @property
    def order_quantity(self) -> float | None:
        """The whole flow over the best number of orders; None if ordering or holding is free."""
        if not self.working_stock_cost:
            return None
        orders = self.working_stock_cost / (2 * self.cost_per_order)
        return float(self.load.sum()) / orders

    @property
    def trips(self) -> Floats:
        """The trips of return trucks to an RC: [retailer, period]."""
        return self.network.counterpart.trips[list(self.retailers)]

    @property
    def queue_lengths(self) -> list[float]:
        """The mean number of trucks that wait at an RC in each period."""
        network, j = self.network, self.site
        return [
            queue_length(trips, int(network.servers[j, t]), float(network.service_rate[j, t]))
            if network.has_queue[j, t]
            else 0.0
            for t, trips in enumerate(self.trips.sum(axis=0).tolist())
        ]

    @property
    def waiting_times(self) -> list[float]:
        """A truck's mean wait at an RC, as a fraction of each period, by Little's law."""
        pairs = zip(self.queue_lengths, self.trips.sum(axis=0).tolist(), strict=True)
        return [length / trips if trips else 0.0 for length, trips in pairs]


def fits(load: Any, capacity: Any) -> Any:
    """Whether a load is within a capacity, to the model's tolerance. Either may be an array."""
    return load <= capacity * (1 + CAPACITY_TOLERANCE)


def most_trips(servers: int, service_rate: float) -> int:
    """The most trips that leave a queue stable: the last integer below its throughput."""
    return math.ceil(servers * service_rate - CAPACITY_TOLERANCE) - 1


def queue_length(trips: float, servers: int, service_rate: float) -> float:
    """The mean queue length Lq of M/M/c, ``inf`` if it is unstable.

    With a = trips / rate and u = a / c, Lq = P u / (1 - u), where the chance P of waiting is
    the weight a^c / (c! (1 - u)) over itself plus the weights a^n / n! of n < c busy servers.
    """
    if trips > most_trips(servers, service_rate):
        return math.inf
    if not trips:
        return 0.0
    offered = trips / service_rate
    use = offered / servers
    if use >= 1:
        return math.inf
    logs = [n * math.log(offered) - math.lgamma(n + 1) for n in range(servers + 1)]
    logs[-1] -= math.log1p(-use)
    largest = max(logs)
    weights = [math.exp(log - largest) for log in logs]
    return weights[-1] / math.fsum(weights) * use / (1 - use)


def evaluate(
    network: Network,
    centres: Sequence[OpenCentre],
    routes: Sequence[DrivenRoute],
    closed: Sequence[Site] = (),
) -> tuple[dict[str, float], dict[str, float]]:
    """The objectives, and the breakdown of cost and environment, of a plan or of a part of one.

    ``closed`` are the sites without a DC. A closed leg has no length, so it adds nothing.
    """
    breakdown = dict.fromkeys(COST_TERMS + ENVIRONMENT_TERMS, 0.0)
    for centre in centres:
        for term, amount in _centre_terms(network, centre).items():
            breakdown[term] += float(amount)
    for route in routes:
        length = math.fsum(leg for leg in route.legs if leg < math.inf)  # the same either way round
        driven = network.settings.route_repeats * length
        breakdown["routing"] += route.trips * _routing(network, route, length)
        breakdown["driving"] += route.trips * _driving(network, route)
        breakdown["emissions"] += route.trips * route.vehicle.distance_impact * driven
    breakdown["closing"] = math.fsum(site.closing_cost for site in closed)
    objectives = {
        "cost": math.fsum(breakdown[term] for term in COST_TERMS),
        "environment": math.fsum(breakdown[term] for term in ENVIRONMENT_TERMS),
        "social": math.fsum(_social(network, centre) for centre in centres),
    }
    return objectives, breakdown


def _centre_terms(network: Network, centre: OpenCentre) -> dict[str, float]:
    settings, j, served = network.settings, centre.site, list(centre.retailers)
    holding_safety_stock = (centre.holding_cost * centre.safety_stock).sum()
    terms = {
        "opening": centre.level.fixed_cost,
        "working_stock": centre.working_stock_cost,
        "safety_stock": settings.inventory_weight * holding_safety_stock,
    }
    if centre.supplier is not None:
        shipping = network.unit_cost[centre.supplier, j] * centre.flow.sum(axis=(0, 2))
        terms["supply_shipping"] = settings.transport_weight * shipping.sum()
    if centre.kind == "DC":
        terms["assignment"] = network.assignment_cost[served, j].sum()
        for term, rates in centre.unit_rates.items():
            terms[term] = rates @ centre.flow.sum(axis=(1, 2))
    else:
        collecting = network.trip_cost[served, j] * centre.trips
        terms["collection"] = settings.transport_weight * collecting.sum()
        if settings.waiting_impact:
            terms["waiting"] = settings.waiting_impact * sum(centre.queue_lengths)
    return terms


def _social(network: Network, centre: OpenCentre) -> float:
    settings, site, level = network.settings, network.sites[centre.site], centre.level
    jobs = settings.jobs_weight * level.jobs * site.unemployment
    return jobs + settings.development_weight * level.economic_value * (1 - site.development)


def _routing(network: Network, route: DrivenRoute, length: float) -> float:
    settings, vehicle = network.settings, route.vehicle
    if vehicle.distance_cost is not None:
        return settings.route_repeats * (vehicle.distance_cost * length + vehicle.fixed_cost)
    return settings.transport_weight * settings.route_repeats * (length + vehicle.fixed_cost)


def _driving(network: Network, route: DrivenRoute) -> float:
    settings, vehicle = network.settings, route.vehicle
    impact = settings.fuel_impact + settings.co2_impact
    if not impact:
        return 0.0
    drag = 0.5 * settings.drag_coefficient * vehicle.frontal_area * settings.air_density
    energy, drops = 0.0, route.drops(network.counterpart.shipped).tolist()
    for leg, (a, b) in enumerate(pairwise(route.places)):
        length = route.legs[leg]
        if length in (0, math.inf) or a == b:
            continue
        gained = network.elevation.item(b) - network.elevation.item(a)
        sine = max(-1.0, min(1.0, gained / length))
        slope = sine + settings.rolling_resistance * math.sqrt(1 - sine**2)
        pull = max(0.0, vehicle.acceleration + GRAVITY * slope)
        speed = settings.speed or 0.0
        if network.time is not None:
            speed = length / network.time.item(a, b)
        aboard = sum(drops[leg:])
        energy += length * (pull * (vehicle.empty_weight + aboard) + drag * speed**2)
    return impact * energy
