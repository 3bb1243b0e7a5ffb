"""What ``auto`` starts, and that it keeps up with the best of its searches."""

import subprocess
import sys

import numpy as np
import pytest

import depotcut
from decomposition.core.checkpoint import FILE
from decomposition.network import clusters
from instances.models.network.network import build_network

ALONE = {"workers": 1, "solver": "highs", "time_limit": 300}


def laden(kind="table", size="2x5x12x3x2x2", **options):
    network = depotcut.generate(kind, size, seed=1)
    return depotcut.solve(network, objective="environment", **ALONE, **options)


def test_the_tree_overtakes_the_clusters_and_the_run_repeats():
    first, again = (laden(work_limit=2) for _ in range(2))
    assert {"clusters", "branch_cut_price"} <= set(first.statistics.searches)
    assert first.gap < 1e-3

    def course(result):
        works = {name: one.work for name, one in result.statistics.searches.items()}
        return works, [(step.value, step.bound, step.source) for step in result.history]

    assert course(first) == course(again)


def test_a_checkpoint_keeps_every_search_of_the_race(tmp_path):
    def saved():
        with np.load(tmp_path / FILE) as file:
            return {name.partition("/")[0] for name in file.files} - {"about"}

    first = laden(work_limit=1.5, checkpoint=tmp_path)
    assert {"clusters", "subsets"} <= (searches := saved())
    short = laden(work_limit=0.05, checkpoint=tmp_path)
    assert "branch_cut_price" not in short.statistics.searches and saved() == searches
    assert short.bound >= first.bound * (1 - 1e-12)


def test_a_quick_proof_starts_no_other_search():
    found = depotcut.solve(depotcut.generate("plane", "2x4x8x3x2x2", seed=1), **ALONE)
    assert found.status == "optimal"
    assert set(found.statistics.searches) == {"clusters", "heuristic"}


def test_clusters_that_put_off_their_long_steps_prove_the_same(monkeypatch):
    network = depotcut.generate("plane", "2x4x10x3x2x2", seed=2)
    usual = depotcut.solve(network, **ALONE)
    monkeypatch.setattr(clusters, "FIRST_ALLOWANCE", 0.0)
    monkeypatch.setattr(clusters, "ALLOWANCE_GROWTH", 1e-3)
    patient = depotcut.solve(network, **ALONE)
    assert usual.status == patient.status == "optimal"
    assert patient.value == pytest.approx(usual.value, rel=1e-6)
    assert patient.statistics.searches["clusters"].nodes > usual.statistics.nodes


def test_facility_location_tries_the_relaxation_before_the_solver(data):
    found = depotcut.solve(depotcut.read(data / "facility/holmberg/p1"), **ALONE)
    assert (found.status, found.value) == ("optimal", 8848)
    assert set(found.statistics.searches) == {"lagrangian", "heuristic"}


def test_the_solver_follows_a_relaxation_that_does_not_prove(data):
    weak = {"lagrangian.root_step": 1e-5, "lagrangian.task_work": 0.01, "volume.grow": 1.0}
    found = depotcut.solve(depotcut.read(data / "facility/holmberg/p1"), parameters=weak, **ALONE)
    assert (found.status, found.value) == ("optimal", 8848)
    assert "compact" in found.statistics.searches


def test_laden_routes_of_middling_length_get_the_sizing_bound():
    found = laden(size="3x6x20x4x2x3", work_limit=1.2)
    assert "edges" in found.statistics.searches and found.gap < 0.2


def test_only_the_searches_that_start_are_imported():
    script = (
        "import sys, depotcut; network = depotcut.generate('plane', '2x4x22x3x1x2', seed=1);"
        "from decomposition.models import network as model; model.compile_once = lambda _: None;"
        "depotcut.solve(network, objective='environment', workers=1, work_limit=0.1,"
        " time_limit=300); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    parts = {name.removeprefix("decomposition.network.") for name in done.stdout.decode().split()}
    assert "lagrangian" in parts
    assert not parts & {"centres", "compact", "edges"}


def test_a_centre_that_could_serve_everyone_is_bounded_by_shares():
    tables = depotcut.generate("plane", "2x4x28x3x1x2", seed=1).tables
    levels = [row | {"capacity": 1e9} for row in tables["levels"]]
    network = build_network(dict(tables) | {"levels": levels})
    searches = depotcut.solve(network, workers=1, work_limit=1.5).statistics.searches
    assert "lagrangian" in searches and not {"centres", "centre_columns"} & set(searches)
