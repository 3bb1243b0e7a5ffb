"""Routes in the annealing kernel: editing them, undoing the edits, and their vehicles."""

import numpy as np

from decomposition.network.heuristic.centres import ZERO
from decomposition.network.heuristic.limits import measure, penalty_on
from decomposition.network.heuristic.state import CARGO, FLEET, State, below, uniform
from instances.core.arrays import Ints
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal

#: The most routes with which one tries to swap vehicles, under rules.
SWAPS = 12


@internal
def touch(s: State, r: int) -> None:
    """Remember a route before the current move first changes it."""
    if s.is_touched[r]:
        return
    s.is_touched[r] = True
    s.touched[0] += 1
    s.touched[s.touched[0]] = r
    s.saved_route[r, 0], s.saved_route[r, 1] = s.size[r], s.home[r]
    s.saved_route[r, 2] = s.vehicle[r]
    stops, saved = s.stops[r], s.saved_stops[r]
    for i in range(s.size[r]):
        saved[i] = stops[i]


@internal
def overload_on(p: Problem, s: State, r: int, v: int) -> float:
    """By how much the route's cargo would overload vehicle v."""
    total = 0.0
    for e in range(s.cargo.shape[1]):
        total += max(0.0, s.cargo[r, e] - p.vehicle_capacity[v, e])
    return total


@internal
def _driving_on(p: Problem, s: State, r: int, v: int) -> float:
    """What the route's arcs would cost with vehicle v."""
    retailers, profile = p.visit.shape[1], p.profile[v]
    after = home = retailers + s.home[r]
    total, aboard, t = 0.0, 0.0, r // retailers
    for i in range(s.size[r] - 1, -2, -1):
        here = s.stops[r, i] if i >= 0 else home
        total += p.arc_cost[profile, here, after]
        if p.load_dependent:
            total += p.load_cost[profile, here, after] * aboard
            aboard += p.carried[t, here] if i >= 0 else 0.0
        after = here
    s.effort[0] += 2 * s.size[r]
    return total


@internal
def refresh(p: Problem, s: State, r: int, v: int) -> None:
    """Recompute a touched route from its stops, with vehicle v; an empty one frees its vehicle."""
    retailers, size = p.visit.shape[1], s.size[r]
    t = r // retailers if len(s.end) > 1 else 0
    if s.vehicle[r] >= 0:
        s.running[t, s.vehicle[r]] -= 1
    if size == 0:
        s.vehicle[r], s.driving[r], s.overload[r], s.breaks[r] = -1, 0.0, 0.0, False
        return
    s.vehicle[r] = v
    s.running[t, v] += 1
    s.end[t] = max(s.end[t], r + 1)
    arc, stops, leg, route_of = p.arc_cost[p.profile[v]], s.stops[r], s.leg[r], s.route_of[t]
    home = retailers + s.home[r]
    before, total = np.uint64(home), 0.0
    for i in range(size):
        here = np.uint64(stops[i])  # unsigned indices skip the test for wrapping round
        leg[i] = cost = arc[before, here]
        total += cost
        route_of[here] = r
        before = here
    leg[size] = arc[before, home]
    stops[size] = home
    s.driving[r] = _driving_on(p, s, r, v) if p.load_dependent else total + leg[size]
    load = p.cargo[t]
    for e in range(s.cargo.shape[1]):
        cargo = 0.0
        for i in range(size):
            cargo += load[np.uint64(stops[i]), e]
        s.cargo[r, e] = cargo
    s.overload[r] = overload_on(p, s, r, v)
    s.effort[0] += 10 + 2 * size
    if s.ruled:
        measure(p, s, r, t)


@internal
def new_route(p: Problem, s: State, t: int, j: int) -> int:
    """An unused route of period t, touched and based at site j."""
    r = t * p.visit.shape[1]
    while s.size[r]:
        r += 1
    touch(s, r)
    s.home[r] = j
    return r


@internal
def insert(p: Problem, s: State, r: int, at: int, k: int, v: int) -> None:
    """Make retailer k stop number ``at`` of a route, which vehicle v then drives."""
    touch(s, r)
    stops = s.stops[r]
    for i in range(s.size[r], at, -1):
        stops[i] = stops[i - 1]
    stops[at] = k
    s.size[r] += 1
    refresh(p, s, r, v)


