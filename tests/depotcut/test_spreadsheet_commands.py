"""From the template to a plan, and between the formats."""

import json

import pytest
from openpyxl import load_workbook

from depotcut import generate, read
from depotcut.cli import main
from support.sheets import grids, save_xlsx


@pytest.fixture
def depotcut(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_template_solves_as_it_stands_and_is_never_overwritten(depotcut, tmp_path):
    assert depotcut("template net.xlsx")[0] == 0
    book, before = load_workbook("net.xlsx"), (tmp_path / "net.xlsx").read_bytes()
    assert all(cell.comment for name in ("customers", "sites", "trucks") for cell in book[name][1])
    code, _, err = depotcut("solve net.xlsx --workers 1 --time-limit 600")
    assert code == 0 and "Warning" not in err
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "optimal"
    for line, message in [
        ("template net.xlsx", "exists already"),
        ("template net.csv", "end the name in .xlsx"),
        ("convert net.xlsx net.xlsx", "would replace the input"),
        ("convert net.xlsx net.csv", "in / for a folder"),
    ]:
        code, _, err = depotcut(line)
        assert code == 2 and message in err
    assert (tmp_path / "net.xlsx").read_bytes() == before


def test_a_network_goes_round_all_formats(depotcut):
    assert depotcut("generate plane --size 1x2x3x2x1x2 --output a.xlsx")[0] == 0
    assert depotcut("convert a.xlsx b/")[0] == depotcut("convert b c.json")[0] == 0
    assert read("c.json").tables == generate("plane", "1x2x3x2x1x2").tables


def test_a_warning_is_printed_once(depotcut, tmp_path):
    save_xlsx(tmp_path / "net", grids(customers_D2=0))
    code, out, err = depotcut("convert net.xlsx net.json --alpha 0.2")
    assert (code, out.count("no demand"), err.count("no demand")) == (0, 0, 1)
