"""A master problem with a proximal term on its duals, by Mehrotra's interior-point method.

It maximises ``rhs @ y - weight @ (y - centre)**2 / 2`` over the duals y that leave no column a
negative reduced cost. The term keeps the duals near the best so far, as in a bundle method, and
lets any master start without a feasible solution. Duals from the interior of the optimal face make
column generation take far fewer rounds than a vertex's. No bound rests on this solve's accuracy.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats
from subproblems.engines.interface import Sparse
from subproblems.runtime.compiled import kernel

MOST_ITERATIONS = 40
#: A step goes this part of the way to the boundary.
DAMPING = 0.97


class Program(NamedTuple):
    """Rows are equations, and variables are not negative. A column's rows are in rising order."""

    columns: Sparse
    cost: Floats
    rhs: Floats
    centre: Floats
    weight: Floats  # positive


@kernel
def solve_proximal(program: Program, gap: float, spread: float) -> tuple[Floats, Floats, int]:
    """The variables, the duals and the number of steps, once the duality gap is below ``gap``.

    It starts from the centre, with reduced costs of at least ``spread``.
    """
    columns, cost, rhs, centre, weight = program
    y, steps = centre.copy(), 0
    s = np.abs(cost - priced(columns, y)) + spread
    x = 0.05 * spread / s
    for _ in range(MOST_ITERATIONS):
        primal = rhs - _summed(columns, x, len(y)) - weight * (y - centre)
        dual, mean = cost - priced(columns, y) - s, (x * s).mean()
        if mean * len(x) < gap and np.abs(primal).max() < 1e-3 and np.abs(dual).max() < gap:
            break
        factor, wanted = _factorised(columns, x / s, weight), -x * s
        for corrector in range(2):
            dy = _solved(factor, primal + _summed(columns, (x * dual - wanted) / s, len(y)))
            ds = dual - priced(columns, dy)
            dx = (wanted - x * ds) / s
            along_x, along_s = _reach(x, dx), _reach(s, ds)
            if not corrector:
                after = ((x + along_x * dx) * (s + along_s * ds)).mean()
                wanted += max(mean * (after / mean) ** 3, 0.3 * gap / len(x)) - dx * ds
        along = min(along_x, along_s)
        x, y, s = x + along * dx, y + along * dy, s + along * ds
        steps += 1
    return x, y, steps


@kernel
def priced(columns: Sparse, y: Floats) -> Floats:
    """What the duals pay for each column."""
    start, indices, value = columns
    paid = np.zeros(len(start) - 1)
    for c in range(len(paid)):
        total = 0.0
        for e in range(np.uint64(start[c]), np.uint64(start[c + 1])):
            total += value[e] * y[np.uint64(indices[e])]
        paid[c] = total
    return paid


@kernel
def _summed(columns: Sparse, x: Floats, rows: int) -> Floats:
    start, indices, value = columns
    total = np.zeros(rows)
    for c in range(len(x)):
        for e in range(np.uint64(start[c]), np.uint64(start[c + 1])):
            total[np.uint64(indices[e])] += value[e] * x[c]
    return total


@kernel
def _reach(values: Floats, change: Floats) -> float:
    step = 1.0
    for i in range(len(values)):
        if change[i] < 0:
            step = min(step, -DAMPING * values[i] / change[i])
    return step


@kernel
def _factorised(columns: Sparse, scaling: Floats, weight: Floats) -> Floats:
    """The upper Cholesky factor of the normal equations."""
    (start, indices, value), upper = columns, np.diag(weight)
    for c in range(len(scaling)):
        end = np.uint64(start[c + 1])
        for e in range(np.uint64(start[c]), end):
            at, part = np.uint64(indices[e]), scaling[c] * value[e]
            for other in range(e, end):
                upper[at, np.uint64(indices[other])] += part * value[other]
    earlier = np.empty(len(weight) + 3, np.int64)
    for i in range(len(weight)):
        row, count, diagonal = upper[i, i:], 0, upper[i, i]
        for k in range(i):
            earlier[count] = k
            count += upper[k, i] != 0.0
        for n in range(0, count - 3, 4):
            a, b = upper[earlier[n], i:], upper[earlier[n + 1], i:]
            d, f = upper[earlier[n + 2], i:], upper[earlier[n + 3], i:]
            a0, b0, d0, f0 = a[0], b[0], d[0], f[0]
            for j in range(len(row)):
                row[j] -= (a0 * a[j] + b0 * b[j]) + (d0 * d[j] + f0 * f[j])
        for n in range(count - count % 4, count):
            a = upper[earlier[n], i:]
            for j in range(len(row)):
                row[j] -= a[0] * a[j]
        row[0] = max(row[0], 1e-13 * diagonal)
        row *= 1 / np.sqrt(row[0])
    return upper


@kernel
def _solved(upper: Floats, rhs: Floats) -> Floats:
    for i in range(len(rhs)):
        rhs[i] /= upper[i, i]
        row, rest, here = upper[i, i + 1 :], rhs[i + 1 :], rhs[i]
        for j in range(len(row)):
            rest[j] -= here * row[j]
    for i in range(len(rhs) - 1, -1, -1):
        row, rest, total = upper[i, i + 1 :], rhs[i + 1 :], rhs[i]
        for j in range(len(row)):
            total -= row[j] * rest[j]
        rhs[i] = total / upper[i, i]
    return rhs
