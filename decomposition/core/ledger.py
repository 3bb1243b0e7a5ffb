"""The one owner of a run's incumbent, bound, deadline and history."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

from decomposition.core.goals import Aim, sense
from decomposition.parallel.scheduler import Saver
from instances.core.findings import Verdict
from subproblems.runtime import clock
from subproblems.runtime.deadline import Allowance, Deadline
from subproblems.runtime.tolerances import OPTIMAL_GAP, SEARCH_GAP, TIE

#: In scaled units, where good plans are worth thousands: the noise allowed around a value of 0.
NOISE = 1e-7


class BoundError(RuntimeError):
    """A bound passed the value of a checked plan: a fault in depotcut, which is never hidden."""


@dataclass(frozen=True)
class Progress:
    """The state of a run after an improvement, in the objective's own sense."""

    seconds: float
    value: float | None
    bound: float | None
    source: str

    @property
    def gap(self) -> float | None:
        """abs(value - bound) / abs(value); 0 when both are 0, None where there is none."""
        if self.value is None or self.bound is None:
            return None
        if self.value == self.bound:
            return 0.0
        return abs(self.value - self.bound) / abs(self.value) if self.value else None


class Scale(Protocol):
    """How a problem's values relate to the objective's."""

    @property
    def unit(self) -> float:
        """One unit of the problem is this much of the objective."""

    @property
    def step(self) -> float:
        """Every plan's value is a multiple of this; 0 when there is no such step."""

    @property
    def ceiling(self) -> float:
        """No plan's value is above this."""


def beyond_every_plan(problem: Scale) -> float:
    """A bound that reaches this proves that there is no plan, whatever its rounding."""
    return problem.ceiling * 1.001 + 1.0


class Instance(Protocol):
    """What identifies the data of a run."""

    @property
    def name(self) -> str:
        """Its name."""

    @property
    def tables(self) -> Mapping[str, Any]:
        """Its content, in the JSON layout."""


P = TypeVar("P", bound=Scale)
D = TypeVar("D")


