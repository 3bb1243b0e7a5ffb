"""The arrays that the relaxation's subproblems need, made once from a ``Problem``."""

import math
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.arcs import is_symmetric
from subproblems.network.centre_choice import IDLE, SHUT, Centres
from subproblems.network.knapsack import most_that_fits
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.routes import shortest_paths
from subproblems.network.rules import counts_sites, level_costs, may_idle, required
from subproblems.network.unordered import distinct_entries, level_cargo
from subproblems.routing.shares import Roads

#: Where the lines under a stock cost meet it, as fractions of the most that fits the site.
KNOTS = np.array([1.0, 0.8, 0.64, 0.5, 0.39, 0.3, 0.22, 0.15, 0.08, 0.0])
#: The units into which the peak load is cut, for levels and for vehicles.
LEVEL_UNITS, FLEET_UNITS = 1000, 4000
#: Where DCs are counted, that knapsack has about so many states, but no fewer units than this.
COUNTED_STATES, FEWEST_UNITS = 50_000, 10
#: A typical stop is so many units of load: the fewer, the more stops there are in all.
STOP_UNITS = {0: 8.0, 100: 7.0, 400: 5.0, 2000: 3.5}
#: A unit grows until a route has at most this many.
MOST_ROUTE_UNITS = 160
#: Long routes are bounded arc by arc. If their load has a cost, they must be so many times longer.
LOADED_LONGER = 10
#: So are all routes, if their paths would take more steps than this, over all sites and periods.
MOST_PATH_STEPS = 1.5e10
#: Vehicles are merged into at most this many groups of arc costs.
MOST_GROUPS = 3
#: Added before rounding down and taken off before rounding up, so that rounding only relaxes.
ROUNDING = 1e-6


class Fleet(NamedTuple):
    """The V types of vehicle, and what they must cost together."""

    roads: Roads
    capacity: Floats  # [V]
    available: Floats  # [V]
    cost: Floats  # [V]
    based: Flags  # [J, V]
    level_cargo: Floats  # [J, L], the most that a DC's routes carry
    level_holds: Ints  # [J, L, T], in the units of ``roads``
    least: Floats  # [T, J + 1], the fixed costs with that many DCs at work; 0 beyond ``most_sites``
    most_sites: int


