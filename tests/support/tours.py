"""A test of one route of a ``Problem``."""

import numpy as np

from subproblems.network.resources import drivable


def keeps_route_rules(problem, tour):
    """Whether a route starts where its vehicle may, and keeps to all limits and windows."""
    p, (t, j, v, stops) = problem, tour
    path = np.array([[p.retailers + j, *stops, p.retailers + j]])
    fits = (p.cargo[t, list(stops)].sum(axis=0) <= p.vehicle_capacity[v]).all()
    return bool(fits and p.based[j, v] and drivable(p, path)[0, v])
