"""However a run with worker processes ends, it leaves none of them and no warning."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from support.cluster import wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

LONG, SHORT = "lrp/prins/coord50-5-2.dat", "networks/plane-2x3x4x2x2x2-1.json"
#: It has no ``__main__`` guard, and its run ends when the test makes the file ``stop``.
SCRIPT = """
import os, sys, time
from decomposition.parallel.workers import Workers
from subproblems.runtime.deadline import Deadline

def task(context, item):
    time.sleep(0.05)

print("began")
with Workers(None, 2, Deadline(600)) as workers:
    while not os.path.exists("stop"):
        workers.map(task, range(4))
"""


def finish(line, folder, end):
    """Call ``end`` once a worker process is there, and return the exit code and the output."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            parent = psutil.Process(process.pid)

            def has_worker():
                assert process.poll() is None, process.stderr.read()
                try:
                    return any("LokyProcess" in str(c.cmdline()) for c in parent.children())
                except psutil.Error:
                    return False

            wait_for(has_worker, 600)
            end(process)
            # The pipes close only when no child that inherited them is left.
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert not any(word in err for word in ("resource_tracker", "Warning", "Traceback")), err
    return process.returncode, out


@pytest.mark.parametrize(
    ("end", "file", "method", "stopped_by"),
    [
        (lambda process: os.killpg(process.pid, signal.SIGINT), LONG, "subsets", "interrupt"),
        (lambda process: process.terminate(), LONG, "subsets", "interrupt"),
        (lambda process: None, SHORT, "benders", "proof"),
    ],
    ids=["ctrl-c", "sigterm", "normal"],
)
def test_the_command_ends_cleanly(data, tmp_path, end, file, method, stopped_by):
    line = [sys.executable, "-m", "depotcut", "solve", str(data / file), "--method", method]
    line += ["--parameter", "workers.threads_only_for=0"]
    assert finish([*line, "--workers", "2", "--time-limit", "600"], tmp_path, end)[0] == 0
    assert json.loads((tmp_path / "result.json").read_text())["stopped_by"] == stopped_by


def test_a_script_needs_no_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    line = [sys.executable, "script.py"]
    assert finish(line, tmp_path, lambda _: (tmp_path / "stop").touch()) == (0, "began\n")


def test_a_worker_ends_with_a_parent_that_is_killed_before_its_first_task(tmp_path):
    code = """
import os, signal
from decomposition.parallel.processes import start_process

class Fatal:
    def __reduce__(self):
        os.kill(os.getpid(), signal.SIGKILL)

start_process().submit(print, Fatal()).result()
"""
    line, pipes = [sys.executable, "-c", code], {"stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            # The pipe closes only when the worker and both trackers are gone.
            process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == -signal.SIGKILL
