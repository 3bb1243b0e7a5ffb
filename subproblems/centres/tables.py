"""The pricing problems of a network's centres, as far as they do not depend on prices."""

import heapq
import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.centres.centre import Centre, Chord, Fleet, pair_squares
from subproblems.centres.completion import ROUNDING, Multipliers
from subproblems.centres.routes import Cargo
from subproblems.network.knapsack import most_that_fits
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.unordered import unordered

#: A level has at most this many units of size.
MOST_UNITS = 500
#: The most chords under a stock cost, and the most ``Fleet.steps``.
MOST_CHORDS, MOST_STEPS = 10, 48
#: The most sets of periods, of one number, whose mean loads are bounded.
MOST_COMBINATIONS = 70
#: Up to so many periods each have a ``Part`` of their own.
MOST_PERIODS = 8


class Vehicles(NamedTuple):
    """The distinct types."""

    capacity: Floats  # [V, E]
    cost: Floats  # [V]
    available: Floats  # [V]
    based: Flags  # [J, V]
    type_of: Ints  # by the problem's vehicle; -1 for one that is never used


def vehicle_types(p: Problem) -> Vehicles:
    """None where no retailer is visited."""
    usable = (p.vehicle_count > 0) & p.visit.any()
    rows = np.column_stack([p.route_cost, p.vehicle_capacity, p.based.T])[usable]
    _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    count = np.bincount(which.ravel(), p.vehicle_count[usable], len(first)).astype(float)
    first, type_of = np.flatnonzero(usable)[first], np.full(p.vehicles, -1)
    type_of[usable] = which.ravel()
    return Vehicles(
        p.vehicle_capacity[first], p.route_cost[first], count, p.based[:, first], type_of
    )


class Part(NamedTuple):
    """Some of a centre's tours: those on this fleet, and within these limits too."""

    fleet: Fleet
    limit: Floats  # [M]


