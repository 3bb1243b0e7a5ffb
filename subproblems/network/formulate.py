"""Turn a network and an objective into a ``Problem``.

Loads and capacities become vectors, with an entry for each end of the alpha-cut that can bind. The
checker works these out by itself, in ``instances.models.network.data``. Values are scaled to
a size at which solvers' absolute tolerances do no harm.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints, row_blocks
from instances.models.network.data import Capacity
from instances.models.network.network import Network
from instances.uncertainty.triangle import Triangle
from subproblems.network.arc_costs import arc_costs, require_room, route_costs
from subproblems.network.arcs import cheapest_entries, is_symmetric
from subproblems.network.links import closing_shares, full_loads, link_rules, trip_links
from subproblems.network.problem import DC, LARGEST_COST, RC, Problem
from subproblems.network.queues import queue_length
from subproblems.network.resources import arc_resources, cargo

UPPER, LOWER = 0, 1
#: Values are scaled so that a low estimate of the optimum is near this.
SCALED_SIZE = 4096.0


def formulate(network: Network, weights: Mapping[str, float]) -> Problem:
    """The problem of minimising a weighted sum of cost, environment and negated social impact."""
    cost, environment = weights.get("cost", 0.0), weights.get("environment", 0.0)
    require_room(network, cost, environment)
    demand = np.stack([network.mean, network.mean * network.return_rate[:, None]])  # [C, K, P, T]
    level_ok, level_cost = _levels(network, cost, weights.get("social", 0.0))
    loads = crisp_loads(network, level_ok.shape[2])
    load, shipped = np.ascontiguousarray(loads.load), np.ascontiguousarray(loads.shipped)
    trips = np.ascontiguousarray(loads.trips)
    max_trips = _max_trips(network, trips)
    level_ok[RC] &= (max_trips >= 0).all(axis=1, keepdims=True)
    root_scale, root_weight = _roots(network, demand, cost)
    profile, arc_cost, load_cost = arc_costs(network, cost, environment)
    fleet = network.vehicles
    visit = np.ascontiguousarray((loads.has_load | network.always_visit) & bool(fleet))
    full = full_loads(network, load[DC], loads.vehicle_capacity, visit)
    aboard, room = cargo(network, load[DC], loads.vehicle_capacity, full.rest, visit)
    usage, most_usage, window = arc_resources(network)
    link_ok, direct = link_rules(network, cost, environment)
    link_cost = cost * _links(network, demand, trips)
    link_cost[DC] += (direct + cost * closing_shares(network))[:, None]
    sites, most_sites = len(network.sites), network.settings.max_sites
    problem = Problem(
        level_ok=level_ok,
        level_cost=level_cost,
        level_capacity=_usable(loads.level_capacity, _peak(load)[:, None, None]),
        must_open=np.array([site.status == "open" for site in network.sites]),
        min_sites=min(network.settings.min_sites, sites + 1),
        max_sites=sites if most_sites is None else min(most_sites, sites),
        link_ok=link_ok,
        has_returns=network.has_returns,
        load=load,
        supply_ok=network.can_supply.T.copy(),
        supplier_capacity=_usable(loads.supplier_capacity, shipped.sum(axis=1).max()),
        supplier_load=shipped,
        link_cost=link_cost,
        root_scale=root_scale,
        root_weight=root_weight,
        trips=trips,
        max_trips=max_trips,
        servers=np.where(network.has_queue, network.servers, 0).astype(np.int64),
        service_rate=network.service_rate.copy(),
        waiting_weight=float(environment * network.settings.waiting_impact * network.has_returns),
        visit=visit,
        cargo=aboard,
        vehicle_capacity=_usable(room, _peak(aboard)),
        based=np.array([[v.site in (None, s.id) for v in fleet] for s in network.sites], bool),
        usage=usage,
        most_usage=most_usage,
        window=window,
        vehicle_count=np.array([min(v.count, load.shape[2]) for v in fleet], dtype=np.int64),
        route_cost=route_costs(network, cost),
        profile=profile,
        arc_cost=arc_cost,
        load_cost=load_cost,
        carried=shipped * full.rest,
        load_dependent=bool(load_cost.size),
        symmetric=not (load_cost.size or window.size) and all(map(is_symmetric, (arc_cost, usage))),
        unit=1.0,
        step=0.0,
        ceiling=0.0,
    )
    if full.vehicle >= 0:
        reached, hauled = trip_links(problem, full)
        link_ok &= reached
        link_cost[DC] += hauled[:, None]
    return _scaled(problem)


def _peak(load: Floats) -> Floats:
    """The largest total of a period, for each entry of loads [..., T, K, entries]."""
    return np.asarray(np.ascontiguousarray(load.swapaxes(-2, -1)).sum(axis=-1).max(axis=-2))


def _usable(capacity: Floats, peak: Floats | float) -> Floats:
    """Capacities with the model's tolerance, and no larger than the most they could hold."""
    return np.ascontiguousarray(np.minimum(capacity, peak) * (1 + CAPACITY_TOLERANCE))


