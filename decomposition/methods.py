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

    improving = Improving(ledger, options)
    improving.budget = min(improving.effort / 4, 1.0)
    run_side_by_side([improving], ledger, workers)
    improving.budget = float("inf")
    tree = TreeSearch(ledger, options, improving.search.favour)
    run_side_by_side([tree, improving], ledger, workers)


auto = subsets
