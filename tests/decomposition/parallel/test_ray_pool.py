"""A mock with the habits of Ray's joblib backend, whose actors are threads. Ray is not started."""

import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

from decomposition.parallel.workers import Workers
from subproblems.runtime.deadline import Deadline
from support.cluster import wait_for

CORES = 3
PATIENT = {"workers.patience": 120, "workers.farewell": 10}
began, may_end = threading.Event(), threading.Event()


class Pool:
    """It deals tasks in turn, whether or not an actor is busy."""

    def __init__(self, size, may_close):
        if size > CORES:
            raise ValueError("more actors than cores")
        self._actor_pool = [ThreadPoolExecutor(1, f"actor{n}") for n in range(size)]
        self._current_index, self._may_close, self.ended = 0, may_close, False

    def apply_async(self, function, args, callback, error_callback):
        self._current_index = (self._current_index + 1) % len(self._actor_pool)
        return self._actor_pool[self._current_index].submit(lambda: callback(function(*args)))

    def close(self):
        self._may_close.wait(60)

    def terminate(self):
        for actor in self._actor_pool:
            actor.shutdown(wait=False, cancel_futures=True)
        self.ended = True


class Backend(joblib.parallel.MultiprocessingBackend):
    """Each entry builds a pool, in place of the last."""

    def __init__(self):
        super().__init__(nesting_level=0)
        self.pools, self.may_close = [], threading.Event()

    def effective_n_jobs(self, n_jobs):
        return CORES if n_jobs == -1 else n_jobs

    def configure(self, n_jobs=1, parallel=None, **_):
        self._pool = Pool(n_jobs, self.may_close)
        self.pools.append(self._pool)
        return n_jobs


@pytest.fixture
def backend():
    began.clear()
    may_end.clear()
    yield (made := Backend())
    made.may_close.set()


def place(context):
    return threading.current_thread().name.partition("_")[0]


def long_task(context):
    began.set()
    may_end.wait(60)
    return place(context)


def test_a_phase_that_leaves_late_ends_only_its_own_pool(backend, caplog):
    with Workers(None, 2, Deadline(120), backend, PATIENT | {"workers.farewell": 0}):
        wait_for(lambda: backend.pools)
    with Workers(None, 2, Deadline(120), backend, PATIENT) as workers:
        backend.may_close.set()
        wait_for(lambda: any(pool.ended for pool in backend.pools))
        assert [pool.ended for pool in backend.pools] == [True, False]
        assert workers.submit(place).result(60).startswith("actor")
    wait_for(lambda: backend.pools[1].ended)
    assert not caplog.text


@pytest.mark.parametrize("count", [2, CORES + 1])
def test_short_tasks_go_to_idle_actors(backend, count):
    backend.may_close.set()
    with Workers(None, count, Deadline(120), backend, PATIENT) as workers:
        try:
            long = workers.submit(long_task)
            assert began.wait(60)
            short = {workers.submit(place).result(30) for _ in range(2 * count)}
        finally:
            may_end.set()
        assert long.result() not in short
    assert all(name.startswith("actor") for name in short)
