"""The searches inside a solver under operating rules, without any heuristic start."""

import random

import numpy as np
import pytest

from decomposition.core.options import Options
from decomposition.network import benders, compact, edges
from decomposition.network.compact.model import Model
from decomposition.network.ledger import Ledger
from decomposition.parallel.workers import Workers
from instances.models.network.network import build_network
from subproblems.engines.sparse import violation
from subproblems.network.formulate import formulate
from subproblems.runtime.deadline import Deadline
from support.exhaustive import optimum
from support.tiny import ruled_network

OBJECTIVES = ("cost", "environment", "social")
SOLVERS = ("highs", "scip", "gurobi")
WITHOUT_TABLES = {"compact.hull_retailers": 0, "network_benders.table_retailers": 0}


def limited_network(seed, retailers=6):
    """Only limits on arcs end its routes, and its distances break the triangle inequality.

    Even seeds are symmetric and have no windows, so that their models have edges.
    """
    rng, ids = random.Random(seed), ["A", "B", *(f"k{k}" for k in range(retailers))]
    rows = [[None if rng.random() < 0.1 else rng.randint(1, 40) for _ in ids] for _ in ids]
    for a, b in np.ndindex(len(ids), len(ids)):
        rows[a][b] = 0 if a == b else rows[b][a] if seed % 2 == 0 and b < a else rows[a][b]
    stops = [{"id": k, "service_time": rng.randint(0, 8)} for k in ids[2:]]
    for stop in stops if seed % 4 == 1 else ():
        stop["earliest"] = rng.randint(0, 60)
        stop["latest"] = stop["earliest"] + rng.randint(15, 70)
    vehicles = [
        {"id": "near", "max_distance": rng.randint(35, 70), "fixed_cost": 15},
        {"id": "brief", "max_duration": rng.randint(55, 100), "fixed_cost": 30, "count": 2},
    ]
    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "settings": {"speed": 1},
        "sites": [{"id": "A"}, {"id": "B"}],
        "levels": [{"site": j, "kind": "dc", "id": "1", "fixed_cost": 10} for j in "AB"],
        "retailers": stops,
        "vehicles": vehicles,
        "demand": [{"mean": 1}],
        "distances": {"ids": ids, "rows": rows},
    }
    return build_network(document | {"name": f"limited-{seed}"})


def run_compact(ledger, options):
    compact.run(ledger.problem, ledger, options)


def run_benders(ledger, options):
    with Workers(ledger.problem, 1, ledger.deadline) as pool:
        benders.run(ledger, pool, options)


def new_ledger(network, objective):
    return Ledger(network, formulate(network, {objective: 1.0}), objective, Deadline(120))


def assert_exact(network, objective, solver, parameters):
    """Both methods prove the optimum, its plan is a point of the model, and no bound passes it."""
    truth = optimum(network, objective)
    options = Options(solver=solver, workers=1, parameters=parameters)
    for method in (run_compact, run_benders):
        method(ledger := new_ledger(network, objective), options)
        if truth is None:
            assert ledger.infeasible, method
        else:
            assert ledger.proven, method
            assert ledger.progress().value == pytest.approx(truth, rel=1e-6, abs=1e-9), method
    if truth is None:
        return
    model = Model(ledger.problem, Deadline())
    mip, x = model.mip(), model.encode(ledger.design)
    assert mip.cost @ x == pytest.approx(ledger.value)
    assert violation(mip.rows, x).max() <= 1e-7
    assert mip.lazy(x) is None
    relaxed = new_ledger(network, objective)
    compact.lp_bound(relaxed, options)
    driving = edges.driving_prices(relaxed, options)
    for groups in (1, 2, ledger.problem.retailers):
        edges.size_centres(relaxed, options, driving, groups, 2)
    assert -np.inf < relaxed.bound <= ledger.value + 1e-6 * (1 + abs(ledger.value))


@pytest.mark.parametrize("seed", range(1, 12, 2))
def test_agree_with_exhaustive_search(seed):
    parameters = WITHOUT_TABLES if seed % 4 == 1 else {}
    assert_exact(ruled_network(seed), OBJECTIVES[seed // 2 % 3], SOLVERS[seed % 3], parameters)


@pytest.mark.parametrize("seed", [1, 2, 12])
def test_path_cuts_are_exact(seed):
    assert_exact(limited_network(seed), "cost", SOLVERS[seed % 3], WITHOUT_TABLES)


def test_a_limit_on_duration_counts_routes():
    # Nine stops of 10 each, where a route lasts 35, need three routes. Each costs 100.
    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "name": "slow",
        "settings": {"speed": 1},
        "sites": [{"id": "A", "x": 0, "y": 0}],
        "levels": [{"site": "A", "kind": "dc", "id": "1"}],
        "retailers": [{"id": f"k{k}", "x": 0, "y": 0, "service_time": 10} for k in range(9)],
        "vehicles": [{"id": "V", "fixed_cost": 100, "max_duration": 35}],
        "demand": [{"mean": 1}],
    }
    ledger = new_ledger(build_network(document), "cost")
    edges.size_centres(ledger, Options(), edges.driving_prices(ledger, Options()))
    assert ledger.progress().bound == pytest.approx(300)
