import os
import time

import joblib
import pytest

from decomposition.parallel.workers import Workers, active_backend, available_cores
from subproblems.runtime.deadline import Deadline

AT_ONCE = {"workers.threads_only_for": 0}


def until_a_process_answers(workers, task):
    """Tasks' answers, up to the first batch in which one came from another process."""
    answers = []
    while not any(pid != os.getpid() for pid, _ in answers):
        answers += workers.map(task, range(4))
    return answers


def test_tasks_reach_processes_that_end_with_the_run(caplog):
    def task(context, item):
        time.sleep(0.02)
        return os.getpid(), context.problem + item

    task.__module__ = "os"
    with Workers(10, 2, Deadline(120), parameters=AT_ONCE) as workers:
        answers = until_a_process_answers(workers, task)
    assert [value for _, value in answers] == [10, 11, 12, 13] * (len(answers) // 4)
    for pid in {pid for pid, _ in answers} - {os.getpid()}:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)
    assert not caplog.text


def test_a_worker_that_dies_costs_no_answer(tmp_path, caplog):
    parent, died = os.getpid(), str(tmp_path / "died")

    def task(context, item):
        if os.getpid() != parent and not os.path.exists(died):
            os.mkdir(died)
            os._exit(1)
        time.sleep(0.02)
        return os.getpid(), item

    task.__module__ = "os"
    with Workers(None, 2, Deadline(120), parameters=AT_ONCE) as workers:
        answers = until_a_process_answers(workers, task)
    assert os.path.exists(died)
    assert caplog.text.count("a worker process died (exit code 1)") == 1
    assert [item for _, item in answers] == [0, 1, 2, 3] * (len(answers) // 4)


def test_an_enclosing_configuration_is_honoured():
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert available_cores() == 3
        backend = active_backend()
    with Workers(None, 3, Deadline(60), backend, parameters=AT_ONCE) as workers:
        assert set(workers.map(lambda *_: os.getpid(), range(30))) == {os.getpid()}


def test_a_worker_whose_cache_grows_large_is_kept():
    parent = os.getpid()

    def task(context, _):
        calls = context.cache["calls"] = context.cache.get("calls", 0) + 1
        if os.getpid() != parent and calls == 1:
            context.cache["held"] = b"x" * 400_000_000
        time.sleep(0.3 if calls > 1 else 0.02)  # loky looks at the memory once a second
        return os.getpid(), calls

    task.__module__ = "os"
    with Workers(None, 2, Deadline(120), parameters=AT_ONCE) as workers:
        answers = until_a_process_answers(workers, task) + workers.map(task, range(12))
    assert len({pid for pid, _ in answers} - {parent}) == 1