class AnyLedger(ABC, Generic[P, D]):
    """Methods report plans and bounds here, from any thread, in the problem's scaled units.

    A *design* is a solution as the methods see it, and a *plan* the same in the user's terms.
    """

    def __init__(
        self,
        instance: Instance,
        problem: P,
        objective: str,
        deadline: Deadline,
        *,
        aim: Aim | None = None,
        gap: float = 0.0,
        started: float | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.instance, self.problem, self.objective = instance, problem, objective
        self.aim = aim or Aim({objective: 1.0})
        #: Sees every design that is offered, good or not.
        self.on_offer: Callable[[D], object] | None = None
        #: Sees every plan that is taken, with its verdict.
        self.on_plan: Callable[[Any, Verdict], object] | None = None
        self.deadline = deadline
        self.value = math.inf
        self.bound = -math.inf
        self.design: D | None = None
        self.plan: Any = None
        self.verdict: Verdict | None = None
        self.history: list[Progress] = []
        self.gap = gap
        #: Where the searches' open nodes are saved, if anywhere.
        self.checkpoint: Saver | None = None
        self._started = clock.now() if started is None else started
        self._sense = sense(objective)
        self._on_progress = on_progress
        self._lock = threading.RLock()
        self._closed = False
        self._contradiction: BoundError | None = None

    @property
    def seconds(self) -> float:
        """Time since the run began."""
        return clock.now() - self._started

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that there is no plan."""
        return self.bound == math.inf

    @property
    def proven(self) -> bool:
        """Whether the incumbent is proven optimal."""
        return self._within(OPTIMAL_GAP)

    @property
    def gap_reached(self) -> bool:
        """Whether the gap is as small as the caller asked for."""
        return self._within(max(self.gap, OPTIMAL_GAP))

    @property
    def settled(self) -> bool:
        """Whether the caller has the answer that it asked for."""
        return self.infeasible or self.gap_reached

    @property
    def done(self) -> bool:
        """Whether methods should return now."""
        return self.settled or self.deadline.passed

    @property
    def scale(self) -> float:
        """The factor that turns the problem's values into the objective's, in its own sense."""
        return self._sense * self.problem.unit

    @property
    def search_gap(self) -> float:
        """The gap to ask of a search, so that rounding cannot leave the caller's just unmet."""
        return max(self.gap * (1 - OPTIMAL_GAP), SEARCH_GAP)

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound reaches this holds nothing worth finding.

        Its bound still counts: a search that drops such parts reports at most the least of theirs.
        """
        if self.plan is None:
            return beyond_every_plan(self.problem)
        slack = self.search_gap * abs(self.value)
        return self.value - max(slack, self.problem.step * 0.99, self._noise / 2)

    @abstractmethod
    def estimate(self, design: D) -> float:
        """A design's value by the methods' own arithmetic, which spares the checker most."""

    @abstractmethod
    def judge(self, design: D) -> tuple[Any, Verdict]:
        """A design's plan, and what the checker says of it."""

    @abstractmethod
    def document(self, plan: Any) -> Any:
        """A plan in the JSON layout."""

    @abstractmethod
    def resume(self, document: Any, place: str, source: str) -> bool:
        """Offer a plan in the JSON layout, read at ``place``. Returns whether it is feasible."""

    def offer(self, design: D, source: str) -> bool:
        """Take a design that passes the checker and the limits and is better, or ties for less."""
        if self.on_offer:
            self.on_offer(design)
        room = -self._margin if self.objective == "cost" else self._margin
        if not self.estimate(design) <= self.value + room:
            return False
        return self._take(design, *self.judge(design), source)

    def _take(self, design: D | None, plan: Any, verdict: Verdict, source: str) -> bool:
        if not verdict.feasible or self.aim.broken(verdict.objectives):
            return False
        value = self.aim.value(verdict.objectives) / self.problem.unit
        with self._lock:
            better = value < self.value - self._margin
            cheaper = value <= self.value + self._margin and self._costs_less(verdict)
            if self._closed or not (better or cheaper):
                return False
            self.value, self.design, self.plan, self.verdict = value, design, plan, verdict
            self._settle(self.bound, source)
            if better:
                self._record(source)
        if self.on_plan:
            self.on_plan(plan, verdict)
        return True

    def _costs_less(self, verdict: Verdict) -> bool:
        if self.verdict is None or "cost" not in verdict.objectives:
            return False
        old, new = self.verdict.objectives["cost"], verdict.objectives["cost"]
        return new < old - TIE * abs(old)

    @property
    def _margin(self) -> float:
        return 0.0 if self.plan is None else TIE * abs(self.value)

    def raise_bound(self, bound: float, source: str) -> None:
        """Take a bound that holds for every plan; ``inf`` says that there is none."""
        bound = float(bound)
        if bound >= beyond_every_plan(self.problem):
            bound = math.inf
        elif self.problem.step and math.isfinite(bound):
            steps = bound / self.problem.step
            whole = math.ceil(steps - min(0.005, 1e-5 + 1e-8 * abs(steps)))
            bound = whole * self.problem.step
        with self._lock:
            if self._closed or not bound > self.bound:
                return
            before = self.bound
            self._settle(bound, source)
            if before < self.bound < math.inf:
                self._record(source)

    def close(self) -> None:
        """Refuse all later reports, so that the result can be read."""
        with self._lock:
            self._closed = True

    def polish(self) -> None:
        """Once the searches have ended, improve the plan in what they left to chance."""

    def require_consistent(self) -> None:
        """Raise any ``BoundError`` again, since a task's may never have been collected."""
        if self._contradiction:
            raise self._contradiction

    def held(self) -> AbstractContextManager[object]:
        """Within this block nothing is reported, so that a running ledger can be read."""
        return self._lock

    def withdraw_bound(self) -> None:
        """Close, and keep only the plans."""
        with self._lock:
            self._closed, self.bound = True, -math.inf
            self.history = [replace(step, bound=None) for step in self.history]
            if self.checkpoint:
                self.checkpoint.states = {}

    def progress(self, source: str = "") -> Progress:
        """The present value and bound, in the objective's own units and sense."""
        value, bound = (
            self.scale * x + 0.0 if math.isfinite(x) else None for x in (self.value, self.bound)
        )
        return Progress(self.seconds, value, bound, source)

    @property
    def _noise(self) -> float:
        """How far below the value a bound still counts as equal to it."""
        return min(NOISE, TIE * abs(self.value)) if self.value else NOISE

    def _within(self, gap: float) -> bool:
        return self.plan is not None and self.value - self.bound <= gap * abs(self.value)

    def _settle(self, bound: float, source: str) -> None:
        if self.plan is not None and bound > self.value + OPTIMAL_GAP * abs(self.value) + NOISE:
            unit = self.scale
            self._contradiction = BoundError(
                f"the bound {bound * unit} is beyond a checked plan of value {self.value * unit} "
                f"(found when {source} reported); this is a fault in depotcut"
            )
            raise self._contradiction
        self.bound = self.value if bound > self.value - self._noise else bound

    def _record(self, source: str) -> None:
        self.history.append(self.progress(source))
        if self._on_progress:
            self._on_progress(self.history[-1])


class UntilDone(Deadline):
    """The ledger's deadline, which also passes once the ledger needs nothing more."""

    def __init__(self, ledger: AnyLedger) -> None:
        vars(self).update(vars(ledger.deadline))
        self._ledger = ledger

    @property
    def left(self) -> Allowance:
        """No seconds are left once the ledger is settled."""
        left = super().left
        return left._replace(seconds=0.0) if self._ledger.settled else left
