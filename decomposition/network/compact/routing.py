"""One period's routes in a MIP, as a layer of edges or arcs per vehicle type; and their cuts."""

from itertools import pairwise

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.builder import Builder, Cuts, assign, values
from subproblems.network.design import Tour
from subproblems.network.problem import Problem
from subproblems.network.reach import Reach, budgets
from subproblems.separation.subtours import components, overloaded, poorly_connected, routes_needed


class Routing:
    """Columns over the N retailers that the period visits.

    ``inner`` [V, N, N] joins retailers, ``out`` [V, J, N] leaves a site and ``back`` returns to it.
    With symmetric costs only ``inner``'s upper triangle and ``out`` exist, and ``out`` is 2 on a
    route of one stop. ``rides`` [V, N] is a retailer's vehicle; ``routes`` [V, J] and ``fleet`` [V]
    count routes. ``link`` [J, N, S] is the allocation to DCs. ``columns`` lists them all.

    Arcs that no route can use have no column, and ``path_cuts`` does the rest for limits on arcs.
    """

    def __init__(self, problem: Problem, period: int, link: Ints, builder: Builder) -> None:
        self.problem, self.period = p, t = problem, period
        first = builder.size
        self.stops = stops = np.flatnonzero(p.visit[t])
        self.link, self.load = link[:, stops], p.cargo[t, stops]
        self._homes = homes = p.retailers + np.arange(p.sites)
        self.reach = Reach(p)
        self._serves = self.reach.serves[:, :, stops]
        fits = (self.load <= p.vehicle_capacity[:, None]).all(axis=2) & self._serves.any(axis=1)
        self.fits = fits = fits & (p.vehicle_count > 0)[:, None]
        starts, ends = self._ends(first=True), self._ends(last=True)
        twice = p.symmetric & self._ends(first=True, last=True)
        self.inner = builder.columns(self._pairs(), self._arcs(p.arc_cost, stops, stops))
        self.out = builder.columns(starts, self._arcs(p.arc_cost, homes, stops), 1 + twice)
        returning = self._arcs(p.arc_cost, stops, homes).transpose(0, 2, 1)
        self.back = builder.columns(ends & (not p.symmetric), returning)
        self.rides = builder.columns(fits)
        self.routes = builder.columns(starts.max(axis=2), 0.0, p.vehicle_count[:, None])
        self.fleet = builder.columns(fits.max(axis=1), p.route_cost, p.vehicle_count)
        self._add_degrees(builder)
        self._add_fleet(builder)
        self._add_usage(builder)
        if p.load_dependent:
            self._add_flows(builder)
        self.columns = np.arange(first, builder.size)

    def _ends(self, *, first: bool = False, last: bool = False) -> Flags:
        """[V, J, N]: where a retailer may be a route's first, its last, or its only one."""
        drives = self.reach.drives(self.stops[:, None], first=first, last=last).transpose(1, 2, 0)
        return np.asarray(drives & self.fits[:, None] & (self.link >= 0).any(axis=2))

    def _pairs(self) -> Flags:
        """[V, N, N]: where one retailer may follow another."""
        p, fits = self.problem, self.fits
        pairs = (self.load[:, None] + self.load <= p.vehicle_capacity[:, None, None]).all(axis=3)
        pairs &= fits[:, None] & fits[:, :, None] & ~np.eye(len(self.stops), dtype=bool)
        pairs = np.triu(pairs) if p.symmetric else pairs
        if len(p.usage) or not self._serves.all():
            arcs = np.argwhere(pairs.any(axis=0))
            pairs[:, arcs[:, 0], arcs[:, 1]] &= self.reach.drives(self.stops[arcs]).any(axis=2).T
        return np.asarray(pairs)

    def _arcs(self, cost: Floats, tails: Ints, heads: Ints) -> Floats:
        return cost[np.ix_(self.problem.profile, tails, heads)]

    def _add_degrees(self, builder: Builder) -> None:
        leaving = (self.inner, 1), (self.back.transpose(0, 2, 1), 1)
        entering = (self.inner.transpose(0, 2, 1), 1), (self.out.transpose(0, 2, 1), 1)
        builder.rows(1, (self.rides.T, 1), lower=1, upper=1)
        if self.problem.symmetric:
            builder.rows(2, *leaving, *entering, (self.rides, -2), lower=0, upper=0)
            sides = [(self.out, 2)]
        else:
            for arcs in (leaving, entering):
                builder.rows(2, *arcs, (self.rides, -1), lower=0, upper=0)
            sides = [(self.out, 1), (self.back, 1)]
        for ends, each in sides:
            builder.rows(2, (ends, 1), (self.routes, -each), lower=0, upper=0)
            builder.rows(2, (ends.transpose(1, 2, 0), 1), (self.link, -each), upper=0)

    def _add_fleet(self, builder: Builder) -> None:
        """The routes of a site, of a vehicle type and of the whole fleet carry their retailers."""
        capacity = self.problem.vehicle_capacity
        builder.rows(1, (self.routes, 1), (self.fleet, -1), lower=0, upper=0)
        builder.rows(2, (self.rides, 1), (self.fleet[:, None], -1), upper=0)
        serving = self.routes.T[:, None], -1.0 * self._serves.transpose(1, 2, 0)
        builder.rows(2, (self.link, 1), serving, upper=0)
        fewest = routes_needed(self.load.sum(axis=0), capacity.max(axis=0))
        builder.rows(0, (self.fleet, 1), lower=fewest)
        for r in np.flatnonzero(self.load.any(axis=0)):
            size = self.load[:, r].max()
            load = self.load[:, r] / size
            room = np.minimum(capacity[:, r] / size, load.sum())
            builder.rows(1, (self.link, load[:, None]), (self.routes.T, -room), upper=0)
            builder.rows(1, (self.rides, load), (self.fleet, -room), upper=0)
            builder.rows(0, (self.fleet, room), lower=load.sum())

    def _add_usage(self, builder: Builder) -> None:
        """A vehicle type's arcs together use no more of a resource than its routes may."""
        stops, homes = self.stops, self._homes
        for use, most in zip(self.problem.usage, budgets(self.problem), strict=True):
            for v in np.flatnonzero(np.isfinite(most).all(axis=1) & most.any(axis=1)):
                used = use / most[v].max()
                terms = [(self.inner[v], used[np.ix_(stops, stops)])]
                terms += [(self.out[v], used[np.ix_(homes, stops)])]
                terms += [(self.back[v], used[np.ix_(stops, homes)].T)]
                builder.rows(0, *terms, (self.routes[v], -most[v] / most[v].max()), upper=0)

    def _add_flows(self, builder: Builder) -> None:
        """What is aboard on each arc into a retailer, in units of the largest delivery."""
        p, stops = self.problem, self.stops
        size = self._flow_unit = p.carried[self.period, stops].max() or 1.0
        self._carried = carried = p.carried[self.period, stops] / size
        limiting = (p.carried[self.period, stops, None] <= self.load).all(axis=0)
        most = (p.vehicle_capacity[:, limiting] / size).min(axis=1, initial=carried.sum())
        most = most[:, None, None]
        self._inner_flow, self._out_flow = inner, out = [
            builder.columns(
                arcs >= 0, size * self._arcs(p.load_cost, tails, stops), np.inf, integer=False
            )
            for arcs, tails in ((self.inner, stops), (self.out, self._homes))
        ]
        arriving = (inner.transpose(0, 2, 1), 1), (out.transpose(0, 2, 1), 1)
        builder.rows(2, *arriving, (inner, -1), (self.rides, -carried), lower=0, upper=0)
        onward = most - carried[:, None]
        for flow, arcs, room in ((inner, self.inner, onward), (out, self.out, most)):
            builder.rows(3, (flow, 1), (arcs, -carried), lower=0)
            builder.rows(3, (flow, 1), (arcs, -room), upper=0)
        # What leaves a site is what its retailers receive.
        received = self.link, -carried[:, None]
        builder.rows(1, (out.transpose(1, 0, 2), 1), received, lower=0, upper=0)

    def price(self, other: Problem, cost: Floats) -> None:
        """Write an aligned problem's costs of these columns into ``cost``, which is 0 there."""
        stops, homes = self.stops, self._homes
        assign(cost, self.inner, self._arcs(other.arc_cost, stops, stops))
        assign(cost, self.out, self._arcs(other.arc_cost, homes, stops))
        assign(cost, self.back, self._arcs(other.arc_cost, stops, homes).transpose(0, 2, 1))
        assign(cost, self.fleet, other.route_cost)
        if other.load_dependent:
            for flow, tails in ((self._inner_flow, stops), (self._out_flow, homes)):
                assign(cost, flow, self._flow_unit * self._arcs(other.load_cost, tails, stops))

    def decode(self, x: Floats) -> list[Tour]:
        """The routes of an integral point that violates no cut."""
        following = values(x, self.inner) > 0.5
        if self.problem.symmetric:
            following |= following.transpose(0, 2, 1)
        waiting, tours = np.ones(len(self.stops), dtype=bool), []
        for v, j, first in np.argwhere(values(x, self.out) > 0.5).tolist():
            path, ahead = [], [first] if waiting[first] else []
            while ahead:
                path.append(ahead[0])
                waiting[ahead[0]] = False
                ahead = np.flatnonzero(following[v, ahead[0]] & waiting).tolist()
            if path:
                tours.append(Tour(self.period, j, v, tuple(self.stops[path].tolist())))
        return tours

    def encode(self, tour: Tour, x: Floats) -> None:
        """Add one of the period's routes to ``x``."""
        p, v, j = self.problem, tour.vehicle, tour.site
        path = np.searchsorted(self.stops, tour.stops)
        for a, b in pairwise(path):
            tail, head = sorted((a, b)) if p.symmetric else (a, b)
            assign(x, self.inner[v, tail, head], 1)
        home = (self.out if p.symmetric else self.back)[v, j, path[-1]]
        counted = [self.out[v, j, path[0]], home, self.routes[v, j], self.fleet[v]]
        assign(x, np.append(self.rides[v, path], counted), 1)
        if p.load_dependent:
            aboard = np.cumsum(self._carried[path[::-1]])[::-1]
            assign(x, self._out_flow[v, j, path[0]], aboard[0])
            assign(x, self._inner_flow[v, path[:-1], path[1:]], aboard[1:])


