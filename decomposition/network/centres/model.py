"""The rows that tie a DC's routes to its retailers, and the tables for pricing those routes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decomposition.network.lagrangian.model import Model, views
from decomposition.network.lagrangian.parameters import LagrangianParameters
from decomposition.network.lagrangian.region import Region
from decomposition.network.lagrangian.tables import ROUNDING
from decomposition.parameters import parameter
from instances.core.arrays import Floats, Ints
from subproblems.centres.tables import vehicle_types
from subproblems.network.knapsack import most_that_fits
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.unordered import distinct_entries, unordered
from subproblems.routing import walks
from subproblems.runtime.simd import LANES

#: A visit's first price has these parts of its nearest arcs and of its share of a round trip from
#: the nearest site. From another site, this part of the longer way counts.
NEAR_PART, TRIP_PART, DETOUR_PART = 0.7, 0.8, 0.6
#: A DC that needs only these parts of its cheapest level is told apart, so that a relaxed one
#: cannot have the stock of a few retailers and the routes of many.
BANDS = (0.22, 0.5)
#: Vehicles whose arc costs differ by more than this part are left to the relaxation by shares.
ALIKE = 0.05
#: The steps of the rows that keep RCs beside DCs in all and by site, beside one by supplier.
FEWER_STEP, PAIRED_STEP = 10.0, 3.0


@dataclass(frozen=True)
class CentreParameters(LagrangianParameters):
    """Those of the Lagrangian search, and those of the routes."""

    max_arcs: float = parameter(
        3e7, 0, 1e9, "With more sites times retailers², it keeps to shares."
    )
    neighbours: int = parameter(5, 0, 30, "No walk turns straight back among so many nearest.")
    stages: int = parameter(64, 2, 200, "Loads are rounded so that a route has so many blocks.")
    cuts_per_retailer: float = parameter(4.0, 0, 20, "The room for cuts.")
    active_sites: float = parameter(1.5, 0, 1000, "The sites that a step prices, per open DC.")
    active_stops: float = parameter(1.2, 0, 1000, "The retailers that it prices, per one served.")
    active_steps: int = parameter(15, 1, 10_000, "Steps for which what was used is priced too.")
    root_stall: float = parameter(0.012, 1e-5, 1, "The part of the gap that a window must gain.")
    mean_factor: float = parameter(3.0, 0.1, 10, "The factor on `volume.least_weight`.")
    node_step: float = parameter(0.03, 1e-3, 1, "A node's first step, as a part of the gap.")
    stall_step: float = parameter(0.002, 1e-3, 1, "No ascent stalls with a longer step than this.")
    root_knapsack: int = parameter(60, 1, 10_000, "The sets that a knapsack may try at the root.")
    node_knapsack: int = parameter(30, 1, 10_000, "The same in other nodes.")
    visit_step: float = parameter(0.6, 0, 10, "The step of a visit's price, beside a retailer's.")
    period_step: float = parameter(0.06, 0, 10, "The same for its difference in one period.")
    cut_step: float = parameter(6.0, 0, 30, "The same for cuts.")


class RouteRows(NamedTuple):
    """One number for each further row. Those on routes count as in a mean period.

    The first three are sums of other rows, and let one step move many prices together.
    """

    fewer: Floats  # [1], there are no more RCs than DCs
    paired: Floats  # [J], and none without a DC, whatever their supplier
    once: Floats  # [K], some DC's routes visit a retailer, on average
    visited: Floats  # [J, K], a DC's routes visit its retailers, on average
    by_period: Floats  # [J, T, K], and as often in each period
    counted: Floats  # [T, V], the fleet's size
    cuts: Floats  # [slots], a set of retailers is entered often enough


def has_whole_routes(p: Problem, parameters: CentreParameters) -> bool:
    """Whether this model serves. Where loads have a cost, the relaxation by shares knows more.

    So it does where the vehicles' costs per distance differ much, as all drive at the least here.
    """
    routed = p.visit.any() and p.vehicle_count.any() and p.level_ok[DC].any()
    small = p.sites * p.retailers**2 <= parameters.max_arcs
    if not (routed and small) or p.load_dependent:
        return False
    rates = p.arc_cost.sum(axis=(1, 2))
    return bool(rates.max() <= (1 + ALIKE) * rates.min())


def _with_bands(p: Problem, parts: tuple[float, ...]) -> Problem:
    """Put first, as levels of their own at the same cost, parts of each DC's cheapest level."""
    cheapest = np.where(p.level_ok, p.level_cost, np.inf).argmin(axis=2, keepdims=True)
    every = np.broadcast_to(np.arange(p.level_ok.shape[2]), p.level_ok.shape)
    source = np.concatenate([cheapest.repeat(len(parts), axis=2), every], axis=2)
    ok, cost = (
        np.take_along_axis(p.level_ok, source, 2),
        np.take_along_axis(p.level_cost, source, 2),
    )
    capacity = np.take_along_axis(p.level_capacity, source[..., None], 2)
    capacity[:, :, : len(parts)] *= np.array(parts)[:, None]
    ok[RC, :, : len(parts)] = False
    return p._replace(level_ok=ok, level_cost=cost, level_capacity=capacity)


