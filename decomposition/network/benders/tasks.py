"""The subproblems of a network, as workers run them."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from decomposition.network.compact.paths import path_cuts
from decomposition.network.compact.routing import Routing, component_cuts, grown_cuts
from decomposition.network.compact.two_paths import two_path_cuts
from decomposition.network.mip.location import INTEGRAL_MARGIN
from decomposition.network.site_lps import ClusterLp, DualCut, RouteLp, SitePoint
from decomposition.parallel.workers import Context
from instances.core.arrays import Floats, Ints
from subproblems import engines
from subproblems.engines.builder import Builder, Cuts
from subproblems.engines.interface import Engine, Mip, MipOptions, Rows
from subproblems.network.design import Tour
from subproblems.network.problem import Problem
from subproblems.network.stock import greedy_cut
from subproblems.routing.graph import indexed, nearest
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.held_karp import best_route, route_values
from subproblems.subset_dp.small_tables import members, membership

#: A subtour or capacity cut is worth its row when it is violated by this much.
DEPTH = 0.02
#: Beyond this many subset routes, a model on edges is smaller.
MOST_ROUTES = 20_000
#: So many rounds of a model on edges try the cuts that need tables.
TWO_PATH_ROUNDS = 60


class Routed(NamedTuple):
    """A period's routing for one allocation: a bound, inf if there is none, and the best found."""

    bound: float
    tours: tuple[Tour, ...] | None
    #: Sites that could not route their retailers even with the whole fleet.
    stuck: tuple[int, ...] = ()


def price_stock(context: Context, kind: int, site: int, supplier: int, share: Floats) -> Floats:
    """The inventory subproblem's duals: each retailer's marginal stock cost at a centre."""
    p = context.problem
    return greedy_cut(p.root_scale[kind, site, supplier], p.root_weight[kind, site], share)


def price_cluster(context: Context, solver: str, site: int, point: SitePoint) -> SitePoint | None:
    """The duals of a DC's stock and routes together. A worker keeps each site's LP."""
    lps: dict[int, ClusterLp] = context.cache.setdefault("cluster lps", {})
    if site not in lps:
        lps[site] = ClusterLp(context.problem, site, engines.load(solver))
    return lps[site].cut(point, context.deadline)


def price_routes(
    context: Context, solver: str, period: int, site: int, share: Floats, routes: Floats
) -> DualCut | None:
    """The routing LP's duals. A worker keeps each LP, with its routes and its basis."""
    p, cache = context.problem, context.cache
    if "route lps" not in cache:
        cache["route lps"], cache["route memory"] = {}, indexed(nearest(p))
    if (period, site) not in (lps := cache["route lps"]):
        lps[period, site] = RouteLp(p, period, site, cache["route memory"], engines.load(solver))
    lp: RouteLp = lps[period, site]
    return lp.cut(share, routes, context.deadline)


def route_exactly(
    context: Context, solver: str, period: int, site_of: Ints, table_stops: int
) -> Routed:
    """The best routes of a period, whose sites share the fleet."""
    p: Problem = context.problem
    solve = partial(_route, engines.load(solver), context.deadline, period, site_of, table_stops)
    routed, sites = solve(p), np.unique(site_of[p.visit[period]]).tolist()
    if routed.bound < math.inf or len(sites) == 1 or (p.based.all() and not len(p.usage)):
        return routed
    alone = {j: solve(p._replace(visit=p.visit & (site_of == j))) for j in sites}
    return routed._replace(stuck=tuple(j for j in sites if alone[j].bound == math.inf))


def _route(
    engine: Engine, deadline: Deadline, period: int, site_of: Ints, table_stops: int, p: Problem
) -> Routed:
    stops = np.bincount(site_of[p.visit[period]])
    few = stops.max() <= table_stops and p.vehicles * (2.0**stops).sum() <= MOST_ROUTES
    model = (_OnSubsets if few else _OnEdges)(p, period, site_of)
    result = engine.solve_mip(model.mip(), deadline, MipOptions())
    if result.x is None:
        return Routed(math.inf if result.status == "infeasible" else result.bound, None)
    return Routed(result.bound, tuple(model.decode(result.x)))


class _OnSubsets:
    """A column for each vehicle's best feasible route on each subset of a site's retailers."""

    def __init__(self, p: Problem, period: int, site_of: Ints) -> None:
        self._problem, self._period, self._builder = p, period, Builder()
        self._sites: list[tuple[int, list[int], Ints]] = []
        for j in np.unique(site_of[p.visit[period]]).tolist():
            stops = np.flatnonzero(p.visit[period] & (site_of == j)).tolist()
            cost, inside = route_values(p, period, j, stops), membership(len(stops))
            columns = self._builder.columns(np.isfinite(cost), cost)
            self._builder.rows(1, (columns, inside.T[:, None]), lower=1, upper=1)
            self._sites.append((j, stops, columns))
        self._builder.rows(1, *((site[2], 1) for site in self._sites), upper=p.vehicle_count)

    def mip(self) -> Mip:
        return self._builder.mip()

    def decode(self, x: Floats) -> list[Tour]:
        return [
            best_route(self._problem, self._period, j, v, [stops[i] for i in members(subset)])
            for j, stops, columns in self._sites
            for v, subset in np.argwhere((columns >= 0) & (x[columns] > 0.5)).tolist()
        ]


class _OnEdges:
    """The compact model's routing, with each retailer's site fixed."""

    def __init__(self, p: Problem, period: int, site_of: Ints) -> None:
        self._builder = builder = Builder()
        served = site_of == np.arange(p.sites)[:, None]
        if len(p.usage):  # then the site decides which arcs and paths can be driven
            p = p._replace(link_ok=served)
        link = builder.columns(served[..., None])
        builder.rows(1, (link.transpose(1, 0, 2), 1), lower=1)
        self._routing = Routing(p, period, link, builder)
        self.decode, self._rounds = self._routing.decode, 0

    def mip(self) -> Mip:
        return replace(self._builder.mip(), lazy=self._lazy_cuts, cuts=self._separate)

    def _lazy_cuts(self, x: Floats) -> Rows | None:
        component_cuts(self._routing, cuts := Cuts(np.round(x), INTEGRAL_MARGIN))
        path_cuts(self._routing, cuts)
        return cuts.rows()

    def _separate(self, x: Floats) -> Rows | None:
        component_cuts(self._routing, cuts := Cuts(x, DEPTH))
        if not cuts.found:
            grown_cuts(self._routing, cuts)
        path_cuts(self._routing, cuts)
        self._rounds += 1
        if self._rounds <= TWO_PATH_ROUNDS:
            two_path_cuts(self._routing, cuts)
        return cuts.rows()