class CentreTables:
    """Those of one kind of centre. A mean retailer has a size of ``resolution``."""

    def __init__(self, problem: Problem, kind: int, resolution: float, tolerance: float) -> None:
        """No chord lies more than about ``tolerance`` below the stock cost."""
        p = self._p = unordered(problem) if kind == DC else problem
        self._kind, self.routed = kind, kind == DC and bool(p.visit.any())
        carried = p.cargo if self.routed else p.load[kind]
        use = p.load[kind].transpose(1, 0, 2).reshape(p.retailers, -1)
        limit = np.tile(p.level_capacity[kind], p.periods)
        mean, room = use.mean(axis=1), limit.mean(axis=2)
        unit = max(mean.mean() / resolution, room.max() / MOST_UNITS) or 1.0
        self.size = np.maximum(mean / unit, 1.0)
        self._room = most_that_fits(self.size, mean, room * (1 + 1e-12))
        if not np.array_equal(carried[..., 0], p.load[kind, ..., 0]):
            # Each period's first row is the one that ``parts`` holds against a vehicle.
            use = (
                np.dstack([carried[..., 0], p.load[kind]]).transpose(1, 0, 2).reshape(len(use), -1)
            )
            limit = np.tile(p.level_capacity[kind][..., [0, *range(p.load.shape[3])]], p.periods)
        if kind == RC:
            use = np.hstack([use, p.trips.T])
            trips = np.broadcast_to(p.max_trips[:, None], (*room.shape, p.periods))
            limit = np.concatenate([limit, trips], axis=2)
        binds = (limit[p.level_ok[kind]] < use.sum(axis=0)).any(axis=0) | self.routed
        typical = self._typical = np.where(use.any(axis=0), use.mean(axis=0), 1.0)[binds]
        self._use = np.ascontiguousarray(use[:, binds] / typical)
        self._limit = np.ascontiguousarray(limit[..., binds] / typical * (1 + 1e-12))
        self._load = np.ascontiguousarray(carried[..., 0].T) * self.routed
        self._ranked_loads = _ranked_loads(self.size, self._load.T, self._room.max())
        self._arcs = [self._site_arcs(problem, j) for j in range(p.sites)]
        self._squares: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        self.vehicles = vehicle_types(p)
        self.cargo = Cargo(np.ascontiguousarray(carried), self.vehicles.capacity)
        most = [
            [most_that_fits(w, mean, r) for w in p.root_weight[kind, j].T]
            for j, r in enumerate(room)
        ]
        each = np.sqrt(np.reshape(most, (p.sites, -1, room.shape[1])))
        largest = np.einsum("jsq,jql->jls", p.root_scale[kind], each) * (1 + 1e-9)
        # A chord from a to b lies at most (b - a)² / 4 (a + b) below the root.
        count = np.ceil(np.sqrt(largest / (2 * tolerance))).clip(1, MOST_CHORDS)
        #: [J, L, S, N + 1], the falling stock costs at the chords' ends; 0 from the last on.
        self.knots = (
            largest[..., None] * (1 - np.arange(count.max() + 1) / count[..., None]).clip(0) ** 2
        )

    def centre(self, site: int, level: int, supplier: int, prices: Floats) -> Centre:
        """``prices`` [K] come on top of the retailers' costs."""
        p, kind = self._p, self._kind
        scale, roots = p.root_scale[kind, site, supplier], p.root_weight[kind, site]
        if (squares := self._squares.get((site, supplier))) is None:
            squares = self._squares[site, supplier] = pair_squares(scale, roots)
        (arc, detour), cost = self._arcs[site], p.link_cost[kind, site, supplier] + prices
        limit, room = self._limit[site, level], float(self._room[site, level])
        stock = scale, roots, *squares
        return Centre(arc, cost, detour, *stock, self._use, limit, self.size, room, self._load)

    def fits(self, served: Flags, site: Ints) -> Flags:
        """[n, L]: the levels that hold each of these sets [n, K] at its site."""
        use = np.einsum("nk,km->nm", served, self._use)
        return np.asarray((use[:, None] <= self._limit[site] * (1 + 1e-12)).all(axis=2))

    def new_multipliers(self, cuts: int) -> Multipliers:
        """All 0, with room for so many cuts if there are routes."""
        (retailers, rows), cuts = self._use.shape, cuts * self.routed
        member = np.zeros((cuts, retailers), dtype=bool)
        return Multipliers(np.zeros(retailers + rows + cuts), member, np.full(cuts, -1))

    def chord(self, site: int, level: int, supplier: int, n: int) -> Chord:
        """The nth from the top."""
        high, low = self.knots[site, level, supplier, n : n + 2].tolist()
        slope = 1 / (high + low) if high else 0.0
        return Chord(slope, high * low * slope, high * high)

    def fleet(self, prices: Floats) -> tuple[Fleet, Floats]:
        """At these prices [V] of a route in every period. Also each step's vehicles [N, V]."""
        top = int(self._room.max() + ROUNDING)
        if not self.routed:
            free, steps = np.zeros(1), np.array([[np.inf], [0.0]])
            fleet = Fleet(free, free, np.array([-1]), steps, np.zeros(top + 1))
            return fleet, np.zeros((1, len(prices)))
        capacity, loads = self.vehicles.capacity[:, 0] * (1 + 1e-12), self._load.T
        holds = np.max([most_that_fits(self.size, load, capacity) for load in loads], axis=0)
        holds = np.minimum(holds + ROUNDING, top).astype(np.int64)
        steps, used = _steps(capacity, prices / len(loads), 2 * capacity.max())
        fares = _fares(holds, prices)
        paid = steps[1, np.searchsorted(steps[0], self._ranked_loads[:, : len(fares)])]
        alone = np.maximum(paid, fares / len(loads)).sum(axis=0)
        return Fleet(capacity, prices.copy(), holds, steps, alone), used

    def parts(self, fleet: Fleet) -> list[Part]:
        """The kinds of tour, each of which has tighter walks than all together.

        Several routes; one route that the largest vehicle holds in every period; and for each
        period, one route that it holds then but not always.
        """
        periods, rows = self._p.periods, len(self._typical)
        largest, single = fleet.capacity.max(), fleet._replace(holds=np.full_like(fleet.holds, -1))
        held = np.full((periods, rows), np.inf)
        own = np.arange(periods) * (rows // periods)
        held[range(periods), own] = largest / self._typical[own] * (1 + 1e-12)
        most = most_that_fits(self.size, self._load.mean(axis=1), largest * (1 + 1e-12))
        always = single._replace(alone=fleet.alone[: int(most + ROUNDING) + 1])
        parts = [Part(fleet._replace(alone=fleet.alone + np.inf), np.full(rows, np.inf))]
        parts.append(Part(always, held.min(axis=0)))
        fares = _fares(fleet.holds, fleet.price)
        beyond = fleet.steps[1, np.searchsorted(fleet.steps[0], largest, side="right")]
        once = np.maximum(fleet.alone, fares + (beyond - fares / periods).clip(0.0))
        least = min(_least_size(self.size, load, largest) for load in self._load.T)
        once[: int(least - ROUNDING)] = np.inf
        if periods > MOST_PERIODS:
            held = np.full((1, rows), np.inf)
        return parts + [Part(single._replace(alone=once), one) for one in held if periods > 1]

    def _site_arcs(self, problem: Problem, site: int) -> tuple[Floats, Floats]:
        """A stop that is a shortcut in some resource has no least detour: routes may need it."""
        p, k = self._p, self._p.retailers
        if not self.routed:
            arc = np.where(np.triu(np.ones((k + 1, k + 1), bool), 1), 0.0, np.inf)
            arc[k, :k] = 0.0
            return arc, np.zeros(k)
        places = [*range(k), k + site]
        among = np.ix_(places, places)
        detour = _detours(p.periods * problem.arc_cost[0][among])
        for usage in problem.usage:
            detour[_detours(usage[among]) < -1e-13 * usage[among].max()] = -np.inf
        arc = p.periods * p.arc_cost[0][among]
        arc = np.minimum(arc, arc[:, [k]] + arc[k])
        np.fill_diagonal(arc, np.inf)
        return arc, detour


def _detours(arc: Floats) -> Floats:
    """[K], not positive: the least that each retailer adds to a path. The site comes last."""
    return np.array([(arc[:, [b]] + arc[b] - arc).min() for b in range(len(arc) - 1)]).clip(
        None, 0.0
    )


def _fares(holds: Ints, prices: Floats) -> Floats:
    """By size, the price of the cheapest vehicle that may hold it."""
    return np.asarray(
        np.where(holds >= np.arange(holds.max() + 1)[:, None], prices, np.inf).min(axis=1)
    )


def _least_size(size: Floats, load: Floats, amount: float) -> float:
    """The least size of a set with this much load; the whole size if none has."""
    return float(size.sum() - most_that_fits(size, load, np.maximum(load.sum() - amount, 0.0)))


def _ranked_loads(size: Floats, loads: Floats, room: float) -> Floats:
    """[T, sizes]: for a set of each size, the least that its nth lightest period carries.

    That is no less than the mean of the n lightest, which a continuous knapsack bounds.
    """
    periods, sizes = len(loads), np.arange(int(room + ROUNDING) + 1) - ROUNDING

    def least(chosen: tuple[int, ...]) -> Floats:
        load = loads[list(chosen)].mean(axis=0)
        order = np.argsort(load / size, kind="stable")
        taken, carried = (np.append(0.0, np.cumsum(x[order])) for x in (size, load))
        return np.asarray(np.interp(sizes, taken, carried) * (1 - 1e-12))

    ranked = np.zeros((periods, len(sizes)))
    for n in range(1, periods + 1):
        if n == 1 or math.comb(periods, n) <= MOST_COMBINATIONS:
            ranked[n - 1] = np.min(
                [least(some) for some in combinations(range(periods), n)], axis=0
            )
    return np.maximum.accumulate(ranked)


def _steps(capacity: Floats, price: Floats, enough: float) -> tuple[Floats, Floats]:
    """The sets of vehicles that hold more than any cheaper one, by rising price."""
    units = np.eye(len(price), dtype=int)
    heap = [(price[v], -capacity[v], tuple(units[v])) for v in range(len(price))]
    heapq.heapify(heap)
    steps: list[tuple[float, float]] = []
    used = []
    while heap and len(steps) < MOST_STEPS and not (steps and steps[-1][0] >= enough):
        cost, less, counts = heapq.heappop(heap)
        if not steps or -less > steps[-1][0]:
            steps.append((-less, cost))
            used.append(counts)
            for v, unit in enumerate(units):
                heapq.heappush(heap, (cost + price[v], less - capacity[v], tuple(counts + unit)))
    table = np.array(steps).T.copy()
    table[0, -1] = np.inf
    return table, np.array(used, dtype=float)
