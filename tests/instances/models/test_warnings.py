"""What is legal but unlikely gets one warning, which names the place and a cure that works."""

import json
import logging

import pandas
import pytest

import depotcut
from depotcut.cli import main
from instances.io.files import example_names, read
from instances.models.generators import generate
from support.sheets import save_csv, save_xlsx

CUSTOMERS = [["id", "lat", "lon", "demand"], ["a", 40, -75, 3], ["b", 41, -74, 4]]
SITES = [
    ["id", "lat", "lon", "capacity", "fixed_cost"],
    ["N", 41, -75, 9, 90],
    ["S", 39, -76, 9, 80],
]
TRUCKS = [["id", "capacity", "fixed_cost"], ["van", 9, 300]]
SOUND = {"customers": CUSTOMERS, "sites": SITES, "trucks": TRUCKS}
COSTS = [["customer", "site", "cost"], ["a", "N", 6], ["b", "N", 6], ["b", "S", 1]]
FULL = {"trucks": None, "assignment": [*COSTS, ["a", "S", 7]]}
STOCK = {"supply": [["order_cost"], [5]], "holding": [["cost"], [2]]}
VENDORS = {"vendors": [["id"], ["V"], ["W"]]}
RETURNS = {
    "sites": [row[:3] for row in SITES],
    "levels": [["site", "kind", "id"], *([j, kind, 1] for j in "NS" for kind in ("dc", "rc"))],
    "products": [["id", "return_rate"], ["p", 0.1]],
    "settings": [["return_truck_capacity", 5]],
}


def put(grid, row, column, cell):
    return [
        [cell if (i, j) == (row, column) else c for j, c in enumerate(r)]
        for i, r in enumerate(grid)
    ]


def more(grid, heading, cell):
    return [[*grid[0], heading], *([*row, cell] for row in grid[1:])]


def legs(heading):
    return [["from", "to", heading], *([a, b, 5] for a in "abNS" for b in "abNS" if a != b)]


def setting(name, value):
    return {"settings": [["setting", "value"], [name, value]]}


def sheets_of(changes):
    """Short rows are filled with blanks."""
    return {
        name: [row + [None] * (len(grid[0]) - len(row)) for row in grid]
        for name, grid in (SOUND | changes).items()
        if grid
    }


