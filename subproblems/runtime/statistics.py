"""Count what searches do: their work, nodes, iterations, columns, cuts and time by phase.

Counts go to the recorder and the search that are current in the caller's context, which tasks
inherit. Outside ``recording`` nothing is kept.

*Work* is deterministic time: an estimate of seconds from counted steps, the same in every run.
"""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from subproblems.runtime import clock

log = logging.getLogger("depotcut")

#: The search that is current until another is named.
NO_SEARCH = "other"
#: Of a run's solver failures, so many are logged as warnings, and the others as information.
LOUD_FAILURES = 3
#: The figures of a log line that are values of the objective.
_VALUES = ("value", "bound", "cutoff", "lp")


@dataclass
class Tally:
    """One search's counts. Those that do not apply to it stay absent."""

    counts: Counter[str] = field(default_factory=Counter)
    cuts: Counter[str] = field(default_factory=Counter)
    seconds_by_phase: Counter[str] = field(default_factory=Counter)
    #: The root's bound in the problem's units, and the reading of the clock when it was known.
    root: tuple[float, float] | None = None

    @property
    def work(self) -> float:
        """Tasks that report their work include what the solvers charged meanwhile."""
        return max(self.counts["work"], self.counts["reported_work"])


class Setback(NamedTuple):
    """Why a search ended early: ``memory`` or ``error``, and the cause in words."""

    kind: str
    cause: str


class Recorder:
    """The tallies of one run, or of one task that runs in another process."""

    def __init__(self, *, verbose: bool = False, remote: bool = False) -> None:
        self.verbose, self.started = verbose, clock.now()
        self.searches: dict[str, Tally] = {}
        self.work, self.nodes = 0.0, 0
        #: The solvers' failures after which a search went on.
        self.failures: list[str] = []
        #: What ended searches early.
        self.setbacks: list[Setback] = []
        #: By process, the peak memory of the other processes that have run tasks.
        self.worker_memory: dict[str, float] = {}
        self.worker_cpu_seconds = 0.0
        #: The solvers that have been called.
        self.solvers: set[str] = set()
        #: The searches that have read their parameters.
        self.tuned: set[str] = set()
        #: Whether the run has said that it goes on without its first choice of solver.
        self.fell_back = False
        #: In a remote task, the calls that only the run's own process can carry out.
        self.deferred: list[tuple[Callable[..., None], tuple, dict]] | None = [] if remote else None


class _Scope(NamedTuple):
    recorder: Recorder
    search: str = NO_SEARCH
    #: Turns the problem's values into the objective's.
    scale: float = 1.0
    #: Whether the problem is another than the run's own.
    auxiliary: bool = False

    @property
    def tally(self) -> Tally:
        searches = self.recorder.searches
        return searches.get(self.search) or searches.setdefault(self.search, Tally())


class _Stopwatch(threading.local):
    """Times blocks on each thread. A block's seconds exclude those of the blocks within it."""

    def __init__(self, read: Callable[[], float]) -> None:
        self._read, self._booked = read, 0.0

    @contextmanager
    def booking(self, account: Any, name: str) -> Iterator[None]:
        began = self._read() - self._booked
        try:
            yield
        finally:
            seconds = self._read() - self._booked - began
            self._booked += seconds
            with lock:
                account[name] += seconds


_scope: ContextVar[_Scope | None] = ContextVar("statistics", default=None)
_wall, _cpu = _Stopwatch(clock.now), _Stopwatch(time.thread_time)
#: Held while any tally changes.
lock = threading.RLock()


def _current() -> _Scope:
    return _scope.get() or _Scope(Recorder())


@contextmanager
def _within(scope: _Scope) -> Iterator[None]:
    token = _scope.set(scope)
    try:
        yield
    finally:
        _scope.reset(token)


def recorder() -> Recorder:
    """The current recorder."""
    return _current().recorder


def recording(into: Recorder) -> AbstractContextManager[None]:
    """Send the counts of this block, and of the tasks that it starts, to this recorder."""
    return _within(_Scope(into))


def scaled(scale: float, *, auxiliary: bool = True) -> AbstractContextManager[None]:
    """In this block, ``scale`` turns values into the objective's.

    An auxiliary problem, such as the run's with other weights, has no root bound to report.
    """
    return _within(_current()._replace(scale=scale, auxiliary=auxiliary))


