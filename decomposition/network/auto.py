"""Which searches ``auto`` runs. The problem's size and shape say which could suit; they race."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

from decomposition.algorithms.race import Bounding, Entry, Race
from decomposition.core.options import Options
from decomposition.network import footprint
from decomposition.network.heuristic.improving import Improving
from decomposition.network.ledger import Ledger
from decomposition.parallel.scheduler import Activity, Team
from decomposition.parallel.workers import Workers
from instances.core.arrays import Flags
from subproblems.network.problem import DC, Problem
from subproblems.network.route_length import stops_per_route
from subproblems.subset_dp.tables import MOST_RETAILERS

Favour = Callable[[Flags], None]

#: Routes of more stops than this are too long for labelling.
LONG_ROUTE = 26
#: A centre of more retailers than this is too large to price with its routes.
LARGE_CENTRE = 26
#: With stock, returns or periods, the tree's LP is quick up to this many links of visits to sites.
FEW_LINKS = 200
#: Where loads have a cost or arcs use up a limit, no relaxation has true routes, and the tree is
#: tried up to this many.
LADEN_LINKS = 500
#: From this many retailers on, the tree's first bound is late, and a Lagrangian one comes first.
MANY_RETAILERS = 70
#: The clusters are alone for this much work and twice that of their tables, which most proofs take.
#: Where loads have a cost, the tables say less of the routes, and the second figure holds.
HEAD_START, LADEN_HEAD_START = 1.0, 0.2
#: A search that is less likely to win starts this much work after the one before it.
NEXT_START = 1.5
#: Another search may well reach this gap before the tables are filled, and does not wait.
WIDE_GAP = 0.01
#: The clusters' bound stays low until shortly before a proof, so they keep this share.
CLUSTER_SHARE = 0.25
#: A solver takes in about so many links of retailers to sites in a second.
LINKS_PER_SECOND = 15_000
#: Beyond a few arcs in all its graphs, the tree's first bound takes a second for each so many.
FEW_ARCS, ARCS_PER_SECOND = 3e7, 1e6
#: The nodes of a sizing relaxation that runs apart from the other stages.
SIZING_NODES = 20


def searches(ledger: Ledger, options: Options, improving: Improving) -> list[Activity | Team]:
    """What raises the bound: a race, and beside it any search that a solver runs."""
    p, tables = ledger.problem, _table_work(ledger.problem, options)
    late = 0.0 if tables is None else _head_start(ledger, tables)
    race = Race(_entries(ledger, options, improving.search.favour, tables, late), ledger, options)
    alone = replace(options, workers=1)
    # A solver keeps its worker. If that is the only one, the others have their turn first.
    turn = min(improving.effort, options.budget / 4) * (options.workers == 1)

    def after(work: float) -> bool:
        return race.work >= work or not race.share

    if tables is None and _is_location(p):
        setup = min(_compact_setup(p), options.budget / 2)

        def ready() -> bool:
            return after(setup) and improving.work + race.work >= turn

        return [race, OneSolver("compact", partial(_compact, ledger, alone), ready)]
    if not footprint.fits(footprint.of_driving(p), options):
        return [race]
    if tables is None and _by_edges(p, options):
        edges = partial(_edges, ledger, alone)
        return [OneSolver("edges", edges, lambda: improving.work >= turn), race]
    if options.objective == "social" or (p.load_dependent and stops_per_route(p) > LONG_ROUTE / 2):
        sizing, soon = partial(_sizing, ledger, alone), min(late, LADEN_HEAD_START)
        return [OneSolver("edges", sizing, lambda: after(soon) and improving.work >= turn), race]
    return [race]


def _entries(
    ledger: Ledger, options: Options, favour: Favour, tables: float | None, late: float
) -> list[Entry]:
    """The searches that could suit. ``late`` is the clusters' head start."""
    p, entries = ledger.problem, list[Entry]()
    plain, by_edges = _is_plain(p), _by_edges(p, options)
    tree = partial(_tree, ledger, options, favour)
    if tables is not None:
        clusters = partial(_clusters, ledger, options)
        entries.append(Entry(clusters, trial=2 * tables, least_share=CLUSTER_SHARE))
    if options.objective == "social":
        return entries
    if not plain or _is_location(p) or p.retailers >= MANY_RETAILERS:
        # Beside a search that is sure to end in a proof, only the root is worth its time.
        branch = tables is None and (by_edges or not plain or _is_location(p))
        relaxation = partial(_relaxation, ledger, options, favour, branch)
        third = tables is not None and tree_is_quick(p) and not _is_location(p)
        entries.append(Entry(relaxation, after=late + NEXT_START * third))
    if tables is None and not (plain or by_edges or p.load_dependent or _one_large_centre(p)):
        from decomposition.network.centre_columns.entry import column_entries

        entries += column_entries(ledger, options, favour)
    if not by_edges and not _is_location(p) and _can_price(p, options):
        if tree_is_quick(p):
            # On a plain network it has no rival for a proof, however late its first bound is.
            entries.append(Entry(tree, after=late, trial=math.inf if plain else 0.0))
        elif (p.load_dependent or len(p.usage)) and _links(p) <= LADEN_LINKS:
            entries.append(Entry(tree, after=late + NEXT_START, trial=_links(p) / FEW_LINKS))
    return entries


