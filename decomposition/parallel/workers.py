"""Run tasks in parallel. Only this package knows joblib.

A task is a function of a ``Context`` and small picklable arguments. Tasks start on threads, which
cost nothing to set up and suit kernels that release the GIL. Once a run has lasted a while, tasks
that hold the GIL move to processes, which are started in the background and get the problem once.
With a cluster, tasks go there, and come back here if it fails them.
"""

import contextlib
import contextvars
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from importlib import import_module
from types import MappingProxyType
from typing import Any, TypeVar

from decomposition.parallel import tracing
from decomposition.parallel.processes import cause_of_death, start_process
from decomposition.parallel.worker_process import Context as Context
from decomposition.parallel.worker_process import Terms, counted_here, release_tokens, run_away
from decomposition.parameters import Parameters, parameter
from subproblems.engines.environments import POOL
from subproblems.engines.interface import LicenceRefused
from subproblems.runtime import clock, statistics
from subproblems.runtime.cores import usable_cores
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.statistics import Recorder
from subproblems.runtime.threads import claim

T = TypeVar("T")

#: Seconds between looks at the deadline while waiting for tasks.
POLL = 0.05
#: The processes' copies of the problem take at most this share of the memory limit, or few bytes.
COPIES_SHARE, FEW_BYTES = 0.25, 2e7


def available_cores() -> int:
    """The ``n_jobs`` of an enclosing ``joblib.parallel_config``, or else all that it can run."""
    if "joblib" not in sys.modules:
        return usable_cores()
    from decomposition.parallel.remote import configured, is_remote

    backend, jobs = configured()
    if is_remote(backend):
        return max(1, int(jobs if jobs and jobs > 0 else backend.effective_n_jobs(jobs or -1)))
    if jobs and jobs > 0:
        return int(backend.effective_n_jobs(jobs))
    return max(1, usable_cores() + 1 + (jobs or -1))


def active_backend() -> Any:
    """The joblib backend that this thread is configured for; None for the default."""
    if "joblib" not in sys.modules:
        return None
    from decomposition.parallel.remote import configured

    return configured()[0]


@contextlib.contextmanager
def backend_for(cluster: str | None) -> Iterator[Any]:
    """The joblib backend of a run: Dask at this address, or else the calling thread's."""
    if cluster is None:
        yield active_backend()
        return
    from decomposition.parallel.dask_client import connected
    from decomposition.parallel.remote import dask_backend

    with connected(cluster) as client:
        yield dask_backend(client)


def inheriting(function: Callable[..., T]) -> Callable[..., T]:
    """``function`` for threads of our own, on which it counts as a part of the caller's search."""
    context, counted = contextvars.copy_context(), statistics.search()(function)

    def inherited(*args: Any) -> T:
        claim()
        return context.copy().run(counted, *args)

    return inherited


def in_threads(function: Callable[[Any], T], items: Iterable[Any], threads: int) -> list[T]:
    """Map a function that releases the GIL."""
    if threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(min(threads, usable_cores())) as pool:
        return list(pool.map(inheriting(function), items))


@dataclass(frozen=True)
class WorkerParameters(Parameters):
    """Times, in seconds. A run shorter than the first would end before a process is ready."""

    threads_only_for: float = parameter(1.0, 0, 1e6, "A run starts no process before this time.")
    patience: float = parameter(
        5.0, 0.1, 1e6, "The least time after which a cluster's task is lost."
    )
    farewell: float = parameter(
        0.3, 0, 60, "How long a run waits for a cluster at its start and end."
    )


