"""Classical Benders decomposition of a program. docs/benders.md says why each cut is valid."""

from contextlib import suppress

import numpy as np

from decomposition.benders.loop import Loop, Pace
from decomposition.mip.until import UntilDone
from decomposition.options import Options
from decomposition.programs.benders.master import SOURCE, ProgramMaster
from decomposition.programs.benders.opening import open_master
from decomposition.programs.benders.rounding import Rounding
from decomposition.programs.ledger import ProgramLedger
from decomposition.programs.neighbourhoods import search_near
from decomposition.workers import Workers
from instances.errors import InputError
from subproblems import engines
from subproblems.blocks.split import Split, split
from subproblems.engines.interface import EngineError, MipOptions
from subproblems.tolerances import SEARCH_GAP

PACE = Pace(tailing_off=0.01, patience=5, most_rounds=1000, solve_every=4)
#: The root's point is rounded in one round of so many.
ROUND_EVERY = 20
#: Plans near the LP's solution get at most this share of the time.
SEARCH_SHARE = 0.5

REFUSAL = (
    "benders has no exact cuts here: a subproblem has integer variables, and shares a row with "
    "a master variable that is not binary. Put every integer variable in the master, or use the "
    "method auto, compact or lagrangian"
)


def run(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """Raise the bound and offer plans until the ledger is done."""
    parts = split(ledger.problem)
    if not has_exact_cuts(parts):
        raise InputError(REFUSAL)
    search(ledger, parts, workers, options)


def root(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The bound before branching, which any blocks allow."""
    with suppress(EngineError):  # the bound so far still holds
        if started := _start(ledger, split(ledger.problem), workers, options):
            _, loop, settings = started
            for _ in loop.root(engines.load(options.solver), settings):
                pass


def has_exact_cuts(parts: Split) -> bool:
    """Whether each block is an LP, or depends on binaries alone."""
    return all(parts.binary[b.linked].all() for b in parts.blocks if b.integer.any())


def search(ledger: ProgramLedger, parts: Split, workers: Workers, options: Options) -> None:
    """The root, with plans from its points, and then one tree."""
    with suppress(EngineError):  # the plan and the bound so far still hold
        if not (started := _start(ledger, parts, workers, options)):
            return
        (master, loop, settings), engine, x = started, engines.load(options.solver), None
        rounding = Rounding(ledger, master, loop, engine)
        for turn, x in enumerate(loop.root(engine, settings)):
            if turn % ROUND_EVERY == 0:
                rounding.round(x if turn else master.interior)
            if master.guide and not turn:
                share = ledger.deadline.within(SEARCH_SHARE * ledger.deadline.remaining)
                search_near(master.guide, ledger, workers, options, share)
        if x is not None:
            rounding.finish(x)
        if not ledger.done:
            ledger.raise_bound(loop.branch(engine, settings) * master.unit, SOURCE)


def _start(
    ledger: ProgramLedger, parts: Split, workers: Workers, options: Options
) -> tuple[ProgramMaster, Loop, MipOptions] | None:
    if parts.contradictory:
        ledger.raise_bound(np.inf, SOURCE)
    if ledger.done or not (opening := open_master(ledger, parts, workers, options.solver)):
        return None
    master = ProgramMaster(ledger, parts, opening, options.solver)
    settings = MipOptions(
        gap=SEARCH_GAP / 2,
        seed=options.seed,
        on_bound=lambda bound: ledger.raise_bound(bound * master.unit, SOURCE),
        falling_cutoff=lambda: ledger.cutoff / master.unit,
    )
    return master, Loop(master, workers, UntilDone(ledger), PACE), settings