def _table_work(p: Problem, options: Options) -> float | None:
    """About the work that the clusters' tables take; None where they do not suit."""
    if p.retailers > MOST_RETAILERS:
        return None
    from decomposition.network.clusters import cluster_work

    work = cluster_work(p, options)
    return work if work < (0.2 if _is_plain(p) else max(options.budget / 2, 0.2)) else None


def _head_start(ledger: Ledger, tables: float) -> float:
    """The work for which the clusters run alone."""
    least = LADEN_HEAD_START if ledger.problem.load_dependent else HEAD_START
    return least if ledger.gap >= WIDE_GAP else least + 2 * tables


def _clusters(ledger: Ledger, options: Options) -> Bounding:
    from decomposition.network.clusters import ClusterSearch

    return ClusterSearch(ledger, options)


def _relaxation(ledger: Ledger, options: Options, favour: Favour, branch: bool) -> Bounding:
    """``centres`` where it applies, and else ``lagrangian``, whose open nodes are also taken up."""
    p, saved = ledger.problem, ledger.checkpoint.states if ledger.checkpoint else ()
    by_shares = _is_plain(p) or p.load_dependent or routes_too_long(p) or not p.visit.any()
    by_shares = by_shares or _one_large_centre(p)
    if not by_shares and ("centres" in saved or "lagrangian" not in saved):
        from decomposition.network.centres.model import CentreParameters, has_whole_routes

        if has_whole_routes(p, CentreParameters.of(options.parameters)):
            from decomposition.network.centres.search import CentreSearch

            return CentreSearch(ledger, options, favour, branch=branch)
    from decomposition.network.lagrangian.search import LagrangianSearch

    return LagrangianSearch(ledger, options, favour, branch=branch)


def _tree(ledger: Ledger, options: Options, favour: Favour) -> Bounding:
    from decomposition.network.branch_cut_price.search import BranchCutPrice

    return BranchCutPrice(ledger, options, favour)


def _compact(ledger: Ledger, options: Options) -> None:
    from decomposition.network import compact

    compact.run(ledger.problem, ledger, options)


def _compact_setup(p: Problem) -> float:
    """About the work before a solver has a bound for facility location."""
    return p.sites * p.retailers / LINKS_PER_SECOND


def _edges(ledger: Ledger, options: Options) -> None:
    from decomposition.network import edges

    edges.run(ledger.problem, ledger, options, alone=False)


def _sizing(ledger: Ledger, options: Options) -> None:
    """Only the first stage of the edge relaxation, which soon gives its worker back."""
    from decomposition.network import edges

    driving = edges.driving_prices(ledger, options)
    edges.size_centres(ledger, options, driving, nodes=SIZING_NODES)


def routes_too_long(p: Problem) -> bool:
    """Whether labelling cannot price the routes."""
    return stops_per_route(p) > LONG_ROUTE


def tree_is_quick(p: Problem) -> bool:
    """Whether the tree's LP is small enough to be worth a share of the time."""
    return _is_plain(p) or _links(p) <= FEW_LINKS


def _can_price(p: Problem, options: Options) -> bool:
    """Whether the tree's graphs fit the memory, and can be priced often enough for a bound."""
    arcs = p.sites * p.periods * p.retailers**2
    in_time = arcs <= max(ARCS_PER_SECOND * options.budget, FEW_ARCS)
    return in_time and footprint.fits(footprint.of_tree(p), options)


def _one_large_centre(p: Problem) -> bool:
    """Whether one DC could serve all of many retailers. Shares of routes then bound best."""
    peak = p.load[DC].sum(axis=1).max(axis=0)
    holds_all = p.level_ok[DC] & (p.level_capacity[DC] >= peak).all(axis=2)
    return p.retailers > LARGE_CENTRE and bool(holds_all.any())


def _by_edges(p: Problem, options: Options) -> bool:
    if options.objective == "social" or routes_too_long(p):
        return True
    long = stops_per_route(p) > LONG_ROUTE / 2
    return long and _one_large_centre(p) and not (p.load_dependent or tree_is_quick(p))


def _links(p: Problem) -> int:
    return int(p.visit.sum()) * p.sites


def _is_location(p: Problem) -> bool:
    return _is_plain(p) and not p.visit.any()


def _is_plain(p: Problem) -> bool:
    return p.periods == p.suppliers == 1 and not p.has_returns and not p.root_scale.size


class OneSolver:
    """A search inside a solver. It starts once it is ``ready``, and keeps a worker to its end."""

    def __init__(self, name: str, run: Callable[[], None], ready: Callable[[], bool]) -> None:
        self.name, self.share = name, 1.0
        self._run, self._ready = run, ready

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Start the solver, once."""
        if not self._ready():
            return None
        self.share = 0.0
        return workers.submit_compiled(lambda _: self._run())

    def finish(self, task: "Future[Any]") -> float:
        """The solver has reported to the ledger itself."""
        task.result()
        return 0.0