@contextmanager
def search(name: str | None = None) -> Iterator[None]:
    """Credit this block's counts and CPU time to the named search, or else to the current one."""
    scope = _current()
    scope = scope._replace(search=name or scope.search)
    with _within(scope), _cpu.booking(scope.tally.counts, "cpu_seconds"):
        yield


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Credit the seconds of this block, or of each call of this function, to a phase."""
    with _wall.booking(_current().tally.seconds_by_phase, name):
        yield


def count(**amounts: float) -> None:
    """Add to the current search's ``work``, ``nodes``, ``iterations`` or ``columns``."""
    scope = _current()
    tally = scope.tally
    with lock:
        before = tally.work
        tally.counts.update(amounts)
        scope.recorder.work += tally.work - before
        scope.recorder.nodes += int(amounts.get("nodes", 0))


def count_cuts(family: str, number: int) -> None:
    """Add to the cuts that the current search has made."""
    with lock:
        _current().tally.cuts[family] += int(number)


def note_root(bound: float) -> None:
    """The current search has finished its root, with this bound. Only the first call counts."""
    scope = _current()
    if not (_defer(note_root, bound) or scope.auxiliary or scope.tally.root):
        scope.tally.root = float(bound), clock.now()


def note(event: str, **figures: float) -> None:
    """In a verbose run, log a line. ``value``, ``bound``, ``cutoff`` and ``lp`` are scaled."""
    scope = _current()
    if scope.recorder.verbose and not _defer(note, event, **figures):
        shown = (
            f"{name}={x * scope.scale + 0.0:.10g}" if name in _VALUES else f"{name}={x:.6g}"
            for name, x in figures.items()
            if math.isfinite(x)
        )
        seconds = clock.now() - scope.recorder.started
        log.info("%8.2f s  %s: %s %s", seconds, scope.search, event, " ".join(shown))


def note_failure(cause: str) -> None:
    """Count and log a solver's failure, after which the run goes on."""
    if _defer(note_failure, cause):
        return
    scope = _current()
    count(solver_failures=1)
    scope.recorder.failures.append(cause)
    level = logging.WARNING if len(scope.recorder.failures) <= LOUD_FAILURES else logging.INFO
    log.log(level, "depotcut: %s, in %s; the plan and the bound still hold", cause, scope.search)


def note_setback(error: Exception) -> None:
    """Record and log that the current search has ended for want of memory, or with its solver."""
    scope = _current()
    name = "the search" if scope.search == NO_SEARCH else f"the search {scope.search}"
    if isinstance(error, MemoryError):
        cause = f"{name} ran out of memory" + f": {error}" * bool(str(error))
        setback = Setback("memory", cause)
    else:
        count(solver_failures=1)
        setback = Setback("error", f"{name} ended because its solver failed: {error}")
    if setback not in scope.recorder.setbacks:
        log.warning("depotcut: %s", setback.cause)
    scope.recorder.setbacks.append(setback)


def note_fallback(cause: str) -> None:
    """Say, once in a run that has chosen Gurobi, that some of it goes to the other solvers."""
    run = recorder()
    with lock:
        if run.fell_back or not (_defer(note_fallback, cause) or "gurobi" in run.solvers):
            return
        run.fell_back = True
    if run.deferred is None:
        log.warning("depotcut: %s; going on with HiGHS and SCIP where Gurobi cannot run", cause)


def absorb(task: Recorder) -> None:
    """Take over the counts and the deferred calls of a task that ran in another process."""
    run = recorder()
    for name, theirs in task.searches.items():
        scope = _current() if name == NO_SEARCH else _current()._replace(search=name)
        with _within(scope), lock:
            count(**theirs.counts)
            scope.tally.cuts.update(theirs.cuts)
            scope.tally.seconds_by_phase.update(theirs.seconds_by_phase)
            run.worker_cpu_seconds += theirs.counts["cpu_seconds"]
    run.worker_memory |= task.worker_memory
    run.solvers |= task.solvers
    run.tuned |= task.tuned
    for function, args, named in task.deferred or ():
        function(*args, **named)


def _defer(function: Callable[..., None], *args: Any, **named: Any) -> bool:
    deferred = recorder().deferred
    if deferred is not None:
        deferred.append((function, args, named))
    return deferred is not None


def peak_memory_mb() -> float:
    """The most memory that this process has held."""
    try:
        with open("/proc/self/status") as status:  # getrusage would count a parent's peak too
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    except (OSError, StopIteration):
        import psutil

        memory = psutil.Process().memory_info()
    if hasattr(memory, "peak_wset"):
        return float(memory.peak_wset / 1e6)
    import resource
    import sys

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
