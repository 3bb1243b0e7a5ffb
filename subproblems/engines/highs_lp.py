"""Linear programs on HiGHS, with as little work per call as its bindings allow."""

from typing import Any

import numpy as np
from highspy import HighsBasis, HighsBasisStatus, HighsModelStatus, HighsStatus

from instances.core.arrays import Floats, Ints
from subproblems.engines.failures import explaining
from subproblems.engines.highs_core import Highs
from subproblems.engines.interface import Basis, EngineError, LpResult, Rows, Sparse, Status
from subproblems.engines.sparse import AT_LOWER, AT_UPPER, BASIC, no_entries, slack_basis
from subproblems.engines.work import Size, solve_in_slices
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.threads import on_own_thread
from subproblems.runtime.tolerances import FEASIBILITY, OPTIMALITY

_DUAL, _PRIMAL = 1, 4
_TO_HIGHS = np.array(
    [HighsBasisStatus.kLower, HighsBasisStatus.kBasic, HighsBasisStatus.kUpper], dtype=object
)
_FROM_HIGHS = np.array([AT_LOWER, BASIC, AT_UPPER, AT_LOWER, AT_LOWER], dtype=np.int8)
_OPTIMAL = int(HighsModelStatus.kOptimal)
_ENDS: dict[int, Status] = {
    _OPTIMAL: "optimal",
    int(HighsModelStatus.kInfeasible): "infeasible",
    int(HighsModelStatus.kUnbounded): "unbounded",
    int(HighsModelStatus.kIterationLimit): "stopped",
    int(HighsModelStatus.kTimeLimit): "stopped",
}
#: Settings to try in turn, from scratch, after numerical trouble.
_RESCUES: tuple[dict[str, Any], ...] = (
    {"simplex_strategy": _DUAL},
    {"simplex_strategy": _PRIMAL, "simplex_scale_strategy": 0},
    {"simplex_strategy": _DUAL, "presolve": "on"},
    {"solver": "ipm"},
)


def quiet_highs() -> Any:
    """A silent HiGHS object. A thread's HiGHS keeps its first thread count, so that is always 1."""
    highs = Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("primal_feasibility_tolerance", FEASIBILITY)
    highs.setOptionValue("dual_feasibility_tolerance", OPTIMALITY)
    return highs


def accepted(status: HighsStatus) -> None:
    """Raise if HiGHS refused a change, which it otherwise does silently."""
    if status == HighsStatus.kError:
        raise EngineError("HiGHS refused a change to its model")


def run(highs: Any) -> HighsModelStatus:
    """Solve, and say how that ended. After an error HiGHS's own status may be the last solve's.

    The first solve on a thread fixes its number of HiGHS threads, and HiGHS then refuses any other.
    So ours never run on a thread that the user's own solves may have used, or may yet use.
    """
    failed = on_own_thread(highs.run) == HighsStatus.kError
    status = highs.getModelStatus()
    if status == HighsModelStatus.kMemoryLimit:
        raise MemoryError("HiGHS ran out of memory")
    return HighsModelStatus.kSolveError if failed else status


