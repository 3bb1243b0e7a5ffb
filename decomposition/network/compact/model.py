"""The entire problem as one MIP with lazy rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decomposition.network.compact.paths import path_cuts
from decomposition.network.compact.routing import Routing, component_cuts, grown_cuts, minimum_cuts
from decomposition.network.compact.two_paths import two_path_cuts
from decomposition.network.mip.location import INTEGRAL_MARGIN, Location
from decomposition.network.mip.reverse import Reverse
from decomposition.network.site_lps import ClusterLp, RouteLp, SitePoint
from decomposition.parameters import Parameters, parameter
from instances.core.arrays import Floats, Ints
from subproblems.engines.builder import ABSENT, Builder, Cuts, Term, values
from subproblems.engines.interface import Engine, Mip, Rows
from subproblems.network.design import Design, tour_value
from subproblems.network.limits import Limit, Part, aligned, within
from subproblems.network.problem import DC, RC, Problem
from subproblems.routing.graph import indexed, nearest
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY, VIOLATION
from subproblems.subset_dp.small_tables import MOST_ITEMS

#: Cuts are taken this far towards the centre, so that they are strong for absent retailers too.
INWARDS = 1e-3


@dataclass(frozen=True)
class CompactParameters(Parameters):
    """Those of the compact model, which ``lp`` and the last stage of ``edges`` solve too."""

    max_columns: int = parameter(400_000, 0, 10**8, "No larger model is built; this takes 3 GB.")
    min_violation: float = parameter(0.02, 1e-3, 10, "Of a cut at a fractional point.")
    min_cut_rounds: int = parameter(60, 0, 10**9, "So many rounds try the costly cuts too.")
    min_cut_every: int = parameter(25, 1, 10**9, "After those, one round in so many does.")
    hull_retailers: int = parameter(MOST_ITEMS, 0, MOST_ITEMS, "Up to so many, tables give cuts.")


class Hulls:
    """Cuts for a dozen retailers, from tables over their subsets.

    Where a centre holds two or three retailers, or a route's cost depends on its load, the linear
    relaxation of links and arcs is far too weak to branch on. Columns ``driving[t]`` [J] share out
    among the sites what a period's arcs cost.
    """

    def __init__(
        self, location: Location, periods: Mapping[int, Routing], builder: Builder, engine: Engine
    ) -> None:
        self._location, self._periods = location, periods
        p, cost = location.problem, builder.mip().cost
        usable = (location.supplier != ABSENT).max(axis=1)
        self._driving = {t: builder.columns(usable, 0.0, np.inf, integer=False) for t in periods}
        for t, routing in periods.items():
            paid = (routing.columns, -cost[routing.columns]), (routing.fleet, p.route_cost)
            builder.rows(0, (self._driving[t], 1), *paid, upper=0)
        sites, memory = np.flatnonzero(usable).tolist(), indexed(nearest(p))
        self._clusters = {j: ClusterLp(p, j, engine) for j in sites}
        self._routes = {(t, j): RouteLp(p, t, j, memory, engine) for t in periods for j in sites}
        self._reverse = Reverse(p, location.supplier, builder) if p.has_returns else None
        returns = location.level[RC], location.link[RC], location.stock[RC], location.queue
        self._returns: list[Term] = [(columns, values(cost, columns)) for columns in returns]

    def separate(self, cuts: Cuts, deadline: Deadline) -> None:
        """Each DC costs at least its hulls, and the RCs at least their best for the working DCs."""
        if self._reverse:
            self._reverse.cuts(cuts, *self._returns)
        for j in self._clusters:
            if values(cuts.x, self._location.supplier[j]).sum() > INTEGRALITY:
                self._cluster_cut(cuts, j, deadline)
                for t in self._periods:
                    self._route_cut(cuts, t, j, deadline)

    def encode(self, design: Design, x: Floats) -> None:
        """Write the sites' driving into the point of a design."""
        p = self._location.problem
        for tour in design.tours:
            driven = tour_value(p, tour) - p.route_cost[tour.vehicle]
            x[self._driving[tour.period][tour.site]] += driven

    def _cluster_cut(self, cuts: Cuts, j: int, deadline: Deadline) -> None:
        location, p = self._location, self._location.problem
        columns = location.link[DC, j], location.supplier[j], location.level[DC, j]
        point = SitePoint(*map(partial(_inside, cuts.x), columns, (1 / p.sites, 1.0, 1.0)))
        if (duals := self._clusters[j].cut(point, deadline)) is not None:
            paid: list[Term] = [(location.stock[DC, j], -1)]
            for t, routing in self._periods.items():
                paid += [(self._driving[t][j], -1), (routing.routes[:, j], -p.route_cost)]
            cuts.at_most(0, *zip(columns, duals, strict=True), *paid, family="site-hull")

    def _route_cut(self, cuts: Cuts, t: int, j: int, deadline: Deadline) -> None:
        link, routes = self._location.link[DC, j], self._periods[t].routes[:, j]
        share = _inside(cuts.x, link, 1 / link.size).sum(axis=1)
        duals = self._routes[t, j].cut(share, _inside(cuts.x, routes, 1.0), deadline)
        if duals is not None:
            terms = (link, duals.visit[:, None]), (routes, duals.route)
            cuts.at_most(0, *terms, (self._driving[t][j], -1), family="route-lp")


