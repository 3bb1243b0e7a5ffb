"""A library's failure leaves an engine as ``EngineError`` or ``MemoryError``, never as a proof."""

from dataclasses import replace

import gurobipy
import numpy as np
import pyscipopt
import pytest
from highspy import HighsModelStatus, HighsStatus

from subproblems import engines
from subproblems.engines import highs_lp, scip_lp, scip_mip
from subproblems.engines.environments import POOL
from subproblems.engines.interface import EngineError, Mip, MipOptions, Rows
from subproblems.engines.sparse import from_dense, single_row
from subproblems.runtime.deadline import Deadline

#: Four items, of which the first and the third are best: 10 + 7. The lazy row forbids that pair,
#: which leaves 10 + 4.
ROWS = Rows(from_dense(np.array([[5.0, 4, 3, 6]])), np.array([-np.inf]), np.array([9.0]))
PLAIN = Mip(-np.array([10.0, 4, 7, 3]), np.zeros(4), np.ones(4), np.ones(4, dtype=bool), ROWS)
PAIR = single_row(np.array([0, 2]), np.ones(2), 1.0)
LAZY = replace(PLAIN, lazy=lambda x: PAIR if x[0] + x[2] > 1.5 else None)

CLASSES = {
    "gurobi": [(gurobipy, "Model", gurobipy.Model)],
    "highs": [(highs_lp, "Highs", highs_lp.Highs)],
    "scip": [(scip_lp, "LP", pyscipopt.LP), (scip_mip, "Model", pyscipopt.Model)],
}
FAULTS = [
    ("gurobi", lambda: gurobipy.GurobiError(10014, "Numerical trouble"), EngineError),
    ("gurobi", lambda: gurobipy.GurobiError(10001, "Out of memory"), MemoryError),
    ("highs", lambda: ValueError("vector::_M_default_append"), EngineError),
    ("highs", lambda: MemoryError("std::bad_alloc"), MemoryError),
    ("scip", lambda: Exception("SCIP: error in LP solver!"), EngineError),
    ("scip", lambda: MemoryError("SCIP: insufficient memory error!"), MemoryError),
]
#: Those that free a model, and those of SCIP's hooks, whose errors SCIP turns into its own.
UNSEEN = {"catchEvent", "dropEvent", "addVarLocksType", "free", "dispose"}


def override(monkeypatch, solver, methods):
    """``methods`` gives the attributes of a subclass, for each class of the library."""
    for module, name, kind in CLASSES[solver]:
        monkeypatch.setattr(module, name, type(name, (kind,), methods(kind)))


def use_lp(engine):
    lp, first = engine.lp(), np.array([0])
    lp.add_columns(PLAIN.cost, PLAIN.lower, PLAIN.upper)
    lp.add_rows(ROWS)
    lp.solve(Deadline())
    lp.set_basis(lp.basis())
    lp.add_rows(PAIR)
    lp.delete_columns(np.array([3]))
    lp.delete_rows(first)
    lp.set_costs(first, np.array([-11.0]))
    lp.set_bounds(first, np.zeros(1), np.ones(1))
    lp.set_row_bounds(first, np.zeros(1), np.ones(1))
    return lp.solve(Deadline()).value + 1  # the first two items, one of them dearer by 1


def use_mip(engine):
    bounds = []
    try:
        return engine.solve_mip(LAZY, Deadline(), MipOptions(on_bound=bounds.append)).value
    finally:
        assert max(bounds, default=-14) <= -14 + 1e-6


@pytest.mark.parametrize("use", [use_lp, use_mip])
@pytest.mark.parametrize(("solver", "fault", "expected"), FAULTS)
def test_each_method_of_a_library_may_fail(monkeypatch, solver, fault, expected, use):
    called, broken = set(), set()

    def spied(kind, name):
        def method(self, *args, **named):
            called.add(name)
            if name in broken:
                raise fault()
            return getattr(kind, name)(self, *args, **named)

        return method

    def methods(kind):
        names = (name for name in dir(kind) if name[0].islower() and name not in UNSEEN)
        return {name: spied(kind, name) for name in names if callable(getattr(kind, name))}

    override(monkeypatch, solver, methods)
    with POOL.serving(1):
        engine = engines.load(solver)
        assert use(engine) == pytest.approx(-14)
        assert len(called) > 4
        for name in sorted(called):
            broken = {name}
            with pytest.raises(expected):
                use(engine)
    assert not POOL.open


@pytest.mark.parametrize("use", [use_lp, use_mip])
@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (HighsModelStatus.kMemoryLimit, MemoryError),
        (HighsModelStatus.kOptimal, EngineError),
        (HighsModelStatus.kInfeasible, EngineError),
    ],
)
def test_highs_is_not_believed_after_an_error(monkeypatch, status, expected, use):
    faults = {"run": lambda _: HighsStatus.kError, "getModelStatus": lambda _: status}
    override(monkeypatch, "highs", lambda _: faults)
    with pytest.raises(expected):
        use(engines.load("highs"))


@pytest.mark.parametrize(
    ("solver", "faults", "use", "expected"),
    [
        ("gurobi", {"Status": gurobipy.GRB.MEM_LIMIT}, use_lp, MemoryError),
        ("gurobi", {"Status": gurobipy.GRB.MEM_LIMIT}, use_mip, MemoryError),
        ("gurobi", {"Status": gurobipy.GRB.NUMERIC}, use_lp, EngineError),
        ("gurobi", {"Status": gurobipy.GRB.SUBOPTIMAL}, use_mip, EngineError),
        ("scip", {"getStatus": lambda _: "memlimit"}, use_mip, MemoryError),
        ("scip", {"getStatus": lambda _: "unknown"}, use_mip, EngineError),
    ],
)
def test_a_status_of_failure_is_raised(monkeypatch, solver, faults, use, expected):
    override(monkeypatch, solver, lambda _: faults)
    with pytest.raises(expected):
        use(engines.load(solver))


def test_an_lp_that_missed_a_change_gives_no_value(monkeypatch):
    override(monkeypatch, "highs", lambda _: {"addRows": lambda *_: HighsStatus.kError})
    lp = engines.load("highs").lp()
    lp.add_columns(PLAIN.cost, PLAIN.lower, PLAIN.upper)
    with pytest.raises(EngineError):
        lp.add_rows(ROWS)
    with pytest.raises(EngineError, match="unusable"):
        lp.solve(Deadline())


@pytest.mark.parametrize("solver", CLASSES)
def test_the_callers_own_error_is_no_failure_of_the_solver(solver):
    def fail(_):
        raise error

    error = RuntimeError("SCIP: out of memory")
    with pytest.raises(RuntimeError) as raised:
        engines.load(solver).solve_mip(PLAIN, Deadline(), MipOptions(on_solution=fail))
    assert raised.value is error
