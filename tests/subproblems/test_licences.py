"""Gurobi's environments, under licences with few tokens or none."""

import os
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import gurobipy
import numpy as np
import pytest
from scipy.optimize import linprog

import depotcut
from decomposition.parallel import worker_process
from decomposition.parallel.workers import Workers
from depotcut.cli import main
from subproblems import engines
from subproblems.engines import gurobi_licence
from subproblems.engines.environments import POOL
from subproblems.engines.interface import LicenceLost, Mip, MipOptions, Rows
from subproblems.engines.sparse import from_dense, single_row
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from support import licence
from support.cluster import wait_for
from support.licence import Tokens, scenarios, small_lp

#: Up to 9 of an item that is worth 1.
ITEM = Mip(
    -np.ones(1),
    np.zeros(1),
    np.full(1, 99.0),
    np.ones(1, dtype=bool),
    single_row(np.zeros(1, dtype=int), np.ones(1), 9.5),
)


@pytest.fixture
def tokens(monkeypatch):
    POOL.release()
    yield (counts := Tokens(2, monkeypatch.setattr))
    gurobi_licence._probed.cache_clear()
    assert (counts.open, counts.clashes) == (set(), 0)


@pytest.fixture(scope="module")
def forty(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "forty.lp"
    return path, scenarios(path, 40)


def decompose(path, **options):
    threads = {"workers.threads_only_for": 1e6}
    return depotcut.decompose(path, master=["build*"], parameters=threads, **options)


def while_busy(work):
    """The result of ``work`` on another thread, while this one holds an environment."""
    with POOL.holding(gurobi_licence.start, Deadline(), share=True), ThreadPoolExecutor(1) as pool:
        return pool.submit(statistics.recording(statistics.recorder())(work)).result()


@pytest.mark.parametrize(
    ("solver", "workers", "count"),
    [("gurobi", 2, 99), ("gurobi", 4, 2), ("auto", 4, 2)],
)
def test_forty_scenarios_take_a_token_per_worker(tokens, forty, caplog, solver, workers, count):
    tokens.tokens = count
    result = decompose(forty[0], solver=solver, workers=workers)
    assert (result.status, result.value) == ("optimal", pytest.approx(forty[1]))
    assert "gurobi" in result.statistics.solvers
    assert tokens.asked <= workers + (solver == "auto")  # and one for the probe
    assert len(caplog.records) == ("highs" in result.statistics.solvers)


def test_a_run_that_fails_gives_its_tokens_back(tokens, tmp_path):
    def fail(progress):
        if progress.value is not None:
            raise depotcut.InputError(f"with {len(tokens.open)} open")

    scenarios(path := tmp_path / "three.lp", 3)
    with pytest.raises(depotcut.InputError, match="with 1 open"):
        decompose(path, solver="gurobi", workers=1, on_progress=fail)
    assert not tokens.open


def test_auto_goes_on_without_a_token_and_says_so_once(tokens, tmp_path, caplog):
    assert engines.load("auto").name == "gurobi"
    assert (tokens.asked, tokens.open) == (1, set())
    tokens.tokens, optimum = 0, scenarios(path := tmp_path / "three.lp", 3)
    result = decompose(path, workers=2)
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum))
    assert tokens.asked <= 3
    (said,) = caplog.messages
    assert "use limit exceeded; going on with HiGHS and SCIP" in said


@pytest.mark.parametrize(("solver", "count"), [("gurobi", 2), ("auto", 1)])
def test_an_lp_whose_environment_is_busy_moves_with_all_its_changes(tokens, solver, count):
    tokens.tokens, rng = count, np.random.default_rng(0)
    cost, matrix, sides = -rng.random(8), rng.random((6, 8)), 1 + rng.random(6)
    with statistics.recording(run := statistics.Recorder()), POOL.serving(2):
        lp = engines.load(solver).lp()
        lp.add_columns(cost[:5], np.zeros(5), np.ones(5))
        lp.add_rows(Rows(from_dense(matrix[:, :5]), np.full(6, -np.inf), sides))
        assert lp.solve(Deadline()).status == "optimal"
        lp.add_columns(cost[5:], np.zeros(3), np.ones(3), from_dense(matrix[:, 5:].T))
        lp.set_costs(np.array([2]), np.array([-2.0]))
        lp.set_bounds(np.array([2]), np.array([0.0]), np.array([0.5]))
        lp.set_row_bounds(np.array([4]), np.array([-np.inf]), np.array([0.7]))
        lp.delete_rows(np.array([0, 3]))
        lp.delete_columns(np.array([1, 6]))
        lp.solve(Deadline())
        moved = while_busy(lambda: lp.solve(Deadline()))
    cost[2], sides[4], rows, columns = -2, 0.7, [1, 2, 4, 5], [0, 2, 3, 4, 5, 7]
    bounds = [(0, 0.5 if j == 2 else 1) for j in columns]
    truth = linprog(cost[columns], matrix[np.ix_(rows, columns)], sides[rows], bounds=bounds)
    assert moved.x == pytest.approx(truth.x)
    assert moved.duals == pytest.approx(truth.ineqlin.marginals)
    assert moved.iterations == 0
    assert (tokens.peak, "highs" in run.solvers) == (count, solver == "auto")


