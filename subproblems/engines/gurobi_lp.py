"""Linear programs on Gurobi, which move to whichever environment is free."""

import math
import time
import weakref
from collections.abc import Callable
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from instances.core.arrays import Floats, Ints
from subproblems.engines.environments import POOL, Environment
from subproblems.engines.failures import explained, explaining
from subproblems.engines.gurobi_licence import start
from subproblems.engines.interface import (
    Basis,
    EngineError,
    LicenceLost,
    LicenceRefused,
    Lp,
    LpResult,
    Rows,
    Sparse,
    Status,
)
from subproblems.engines.recorded_lp import RecordedLp
from subproblems.engines.sparse import AT_LOWER, AT_UPPER, BASIC, no_entries, repaired, vectors
from subproblems.engines.work import Size, solve_in_slices
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import FEASIBILITY, OPTIMALITY

_TO_GUROBI = np.array([GRB.NONBASIC_LOWER, GRB.BASIC, GRB.NONBASIC_UPPER, GRB.SUPERBASIC])
_ENDS: dict[int, Status] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.ITERATION_LIMIT: "stopped",
    GRB.TIME_LIMIT: "stopped",
    GRB.INTERRUPTED: "stopped",
}


#: An LP waits for its own environment this many times as long as it took to build there.
PATIENCE = 2.0


class GurobiLp(RecordedLp):
    """An ``Lp`` that holds an environment only while it is solved.

    Where the licence gives none, ``substitute`` is told the cause and makes another solver's LP.
    """

    def __init__(self, substitute: Callable[[Exception], Lp] | None = None) -> None:
        super().__init__()
        self._substitute, self._patience = substitute, 0.0
        self._home: Environment | None = None
        self._discard: Callable[[], object] = lambda: None

    def solve(
        self, deadline: Deadline, *, primal: bool = False, iterations: int | None = None
    ) -> LpResult:
        if deadline.passed:
            return LpResult.unsolved("stopped")
        if self.copy is None or self._home is not None:
            try:
                return self._solve_on_gurobi(deadline, primal, iterations)
            except (LicenceRefused, LicenceLost) as error:
                if self._substitute is None:
                    raise
                self.close()
                self.load(self._substitute(error))
        return self.solve_copy(deadline, primal, iterations)

    def close(self) -> None:
        self._discard()
        self._home = None
        super().close()

    def _solve_on_gurobi(self, deadline: Deadline, primal: bool, limit: int | None) -> LpResult:
        share, home, patience = self._substitute is None, self._home, self._patience
        with POOL.holding(start, deadline, share=share, home=home, patience=patience) as held:
            if held is None:
                return LpResult.unsolved("stopped")
            if held is not home or self.copy is None:
                self.close()
                began, model = time.monotonic(), _Model(held)
                # The collector may run on any thread, so it must not free the model itself.
                self._discard = weakref.finalize(self, held.discarded.append, model.model)
                self._home = held
                self.load(model)
                self._patience = PATIENCE * (time.monotonic() - began)
            return self.solve_copy(deadline, primal, limit)


