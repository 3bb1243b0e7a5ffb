"""The cheapest routes of a set of retailers, under the rules that a centre's tour ignores."""

import numpy as np

from decomposition.network.centre_columns.model import ColumnModel
from instances.core.arrays import Floats, Ints
from subproblems.centres.centre import Centre, Fleet
from subproblems.centres.routes import STEP, best_split, shortest_tours
from subproblems.subset_dp.held_karp import route_values
from subproblems.subset_dp.small_tables import every_sum

#: Larger sets keep the routes of their tour. One search has at most so many sets routed.
MOST_STOPS, MOST_SETS = 13, 100
#: Seconds in the Python around one period.
PERIOD = 4e-4


def feasible_routes(
    model: ColumnModel, site: int, centre: Centre, fleet: Fleet, stops: Ints
) -> tuple[Floats, float, float]:
    """As ``best_routes``, under every rule on routes.

    What a feasible route costs beyond the set's shortest tour counts as a part of its fare. The
    tours then still bound any routes, which is all that ``best_split`` assumes.
    """
    p, type_of = model.problem, model.vehicles.type_of
    stops = stops[np.argsort(centre.arc[-1][stops], kind="stable")]
    tours, usable = shortest_tours(centre.arc, stops), np.flatnonzero(type_of >= 0)
    vehicles, length, work = np.zeros(len(fleet.price)), 0.0, 0.0
    for t in range(p.periods):
        driven = (
            p.periods * (route_values(p, t, site, stops.tolist()) - p.route_cost[:, None])[usable]
        )
        priced = driven + fleet.price[type_of[usable], None]
        fares, aboard = priced.min(axis=0) - tours, every_sum(p.cargo[t, stops, 0])
        routes, steps = best_split(tours, fares, aboard, fleet, p.periods)
        work += PERIOD + STEP * (steps + len(tours) * len(stops) ** 2)
        for mask in routes:
            v = priced[:, mask].argmin()
            vehicles[type_of[usable[v]]] += 1 / p.periods
            length += driven[v, mask] / p.periods
        if length == np.inf:
            break
    return vehicles, length, work