def test_a_token_is_left_for_a_worker_process(tokens):
    with POOL.serving(2):
        lp = small_lp("gurobi")
        assert while_busy(lambda: lp.solve(Deadline())).value == 3
        assert len(tokens.open) == 2
        with POOL.ceding():
            assert len(tokens.open) == 1
            assert lp.solve(Deadline()).value == 3


def test_a_wait_for_the_only_token_ends_at_the_deadline(tokens):
    tokens.tokens = 1
    with POOL.serving(2):
        lp, engine = small_lp("gurobi"), engines.load("gurobi")
        assert while_busy(lambda: lp.solve(Deadline(0.03))).status == "stopped"
        solved = while_busy(lambda: engine.solve_mip(ITEM, Deadline(0.03), MipOptions()))
        assert (solved.status, solved.bound) == ("stopped", -np.inf)
        assert lp.solve(Deadline()).value == 3


def test_a_callback_may_wait_for_another_threads_lp_under_one_token(tokens):
    def lazy(x):
        most = pool.submit(lambda: small_lp("gurobi").solve(Deadline(30)).value).result()
        return single_row(np.zeros(1, dtype=int), np.ones(1), most) if x[0] > most + 0.5 else None

    tokens.tokens = 1
    with POOL.serving(2), ThreadPoolExecutor(1) as pool:
        mip = replace(ITEM, lazy=lazy)
        assert engines.load("gurobi").solve_mip(mip, Deadline(), MipOptions()).value == -3


def test_a_licence_that_is_lost_in_a_solve(tokens, monkeypatch):
    def refuse(*_):
        raise gurobipy.GurobiError(10009, "Token has expired")

    auto, only = engines.load("auto"), engines.load("gurobi")
    monkeypatch.setattr(gurobipy.Model, "optimize", refuse)
    assert small_lp("auto").solve(Deadline()).value == 3
    assert auto.solve_mip(ITEM, Deadline(), MipOptions()).value == -9
    with pytest.raises(LicenceLost, match="Token has expired"):
        only.solve_mip(ITEM, Deadline(), MipOptions())


@pytest.mark.parametrize("fault", ["expired", "damaged", "not installed"])
def test_a_bad_licence_matters_only_if_gurobi_is_asked_for(
    tokens, monkeypatch, tmp_path, capfd, caplog, fault
):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired 2026-11-23")

    if fault == "expired":
        monkeypatch.setattr(gurobipy, "Env", expired)
    elif fault == "damaged":
        (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nKEY=damaged\n")
        monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
        monkeypatch.setattr(gurobipy, "Env", licence.Env)
    else:
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    optimum = scenarios(path := tmp_path / "two.lp", 2)
    result = decompose(path, workers=1)
    assert result.value == pytest.approx(optimum)
    assert result.to_dict()["solver"] == "highs+scip"
    assert (caplog.messages, capfd.readouterr()) == ([], ("", ""))
    assert main(["solve", str(path), "--solver=gurobi", f"--output={tmp_path}/out.json"]) == 2
    said = capfd.readouterr().err
    assert "Gurobi did not start: " in said
    assert "use --solver auto, highs or scip" in said


def test_auto_does_not_wait_for_a_silent_licence(tokens, monkeypatch, caplog):
    answered = threading.Event()
    monkeypatch.setattr(gurobi_licence, "PATIENCE", 0.01)
    monkeypatch.setattr(gurobipy, "Env", lambda **_: answered.wait(60))
    assert engines.load("auto").name == "highs+scip"
    answered.set()
    assert "gave no answer" in caplog.text


@pytest.mark.parametrize("told", [True, False])
def test_a_clusters_worker_keeps_a_token_between_tasks_only(tokens, monkeypatch, told):
    monkeypatch.setattr(worker_process, "LINGER", 60 if told else 0.02)
    key, digest = f"tokens {told}", worker_process.code_digest()
    call, terms = pickle.dumps((licence.cached_solve, ["gurobi"])), worker_process.Terms
    for _ in range(3):
        reply = worker_process.serve(key, digest, pickle.dumps(0), call, terms.of(Deadline()))
        assert pickle.loads(reply)[0] == 3
    if told:
        assert (tokens.asked, len(tokens.open)) == (1, 1)
        worker_process.forget(key)
    else:
        wait_for(lambda: not tokens.open, 30)
    assert not tokens.open


@pytest.mark.parametrize(("count", "left"), [(1, "0"), (0, "")])
def test_a_worker_process_returns_its_token_or_does_without(tmp_path, count, left):
    file, settings = tmp_path / "open", {"workers.threads_only_for": 0, "workers.farewell": 30}

    def sent_away():
        answer = workers.submit(licence.solve_with_tokens, os.getpid(), count, str(file))
        assert answer.result() == 3
        return file.exists()

    with (
        statistics.recording(statistics.Recorder()),
        POOL.serving(2),
        Workers(None, 2, Deadline(120), None, settings) as workers,
        workers.busy(),
    ):
        wait_for(sent_away)
    assert file.read_text() == left
