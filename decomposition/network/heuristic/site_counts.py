"""Sets of sites for the screening to start from and to breed, where their number is limited."""

import numpy as np

from decomposition.network.heuristic.guide import guide_for
from instances.core.arrays import Flags, Ints
from subproblems.network.problem import DC, Problem
from subproblems.network.rules import level_costs, required

#: The most sets that one search for covers gives.
COVERS = 16


def first_sets(p: Problem) -> Flags:
    """Two sets of ``max_sites``: a greedy one by the estimates, and that of the largest sites."""
    guide = guide_for(p)
    cost, opening = guide.affinity[DC], level_costs(p).min(axis=1) + guide.overhead
    room = np.where(p.level_ok[DC], p.level_capacity[DC, :, :, 0], -1.0).max(axis=1)
    greedy, largest = sets = np.tile(required(p), (2, 1))
    for _ in range(p.max_sites - int(greedy.sum())):
        paid = cost[greedy].min(axis=0, initial=np.inf)
        total = opening + np.minimum(cost, paid).sum(axis=1)
        greedy[np.where(greedy, np.inf, total).argmin()] = True
        largest[np.where(largest, -np.inf, room).argmax()] = True
    return sets


def within_limits(p: Problem, sets: Flags, order: Ints) -> Flags:
    """Add the first sites in each set's ``order``, or drop the last, to a legal number."""
    able = guide_for(p).possible[order]
    held = np.take_along_axis(sets | required(p), order, axis=1) & able
    lacking = p.min_sites - held.sum(axis=1, keepdims=True)
    held |= able & ((able & ~held).cumsum(axis=1) <= lacking)
    np.put_along_axis(sets, order, held & (held.cumsum(axis=1) <= p.max_sites), axis=1)
    return sets


def covers(p: Problem, start: Flags, effort: int, random: np.random.Generator) -> tuple[Flags, int]:
    """Sets of the size of ``start`` that reach every retailer, and the steps taken.

    Each swap opens a site for a retailer that is left out, and closes the one least missed. Those
    left out gain weight, which leads away from local optima.
    """
    guide, sites, found = guide_for(p), start.copy(), list[Flags]()
    reach, fixed = (guide.reach & guide.possible[:, None]).astype(float), required(p)
    weight, served, cost = np.ones(p.retailers), sites @ reach, 15_000 + reach.size // 4
    spent, closed = 0, -1
    while spent < effort and len(found) < COVERS and (sites & ~fixed).any():
        spent += cost
        if len(out := np.flatnonzero(served == 0)):
            weight[out] += 1
            able = reach[:, random.choice(out)] > 0
            if closed >= 0 and able.sum() > 1:
                able[closed] = False
            gain = np.where(able, reach[:, out] @ weight[out] + random.random(p.sites), -1.0)
        else:
            found.append(sites.copy())
            gain = np.where(guide.possible & ~sites, random.random(p.sites), -1.0)
        if gain[opened := int(gain.argmax())] < 0:
            break
        served += reach[opened]
        loss = reach @ (weight * (served == 1)) + random.random(p.sites)
        closed = int(np.where(sites & ~fixed, loss, np.inf).argmin())
        served -= reach[closed]
        sites[opened], sites[closed] = True, False
    return np.array(found, dtype=bool).reshape(-1, p.sites), spent
