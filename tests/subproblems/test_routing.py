"""Pricing, arc fixing and enumeration against a list of every route."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from instances.models.network.network import build_network
from subproblems.network.design import Tour, tour_value
from subproblems.network.formulate import formulate
from subproblems.network.resources import drivable
from subproblems.network.routes import from_tours, joined
from subproblems.routing import graph
from subproblems.routing.graph import Penalties
from subproblems.routing.pricing import EFFORTS, EXACT, Prices, pricing_problems
from subproblems.runtime.deadline import Deadline
from subproblems.separation.capacity import fleet_holds, routes_needed, separate_capacity
from subproblems.separation.subset_rows import separate_subset_rows
from support.tours import keeps_route_rules

SIZE = 6


def with_rules(document, rng):
    """Each limit on routes, on or off."""

    def on(share=0.5):
        return rng.random() < share

    document["settings"]["speed"] = 1.0
    windows, volumes = on(0.7), on(0.3)
    for retailer, demand in zip(document["retailers"], document["demand"], strict=True):
        demand["volume"] = int(rng.integers(0, 9)) * volumes
        retailer["service_time"] = int(rng.integers(0, 10)) * on()
        if windows and on(0.8):
            retailer["earliest"] = opens = int(rng.integers(0, 150))
            retailer["latest"] = opens + int(rng.integers(0, 120)) if on(0.9) else None
    if on(0.4):
        document["sites"][0] |= {"earliest": int(rng.integers(20)), "latest": 220}
    ranges = {"max_duration": (70, 190), "max_distance": (60, 170), "max_stops": (2, 5)}
    for name, (least, most) in (ranges | {"volume": (8, 20)}).items():
        shared = int(rng.integers(least, most)) if on() else None
        for vehicle in document["vehicles"]:
            vehicle[name] = shared if on(0.7) else shared and shared + least // 2
    if on(0.3):
        document["vehicles"][1]["capacity"] = None
    for a, b in rng.integers(0, SIZE + 1, (6 * on(0.3), 2)).tolist():
        if a != b:
            document["distances"]["rows"][a][b] = None
    return document


def network(rng, loads=None, ruled=False):
    ids = ["D", *(f"C{k}" for k in range(SIZE))]
    rows = rng.integers(0, 40, (SIZE + 1, SIZE + 1))
    rows = rows + rows.T if rng.random() < 0.5 else rows
    np.fill_diagonal(rows, 0)
    if loads is None:
        loads = rng.integers(0 if rng.random() < 0.3 else 2, 9, SIZE) * rng.choice([1, 0.37])
    document = {
        "format": 1,
        "settings": {"fuel_impact": 0.1},
        "sites": [{"id": "D"}],
        "levels": [{"site": "D", "kind": "dc", "id": "1"}],
        "retailers": [{"id": name, "always_visit": True} for name in ids[1:]],
        "demand": [{"retailer": c, "mean": float(q)} for c, q in zip(ids[1:], loads, strict=True)],
        "vehicles": [
            {"id": "a", "capacity": 10, "fixed_cost": 3, "acceleration": 1, "empty_weight": 4},
            {"id": "b", "capacity": 22, "fixed_cost": 19, "acceleration": 1, "empty_weight": 4},
        ],
        "distances": {"ids": ids, "rows": rows.tolist()},
    }
    return build_network(with_rules(document, rng) if ruled else document)


class Case:
    """Random prices and subset-row cuts, with every elementary route's reduced cost."""

    def __init__(self, seed, remembered, ruled=False):
        rng = np.random.default_rng(seed)
        p = self.problem = formulate(
            network(rng, ruled=ruled), {("cost", "environment")[seed % 3 == 0]: 1.0}
        )
        typical = tour_value(p, Tour(0, 0, 0, (0, 1))) / 2 + 1
        self.cuts = []
        bits = np.zeros((2, SIZE + 1, 1), dtype=np.uint64)
        for n in range(rng.integers(0, 4)):
            order = rng.permutation(SIZE).tolist()
            self.cuts.append((order[:3], order[: rng.integers(3, 7)], rng.random() * typical / 2))
            bits[0, self.cuts[n][0]] |= np.uint64(1 << n)
            bits[1, self.cuts[n][1]] |= np.uint64(1 << n)
        penalties = Penalties(bits[0], bits[1], np.array([cut[2] for cut in self.cuts]))
        visit = -rng.random((1, SIZE)) * 1.5 * typical
        prices = Prices(
            0, visit, np.zeros((2, SIZE)), np.zeros((1, 2)), np.zeros((0, 0)), penalties
        )
        self.prices, self.typical = prices, typical
        near = graph.indexed(graph.nearest(p)[:, :remembered].copy())
        self.searches = list(pricing_problems(p, prices, near, {}))
        self.tours = []
        for size in range(1, SIZE + 1):
            orders = np.array(list(permutations(range(SIZE), size)))
            fits = (p.cargo[0, orders].sum(axis=1)[:, None] <= p.vehicle_capacity).all(axis=2)
            fits &= drivable(p, np.pad(orders, ((0, 0), (1, 1)), constant_values=SIZE))
            self.tours += [Tour(0, 0, v, tuple(orders[n])) for n, v in np.argwhere(fits)]

    def reduced(self, tour, forgetful=True):
        total = tour_value(self.problem, tour) + self.prices.visit[0, list(tour.stops)].sum()
        for members, kept, price in self.cuts:
            waiting = False
            for k in tour.stops:
                total += price * (waiting and k in members)
                waiting = (waiting != (k in members)) and (k in kept or not forgetful)
        return total