@explaining("gurobi")
class _Model:
    """An ``Lp`` in one environment, whose owner gives it a basis again after a deletion.

    Gurobi's rows have one side, so each is ``row - slack = 0``, with bounds on the slack.
    """

    def __init__(self, environment: Environment) -> None:
        self.model: Any = gurobipy.Model(env=environment.handle)
        environment.models.add(self.model)
        settings = self.model.Params
        settings.Threads, settings.Presolve, settings.DualReductions = 1, 0, 0
        settings.FeasibilityTol, settings.OptimalityTol = FEASIBILITY, OPTIMALITY
        self._columns: list[Any] = []
        self._rows: list[Any] = []
        self._slacks: list[Any] = []
        self._hint: Basis | None = None

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse | None = None
    ) -> None:
        listed = vectors(no_entries(len(cost)) if entries is None else entries)
        for i, (indices, values) in enumerate(listed):
            column = gurobipy.Column(values, [self._rows[row] for row in indices])
            self._columns.append(self.model.addVar(lower[i], upper[i], cost[i], column=column))
        if self._hint:
            added = np.full(len(cost), AT_LOWER, np.int8)
            self._hint = Basis(np.concatenate((self._hint.columns, added)), self._hint.rows)

    def add_rows(self, rows: Rows) -> None:
        for i, (indices, values) in enumerate(vectors(rows.matrix)):
            slack = self.model.addVar(rows.lower[i], rows.upper[i])
            terms = gurobipy.LinExpr([*values, -1.0], [*(self._columns[c] for c in indices), slack])
            self._rows.append(self.model.addLConstr(terms, GRB.EQUAL, 0.0))
            self._slacks.append(slack)
        if self._hint:
            added = np.full(len(rows.lower), BASIC, np.int8)
            self._hint = Basis(self._hint.columns, np.concatenate((self._hint.rows, added)))

    def delete_columns(self, columns: Ints) -> None:
        self._columns, self._hint = self._without(self._columns, columns), None

    def delete_rows(self, rows: Ints) -> None:
        self._rows = self._without(self._rows, rows)
        self._slacks, self._hint = self._without(self._slacks, rows), None

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._set(self._columns, columns, Obj=cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._set(self._columns, columns, LB=lower, UB=upper)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._set(self._slacks, rows, LB=lower, UB=upper)

    def basis(self) -> Basis:
        if self._hint:
            return self._hint
        columns = len(self._columns)
        status = np.full(columns + len(self._rows), AT_LOWER, np.int8)
        try:
            listed = self._get("VBasis", self._columns + self._slacks)
            status[listed == GRB.NONBASIC_UPPER] = AT_UPPER
            status[listed == GRB.BASIC] = BASIC
            status[columns:][self._get("CBasis", self._rows) == GRB.BASIC] = BASIC
        except (gurobipy.GurobiError, AttributeError) as error:
            if type(explained("gurobi", error)) in (MemoryError, LicenceLost):
                raise
            # There is no basis.
            status[:columns], status[columns:] = AT_LOWER, BASIC
        return Basis(status[:columns], status[columns:])

    def set_basis(self, basis: Basis) -> None:
        if (len(basis.columns), len(basis.rows)) == (len(self._columns), len(self._rows)):
            self._hint = basis

    def solve(
        self, deadline: Deadline, *, primal: bool = False, iterations: int | None = None
    ) -> LpResult:
        model = self.model
        if deadline.passed:
            return LpResult.unsolved("stopped")
        model.Params.Method = 0 if primal else 1
        self._load_hint()
        count = self._run(deadline, iterations)
        if model.Status not in _ENDS:
            model.reset()
            model.Params.NumericFocus, model.Params.InfUnbdInfo = 3, 1
            count = self._run(deadline, None)
            model.Params.NumericFocus = 0
        if model.Status not in _ENDS:
            raise EngineError(f"Gurobi failed on a linear program, with status {model.Status}")
        status = _ENDS[model.Status]
        if status == "optimal":
            x, duals = self._get("X", self._columns), self._get("Pi", self._rows)
            return LpResult(status, model.ObjVal, x, duals, count)
        return LpResult.unsolved(status, getattr(model, "ObjVal", -math.inf), count)

    def close(self) -> None:
        """Nothing: only the holder of the environment may free a model."""

    def _run(self, deadline: Deadline, limit: int | None) -> int:
        size = Size(len(self._rows), len(self._columns), self.model.NumNZs)
        return solve_in_slices(self._slice, size, deadline, limit)

    def _slice(self, seconds: float, iterations: int) -> tuple[int, bool]:
        model = self.model
        model.Params.TimeLimit, model.Params.IterationLimit = seconds, iterations
        model.optimize()
        if model.Status == GRB.MEM_LIMIT:
            raise MemoryError("Gurobi reached its memory limit")
        return int(model.IterCount), model.Status in (GRB.TIME_LIMIT, GRB.ITERATION_LIMIT)

    def _load_hint(self) -> None:
        """Gurobi forgets a basis at the next change to the model, so it is given last."""
        hint, self._hint = self._hint, None
        self.model.update()
        if hint and self._rows:
            variables = self._columns + self._slacks
            status = repaired(hint, self._get("LB", variables), self._get("UB", variables))
            self.model.reset()
            self.model.setAttr("VBasis", variables, _TO_GUROBI[status].tolist())
            self.model.setAttr("CBasis", self._rows, [GRB.NONBASIC_LOWER] * len(self._rows))

    def _get(self, name: str, items: list[Any]) -> Floats:
        return np.array(self.model.getAttr(name, items) if items else [], dtype=float)

    def _set(self, items: list[Any], chosen: Ints, **attributes: Floats) -> None:
        if len(chosen):
            for name, values in attributes.items():
                self.model.setAttr(name, [items[i] for i in chosen.tolist()], values.tolist())

    def _without(self, items: list[Any], removed: Ints) -> list[Any]:
        gone = set(removed.tolist())
        self.model.update()
        self.model.remove([items[i] for i in sorted(gone)])
        return [item for i, item in enumerate(items) if i not in gone]
