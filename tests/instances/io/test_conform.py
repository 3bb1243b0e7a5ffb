"""JSON, lists and frames take what sheets take, and square tables need only the legs driven."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import depotcut
from instances.core.errors import InputError
from instances.io import files
from instances.models.network.network import Network
from support import worked
from support.sheets import save_csv, save_xlsx

#: Two retailers and two sites on a line, and a place that the network lacks.
AT = {"Mill": 1, "Quay": 3, "North": 0, "South": 10, "Hull": 50}
IDS = ["Mill", "Quay", "North", "South"]
BASE = {
    "retailers": [{"id": "Mill", "demand": 1}, {"id": "Quay", "demand": 1}],
    "sites": [{"id": "North", "fixed_cost": 20}, {"id": "South", "fixed_cost": 1}],
    "vehicles": [{"id": "van", "capacity": 5}],
}


def km(a, b):
    """Uphill is longer by a half, so that a table read the wrong way round shows."""
    return abs(AT[a] - AT[b]) + 0.5 * (AT[a] < AT[b])


# On a line, the way between the sites by a retailer has a second climb.
EXPECTED = np.array([[km(a, b) for b in IDS] for a in IDS])
EXPECTED[2, 3] += 0.5


def driven(a, b):
    return a != b and {a, b} != {"North", "South"}


def legs(ids=IDS, header=("origin", "destination", "distance_km")):
    return [list(header), *([a, b, km(a, b)] for a in ids for b in ids if driven(a, b))]


def grid(ids=IDS):
    return [["from", *ids], *([a, *(km(a, b) if driven(a, b) else None for b in ids)] for a in ids)]


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def as_json(path, tables):
    path.write_text(json.dumps(tables))
    return files.read(path)


#: Each reads a network from grids whose first rows are their headers.
SOURCES = {
    "csv": lambda path, g: files.read(save_csv(path, g)),
    "xlsx": lambda path, g: files.read(save_xlsx(path, g)),
    "json rows": lambda path, g: as_json(path, {n: records(t) for n, t in g.items()}),
    "json grids": as_json,
    "frames": lambda _, g: Network.from_tables(**{n: frame(t) for n, t in g.items()}),
    "rows of frames": lambda _, g: Network.from_tables(
        **{n: frame(t).to_dict("records") for n, t in g.items()}
    ),
    "columns": lambda _, g: Network.from_tables(
        **{n: frame(t).to_dict("list") for n, t in g.items()}
    ),
}


@pytest.fixture(params=SOURCES)
def read(request, tmp_path):
    base = {name: [[*rows[0]], *([*row.values()] for row in rows)] for name, rows in BASE.items()}

    def reader(without=(), **grids):
        kept = {name: rows for name, rows in base.items() if name not in without}
        return SOURCES[request.param](tmp_path / "net", kept | grids)

    return reader


@pytest.mark.parametrize("form", [legs, grid])
def test_legs_between_sites_may_be_left_out_and_other_places_are_skipped(read, form):
    network = read(distances=form(["Hull", *IDS]))
    assert np.array_equal(network.distance, EXPECTED)
    assert ["lacks are skipped: Hull" in text for text in network.warnings] == [True]


@pytest.mark.parametrize("form", [legs, grid])
def test_a_leg_that_can_be_driven_is_never_free(read, form):
    rows = form()
    rows[2 if form is legs else 1][2 if form is legs else 3] = None
    with pytest.raises(InputError, match=r"\(from Mill to North\): the number is missing"):
        read(distances=rows)
    rows = form()
    rows[2][0] = "Mil" if form is legs else "Quai"
    with pytest.raises(InputError, match=r"unknown place '(Mil|Quai)'; did you mean '(Mill|Quay)'"):
        read(distances=rows)


def test_one_list_may_hold_distance_and_time(read):
    header, *rows = legs()
    network = read(distances=[[*header, "Time (min)"], *([*row, 2 * row[2]] for row in rows)])
    assert np.array_equal(network.distance, EXPECTED)
    assert np.array_equal(network.time, 2 * EXPECTED)


def test_one_direction_and_corners(read):
    header, *rows = legs()
    half = [row for row in rows if AT[row[0]] > AT[row[1]]]
    high = [header, *([a, b, 5 * d] for a, b, d in half)]
    network = read(distances=[header, *half], distances_high=high)
    # The expected value of the triangle (d, d, 5 d) is 2 d.
    assert network.distance.tolist() == [[2 * abs(AT[a] - AT[b]) for b in IDS] for a in IDS]
    assert ["only one direction" in text for text in network.warnings] == [True]


def test_words_texts_and_blanks(read):
    network = read(
        without=("sites", "vehicles"),
        Depot=[
            ["id", "Status", "capacity", "fixed_cost", "# mine", "empty"],
            ["North", "CANDIDATE", "unlimited", "$1,200.50", 1, None],
            [None] * 6,
            ["South", " Open", "", "7", 2, ""],
        ],
        truck=[["id", "count", "capacity"], [1.5, None, 5], [2, 3, 5]],
        retailers=[["id", "demand", "always_visit"], ["Mill", 1, "yes"], ["Quay", 1, None]],
        distances=legs(),
        parameters=[["setting", "value"], ["Speed", "2.5"], ["name", "mine"]],
        readme=[["text"], ["hello"]],
    )
    levels = [(site.status, site.dc_levels[0].capacity) for site in network.sites]
    assert levels == [("candidate", math.inf), ("open", math.inf)]
    assert [site.dc_levels[0].fixed_cost for site in network.sites] == [1200.5, 7]
    assert [(v.id, v.count) for v in network.vehicles] == [("1.5", math.inf), ("2", 3)]
    assert network.always_visit.tolist() == [True, False]
    assert (network.name, network.settings.speed) == ("mine", 2.5)


@pytest.mark.parametrize(("cell", "warned"), [(None, 1), ("", 1), ("unlimited", 0)])
def test_a_blank_capacity_is_warned_of_unlike_a_stated_one(read, cell, warned):
    network = read(vehicles=[["id", "capacity"], ["van", 5], ["ship", cell]], distances=legs())
    assert network.vehicles[1].capacity == math.inf
    assert ["(id ship), column 'capacity'" in text for text in network.warnings] == [True] * warned


def test_a_number_that_could_be_two_is_refused(read):
    with pytest.raises(InputError, match=r"row [12] \(id van\).*'1,500' is ambiguous"):
        read(vehicles=[["id", "capacity"], ["van", "1,500"]], distances=legs())


LONG = frame(legs())
PIVOT = LONG.pivot(index="origin", columns="destination", values="distance_km")


@pytest.mark.parametrize(
    "distances",
    [
        PIVOT,
        PIVOT.T,
        PIVOT.convert_dtypes(),
        PIVOT.reset_index(),
        LONG.pivot(index="origin", columns="destination"),
        LONG.set_index(["origin", "destination"]),
        LONG.set_index(["destination", "origin"])["distance_km"],
        {"ids": PIVOT.index, "rows": PIVOT.to_numpy()},
        {"ids": IDS, "rows": [[str(cell or "") for cell in row[1:]] for row in grid()[1:]]},
    ],
)
def test_pivots_and_indexes(distances):
    network = Network.from_tables(**BASE, distances=distances)
    assert np.array_equal(network.distance, EXPECTED)
    json.dumps(network.tables, allow_nan=False)


def test_a_pivot_of_one_direction_and_a_triangle(tmp_path):
    half = LONG[LONG.origin.map(AT) > LONG.destination.map(AT)]
    pivot = half.pivot(index="origin", columns="destination", values="distance_km")
    flat = [[abs(AT[a] - AT[b]) for b in IDS] for a in IDS]
    assert Network.from_tables(**BASE, distances=pivot).distance.tolist() == flat
    triangle = {"ids": IDS, "rows": [row[:i] for i, row in enumerate(flat)]}
    assert as_json(tmp_path / "net", BASE | {"distances": triangle}).distance.tolist() == flat


@pytest.mark.parametrize(
    "settings",
    [
        {"speed": "2.5", "distance": "Euclidean Rounded", "# why": 1},
        pd.Series({"speed": 2.5, "distance": "euclidean-rounded", "alpha": None}),
        pd.DataFrame([{"speed": 2.5, "distance": "euclidean-rounded"}]),
        pd.DataFrame({"value": [2.5, "euclidean-rounded"]}, index=["speed", "distance"]),
    ],
)
def test_forms_of_settings(settings):
    read = Network.from_tables(**BASE, distances=LONG, settings=settings).settings
    assert (read.speed, read.distance) == (2.5, "euclidean-rounded")


def test_json_in_the_layout_is_kept_to_the_letter(tmp_path):
    document = worked.document()
    document["retailers"] += [{"id": i, "x": 0, "y": 0, "note": " 5 "} for i in (" a", "7.0", 7.0)]
    document["holding"] = [{"site": None, "cost": None}]
    ids = [row["id"] for row in document["retailers"] + document["sites"]]
    rows = [[None if a is b else [1, 2, 3] for b in ids] for a in ids]
    document["distances"] = {"note": "", "rows": rows, "ids": ids}
    kept = {key: part for key, part in document.items() if key not in ("format", "model", "name")}
    assert json.dumps(as_json(tmp_path / "net", document).tables) == json.dumps(kept)


@pytest.mark.parametrize("cell", [math.nan, math.inf])
def test_json_has_no_nan_or_infinity(tmp_path, cell):
    with pytest.raises(InputError, match=r"NaN|infinite"):
        as_json(tmp_path / "net", BASE | {"vehicles": [{"id": "van", "capacity": cell}]})


@pytest.mark.parametrize("name", ["copy.json", "copy.xlsx", "copy"])
def test_a_copy_keeps_the_blank_legs(tmp_path, name):
    network = Network.from_tables(**BASE, distances=legs(["Hull", *IDS]))
    files.write(network, tmp_path / name)
    assert files.read(tmp_path / name).tables == network.tables


def test_a_network_without_legs_between_sites_is_solved_and_drawn(tmp_path):
    network = Network.from_tables(**BASE, distances=LONG)
    result = depotcut.solve(network, method="compact", workers=1, time_limit=30)
    # South, for 1, and a tour down by Quay and Mill and back up: 7 + 2 + 9.5.
    assert (result.status, result.value) == ("optimal", pytest.approx(19.5))
    depotcut.report(network, result, tmp_path / "report.html")
    assert "laid out to match their distances" in (tmp_path / "report.html").read_text()


def test_a_known_workbook_without_legs_between_sites(data):
    file = data / "cases/tables/no-site-to-site.xlsx"
    network = files.read(file)
    at = {p: i for i, p in enumerate([*network.retailer_ids, *(s.id for s in network.sites)])}
    _, *rows = load_workbook(file)["distances"].values
    assert [network.distance[at[a], at[b]] for a, b, _ in rows] == [km for _, _, km in rows]
    between = network.distance[20:, 20:]
    assert (between + np.eye(9) > 0).all()