@pytest.mark.parametrize("ruled", [False, True])
@pytest.mark.parametrize("seed", range(36))
def test_exact_pricing_finds_the_least_reduced_cost(seed, ruled):
    remembered = (SIZE, SIZE, 3, 1)[seed % 4]
    case = Case(seed, remembered, ruled)
    truth = min([0.0, *map(case.reduced, case.tours)])
    for one in case.searches if case.problem.window.size else ():
        one.balance = (0.1, 0.5, 0.9)[seed // 4 % 3]
    for effort in EFFORTS:
        answers = [one.price(effort, 0.0, 5, 10**5, Deadline()) for one in case.searches]
        for answer in answers:
            found = [case.reduced(answer.routes.tour(r)) for r in range(answer.routes.size)]
            assert found == pytest.approx(answer.reduced.tolist(), abs=1e-6)
            tours = map(answer.routes.tour, range(answer.routes.size))
            assert all(keeps_route_rules(case.problem, tour) for tour in tours) or remembered < SIZE
        least = min(answer.least for answer in answers)
        assert least <= truth + 1e-6
        if effort == EXACT and remembered == SIZE:
            assert least == pytest.approx(truth, abs=1e-6)


def test_a_huge_latest_time_does_not_widen_the_other_windows():
    # Only a vehicle that goes straight there is in time for a or b, so no route has both.
    places = {"a": (10, 10), "b": (-10, 10), "c": (5, 1e15)}
    document = {
        "settings": {"speed": 1},
        "sites": [{"id": "D", "x": 0, "y": 0}],
        "levels": [{"site": "D", "kind": "dc", "id": "1"}],
        "retailers": [{"id": k, "x": x, "y": 0, "latest": t} for k, (x, t) in places.items()],
        "demand": [{"retailer": k, "mean": 1} for k in places],
        "vehicles": [{"id": "van"}],
    }
    p = formulate(build_network(document), {"cost": 1.0})
    free = Penalties(*np.zeros((2, 4, 0), np.uint64), np.zeros(0))
    visit = np.full((1, 3), -100 / p.unit)
    prices = Prices(0, visit, np.zeros((1, 3)), np.zeros((1, 1)), np.zeros((0, 0)), free)
    (search,) = pricing_problems(p, prices, graph.indexed(graph.nearest(p)), {})
    assert search.price(EXACT, 0.0, 5, 1000, Deadline()).least * p.unit == pytest.approx(20 - 200)


def test_pricing_that_is_cut_short_gives_no_bound():
    search, stopped = Case(1, SIZE).searches[0], Deadline()
    stopped.stop()
    assert search.price(EXACT, 1e9, 5, 3, Deadline()).least == -np.inf
    assert search.price(EXACT, 1e9, 5, 10**5, stopped).least == -np.inf


@pytest.mark.parametrize("ruled", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_fixing_and_enumeration_keep_every_route_within_the_gap(seed, ruled):
    case = Case(seed, (SIZE, 2)[seed % 2], ruled)
    reduced = [case.reduced(tour, forgetful=False) for tour in case.tours]
    gap = min(reduced, default=0.0) + case.typical
    useful = np.any([one.arcs_within(gap, 10**6, Deadline()) for one in case.searches], axis=0)
    pool = joined([one.routes_within(gap, 10**5, Deadline()) for one in case.searches])
    listed = {}
    for r in range(pool.size):
        tour = pool.tour(r)
        assert tour in case.tours
        assert pool.cost[r] == pytest.approx(tour_value(case.problem, tour))
        listed[tour.vehicle, frozenset(tour.stops)] = pool.cost[r]
    for tour, cost in zip(case.tours, reduced, strict=True):
        if cost < gap - 1e-6:
            assert all(useful[arc] for arc in pairwise([SIZE, *tour.stops, SIZE]))
            best = listed[tour.vehicle, frozenset(tour.stops)]
            assert best <= tour_value(case.problem, tour) + 1e-6


def test_half_routes_on_a_triangle_violate_both_kinds_of_cut():
    # Three retailers of load 9 need two vehicles of 22; three pairs at a half make only 1.5.
    problem = formulate(network(np.random.default_rng(0), [9, 9, 9, 0, 0, 0]), {"cost": 1.0})
    routes = from_tours(problem, [Tour(0, 0, 1, pair) for pair in [(0, 1), (1, 2), (2, 0)]])
    member, _ = separate_subset_rows(routes, np.full(3, 0.5), SIZE, 5)
    assert [np.flatnonzero(row).tolist() for row in member] == [[0, 1, 2]]
    flow = np.zeros((SIZE + 1, SIZE + 1))
    for a, b in [(0, 1), (1, 2), (2, 0)]:
        flow[SIZE, a] = flow[a, b] = flow[b, SIZE] = 0.5
    sets, needed = separate_capacity(problem, 0, flow, fleet_holds(problem), 5)
    assert (np.flatnonzero(sets[0]).tolist(), needed[0]) == ([0, 1, 2], 2)
    assert routes_needed(fleet_holds(problem), np.array([[0.0], [22.0], [23.0]])).tolist() == [
        1,
        1,
        2,
    ]


def test_widening_forbids_the_cycle():
    problem = formulate(network(np.random.default_rng(0)), {"cost": 1.0})
    near = graph.nearest(problem)[:, :1].copy()
    routes = from_tours(problem, [Tour(0, 0, 0, (0, 1, 2, 0)), Tour(0, 0, 0, (3, 4))])
    assert not graph.remembered_cycles(routes, graph.indexed(near)).any()
    wider = graph.indexed(graph.widened(near, routes, 5))
    assert graph.remembered_cycles(routes, wider).tolist() == [True, False]
