"""A closed leg means the same in every format, and a blank never closes one unasked."""

import json
from math import inf, nan

import pandas
import pytest

import depotcut
from depotcut import InputError, Network
from support.sheets import save_csv, save_xlsx

IDS = ["a", "b", "N", "S"]
ROWS = [[0, None, 3, 4], [2, 0, None, 6], [3, 5, 0, None], [None, 6, None, 0]]
#: Between the sites is the shortest way by a retailer.
DISTANCE = [[0, inf, 3, 4], [2, 0, inf, 6], [3, 5, 0, 7], [inf, 6, inf, 0]]
SHEETS = {
    "customers": [["id", "demand"], ["a", 1], ["b", 2]],
    "sites": [["id", "fixed_cost"], ["N", 1], ["S", 2]],
    "trucks": [["id"], ["van"]],
}


def filled(cell, rows=ROWS):
    return [[cell if c is None else c for c in row] for row in rows]


def grid(rows):
    return [["from", *IDS], *([place, *row] for place, row in zip(IDS, rows, strict=True))]


def legs(rows):
    pairs = [(a, b, rows[i][j]) for i, a in enumerate(IDS) for j, b in enumerate(IDS) if a != b]
    return [["from", "to", "km"], *([*pair] for pair in pairs if pair[2] is not None)]


def built(rows=ROWS, **tables):
    return Network.from_tables(**SHEETS | {"distances": {"ids": IDS, "rows": rows}} | tables)


@pytest.mark.parametrize("cell", [None, inf, "closed"])
def test_the_layout_closes_a_leg_by_none_infinity_or_the_word(cell):
    network = built(filled(cell))
    assert (network.distance.tolist(), network.warnings) == (DISTANCE, ())
    assert network.tables["distances"]["rows"] == ROWS


@pytest.mark.parametrize("form", [grid, legs])
@pytest.mark.parametrize("save", [save_csv, save_xlsx])
def test_a_sheet_needs_the_word_or_the_setting(form, save, tmp_path):
    def read(cell, **more):
        return depotcut.read(
            save(tmp_path / "n", SHEETS | {"distances": form(filled(cell))} | more)
        )

    assert read("Closed").distance.tolist() == DISTANCE
    with pytest.raises(InputError, match=r"3 errors\n.*from a to b.*'missing_distances'"):
        read(None)
    assert read(None, settings=[["missing_distances", "closed"]]).distance.tolist() == DISTANCE


@pytest.mark.parametrize("dtype", [float, object])
def test_a_blank_in_a_frame_is_missing(dtype):
    frame = pandas.DataFrame(ROWS, IDS, IDS, dtype=dtype)
    with pytest.raises(InputError, match="the number is missing"):
        built(distances=frame)
    network = built(distances=frame, settings={"missing_distances": "closed"})
    assert network.distance.tolist() == DISTANCE


def test_a_table_that_is_given_one_way_is_still_mirrored():
    half = [[0, None, None, None], ["closed", 0, None, None], [3, 5, 0, None], [4, 6, 7, 0]]
    for rows in (half, [[0], [None, 0], [3, 5, 0], [4, 6, 7, 0]]):
        network = built(rows)
        assert network.distance[:2].tolist() == [[0, inf, 3, 4], [inf, 0, 5, 6]]
        assert ["only one direction" in warning for warning in network.warnings] == [True]


@pytest.mark.parametrize("name", ["n.json", "n.xlsx", "n"])
@pytest.mark.parametrize(
    "rows",
    [
        [[0, None, [2, 3, 5], 4], *ROWS[1:]],
        [[0, 1, None, None], [None, 0, 2, 2], [3, None, 0, None], [3, None, None, 0]],  # a ring
        [[0 if i == j else 1 if i > j else "closed" for j in range(4)] for i in range(4)],
    ],
)
def test_a_copy_means_the_same(rows, name, tmp_path):
    network = built(rows)
    assert network.distance[0, 1] == inf or network.distance[1, 0] == inf
    depotcut.write(network, tmp_path / name)
    copy = depotcut.read(tmp_path / name)
    assert (copy.distance.tolist(), copy.warnings) == (network.distance.tolist(), ())


def test_only_open_legs_need_a_time():
    for cell in (None, nan, "closed", 0):
        assert built(times={"ids": IDS, "rows": filled(cell)}).time[1, 0] == 2
    for cell, cause in ((None, "the number is missing"), ("closed", "expected a number; only")):
        with pytest.raises(InputError, match=rf"\(from b to a\): {cause}"):
            built(times={"ids": IDS, "rows": [ROWS[0], [cell, 0, None, 6], *ROWS[2:]]})


def test_direct_delivery_needs_only_the_legs_from_sites():
    ways = [["from", "to", "km"], ["N", "a", 3], ["N", "b", 5], ["S", "a", 4], ["S", "b", 6]]
    tables = {"trucks": None, "settings": {"delivery_rate": 1}}
    frame = pandas.DataFrame([[3, 4], [5, 6]], ["a", "b"], ["N", "S"])
    for given in (ways, frame, [["km"], [None, "a", "b"], ["N", 3, 5], ["S", 4, 6]]):
        assert built(distances=given, **tables).distance[2:, :2].tolist() == [[3, 5], [4, 6]]
    with pytest.raises(InputError, match=r"\(from S to b\): the number is missing"):
        built(distances=ways[:-1], **tables)


def test_null_in_a_file(tmp_path):
    document = SHEETS | {"distances": {"ids": IDS, "rows": ROWS}}
    (file := tmp_path / "n.json").write_text(json.dumps(document))
    assert depotcut.read(file).legs([2, 1, 0, 1]) == [5, 2, inf]