SUSPECT = {
    "transport to the customers costs nothing": {"trucks": None},
    "no row for (retailer a, site S), so the cost": {"trucks": None, "assignment": COSTS},
    "a pair that may not be used": {"assignment": COSTS},
    "a column 'site' (retailers.site)": {"assignment": [["customer", "site"], ["a", "N"]]},
    "'fixed_cost' (cell E2): is blank": {"sites": put(SITES, 1, 4, None)},
    "(cell D3): is blank, which means no limit": {"sites": put(SITES, 2, 3, None)},
    "(cell C3): is blank, which counts as 0": {"trucks": [*TRUCKS, ["bike", 2]]},
    "is blank in every row": {"sites": [SITES[0], *(row[:4] for row in SITES[1:])]},
    "counts as no demand": setting("periods", 2)
    | {"customers": [row[:3] for row in CUSTOMERS]}
    | {"demand": [["customer", "period", "mean"], ["a", 1, 3], ["a", 2], ["b", None, 1]]},
    "no row for (site S), so the cost": STOCK | {"holding": [["site", "cost"], ["N", 2]]},
    "no row for (supplier W)": VENDORS | {"unit_costs": [["supplier", "cost"], ["V", 2]]},
    "so the trip_cost there is 0": RETURNS | {"collection": [["site", "trip_cost"], ["N", 2]]},
    "(id S): this site has no row in 'supply'": {"supply": [["site"], ["N"]]},
    "no stock is held": {"holding": STOCK["holding"]},
    "stock is free to hold": {"supply": STOCK["supply"]},
    "'transport_weight': is 0": setting("transport_weight", 0),
    "'transport_weight' has no value": setting("transport_weight", None),
    "nothing is returned": {"collection": [["trip_cost"], [2]]},
    "since there are no vehicles; add": FULL | {"distances": legs("distance")},
    "multiply the costs in 'assignment'": FULL | setting("route_repeats", 52),
    "info.csv: is skipped because of its name": {"info": TRUCKS},
    "notes.csv: is skipped": {"notes": [["route_repeats", 52]]},
    "300 is charged as 480": setting("transport_weight", 1.6)
    | {"trucks": put(TRUCKS, 0, 2, "Cost per trip (USD)")},
    "(300 becomes 150)": setting("transport_weight", 2) | {"trucks": put(TRUCKS, 1, 2, "$300")},
    "2 is charged as 6": setting("transport_weight", 3) | {"unit_costs": [["cost (€)"], [2]]},
    "once for a customer": FULL | {"assignment": put(FULL["assignment"], 0, 2, "cost ($/pallet)")},
    "the longitudes of one of the two": {"customers": put(put(CUSTOMERS, 1, 2, 75), 2, 2, 74)},
    "(cell C3): this is far from the rest; its sign": {"customers": put(CUSTOMERS, 2, 2, 74)},
    "south is negative": {"sites": put(SITES, 1, 1, -41)},
    "is in 'kg'; depotcut converts no": {"customers": put(CUSTOMERS, 0, 3, "demand (pallets)")}
    | {"trucks": put(TRUCKS, 0, 1, "payload (kg)")},
    "is in 'per km', but": {"distances": legs("miles")} | setting("transport_weight (per km)", 2),
    "latitude and longitude is in 'km'": setting("transport_weight (USD/mile)", 2),
    "is in 'USD', but": {"sites": put(SITES, 0, 4, "fixed cost (k USD)")}
    | {"trucks": put(TRUCKS, 0, 2, "fixed cost (USD)")},
    "'route_repeats', such as 52": {"sites": put(SITES, 0, 4, "fixed cost (EUR/year)")}
    | {"customers": put(CUSTOMERS, 0, 3, "demand (pallets per week)")},
    "'latest': has no effect, since there are no vehicles": FULL
    | {"customers": more(CUSTOMERS, "latest", 9)},
    "since nothing limits time": setting("speed", 1)
    | {"customers": more(CUSTOMERS, "service_time", 1)},
    "since no demand has a volume": {"trucks": more(TRUCKS, "volume", 5)},
    "since no vehicle has a 'volume'": {"customers": more(CUSTOMERS, "volume", 5)},
    "counts as no volume": {"trucks": more(TRUCKS, "volume", 5)}
    | {"customers": put(more(CUSTOMERS, "volume", 5), 1, 4, None)},
    "0 is a limit like any other": {"trucks": more(TRUCKS, "max km", 0)},
    "'distances' is taken as it is": setting("detour_factor", 1.3) | {"distances": legs("km")},
    "nothing depends on a distance": FULL | setting("detour_factor", 1.3),
    "for 30% more, write 1.3": setting("detour_factor", 0.3),
    "there is no table 'distances'": setting("missing_distances", "closed"),
    "van has no 'capacity'": setting("full_load_vehicle", "van") | {"trucks": [["id"], ["van"]]},
    "their own 'distance_cost'": setting("transport_weight", 2)
    | {"trucks": more(put(TRUCKS, 0, 2, "Cost per trip (USD)"), "distance_cost", 1)},
    "is only kept as a note": {"lanes": [["from", "km"], ["N", 5]]},
    "is in 'per mile', but a distance from": {"trucks": more(TRUCKS, "cost per mile", 2)},
    "is in 'km', but a distance from latitude and longitude is in 'miles'": {
        "trucks": more(TRUCKS, "max_distance (km)", 900)
    }
    | setting("distance_unit", "mi"),
    "'distance_unit': is in 'm', but": setting("distance_unit", "m"),
    "'currency': is in 'USD', but": setting("currency", "USD")
    | {"sites": put(SITES, 0, 4, "fixed cost (EUR)")},
    "is in 'min', but settings": setting("speed (km/h)", 50)
    | {"trucks": more(TRUCKS, "max_duration (min)", 480)},
}
INNOCENT = [
    {},
    FULL,
    STOCK,
    RETURNS,
    {"trucks": None, "lanes": put(COSTS, 0, 2, "unit_cost")} | setting("route_repeats", 52),
    {"trucks": None, "distances": legs("km")} | setting("delivery_rate", 2),
    {"trucks": None} | setting("max_service_distance", 500),
    {"trucks": None, "assignment": COSTS, "lanes": [row[:2] for row in COSTS]},
    {"trucks": more(TRUCKS, "cost per km", 2)} | setting("transport_weight", 0),
    {"trucks": more(TRUCKS, "cost per mile", 2)} | setting("distance_unit", "mi"),
    {"sites": put(more(SITES, "closing_cost", 5), 1, 5, None)},
    {"assignment": COSTS[:2]},
    {"assignment": [COSTS[0], ["a", "N", 1e9], ["b", "S", 1e9]]},
    {"sites": put(put(SITES, 1, 4, 0), 2, 3, "unlimited")},
    {"trucks": [["id", "count"], ["own", 1], ["hired"]]} | setting("transport_weight", 1.6),
    {"trucks": None, "assignment": COSTS[:3]}
    | {"sites": [["id", "fixed_cost", "status"], ["N", 5], ["S", None, "closed"]]},
    {"#old": TRUCKS, "read me": [["capacity", "what a truck carries"], ["speed", "not used"]]},
    {
        "customers": put(CUSTOMERS, 0, 3, "demand (plt)"),
        "trucks": put(TRUCKS, 0, 1, "payload (Pallets)"),
    }
    | {"sites": put(put(SITES, 0, 3, "capacity (max)"), 0, 4, "fixed cost (CAD)")}
    | setting("transport_weight ($/km)", 2),
    {"customers": [CUSTOMERS[0], ["a", 52, 1.3, 1], ["b", 52, 1.2, 1]]}
    | {"sites": [SITES[0], ["N", 52, -1.3, 9, 1]]},
]


