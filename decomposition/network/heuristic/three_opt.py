"""3-opt on one long route. It sees only the costs of arcs; the anneal judges the rest."""

import math

from decomposition.network.heuristic.centres import ZERO
from decomposition.network.heuristic.routes import refresh, reverse, touch
from decomposition.network.heuristic.state import State, below, uniform
from instances.core.arrays import Floats, Ints
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal

#: The most neighbours of a stop that are tried as its new successor.
BREADTH = 40


@internal
def _reconnect(arc: Floats, path: Ints, i: int, j: int, k: int, turn: bool, limit: float) -> bool:
    """Cut ``path`` after three positions and rejoin it, if that adds less than ``limit``.

    The two inner pieces trade places, or, with ``turn``, are also driven backwards.
    """
    i, j, k = min(i, j, k), i + j + k - min(i, j, k) - max(i, j, k), max(i, j, k)
    if i == j or j == k:
        return False
    a, b, c, d, e, f = path[i], path[i + 1], path[j], path[j + 1], path[k], path[k + 1]
    way, least = 0, arc[a, d] + arc[e, b] + arc[c, f]
    if turn:
        others = (
            arc[a, c] + arc[b, e] + arc[d, f],
            arc[a, e] + arc[d, b] + arc[c, f],
            arc[a, d] + arc[e, c] + arc[b, f],
        )
        for n in range(3):
            if others[n] < least:
                way, least = n + 1, others[n]
    now = arc[a, b] + arc[c, d] + arc[e, f]
    if least - now >= limit or abs(least - now) <= 1e-12 * now:
        return False
    if way != 3:
        reverse(path, i + 1, j + 1)
    if way != 2:
        reverse(path, j + 1, k + 1)
    if way != 1:
        reverse(path, i + 1, k + 1)
    return True


@internal
def _try_from(p: Problem, s: State, r: int, i: int, limit: float) -> bool:
    """Make the first move found that cuts after position i, following arcs that gain."""
    arc, path, retailers = p.arc_cost[p.profile[s.vehicle[r]]], s.line, p.visit.shape[1]
    route_of, breadth = s.route_of[r // retailers], min(BREADTH, s.neighbours.shape[1])
    a = path[i]
    for n in range(1, breadth):
        c = s.neighbours[a, n]
        gain = limit + arc[a, path[i + 1]] - arc[a, c]
        if gain <= 0 and p.symmetric:
            break
        if gain <= 0 or route_of[c] != r:
            continue
        for side in range(2 if p.symmetric else 1):
            j = s.position[c] - 1 + side
            loose = path[j + side]
            for m in range(1, breadth if loose < retailers and j != i else 0):
                e = s.neighbours[loose, m]
                s.effort[0] += 2
                if gain + arc[loose, c] - arc[loose, e] <= 0:
                    if p.symmetric:
                        break
                elif route_of[e] == r:
                    for k in range(s.position[e] - 1, s.position[e] + p.symmetric):
                        s.effort[0] += 8
                        if _reconnect(arc, path, i, j, k, p.symmetric, limit):
                            return True
    return False


@internal
def three_opt(p: Problem, s: State, r: int, temperature: float) -> None:
    """Try a 3-opt move from as many random stops as the route has, by the Metropolis rule."""
    touch(s, r)
    size, path, stale = s.size[r], s.line, True
    path[0] = s.stops[r, size]
    for i in range(size + 1):
        path[i + 1] = s.stops[r, i]
    if p.symmetric and uniform(s) < 0.5:
        reverse(path, ZERO + 1, size + 1)
    for _ in range(size):
        if stale:
            for i in range(1, size + 1):
                s.position[path[i]] = i
            s.effort[0] += size // 2
        limit = -temperature * math.log(1.0 - uniform(s))
        stale = _try_from(p, s, r, 1 + below(s, size), limit)
        s.effort[0] += 15
    for i in range(size):
        s.stops[r, i] = path[i + 1]
    refresh(p, s, r, s.vehicle[r])
