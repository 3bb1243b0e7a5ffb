"""The best tour through every subset of some stops, by Held and Karp's recursion.

Paths grow backwards from the return to the depot, so that the load on each arc is known.
``route_values`` and ``best_route`` keep to every rule on routes. The functions of ``Arcs`` keep to
the arcs' ``limits``, which only ``vehicle_arcs`` sets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.design import Tour
from subproblems.network.problem import Problem
from subproblems.network.resources import driving_classes
from subproblems.routing.graph import lowest_bit
from subproblems.runtime.compiled import kernel
from subproblems.subset_dp.limited_tours import Labelled, Limits, binding_limits, limited_tours
from subproblems.subset_dp.small_tables import every_sum, members

_NONE, _NEVER = np.zeros(0), np.zeros(1, dtype=np.int64)


class Arcs(NamedTuple):
    """Among the stops and then the depot. An arc costs its rate for each unit that is aboard."""

    cost: Floats
    rate: Floats
    weight: Floats  # by mask; empty if loads do not matter
    limits: Limits | None = None


def plain_arcs(cost: Floats, places: Sequence[int]) -> Arcs:
    """The arcs among some places, of which the last is the depot, whatever the load."""
    arcs = cost[np.ix_(places, places)]
    return Arcs(arcs, np.zeros_like(arcs), _NONE)


def site_arcs(p: Problem, period: int, site: int, profile: int, stops: Sequence[int]) -> Arcs:
    """The arcs among some retailers and a site, without any limits."""
    places = [*stops, p.retailers + site]
    arcs = plain_arcs(p.arc_cost[profile], places)
    if not p.load_dependent:
        return arcs
    rate = p.load_cost[profile][np.ix_(places, places)]
    return Arcs(arcs.cost, rate, every_sum(p.carried[period, stops]))


def vehicle_arcs(p: Problem, period: int, site: int, vehicle: int, stops: Sequence[int]) -> Arcs:
    """The same under the windows and a vehicle's limits on arcs. Its cargo is not tested."""
    arcs = site_arcs(p, period, site, p.profile[vehicle], stops)
    if not len(p.usage):
        return arcs
    places = np.array([*stops, p.retailers + site])
    usage, window = p.usage[:, places[:, None], places], p.window[places[: len(p.window)]]
    usable, limits = binding_limits(usage, p.most_usage[vehicle], window)
    return arcs._replace(cost=np.where(usable, arcs.cost, np.inf), limits=limits)


def fitting_vehicles(p: Problem, period: int, stops: Sequence[int]) -> Flags:
    """[V, masks]: whether the vehicle holds the set's cargo."""
    cargo = every_sum(p.cargo[period, stops])
    return np.array([(cargo <= room).all(axis=1) for room in p.vehicle_capacity])


def route_values(p: Problem, period: int, site: int, stops: Sequence[int]) -> Floats:
    """[V, masks]: the value of each vehicle's best feasible route through each subset of ``stops``.

    It includes ``route_cost``. It is inf for the empty set, where the vehicle is not based at the
    site or cannot hold the cargo, and where no order keeps to the windows and its limits on arcs.
    A subset of a feasible set may be infeasible, or cost more. ``vehicle_count`` is not looked at.
    """
    fits, classes = fitting_vehicles(p, period, stops) & p.based[site, :, None], driving_classes(p)
    values = np.full(fits.shape, np.inf)
    for one in np.unique(classes[p.based[site]]):
        alike = np.flatnonzero(classes == one)
        arcs = vehicle_arcs(p, period, site, alike[0], stops)
        values[alike] = best_tours(arcs, np.asarray(fits[alike].any(axis=0)))
    return np.where(fits, values + p.route_cost[:, None], np.inf)


def best_route(p: Problem, period: int, site: int, vehicle: int, stops: Sequence[int]) -> Tour:
    """The best feasible route over these retailers, whose ``route_values`` must be finite."""
    order = best_order(vehicle_arcs(p, period, site, vehicle, stops))
    return Tour(period, site, vehicle, tuple(stops[i] for i in order))


def best_tours(arcs: Arcs, wanted: Flags | None = None, stop: Ints = _NEVER) -> Floats:
    """By mask; inf for the empty set, sets not ``wanted``, and those left when ``stop`` is raised.

    ``wanted`` must hold every subset of a wanted set.
    """
    wanted = _every_set(arcs) if wanted is None else wanted
    if arcs.limits:
        return labelled(arcs, wanted, stop).tours
    return _recursion(*arcs[:3], wanted, _NONE, stop)[0]


def labelled(arcs: Arcs, wanted: Flags, stop: Ints = _NEVER) -> Labelled:
    """``best_tours`` for arcs with limits, and what it took."""
    assert arcs.limits
    return limited_tours(arcs.cost, arcs.rate, arcs.weight, arcs.limits, wanted, stop)


def several_tours(arcs: Arcs, single: Floats, wanted: Flags, stop: Ints) -> Floats:
    """By mask, the least cost of two or more tours, given the best single ones and no loads.

    Only one of the tours keeps to any limits, so under those it is a bound.
    """
    return _recursion(*arcs[:3], wanted, single, stop)[0]


def best_order(arcs: Arcs) -> list[int]:
    """The positions of all the stops, in the order of their best tour. There must be one."""
    if arcs.limits:
        found = labelled(arcs, _every_set(arcs))
        assert found.tours[-1] < np.inf
        return found.order()
    _, paths = _recursion(*arcs[:3], _every_set(arcs), _NONE, _NEVER)
    order, here, rest = [], len(arcs.cost) - 1, len(paths) - 1
    while rest:
        costs = arcs.cost[here] + arcs.rate[here] * (arcs.weight[rest] if arcs.weight.size else 0.0)
        _, here = min((paths[rest, k] + costs[k], k) for k in members(rest))
        order.append(here)
        rest ^= 1 << here
    return order


def _every_set(arcs: Arcs) -> Flags:
    return np.ones(1 << (len(arcs.cost) - 1), dtype=bool)


@kernel
def _recursion(
    arcs: Floats, rates: Floats, weight: Floats, wanted: Flags, restart: Floats, stop: Ints
) -> tuple[Floats, Floats]:
    """The best tour of each wanted set, and the best path home through it from each first stop.

    Given the single tours as ``restart``, a path may end at the depot and start out again.
    """
    size = len(arcs) - 1
    tours, paths = np.full(len(wanted), np.inf), np.empty((len(wanted), size))
    for mask in range(1, len(wanted)):
        if not wanted[mask] or stop[0]:
            continue
        firsts = np.uint64(mask)
        while firsts:
            i = lowest_bit(firsts)
            firsts &= firsts - np.uint64(1)
            rest = mask ^ (1 << i)
            best = np.inf if rest else arcs[i, size]
            if restart.size:
                best = min(restart[rest], tours[rest]) + arcs[i, size]
            aboard, nexts = weight[rest] if weight.size else 0.0, np.uint64(rest)
            while nexts:
                j = lowest_bit(nexts)
                nexts &= nexts - np.uint64(1)
                best = min(best, paths[rest, j] + arcs[i, j] + rates[i, j] * aboard)
            paths[mask, i] = best
            aboard = weight[mask] if weight.size else 0.0
            tours[mask] = min(tours[mask], best + arcs[size, i] + rates[size, i] * aboard)
    return tours, paths
