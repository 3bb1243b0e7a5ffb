"""``--distance`` overrides a file's rounding, and whatever reads the result follows it."""

import json
import math

import pytest

import depotcut
from depotcut.cli import main
from support.benchmarks import CVRP, HOLMBERG, OR_LIBRARY

# The one route has legs of the roots of 25, 13 and 2.
REAL = 5 + math.sqrt(13) + math.sqrt(2)


@pytest.fixture
def file(tmp_path):
    (file := tmp_path / "two.vrp").write_text("COMMENT : 10.02\n" + CVRP)
    return str(file)


@pytest.mark.parametrize(
    ("rule", "value"), [("euclidean", REAL), ("euclidean-up", 11), ("euclidean-x100-up", 1003)]
)
def test_the_result_records_the_rule_and_check_and_report_follow(
    rule, value, file, tmp_path, capsys
):
    output, page = tmp_path / "result.json", str(tmp_path / "report.html")
    assert main(["solve", file, "--distance", rule, "--workers", "1", "--output", str(output)]) == 0
    result = json.loads(output.read_text())
    assert (result["value"], result["options"]["distance"]) == (pytest.approx(value), rule)
    assert main(["check", file, str(output)]) == 0
    if rule == "euclidean":
        assert main(["report", file, str(output), "--output", page]) == 0
    assert "Warning" not in capsys.readouterr().err
    assert main(["check", file, str(output), "--distance", "euclidean-rounded"]) == 1
    assert depotcut.simulate(depotcut.read(file), output, draws=1).cost.planned == result["value"]
    assert depotcut.check(depotcut.read(file), result).objectives["cost"] == pytest.approx(value)


def test_tenths_are_rounded_down(tmp_path):
    (file := tmp_path / "two.vrp").write_text(CVRP.replace("1 3 4", "1 2 3"))
    legs = depotcut.read(file, distance="euclidean-tenths").distance
    assert sorted(set(legs.ravel())) == [0, 1.4, 2.2, 3.6]


def test_inventory_routing_takes_a_rule(tmp_path):
    (file := tmp_path / "one.dat").write_text("2 1 9 1\n0 0 0 9 9 0\n1 1 1 0 9 0 2 0\n")
    result = depotcut.solve(depotcut.read(file), distance="euclidean", workers=1)
    assert result.value == pytest.approx(2 * math.sqrt(2))


@pytest.mark.parametrize(
    ("text", "rule", "message"),
    [
        (CVRP, "euclidian", "unknown distance 'euclidian'"),
        (HOLMBERG, "euclidean", "no distance is driven"),
        (OR_LIBRARY, "euclidean", "no rule for distances"),
        (
            CVRP.replace(
                "EUC_2D", "EXPLICIT\nEDGE_WEIGHT_FORMAT LOWER_ROW\nEDGE_WEIGHT_SECTION 1 2 3"
            ),
            "euclidean",
            "in a table",
        ),
    ],
)
def test_a_rule_that_would_have_no_effect_is_refused(text, rule, message, tmp_path):
    (file := tmp_path / "file.txt").write_text(text)
    with pytest.raises(depotcut.InputError, match=message):
        depotcut.solve(depotcut.read(file), distance=rule)


def test_the_first_cmt_instance_has_its_published_value_with_real_distances(data):
    network = depotcut.read(data / "cmt" / "CMT1.vrp")
    assert "524.61" in network.warnings[0]
    options = {"method": "heuristic", "workers": 1, "work_limit": 1}
    result = depotcut.solve(network, distance="euclidean", **options)
    assert result.value == pytest.approx(524.61, abs=0.005)
