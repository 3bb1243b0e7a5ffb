"""The second half of decoding a vector: the routes of each period."""

import numpy as np

from decomposition.papers.priorities.code import (
    ROUTE,
    STOP,
    Code,
    Draft,
    exception,
    sort_by_priority,
)
from instances.core.arrays import Floats
from subproblems.network.problem import DC, Problem
from subproblems.runtime.compiled import internal


@internal
def route(p: Problem, code: Code, d: Draft, genes: Floats, t: int) -> float:
    """Put each retailer of period t on a route of its DC. Returns the violation.

    A retailer starts a route while its DC's routes could not carry the DC's load, and otherwise
    goes where it costs least. An exception starts a route on a given vehicle, or goes to the end
    of the DC's newest route, so that a vector can spell out any set of routes.
    """
    vehicles, routes, violation = len(d.running), 0, 0.0
    for v in range(vehicles):
        d.running[v] = 0
    for j in range(len(d.latest)):
        d.latest[j] = -1
        for e in range(d.lacking.shape[1]):
            d.lacking[j, e] = d.load[DC, j, t, e] if e < d.load.shape[3] else 0.0
    for k in range(len(d.queue)):  # less the full loads, and with the further limits
        for e in range(d.lacking.shape[1] if d.site_of[DC, k] >= 0 else 0):
            counted = p.load[DC, t, k, e] if e < d.load.shape[3] else 0.0
            d.lacking[d.site_of[DC, k], e] += p.cargo[t, k, e] - counted
    sort_by_priority(d, genes, code.edge[STOP + 2 * t])
    for turn in range(len(d.queue)):
        k = d.queue[turn]
        j = d.site_of[DC, k]
        if j < 0 or not p.visit[t, k]:
            continue
        odd = exception(code, genes[code.edge[ROUTE + 2 * t] + k])
        wish = int(odd * (vehicles + 1)) if odd >= 0 else -1
        r, before, v = -1, -1, -1
        if wish == vehicles and d.latest[j] >= 0 and _has_room(p, d, t, d.latest[j], k):
            r = d.latest[j]
            before = d.first[r]
            while d.after[before] >= 0:
                before = d.after[before]
        elif 0 <= wish < vehicles and _can_start(p, d, t, j, wish, k):
            v = wish
        else:
            short = False
            for e in range(d.lacking.shape[1]):
                short |= d.lacking[j, e] > 0
            if short:
                v = _best_vehicle(p, d, t, j, k)
            if v < 0:
                r, before = _cheapest_place(p, d, t, j, k)
                if r < 0:
                    v = _best_vehicle(p, d, t, j, k)
        if v >= 0:
            r = routes
            routes += 1
            d.earlier[r], d.latest[j] = d.latest[j], r
            d.first[r], d.driver[r], d.carried[r] = -1, v, 0.0
            d.running[v] += 1
            for e in range(d.cargo.shape[1]):
                d.cargo[r, e] = 0.0
                d.lacking[j, e] -= p.vehicle_capacity[v, e]
        if r < 0:
            violation += code.bulk[k]
            continue
        if before < 0:
            d.after[k], d.first[r] = d.first[r], k
        else:
            d.after[k], d.after[before] = d.after[before], k
        d.carried[r] += p.carried[t, k]
        for e in range(d.cargo.shape[1]):
            d.cargo[r, e] += p.cargo[t, k, e]
    _write(d, t, routes)
    return violation


@internal
def _has_room(p: Problem, d: Draft, t: int, r: int, k: int) -> bool:
    room = True
    for e in range(d.cargo.shape[1]):
        room &= d.cargo[r, e] + p.cargo[t, k, e] <= p.vehicle_capacity[d.driver[r], e]
    return bool(room)


@internal
def _can_start(p: Problem, d: Draft, t: int, j: int, v: int, k: int) -> bool:
    able = p.based[j, v] and d.running[v] < p.vehicle_count[v]
    for e in range(d.cargo.shape[1]):
        able &= p.cargo[t, k, e] <= p.vehicle_capacity[v, e]
    return bool(able)


@internal
def _best_vehicle(p: Problem, d: Draft, t: int, j: int, k: int) -> int:
    """The free vehicle that leaves the DC lacking least; then the cheapest; then the smallest."""
    best, least = -1, (np.inf, np.inf, np.inf)
    home = len(d.queue) + j
    for v in range(len(d.running)):
        if _can_start(p, d, t, j, v, k):
            lack = 0.0
            for e in range(d.cargo.shape[1]):
                lack += max(0.0, d.lacking[j, e] - p.vehicle_capacity[v, e])
            trip = p.arc_cost[p.profile[v], home, k] + p.arc_cost[p.profile[v], k, home]
            merit = (lack, p.route_cost[v] + trip, p.vehicle_capacity[v, 0])
            if merit < least:
                best, least = v, merit
    d.effort[0] += 3 * len(d.running)
    return best


@internal
def _cheapest_place(p: Problem, d: Draft, t: int, j: int, k: int) -> tuple[int, int]:
    """The route with room where retailer k costs least, and the stop before it; -1 for none."""
    best, best_before, least, steps = -1, -1, np.inf, 0
    home, r, after = len(d.queue) + j, d.latest[j], d.after
    while r >= 0:
        if _has_room(p, d, t, r, k):
            profile = p.profile[d.driver[r]]
            arc, rate = p.arc_cost[profile], p.load_cost[profile if p.load_dependent else 0]
            a, stop, aboard, rate_so_far = home, d.first[r], d.carried[r], 0.0
            while True:
                b = stop if stop >= 0 else home
                cost = arc[a, k] + arc[k, b] - arc[a, b]
                if p.load_dependent:
                    cost += p.carried[t, k] * (rate_so_far + rate[a, k])
                    cost += aboard * (rate[a, k] + rate[k, b] - rate[a, b])
                    rate_so_far += rate[a, b]
                    aboard -= p.carried[t, stop] if stop >= 0 else 0.0
                if cost < least:
                    best, best_before, least = r, (-1 if a == home else a), cost
                steps += 1
                if stop < 0:
                    break
                a, stop = stop, after[stop]
        steps += 1
        r = d.earlier[r]
    d.effort[0] += steps
    return best, best_before


@internal
def _write(d: Draft, t: int, routes: int) -> None:
    """Copy the linked lists into the plan."""
    filled = 0
    for r in range(routes):
        stop, vehicle = d.first[r], d.driver[r]
        while stop >= 0:
            d.order[t, filled], d.vehicle[t, filled] = stop, vehicle
            stop, vehicle = d.after[stop], -1
            filled += 1
    for i in range(filled, len(d.queue)):
        d.order[t, i], d.vehicle[t, i] = -1, -1
