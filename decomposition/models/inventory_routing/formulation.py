"""Inventory routing with a circuit for each vehicle and period (Coelho and Laporte, 2014).

docs/inventory-routing.md says why each of the strengthening rows is valid.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from decomposition.milp.formulation import Formulation, Formulator
from decomposition.models.inventory_routing.search import search, stops_of, suits
from decomposition.models.inventory_routing.slices import Slices
from instances.core.arrays import Floats, Ints
from instances.core.findings import Tables
from instances.models.inventory_routing import InventoryRouting
from subproblems.engines.builder import ABSENT, values
from subproblems.milp.connection import Cargo, Circuit
from subproblems.milp.tours import tours_of


def formulate(network: InventoryRouting) -> Formulation:
    """Arrays run over periods, then vehicles, then places."""
    model, slices, customers = Formulator(), Slices(network), len(network.demand)
    shape = network.periods, min(network.vehicles, customers), customers + 1
    visits = model.columns(np.ones(shape, dtype=bool))
    served = model.columns(np.ones((network.periods, customers), dtype=bool))
    largest = slices.largest[:, None]
    amounts = model.columns(visits[..., 1:] >= 0, slices.unit_cost[:, None], largest, integer=False)
    model.rows(3, (amounts, 1), (visits[..., 1:], -largest), upper=0)
    model.rows(2, (amounts, 1), (visits[..., 0], -slices.capacity), upper=0)
    with model.relaxing():
        model.rows(2, (visits[..., 1:].swapaxes(1, 2), 1), (served, -1), lower=0, upper=0)
        _order_vehicles(model, network, visits)
        # What is due within a range of periods takes an integer number of its routes.
        fewest = slices.trips_for(slices.due.sum(axis=1))
        trips = visits[None, ..., 0], slices.ranges[fewest > 0, :, None]
        model.rows(1, trips, lower=fewest[fewest > 0])
    _routes(model, network, visits, amounts, slices.capacity)
    _stocks(model, slices, amounts, served)
    formulation = model.formulation(partial(_plan, network, model.circuits, amounts))
    own_search = partial(search, network) if suits(network) else None
    return replace(formulation, search=own_search, trivial_bounds={"cost": least_holding(network)})


def least_holding(network: InventoryRouting) -> float:
    """A bound on every plan's cost, and never a negative one.

    No distance or holding cost is negative, so the routes cost at least 0. Deliveries only move
    goods, so all plans have the same total stock at the end of a period. Of it, a customer holds
    at least its minimum, and at least what is left of its first stock; the depot at least nothing.
    The rest costs at least the lowest rate, wherever it lies.
    """
    periods, rate = np.arange(1, network.periods + 1), network.holding_cost
    total = network.start.sum() + periods * (network.production - network.demand.sum())
    held = np.maximum(network.start[1:] - periods[:, None] * network.demand, network.least)
    rest = (total - held.sum(axis=1)).clip(0.0)
    return float((held @ rate[1:]).sum() + rate.min() * rest.sum())


def _routes(
    model: Formulator, network: InventoryRouting, visits: Ints, amounts: Ints, capacity: float
) -> None:
    """With symmetric distances an edge has no direction, and one at the depot may count twice."""
    periods, vehicles, places = visits.shape
    first, second = np.indices((places, places))
    symmetric = np.array_equal(network.distance, network.distance.T)
    exists = np.broadcast_to(
        first < second if symmetric else first != second, (*visits.shape, places)
    )
    arcs = model.columns(exists, cost=network.distance, upper=1 + symmetric * (first == 0))
    if symmetric:
        model.rows(3, (arcs, 1), (arcs.swapaxes(2, 3), 1), (visits, -2), lower=0, upper=0)
    else:
        for side in (arcs, arcs.swapaxes(2, 3)):
            model.rows(3, (side, 1), (visits, -1), lower=0, upper=0)
    model.rows(3, (visits[..., 1:], 1), (visits[..., :1], -1), upper=0)
    for t, v in np.ndindex(periods, vehicles):
        cargo = Cargo(np.append(ABSENT, amounts[t, v]), capacity)
        model.circuits.append(Circuit(t, arcs[t, v], visits[t, v], 1, cargo=cargo))


def _stocks(model: Formulator, slices: Slices, amounts: Ints, served: Ints) -> None:
    """Each slice comes in shares, with the visits of the periods in which it is timely."""
    shares = model.columns(slices.timely, integer=False)
    visited = np.where(slices.timely, served[:, slices.owner], ABSENT)
    model.rows(2, (shares, 1), (visited, -1), upper=0)
    model.rows(1, (shares.T, 1), lower=1.0 * slices.needed, upper=1)
    sizes = slices.size * (slices.owner == np.arange(served.shape[1])[:, None])
    with model.relaxing():
        model.rows(2, (shares[:, None], sizes), (amounts.swapaxes(1, 2), -1), lower=0, upper=0)
        so_far = np.tri(len(served))[slices.scarce, :, None, None]
        model.rows(1, (amounts[None], so_far), upper=slices.made[slices.scarce])
    model.charge_constant("cost", slices.constant)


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
    routes = [(circuit.period, tour) for circuit in circuits for tour in tours_of(circuit, x)]
    return stops_of(network, routes, values(x, amounts).sum(axis=1))
