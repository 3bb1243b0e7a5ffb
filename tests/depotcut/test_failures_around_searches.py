"""A failure before, between or after searches loses nothing either."""

import contextlib
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

import depotcut
from decomposition import dispatch
from decomposition.core.failures import keep
from decomposition.core.ledger import BoundError
from decomposition.models import network as network_model
from decomposition.multiobjective.limits import search as limits
from decomposition.multiobjective.network import NetworkAdapter
from decomposition.network import adapting, footprint, methods
from decomposition.network.infeasibility.search import CureSearch
from depotcut.cli import main
from depotcut.sweeps.course import Course
from subproblems.engines.interface import EngineError
from support import exhaustive, tiny, worked

LIMITS = {"workers": 1, "work_limit": 0.3, "time_limit": 600}
NAMES = ["cost", "environment"]


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.json").write_text(json.dumps(worked.document()))
    return depotcut.read("net.json")


def fail(monkeypatch, owner, name, error, calls=range(10**9)):
    """These calls of a function, counted from 0, raise the error."""
    count, function = itertools.count(), getattr(owner, name)

    def failing(*given, **named):
        if next(count) in calls:
            raise error
        return function(*given, **named)

    monkeypatch.setattr(owner, name, failing)


def test_a_checkpoint_that_cannot_be_saved_costs_no_result(network, monkeypatch):
    optimum = exhaustive.optimum(network, "cost")
    with monkeypatch.context() as patch:
        fail(patch, np, "savez", MemoryError(), range(1, 10**9))
        result = depotcut.solve(network, workers=1, checkpoint="short")
    assert (result.stopped_by, result.value) == ("proof", pytest.approx(optimum))
    fail(monkeypatch, np, "savez", KeyError(), [1])
    monkeypatch.setattr("decomposition.core.checkpoint.INTERVAL", 600)
    with pytest.raises(KeyError) as caught:
        depotcut.solve(network, workers=1, checkpoint="faulty")
    assert caught.value.result.value == pytest.approx(optimum)


def test_a_contradiction_in_a_task_that_nobody_collects_is_no_proof(network, monkeypatch):
    optimum = exhaustive.optimum(network, "cost")

    def method(ledger, workers, options):
        planned = type(ledger)(network, ledger.problem, "cost", ledger.deadline)
        methods.good_plan(planned, workers, options)
        ledger.raise_bound(1.01 * planned.value, "wrong")
        with contextlib.suppress(BoundError):
            ledger.offer(planned.design, "solver")

    monkeypatch.setitem(network_model.METHODS, "auto", method)
    with pytest.raises(BoundError) as caught:
        depotcut.solve(network, workers=1)
    result = caught.value.result
    assert (result.status, result.bound) == ("feasible", None) and result.value >= optimum - 1e-6


def test_a_proof_of_infeasibility_outlasts_the_search_for_a_cure(network, monkeypatch):
    fail(monkeypatch, CureSearch, "shrink", MemoryError())
    result = depotcut.solve(network, workers=1, limits={"cost": 1.0})
    assert result.status == "infeasible" and "cost at most 1" in result.reason


def test_compact_says_what_limit_it_needs(monkeypatch):
    monkeypatch.setattr(footprint, "MIP_COLUMN", 1e9)
    result = depotcut.solve(depotcut.generate("plane", "2x3x5x2x2x2"), method="compact", **LIMITS)
    assert (result.status, result.stopped_by) == ("feasible", "memory")
    assert "needs a memory limit of" in result.reason


def test_auto_leaves_out_a_tree_that_does_not_fit_under_limits_too(monkeypatch):
    monkeypatch.setattr(footprint, "of_tree", lambda _: 1e12)
    no_listing = {"limits.listing_share": 0}
    result = depotcut.solve(
        tiny.random_network(27), limits={"environment": 100}, parameters=no_listing, workers=1
    )
    listed = depotcut.solve(tiny.random_network(27), limits={"environment": 100}, workers=1)
    assert (result.status, result.value) == ("optimal", listed.value)


def test_a_search_takes_the_place_of_a_listing_that_ran_out_of_memory(network, monkeypatch):
    fail(monkeypatch, limits, "non_dominated_plans", MemoryError())
    result = depotcut.solve(network, workers=1, limits={"environment": 1e9})
    assert result.value == pytest.approx(exhaustive.optimum(network, "cost"))


def test_a_front_goes_on_after_a_goal_has_failed(monkeypatch):
    network = tiny.random_network(27)
    whole = depotcut.pareto(network, objectives=NAMES, workers=1)
    with monkeypatch.context() as patch:
        fail(patch, NetworkAdapter, "optimise", EngineError("lost"), [0, 3])
        front = depotcut.pareto(network, objectives=NAMES, workers=1)
    assert front.complete
    assert [p.objectives for p in front.points] == [p.objectives for p in whole.points]
    fail(monkeypatch, NetworkAdapter, "optimise", MemoryError())
    front = depotcut.pareto(network, objectives=NAMES, workers=1, time_limit=600)
    assert (front.status, front.stopped_by) == ("unknown", "memory")


@pytest.mark.parametrize("error", [MemoryError(), EngineError("lost")])
def test_a_point_starts_cold_if_mending_fails(monkeypatch, error):
    fail(monkeypatch, adapting, "mended", error)
    network = depotcut.generate("plane", "2x3x5x2x2x2", seed=1)
    point = depotcut.sweep(network, vary={"demand": ["+30%"]}, **LIMITS).points[0]
    assert point.start == "cold" and point.result.plan is not None


def test_a_sweep_that_runs_out_of_memory_between_points_is_written(network, monkeypatch):
    fail(monkeypatch, Course, "_pass_on", MemoryError())
    assert main(["sweep", "net.json", "--vary", "demand=-10%", "--workers", "1"]) == 2
    with open("sweep.json") as file:
        assert json.load(file)["base"]["plan"]


def test_a_failed_second_run_keeps_the_bound_of_the_first(network, monkeypatch):
    solve, outcomes = dispatch.solve, []

    def twice(*given, **named):
        if outcomes:
            keep(error := KeyError(), replace(outcomes[0], bound=1.0, stopped_by="error"))
            raise error
        found = solve(*given, **named)
        ending = {"status": "feasible", "stopped_by": "time-limit"}
        outcomes.append(replace(found, bound=0.9 * found.value, **ending))
        return outcomes[0]

    monkeypatch.setattr(dispatch, "solve", twice)
    with pytest.raises(KeyError) as caught:
        depotcut.sweep(network, vary={"demand": ["x1"]}, workers=1)
    result = caught.value.result.points[0].result
    assert (result.stopped_by, result.bound) == ("error", outcomes[0].bound)
