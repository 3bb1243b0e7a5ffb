"""Minimum cuts in compiled code, for searches that ask very often."""

import numpy as np

from instances.core.arrays import Flags, Floats
from subproblems.runtime.compiled import kernel

#: An edge with no more room than this is full.
TINY = 1e-9


@kernel
def source_side(room: Floats, source: int, first: int, last: int, enough: float) -> Flags:
    """The source's side of a cut that weighs less than ``enough``; else nothing.

    The sinks are ``range(first, last)``.
    Flow is sent along shortest paths (Edmonds and Karp), which uses up ``room``.
    """
    count = len(room)
    queue, parent = np.empty(count, np.int64), np.empty(count, np.int64)
    while enough > TINY:
        parent[:] = -1
        parent[source], queue[0], head, tail, end = source, source, 0, 1, -1
        while head < tail and end < 0:
            i = queue[head]
            head += 1
            for j in range(count):
                if room[i, j] > TINY and parent[j] < 0:
                    parent[j], queue[tail] = i, j
                    tail += 1
                    if first <= j < last:
                        end = j
                        break
        if end < 0:
            return parent >= 0
        amount, j = enough, end
        while j != source:
            amount, j = min(amount, room[parent[j], j]), parent[j]
        enough, j = enough - amount, end
        while j != source:
            room[parent[j], j] -= amount
            room[j, parent[j]] += amount
            j = parent[j]
    return np.zeros(count, np.bool_)
