"""Bucket labelling for ng-routes with subset-row penalties."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Floats, Ints
from subproblems.routing.completion import Completions, room
from subproblems.routing.graph import Bits, Graph, advance, price_of, recalled, successors
from subproblems.runtime.compiled import inlined, internal, kernel, reference

#: Candidates that may wait for their bucket, per label allowed.
WAITING_PER_LABEL = 6


class Labels(NamedTuple):
    """Paths from the site that no other dominates; label 0 is the empty path.

    A vertex's labels lie in runs of one bucket each, sorted by cost. Its runs are chained from the
    heaviest to the lightest.
    """

    vertex: Ints
    parent: Ints
    cost: Floats
    weight: Floats
    used: Floats  # [labels, resources]
    seen: Bits
    odd: Bits  # [labels, words], the cuts with an unpaid visit
    run_span: Ints  # [runs, 3]: first label, end, the next lighter run or -1
    run_least: Floats  # the least cost in this run and all lighter ones
    last_run: Ints  # [K + 1, buckets], the heaviest run in or below a bucket, or -1
    complete: bool  # False if the limit or the stop flag cut the search short
    work: int


class _Search(NamedTuple):
    """One search's rules, and its candidates, which wait in a linked list per bucket of load."""

    reach: float
    threshold: float
    exact: bool
    start: Ints  # of each vertex's successors in ``heads``
    heads: Ints
    top: Ints  # [K + 1], the heaviest run so far, or -1
    waiting: NDArray[np.int32]  # [places, 3]: a label, the vertex that it goes to, the next place
    waiting_cost: Floats
    first_waiting: Ints  # [buckets]
    batch: NDArray[np.int32]  # the places of the bucket in hand
    batch_ends: Ints  # [K + 1], of each vertex's part of them
    counts: Ints  # indexed by the names below


#: The first of the freed places or -1, and the numbers of places ever taken, runs and steps.
_FREE, _TAKEN, _RUNS, _WORK = range(4)


@kernel
def grow(
    graph: Graph,
    rest: Completions,
    reach: float,
    threshold: float,
    exact: bool,
    limit: int,
    stop: Ints,
) -> Labels:
    """Label every path that may begin a route below ``threshold``, as far as load ``reach``.

    A path's last stop counts half towards ``reach``, so every route splits at an arc into two
    paths within half its capacity. Without ``exact`` dominance is a heuristic.
    """
    size, buckets, places = len(graph.cost), rest.best.shape[1], WAITING_PER_LABEL * limit
    vertex, parent = np.empty(limit, np.int64), np.empty(limit, np.int64)
    cost, weight, used = np.empty(limit), np.empty(limit), np.empty((limit, len(graph.most)))
    seen = np.empty(limit, np.uint64)
    odd = np.empty((limit, graph.penalties.member.shape[1]), np.uint64)
    vertex[0], parent[0], cost[0], weight[0], seen[0] = size - 1, -1, 0.0, 0.0, 0
    used[0], odd[0] = 0.0, 0
    runs = np.empty((limit, 3), np.int64), np.empty(limit), np.full((size, buckets), -1)
    arrays = (parent, cost, weight, used, seen, odd, *runs)
    waiting = np.empty((places, 3), np.int32), np.empty(places), np.full(buckets, -1)
    batch = np.empty(places, np.int32), np.empty(size, np.int64)
    (start, heads), top, counts = successors(graph.cost), np.full(size, -1), np.array((-1, 0, 0, 0))
    search = _Search(reach, threshold, exact, start, heads, top, *waiting, *batch, counts)
    count, complete = _fill_buckets(graph, rest, Labels(vertex, *arrays, False, 0), search, stop)
    return Labels(vertex[:count], *arrays, complete, search.counts[_WORK])


