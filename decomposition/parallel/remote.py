"""Send tasks to a joblib backend whose workers share no memory and no files with this process.

Nothing here waits for the backend without a limit. Whoever gets no answer runs the task itself.
"""

import contextlib
import copy
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import joblib

from decomposition.parallel import worker_process
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

#: An answer is not overdue before this many times the longest task so far.
PATIENCE_FACTOR = 3.0
#: Seconds for which a place that failed stays unused. They double with each failure in a row.
FIRST_REST, LONGEST_REST = 0.25, 30.0
_POLL = 0.1
#: Seconds between looks at which of Dask's workers are there.
_ROLL_CALL = 0.5


def configured() -> tuple[Any, int | None]:
    """The backend and the ``n_jobs`` of this thread."""
    return joblib.parallel.get_active_backend()


def is_remote(backend: Any) -> bool:
    """Whether a backend is anything but threads, or joblib's own processes on this machine."""
    if backend is None or getattr(backend, "uses_threads", False):
        return False
    return type(backend) not in (
        joblib.parallel.LokyBackend,
        joblib.parallel.MultiprocessingBackend,
    )


def dask_backend(client: Any) -> Any:
    """The joblib backend for a Dask client."""
    with joblib.parallel_config(backend="dask", client=client, wait_for_workers_timeout=0):
        return configured()[0]


def _is_dask(backend: Any) -> bool:
    return type(backend).__name__ == "DaskDistributedBackend"


def _own_copy(backend: Any) -> Any:
    """A backend holds one pool, which whoever leaves last would take from whoever came next."""
    if _is_dask(backend):
        return type(backend)(
            client=backend.client, wait_for_workers_timeout=0, **backend.submit_kwargs
        )
    return copy.copy(backend)


