"""Every non-dominated plan of a handful of retailers, by dynamic programming over their parts.

Given the active DCs and their suppliers, the DCs, the RCs and the idle centres are independent of
each other; given the allocation too, so are the periods. The key of a set of routes holds the
retailers served, one bit each, and above them four bits for each vehicle whose count can bind.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain, combinations, permutations, product
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.design import Design, Tour
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.resources import drivable
from subproblems.network.routes import costed
from subproblems.network.rules import counts_sites, required
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.choices import Choices, chained, either, nothing
from subproblems.subset_dp.small_tables import add_waiting, fitting_levels, membership, stock_costs

#: So many routes fit in three bits, and so many vehicles' bits in a key.
MOST_RETAILERS, MOST_LIMITED = 7, 13
SERVED = (1 << MOST_RETAILERS) - 1
#: Seconds for one sum of two sets of choices, and for one choice of DCs and suppliers.
SUM_WORK, CONFIGURATION_WORK = 6e-5, 4e-3


class Fleet:
    """What a route adds to a key, and which keys go together."""

    def __init__(self, problem: Problem) -> None:
        limited = problem.vehicle_count < problem.retailers
        place = MOST_RETAILERS + 4 * (limited.cumsum() - 1).clip(0)
        self.route = np.where(limited, 1 << place, 0)
        self._spare = int(self.route @ (7 - problem.vehicle_count))
        self._overflow = int(8 * self.route.sum())

    def fit(self, a: Ints, b: Ints) -> Flags:
        """No retailer is in both, and no vehicle's count is passed."""
        return np.asarray((a & b & SERVED == 0) & ((a + b + self._spare) & self._overflow == 0))


def site_routes(problems: Sequence[Problem], fleet: Fleet, period: int, site: int) -> list[Choices]:
    """By the mask of retailers, of whom only those that the period visits are on a route."""
    p = problems[0]
    stops = np.flatnonzero(p.visit[period]).tolist()
    ways = nothing(len(problems))
    if stops:
        single = _single_routes(problems, fleet, period, site, stops)
        for k in stops:  # each set of routes is met once, in the order of their least retailers
            least = single.take(np.flatnonzero(single.key & -single.key == 1 << k))
            ways = either([ways, ways.plus(least, fleet.fit)])
    visited, served = sum(1 << k for k in stops), ways.key & SERVED
    return [ways.take(np.flatnonzero(served == mask & visited)) for mask in range(1 << p.retailers)]


def _single_routes(
    problems: Sequence[Problem], fleet: Fleet, period: int, site: int, stops: list[int]
) -> Choices:
    p = problems[0]
    by_size = [list(permutations(stops, size + 1)) for size in range(len(stops))]
    paths, home = list(chain(*by_size)), p.retailers + site
    allowed = np.tile(p.based[site] & (p.vehicle_count > 0), (len(paths), 1))
    if len(p.usage):
        closed = (np.pad(some, ((0, 0), (1, 1)), constant_values=home) for some in by_size)
        allowed &= np.vstack([drivable(p, some) for some in closed])
    start, flat = np.cumsum([0, *map(len, paths)]), np.concatenate(paths)
    mask = np.add.reduceat(1 << flat, start[:-1])
    load = np.add.reduceat(p.cargo[period, flat], start[:-1])
    found = []
    for v in range(p.vehicles):
        where = [np.full(len(paths), index) for index in (period, site, v)]
        values = [costed(q, where[0], where[1], where[2], start, flat).cost for q in problems]

        def recall(i: int, v: int = v) -> tuple[Tour]:
            return (Tour(period, site, v, paths[i]),)

        fits = (load <= p.vehicle_capacity[v]).all(axis=1) & allowed[:, v]
        every = Choices(np.column_stack(values), mask + fleet.route[v], recall)
        found.append(every.take(np.flatnonzero(fits)))
    return either(found)


class Opened(NamedTuple):
    """A decision: this centre opens at this level for the retailers of a mask."""

    kind: int
    site: int
    level: int
    mask: int


