"""What the methods ask of a solver, on NumPy arrays. Everything is minimised."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Flags, Floats, Ints
from instances.core.errors import InputError
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import FEASIBILITY

Status = Literal["optimal", "infeasible", "unbounded", "stopped"]


class Sparse(NamedTuple):
    """Sparse vectors: vector i has ``value`` at ``indices`` over ``start[i]:start[i + 1]``.

    No index occurs twice in one vector.
    """

    start: Ints
    indices: Ints
    value: Floats


class Rows(NamedTuple):
    """Constraints ``lower <= matrix @ x <= upper``; a missing side is infinite."""

    matrix: Sparse
    lower: Floats
    upper: Floats


class Basis(NamedTuple):
    """The simplex status of every column and row."""

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


class LpResult(NamedTuple):
    """The end of an LP solve.

    ``x`` and ``duals`` hold when the status is ``optimal``: reduced costs are
    ``cost - duals @ matrix``, so a binding lower side has a positive dual. After an iteration
    limit, ``value`` is the dual simplex's current objective: an estimate, and no bound.
    """

    status: Status
    value: float
    x: Floats
    duals: Floats
    iterations: int

    @classmethod
    def unsolved(cls, status: Status, estimate: float = -np.inf, iterations: int = 0) -> Self:
        """An end without a solution."""
        value = {"infeasible": np.inf, "unbounded": -np.inf}.get(status, estimate)
        return cls(status, value, np.zeros(0), np.zeros(0), iterations)

    @classmethod
    def without_columns(cls, lower: Floats, upper: Floats) -> Self:
        """The end of an LP that has only rows, with these sides, which some solvers refuse."""
        if (lower > FEASIBILITY).any() or (upper < -FEASIBILITY).any():
            return cls.unsolved("infeasible")
        return cls("optimal", 0.0, np.zeros(0), np.zeros(len(lower)), 0)


class Lp(Protocol):
    """A linear program that is changed in place and re-solved from its last basis."""

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse | None = None
    ) -> None:
        """Append columns, with their entries in the existing rows."""

    def add_rows(self, rows: Rows) -> None:
        """Append rows over the existing columns."""

    def delete_columns(self, columns: Ints) -> None:
        """Remove columns, given in rising order; the others keep their order."""

    def delete_rows(self, rows: Ints) -> None:
        """Remove rows, given in rising order; the others keep their order."""

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        """Change objective coefficients."""

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change columns' bounds."""

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        """Change rows' sides; both may be infinite."""

    def basis(self) -> Basis:
        """The basis of the last solve."""

    def set_basis(self, basis: Basis) -> None:
        """Start the next solve here. A basis that is singular or miscounted is only a hint."""

    def solve(
        self, deadline: Deadline, *, primal: bool = False, iterations: int | None = None
    ) -> LpResult:
        """Run the dual simplex, or the primal one, which suits newly added columns."""

    def close(self) -> None:
        """Free the solver's model."""


@dataclass(frozen=True)
class Mip:
    """A mixed-integer program.

    ``lazy`` is given every candidate solution, and returns rows that it violates, or None to
    accept it. ``cuts`` is given fractional points where the engine can, and returns rows that
    every accepted solution satisfies. Engines that can, branch first on the highest ``priority``.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    lazy: Callable[[Floats], Rows | None] | None = None
    cuts: Callable[[Floats], Rows | None] | None = None
    priority: Ints | None = None


@dataclass(frozen=True)
class MipOptions:
    """How to search. Only solutions below ``cutoff`` are wanted.

    ``on_solution`` sees each accepted solution, and ``on_bound`` each better valid bound.
    """

    start: Floats | None = None
    cutoff: float = float("inf")
    gap: float = 0.0
    nodes: int | None = None
    threads: int = 1
    seed: int = 0
    on_solution: Callable[[Floats], None] | None = None
    on_bound: Callable[[float], None] | None = None
    #: Given only for a method's own tree, whose nodes then count: sees the bound after the root.
    on_root: Callable[[float], None] | None = None
    #: Asked now and then for a solution found outside the search; None when there is no new one.
    suggest: Callable[[], Floats | None] | None = None
    #: Asked now and then for a lower cutoff; its answers never rise.
    falling_cutoff: Callable[[], float] | None = None
    #: One of many small searches from a good start: an engine may spare its expensive heuristics.
    brief: bool = False


class MipResult(NamedTuple):
    """The end of a MIP solve.

    ``bound`` is valid whatever the status, and at most the cutoff. ``infeasible`` says that no
    solution is below the cutoff. ``x`` is the best accepted solution, if any.
    """

    status: Status
    value: float
    bound: float
    x: Floats | None


class Engine(Protocol):
    """One solver, or the best available one for each kind of model."""

    name: str

    def lp(self) -> Lp:
        """A new, empty linear program, solved on one thread."""

    def solve_mip(self, mip: Mip, deadline: Deadline, options: MipOptions) -> MipResult:
        """Solve until the gap, the node limit or the deadline is reached."""


class EngineError(RuntimeError):
    """A solver refused a model or failed on it, even from scratch."""


class LicenceLost(EngineError):
    """A solver that had started can no longer use its licence."""


class LicenceRefused(InputError):
    """A solver did not start: its licence has expired, is broken, or has no token left."""


class tolerate_failure(suppress):
    """Go on after this block if a solver fails in it, and count and log that."""

    def __init__(self) -> None:
        super().__init__(EngineError)

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> bool:
        if isinstance(error, EngineError):
            statistics.note_failure(str(error))
        return isinstance(error, EngineError)