class Workers:
    """Runs up to ``count`` tasks at a time, until the deadline or ``close``."""

    def __init__(
        self,
        problem: Any,
        count: int,
        deadline: Deadline,
        backend: Any = None,
        parameters: Mapping[str, float] = MappingProxyType({}),
    ) -> None:
        self.count, self._parameters = count, WorkerParameters.of(parameters)
        self._problem = problem
        self._outer = deadline
        self._deadline = deadline.detached()
        self._started = clock.now()
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="depotcut")
        self._lock = threading.Lock()
        self._contexts = [Context(problem, self._deadline) for _ in range(count)]
        self._holding_gil = 0
        self._may_start = 0 if getattr(backend, "uses_threads", False) else count - 1
        self._processes: list[Any] = []
        self._idle: list[Any] = []
        self._tokens = contextlib.ExitStack()
        self._closed = self._mourned = False
        self._remote = None
        if backend is not None:
            from decomposition.parallel import remote

            if remote.is_remote(backend):
                times = self._parameters.patience, self._parameters.farewell
                self._remote = remote.Remote(backend, problem, count, self._deadline, *times)
                cores = min(count, usable_cores())
                self._may_start, self._cores = cores - 1, threading.Semaphore(cores)
                self._kept_here = threading.Semaphore(1)

    @staticmethod
    def of(ledger: Any, options: Any, backend: Any) -> "Workers":
        """For a ledger's problem and deadline, as a run's options ask."""
        problem, count = ledger.problem, options.workers
        workers = Workers(problem, count, ledger.deadline, backend, options.parameters)
        parts = problem if isinstance(problem, tuple) else ()
        sent = 3 * sum(getattr(part, "nbytes", 0) for part in parts)  # two pickles and the arrays
        fitting = max(COPIES_SHARE * options.memory_limit * 1e9, FEW_BYTES) // max(sent, 1)
        workers._may_start = min(workers._may_start, int(fitting))
        return workers

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(self, task: Callable[..., T], *args: Any) -> "Future[T]":
        """Start ``task(context, *args)``, on the cluster, or in a process if one runs here."""
        return self._submit(task, args, chain=task)

    def submit_compiled(self, task: Callable[..., T], *args: Any) -> "Future[T]":
        """Start a task that spends its time in kernels, for which a thread is as good."""
        return self._start(tracing.timed(self._run_here, chain=task), task, args)

    def submit_portable(self, task: Callable[..., T], *args: Any) -> "Future[T]":
        """As ``submit_compiled``, for a task that shares nothing and so may go to the cluster.

        One at a time stays here, so that a first plan never waits for a cluster.
        """
        if self._remote is None:
            return self.submit_compiled(task, *args)
        if not self._kept_here.acquire(blocking=False):
            return self._start(self._run_remotely, self._run_here, task, args)

        def run() -> T:
            try:
                return self._run_here(task, args)
            finally:
                self._kept_here.release()

        return self._start(run)

    def map(self, task: Callable[..., T], items: Iterable[Any]) -> list[T] | None:
        """``task(context, item)`` for every item, in order; None if time ran out first."""
        tracing.barrier()
        futures = [self._submit(task, (item,), chain=None) for item in items]
        tracing.barrier()
        while wait(futures, timeout=POLL).not_done:
            if self._outer.expired:
                return None
        return [future.result() for future in futures]

    @contextlib.contextmanager
    def busy(self) -> Iterator[None]:
        """The caller works in Python meanwhile, so tasks are better off in processes."""
        with self._lock:
            self._holding_gil += 1
        try:
            yield
        finally:
            with self._lock:
                self._holding_gil -= 1

    def stop(self) -> None:
        """Ask running tasks to return what they have."""
        self._deadline.stop()

    def close(self) -> None:
        """End all tasks and processes."""
        self._closed = True
        self.stop()
        if self._remote is not None:
            self._remote.close()
        with self._lock:
            processes, self._processes, self._idle, self._may_start = self._processes, [], [], 0
        if "gurobi" in statistics.recorder().solvers:
            _give_back_tokens(processes, self._parameters.farewell)
        for process in processes:
            process.shutdown(wait=True, kill_workers=True)
        self._tokens.close()
        self._threads.shutdown(wait=True, cancel_futures=True)

    def _start(self, function: Callable[..., T], *args: Any) -> "Future[T]":
        return self._threads.submit(inheriting(function), *args)

    def _submit(
        self, task: Callable[..., T], args: tuple[Any, ...], chain: Hashable | None
    ) -> "Future[T]":
        if self._remote is not None:
            return self._start(self._run_remotely, self._run, task, args)
        return self._start(tracing.timed(self._run, chain), task, args)

    def _run_remotely(
        self, locally: Callable[..., T], task: Callable[..., T], args: tuple[Any, ...]
    ) -> T:
        """Take the cluster's answer. If it fails or is overdue, take the first free core here."""
        remote, sent, due = self._remote, None, 0.0
        assert remote is not None
        while not self._closed:
            if sent is None and (sent := remote.send(task, args)) is not None:
                due = time.monotonic() + remote.patience
            if sent is not None and not sent.done():
                wait([sent], POLL)
            if sent is not None and sent.done() and sent.exception() is None:
                return counted_here(*sent.result())
            lost = sent is None or sent.done() or time.monotonic() > due
            if lost and self._cores.acquire(timeout=POLL):
                began = clock.now()
                try:
                    return locally(task, args)
                finally:
                    self._cores.release()
                    remote.note_duration(clock.now() - began)
        raise CancelledError

    def _run(self, task: Callable[..., T], args: tuple[Any, ...]) -> T:
        with self._lock:
            process = self._idle.pop() if self._holding_gil and self._idle else None
            crowded = process is None and self._holding_gil
            if (
                crowded
                and self._may_start
                and clock.now() - self._started >= self._parameters.threads_only_for
            ):
                self._start_process(task.__module__)
        if process is not None:
            try:
                reply = process.submit(_serve, task, args, Terms.of(self._deadline)).result()
            except LicenceRefused:  # the process got no token, so its tasks share those here
                self._may_start = 0
            except RuntimeError as error:
                # A dead worker costs time only. A fault in the task shows again below.
                self._report_death(error)
                with self._lock:
                    self._may_start += not self._deadline.passed
            else:
                with self._lock:
                    self._idle.append(process)
                return counted_here(*reply)
        with self.busy():
            return self._run_here(task, args)

    def _run_here(self, task: Callable[..., T], args: tuple[Any, ...]) -> T:
        with self._lock:
            context = self._contexts.pop()
        try:
            return task(context, *args)
        finally:
            with self._lock:
                self._contexts.append(context)

    def _start_process(self, module: str) -> None:
        process = start_process()
        self._may_start -= 1
        self._processes.append(process)
        self._tokens.enter_context(POOL.ceding())

        def ready(future: "Future[None]") -> None:
            if future.cancelled():
                return
            if (error := future.exception()) is None:
                self._idle.append(process)
            else:
                self._report_death(error)

        process.submit(_settle_in, self._problem, module).add_done_callback(ready)

    def _report_death(self, error: BaseException) -> None:
        """Say so once, unless the run is ending and may have killed the process itself."""
        ending = self._closed or self._deadline.expired
        if isinstance(error, BrokenExecutor) and not (ending or self._mourned):
            self._mourned = True
            statistics.log.warning(
                "depotcut: a worker process died (%s); the run goes on, and nothing is lost",
                cause_of_death(error),
            )


def _give_back_tokens(processes: list[Any], seconds: float) -> None:
    """A licence server may be slow to take back the token of a process that was killed."""
    asked = []
    for process in processes:
        with contextlib.suppress(RuntimeError):  # it has died
            asked.append(process.submit(release_tokens))
    wait(asked, seconds)


_process_context: list[Context] = []


def _settle_in(problem: Any, module: str) -> None:
    claim()
    import_module(module)
    _process_context[:] = [Context(problem, Deadline())]


def _serve(task: Callable[..., T], args: tuple[Any, ...], terms: Terms) -> tuple[T, Recorder]:
    if not _process_context:
        raise RuntimeError("this worker process was replaced")
    _process_context[0].deadline = Deadline()
    return run_away(_process_context[0], terms, task, args)