def _levels(problems: Sequence[Problem], kind: int, site: int) -> Choices:
    """Each level with each set that it holds, keyed by the set; or shut, for the empty set."""
    p = problems[0]
    level, mask = np.nonzero(fitting_levels(p, kind, site))
    values = np.column_stack([q.level_cost[kind, site, level] for q in problems])
    opened = Choices(values, mask, lambda i: (Opened(kind, site, level[i], mask[i]),))
    return opened.best() if required(p, kind)[site] else either([nothing(len(problems)), opened])


def _idle(problems: Sequence[Problem], site: int) -> Choices:
    """A site without retailers, keyed by the number of DCs that it adds."""
    p = problems[0]
    level = np.flatnonzero(p.level_ok[DC, site])
    values = np.column_stack([q.level_cost[DC, site, level] for q in problems])
    opened = Choices(values, np.ones_like(level), lambda i: (Opened(DC, site, level[i], 0),))
    return opened.best() if required(p)[site] else either([nothing(len(problems)), opened])


def _running(problems: Sequence[Problem], kind: int, site: int) -> Floats:
    """Allocation, stock and waiting: [S, sets, objectives]."""
    inside, values = membership(problems[0].retailers), []
    for p in problems:
        value = p.link_cost[kind, site] @ inside.T + stock_costs(p, kind, site)
        if kind == RC:
            add_waiting(value, p, site)
        values.append(value)
    return np.stack(values, axis=2)


class _Supplied(NamedTuple):
    sites: tuple[int, ...]
    suppliers: tuple[int, ...]


def listing_work(p: Problem) -> float:
    """About the seconds that listing takes at most; inf where it cannot be done."""
    limited = int((p.vehicle_count < p.retailers).sum())
    if p.retailers > MOST_RETAILERS or limited > MOST_LIMITED:
        return math.inf
    sums = float(p.sites) ** p.retailers * (1 + 3 * p.periods * bool(p.visit.any()))
    configurations = sum(
        math.comb(p.sites, active) * float(p.suppliers) ** active
        for active in range(1, min(p.retailers, p.max_sites) + 1)
    )
    return SUM_WORK * sums * max(1.0, 2.0**limited / 8) + CONFIGURATION_WORK * configurations


def non_dominated_plans(problems: Sequence[Problem], deadline: Deadline) -> Choices | None:
    """For problems that differ only in their objectives. Each way recalls one ``Design``.

    None if the deadline came first.
    """
    p, parts = problems[0], _Parts(problems, deadline)
    plans = nothing(len(problems)).take(np.zeros(0, dtype=np.int64))
    for active in range(1, min(p.max_sites, p.retailers) + 1):
        for sites in combinations(range(p.sites), active):
            if found := list(parts.plans(sites)):
                plans = either([plans, parts.with_idle(sites, either(found))])
            if deadline.passed:
                return None
    return plans._replace(recall=lambda i: (_design(p, plans.recall(i)),))


