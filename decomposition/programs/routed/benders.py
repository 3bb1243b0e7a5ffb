"""Benders decomposition of a program with circuits: the master fixes locations and visits."""

from contextlib import suppress

import numpy as np

from decomposition.benders.loop import Loop, Pace, Subproblem
from decomposition.mip.until import UntilDone
from decomposition.options import Options
from decomposition.programs.benders.master import SOURCE, ProgramMaster
from decomposition.programs.benders.opening import open_master
from decomposition.programs.ledger import ProgramLedger
from decomposition.programs.routed.matheuristic import Matheuristic
from decomposition.programs.routed.subproblem import exact_routes, relaxed_routes
from decomposition.workers import Workers
from instances.network import Floats
from subproblems import engines
from subproblems.blocks.split import split
from subproblems.engines.interface import EngineError, MipOptions
from subproblems.tolerances import SEARCH_GAP

PACE = Pace(tailing_off=0.005, patience=6, most_rounds=300, solve_every=8)


class RoutedMaster(ProgramMaster):
    """Its subproblems keep the circuits' rule."""

    def relaxed(self, x: Floats, point: Floats) -> list[Subproblem]:
        """See ``Master``."""
        return [one._replace(task=relaxed_routes) for one in super().relaxed(x, point)]

    def exact(self, x: Floats) -> list[Subproblem]:
        """See ``Master``."""
        return [one._replace(task=exact_routes) for one in super().exact(x)]


def run(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """A first plan by the matheuristic, cuts at the root, and one tree."""
    Matheuristic(ledger, workers, options).alone()
    with suppress(EngineError):  # the plan and the bound so far still hold
        if (rooted := _rooted(ledger, workers, options)) and not ledger.done:
            unit, loop, settings = rooted
            ledger.raise_bound(loop.branch(engines.load(options.solver), settings) * unit, SOURCE)


def root(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The bound before branching."""
    with suppress(EngineError):  # the bound so far still holds
        _rooted(ledger, workers, options)


def _rooted(
    ledger: ProgramLedger, workers: Workers, options: Options
) -> tuple[float, Loop, MipOptions] | None:
    if (parts := split(ledger.problem)).contradictory:
        ledger.raise_bound(np.inf, SOURCE)
    if ledger.done or not (opening := open_master(ledger, parts, workers, options.solver)):
        return None
    master = RoutedMaster(ledger, parts, opening, options.solver)
    settings = MipOptions(
        gap=SEARCH_GAP / 2,
        seed=options.seed,
        on_bound=lambda bound: ledger.raise_bound(bound * master.unit, SOURCE),
        falling_cutoff=lambda: ledger.cutoff / master.unit,
    )
    loop = Loop(master, workers, UntilDone(ledger), PACE)
    for _ in loop.root(engines.load(options.solver), settings):
        pass
    return master.unit, loop, settings
