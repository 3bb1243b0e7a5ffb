"""Writing and reading again loses nothing, in any format and for any schema."""

import csv
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from openpyxl import load_workbook

from instances.core import registry
from instances.core.errors import InputError
from instances.core.schema import CRISP, Flag, Label, Table
from instances.io import files
from instances.io.document import Schema
from instances.io.text import guarded, unguarded
from instances.models.network.generator import generate
from instances.models.network.network import build_network
from support import worked

TEXTS = [
    *("=SUM(A1)", "+x", "-1", "@a", "<script>", "007", "7.0", "1e5", "'s-Hertogenbosch", "'=1"),
    *(" padded ", 'a,b;"c"', '="x"', "#N/A", "# no comment", "TRUE", "_x0041_", "تهران", "id"),
]
every_format = pytest.mark.parametrize("name", ["copy.json", "copy.xlsx", "copy"])


def again(instance, path):
    files.write(instance, path)
    return files.read(path)


def awkward():
    ids = [*TEXTS, "site"]
    return build_network(
        {
            "name": "=name",
            "note": "two\nlines",
            "settings": {"note": "+1", "fuel_impact": [0.1, 0.1 + 0.2, 1], "speed": 1.234},
            "sites": [{"id": "site", "capacity": 1e300, "name": "\tbell\x07"}],
            "retailers": [
                {"id": t, "note": t, "demand": 1 / 3, "always_visit": True} for t in TEXTS
            ],
            "vehicles": [{"id": "v", "capacity": 5, "capacity_low": 4.125}],
            "products": [],
            "distances": {
                "ids": ids,
                "rows": [[[1, 2, 3] if a == "007" else 1.001 for a in ids] for _ in ids],
                "note": "km",
            },
        }
    )


@every_format
@pytest.mark.parametrize(
    "make",
    [
        awkward,
        lambda: build_network(worked.document()),
        lambda: generate("table", "2x2x3x2x2x2", 1, fuzzy=True),
    ],
)
def test_nothing_is_lost(tmp_path, name, make):
    network = make()
    copy = again(network, tmp_path / name)
    assert (copy.name, copy.tables) == (network.name, network.tables)
    causes = [[w.split(": ")[1].split(" (")[0] for w in x.warnings] for x in (copy, network)]
    assert causes[0] == causes[1]


@every_format
def test_a_row_that_leaves_everything_out_is_kept(tmp_path, name):
    network = build_network(worked.document() | {"queues": [{}]})
    assert again(network, tmp_path / name).has_queue.all()


def test_text_is_never_a_formula(tmp_path):
    files.write(awkward(), tmp_path / "n.xlsx")
    book = load_workbook(tmp_path / "n.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}
    assert book["retailers"]["A2"].value == "=SUM(A1)"
    files.write(awkward(), tmp_path / "n")
    for file in (tmp_path / "n").iterdir():
        with file.open(encoding="utf-8-sig") as text:
            cells = [cell for row in csv.reader(text) for cell in row]
        assert not any(cell.startswith(tuple("=+-@\t")) for cell in cells)
    assert [unguarded(guarded(text)) for text in TEXTS] == TEXTS


def test_a_folder_is_rewritten_but_never_mixed_with_other_tables(tmp_path):
    network = build_network(worked.document())
    files.write(network, tmp_path)
    assert again(network, tmp_path).tables == network.tables
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"holds assignment\.csv, .*choose a new folder"):
        files.write(awkward(), tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@every_format
def test_another_model_needs_only_a_schema(tmp_path, monkeypatch, name):
    def build(document):
        towns = document.rows["towns"].ids()
        ends = document.rows["roads"].positions("to", towns)
        return SimpleNamespace(name=document.name, model="roads", tables=document.tables, ends=ends)

    tables = {"towns": Table(("id",), {}), "roads": Table(("id",), {"to": Label(), "km": CRISP})}
    schema = Schema("roads", tables, {"tolls": Flag()}, build)
    monkeypatch.setitem(sys.modules, "instances.models.roads", SimpleNamespace(SCHEMA=schema))
    monkeypatch.setitem(registry.MODELS, "roads", "roads")
    given = {
        "settings": {"tolls": True},
        "towns": [{"id": "a"}, {"id": "b"}],
        "roads": [{"id": "r", "to": "b", "km": 2}],
    }
    instance = SimpleNamespace(name="map", model="roads", tables=given)
    copy = again(instance, tmp_path / name)
    assert copy.tables == given and np.array_equal(copy.ends, [1])
    given["roads"][0] |= {"to": "c", "km": -1}
    with pytest.raises(InputError, match=r"(?s)2 errors.*not be negative.*unknown to 'c'"):
        again(instance, tmp_path / name)


@pytest.mark.parametrize("book", ["my-plan-", "my plan - "])
def test_exported_sheets_may_begin_with_the_name_of_their_workbook(tmp_path, book):
    folder = tmp_path / "sheets"
    expected = again(files.read("example:forward-reverse"), folder)
    (folder / "read me.csv").write_text("Type over the example rows.")
    for file in list(folder.iterdir()):
        file.rename(folder / f"{book}{file.name}")
    assert files.read(folder).tables == expected.tables
