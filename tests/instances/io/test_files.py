import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest

from instances.core.errors import InputError
from instances.io import files
from instances.io.text import write_text
from support import worked
from support.benchmarks import AKCA, CVRP, HEADER, HOLMBERG, PRODHON, SCHNEIDER, TAIL

NETWORK = json.dumps(worked.document(), indent=1)


@pytest.fixture
def read(tmp_path):
    def read_content(content, format=None):
        file = tmp_path / "input"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return files.read(file, format)

    return read_content


@pytest.mark.parametrize(
    ("text", "distances"), [(PRODHON, [500, 142]), (AKCA, [5, 2**0.5]), (SCHNEIDER, [500, 142])]
)
def test_location_routing_formats(read, text, distances):
    network = read(text)
    (level,), (vehicle,) = network.sites[0].dc_levels, network.vehicles
    assert (network.sites[0].id, network.retailer_ids) == ("D1", ("C1", "C2"))
    assert (level.id, level.capacity, level.fixed_cost) == ("1", 30, 100)
    assert (vehicle.id, vehicle.capacity, vehicle.fixed_cost, vehicle.count) == ("V", 20, 7, np.inf)
    assert network.mean.ravel().tolist() == [5, 6]
    assert network.always_visit.all()
    assert network.distance[2, :2].tolist() == pytest.approx(distances)


def test_cvrplib_has_an_open_depot_and_a_fleet_limit_only_when_it_says_so(read):
    network = read(CVRP)
    assert network.sites[0].status == "open"
    assert network.distance[2].tolist() == [5, 1, 0]
    assert network.vehicles[0].count == np.inf
    assert read("VEHICLES : 2\n" + CVRP).vehicles[0].count == 2
    assert read(CVRP.replace("EUC_2D", "CEIL_2D")).distance[2].tolist() == [5, 2, 0]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 12 13\n12 0 23\n13 23 0"),
        ("LOWER_ROW", "12 13 23"),
        ("UPPER_ROW", "12 13\n23"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0"),
        ("UPPER_DIAG_ROW", "0 12 13 0 23 0"),
    ],
)
def test_cvrplib_matrices(read, layout, weights):
    middle = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    network = read(f"{HEADER}{middle}{weights}\n{TAIL}")
    assert network.distance.tolist() == [[0, 13, 12], [13, 0, 23], [12, 23, 0]]