class Remote:
    """``places`` tasks at a time on a backend. A place is taken until its task answers or fails."""

    def __init__(
        self,
        backend: Any,
        problem: Any,
        places: int,
        deadline: Deadline,
        patience: float,
        farewell: float,
    ) -> None:
        self._patience, self._farewell = patience, farewell
        self._backend, self._deadline = _own_copy(backend), deadline
        self._verbose = statistics.recorder().verbose
        self._key = uuid.uuid4().hex
        self._problem = pickle.dumps(problem, pickle.HIGHEST_PROTOCOL)
        self._free, self._dealing = deque[int](), threading.Lock()
        self._ready, self._closed = threading.Event(), threading.Event()
        self._longest, self._rest, self._warned = 0.0, FIRST_REST, False
        self._session = threading.Thread(target=self._hold, args=(places,), daemon=True)
        self._session.start()
        self._ready.wait(self._farewell)

    @property
    def patience(self) -> float:
        """Seconds after which a task is taken to be lost."""
        return max(self._patience, PATIENCE_FACTOR * self._longest)

    def note_duration(self, seconds: float) -> None:
        """Learn how long a task may rightly take."""
        self._longest = max(self._longest, seconds)

    def send(self, task: Callable[..., Any], args: tuple[Any, ...]) -> "Future[Any] | None":
        """Start a task, if a place is free. The future fails if the task or its worker does."""
        if not self._ready.is_set() or self._closed.is_set() or self._disconnected:
            return None
        try:
            call = pickle.dumps((task, args), pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, AttributeError, TypeError):
            return None
        try:
            place = self._free.popleft()
        except IndexError:
            return None
        answer: Future[Any] = Future()
        threading.Thread(target=self._attend, args=(place, call, answer), daemon=True).start()
        return answer

    def close(self) -> None:
        """Stop the run's tasks where the backend can, and let go of it."""
        self._closed.set()
        self._session.join(self._farewell)

    @property
    def _client(self) -> Any:
        """Dask's client, which knows more than joblib passes on; None for other backends."""
        return self._backend.client if _is_dask(self._backend) else None

    @property
    def _disconnected(self) -> bool:
        return self._client is not None and self._client.status != "running"

    def _hold(self, places: int) -> None:
        """Keep the backend configured. ``Parallel`` itself takes only tasks known in advance."""
        backend = self._backend
        if isinstance(backend, joblib.parallel.MultiprocessingBackend):
            with contextlib.suppress(Exception):  # Ray refuses more actors than it has cores
                places = min(places, backend.effective_n_jobs(-1))
        try:
            with joblib.Parallel(n_jobs=max(places, 2), backend=backend):
                backend.start_call()
                self._free.extend(range(places))
                if self._client is not None:
                    seen = set(self._client.nthreads())
                    threading.Thread(target=self._call_the_roll, args=[seen], daemon=True).start()
                self._ready.set()
                self._closed.wait()
                with contextlib.suppress(Exception):
                    backend.abort_everything(ensure_ready=False)
                    backend.stop_call()
                    if self._client is not None and not self._disconnected:
                        self._client.run(worker_process.forget, self._key, on_error="ignore")
        except Exception as error:
            self._warn(error)

    def _call_the_roll(self, seen: set[str]) -> None:
        """Dask gives a dead worker's task to another in silence, so look for the first loss."""
        with contextlib.suppress(Exception):  # a lost scheduler shows in the tasks
            while not self._closed.wait(_ROLL_CALL):
                present = set(self._client.nthreads())
                if (lost := seen - present) and not self._closed.is_set():
                    statistics.log.warning(
                        "depotcut: the worker at %s died or left the cluster; "
                        "the run goes on, and nothing is lost",
                        min(lost),
                    )
                    return
                seen = present

    def _attend(self, place: int, call: bytes, answer: "Future[Any]") -> None:
        began = time.monotonic()
        try:
            reply = self._ask(place, None, call) or self._ask(place, self._problem, call)
            if reply is None:
                raise RuntimeError("a worker refused the problem")
            result = pickle.loads(reply)
        except BaseException as error:  # a cancelled task is no Exception
            answer.set_exception(RuntimeError(error))
            self._warn(error)
            rest, self._rest = self._rest, min(2 * self._rest, LONGEST_REST)
            self._closed.wait(rest)
            self._free.append(place)
        else:
            self._rest = FIRST_REST
            self.note_duration(min(time.monotonic() - began, self.patience))
            self._free.appendleft(place)
            answer.set_result(result)

    def _ask(self, place: int, problem: bytes | None, call: bytes) -> bytes | None:
        backend, terms = self._backend, worker_process.Terms(self._deadline.left, self._verbose)
        batch = _Batch(self._key, worker_process.code_digest(), problem, call, terms)
        if not backend.supports_retrieve_callback:
            return backend.retrieve_result(self._submit(place, batch, lambda _: None))[0]
        called: Future[Any] = Future()
        job = self._submit(place, batch, called.set_result)
        while wait([called], _POLL).not_done:
            if isinstance(job, Future) and job.done():
                job.result()  # Dask reports a dead worker here, and never calls back
            if self._closed.is_set() or self._disconnected:
                raise ConnectionError("the connection to the scheduler was lost")
        return backend.retrieve_result_callback(called.result())[0]

    def _submit(self, place: int, batch: "_Batch", callback: Callable[[Any], None]) -> Any:
        """Ray's pool deals tasks in turn, even to a busy actor. So each place keeps to its own."""
        pool: Any = getattr(self._backend, "_pool", None)
        if not (hasattr(pool, "_current_index") and hasattr(pool, "_actor_pool")):
            return self._backend.submit(batch, callback=callback)
        with self._dealing:
            pool._current_index = (place - 1) % len(pool._actor_pool)
            return self._backend.submit(batch, callback=callback)

    def _warn(self, error: BaseException) -> None:
        if not (self._warned or self._closed.is_set()):
            self._warned = True
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            statistics.log.warning(
                "depotcut: a task failed on the cluster, and runs here (%s)", cause
            )


class _Batch:
    """One call, in the shape of joblib's batches.

    Its data are bytes, which Dask sends with the call and does not store on a worker that may die.
    """

    def __init__(self, *args: Any) -> None:
        self.items: list[tuple[Any, tuple[Any, ...], dict[str, Any]]] = [
            (worker_process.serve, args, {})
        ]

    def __call__(self) -> list[Any]:
        return [function(*args, **named) for function, args, named in self.items]

    def __len__(self) -> int:
        return len(self.items)
