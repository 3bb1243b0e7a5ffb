"""Solve the cases outwards from the base, each from its neighbour's plan, in one time limit."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from decomposition import dispatch
from decomposition.core.failures import kept
from decomposition.core.goals import Aim, sense
from decomposition.core.ledger import BoundError, Progress
from decomposition.core.options import Options
from decomposition.parallel.scheduler import SETBACKS
from decomposition.parallel.supervision import supervise
from depotcut.centres import centre_figures
from depotcut.result import Result, fields_of
from depotcut.sweeps.grid import Case
from instances.core.arrays import Floats
from instances.core.errors import InputError
from instances.models.any_model import check_plan
from instances.models.network.directions import cleaner_directions
from instances.models.network.network import Network
from subproblems.runtime import clock
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import OPTIMAL_GAP, TIE

#: The most of a point's time that mending its neighbour's plan may take.
MENDING_SHARE = 0.25
#: The first search also loads kernels and solvers, so it may take this many seconds more.
START_UP = 3.0
#: A search begins again only if it can have this many times the seconds that it had.
RETRY_GAIN = 1.2


@dataclass(eq=False)
class Slot:
    """A case, and what is known about it. The base is number 0 unless it is on the grid."""

    number: int
    case: Case
    result: Result
    #: ``cold``, ``given``, ``neighbour`` or ``repaired``; None until it has had a run.
    start: str | None = None
    start_from: int | None = None
    plan_from: int | None = None
    #: For a program, the variables of its best solution.
    solution: Floats | None = None
    #: Why its search could not run. That stays worth saying when it gets a neighbour's plan.
    refusal: str | None = None


class Course:
    """``how`` has the further arguments of every solve."""

    def __init__(
        self, slots: Sequence[Slot], deadline: Deadline, on_slot: Callable[[Slot], None], **how: Any
    ) -> None:
        self._slots, self._deadline, self._on_slot, self._how = slots, deadline, on_slot, how

    def run(self, origin: Slot, start: Any, interrupted: Callable[[], bool]) -> None:
        """Each case gets an even share of the time left; what remains goes to the unproven ones.

        ``start`` is a plan for ``origin``. An interrupt is raised once its run has been kept.
        """
        first = origin.case.place or (0,) * len(self._slots[-1].case.place or ())
        order = sorted(self._slots, key=lambda slot: _distance(first, slot.case.place or first))
        extra, late = min(START_UP, self._deadline.remaining / 3), 0.0
        for attempt in (self._first_run, self._second_run):
            for done, slot in enumerate(order):
                if self._deadline.passed:
                    return
                share = (self._deadline.remaining - extra) / (len(order) - done) + extra
                # Runs end a little late, and that must not use up the last points' time.
                seconds, began = max(share - late, share / 2), clock.now()
                stop = attempt(slot, Deadline(seconds), start if slot is origin else None)
                late, extra = (late + max(0.0, clock.now() - began - seconds)) / 2, 0.0
                self._on_slot(slot)
                if stop or interrupted():
                    raise KeyboardInterrupt
                self._pass_on(slot)
            order = [slot for slot in order if slot.result.stopped_by == "time-limit"]

    def _first_run(self, slot: Slot, deadline: Deadline, given: Any) -> bool:
        """Returns whether it was interrupted."""
        from decomposition.milp.adapting import Refit

        case, sources = slot.case, self._sources(slot)
        start, source, plan = "cold", sources[0] if sources else None, None
        best = slot.result
        for other in [None] * (given is not None) + sources:
            found = judged(case, given if other is None else other.result.plan)
            if found is not None and beats(found, best):
                best, source, plan = found, other, found.plan
                start = "given" if other is None else "neighbour"
        if isinstance(case.instance, Network):
            if plan is None and source is not None:
                plan = self._mended(case.instance, case, source.result.plan, deadline)
                start = "cold" if plan is None else "repaired"
            self._solve(slot, deadline, start=plan)
        else:
            refit = Refit(source.solution if source else None, plan)
            self._solve(slot, deadline, method=refit.run)
            slot.solution = refit.solution
            start = "repaired" if plan is None and refit.fitted else start
        if beats(best, slot.result) and slot.result.status != "optimal":
            slot.result = joined(slot.result, best)
        slot.start, slot.start_from = start, source.number if source and start != "cold" else None
        return slot.result.stopped_by == "interrupt"

    def _second_run(self, slot: Slot, deadline: Deadline, _: Any) -> bool:
        from decomposition.milp.adapting import Refit

        known = slot.result
        if known.stopped_by != "time-limit":
            return False
        repeats = known.options.checkpoint is None and known.plan is not None
        if repeats and deadline.remaining < RETRY_GAIN * known.seconds:
            return False
        how: dict[str, Any] = {"start": known.plan}
        if not isinstance(slot.case.instance, Network):
            how = {"method": Refit(slot.solution, known.plan).run}
        try:
            found = self._run(slot, deadline, **how)
        except (InputError, MemoryError):
            return False
        slot.result = joined(found, known)
        slot.plan_from = None if beats(found, known) else slot.plan_from
        return found.stopped_by == "interrupt"

    def _solve(self, slot: Slot, deadline: Deadline, **how: Any) -> None:
        """What the first run refuses is the sweep's fault; later, it is only that point's."""
        try:
            slot.result = self._run(slot, deadline, **how)
        except (InputError, MemoryError) as error:
            if all(other.start is None or other is slot for other in self._slots):
                raise
            if kept(error) is None:
                slot.refusal = f"no search ran: {str(error) or 'out of memory'}"
                ending = "memory" if isinstance(error, MemoryError) else "converged"
                slot.result = unsolved(slot.case, ending, slot.refusal)

    def _run(self, slot: Slot, deadline: Deadline, **how: Any) -> Result:
        instance, options = slot.case.instance, _own_options(slot, deadline)
        try:
            outcome = dispatch.solve(instance, options, started=clock.now(), **how, **self._how)
        except Exception as error:
            if (outcome := kept(error)) is not None:
                found = Result.of(instance, options, outcome)
                slot.result = _after_failure(slot.result, found, error)
                slot.start = slot.start or "cold"
            raise
        return Result.of(instance, options, outcome)

    def _mended(self, network: Network, case: Case, plan: Any, deadline: Deadline) -> Any:
        from decomposition.network.adapting import mended

        short, found = Deadline(MENDING_SHARE * deadline.remaining), []
        with contextlib.suppress(*SETBACKS):  # the point then starts cold
            if supervise(lambda: found.append(mended(network, plan, case.options, short)), short):
                raise KeyboardInterrupt
        return found[0] if found and found[0] and judged(case, found[0]) else None

    def _neighbours(self, slot: Slot) -> list[Slot]:
        """The cases one step away that have had a run. A base off the grid is next to all."""
        here = slot.case.place
        near = [
            other
            for other in self._slots
            if other is not slot and other.start is not None
            if here is None or _distance(here, other.case.place or here) <= 1
        ]
        return sorted(near, key=lambda other: other.case.place is None)

    def _sources(self, slot: Slot) -> list[Slot]:
        """The neighbours that have a plan, or else the nearest case that has."""
        if near := [other for other in self._neighbours(slot) if other.result.plan is not None]:
            return near
        here = slot.case.place or ()
        planned = [other for other in self._slots if other.result.plan is not None]
        return sorted(planned, key=lambda other: _distance(here, other.case.place or here))[:1]

    def _pass_on(self, slot: Slot) -> None:
        """Offer a plan to unproven neighbours, and on to theirs for as long as it is better."""
        waiting = [slot] if slot.result.plan is not None else []
        while waiting:
            giver = waiting.pop()
            for other in self._neighbours(giver):
                if other.result.status == "optimal":
                    continue
                found = judged(other.case, giver.result.plan)
                if found is not None and beats(found, other.result):
                    other.result, other.plan_from = joined(other.result, found), slot.number
                    other.solution = giver.solution
                    waiting.append(other)


def _after_failure(known: Result, found: Result, error: Exception) -> Result:
    """What a failed run left, with an earlier plan and bound where those are better."""
    known = replace(known, bound=None) if isinstance(error, BoundError) else known
    return replace(joined(found, known), stopped_by=found.stopped_by, reason=found.reason)


def _own_options(slot: Slot, deadline: Deadline) -> Options:
    options = slot.case.options
    folder = options.checkpoint and os.path.join(options.checkpoint, _folder_name(slot.case))
    return replace(options, time_limit=max(deadline.remaining, 1e-3), checkpoint=folder)


def _folder_name(case: Case) -> str:
    """It goes by the data and the aim, so that a sweep with other values finds the same points."""
    aim = Aim.of(case.options)
    text = json.dumps([case.instance.tables, aim.weights, aim.most], sort_keys=True)
    return f"point-{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _distance(first: Sequence[int], second: Sequence[int]) -> int:
    return sum(abs(a - b) for a, b in zip(first, second, strict=True))


def judged(case: Case, plan: Any) -> Result | None:
    """A result without a bound, if the plan passes the case's checker and limits."""
    verdict, aim, options = check_plan(case.instance, plan), Aim.of(case.options), case.options
    if not verdict.feasible or aim.broken(verdict.objectives):
        return None
    if isinstance(case.instance, Network):
        plan, verdict = cleaner_directions(case.instance, plan, verdict)
    return replace(
        unsolved(case, "converged"),
        status="feasible",
        value=sense(options.objective) * aim.value(verdict.objectives) + 0.0,
        plan=plan,
        objectives=verdict.objectives,
        breakdown=verdict.breakdown,
        centres=tuple(map(centre_figures, verdict.centres)),
    )


