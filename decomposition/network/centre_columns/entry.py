"""The search over centre columns as an entry of a race. Its code is loaded only if it starts."""

from collections.abc import Callable

from decomposition.algorithms.race import Bounding, Entry
from decomposition.core.options import Options
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.ledger import Ledger
from instances.core.arrays import Flags
from subproblems.network.problem import Problem

#: Its bound shows what it is worth after about this much work, times the retailers squared.
TRIAL = 8e-3


def has_columns(p: Problem, parameters: ColumnParameters) -> bool:
    """Whether pricing serves: it knows no cost of loads or queues, and one tour for all periods."""
    routed = p.visit.all() and p.vehicle_count.any() and len(p.arc_cost) == 1
    costed = not (p.load_dependent or p.waiting_weight)
    return bool(routed or not p.visit.any()) and costed and p.retailers <= parameters.max_retailers


def column_entries(
    ledger: Ledger, options: Options, favour: Callable[[Flags], None] | None, branch: bool = True
) -> list[Entry]:
    """One, or none where the search does not serve."""

    def make() -> Bounding:
        from decomposition.network.centre_columns.search import ColumnSearch

        return ColumnSearch(ledger, options, favour, branch=branch)

    if not has_columns(ledger.problem, ColumnParameters.of(options.parameters)):
        return []
    return [Entry(make, trial=TRIAL * ledger.problem.retailers**2)]
