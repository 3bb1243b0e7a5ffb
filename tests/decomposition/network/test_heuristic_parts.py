"""The heuristic's parts against slow, obvious twins."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import depotcut
from decomposition.network.heuristic.guide import coarsen, guide_for
from decomposition.network.heuristic.recombine import Recombination, recombine
from decomposition.network.heuristic.rounds import Annealing, Round, improve, run_annealing
from decomposition.network.heuristic.screen import Screening, screen
from decomposition.network.heuristic.state import blank
from decomposition.network.heuristic.steady import is_steady, steady_for
from instances.models.network.network import build_network
from subproblems.network.design import Design, Tour, design_value, to_plan
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC
from subproblems.runtime.deadline import Deadline


def problem_on_a_map(seed, retailers, capacities, vehicle, **tables):
    """Retailers of demand 1 to 3, and one site per capacity, which costs about as much."""
    rng = np.random.default_rng(seed)

    def places(prefix, count):
        points = rng.uniform(0, 100, (count, 2)).tolist()
        return [{"id": f"{prefix}{i}", "x": x, "y": y} for i, (x, y) in enumerate(points)]

    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "name": "map",
        "sites": places("D", len(capacities)),
        "retailers": places("C", retailers),
        "levels": [
            {"site": f"D{j}", "kind": "dc", "id": "1", "capacity": c, "fixed_cost": 50 + 8 * c + j}
            for j, c in enumerate(capacities)
        ],
        "demand": [
            {"retailer": f"C{k}", "mean": 1 + k % 3, "variance": 1 + k} for k in range(retailers)
        ],
        "vehicles": [{"id": "V", "capacity": vehicle}],
    }
    return formulate(build_network(document | tables), {"cost": 1.0})


def transport_value(problem, sites):
    guide, retailers = guide_for(problem), problem.retailers
    relaxed = linprog(
        guide.affinity[DC, sites].ravel(),
        A_ub=np.kron(np.eye(len(sites)), problem.load[DC, 0, :, 0]),
        b_ub=problem.level_capacity[DC, sites, 0, 0],
        A_eq=np.tile(np.eye(retailers), len(sites)),
        b_eq=np.ones(retailers),
    )
    opening = (problem.level_cost[DC, sites, 0] + guide.overhead[sites]).sum()
    return relaxed.fun + opening if relaxed.success else math.inf


@pytest.mark.parametrize("capacities", [[30, 30, 20, 20, 15, 45], [22] * 6 + [31] * 6])
def test_screening_finds_the_set_of_least_transport_cost(capacities):
    problem = problem_on_a_map(1, 30, capacities, 10)
    sets, estimates, _ = screen(problem, Screening((), 5, 10**7, 0), Deadline())
    exact = [transport_value(problem, np.flatnonzero(sites)) for sites in sets]
    assert (estimates <= np.array(exact) * (1 + 1e-9)).all()
    assert estimates == pytest.approx(exact, rel=0.01)
    small = (s for n in (2, 3) for s in itertools.combinations(range(len(capacities)), n))
    assert min(exact) <= min(transport_value(problem, list(sites)) for sites in small) + 1e-6


def test_a_coarse_allocation_has_the_value_of_its_retailers():
    stock = {
        "vehicles": [],
        "suppliers": [{"id": "S"}],
        "supply": [{"order_cost": 3}],
        "holding": [{"cost": 2}],
        "lead_times": [{"lead_time": 4}],
        "assignment": [{"site": "D1", "cost": 7}],
    }
    problem = problem_on_a_map(2, 40, [80, 80, 80], 10, **stock)
    coarse, group = coarsen(problem, 10, 0)
    assert 10 <= coarse.retailers < 20
    level, supplier = np.array([[0, 0, 0], [-1, -1, -1]]), np.zeros(3, int)
    site_of = np.random.default_rng(0).integers(0, 3, (2, coarse.retailers))
    value = design_value(coarse, Design(level, supplier, site_of, ()))
    assert value < math.inf
    assert value == pytest.approx(
        design_value(problem, Design(level, supplier, site_of[:, group], ()))
    )


def test_recombination_finds_the_best_partition_that_fits_the_dcs():
    problem = problem_on_a_map(3, 6, [7, 7], 6)
    level, supplier = np.array([[0, 0], [-1, -1]]), np.zeros(2, int)

    def design(tours):
        site_of = np.full((2, 6), -1)
        for tour in tours:
            site_of[DC, list(tour.stops)] = tour.site
        return Design(level, supplier, site_of, tuple(tours))

    pool = [Tour(0, j, 0, pair) for j in (0, 1) for pair in itertools.combinations(range(6), 2)]
    partitions = [
        tours
        for tours in itertools.combinations(pool, 3)
        if len({k for tour in tours for k in tour.stops}) == 6
    ]
    values = {tours: design_value(problem, design(tours)) for tours in partitions}
    worst = max((tours for tours in values if values[tours] < math.inf), key=values.get)
    others = tuple(tour for tour in pool if tour not in worst)
    better, *_ = recombine(
        problem, Recombination(design(worst), others, 100, "auto", 15), Deadline()
    )
    assert design_value(problem, better) <= min(values.values()) + 1e-9
    assert sorted(k for tour in better.tours for k in tour.stops) == list(range(6))


@pytest.mark.parametrize("kind", ["plane", "table"])
def test_a_steady_plan_is_a_true_one_of_the_same_value(kind):
    network = depotcut.generate(kind, "3x5x26x3x2x3", seed=1)
    problem = formulate(network, {"cost": 1.0})
    seasonal = problem._replace(load=problem.load * np.array([0.2, 1, 1.8])[:, None, None])
    assert is_steady(problem) and not is_steady(seasonal)
    steady, guide = steady_for(problem)
    job, _ = Annealing(blank(steady), guide.possible, 10**7, 1.0, 0.02, 0).in_stages()
    alone = run_annealing(steady, guide, job, Deadline())
    found = improve(problem, Round(1, job), Deadline())
    assert found.value == pytest.approx(alone.value) and found.value < math.inf
    assert len(found.design.tours) == 3 * len(alone.design.tours)
    assert depotcut.check(network, to_plan(network, found.design)).feasible