@internal
def close_gaps(p: Problem, s: State) -> None:
    """Drop from the touched routes the retailers that have left them."""
    for n in range(1, s.touched[0] + 1):
        r, kept = s.touched[n], 0
        stops, route_of = s.stops[r], s.route_of[r // p.visit.shape[1]]
        for i in range(s.size[r]):
            if route_of[stops[i]] == r:
                stops[kept] = stops[i]
                kept += 1
        if kept < s.size[r]:
            s.size[r] = kept
            refresh(p, s, r, s.vehicle[r])


@internal
def restore_routes(p: Problem, s: State) -> None:
    """Put every touched route back as it was."""
    for n in range(1, s.touched[0] + 1):
        r = s.touched[n]
        s.size[r], s.home[r] = s.saved_route[r, 0], s.saved_route[r, 1]
        stops, saved = s.stops[r], s.saved_stops[r]
        for i in range(s.size[r]):
            stops[i] = saved[i]
        refresh(p, s, r, s.saved_route[r, 2])


@internal
def reverse(stops: Ints, first: int, end: int) -> None:
    """Turn ``stops[first:end]`` round."""
    for i in range((end - first) // 2):
        stops[first + i], stops[end - 1 - i] = stops[end - 1 - i], stops[first + i]


@internal
def rebase(p: Problem, s: State, r: int, j: int) -> None:
    """Base a route at site j, which enters its cycle of stops where that is cheapest.

    With windows the stops keep their order.
    """
    touch(s, r)
    arc, stops, size = p.arc_cost[p.profile[s.vehicle[r]]], s.stops[r], s.size[r]
    home, first, least = p.visit.shape[1] + j, 0, np.inf
    for i in range(0 if len(p.window) else size):
        before, after = stops[i - 1 if i else size - 1], stops[i]
        cost = arc[before, home] + arc[home, after] - arc[before, after]
        if cost < least:
            first, least = i, cost
    reverse(stops, ZERO, first)
    reverse(stops, first, size)
    reverse(stops, ZERO, size)
    s.home[r] = j
    refresh(p, s, r, s.vehicle[r])


@internal
def driving_with(p: Problem, s: State, r: int, v: int) -> float:
    """What the route's arcs would cost with vehicle v, without a pass over them if possible."""
    now = s.vehicle[r]
    if p.profile[v] == p.profile[now]:
        return s.driving[r]
    return s.driving[r] * s.rate[v] / s.rate[now] if s.rate[now] > 0 else _driving_on(p, s, r, v)


@internal
def cost_on(p: Problem, s: State, r: int, v: int) -> float:
    """The route's penalised cost with vehicle v, whether or not one is free."""
    cost = driving_with(p, s, r, v) + p.route_cost[v] + s.weight[CARGO] * overload_on(p, s, r, v)
    return cost + penalty_on(p, s, r, v) if s.ruled else cost


@internal
def fit_vehicle(p: Problem, s: State, r: int) -> None:
    """Move a touched route to a better free vehicle, then try swaps from a random route on."""
    vehicles, t, now = len(p.route_cost), r // p.visit.shape[1], s.vehicle[r]
    best, least, based = now, cost_on(p, s, r, now), p.based[s.home[r]]
    surplus = s.running[t, now] > p.vehicle_count[now]
    if surplus:
        least += s.weight[FLEET]
    sample = below(s, vehicles)  # other profiles may take a pass over the route, so try only one
    for v in range(vehicles):
        if v == now or not based[v] or (s.running[t, v] >= p.vehicle_count[v] and based[now]):
            continue
        cheap = v == sample or p.profile[v] == p.profile[now] or s.rate[now] > 0
        if surplus or s.breaks[r] or (cheap and overload_on(p, s, r, v) <= s.overload[r]):
            cost = cost_on(p, s, r, v)
            if s.running[t, v] >= p.vehicle_count[v]:  # another route may yet give one up
                cost += 0.5 * s.weight[FLEET]
            if cost < least:
                best, least = v, cost
    if best != now:
        refresh(p, s, r, best)
    first = t * p.visit.shape[1]
    count = s.end[t] - first
    start = below(s, count)
    for turn in range(min(SWAPS, count) if s.ruled else 1):
        other = first + (start + turn) % count
        ours, theirs = s.vehicle[r], s.vehicle[other]
        if theirs < 0 or theirs == ours or not based[theirs]:
            continue
        swapped = cost_on(p, s, r, theirs) + cost_on(p, s, other, ours)
        if swapped < cost_on(p, s, r, ours) + cost_on(p, s, other, theirs):
            touch(s, other)
            refresh(p, s, r, theirs)
            refresh(p, s, other, ours)
        s.effort[0] += 12 * s.ruled
    s.effort[0] += 20 + 2 * vehicles


@internal
def fit_direction(p: Problem, s: State, r: int) -> None:
    """Now and then, drive a touched route the other way round if that is cheaper."""
    if uniform(s) < (0.03 if len(p.window) else 0.3):
        v = s.vehicle[r]
        before = cost_on(p, s, r, v)
        reverse(s.stops[r], ZERO, s.size[r])
        if s.breaks[r] or _driving_on(p, s, r, v) < s.driving[r]:
            refresh(p, s, r, v)
            if s.ruled and cost_on(p, s, r, v) > before:
                reverse(s.stops[r], ZERO, s.size[r])
                refresh(p, s, r, v)
        else:
            reverse(s.stops[r], ZERO, s.size[r])
