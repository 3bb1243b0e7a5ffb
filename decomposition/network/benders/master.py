"""The Benders master of a network: levels, suppliers, allocation, and routes by count."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decomposition.algorithms.benders import Subproblem
from decomposition.network.benders import tasks
from decomposition.network.mip.fleet import Fleet
from decomposition.network.mip.location import INTEGRAL_MARGIN, Location
from decomposition.network.mip.reverse import Reverse, forward_only
from decomposition.network.site_lps import DualCut, SitePoint
from decomposition.parameters import Parameters, parameter
from instances.core.arrays import Flags, Floats, Ints
from subproblems import engines
from subproblems.engines.builder import ABSENT, Builder, Cuts, Term, assign, values
from subproblems.engines.interface import Mip, Rows
from subproblems.engines.sparse import stack
from subproblems.network.design import Design
from subproblems.network.problem import DC, Problem
from subproblems.network.route_length import stops_per_route
from subproblems.network.stock import stock_chords
from subproblems.routing.driving import Driving, within_reach
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY, VIOLATION
from subproblems.subset_dp.small_tables import MOST_ITEMS


@dataclass(frozen=True)
class MasterParameters(Parameters):
    """What Benders makes of a network. The loop has parameters of its own."""

    max_links: int = parameter(300_000, 0, 10**8, "No master has more allocation columns.")
    min_violation: float = parameter(0.05, 1e-3, 1e3, "Of a stock or queue cut, if fractional.")
    max_stops: int = parameter(14, 0, 100, "Routes of more average stops are not priced.")
    table_retailers: int = parameter(MOST_ITEMS, 0, MOST_ITEMS, "Up to so many, tables are used.")
    coarse_nodes: int = parameter(1000, 1, 10**9, "Of the sizing MIP, run first for long routes.")
    many_retailers: int = parameter(60, 0, 10**6, "With more, that MIP's root always comes first.")


def has_long_routes(problem: Problem, period: int, max_stops: int) -> bool:
    """Whether the routes of a period with visits are too long to price."""
    load = problem.cargo[period, problem.visit[period]]
    largest = problem.vehicle_capacity.max(axis=0)
    long = bool(len(load) > max_stops and (largest >= max_stops * load.mean(axis=0)).all())
    return long and (not len(problem.usage) or stops_per_route(problem) >= max_stops)


class NetworkMaster:
    """The master shares out the fleet, so each site and period has a routing LP of its own.

    Its value is in ``driving[t]`` [J]. The stock of each centre has a value column too.
    """

    def __init__(
        self,
        problem: Problem,
        estimates: Mapping[int, Driving],
        solver: str,
        deadline: Deadline,
        parameters: MasterParameters,
        on_design: Callable[[Design], object],
    ) -> None:
        problem = within_reach(problem, estimates)
        self._problem, self._solver, self._on_design = problem, solver, on_design
        self._builder = builder = Builder()
        self._parameters, self._few = parameters, problem.retailers <= parameters.table_retailers
        apart = problem.has_returns and self._few
        self._location = Location(forward_only(problem) if apart else problem, builder)
        self._reverse = Reverse(problem, self._location.supplier, builder) if apart else None
        if self._reverse:  # columns are not negative, so the RCs' value is their least and the rest
            single, least = np.ones(1, dtype=bool), self._reverse.least
            one, rest = (builder.columns(single, c, np.inf, integer=False) for c in (least, 1.0))
            builder.rows(0, (one, 1), lower=1, upper=1)
            self._returns = (one, least), (rest, 1.0)
        self._link = link = self._location.link[DC]
        for kind in self._location.problem.kinds:
            served = self._location.link[kind].transpose(0, 2, 1), stock_chords(problem, kind)
            builder.rows(2, served, (self._location.stock[kind], -1), upper=0)
        self._fleets = {t: Fleet(problem, t, estimates[t], builder) for t in estimates}
        self._driving: dict[int, Ints] = {}
        for t, fleet in self._fleets.items():
            fleet.add_least_cost(engines.load(solver), deadline)
            self._add_routing(fleet, estimates[t])
        self.interior = np.zeros(builder.size)
        links = self._location.link
        assign(self.interior, links, 1 / (links != ABSENT).sum(axis=(1, 3), keepdims=True).clip(1))
        for columns in (self._location.supplier, self._location.level):
            assign(self.interior, columns, 1 / (columns != ABSENT).sum(-1, keepdims=True).clip(1))
        for fleet in self._fleets.values():
            plenty = np.minimum(problem.vehicle_count, problem.retailers / problem.sites)
            assign(self.interior, fleet.routes, plenty[:, None] * (link != ABSENT).any(axis=(1, 2)))

    def mip(self) -> Mip:
        """The master, with the cuts that need no subproblem."""
        fleets = [fleet.total for fleet in self._fleets.values()]
        return replace(
            self._builder.mip(),
            lazy=self._lazy_cuts,
            cuts=lambda x: self._own_cuts(Cuts(x, self._parameters.min_violation)),
            priority=self._location.priority(self._builder.size, fleets),
        )

    def relaxed(self, x: Floats, point: Floats) -> list[Subproblem]:
        """The inventory and routing LPs of the centres that ``x`` uses."""
        centres = self._cluster_problems if self._few else self._stock_problems
        return [*centres(x, point), *self._route_problems(x, point)]

    def exact(self, x: Floats) -> list[Subproblem]:
        """Each period's routing, for the allocation of ``x``."""
        site_of = self._location.decode(x).site_of[DC]
        return [
            Subproblem(
                tasks.route_exactly,
                (self._solver, t, site_of, self._parameters.table_retailers),
                (t, site_of[self._problem.visit[t]].tobytes()),
                partial(self._logic_cut, t, site_of),
            )
            for t in self._fleets
        ]

    def offer(self, x: Floats, answers: Sequence[tasks.Routed]) -> None:
        """Pass on the design of an integral point, if every period was routed."""
        if all(answer.tours is not None for answer in answers):
            tours = tuple(tour for answer in answers for tour in answer.tours or ())
            design = self._location.decode(x, tours)
            self._on_design(self._reverse.complete(design) if self._reverse else design)

    def _add_routing(self, fleet: Fleet, estimates: Driving) -> None:
        p, builder, t = self._problem, self._builder, fleet.period
        link, routes = self._link[:, p.visit[t]], fleet.routes
        if p.visit[t].all():
            builder.rows(1, (routes.T, 1), (self._location.supplier, -1), lower=0)
        else:
            builder.rows(2, (link, 1), (routes.T[:, None], -1), upper=0)
        # A retailer that only some of a site's vehicles can serve needs a route of those.
        j, k = np.nonzero(~fleet.serves.all(axis=0) & (link != ABSENT).any(axis=2))
        builder.rows(1, (link[j, k], 1), (routes.T[j], -1.0 * fleet.serves[:, j, k].T), upper=0)
        builder.rows(1, (routes.T, 1), (link, -1), upper=0)
        for r in np.flatnonzero(fleet.load.any(axis=0)).tolist():
            fleet.carry(r, (link, fleet.load[:, r, None] / fleet.load[:, r].sum()))
        usable = (link != ABSENT).any(axis=(1, 2))
        self._driving[t] = builder.columns(usable, 1.0, np.inf, integer=False)
        estimated = np.array([bool(part) for part in estimates.parts])
        parts = builder.columns(estimated, 0.0, np.inf, integer=False)
        builder.rows(0, (parts, 1), (self._driving[t], -1), upper=0)
        for value, part in zip(parts, estimates.parts, strict=True):
            for estimate in part:
                terms = (self._link, estimate.link[..., None]), (routes, estimate.route)
                builder.rows(0, *terms, (value, -1), upper=-estimate.constant)

    def _own_cuts(self, cuts: Cuts) -> Rows | None:
        self._location.cost_cuts(cuts)
        if self._reverse:
            self._reverse.cuts(cuts, *self._returns)
        return cuts.rows()

    def _lazy_cuts(self, x: Floats) -> Rows | None:
        cuts = Cuts(np.round(x), INTEGRAL_MARGIN)
        self._location.overload_cuts(cuts)
        cuts.x, cuts.margin = x, VIOLATION
        return self._own_cuts(cuts)

    def _stock_problems(self, x: Floats, point: Floats) -> Iterator[Subproblem]:
        link, stock = self._location.link, self._location.stock
        used = (values(x, link).max(axis=2) > INTEGRALITY) & (stock != ABSENT)
        for c, j, s in np.argwhere(used).tolist():
            cut = partial(self._stock_cut, link[c, j, :, s], stock[c, j, s])
            share = values(point, link[c, j, :, s])
            yield Subproblem(tasks.price_stock, (c, j, s, share), None, cut)

    def _cluster_problems(self, x: Floats, point: Floats) -> Iterator[Subproblem]:
        location = self._location
        for j in np.flatnonzero(values(x, location.supplier).max(axis=1) > INTEGRALITY).tolist():
            columns = self._link[j], location.supplier[j], location.level[DC, j]
            site = SitePoint(*(values(point, part) for part in columns))
            key = j, *(part.tobytes() for part in site)
            cut = partial(self._cluster_cut, j, columns)
            yield Subproblem(tasks.price_cluster, (self._solver, j, site), key, cut)

    def _route_problems(self, x: Floats, point: Floats) -> Iterator[Subproblem]:
        p, share = self._problem, values(point, self._link).sum(axis=2)
        used = values(x, self._link).sum(axis=2) > INTEGRALITY
        for t, fleet in self._fleets.items():
            if has_long_routes(p, t, self._parameters.max_stops):
                continue
            routes = values(point, fleet.routes)
            for j in np.flatnonzero((used & p.visit[t]).any(axis=1)).tolist():
                data = self._solver, t, j, share[j], routes[:, j].copy()
                key = t, j, share[j].tobytes(), routes[:, j].tobytes()
                yield Subproblem(tasks.price_routes, data, key, partial(self._dual_cut, t, j))

    def _stock_cut(self, link: Ints, stock: Ints, gains: Floats) -> Rows:
        """Stock cost is submodular, so its marginal costs along any order bound it from below."""
        return self._at_most(0, (link, gains), (stock, -1))

    def _cluster_cut(self, j: int, columns: Sequence[Ints], duals: SitePoint | None) -> Rows:
        """The duals undercut the stock and routes of every choice that the site has."""
        if duals is None:
            return stack([])
        paid: list[Term] = [(self._location.stock[DC, j], -1)]
        for t, fleet in self._fleets.items():
            paid += [(self._driving[t][j], -1), (fleet.routes[:, j], -self._problem.route_cost)]
        return self._at_most(0, *zip(columns, duals, strict=True), *paid)

    def _dual_cut(self, t: int, j: int, duals: DualCut | None) -> Rows:
        """The duals undercut the driving of every route from the site, whoever is on it."""
        if duals is None:
            return stack([])
        terms = (self._link[j], duals.visit[:, None]), (self._fleets[t].routes[:, j], duals.route)
        return self._at_most(0, *terms, (self._driving[t][j], -1))

    def _logic_cut(self, t: int, site_of: Ints, routed: tasks.Routed) -> Rows:
        """While no retailer of the period moves, its routes cost this much, or there are none.

        Once one moves the cut asks for 0 at most, so it needs no triangle inequality.
        """
        p, bound = self._problem, max(routed.bound, 0.0)
        moved = self._link[(np.arange(p.sites)[:, None] != site_of) & p.visit[t]]
        if routed.stuck:
            return stack([self._stuck_cut(t, j, site_of == j) for j in routed.stuck])
        if bound == math.inf:
            stops = np.flatnonzero(p.visit[t])
            return self._at_most(len(stops) - 1, (self._link[site_of[stops], stops], 1))
        paid = (self._driving[t], -1), (self._fleets[t].total, -p.route_cost)
        return self._at_most(-bound, (moved, -bound), *paid)

    def _stuck_cut(self, t: int, j: int, served: Flags) -> Rows:
        """The site loses a retailer of the period, or gains one, by way of which a route may go."""
        visit = self._problem.visit[t]
        signs = np.where(served[visit], 1, -1)[:, None]
        return self._at_most(served[visit].sum() - 1, (self._link[j, visit], signs))

    def _at_most(self, upper: float, *terms: Term) -> Rows:
        cuts = Cuts(self.interior, -math.inf)
        cuts.at_most(upper, *terms)
        return cuts.found[0]
