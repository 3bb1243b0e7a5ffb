"""Two LPs of one site, whose duals are cuts: over a period's routes, and over its clusters."""

import weakref
from typing import NamedTuple

import numpy as np

from decomposition.algorithms.column_generation import Master, Priced, generate_columns
from instances.core.arrays import Floats, Ints
from subproblems.engines.interface import Engine, LpResult, Rows
from subproblems.engines.sparse import from_dense, no_entries
from subproblems.network.problem import DC, Problem
from subproblems.network.routes import Routes, joined
from subproblems.routing.graph import Memory, Penalties
from subproblems.routing.pricing import EFFORTS, EXACT, Effort, Prices, pricing_problems
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.held_karp import route_values
from subproblems.subset_dp.small_tables import combined, fitting_levels, membership, stock_costs

#: Columns this far below 0 in reduced cost enter; what is left weakens the cut, which stays valid.
ENTERING = 1e-5
#: Where pricing is expensive, routes must also gain this share of the mean cost of a visit.
WORTH_PRICING = 0.01
NEW_ROUTES, MOST_ROUNDS, MOST_LABELS = 30, 60, 100_000
#: Unused routes are dropped once there are this many per row.
ROUTES_PER_ROW = 25
#: The most choices that enter the linear program in one round.
NEW_CHOICES = 40


class _SiteLp(Master):
    """Its first ``matched`` rows are equations, which may fall short at a penalty."""

    def __init__(self, engine: Engine, rows: int, matched: int, penalty: float) -> None:
        self._lp, self._matched = engine.lp(), matched
        weakref.finalize(self, self._lp.close)
        self._lp.add_rows(Rows(no_entries(rows), np.zeros(rows), np.zeros(rows)))
        self._append(np.full(matched, penalty), np.eye(matched))

    def _append(self, cost: Floats, columns: Floats) -> None:
        zeros = np.zeros(len(cost))
        self._lp.add_columns(cost, zeros, zeros + np.inf, from_dense(columns))

    def _match(self, sides: Floats) -> None:
        rows = np.arange(len(sides))
        self._lp.set_row_bounds(rows, np.where(rows < self._matched, sides, -np.inf), sides)


class DualCut(NamedTuple):
    """Every route of the site costs at least ``visit`` for each stop plus ``route``, to drive."""

    visit: Floats  # [K]
    route: Floats  # [V]


