"""The cores of a process under affinity and control groups."""

import os
import threading

import joblib
import pytest

from decomposition.core.options import METHOD_NAMES, build_options
from decomposition.parallel.workers import available_cores, in_threads
from subproblems.runtime import cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """It has 64 cores, of which the process may run on 16."""
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(cores, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cores, "HIERARCHIES", tmp_path)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)

    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


def v1(group, quota):
    return {f"cpu/{group}/cpu.cfs_quota_us": quota, f"cpu/{group}/cpu.cfs_period_us": 100}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        (None, {}, 16),
        ("0::/job/step", {"job/cpu.max": "400 100", "job/step/cpu.max": "max 100"}, 4),
        ("0::/job/step", {"job/cpu.max": "400 100", "job/step/cpu.max": "250 100"}, 3),
        ("0::/job", {"job/cpu.max": "3200 100", "other/cpu.max": "100 100"}, 16),
        ("0::/job", {"job/cpu.max": "10 100"}, 1),
        ("0::/job", {"job/cpu.max": "nonsense"}, 16),
        ("0::/as/the/host/names/it", {"cpu.max": "200 100"}, 2),
        ("5:cpuset:/other\n4:cpu,cpuacct:/job\n0::/", v1("job", 500) | v1("other", 100), 5),
        ("4:cpu,cpuacct:/job", v1("job", -1), 16),
    ],
)
def test_the_tightest_limit_counts(machine, membership, files, expected):
    machine(files | ({"membership": membership} if membership else {}))
    assert cores.usable_cores() == expected


def test_workers_and_threads_keep_to_it(machine, monkeypatch):
    machine({"membership": "0::/job", "job/cpu.max": "300 100"})
    assert build_options(METHOD_NAMES, {"workers": None}).workers == 3
    with joblib.parallel_config(n_jobs=-2):
        assert available_cores() == 2
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")

    def pause(_):
        threading.Event().wait(0.002)
        return threading.get_ident()

    assert len(set(in_threads(pause, range(8), 8))) == 1
