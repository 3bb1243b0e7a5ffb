"""Linear programs on SCIP's LP solver, SoPlex. Its bindings hold the GIL during a solve."""

import math
import time

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from instances.core.arrays import Floats, Ints
from subproblems.engines import sparse
from subproblems.engines.failures import explained, explaining
from subproblems.engines.interface import Basis, EngineError, LpResult, Rows, Sparse, Status
from subproblems.engines.sparse import AT_LOWER, BASIC, FREE, no_entries, repaired, vectors
from subproblems.engines.work import Size, solve_in_slices
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import FEASIBILITY, OPTIMALITY

_WALL_CLOCK = 2
#: The simplex method (dual or not), scaling and presolving to try after numerical trouble.
_RESCUES = ((True, 1, 0), (False, 0, 0), (True, 2, 1))


@explaining("scip")
class ScipLp:
    """An ``Lp`` on SoPlex."""

    def __init__(self) -> None:
        self._lp = LP()
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, FEASIBILITY)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, OPTIMALITY)
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        self._configure(scaling=1, presolving=0, from_scratch=0)
        self._bounds, self._sides = np.zeros((2, 0)), np.zeros((2, 0))
        self._has_basis = False
        #: The bindings do not count the entries, so deletions are taken to remove their share.
        self._entries = 0.0

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse | None = None
    ) -> None:
        if len(cost):
            listed = _pairs(no_entries(len(cost)) if entries is None else entries)
            self._lp.addCols(listed, cost.tolist(), self._finite(lower), self._finite(upper))
            self._bounds = np.hstack((self._bounds, (lower, upper)))
            self._entries += sum(map(len, listed))

    def add_rows(self, rows: Rows) -> None:
        if len(rows.lower):
            sides = self._finite(rows.lower), self._finite(rows.upper)
            self._lp.addRows(_pairs(rows.matrix), *sides)
            self._sides = np.hstack((self._sides, (rows.lower, rows.upper)))
            self._entries += int(rows.matrix.start[-1])

    def delete_columns(self, columns: Ints) -> None:
        basis = self.basis()
        for first, last in _runs(columns):
            self._lp.delCols(first, last)
        self._entries *= 1 - len(columns) / max(1, len(basis.columns))
        self._bounds = np.delete(self._bounds, columns, axis=1)
        self.set_basis(Basis(np.delete(basis.columns, columns), basis.rows))

    def delete_rows(self, rows: Ints) -> None:
        basis = self.basis()
        for first, last in _runs(rows):
            self._lp.delRows(first, last)
        self._entries *= 1 - len(rows) / max(1, len(basis.rows))
        self._sides = np.delete(self._sides, rows, axis=1)
        self.set_basis(Basis(basis.columns, np.delete(basis.rows, rows)))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        for column, value in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(column, value)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for change in zip(columns.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgBound(*change)
        self._bounds[:, columns] = lower, upper

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        basis = self.basis()
        for change in zip(rows.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgSide(*change)
        self._sides[:, rows] = lower, upper
        self.set_basis(basis)

    def basis(self) -> Basis:
        if not self._has_basis:
            return sparse.slack_basis(self._bounds.shape[1], self._sides.shape[1])
        columns, rows = (np.array(listed, dtype=np.int8) for listed in self._lp.getBase())
        columns[columns == FREE] = rows[rows == FREE] = AT_LOWER
        return Basis(columns, rows)

    def set_basis(self, basis: Basis) -> None:
        columns = self._bounds.shape[1]
        if (len(basis.columns), len(basis.rows)) != (columns, self._sides.shape[1]):
            return
        status = repaired(basis, *np.hstack((self._bounds, self._sides)))
        if (status[columns:] == FREE).any():  # SoPlex has no status for a non-basic free row
            status[columns:][status[columns:] == FREE] = BASIC
            slack = Basis(status[:columns] % FREE, status[columns:])
            status = repaired(slack, *np.hstack((self._bounds, self._sides)))
        self._lp.setBase(status[:columns].tolist(), status[columns:].tolist())
        self._has_basis = True

    def solve(
        self, deadline: Deadline, *, primal: bool = False, iterations: int | None = None
    ) -> LpResult:
        lp = self._lp
        if not self._bounds.size:
            return LpResult.without_columns(*self._sides)
        if deadline.passed:
            return LpResult.unsolved("stopped")
        status, value, count = self._run(deadline, iterations, dual=not primal)
        for dual, scaling, presolving in _RESCUES:
            if status is None:
                self._configure(scaling, presolving, from_scratch=1)
                try:
                    status, value, count = self._run(deadline, iterations, dual=dual)
                finally:
                    self._configure(scaling=1, presolving=0, from_scratch=0)
        if status is None:
            raise EngineError("SCIP failed on a linear program")
        self._has_basis = True
        if status == "optimal":
            return LpResult(status, value, np.array(lp.getPrimal()), np.array(lp.getDual()), count)
        return LpResult.unsolved(status, value, count)

    def close(self) -> None:
        vars(self).pop("_lp", None)

    def _configure(self, scaling: int, presolving: int, from_scratch: int) -> None:
        self._lp.setIntParam(SCIP_LPPARAM.SCALING, scaling)
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, presolving)
        self._lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, from_scratch)

    def _run(
        self, deadline: Deadline, limit: int | None, dual: bool
    ) -> tuple[Status | None, float, int]:
        """No status means numerical trouble."""
        lp, value = self._lp, -math.inf
        status: Status | None = None

        def run(seconds: float, iterations: int) -> tuple[int, bool]:
            nonlocal status, value
            seconds, began, status = max(1e-3, seconds), time.monotonic(), None
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(seconds, lp.infinity()))
            lp.setIntParam(SCIP_LPPARAM.LPITLIM, iterations)
            try:
                value = lp.solve(dual=dual)
            except Exception as error:  # the bindings raise nothing more specific
                if not isinstance(explained("scip", error), EngineError):
                    raise
                return 0, False
            done, late = lp.getNIterations(), time.monotonic() - began >= seconds / 2
            if lp.isOptimal():
                status = "optimal"
            elif lp.getDualRay() is not None:
                status = "infeasible"
            elif lp.getPrimalRay() is not None:
                status = "unbounded"
            elif done >= iterations or late or deadline.passed:
                status = "stopped"
                lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, 0)
            return done, status == "stopped"

        size = Size(self._sides.shape[1], self._bounds.shape[1], self._entries)
        count = solve_in_slices(run, size, deadline, limit)
        return status, value, count

    def _finite(self, values: Floats) -> list[float]:
        infinity = self._lp.infinity()
        return list(np.clip(values, -infinity, infinity).tolist())


def _pairs(matrix: Sparse) -> list[list[tuple[int, float]]]:
    return [[e for e in zip(*vector, strict=True) if e[1]] for vector in vectors(matrix)]


def _runs(indices: Ints) -> list[tuple[int, int]]:
    """Rising indices as ranges of neighbours, the last range first."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in reversed(runs) if len(run)]
