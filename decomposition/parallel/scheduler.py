"""Share the workers between searches that run side by side and help each other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any, Protocol

from decomposition.parallel import tracing
from decomposition.parallel.workers import POLL, Workers
from subproblems.engines.interface import EngineError
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

#: Seconds for which the answers of stopped tasks are still collected.
LAST_CALL = 0.4
#: These end a search, and leave the others running.
SETBACKS = (MemoryError, EngineError)


class Activity(Protocol):
    """A search that advances by tasks."""

    @property
    def name(self) -> str:
        """What statistics and checkpoints call it."""

    @property
    def share(self) -> float:
        """Its present claim on the workers, relative to the others'; 0 when it has ended."""

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Submit its next task, if one is ready."""

    def finish(self, task: "Future[Any]") -> float:
        """Report a task's answer to the ledger, and return the work it took."""


class Team(ABC):
    """Activities that have one share between them, and settle their own turns."""

    @property
    @abstractmethod
    def share(self) -> float:
        """As an activity's."""

    @property
    @abstractmethod
    def members(self) -> list[Activity]:
        """Those that have been started, for checkpoints."""

    @abstractmethod
    def turns(self, spare: bool) -> Iterator[Activity]:
        """Those to offer a worker to, until one takes it. A ``spare`` one would else be idle."""

    @abstractmethod
    def drop(self, activity: Activity) -> None:
        """Forget one that has failed, with its running tasks."""


class _Alone(Team):
    def __init__(self, activity: Activity) -> None:
        self._members = [activity]

    @property
    def share(self) -> float:
        return sum(activity.share for activity in self._members)

    @property
    def members(self) -> list[Activity]:
        return self._members

    def drop(self, activity: Activity) -> None:
        self._members = []

    def turns(self, spare: bool) -> Iterator[Activity]:
        return iter(() if spare else self.members)


class Saver(Protocol):
    """Keeps the activities' states, to resume from."""

    states: Mapping[str, Any]

    def resume(self, activities: Sequence[object]) -> None:
        """Give them their saved states."""

    def collect(self, activities: Sequence[object], *, now: bool = False) -> None:
        """Take their states, if that is due."""


class Run(Protocol):
    """What the scheduler needs of a ledger."""

    deadline: Deadline
    checkpoint: Saver | None

    @property
    def done(self) -> bool:
        """Whether searches should return now."""


def run_side_by_side(
    activities: Sequence[Activity | Team], ledger: Run, workers: Workers, budget: float = math.inf
) -> None:
    """Give each free worker to the activity or team that has had least for its share.

    Work is counted, not timed, so one worker always takes the same course. No task starts once
    ``budget`` work is done. At a limit on work or nodes, running tasks end by themselves.
    """
    teams = [one if isinstance(one, Team) else _Alone(one) for one in activities]
    used = [0.0] * len(teams)
    last = [0.01] * len(teams)
    running: dict[Future[Any], tuple[int, Activity, float]] = {}
    charged: dict[Future[Any], float] = {}
    dropped: list[Activity] = []

    def members() -> list[Activity]:
        return [activity for team in teams for activity in team.members]

    @contextmanager
    def turn_of(i: int, activity: Activity) -> Iterator[None]:
        """A failure may leave a search half changed, so nothing more is asked of it."""
        with statistics.search(activity.name):
            try:
                yield
            except SETBACKS as error:
                statistics.note_setback(error)
                teams[i].drop(activity)
                dropped.append(activity)

    def start_one(spare: bool) -> bool:
        for i in sorted(range(len(teams)), key=used.__getitem__):
            if (share := teams[i].share) <= 0:
                continue
            for activity in teams[i].turns(spare):
                task = None
                with turn_of(i, activity):
                    task = activity.start(workers)
                if task is not None:
                    running[task] = i, activity, share
                    used[i] += last[i] / share
                    charged[task] = last[i]
                    return True
        return False

    def collect(seconds: float) -> None:
        nonlocal budget
        for task in wait(running, seconds, FIRST_COMPLETED).done:
            i, activity, share = running.pop(task)
            if any(activity is one for one in dropped):
                continue
            with turn_of(i, activity):
                last[i] = activity.finish(task)
                statistics.count(reported_work=last[i])
            used[i] += (last[i] - charged.pop(task)) / share
            budget -= last[i]

    tracing.barrier()
    checkpoint = ledger.checkpoint
    if checkpoint:
        checkpoint.resume(members())
    while not ledger.done:
        if checkpoint:
            checkpoint.collect(members())
        while budget > 0 and len(running) < workers.count and (start_one(False) or start_one(True)):
            pass
        if not running:
            break
        collect(POLL)
    while running and ledger.deadline.passed and not ledger.deadline.expired:
        collect(POLL)
    if ledger.deadline.expired:
        workers.stop()
        for _ in range(round(LAST_CALL / POLL)):
            if running:
                collect(POLL)
    tracing.barrier()
    if checkpoint:
        checkpoint.collect(members(), now=True)
