"""Run one method, or compare the bounds of several, on any model and within the limits."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Protocol

from decomposition.core.checkpoint import Checkpoint
from decomposition.core.failures import FAILED, Failures, show
from decomposition.core.ledger import AnyLedger, Progress
from decomposition.core.options import Options
from decomposition.core.outcome import MethodBound, Outcome, stopped_by
from decomposition.core.statistics import Recording, recorded
from decomposition.parallel.supervision import supervise
from decomposition.parallel.workers import backend_for
from subproblems.runtime import clock, compiled, statistics
from subproblems.runtime.deadline import Deadline

Announce = Callable[[], None] | None

#: The most of a comparison's budget that goes to the plan from which some methods start.
PLAN_SHARE = 0.15


class Model(Protocol):
    """An instance under a run's options. The methods with bodies are those of a simple model."""

    #: The names for ``solve``, and those for ``bound`` in the order of its table.
    methods: Sequence[str]
    bounds: Sequence[str]
    #: The bounds that ``all`` compares, in their running order, and those that need a plan.
    compared: Sequence[str]
    need_a_plan: Sequence[str] = ()

    def ledger(self, deadline: Deadline, **settings: Any) -> AnyLedger:
        """A new ledger. The settings are those of ``AnyLedger``."""

    def solve(self, ledger: Any, backend: Any) -> None:
        """Run the options' method until the ledger is done, or it can go no further."""

    def bound(self, ledger: Any, method: str, backend: Any) -> None:
        """Run one bounding method, or ``heuristic`` for a first plan."""

    def status(self, has_plan: bool) -> str | None:
        """``infeasible`` or ``unbounded``, if that is proven apart from any ledger."""

    def reason(self, status: str, interrupted: bool) -> str | None:
        """What to say of a run that ends with this status."""

    def warm_up(self, announce: Announce) -> Announce:
        """Compile kernels ahead of the search. Returns ``announce`` if it has not been called."""
        return announce

    def watching(
        self, has_plan: Callable[[], bool], stop: Callable[[], None]
    ) -> contextlib.AbstractContextManager[None]:
        """Look for a proof that there is no plan, beside the searches; ``stop`` them on one."""
        return contextlib.nullcontext()

    def conclude(self, ledger: Any, look_further: bool) -> bool:
        """Enter what was found beside the searches. Returns whether the user interrupted."""
        return False