class RouteLp(_SiteLp):
    """Routes visit each retailer its share of times, with no more vehicles than are given.

    A missed visit pays a penalty, so there is always an optimum, and where the vehicles are too
    few its cut acts as a feasibility cut.
    """

    def __init__(
        self, problem: Problem, period: int, site: int, memory: Memory, engine: Engine
    ) -> None:
        self._problem, self._period, self._site, self._memory = problem, period, site, memory
        p, size = problem, problem.retailers + problem.vehicles
        arc = p.arc_cost.max() + p.load_cost.max(initial=0.0) * p.carried[period].sum()
        super().__init__(engine, size, p.retailers, penalty=4 * arc + 2 * p.route_cost.max() + 1.0)

    def cut(self, share: Floats, routes: Floats, deadline: Deadline) -> DualCut | None:
        """The cut of the optimal duals; None if exact pricing did not reach its end.

        Pricing covers all retailers, whatever their share, so the cut holds for every allocation.
        """
        p = self._problem
        self._match(np.concatenate([share * p.visit[self._period], routes]))
        self._rounds, self._visits = 0, max(1.0, share.sum())
        with statistics.search("route_lp"):
            status, _, solved = generate_columns(self, deadline)
        if status != "converged":
            return None
        if len(solved.x) > ROUTES_PER_ROW * len(solved.duals):
            idle = np.flatnonzero(solved.x[: len(solved.x) // 2] == 0)
            self._lp.delete_columns(idle[idle >= p.retailers])
        if self._least == -np.inf:
            return None
        visit, route = np.split(solved.duals, [p.retailers])
        return DualCut(visit * p.visit[self._period], route + self._least)

    def solve(self, deadline: Deadline) -> LpResult:
        """New right-hand sides suit the dual simplex, and new routes the primal."""
        return self._lp.solve(deadline, primal=self._rounds > 0)

    def price(self, solved: LpResult, deadline: Deadline) -> Priced:
        """Price with rising effort. The last round is exact, and adds no routes."""
        size = self._problem.retailers
        self._rounds += 1
        expensive, last = size > EFFORTS[1].width, self._rounds == MOST_ROUNDS
        duals = DualCut(solved.duals[:size], solved.duals[size:])
        gain = ENTERING + expensive * WORTH_PRICING * solved.value / self._visits
        for effort in EFFORTS if expensive and not last else (EXACT,):
            found, self._least = self._search(duals, effort, gain, deadline)
            if found.size:
                break
        return Priced(found, 0 if last else found.size)

    def _search(
        self, duals: DualCut, effort: Effort, gain: float, deadline: Deadline
    ) -> tuple[Routes, float]:
        """Routes that should enter, and a bound (at most 0, or -inf) on all reduced costs."""
        p, t = self._problem, self._period
        visit, route = np.zeros((p.sites, p.retailers)), np.full((p.sites, p.vehicles), np.inf)
        visit[self._site] = np.where(p.visit[t] & p.link_ok[self._site], -duals.visit, np.inf)
        at_hand = (p.vehicle_count > 0) & p.based[self._site]
        route[self._site] = np.where(at_hand, -duals.route - p.route_cost, np.inf)
        ride = np.zeros((p.vehicles, p.retailers))
        no_bits = np.zeros((p.retailers + 1, 0), np.uint64)
        no_cuts = Penalties(no_bits, no_bits, np.zeros(0))
        prices = Prices(t, visit, ride, route, np.zeros((0, 0)), no_cuts)
        problems = list(pricing_problems(p, prices, self._memory, {}))
        answers = [one.price(effort, -1e-10, NEW_ROUTES, MOST_LABELS, deadline) for one in problems]
        statistics.count(work=sum(one.work for one in problems))
        found = [one.routes.take(np.flatnonzero(one.reduced < -gain)) for one in answers]
        return joined(found), min([0.0, *(one.least for one in answers)])

    def add(self, routes: Routes) -> None:
        """Append their columns."""
        p, each = self._problem, np.arange(routes.size)
        entries = np.zeros((routes.size, p.retailers + p.vehicles))
        np.add.at(entries, (np.repeat(each, np.diff(routes.start)), routes.stops), 1.0)
        entries[each, p.retailers + routes.vehicle] = 1.0
        self._append(routes.cost - p.route_cost[routes.vehicle], entries)


class SitePoint(NamedTuple):
    """A site's share of the master's columns; or, as a cut, their coefficients."""

    link: Floats  # [K, S]
    supplier: Floats  # [S], the DC has retailers and this supplier
    level: Floats  # [L]


class ClusterLp(_SiteLp):
    """Mixes choices of a supplier, a level and a set of retailers that fits, to match a point.

    A choice costs its stock, and its best routes with the whole fleet, which no plan undercuts.
    What cannot be matched pays a penalty, so that the cut then acts as a feasibility cut.
    """

    def __init__(self, problem: Problem, site: int, engine: Engine) -> None:
        p, inside = problem, membership(problem.retailers)
        fits = fitting_levels(p, DC, site) & inside.any(axis=1)
        fits &= (inside <= p.link_ok[site]).all(axis=1)
        supplied = (inside @ p.supplier_load.T).max(axis=1) <= p.supplier_capacity[:, None]
        cost = stock_costs(p, DC, site) + sum(_routing(p, t, site) for t in range(p.periods))
        supplied &= p.supply_ok[site, :, None] & np.isfinite(cost)
        self._cost = np.where(supplied[:, None] & fits, cost[:, None], np.inf)  # [S, L, subsets]
        self._inside, self._loaded = inside.astype(float), np.zeros(self._cost.shape, dtype=bool)
        matched = (p.retailers + 1) * p.suppliers
        penalty = cost[supplied].max(initial=0.0) + np.abs(p.level_cost[DC, site]).max() + 1.0
        super().__init__(engine, matched + len(fits), matched, penalty)

    @statistics.search("cluster_lp")
    def cut(self, point: SitePoint, deadline: Deadline) -> SitePoint | None:
        """Coefficients that undercut every choice's stock and routes; None after the deadline."""
        self._match(np.concatenate([part.ravel() for part in point]))
        converged = generate_columns(self, deadline).status == "converged"
        return self._cut if converged else None

    def solve(self, deadline: Deadline) -> LpResult:
        return self._lp.solve(deadline)

    def price(self, solved: LpResult, deadline: Deadline) -> Priced:
        """Scan every choice. If none enters, the duals less any negative reduced cost are a cut."""
        suppliers = len(self._cost)
        link, supplier, level = np.split(solved.duals, [self._matched - suppliers, self._matched])
        link, level = link.reshape(-1, suppliers), level.clip(None, 0)  # the DC may be idle
        reduced = self._cost - ((self._inside @ link + supplier).T[:, None] + level[:, None])
        new = np.flatnonzero((reduced < -ENTERING) & ~self._loaded)
        if not len(new):
            self._cut = SitePoint(link, supplier + reduced.min(axis=(1, 2)).clip(None, 0), level)
        best = new[np.argsort(reduced.ravel()[new], kind="stable")[:NEW_CHOICES]]
        return Priced(best, len(best))

    def add(self, choices: Ints) -> None:
        self._loaded.flat[choices] = True
        supplier, level, subset = np.unravel_index(choices, self._cost.shape)
        source = np.eye(self._cost.shape[0])[supplier]
        links = (self._inside[subset, :, None] * source[:, None]).reshape(len(choices), -1)
        levels = np.eye(self._cost.shape[1])[level]
        self._append(self._cost.ravel()[choices], np.hstack([links, source, levels]))


def _routing(p: Problem, t: int, site: int) -> Floats:
    """The best routes of a period for each subset of the site's possible retailers.

    They are as if the site had the whole fleet.
    """
    stops = np.flatnonzero(p.visit[t] & p.link_ok[site]).tolist()
    if not stops:
        return np.zeros(1 << p.retailers)
    least = np.where(np.arange(1 << len(stops)) == 0, 0.0, np.inf)
    for v, route in enumerate(route_values(p, t, site, stops)):
        route[0] = 0.0
        for _ in range(p.vehicle_count[v]):
            before, least = least, combined(least, route)
            if np.array_equal(before, least):
                break
    return least[membership(p.retailers)[:, stops] @ (1 << np.arange(len(stops)))]
