"""What it would cost to visit one more retailer: on each site's routes, or on a new one."""

import numpy as np

from decomposition.network.heuristic.centres import NOBODY
from decomposition.network.heuristic.limits import penalty_with
from decomposition.network.heuristic.routes import cost_on, driving_with
from decomposition.network.heuristic.state import AWAY, CARGO, FLEET, State, uniform
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal

#: The chance of overlooking a position or a site that would be the best so far.
BLINK = 0.01
#: A route is searched in full only if it holds one of this many nearest retailers, or with
#: windows, of twice as many.
NEAR = 20


@internal
def _overload_with(p: Problem, s: State, r: int, v: int, t: int, k: int) -> float:
    total = 0.0
    for e in range(s.cargo.shape[1]):
        total += max(0.0, s.cargo[r, e] + p.cargo[t, k, e] - p.vehicle_capacity[v, e])
    return total


@internal
def _walk(
    p: Problem, s: State, r: int, v: int, t: int, k: int, stride: int, least: float
) -> tuple[int, float]:
    """``_best_position`` under limits, on vehicle v; -1 if none costs below ``least``.

    The cost includes all that the route would pay for its windows and its limits on arcs.
    """
    size, arc, stops = s.size[r], p.arc_cost[p.profile[v]], s.stops[r]
    best, i = -1, 0
    while i <= size:
        before, after = np.uint64(stops[i - 1 if i else size]), np.uint64(stops[i])
        cost = arc[before, k] + arc[k, after] - arc[before, after]
        if cost < least:
            cost += penalty_with(p, s, r, v, t, np.int64(before), k, np.int64(after))  # type: ignore[arg-type]
            if cost < least and uniform(s) >= BLINK:
                best, least = i, cost
        i += stride
    s.effort[0] += 8 + (size if stride == 1 else 2)
    return best, least


@internal
def _walk_laden(
    p: Problem, s: State, r: int, v: int, t: int, k: int, least: float
) -> tuple[int, float]:
    """The same where arcs cost more with the load aboard, at every position."""
    size, arc, stops = s.size[r], p.arc_cost[p.profile[v]], s.stops[r]
    per_load, carried, limited = p.load_cost[p.profile[v]], p.carried[t], len(p.usage) > 0
    best, aboard, so_far, before = -1, 0.0, 0.0, np.uint64(stops[size])
    for i in range(size):
        aboard += carried[np.uint64(stops[i])]
    for i in range(size + 1):
        after = np.uint64(stops[i])
        cost = arc[before, k] + arc[k, after] - arc[before, after]
        cost += carried[k] * (so_far + per_load[before, k])
        cost += aboard * (per_load[before, k] + per_load[k, after] - per_load[before, after])
        if cost < least:
            if limited:
                cost += penalty_with(p, s, r, v, t, np.int64(before), k, np.int64(after))  # type: ignore[arg-type]
            if cost < least and uniform(s) >= BLINK:
                best, least = i, cost
        so_far += per_load[before, after]
        aboard -= carried[after] if i < size else 0.0
        before = after
    s.effort[0] += 6 * size
    return best, least


@internal
def _best_position(p: Problem, s: State, r: int, t: int, k: int, stride: int) -> tuple[int, float]:
    """The cheapest of every ``stride``-th position of retailer k in a route, and its cost."""
    profile, size = p.profile[s.vehicle[r]], s.size[r]
    arc, stops, leg = p.arc_cost[profile], s.stops[r], s.leg[r]
    out, best, least = arc[k], 0, np.inf
    if p.load_dependent:
        best, least = _walk_laden(p, s, r, s.vehicle[r], t, k, least)
    elif p.symmetric and stride == 1:
        arriving = out[stops[size]]
        for i in range(size + 1):
            leaving = out[np.uint64(stops[i])]
            cost = arriving + leaving - leg[i]
            if cost < least and uniform(s) >= BLINK:
                best, least = i, cost
            arriving = leaving
        s.effort[0] += 6 + size
    else:
        i = 0
        while i <= size:
            before = stops[i - 1 if i else size]
            cost = (out[before] if p.symmetric else arc[before, k]) + out[stops[i]] - leg[i]
            if cost < least and uniform(s) >= BLINK:
                best, least = i, cost
            i += stride
            s.effort[0] += 3
    return best, least


@internal
def _round_trip(p: Problem, v: int, t: int, j: int, k: int) -> float:
    profile, home = p.profile[v], p.visit.shape[1] + j
    cost = p.arc_cost[profile, home, k] + p.arc_cost[profile, k, home]
    return cost + (p.load_cost[profile, home, k] * p.carried[t, k] if p.load_dependent else 0.0)


