"""The cheapest walks from a DC by weight, a block of weights at a time. They include every route.

A walk may return to a stop, but cannot turn straight back between neighbours.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.runtime.compiled import inlined, internal, kernel
from subproblems.runtime.simd import LANES, Singles, if_equal, if_less, load, plus, spread, store

NONE = -1
#: So many stops share one pass over the others.
ABREAST = 4


class Graph(NamedTuple):
    """The arcs into each of n stops."""

    leaving: Singles  # [n], from the DC
    far: Singles  # [n + ABREAST, n], by head and tail; inf between neighbours. Row n is the DC.
    first: Ints  # [n + 1], of each stop's neighbours
    neighbour: Ints
    near: Singles  # the arc from that neighbour


class Walks(NamedTuple):
    """By last stop, and by the most that they weigh."""

    best: Singles  # [n + 1, stride]; in row n, those back at the DC
    before: Singles  # the neighbour that the best comes from, or NONE
    second: Singles  # the best that does not come from that one
    front: Singles  # [n + ABREAST, LANES], room for one block of ``best``
    reached: Singles  # the same, after one more arc


def neighbours(arcs: Floats, nearest: int) -> Flags:
    """Two retailers are neighbours if one is among the other's ``nearest``."""
    others = ~np.eye(len(arcs), dtype=bool)
    rank = np.where(others, arcs + arcs.T, np.inf).argsort(kind="stable").argsort()
    return np.asarray((np.minimum(rank, rank.T) < nearest) & others)


@kernel
def graph_of(stops: Ints, site: Floats, arcs: Floats, close: Flags, scale: float) -> Graph:
    """The ``arcs`` [n, n] among ``stops`` and those from and to the DC [2, K], times ``scale``."""
    n, count = len(stops), 0
    far, leaving = np.full((n + ABREAST, n), np.inf, np.float32), np.empty(n, np.float32)
    first, neighbour = np.zeros(n + 1, np.int64), np.empty(n * n, np.int64)
    near = np.empty(n * n, np.float32)
    for k, head in enumerate(stops):
        leaving[k], far[n, k] = site[0, head] * scale, site[1, head] * scale
        for u, tail in enumerate(stops):
            if close[head, tail]:
                neighbour[count], near[count], count = u, arcs[u, k] * scale, count + 1
            elif u != k:
                far[k, u] = arcs[u, k] * scale
        first[k + 1] = count
    return Graph(leaving, far, first, neighbour, near)


@kernel
def new_walks(stops: int, top: int) -> Walks:
    """Room for walks of weights up to ``top``."""
    tables = np.empty((3, stops + 1, LANES * ((top // LANES + 2) | 1)), np.float32)
    blocks = np.empty((2, stops + ABREAST, LANES), np.float32)
    return Walks(tables[0], tables[1], tables[2], blocks[0], blocks[1])


@internal
def extend(graph: Graph, weight: Ints, visits: Singles, top: int, walks: Walks) -> None:
    """Fill ``walks``. A stop weighs at least a block, so it needs only earlier ones; or else 0."""
    best, before, second = walks.best, walks.before, walks.second
    n, stride, never, nobody = len(weight), best.shape[1], spread(np.inf), spread(NONE)
    for k in range(n):
        for q in range(0, weight[k] if 0 < weight[k] <= top else stride, LANES):
            store(best, k * stride + q, never)
            store(before, k * stride + q, nobody)
    for q in range(0, top + 1, LANES):
        for k in range(n):
            store(walks.front, k * LANES, load(best, k * stride + q))
        _drive_far(graph.far, walks.front, walks.reached)
        store(best, n * stride + q, load(walks.reached, n * LANES))
        for k in range(n):
            if not q < q + weight[k] <= top:
                continue
            one, direct = load(walks.reached, k * LANES), spread(graph.leaving[k])
            one, two, source, here = if_less(direct, one, direct, one), never, nobody, spread(k)
            for e in range(graph.first[k], graph.first[k + 1]):
                u = graph.neighbour[e]
                at = u * stride + q
                cost = if_equal(load(before, at), here, load(second, at), load(best, at))
                cost = plus(cost, spread(graph.near[e]))
                loser, source = if_less(cost, one, one, cost), if_less(cost, one, spread(u), source)
                one, two = if_less(cost, one, cost, one), if_less(loser, two, loser, two)
            to, visit = k * stride + q + weight[k], spread(visits[k])
            store(best, to, plus(one, visit))
            store(before, to, source)
            store(second, to, plus(two, visit))


@inlined
def _drive_far(far: Singles, front: Singles, reached: Singles) -> None:
    for k in range(0, far.shape[1] + 1, ABREAST):
        a = b = c = d = spread(np.inf)
        for u in range(far.shape[1]):
            start = load(front, u * LANES)
            to_a, to_b = plus(start, spread(far[k, u])), plus(start, spread(far[k + 1, u]))
            to_c, to_d = plus(start, spread(far[k + 2, u])), plus(start, spread(far[k + 3, u]))
            a, b = if_less(a, to_a, a, to_a), if_less(b, to_b, b, to_b)
            c, d = if_less(c, to_c, c, to_c), if_less(d, to_d, d, to_d)
        store(reached, k * LANES, a)
        store(reached, (k + 1) * LANES, b)
        store(reached, (k + 2) * LANES, c)
        store(reached, (k + 3) * LANES, d)


@internal
def trace(graph: Graph, weight: Ints, walks: Walks, q: int, stops: Ints) -> int:
    """Write the stops of the best route of weight ``q``, last first, and return their number."""
    n = k = len(weight)
    size, barred = 0, NONE
    while True:
        least, last, close = graph.leaving[k] if k < n else np.inf, NONE, False
        for u in range(n):
            if walks.best[u, q] + graph.far[k, u] < least:
                least, last = walks.best[u, q] + graph.far[k, u], u
        for e in range(graph.first[k], graph.first[min(k + 1, n)]):
            u = graph.neighbour[e]
            cost = walks.second[u, q] if walks.before[u, q] == k else walks.best[u, q]
            if u != barred and cost + graph.near[e] < least:
                least, last, close = cost + graph.near[e], u, True
        if last == NONE:
            return size
        barred = k if close else NONE
        stops[size], size, k, q = last, size + 1, last, q - weight[last]
