"""MIPs on SCIP, with lazy rows and cuts in a constraint handler."""

import contextvars
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_HEURTIMING,
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    SCIP_STAGE,
    Conshdlr,
    Eventhdlr,
    Expr,
    ExprCons,
    Heur,
    Model,
)

from instances.core.arrays import Floats
from subproblems.engines.callback_state import CallbackState
from subproblems.engines.interface import EngineError, Rows, Status
from subproblems.engines.sparse import vectors
from subproblems.runtime.tolerances import ABSOLUTE_GAP, FEASIBILITY

#: Seconds between looks at the stop flag.
WATCH = 0.05
#: The work of SCIP's search for each unit of work on its LPs, and for each node.
WORK_PER_LP_WORK, WORK_PER_NODE = 1.6, 5e-4
#: After every handler of SCIP's own, so that only points which they accept arrive.
_LAST = -9_000_000
_SETTINGS = {
    "misc/catchctrlc": False,
    # SCIP may tighten this a thousandfold, and SoPlex complains aloud below 1e-10.
    "numerics/feastol": 2 * FEASIBILITY,
    "limits/absgap": ABSOLUTE_GAP,
    "separating/aggregation/maxroundsroot": 5,
    "separating/aggregation/freq": 0,
}
#: With cuts of our own, the linear programs are expensive: spend them on nodes.
_CUT_SETTINGS = {
    "branching/relpscost/maxreliable": 3.0,
    "branching/relpscost/inititer": 60,
    "branching/relpscost/sbiterofs": 20000,
    "separating/maxrounds": 2,
    "separating/gomory/freq": 0,
    "separating/poolfreq": 1,
    "presolving/maxrestarts": 0,
}
#: These reductions assume that SCIP sees every row.
_LAZY_SETTINGS = {
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
}
#: Not DUALBOUNDIMPROVED: it also fires, with a false bound, while SCIP clears an unfinished tree.
_EVENTS = (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODEFOCUSED, SCIP_EVENTTYPE.LPSOLVED)

Answer = dict[str, Any]


def search(state: CallbackState) -> Status:
    """Run one branch-and-cut tree."""
    tree = _Tree(state)
    try:
        return tree.solve() if tree.build() else "stopped"
    finally:
        tree.model.free()