def unsolved(case: Case, stopped_by: str, reason: str | None = None) -> Result:
    """The result of a case that has had no run."""
    name, options = case.instance.name, case.options
    return Result(name, "unknown", stopped_by, 0.0, options, reason=reason, network=case.instance)


def beats(found: Result, known: Result) -> bool:
    """Whether the first has a plan that is better than the second's, for one case."""
    if found.value is None or known.value is None:
        return found.value is not None
    return sense(known.objective) * (known.value - found.value) > TIE * abs(known.value)


def joined(known: Result, found: Result) -> Result:
    """The better plan and the better bound of two results for one case."""
    best, way = found if beats(found, known) else known, sense(known.objective)
    if "infeasible" in (known.status, found.status):
        if best.plan is not None:
            raise BoundError("a case that was proven infeasible has a checked plan")
        return found if found.status == "infeasible" else known
    bounds = [way * result.bound for result in (known, found) if result.bound is not None]
    value, bound = best.value, way * max(bounds) + 0.0 if bounds else None
    if value is not None and bound is not None and way * (bound - value) > 0:
        if abs(bound - value) > OPTIMAL_GAP * max(abs(value), 1.0):
            raise BoundError(f"the bound {bound} is beyond a checked plan of value {value}")
        bound = value
    gap = Progress(0.0, value, bound, "").gap
    result = replace(known, bound=bound, gap=gap, seconds=known.seconds + found.seconds)
    if best is found:
        fields = "status", "value", "plan", "objectives", "breakdown", "centres", "reason"
        result = replace(result, **fields_of(found, *fields))
    if gap is not None and gap <= OPTIMAL_GAP:
        return replace(result, status="optimal", stopped_by="proof")
    return replace(result, stopped_by="gap") if gap and gap <= known.options.gap else result
