"""Rounded capacity cuts: a set of retailers is entered by enough routes to carry its load."""

import numpy as np

from instances.core.arrays import Flags, Floats
from subproblems.network.problem import DC, Problem
from subproblems.network.routes import Routes
from subproblems.runtime.compiled import kernel

#: Cuts violated by less than this are not worth a row.
LEAST_VIOLATION = 0.02


def fleet_holds(problem: Problem) -> Floats:
    """[routes, E]: the most that one, two, ... routes of a period can carry."""
    p = problem
    centre = np.full(p.cargo.shape[2], np.inf)
    centre[: p.load.shape[3]] = p.level_capacity[DC][p.level_ok[DC]].max(axis=0)
    each = np.repeat(np.minimum(p.vehicle_capacity, centre), p.vehicle_count, axis=0)
    return np.cumsum(-np.sort(-each, axis=0)[: p.retailers], axis=0)


def routes_needed(holds: Floats, load: Floats) -> Floats:
    """The fewest routes that carry each of these loads [sets, E]; at least one."""
    short = [np.searchsorted(holds[:, r], load[:, r]) for r in range(holds.shape[1])]
    return np.max(short, axis=0) + 1.0


@kernel
def arc_flows(routes: Routes, weights: Floats, period: int, retailers: int) -> Floats:
    """How much each arc is driven in a period, with every site as vertex K."""
    flow = np.zeros((retailers + 1, retailers + 1))
    start, stops = routes.start, routes.stops
    for r in range(len(weights)):
        if routes.period[r] == period:
            before = retailers
            for e in range(start[r], start[r + 1]):
                flow[before, stops[e]] += weights[r]
                before = stops[e]
            flow[before, retailers] += weights[r]
    return flow


def separate_capacity(
    problem: Problem, period: int, flow: Floats, holds: Floats, wanted: int
) -> tuple[Flags, Floats]:
    """The most violated sets [cuts, K], and the routes that each needs.

    Candidates are the components of the support graph, which networkx finds, and the sets met
    while growing a set from each retailer along the heaviest flows.
    """
    from subproblems.separation.subtours import components  # networkx is slow to import

    size, load = problem.retailers, problem.cargo[period]
    both = flow + flow.T
    parts = components(both[:size, :size])
    sets = np.zeros((len(parts), size), dtype=bool)
    for row, part in zip(sets, parts, strict=True):
        row[part] = True
    sets = np.vstack([sets, _grown_sets(both, load, holds)])
    sets = sets[list({row.tobytes(): i for i, row in enumerate(sets) if row.any()}.values())]
    needed = routes_needed(holds, sets @ load)
    entered = sets @ flow[:, :size].sum(axis=0) - ((sets @ flow[:size, :size]) * sets).sum(axis=1)
    violation = needed - entered
    order = np.argsort(-violation + 1e-4 * sets.sum(axis=1), kind="stable")
    chosen: list[int] = []
    for i in order[violation[order] > LEAST_VIOLATION].tolist():
        different = (sets[chosen] ^ sets[i]).sum(axis=1) > 0.15 * sets[i].sum()
        if len(chosen) < wanted and different.all():
            chosen.append(i)
    return sets[chosen], needed[chosen]


@kernel
def _grown_sets(both: Floats, load: Floats, holds: Floats) -> Flags:
    """Per seed, the first violated set's best extension, and the most violated set of all."""
    size = len(load)
    sets = np.zeros((2 * size, size), np.bool_)
    degree = both.sum(axis=1)
    order = np.empty(size, np.int64)
    for seed in range(size):
        if degree[seed] < 0.5:
            continue
        pull, total = np.zeros(size), np.zeros(load.shape[1])
        entered, needed, k = 0.0, 1, seed
        best, best_size, first_needed, first_size = LEAST_VIOLATION, 0, -1, 0
        for count in range(1, size + 1):
            order[count - 1] = k
            entered += 0.5 * degree[k] - pull[k]
            pull[k] = -np.inf
            for r in range(len(total)):
                total[r] += load[k, r]
                while needed <= len(holds) and holds[needed - 1, r] < total[r]:
                    needed += 1
            if needed - entered > best:
                best, best_size = needed - entered, count
                if first_needed in (-1, needed):
                    first_needed, first_size = needed, count
            added, k, strongest = k, -1, 1e-9
            for other in range(size):
                pull[other] += both[added, other]
                if pull[other] > strongest:
                    k, strongest = other, pull[other]
            if k < 0:
                break
        for n in range(best_size):
            sets[2 * seed, order[n]] = True
            sets[2 * seed + 1, order[n]] = n < first_size
    return sets
