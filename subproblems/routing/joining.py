"""Join paths from both ends into routes: the best ones, or all arcs that good ones use."""

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.routing.completion import room
from subproblems.routing.graph import Bits, Graph, price_of, recalled, successors
from subproblems.routing.labelling import Labels
from subproblems.runtime.compiled import inlined, internal, kernel, reference


@internal
def best_vehicle(graph: Graph, used: Floats, a: int, i: int, j: int, other: Floats, b: int) -> int:
    """The cheapest vehicle for ``used[a]``, the arc from i to j and ``other[b]``; or -1."""
    capacity, vehicle_cost, usage = graph.capacity, graph.vehicle_cost, graph.ranges.usage
    clock, elapsed, best = graph.ranges.clock, graph.ranges.elapsed, -1
    for v in range(len(vehicle_cost)):
        fits = best < 0 or vehicle_cost[v] < vehicle_cost[best]
        for r in range(capacity.shape[1]):
            between = usage[i, j, r] if usage.size else 0.0
            fits &= used[a, r] + between + other[b, r] <= capacity[v, r]
        if fits:
            best = v
    if clock >= 0:  # the earliest return, and the same for the reversed route
        there = max(used[a, clock] + usage[i, j, clock] + other[b, elapsed], other[b, -1])
        back = max(other[b, clock] + usage[i, j, clock] + used[a, elapsed], used[a, -1])
        if there + back > graph.most[clock] + graph.most[elapsed]:
            best = -1
    return best


@internal
def heaviest_ending(graph: Graph, back: Labels, load: float, left: int, i: int, j: int) -> int:
    """The heaviest run at j that may follow a path at i, with this load and room; or -1."""
    usage = graph.ranges.usage
    if usage.size:
        load += usage[i, j, 0]
        left = room(graph.most[0], load, graph.bucket) if load <= graph.most[0] else -1
    return int(back.last_run[j, left]) if left >= 0 else -1


@internal
def best_ending(
    graph: Graph,
    back: Labels,
    run: int,
    used: Floats,
    odd: Bits,
    path: tuple[int, int, int, np.uint64],
    vehicle: float,
    below: float,
    any_will_do: bool,
) -> tuple[float, int, int]:
    """The cost, label and vehicle of the cheapest ending in ``run`` or lighter that suits a path.

    The path is a label, the two ends of its next arc, and its memory there. No vehicle costs less
    than ``vehicle``. The label is -1 if none costs less than ``below``.
    """
    label, i, j, memory = path
    found, found_vehicle = -1, -1
    while run >= 0 and back.run_least[run] + vehicle < below:
        for other in range(back.run_span[run, 0], back.run_span[run, 1]):
            total = back.cost[other]
            if total + vehicle >= below:
                break
            if back.seen[other] & memory:
                continue
            for w in range(odd.shape[1]):
                total += price_of(odd[label, w] & back.odd[other, w], w, graph.penalties.price)
            if total + vehicle >= below:
                continue
            v = best_vehicle(graph, used, label, i, j, back.used, other)
            if v >= 0 and total + graph.vehicle_cost[v] < below:
                below, found, found_vehicle = total + graph.vehicle_cost[v], other, v
                if any_will_do:
                    return below, found, found_vehicle
        run = back.run_span[run, 2]
    return below, found, found_vehicle


@kernel
def best_routes(
    graph: Graph, front: Labels, back: Labels, reach: float, threshold: float, wanted: int
) -> tuple[Floats, Ints, Ints, Ints]:
    """Up to ``wanted`` routes below ``threshold``, the cheapest among them, on distinct stops.

    Returns reduced costs, vehicles, and the stops as a ragged array.
    """
    (start, heads), shared = (
        successors(graph.cost),
        (reference(graph), reference(front), reference(back)),
    )
    front_key, back_key = _set_keys(front), _set_keys(back)
    value, found = np.full(wanted, threshold), np.full((wanted, 4), -1, np.int64)
    vehicle, worst = graph.vehicle_cost.min(), 0
    # Where loads grow on arcs, a route's first arc may already pass the reach.
    for label in range(0 if graph.ranges.usage.size else 1, len(front.vertex)):
        below, ending, v = _best_route(*shared, start, heads, label, reach, vehicle, value[worst])
        if ending < 0:
            continue
        key, place = front_key[label] + back_key[ending], worst
        for n in range(wanted):
            if found[n, 3] == key:
                place = n
        if below < value[place]:
            value[place] = below
            found[place, 0], found[place, 1] = label, ending
            found[place, 2], found[place, 3] = v, key
            worst = int(np.argmax(value))
    chosen = np.flatnonzero(found[:, 0] >= 0)
    first = np.zeros(len(chosen) + 1, np.int64)
    for n in range(len(chosen)):
        place = chosen[n]
        stops = depth(front.parent, found[place, 0]) + depth(back.parent, found[place, 1])
        first[n + 1] = first[n] + stops
    path = np.empty(first[-1], np.int64)
    costs, vehicles = np.empty(len(chosen)), np.empty(len(chosen), np.int64)
    for n in range(len(chosen)):
        place = chosen[n]
        costs[n], vehicles[n] = value[place], found[place, 2]
        joint = first[n] + depth(front.parent, found[place, 0])
        trace(front.vertex, front.parent, found[place, 0], path, joint - 1, -1)
        trace(back.vertex, back.parent, found[place, 1], path, joint, 1)
    return costs, vehicles, first, path


