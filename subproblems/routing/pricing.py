"""The pricing problems of a period, and the three things asked of each."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Floats, Ints
from subproblems.network.problem import Problem
from subproblems.network.routes import NO_ROUTES, Routes, costed, gather
from subproblems.routing.completion import Completions, q_paths, tightened_by
from subproblems.routing.enumeration import list_routes
from subproblems.routing.graph import Graph, Memory, Penalties, Ranges, thinned
from subproblems.routing.joining import best_routes, useful_arcs
from subproblems.routing.labelling import Labels, grow
from subproblems.routing.resources import Resources, resources
from subproblems.runtime.compiled import kernel
from subproblems.runtime.deadline import Deadline

#: For each period and site that has lost arcs, the packed bits of those that are left.
ArcSets = Mapping[tuple[int, int], NDArray[np.uint8]]
Known = dict[tuple[int, ...], Resources]

#: Seconds per elementary step of a kernel, and per call, by which work is counted.
STEP, CALL = 4e-9, 6e-5
#: Enumeration breaks ties by adding up to this to each arc, the same in every search.
TIE_BREAK = 1e-8


class Prices(NamedTuple):
    """What one period's routes pay beyond their own cost; inf forbids."""

    period: int
    visit: Floats  # [J, K], for serving a retailer from a site
    ride: Floats  # [V, K], for serving it by a vehicle
    route: Floats  # [J, V]
    arc: Floats  # [K + 1, K + 1], any site being vertex K; empty if all are 0
    penalties: Penalties


class Effort(NamedTuple):
    """How hard to price: over how many arcs per retailer (0: all), and with which dominance."""

    width: int
    exact_dominance: bool


EFFORTS = (Effort(6, False), Effort(10, True), Effort(0, True))
EXACT = EFFORTS[-1]


class Priced(NamedTuple):
    """Routes below the threshold. ``least`` bounds every route's reduced cost, or is -inf."""

    routes: Routes
    reduced: Floats
    least: float


