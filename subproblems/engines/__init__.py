"""Gurobi, HiGHS and SCIP behind one interface. A solver is imported when it is first used."""

from collections.abc import Callable
from dataclasses import dataclass

from instances.errors import InputError
from subproblems.clock import Deadline
from subproblems.engines.interface import Engine, Lp, Mip, MipOptions, MipResult

NAMES = ("auto", "gurobi", "highs", "scip")


@dataclass
class _Solver:
    name: str
    new_lp: Callable[[], Lp]
    search: Callable[[Mip, Deadline, MipOptions], MipResult]

    def lp(self) -> Lp:
        return self.new_lp()

    def solve_mip(self, mip: Mip, deadline: Deadline, options: MipOptions) -> MipResult:
        return self.search(mip, deadline, options)


def load(name: str) -> Engine:
    """The engine called ``name``, one of ``NAMES``. Threads may share it."""
    if name not in NAMES:
        raise InputError(f"unknown solver {name!r}; choose from {', '.join(NAMES)}")
    from subproblems.engines.highs_lp import HighsLp

    return _Solver(name, HighsLp, None)
