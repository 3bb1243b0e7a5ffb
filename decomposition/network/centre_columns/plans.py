"""Plans from the master's columns: DC columns that partition the retailers, or nearly.

A depth-first search finds those of least reduced cost, and a cool anneal adds the rest.
"""

from typing import NamedTuple

import numpy as np

from decomposition.network import heuristic
from decomposition.network.centre_columns.columns import reduced_costs
from decomposition.network.centre_columns.generation import Generation
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.heuristic.rounds import LONGEST_ROUND, STEPS_PER_SECOND, short_effort
from decomposition.parallel.workers import Context
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.design import Design, design_value
from subproblems.network.problem import DC
from subproblems.runtime import statistics
from subproblems.runtime.compiled import kernel

#: The search goes through so many columns, for at most so many steps of this many seconds.
COLUMNS, STEPS, STEP = 4000, 30_000_000, 3e-9
#: A retailer that is left out counts as this part of a mean retailer's cost.
LEFT_OUT = 0.2
#: So many partitions are annealed, each for this many times a short anneal, from this temperature.
TRIED, LONGER, COOL = 6, 4, 0.02


class Found(NamedTuple):
    """The best plan of a task."""

    design: Design | None
    work: float


class _Columns(NamedTuple):
    """By rising ``slack``."""

    slack: Floats
    served: Flags  # [n, K]
    bits: Ints  # of the first 63 retailers
    site: Ints
    supplier: Ints
    shipped: Floats  # [n, T]


@statistics.phase("repair")
def find_plan(
    context: Context, parameters: ColumnParameters, generation: Generation, seed: int
) -> Found:
    """The task."""
    model, p, sets = ColumnModel.on(context, parameters), context.problem, generation.sets
    assert generation.solution
    rows = model.rows(duals := generation.solution.duals)
    slack = reduced_costs(model, sets, generation.region, duals)[0]
    slack = (slack - rows.opened[sets.kind, sets.site, :, None]).min(axis=1, initial=np.inf)
    # RCs are left to the anneal, so every other time the DCs keep to the sites that suit both.
    opened = generation.solution.mix.level.sum(axis=2)
    sites = np.argsort(-opened.sum(axis=0), kind="stable")[: round(opened[DC].sum())]
    slack[(sets.kind != DC) | (~np.isin(sets.site, sites) & bool(seed % 2))] = np.inf
    best = np.argsort(slack, axis=None, kind="stable")[: min(COLUMNS, (slack < np.inf).sum())]
    index, supplier = map(np.ascontiguousarray, np.unravel_index(best, slack.shape))
    served = sets.served[index]
    bits = (served[:, :63] << np.arange(min(63, p.retailers))).sum(axis=1)
    costs = slack[index, supplier].clip(0.0)
    columns = _Columns(costs, served, bits, sets.site[index], supplier, sets.shipped[index])
    room = model.rows(model.rhs(generation.region)).supplied
    partitions, steps = _partitions(columns, room, LEFT_OUT * model.scale / p.retailers, p.sites)
    statistics.count(work=(work := STEP * steps + 2e-3))
    effort, designs = min(LONGER * short_effort(p), LONGEST_ROUND), []
    for n, chosen in enumerate(partitions, TRIED * seed):
        site_of, source = generation.solution.mix.rounded(p)
        for i in chosen[chosen >= 0]:
            site_of[DC, served[i]], source[columns.site[i]] = columns.site[i], supplier[i]
        site_of[~np.isin(site_of, site_of[DC])] = -1  # an RC needs a DC
        design = heuristic.repair(p, site_of, source, n, context.deadline, effort, COOL)
        designs += [design] if design else []
        work += effort / STEPS_PER_SECOND * (1 if design else 7)
    return Found(min(designs, key=lambda one: design_value(p, one), default=None), work)


@kernel
def _partitions(columns: _Columns, room: Floats, left_out: float, sites: int) -> tuple[Ints, int]:
    """The ``TRIED`` cheapest packings, as a column or -1 for each site; and the steps taken.

    It takes the open retailer that fewest columns serve, and gives it each of them, and then none.
    """
    slack, served, bits, site, supplier, shipped = columns
    retailers, steps = min(63, served.shape[1]), 0
    order = np.argsort(served[:, :retailers].sum(axis=0), kind="mergesort")
    values, best = np.full(TRIED, np.inf), np.full((TRIED, sites), -1)
    # A state has its cost, its retailers, its columns by site, those that still fit, and the next.
    stack = [(0.0, 0, np.full(sites, -1), np.arange(len(slack)), 0)]
    while stack and steps < STEPS:
        cost, taken, chosen, fitting, at = stack.pop()
        waiting = order[taken >> order & 1 == 0]
        if cost >= values.max() or not len(slack):
            continue
        steps += 100
        if not len(waiting) or not len(fitting):
            cost += left_out * len(waiting)
            place, own = int(values.argmax()), np.where(chosen >= 0, bits[chosen], 0)
            for n in range(TRIED):  # one that differs only in suppliers takes the same place
                place = n if (np.where(best[n] >= 0, bits[best[n]], 0) == own).all() else place
            if cost < values[place]:
                values[place], best[place] = cost, chosen
            continue
        while at < len(fitting) and not bits[fitting[at]] >> waiting[0] & 1:
            at += 1
        gone, grown, left = 1 << waiting[0], chosen.copy(), room.copy()
        if at < len(fitting):
            stack.append((cost, taken, chosen, fitting, at + 1))
            new = fitting[at]
            cost, gone, grown[site[new]] = cost + slack[new], bits[new], new
        else:
            cost += left_out
        for i in grown[grown >= 0]:
            left[supplier[i]] -= shipped[i]
        rest, count, most = np.empty_like(fitting), 0, values.max() - cost
        for i in fitting:
            if slack[i] >= most:
                break
            steps += 1
            if not bits[i] & gone and grown[site[i]] < 0:
                rest[count], fits = i, True
                for t in range(left.shape[1]):
                    fits &= shipped[i, t] <= left[supplier[i], t]
                count += fits
        stack.append((cost, taken | gone, grown, rest[:count], 0))
    return best[np.argsort(values)[: (values < np.inf).sum()]], steps
