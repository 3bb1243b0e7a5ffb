"""A race between searches for the same bound, in which the most promising one gets the workers.

Each search is judged by its own bound against its own counted work. Its gap is taken to go on
falling by the power of the work that it fell by over the last half of that work.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from decomposition.core.ledger import AnyLedger
from decomposition.core.options import Options
from decomposition.parallel.scheduler import SETBACKS, Activity, Team
from decomposition.parallel.workers import Workers
from decomposition.parameters import Parameters, parameter
from subproblems.runtime import statistics

#: With this share, a search also takes the workers that a more deserving one has no task for.
CONTENDER = 0.5


@dataclass(frozen=True)
class RaceParameters(Parameters):
    """Shares are relative to that of the most promising search."""

    trial: float = parameter(0.5, 0, 1e6, "A search has a full share for at least this much work.")
    trickle: float = parameter(0.05, 1e-3, 1, "The share of a search that is behind and stalled.")
    lookahead: float = parameter(3.0, 0, 100, "Gaps are foreseen so many times the work ahead.")
    indifference: float = parameter(
        0.01, 1e-6, 10, "A promise to close less than this part of the gap counts for little."
    )


class Bounding(Activity, Protocol):
    """An activity with a bound of its own."""

    @property
    def bound(self) -> float:
        """What it has proven by itself; -inf before its first bound."""


class Entry(NamedTuple):
    """A search that could suit. ``make`` is called only when it joins."""

    make: Callable[[], Bounding]
    #: It joins once the others have done this much work, or have nothing to do.
    after: float = 0.0
    #: Its trial lasts this much work, if that is more than the race's.
    trial: float = 0.0
    #: Its least share, if that is more than the trickle.
    least_share: float = 0.0


class _Mark(NamedTuple):
    work: float
    bound: float


class _Runner:
    """A search in the race, and its record."""

    def __init__(self, entry: Entry, on_work: Callable[["_Runner", float], None]) -> None:
        self.entry, self.search, self._on_work = entry, entry.make(), on_work
        self.name, self.weight = self.search.name, 1.0
        #: Its work in all, that of its last task, and that which the others owe it.
        self.work = self.last = self.credit = 0.0
        self.running = 0
        self._marks: deque[_Mark] = deque()

    @property
    def share(self) -> float:
        return self.weight * self.search.share

    @property
    def due(self) -> float:
        """Its credit halfway through one more task."""
        return self.credit - (self.running + 0.5) * self.last

    def start(self, workers: Workers) -> "Future[Any] | None":
        task = self.search.start(workers)
        self.running += task is not None
        return task

    def finish(self, task: "Future[Any]") -> float:
        self.running -= 1
        self.last = self.search.finish(task)
        self.work += self.last
        marks = self._marks
        if self.last > 0 and math.isfinite(bound := self.search.bound):
            marks.append(_Mark(self.work, bound))
        while len(marks) > 2 and marks[1].work <= self.work / 2:
            marks.popleft()
        self._on_work(self, self.last)
        return self.last

    def gap_after(self, more: float, cutoff: float) -> float | None:
        """The logarithm of its gap after so much more work; None until it has had two bounds."""
        if len(self._marks) < 2:
            return None
        then, now = self._marks[0], self._marks[-1]
        least = max(1e-9 * abs(cutoff), 1e-12)
        before, gap = (math.log(max(cutoff - mark.bound, least)) for mark in (then, now))
        power = max(before - gap, 0.0) / max(math.log(now.work / then.work), 1e-9)
        return gap - power * math.log1p(more / now.work)


class Race(Team):
    """Searches that share one claim on the workers by what they promise.

    No clock is read, so one worker under a work limit always takes the same course.
    """

    def __init__(self, entries: Iterable[Entry], ledger: AnyLedger, options: Options) -> None:
        self._waiting = sorted(entries, key=lambda entry: entry.after)
        self._ledger, self._parameters = ledger, RaceParameters.of(options.parameters)
        self._runners: list[_Runner] = []
        #: That of all its searches.
        self.work = 0.0

    @property
    def members(self) -> list[Activity]:
        return [runner.search for runner in self._runners]

    @property
    def share(self) -> float:
        """The leader keeps the share that it would have alone, and the others' come on top."""
        return sum(runner.share for runner in self._runners) or float(bool(self._waiting))

    def turns(self, spare: bool) -> Iterator[Activity]:
        while self._waiting and self._waiting[0].after <= self.work:
            self._admit()
        for runner in sorted(self._live, key=lambda runner: -runner.due):
            if spare != (runner.weight >= CONTENDER or runner.due >= 0):
                yield runner
        while self._waiting and not any(runner.running for runner in self._runners):
            if not spare and self._live:
                return
            yield from self._admit()

    def drop(self, activity: Activity) -> None:
        self._runners = [runner for runner in self._runners if runner is not activity]
        self._weigh(self._live)

    @property
    def _live(self) -> list[_Runner]:
        return [runner for runner in self._runners if runner.search.share > 0]

    def _admit(self) -> list[_Runner]:
        """The next search, unless it cannot be made."""
        try:
            self._runners.append(runner := _Runner(self._waiting.pop(0), self._account))
        except SETBACKS as error:
            statistics.note_setback(error)
            return []
        runner.credit = min(self.work, self._parameters.trial)  # a late one catches up first
        if self._ledger.checkpoint:
            self._ledger.checkpoint.resume([runner.search])
        return [runner]

    def _account(self, worked: _Runner, work: float) -> None:
        """Credit each search with its part of a task's work, and weigh them anew."""
        self.work += work
        if not (live := self._live):
            return
        total = sum(one.share for one in live)
        most = max(self._parameters.trial, *(2 * one.last for one in live))
        for one in live:
            credit = one.credit + work * (one.share / total - (one is worked))
            one.credit = min(max(credit, -most), most)  # no search saves up for a long burst
        self._weigh(live)
        if len(live) > 1:
            statistics.note("race", bound=worked.search.bound, work=worked.work, share=worked.share)

    def _weigh(self, live: list[_Runner]) -> None:
        """A search's promise is how far it would get beyond the best of their present bounds."""
        rules, cutoff = self._parameters, self._ledger.cutoff
        ahead = min(rules.lookahead * self.work, self._ledger.deadline.left.work)
        gaps = {one: gap for one in live if (gap := one.gap_after(0.0, cutoff)) is not None}
        best = min(gaps.values(), default=0.0)
        promises = {
            one: max(best - gap, 0.0) + rules.indifference
            for one in gaps
            if (gap := one.gap_after(ahead, cutoff)) is not None
        }
        for one in live:
            trial = max(rules.trial, one.entry.trial)
            if one.work <= trial or len(live) == 1:
                weight = 1.0
            elif one in promises:
                weight = (promises[one] / max(promises.values())) ** 2
            else:
                weight = math.sqrt(trial / one.work)
            one.weight = max(weight, rules.trickle, one.entry.least_share)
