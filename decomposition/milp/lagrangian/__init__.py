"""Lagrangian relaxation of any program.

``dual`` evaluates the dual function and maximises it, and ``box_step`` finishes that. ``repair``
makes plans of the mean solution. One MIP over what reduced-cost fixing leaves ends the search.
"""

import math

import numpy as np

from decomposition.algorithms.branch_and_cut import branch_and_cut
from decomposition.algorithms.volume import Ascent
from decomposition.core.options import Options
from decomposition.milp.lagrangian.box_step import finish
from decomposition.milp.lagrangian.dual import DualAscent, ProgramDual
from decomposition.milp.lagrangian.repair import Repair
from decomposition.milp.ledger import ProgramLedger
from decomposition.parallel.workers import Workers
from instances.core.arrays import Floats
from subproblems.runtime import statistics

SOURCE = "search"


def run(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """Raise the dual bound and repair its solutions, then search what could still be better."""
    search, deadline = DualAscent(ledger.problem, ledger, workers, options), ledger.deadline
    repair, shares = Repair(search.dual, ledger, options), search.parameters
    ascending = deadline.within(shares.ascent_share * deadline.remaining)
    # Where each round needs an engine, the last search makes better use of the time.
    for ascent in search.windows(ascending, None if search.dual.needs_engine else finish):
        repair.now_and_then(ascent)
    if search.ascent and not ledger.done:
        repair.thoroughly(search.ascent, deadline.within(shares.repair_share * deadline.remaining))
    if not ledger.done:
        search_the_rest(search.dual, search.ascent, ledger, options)


def root(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The dual bound alone."""
    DualAscent(ledger.problem, ledger, workers, options).run(ledger.deadline, finish)


@statistics.phase("branching")
def search_the_rest(
    dual: ProgramDual, ascent: Ascent | None, ledger: ProgramLedger, options: Options
) -> None:
    """Every plan is in the MIP or was fixed away, so the lesser of their bounds holds for all."""
    p, layout = dual.problem, dual.layout
    lower = np.where(p.integer, layout.lower, p.lower)
    upper = np.where(p.integer, layout.upper, p.upper)
    dropped = math.inf
    if ascent is not None:
        if_above, if_below = bounds_off(dual, ascent.centre)
        down, up = if_above >= ledger.cutoff, if_below >= ledger.cutoff
        if ledger.design is not None:  # the search starts from it
            down &= ledger.design.round() == lower
            up &= ledger.design.round() == upper
        up &= ~down
        dropped = min(if_above[down].min(initial=math.inf), if_below[up].min(initial=math.inf))
        lower, upper = np.where(up, upper, lower), np.where(down, lower, upper)
    if (rest := dual.ranges.restrict(lower, upper)) is None:
        ledger.raise_bound(dropped, SOURCE)
        return

    def offer(x: Floats) -> None:
        ledger.offer(rest.expand(x), SOURCE)

    start = None if ledger.design is None else rest.shrink(ledger.design)
    branch_and_cut(ledger, rest.mip, options, SOURCE, dropped, start=start, on_solution=offer)


def bounds_off(dual: ProgramDual, multipliers: Floats) -> tuple[Floats, Floats]:
    """For each integer, a bound on the plans with it above its lower bound, and below its upper.

    Both are -inf where nothing is known.
    """
    layout, choices = dual.layout, dual.layout.choices
    if_above, if_below = np.full((2, len(layout.lower)), -np.inf)
    rest, values, reduced, _ = dual.appraise(multipliers)
    if (taken := choices.best(values)) is None or not math.isfinite(rest):
        return if_above, if_below
    bound = rest + values[taken].sum()
    loose = layout.loose[dual.problem.integer[layout.loose]]
    rising, falling = loose[reduced[loose] > 0], loose[reduced[loose] < 0]
    if_above[rising], if_below[falling] = bound + reduced[rising], bound - reduced[falling]
    if_taken = bound + choices.regrets(values)
    if_above[choices.column[choices.real]] = if_taken[choices.real]
    if_taken[taken] = np.inf
    on = choices.column[taken] >= 0
    if_below[choices.column[taken[on]]] = np.minimum.reduceat(if_taken, choices.first[:-1])[on]
    return if_above, if_below
