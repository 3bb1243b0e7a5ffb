"""Tasks on a real Dask cluster, and on other joblib backends."""

import json
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from joblib.externals.loky import ProcessPoolExecutor

import depotcut
from decomposition.parallel import worker_process
from decomposition.parallel.workers import Workers, active_backend, available_cores, backend_for
from depotcut.cli import main
from subproblems.runtime.deadline import Deadline
from support import cluster as tasks
from support.cluster import Cluster, wait_for

PATIENT = {"workers.patience": 120, "workers.farewell": 10}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.close()


def test_an_enclosing_dask_backend_gets_the_tasks_and_keeps_caches(cluster):
    with cluster.fill(2).client() as client, joblib.parallel_config("dask", client=client):
        assert available_cores() == 2
        with Workers(10, 2, Deadline(120), active_backend(), PATIENT) as workers:
            answers = workers.map(tasks.count_calls, range(20))
            assert workers.submit(lambda _: os.getpid()).result() == os.getpid()
            with pytest.raises(KeyError):
                workers.map(tasks.fail, [1])
        assert client.submit(abs, -1).result() == 1
    assert [value for _, value, _ in answers] == list(range(10, 30))
    for worker in cluster.workers:
        calls = sorted(count for pid, _, count in answers if pid == worker.pid)
        assert calls == list(range(1, len(calls) + 1))
    assert {pid for pid, _, _ in answers} <= {worker.pid for worker in cluster.workers}


def test_a_remote_task_stops_when_its_run_does(cluster, tmp_path):
    with (
        backend_for(cluster.fill(2).address) as backend,
        Workers(None, 2, Deadline(3600), backend, PATIENT) as workers,
    ):
        workers.submit(tasks.spin, str(tmp_path / "task"))
        wait_for((tmp_path / "task.began").exists)
    assert wait_for((tmp_path / "task.ended").exists)


def test_a_task_raises_its_own_flag_at_its_deadline(tmp_path):
    context = worker_process.Context(None, Deadline())
    worker_process.run_away(
        context, worker_process.Terms.of(Deadline(0.05)), tasks.spin, (tmp_path / "task",)
    )
    assert context.deadline.flag[0]


def test_a_silent_worker_costs_no_answer(cluster):
    with (
        backend_for(cluster.fill(2).address) as backend,
        Workers(None, 2, Deadline(120), backend, {"workers.patience": 0.2}) as workers,
    ):
        assert workers.map(tasks.hang_unless, [os.getpid()] * 3) == [os.getpid()] * 3


def test_a_worker_with_other_code_is_not_used(cluster, monkeypatch, caplog):
    monkeypatch.setattr(worker_process, "code_digest", lambda: "other")
    with (
        backend_for(cluster.fill(2).address) as backend,
        Workers(1, 2, Deadline(120), backend, PATIENT) as workers,
    ):
        assert workers.map(tasks.count_calls, [1]) == [(os.getpid(), 2, 1)]
        wait_for(lambda: "another version" in caplog.text)


def test_a_worker_killed_in_mid_run_costs_neither_the_run_nor_the_bound(cluster, data):
    network = depotcut.read(data / "lrp/prins/coord50-5-2.dat")
    options = {"method": "subsets", "gap": 0.03, "time_limit": 600}
    with cluster.fill(2).client() as client, ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            depotcut.solve, network, cluster=cluster.address, parameters=PATIENT, **options
        )

        def busy():
            assert not running.done(), running.result()
            return [name for name, served in client.run(tasks.busy_with_a_tree).items() if served]

        (pid,) = client.run(os.getpid, workers=wait_for(busy, 600)[:1]).values()
        victim = next(worker for worker in cluster.workers if worker.pid == pid)
        victim.kill()
        victim.wait()
        result = running.result()
    assert (result.options.workers, result.stopped_by) in ((2, "gap"), (2, "proof"))
    assert result.bound <= 88298 <= result.value  # the published optimum
    assert depotcut.check(network, result.plan).feasible


def test_a_worker_that_dies_is_named(cluster, caplog):
    cluster.fill(max(1, sum(worker.poll() is None for worker in cluster.workers)))
    with backend_for(cluster.address) as backend, Workers(0, 1, Deadline(120), backend, PATIENT):
        addresses = {pid: address for address, pid in backend.client.run(os.getpid).items()}
        victim = cluster.workers[0]
        victim.kill()
        victim.wait()
        assert wait_for(lambda: f"the worker at {addresses[victim.pid]} died" in caplog.text)


def test_the_bound_command_takes_a_cluster(cluster, data, tmp_path):
    file, output = data / "networks/plane-2x3x4x2x2x2-1.json", tmp_path / "bounds.json"
    line = ["bound", str(file), "--method", "subsets", "--output", str(output)]
    assert main(line) == 0
    alone = json.loads(output.read_text())
    assert main([*line, "--cluster", cluster.fill(2).address]) == 0
    shared = json.loads(output.read_text())
    assert shared["options"]["cluster"] == cluster.address
    assert shared["bound"] == pytest.approx(alone["bound"], rel=1e-3)


def test_a_scheduler_that_goes_away_costs_no_answer(tmp_path):
    doomed = Cluster(tmp_path)
    try:
        with pytest.raises(depotcut.InputError, match="has no workers"):
            depotcut.solve(depotcut.read("example:appliances"), cluster=doomed.address)
        with (
            backend_for(doomed.fill(1).address) as backend,
            Workers(0, 1, Deadline(600), backend, PATIENT) as workers,
        ):
            assert workers.map(tasks.count_calls, [1]) == [(doomed.workers[0].pid, 1, 1)]
            lost = workers.submit(tasks.hang_unless, os.getpid())
            doomed.scheduler.kill()
            assert lost.result(60) == os.getpid()
            assert workers.map(tasks.count_calls, [2]) == [(os.getpid(), 2, 1)]
    finally:
        doomed.close()


class Forgetful(joblib.ParallelBackendBase):
    """A backend of a third party, whose one process forgets the problem after each answer."""

    def effective_n_jobs(self, n_jobs):
        return 3

    def configure(self, n_jobs=1, parallel=None, **_):
        self.pool = ProcessPoolExecutor(1)
        return 3

    def submit(self, func, callback=None):
        return self.pool.submit(func)

    def retrieve_result(self, out, timeout=None):
        if (answer := out.result()) != [None]:
            self.pool.submit(
                exec, "import decomposition.parallel.worker_process as r; r._runs.clear()"
            ).result()
        return answer

    def terminate(self):
        self.pool.shutdown(kill_workers=True)


def test_any_backend_serves_and_a_missing_problem_is_sent_again():
    with joblib.parallel_config(backend=Forgetful()):
        assert available_cores() == 3
        with Workers(10, 1, Deadline(120), active_backend(), PATIENT) as workers:
            answers = workers.map(tasks.count_calls, range(3))
    assert [answer[1:] for answer in answers] == [(10, 1), (11, 1), (12, 1)]
    assert os.getpid() not in {pid for pid, _, _ in answers}


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:x", 8786])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(depotcut.InputError, match="tcp://HOST:PORT"):
        depotcut.solve(depotcut.read("example:appliances"), cluster=address)


@pytest.mark.parametrize("workers", [None, 2])
def test_a_dead_address_and_a_missing_extra_are_named(monkeypatch, workers):
    network = depotcut.read("example:appliances")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(depotcut.InputError, match="no Dask scheduler answers"):
            depotcut.solve(network, cluster=address, workers=workers)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(depotcut.InputError, match=r"depotcut\[dask\]"):
            depotcut.bound(network, cluster=address, workers=workers)
