"""A worker's side of a run: what it keeps between tasks, and how it ends them on time."""

import functools
import hashlib
import os
import pickle
import platform
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from subproblems.engines.environments import POOL
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Allowance, Deadline
from subproblems.runtime.statistics import Recorder

T = TypeVar("T")

#: A remote worker keeps the problems of this many runs, and remembers this many that have ended.
MOST_RUNS, MOST_ENDED = 4, 100
#: Seconds for which an idle worker keeps a licence token, since it may never hear of a run's end.
LINGER = 2.0


@dataclass
class Context:
    """What a task finds on its worker. ``cache`` outlives the task, but may be lost at any time."""

    problem: Any
    deadline: Deadline
    cache: dict[str, Any] = field(default_factory=dict)


class Terms(NamedTuple):
    """What a task in another process is told of its run."""

    left: Allowance
    verbose: bool

    @staticmethod
    def of(deadline: Deadline) -> "Terms":
        """Those of the current run."""
        return Terms(deadline.left, statistics.recorder().verbose)


def run_away(
    context: Context, terms: Terms, task: Callable[..., T], args: tuple[Any, ...]
) -> tuple[T, Recorder]:
    """Run a task far from the owner of its run: keep its counts, and raise its kernels' flag."""
    recorder, ended = Recorder(verbose=terms.verbose, remote=True), threading.Event()

    def watch() -> None:
        while not deadline.expired:
            if ended.wait(min(deadline.left.seconds + 0.001, 60.0)):
                return
        deadline.stop()

    with statistics.recording(recorder), statistics.search(), POOL.serving(1, LINGER):
        deadline = Deadline(*terms.left)
        deadline.flag, context.deadline = context.deadline.flag, deadline
        threading.Thread(target=watch, daemon=True).start()
        try:
            answer = task(context, *args)
        finally:
            ended.set()
    recorder.worker_memory[f"{platform.node()} {os.getpid()}"] = statistics.peak_memory_mb()
    return answer, recorder


def counted_here(answer: T, recorder: Recorder) -> T:
    """The answer from ``run_away``, whose counts join those of the current run."""
    statistics.absorb(recorder)
    return answer


@functools.cache
def code_digest() -> str:
    """Equal on two machines only if a task means the same on both."""
    root, digest = Path(__file__).resolve().parents[2], hashlib.sha256()
    for package in ("decomposition", "subproblems"):
        for source in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@dataclass
class _Run:
    """One problem, and a context for each task that has run on it at the same time."""

    problem: Any
    idle: list[Context] = field(default_factory=list)
    deadlines: set[Deadline] = field(default_factory=set)


_runs: dict[str, _Run] = {}
_ended: deque[str] = deque(maxlen=MOST_ENDED)
_lock = threading.Lock()


def serve(key: str, digest: str, problem: bytes | None, call: bytes, terms: Terms) -> bytes | None:
    """The pickled answer to a pickled task; None if this worker must first be sent the problem."""
    deadline = Deadline()  # for its flag, which ``forget`` raises
    if digest != code_digest():
        raise RuntimeError("a worker has another version of depotcut")
    with _lock:
        if (run := _runs.pop(key, None)) is None:
            if problem is None or key in _ended:
                return None
            run = _Run(pickle.loads(problem))
        _runs[key] = run  # the most recently used comes last
        if len(_runs) > MOST_RUNS:
            del _runs[next(iter(_runs))]
        context = run.idle.pop() if run.idle else Context(run.problem, deadline)
        context.deadline = deadline
        run.deadlines.add(deadline)
    try:
        answer = pickle.dumps(
            run_away(context, terms, *pickle.loads(call)), pickle.HIGHEST_PROTOCOL
        )
    finally:
        with _lock:
            run.deadlines.remove(deadline)
    with _lock:
        run.idle.append(context)  # not after a fault, which may have left its cache half changed
    return answer


def forget(key: str) -> None:
    """Stop a run's tasks on this worker, and free its memory."""
    with _lock:
        _ended.append(key)
        if (run := _runs.pop(key, None)) is not None:
            for deadline in run.deadlines:
                deadline.stop()
    release_tokens()


def release_tokens() -> None:
    """Close this worker's Gurobi environments, once no task uses them."""
    POOL.release()