@internal
def _best_route(
    graph: Graph,
    front: Labels,
    back: Labels,
    start: Ints,
    heads: Ints,
    label: int,
    reach: float,
    vehicle: float,
    below: float,
) -> tuple[float, int, int]:
    """As ``best_ending``, over the way home and every arc that takes the path beyond ``reach``."""
    arc, demand, usage, low = graph.cost, graph.demand, graph.ranges.usage, graph.ranges.low
    (near, position), used, odd, depot = graph.memory, front.used, front.odd, len(arc) - 1
    i, load, ending, v = front.vertex[label], used[label, 0], -1, -1
    total = front.cost[label] + arc[i, depot]
    if graph.slope.size:
        total += graph.slope[i, depot] * front.weight[label]
    if total + vehicle < below:
        v = best_vehicle(graph, used, label, i, depot, back.used, 0)
        if v >= 0 and total + graph.vehicle_cost[v] < below:
            below, ending = total + graph.vehicle_cost[v], 0
    left = room(graph.most[0], load, graph.bucket)
    for e in range(start[i], start[i + 1] if reach < np.inf else 0):
        j = heads[e]
        middle = max(load + usage[i, j, 0], low[j, 0]) if usage.size else load + 0.5 * demand[j, 0]
        if middle <= reach:
            continue
        run, total = heaviest_ending(graph, back, load, left, i, j), front.cost[label] + arc[i, j]
        if run >= 0 and total + back.run_least[run] + vehicle < below:
            path = label, i, j, recalled(front.seen[label], i, j, near, position)
            rest, other, w = best_ending(
                graph, back, run, used, odd, path, vehicle, below - total, False
            )
            if other >= 0:
                below, ending, v = total + rest, other, w
    return below, ending, v


@kernel
def useful_arcs(graph: Graph, front: Labels, back: Labels, threshold: float) -> Flags:
    """The arcs of routes below ``threshold``, given all such routes' labels in both directions."""
    (start, heads), useful = successors(graph.cost), np.zeros(graph.cost.shape, np.bool_)
    shared = reference(graph), reference(front), reference(back)
    _mark_arcs(*shared, start, heads, graph.vehicle_cost.min(), threshold, useful)
    return useful


@internal
def _mark_arcs(
    graph: Graph,
    front: Labels,
    back: Labels,
    start: Ints,
    heads: Ints,
    vehicle: float,
    threshold: float,
    useful: Flags,
) -> None:
    arc, depot, (near, position) = graph.cost, len(graph.cost) - 1, graph.memory
    for label in range(len(front.vertex)):
        i, load = front.vertex[label], front.used[label, 0]
        useful[i, depot] |= front.cost[label] + arc[i, depot] + vehicle < threshold
        left = room(graph.most[0], load, graph.bucket)
        for e in range(start[i], start[i + 1]):
            j = heads[e]
            run = -1 if useful[i, j] else heaviest_ending(graph, back, load, left, i, j)
            below = threshold - front.cost[label] - arc[i, j]
            if run >= 0 and back.run_least[run] + vehicle < below:
                path = label, i, j, recalled(front.seen[label], i, j, near, position)
                ending = best_ending(
                    graph, back, run, front.used, front.odd, path, vehicle, below, True
                )
                useful[i, j] = ending[1] >= 0


@inlined
def stop_key(vertex: int) -> int:
    """A scrambled 48-bit number per vertex; their sum stands for a set."""
    mixed = (vertex + 1) * 0x2545F4914F6CDD1D
    mixed = (mixed ^ (mixed >> 29)) * 0x1B03738712FAD5C9
    return (mixed ^ (mixed >> 32)) & 0xFFFFFFFFFFFF


@kernel
def _set_keys(labels: Labels) -> Ints:
    keys = np.zeros(len(labels.vertex), np.int64)
    for label in range(1, len(keys)):
        keys[label] = keys[labels.parent[label]] + stop_key(labels.vertex[label])
    return keys


@inlined
def depth(parent: Ints, label: int) -> int:
    """The number of stops on a label's path."""
    stops = 0
    while label > 0:
        stops, label = stops + 1, parent[label]
    return stops


@inlined
def trace(vertex: Ints, parent: Ints, label: int, path: Ints, at: int, step: int) -> None:
    """Write a label's stops into ``path``, last stop first."""
    while label > 0:
        path[at] = vertex[label]
        at, label = at + step, parent[label]
