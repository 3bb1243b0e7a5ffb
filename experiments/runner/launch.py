"""Run one job in a process of its own, and measure it from outside."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import psutil

from decomposition.parallel.processes import ending
from experiments.jobs import Job
from experiments.runner import trial

#: A run is killed after this many times its limit, and this many seconds more.
OVERRUN_FACTOR, OVERRUN_SECONDS = 1.5, 20.0
#: Further seconds for a run that has to compile kernels.
COMPILE_SECONDS = 900.0
#: Seconds between samples of memory, and between searches for new child processes.
SAMPLE, CENSUS = 0.05, 0.5
_WARNING = "depotcut: "


@dataclass(frozen=True)
class Ending:
    """What a process answered, and what it took. ``answer`` always has a ``status``."""

    answer: dict[str, Any]
    wall_seconds: float
    peak_bytes: int
    compiled: bool


def launch(job: Job) -> Ending:
    """Run a job to its end. None of its processes is left, whatever happens."""
    root = str(Path(__file__).resolve().parents[2])
    path = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
    with tempfile.TemporaryDirectory(prefix="depotcut-") as name:
        folder, began = Path(name), time.monotonic()
        (folder / trial.JOB).write_text(json.dumps(asdict(job)))
        with (
            open(folder / "log", "wb") as log,
            subprocess.Popen(
                [sys.executable, "-P", "-m", trial.__name__, name, str(os.getpid())],
                env=os.environ | {"PYTHONPATH": path},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            ) as process,
        ):
            tree = _Tree(process.pid)
            try:
                killed = not _wait(process, job, tree, folder)
                seconds = time.monotonic() - began
            finally:
                tree.kill()
        if killed:
            answer = {"status": "killed", "note": f"still running after {seconds:.0f} s"}
        else:
            answer = _answer(folder, process.returncode)
        return Ending(answer, seconds, tree.peak, (folder / trial.COMPILING).exists())


def _wait(process: "subprocess.Popen[bytes]", job: Job, tree: "_Tree", folder: Path) -> bool:
    """Returns whether the process ended by itself."""
    end = time.monotonic() + OVERRUN_FACTOR * job.options.time_limit + OVERRUN_SECONDS
    while time.monotonic() < end + COMPILE_SECONDS * (folder / trial.COMPILING).exists():
        tree.sample()
        time.sleep(SAMPLE)
        if process.poll() is not None:
            return True
    return False


def _answer(folder: Path, code: int) -> dict[str, Any]:
    """Its note also gets the run's warnings, such as that of a worker that died."""
    log = (folder / "log").read_text(errors="replace").strip().split("\n")
    try:
        answer = dict(json.loads((folder / trial.ANSWER).read_text()))
    except (OSError, ValueError):
        note = f"the process ended with {ending(code)}. {log[-1][:300]}"
        return {"status": "failed", "note": note.strip()}
    warnings = [line.removeprefix(_WARNING).strip() for line in log if line.startswith(_WARNING)]
    notes = dict.fromkeys(filter(None, [answer.get("note"), *warnings]))
    return answer | {"note": "; ".join(notes)}


class _Tree:
    """A process and its descendants. ``peak`` is the largest sum of their resident memory."""

    def __init__(self, pid: int) -> None:
        self.peak = 0
        self._root = psutil.Process(pid)
        self._members = {self._root}
        self._counted = time.monotonic()

    def sample(self) -> None:
        if time.monotonic() - self._counted > CENSUS:
            self._count()
        total = 0
        for member in list(self._members):
            try:
                total += member.memory_info().rss
            except psutil.Error:
                self._members.remove(member)
        self.peak = max(self.peak, total)

    def kill(self) -> None:
        self._count()
        for member in self._members:
            with contextlib.suppress(psutil.Error):  # psutil also refuses an id that was reused
                member.kill()

    def _count(self) -> None:
        self._counted = time.monotonic()
        with contextlib.suppress(psutil.Error):
            self._members.update(self._root.children(recursive=True))