class Pricing:
    """One site, one period, and the vehicles that differ only in capacity and cost per route."""

    def __init__(
        self, problem: Problem, period: int, site: int, vehicles: Ints, graph: Graph, back: Ranges
    ) -> None:
        self.period, self.site = period, site
        self.work = CALL + STEP * graph.cost.size
        #: The most labels that a search has needed; the next search starts with room for them.
        self.labels = 0
        #: The share of the load that paths cover forwards. With windows, exact searches move it
        #: towards equal work in both directions.
        self.balance = 0.5
        self._problem, self._vehicles, self._graph, self._back = problem, vehicles, graph, back
        self._full: tuple[Completions, Labels] | None = None

    def price(
        self, effort: Effort, threshold: float, wanted: int, limit: int, deadline: Deadline
    ) -> Priced:
        """The best routes below ``threshold``. Only a complete, exact search gives a bound."""
        graph = self._graph
        if effort.width:
            graph = graph._replace(cost=thinned(graph.cost, effort.width))
        reaches = self._reaches()
        both = [
            self._grow(way, self._rest(way), reach, threshold, effort, limit, deadline)
            for way, reach in zip(self._directions(graph), reaches, strict=False)
        ]
        if effort == EXACT and self._problem.window.size:
            lead = math.log((both[0].work + 1e4) / (both[-1].work + 1e4))
            self.balance = min(max(self.balance - 0.015 * min(max(lead, -3), 3), 0.02), 0.98)
        if not all(labels.complete for labels in both):
            return Priced(NO_ROUTES, np.zeros(0), -math.inf)
        reduced, vehicle, start, stops = best_routes(
            graph, both[0], both[-1], reaches[0], threshold, wanted
        )
        self.work += 2 * STEP * len(both[0].vertex) * (effort.width or len(graph.cost))
        least = reduced.min(initial=threshold) if effort == EXACT else -math.inf
        routes = self._routes(vehicle, start, stops) if len(vehicle) else NO_ROUTES
        reduced = reduced[::-1] if self._problem.load_dependent else reduced
        return Priced(routes, reduced, float(least))

    def arcs_within(self, gap: float, limit: int, deadline: Deadline) -> NDArray[np.bool_] | None:
        """The arcs of routes with a reduced cost below ``gap``; None if that takes too many labels.

        This prepares ``routes_within`` for the same gap.
        """
        graph = self._graph
        ways = self._directions(graph)
        rests = [self._rest(way) for way in ways]
        if self._problem.load_dependent:
            unused = self._grow(graph, rests[0], 0.0, -math.inf, EXACT, limit, deadline)
            self._full = rests[0], unused
            return np.isfinite(graph.cost).T
        full = []
        for i, way in enumerate(ways):
            reach = self._reaches()[-1 - i]
            half = self._grow(ways[-1 - i], rests[-1 - i], reach, gap, EXACT, limit, deadline)
            if not half.complete:
                return None
            rests[i] = tightened_by(rests[i], way, half.last_run, half.run_least, reach)
            full.append(self._grow(way, rests[i], math.inf, gap, EXACT, limit, deadline))
            if not full[-1].complete:
                return None
        useful = useful_arcs(graph, full[0], full[-1], gap)
        self.work += 2 * STEP * len(full[0].vertex) * len(graph.cost)
        if self._problem.symmetric:
            useful |= useful.T
        self._graph = graph._replace(cost=np.where(useful, graph.cost, np.inf))
        self._full = rests[0], full[-1]
        return useful

    def routes_within(self, gap: float, limit: int, deadline: Deadline) -> Routes | None:
        """Per vehicle, the best route on every set of stops that has one below ``gap``."""
        if self._full is None:
            return None
        graph, p = self._graph, self._problem
        places = np.append(np.arange(p.retailers), p.retailers + self.site)
        value = p.arc_cost[p.profile[self._vehicles[0]]][np.ix_(places, places)]
        noise = np.random.default_rng(0).random(value.shape)
        value = value + TIE_BREAK * (noise + noise.T if p.symmetric else noise)
        value = np.ascontiguousarray(value.T if p.load_dependent else value)
        listing = list_routes(graph, value, *self._full, gap, limit, deadline.flag)
        self.work += 5 * CALL + 300 * STEP * listing.labels
        if not listing.complete:
            return None
        fits = (listing.used[:, None] <= graph.capacity).all(axis=2)
        route, vehicle = np.nonzero(fits & (listing.reduced[:, None] + graph.vehicle_cost < gap))
        start, entries = gather(listing.start, route.copy())
        return self._routes(vehicle, start, listing.stops[entries])

    def _directions(self, graph: Graph) -> list[Graph]:
        if self._problem.symmetric or self._problem.load_dependent:
            return [graph]
        return [graph, graph._replace(cost=graph.cost.T.copy(), ranges=self._back)]

    def _reaches(self) -> tuple[float, float]:
        """The loads up to which paths grow, forwards and backwards."""
        if self._problem.load_dependent:
            return math.inf, math.inf
        most = self._graph.most[0]
        return most * self.balance, most * (1 - self.balance)

    def _rest(self, graph: Graph) -> Completions:
        rest = q_paths(graph)
        self.work += STEP * rest.work
        return rest

    def _grow(
        self,
        graph: Graph,
        rest: Completions,
        reach: float,
        threshold: float,
        effort: Effort,
        limit: int,
        deadline: Deadline,
    ) -> Labels:
        size, exact = min(limit, max(2000, 4 * self.labels)), effort.exact_dominance
        while True:
            labels = grow(graph, rest, reach, threshold, exact, size, deadline.flag)
            self.work += CALL + STEP * labels.work
            self.labels = max(self.labels, len(labels.vertex))
            if labels.complete or size == limit or deadline.passed:
                return labels
            size = min(limit, 16 * size)

    def _routes(self, vehicle: Ints, start: Ints, stops: Ints) -> Routes:
        if self._problem.load_dependent:  # the graph is reversed
            vehicle, start, stops = vehicle[::-1], start[-1] - start[::-1], stops[::-1].copy()
        period, site = np.full(len(vehicle), self.period), np.full(len(vehicle), self.site)
        return costed(self._problem, period, site, self._vehicles[vehicle], start, stops)


