"""Rows that tie the vehicles which enter a set of customers to the stock that it carries in."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from decomposition.perishable.production.figures import StockRange
from decomposition.perishable.production.lots import Lots
from decomposition.perishable.production.routes import Routes
from decomposition.programs.formulation import Formulator
from instances.companions.companion import FLOW_TOLERANCE, exceeds
from instances.companions.production_routing.network import ProductionRouting
from instances.network import Floats

#: Sets grow around each customer from this many of its nearest neighbours.
NEIGHBOURS = 4
LARGEST_SET = 3


def add_covers(
    model: Formulator, network: ProductionRouting, span: StockRange, lots: Lots, routes: Routes
) -> None:
    """A set that lacks n - 1 full loads and a rest needs that rest in stock per vehicle under n.

    This is the mixed-integer rounding of: extra stock + capacity * entries >= what is lacking.
    """
    t, kept = routes.t, 1 - network.settings.deterioration
    sure, load = kept * span.least[:, t], network.fleet.capacity.max()
    lacking, spare = network.demand[:, t] - sure, kept * span.most[:, t] - sure
    customers = [i for i in routes.place[routes.is_first].tolist() if lacking[i] > 0]
    for members in _sets(customers, network.roads.time[t].min(axis=0)):
        vehicles, rest = divmod(lacking[members].sum(), load)
        inside = np.flatnonzero(np.isin(routes.place, members))
        visits, within = routes.visits[inside], routes.arcs[:, inside[:, None], inside]
        if len(members) == len(customers) and len(inside) == len(routes.place) - 1:
            visits, within = routes.visits[0], within[:0]
        if exceeds(rest, 0.0):
            stock, right = (
                (lots.stock[members, t], kept),
                rest * (vehicles + 1) + sure[members].sum(),
            )
            model.rows(0, stock, (visits, rest), (within, -rest), lower=right)
        unstocked = lacking[members].sum() - spare[members].sum()
        if (fewest := math.ceil(unstocked / load - FLOW_TOLERANCE)) > 0:
            model.rows(0, (visits, 1), (within, -1), lower=fewest)


def _sets(customers: list[int], time: Floats) -> Iterator[list[int]]:
    """Each customer, each pair, small sets of neighbours, and all together."""
    sets = {(i,) for i in customers} | set(combinations(customers, 2)) | {tuple(customers)}
    for i in customers:
        near = sorted(set(customers) - {i}, key=time[i].__getitem__)[:NEIGHBOURS]
        for size in range(2, LARGEST_SET):
            sets |= {tuple(sorted((i, *others))) for others in combinations(near, size)}
    return (list(members) for members in sorted(sets) if members)