@pytest.mark.parametrize("scraps", ["", "\0\0\0\0", "end of data", "\n" * 200 + "\0\0 39. 1 2"])
def test_holmberg(read, scraps):
    network = read(HOLMBERG + scraps)
    assert network.vehicles == ()
    assert network.assignment_cost.tolist() == [[1, 4], [2, 5], [3, 6]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    for text in (PRODHON, CVRP, NETWORK):
        assert read(text.replace("\n", newline).encode(encoding)).tables == read(text).tables


BAD = [
    ("", "the file is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
    (b"PK\x03\x04\x14\0\x06\0", "the workbook is damaged or cut short"),
    ("site,demand\n", "line 1: no known format"),
    (NETWORK[:300], "may be truncated"),
    (NETWORK.replace('"worked",', '"worked"'), "line 5, column 2: not valid JSON"),
    (
        b"\xef\xbb\xbf" + NETWORK.replace("worked", "caf\xe9").encode("latin-1"),
        "line 4: the text is not UTF-8",
    ),
    (NETWORK.replace('"mean": 8', '"mean": NaN'), "demand, row 1"),
    (NETWORK.replace('"mean": 8', '"mean": 8, "mean": 9'), "'mean' is given twice"),
    ("[" * 100_000, "nested too deeply"),
    (json.dumps({"plan": worked.plan()}), "a result or a plan, not a network"),
    (PRODHON.replace("\n6\n", "\n-6\n"), "line 14, the demand of customer 2: must not be negative"),
    (PRODHON.replace("3 4", "nan 4"), "line 6, the x of customer 1: expected a number, found NaN"),
    (PRODHON + "5\n", "line 21: '5' is left over"),
    (AKCA.replace("1 1 6", "1 1 6,5"), "line 4, the demand of customer 2"),
    (SCHNEIDER.replace('"demand": 6', '"demand": -6'), "customers, entry 2, 'demand'"),
    (SCHNEIDER.replace("costs", "cost", 1), "depots, entry 1: 'costs' is missing"),
    ("DISTANCE : -10\n" + CVRP, "line 1, DISTANCE: must not be negative"),
    (CVRP.replace("EOF", "TIME_WINDOW_SECTION"), "SECTION ends before entry 1"),
    (CVRP.replace("EUC_2D", "GEO"), "line 5: EDGE_WEIGHT_TYPE 'GEO' is not supported"),
    (CVRP.replace("DIMENSION : 3", "DIMENSION : 2"), "left over"),
    (CVRP.replace("3 6\n", "1 6\n"), "node 1 is listed twice"),
    (
        "2 4\ncapacity 9\ncapacity 9\n" + "5 1 2\n" * 4,
        "line 2: this file leaves the sites' capacity",
    ),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_files_are_named_with_the_place(read, tmp_path, content, message):
    with pytest.raises(InputError) as error:
        read(content)
    assert str(error.value).startswith(f"{tmp_path / 'input'}: ")
    assert message in str(error.value)


@pytest.mark.parametrize(
    "text", [PRODHON, AKCA, SCHNEIDER, HOLMBERG, CVRP.removesuffix("-1\nEOF\n"), NETWORK[:400]]
)
def test_a_file_cut_anywhere_is_refused(read, text):
    for end in range(len(text.rstrip())):
        with pytest.raises(InputError):
            read(text[:end])


def test_a_named_format_overrides_the_content(read):
    assert read(" ".join(PRODHON.split()), "prodhon").tables == read(PRODHON).tables
    with pytest.raises(InputError, match="unknown format"):
        read(PRODHON, "excel")


def test_paths_that_hold_no_network(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        files.read(tmp_path / "absent.json")
    with pytest.raises(InputError, match="a folder"):
        files.read(tmp_path)
    with pytest.raises(InputError, match="did you mean 'appliances'"):
        files.read("example:appliance")


def test_writing_loses_nothing(read, tmp_path):
    edits = {
        "note": "é",
        "sites.0.name": "Århus",
        "demand.0.note": "a guess",
        "holding.0.cost": 1 / 3,
    }
    document = worked.edited(worked.document(), edits)
    files.write(read(json.dumps(document)), tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text(encoding="utf-8")) == document


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "kept").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        write_text(tmp_path / "kept", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_every_benchmark_with_a_reference_value_is_read_and_converted(data, tmp_path):
    with (data / "reference.csv").open() as table:
        names = [row["file"] for row in csv.DictReader(table)]
    names = [name for name in names if name.startswith(("lrp/", "cvrp/", "facility/holmberg/"))]
    assert names
    for name in [*names, "lrp/barreto/coordOr117.dat"]:
        network = files.read(data / name)
        files.write(network, tmp_path / "copy.json")
        copy = files.read(tmp_path / "copy.json")
        assert (copy.name, copy.sites) == (Path(name).stem, network.sites)
        assert np.array_equal(copy.distance, network.distance)
        assert np.array_equal(copy.mean, network.mean)


def test_split_demand_files_are_not_taken_for_holmberg_files(data):
    facilities = files.read(data / "facility" / "orlib" / "cap64.txt")
    assert facilities.model == "capacitated-facility-location"


def test_a_capacity_is_for_or_library_files_only(tmp_path):
    (tmp_path / "split").write_text("2 4\ncapacity 9\ncapacity 9\n" + "5 1 2\n" * 4)
    assert files.read(tmp_path / "split", capacity=15).capacity.tolist() == [15, 15]
    with pytest.raises(InputError, match="only for an OR-Library file"):
        files.read("example:appliances", capacity=15)
