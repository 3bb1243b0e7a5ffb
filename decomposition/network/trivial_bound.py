"""A bound in milliseconds, so that even the shortest run has one: each term at its least."""

import math
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats
from subproblems.network.arcs import cheapest_entries, least_over_profiles
from subproblems.network.problem import DC, Problem
from subproblems.network.routes import paths_via
from subproblems.network.rules import counts_sites, idle_costs, idle_sites, level_costs, required
from subproblems.network.unordered import distinct_entries, implied_cargo

#: Under limits on the number of DCs, about so many prices on their capacity are tried.
MOST_PRICES = 20


def trivial_bound(problem: Problem) -> float:
    """The sum of separate bounds on the centres, the allocation and each period's routes."""
    if not all(problem.level_ok[kind].any() for kind in problem.kinds):
        return math.inf
    centres = sum(_opening(problem, kind) + _allocation(problem, kind) for kind in problem.kinds)
    return centres + _routing(problem)


def _opening(p: Problem, kind: int) -> float:
    """Some centre opens; and any price on 'the levels hold the peak load' gives a bound.

    Under limits on their number, the cheapest DCs at such a price keep to those.
    """
    cost = level_costs(p, kind)
    capacity, peak = p.level_capacity[kind, ..., 0], p.load[kind, ..., 0].sum(axis=1).max()
    shut = np.where(required(p, kind), np.inf, 0.0)
    each = idle_costs(p, kind)
    if np.isinf(each).any():
        return math.inf
    best, counted = each.sum() + (cost.min(axis=1) - each).min(), kind == DC and counts_sites(p)
    usable = p.level_ok[kind] & (capacity > 0)
    for price in np.unique((cost[usable] / capacity[usable]).clip(0.0)):
        best = max(best, price * peak + np.minimum((cost - price * capacity).min(1), shut).sum())
    if counted:
        prices = np.unique(np.append(0.0, (cost[usable] / capacity[usable]).clip(0.0)))
        for price in prices[:: 1 + len(prices) // MOST_PRICES]:
            priced = p._replace(
                level_cost=p.level_cost - price * capacity, min_sites=max(1, p.min_sites)
            )
            best = max(best, price * peak + float(idle_sites(priced, np.zeros(p.sites, bool))[0]))
    return float(best)


def _allocation(p: Problem, kind: int) -> float:
    """Each retailer at its cheapest centre; a root is at least its chord from 0 to the total."""
    total = np.sqrt(p.root_weight[kind].sum(axis=1, keepdims=True))
    chord = p.root_weight[kind] / np.where(total > 0, total, 1.0)
    cost = p.link_cost[kind] + np.einsum("jsq,jkq->jsk", p.root_scale[kind], chord)
    if kind == DC:
        np.copyto(cost, np.inf, where=~p.link_ok[:, None])
    usable = p.supply_ok & p.level_ok[kind].any(axis=1)[:, None]
    return float(cost[usable].min(axis=0, initial=np.inf).sum())


def _routing(p: Problem) -> float:
    """Every stop is entered once, enough vehicles return, and every load travels from a DC."""
    cargo, capacity = implied_cargo(p)
    p = p._replace(cargo=cargo, vehicle_capacity=capacity)
    arcs, rates = least_over_profiles(p.arc_cost), least_over_profiles(p.load_cost)
    ways = {visit.tobytes(): visit for visit in p.visit if visit.any()}
    known = {key: _Ways.of(p, arcs, rates, visit) for key, visit in ways.items()}
    return sum(_period(p, t, known[on.tobytes()]) for t, on in enumerate(p.visit) if on.any())


class _Ways(NamedTuple):
    """The least costs for one set of stops."""

    entering: float  # all of them
    home: float  # a route's last arc
    round_trip: Floats  # to each
    haul: Floats  # of one unit to each

    @staticmethod
    def of(p: Problem, arcs: Floats, rates: Floats, stops: Flags) -> "_Ways":
        k, sites = p.retailers, p.retailers + np.flatnonzero(p.level_ok[DC].any(axis=1))

        def paths(costs: Floats) -> Floats:
            return np.asarray(paths_via(costs, costs[sites, :k].min(axis=0)[None], stops)[0, stops])

        tails = np.append(stops, p.level_ok[DC].any(axis=1))
        entering = cheapest_entries(lambda rows: arcs[rows, :k].copy(), tails, k)[stops].sum()
        there = paths(arcs)
        trip = there + (there if p.symmetric else paths(arcs.T))
        haul = paths(rates) if p.load_dependent else np.zeros(len(there))
        return _Ways(entering, arcs[:k, sites][stops].min(), trip, haul)


def _period(p: Problem, t: int, ways: _Ways) -> float:
    routes, fixed, length = 1, p.route_cost.min(), 0.0
    for entry in distinct_entries(p):
        load, capacity = p.cargo[t, p.visit[t], entry], p.vehicle_capacity[:, entry]
        if load.any() and capacity.max() > 0:
            routes = max(routes, math.ceil(load.sum() / capacity.max()))
            rate = (p.route_cost[capacity > 0] / capacity[capacity > 0]).min()
            fixed = max(fixed, routes * p.route_cost.min(), rate * load.sum())
            # A route is as long as the round trip to any of its stops, so as their weighted mean.
            length = max(length, ways.round_trip @ load / capacity.max())
    length = max(length, ways.entering + routes * ways.home)
    return float(fixed + (length + ways.haul @ p.carried[t, p.visit[t]]))
