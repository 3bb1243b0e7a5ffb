"""Cuts on how often routes enter a set of retailers, averaged over the periods.

A capacity cut counts the routes of all DCs, which must be enough for the set's load. A subtour cut
counts those of one DC, which enter a set at least as often as they visit any one retailer in it.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import DC, Problem
from subproblems.runtime import statistics
from subproblems.runtime.compiled import kernel
from subproblems.runtime.simd import Singles
from subproblems.separation.capacity import fleet_holds, routes_needed, separate_capacity

ALL = -1
#: Subtour cuts are sought where a DC visits so often, and are kept if so much violated.
LEAST_VISITS, LEAST_VIOLATION = 0.03, 0.04
#: The most of them for one DC at a time.
MOST_SUBTOURS = 8


class Cuts(NamedTuple):
    """A fixed number of slots. An empty one has no members."""

    member: Flags  # [K, slots]
    site: Ints  # [slots], or ALL
    root: Ints  # [slots], the retailer of a subtour cut
    entries: Floats  # [slots], the mean number of routes that a capacity cut needs; otherwise 0
    short: Floats  # [slots], the running mean of the violation


def no_cuts(retailers: int, slots: int) -> Cuts:
    """Empty slots."""
    member, site = np.zeros((retailers, slots), bool), np.full(slots, ALL)
    return Cuts(member, site, np.zeros(slots, np.int64), np.zeros(slots), np.full(slots, -np.inf))


@kernel
def price_cuts(cuts: Cuts, multipliers: Floats, arcs: Floats, visits: Floats) -> None:
    """A set is entered by its visits less its inner arcs: so arcs pay, and ``visits`` [J, K] save.

    The ``arcs`` [K, K] take only the cuts on all DCs.
    """
    for c in np.flatnonzero(multipliers):
        inside, j = np.flatnonzero(cuts.member[:, c]), cuts.site[c]
        if j != ALL:
            for a in inside:
                visits[j, a] -= multipliers[c] * (a != cuts.root[c])
            continue
        for a in inside:
            visits[:, a] -= multipliers[c]
            for b in inside:
                arcs[a, b] += multipliers[c]


@kernel
def count_entries(cuts: Cuts, j: int, walks: Ints, short: Floats) -> None:
    """Change each cut's shortfall by what the ``walks`` [T, room] of site j do."""
    entered = np.zeros(len(short), np.int32)
    for walk in walks:
        for i in range(1, walk[0]):
            if walk[i] >= 0:
                here, before = cuts.member[walk[i]], cuts.member[max(walk[i - 1], 0)]
                between, k = walk[i - 1] >= 0, walk[i]
                for c in range(len(entered)):
                    entered[c] += here[c] > (before[c] & between)
                    entered[c] -= (cuts.root[c] == k) & (cuts.site[c] != ALL)
    for c in range(len(short)):
        short[c] -= entered[c] / len(walks) * (cuts.site[c] == ALL or cuts.site[c] == j)


@statistics.phase("separation")
def separate(p: Problem, cuts: Cuts, free: Ints, flows: Singles, mass: float) -> None:
    """Put cuts on ``flows / mass`` [J, K + 1, K + 1] in the ``free`` slots, the slackest first."""
    free = free[np.argsort(cuts.short[free], kind="stable")]
    holds, busiest = fleet_holds(p), int(p.load[DC].sum(axis=(1, 2)).argmax())
    total = flows.sum(axis=0, dtype=float) / mass
    sets, _ = separate_capacity(p, busiest, total, holds, 5 + p.retailers // 3)
    needs = np.array([routes_needed(holds, sets @ load) for load in p.cargo])
    entries = (needs * (p.visit @ sets.T)).mean(axis=0)
    found = [(ALL, 0, member, routes) for member, routes in zip(sets, entries, strict=True)]
    for j, flow in enumerate(flows):
        found += [
            (j, root, member, 0.0) for root, member in zip(*_subtours(flow, mass), strict=True)
        ]
    known = {
        (j, root, member.tobytes())
        for j, root, member in zip(*cuts[1:3], cuts.member.T, strict=True)
    }
    found = [cut for cut in found if (*cut[:2], cut[2].tobytes()) not in known]
    for c, (j, root, member, routes) in zip(free, found, strict=False):
        cuts.member[:, c], cuts.site[c], cuts.root[c] = member, j, root
        cuts.entries[c], cuts.short[c] = routes, 0.0
        statistics.count_cuts("capacity" if j == ALL else "subtour", 1)


@kernel
def _subtours(flow: Singles, mass: float) -> tuple[Ints, Flags]:
    """Roots, and sets grown from them along the heaviest flows; the most violated first."""
    visits = flow[:-1].sum(axis=1) / mass
    stops = np.flatnonzero(visits > LEAST_VISITS)
    among = flow[stops][:, stops] / mass
    both, n = among + among.T, len(stops)
    order, sizes, most = np.empty((n, n), np.int64), np.zeros(n, np.int64), np.zeros(n)
    for seed in range(n):
        pull, entered, k = np.zeros(n), 0.0, seed
        for size in range(n):
            order[seed, size], entered = k, entered + visits[stops[k]] - pull[k]
            if visits[stops[seed]] - entered > most[seed]:
                most[seed], sizes[seed] = visits[stops[seed]] - entered, size + 1
            pull[k] = -np.inf
            pull += both[k]
            k = (pull - 0.5 * visits[stops]).argmax()
    roots, sets, count = np.empty(n, np.int64), np.zeros((n, len(visits)), np.bool_), 0
    for seed in np.argsort(-most, kind="mergesort"):
        if most[seed] < LEAST_VIOLATION or count == MOST_SUBTOURS:
            break
        sets[count], roots[count] = False, stops[seed]
        sets[count][stops[order[seed, : sizes[seed]]]] = True
        fresh = True
        for other in range(count):
            fresh &= (sets[other] ^ sets[count]).sum() > 0.3 * sizes[seed]
        count += fresh
    return roots[:count], sets[:count]