class _Tree:
    """A SCIP model, and translations between it and arrays."""

    def __init__(self, state: CallbackState) -> None:
        self.state = state
        self.model: Any = Model()
        self.model.hideOutput()
        self.variables: list[Any] = []
        self._terms: list[Any] = []

    def build(self) -> bool:
        """Hand the MIP to SCIP; False if time ran out first."""
        model, state = self.model, self.state
        mip, options = state.mip, state.options
        state.charge_up_to(state.size.mip_setup)
        columns = (a.tolist() for a in (mip.cost, mip.lower, mip.upper, mip.integer))
        for i, (cost, lower, upper, integer) in enumerate(zip(*columns, strict=True)):
            kind = "C" if not integer else "B" if lower >= 0 and upper <= 1 else "I"
            self.variables.append(model.addVar("", kind, _side(lower), _side(upper), cost))
            if i % 1024 == 0 and state.must_stop:
                return False
        self._terms = [term for variable in self.variables for term in variable]
        for i, constraint in enumerate(self.constraints(mip.rows)):
            model.addCons(constraint)
            if i % 256 == 0 and state.must_stop:
                return False
        model.setParams(_SETTINGS)
        model.setParam("limits/gap", options.gap)
        model.setParam("limits/totalnodes", -1 if options.nodes is None else options.nodes)
        if options.on_root:  # unlike the total, this limit lets a root restart
            model.setParam("limits/nodes", state.node_limit)
        model.setParam("randomization/randomseedshift", options.seed % 2**30)
        self.follow_cutoff()
        if mip.priority is not None:
            for i in np.flatnonzero(mip.priority).tolist():
                model.chgVarBranchPriority(self.variables[i], int(mip.priority[i]))
        if mip.cuts:
            model.setHeuristics(SCIP_PARAMSETTING.OFF)  # blind to lazy rows, they rarely succeed
            model.setParams(_CUT_SETTINGS)
        if mip.lazy or mip.cuts:
            model.setParams(_LAZY_SETTINGS)
            model.includeConshdlr(
                _Rows(self),
                "lazy",
                "rows given on demand",
                sepapriority=1_000_000,
                enfopriority=_LAST,
                chckpriority=_LAST,
                sepafreq=1 if mip.cuts else -1,
                needscons=False,
            )
        model.includeEventhdlr(_Reports(self), "reports", "solutions and bounds")
        # This is also the only callback between SCIP's own rounds of cuts.
        if options.suggest or options.falling_cutoff or state.deadline.counts_work:
            timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP
            model.includeHeur(_Suggestions(self), "suggested", "", "y", timingmask=timing)
        if state.x is not None:
            model.addSol(self.solution(state.x))
        return True

    def solve(self) -> Status:
        """Search until SCIP is done or must stop."""
        model, state, status = self.model, self.state, "timelimit"
        with self._watched():
            # SCIP's clock runs on while the deadline's is paused, so its limit may come too soon.
            while status == "timelimit" and not state.must_stop:
                limit = model.getSolvingTime() + state.deadline.left.seconds
                model.setParam("limits/time", min(limit, model.infinity()))
                model.optimizeNogil()
                if (status := model.getStatus()) == "unknown" and not state.must_stop:
                    raise EngineError("SCIP failed on a mixed-integer program: it gave no status")
                self.charge()
                self.report_solution()
                self.report_bound()
        if status == "memlimit":
            raise MemoryError("SCIP reached its memory limit")
        if status in ("unbounded", "inforunbd"):
            return "unbounded"
        complete = status in ("optimal", "infeasible", "gaplimit")
        if complete or status.endswith("nodelimit"):
            state.count_nodes(self.nodes)
        return "optimal" if complete else "stopped"

    @property
    def nodes(self) -> int:
        """The nodes begun so far. A restart makes no new root."""
        return int(self.model.getNTotalNodes() - max(0, self.model.getNRuns() - 1))

    def charge(self) -> None:
        """Charge the work done so far."""
        model, state = self.model, self.state
        if model.getStage() in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED):
            iterations = model.getNLPIterations() + model.getNStrongbranchLPIterations()
            work = WORK_PER_LP_WORK * iterations * state.size.simplex_iteration
            state.charge_up_to(state.size.mip_setup + work + WORK_PER_NODE * self.nodes)

    def follow_cutoff(self) -> None:
        """Pass the caller's cutoff to SCIP."""
        if (cutoff := self.state.cutoff) < self.model.getObjlimit():
            self.model.setObjlimit(cutoff)

    def report_solution(self) -> None:
        """Record SCIP's best solution."""
        model, state = self.model, self.state
        if model.getNSols():
            best = model.getBestSol()
            if model.getSolObjVal(best) < state.target - ABSOLUTE_GAP:
                state.accept(self.values(best))

    def report_bound(self) -> None:
        """Record SCIP's bound; only at a node, or after the search."""
        model, state = self.model, self.state
        bound = model.getDualbound()
        if not model.isInfinity(-bound):
            state.raise_bound(math.inf if model.isInfinity(bound) else bound)

    def report_node(self) -> None:
        """A node begins, so the one before it is finished."""
        self.report_bound()
        if self.state.options.on_root:
            self.state.count_nodes(self.nodes - 1)

    def values(self, solution: Any = None) -> Floats:
        """A solution as an array; without one, the current node's."""
        value = self.model.getSolVal
        return np.array([value(solution, variable) for variable in self.variables])

    def solution(self, x: Floats, heuristic: Any = None) -> Any:
        """An array as a solution of the original model."""
        solution = self.model.createOrigSol(heuristic)
        for i in np.flatnonzero(x):
            solution[self.variables[i]] = x[i]
        return solution

    def constraints(self, rows: Rows) -> Iterator[Any]:
        """Rows as SCIP's constraints."""
        sides = zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)
        for (indices, values), (lower, upper) in zip(vectors(rows.matrix), sides, strict=True):
            if lower > -math.inf or upper < math.inf:
                terms = dict(zip(map(self._terms.__getitem__, indices), values, strict=True))
                yield ExprCons(Expr(terms), _side(lower), _side(upper))

    def answer(self, work: Callable[[], Any], otherwise: Any) -> Answer:
        """Run a callback. After an exception it answers ``otherwise``, and the search ends."""
        result = otherwise
        with self.state.guard():
            self.charge()
            result = work()
        with self.state.guard():
            # SCIP refuses an interrupt while it sets up a solve.
            if self.state.must_stop and self.model.getStage() != SCIP_STAGE.INITSOLVE:
                self.model.interruptSolve()
            # The watcher may have ended the time meanwhile, which must make no difference.
            if self.state.deadline.counts_work and self.state.deadline.passed:
                self.model.setParam("limits/time", 0.0)
        return {"result": result}

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """Interrupt from another thread, since SCIP can go long without a callback."""
        finished, state = threading.Event(), self.state

        def watch() -> None:
            with state.guard():
                while not finished.wait(WATCH):
                    if state.deadline.expired if state.deadline.counts_work else state.must_stop:
                        self.model.setParam("limits/time", 0.0)

        watcher = threading.Thread(target=contextvars.copy_context().run, args=[watch], daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()


class _Plugin:
    def __init__(self, tree: _Tree) -> None:
        self.tree = tree


class _Rows(_Plugin, Conshdlr):
    def conscheck(self, _: Any, solution: Any, *__: Any) -> Answer:  # type: ignore[override]
        return self.tree.answer(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, *_: Any) -> Answer:  # type: ignore[override]
        return self.tree.answer(self._enforce, SCIP_RESULT.CUTOFF)

    def consenfops(self, *_: Any) -> Answer:  # type: ignore[override]
        return self.tree.answer(self._enforce_without_lp, SCIP_RESULT.CUTOFF)

    def conssepalp(self, *_: Any) -> Answer:  # type: ignore[override]
        return self.tree.answer(self._separate, SCIP_RESULT.DIDNOTRUN)

    def conslock(self, _: Any, kind: Any, up: int, down: int) -> None:  # type: ignore[override]
        for variable in self.tree.variables:
            self.tree.model.addVarLocksType(variable, kind, up + down, up + down)

    def _check(self, solution: Any) -> Any:
        state, x = self.tree.state, self.tree.values(solution)
        feasible = state.is_candidate(x) and state.objections(x) is None
        return SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE

    def _enforce(self) -> Any:
        rows = self.tree.state.objections(self.tree.values())
        if rows is None:
            return SCIP_RESULT.FEASIBLE
        for constraint in self.tree.constraints(rows):
            self.tree.model.addCons(constraint)
        return SCIP_RESULT.CONSADDED

    def _enforce_without_lp(self) -> Any:
        if self.tree.state.is_candidate(self.tree.values()):
            return self._enforce()
        return SCIP_RESULT.SOLVELP

    def _separate(self) -> Any:
        tree, model = self.tree, self.tree.model
        tree.report_bound()
        rows = tree.state.cuts(tree.values()) if tree.state.mip.cuts else None
        if rows is None:
            return SCIP_RESULT.DIDNOTFIND
        empty = False
        for i, (indices, values) in enumerate(vectors(rows.matrix)):
            sides = _side(rows.lower[i]), _side(rows.upper[i])
            row = model.createEmptyRowUnspec("cut", *sides, local=False)
            model.cacheRowExtensions(row)
            for index, value in zip(indices, values, strict=True):
                model.addVarToRow(row, tree.variables[index], value)
            model.flushRowExtensions(row)
            empty |= model.addCut(row, forcecut=True)
            model.addPoolCut(row)
            model.releaseRow(row)
        return SCIP_RESULT.CUTOFF if empty else SCIP_RESULT.SEPARATED


class _Reports(_Plugin, Eventhdlr):
    def eventinitsol(self) -> None:
        for event in _EVENTS:
            self.tree.model.catchEvent(event, self)

    def eventexitsol(self) -> None:
        for event in _EVENTS:
            self.tree.model.dropEvent(event, self)

    def eventexec(self, event: Any) -> None:
        tree, kind = self.tree, event.getType()
        report = tree.report_node if kind == SCIP_EVENTTYPE.NODEFOCUSED else tree.report_bound
        tree.answer(tree.report_solution if kind == SCIP_EVENTTYPE.BESTSOLFOUND else report, None)


class _Suggestions(_Plugin, Heur):
    def heurexec(self, *_: Any) -> Answer:  # type: ignore[override]
        return self.tree.answer(self._suggest, SCIP_RESULT.DIDNOTRUN)

    def _suggest(self) -> Any:
        self.tree.follow_cutoff()
        x = self.tree.state.suggestion()
        if x is None:
            return SCIP_RESULT.DIDNOTRUN
        taken = self.tree.model.trySol(self.tree.solution(x, self), printreason=False)
        return SCIP_RESULT.FOUNDSOL if taken else SCIP_RESULT.DIDNOTFIND


def _side(value: float) -> float | None:
    return value if math.isfinite(value) else None