def component_cuts(routing: Routing, cuts: Cuts) -> None:
    """The quick cuts. An integral point that violates none is a set of routes whose cargo fits."""
    layers = _layers(routing, cuts.x)
    between = layers.sum(axis=0)
    for members in components(between):
        _capacity_cut(routing, cuts, members)
    if len(layers) > 1:
        for v in np.flatnonzero(layers.any(axis=(1, 2))).tolist():
            for members in components(layers[v]):
                _vehicle_cuts(routing, cuts, v, members)
    # Neighbours on a route share their DC, so both or neither belong to any given set of sites.
    share = values(cuts.x, routing.link).sum(axis=2)
    first, second = np.nonzero(np.triu(between) > cuts.margin)
    apart = (share[:, first] - share[:, second]).clip(0).sum(axis=0)
    split = between[first, second] + apart > 1 + cuts.margin
    for a, b in zip(first[split], second[split], strict=True):
        sites = share[:, a] > share[:, b]
        links = (routing.link[sites, a], 1), (routing.link[sites, b], -1)
        cuts.at_most(1, (routing.inner[:, [a, b], [b, a]], 1), *links, family="own-site")


def grown_cuts(routing: Routing, cuts: Cuts) -> None:
    """Capacity cuts on greedily grown sets."""
    layers, capacity = _layers(routing, cuts.x), routing.problem.vehicle_capacity
    for members in overloaded(layers.sum(axis=0), routing.load, capacity.max(axis=0), cuts.margin):
        _capacity_cut(routing, cuts, members)
    if len(layers) > 1:
        for v in np.flatnonzero(layers.any(axis=(1, 2))).tolist():
            for members in overloaded(layers[v], routing.load, capacity[v], cuts.margin):
                _vehicle_cuts(routing, cuts, v, members)


