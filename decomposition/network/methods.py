"""The named methods and bounds, each as a recipe over the same parts."""

from collections.abc import Callable
from functools import partial

from decomposition.algorithms.race import Entry, Race
from decomposition.core.options import Options
from decomposition.network.heuristic.improving import Improving, first_plan, good_plan
from decomposition.network.ledger import Ledger
from decomposition.parallel.scheduler import SETBACKS, Activity, Team, run_side_by_side
from decomposition.parallel.workers import Workers
from instances.core.arrays import Flags
from subproblems.runtime import statistics

Method = Callable[[Ledger, Workers, Options], None]


def heuristic(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Improve plans until the time is up, or a very long while passes without a better one."""
    run_side_by_side([Improving(ledger, options)], ledger, workers)


def compact(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The whole model in one solver, from a first plan."""
    from decomposition.network import compact as model

    good_plan(ledger, workers, options)
    if not ledger.done:
        model.run(ledger.problem, ledger, options)


def subsets(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Branch-cut-and-price over configurations, with the heuristic beside it."""
    from decomposition.network.branch_cut_price.search import BranchCutPrice

    _beside_heuristic(BranchCutPrice, ledger, workers, options)


def benders(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Benders decomposition, from a first plan."""
    from decomposition.network import benders as decomposed

    good_plan(ledger, workers, options)
    decomposed.run(ledger, workers, options)


def lagrangian(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Lagrangian relaxation with branching, and the heuristic beside it."""
    from decomposition.network.lagrangian.search import LagrangianSearch

    _beside_heuristic(LagrangianSearch, ledger, workers, options)


def centres(ledger: Ledger, workers: Workers, options: Options) -> None:
    """A race between two ways to bound whole centres, with the heuristic beside it."""
    _beside_heuristic(_centre_race, ledger, workers, options)


def auto(ledger: Ledger, workers: Workers, options: Options) -> None:
    """A race of the searches that could suit the problem, with the heuristic beside them."""
    from decomposition.network.auto import searches

    improving = first_plan(ledger, workers, options)
    if not ledger.done:
        run_side_by_side([*searches(ledger, options, improving), improving], ledger, workers)


def lp_bound(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The linear relaxation of ``compact``."""
    from decomposition.network import compact

    compact.lp_bound(ledger, options)


def lagrangian_bound(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The Lagrangian dual, without branching."""
    from decomposition.network.lagrangian.search import LagrangianSearch

    _root(LagrangianSearch, ledger, workers, options)


def centre_bound(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The roots of ``centres``."""
    _root(_centre_race, ledger, workers, options)


def route_bound(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The root of branch-cut-and-price."""
    from decomposition.network.branch_cut_price.search import root_bound

    root_bound(ledger.problem, ledger, options)


def benders_bound(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The Benders master before it branches."""
    from decomposition.network.benders import root_bound

    root_bound(ledger, workers, options)


def _centre_race(
    ledger: Ledger,
    options: Options,
    favour: Callable[[Flags], None] | None = None,
    branch: bool = True,
) -> Race:
    from decomposition.network.centre_columns.entry import column_entries
    from decomposition.network.centres.search import CentreSearch

    relaxation = Entry(partial(CentreSearch, ledger, options, favour, branch=branch))
    return Race([relaxation, *column_entries(ledger, options, favour, branch)], ledger, options)


def _beside_heuristic(
    search: Callable[..., Activity | Team], ledger: Ledger, workers: Workers, options: Options
) -> None:
    improving = first_plan(ledger, workers, options)
    activities: list[Activity | Team] = [improving]
    try:
        activities.insert(0, search(ledger, options, improving.search.favour))
    except SETBACKS as error:
        statistics.note_setback(error)
    run_side_by_side(activities, ledger, workers)


def _root(
    search: Callable[..., Activity | Team], ledger: Ledger, workers: Workers, options: Options
) -> None:
    run_side_by_side([search(ledger, options, branch=False)], ledger, workers)
