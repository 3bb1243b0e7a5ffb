"""Lagrangian relaxation of any program, against direct solves and published optima."""

import csv
import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

from decomposition import dispatch
from decomposition.core.goals import Aim
from decomposition.core.options import Options
from decomposition.milp import lagrangian
from decomposition.milp.formulation import formulate
from decomposition.milp.lagrangian import bounds_off
from decomposition.milp.lagrangian.dual import ProgramDual
from decomposition.models import facility, user_mip
from decomposition.parallel.workers import Workers
from instances.models.forward_reverse import generator as forward_reverse
from instances.models.green_closed_loop import generator as green_closed_loop
from instances.models.user_mip import UserMip
from subproblems.milp.lagrangian_blocks.choices import Choices
from subproblems.milp.lagrangian_blocks.layout import lay_out
from subproblems.milp.lagrangian_blocks.ranges import Ranges
from subproblems.runtime import clock
from subproblems.runtime.deadline import Deadline
from support.benchmarks import read_or_library
from support.blocks import direct, random_program
from support.switched import random_sites

FROM_ZERO = {"milp_lagrangian.cheap_lp": 0}


def solve(model, links, method=None, **options):
    settings = Options("lagrangian", next(iter(model.terms)), time_limit=30, **options)
    formulation = user_mip.formulate(model, relaxed=links)
    return dispatch.solve(
        model, settings, formulation=formulation, started=clock.now(), method=method
    )


def assert_agrees(model, links, **options):
    """The status, the value and every bound on the way. Returns the status."""
    truth, outcome = direct(model), solve(model, links, **options)
    if isinstance(truth, str):
        assert outcome.status == truth, model.name
        return truth
    assert outcome.status == "optimal", model.name
    assert outcome.value == pytest.approx(truth, rel=1e-5, abs=1e-5), model.name
    sense = -1 if model.maximise else 1
    for step in outcome.history:
        if step.bound is not None:
            assert sense * (step.bound - truth) <= 1e-5 * max(1, abs(truth)), (model.name, step)
    return outcome.status


def dense(cost, lower, upper, integer, matrix, least, most):
    matrix = np.array(matrix, dtype=float)
    row, column = np.nonzero(matrix)
    return UserMip(
        "by-hand",
        tuple(f"x{j}" for j in range(len(cost))),
        np.array(cost, dtype=float),
        0.0,
        False,
        np.array(lower, dtype=float),
        np.array(upper, dtype=float),
        np.array(integer, dtype=bool),
        tuple(f"r{i}" for i in range(len(matrix))),
        np.array(least, dtype=float),
        np.array(most, dtype=float),
        row,
        column,
        matrix[row, column],
    )


def dual_of(model, links, workers=1):
    p = user_mip.formulate(model, relaxed=links).program(Aim({"minimum": 1.0}))
    return ProgramDual(p, Workers(p, workers, Deadline()), "highs", nodes=500)


def least_cost(p, cost, lower, upper, rows):
    constraint = LinearConstraint(p.matrix()[rows], p.rows.lower[rows], p.rows.upper[rows])
    settings = {"mip_rel_gap": 0.0, "presolve": False}
    bounds = Bounds(lower, upper)
    found = milp(
        cost, integrality=p.integer, bounds=bounds, constraints=constraint, options=settings
    )
    return np.inf if found.x is None else found.fun


def lp_bound(p):
    relaxed = p._replace(integer=np.zeros_like(p.integer))
    return p.unit * least_cost(relaxed, p.cost, p.lower, p.upper, np.ones_like(p.relaxed))


def assert_dual_is_exact(seed, spoil):
    """Against one MIP over the kept rows. A kept cover may only add what its row would."""
    dual = dual_of(*random_sites(seed, spoil), workers=1 + seed % 2)
    p, layout = dual.problem, dual.layout
    if np.isinf(layout.upper).any():
        return dual
    prices = np.random.default_rng(seed).normal(0.5, 1, len(layout.priced)) * abs(p.cost).mean()
    prices = prices.clip(dual.lower, dual.upper)
    sides = np.where(prices > 0, p.rows.lower[layout.priced], p.rows.upper[layout.priced])
    constant = prices[prices != 0] @ sides[prices != 0]
    cost = p.cost - prices @ p.matrix()[layout.priced]
    kept = ~np.isin(np.arange(len(p.relaxed)), layout.priced)
    low = high = constant + least_cost(p, cost, layout.lower, layout.upper, kept)
    if layout.choices.covers:
        kept |= abs(p.matrix()) @ ~p.integer == 0
        high = constant + least_cost(p, cost, layout.lower, layout.upper, kept)
    point = dual.evaluate(prices)
    if low < np.inf:
        assert low - 1e-3 <= point.value <= high + 1e-3, seed
    if np.isfinite(low) and np.isfinite(point.value):
        assert cost @ point.solution + constant == pytest.approx(point.value, abs=1e-3), seed
    return dual


