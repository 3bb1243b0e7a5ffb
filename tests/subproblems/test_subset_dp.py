"""The dynamic programs over subsets, against trying every order and every allocation."""

import itertools

import numpy as np
import pytest

from instances.io.files import read
from subproblems.network.design import Tour, tour_value
from subproblems.network.formulate import formulate
from subproblems.network.resources import drivable
from subproblems.subset_dp.held_karp import best_route, best_tours, route_values, site_arcs
from subproblems.subset_dp.partitions import cheapest_clusters
from subproblems.subset_dp.small_tables import best_partition, every_sum, halves, membership
from support.tours import keeps_route_rules


@pytest.mark.parametrize("environment", [0.0, 1e-4])
def test_best_routes_beat_every_order(data, environment):
    network = read(data / "networks" / "plane-2x4x5x3x2x2-1-twisted.json")
    p, stops = formulate(network, {"cost": 1.0, "environment": environment}), np.array([0, 2, 3, 4])
    tours = best_tours(site_arcs(p, 0, 1, p.profile[1], stops))
    for subset, inside in list(enumerate(membership(len(stops))))[1:]:
        orders = itertools.permutations(stops[inside].tolist())
        least = min(tour_value(p, Tour(0, 1, 1, order)) for order in orders)
        assert tours[subset] + p.route_cost[1] == pytest.approx(least)
        assert tour_value(p, best_route(p, 0, 1, 1, stops[inside])) == pytest.approx(least)


def with_limits(p, seed):
    """Usage that has nothing to do with the costs, closed legs, and mostly windows."""
    random, places = np.random.default_rng(seed), p.retailers + p.sites
    usage = random.uniform(0, 10, (3, places, places))
    usage[2] = random.random((places, places)) < random.choice([0.0, 0.2])
    most = np.where(
        random.random((p.vehicles, 3)) < 0.6, random.uniform(15, 35, (p.vehicles, 3)), np.inf
    )
    most[:, 2] = 0.0
    window = random.uniform((0, 5), (25, 30), (places, 2)).cumsum(axis=1)
    window[p.retailers :] = random.uniform(0, 5), random.uniform(35, 60)
    based = random.random(p.based.shape) < 0.9
    return p._replace(
        usage=usage, most_usage=most, window=window[: places * (seed % 3 > 0)], based=based
    )


@pytest.mark.parametrize("environment", [0.0, 1e-4])
def test_route_values_are_those_of_the_best_feasible_orders(data, environment):
    network = read(data / "networks" / "plane-2x4x5x3x2x2-1-twisted.json")
    free, stops = formulate(network, {"cost": 1.0, "environment": environment}), np.arange(5)
    free, detours = free._replace(vehicle_capacity=2 * free.vehicle_capacity), 0
    for p in (with_limits(free, seed) for seed in range(9)):
        values, unlimited = route_values(p, 0, 1, stops), route_values(free, 0, 1, stops)
        for subset, inside in list(enumerate(membership(len(stops))))[1:]:
            orders = list(itertools.permutations(stops[inside].tolist()))
            allowed = drivable(p, np.pad(orders, ((0, 0), (1, 1)), constant_values=p.retailers + 1))
            for v in range(p.vehicles):
                tours = [Tour(0, 1, v, orders[i]) for i in np.flatnonzero(allowed[:, v])]
                feasible = tours and keeps_route_rules(p, tours[0])
                least = min(tour_value(p, tour) for tour in tours) if feasible else np.inf
                assert values[v, subset] == pytest.approx(least)
                if feasible:
                    best = best_route(p, 0, 1, v, stops[inside])
                    assert best in tours and tour_value(p, best) == pytest.approx(least)
                    detours += least > unlimited[v, subset] * (1 + 1e-9)
    assert detours > 50


def test_best_partition_beats_every_allocation():
    cost = np.random.default_rng(0).normal(size=(3, 16))
    value, parts = best_partition(cost)
    assert value == pytest.approx(
        min(
            sum(cost[j, sum(1 << k for k in range(4) if taker[k] == j)] for j in range(3))
            for taker in itertools.product(range(3), repeat=4)
        )
    )
    assert membership(4)[parts].sum(axis=0).tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize("retailers", [1, 2, 3, 7])
def test_pricing_finds_the_cheapest_cluster(retailers):
    for random in map(np.random.default_rng, range(20)):
        table, price = random.normal(size=1 << retailers), random.normal(size=retailers)
        table[1:][random.random(len(table) - 1) < 0.5] = np.inf
        reduced = table - every_sum(price)
        least, masks = cheapest_clusters(table, halves(price), 3)
        assert least == pytest.approx(reduced.min()) and masks[0] == reduced.argmin()
        assert np.isfinite(table[masks]).all()