@explaining("highs")
class HighsLp:
    """An ``Lp`` on HiGHS."""

    def __init__(self) -> None:
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("solver", "simplex")
        self._primal, self._code = False, _OPTIMAL
        self._upper = self._row_upper = np.zeros(0)
        #: The last optimal solution, for as long as the model has not changed.
        self._solved: tuple[Floats, Any] | None = None

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse | None = None
    ) -> None:
        count = len(cost)
        entries = no_entries(count) if entries is None else entries
        self._changed(self._highs.addCols(count, cost, lower, upper, entries.start[-1], *entries))
        self._upper = np.concatenate((self._upper, upper))

    def add_rows(self, rows: Rows) -> None:
        matrix, lower, upper = rows
        self._changed(self._highs.addRows(len(lower), lower, upper, matrix.start[-1], *matrix))
        self._row_upper = np.concatenate((self._row_upper, upper))

    def delete_columns(self, columns: Ints) -> None:
        if len(columns):
            basis = self.basis()
            self._changed(self._highs.deleteCols(len(columns), columns))
            self._upper = np.delete(self._upper, columns)
            if (basis.columns[columns] == BASIC).any():  # HiGHS keeps only a square basis
                self.set_basis(Basis(np.delete(basis.columns, columns), basis.rows))

    def delete_rows(self, rows: Ints) -> None:
        if len(rows):
            basis = self.basis()
            self._changed(self._highs.deleteRows(len(rows), rows))
            self._row_upper = np.delete(self._row_upper, rows)
            if (basis.rows[rows] != BASIC).any():
                self.set_basis(Basis(basis.columns, np.delete(basis.rows, rows)))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._changed(self._highs.changeColsCost(len(columns), columns, cost))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._changed(self._highs.changeColsBounds(len(columns), columns, lower, upper))
        self._upper[columns] = upper

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._changed(self._highs.changeRowsBounds(len(rows), rows, lower, upper))
        self._row_upper[rows] = upper

    def basis(self) -> Basis:
        if self._solved is None or not self._highs.getNumNz():
            return self._listed_basis()
        # HiGHS makes a Python object per status, so read the basis off the solution instead.
        x, solution = self._solved
        columns = len(x)
        values = np.concatenate((x, solution.row_value))
        at_upper = values >= np.concatenate((self._upper, self._row_upper)) - FEASIBILITY
        status = np.where(at_upper, np.int8(AT_UPPER), np.int8(AT_LOWER))
        answered, basic = self._highs.getBasicVariables()
        if answered == HighsStatus.kError:
            return self._listed_basis()
        status[np.where(basic >= 0, basic, columns - 1 - basic)] = BASIC
        return Basis(status[:columns], status[columns:])

    def set_basis(self, basis: Basis) -> None:
        if (len(basis.columns), len(basis.rows)) != (len(self._upper), len(self._row_upper)):
            return
        start = HighsBasis()
        start.col_status = _TO_HIGHS[basis.columns].tolist()
        start.row_status = _TO_HIGHS[basis.rows].tolist()
        basic = np.count_nonzero(basis.columns == BASIC) + np.count_nonzero(basis.rows == BASIC)
        start.alien = basic != len(basis.rows)  # an alien basis is repaired, at a factorisation
        start.valid = True
        self._solved = None
        if self._highs.setBasis(start) == HighsStatus.kError:
            self._highs.clearSolver()

    def solve(
        self, deadline: Deadline, *, primal: bool = False, iterations: int | None = None
    ) -> LpResult:
        highs = self._highs
        self._solved = None
        if not len(self._upper):
            return LpResult.without_columns(np.array(highs.getLp().row_lower_), self._row_upper)
        if deadline.passed:
            return LpResult.unsolved("stopped")
        if primal != self._primal:
            self._primal = primal
            highs.setOptionValue("simplex_strategy", _PRIMAL if primal else _DUAL)
        count = self._run(deadline, iterations)
        if self._code not in _ENDS:
            count = self._rescue(deadline, iterations)
        if (status := _ENDS[self._code]) != "optimal":
            return LpResult.unsolved(status, highs.getObjectiveValue(), count)
        solution = highs.getSolution()
        x = np.fromiter(solution.col_value, np.float64, len(self._upper))
        duals = np.fromiter(solution.row_dual, np.float64, len(self._row_upper))
        self._solved = (x.copy(), solution)
        return LpResult(status, highs.getObjectiveValue(), x, duals, count)

    def close(self) -> None:
        self._highs = self._solved = None

    def _changed(self, status: HighsStatus) -> None:
        self._solved = None
        accepted(status)

    def _run(self, deadline: Deadline, limit: int | None) -> int:
        size = Size(len(self._row_upper), len(self._upper), self._highs.getNumNz())
        return solve_in_slices(self._slice, size, deadline, limit)

    def _slice(self, seconds: float, iterations: int) -> tuple[int, bool]:
        highs = self._highs
        # HiGHS's time limit counts all the runs of one object.
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("simplex_iteration_limit", iterations)
        self._code = int(run(highs))
        # After a run that stopped before it began, the count is whatever was in memory.
        status, count = highs.getInfoValue("simplex_iteration_count")
        done = max(0, count) if status == HighsStatus.kOk else 0
        return done, _ENDS.get(self._code) == "stopped"

    def _rescue(self, deadline: Deadline, limit: int | None) -> int:
        highs = self._highs
        for settings in _RESCUES:
            usual = {name: highs.getOptionValue(name)[1] for name in settings}
            for name, value in settings.items():
                highs.setOptionValue(name, value)
            highs.clearSolver()
            try:
                count = self._run(deadline, limit)
            finally:
                for name, value in usual.items():
                    highs.setOptionValue(name, value)
            if self._code in _ENDS:
                return count
        raise EngineError(f"HiGHS failed on a linear program: {HighsModelStatus(self._code).name}")

    def _listed_basis(self) -> Basis:
        basis = self._highs.getBasis()
        if not basis.valid:
            return slack_basis(len(self._upper), len(self._row_upper))
        columns, rows = (
            _FROM_HIGHS[np.fromiter(map(int, listed), np.int64, len(listed))]
            for listed in (basis.col_status, basis.row_status)
        )
        return Basis(columns, rows)