def test_switched_blocks_need_no_engine_and_are_solved_exactly():
    layouts = [assert_dual_is_exact(seed, False).layout for seed in range(40)]
    assert sum(not layout.general for layout in layouts) >= 36
    assert sum(bool(layout.choices.covers) for layout in layouts) >= 8


def test_blocks_of_nearly_that_shape_go_to_an_engine():
    layouts = [assert_dual_is_exact(seed, True).layout for seed in range(40)]
    assert sum(bool(layout.general) for layout in layouts) >= 15


@pytest.mark.parametrize("weights", [(1, 2, 3), (0.731, 5.9, 13.37)])
def test_covers_and_their_regrets_match_a_listing(weights):
    rng, owner = np.random.default_rng(0), np.repeat(np.arange(4), 3)
    listing = np.array(list(itertools.product(*np.arange(12).reshape(4, 3))))
    for _ in range(20):
        weight, values = rng.choice([0, *weights], 12), rng.normal(size=12)
        loads = weight[listing].sum(axis=1)
        need = rng.choice(loads)
        choices = Choices(owner, np.arange(12), np.zeros(12))
        choices.require(weight.astype(float), need)
        costs = np.where(loads >= need - 1e-9, values[listing].sum(axis=1), np.inf)
        assert values[choices.best(values)].sum() == pytest.approx(costs.min())
        forced = [costs[(listing == option).any(axis=1)].min() for option in range(12)]
        assert costs.min() + choices.regrets(values) == pytest.approx(forced)


def test_reduced_costs_bound_the_plans_that_they_would_fix_away():
    useful = 0
    for seed in range(6):
        dual = dual_of(*random_sites(seed))
        p, layout, every = dual.problem, dual.layout, np.ones(len(dual.problem.relaxed), bool)
        prices = np.full(len(layout.priced), abs(p.cost).mean()).clip(dual.lower, dual.upper)
        if_above, if_below = bounds_off(dual, prices)
        for j in np.flatnonzero(p.integer & (layout.lower < layout.upper)):
            lower, upper = layout.lower.copy(), layout.upper.copy()
            lower[j] = upper[j] = 1.0 if if_above[j] > if_below[j] else 0.0
            bound = max(if_above[j], if_below[j])
            assert bound <= least_cost(p, p.cost, lower, upper, every) + 1e-3
            useful += bound > dual.evaluate(prices).value + 1e-3
    assert useful >= 15


@pytest.mark.parametrize(("solver", "first"), [("highs", 38), ("scip", 55), ("gurobi", 105)])
def test_random_block_programs_agree_with_a_direct_solve(solver, first):
    statuses = set()
    for seed in range(first, first + 16):
        model, _, links = random_program(seed, integer_blocks=seed % 3 == 0)
        statuses.add(assert_agrees(model, links, solver=solver, workers=1 + seed % 2))
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("parameters", [FROM_ZERO, {}])
def test_random_sites_agree_with_a_direct_solve_from_either_start(parameters):
    statuses = {assert_agrees(*random_sites(seed), parameters=parameters) for seed in range(12)}
    assert statuses == {"optimal", "infeasible"}


def test_integer_blocks_lift_the_bound_above_the_lp():
    # Two blocks 2a + 2b <= 3 over binaries. The LP takes 1.5 in each, the blocks take 1.
    # With a1 + a2 <= 1 priced at 1, each block is worth -2, and the bound is -2 - 2 - 1.
    matrix = [[2, 2, 0, 0], [0, 0, 2, 2], [1, 0, 1, 0]]
    model = dense([-3, -2, -3, -2], [0] * 4, [1] * 4, [1] * 4, matrix, [-np.inf] * 3, [3, 3, 1])
    outcome = solve(model, np.array([False, False, True]), lagrangian.root)
    assert outcome.bound == pytest.approx(-5)
    assert outcome.history[-1].source == "lagrangian"


def test_a_price_at_which_a_free_variable_runs_away_gives_no_bound():
    # Minimise u + 2v with u + v >= 1 and u - v <= 3 priced: only the prices 1.5 and -0.5 cancel
    # both costs, and they give 1.5 - 1.5 = 0, which u = 2, v = -1 attains.
    free, matrix = [-np.inf] * 2, [[1, 1], [1, -1]]
    model = dense([1, 2], free, [np.inf] * 2, [0, 0], matrix, [1, -np.inf], [np.inf, 3])
    dual = dual_of(model, np.ones(2, dtype=bool))
    best = np.array([1.5, -0.5]) / dual.problem.unit
    assert dual.evaluate(best).value == pytest.approx(0, abs=1e-6)
    assert dual.evaluate(best * [1.001, 1]).value == -np.inf
    assert assert_agrees(model, np.ones(2, dtype=bool)) == "optimal"


def test_a_block_without_an_integral_solution_proves_infeasibility():
    # 2a + 2b + 2c = 3 has no solution in binaries, though its LP has.
    model = dense([1, 1, 1], [0] * 3, [1] * 3, [1] * 3, [[2, 2, 2]], [3], [3])
    assert solve(model, np.array([False]), lagrangian.root).status == "infeasible"