class CentreModel(Model):
    """Every vehicle drives at the least of their arc costs."""

    parameters: CentreParameters

    def __init__(self, problem: Problem, parameters: CentreParameters) -> None:
        parts = BANDS if problem.root_scale[DC].any() else ()
        p, k = _with_bands(unordered(problem), parts), problem.retailers
        self.bands, self.slots = len(parts), math.ceil(parameters.cuts_per_retailer * k)
        capacity, self.route_cost, self.available, self.based, _ = vehicle_types(p)
        sizes = [(1,), (p.sites,), (k,), (p.sites, k), (p.sites, p.periods, k)]
        sizes += [(p.periods, len(capacity)), (self.slots,)]
        self._shapes, self._own = sizes, sum(map(math.prod, sizes))
        super().__init__(p, parameters, self._own)
        arcs = p.arc_cost.min(axis=0)
        self.arcs, self.close = arcs[:k, :k], walks.neighbours(arcs[:k, :k], parameters.neighbours)
        self.site_arcs = np.stack([arcs[k:, :k], arcs[:k, k:].T], axis=1).copy()
        # Stops weigh as their loads do, unless a further limit needs more routes.
        entries = distinct_entries(p)[:1] if distinct_entries(p)[0] else range(p.load.shape[3])
        self._weigh(capacity, list(entries))
        lower, metric = self.route_rows(self.lower), self.route_rows(self.metric)
        lower.once[:] = lower.visited[:] = lower.by_period[:] = -np.inf
        beside = self.rows(self.metric).beside.max(initial=0.0)
        metric.fewer[:], metric.paired[:] = FEWER_STEP * beside, PAIRED_STEP * beside
        self.route_rows(self.centre_metric).fewer[:] = metric.fewer
        metric.once[:] = 1.0
        metric.visited[:], metric.cuts[:] = parameters.visit_step, parameters.cut_step
        metric.by_period[:] = parameters.period_step * p.periods
        metric.counted[:] = (self.available < k) * p.periods
        self._first_prices(capacity[:, entries])

    def _first_prices(self, capacity: Floats) -> None:
        """Price a visit as a part of a full route, and less than that far from its nearest DC."""
        p, rows = self.problem, self.route_rows(self.start)
        others = self.arcs + self.arcs.T
        near = np.sort(others + np.eye(p.retailers) * others.max())[:, :2].mean(axis=1) / 2
        holds = self.vehicle_holds.max(axis=1, keepdims=True).clip(1)
        part = (self.weight / holds).clip(max=1.0)
        trip = self.site_arcs.sum(axis=1)
        nearest = trip[p.level_ok[DC].any(axis=1)].min(axis=0)
        trip = TRIP_PART * (nearest + DETOUR_PART * (trip - nearest))
        fixed = self.route_cost[capacity.mean(axis=1).argmax()]
        price = NEAR_PART * near * p.visit + part * (trip[:, None] + fixed)
        rows.by_period[:] = p.periods * np.minimum(price, p.ceiling)
        rows.visited[:] = rows.by_period.mean(axis=1)
        self.rows(self.start).assigned[DC] += rows.visited.min(axis=0)

    def root(self) -> Region:
        """Bands stay, though the level that they are parts of dominates them."""
        region = super().root()
        region.level[DC, :, : self.bands] = self.problem.level_ok[DC, :, : self.bands]
        return region

    def route_rows(self, vector: Floats) -> RouteRows:
        """Views into a vector of multipliers or subgradients."""
        return RouteRows(*views(vector[-self._own :], self._shapes))

    def _weigh(self, capacity: Floats, entries: list[int]) -> None:
        """Any integer weights will do, since a capacity becomes the most weight that fits it."""
        p, centres, load = (
            self.problem,
            self.centres[DC],
            self.problem.cargo[..., entries].mean(axis=2),
        )
        largest = min(
            capacity[:, entries].mean(axis=1).max(), np.inf if entries[0] else centres.room.max()
        )
        unit = max(load[p.visit].min(), largest / self.parameters.stages) / LANES or 1.0
        self.weight = np.round(load / unit).clip(LANES, 1e9).astype(np.int64) * p.visit

        def holds(t: int, use: Floats, limits: Floats) -> Ints:
            rows = zip(use.T, np.moveaxis(limits, -1, 0), strict=True)
            most = np.min([most_that_fits(self.weight[t] * 1.0, *row) for row in rows], axis=0)
            return np.floor(most + ROUNDING).astype(np.int64)

        periods = range(p.periods)
        self.level_holds = np.stack([holds(t, centres.use, centres.limit) for t in periods], axis=2)
        self.vehicle_holds = np.array([holds(t, p.cargo[t], capacity) for t in periods])
