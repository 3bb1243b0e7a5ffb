"""The edge relaxation, for long routes: from a small MIP without edges to branch and cut."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from decomposition.core.ledger import UntilDone
from decomposition.core.options import Options
from decomposition.network import compact, footprint
from decomposition.network.edges.sizing import Sizing
from decomposition.network.heuristic import repair
from decomposition.network.ledger import Ledger
from decomposition.parameters import Parameters, parameter
from subproblems import engines
from subproblems.engines.interface import MipOptions
from subproblems.network.problem import Problem
from subproblems.routing.driving import Driving, estimates, within_reach
from subproblems.runtime import statistics
from subproblems.runtime.tolerances import SEARCH_GAP

SOURCE = "edges"


@dataclass(frozen=True)
class EdgeParameters(Parameters):
    """The stages of the sizing relaxation, which come before the edges."""

    few_retailers: int = parameter(30, 0, 10**6, "Up to so many, one stage is all.")
    group_growth: int = parameter(6, 2, 1000, "A stage has this many times the groups of the last.")
    brackets: int = parameter(4, 1, 32, "The brackets of a centre's size, in the first stage.")
    more_brackets: int = parameter(2, 0, 16, "Each further stage has so many more.")
    gap_share: float = parameter(0.1, 0, 1, "A stage ends at this share of the run's gap.")
    max_gap: float = parameter(5e-4, 0, 1, "The widest gap at which a stage ends.")
    choices: int = parameter(280, 1, 10**6, "A stage with n times so many integers takes n² s.")
    max_amounts: int = parameter(60_000, 0, 10**7, "No finer stage has more allocation columns.")


def run(problem: Problem, ledger: Ledger, options: Options, *, alone: bool = True) -> None:
    """Raise the bound by ever finer relaxations, on one thread, until the ledger is done.

    Unless it is ``alone``, it leaves out those that could hardly be solved in time.
    """
    if ledger.done:
        return
    driving, parameters = driving_prices(ledger, options), EdgeParameters.of(options.parameters)
    for groups, brackets in _stages(problem, parameters):
        choices = len(problem.kinds) * int(problem.supply_ok.sum()) * brackets
        choices += problem.periods * problem.vehicles * problem.sites
        if not alone and (choices / parameters.choices) ** 2 > ledger.deadline.remaining:
            break
        if not ledger.done:
            size_centres(ledger, options, driving, groups, brackets)
            statistics.count(iterations=1)
            statistics.note("iteration", bound=ledger.bound, groups=groups, brackets=brackets)
    compact.run(problem, ledger, replace(options, workers=1), SOURCE)


@statistics.phase("estimates")
def driving_prices(ledger: Ledger, options: Options) -> dict[int, Driving]:
    """The bounds on each period's driving that the sizing relaxations use."""
    footprint.require(footprint.of_driving(ledger.problem), options)
    return estimates(ledger.problem, engines.load(options.solver), UntilDone(ledger))


@statistics.phase("sizing")
def size_centres(
    ledger: Ledger,
    options: Options,
    driving: dict[int, Driving],
    groups: int = 1,
    brackets: int | None = None,
    nodes: int | None = None,
    source: str = SOURCE,
) -> None:
    """Report the bound of one sizing relaxation, and a plan near its solution."""
    problem, engine, deadline = ledger.problem, engines.load(options.solver), UntilDone(ledger)
    parameters = EdgeParameters.of(options.parameters)
    sizing = Sizing(within_reach(problem, driving), groups, brackets or parameters.brackets)
    sizing.add_routes(driving, engine, deadline)
    mip = sizing.builder.mip()
    gap = min(parameters.max_gap, parameters.gap_share * (ledger.progress().gap or 1.0))
    if not mip.cost[~mip.integer].any():  # only choices cost, so it may well prove the optimum
        gap = 0.0
    search = MipOptions(
        gap=max(gap, SEARCH_GAP),
        nodes=nodes,
        seed=options.seed,
        on_bound=lambda bound: ledger.raise_bound(bound, source),
        on_root=statistics.note_root if source == SOURCE else None,
        falling_cutoff=lambda: ledger.cutoff,
    )
    result = engine.solve_mip(mip, deadline, search)
    ledger.raise_bound(result.bound, source)
    if result.x is not None and not ledger.done:
        design = repair(problem, *sizing.allocation(result.x), options.seed, ledger.deadline)
        if design is not None:
            ledger.offer(design, source)


def _stages(problem: Problem, parameters: EdgeParameters) -> Iterator[tuple[int, int]]:
    """The groups and brackets of each sizing relaxation."""
    groups, brackets = 1, parameters.brackets
    yield groups, brackets
    per_group = len(problem.kinds) * int(np.sum(problem.supply_ok))
    while problem.retailers > max(groups, parameters.few_retailers):
        groups = min(groups * parameters.group_growth, problem.retailers)
        brackets += parameters.more_brackets
        if groups * per_group > parameters.max_amounts:
            return
        yield groups, brackets
