"""The whole front of a tiny network by trying everything, with the formulas of ``exhaustive``."""

import itertools
import math
from functools import cache, reduce

from .exhaustive import Search

OBJECTIVES = ("cost", "environment", "social")


def network_front(network, objectives=OBJECTIVES[:2]):
    """The non-dominated values of some objectives, sorted, with ``social`` negated."""
    points = _FrontSearch(network, objectives).front()
    return _least({tuple(float(f"{x:.11g}") for x in point) for point in points})


def _least(points):
    kept = []
    for point in sorted(points):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in kept):
            kept.append(point)
    return kept


def _plus(first, second):
    return tuple(a + b for a, b in zip(first, second, strict=True))


def _either(choices):
    """A choice is a pair: what it counts of DCs or vehicles, and its values."""
    by_count = {}
    for count, values in choices:
        if math.inf not in values:
            by_count.setdefault(count, set()).add(values)
    return [(count, values) for count, own in by_count.items() for values in _least(own)]


def _both(first, second):
    return _either((_plus(a, b), _plus(x, y)) for a, x in first for b, y in second)


class _FrontSearch:
    def __init__(self, network, objectives):
        self.n, self.searches = network, [Search(network, name) for name in objectives]
        self.one, self.zero = self.searches[0], (0.0,) * len(objectives)
        for method in ("levels", "reverse_side", "tours"):
            setattr(self, method, cache(getattr(self, method)))

    def each(self, method, *arguments):
        return tuple(getattr(search, method)(*arguments) for search in self.searches)

    def front(self):
        one = self.one
        for served in one.allocations(one.sites):
            parts = [[((), self.each("link", j, k))] for j in one.sites for k in served[j]]
            if any(math.inf in values for ((_, values),) in parts):
                continue
            options = [one.suppliers_of(j) if served[j] else [None] for j in one.sites]
            usable = (s for s in itertools.product(*options) if one.supplied(served, s))
            if centres := _either(x for s in usable for x in self.centres(served, s)):
                parts += [self.routing(served, t) for t in one.periods if self.n.vehicles]
                yield from (values for _, values in reduce(_both, parts, centres))

    def levels(self, kind, j, s, served):
        return list(zip(*self.each("levels", kind, j, s, served), strict=True))

    def centres(self, served, suppliers):
        sites = [
            [((1,), values) for values in self.levels("dc", j, suppliers[j], served[j])]
            + [((0,), self.each("without_dc", j))] * (not served[j])
            for j in self.one.sites
        ]
        dcs = [((), x) for (count,), x in reduce(_both, sites) if self.one.may_open(count)]
        return _both(dcs, self.reverse_side(suppliers)) if dcs and self.n.has_returns else dcs

    def reverse_side(self, suppliers):
        working, choices = [j for j in self.one.sites if suppliers[j] is not None], []
        for served in self.one.allocations(working):
            rcs = (
                self.levels("rc", j, suppliers[j], served[j]) + [self.zero] * (not served[j])
                for j in working
            )
            choices += reduce(_both, ([((), values) for values in rc] for rc in rcs))
        return _either(choices)

    def routing(self, served, t):
        due = [tuple(k for k in own if self.one.visited[k, t]) for own in served]
        plans = reduce(_both, (self.tours(t, j, stops) for j, stops in enumerate(due)))
        fleet = list(enumerate(self.n.vehicles))
        return [((), x) for used, x in plans if all(used[v] <= own.count for v, own in fleet)]

    def tours(self, t, j, stops):
        one, vehicles = self.one, self.n.vehicles
        if not stops:
            return [((0,) * len(vehicles), self.zero)]
        choices = []
        for size in range(len(stops)):
            for others in itertools.combinations(stops[1:], size):
                first, routes = (stops[0], *others), []
                for v, order in itertools.product(vehicles, itertools.permutations(first)):
                    if one.carries(t, vehicles.index(v), first):
                        weights = [one.load[k][t] * one.left(k, t) for k in order]
                        used = tuple(int(w is v) for w in vehicles)
                        routes.append((used, self.each("drive", v, j, order, weights)))
                rest = self.tours(t, j, tuple(k for k in stops if k not in first))
                choices += _both(_either(routes), rest)
        return _either(choices)
