"""Compile all kernels on first use, in parallel, so that no later run has to stop for one."""

import contextlib
import functools
import os
import subprocess
import sys
import time
import zlib
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from numba.extending import is_jitted

from decomposition.core.options import Options
from decomposition.network.ledger import Ledger
from decomposition.parallel.processes import end_with_parent
from decomposition.parallel.scheduler import Activity, run_side_by_side
from decomposition.parallel.workers import POLL, Workers, available_cores
from subproblems.network.formulate import formulate
from subproblems.runtime import clock, disk_cache
from subproblems.runtime.compiled import cache_key
from subproblems.runtime.cores import usable_cores
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.fingerprints import reach

ROOT = Path(__file__).resolve().parents[2]
#: Each is compiled in a process of its own, the slowest first.
PARTS = ("centre_columns", "heuristic", "tree", "lagrangian", "clusters")
#: Kernels and their constants come from these.
PACKAGES = ("decomposition", "subproblems", "instances")


def compiling_notice() -> str:
    """What to tell someone who has to wait for the kernels."""
    if not _has_room():
        return (
            "Compiling kernels. No cache folder is writable, so this happens in each run: "
            "set NUMBA_CACHE_DIR to a folder that is. It does not count against the time limit."
        )
    return "Compiling kernels. This happens once, and does not count against the time limit."


def compile_once(announce: Callable[[], None] | None) -> Callable[[], None] | None:
    """Fill the cache unless that was done for these kernels, with the clock standing still.

    This only saves time: a kernel that is still missing compiles when it is first called.
    Returns ``announce`` if it has not been called.
    """
    if disk_cache.read(_sources_stamp()) is not None or not _has_room():
        return announce
    clock.pause()
    try:
        if disk_cache.read(stamp := _kernels_stamp()) is None:
            if announce:
                announce()
            announce = None
            with contextlib.suppress(OSError):
                _compile_parts()
            disk_cache.write(stamp)
        disk_cache.write(_sources_stamp())
    finally:
        clock.resume()
    return announce


def _has_room() -> bool:
    return disk_cache.write("probe", bytes(2**20)) and disk_cache.write("probe")


def _sources() -> list[Path]:
    return [path for name in PACKAGES for path in sorted((ROOT / name).rglob("*.py"))]


@functools.cache
def _sources_stamp() -> str:
    """It changes with any edit, and needs no import."""
    return cache_key([zlib.crc32(path.read_bytes()) for path in _sources()])


def _kernels_stamp() -> str:
    """It changes only with what the kernels reach or receive, but imports them all."""
    paths = [path for path in _sources() if b"\n@kernel" in path.read_bytes()]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    members = [member for name in names for member in vars(import_module(name)).values()]
    roots, reached = reach([(one, one.__annotations__) for one in filter(is_jitted, members)])
    return cache_key(roots, *reached.values())


def _compile_parts() -> None:
    path = os.pathsep.join([str(ROOT), *filter(None, sys.path)])
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    waiting, running = list(PARTS), list[subprocess.Popen[bytes]]()
    cores = min(available_cores(), usable_cores())  # the first may be a cluster's
    try:
        while waiting or running:
            running = [process for process in running if process.poll() is None]
            if waiting and len(running) < cores:
                command = [sys.executable, "-P", "-m", __name__, waiting.pop(0), str(os.getpid())]
                running.append(subprocess.Popen(command, env=environment, **silent))
            time.sleep(POLL)
    finally:
        for process in running:
            process.kill()
            process.wait()


def exercise(part: str) -> None:
    """Run one part briefly, on a network that takes it through all its kernels."""
    from instances.models.network.generator import generate

    network = generate("plane", "2x4x13x4x1x2" if part == "clusters" else "2x3x9x4x1x2", 0)
    quick = {"centres.task_work": 0.05, "centre_columns.most_steps": 3}
    options = Options(solver="highs", parameters=quick, work_limit=0.1)
    for objective in ("cost",) if part == "centre_columns" else ("cost", "environment"):
        problem = formulate(network, {objective: 1.0})
        ledger = Ledger(network, problem, objective, Deadline(20.0))
        with Workers(problem, 1, ledger.deadline) as workers:
            run_side_by_side([_search(part, ledger, options)], ledger, workers, budget=0.3)


def _search(part: str, ledger: Ledger, options: Options) -> Activity:
    from decomposition.network.branch_cut_price.search import BranchCutPrice
    from decomposition.network.centre_columns.search import ColumnSearch
    from decomposition.network.centres.search import CentreSearch
    from decomposition.network.clusters import ClusterSearch
    from decomposition.network.heuristic.improving import Improving

    if part == "lagrangian":
        return CentreSearch(ledger, options, repair=False)
    if part == "centre_columns":
        return ColumnSearch(ledger, options)
    if part == "heuristic":
        return Improving(ledger, options)
    return (BranchCutPrice if part == "tree" else ClusterSearch)(ledger, options)


if __name__ == "__main__":
    end_with_parent(int(sys.argv[2]))
    exercise(sys.argv[1])
