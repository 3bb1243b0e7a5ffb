"""Held and Karp's recursion under windows and limits on arcs.

The cheapest path home through a set may be too long or too late, so each set and first stop keeps
every path that no other matches in value and in each resource. Whatever can be put before the
worse of two such paths can be put before the better, and the loads aboard depend on the set alone.

Under windows, a path that starts at s ends at max(s + duration, earliest end), for any s up to its
latest start. The duration and the earliest end matter only under a limit on the time.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.routing.graph import lowest_bit
from subproblems.runtime import memory
from subproblems.runtime.compiled import kernel

#: A label's last column is its parent's position times this, plus its first stop.
PLACES = 64


class Limits(NamedTuple):
    """Among the stops and then the depot."""

    usage: Floats  # [places, places, A], the layers that can bind
    most: Floats  # [places, A], for a path from there: the limit less the least that gets there
    time: Floats  # [places, places]; empty without windows
    window: Floats  # [places, 2]
    timed: bool  # there are windows, and layer 0 is their time


class Labelled(NamedTuple):
    """The best tours by mask, and the paths behind them."""

    tours: Floats
    labels: Floats
    last: int  # the label that begins the best tour of the last set that has one
    steps: int

    def order(self) -> list[int]:
        """The stops of that tour."""
        order, label = [], self.last
        while label:
            label, stop = divmod(int(self.labels[label, -1]), PLACES)
            order.append(stop)
        return order


def binding_limits(usage: Floats, most: Floats, window: Floats) -> tuple[Flags, Limits | None]:
    """The arcs that a tour can use, and the limits that tours on those can still break, if any.

    ``usage`` is [A, places, places] and ``most`` is [A], as in a ``Problem``.
    """
    usable = np.asarray((usage <= most[:, None, None]).all(axis=0))
    binds = np.where(usable, usage, 0.0).max(axis=2).sum(axis=1) > most
    timed = bool(window.size and most[0] < np.inf)
    binds[0] |= timed
    if not (window.size or binds.any()):
        return usable, None
    arcs = np.where(usable, usage, np.inf)
    reach = arcs[:, -1].copy()
    reach[:, -1] = 0.0
    for _ in range(len(usable) - 2):
        reach = np.minimum(reach, (reach[..., None] + arcs).min(axis=1))
    time, window = np.zeros((0, 0)), window.copy()
    if window.size:
        time, window[:, 0] = usage[0].copy(), np.maximum(window[:, 0], window[-1, 0] + reach[0])
    left = most[binds] - reach[binds].T
    return usable, Limits(usage[binds].transpose(1, 2, 0).copy(), left.copy(), time, window, timed)


def limited_tours(
    cost: Floats, rate: Floats, weight: Floats, limits: Limits, wanted: Flags, stop: Ints
) -> Labelled:
    """The best feasible tour of each wanted set, on the arcs of ``held_karp.Arcs``."""
    layers = limits.most.shape[1]
    labels = np.zeros((1 << 14, 2 + layers + bool(limits.time.size) + limits.timed))
    labels[0, -1] = len(cost) - 1
    if limits.time.size:
        labels[0, 1 + layers : -1] = (-limits.window[-1, 1], limits.window[-1, 0])[
            : 1 + limits.timed
        ]
    tours, start = np.full(len(wanted), np.inf), np.zeros(len(wanted) + 1, dtype=np.int64)
    start[1], state = 1, np.array([1, 0, 0])
    while not _label(cost, rate, weight, limits, wanted, stop, labels, start, tours, state):
        if 3 * labels.nbytes > memory.usable() / 4:
            raise MemoryError("the table of feasible tours does not fit the memory")
        labels, known = np.empty((2 * len(labels), labels.shape[1])), labels
        labels[: len(known)] = known
    return Labelled(tours, labels[: start.max()], int(state[1]), int(state[2]))


@kernel
def _label(
    cost: Floats,
    rate: Floats,
    weight: Floats,
    limits: Limits,
    wanted: Flags,
    stop: Ints,
    labels: Floats,
    start: Ints,
    tours: Floats,
    state: Ints,
) -> bool:
    """Go on from the mask ``state[0]``; False if ``labels`` is full. ``start`` is by mask.

    A label is a value, the use of each layer, the negated latest start, and the earliest end.
    """
    usage, most, time, window, timed = limits
    depot, layers, width = len(cost) - 1, most.shape[1], labels.shape[1] - 1
    for mask in range(state[0], len(wanted)):
        state[0], end, steps = mask, start[mask], 0
        firsts = np.uint64(mask | 1 << depot if wanted[mask] and not stop[0] else 0)
        while firsts:
            i = lowest_bit(firsts)
            firsts &= firsts - np.uint64(1)
            rest, begin = mask & ~(1 << i), end
            aboard = weight[rest] if weight.size else 0.0
            for old in range(start[rest], start[rest + 1] if i < depot else end):
                if end == len(labels):
                    return False
                j, steps = np.int64(labels[old, width]) & (PLACES - 1), steps + 2
                value = labels[end, 0] = labels[old, 0] + cost[i, j] + rate[i, j] * aboard
                good = value < (np.inf if i < depot else tours[mask])
                for a in range(layers):
                    labels[end, 1 + a] = labels[old, 1 + a] + usage[i, j, a]
                if time.size:
                    latest = min(window[i, 1], -labels[old, 1 + layers] - time[i, j])
                    labels[end, 1 + layers] = -latest
                    good &= window[i, 0] <= latest
                    if timed:
                        ends = max(labels[old, 2 + layers], window[i, 0] + labels[end, 1])
                        labels[end, 1] = max(labels[end, 1], ends - latest)
                        labels[end, 2 + layers] = ends
                for a in range(layers):
                    good &= labels[end, 1 + a] <= most[i, a]
                if good and i == depot:
                    tours[mask], state[1] = value, old
                    continue
                labels[end, width], rival = old * PLACES + i, begin
                while good and rival < end:
                    steps, better = steps + 1, True
                    worse = True
                    for n in range(width):
                        worse &= labels[rival, n] <= labels[end, n]
                        better &= labels[end, n] <= labels[rival, n]
                    good = not worse
                    if good and better:
                        for n in range(width + 1):
                            labels[rival, n], labels[end - 1, n] = (
                                labels[end - 1, n],
                                labels[end, n],
                            )
                        end -= 1
                    else:
                        rival += 1
                end += good
        start[mask + 1] = end
        state[2] += steps
    return True
