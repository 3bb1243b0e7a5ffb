"""The relaxed rows of a problem: where their multipliers lie in one vector, and their sizes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomposition.network.lagrangian.parameters import DEFAULTS, LagrangianParameters
from decomposition.network.lagrangian.region import Mix, Region, root_region
from decomposition.network.lagrangian.tables import Fleet, centres_of, fleet_of
from instances.core.arrays import Floats, row_blocks
from subproblems.network.arcs import least_over_profiles
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.rules import counts_sites, idle_costs
from subproblems.network.unordered import unordered

#: Under ``max_sites``, a retailer's first price is its cost at this part of the sites per DC.
LIKELY_RANK = 0.7


class Rows(NamedTuple):
    """One number for each relaxed row."""

    assigned: Floats  # [C, K], a retailer has one centre
    supplied: Floats  # [S, T], a supplier's capacity
    beside: Floats  # [J, S], an RC needs a DC with its supplier
    dc_load: Floats  # [J, M], capacity rows, which the knapsacks also check
    rc_load: Floats  # [J, M], and trips
    visited: Floats  # [J, T, K], a DC's routes visit its retailers
    carried: Floats  # [J, T], a DC's vehicles hold its load
    started: Floats  # [J, T], a working DC has a route
    counted: Floats  # [T, V], the fleet's size
    covered: Floats  # [T], the vehicles cost at least the cheapest fleet that could do


class Model:
    """What all evaluations of one problem's relaxation share. Nothing writes to it."""

    #: So many of the first levels are parts of another one.
    bands = 0

    def __init__(
        self, problem: Problem, parameters: LagrangianParameters = DEFAULTS, own_rows: int = 0
    ) -> None:
        """With ``own_rows``, a subclass has that many at the end, and deals with the routes."""
        p = self.problem = unordered(problem)
        self.parameters = parameters
        self.centres = [centres_of(p, kind, self.bands) for kind in p.kinds]
        self.fleet = fleet_of(p, parameters.long_route) if p.visit.any() and not own_rows else None
        sites, kinds, periods = p.sites, len(p.kinds), p.periods if self.fleet else 0
        self._rows: list[tuple[int, ...]] = [
            (kinds, p.retailers),
            (p.suppliers, p.periods),
            (sites, p.suppliers * p.has_returns),
            (sites, self.centres[DC].use.shape[1]),
            (sites, self.centres[RC].use.shape[1] if p.has_returns else 0),
            (sites, periods, p.retailers),
            (sites, periods),
            (sites, periods),
            (periods, len(self.fleet.cost) if self.fleet else 0),
            (periods,),
        ]
        self._mix = [p.level_ok[:kinds].shape]
        self._mix += [p.supply_ok.shape, (kinds, sites, p.retailers), (kinds, sites + 1)]
        self.size = sum(map(math.prod, self._rows)) + own_rows
        self.mix_size = sum(map(math.prod, self._mix))
        #: [J], the least cost of a site whose DC has no retailers. Where DCs are counted, that
        #: depends on the others, and is in ``Centres.absent``.
        self.idle = np.zeros(sites) if counts_sites(p) else idle_costs(p)
        self.lower, self.upper = np.zeros(self.size), np.full(self.size, np.inf)
        self.rows(self.lower).assigned[:] = self.rows(self.lower).visited[:] = -np.inf
        self.start = self._first_multipliers()
        worth = np.abs(self.rows(self.start).assigned).mean(axis=1) + 1e-9
        #: [C], how much each kind of centre matters beside the DCs.
        self.importance = np.sqrt(worth / worth[DC]).clip(0.1, 1.0)
        self.metric = self._metric()
        #: As ``metric``, but the multipliers that routes depend on are fixed.
        self.centre_metric = self.metric.copy()
        for block in self.rows(self.centre_metric)[Rows._fields.index("visited") :]:
            block[:] = 0.0

    def root(self) -> Region:
        """A region that holds an optimal plan."""
        return root_region(self.problem)

    def rows(self, vector: Floats) -> Rows:
        """Views into a vector of multipliers or subgradients."""
        return Rows(*views(vector, self._rows))

    def mix(self, vector: Floats) -> Mix:
        """Views into a relaxed solution."""
        return Mix(*views(vector, self._mix))

    def _first_multipliers(self) -> Floats:
        """Price each retailer as a part of a full centre and of a full route."""
        p, start = self.problem, np.zeros(self.size)
        rows = self.rows(start)
        if self.fleet:
            self._first_prizes(self.fleet, rows)
        for kind, centres in enumerate(self.centres):
            room = np.maximum(centres.room, 1e-9)
            rate = np.where(p.level_ok[kind], p.level_cost[kind].clip(0.0) / room, 1e30).min(axis=1)
            cost = (
                centres.link
                + centres.weight * centres.slope[..., :2].max(axis=2, keepdims=True) * 2
            )
            cost += rate[:, None, None] * centres.size
            if kind == DC:
                cost += rows.visited.sum(axis=1)[:, None]
                np.copyto(cost, np.inf, where=~p.link_ok[:, None])
            usable = p.supply_ok & p.level_ok[kind].any(axis=1)[:, None]
            if usable.any():
                rows.assigned[kind] = np.minimum(cost[usable].min(axis=0), p.ceiling)
            sites = int(usable.any(axis=1).sum())
            if kind == DC and 0 < p.max_sites < sites:
                # So few DCs leave a retailer about this far down its list of sites.
                ranked = np.sort(np.where(usable[..., None], cost, np.inf).min(axis=1), axis=0)
                likely = ranked[: math.ceil(LIKELY_RANK * sites / p.max_sites)]
                rows.assigned[DC] = np.where(likely < np.inf, likely, rows.assigned[DC]).max(axis=0)
        return start

    def _first_prizes(self, fleet: Fleet, rows: Rows) -> None:
        p, roads, k = self.problem, fleet.roads, self.problem.retailers
        arc, near = least_over_profiles(roads.arc), np.empty(k)
        longest = arc.max()
        for some in row_blocks(k, len(arc)):
            into = (arc if roads.symmetric else arc.T)[some].copy()
            np.fill_diagonal(into[:, some], longest)
            near[some] = np.partition(into, 1, axis=1)[:, :2].mean(axis=1)
        rate = (fleet.cost / np.maximum(fleet.capacity, 1e-9)).min()
        sites = min(fleet.most_sites, math.ceil(self._fewest_sites()))
        lumpy = fleet.least[:, sites] > 1.25 * rate * roads.load.sum(axis=1)
        rows.covered[:] = lumpy | roads.by_arcs
        part = roads.units / np.maximum(roads.holds.max(axis=1, keepdims=True), 1)
        trip = (arc[k:, :k] + arc[:k, k:].T)[:, None] * (0.0 if roads.by_arcs else 0.8)
        fixed = (1 - rows.covered[:, None]) * fleet.cost[fleet.capacity.argmax()]
        haul = roads.haul.min(axis=0)[:, None] * p.carried
        rows.visited[:] = p.visit * (0.7 * near + part * (trip + fixed) + haul)

    def _fewest_sites(self) -> float:
        return max(1.0, self.centres[DC].needed / max(1, self.centres[DC].holds.max()))

    def _metric(self) -> Floats:
        """Each row is scaled so that its usual violations weigh about as much as one retailer."""
        p, metric = self.problem, np.zeros(self.size)
        rows, upper = self.rows(metric), self.rows(self.upper)
        crowd = max(1.0, p.retailers / self._fewest_sites())

        def per_unit(mean: Floats | float) -> Floats:
            return np.asarray((np.asarray(mean) > 0) / np.maximum(mean, 1e-100) ** 2)

        rows.assigned[:] = self.importance[:, None]
        binds = p.supplier_load.sum(axis=1) > p.supplier_capacity[:, None]
        rows.supplied[:] = 4 * binds * per_unit(p.supplier_load.mean()) / (crowd**2 * p.periods)
        rows.beside[:] = self.importance[-1] * crowd / 2
        for kind, block in zip(p.kinds, (rows.dc_load, rows.rc_load), strict=False):
            use = self.centres[kind].use
            if use.shape[1] > 1:
                block[:] = self.importance[kind] * per_unit(use.mean(axis=0)) / crowd
        if fleet := self.fleet:
            rows.visited[:] = p.visit / p.periods
            if not fleet.roads.by_arcs:
                rows.carried[:] = per_unit(fleet.roads.load.mean()) / (crowd * p.periods)
            rows.started[:] = p.visit.all(axis=1) * 4 / p.periods
            rows.counted[:] = (fleet.available < p.retailers) / p.periods
            rows.covered[:] = per_unit(fleet.cost.mean()) / p.periods
            upper.covered[:] = 1.0
        return metric


def views(vector: Floats, shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    """Consecutive parts of a vector, in these shapes."""
    parts, first = [], 0
    for shape in shapes:
        last = first + math.prod(shape)
        parts.append(vector[first:last].reshape(shape))
        first = last
    return parts