def _max_trips(network: Network, trips: Ints) -> Ints:
    stable = np.ceil(network.servers * network.service_rate - CAPACITY_TOLERANCE) - 1
    most = np.minimum(np.where(network.has_queue, stable, np.inf), trips.sum(axis=1))
    return most.astype(np.int64)


def _levels(network: Network, cost: float, social: float) -> tuple[Flags, Floats]:
    settings = network.settings
    most = max(max(len(site.dc_levels), len(site.rc_levels), 1) for site in network.sites)
    shape = (2, len(network.sites), most)
    ok, value = np.zeros(shape, dtype=bool), np.zeros(shape)
    for j, site in enumerate(network.sites):
        usable = site.status != "closed" and site.dc_levels and network.can_supply[:, j].any()
        for kind, levels in ((DC, site.dc_levels), (RC, site.rc_levels)):
            for i, level in enumerate(levels):
                gain = settings.jobs_weight * level.jobs * site.unemployment
                gain += settings.development_weight * level.economic_value * (1 - site.development)
                ok[kind, j, i] = bool(usable) and (kind == DC or network.has_returns)
                value[kind, j, i] = cost * level.fixed_cost - social * gain
                value[kind, j, i] -= cost * site.closing_cost * (kind == DC)
    return ok, value


def _links(network: Network, demand: Floats, trips: Ints) -> Floats:
    beta = network.settings.transport_weight
    links = beta * np.einsum("sjp,ckp->cjsk", network.unit_cost, demand.sum(axis=3))
    links[DC] += network.assignment_cost.T[:, None, :]
    links[RC] += beta * np.einsum("kjt,tk->jk", network.trip_cost, trips)[:, None, :]
    return np.ascontiguousarray(links)


def _roots(network: Network, demand: Floats, cost: float) -> tuple[Floats, Floats]:
    """Root 0 is the working stock, the others each product's and period's safety stock."""
    settings = network.settings
    theta, sites, retailers = settings.inventory_weight, len(network.sites), demand.shape[1]
    holding = network.holding_cost
    holding = np.stack([holding, holding * network.reverse_holding_factor[:, None]])  # [C, J, P, T]
    ordering = theta * network.order_cost + settings.transport_weight * network.shipment_cost
    working = np.broadcast_to(np.sqrt(2 * theta * ordering).T, (2, *ordering.T.shape))
    safety = np.einsum("cjpt,sjt->cjspt", holding, np.sqrt(network.lead_time))
    safety = theta * settings.service_factor * safety.reshape(*working.shape, -1)
    scale = cost * np.concatenate([working[..., None], safety], axis=3)
    variance = np.stack([network.variance, network.return_variance]).reshape(2, 1, retailers, -1)
    held = np.einsum("cjpt,ckpt->cjk", holding, demand)[..., None]
    variance = np.broadcast_to(variance, (2, sites, *variance.shape[2:]))
    weight = np.concatenate([held, variance], axis=3)
    if not network.has_returns:
        scale[RC] = 0.0
    used = (scale.any(axis=2) & weight.any(axis=2)).any(axis=(0, 1))
    return np.ascontiguousarray(scale[..., used]), np.ascontiguousarray(weight[..., used])


class Loads(NamedTuple):
    """The axes are those of ``Problem``. Capacities may be infinite, and hold no tolerance."""

    load: Floats  # [C, T, K, R]
    level_capacity: Floats  # [C, J, L, R]
    vehicle_capacity: Floats  # [V, R]
    shipped: Floats  # [T, K]
    supplier_capacity: Floats  # [S]
    trips: Ints  # [T, K]
    has_load: Flags  # [T, K]


