"""Lagrangian relaxation of any program.

``dual`` evaluates the dual function and ``climb`` maximises it. ``repair`` makes plans of the mean
solution, and ``search`` ends with one MIP over what the reduced costs leave.
"""

import math
from contextlib import closing

from decomposition.options import Options
from decomposition.programs.lagrangian.climb import Climb
from decomposition.programs.lagrangian.dual import ProgramDual
from decomposition.programs.lagrangian.repair import Repair
from decomposition.programs.lagrangian.search import search_the_rest
from decomposition.programs.ledger import ProgramLedger
from decomposition.workers import Workers

#: The ascent and its repairs get at most this share of the time, so that some is left to search.
ASCENT_SHARE = 0.6


def run(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """Raise the dual bound and repair its solutions, then search what could still be better."""
    share = ledger.deadline.within(ASCENT_SHARE * ledger.deadline.remaining)
    with closing(ProgramDual(ledger.problem, workers, options.solver, ledger.deadline)) as dual:
        climb, repair = Climb(dual, ledger, options), Repair(dual, ledger, options)
        for ascent in climb.windows(share):
            repair.now_and_then(ascent)
        if climb.ascent and not ledger.done:
            repair.thoroughly(climb.ascent)
        if not ledger.done:
            search_the_rest(dual, climb.ascent, ledger, options)


def root(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The dual bound alone."""
    with closing(ProgramDual(ledger.problem, workers, options.solver, ledger.deadline)) as dual:
        for _ in Climb(dual, ledger, options).windows(ledger.deadline.within(math.inf)):
            pass