@kernel
def _fill_buckets(
    graph: Graph, rest: Completions, labels: Labels, search: _Search, stop: Ints
) -> tuple[int, bool]:
    """From the lightest bucket up, keep the candidates that no label dominates, and extend them.

    Returns the number of labels, and whether the search is complete.
    """
    shared = reference(graph), reference(labels), reference(search)
    count, complete = 1, _extend(*shared, reference(rest), 0, 1)
    for bucket in range(len(search.first_waiting)):
        while complete and search.first_waiting[bucket] >= 0:
            first = count
            for n in range(_take_bucket(shared[2], bucket)):
                if count == len(labels.vertex) or stop[0]:
                    return count, False
                if _write_label(*shared, search.batch[n], count) and not _dominated(*shared, count):
                    _join_run(*shared[1:], count, first)
                    count += 1
            complete = _extend(*shared, reference(rest), first, count)
        for j in range(len(search.top)):
            labels.last_run[j, bucket] = search.top[j]
    return count, complete


@internal
def _extend(
    graph: Graph, labels: Labels, search: _Search, rest: Completions, first: int, end: int
) -> bool:
    """Queue these labels' feasible extensions. Returns whether there was room for all.

    An extension is dropped if even the bound on its completion takes it to the threshold.
    """
    arc, slope, demand, most = graph.cost, graph.slope, graph.demand, graph.most
    position, (member, _, price) = graph.memory.position, graph.penalties
    best, heads, threshold, reach = rest.best, search.heads, search.threshold, search.reach
    usage, low, high = graph.ranges.usage, graph.ranges.low, graph.ranges.high
    complete = True
    for label in range(first, end):
        i, cost, loaded = labels.vertex[label], labels.cost[label], labels.used[label, 0]
        search.counts[_WORK] += search.start[i + 1] - search.start[i]
        for e in range(search.start[i], search.start[i + 1]):
            j = heads[e]
            load, total = loaded + demand[j, 0], cost + arc[i, j]
            if usage.size:
                load = max(load + usage[i, j, 0], low[j, 0])
                if load > high[j, 0]:
                    continue
            if load > most[0] or load - 0.5 * demand[j, 0] > reach:
                continue
            if slope.size:
                total += slope[i, j] * labels.weight[label]
            left = room(most[0], load, graph.bucket)
            if total + best[j, left] >= threshold:
                continue
            if position[i, j] >= 0 and (labels.seen[label] >> np.uint64(position[i, j])) & 1:
                continue
            fits = True
            for r in range(1, len(most)):
                if usage.size:
                    fits &= labels.used[label, r] + usage[i, j, r] <= high[j, r]
                else:
                    fits &= labels.used[label, r] + demand[j, r] <= most[r]
            for w in range(member.shape[1]):
                total += price_of(labels.odd[label, w] & member[j, w], w, price)
            no_return = rest.first_step[j, left] == i and position[j, i] >= 0
            if not fits or total + (rest.second if no_return else best)[j, left] >= threshold:
                continue
            if search.exact or search.top[j] < 0 or total < labels.run_least[search.top[j]]:
                complete &= _queue(search, int(load / graph.bucket), label, j, total)
    return complete


@internal
def _queue(search: _Search, bucket: int, label: int, j: int, cost: float) -> bool:
    """Put a candidate in a freed place, or else a new one. Returns whether there was one."""
    waiting, counts, place = search.waiting, search.counts, search.counts[_FREE]
    if place >= 0:
        counts[_FREE] = waiting[place, 2]
    elif counts[_TAKEN] < len(waiting):
        place, counts[_TAKEN] = counts[_TAKEN], counts[_TAKEN] + 1
    else:
        return False
    bucket = min(bucket, len(search.first_waiting) - 1)
    waiting[place, 0], waiting[place, 1], waiting[place, 2] = label, j, search.first_waiting[bucket]
    search.waiting_cost[place], search.first_waiting[bucket] = cost, place
    return True


@internal
def _write_label(graph: Graph, labels: Labels, search: _Search, place: int, new: int) -> bool:
    """Make a candidate a label, and free its place. Returns whether it is feasible."""
    (near, position), (member, kept, _) = graph.memory, graph.penalties
    label, j = search.waiting[place, 0], search.waiting[place, 1]
    search.waiting[place, 2], search.counts[_FREE] = search.counts[_FREE], place
    labels.vertex[new], labels.parent[new], labels.cost[new] = j, label, search.waiting_cost[place]
    labels.weight[new] = labels.weight[label] + graph.weight[j]
    remembered = recalled(labels.seen[label], labels.vertex[label], j, near, position)
    labels.seen[new] = remembered | np.uint64(1)
    for w in range(member.shape[1]):
        labels.odd[new, w] = (labels.odd[label, w] & kept[j, w]) ^ member[j, w]
    if graph.ranges.usage.size:
        return advance(graph, labels.used, label, new, labels.vertex[label], j)
    for r in range(len(graph.most)):
        labels.used[new, r] = labels.used[label, r] + graph.demand[j, r]
    return True


