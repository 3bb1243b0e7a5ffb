"""List every elementary route whose reduced cost is within the gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Floats, Ints
from subproblems.routing.completion import Completions, room
from subproblems.routing.graph import Bits, Graph, advance, price_of, successors
from subproblems.routing.joining import (
    best_ending,
    best_vehicle,
    depth,
    heaviest_ending,
    stop_key,
    trace,
)
from subproblems.routing.labelling import Labels
from subproblems.runtime.compiled import inlined, internal, kernel, reference


class Listing(NamedTuple):
    """One route per set of stops. ``reduced`` leaves out the vehicle's own cost."""

    complete: bool
    labels: int
    reduced: Floats
    used: Floats
    start: Ints
    stops: Ints


@kernel
def list_routes(
    graph: Graph,
    value: Floats,
    rest: Completions,
    back: Labels,
    threshold: float,
    limit: int,
    stop: Ints,
) -> Listing:
    """For each set of stops with a route below ``threshold``, the order of least ``value``.

    Paths over the same stops to the same vertex are merged. The merged path keeps the order of
    least value and, separately, the least reduced cost, so an optimal plan loses none of its
    routes as long as ``value`` has no ties. Where resources depend on the order, two paths are
    merged only if the one of less value has used no more. Cuts are paid with full memory, which is
    valid for elementary routes and depends on the set alone. ``back`` holds the opposite labels of
    all routes below the threshold; with load-dependent costs only ``rest`` prunes.
    """
    arc, slope, demand, most = graph.cost, graph.slope, graph.demand, graph.most
    near, (member, _, price) = graph.memory.near, graph.penalties
    depot, resources, words = len(arc) - 1, len(most), member.shape[1]
    (start, heads), usage = successors(arc), graph.ranges.usage
    vehicle, shared, endings = graph.vehicle_cost.min(), reference(graph), reference(back)

    vertex, parent = np.empty(limit, np.int64), np.empty(limit, np.int64)
    key, visited = np.empty(limit, np.int64), np.empty((limit, depot // 64 + 1), np.uint64)
    reduced, worth, weight = np.empty(limit), np.empty(limit), np.empty(limit)
    used, odd = np.empty((limit, resources)), np.empty((limit, words), np.uint64)
    vertex[0], parent[0], key[0], reduced[0], worth[0], weight[0] = depot, -1, 0, 0.0, 0.0, 0.0
    visited[0], used[0], odd[0] = 0, 0.0, 0
    table, rival = np.zeros(2 * limit, np.int32), np.empty(limit, np.int32)

    count, label, complete = 1, 0, True
    while label < count and complete:  # by number of stops, so merging ends before extending
        i = vertex[label]
        left = room(most[0], used[label, 0], graph.bucket)
        for e in range(start[i], start[i + 1]):
            j = heads[e]
            fits = not _has(visited, label, j)
            if usage.size:
                fits &= advance(shared, used, label, count, i, j)
            for r in range(0 if usage.size else resources):
                used[count, r] = used[label, r] + demand[j, r]
                fits &= used[count, r] <= most[r]
            if not fits:
                continue
            carrying = slope[i, j] * weight[label] if slope.size else 0.0
            total = reduced[label] + arc[i, j] + carrying
            if total + rest.best[j, room(most[0], used[count, 0], graph.bucket)] >= threshold:
                continue
            if slope.size == 0:
                run = heaviest_ending(shared, endings, used[label, 0], left, i, j)
                below = threshold - total
                if run < 0 or back.run_least[run] + vehicle >= below:
                    continue
                memory = np.uint64(0)
                for place in range(near.shape[1]):
                    if near[j, place] >= 0 and _has(visited, label, near[j, place]):
                        memory |= np.uint64(1) << np.uint64(place)
                path = label, i, j, memory
                if best_ending(shared, endings, run, used, odd, path, vehicle, below, True)[1] < 0:
                    continue
            for w in range(words):
                total += price_of(odd[label, w] & member[j, w], w, price)
                odd[count, w] = odd[label, w] ^ member[j, w]
            for w in range(visited.shape[1]):
                visited[count, w] = visited[label, w]
            visited[count, j >> 6] |= np.uint64(1) << np.uint64(j & 63)
            vertex[count], key[count] = j, key[label] + stop_key(j)
            worth[count] = offered = worth[label] + value[i, j] + carrying
            twin = _twin(table, key, vertex, visited, count)
            if usage.size:
                twin = _comparable(twin, count, rival, worth, used)
            if twin == count:
                reduced[twin], worth[twin] = np.inf, np.inf
                weight[twin] = weight[label] + graph.weight[j]
                count += 1
            reduced[twin] = min(reduced[twin], total)
            if offered < worth[twin]:
                worth[twin], parent[twin] = offered, label
            if count == limit or stop[0]:
                complete = False
                break
        label += 1

    # Close every path, and merge those over the same stops into the first of them.
    table[:] = 0
    same_vertex, order = np.zeros(count, np.int64), np.full(count, -1, np.int64)
    for label in range(1, count if complete else 0):
        i = vertex[label]
        carrying = slope[i, depot] * weight[label] if slope.size else 0.0
        reduced[label] += arc[i, depot] + carrying
        worth[label] += value[i, depot] + carrying
        v = best_vehicle(shared, used, label, i, depot, used, 0)
        if v >= 0 and reduced[label] + graph.vehicle_cost[v] < threshold:
            twin = _twin(table, key, same_vertex, visited, label)
            reduced[twin] = min(reduced[twin], reduced[label])
            if twin == label or worth[label] < worth[order[twin]]:
                order[twin] = label
    sets = np.flatnonzero(order >= 0)
    first = np.zeros(len(sets) + 1, np.int64)
    for n in range(len(sets)):
        label = sets[n]
        first[n + 1] = first[n] + depth(parent, label)
    stops = np.empty(first[-1], np.int64)
    set_reduced, set_used = np.empty(len(sets)), np.empty((len(sets), resources))
    for n in range(len(sets)):
        label = sets[n]
        trace(vertex, parent, order[label], stops, first[n + 1] - 1, -1)
        set_reduced[n] = reduced[label]
        for r in range(resources):
            home = usage[vertex[order[label]], depot, r] if usage.size else 0.0
            set_used[n, r] = used[order[label] if usage.size else label, r] + home
    return Listing(complete, count, set_reduced, set_used, first, stops)


@inlined
def _has(visited: Bits, label: int, vertex: int) -> bool:
    return bool((visited[label, vertex >> 6] >> np.uint64(vertex & 63)) & np.uint64(1))


@internal
def _comparable(first: int, new: int, rival: NDArray[np.int32], worth: Floats, used: Floats) -> int:
    """Among the paths chained from ``first``, one that dominates the new path or gives way to it.

    If there is none, the new path joins the chain. Sums in another order may differ by rounding.
    """
    rival[new], other, found = -1, first, -1
    while found < 0:
        better, worse = worth[new] < worth[other], worth[new] >= worth[other]
        for r in range(used.shape[1]):
            better &= used[new, r] <= used[other, r] * (1 + 1e-14)
            worse &= used[other, r] <= used[new, r] * (1 + 1e-14)
        for r in range(used.shape[1] if better else 0):
            used[other, r] = used[new, r]
        if better or worse:
            found = other
        elif rival[other] < 0:
            rival[other] = found = new
        other = rival[other]
    return found


@inlined
def _twin(table: NDArray[np.int32], key: Ints, vertex: Ints, visited: Bits, label: int) -> int:
    """The first label with this one's stops and vertex, which is entered if there is none."""
    slot = (key[label] + 7919 * vertex[label]) % len(table)
    twin = -1
    while twin < 0:
        if table[slot] == 0:
            table[slot] = label
        other = table[slot]
        same = vertex[other] == vertex[label]
        for w in range(visited.shape[1]):
            same &= visited[other, w] == visited[label, w]
        if same:
            twin = other
        slot = (slot + 1) % len(table)
    return twin
