"""Plans from the master's columns: a dive fixes whole DCs, and the heuristic finishes the rest."""

from typing import NamedTuple

import numpy as np

from decomposition.network import heuristic
from decomposition.network.centre_columns.generation import Generation
from decomposition.network.centre_columns.master import Solution
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.heuristic.rounds import LONGEST_ROUND, STEPS_PER_SECOND, short_effort
from decomposition.network.lagrangian.region import tightened
from decomposition.parallel.workers import Context
from subproblems.network.design import Design
from subproblems.network.problem import DC
from subproblems.runtime import statistics

#: A dive's generations are this many times as coarse as a node's.
COARSER = 2
#: Its anneal is so many times a short one, and begins cool if all DCs are whole.
LONGER, COOL, WARM = 20, 0.01, 0.1


class Dived(NamedTuple):
    """What a dive found."""

    design: Design | None
    work: float


def dive(
    context: Context, parameters: ColumnParameters, generation: Generation, cutoff: float, seed: int
) -> Dived:
    """The task. It fixes a column at a time, for as long as the estimate stays below the cutoff."""
    model, p, deadline = ColumnModel.on(context, parameters), context.problem, context.deadline
    random, work, tolerance = np.random.default_rng(seed), 0.0, COARSER * parameters.tolerance
    solution = generation.solution
    assert solution
    for _ in range(p.sites):
        if (region := _with_a_column(generation.region, solution, random)) is None:
            break
        child = generation.restricted(model, region)
        child.advance(model, cutoff, tolerance, False, deadline)
        work += child.work - generation.work
        if child.solution is None or child.estimate > cutoff + 5 * tolerance * model.scale:
            break
        generation, solution = child, child.solution
    effort, hot = min(LONGER * short_effort(p), LONGEST_ROUND), COOL if region is None else WARM
    with statistics.phase("repair"):
        design = heuristic.repair(p, *solution.mix.rounded(), seed, deadline, effort, hot)
    return Dived(design, work + effort / STEPS_PER_SECOND * (1 if design else 7))


def _with_a_column(region: Scope, solution: Solution, random: np.random.Generator) -> Scope | None:
    """The part in which one more DC has a column of much weight; None if all are whole."""
    sets, level, supplier, weight = solution.used
    shared = (solution.mix.link[DC, sets.site] * sets.served).sum(axis=1) < 0.98 * sets.served.sum(
        axis=1
    )
    open_choice = (sets.kind == DC) & shared
    if not open_choice.any():
        return None
    i = np.argmax(
        open_choice * weight * sets.served.sum(axis=1) * random.uniform(0.6, 1, len(weight))
    )
    part, site = region.copy(), sets.site[i]
    part.link[DC] &= ~sets.served[i]
    part.link[DC, site], part.absent[DC, site] = sets.served[i], False
    part.level[DC, site] = np.arange(part.level.shape[2]) == level[i]
    part.supplier[site] = np.arange(part.supplier.shape[1]) == supplier[i]
    tightened(part)
    return part
