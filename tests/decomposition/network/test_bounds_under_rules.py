"""The tables and the Lagrangian bounds under operating rules, against exhaustive search."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from decomposition.core.options import Options
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.pricer import Pricer
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.centres.search import CentreSearch
from decomposition.network.clusters import ClusterSearch, cluster_work
from decomposition.network.lagrangian.search import LagrangianSearch
from decomposition.network.ledger import Ledger
from decomposition.network.trivial_bound import trivial_bound
from decomposition.parallel.scheduler import run_side_by_side
from decomposition.parallel.workers import Workers
from instances.models.network.network import build_network
from subproblems.network.design import Tour, tour_value
from subproblems.network.formulate import formulate
from subproblems.network.unordered import unordered
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.fronts import non_dominated_plans
from support.exhaustive import optimum
from support.tiny import ruled_network
from support.tours import keeps_route_rules


class Blind(Ledger):
    """It takes no plan, which would hide a bound that is too high."""

    def offer(self, design, source):
        return False


def with_truth(network, objective="cost"):
    """The network, its problem, and its optimum in the problem's units."""
    p, best = formulate(network, {objective: 1.0}), optimum(network, objective)
    sense = -1 if objective == "social" else 1
    return network, p, math.inf if best is None else sense * best / p.unit


@cache
def ruled(seed):
    objective = ("cost", "environment", "cost", "cost", "social")[seed % 5]
    return *with_truth(ruled_network(seed), objective), objective


def run(search, kind, network, p, objective="cost", work=math.inf, **more):
    """One search alone, and its ledger of that kind."""
    options = Options(parameters={"lagrangian.task_work": 0.01, "centres.task_work": 0.01})
    with statistics.recording(statistics.Recorder()):
        ledger = kind(network, p, objective, Deadline(120, work))
        with Workers(p, 1, ledger.deadline) as workers:
            run_side_by_side([search(ledger, options, **more)], ledger, workers)
    return ledger


def plane(sites, retailers, settings, vehicle=None, window=None, seed=0):
    """Random points, of which each site holds two thirds of the demand."""
    random = np.random.default_rng(seed)

    def points(prefix, count):
        drawn = random.uniform(0, 100, (count, 2)).tolist()
        return [{"id": f"{prefix}{i}", "x": x, "y": y} for i, (x, y) in enumerate(drawn)]

    document = {"format": 1, "model": "location-routing-inventory", "name": "plane"}
    document |= {"settings": settings, "sites": points("D", sites)}
    document |= {"retailers": points("C", retailers), "demand": [{"mean": 3}]}
    level = {"kind": "dc", "id": "1", "capacity": 2 * retailers, "fixed_cost": 60}
    document["levels"] = [level | {"site": site["id"]} for site in document["sites"]]
    if vehicle:
        document["vehicles"] = [{"id": "V", **vehicle}]
    for row in document["retailers"] if window else ():
        row["earliest"] = random.uniform(50, 200)
        row["latest"] = row["earliest"] + window
    return document


def test_clusters_and_listed_fronts_have_the_optimum():
    for seed in range(1, 40, 2):
        network, p, truth, objective = ruled(seed)
        assert trivial_bound(p) <= truth + 1e-7 * abs(truth) + 1e-7, seed
        if trivial_bound(p) < math.inf:
            ledger = run(ClusterSearch, Ledger, network, p, objective)
            assert ledger.infeasible if truth == math.inf else ledger.proven, seed
            assert ledger.value == pytest.approx(truth, rel=1e-6, abs=1e-6), seed
        listed = non_dominated_plans([p], Deadline()).values
        assert listed.min(initial=math.inf) == pytest.approx(truth, abs=1e-6), seed


@pytest.mark.parametrize("search", [LagrangianSearch, CentreSearch])
def test_lagrangian_bounds_never_pass_the_optimum(search):
    for seed in range(1, 40, 2):
        network, p, truth, objective = ruled(seed)
        if truth < math.inf:
            ledger = run(search, Blind, network, p, objective, 0.08, repair=False)
            assert -math.inf < ledger.bound <= truth + 1e-7 * abs(truth) + 1e-7, seed


def test_the_relaxation_of_orders_keeps_every_route_at_its_value():
    routes = 0
    for p in (ruled(seed)[1] for seed in range(1, 40, 2)):
        relaxed = unordered(p)
        for j, v, size in itertools.product(range(p.sites), range(p.vehicles), (1, 2, 3)):
            own = np.flatnonzero(p.visit[0] & p.link_ok[j] & p.level_ok[0, j].any()).tolist()
            for stops in itertools.permutations(own, size) if relaxed is not p else ():
                if keeps_route_rules(p, tour := Tour(0, j, v, stops)):
                    assert keeps_route_rules(relaxed, tour)
                    assert tour_value(relaxed, tour) == tour_value(p, tour)
                    routes += 1
    assert routes > 50


@pytest.mark.parametrize(
    ("limits", "closing", "status"),
    [
        ({"max_sites": 2}, 0, "candidate"),
        ({"max_sites": 2}, 0, "open"),
        ({"max_sites": 3}, 200, "candidate"),
        ({"min_sites": 4, "delivery_rate": 0.01}, 0, "candidate"),
    ],
)
def test_the_number_of_sites_is_in_the_bound_with_the_idle_ones(limits, closing, status):
    document = plane(4, 5, {"delivery_rate": 1} | limits)
    document["sites"] = [site | {"closing_cost": closing} for site in document["sites"]]
    document["sites"][0] |= {"x": 900, "status": status}  # too far to serve anyone
    network, p, truth = with_truth(build_network(document))
    ledger = run(LagrangianSearch, Blind, network, p, work=0.3, repair=False)
    assert truth * 0.99 <= ledger.bound <= truth * (1 + 1e-9)


def test_a_centre_column_costs_what_its_feasible_routes_do():
    document = plane(2, 4, {"speed": 1}, {"capacity": 9, "max_duration": 230}, window=40)
    p = formulate(build_network(document), {"cost": 1.0})
    model = ColumnModel(p, ColumnParameters(tours=20))
    scope = Scope.of(model.lagrangian.root())
    pricer = Pricer(model, scope, 5 * model.start, {}, Deadline())
    pricer.prove((0, 0, 0, 0, 0), model.scale, 1000)

    def cheapest(stops):
        orders = (
            order for n in range(len(stops)) for order in itertools.permutations(stops, n + 1)
        )
        tours = (Tour(0, 0, 0, order) for order in orders if stops[0] in order)
        values = [
            tour_value(p, tour) + cheapest([k for k in stops if k not in tour.stops])
            for tour in tours
            if keeps_route_rules(p, tour)
        ]
        return min(values, default=math.inf) if stops else 0.0

    (sets,) = pricer.sets()
    assert sets.served.sum(axis=1).max() == 2
    for served, cost in zip(sets.served, sets.cost[:, 0], strict=True):
        assert cost == pytest.approx(cheapest(np.flatnonzero(served).tolist()))


def test_clusters_leave_many_retailers_with_windows_to_other_searches():
    def work(retailers, window):
        document = plane(2, retailers, {"speed": 1}, {"capacity": 30}, window)
        document["levels"] = [level | {"capacity": 100} for level in document["levels"]]
        return cluster_work(formulate(build_network(document), {"cost": 1.0}), Options())

    assert work(14, None) < work(14, 20) < work(14, 300) < 1
    assert work(20, None) < work(20, 300) == math.inf
