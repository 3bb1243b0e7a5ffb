"""Infeasible-path cuts (Ascheuer, Fischetti and Grötschel), for the limits on arcs and windows.

A path of m retailers is driven only if m - 1 of its arcs are. Directed arcs are counted in
tournament form, with every arc that skips ahead: the path itself is the only way to have m - 1 of
those, whatever the distances. Edges, which have no direction, are counted along the path alone.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from decomposition.network.compact.routing import Routing
from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.builder import Cuts, Term, values
from subproblems.runtime.tolerances import INTEGRALITY

#: The most paths of one length that are followed, for each retailer. An integral point has two.
PATHS_PER_STOP = 4


def path_cuts(routing: Routing, cuts: Cuts) -> None:
    """Cut off the minimal paths that the point all but drives, and that no route may have.

    An integral point that violates none of these, nor of ``component_cuts``, keeps to all rules.
    """
    if not len(routing.problem.usage):
        return
    point, cut = _Point(routing, cuts), set[tuple[bool, bool, tuple[int, ...]]]()
    for paths, driven in point.paths():
        for first, last in product((False, True), repeat=2):
            offer = point.at_site if first or last else point.anywhere
            for path, upper, terms in offer(paths, driven, first, last):
                parts = (first, False, path[:-1]), (False, last, path[1:]), (first, last, path)
                if cut.isdisjoint((*parts, (first, False, path), (False, last, path))):
                    cuts.at_most(upper, *terms, family="path")
                cut.add((first, last, path))
                if routing.problem.symmetric:
                    cut.add((last, first, path[::-1]))


_Violated = Iterator[tuple[tuple[int, ...], float, list[Term]]]


class _Point:
    """The paths along a point's arcs, and the rows against them that it violates."""

    def __init__(self, routing: Routing, cuts: Cuts) -> None:
        self._routing, self._margin, x = routing, cuts.margin, cuts.x
        self._undirected = routing.problem.symmetric
        self._back = routing.out if self._undirected else routing.back
        self._ends = values(x, routing.out), values(x, self._back)
        self._share, inner = values(x, routing.link).sum(axis=2), values(x, routing.inner)
        self._inner = inner + inner.transpose(0, 2, 1) if self._undirected else inner

    def paths(self) -> Iterator[tuple[Ints, Floats]]:
        """By length: paths [n, m] that lack less than one arc, and each vehicle's part [n, V]."""
        count, support = self._inner.shape[1], self._inner.sum(axis=0) > INTEGRALITY
        paths, driven = np.arange(count)[:, None], np.zeros((count, len(self._inner)))
        while len(paths):
            yield paths, driven
            onward = support[paths[:, -1]]
            np.put_along_axis(onward, paths, False, axis=1)
            if paths.shape[1] > 1:  # all that a longer one could add is implied
                onward &= self._drives(paths, False, False).max(axis=(1, 2))[:, None]
            row, head = np.nonzero(onward)
            tails = paths[row, -1:] if self._undirected else paths[row]
            paths = np.column_stack([paths[row], head])
            driven = driven[row] + self._inner[:, tails, head[:, None]].sum(axis=2).T
            lacking = paths.shape[1] - 1 - driven.sum(axis=1)
            kept = np.argsort(lacking, kind="stable")[: PATHS_PER_STOP * count]
            kept = kept[lacking[kept] < 1 - self._margin]
            paths, driven = paths[kept], driven[kept]

    def anywhere(self, paths: Ints, driven: Floats, first: bool, last: bool) -> _Violated:
        """Some vehicles drive a path only if its retailers belong to one of some sites.

        The sites are those from which the path's main vehicle could, and there may be none.
        """
        if (stops := paths.shape[1]) < 2:
            return
        drives = self._drives(paths, first, last)
        sites = drives[np.arange(len(paths)), driven.argmax(axis=1)]
        vehicles = (drives <= sites[:, None]).all(axis=2)
        excused = (sites * self._share[:, paths[:, 0]].T).sum(axis=1)
        excess = (driven * vehicles).sum(axis=1) - excused - (stops - 2)
        for n in np.flatnonzero(excess > self._margin):
            arcs = self._arcs(paths[n], np.ones(stops - 1), vehicles[n])
            terms = [arcs, (self._routing.link[sites[n], paths[n, 0]], -1)]
            yield tuple(paths[n].tolist()), stops - 2, terms

    def at_site(self, paths: Ints, driven: Floats, first: bool, last: bool) -> _Violated:
        """A path does not begin a route, or end it, or both, by a vehicle and site that cannot.

        An edge to a site is 2 on a route of one stop, so the edge beside it counts once more.
        """
        stops = paths.shape[1]
        sides = [(0, self._routing.out, self._ends[0])] * first
        sides += [(-1, self._back, self._ends[1])] * last
        weights = np.ones(stops - 1)
        if stops == 1 and (len(sides) == 1 or self._undirected):
            return  # the columns and their bounds say as much
        for end, *_ in sides if self._undirected else ():
            weights[end] += 1
        upper = weights.sum() + len(sides) - 1
        along = self._inner[:, paths[:, :-1], paths[:, 1:]].sum(axis=0)
        excess = driven.sum(axis=1) + along @ (weights - 1) - upper
        barred = ~self._drives(paths, first, last)
        for end, _, used in sides:
            excess += (barred * used[:, :, paths[:, end]].transpose(2, 0, 1)).sum(axis=(1, 2))
        for n in np.flatnonzero(excess > self._margin):
            terms: list[Term] = [(arcs[barred[n], paths[n, end]], 1) for end, arcs, _ in sides]
            terms.append(self._arcs(paths[n], weights, np.ones(len(self._inner), dtype=bool)))
            yield tuple(paths[n].tolist()), upper, terms

    def _drives(self, paths: Ints, first: bool, last: bool) -> Flags:
        return self._routing.reach.drives(self._routing.stops[paths], first=first, last=last)

    def _arcs(self, path: Ints, weights: Floats, vehicles: Flags) -> Term:
        if self._undirected:
            tails, heads = np.sort([path[:-1], path[1:]], axis=0)
            return self._routing.inner[:, tails, heads][vehicles], weights
        before, after = np.triu_indices(len(path), 1)
        return self._routing.inner[:, path[before], path[after]][vehicles], 1
