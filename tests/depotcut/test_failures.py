"""Whatever ends a search, the plan and the bound so far are kept, with the cause."""

import itertools
import json
import signal
import subprocess
import sys
import threading

import pytest

import depotcut
from decomposition.core.ledger import AnyLedger, BoundError
from decomposition.models import network as network_model
from decomposition.multiobjective.compromise import Game
from decomposition.network import methods
from decomposition.network.heuristic import improving
from decomposition.network.lagrangian import search as lagrangian
from depotcut.cli import main
from subproblems.engines.interface import EngineError
from subproblems.runtime import memory
from support import worked

LIMITS = {"workers": 1, "work_limit": 0.3, "time_limit": 600}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.json").write_text(json.dumps(worked.document()))


@pytest.fixture(scope="module")
def solved():
    network = depotcut.generate("plane", "2x3x5x2x2x2", seed=1)
    return network, depotcut.solve(network, workers=1).value


def load(name):
    with open(name) as file:
        return json.load(file)


def fail_at(monkeypatch, error, call):
    """A search fails as it reports a bound, for the given time since there was a plan."""
    calls, raise_bound = itertools.count(), AnyLedger.raise_bound

    def failing(ledger, bound, source):
        if ledger.plan is not None and next(calls) == call:
            raise error
        raise_bound(ledger, bound, source)

    monkeypatch.setattr(AnyLedger, "raise_bound", failing)


def after_a_plan(monkeypatch, then):
    def method(ledger, workers, options):
        methods.good_plan(ledger, workers, options)
        then(ledger)

    monkeypatch.setitem(network_model.METHODS, "auto", method)


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    "method", ["auto", "subsets", "lagrangian", "centres", "benders", "compact"]
)
@pytest.mark.parametrize(
    ("error", "ending", "call"), [(MemoryError(), "memory", 0), (EngineError("lost"), "error", 0)]
)
def test_a_failed_search_leaves_a_plan_and_a_valid_bound(
    solved, monkeypatch, method, error, ending, call
):
    network, optimum = solved
    fail_at(monkeypatch, error, call)
    result = depotcut.solve(network, method=method, **LIMITS)
    assert depotcut.check(network, result.plan).feasible
    assert result.bound <= optimum * (1 + 1e-9) and optimum <= result.value * (1 + 1e-9)
    assert result.stopped_by == ("proof" if result.status == "optimal" else ending)
    assert result.status == "optimal" or str(error) in result.reason


def test_the_heuristic_goes_on_beside_a_search_that_ran_out_of_memory(monkeypatch):
    monkeypatch.setattr(lagrangian, "_advance", raising(MemoryError()))
    result = depotcut.solve(
        depotcut.generate("plane", "2x4x12x3x2x2"), method="lagrangian", **LIMITS
    )
    assert (result.status, result.stopped_by) == ("feasible", "memory")
    assert result.reason == "the search lagrangian ran out of memory"
    assert result.statistics.searches["heuristic"].work >= LIMITS["work_limit"]


def test_fewer_rounds_run_at_once_when_memory_is_short(monkeypatch):
    calls, improve = itertools.count(), improving._improve

    def short(context, work):
        if not next(calls):
            raise MemoryError
        return improve(context, work)

    monkeypatch.setattr(improving, "_improve", short)
    network = depotcut.read("net.json")
    result = depotcut.solve(network, method="heuristic", **LIMITS | {"workers": 2})
    assert result.plan is not None and result.reason is None


@pytest.mark.parametrize(
    ("error", "code", "ending", "cause"),
    [
        (MemoryError(), 0, "memory", "ran out of memory"),
        (RuntimeError("can't start new thread"), 0, "memory", "no further thread"),
        (EngineError("no basis"), 0, "error", "its solver failed: no basis"),
        (depotcut.InputError("the licence is too small"), 2, "error", "licence is too small"),
        (KeyError("oops"), 70, "error", "internal error: KeyError"),
    ],
)
def test_the_command_writes_the_plan_and_the_cause(monkeypatch, error, code, ending, cause):
    after_a_plan(monkeypatch, raising(error))
    assert main(["solve", "net.json", "--workers", "1"]) == code
    result = load("result.json")
    assert (result["status"], result["stopped_by"]) == ("feasible", ending)
    assert cause in result["reason"] and 0 < result["bound"] < result["value"]
    assert main(["check", "net.json", "result.json"]) == 0
    assert main(["report", "net.json", "result.json"]) == 0


