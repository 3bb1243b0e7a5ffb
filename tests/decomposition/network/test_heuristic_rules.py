"""The heuristic under the operating rules, against exhaustive search and published optima."""

import csv
import itertools
import json

import numpy as np
import pytest
from scipy.optimize import milp

import depotcut
from decomposition.network.heuristic import Search, improve
from decomposition.network.heuristic.guide import coarsen, guide_for
from decomposition.network.heuristic.recombine import Recombination, recombine
from decomposition.network.heuristic.rounds import Annealing, Round
from decomposition.network.heuristic.screen import Screening, screen
from decomposition.network.heuristic.search import HeuristicParameters
from decomposition.network.heuristic.state import blank
from decomposition.network.heuristic.steady import is_steady
from instances.models.network.network import build_network
from subproblems.network.design import Design, Tour, to_plan
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC
from subproblems.runtime.deadline import Deadline
from support.exhaustive import optimum
from support.tiny import ruled_network
from support.tours import keeps_route_rules

COST = {"cost": 1.0}


def checked_values(network, work, objective="cost"):
    """The checker's value of each plan that rounds of so much work give; all must pass it."""
    problem = formulate(network, {objective: 1.0})
    search = Search(problem, 1, "auto", HeuristicParameters())
    while work > 0:
        outcome = improve(problem, search.next_round(), Deadline())
        search.absorb(outcome)
        work -= outcome.work
        if outcome.design:
            verdict = depotcut.check(network, to_plan(network, outcome.design))
            assert verdict.feasible, verdict.violations
            yield verdict.objectives[objective]


def on_a_map(retailers, sites, settings=(), vehicle=(), each=lambda k: {}, closing_cost=0):
    """Random points in a square of side 100, each retailer with a demand of 1."""
    points = np.random.default_rng(0).uniform(0, 100, (retailers + sites, 2)).tolist()
    places = [{"x": x, "y": y} for x, y in points]
    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "name": "map",
        "settings": dict(settings),
        "sites": [{"id": f"D{j}", **places[retailers + j]} for j in range(sites)],
        "retailers": [{"id": f"C{k}", **places[k], **each(k)} for k in range(retailers)],
        "levels": [
            {"site": f"D{j}", "kind": "dc", "id": "1", "fixed_cost": 50} for j in range(sites)
        ],
        "demand": [{"mean": 1}],
        "vehicles": [{"id": "V", "capacity": 8, **dict(vehicle)}],
    }
    document["sites"][0]["closing_cost"] = closing_cost
    return build_network(document)


def in_a_window(k):
    return {"earliest": 100 + 37 * k % 300, "latest": 150 + 37 * k % 300, "service_time": 5}


def test_finds_the_known_optimum_under_each_rule(data):
    files = sorted((data / "rules" / "known").glob("*.json"))
    assert len(files) > 20
    for known in files:
        network = depotcut.read(data / "rules" / known.name)
        for objective, best in json.loads(known.read_text())["optima"].items():
            value = pytest.approx(best["objectives"][objective])
            assert value in checked_values(network, 1.0, objective), (known.name, objective)


def test_agrees_with_exhaustive_search_under_rules():
    for seed in range(20):
        network = ruled_network(seed)
        if (best := optimum(network, "cost")) is None:
            assert not list(checked_values(network, 0.01)), seed
        else:
            assert pytest.approx(best) in checked_values(network, 1.0), seed


@pytest.mark.parametrize(
    "file",
    ["solomon/C104.txt", "solomon/R101.txt", "cordeau/p14", "cordeau/pr01", "fleet/c50_13hvrp.txt"],
)
def test_comes_near_a_published_value(data, file):
    with (data / "reference.csv").open() as table:
        (best,) = (float(row["value"]) for row in csv.DictReader(table) if row["file"] == file)
    assert any(value <= 1.01 * best for value in checked_values(depotcut.read(data / file), 5.0))


def test_finds_one_of_the_few_sets_of_sites_that_reach_everyone():
    rule = {"max_service_distance": 25}
    reached = formulate(on_a_map(150, 70, rule), COST).link_ok.T.astype(float)
    fewest = milp(np.ones(70), integrality=np.ones(70), constraints=(reached, 1, np.inf)).fun
    network = on_a_map(150, 70, rule | {"max_sites": round(fewest)})
    assert any(checked_values(network, 2.0))


def test_screening_keeps_to_the_number_of_sites():
    problem = formulate(on_a_map(40, 14, {"min_sites": 3, "max_sites": 3}), COST)
    sets, estimates, _ = screen(problem, Screening((), 5, 10**7, 0), Deadline())
    guide = guide_for(problem)
    opening = problem.level_cost[DC, :, 0] + guide.overhead
    least = min(
        opening[sites].sum() + guide.affinity[DC, sites].min(axis=0).sum()
        for sites in map(list, itertools.combinations(range(14), 3))
    )
    assert {sites.sum() for sites in sets} == {3}
    assert estimates[0] == pytest.approx(least)


@pytest.mark.parametrize(
    "rule", [{"settings": {"max_service_distance": 70}}, {"closing_cost": 1e9}], ids=str
)
def test_barriers_and_constants_in_the_links_change_no_scale(rule):
    problems = [formulate(on_a_map(40, 6, **given), COST) for given in ({}, rule)]
    plain, ruled = (np.array([guide_for(p).step, guide_for(p).size]) * p.unit for p in problems)
    assert ruled == pytest.approx(plain, rel=0.1)


def test_a_group_of_the_coarse_problem_keeps_a_site():
    problem = formulate(on_a_map(60, 4, each=lambda k: {"site": f"D{k % 4}"}), COST)
    coarse, group = coarsen(problem, 10, 0)
    assert coarse.retailers < 40
    assert (coarse.link_ok[:, group] == problem.link_ok).all()


def test_only_feasible_routes_are_pooled():
    problem = formulate(on_a_map(40, 2, {"speed": 1}, {"max_duration": 300}, in_a_window), COST)
    job = Annealing(blank(problem), np.ones(2, bool), 10**7, 1.0, 0.2, 0, pooled=500)
    found = improve(problem, Round(1, job), Deadline())
    assert len(found.pooled) > len(found.design.tours)
    assert all(keeps_route_rules(problem, tour) for tour in found.pooled)


def test_recombination_takes_no_route_with_a_forbidden_link():
    problem = formulate(on_a_map(2, 2, each=lambda k: {"site": f"D{k}"}), COST)
    problem = problem._replace(link_cost=0 * problem.link_cost)
    level, site_of = np.array([[0, 0], [-1, -1]]), np.array([[0, 1], [-1, -1]])
    design = Design(level, np.zeros(2, int), site_of, (Tour(0, 0, 0, (0,)), Tour(0, 1, 0, (1,))))
    job = Recombination(design, (Tour(0, 0, 0, (0, 1)), Tour(0, 1, 0, (0, 1))), 10, "auto", 15)
    free = problem._replace(link_ok=np.ones((2, 2), bool))
    assert recombine(free, job, Deadline())[0] is not None
    assert recombine(problem, job, Deadline())[0] is None


def test_steady_plans_keep_windows_and_stops():
    network = on_a_map(30, 3, {"speed": 1, "periods": 2}, {"max_stops": 4}, in_a_window)
    problem = formulate(network, COST)
    assert is_steady(problem)
    job = Annealing(blank(problem), np.ones(3, bool), 10**6, 1.0, 0.02, 0, steady=True)
    design = improve(problem, Round(1, job), Deadline()).design
    assert depotcut.check(network, to_plan(network, design)).feasible
