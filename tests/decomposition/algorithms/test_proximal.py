"""The proximal master against SciPy's solver of the same quadratic program."""

import numpy as np
import pytest
from scipy.optimize import nnls

from decomposition.algorithms.proximal import MOST_ITERATIONS, Program, priced, solve_proximal
from subproblems.engines.sparse import from_dense


def random_program(seed):
    """Sparse columns, some of them equal or empty, and perhaps too few for a feasible master."""
    random = np.random.default_rng(seed)
    rows, count = random.integers(1, 14), random.integers(1, 40)
    matrix = random.choice([0.0, 1.0, -1.0, 0.4], (count, rows), p=[0.6, 0.25, 0.05, 0.1])
    matrix[-1] = matrix[0]
    cost, rhs = random.uniform(1, 10, count), random.integers(0, 3, rows).astype(float)
    centre, weight = random.normal(0, 3, rows), random.uniform(0.05, 5, rows)
    return matrix, Program(from_dense(matrix), cost, rhs, centre, weight)


def best_duals(matrix, program):
    """The allowed point nearest to the free maximum, by non-negative least squares."""
    _, cost, rhs, centre, weight = program
    free, root = centre + rhs / weight, np.sqrt(weight)
    system = np.vstack([-(matrix / root).T, matrix @ free - cost])
    last = np.eye(len(system))[-1]
    residual = system @ nnls(system, last, maxiter=10_000)[0] - last
    return free - residual[:-1] / residual[-1] / root


@pytest.mark.parametrize("seed", range(40))
def test_it_finds_the_best_duals_and_the_variables_behind_them(seed):
    matrix, program = random_program(seed)
    x, y, steps = solve_proximal(program, 1e-8, 1.0)
    assert steps < MOST_ITERATIONS and (x >= 0).all()
    assert y == pytest.approx(best_duals(matrix, program), abs=1e-3)
    assert priced(program.columns, y) == pytest.approx(matrix @ y)
    violation = program.weight * (y - program.centre)
    assert x @ matrix + violation == pytest.approx(program.rhs, abs=1e-3)
    assert solve_proximal(program, 0.1, 1.0)[2] <= steps
