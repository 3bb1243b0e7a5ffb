"""Join paths from both ends into routes: the best ones, or all arcs that good ones use."""

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.routing.completion import room
from subproblems.routing.graph import Bits, Graph, price_of, recalled, successors
from subproblems.routing.labelling import Labels
from subproblems.runtime.compiled import inlined, kernel


@inlined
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


@inlined
def heaviest_ending(graph: Graph, back: Labels, load: float, left: int, i: int, j: int) -> int:
    """The heaviest run at j that may follow a path at i, with this load and room; or -1."""
    usage = graph.ranges.usage
    if usage.size:
        load += usage[i, j, 0]
        left = room(graph.most[0], load, graph.bucket) if load <= graph.most[0] else -1
    return int(back.last_run[j, left]) if left >= 0 else -1


@kernel
def best_ending(
    graph: Graph,
    back: Labels,
    run: int,
    used: Floats,
    odd: Bits,
    label: int,
    arc: tuple[int, int],
    memory: np.uint64,
    below: float,
    any_will_do: bool,
) -> tuple[float, int, int]:
    """The cost, label and vehicle of the cheapest ending in ``run`` or lighter that suits a path.

    The label is -1 if none costs less than ``below``.
    """
    vehicle = graph.vehicle_cost.min()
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
            v = best_vehicle(graph, used, label, arc[0], arc[1], back.used, other)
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
    arc, demand, depot = graph.cost, graph.demand, len(graph.cost) - 1
    (near, position), usage, low = graph.memory, graph.ranges.usage, graph.ranges.low
    start, heads = successors(arc)
    vehicle = graph.vehicle_cost.min()
    front_key, back_key = _set_keys(front), _set_keys(back)
    value, found = np.full(wanted, threshold), np.full((wanted, 4), -1, np.int64)
    worst = 0
    for label in range(0 if usage.size else 1, len(front.vertex)):  # a first arc may pass the reach
        i, load, below = front.vertex[label], front.used[label, 0], value[worst]
        ending, v = -1, -1
        total = front.cost[label] + arc[i, depot]
        if graph.slope.size:
            total += graph.slope[i, depot] * front.weight[label]
        if total + vehicle < below:
            v = best_vehicle(graph, front.used, label, i, depot, back.used, 0)
            if v >= 0 and total + graph.vehicle_cost[v] < below:
                below, ending = total + graph.vehicle_cost[v], 0
        left = room(graph.most[0], load, graph.bucket)
        for e in range(start[i], start[i + 1] if reach < np.inf else 0):
            j = heads[e]
            run, total = (
                heaviest_ending(graph, back, load, left, i, j),
                front.cost[label] + arc[i, j],
            )
            middle = (
                max(load + usage[i, j, 0], low[j, 0]) if usage.size else load + 0.5 * demand[j, 0]
            )
            if run < 0 or middle <= reach:
                continue
            if total + back.run_least[run] + vehicle < below:
                memory = recalled(front.seen[label], i, j, near, position)
                rest, other, w = best_ending(
                    graph,
                    back,
                    run,
                    front.used,
                    front.odd,
                    label,
                    (i, j),
                    memory,
                    below - total,
                    False,
                )
                if other >= 0:
                    below, ending, v = total + rest, other, w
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


@kernel
def useful_arcs(graph: Graph, front: Labels, back: Labels, threshold: float) -> Flags:
    """The arcs of routes below ``threshold``, given all such routes' labels in both directions."""
    arc, depot = graph.cost, len(graph.cost) - 1
    near, position = graph.memory
    start, heads = successors(arc)
    vehicle = graph.vehicle_cost.min()
    useful = np.zeros(arc.shape, np.bool_)
    for label in range(len(front.vertex)):
        i, load = front.vertex[label], front.used[label, 0]
        useful[i, depot] |= front.cost[label] + arc[i, depot] + vehicle < threshold
        left = room(graph.most[0], load, graph.bucket)
        for e in range(start[i], start[i + 1]):
            j = heads[e]
            run = heaviest_ending(graph, back, load, left, i, j)
            below = threshold - front.cost[label] - arc[i, j]
            if not useful[i, j] and run >= 0 and back.run_least[run] + vehicle < below:
                memory = recalled(front.seen[label], i, j, near, position)
                ending = best_ending(
                    graph, back, run, front.used, front.odd, label, (i, j), memory, below, True
                )
                useful[i, j] = ending[1] >= 0
    return useful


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