@internal
def _dominated(graph: Graph, labels: Labels, search: _Search, new: int) -> bool:
    """Whether another label at its vertex has used no more, remembers no more, and costs no more.

    The other's cost includes the penalties that it alone may still pay. Every completion of the
    new label then suits the other as well, whatever the distances. The other may also remember
    what the new label can no longer reach. The heuristic compares only cost and bucket.
    """
    cost, seen, odd, used = labels.cost, labels.seen, labels.odd, labels.used
    j, near, hop = labels.vertex[new], graph.memory.near, graph.ranges.hop
    run, dominated, compared, ahead = search.top[j], False, 0, ~seen[new]
    for place in range(near.shape[1] if hop.size and search.exact else 0):
        k = near[j, place]
        if k >= 0 and used[new, 0] + hop[j, k] > graph.ranges.high[k, 0]:
            ahead &= ~(np.uint64(1) << np.uint64(place))
    while run >= 0 and labels.run_least[run] <= cost[new] and not dominated:
        dominated = not search.exact
        for other in range(labels.run_span[run, 0], labels.run_span[run, 1]):
            margin = cost[new] - cost[other]
            if margin < 0 or dominated:
                break
            compared += 1
            if seen[other] & ahead:
                continue
            for w in range(odd.shape[1]):
                margin -= price_of(odd[other, w] & ~odd[new, w], w, graph.penalties.price)
            dominated = margin >= 0
            dominated &= graph.slope.size == 0 or labels.weight[other] <= labels.weight[new]
            for r in range(used.shape[1]):
                dominated &= used[other, r] <= used[new, r]
        run = labels.run_span[run, 2]
    search.counts[_WORK] += compared
    return dominated


@internal
def _join_run(labels: Labels, search: _Search, new: int, first: int) -> None:
    """Add a label to its vertex's run among the labels from ``first`` on, or begin that run."""
    j, cost = labels.vertex[new], labels.cost[new]
    if new == first or labels.vertex[new - 1] != j:
        run, lighter = search.counts[_RUNS], search.top[j]
        labels.run_span[run, 0], labels.run_span[run, 2] = new, lighter
        labels.run_least[run] = cost if lighter < 0 else min(cost, labels.run_least[lighter])
        search.top[j], search.counts[_RUNS] = run, run + 1
    labels.run_span[search.top[j], 1] = new + 1


@internal
def _take_bucket(search: _Search, bucket: int) -> int:
    """Move a bucket's places to ``batch``, by vertex and then by cost. Returns their number."""
    waiting, batch, ends = search.waiting, search.batch, search.batch_ends
    size, place = 0, search.first_waiting[bucket]
    ends[:] = 0
    while place >= 0:
        ends[waiting[place, 1] + 1] += 1
        size, place = size + 1, waiting[place, 2]
    for j in range(1, len(ends)):
        ends[j] += ends[j - 1]
    place, search.first_waiting[bucket] = search.first_waiting[bucket], -1
    while place >= 0:
        batch[ends[waiting[place, 1]]] = place
        ends[waiting[place, 1]] += 1
        place = waiting[place, 2]
    for j in range(len(ends) - 1):
        _shell_sort(batch, ends[j - 1] if j else 0, ends[j], search.waiting_cost)
    search.counts[_WORK] += 30 * size
    return size


@inlined
def _shell_sort(places: NDArray[np.int32], first: int, end: int, cost: Floats) -> None:
    """Most groups are short, which suits this sort."""
    stride = 1
    while stride < (end - first) // 4:
        stride = 3 * stride + 1
    while stride:
        for n in range(first + stride, end):
            place, at = places[n], n
            while at - stride >= first and cost[places[at - stride]] > cost[place]:
                places[at] = places[at - stride]
                at -= stride
            places[at] = place
        stride //= 3
