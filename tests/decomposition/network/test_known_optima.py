"""Published and reference optima, with default options."""

import csv
import json

import pytest

import depotcut

PUBLISHED = {
    "lrp/prins/coord20-5-1.dat": 54793,
    "lrp/prins/coord20-5-1b.dat": 39104,
    "lrp/prins/coord20-5-2.dat": 48908,
    "lrp/prins/coord20-5-2b.dat": 37542,
    "lrp/prins/coord50-5-1.dat": 90111,
    "lrp/barreto/coordGaspelle.dat": 424.9,
    "lrp/barreto/coordMin27.dat": 3062.02,
    "lrp/akca/r30x5a-1": 819.52,
    "cvrp/A-n32-k5.vrp": 784,
    "solomon/R101.txt": 1637.7,
    "cordeau/p14": 1360.12,
    "fleet/c50_13hd.txt": 1517.84,
    "facility/holmberg/p1": 8848,
    "facility/holmberg/p43": 5214,
}
NETWORKS = [
    f"{family}-{size}"
    for family in ("plane", "table")
    for size in ("2x3x4x2x2x2-2", "2x4x5x3x2x2-1-twisted", "2x5x6x3x2x2-1", "2x4x8x3x2x2-1")
]


@pytest.mark.parametrize(("name", "value"), PUBLISHED.items())
def test_proves_the_published_optimum(data, name, value):
    result = depotcut.solve(depotcut.read(data / name), time_limit=300)
    assert result.status == "optimal"
    assert result.value == pytest.approx(value, rel=0 if isinstance(value, int) else 1e-4)


@pytest.mark.parametrize("name", NETWORKS)
def test_proves_the_known_optima(data, name):
    network = depotcut.read(data / "networks" / f"{name}.json")
    optima = json.loads((data / "networks" / "known" / f"{name}.json").read_text())["optima"]
    for objective, known in optima.items():
        result = depotcut.solve(network, objective=objective, time_limit=300)
        assert result.status == "optimal"
        assert result.value == pytest.approx(known["objectives"][objective], rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "benders"])
def test_proves_the_known_optima_under_rules(data, method):
    files = sorted((data / "rules" / "known").glob("*.json"))
    assert len(files) >= 30
    for file in files:
        network = depotcut.read(data / "rules" / file.name)
        for objective, known in json.loads(file.read_text())["optima"].items():
            result = depotcut.solve(network, method=method, objective=objective, workers=1)
            assert result.status == "optimal", file.name
            assert result.value == pytest.approx(known["objectives"][objective], rel=1e-6), (
                file.name
            )


def test_one_worker_repeats_itself_and_more_reach_the_same_optimum(data):
    network = depotcut.read(data / "lrp/akca/r30x5b-2")
    first, again, shared = (
        depotcut.solve(network, time_limit=300, workers=workers, seed=3) for workers in (1, 1, 2)
    )
    assert first.status == shared.status == "optimal"
    assert first.plan == again.plan
    assert shared.value == pytest.approx(first.value, rel=1e-6)


@pytest.mark.parametrize("folder", ["lrp/barreto", "lrp/tuzun", "lrp/schneider", "cvrp"])
def test_a_short_run_gives_no_bound_above_a_reference(data, folder):
    with (data / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(folder)]
    for row in rows[::4]:
        result = depotcut.solve(depotcut.read(data / row["file"]), work_limit=1.5)
        assert result.bound <= float(row["value"]) * (1 + 1e-4), row["file"]
