"""Benders for a network: a master for location and allocation, subproblems for routes and stock."""

from functools import partial

from decomposition.algorithms.benders import BendersParameters, Loop
from decomposition.core.ledger import UntilDone
from decomposition.core.options import Options
from decomposition.network import footprint
from decomposition.network.benders.master import MasterParameters, NetworkMaster, has_long_routes
from decomposition.network.edges import size_centres
from decomposition.network.ledger import Ledger
from decomposition.parallel.workers import Workers
from subproblems import engines
from subproblems.engines.interface import MipOptions
from subproblems.network.problem import Problem
from subproblems.routing.driving import estimates
from subproblems.runtime import statistics
from subproblems.runtime.tolerances import SEARCH_GAP

SOURCE = "benders"
#: Where no branching follows, cuts go on for longer.
THOROUGH = BendersParameters(tailing_off=1e-3, max_rounds=500)


def run(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Raise the bound and offer plans until the ledger is done."""
    if ledger.done:
        return
    problem, engine, deadline = ledger.problem, engines.load(options.solver), UntilDone(ledger)
    parameters = MasterParameters.of(options.parameters)
    footprint.require(footprint.of_driving(problem), options)
    with statistics.phase("estimates"):
        driving = estimates(problem, engine, deadline)
    # A master over the retailers' sizes alone comes first: where routes are long, since it is then
    # nearly exact, and for its root only where so many retailers make the first cuts late.
    if any(has_long_routes(problem, t, parameters.max_stops) for t in driving):
        size_centres(ledger, options, driving, nodes=parameters.coarse_nodes, source=SOURCE)
    elif driving and problem.retailers > parameters.many_retailers:
        size_centres(ledger, options, driving, nodes=1, source=SOURCE)
    if ledger.done or _too_large(problem, parameters):
        return
    footprint.require(footprint.of_allocation(problem), options)
    offer = partial(ledger.offer, source=SOURCE)
    master = NetworkMaster(problem, driving, options.solver, deadline, parameters, offer)
    search = MipOptions(
        gap=SEARCH_GAP / 2,
        seed=options.seed,
        on_bound=lambda bound: ledger.raise_bound(bound, SOURCE),
        falling_cutoff=lambda: ledger.cutoff,
    )
    loop = Loop(master, workers, deadline, BendersParameters.of(options.parameters))
    ledger.raise_bound(loop.solve(engine, search), SOURCE)


def root_bound(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Report the value of the master's LP after each round of cuts, and never branch."""
    problem, engine, deadline = ledger.problem, engines.load(options.solver), UntilDone(ledger)
    parameters = MasterParameters.of(options.parameters)
    if _too_large(problem, parameters):
        return
    footprint.require(max(footprint.of_driving(problem), footprint.of_allocation(problem)), options)
    driving = estimates(problem, engine, deadline)
    master = NetworkMaster(problem, driving, options.solver, deadline, parameters, lambda _: None)
    report = MipOptions(on_bound=lambda bound: ledger.raise_bound(bound, SOURCE))
    loop = Loop(master, workers, deadline, THOROUGH.overridden(options.parameters))
    for _ in loop.root(engine, report):
        pass


def _too_large(problem: Problem, parameters: MasterParameters) -> bool:
    return len(problem.kinds) * problem.link_cost[0].size > parameters.max_links
