"""The subset bound: the least value of the relaxation over all sets of open DCs and RCs.

The sets are the leaves of a tree, searched best-first. A family of sets has the bound of its
linear program, and a single set that of its MIP. Every set belongs to a family that is open,
running or closed, so the least of their bounds is valid at any moment.
"""

import math
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomposition.algorithms.tree import Expansion, Frontier, TreeSearch
from decomposition.core.options import Options
from decomposition.network import footprint
from decomposition.network.compact.model import Model
from decomposition.network.ledger import Ledger
from decomposition.network.mip.location import Location
from decomposition.network.trivial_bound import trivial_bound
from decomposition.parallel.workers import Context, Workers
from decomposition.parameters import Parameters, parameter
from instances.core.arrays import Floats
from subproblems import engines
from subproblems.engines.builder import Cuts
from subproblems.engines.interface import MipOptions, Rows
from subproblems.engines.rounds import SLACK
from subproblems.engines.sparse import select, stack, violation
from subproblems.network.arcs import is_symmetric, least_over_profiles
from subproblems.network.problem import DC, Problem
from subproblems.network.routes import shortest_paths
from subproblems.network.stock import stock_chords
from subproblems.runtime import statistics
from subproblems.runtime.tolerances import SEARCH_GAP

#: A MIP still open with this node limit is stuck on tolerances, and keeps the bound it has.
MOST_NODES = 10**7
#: Seconds of one round of separation, per variable.
SEPARATION_WORK = 2e-6


@dataclass(frozen=True)
class SubsetBoundParameters(Parameters):
    """The effort on each family, and the sizes beyond which the relaxation is coarser."""

    cut_rounds: int = parameter(4, 1, 100, "The rounds of cuts in one task.")
    tailing_off: float = parameter(1e-3, 1e-6, 1, "A family is split once they gain less.")
    most_cuts: int = parameter(1500, 0, 10**6, "Slack cuts are dropped beyond this many.")
    first_nodes: int = parameter(100, 1, 10**6, "The first node limit of a set's MIP.")
    node_growth: int = parameter(8, 2, 100, "Its factor whenever the set is the best again.")
    most_arcs: int = parameter(60_000, 0, 10**7, "With more arcs, routes are left out.")
    most_links: int = parameter(25_000, 0, 10**7, "With more allocations, suppliers become one.")


@dataclass(frozen=True)
class Family:
    """The sets that hold the centres ``opened`` and none of ``closed``, numbered as columns."""

    bound: float
    opened: tuple[int, ...] = ()
    closed: tuple[int, ...] = ()
    #: The node limit of its MIP; 0 while its linear program is still of use.
    nodes: int = 0

    @property
    def depth(self) -> int:
        """The number of centres that are decided."""
        return len(self.opened) + len(self.closed)


class SubsetBound(TreeSearch[Family]):
    """An activity that hands the family with the least bound to each free worker."""

    name, source = "subset_bound", "subsets"

    def __init__(self, ledger: Ledger, options: Options) -> None:
        self._options, given = options, SubsetBoundParameters.of(options.parameters)
        self.most_tasks = footprint.require(footprint.of_subsets(ledger.problem), options)
        relaxed = relax(ledger.problem, given.most_arcs, given.most_links)
        super().__init__(ledger, Frontier([Family(trivial_bound(relaxed))]))
        self.report()

    def submit(self, workers: Workers) -> "Future[Any] | None":
        """Submit the family with the least bound, if it could hold a set below all closed ones."""
        self.frontier.prune(cutoff := min(self.frontier.closed, self.ledger.cutoff))
        family = self.frontier.pop()
        return None if family is None else workers.submit(_expand, family, cutoff, self._options)

    def receive(self, nodes: list[Family], answer: Expansion[Family]) -> float:
        """Replace a family by its parts. The task has counted its own work."""
        self.frontier.branch(nodes[0], answer)
        return 0.0


def _expand(context: Context, family: Family, cutoff: float, options: Options) -> Expansion[Family]:
    """The task. The families that it returns have bounds that are no lower."""
    if "subset bound" not in context.cache:
        context.cache["subset bound"] = _Solver(context, options)
    solver: _Solver = context.cache["subset bound"]
    return solver.search(family, cutoff) if family.nodes else solver.split(family, cutoff)