def centres_of(p: Problem, kind: int, bands: int = 0) -> Centres:
    """Rows are each period's load entries and then, for an RC, each period's trips.

    The first levels may be ``bands``, which a centre takes before any later level of their cost.
    """
    use = p.load[kind].transpose(1, 0, 2).reshape(p.retailers, -1)
    limit = np.tile(p.level_capacity[kind], p.periods) * (1 + 1e-12)
    size, room = use.mean(axis=1), limit.mean(axis=2)
    offered = limit[p.level_ok[kind]].sum(axis=0)
    peak = int((use.sum(axis=0) / np.where(offered > 0, offered, 1.0)).argmax())
    total = use[:, peak].sum()
    needed, absent = LEVEL_UNITS if total > 0 else 0, np.tile([np.inf, 0.0], (p.sites, 1))
    if kind == DC and counts_sites(p):
        absent[required(p), SHUT] = np.inf
        absent[:, IDLE] = np.where(may_idle(p), level_costs(p).min(axis=1), np.inf)
        counts = 2 + (p.max_sites if p.max_sites < p.sites else p.min_sites)
        needed = min(needed, max(COUNTED_STATES // (p.sites * counts), FEWEST_UNITS))
    holds = np.ceil(limit[..., peak].clip(0.0, total) * needed / (total or 1.0)).astype(np.int64)
    least = np.minimum(_least_sizes(p, kind, bands, use, size), room)
    if kind == RC:
        use = np.hstack([use, p.trips.T])
        trips = np.broadcast_to(p.max_trips[:, None], (*room.shape, p.periods))
        limit = np.concatenate([limit, trips], axis=2)
    # A sum of norms is at least the norm of the sum, which leaves a single root.
    weight = np.einsum("jsq,jkq->jsk", p.root_scale[kind], np.sqrt(p.root_weight[kind])) ** 2
    slope = intercept = np.zeros((p.sites, p.suppliers, 1))
    if weight.any():
        largest = np.where(p.level_ok[kind], room, 0.0).max(axis=1)
        most = [[most_that_fits(w, size, largest[j]) for w in weight[j]] for j in range(p.sites)]
        roots = np.sqrt(np.maximum(most, 1e-30)[..., None] * KNOTS)
        # The last line must also stay below the true cost of any set that fits.
        each = [
            [most_that_fits(w, size, largest[j]) for w in p.root_weight[kind, j].T]
            for j in range(p.sites)
        ]
        top = np.einsum("jsq,jq->js", p.root_scale[kind], np.sqrt(each))[..., None]
        roots = np.concatenate([np.maximum(top, roots[..., :1]), roots], axis=2)
        slope = 1 / (roots[..., 1:] + roots[..., :-1])
        intercept = roots[..., 1:] * roots[..., :-1] * slope
    return Centres(
        link=_dense(p.link_cost[kind]),
        weight=_dense(weight),
        slope=_dense(slope),
        intercept=_dense(intercept),
        use=_dense(use),
        limit=_dense(limit),
        size=_dense(size),
        room=_dense(room),
        least=_dense(least),
        holds=holds,
        needed=needed,
        absent=absent,
        may_be_empty=kind == RC,
        root_scale=_dense(p.root_scale[kind]),
        root_weight=_dense(p.root_weight[kind]),
    )


def _least_sizes(p: Problem, kind: int, bands: int, use: Floats, size: Floats) -> Floats:
    """[J, L]: in an optimal plan, a centre's retailers overload each cheaper level in some row."""
    cost, capacity = p.level_cost[kind], np.tile(p.level_capacity[kind], p.periods)
    rows = zip(use.T, np.moveaxis(capacity, 2, 0), strict=True)
    left_out = np.max([most_that_fits(size, row, row.sum() - most) for row, most in rows], axis=0)
    beyond = (size.sum() * (1 - ROUNDING) - left_out).clip(0.0)
    first = np.tri(cost.shape[1], k=-1, dtype=bool) & (np.arange(cost.shape[1]) < bands)
    cheaper = p.level_ok[kind, :, None] & ((cost[:, None] < cost[..., None]) | first)
    return np.asarray((cheaper * beyond[:, None]).max(axis=2) * p.level_ok[kind])


def _dense(array: Floats) -> Floats:
    """One layout for every problem, so that the kernels compile once."""
    return np.array(array, dtype=float, order="C")


def fleet_of(p: Problem, long_route: int) -> Fleet:
    """A route's "load" is the entry of its cargo that needs most routes.

    Further limits lower the units that a vehicle holds, and the load's other ends are relaxed.
    """
    entries = distinct_entries(p)
    rows = np.column_stack([p.vehicle_capacity[:, entries], p.route_cost, p.profile, p.based.T])
    _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    rooms, cost, profile = p.vehicle_capacity[first].T, p.route_cost[first], p.profile[first]
    capacity, cargo = rooms[entries[0]], np.where(p.visit, np.moveaxis(p.cargo, 2, 0), 0.0)
    count = np.bincount(which.ravel(), p.vehicle_count).astype(float)
    load, levels = np.ascontiguousarray(cargo[entries[0]]), level_cargo(p, entries[0])
    largest = min(capacity.max(), levels.max())
    typical = load.sum() / p.visit.sum()
    per_stop = float(np.interp(p.visit.sum(), list(STOP_UNITS), list(STOP_UNITS.values())))
    unit = max(typical / per_stop, largest / MOST_ROUTE_UNITS) or 1.0
    if largest < MOST_ROUTE_UNITS + 1 and np.array_equal(load, np.round(load)):
        unit = 1.0
    units = np.maximum(1, np.floor(load / unit)).astype(np.int64)

    def holding(load: Floats, room: Floats) -> Ints:
        most = [most_that_fits(units[t, on], load[t, on], room) for t, on in enumerate(p.visit)]
        return np.floor(np.array(most) + ROUNDING).astype(np.int64)

    holds = holding(load, np.minimum(capacity, largest))
    for entry in entries[1:]:
        holds = np.minimum(holds, holding(cargo[entry], rooms[entry]))
    long = largest > long_route * typical * (LOADED_LONGER if p.load_dependent else 1)
    free = not (p.arc_cost.any() or p.load_dependent)
    group, arc, rate, haul = _groups(p, profile)
    steps = len(arc) * p.sites * p.periods * p.retailers**2 * int(holds.max())
    slow = steps * (3 if p.load_dependent else 1) > MOST_PATH_STEPS
    by_arcs = bool(holds.max() > 2 * MOST_ROUTE_UNITS or long or free or slow)
    weight = np.where(p.visit, p.carried / units, p.carried.max()).min(axis=1)
    if by_arcs or not p.load_dependent:
        rate, weight = np.zeros((0, 0, 0)), np.zeros(p.periods)
    carried = (p.carried - weight[:, None] * units).clip(0.0)
    symmetric = p.symmetric or is_symmetric(arc)
    roads = Roads(arc, rate, weight, haul, group, carried, load, units, holds, symmetric, by_arcs)
    each = [
        [_least_fixed(p, t, e, rooms[e], count, cost) for t in range(p.periods)] for e in entries
    ]
    least = np.max(each, axis=0)
    possible = np.isfinite(least).all(axis=0)
    level_holds = holding(load, levels).transpose(1, 2, 0)
    least[:, ~possible] = 0.0
    based, most_sites = p.based[:, first], int(possible.sum()) - 1
    return Fleet(roads, capacity, count, cost, based, levels, level_holds, least, most_sites)


def _groups(p: Problem, profile: Ints) -> tuple[Ints, Floats, Floats, Floats]:
    """A group has its members' least costs. A load goes at best the cheapest way to its stop."""
    used = np.unique(profile)
    ranked = used[np.argsort(p.arc_cost.sum(axis=(1, 2))[used], kind="stable")]
    parts = np.array_split(ranked, min(MOST_GROUPS, len(ranked)))
    rates = _merged(p.load_cost, parts) if p.load_dependent else p.load_cost
    group = np.zeros(len(profile), dtype=np.int64)
    haul = np.zeros((len(parts), p.sites, p.retailers))
    for g, part in enumerate(parts):
        group[np.isin(profile, part)] = g
        if p.load_dependent:
            haul[g] = shortest_paths(rates[g], p.retailers)
    return group, _merged(p.arc_cost, parts), rates, haul


def _merged(costs: Floats, parts: list[Ints]) -> Floats:
    """Each part's least costs. Where no profiles are merged, it is no copy."""
    if np.array_equal(np.concatenate(parts), np.arange(len(costs))) and len(parts) == len(costs):
        return costs
    merged = costs[[part[0] for part in parts]]
    for least, part in zip(merged, parts, strict=True):
        for profile in part[1:]:
            np.minimum(least, costs[profile], out=least)
    return merged


def _least_fixed(
    p: Problem, t: int, entry: int, capacity: Floats, count: Floats, cost: Floats
) -> Floats:
    """For 0 to J working DCs, the cheapest vehicles that hold the load and give each DC one."""
    total, largest = p.cargo[t, p.visit[t], entry].sum(), capacity.max()
    unit = 1.0
    if total > 0 and largest > 0:
        unit = largest / max(1, FLEET_UNITS // math.ceil(total / largest))
    needed = max(0, math.ceil(total / unit - 10 * ROUNDING))
    if largest <= 0 < needed:
        return np.full(p.sites + 1, np.inf)
    least = np.full((p.sites + 1, needed + 1), np.inf)  # for at least so many vehicles and units
    least[0, 0] = 0.0
    for holds, copies, each in zip(capacity, count.astype(int), cost, strict=True):
        units, batch = math.ceil(holds / unit - 1e-10), 1
        while copies > 0:
            batch = min(batch, copies)
            fewer = np.maximum(np.arange(p.sites + 1) - batch, 0)
            less = np.maximum(np.arange(needed + 1) - batch * units, 0)
            least = np.minimum(least, least[fewer][:, less] + batch * each)
            copies, batch = copies - batch, 2 * batch
    unvisited = int((~p.visit[t]).sum())  # each may be all that a DC has
    return least[np.maximum(np.arange(p.sites + 1) - unvisited, 0), needed]
