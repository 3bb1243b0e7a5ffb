"""Inventory routing with a circuit for each vehicle and period (Coelho and Laporte, 2014).

docs/inventory-routing.md says why each of the strengthening rows is valid.
"""

from functools import partial

import numpy as np

from decomposition.mip.builder import ABSENT, values
from decomposition.programs.formulation import Formulation, Formulator
from instances.companions.companion import FLOW_TOLERANCE, Tables
from instances.companions.inventory_routing.network import InventoryRouting
from instances.network import Floats, Ints
from subproblems.linear import Circuit
from subproblems.tours import tours_of


def formulate(network: InventoryRouting) -> Formulation:
    """Arrays run over periods, then vehicles, then places."""
    model, customers = Formulator(), len(network.demand)
    shape = network.periods, min(network.vehicles, customers), customers + 1
    visits = model.columns(np.ones(shape, dtype=bool))
    served = model.columns(np.ones((network.periods, customers), dtype=bool))
    with model.relaxing():
        model.rows(2, (visits[..., 1:].swapaxes(1, 2), 1), (served, -1), lower=0, upper=0)
        _order_vehicles(model, network, visits)
        _count_trips(model, network, visits[..., 0])
    _routes(model, network, visits)
    amounts = _loads(model, network, visits)
    _stocks(model, network, amounts, served)
    return model.formulation(partial(_plan, network, model.circuits, amounts))


def _routes(model: Formulator, network: InventoryRouting, visits: Ints) -> None:
    """With symmetric distances an edge has no direction, and one at the depot may count twice."""
    periods, vehicles, places = visits.shape
    first, second = np.indices((places, places))
    symmetric = np.array_equal(network.distance, network.distance.T)
    exists = np.broadcast_to(
        first < second if symmetric else first != second, (*visits.shape, places)
    )
    arcs = model.columns(exists, upper=1 + symmetric * (first == 0))
    model.charge("cost", arcs, network.distance)
    if symmetric:
        model.rows(3, (arcs, 1), (arcs.swapaxes(2, 3), 1), (visits, -2), lower=0, upper=0)
    else:
        for side in (arcs, arcs.swapaxes(2, 3)):
            model.rows(3, (side, 1), (visits, -1), lower=0, upper=0)
    model.rows(3, (visits[..., 1:], 1), (visits[..., :1], -1), upper=0)
    for t, v in np.ndindex(periods, vehicles):
        model.circuits.append(Circuit(t, arcs[t, v], visits[t, v], 1))


def _loads(model: Formulator, network: InventoryRouting, visits: Ints) -> Ints:
    room = (_room(network) - _before(network.needs())).clip(0, network.capacity)[:, None]
    amounts = model.columns(visits[..., 1:] >= 0, upper=room, integer=False)
    model.rows(3, (amounts, 1), (visits[..., 1:], -room), upper=0)
    model.rows(2, (amounts, 1), (visits[..., 0], -network.capacity), upper=0)
    return amounts


def _room(network: InventoryRouting) -> Floats:
    """[periods, customers]: the most that each can have been brought by each period."""
    before = np.arange(network.periods)[:, None]
    held = network.most - network.start[1:] + before * network.demand
    return np.asarray(np.minimum(held, (before + 1) * network.capacity))


def _before(totals: Floats) -> Floats:
    """The totals of the period before."""
    return np.vstack((0 * totals[0], totals[:-1]))


def _stocks(model: Formulator, network: InventoryRouting, amounts: Ints, served: Ints) -> None:
    """All that a customer is ever brought is cut into slices, each with a range of periods.

    A slice cannot come before there is room for it, nor after it is needed, and only with a visit.
    """
    needs, room, periods = network.needs(), _room(network), np.arange(network.periods)
    ends = np.sort(np.vstack((needs, room)), axis=0).T  # [customers, slices]
    size = np.diff(ends, axis=1, prepend=0.0)
    fits = ends <= room[..., None]
    not_late = ends > _before(needs)[..., None]
    slices = model.columns(fits & not_late & (size > 0), integer=False)
    model.rows(3, (slices, 1), (np.where(slices >= 0, served[..., None], ABSENT), -1), upper=0)
    needed = (ends <= needs[-1, :, None]) & (size > 0)
    model.rows(2, (np.moveaxis(slices, 0, 2), 1), lower=1.0 * needed, upper=1)
    made = network.start[0] + (periods + 1) * network.production
    with model.relaxing():
        model.rows(2, (slices, size), (amounts.swapaxes(1, 2), -1), lower=0, upper=0)
        short = room.sum(axis=1) > made
        so_far = (periods <= periods[short, None])[..., None, None]
        model.rows(1, (amounts[None], so_far), upper=made[short])
    # A delivery moves goods from the depot's stock to the customer's for all remaining periods.
    rate, remaining = network.holding_cost, network.periods - periods
    model.charge("cost", amounts, remaining[:, None, None] * (rate[1:] - rate[0]))
    untouched = network.start[1:] - (periods + 1)[:, None] * network.demand
    one = model.columns(np.ones(1, dtype=bool), integer=False)
    model.rows(1, (one, 1), lower=1)
    model.charge("cost", one, rate[0] * made.sum() + (untouched * rate[1:]).sum())


def _count_trips(model: Formulator, network: InventoryRouting, trips: Ints) -> None:
    """Each range of periods needs whole vehicles for what could not be brought before it."""
    needs, room = network.needs(), _room(network)
    first, last = np.triu_indices(network.periods)
    load = (needs[last] - _before(room)[first]).clip(0).sum(axis=1)
    fewest = np.ceil(load / network.capacity * (1 - 10 * FLOW_TOLERANCE))
    periods = np.arange(network.periods)
    within = (first[:, None] <= periods) & (periods <= last[:, None])
    model.rows(1, (trips[None], within[fewest > 0, :, None]), lower=fewest[fewest > 0])


def _order_vehicles(model: Formulator, network: InventoryRouting, visits: Ints) -> None:
    """The vehicles are alike, so number a period's routes by their farthest customers."""
    rank = np.argsort(np.argsort(-network.distance[0, 1:], kind="stable"))
    stops = visits[..., 1:]
    model.rows(2, (visits[:, 1:, 0], 1), (visits[:, :-1, 0], -1), upper=0)
    farther = rank < rank[:, None]
    later = np.arange(stops.shape[1]) > np.arange(stops.shape[1] - 1)[:, None]
    these = stops.swapaxes(1, 2)[:, None], later[:, None]
    model.rows(3, these, (stops[:, :-1, None], -1 * farther), upper=0)


def _plan(network: InventoryRouting, circuits: list[Circuit], amounts: Ints, x: Floats) -> Tables:
    stops, brought = [], values(x, amounts)
    for (t, v), circuit in zip(np.ndindex(amounts.shape[:2]), circuits, strict=True):
        for tour in tours_of(circuit, x):
            stops += [
                {
                    "period": t + 1,
                    "vehicle": str(v + 1),
                    "order": order,
                    "place": network.ids[i],
                    "delivered": float(brought[t, v, i - 1]) if i else 0.0,
                }
                for order, i in enumerate(tour, start=1)
            ]
    return {"stops": stops}
