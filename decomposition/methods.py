"""The named methods, each as a recipe over the same parts."""

from decomposition.improving import Improving
from decomposition.ledger import Ledger
from decomposition.options import Options
from decomposition.schedule import run_side_by_side
from decomposition.workers import Workers


def heuristic(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Improve plans until the time is up, or a very long while passes without a better one."""
    run_side_by_side([Improving(ledger, options, patience=50.0)], ledger, workers)


def compact(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The whole model in one solver, from a first plan."""
    from decomposition import compact as model

    start = Improving(ledger, options)
    start.budget = min(start.effort, 3.0)
    run_side_by_side([start], ledger, workers)
    if not ledger.done:
        model.run(ledger.problem, ledger, options)


def subsets(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Branch-cut-and-price over configurations, with the heuristic beside it."""
    from decomposition.tree.search import TreeSearch

    improving = _first_plan(ledger, workers, options)
    tree = TreeSearch(ledger, options, improving.search.favour)
    run_side_by_side([tree, improving], ledger, workers)


def auto(ledger: Ledger, workers: Workers, options: Options) -> None:
    """The searches that suit the problem's size and shape, with the heuristic beside them."""
    from decomposition.clusters import ClusterSearch, cluster_work

    p = ledger.problem
    if cluster_work(p) < (60.0 if p.has_returns or p.periods > 1 else 0.2):
        improving = _first_plan(ledger, workers, options)
        run_side_by_side([ClusterSearch(ledger, options), improving], ledger, workers)
    else:
        subsets(ledger, workers, options)


def _first_plan(ledger: Ledger, workers: Workers, options: Options) -> Improving:
    """Run the heuristic alone for a moment, since every search does better with a cutoff."""
    improving = Improving(ledger, options)
    improving.budget = min(improving.effort / 4, 1.0)
    run_side_by_side([improving], ledger, workers)
    improving.budget = float("inf")
    return improving
