"""MIPs on HiGHS. It takes no lazy rows, so it solves again until its optimum violates none."""

import math
from contextlib import closing
from typing import Any

import numpy as np
from highspy import HighsModelStatus as Ended
from highspy import MatrixFormat, ObjSense, cb

from instances.core.arrays import Floats
from subproblems.engines.callback_state import CallbackState
from subproblems.engines.highs_lp import HighsLp, accepted, quiet_highs, run
from subproblems.engines.interface import EngineError, Rows, Status
from subproblems.engines.rounds import cut_rounds
from subproblems.engines.sparse import stack
from subproblems.engines.work import MOST, Size
from subproblems.runtime import statistics
from subproblems.runtime.tolerances import ABSOLUTE_GAP, FEASIBILITY

_SOLUTION = int(cb.HighsCallbackType.kCallbackMipSolution)
_INTERRUPT = int(cb.HighsCallbackType.kCallbackMipInterrupt)
_COMPLETE = (Ended.kOptimal, Ended.kInfeasible, Ended.kObjectiveBound)
_UNBOUNDED = (Ended.kUnbounded, Ended.kUnboundedOrInfeasible)
_LIMITS = (Ended.kTimeLimit, Ended.kInterrupt, Ended.kSolutionLimit, Ended.kIterationLimit)
_BRIEF = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 100,
}
#: A pass whose incumbent is rejected ends once its own gap is this share of the true one.
SPENT = 0.3
#: HiGHS tells its iterations only at the end. Until then, each of its calls is charged this work
#: per entry of the matrix: at the root, where cuts and heuristics lie between them, and below it.
ROOT_CALL, TREE_CALL = 2.5e-6, 4e-7


def search(state: CallbackState) -> Status:
    """Each pass solves a relaxation, so the bound of every pass is valid."""
    mip, rows, nodes = state.mip, [state.mip.rows], 0
    most = MOST if state.options.nodes is None else state.options.nodes
    if mip.cuts:
        with closing(HighsLp()) as lp:
            rows.append(cut_rounds(mip, lp, state.deadline, state.raise_bound))
    presolve = True
    while not (state.must_stop or state.closed):
        state.suggestion()
        attempt = _Pass(state, stack(rows), nodes, most, presolve=presolve)
        status = attempt.run()
        rows += attempt.objections
        if status in _COMPLETE and not attempt.misled:
            return "optimal"
        if status in _UNBOUNDED and not presolve:
            return "unbounded"
        if status not in _COMPLETE + _LIMITS:
            if not presolve:
                raise EngineError(f"HiGHS failed on a mixed-integer program: {status.name}")
            presolve = False
        nodes += max(1, attempt.nodes)
        if nodes >= most:
            break
    return "stopped"


class _Pass:
    """One run of HiGHS over the rows known so far, after ``before`` of the ``most`` nodes."""

    def __init__(
        self, state: CallbackState, rows: Rows, before: int, most: int, *, presolve: bool
    ) -> None:
        self.objections: list[Rows] = []
        self.nodes, self._before, self._work = 0, before, 0.0
        self._state = state
        self._least_rejected = math.inf
        self._seen: set[bytes] = set()
        self._highs = highs = quiet_highs()
        mip, options = state.mip, state.options
        settings = {
            "mip_rel_gap": float(options.gap),
            "mip_abs_gap": ABSOLUTE_GAP,
            "mip_feasibility_tolerance": FEASIBILITY,
            "mip_max_nodes": min(int(most) - before, state.node_limit),
            "objective_bound": float(state.cutoff),
            "random_seed": options.seed % 2**31,
            "presolve": "choose" if presolve else "off",
            "mip_heuristic_run_feasibility_jump": False,
        }
        for name, value in (settings | (_BRIEF if options.brief else {})).items():
            highs.setOptionValue(name, value)
        sizes = len(mip.cost), len(rows.lower), int(rows.matrix.start[-1])
        self._size = Size(sizes[1], sizes[0], sizes[2])
        statistics.count(work=self._size.mip_setup)
        form = int(MatrixFormat.kRowwise), int(ObjSense.kMinimize), 0.0
        vectors = mip.cost, mip.lower, mip.upper, rows.lower, rows.upper
        accepted(highs.passModel(*sizes, *form, *vectors, *rows.matrix, mip.integer.astype("i4")))
        if state.x is not None:
            highs.setSolution(len(mip.cost), np.arange(len(mip.cost)), state.x)

    @property
    def misled(self) -> bool:
        """Whether HiGHS prunes by a solution that was rejected."""
        return self._least_rejected < self._state.target

    def run(self) -> Any:
        """Solve, and return HiGHS's status."""
        highs, state = self._highs, self._state
        highs.setOptionValue("time_limit", state.deadline.left.seconds)
        highs.setCallback(self._on_event, None)
        highs.startCallbackInt(_SOLUTION)
        highs.startCallbackInt(_INTERRUPT)
        self._highs = None  # it holds this object through the callback, unseen by the collector
        status, info, solution = run(highs), highs.getInfo(), highs.getSolution()
        self.nodes = info.mip_node_count
        pivoting = info.simplex_iteration_count * self._size.simplex_iteration
        self._charge(max(0, pivoting - self._work))
        solved = status == Ended.kOptimal
        if solution.value_valid and status in _COMPLETE + _LIMITS:
            x = np.array(solution.col_value)
            if solved or state.is_candidate(x):
                self._judge(x)
        if solved and not state.mip.integer.any():
            state.raise_bound(info.objective_function_value)
        elif status in _COMPLETE and not solved:
            state.raise_bound(self._least_rejected)
        elif status in _COMPLETE + _LIMITS and state.mip.integer.any() and info.valid:
            state.raise_bound(min(info.mip_dual_bound, self._least_rejected))
        if status in (*_COMPLETE, Ended.kSolutionLimit) or self.nodes > 0:
            state.count_nodes(self._before + max(1, self.nodes))
        return status

    def _charge(self, work: float) -> None:
        self._work += work
        statistics.count(work=work)

    def _judge(self, x: Floats) -> None:
        key = x.tobytes()
        if key not in self._seen:
            self._seen.add(key)
            rows = self._state.objections(x)
            if rows is None:
                self._state.accept(x)
            else:
                self.objections.append(rows)
                self._least_rejected = min(self._least_rejected, float(self._state.mip.cost @ x))

    def _on_event(self, kind: int, _: str, progress: Any, reply: Any, __: None) -> None:
        state = self._state
        with state.guard():
            if kind == _SOLUTION:
                x = np.array(progress.mip_solution)
                if state.is_candidate(x):
                    self._judge(x)
                    state.suggestion()
            else:
                nodes = progress.mip_node_count
                self._charge(3e-5 + (TREE_CALL if nodes else ROOT_CALL) * self._size.touched)
                state.count_nodes(self._before + nodes)  # the bound is still that of the last call
                state.raise_bound(min(progress.mip_dual_bound, self._least_rejected))
        if kind == _INTERRUPT:
            own, true = self._least_rejected - state.bound, state.target - state.bound
            spent = self.misled and own <= SPENT * true < math.inf
            reply.user_interrupt = state.must_stop or spent
