"""What the rules leave of routes: who can be served from where, and which paths can be driven.

Each test is necessary for a route, and none assumes the triangle inequality: the rest of a route
uses at least the shortest paths from and to its site.
"""

from functools import cached_property

import numpy as np

from instances.core.arrays import Flags, Floats, Ints, row_blocks
from subproblems.network.problem import Problem
from subproblems.network.resources import drivable
from subproblems.network.routes import shortest_paths


class Reach:
    """``serves`` [V, J, K] is False where no route of the vehicle from the site has the retailer.

    Cargo is not looked at, so without rules it is True throughout. With ``usage``, ``there`` and
    ``back`` [A, J, K] are the least use on the way from each site, and to it.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = p = problem
        self.serves: Flags = p.based.T[..., None] & p.link_ok
        if len(p.usage):
            self.there = np.array([shortest_paths(layer, p.retailers) for layer in p.usage])
            self.back = np.array([shortest_paths(layer.T, p.retailers) for layer in p.usage])
            self.serves = self.drives(np.arange(p.retailers)[:, None]).transpose(1, 2, 0)

    @cached_property
    def by_any_way(self) -> Problem:
        """The problem without costs on arcs, whose first and last arcs are shortest paths.

        Retailers that some route has in a row are a route of it by themselves.
        """
        p, usage = self._problem, self._problem.usage.copy()
        usage[:, p.retailers :, : p.retailers] = self.there
        usage[:, : p.retailers, p.retailers :] = self.back.transpose(0, 2, 1)
        free, alike = np.zeros_like(p.arc_cost[:1]), np.zeros_like(p.profile)
        return p._replace(usage=usage, arc_cost=free, profile=alike, load_dependent=False)

    def drives(self, paths: Ints, *, first: bool = False, last: bool = False) -> Flags:
        """[n, V, J]: False where no route has the retailers of a path [n, stops] in a row.

        They may have to be the ``first`` of the route, or the ``last``.
        """
        p = self._problem
        allowed: Flags = np.asarray(self.serves[:, :, paths].all(axis=3)).transpose(2, 0, 1)
        if not len(p.usage):
            return allowed
        for rows in row_blocks(len(paths), p.sites * len(p.usage) * (paths.shape[1] + 2)):
            path, site = np.nonzero(allowed[rows].any(axis=1))
            stops = paths[rows][path]
            places = np.column_stack([p.retailers + site, stops, p.retailers + site])
            used = p.usage[:, places[:, :-1], places[:, 1:]]
            if not first:
                used[..., 0] = self.there[:, site, stops[:, 0]]
            if not last:
                used[..., -1] = self.back[:, site, stops[:, -1]]
            allowed[rows.start + path, :, site] &= drivable(p, places, used)
        return allowed


def usable_arcs(problem: Problem, tails: Ints, heads: Ints) -> Flags:
    """[tails, heads]: False where an arc by itself is closed, too long or too late for all."""
    usable = np.ones((len(tails), len(heads)), dtype=bool)
    for rows in row_blocks(len(tails), 8 * len(heads)) if len(problem.usage) else ():
        arcs = np.stack(np.broadcast_arrays(tails[rows, None], heads), axis=2).reshape(-1, 2)
        usable[rows] = drivable(problem, arcs).any(axis=1).reshape(-1, len(heads))
    return usable


def budgets(problem: Problem) -> Floats:
    """[A, V, J]: the most that the arcs of one route use; inf where nothing limits it.

    Windows limit the time too: a route leaves once its site opens, and is back when it closes, or
    straight after the latest service.
    """
    p = problem
    most = np.repeat(p.most_usage.T[..., None], p.sites, axis=2)
    if p.window.size:
        (opens, closes), latest = p.window[p.retailers :].T, p.window[: p.retailers, 1:]
        home = (latest + p.usage[0, : p.retailers, p.retailers :]).max(axis=0)
        most[0] = np.minimum(most[0], (np.minimum(closes, home) - opens).clip(0))
    return most