class Model:
    """The location part, and the routing of every period that has visits. A limit is a row."""

    def __init__(
        self,
        problem: Problem,
        deadline: Deadline,
        limits: Sequence[Limit] = (),
        parameters: CompactParameters | None = None,
    ) -> None:
        problem, (self._objective, *parts) = aligned(problem, limits)
        self._limits, self._parameters = limits, parameters or CompactParameters()
        self._deadline, self._builder, self._rounds = deadline, Builder(), 0
        self.location = Location(problem, self._builder)
        self._hulls: Hulls | None = None
        self.periods = {
            t: Routing(problem, t, self.location.link[DC], self._builder)
            for t in np.flatnonzero(problem.visit.any(axis=1)).tolist()
        }
        for t, routing in self.periods.items():
            if problem.visit[t].all():  # a DC with retailers runs a route
                working = self.location.supplier, -1
                self._builder.rows(1, (routing.routes.T, 1), working, lower=0)
        for part, limit in zip(parts, limits, strict=True):
            if limit.most < np.inf:
                everything = np.arange(self._builder.size), self._costs(part)
                self._builder.rows(0, everything, upper=limit.most)

    def add_hulls(self, engine: Engine) -> None:
        """Cut by tables over the subsets of retailers too, if there are few and they are routed."""
        if self.periods and self.location.problem.retailers <= self._parameters.hull_retailers:
            self._hulls = Hulls(self.location, self.periods, self._builder, engine)

    def mip(self, on_design: Callable[[Design], object] = lambda _: None) -> Mip:
        """The MIP. ``on_design`` sees every feasible design, also one whose value was too low."""
        mip = self._builder.mip()
        costs_cut = (self.location.stock >= 0).any() or (self.location.queue >= 0).any()
        fleets = [routing.fleet for routing in self.periods.values()]
        return replace(
            mip,
            cost=self._costs(self._objective) if self._limits else mip.cost,
            lazy=lambda x: self._lazy_cuts(x, on_design),
            cuts=self._separate if self.periods or costs_cut else None,
            priority=self.location.priority(len(mip.cost), fleets),
        )

    def encode(self, design: Design) -> Floats:
        """The point of a design."""
        x = np.zeros(self._builder.size)
        self.location.encode(design, x)
        for tour in design.tours:
            self.periods[tour.period].encode(tour, x)
        if self._hulls:
            self._hulls.encode(design, x)
        return x

    def _costs(self, part: Part) -> Floats:
        cost = np.zeros(self._builder.size)
        self.location.price(part, cost)
        for routing in self.periods.values():
            routing.price(part.problem, cost)
        return cost

    @statistics.phase("separation")
    def _lazy_cuts(self, x: Floats, on_design: Callable[[Design], object]) -> Rows | None:
        cuts = Cuts(np.round(x), INTEGRAL_MARGIN)
        self.location.overload_cuts(cuts)
        for routing in self.periods.values():
            component_cuts(routing, cuts)
            path_cuts(routing, cuts)
        if not cuts.found:
            tours = tuple(tour for routing in self.periods.values() for tour in routing.decode(x))
            on_design(design := self.location.decode(x, tours))
            if not within(self._limits, design):
                self._exclude(cuts)
        cuts.x, cuts.margin = x, VIOLATION
        self.location.cost_cuts(cuts)
        return cuts.rows()

    def _exclude(self, cuts: Cuts) -> None:
        """Any other plan differs in a level, a link, a vehicle or an edge between retailers."""
        routed = [columns for one in self.periods.values() for columns in (one.rides, one.inner)]
        columns = np.concatenate([self.location.level, self.location.link, *routed], axis=None)
        chosen = values(cuts.x, columns := columns[columns != ABSENT]) > 0.5
        cuts.at_most(chosen.sum() - 1, (columns, np.where(chosen, 1, -1)), family="no-good")

    @statistics.phase("separation")
    def _separate(self, x: Floats) -> Rows | None:
        parameters, cuts = self._parameters, Cuts(x, self._parameters.min_violation)
        self._rounds += 1
        separators = [component_cuts, grown_cuts]
        early = self._rounds <= parameters.min_cut_rounds
        if early or self._rounds % parameters.min_cut_every == 0:
            separators.append(minimum_cuts)
        self.location.cost_cuts(cuts)
        if self._hulls:
            self._hulls.separate(cuts, self._deadline)
        for routing in self.periods.values():
            before = len(cuts.found)
            for separator in separators:
                if len(cuts.found) == before and not self._deadline.passed:
                    separator(routing, cuts)
            path_cuts(routing, cuts)
            if minimum_cuts in separators and not self._deadline.passed:
                two_path_cuts(routing, cuts)
        return cuts.rows()


def _inside(x: Floats, columns: Ints, centre: float) -> Floats:
    return (1 - INWARDS) * values(x, columns) + INWARDS * centre * (columns != ABSENT)
