"""The edge relaxation and its stages, against exhaustive search."""

import itertools
import math

import pytest

from decomposition.core.options import Options
from decomposition.network import edges
from decomposition.network.edges.sizing import Sizing
from decomposition.network.ledger import Ledger
from instances.io.files import read
from subproblems import engines
from subproblems.engines.interface import MipOptions
from subproblems.network.design import tour_value
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC
from subproblems.routing.driving import estimates
from subproblems.runtime.deadline import Deadline
from support.exhaustive import optimum
from support.tiny import random_network

OBJECTIVES = ("cost", "environment", "social")
SOLVERS = ("highs", "scip", "gurobi")


def new_ledger(network, objective):
    return Ledger(network, formulate(network, {objective: 1.0}), objective, Deadline(120))


def driving_of(problem):
    return estimates(problem, engines.load("highs"), Deadline())


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(200, 215))
def test_every_stage_is_valid_and_the_last_exact(seed, objective):
    network, options = random_network(seed), Options(solver=SOLVERS[seed % 3])
    truth, ledger = optimum(network, objective), new_ledger(network, objective)
    problem = ledger.problem
    edges.run(problem, ledger, options)
    if truth is None:
        assert ledger.infeasible
        return
    assert ledger.proven
    assert ledger.progress().value == pytest.approx(truth, rel=1e-6, abs=1e-9)
    slack, driving = 1e-6 * (1 + abs(ledger.value)), driving_of(problem)
    for groups in (2, problem.retailers):
        stage = new_ledger(network, objective)
        edges.size_centres(stage, options, driving, groups, 3)
        assert -math.inf < stage.bound <= ledger.value + slack
    served = ledger.design.site_of[DC], range(problem.retailers)
    for period, parts in driving.items():
        tours = [tour for tour in ledger.design.tours if tour.period == period]
        driven = sum(tour_value(problem, tour) - problem.route_cost[tour.vehicle] for tour in tours)
        least = [
            [
                e.constant + e.link[served].sum() + sum(e.route[r.vehicle, r.site] for r in tours)
                for e in part
            ]
            for part in parts.parts
        ]
        assert sum(max([0, *part]) for part in least) <= driven + slack


def test_the_first_stage_is_close_on_long_routes(data):
    network = read(data / "networks" / "table-3x6x20x4x2x3-1.json")
    ledger = new_ledger(network, "cost")
    edges.size_centres(ledger, Options(), driving_of(ledger.problem))
    assert ledger.progress().gap < 0.02


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_falling_cutoff_caps_the_bound(solver):
    sizing = Sizing(formulate(random_network(200), {"cost": 1.0}), 1, 4)
    mip, engine = sizing.builder.mip(), engines.load(solver)
    least = engine.solve_mip(mip, Deadline(), MipOptions()).value
    assert math.isfinite(least)
    cutoffs = itertools.chain([least + 1] * 3, itertools.repeat(least - 1))
    result = engine.solve_mip(mip, Deadline(), MipOptions(falling_cutoff=cutoffs.__next__))
    assert result.bound == pytest.approx(least - 1)