def test_a_bound_beyond_a_plan_is_left_out_of_the_result_and_the_checkpoint(monkeypatch):
    network = depotcut.read("net.json")
    with monkeypatch.context() as patch:
        after_a_plan(patch, lambda ledger: ledger.raise_bound(1.01 * ledger.value, "wrong"))
        with pytest.raises(BoundError) as caught:
            depotcut.solve(network, workers=1, checkpoint="saved")
    result = caught.value.result
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "error", None)
    assert depotcut.check(network, result.plan).feasible
    assert all(step.bound is None for step in result.history)
    resumed = depotcut.solve(network, workers=1, checkpoint="saved")
    assert (resumed.history[0].value, resumed.history[0].bound) == (result.value, None)


@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("bound net.json --method lagrangian", "bounds.json"),
        ("sweep net.json --vary demand=-10%", "sweep.json"),
        ("pareto example:appliances --objectives cost,social --method game", "front.json"),
    ],
)
@pytest.mark.parametrize(("error", "ending"), [(MemoryError(), "memory"), (KeyError(), "error")])
def test_the_other_commands_keep_their_plans_too(monkeypatch, line, output, error, ending):
    take = AnyLedger._take

    def failing(ledger, *more):
        take(ledger, *more)
        raise error

    if output == "front.json":
        run = Game.run
        monkeypatch.setattr(Game, "run", lambda game: (run(game), raising(error)()))
    else:
        monkeypatch.setattr(AnyLedger, "_take", failing)
    code = main([*line.split(), "--workers", "1", "--work-limit", "0.2", "--output", output])
    found = load(output)
    assert (code == 70) == (ending == "error")
    assert found["stopped_by"] in (ending, "proof") and (
        code != 70 or found["stopped_by"] == ending
    )
    assert (found.get("base") or found.get("points", [found])[0])["plan"]


def test_a_fault_without_a_plan_spares_an_earlier_result(monkeypatch):
    assert main(["solve", "net.json", "--workers", "1"]) == 0
    before = load("result.json")
    monkeypatch.setitem(network_model.METHODS, "auto", raising(KeyError()))
    assert main(["solve", "net.json"]) == 70
    assert load("result.json") == before


def test_a_run_ends_before_the_system_would_kill_it(monkeypatch):
    def fill(ledger):
        monkeypatch.setattr(memory, "nearly_full", lambda: True)
        while not ledger.deadline.passed:
            threading.Event().wait(0.01)

    after_a_plan(monkeypatch, fill)
    result = depotcut.solve(depotcut.read("net.json"), workers=1, time_limit=600)
    assert (result.status, result.stopped_by) == ("feasible", "memory")


def test_the_time_limit_holds_while_the_problem_is_built(monkeypatch):
    released, formulate = threading.Event(), network_model.formulate
    slow = lambda *given: released.wait() and formulate(*given)  # noqa: E731
    monkeypatch.setattr(network_model, "formulate", slow)
    try:
        result = depotcut.solve(depotcut.read("net.json"), workers=1, time_limit=0.05)
    finally:
        released.set()
    assert (result.status, result.stopped_by) == ("unknown", "time-limit")
    assert "being built" in result.reason


CRASHING = """
import signal, threading
from decomposition.models.network import METHODS
from decomposition.network.methods import good_plan
from depotcut import cli
from depotcut.terminal import crash_guard

sent, send = threading.Event(), crash_guard.CrashGuard._send
crash_guard.CrashGuard._send = lambda *given: (send(*given), sent.set())
crash_guard.INTERVAL, crash_guard.TIME_SHARE = 0.01, 1

def method(ledger, workers, options):
    good_plan(ledger, workers, options)
    sent.wait()
    signal.raise_signal(signal.{signal})

METHODS["auto"] = method
cli.run()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it raises POSIX signals")
@pytest.mark.parametrize("ending", ["SIGABRT", "SIGKILL"])
def test_a_crash_leaves_the_plan_and_a_kill_leaves_the_earlier_file(tmp_path, ending):
    (tmp_path / "result.json").write_text("{}")
    command = [sys.executable, "-c", CRASHING.format(signal=ending), "solve", "net.json"]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == -getattr(signal, ending)
    if ending == "SIGKILL":
        assert load("result.json") == {}
        return
    result = load("result.json")
    assert (result["status"], result["stopped_by"]) == ("feasible", "error")
    assert result["reason"] == "the process crashed in compiled code: Aborted"
    assert result["reason"] in ended.stderr
    assert main(["check", "net.json", "result.json"]) == 0