def or_library(data):
    with (data / "reference.csv").open() as file:
        optima = {row[0]: row[1] for row in csv.reader(file) if "facility/orlib" in row[0]}
    for path, optimum in optima.items():
        capacity = 8000 if path.endswith("capa.txt") else None
        yield read_or_library((data / path).read_text(), path, capacity), float(optimum)


def test_no_bound_passes_an_optimum_of_the_or_library(data):
    files = list(or_library(data))
    assert len(files) == 8
    for instance, optimum in files:
        formulation, options = facility.formulate(instance), Options("lagrangian")
        small = len(instance.sites) <= 50
        method = lagrangian.run if small else lagrangian.root
        outcome = dispatch.solve(
            instance, options, formulation=formulation, started=clock.now(), method=method
        )
        duals = [step.bound for step in outcome.history if step.source in ("lp", "lagrangian")]
        assert optimum * 0.995 <= max(duals) <= outcome.bound <= optimum + 1e-3
        if small:
            assert outcome.status == "optimal"
            assert outcome.value == pytest.approx(optimum, abs=1e-3)


def test_the_ascent_from_zero_reaches_the_strong_lp_bound(data):
    for instance, optimum in itertools.islice(or_library(data), 7):
        formulation = facility.formulate(instance)
        options = Options("lagrangian", parameters=FROM_ZERO)
        lp = lp_bound(formulation.program(Aim({"cost": 1.0})))
        outcome = dispatch.solve(
            instance, options, formulation=formulation, started=clock.now(), method=lagrangian.root
        )
        assert lp * 0.999 <= outcome.bound <= optimum + 1e-3


@pytest.mark.parametrize(("models", "size"), [(forward_reverse, "2"), (green_closed_loop, "paper")])
def test_the_flow_models_need_no_engine_and_near_their_lp_bound(models, size):
    formulation = formulate(instance := models.generate(size, 1))
    p = formulation.program(Aim({"cost": 1.0}))
    assert not lay_out(p, Ranges(p)).general
    options = Options("lagrangian", parameters=FROM_ZERO)
    outcome = dispatch.solve(
        instance, options, formulation=formulation, started=clock.now(), method=lagrangian.root
    )
    assert outcome.bound >= 0.995 * lp_bound(p)


def test_a_maximum_is_bounded_from_above():
    model, links = random_sites(1)
    turned = replace(model, cost=-model.cost, maximise=True)
    assert solve(turned, links, lagrangian.root).bound >= direct(turned) - 1e-6


def test_programs_do_not_load_the_search_of_networks():
    code = (
        "import sys, decomposition.algorithms.volume\n"
        "assert 'decomposition.network.lagrangian.search' not in sys.modules\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def integer_blocks(seed, rows_each):
    """Three blocks of three bounded integers, two of them alike, under two linking rows."""
    rng = np.random.default_rng(seed)
    first, last = rng.choice([-6, -2, 2, 3, 4, 8], (2, rows_each, 3))
    matrix = np.vstack([block_diag(first, first, last), np.tile(rng.integers(1, 4, (2, 3)), 3)])
    lower = np.tile(rng.integers(-1, 1, 3), 3)
    upper, point = lower + np.tile(rng.choice([1, 2, 5], 3), 3), lower + 1
    level, above = matrix @ point, np.append(np.tile(rng.random(rows_each) < 0.5, 3), [1, 0])
    least, most = np.where(above, level - 1.5, -np.inf), np.where(above, np.inf, level + 1.5)
    cost = np.tile(rng.normal(0, 5, 3), 3)
    links = np.arange(len(matrix)) >= 3 * rows_each
    return dense(cost, lower, upper, [True] * 9, matrix, least, most), matrix, links


@pytest.mark.parametrize(("rows_each", "seeds"), [(1, 12), (2, 3)])
def test_the_bound_of_integer_blocks_is_that_of_their_hulls(rows_each, seeds):
    """Against an LP over a listing of every block's points."""
    for seed in range(seeds):
        model, matrix, links = integer_blocks(seed, rows_each)
        dual, points = dual_of(model, links), []
        lower, upper = dual.layout.lower.astype(int), dual.layout.upper.astype(int)
        for block in range(3):
            own, rows = slice(3 * block, 3 * block + 3), block * rows_each + np.arange(rows_each)
            for values in itertools.product(*map(range, lower[own], upper[own] + 1)):
                (x := np.zeros(9))[own] = values
                level = matrix[rows] @ x
                if (model.least[rows] <= level).all() and (level <= model.most[rows]).all():
                    points.append([model.cost @ x, *matrix[links] @ x, *np.eye(3)[block]])
        cost, *rows = np.transpose(points)
        sides = (np.append(side[links], np.ones(3)) for side in (model.least, model.most))
        truth = milp(cost, constraints=LinearConstraint(rows, *sides)).fun
        found = solve(model, links, lagrangian.root).bound
        assert found == pytest.approx(truth, rel=1e-5, abs=1e-5), seed
        assert rows_each > 1 or not dual.needs_engine
