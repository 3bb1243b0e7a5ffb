"""Users' models with awkward names, bounds and coefficients give their right values."""

import gzip
import json
from dataclasses import replace

import pytest

import depotcut
from depotcut.cli import main

ALONE = {"workers": 1, "time_limit": 30, "solver": "highs"}
# Two items of weight 2 and bins of size 3: the LP needs 4/3 bins, and any packing 2.
BINS = """Minimize
 1.5 use_0 + 1.5 use_1
Subject To
 assign_0: put_0_0 + put_0_1 = 1
 assign_1: put_1_0 + put_1_1 = 1
 room0: 2 put_0_0 + 2 put_1_0 - 3 use_0 <= 0
 room1: 2 put_0_1 + 2 put_1_1 - 3 use_1 <= 0
Binaries
 use_0 use_1 put_0_0 put_0_1 put_1_0 put_1_1
End
"""


def written(tmp_path, text):
    (file := tmp_path / "model.lp").write_text(text)
    return file


@pytest.mark.parametrize(
    ("name", "master", "value"),
    [
        ("column-called-name.mps", None, 28),
        ("binary-with-bound.lp", None, 2),
        ("binary-and-free.lp", None, 0),
        ("tiny-coefficient.lp", None, 18),
        ("user-cuts.lp", None, 28),
        ("pulp-names.lp", "build", -149),
    ],
)
def test_known_optima(name, master, value, data):
    result = depotcut.decompose(data / "cases" / "models" / name, master=master, **ALONE)
    assert (result.status, result.value) == ("optimal", pytest.approx(value))


@pytest.mark.parametrize(("given", "hint"), [("asign", "'assign'"), ("room", r"'room\*'")])
def test_a_hint_stands_for_the_whole_family(given, hint, tmp_path):
    with pytest.raises(depotcut.InputError, match=hint):
        depotcut.decompose(written(tmp_path, BINS), relax=given, **ALONE)


def test_a_lagrangian_bound_needs_rows_to_relax(tmp_path, capsys):
    file, output = tmp_path / "bins.lp.gz", tmp_path / "bounds.json"
    file.write_bytes(gzip.compress(BINS.encode()))

    def bounds(*flags):
        assert main(["bound", str(file), "--workers", "1", "--output", str(output), *flags]) == 0
        return {row["method"]: row["bound"] for row in json.loads(output.read_text())["bounds"]}

    assert main(["bound", str(file), "--method", "lagrangian", "--output", str(output)]) == 2
    assert "in --relax or relax=; the rows are: assign, room*" in capsys.readouterr().err
    assert list(bounds("--master", "use", "put")) == ["lp", "benders"]
    found = bounds("--relax", "assign")
    assert (found["lp"], found["lagrangian"]) == pytest.approx((2, 3), rel=1e-5)


def test_a_network_has_no_rows_to_name():
    with pytest.raises(depotcut.InputError, match="only for an MPS or LP model"):
        depotcut.bound(depotcut.read("example:appliances"), relax="assign")


def test_a_row_of_tiny_coefficients_holds(tmp_path):
    file = written(tmp_path, "Minimize\n x + 2 y\nSubject To\n 1e-11 x + 1e-11 y >= 4e-11\nEnd")
    assert depotcut.decompose(file, **ALONE).value == pytest.approx(4)


def test_a_tiny_coefficient_that_matters_is_refused(tmp_path):
    """The optimum is 0, and would be 4 without that term."""
    file = written(tmp_path, "Minimize\n x\nSubject To\n c: x + 1e-10 big >= 4\nEnd")
    with pytest.raises(depotcut.InputError, match="1e-10 of 'big' in row 'c' for 0"):
        depotcut.decompose(file, **ALONE)


@pytest.mark.parametrize(("name", "dual"), [("assignment", 1359 + 5 / 6), ("bin-packing", 25.5)])
def test_the_lagrangian_bound_reaches_the_dual(name, dual, data):
    model = depotcut.read(data / "cases" / "models" / f"{name}.mps")
    model = replace(model, cost=model.cost / 3)  # so that the bound is not rounded up
    found = depotcut.bound(model, method="lagrangian", relax="assign*", **ALONE)
    assert 3 * found.bound == pytest.approx(dual, rel=1e-5)
    assert found.statistics.root_bound == pytest.approx(found.bound)