def crisp_loads(network: Network, levels: int) -> Loads:
    """The loads and capacities at the network's settings, padded to a number of levels."""
    alpha, rate = network.settings.alpha, network.return_rate[:, None]
    flow = network.demand.each(lambda x: np.stack([x, x * rate]).sum(axis=2).swapaxes(1, 2))
    load = _cut(flow, alpha)
    level_capacity = np.zeros((2, len(network.sites), levels, 2))
    for j, site in enumerate(network.sites):
        for kind, options in ((DC, site.dc_levels), (RC, site.rc_levels)):
            level_capacity[kind, j, : len(options)] = _room(network, [o.limit for o in options])
    vehicle_capacity = _room(network, [vehicle.limit for vehicle in network.vehicles])
    delivered, returned, dcs, rcs = (part.reshape(-1, 2) for part in (*load, *level_capacity))
    sides = _binding_ends(delivered, [dcs, vehicle_capacity]), _binding_ends(returned, [rcs])
    ends = np.array([[side[r % len(side)] for r in range(max(map(len, sides)))] for side in sides])
    trips = np.ceil(load[RC] / _cut(network.return_truck, alpha) - CAPACITY_TOLERANCE)
    demand, supply = _cut(flow, 0.5)[DC], _cut(network.supplier_limit, 0.5)
    return Loads(
        load=np.take_along_axis(load, ends[:, None, None], axis=3),
        level_capacity=np.take_along_axis(level_capacity, ends[:, None, None], axis=3),
        vehicle_capacity=vehicle_capacity[:, ends[DC]],
        shipped=_mix(demand[..., LOWER], demand[..., UPPER], alpha),
        supplier_capacity=_mix(supply[..., UPPER], supply[..., LOWER], alpha),
        trips=trips.max(axis=2).astype(np.int64),
        has_load=flow.high[DC] > 0,
    )


def _mix(first: Floats, second: Floats, weight: float) -> Floats:
    """The weighted mean, which leaves crisp and unlimited figures exactly as they are."""
    with np.errstate(invalid="ignore"):
        return np.where(first == second, first, first * (1 - weight) + second * weight)


def _cut(figure: Triangle, alpha: float) -> Floats:
    """Both ends of the cut, on a new last axis."""
    return np.stack([_mix(end, figure.mode, alpha) for end in (figure.high, figure.low)], axis=-1)


def _room(network: Network, capacities: Sequence[Capacity]) -> Floats:
    """[capacity, end], each exceeded only with the violation probability."""
    *corners, sd = np.array([(*c.triangle, c.sd) for c in capacities]).reshape(-1, 4).T
    margin = NormalDist().inv_cdf(network.settings.violation_probability) * sd
    return np.maximum(_cut(Triangle(*corners), network.settings.alpha) + margin[:, None], 0.0)


def _binding_ends(load: Floats, rooms: Sequence[Floats]) -> list[int]:
    """The ends to keep, for loads [n, end] and each group of capacities that they must fit.

    The tighter end comes first, because some bounds and estimates look at entry 0 alone.
    """
    for end, other in ((UPPER, LOWER), (LOWER, UPPER)):
        if all(_implies(load, room, end, other) for room in rooms):
            return [end]
    shares = np.zeros(2)
    for room in rooms:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            held = np.fmin(room / load.sum(axis=0), 1.0).sum(axis=0)
        shares += held / (held.sum() or 1.0)
    return [UPPER, LOWER] if shares[UPPER] <= shares[LOWER] else [LOWER, UPPER]


def _implies(load: Floats, room: Floats, end: int, other: int) -> bool:
    """Whether all that fits at one end fits at the other.

    It does if, from the one end to the other, no load grows by a larger factor than any capacity.
    """
    loaded = load[load[:, other] > 0]
    if not len(loaded) or np.isinf(room[:, other]).all():
        return True
    if not loaded[:, end].all():
        return False
    factor = (loaded[:, other] / loaded[:, end]).max()
    return bool((room[:, end] <= room[:, other] / factor).all())


