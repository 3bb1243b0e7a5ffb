"""Lower bounds on the rest of a route, by which labels are dropped early."""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.routing.graph import Graph, successors
from subproblems.runtime.compiled import inlined, kernel


class Completions(NamedTuple):
    """The least cost from a vertex to the site, vehicle included, with b buckets of room left.

    ``second`` bounds the completions that do not begin by going to ``first_step``.
    """

    best: Floats  # [K + 1, buckets]
    second: Floats
    first_step: Ints
    work: int


@inlined
def room(most: float, load: float, bucket: float) -> int:
    """Whole buckets left, erring upwards."""
    return int((most - load) / bucket + 1e-9)


@kernel
def cheapest_vehicle(graph: Graph, left: int) -> float:
    """The least vehicle cost of a route that has filled all but ``left`` buckets."""
    least = np.inf
    for v in range(len(graph.vehicle_cost)):
        if graph.capacity[v, 0] >= graph.most[0] - (left + 1) * graph.bucket:
            least = min(least, graph.vehicle_cost[v])
    return least


@kernel
def q_paths(graph: Graph) -> Completions:
    """Bounds from paths that may repeat stops, though not at once, with loads rounded down.

    Penalties are left out and weights underestimated, and both only add cost. With a stop lighter
    than a bucket such paths need not end, and there is no bound.
    """
    cost, slope, demand, bucket = graph.cost, graph.slope, graph.demand, graph.bucket
    depot, buckets = len(cost) - 1, room(graph.most[0], 0.0, bucket) + 1
    best = np.full((depot + 1, buckets), -np.inf)
    second = best.copy()
    step = np.full((depot + 1, buckets), -1, dtype=np.int64)
    start, heads = successors(cost)
    if graph.ranges.usage.size:
        return _on_arcs(graph, start, heads, Completions(best, second, step, 0))
    units = np.zeros(depot + 1, dtype=np.int64)
    weight_per_load = np.inf
    for e in range(start[-1]):
        units[heads[e]] = -1
    for j in range(depot):
        if units[j]:
            units[j] = int(demand[j, 0] / bucket)
            if units[j] == 0:
                return Completions(best, second, step, 0)
            weight_per_load = min(weight_per_load, graph.weight[j] / demand[j, 0])
    via, via_other = np.empty(depot), np.empty(depot)
    via_step = np.empty(depot, dtype=np.int64)
    for left in range(buckets):
        vehicle = cheapest_vehicle(graph, left)
        weight = max(0.0, graph.most[0] - (left + 1) * bucket) * min(weight_per_load, 1e9)
        for j in range(depot):
            via[j], via_other[j], via_step[j] = np.inf, np.inf, -1
            if 0 < units[j] <= left:
                after = left - units[j]
                via[j], via_other[j], via_step[j] = best[j, after], second[j, after], step[j, after]
        for i in range(depot):
            first, other, to = cost[i, depot] + vehicle, np.inf, depot
            if slope.size:
                first += slope[i, depot] * weight
            for e in range(start[i], start[i + 1]):
                j = heads[e]
                total = cost[i, j] + (via_other[j] if via_step[j] == i else via[j])
                if slope.size:
                    total += slope[i, j] * weight
                if total < other:
                    if total < first:
                        first, other, to = total, first, j
                    else:
                        other = total
            best[i, left], second[i, left], step[i, left] = first, other, to
    return Completions(best, second, step, start[-1] * buckets // 3)


@kernel
def _on_arcs(graph: Graph, start: Ints, heads: Ints, rest: Completions) -> Completions:
    """``q_paths`` where the load grows on arcs, and has a range at each vertex."""
    cost, bucket, most = graph.cost, graph.bucket, graph.most[0]
    usage, low, high, _, _, _ = graph.ranges
    best, second, step, _ = rest
    depot, work = len(cost) - 1, 0
    units = np.empty(start[depot], np.int64)
    fewest, most_left = np.zeros(depot, np.int64), np.full(depot, -1, np.int64)
    for i in range(depot):
        if low[i, 0] <= min(high[i, 0], most):
            fewest[i] = max(int((most - high[i, 0]) / bucket - 1e-6), 0)
            most_left[i] = room(most, low[i, 0], bucket)
        for e in range(start[i], start[i + 1]):
            units[e] = int(usage[i, heads[e], 0] / bucket)
            if units[e] == 0:
                return rest
    for left in range(best.shape[1]):
        vehicle = cheapest_vehicle(graph, left)
        for i in range(depot):
            if not fewest[i] <= left <= most_left[i]:
                continue
            first, other, to = cost[i, depot] + vehicle, np.inf, depot
            work += start[i + 1] - start[i]
            for e in range(start[i], start[i + 1]):
                j = heads[e]
                after = min(left - units[e], most_left[j])
                if after >= fewest[j]:
                    total = cost[i, j] + (second if step[j, after] == i else best)[j, after]
                    if total < first:
                        first, other, to = total, first, j
                    elif total < other:
                        other = total
            best[i, left], second[i, left], step[i, left] = first, other, to
    return Completions(best, second, step, work // 2)


@kernel
def tightened_by(
    rest: Completions, graph: Graph, last_run: Ints, run_least: Floats, reach: float
) -> Completions:
    """Raise the bounds by the opposite labels, wherever all that can fit are within ``reach``."""
    arc, usage, depot = graph.cost, graph.ranges.usage, len(graph.cost) - 1
    best, second = rest.best.copy(), rest.second.copy()
    start, heads = successors(arc)
    for left in range(min(int(reach / graph.bucket) - 1, best.shape[1])):
        vehicle = cheapest_vehicle(graph, left)
        for i in range(depot):
            least = arc[i, depot]
            for e in range(start[i], start[i + 1]):
                after = left - int(usage[i, heads[e], 0] / graph.bucket) if usage.size else left
                run = last_run[heads[e], after] if after >= 0 else -1
                if run >= 0:
                    least = min(least, arc[i, heads[e]] + run_least[run])
            best[i, left] = max(best[i, left], least + vehicle)
            second[i, left] = max(second[i, left], least + vehicle)
    return Completions(best, second, rest.first_step, rest.work)