@pytest.mark.parametrize("expected", SUSPECT)
def test_a_likely_slip_gets_one_warning(tmp_path, expected):
    warnings = read(save_csv(tmp_path / "net", sheets_of(SUSPECT[expected]))).warnings
    assert [expected in warning for warning in warnings] == [True], warnings


@pytest.mark.parametrize("changes", INNOCENT)
def test_what_is_meant_gets_none(tmp_path, changes):
    network = read(save_csv(tmp_path / "net", sheets_of(changes)))
    depotcut.write(network, tmp_path / "copy")
    assert network.warnings == read(tmp_path / "copy").warnings == ()


def test_a_weight_of_zero_names_the_costs_that_it_cancels(tmp_path):
    sheets = sheets_of(STOCK | setting("inventory_weight", 0))
    warnings = read(save_xlsx(tmp_path / "net", sheets)).warnings
    assert [w.partition(":")[0] for w in warnings if "'inventory_weight', which" in w] == [
        "sheet 'supply', column 'order_cost'",
        "sheet 'holding', column 'cost'",
    ]


def test_a_table_in_another_kind_of_file_is_not_passed_over_in_silence(tmp_path):
    folder = save_csv(tmp_path / "net", SOUND)
    for name in ("distances.xlsx", "trucks.csv.bak", "result.json"):
        (folder / name).write_text("")
    assert [w.partition(";")[0] for w in read(folder).warnings] == ["distances.xlsx: is not read"]


def test_warnings_reach_a_program_and_the_command_line_once(tmp_path, caplog, capsys):
    sheets = sheets_of({"sites": put(put(SITES, 1, 4, None), 2, 3, None)})
    rows = {n: [dict(zip(g[0], row, strict=True)) for row in g[1:]] for n, g in sheets.items()}
    (tmp_path / "net.json").write_text(json.dumps(rows))
    with caplog.at_level(logging.WARNING, "depotcut"):
        depotcut.Network.from_tables(**{name: pandas.DataFrame(r) for name, r in rows.items()})
        depotcut.Network.from_tables(**rows)
        depotcut.read(tmp_path / "net.json")
        assert main(["convert", str(tmp_path / "net.json"), str(tmp_path / "copy.json")]) == 0
    assert ["means no limit" in text for text in caplog.messages] == [True, False] * 3
    assert capsys.readouterr().err.count("is blank") == 2


def test_a_sweep_does_not_repeat_its_base(tmp_path, capsys):
    folder = save_csv(tmp_path / "net", sheets_of(FULL | {"sites": put(SITES, 1, 4, None)}))
    options = ["--vary", "demand=+10%", "--method", "compact", "--workers", "1"]
    assert main(["sweep", str(folder), *options, "--output", str(tmp_path / "sweep.json")]) == 0
    assert capsys.readouterr().err.count("is blank") == 1


def test_other_models_are_warned_too(tmp_path):
    tables = dict(read("example:karaj").tables)
    tables["openings"] = tables["openings"][1:]
    tables["vehicles"] = [tables["vehicles"][0] | {"fixed_cost": None}, *tables["vehicles"][1:]]
    (tmp_path / "net.json").write_text(json.dumps({"model": "perishable-reverse", **tables}))
    blank, gap = read(tmp_path / "net.json").warnings
    assert "'fixed_cost': is blank" in blank and "openings: there is no row for (centre" in gap


def test_examples_and_generated_networks_get_none():
    instances = [read(f"example:{name}") for name in example_names()]
    instances += [generate(kind, "2x3x4x2x2x2", 1) for kind in ("table", "plane")]
    assert [warning for instance in instances for warning in instance.warnings] == []


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("no-trucks", "costs nothing, so where a site lies does not count; add the table 'trucks'"),
        ("missing-pair", "no row for (retailer N, site Elm)"),
        ("assignment-ignored.xlsx", "retailers.site"),
        ("blank-rent.xlsx", "(cell E2): is blank"),
        ("cost-per-trip-usd.xlsx", "300 as 480"),
        ("west-positive.xlsx", "wrong sign: west is negative"),
    ],
)
def test_the_planners_files(data, name, expected):
    assert [expected in text for text in read(data / "cases/tables" / name).warnings] == [True]


def test_the_cure_for_a_missing_pair_forbids_it(data):
    """Ash alone costs 900 + 600 + 600. Elm alone would cost 800 + 150, with N for nothing."""
    network = read(data / "cases/tables/missing-pair")
    assert "a cost such as 1e9" in network.warnings[0]
    rows = [*network.tables["assignment"], {"retailer": "N", "site": "Elm", "cost": 1e9}]
    cured = depotcut.Network.from_tables(**{**network.tables, "assignment": rows})
    result = depotcut.solve(cured, method="compact", workers=1)
    assert (cured.warnings, result.status, result.value) == ((), "optimal", 2100)
