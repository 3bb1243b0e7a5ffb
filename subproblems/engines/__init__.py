"""Gurobi, HiGHS and SCIP behind one interface. A solver is imported when it is first used."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.core.errors import InputError
from subproblems.engines.callback_state import CallbackState
from subproblems.engines.environments import POOL
from subproblems.engines.failures import ALTERNATIVE, explained
from subproblems.engines.interface import (
    Engine,
    LicenceLost,
    LicenceRefused,
    Lp,
    Mip,
    MipOptions,
    MipResult,
    Status,
)
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

NAMES = ("auto", "gurobi", "highs", "scip")


def load(name: str) -> Engine:
    """The engine called ``name``, one of ``NAMES``. Threads may share it."""
    if name not in NAMES:
        raise InputError(f"unknown solver {name!r}; choose from {', '.join(NAMES)}")
    if name == "auto":
        from subproblems.engines.gurobi_licence import licence

        full, refusal = licence()
        if refusal:  # it may be a worker's alone
            statistics.note_fallback(refusal)
        return _GurobiFirst() if full else _OPEN
    if name == "gurobi" and not POOL.open:  # a bad licence is reported at once
        from subproblems.engines.gurobi_licence import start

        try:
            with POOL.holding(start, Deadline(), share=True):
                pass
        except LicenceRefused as error:
            raise LicenceRefused(f"{error}; {ALTERNATIVE}") from None
    return _Solvers(name, linear=name, plain=name, lazy=name)


@dataclass
class _Solvers:
    """The solver for linear programs, for plain MIPs, and for MIPs with lazy rows or cuts."""

    name: str
    linear: str
    plain: str
    lazy: str

    def lp(self, *arguments: Any) -> Lp:
        lp: Lp = getattr(_module(self.linear, "lp"), f"{self.linear.title()}Lp")(*arguments)
        return lp

    def solve_mip(self, mip: Mip, deadline: Deadline, options: MipOptions) -> MipResult:
        state = CallbackState(mip, deadline, options)
        if not len(mip.cost):
            state.consider(np.zeros(0))
            state.raise_bound(np.inf)
            return state.result("optimal")
        state.consider(options.start)
        return state.result("stopped" if deadline.passed else self.search(state))

    def search(self, state: CallbackState, **settings: Any) -> Status:
        solver = self.lazy if state.mip.lazy or state.mip.cuts else self.plain
        status: Status = "stopped"
        with state.guard():
            status = _module(solver, "mip").search(state, **settings)
        if (error := state.take_own_error()) is not None:
            raise explained(solver, error)
        return status


_OPEN = _Solvers("highs+scip", linear="highs", plain="highs", lazy="scip")


class _GurobiFirst(_Solvers):
    """``auto`` under a full licence: what gets no token goes to HiGHS and SCIP."""

    def __init__(self) -> None:
        super().__init__("gurobi", linear="gurobi", plain="gurobi", lazy="gurobi")

    def lp(self, *_: Any) -> Lp:
        return super().lp(lambda refusal: _substitute(refusal).lp())

    def search(self, state: CallbackState, **_: Any) -> Status:
        try:
            return super().search(state, share=False)
        except (LicenceRefused, LicenceLost) as refusal:
            return _substitute(refusal).search(state)


def _substitute(refusal: Exception) -> _Solvers:
    statistics.note_fallback(str(refusal))
    return _OPEN


def _module(solver: str, kind: str) -> Any:
    statistics.recorder().solvers.add(solver)
    try:
        return importlib.import_module(f"{__name__}.{solver}_{kind}")
    except (ImportError, OSError) as error:
        raise explained(solver, error) from error