class _Parts:
    """The choices of each centre and of each site's routes, by the mask of its retailers."""

    def __init__(self, problems: Sequence[Problem], deadline: Deadline) -> None:
        p = self._problem = problems[0]
        self._deadline, self._fleet, self._nothing = deadline, Fleet(p), nothing(len(problems))
        sites = range(p.sites)
        self._levels = [[_levels(problems, kind, j) for j in sites] for kind in p.kinds]
        self._running = [[_running(problems, kind, j) for j in sites] for kind in p.kinds]
        self.dcs = [
            [dc.take(np.flatnonzero(dc.key == mask)).unkeyed() for mask in range(1 << p.retailers)]
            for dc in self._levels[DC]
        ]
        self._idle = [_idle(problems, j) for j in sites] if counts_sites(p) else None
        self._routes = [
            [site_routes(problems, self._fleet, t, j) for t in range(p.periods) if p.visit[t].any()]
            for j in sites
            if not deadline.passed
        ]
        self._reverse: dict[tuple[tuple[int, int], ...], Choices] = {(): self._nothing}

    def plans(self, sites: tuple[int, ...]) -> Iterator[Choices]:
        """For each choice of suppliers, the active DCs with their routes and the RCs."""
        p, everyone = self._problem, (1 << self._problem.retailers) - 1
        empty = [self._nothing] * int(p.visit.any(axis=1).sum())
        if not (found := list(self._allocations(sites, everyone, (), self._nothing, empty))):
            return
        masks = np.array([masks for masks, _ in found])
        forward = chained([ways for _, ways in found])
        allocation = np.repeat(np.arange(len(found)), [ways.size for _, ways in found])
        load = (membership(p.retailers) @ p.supplier_load.T)[masks]  # [allocations, sites, T]
        for suppliers in product(*(np.flatnonzero(p.supply_ok[j]).tolist() for j in sites)):
            if self._deadline.passed:
                return
            source = np.array(suppliers)[:, None] == np.arange(p.suppliers)
            fits = (np.einsum("njt,js->nts", load, source) <= p.supplier_capacity).all(axis=(1, 2))
            pairs = tuple(zip(sites, suppliers, strict=True))
            each = [self._running[DC][j][s, masks[:, i]] for i, (j, s) in enumerate(pairs)]
            ways = forward._replace(values=forward.values + np.sum(each, axis=0)[allocation])
            ways = ways.take(np.flatnonzero(fits[allocation])).best()
            if p.has_returns and ways.size:
                rcs = self._rcs(pairs)
                ways = ways.plus(rcs.take(np.flatnonzero(rcs.key == everyone)).unkeyed())
            yield ways.plus(nothing(ways.values.shape[1], _Supplied(sites, suppliers)))

    def with_idle(self, sites: tuple[int, ...], ways: Choices) -> Choices:
        """Add the other sites, each shut or with an idle DC, within the limits on their number."""
        p = self._problem
        others = [j for j in range(p.sites) if j not in sites]
        if self._idle is None:
            return reduce(Choices.plus, (self.dcs[j][0] for j in others), ways)
        for j in others:
            ways = ways.plus(self._idle[j], lambda a, b: a + b + len(sites) <= p.max_sites)
        return ways.take(np.flatnonzero(ways.key + len(sites) >= p.min_sites)).unkeyed()

    def _allocations(
        self,
        sites: tuple[int, ...],
        left: int,
        masks: tuple[int, ...],
        levels: Choices,
        periods: list[Choices],
    ) -> Iterator[tuple[tuple[int, ...], Choices]]:
        """Every way to give each remaining site some of the retailers that are left."""
        if not sites:
            yield masks, reduce(Choices.plus, (routes.unkeyed() for routes in periods), levels)
            return
        j, later = sites[0], sites[1:]
        for mask in [m for m in range(1, left) if m & left == m] if later else [left]:
            if self._deadline.passed:
                return
            if not self.dcs[j][mask].size or (left ^ mask).bit_count() < len(later):
                continue
            driven = [
                routes.plus(own[mask], self._fleet.fit)
                for routes, own in zip(periods, self._routes[j], strict=True)
            ]
            if all(routes.size for routes in driven):
                opened = levels.plus(self.dcs[j][mask])
                yield from self._allocations(later, left ^ mask, (*masks, mask), opened, driven)

    def _rcs(self, pairs: tuple[tuple[int, int], ...]) -> Choices:
        """RCs beside these DCs and suppliers, keyed by the retailers that they serve."""
        if pairs not in self._reverse:
            j, s = pairs[-1]
            own = self._levels[RC][j]
            own = own._replace(values=own.values + self._running[RC][j][s, own.key])
            self._reverse[pairs] = self._rcs(pairs[:-1]).plus(own, lambda a, b: a & b == 0)
        return self._reverse[pairs]


def _design(p: Problem, decisions: Sequence[object]) -> Design:
    level, site_of = np.full((2, p.sites), -1), np.full((2, p.retailers), -1)
    supplier = p.supply_ok.argmax(axis=1)
    for one in decisions:
        if isinstance(one, Opened):
            level[one.kind, one.site] = one.level
            site_of[one.kind, membership(p.retailers)[one.mask]] = one.site
        elif isinstance(one, _Supplied):
            supplier[list(one.sites)] = one.suppliers
    tours = tuple(one for one in decisions if isinstance(one, Tour))
    return Design(level, supplier, site_of, tours)
