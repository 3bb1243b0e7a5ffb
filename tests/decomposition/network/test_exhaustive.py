"""Every method, on every engine, against exhaustive search, with and without operating rules."""

import json
from functools import cache

import pytest

from decomposition import dispatch
from decomposition.core.options import ALIASES, METHOD_NAMES, Options
from decomposition.network.ledger import Ledger
from instances.io.files import read
from subproblems.runtime import clock
from support.exhaustive import optimum
from support.tiny import random_network, ruled_network

INEXACT = ["lagrangian", "centres", "heuristic", "sgv"]
EXACT = [name for name in METHOD_NAMES if name not in (*INEXACT, *ALIASES)]
SOLVERS = ("highs", "scip", "gurobi")
OBJECTIVES = ("cost", "environment", "social")
#: Each engine gets networks of its own, so that the same time covers more of them.
NETWORKS = 10


with_and_without_rules = pytest.mark.parametrize("draw", [random_network, ruled_network])


def every_combination(test):
    for name, choices in (("method", EXACT), ("solver", SOLVERS), ("objective", OBJECTIVES)):
        test = pytest.mark.parametrize(name, choices)(test)
    return with_and_without_rules(test)


@cache
def case(draw, seed, objective):
    network = draw(seed)
    return network, optimum(network, objective)


def seeds(solver, objective):
    first = NETWORKS * (SOLVERS.index(solver) * len(OBJECTIVES) + OBJECTIVES.index(objective))
    return range(first, first + NETWORKS)


def assert_valid(outcome, truth, objective, seed):
    if truth is None:
        assert outcome.plan is None, seed
        return
    assert outcome.status != "infeasible", seed
    sense, slack = -1 if objective == "social" else 1, 1e-6 * abs(truth) + 1e-9
    for state in [*outcome.history, outcome]:
        assert state.bound is None or sense * state.bound <= sense * truth + slack, seed
        assert state.value is None or sense * state.value >= sense * truth - slack, seed
    if outcome.status == "optimal":
        assert outcome.value == pytest.approx(truth, rel=1e-6, abs=1e-9), seed


@every_combination
def test_agrees_with_exhaustive_search(draw, method, solver, objective):
    for seed in seeds(solver, objective):
        network, truth = case(draw, seed, objective)
        outcome = dispatch.solve(
            network, Options(method, objective, solver=solver), started=clock.now()
        )
        assert outcome.status == ("infeasible" if truth is None else "optimal"), seed
        assert_valid(outcome, truth, objective, seed)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("draw", "method"),
    [(random_network, method) for method in INEXACT]
    + [(ruled_network, method) for method in INEXACT if method != "sgv"],
)
def test_methods_that_need_not_prove_claim_nothing_false(draw, method, solver, objective):
    for seed in seeds(solver, objective)[:5]:
        network, truth = case(draw, seed, objective)
        options = Options(method, objective, work_limit=0.2, solver=solver)
        assert_valid(dispatch.solve(network, options, started=clock.now()), truth, objective, seed)


@with_and_without_rules
@pytest.mark.parametrize("work", [0.05, 0.3])
def test_centres_claims_nothing_false_where_its_columns_take_part(draw, work):
    """Otherwise the relaxation's first task uses up a small work limit."""
    parameters, priced = {"centres.task_work": 0.01, "centre_columns.task_work": 0.02}, 0
    for seed in range(20):
        network, truth = case(draw, seed, objective := "cost" if seed % 4 else "social")
        options = Options("centres", objective, work_limit=work, parameters=parameters)
        outcome = dispatch.solve(network, options, started=clock.now())
        assert_valid(outcome, truth, objective, seed)
        columns = outcome.statistics.searches.get("centre_columns")
        priced += bool(columns and columns.iterations)
    assert priced >= 3


@every_combination
def test_bounds_hold_when_stopped_early(draw, method, solver, objective, monkeypatch):
    record, reports = Ledger._record, 0

    def record_then_stop(ledger, source):
        record(ledger, source)
        if len(ledger.history) >= reports:
            ledger.deadline.stop()

    monkeypatch.setattr(Ledger, "_record", record_then_stop)
    for reports, seed in enumerate(seeds(solver, objective), start=2):
        network, truth = case(draw, seed, objective)
        outcome = dispatch.solve(
            network, Options(method, objective, solver=solver), started=clock.now()
        )
        assert outcome.status in ("optimal", "infeasible") or len(outcome.history) >= reports, seed
        assert_valid(outcome, truth, objective, seed)


@pytest.mark.parametrize("name", ["plane-2x3x4x2x2x2-1", "table-2x4x5x3x2x2-1-twisted"])
def test_exhaustive_search_finds_the_known_optima(data, name):
    network = read(data / "networks" / f"{name}.json")
    known = json.loads((data / "networks" / "known" / f"{name}.json").read_text())["optima"]
    for objective in OBJECTIVES:
        expected = known[objective]["objectives"][objective]
        assert optimum(network, objective) == pytest.approx(expected, rel=1e-9)
