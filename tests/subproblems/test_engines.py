"""The contract that every engine keeps."""

import itertools
import logging
import math
import runpy
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from instances.core.errors import InputError
from subproblems import engines
from subproblems.engines import failures, gurobi_licence, highs_core, highs_lp, work
from subproblems.engines.environments import POOL
from subproblems.engines.interface import Basis, Mip, MipOptions, Rows, Sparse
from subproblems.engines.sparse import BASIC
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

INF = math.inf


@pytest.fixture(params=["highs", "scip", "gurobi", "public highs"])
def engine(request, capfd, monkeypatch):
    if request.param == "public highs":  # a release of highspy without the private class
        monkeypatch.delattr("highspy._Highs")
        monkeypatch.setattr(highs_lp, "Highs", runpy.run_path(highs_core.__file__)["Highs"])
    with POOL.serving(2):
        yield engines.load(request.param.removeprefix("public "))
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def lp(engine):
    with closing(engine.lp()) as lp:
        yield lp


def floats(*values):
    return np.array(values, dtype=float)


def sparse(dense):
    matrix = csr_array(np.array(dense, dtype=float))
    return Sparse(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


def rows(dense, lower, upper):
    return Rows(sparse(dense), floats(*lower), floats(*upper))


def binary(cost, constraints, **callbacks):
    n = len(cost)
    return Mip(floats(*cost), np.zeros(n), np.ones(n), np.ones(n, bool), constraints, **callbacks)


def covering(lp, seed=0):
    rng = np.random.default_rng(seed)
    lp.add_columns(rng.uniform(1, 2, 120), np.zeros(120), np.full(120, INF))
    lp.add_rows(rows(rng.random((40, 120)) < 0.15, [1] * 40, [INF] * 40))


def test_lp_values_and_duals(lp):
    # min 2x + 3y with x + y >= 4 and x <= 1: y sets the price 3, and x saves 1 on it.
    lp.add_columns(floats(2, 3), floats(0, 0), floats(INF, INF))
    lp.add_rows(rows([[1, 1], [1, 0]], [4, -INF], [INF, 1]))
    result = lp.solve(Deadline())
    assert (result.status, result.value) == ("optimal", pytest.approx(11))
    assert result.x == pytest.approx([1, 3])
    assert result.duals == pytest.approx([3, -1])


def test_empty_lps(lp):
    assert lp.solve(Deadline())[:2] == ("optimal", 0)
    lp.add_rows(rows(np.zeros((0, 0)), [], []))
    lp.add_rows(rows(np.zeros((2, 0)), [0, 1], [1, INF]))
    assert lp.solve(Deadline()).status == "infeasible"
    lp.add_columns(floats(), floats(), floats())
    lp.add_columns(floats(-1), floats(0), floats(2))
    assert lp.solve(Deadline()).status == "infeasible"
    lp.set_row_bounds(np.array([1]), floats(-INF), floats(INF))
    assert lp.solve(Deadline())[:2] == ("optimal", -2)
    assert list(lp.basis().rows) == [BASIC, BASIC]
    lp.delete_rows(np.array([0, 1]))
    assert lp.solve(Deadline())[:2] == ("optimal", -2)
    lp.set_bounds(np.array([0]), floats(0), floats(INF))
    assert lp.solve(Deadline()).status == "unbounded"


@pytest.mark.parametrize("seed", range(8))
def test_lp_follows_random_changes(lp, seed):
    rng = np.random.default_rng(seed)
    matrix, cost, bounds, sides = np.zeros((0, 0)), np.zeros(0), np.zeros((2, 0)), np.zeros((2, 0))

    def entries(*shape):
        return rng.integers(-2, 4, shape) * (rng.random(shape) < 0.6)

    def draw_bounds(count):
        lower = rng.choice([-1.0, 0.0, 0.0], count)
        return np.array([lower, lower + rng.choice([0, 1, 3, 5], count)])

    def draw_sides(count):
        lower = rng.integers(-3, 3, count).astype(float)
        upper = lower + rng.choice([0, 4, 9, INF], count)
        return np.array([np.where(rng.random(count) < 0.4, -INF, lower), upper])

    for change in [0, 0, 1, *rng.integers(0, 8, 80)]:
        m, n = matrix.shape
        some_rows, some = np.flatnonzero(rng.random(m) < 0.3), np.flatnonzero(rng.random(n) < 0.2)
        if change == 0 or n < 4:
            new, prices, limits = entries(m, 3), rng.normal(size=3), draw_bounds(3)
            lp.add_columns(prices, *limits, sparse(new.T))
            matrix, cost = np.hstack((matrix, new)), np.append(cost, prices)
            bounds = np.hstack((bounds, limits))
        elif change == 1:
            new, limits = entries(2, n), draw_sides(2)
            lp.add_rows(rows(new, *limits))
            matrix, sides = np.vstack((matrix, new)), np.hstack((sides, limits))
        elif change == 2:
            lp.delete_columns(some[:3])
            matrix, cost, bounds = (np.delete(a, some[:3], -1) for a in (matrix, cost, bounds))
        elif change == 3:
            lp.delete_rows(some_rows)
            matrix, sides = np.delete(matrix, some_rows, 0), np.delete(sides, some_rows, 1)
        elif change == 4:
            cost[some] = rng.normal(size=len(some))
            lp.set_costs(some[::-1], cost[some[::-1]])
        elif change == 5:
            bounds[:, some] = draw_bounds(len(some))
            lp.set_bounds(some[::-1], *bounds[:, some[::-1]])
        elif change == 6:
            sides[:, some_rows] = draw_sides(len(some_rows))
            lp.set_row_bounds(some_rows[::-1], *sides[:, some_rows[::-1]])
        else:
            lp.set_basis(Basis(*(rng.integers(0, 3, size, dtype=np.int8) for size in (n, m))))
        if rng.random() < 0.3:
            continue
        result = lp.solve(Deadline(), primal=bool(rng.integers(2)))
        limits = np.concatenate((-sides[0], sides[1]))
        finite = np.isfinite(limits)
        truth = linprog(cost, np.vstack((-matrix, matrix))[finite], limits[finite], bounds=bounds.T)
        assert result.status == ("optimal" if truth.success else "infeasible")
        if truth.success:
            assert result.value == pytest.approx(truth.fun, abs=1e-6)
            assert cost @ result.x == pytest.approx(truth.fun, abs=1e-6)
            priced = np.concatenate((cost - result.duals @ matrix, result.duals))
            binding = np.where(priced > 0, *np.hstack((bounds, sides)))
            nonzero = np.abs(priced) > 1e-7
            assert priced[nonzero] @ binding[nonzero] == pytest.approx(truth.fun, abs=1e-6)
            assert np.count_nonzero(np.concatenate(lp.basis()) == BASIC) == len(matrix)


def test_a_basis_carries_over_to_another_lp(engine, lp):
    covering(lp)
    cold = lp.solve(Deadline())
    with closing(engine.lp()) as other:
        covering(other)
        other.set_basis(lp.basis())
        warm = other.solve(Deadline())
    assert (warm.value, warm.iterations) == (pytest.approx(cold.value), 0)
    assert cold.iterations > 10


def test_deleting_what_is_idle_keeps_the_basis(lp):
    covering(lp)
    value = lp.solve(Deadline()).value
    basis = lp.basis()
    lp.delete_columns(np.flatnonzero(basis.columns != BASIC)[::3])
    lp.delete_rows(np.flatnonzero(basis.rows == BASIC))
    again = lp.solve(Deadline())
    assert (again.value, again.iterations) == (pytest.approx(value), 0)


def test_lp_limits(lp):
    covering(lp)
    assert lp.solve(Deadline(0)).status == "stopped"
    early = lp.solve(Deadline(), iterations=5)
    final = lp.solve(Deadline())
    assert (early.status, final.status) == ("stopped", "optimal")
    assert early.iterations <= 6
    assert 0 <= early.value <= final.value


def knapsack(seed, *, hidden):
    """A knapsack with four rows, of which some are lazy, and its optimum by enumeration."""
    rng = np.random.default_rng(seed)
    cost, weight = -rng.uniform(1, 9, 10), rng.integers(1, 9, (4, 10))
    room = weight.sum(axis=1) // 2
    points = np.array(list(itertools.product((0, 1), repeat=10)))
    best = (points[(points @ weight.T <= room).all(axis=1)] @ cost).min()

    def violated(x):
        over = np.flatnonzero(weight @ x > room + 1e-5)[:1]
        return rows(weight[over], [-INF], room[over]) if len(over) else None

    known = rows(weight[hidden:], [-INF] * (4 - hidden), room[hidden:])
    cuts = violated if hidden and seed % 2 else None
    return binary(cost, known, lazy=violated if hidden else None, cuts=cuts), best, violated


@pytest.mark.parametrize("hidden", [0, 2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_mip_agrees_with_enumeration(engine, seed, hidden):
    mip, best, violated = knapsack(seed, hidden=hidden)
    solutions, bounds = [], []
    options = MipOptions(on_solution=solutions.append, on_bound=bounds.append)
    result = engine.solve_mip(mip, Deadline(), options)
    assert result[:3] == ("optimal", pytest.approx(best), pytest.approx(best))
    assert solutions[-1] == pytest.approx(result.x)
    assert not any(violated(x) for x in solutions)
    assert bounds == sorted(bounds)
    assert bounds[-1] <= best + 1e-6


@pytest.mark.parametrize("hidden", [0, 3])
def test_cutoffs_starts_and_suggestions(engine, hidden):
    mip, best, _ = knapsack(7, hidden=hidden)
    below = engine.solve_mip(mip, Deadline(), MipOptions(cutoff=best - 0.01))
    assert (below.status, below.bound, below.x) == ("infeasible", best - 0.01, None)
    for options in (
        MipOptions(cutoff=best + 0.01),
        MipOptions(start=np.zeros(10)),
        MipOptions(start=np.ones(10)),
        MipOptions(suggest=lambda: np.ones(10)),
        MipOptions(suggest=lambda: np.eye(10)[0]),
    ):
        result = engine.solve_mip(mip, Deadline(), options)
        assert result[:3] == ("optimal", pytest.approx(best), pytest.approx(best))
    started = engine.solve_mip(mip, Deadline(0), MipOptions(start=result.x))
    assert started[:3] == ("stopped", pytest.approx(best), -INF)


@pytest.mark.parametrize("hidden", [0, 3])
@pytest.mark.parametrize("options", [MipOptions(gap=0.2), MipOptions(nodes=1)])
def test_bounds_hold_when_the_search_is_cut_short(engine, options, hidden):
    for seed in range(4):
        mip, best, _ = knapsack(seed, hidden=hidden)
        result = engine.solve_mip(mip, Deadline(), options)
        assert result.bound - 1e-6 <= best <= result.value + 1e-6


def test_lazy_rows_on_columns_that_look_alike_or_useless(engine):
    # To a presolver the sites are symmetric and the estimate can be 0. Site 2 costs 1 + 2.
    service = floats(9, 7, 2, 8)

    def lazy(x):
        if x[4] >= service @ x[:4] - 1e-6:
            return None
        site = np.argmax(x[:4])
        return rows([[*(-service * (np.arange(4) == site)), 1]], [0], [INF])

    one_site = rows([[1, 1, 1, 1, 0]], [1], [1])
    mip = Mip(np.ones(5), np.zeros(5), floats(1, 1, 1, 1, INF), np.arange(5) < 4, one_site, lazy)
    assert engine.solve_mip(mip, Deadline(), MipOptions()).x == pytest.approx([0, 0, 1, 0, 2])


def test_degenerate_mips(engine):
    def solve(mip):
        return engine.solve_mip(mip, Deadline(), MipOptions())[:3]

    nothing, impossible = rows(np.zeros((0, 1)), [], []), ("infeasible", INF, INF)
    assert solve(binary([], rows(np.zeros((1, 0)), [0], [1]))) == ("optimal", 0, 0)
    assert solve(binary([], rows(np.zeros((1, 0)), [1], [1]))) == impossible
    assert solve(binary([1, 1], rows([[2, 2]], [1], [1]))) == impossible
    assert solve(binary([1], rows([[0]], [1], [INF]))) == impossible
    assert solve(binary([1], nothing, lazy=lambda _: rows([[1]], [2], [INF]))) == impossible
    ray = (floats(-1), floats(0), floats(INF))
    assert solve(Mip(*ray, np.array([True]), nothing))[0] == "unbounded"
    assert solve(Mip(*ray, np.array([False]), rows([[2]], [0], [3]))) == ("optimal", -1.5, -1.5)


def market_split():
    """Far too hard to finish, for any solver."""
    weight = np.random.default_rng(0).integers(0, 100, (6, 50))
    half = weight.sum(axis=1) // 2
    split = rows(np.hstack((weight, np.eye(6), -np.eye(6))), half, half)
    whole = np.arange(62) < 50
    return Mip(1.0 * ~whole, np.zeros(62), np.where(whole, 1, INF), whole, split)


def test_a_search_ends_at_the_deadline_and_at_its_flag(engine):
    assert engine.solve_mip(market_split(), Deadline(0.1), MipOptions()).status == "stopped"
    deadline = Deadline()
    threading.Timer(0.1, deadline.stop).start()
    result = engine.solve_mip(market_split(), deadline, MipOptions())
    assert result.status == "stopped"
    assert result.bound < result.value


def recorded(solve, **settings):
    recorder = statistics.Recorder(**settings)
    with statistics.recording(recorder):
        return solve(), recorder


def test_a_work_limit_stops_an_lp_at_the_same_pivot(engine, monkeypatch):
    def solve(limit):
        with closing(engine.lp()) as lp:
            covering(lp)
            return lp.solve(Deadline(600, limit))

    full, used = recorded(lambda: solve(INF))
    assert used.solvers == {engine.name}
    first, again = (recorded(lambda: solve(used.work / 3)) for _ in range(2))
    assert first[0].status == "stopped"
    assert 0 < first[0].iterations == again[0].iterations < full.iterations
    assert used.work / 3 <= first[1].work == again[1].work < used.work
    monkeypatch.setattr(work, "SLICE", used.work / 5)
    assert recorded(lambda: solve(100))[0][:2] == ("optimal", pytest.approx(full.value))


def without_first_pair(x):
    return rows([np.arange(62) < 2], [-INF], [1]) if x[0] + x[1] > 1.01 else None


@pytest.mark.parametrize("lazy", [None, without_first_pair])
def test_a_work_limit_stops_a_mip_at_the_same_point(engine, lazy):
    def solve():
        seen = []
        options = MipOptions(on_root=seen.append, on_bound=seen.append)
        mip = replace(market_split(), lazy=lazy, cuts=lazy)
        status, value, bound, x = engine.solve_mip(mip, Deadline(600, 0.15), options)
        return status, value, bound, None if x is None else x.tolist(), seen

    (first, used), (second, again) = recorded(solve), recorded(solve)
    assert first[0] == "stopped"
    assert (first, used.work, used.nodes) == (second, again.work, again.nodes)
    assert 0.15 <= used.work < 0.2
    assert used.solvers == {engine.name}


@pytest.mark.parametrize("limit", [1, 30])
def test_a_node_limit_stops_a_methods_own_tree(engine, limit, caplog):
    def solve():
        options = MipOptions(on_root=roots.append)
        return engine.solve_mip(market_split(), Deadline(600, nodes=limit), options)

    roots = []
    with caplog.at_level(logging.INFO, "depotcut"):
        result, used = recorded(solve, verbose=True)
    assert (result.status, used.nodes) == ("stopped", limit)
    assert roots == [pytest.approx(0)]
    assert f"node nodes={limit} bound=" in caplog.messages[-1]


@pytest.mark.parametrize("hidden", [0, 3])
def test_only_a_methods_own_tree_counts_nodes(engine, hidden):
    (mip, best, _), roots = knapsack(7, hidden=hidden), []
    result, used = recorded(lambda: engine.solve_mip(mip, Deadline(nodes=1), MipOptions()))
    assert (result.status, used.nodes) == ("optimal", 0)
    own = MipOptions(on_root=roots.append, threads=2)
    _, used = recorded(lambda: engine.solve_mip(mip, Deadline(), own))
    assert used.nodes >= 1
    assert len(roots) == 1
    assert roots[0] <= best + 1e-6


def test_callbacks_count_for_the_caller(engine):
    seen = []
    options = MipOptions(threads=2, on_solution=lambda _: seen.append(statistics.recorder()))
    _, used = recorded(lambda: engine.solve_mip(market_split(), Deadline(600, 0.1), options))
    assert set(seen) == {used}


@pytest.mark.parametrize("where", ["lazy", "on_solution", "on_bound"])
def test_an_exception_in_a_callback_reaches_the_caller(engine, where):
    def fail(_):
        raise KeyError(where)

    mip, options = market_split(), MipOptions()
    if where == "lazy":
        mip = Mip(**vars(mip) | {"lazy": fail})
    else:
        options = MipOptions(**{where: fail})
    with pytest.raises(KeyError, match=where):
        engine.solve_mip(mip, Deadline(), options)


def test_threads_share_an_engine(engine):
    def solve(seed):
        mip, best, _ = knapsack(seed, hidden=seed % 3)
        with closing(engine.lp()) as lp:
            covering(lp, seed)
            assert lp.solve(Deadline()).status == "optimal"
        return engine.solve_mip(mip, Deadline(), MipOptions(threads=1 + seed % 2)).value - best

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, range(9))) == pytest.approx([0] * 9, abs=1e-6)


def test_auto_is_not_held_to_the_small_gurobi_licence():
    n = failures.SMALL_LICENCE + 1
    mip = binary([1] * n, rows(np.ones((1, n)), [3], [INF]))
    assert engines.load("auto").solve_mip(mip, Deadline(), MipOptions()).value == pytest.approx(3)
    if gurobi_licence.licence().full:
        assert engines.load("auto").name == "gurobi"
    else:
        with pytest.raises(InputError, match=r"2,000 variables.*--solver auto"):
            engines.load("gurobi").solve_mip(mip, Deadline(), MipOptions())


def test_an_unknown_solver_is_bad_input():
    with pytest.raises(InputError, match=r"cplex.*highs"):
        engines.load("cplex")


def test_a_highs_solve_that_never_began_counts_no_iterations(monkeypatch):
    class Unset(highs_core.Highs):
        def getInfoValue(self, name):
            return highs_lp.HighsStatus.kWarning, 10**9

    monkeypatch.setattr(highs_lp, "Highs", Unset)
    with closing(engines.load("highs").lp()) as lp:
        lp.add_columns(np.ones(1), np.zeros(1), np.ones(1))
        lp.add_rows(Rows(Sparse(np.arange(2), np.zeros(1, int), np.ones(1)), *np.ones((2, 1))))
        assert lp.solve(Deadline()).iterations == 0