def minimum_cuts(routing: Routing, cuts: Cuts) -> None:
    """Cuts that connect each retailer to its own DC, and to some DC by its own vehicle."""
    layers = _layers(routing, cuts.x)
    between, ends = layers.sum(axis=0), values(cuts.x, routing.out) + values(cuts.x, routing.back)
    needs = 2 * values(cuts.x, routing.link).sum(axis=2) - cuts.margin
    for j in np.flatnonzero((needs > 0).any(axis=1)):
        for members, k in poorly_connected(between, ends[:, j].sum(axis=0), needs[j]):
            # A route from j to k enters and leaves every set around k, and passes no other site.
            inside = np.isin(np.arange(len(between)), members)
            crossing = routing.inner[:, inside[:, None] != inside]
            own = (routing.out[:, j, members], -1), (routing.back[:, j, members], -1)
            cuts.at_most(0, (routing.link[j, k], 2), (crossing, -1), *own, family="own-site")
    if len(layers) > 1:
        needs = 2 * values(cuts.x, routing.rides) - cuts.margin
        for v in np.flatnonzero((needs > 0).any(axis=1)).tolist():
            for members, _ in poorly_connected(layers[v], ends[v].sum(axis=0), needs[v]):
                _vehicle_cuts(routing, cuts, v, members)


def _layers(routing: Routing, x: Floats) -> Floats:
    inner = values(x, routing.inner)
    return inner + inner.transpose(0, 2, 1)


def _capacity_cut(routing: Routing, cuts: Cuts, members: Ints) -> None:
    """The edges within a set form paths, at least as many as its load needs largest vehicles."""
    largest = routing.problem.vehicle_capacity.max(axis=0)
    fewest = float(routes_needed(routing.load[members].sum(axis=0), largest))
    edges = routing.inner[:, members[:, None], members]
    cuts.at_most(len(members) - fewest, (edges, 1), family="capacity")


def _vehicle_cuts(routing: Routing, cuts: Cuts, v: int, members: Ints) -> None:
    """A vehicle type's riders in a set, less its edges there, count its paths through the set."""
    members = members[routing.fits[v, members]]
    if len(members) < 2:
        return
    edges, rides = (routing.inner[v, members[:, None], members], 1), routing.rides[v, members]
    load, capacity = routing.load[members], routing.problem.vehicle_capacity[v]
    # There is a path if any one retailer rides.
    cuts.at_most(0, edges, (np.delete(rides, cuts.x[rides].argmax()), -1), family="vehicle")
    fewest = float(routes_needed(load.sum(axis=0), capacity))
    if fewest > 1:
        # A retailer that rides elsewhere would fit on a path of its own.
        cuts.at_most(len(members) - fewest, edges, family="vehicle")
        # No path carries more than the capacity.
        shares = load / np.maximum(capacity, np.finfo(float).eps)
        heaviest = shares[:, shares.sum(axis=0).argmax()]
        cuts.at_most(0, edges, (rides, heaviest - 1), family="vehicle")
