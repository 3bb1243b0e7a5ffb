"""The memory that large networks take, and the limits of the process."""

import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import depotcut
from decomposition.network.heuristic.guide import build_guide
from decomposition.network.lagrangian.model import Model
from decomposition.network.trivial_bound import trivial_bound
from instances.core import arrays
from subproblems.network import arcs
from subproblems.network.formulate import formulate
from subproblems.runtime import cores, memory
from support import tiny

linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's limits")


def scattered(retailers, sites=5):
    random = np.random.default_rng(0)

    def places(prefix, count):
        x, y = random.uniform(0, 1000, (2, count)).tolist()
        return {"id": [f"{prefix}{n}" for n in range(count)], "x": x, "y": y}

    return depotcut.Network.from_tables(
        sites=places("S", sites) | {"capacity": [retailers] * sites, "fixed_cost": [500] * sites},
        retailers=places("R", retailers) | {"demand": [1] * retailers},
        vehicles=[{"id": "truck", "capacity": 10}],
    )


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Puts this process into a control group below one that has a limit."""

    def enter(limit, used=0, cached=0, version=2):
        (own := tmp_path / "proc" / "self").mkdir(parents=True, exist_ok=True)
        (own / "cgroup").write_text("0::/job/step\n" if version == 2 else "4:memory:/job/step\n")
        (own.parent / "meminfo").write_text("MemTotal: 64000000 kB\nMemAvailable: 60000000 kB\n")
        group = tmp_path / "groups" / ("job" if version == 2 else "memory/job")
        (group / "step").mkdir(parents=True, exist_ok=True)
        names = ("max", "current") if version == 2 else ("limit_in_bytes", "usage_in_bytes")
        for name, value in zip(names, (limit, used), strict=True):
            (group / f"memory.{name}").write_text(f"{int(value)}\n")
        (group / "step" / f"memory.{names[0]}").write_text(
            "max\n" if version == 2 else f"{2**63}\n"
        )
        (group / "memory.stat").write_text(
            f"{'total_' * (version == 1)}inactive_file {int(cached)}"
        )
        memory._groups.cache_clear()

    monkeypatch.setattr(memory, "PROC", tmp_path / "proc")
    monkeypatch.setattr(cores, "MEMBERSHIP", tmp_path / "proc" / "self" / "cgroup")
    monkeypatch.setattr(cores, "HIERARCHIES", tmp_path / "groups")
    yield enter
    memory._groups.cache_clear()


@pytest.mark.parametrize("version", [1, 2])
def test_the_default_memory_limit_is_half_a_small_job(job, version):
    network = scattered(3, 2)
    job(2e9, version=version)
    assert depotcut.solve(network, workers=1).options.memory_limit == 1.0
    assert depotcut.solve(network, workers=1, memory_limit=1.5).options.memory_limit == 1.5
    job(16e9, version=version)
    assert depotcut.solve(network, workers=1).options.memory_limit == 3.0


@pytest.mark.parametrize("version", [1, 2])
def test_neither_cached_files_nor_other_programs_fill_a_job(job, version, monkeypatch):
    monkeypatch.setattr(memory, "_held", lambda: 1.1e9)
    job(2e9, used=1.99e9, cached=1e9, version=version)
    assert not memory.nearly_full()
    job(2e9, used=1.99e9, cached=1e7, version=version)
    assert memory.nearly_full()
    monkeypatch.setattr(memory, "_held", lambda: 0.3e9)
    assert not memory.nearly_full()


def test_data_that_cannot_fit_are_refused_with_the_size_that_would(job):
    # 0.25 GB go to libraries, and 8 (K + 5)² + 200 * 5 K is 0.1 GB at K = 3,468.6.
    job(0.35e9)
    with pytest.raises(depotcut.InputError, match=r"0\.35 GB.*about 3,468 retailers would fit"):
        depotcut.solve(scattered(4000), workers=1)


def test_a_named_search_that_cannot_fit_says_what_limit_it_needs():
    limits = {"workers": 1, "work_limit": 0.2, "time_limit": 600}
    result = depotcut.solve(scattered(900, 10), method="subsets", memory_limit=0.1, **limits)
    assert (result.status, result.stopped_by) == ("feasible", "memory")
    assert "needs a memory limit of 0.24 GB, and the limit is 0.1" in result.reason


def test_setting_up_holds_one_matrix():
    network = scattered(2000)
    tracemalloc.start()
    try:
        problem = formulate(network, {"cost": 1.0})
        trivial_bound(problem), build_guide(problem), Model(problem)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 1 < peak / (8 * 2005**2) < 1.5


@linux
@pytest.mark.parametrize(("size", "limit"), [(2000, 0.3), (5000, 1)])
def test_thousands_of_retailers_get_a_plan_within_the_limit(data, tmp_path, size, limit):
    limited = ["sh", "-c", 'ulimit -v 5000000; exec "$@"', "sh", sys.executable, "-m", "depotcut"]
    output = tmp_path / "result.json"
    command = [*limited, "solve", data / "large" / f"lrp-{size}.json", "--output", output]
    flags = f"--memory-limit {limit} --workers 2 --work-limit 1.5 --time-limit 600".split()
    subprocess.run([*command, *flags], check=True, capture_output=True)
    result = json.loads(output.read_text())
    assert (result["status"], result["stopped_by"]) == ("feasible", "work-limit")
    assert result["statistics"]["peak_memory_mb"] / 1000 < limit + 0.5 + 8e-9 * size**2


@pytest.mark.parametrize("seed", range(20))
def test_blocks_change_nothing(monkeypatch, seed):
    def figures():
        problem = formulate(tiny.random_network(seed), {"cost": 1.0, "environment": seed % 2})
        bound = trivial_bound(problem)
        if bound == np.inf or not problem.visit.any():
            return (*problem, bound)
        return (*problem, bound, build_guide(problem).neighbours, Model(problem).start)

    whole = figures()
    monkeypatch.setattr(arrays, "BLOCK", 1)
    monkeypatch.setattr(arcs, "TILE", 2)
    assert all(map(np.array_equal, whole, figures()))


@pytest.mark.parametrize("width", [1, 4, 50])
def test_the_nearest_are_those_of_a_stable_sort(monkeypatch, width):
    monkeypatch.setattr(arrays, "BLOCK", 100)
    apart = np.random.default_rng(width).integers(0, 5, (30, 30)).astype(float)
    found = arcs.nearest_first(lambda rows: apart[rows].copy(), 30, width)
    np.fill_diagonal(apart, -1)
    assert np.array_equal(found, np.argsort(apart, axis=1, kind="stable")[:, :width])