def _chords(location: Location, columns: int) -> list[Rows]:
    """Without these, the first rounds of cuts only chase the load to centres that have none yet.

    A root lies above its chord, so they hold for every plan.
    """
    rows = Cuts(np.zeros(columns), -math.inf)
    for kind in location.problem.kinds:
        chords = stock_chords(location.problem, kind)
        for j, s in np.argwhere(location.stock[kind] >= 0):
            served = (location.link[kind, j, :, s], chords[j, s])
            rows.at_most(0, served, (location.stock[kind, j, s], -1))
    return rows.found


class _Solver:
    """A worker's model of the relaxation. Its cuts hold for every set, so they are kept."""

    def __init__(self, context: Context, options: Options) -> None:
        self._context, self._seed = context, options.seed
        self._engine = engines.load(options.solver)
        self._parameters = given = SubsetBoundParameters.of(options.parameters)
        model = Model(relax(context.problem, given.most_arcs, given.most_links), context.deadline)
        mip, self._cuts = model.mip(), stack([])
        self._mip = replace(mip, rows=stack([mip.rows, *_chords(model.location, len(mip.cost))]))
        self._centres = model.location.level[model.location.level >= 0]
        self._lp = self._engine.lp()
        self._lp.add_columns(self._mip.cost, self._mip.lower, self._mip.upper)
        self._lp.add_rows(self._mip.rows)

    def split(self, family: Family, cutoff: float) -> Expansion[Family]:
        """Run some rounds of cuts and, if they gain little, decide one more centre."""
        lower, upper = self._limits(family)
        self._lp.set_bounds(self._centres, lower[self._centres], upper[self._centres])
        values: list[float] = []
        for _ in range(self._parameters.cut_rounds):
            with statistics.phase("master"):
                result = self._lp.solve(self._context.deadline)
            if result.status == "infeasible":
                return Expansion()
            if result.status != "optimal":
                if self._context.deadline.passed:
                    return Expansion([family], counted=False)
                statistics.note_failure(f"a linear program ended as {result.status}")
                return Expansion(closed=family.bound)
            values.append(result.value)
            family = replace(family, bound=max(family.bound, result.value))
            statistics.count(iterations=1, work=SEPARATION_WORK * len(result.x))
            statistics.note("iteration", depth=family.depth, lp=result.value)
            if family.bound >= cutoff:
                return Expansion(closed=family.bound)
            if not self._add_cuts(result.x):
                break
        else:
            if values[-1] - values[0] > self._parameters.tailing_off * abs(values[-1]):
                return Expansion([family], counted=False)
        free = self._centres[(lower < upper)[self._centres]]
        if not len(free):
            return Expansion([replace(family, nodes=self._parameters.first_nodes)], counted=False)
        centre = int(free[np.abs(result.x[free] - 0.5).argmin()])
        without = replace(family, closed=(*family.closed, centre))
        return Expansion([without, replace(family, opened=(*family.opened, centre))])

    @statistics.phase("subproblems")
    def search(self, family: Family, cutoff: float) -> Expansion[Family]:
        """Branch and cut on a single set. Only its bound counts, never its best solution."""
        lower, upper = self._limits(family)
        mip = replace(self._mip, lower=lower, upper=upper, rows=stack([self._mip.rows, self._cuts]))
        options = MipOptions(cutoff=cutoff, gap=SEARCH_GAP, nodes=family.nodes, seed=self._seed)
        result = self._engine.solve_mip(mip, self._context.deadline, options)
        bound, nodes = max(family.bound, result.bound), family.nodes * self._parameters.node_growth
        if result.status != "stopped" or family.nodes > MOST_NODES:
            return Expansion(closed=bound)
        return Expansion([replace(family, bound=bound, nodes=nodes)], counted=False)

    def _limits(self, family: Family) -> tuple[Floats, Floats]:
        lower, upper = self._mip.lower.copy(), self._mip.upper.copy()
        lower[list(family.opened)], upper[list(family.closed)] = 1.0, 0.0
        return lower, upper

    @statistics.phase("separation")
    def _add_cuts(self, x: Floats) -> bool:
        found = self._mip.cuts(x) if self._mip.cuts else None
        if found is None:
            return False
        if len(self._cuts.lower) > self._parameters.most_cuts:
            slack = violation(self._cuts, x) < -SLACK
            self._lp.delete_rows(len(self._mip.rows.lower) + np.flatnonzero(slack))
            self._cuts = select(self._cuts, np.flatnonzero(~slack))
        self._lp.add_rows(found)
        self._cuts = stack([self._cuts, found])
        return True


