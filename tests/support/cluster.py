"""A real Dask scheduler and workers on 127.0.0.1, and tasks that they can import."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.05)
    return answer


class Cluster:
    def __init__(self, folder):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def fill(self, count):
        """Start workers until that many are alive."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, "--nthreads=1", "--no-nanny"))
        with self.client() as client:
            wait_for(lambda: len(client.nthreads()) == count)
        return self

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _start(self, role, *words):
        tests = Path(__file__).parent.parent
        settings = {
            "PYTHONPATH": os.pathsep.join([str(tests), str(tests.parent)]),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "OPENBLAS_NUM_THREADS": "1",
        }
        with open(self.folder / "log", "ab") as log:
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *LOOPBACK]
            return subprocess.Popen(
                command, cwd=self.folder, env=os.environ | settings, stdout=log, stderr=log
            )


def count_calls(context, item):
    context.cache["calls"] = context.cache.get("calls", 0) + 1
    return os.getpid(), context.problem + item, context.cache["calls"]


def spin(context, marker):
    """Wait for the flag alone, as a kernel does."""
    Path(f"{marker}.began").touch()
    while not context.deadline.flag[0]:
        time.sleep(0.01)
    Path(f"{marker}.ended").touch()


def hang_unless(context, pid):
    while os.getpid() != pid and not context.deadline.flag[0]:
        time.sleep(0.01)
    return os.getpid()


def fail(context, item):
    raise KeyError(item)


def busy_with_a_tree():
    """On a worker: whether a task is running, in a run that has come as far as the tree."""
    from decomposition.parallel import worker_process

    running = any(run.deadlines for run in list(worker_process._runs.values()))
    return running and "decomposition.network.branch_cut_price.node_processor" in sys.modules


def busy_with_columns():
    """On a worker: whether a task is running, in a run for which it has priced centres."""
    from decomposition.parallel import worker_process

    running = any(run.deadlines for run in list(worker_process._runs.values()))
    return running and has_priced_columns()


def has_priced_columns():
    """On a worker: whether the pricing kernel has been called here."""
    pricing = sys.modules.get("subproblems.centres.pricing")
    return bool(getattr(getattr(pricing, "price_centre", None), "signatures", None))