def _scaled(p: Problem) -> Problem:
    """The same problem with its ``unit``, ``step`` and ``ceiling`` set. Arcs change in place."""
    forbidden = ~p.link_ok[:, None].repeat(p.suppliers, axis=1)
    if forbidden.any():  # they take the dearest allowed cost, so that they change no estimate
        dearest = p.link_cost[DC].max(axis=(0, 1), initial=0.0, where=~forbidden)
        np.copyto(p.link_cost[DC], dearest, where=forbidden)
    unit = 2.0 ** round(math.log2((_low_estimate(p) or _smallest_cost(p)) / SCALED_SIZE))
    blocks = list(row_blocks(*p.arc_cost.shape[1:]))
    linear = [p.level_cost[p.level_ok], p.link_cost, p.route_cost]
    linear += [p.arc_cost[:, rows] for rows in blocks]
    integral = all(np.array_equal(costs, np.round(costs)) for costs in linear)
    integral &= not (p.root_scale.size or p.load_dependent or p.waiting_weight)
    roots = np.sqrt(p.root_weight.sum(axis=2, keepdims=True))
    heaviest = p.carried.sum(axis=1).max() or 1.0
    for arcs, most in ((p.arc_cost, LARGEST_COST), (p.load_cost, LARGEST_COST / heaviest)):
        for rows in blocks:
            np.minimum(arcs[:, rows] / unit, most, out=arcs[:, rows])
    p = p._replace(
        level_cost=np.minimum(p.level_cost / unit, LARGEST_COST),
        link_cost=np.minimum(p.link_cost / unit, LARGEST_COST),
        root_scale=np.minimum(p.root_scale / unit, LARGEST_COST / np.where(roots > 0, roots, 1.0)),
        waiting_weight=p.waiting_weight / unit,
        route_cost=np.minimum(p.route_cost / unit, LARGEST_COST),
        unit=unit,
        step=1.0 / unit if integral else 0.0,
    )
    ceiling = _ceiling(p)
    barrier = 2.0 ** math.ceil(math.log2(max(1.01 * ceiling + _gains(p) + 2.0, p.step)))
    p.link_cost[DC][forbidden] = min(barrier, LARGEST_COST)
    return p._replace(ceiling=ceiling)


def _gains(p: Problem) -> float:
    """The most that levels of negative cost can take off a plan's value."""
    return float(-np.where(p.level_ok, p.level_cost, 0.0).min(axis=2).clip(None, 0.0).sum())


def _ceiling(p: Problem) -> float:
    """Every centre at its most expensive, and every retailer on such a route of its own."""
    total = np.where(p.level_ok, p.level_cost, 0.0).max(axis=2).clip(0.0).sum()
    total += p.link_cost.max(axis=(1, 2)).sum()
    total += (p.root_scale.max(axis=2) * np.sqrt(p.root_weight.sum(axis=2))).sum()
    if p.waiting_weight:
        for j, t in zip(*np.nonzero(p.servers), strict=True):
            most = float(p.max_trips[j, t])
            total += p.waiting_weight * queue_length(most, p.servers[j, t], p.service_rate[j, t])
    if p.visit.any():
        arc = p.arc_cost.max() + p.load_cost.max(initial=0.0) * p.carried.sum(axis=1).max()
        total += p.visit.sum() * (2 * arc + p.route_cost.max())
    return float(total)


def _low_estimate(p: Problem) -> float:
    """The size of what no plan avoids, and of what any might gain.

    It must not be far too high: a unit as large as the optimum would let tolerances decide proofs.
    """
    opening = np.abs(p.level_cost[DC][p.level_ok[DC]])
    total = opening.min() if opening.size else 0.0
    total += _gains(p)
    roots = np.sqrt(p.root_weight.sum(axis=2, keepdims=True))
    chords = p.root_weight / np.where(roots > 0, roots, 1.0)
    links = p.link_cost + np.einsum("cjsq,cjkq->cjsk", p.root_scale, chords)
    total += links[: len(p.kinds)].min(axis=(1, 2)).sum()
    if p.visit.any():
        everywhere = np.ones(p.retailers + p.sites, dtype=bool)
        for t, visit in enumerate(p.visit):
            if not t or p.load_dependent:
                entering = cheapest_entries(partial(_laden, p, t), everywhere, p.retailers)
            total += entering[visit].sum() + p.route_cost.min() * visit.any()
    return float(total)


def _laden(p: Problem, t: int, rows: slice) -> Floats:
    """The least costs of some places' arcs to the retailers, with each one's own load aboard."""
    arcs = p.arc_cost[:, rows, : p.retailers].min(axis=0)
    if p.load_dependent:
        arcs += p.load_cost[:, rows, : p.retailers].min(axis=0) * p.carried[t]
    return np.asarray(arcs)


def _smallest_cost(p: Problem) -> float:
    """The least that a plan pays if it pays anything, roughly; 1 if nothing costs."""
    lightest = p.carried.min(initial=np.inf, where=p.carried > 0)
    weights = p.root_weight.min(axis=2, initial=1e300, where=p.root_weight > 0, keepdims=True)
    costs = [
        np.abs(p.level_cost[p.level_ok]),
        p.link_cost,
        p.route_cost,
        p.arc_cost,
        np.array([p.load_cost.min(initial=np.inf, where=p.load_cost > 0) * lightest]),
        p.root_scale * np.sqrt(np.where(weights < 1e300, weights, 0.0)),
        np.array([1e-2 * p.waiting_weight]),
    ]
    least = min(part.min(initial=np.inf, where=part > 0) for part in costs)
    return float(least) if least < np.inf else 1.0
