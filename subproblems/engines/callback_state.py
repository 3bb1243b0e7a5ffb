"""What a MIP search has established, kept in the same way for every solver."""

import math
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from instances.core.arrays import Floats
from subproblems.engines.interface import Mip, MipOptions, MipResult, Rows, Status
from subproblems.engines.sparse import activity
from subproblems.engines.work import MOST, Size
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import ABSOLUTE_GAP, CANDIDATE

#: A solver that returns one rejected point this often in a row cannot see the violation.
MOST_REPEATS = 50


class CallbackState:
    """Judges candidates, keeps the best solution and bound, counts, and holds callbacks' errors."""

    def __init__(self, mip: Mip, deadline: Deadline, options: MipOptions) -> None:
        self.mip = replace(mip, **self._watched(mip))
        self.deadline, self.options = deadline, replace(options, **self._watched(options))
        self.x: Floats | None = None
        self.value = math.inf
        self.bound = -math.inf
        self.size = Size.of(mip)
        self._work, self._nodes = 0.0, 0
        self._error: BaseException | None = None
        self._callers_error: BaseException | None = None
        self._rejected: Floats | None = None
        self._repeats = 0

    @property
    def must_stop(self) -> bool:
        """Whether the solver should be interrupted."""
        failed = self._error is not None or self._repeats > MOST_REPEATS
        return failed or self.bound >= self.cutoff or self.deadline.passed

    @property
    def cutoff(self) -> float:
        """The caller's present cutoff."""
        falling = self.options.falling_cutoff
        return min(self.options.cutoff, falling() if falling else math.inf)

    @property
    def target(self) -> float:
        """Only solutions below this are still wanted."""
        return min(self.value, self.cutoff)

    @property
    def closed(self) -> bool:
        """Whether the bound leaves nothing to look for."""
        slack = 0.0 if self.x is None else max(self.options.gap * abs(self.value), ABSOLUTE_GAP)
        return self.bound >= self.target - slack

    @property
    def node_limit(self) -> int:
        """The nodes left to a method's own tree."""
        return int(min(MOST, self.deadline.left.nodes if self.options.on_root else MOST))

    def charge_up_to(self, work: float) -> None:
        """The solver has done this much work in all."""
        if work > self._work:
            statistics.count(work=work - self._work)
            self._work = work

    def count_nodes(self, nodes: int) -> None:
        """The solver has finished so many nodes in all. They count in a method's own tree."""
        if self.options.on_root and nodes > self._nodes and self._error is None:
            before, self._nodes = self._nodes, nodes
            statistics.count(nodes=nodes - before)
            if not before and math.isfinite(self.bound):
                self.options.on_root(self.bound)
            statistics.note("node", nodes=nodes, bound=self.bound, value=self.value)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Hold an exception until ``result``, since none may pass through a solver."""
        try:
            yield
        except BaseException as error:
            self._error = self._error or error

    def take_own_error(self) -> BaseException | None:
        """Remove and return the held exception, unless it is the caller's own or an interrupt."""
        if self._callers_error or not isinstance(self._error, Exception):
            self._error = self._callers_error or self._error
            return None
        error, self._error = self._error, None
        return error

    def _watched(self, given: Mip | MipOptions) -> dict[str, Any]:
        """The caller's functions, whose exceptions must never be taken for a solver's."""

        def watched(function: Callable[..., Any]) -> Callable[..., Any]:
            def call(*args: Any) -> Any:
                try:
                    return function(*args)
                except BaseException as error:
                    if state := alive():
                        state._callers_error = state._callers_error or error
                    raise

            return call

        alive = weakref.ref(self)  # a cycle would delay freeing the model
        return {name: watched(value) for name, value in vars(given).items() if callable(value)}

    def is_candidate(self, x: Floats) -> bool:
        """Whether ``x`` satisfies all but the lazy rows."""
        if not np.isfinite(x).all():
            return False
        mip, level = self.mip, activity(self.mip.rows, x)
        beyond = np.maximum(mip.rows.lower - level, level - mip.rows.upper)
        return bool(
            (np.abs(x - np.round(x))[mip.integer] <= CANDIDATE).all()
            and (np.maximum(mip.lower - x, x - mip.upper) <= CANDIDATE * (1 + np.abs(x))).all()
            and (beyond <= CANDIDATE * (1 + np.abs(level))).all()
        )

    def objections(self, x: Floats) -> Rows | None:
        """The lazy rows that a candidate violates."""
        if (rows := self._separate(self.mip.lazy, x)) is None:
            return None
        again = self._rejected is not None and np.array_equal(x, self._rejected)
        self._rejected, self._repeats = x, self._repeats + 1 if again else 0
        return rows

    def cuts(self, x: Floats) -> Rows | None:
        """The cuts that a fractional point violates."""
        return self._separate(self.mip.cuts, x)

    def _separate(self, find: Callable[[Floats], Rows | None] | None, x: Floats) -> Rows | None:
        if find is None:
            return None
        statistics.count(work=self.size.callback)
        rows = find(x)
        return rows if rows is not None and len(rows.lower) else None

    def accept(self, x: Floats) -> None:
        """Record a solution that violates no lazy row, if it is the best."""
        value = float(self.mip.cost @ x)
        if value < self.target:
            self.x, self.value = x, value
            if self.options.on_solution:
                self.options.on_solution(x)

    def consider(self, x: Floats | None) -> Floats | None:
        """Record and return a point from outside the solver, if it is the best solution."""
        if x is None or not self.mip.cost @ x < self.target or not self.is_candidate(x):
            return None
        if self.objections(x) is not None:
            return None
        self.accept(x)
        return x

    def suggestion(self) -> Floats | None:
        """A new best solution from the caller, if there is one."""
        return self.consider(self.options.suggest()) if self.options.suggest else None

    def raise_bound(self, bound: float) -> None:
        """Record a solver's bound, which says nothing of what the solver was told to ignore."""
        bound = min(bound, self.target)
        if bound > self.bound and self._error is None:
            self.bound = bound
            if self.options.on_bound and math.isfinite(bound):
                self.options.on_bound(bound)

    def result(self, status: Status) -> MipResult:
        """The outcome. ``optimal`` says that the search was completed, with a solution or not."""
        if self._error is not None:
            raise self._error
        if status == "unbounded":
            return MipResult(status, self.value, -math.inf, self.x)
        if status != "stopped" or self.closed:
            status = "infeasible" if self.x is None else "optimal"
        if status == "infeasible":
            self.raise_bound(math.inf)
        if status != "stopped":
            self.count_nodes(1)  # presolving or the first LP may have done the root's job
        return MipResult(status, self.value, min(self.bound, self.value), self.x)