@internal
def _quote_new_routes(p: Problem, s: State, t: int, k: int) -> None:
    """Quote a route of its own at each site on offer.

    Without rules, all have the vehicle that is best at the first.
    """
    best, fixed = -1, 0.0
    for j in range(len(s.offer)):
        if s.offer[j] == np.inf:
            continue
        if best < 0 or s.ruled:
            best, least, home = -1, np.inf, p.visit.shape[1] + j
            for v in range(len(p.route_cost)):
                if best >= 0 and not p.based[j, v]:
                    continue
                cost = p.route_cost[v]
                if s.ruled:
                    cost += penalty_with(p, s, NOBODY, v, t, home, k, home)
                    cost += 0.0 if p.based[j, v] else s.weight[AWAY]
                    s.effort[0] += 4
                if s.running[t, v] >= p.vehicle_count[v]:
                    cost += s.weight[FLEET]
                for e in range(s.cargo.shape[1]):
                    over = p.cargo[t, k, e] - p.vehicle_capacity[v, e]
                    cost += s.weight[CARGO] * max(0.0, over)
                total = cost + _round_trip(p, v, t, j, k)
                if best < 0 or total < least:
                    best, fixed, least = v, cost, total
        s.quote[j] = fixed + _round_trip(p, best, t, j, k)
        s.spot[t, j, 0], s.spot[t, j, 1], s.spot[t, j, 2] = -1, 0, best


@internal
def _quote_ruled(p: Problem, s: State, r: int, t: int, k: int, stride: int, most: float) -> None:
    """Quote a route under rules, if it adds less than ``most``.

    It keeps its vehicle, or takes a free one that has more room or wider limits.
    """
    now, j, vehicles = s.vehicle[r], s.home[r], len(p.route_cost)
    present, crowded = cost_on(p, s, r, now), _overload_with(p, s, r, now, t, k)
    for turn in range(vehicles):
        v, over = now, crowded
        if turn:
            v = turn - (turn <= now)
            if not p.based[j, v] or s.running[t, v] >= p.vehicle_count[v]:
                continue
            over = _overload_with(p, s, r, v, t, k)
            helps = over < crowded
            for a in range(len(p.usage)):
                helps |= p.most_usage[v, a] > p.most_usage[now, a]
            s.effort[0] += 2
            if not helps:
                continue
        extra = driving_with(p, s, r, v) + p.route_cost[v] + s.weight[CARGO] * over - present
        extra += 0.0 if p.based[j, v] else s.weight[AWAY]
        if extra < most:
            if p.load_dependent:
                at, cost = _walk_laden(p, s, r, v, t, k, most - extra)
            else:
                at, cost = _walk(p, s, r, v, t, k, stride, most - extra)
            if at >= 0:
                s.quote[j] = most = cost + extra
                s.spot[t, j, 0], s.spot[t, j, 1], s.spot[t, j, 2] = r, at, v
    s.effort[0] += 4


@internal
def add_quotes(p: Problem, s: State, t: int, k: int, last: bool) -> None:
    """Add to each site's offer the cheapest way to visit retailer k in period t.

    In the ``last`` period to be quoted, routes that cannot beat the best offer are skipped.
    """
    _quote_new_routes(p, s, t, k)
    offer, quote, sizes, homes, near = s.offer, s.quote, s.size, s.home, s.near
    first, end, vehicles = t * p.visit.shape[1], s.end[t], len(p.route_cost)
    stamp, filtered = s.effort[0], end - first > 8 and s.neighbours.shape[1] > 2 * NEAR
    if filtered:
        route_of, neighbours = s.route_of[t], s.neighbours[k]
        for n in range(1, (2 * NEAR if len(p.window) else NEAR) + 1):
            r = route_of[np.uint64(neighbours[n])]
            if r >= 0:
                near[r] = stamp
    bound, full, fitting = np.inf, s.line, end - first
    capacity, cargo, load = p.vehicle_capacity, s.cargo, p.cargo[t, k, 0]
    n, turns = 0, fitting
    while n < turns:  # routes with room first, so that their quotes rule out the full ones
        r = first + n if n < fitting else full[n - fitting]
        n += 1
        v, j = s.vehicle[r], homes[r]
        if v < 0 or offer[j] == np.inf:
            continue
        close = not filtered or near[r] == stamp
        if n <= fitting and cargo[r, 0] + load > capacity[v, 0]:
            if close or vehicles > 1 or p.vehicle_count[v] <= s.running[t, v]:
                full[turns - fitting] = r
                turns += 1
            continue
        if s.ruled:
            most = min(quote[j], bound - offer[j]) if last else quote[j]
            _quote_ruled(p, s, r, t, k, 1 if close or s.breaks[r] else sizes[r], most)
            bound = min(bound, offer[j] + quote[j])
            continue
        extra = s.weight[CARGO] * (_overload_with(p, s, r, v, t, k) - s.overload[r])
        if extra > 0:
            now = v
            for other in range(vehicles):
                cost = p.route_cost[other] - p.route_cost[now] - s.weight[CARGO] * s.overload[r]
                if other != now and cost < extra and s.running[t, other] < p.vehicle_count[other]:
                    cost += s.weight[CARGO] * _overload_with(p, s, r, other, t, k)
                    if cost < extra:
                        v, extra = other, cost
            s.effort[0] += 2 * vehicles
        if extra > quote[j] or (last and offer[j] + extra > bound):
            continue
        at, cost = _best_position(p, s, r, t, k, 1 if close else sizes[r])
        if cost + extra < quote[j]:
            quote[j] = cost + extra
            s.spot[t, j, 0], s.spot[t, j, 1], s.spot[t, j, 2] = r, at, v
            bound = min(bound, offer[j] + quote[j])
    for j in range(len(offer)):
        offer[j] += quote[j]
    s.effort[0] += 30 + 2 * turns + 2 * len(offer)