class Run:
    """One call of ``solve`` or ``compare``. Time counts from ``started``, of ``clock.now``."""

    def __init__(
        self,
        model: Model,
        options: Options,
        *,
        started: float,
        on_progress: Callable[[Progress], None] | None = None,
        on_compile: Announce = None,
    ) -> None:
        self._model, self._options, self._started = model, options, started
        self._on_progress, self._on_compile = on_progress, on_compile
        self._interrupted = False
        self._failures: Failures

    def solve(self, start: Any = None) -> Outcome:
        """Run the options' method. ``start`` is a plan that has passed the checker."""
        model, options = self._model, self._options
        with recorded(options, self._started) as recording:
            self._failures = failures = Failures()
            if model.status(has_plan=False):
                return self._outcome(None, recording)
            with self._prepared() as backend:
                patient = start is not None or options.checkpoint is not None
                if (ledger := self._first_ledger(recording.deadline, patient)) is None:
                    return self._unstarted(recording)
                if start is not None:
                    ledger.resume(ledger.document(start), "start", "start")
                show(lambda: self._so_far(ledger))
                saving = self._saving(ledger)
                with failures.caught(), saving:
                    self._search(ledger, backend)
            outcome = self._outcome(ledger, recording)
            return failures.release(outcome, has_plan=outcome.plan is not None)

    def _search(self, ledger: AnyLedger, backend: Any) -> None:
        model, failures = self._model, self._failures
        watching = model.watching(lambda: ledger.plan is not None, ledger.deadline.stop)
        with failures.caught(), watching:
            self._supervise(self._options.method, ledger, model.solve, backend)
        with failures.caught():
            self._interrupted |= model.conclude(ledger, not (self._interrupted or failures.error))
        ledger.close()
        with failures.caught():
            ledger.require_consistent()
            ledger.polish()
        if failures.bound_in_doubt:
            ledger.withdraw_bound()

    def _first_ledger(self, deadline: Deadline, patient: bool) -> AnyLedger | None:
        """None if the run ends before the problem is built. A known plan is worth the wait."""
        if patient:
            return self._ledger(deadline)
        built: list[AnyLedger] = []
        self._interrupted = supervise(lambda: built.append(self._ledger(deadline)), deadline)
        return built[0] if built and not self._interrupted else None

    def _so_far(self, ledger: AnyLedger) -> Outcome:
        with ledger.held():
            ledger.require_consistent()
            return Outcome.of(ledger, self._options.solver, interrupted=False)

    def _unstarted(self, recording: Recording) -> Outcome:
        ending, cause = self._failures.ending("interrupt" if self._interrupted else "time-limit")
        outcome = Outcome("unknown", ending, clock.now() - self._started, self._options.solver)
        cause = cause or "the run ended while the problem was being built"
        return replace(outcome, reason=cause, statistics=recording.statistics())

    def compare(self) -> tuple[Outcome, list[MethodBound]]:
        """The best that the bounding methods found, and each one's own bound."""
        model, method = self._model, self._options.method
        names, found = model.compared if method == "all" else [method], dict[str, MethodBound]()
        with recorded(self._options, self._started) as recording:
            self._failures = failures = Failures()
            best = self._current = model.ledger(recording.deadline, started=self._started)
            show(lambda: (self._so_far(best), []))
            try:
                if not model.status(has_plan=False):
                    with self._prepared() as backend, failures.caught():
                        found |= ((own.method, own) for own in self._turns(best, names, backend))
            except KeyboardInterrupt:
                self._interrupted = True
            unwatched = best.deadline.reached == "work-limit"  # nothing ran beside the methods
            with failures.caught():
                self._interrupted |= model.conclude(best, unwatched and not self._interrupted)
                best.polish()
            if failures.bound_in_doubt:
                best.withdraw_bound()
                found.clear()
            outcome = self._outcome(best, recording)
        if outcome.status not in ("infeasible", "unbounded") and outcome.stopped_by not in FAILED:
            endings = [own.stopped_by for own in found.values()]
            limits = (end for end in (best.deadline.reached, *endings) if end and "limit" in end)
            ending = next(limits, outcome.stopped_by)
            outcome = replace(outcome, stopped_by="interrupt" if self._interrupted else ending)
        bounds = [
            found.get(name) or MethodBound(name, None, 0.0, outcome.stopped_by)
            for name in model.bounds
            if name in names
        ]
        return failures.release((outcome, bounds), has_plan=outcome.plan is not None)

    def _turns(self, best: AnyLedger, names: Sequence[str], backend: Any) -> Iterator[MethodBound]:
        """Give each method an equal part of the budget that is left when its turn comes."""
        model, deadline = self._model, best.deadline
        with model.watching(
            lambda: bool(best.plan or self._current.plan), lambda: self._current.deadline.stop()
        ):
            if set(names).intersection(model.need_a_plan):
                self._turn(best, "heuristic", PLAN_SHARE * deadline.remaining, backend)
            for turn, name in enumerate(names):
                ended = self._interrupted or self._failures.error or self._status(best)
                if ended or deadline.passed:
                    return
                yield self._turn(best, name, deadline.remaining / (len(names) - turn), backend)

    def _turn(self, best: AnyLedger, name: str, budget: float, backend: Any) -> MethodBound:
        """A method has a ledger of its own. Plans pass from one to the next; bounds never do."""
        began, failures = clock.now(), self._failures
        earlier = failures.count
        ledger = self._current = self._ledger(best.deadline.within(budget).detached())
        if best.design is not None:
            ledger.offer(best.design, "heuristic")
        self._supervise(name, ledger, self._model.bound, name, backend)
        ledger.close()
        with failures.caught():
            ledger.require_consistent()
        if ledger.design is not None:
            best.offer(ledger.design, name)
        best.raise_bound(ledger.bound, name)
        ending = "proof" if self._status(ledger) else stopped_by(ledger, self._interrupted)
        ending = failures.ending(ending, earlier)[0]
        return MethodBound(name, ledger.progress().bound, clock.now() - began, ending)

    @contextlib.contextmanager
    def _prepared(self) -> Iterator[Any]:
        """With the kernels compiled, and connected to any cluster. Gives the joblib backend."""
        announce = self._model.warm_up(self._on_compile)
        with backend_for(self._options.cluster) as backend, compiled.announcing(announce):
            yield backend

    def _ledger(self, deadline: Deadline) -> AnyLedger:
        return self._model.ledger(
            deadline, gap=self._options.gap, started=self._started, on_progress=self._on_progress
        )

    def _saving(self, ledger: AnyLedger) -> contextlib.AbstractContextManager[Any]:
        if self._options.checkpoint is None:
            return contextlib.nullcontext()
        ledger.checkpoint = checkpoint = Checkpoint(self._options.checkpoint, ledger)
        return checkpoint

    def _supervise(
        self, name: str, ledger: AnyLedger, method: Callable[..., None], *arguments: Any
    ) -> None:
        def search() -> None:
            scaled = statistics.scaled(ledger.scale, auxiliary=False)
            with scaled, statistics.search(name), self._failures.caught():
                method(ledger, *arguments)

        self._interrupted = supervise(search, ledger.deadline)

    def _status(self, ledger: AnyLedger | None) -> str | None:
        if self._failures.bound_in_doubt:
            return None
        if ledger is not None and ledger.infeasible:
            return "infeasible"
        return self._model.status(has_plan=ledger is not None and ledger.plan is not None)

    def _outcome(self, ledger: AnyLedger | None, recording: Recording) -> Outcome:
        solver, status = self._options.solver, self._status(ledger)
        if ledger is not None:
            ledger.close()
        if ledger is None or status == "infeasible":
            outcome = Outcome("infeasible", "proof", math.nan, solver)
        else:
            outcome = Outcome.of(ledger, solver, self._interrupted)
            outcome = replace(outcome, status=status, stopped_by="proof") if status else outcome
        ending, cause = self._failures.ending(outcome.stopped_by)
        hint = self._model.reason(outcome.status, self._interrupted)
        reason = "; ".join(filter(None, (cause, hint))) or None
        seconds, counts = clock.now() - self._started, recording.statistics(ledger)
        return replace(
            outcome, stopped_by=ending, reason=reason, seconds=seconds, statistics=counts
        )
