"""Batches of routes, as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.design import Tour
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import kernel


class Routes(NamedTuple):
    """Route r visits ``stops[start[r]:start[r + 1]]``. A priced route may repeat a stop."""

    period: Ints
    site: Ints
    vehicle: Ints
    cost: Floats
    start: Ints
    stops: Ints

    @property
    def size(self) -> int:
        """The number of routes."""
        return len(self.cost)

    def take(self, chosen: Ints) -> "Routes":
        """The routes at these positions."""
        start, entries = gather(self.start, chosen)
        period, site, vehicle = self.period[chosen], self.site[chosen], self.vehicle[chosen]
        return Routes(period, site, vehicle, self.cost[chosen], start, self.stops[entries])

    def revalued(self, problem: Problem) -> "Routes":
        """The same routes, with their values in this problem."""
        return costed(problem, self.period, self.site, self.vehicle, self.start, self.stops)

    def tour(self, r: int) -> Tour:
        """Route r on its own."""
        stops = tuple(self.stops[self.start[r] : self.start[r + 1]].tolist())
        return Tour(int(self.period[r]), int(self.site[r]), int(self.vehicle[r]), stops)


_NONE = np.zeros(0, dtype=np.int64)
NO_ROUTES = Routes(_NONE, _NONE, _NONE, np.zeros(0), np.zeros(1, dtype=np.int64), _NONE)


def joined(batches: Sequence[Routes]) -> Routes:
    """Several batches as one."""
    batches = [batch for batch in batches if batch.size]
    if len(batches) <= 1:
        return batches[0] if batches else NO_ROUTES
    period, site, vehicle, cost, start, stops = zip(*batches, strict=True)
    join = np.concatenate
    heads = join(period), join(site), join(vehicle), join(cost)
    return Routes(*heads, chain_starts(start), join(stops))


def chain_starts(starts: Sequence[Ints]) -> Ints:
    """The ``start`` array of several ragged arrays laid end to end."""
    parts, offset = [starts[0]], starts[0][-1]
    for start in starts[1:]:
        parts.append(start[1:] + offset)
        offset += start[-1]
    return np.concatenate(parts)


def costed(p: Problem, period: Ints, site: Ints, vehicle: Ints, start: Ints, stops: Ints) -> Routes:
    """Routes with their values in the objective."""
    routes = Routes(period, site, vehicle, p.route_cost[vehicle], start, stops)
    _add_arc_costs(routes, p.profile, p.arc_cost, p.load_cost, p.carried)
    return routes


def from_tours(problem: Problem, tours: Sequence[Tour]) -> Routes:
    """A batch of single routes."""
    if not tours:
        return NO_ROUTES
    period, site, vehicle = np.array([tour[:3] for tour in tours], dtype=np.int64).T.copy()
    start = np.cumsum([0, *(len(tour.stops) for tour in tours)], dtype=np.int64)
    stops = np.array([k for tour in tours for k in tour.stops], dtype=np.int64)
    return costed(problem, period, site, vehicle, start, stops)


def shortest_paths(arcs: Floats, retailers: int) -> Floats:
    """[J, K]: from each site to each retailer, via retailers."""
    return paths_via(arcs, arcs[retailers:, :retailers], np.ones(retailers, dtype=bool))


def paths_via(arcs: Floats, first: Floats, stops: Flags) -> Floats:
    """Dijkstra from several sources at once, whose arcs are ``first`` [n, K], via ``stops``."""
    paths, retailers = first.copy(), len(stops)
    sites, settled = np.arange(len(paths)), np.tile(~stops, (len(paths), 1))
    for _ in range(stops.sum()):
        nearest = np.where(settled, np.inf, paths).argmin(axis=1)
        settled[sites, nearest] = True
        np.minimum(paths, paths[sites, nearest, None] + arcs[nearest, :retailers], out=paths)
    return paths


@kernel
def gather(start: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The ``start`` array and the entries' positions for some vectors of a ragged array."""
    new = np.zeros(len(chosen) + 1, dtype=np.int64)
    for i, r in enumerate(chosen):
        new[i + 1] = new[i] + start[r + 1] - start[r]
    entries = np.empty(new[-1], dtype=np.int64)
    for i, r in enumerate(chosen):
        for e in range(new[i + 1] - new[i]):
            entries[new[i] + e] = start[r] + e
    return new, entries


@kernel
def _add_arc_costs(
    routes: Routes, profile: Ints, arc_cost: Floats, load_cost: Floats, carried: Floats
) -> None:
    period, site, vehicle, cost, start, stops = routes
    for r in range(len(cost)):
        home, build = carried.shape[1] + site[r], profile[vehicle[r]]
        after, aboard = home, 0.0
        for e in range(start[r + 1] - 1, start[r] - 2, -1):
            here = stops[e] if e >= start[r] else home
            cost[r] += arc_cost[build, here, after]
            if load_cost.size:
                cost[r] += load_cost[build, here, after] * aboard
                aboard += carried[period[r], here] if here != home else 0.0
            after = here