def pricing_problems(
    problem: Problem, prices: Prices, memory: Memory, arcs: ArcSets, known: Known | None = None
) -> Iterator[Pricing]:
    """The problems that together cover every route that the prices and the rules allow.

    ``known`` keeps what no price changes, from one call on a problem to the next.
    """
    p, t = problem, prices.period
    groups: dict[tuple[int, bytes, bytes], list[int]] = {}
    allowed, known = np.isfinite(prices.route) & p.based, {} if known is None else known
    for v in np.flatnonzero(allowed.any(axis=0)).tolist():
        build = p.profile[v], prices.ride[v].tobytes(), p.most_usage[v].tobytes()
        groups.setdefault(build, []).append(v)
    weight, visit = np.append(p.carried[t], 0.0), np.where(p.link_ok, prices.visit, np.inf)
    for (profile, *_), members in groups.items():
        group = np.array(members)
        base, rate = p.arc_cost[profile], p.load_cost[profile if p.load_dependent else 0]
        for j in np.flatnonzero(allowed[:, group].any(axis=1)).tolist():
            vehicles = group[allowed[j, group]]
            if (key := (t, j if len(p.usage) else 0, *members)) not in known:
                known[key] = resources(p, t, j, group)
            demand, capacity, bucket, ranges, usable = known[key]
            fits, stop_price = capacity[vehicles], visit[j] + prices.ride[members[0]]
            most = fits.max(axis=0)
            left, home = arcs.get((t, j), _ALL_ARCS), p.retailers + j
            cost, slope = _arc_costs(base, rate, home, stop_price, prices.arc, left, demand, most)
            ranges = ranges[::-1] if p.load_dependent else ranges
            if usable.size:
                cost[~(usable.T if p.load_dependent else usable)] = np.inf
            per_route = p.route_cost[vehicles] + prices.route[j, vehicles]
            graph = Graph(
                cost,
                slope,
                weight,
                demand,
                fits,
                per_route,
                most,
                bucket,
                memory,
                prices.penalties,
                ranges[0],
            )
            yield Pricing(p, t, j, vehicles, graph, ranges[1])


_ALL_ARCS = np.zeros(0, dtype=np.uint8)


@kernel
def _arc_costs(
    base: Floats,
    rate: Floats,
    home: int,
    stop_price: Floats,
    arc_price: Floats,
    allowed: NDArray[np.uint8],
    demand: Floats,
    most: Floats,
) -> tuple[Floats, Floats]:
    depot = len(stop_price)
    cost = np.full((depot + 1, depot + 1), np.inf)
    slope = np.zeros(cost.shape if rate.size else (0, 0))
    for a in range(depot + 1):
        tail, leave = (home, 0.0) if a == depot else (a, stop_price[a])
        for b in range(depot + 1 if leave < np.inf else 0):
            head, enter = (home, 0.0) if b == depot else (b, stop_price[b])
            bit = a * (depot + 1) + b
            usable = a != b and (allowed.size == 0 or (allowed[bit >> 3] << (bit & 7)) & 128 != 0)
            for r in range(len(most)):
                usable &= demand[a, r] + demand[b, r] <= most[r]
            if usable:
                total = base[tail, head] + 0.5 * (leave + enter)
                if arc_price.size:
                    total += arc_price[a, b]
                if rate.size:
                    cost[b, a], slope[b, a] = total, rate[tail, head]
                else:
                    cost[a, b] = total
    return cost, slope
