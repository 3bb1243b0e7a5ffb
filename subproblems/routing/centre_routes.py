"""All the routes of one DC under prices, for each level: a lower bound, and the walks behind it.

For each period, a shortest path by load gives the best routes, and a knapsack fills the level with
them. A walk may visit a retailer again, and so may another route.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.routing.walks import extend, graph_of, new_walks, trace
from subproblems.runtime.compiled import inlined, kernel
from subproblems.runtime.simd import LANES, Singles, if_less, load, plus, spread, store


class Site(NamedTuple):
    """One site's problem."""

    arcs: Floats  # [2, K], from the site and back to it
    weight: Ints  # [T, K], at least LANES; 0 for a retailer that is not visited
    vehicle_holds: Ints  # [T, V]
    level_holds: Ints  # [L, T], 0 for a level that is not allowed
    visit_cost: Floats  # [T, K]; inf forbids
    arc_cost: Floats  # [K, K], not negative
    vehicle_cost: Floats  # [T, V], not negative
    close: Flags  # [K, K], neighbours
    sets: Flags  # [sets, K]
    tolls: Floats  # [sets], not negative, on each arc inside a set


class Found(NamedTuple):
    """A walk has its length first. In it, -1 - v begins a route by vehicle v."""

    value: Floats  # [L, T]
    walks: Ints  # [L, T, room]
    through: Floats  # [K], about what a visit adds to the best route; if asked for


@kernel
def price_routes(site: Site, guide: bool, stop: Ints, found: Found) -> int:
    """Fill ``found``, unless ``stop`` is raised, and return the steps taken."""
    room = site.level_holds.max()
    top = min(site.vehicle_holds.max(), room)
    # Each term is lowered by the most that a sum of so many can gain in single precision.
    rounding = (8 + 5 * room // LANES) * 2.0**-23
    stops = np.flatnonzero((site.visit_cost < np.inf).sum(axis=0))
    graph = graph_of(stops, site.arcs, _arcs_among(site, stops), site.close, 1 - rounding)
    walks, steps = new_walks(len(stops), top), 8 * len(stops) ** 2
    found.through[:] = np.inf
    for t in range(len(site.weight)):
        if stop[0]:
            break
        weight, cost = site.weight[t][stops], site.visit_cost[t][stops]
        visits = (cost - rounding * np.abs(np.minimum(cost, 1e30))).astype(np.float32)
        extend(graph, weight, visits, top, walks)
        if guide:
            _through(stops, weight, visits, top, walks.best, found.through)
        fares = site.vehicle_cost[t] * (1 - rounding)
        loads, values, vehicles = _routes(walks.best[-1], top, site.vehicle_holds[t], fares)
        filled = _filled(loads, values, top, room)
        for level, holds in enumerate(site.level_holds[:, t]):
            # A DC has a retailer, and so a route, unless that one needs no visit.
            walk, size, at, needed = found.walks[level, t], 1, top + holds, site.weight[t].all()
            r, value = _last_route(filled, at, loads, values)
            found.value[level, t] = value if needed else min(value, 0.0)
            while value < (np.inf if needed else 0.0):
                walk[size], at, needed = -1 - vehicles[r], at - loads[r], False
                first, size = size + 1, size + 1
                size += trace(graph, weight, walks, loads[r], walk[first:])
                for i in range(first, size):
                    walk[i] = stops[walk[i]]
                r, value = _last_route(filled, at, loads, values)
            walk[0] = size
        steps += (len(stops) * (len(stops) + 40) + 4 * graph.first[-1]) * (top // LANES + 1)
    return int(steps)


@kernel
def _arcs_among(site: Site, stops: Ints) -> Floats:
    arcs = np.empty((len(stops), len(stops)))
    for a, tail in enumerate(stops):
        for b, head in enumerate(stops):
            arcs[a, b] = site.arc_cost[tail, head]
    for c, toll in enumerate(site.tolls):
        inside = np.flatnonzero(site.sets[c][stops])
        for one in inside:
            for other in inside:
                arcs[one, other] += toll
    return arcs


@kernel
def _routes(best: Singles, top: int, holds: Ints, fares: Floats) -> tuple[Ints, Singles, Ints]:
    """Those that no lighter one beats: their weights, their values and their vehicles."""
    loads, values = np.empty(top + 1, np.int64), np.empty(top + 1, np.float32)
    count, least, vehicles = 0, np.inf, np.empty(top + 1, np.int64)
    for q in range(1, top + 1):
        for v in range(len(fares) if best[q] < best[q - 1] else 0):
            if holds[v] >= q and best[q] + fares[v] < least:
                count -= count > 0 and loads[count - 1] == q
                least = best[q] + fares[v]
                loads[count], values[count], vehicles[count] = q, least, v
                count += 1
    return loads[:count], values[:count], vehicles[:count]


@kernel
def _filled(loads: Ints, values: Singles, top: int, room: int) -> Singles:
    """At ``top + q``, the best routes that together weigh at most q. Before that, inf."""
    filled, gainful = np.full(top + room + LANES, np.inf, np.float32), (values >= 0).sum()
    for q in range(0, room + 1, LANES):
        least = spread(0.0)
        for r in range(gainful, len(loads)):
            if loads[r] >= q + LANES:
                break
            through = plus(load(filled, top + q - loads[r]), spread(values[r]))
            least = if_less(least, through, least, through)
        store(filled, top + q, least)
    return filled


@inlined
def _last_route(filled: Singles, at: int, loads: Ints, values: Singles) -> tuple[int, float]:
    """The route that best adds to others within the weight at ``at``, and the value of all."""
    best, least = 0, np.inf
    for r in range(len(loads)):
        if filled[at - loads[r]] + values[r] < least:
            best, least = r, filled[at - loads[r]] + values[r]
    return best, least


@kernel
def _through(
    stops: Ints, weight: Ints, visits: Singles, top: int, best: Singles, through: Floats
) -> None:
    """Join two walks to each retailer, as if arcs were symmetric. This only guides the search."""
    for i in np.flatnonzero((weight > 0) & (visits < np.inf)):
        for q in range(weight[i], top + 1, 4):
            joined = best[i, q] + best[i, top + weight[i] - q] - visits[i]
            through[stops[i]] = min(through[stops[i]], joined)


@kernel
def count_use(walks: Ints, visits: Floats, vehicles: Floats, flow: Singles) -> None:
    """Add the visits [T, K], the vehicles [T, V] and the mean arcs of one level's walks."""
    home = len(flow) - 1
    for t, walk in enumerate(walks):
        after = home
        for step in walk[1 : walk[0]]:
            here = step if step >= 0 else home
            flow[here, after], after = flow[here, after] + 1 / len(walks), here
            (visits if step >= 0 else vehicles)[t, max(step, -1 - step)] += 1
        flow[home, after] += 1 / len(walks)
