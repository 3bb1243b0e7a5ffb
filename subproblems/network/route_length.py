"""An estimate of how many stops routes have, by which searches are chosen."""

import numpy as np

from instances.core.arrays import Ints
from subproblems.network.problem import DC, Problem
from subproblems.network.resources import cargo_entries

#: The estimate looks at no more retailers than this.
SAMPLE = 200
#: A typical leg leads to so near a neighbour.
NEIGHBOUR = 3


def stops_per_route(p: Problem) -> float:
    """In the busiest period, with the fewest routes that vehicles, DCs and limits allow."""
    if not p.visit.any():
        return 0.0
    room, entries = p.vehicle_capacity.max(axis=0), cargo_entries(p)
    room[0] = min(room[0], p.level_capacity[DC, :, :, 0].max())
    routes = np.ceil(p.cargo.sum(axis=1) / np.where(room > 0, room, 1.0))[:, entries].max(axis=1)
    stops = float((p.visit.sum(axis=1) / np.maximum(routes, 1.0)).max())
    if not len(p.usage) or p.retailers <= NEIGHBOUR:
        return stops
    some = np.arange(0, p.retailers, -(-p.retailers // SAMPLE))
    for use, most in zip(p.usage, p.most_usage.max(axis=0), strict=True):
        step = np.partition(use[some, : p.retailers], NEIGHBOUR, axis=1)[:, NEIGHBOUR].mean()
        if step > 0:
            radial = use[some, p.retailers :].min(axis=1).mean()
            stops = min(stops, max((most - 2 * radial) / step, 1.0))
    return stops * _share_in_either_order(p, some) if p.window.size else stops


def _share_in_either_order(p: Problem, some: Ints) -> float:
    """Stops whose order the windows settle add little to the work of pricing a route."""
    opens, closes = p.window[some].T
    may_follow = opens[:, None] + p.usage[0][np.ix_(some, some)] <= closes
    return float((may_follow & may_follow.T).mean())
