"""The heuristic's plans pass the checker, and match exhaustive search and published optima."""

import csv
import json
import math
import pickle
import random

import numpy as np
import pytest

from decomposition.network.heuristic import Search, improve, repair
from decomposition.network.heuristic.search import HeuristicParameters
from decomposition.parameters import parameters_of
from instances.io.files import read
from instances.models.network.checker import check
from instances.models.network.network import build_network
from subproblems.network.design import design_value, to_plan
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC
from subproblems.runtime.deadline import Deadline
from support.exhaustive import optimum
from support.tiny import random_network

SIGN = {"cost": 1, "environment": 1, "social": -1}


def new_search(problem, seed, **parameters):
    return Search(problem, seed, "auto", HeuristicParameters(**parameters))


def designs(problem, work, seed=1, search=None):
    """The plans of one worker's rounds, until they add up to ``work``."""
    search = search or new_search(problem, seed)
    while work > 0:
        outcome = improve(problem, search.next_round(), Deadline())
        search.absorb(outcome)
        work -= outcome.work
        if outcome.design:
            yield outcome.design


def checked_value(network, design, objective="cost"):
    verdict = check(network, to_plan(network, design))
    assert verdict.feasible, verdict.violations
    return verdict.objectives[objective]


def assert_reaches(network, objective, best, work, tolerance=1e-6):
    problem = formulate(network, {objective: 1.0})
    for design in designs(problem, work):
        value = checked_value(network, design, objective)
        if value == pytest.approx(best, rel=tolerance, abs=1e-12):
            return
        assert SIGN[objective] * value > SIGN[objective] * best
    pytest.fail(f"{network.name}: no plan with {objective} {best}")


def map_network(seed, retailers, sites, room):
    """Random points on a map; each DC holds ``room`` times the total demand."""
    rng = random.Random(seed)
    demand = [rng.randint(5, 20) for _ in range(retailers)]

    def places(prefix, count):
        return [
            {"id": f"{prefix}{i}", "x": rng.uniform(0, 100), "y": rng.uniform(0, 100)}
            for i in range(count)
        ]

    level = {"kind": "dc", "id": "1", "capacity": math.ceil(room * sum(demand))}
    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "name": "map",
        "sites": places("D", sites),
        "retailers": places("C", retailers),
        "levels": [
            {"site": f"D{j}", "fixed_cost": rng.randint(200, 400), **level} for j in range(sites)
        ],
        "demand": [{"retailer": f"C{k}", "mean": mean} for k, mean in enumerate(demand)],
        "vehicles": [{"id": "V", "capacity": 70, "fixed_cost": 20}],
    }
    return build_network(document)


@pytest.mark.parametrize("objective", SIGN)
def test_agrees_with_exhaustive_search(objective):
    for seed in range(120):
        network = random_network(seed)
        best = optimum(network, objective)
        if best is None:
            assert not list(designs(formulate(network, {objective: 1.0}), 0.02))
        else:
            assert_reaches(network, objective, best, work=1.0)


def test_finds_the_known_optima_of_the_networks(data):
    cases = 0
    for known in sorted((data / "networks" / "known").glob("*.json")):
        for objective, best in json.loads(known.read_text()).get("optima", {}).items():
            network = read(data / "networks" / known.name)
            assert_reaches(network, objective, best["objectives"][objective], work=3.0)
            cases += 1
    assert cases > 20


@pytest.mark.parametrize("pattern", ["lrp/prins/coord20-*", "cvrp/[AE]-*"])
def test_finds_published_optima(data, pattern):
    with (data / "reference.csv").open() as table:
        reference = {data / row["file"]: row["value"] for row in csv.DictReader(table)}
    files = sorted(data.glob(pattern))
    assert files
    for file in files:
        assert_reaches(read(file), "cost", float(reference[file]), work=5.0)


@pytest.mark.parametrize(
    "folder",
    ["networks", "cvrp", "lrp/prins", "lrp/barreto", "lrp/akca", "lrp/tuzun", "lrp/schneider"],
)
def test_every_file_gets_a_plan_early(data, folder):
    files = sorted(file for file in (data / folder).iterdir() if file.is_file())
    assert files
    for file in files:
        network = read(file)
        design = next(designs(formulate(network, {"cost": 1.0}), 1.0), None)
        assert design, file.name
        checked_value(network, design)


@pytest.mark.parametrize("objective", SIGN)
@pytest.mark.parametrize("name", ["plane-4x8x30x5x3x3-1", "table-4x10x50x8x3x4-1"])
def test_every_plan_of_a_larger_network_is_feasible(data, name, objective):
    network = read(data / "networks" / f"{name}.json")
    problem = formulate(network, {objective: 1.0})
    found = list(designs(problem, 0.3))
    assert len(found) > 3
    for design in found:
        value = SIGN[objective] * design_value(problem, design) * problem.unit
        assert checked_value(network, design, objective) == pytest.approx(value)