def relax(problem: Problem, most_arcs: int, most_links: int) -> Problem:
    """The relaxation of Zhalechian et al. (2016, section 5.1), repaired.

    It has one level for each centre and one unlimited vehicle, and is coarser still for large
    networks. Every plan of the original is a plan of it, at no greater value.
    """
    p = _one_level(problem)._replace(step=0.0)
    if p.visit.any():
        p = _one_vehicle(_loads_on_shortest_paths(p))
        visits = p.visit.sum(axis=1)
        arcs = (visits * (visits + 2 * p.sites)).sum() / (2 if p.symmetric else 1)
        if arcs > most_arcs or not (p.arc_cost.any() or p.route_cost.any()):
            p = _without_routes(p)
    if len(p.kinds) * p.sites * p.suppliers * p.retailers > most_links:
        p = _one_supplier(p)
    return p


def _one_level(p: Problem) -> Problem:
    """The least value and the largest capacity of a centre's levels are as good as any of them."""
    ok = p.level_ok.max(axis=2, keepdims=True)
    least = np.where(p.level_ok, p.level_cost, np.inf).min(axis=2, keepdims=True)
    largest = np.where(p.level_ok[..., None], p.level_capacity, 0.0).max(axis=2, keepdims=True)
    return p._replace(level_ok=ok, level_cost=np.where(ok, least, 0.0), level_capacity=largest)


def _loads_on_shortest_paths(p: Problem) -> Problem:
    """Whatever its route, a load travels at least the cheapest path from its DC, via retailers."""
    if not p.load_dependent:
        return p
    paths = shortest_paths(p.load_cost.min(axis=0), p.retailers)
    charged = _charge(p, paths * (p.carried * p.visit).sum(axis=0))
    return charged._replace(load_cost=np.zeros((1, 0, 0)), load_dependent=False)


def _one_vehicle(p: Problem) -> Problem:
    """A vehicle that holds everything, has no limits and is cheapest on every arc drives any route.

    A DC may send it out any number of times, so idle DCs and distances that break the triangle
    inequality need no further care.
    """
    arcs = least_over_profiles(p.arc_cost)[None]
    return p._replace(
        vehicle_capacity=2 * p.cargo.sum(axis=1).max(axis=0, keepdims=True),
        based=p.based.max(axis=1, keepdims=True),
        usage=np.zeros((0, 0, 0)),
        most_usage=np.zeros((1, 0)),
        window=np.zeros((0, 2)),
        vehicle_count=np.array([p.retailers]),
        route_cost=p.route_cost.min(keepdims=True),
        profile=np.zeros(1, dtype=np.int64),
        arc_cost=arcs,
        symmetric=is_symmetric(arcs),
    )


def _without_routes(p: Problem) -> Problem:
    """Every visit enters its retailer once, from its own DC or from another retailer."""
    into = p.arc_cost[0, :, : p.retailers].copy()
    np.fill_diagonal(into, np.inf)
    cheapest = np.minimum(into[p.retailers :], into[: p.retailers].min(axis=0))
    return _charge(p, cheapest * p.visit.sum(axis=0))._replace(visit=np.zeros_like(p.visit))


def _one_supplier(p: Problem) -> Problem:
    """One supplier with all the capacity and each best offer is as good as any mix of them."""
    usable = (p.supply_ok | ~p.supply_ok.any(axis=1, keepdims=True))[None, :, :, None]
    return p._replace(
        supply_ok=p.supply_ok.max(axis=1, keepdims=True),
        supplier_capacity=p.supplier_capacity.sum(keepdims=True),
        link_cost=np.where(usable, p.link_cost, np.inf).min(axis=2, keepdims=True),
        root_scale=np.where(usable, p.root_scale, np.inf).min(axis=2, keepdims=True),
    )


def _charge(p: Problem, amounts: Floats) -> Problem:
    """Add ``amounts`` [J, K] to the cost of serving a retailer from a DC."""
    link_cost = p.link_cost.copy()
    link_cost[DC] += amounts[:, None, :]
    return p._replace(link_cost=link_cost)
