"""The compact method: the entire model in one solver."""

from contextlib import closing

from decomposition.algorithms.branch_and_cut import branch_and_cut
from decomposition.core.options import Options
from decomposition.network import footprint
from decomposition.network.compact.model import CompactParameters, Model
from decomposition.network.ledger import Ledger
from instances.core.arrays import Floats
from subproblems import engines
from subproblems.engines.rounds import cut_rounds
from subproblems.network.design import Design
from subproblems.network.limits import aligned
from subproblems.network.problem import Problem
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

#: How many columns a solver takes in per second.
COLUMNS_PER_SECOND = 30_000


def run(problem: Problem, ledger: Ledger, options: Options, source: str = "compact") -> None:
    """Branch and cut from the ledger's design. Does nothing where the model is too large."""
    parameters = CompactParameters.of(options.parameters)
    shared, _ = aligned(problem, ledger.limits)
    if ledger.done or not _can_build(shared, ledger.deadline, options):
        return
    model = Model(problem, ledger.deadline, ledger.limits, parameters)
    model.add_hulls(engines.load(options.solver))
    known: Design | None = None

    def new_incumbent() -> Floats | None:
        nonlocal known
        design = ledger.design
        if design is None or design is known:
            return None
        known = design
        return model.encode(design)

    start, mip = new_incumbent(), model.mip(lambda design: ledger.offer(design, source))
    with statistics.phase("master"):
        branch_and_cut(ledger, mip, options, source, start=start, suggest=new_incumbent)


def lp_bound(ledger: Ledger, options: Options) -> None:
    """Report the linear relaxation's bound after each round of cuts."""
    parameters, deadline = CompactParameters.of(options.parameters), ledger.deadline
    if not _can_build(ledger.problem, deadline, options):
        return

    def report(bound: float) -> None:
        ledger.raise_bound(bound, "lp")
        statistics.count(iterations=1)
        statistics.note("iteration", bound=bound)

    mip = Model(ledger.problem, deadline, parameters=parameters).mip()
    with closing(engines.load(options.solver).lp()) as lp, statistics.phase("master"):
        cut_rounds(mip, lp, deadline, report)
    if not deadline.passed:
        statistics.note_root(ledger.bound)


def _can_build(problem: Problem, deadline: Deadline, options: Options) -> bool:
    """Whether the model fits in memory, and in the time that is left."""
    p, visits = problem, problem.visit.sum(axis=1)
    arcs = p.vehicles * int((visits * (visits + 2 * p.sites)).sum())
    per_arc = 4.0 if p.load_dependent else 0.5 if p.symmetric else 1.0  # a flow brings two rows
    columns = arcs * per_arc + 2 * len(p.kinds) * p.sites * p.suppliers * p.retailers
    most = CompactParameters.of(options.parameters).max_columns
    if columns > min(most, COLUMNS_PER_SECOND * deadline.remaining):
        return False
    if options.method == "compact":  # a method that was named says what limit it needs
        footprint.require(footprint.MIP_COLUMN * columns, options)
    return footprint.fits(footprint.MIP_COLUMN * columns, options)