def test_one_long_route_round_a_circle_follows_it():
    """Points in convex position are best visited in their order, along the polygon."""
    angles = 2 * math.pi * np.random.default_rng(0).permutation(61) / 61
    points = [{"x": 100 * math.cos(a), "y": 100 * math.sin(a)} for a in angles]
    network = build_network(
        {
            "format": 1,
            "model": "location-routing-inventory",
            "name": "circle",
            "sites": [{"id": "D", **points[0]}],
            "levels": [{"site": "D", "kind": "dc", "id": "1"}],
            "retailers": [{"id": f"C{k}", **point} for k, point in enumerate(points[1:])],
            "demand": [{"mean": 1}],
            "vehicles": [{"id": "V", "count": 1}],
        }
    )
    assert_reaches(network, "cost", 61 * 200 * math.sin(math.pi / 61), work=1.0)


def test_every_entry_of_a_load_must_fit():
    network = map_network(3, 30, 4, 0.6)
    p = formulate(network, {"cost": 1.0})
    second = np.random.default_rng(0).permutation(p.load, axis=2)
    p = p._replace(
        load=np.concatenate([p.load, second], axis=3),
        cargo=np.concatenate([p.cargo, second[DC]], axis=2),
        level_capacity=np.concatenate([p.level_capacity, 0.6 * p.level_capacity], axis=3),
        vehicle_capacity=np.concatenate([p.vehicle_capacity, 0.7 * p.vehicle_capacity], axis=1),
    )
    found = list(designs(p, 0.2))
    assert found
    for design in found:
        checked_value(network, design)
        for tour in design.tours:
            assert second[DC, 0, list(tour.stops)].sum() <= p.vehicle_capacity[0, 1]
        for site in set(design.site_of[DC]):
            assert (
                second[DC, 0, design.site_of[DC] == site].sum() <= p.level_capacity[DC, site, 0, 1]
            )


def test_a_seed_fixes_the_whole_search():
    problem = formulate(map_network(1, 40, 14, 0.3), {"cost": 1.0})
    first, again, other = ([d.tours for d in designs(problem, 1.3, seed)] for seed in (5, 5, 6))
    assert first == again != other


def test_rounds_travel_and_may_return_late_twice_or_never():
    network = map_network(2, 40, 14, 0.3)
    problem = formulate(network, {"cost": 1.0})
    search, rng, out, values = new_search(problem, 1), random.Random(0), [], []
    for _ in range(60):
        out += [pickle.dumps(search.next_round()) for _ in range(4 - len(out))]
        sent = pickle.loads(out.pop(rng.randrange(4)))
        outcome = pickle.loads(pickle.dumps(improve(problem, sent, Deadline())))
        for _ in range(rng.choice([0, 1, 1, 1, 2])):
            search.absorb(outcome)
        if outcome.design:
            values.append(checked_value(network, outcome.design))
    assert min(values) < values[0]


def test_a_stopped_round_does_no_search():
    problem = formulate(map_network(2, 40, 4, 0.5), {"cost": 1.0})
    search, stopped = new_search(problem, 1), Deadline()
    stopped.stop()
    list(designs(problem, 0.3, search=search))
    rounds = [search.next_round() for _ in range(5)]
    cut, whole = (sum(improve(problem, r, d).work for r in rounds) for d in (stopped, Deadline()))
    assert cut < 0.3 * whole


def test_only_a_better_suggestion_is_taken():
    problem = formulate(map_network(4, 60, 5, 0.4), {"cost": 1.0})
    found = sorted(designs(problem, 0.3), key=lambda design: design_value(problem, design))
    search = new_search(problem, 2)
    search.suggest(found[0])
    search.suggest(found[-1])
    assert search._best is found[0]


def test_a_favoured_set_is_tried():
    problem = formulate(map_network(4, 30, 14, 0.2), {"cost": 1.0})
    sites = np.arange(14) % 2 == 0
    search = new_search(problem, 1)
    search.favour(sites)
    assert any(not (d.level[DC] >= 0)[~sites].any() for d in designs(problem, 0.1, search=search))


def test_repair_mends_any_allocation():
    for seed in range(80):
        network = random_network(seed)
        problem, rng = formulate(network, {"cost": 1.0}), np.random.default_rng(seed)
        site_of = rng.integers(-1, problem.sites, (2, problem.retailers))
        supplier = rng.integers(-1, problem.suppliers, problem.sites)
        design = repair(problem, site_of, supplier, seed, Deadline())
        assert (design is None) == (optimum(network, "cost") is None), seed
        if design:
            checked_value(network, design)


def test_repair_keeps_to_sites_that_suffice():
    network = map_network(5, 40, 8, 0.55)
    site_of = np.full((2, 40), 6)
    site_of[:, :3] = 1, -1, -1
    design = repair(formulate(network, {"cost": 1.0}), site_of, np.zeros(8, int), 0, Deadline())
    checked_value(network, design)
    assert set(design.site_of[DC]) == {1, 6}


@pytest.mark.parametrize("end", ["least", "most"])
def test_every_parameter_is_safe_at_the_ends_of_its_range(end):
    network = map_network(6, 26, 3, 0.6)
    problem = formulate(network, {"cost": 1.0})
    ends = {p.name.split(".")[1]: getattr(p, end) for p in parameters_of("heuristic")}
    for given, work in [(ends, 1.1), *(({name: x}, 0.03) for name, x in ends.items())]:
        found = list(designs(problem, work, search=new_search(problem, 1, **given)))
        assert found, given
        for design in found:
            checked_value(network, design)
