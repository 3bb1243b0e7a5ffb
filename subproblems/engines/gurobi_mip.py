"""MIPs on Gurobi, with lazy rows and cuts in a callback."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from subproblems.engines.builder import matrix_of
from subproblems.engines.callback_state import CallbackState
from subproblems.engines.environments import POOL, Environment
from subproblems.engines.failures import explained
from subproblems.engines.gurobi_licence import start
from subproblems.engines.interface import EngineError, Rows, Status
from subproblems.engines.sparse import vectors
from subproblems.engines.work import MOST
from subproblems.runtime.cores import usable_cores
from subproblems.runtime.tolerances import ABSOLUTE_GAP, FEASIBILITY, OPTIMALITY

_COMPLETE = (GRB.OPTIMAL, GRB.INFEASIBLE, GRB.CUTOFF)
_LIMITS = (GRB.TIME_LIMIT, GRB.WORK_LIMIT, GRB.NODE_LIMIT, GRB.INTERRUPTED, GRB.MEM_LIMIT)
#: Our work for one of Gurobi's units.
WORK_PER_UNIT = 2.0


def search(state: CallbackState, *, share: bool = True) -> Status:
    """Run one branch-and-cut tree. ``share`` is as for ``Pool.holding``."""
    with POOL.holding(start, state.deadline, share=share) as environment:
        if environment is None:
            return "stopped"
        try:
            with POOL.searching(environment), gurobipy.Model(env=environment.handle) as model:
                return _Tree(state, model, environment).solve()
        except gurobipy.GurobiError as error:  # here, so that the pool hears of a lost licence
            raise explained("gurobi", error) from error


class _Tree:
    def __init__(self, state: CallbackState, model: Any, environment: Environment) -> None:
        self._state, self._model = state, model
        #: Around all that may run the caller's code, which may solve LPs or wait for others' LPs.
        self._lent = partial(POOL.lending, environment)
        #: The work before the present call of ``optimize``.
        self._work = state.size.mip_setup
        state.charge_up_to(self._work)
        mip, options = state.mip, state.options
        kinds = np.where(mip.integer, GRB.INTEGER, GRB.CONTINUOUS)
        # Given a start or a cutoff, Gurobi 14.0 can miss the optimum of an integer without a lower
        # bound. Its integers end here anyway.
        least = np.where(mip.integer, mip.lower.clip(-GRB.MAXINT), mip.lower)
        x = model.addMVar(len(mip.cost), least, mip.upper, mip.cost, kinds)
        self._variables = x.tolist()
        if not mip.integer.any():
            model.addVar(0, 0, 0, GRB.INTEGER)  # a linear program would get no callbacks
        matrix, (_, lower, upper) = matrix_of(mip.rows, len(mip.cost)), mip.rows
        for sense, side, chosen in (
            (GRB.EQUAL, lower, lower == upper),
            (GRB.GREATER_EQUAL, lower, (lower != upper) & np.isfinite(lower)),
            (GRB.LESS_EQUAL, upper, (lower != upper) & np.isfinite(upper)),
        ):
            if chosen.any():
                model.addMConstr(matrix[chosen], x, sense, side[chosen])
        if state.x is not None:
            x.Start = state.x
        if mip.priority is not None:
            x.BranchPriority = mip.priority
        settings = model.Params
        settings.Threads, settings.Seed = min(options.threads, usable_cores()), options.seed % 2**30
        settings.MIPGap, settings.MIPGapAbs = options.gap, ABSOLUTE_GAP
        settings.FeasibilityTol = settings.IntFeasTol = FEASIBILITY
        settings.OptimalityTol = OPTIMALITY
        settings.Cutoff = state.cutoff
        settings.NodeLimit = min(state.node_limit, MOST if options.nodes is None else options.nodes)
        settings.LazyConstraints = int(mip.lazy is not None)
        settings.PreCrush = int(mip.cuts is not None)

    def solve(self) -> Status:
        model, state = self._model, self._state
        while True:
            seconds, work, _ = state.deadline.left
            model.Params.TimeLimit, model.Params.WorkLimit = seconds, work / WORK_PER_UNIT
            model.optimize(self._on_event)
            self._work += WORK_PER_UNIT * model.Work
            state.charge_up_to(self._work)
            if model.Status == GRB.INF_OR_UNBD and model.Params.DualReductions:
                model.Params.DualReductions = 0
            # Gurobi's clock runs on while the deadline's is paused, so its limit may come too soon.
            elif model.Status != GRB.TIME_LIMIT or state.must_stop:
                break
        if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
            return "unbounded"
        if model.Status not in _COMPLETE + _LIMITS:
            raise EngineError(f"Gurobi failed on a mixed-integer program: status {model.Status}")
        status, nodes = model.Status, int(model.NodeCount)
        x = np.array(model.getAttr("X", self._variables)) if model.SolCount else None
        bound = getattr(model, "ObjBound", -math.inf)
        with self._lent():
            state.consider(x)
            if status in (GRB.INFEASIBLE, GRB.CUTOFF):
                state.raise_bound(math.inf)
            else:
                self._raise_bound(bound)
            if status in (*_COMPLETE, GRB.NODE_LIMIT):
                state.count_nodes(nodes)
        if status == GRB.MEM_LIMIT:
            raise MemoryError("Gurobi reached its memory limit")
        return "optimal" if status in _COMPLETE and self._agreed() else "stopped"

    def _agreed(self) -> bool:
        """Whether Gurobi's incumbent is no better than the best that was accepted."""
        value = self._model.ObjVal if self._model.SolCount else math.inf
        return bool(value + FEASIBILITY * (1 + abs(value)) >= self._state.target)

    def _on_event(self, model: Any, where: int) -> None:
        """Only the calls at candidates and nodes come at the same points of every run."""
        state = self._state
        with state.guard():
            if where in (GRB.Callback.MIPSOL, GRB.Callback.MIPNODE):
                state.charge_up_to(self._work + WORK_PER_UNIT * model.cbGet(GRB.Callback.WORK))
                (self._on_node if where == GRB.Callback.MIPNODE else self._on_candidate)(model)
            elif where == GRB.Callback.MIP and not state.deadline.counts_work:
                bound = model.cbGet(GRB.Callback.MIP_OBJBND)
                with self._lent():
                    self._raise_bound(bound)
            elif POOL.queue:
                with self._lent():
                    pass  # those who wait have their turn
        with state.guard():
            if state.must_stop:
                model.terminate()

    def _on_candidate(self, model: Any) -> None:
        x = np.array(model.cbGetSolution(self._variables))
        with self._lent():
            if (rows := self._state.objections(x)) is None:
                self._state.accept(x)
                return
        for constraint in self._constraints(rows):
            model.cbLazy(*constraint)

    def _on_node(self, model: Any) -> None:
        state, x = self._state, None
        bound = model.cbGet(GRB.Callback.MIPNODE_OBJBND)
        nodes = int(model.cbGet(GRB.Callback.MIPNODE_NODCNT))
        if state.mip.cuts and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
            x = np.array(model.cbGetNodeRel(self._variables))
        with self._lent():
            self._raise_bound(bound)
            state.count_nodes(nodes)
            suggested, rows = state.suggestion(), None if x is None else state.cuts(x)
        if suggested is not None:
            model.cbSetSolution(self._variables, suggested.tolist())
        for constraint in () if rows is None else self._constraints(rows):
            model.cbCut(*constraint)

    def _raise_bound(self, bound: float) -> None:
        if abs(bound) < GRB.INFINITY:
            self._state.raise_bound(bound)

    def _constraints(self, rows: Rows) -> Iterator[tuple[Any, str, float]]:
        for i, (indices, values) in enumerate(vectors(rows.matrix)):
            terms = gurobipy.LinExpr(values, [self._variables[index] for index in indices])
            if rows.lower[i] > -math.inf:
                yield terms, GRB.GREATER_EQUAL, rows.lower[i]
            if rows.upper[i] < math.inf:
                yield terms, GRB.LESS_EQUAL, rows.upper[i]
