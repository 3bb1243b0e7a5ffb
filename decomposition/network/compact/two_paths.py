"""Two-path cuts (Kohl et al.): a set that no route can have in a row holds at least two paths."""

import numpy as np

from decomposition.network.compact.routing import Routing
from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.builder import Cuts, values
from subproblems.subset_dp.held_karp import route_values
from subproblems.subset_dp.small_tables import membership

#: A table holds the subsets of so many retailers.
TABLE_STOPS = 12


def two_path_cuts(routing: Routing, cuts: Cuts) -> None:
    """Around each retailer, cut off the most violated subset of those most tied to it."""
    if not len(routing.problem.usage):
        return
    inner = values(cuts.x, routing.inner).sum(axis=0)
    covered = np.zeros(len(inner), dtype=bool)
    found = set[bytes]()
    for seed in range(len(inner)):
        if covered[seed]:
            continue
        near = _grown(inner + inner.T, seed)
        covered[near[: TABLE_STOPS // 3]] = True
        inside = membership(len(near))
        size = inside.sum(axis=1)
        excess = (inside @ inner[np.ix_(near, near)] * inside).sum(axis=1) - (size - 2)
        if not (violated := (excess > cuts.margin) & (size > 2)).any():
            continue
        violated &= ~_in_a_row(routing, near)
        if violated.any():  # of equal ones, the smallest
            best = np.where(violated, excess - cuts.margin * size, -np.inf).argmax()
            members = np.sort(near[inside[best]])
            if members.tobytes() not in found:
                found.add(members.tobytes())
                edges = routing.inner[:, members[:, None], members]
                cuts.at_most(len(members) - 2, (edges, 1), family="two-path")


def _grown(between: Floats, seed: int) -> Ints:
    members, ties = [seed], between[seed].copy()
    while len(members) < min(TABLE_STOPS, len(between)):
        ties[members] = -np.inf
        members.append(int(ties.argmax()))
        ties += between[members[-1]]
    return np.array(members)


def _in_a_row(routing: Routing, near: Ints) -> Flags:
    """By subset: whether a route might have it in some order, whatever comes before and after."""
    p, stops = routing.reach.by_any_way, routing.stops[near].tolist()
    possible = np.zeros(1 << len(near), dtype=bool)
    for j in np.flatnonzero((routing.link[:, near] >= 0).any(axis=(1, 2))).tolist():
        possible |= np.isfinite(route_values(p, routing.period, j, stops)).any(axis=0)
    return possible
