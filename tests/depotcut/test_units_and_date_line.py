"""Units reach the report and the exports, and no line goes the long way round the globe."""

import csv
import json
from itertools import pairwise

import numpy as np
import pytest

import depotcut
from depotcut.cli import main
from depotcut.exports.graph import geometry_of
from depotcut.views.map_layout import MapLayout
from instances.io.files import read
from support.sheets import grids, save_csv

IDS = ["007", "7", "Café Zoë", "North"]
LEGS = [[a, b, 10] for a in IDS for b in IDS if a != b]
GRID = [[a, *(10 * (a != b) for b in IDS)] for a in IDS]


def one_route_each(network):
    """A plan for any network with room: the retailers in turn over the sites."""
    served = {
        s.id: network.retailer_ids[j :: len(network.sites)] for j, s in enumerate(network.sites)
    }
    vehicle = network.vehicles[-1].id
    return {
        "dcs": [{"site": j, "level": "1", "retailers": list(ks)} for j, ks in served.items()],
        "routes": [
            {"period": 1, "site": j, "vehicle": vehicle, "stops": [k]}
            for j, ks in served.items()
            for k in ks
        ],
    }


def reported(file, folder):
    """The page, the rows of routes and the features."""
    (folder / "plan.json").write_text(json.dumps(one_route_each(read(file))))
    exports = ["--export", f"{folder}/out/", "--export", str(folder / "out.geojson")]
    page = folder / "page.html"
    assert (
        main(["report", str(file), str(folder / "plan.json"), "--output", str(page), *exports]) == 0
    )
    routes = list(csv.DictReader((folder / "out/routes.csv").read_text("utf-8-sig").splitlines()))
    features = json.loads((folder / "out.geojson").read_text("utf-8"))["features"]
    return page.read_text("utf-8"), routes, features


@pytest.mark.parametrize(
    ("name", "grid", "unit"),
    [
        ("distances", [["from", "to", "Miles"], *LEGS], "miles"),
        ("distances", [["from", "to", "distance (mi)"], *LEGS], "miles"),
        ("distances", [["from", "to", "distance_km"], *LEGS], "km"),
        ("distances (miles)", [["", *IDS], *GRID], "miles"),
        ("distances", [["Road miles"], ["", *IDS], *GRID], "miles"),
        ("distances", [["from", "to", "distance"], *LEGS], None),
    ],
)
def test_the_unit_of_distances_is_the_one_stated(tmp_path, name, grid, unit):
    assert read(save_csv(tmp_path / "net", grids() | {name: grid})).distance_unit == unit


def test_a_program_states_units_in_the_same_ways():
    rows = {name: [dict(zip(g[0], r, strict=True)) for r in g[1:]] for name, g in grids().items()}
    legs = [dict(zip(("origin", "destination", "miles"), leg, strict=True)) for leg in LEGS]
    square = {"ids": IDS, "rows": [row[1:] for row in GRID]}
    for table in ({"distances": legs}, {"distances (mi)": square}):
        network = depotcut.Network.from_tables(**rows, **table, settings={"speed (km/h)": 50})
        assert network.distance_unit == "miles" and "is in 'km/h', but" in network.warnings[0]


@pytest.mark.parametrize("name", ["copy.json", "copy.xlsx", "copy"])
def test_units_survive_as_text_and_leave_the_tables_alone(tmp_path, name):
    plain = grids() | {"distances": [["from", "to", "value"], *LEGS]}
    sheets = grids(customers_D1="demand (=<b>)") | {"distances": [["from", "to", "miles"], *LEGS]}
    network = read(save_csv(tmp_path / "net", sheets))
    depotcut.write(network.with_settings(speed=None), tmp_path / name)
    assert read(tmp_path / name).units == {"distances": "miles", "demand.mean": "=<b>"}
    assert network.tables == read(save_csv(tmp_path / "plain", plain)).tables


@pytest.mark.parametrize("units", ["miles", {"distance": "miles"}, {"distances": 5}])
def test_bad_units_are_refused(units):
    with pytest.raises(depotcut.InputError, match="units: "):
        depotcut.Network.from_tables(**read("example:appliances").tables, units=units)


def test_miles_are_reported_as_miles(data, tmp_path):
    assert main(["convert", str(data / "cases/tables/miles.xlsx"), str(tmp_path / "net.json")]) == 0
    page, routes, features = reported(tmp_path / "net.json", tmp_path)
    assert "Length (miles)" in page and " miles." in page and " km" not in page
    assert {row["distance_unit"] for row in routes} == {"miles"}
    assert features[-1]["properties"]["distance_unit"] == "miles"


@pytest.mark.parametrize(
    ("points", "lines"),
    [
        ([[170, 40], [-170, 50]], [[[170, 40], [180, 45]], [[-180, 45], [-170, 50]]]),
        (
            [[-179, 0], [177, 8], [-179, 0]],
            [[[-179, 0], [-180, 2]], [[180, 2], [177, 8], [180, 2]], [[-180, 2], [-179, 0]]],
        ),
        ([[179, 0], [-180, 1]], [[[179, 0], [180, 1]]]),
        ([[180, 0], [-179, 1]], [[[-180, 0], [-179, 1]]]),
        ([[180, 0], [-180, 1]], [[[180, 0], [180, 1]]]),
        ([[-80, 0], [80, 1]], [[[-80, 0], [80, 1]]]),
    ],
)
def test_lines_are_cut_at_the_antimeridian(points, lines):
    kind, coordinates = ("MultiLineString", lines) if len(lines) > 1 else ("LineString", lines[0])
    assert geometry_of(points) == {"type": kind, "coordinates": coordinates}


def test_a_network_across_the_date_line(data, tmp_path):
    tables = read(data / "cases/tables/date-line.json").tables
    network = depotcut.Network.from_tables(**{**tables, "vehicles": [{"id": "any"}]})
    depotcut.write(network, tmp_path / "net.json")
    features = reported(tmp_path / "net.json", tmp_path)[2]
    cut = [f for f in features if f["geometry"]["type"] == "MultiLineString"]
    lines = [
        f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "LineString"
    ]
    lines += [line for feature in cut for line in feature["geometry"]["coordinates"]]
    assert {feature["properties"]["kind"] for feature in cut} == {"allocation", "route"}
    assert max(abs(a[0] - b[0]) for line in lines for a, b in pairwise(line)) < 3
    # The report's map and the plot share these points, which span two degrees or some 200 km.
    assert np.ptp(MapLayout(network).positions(None).points, axis=0).max() < 250
