"""What a tour's set really pays: each period's best routes, by Held and Karp's recursion."""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.centres.centre import Centre, Fleet, step_for, vehicle_for
from subproblems.runtime.compiled import inlined, kernel, trailing_zeros
from subproblems.runtime.simd import LANES, if_less, load, plus, repeated, store

#: Seconds for one step of the recursion.
STEP = 1.2e-9


class Cargo(NamedTuple):
    """The true loads and capacities, of which the search sees the first entry."""

    load: Floats  # [T, K, E]
    capacity: Floats  # [V, E]


@kernel
def read_tours(
    centre: Centre, fleet: Fleet, cargo: Cargo, used: Floats, tours: Ints
) -> tuple[Flags, Floats, Floats, Flags]:
    """Each tour's retailers, its vehicles in a mean period and its length in all periods.

    Last, whether it can be driven as it is in every period. ``used`` has the vehicles of each step.
    """
    home, periods = centre.load.shape
    served, vehicles = np.zeros((len(tours), home), np.bool_), np.zeros((len(tours), used.shape[1]))
    length, real = np.zeros(len(tours)), np.ones(len(tours), np.bool_)
    for i, tour in enumerate(tours):
        before, aboard = home, np.zeros((periods, cargo.load.shape[2]))
        for k in tour[tour >= 0]:
            length[i], before = length[i] + centre.arc[before, k], k
            if k < home:
                served[i, k] = True
                aboard += cargo.load[:, k]
            elif fleet.holds[0] >= 0:
                v, fare = vehicle_for(fleet.capacity, fleet.price, aboard[:, 0].min())
                for t in range(periods):
                    n = step_for(fleet.steps, aboard[t, 0])
                    if (tour == home).sum() == 1 and fleet.steps[1, n] > fare / periods:
                        vehicles[i] += used[n] / periods
                    else:
                        vehicles[i, v] += 1 / periods
                    real[i] &= (aboard[t] <= cargo.capacity[v]).all()
                aboard[:] = 0.0
    return served, vehicles, length, real


@kernel
def best_routes(
    centre: Centre, fleet: Fleet, cargo: Cargo, stops: Ints
) -> tuple[Floats, float, float]:
    """The vehicles and the length of the cheapest routes to at most ``LANES`` stops, and the work.

    The length is inf if there are none.
    """
    periods, full = len(cargo.load), (1 << len(stops)) - 1
    stops = stops[np.argsort(centre.arc[-1][stops], kind="mergesort")]
    tours, steps = shortest_tours(centre.arc, stops), (len(stops) + 8) * full
    vehicles, length = np.zeros(len(fleet.price)), 0.0
    loads, fares = np.zeros((cargo.load.shape[2], full + 1)), np.empty(full + 1)
    for t in range(periods):
        for r, aboard in enumerate(loads):
            for i, k in enumerate(stops):
                _add(aboard[: 1 << i], cargo.load[t, k, r], aboard[1 << i : 2 << i])
        fares[:] = np.inf
        for v in range(len(fleet.price)):
            _offer(loads, cargo.capacity[v], fleet.price[v], fares)
        routes, tried = best_split(tours, fares, loads[0], fleet, periods)
        steps += tried + (3 + len(vehicles)) * full // 2
        for mask in routes:
            length += tours[mask] / periods if fares[mask] < np.inf else np.inf
            for v in range(len(vehicles)):
                if fleet.price[v] == fares[mask] and (loads[:, mask] <= cargo.capacity[v]).all():
                    vehicles[v] += 1 / periods
                    break
    return vehicles, length, STEP * steps + 1e-5


@inlined
def _add(before: Floats, amount: float, after: Floats) -> None:
    for i in range(len(before)):
        after[i] = before[i] + amount


@kernel
def _offer(loads: Floats, capacity: Floats, price: float, fares: Floats) -> None:
    first, last, one, other = loads[0], loads[-1], capacity[0], capacity[-1]
    for mask in range(len(fares)):
        fits = (first[mask] <= one) & (last[mask] <= other) & (price < fares[mask])
        fares[mask] = price if fits else fares[mask]


@kernel
def shortest_tours(arc: Floats, stops: Ints) -> Floats:
    """By mask, the shortest tour. ``paths`` has the best way through each set to each stop."""
    count, sets = len(stops), 1 << len(stops)
    paths, tours = np.empty((count + sets) * LANES), np.zeros(sets)
    paths[: (count + 1) * LANES] = np.inf
    for b in range(count):
        paths[count * LANES + b] = arc[-1, stops[b]]
        for a in range(count):
            paths[a * LANES + b] = arc[stops[a], stops[b]]
    back = arc[:, -1][stops]
    for mask in range(1, sets):
        rest, least, onward = mask, np.inf, repeated(np.inf)
        while rest:
            k, rest = trailing_zeros(rest), rest & rest - 1
            end = paths[np.uint64((count + (mask ^ 1 << k)) * LANES + k)]
            further = plus(load(paths, k * LANES), repeated(end))
            onward = if_less(further, onward, further, onward)
            least = min(least, end + back[np.uint64(k)])
        store(paths, (count + mask) * LANES, onward)
        tours[mask] = least
    return tours


@kernel
def best_split(
    tours: Floats, fares: Floats, aboard: Floats, fleet: Fleet, periods: int
) -> tuple[list[int], int]:
    """One period's best routes as masks, and the steps taken. Costs count for all periods.

    The route of the farthest stop is taken off first. An arc may pass the DC, so no routes through
    what is left are shorter than its tour.
    """
    full, two = len(tours) - 1, 2 * fleet.price.min()
    best, last, parent, steps = tours[full] + fares[full], full, -1, 0
    if fares[full] <= max(two, periods * fleet.steps[1, step_for(fleet.steps, aboard[full])]):
        return [full], steps
    reach, came = np.full(full + 1, np.inf), np.empty(full + 1, np.int32)
    reach[full], came[full] = 0.0, -1
    for rest in range(full, 0, -1):
        if reach[rest] + tours[rest] + two >= best:
            continue
        least = periods * fleet.steps[1, step_for(fleet.steps, aboard[rest])]
        if reach[rest] + tours[rest] + least >= best:
            continue
        farthest = 1
        while 2 * farthest <= rest:
            farthest *= 2
        left = others = rest ^ farthest
        while left:
            here, route = np.uint64(left), np.uint64(rest ^ left)
            cost, steps = reach[rest] + tours[route] + fares[route], steps + 2
            if cost < reach[here]:
                reach[here], came[here] = cost, rest
                if cost + tours[here] + fares[here] < best:
                    best, last, parent = cost + tours[here] + fares[here], left, rest
            left = left - 1 & others
    routes = [last]
    while parent >= 0:
        routes.append(parent ^ last)
        last, parent = parent, came[parent]
    return routes, steps + full
