"""The named methods for a program. Each reports to the ledger until that is done."""

from contextlib import closing, suppress
from functools import partial

from decomposition.mip.until import UntilDone
from decomposition.options import Options
from decomposition.programs.ledger import ProgramLedger
from decomposition.workers import Workers
from instances.network import Floats
from subproblems import engines
from subproblems.engines.interface import EngineError, MipOptions
from subproblems.engines.rounds import cut_rounds
from subproblems.tolerances import OPTIMAL_GAP, SEARCH_GAP


def compact(ledger: ProgramLedger, _: Workers, options: Options) -> None:
    """The whole program in one solver."""

    def offer(x: Floats) -> None:
        ledger.offer(x, "compact")

    search = MipOptions(
        start=ledger.design,
        gap=max(ledger.gap * (1 - OPTIMAL_GAP), SEARCH_GAP),
        threads=options.workers,
        seed=options.seed,
        on_solution=offer,
        on_bound=lambda bound: ledger.raise_bound(bound, "compact"),
    )
    engine = engines.load(options.solver)
    with suppress(EngineError):  # the plan and the bound so far still hold
        result = engine.solve_mip(ledger.problem.mip(), UntilDone(ledger), search)
        ledger.raise_bound(result.bound, "compact")


def lp(ledger: ProgramLedger, _: Workers, options: Options) -> None:
    """The bound of the linear relaxation, with the subtour cuts of any circuits."""
    with closing(engines.load(options.solver).lp()) as relaxation:
        report = partial(ledger.raise_bound, source="lp")
        cut_rounds(ledger.problem.mip(), relaxation, ledger.deadline, report)


def benders(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """Benders decomposition."""
    from decomposition.programs import benders as decomposed

    decomposed.run(ledger, workers, options)


def benders_root(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The bound of the Benders master before it branches."""
    from decomposition.programs import benders as decomposed

    decomposed.root(ledger, workers, options)


def lagrangian(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """Lagrangian relaxation, with plans by repair."""
    from decomposition.programs import lagrangian as relaxed

    relaxed.run(ledger, workers, options)


def lagrangian_dual(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The Lagrangian bound alone."""
    from decomposition.programs import lagrangian as relaxed

    relaxed.root(ledger, workers, options)


def auto(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The searches that suit the program's size and shape."""
    from decomposition.programs import choice

    choice.run(ledger, workers, options)


METHODS = {"auto": auto, "benders": benders, "lagrangian": lagrangian, "compact": compact}
BOUNDS = {"lp": lp, "lagrangian": lagrangian_dual, "benders": benders_root}
