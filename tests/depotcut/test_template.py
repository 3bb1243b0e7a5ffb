"""The template means what its notes say, and so does the one of the last release."""

from itertools import pairwise
from math import asin, cos, radians, sin, sqrt
from pathlib import Path

import pytest
from openpyxl import load_workbook

import depotcut
from depotcut.cli import main

RELEASED = Path(__file__).parents[1] / "release" / "stored" / "template.xlsx"
#: A value for every column and setting that the template leaves blank.
RULES = {
    "customers": {"site": "Dublin depot", "earliest": "08:00", "latest": "12:30"}
    | {"service_time": "0:30"},
    "sites": {"status": "open", "handling_cost": 2, "closing_cost": 900}
    | {"earliest": "06:00", "latest": "18:00"},
    "trucks": {"count": 4, "max_distance": 400, "max_stops": 5, "max_duration": "9:30"}
    | {"site": "Dublin depot", "distance_impact": 0.9},
}
SETTINGS = {"speed": 65, "min_sites": 1, "max_sites": 4, "max_service_distance": 200}
SETTINGS["full_load_vehicle"] = "artic"


@pytest.fixture
def template(tmp_path):
    path = tmp_path / "study.xlsx"
    assert main(["template", str(path)]) == 0
    return path


def kilometres(book, *names):
    """Along great circles, from the cells."""
    rows = (row for sheet in ("customers", "sites") for row in list(book[sheet].values)[1:])
    at = {name: (radians(lat), radians(lon)) for name, lat, lon, *_ in rows}
    return sum(
        2 * 6371 * asin(sqrt(sin((c - a) / 2) ** 2 + cos(a) * cos(c) * sin((d - b) / 2) ** 2))
        for (a, b), (c, d) in pairwise(map(at.get, names))
    )


def one_route(network, site, vehicle, *stops):
    plan = {
        "dcs": [{"site": site, "level": "1", "retailers": stops}],
        "routes": [{"site": site, "vehicle": vehicle, "stops": stops}],
    }
    return depotcut.check(network, plan).objectives["cost"]


def test_every_cost_is_money(template):
    network, stops = depotcut.read(template), ("Cork", "Waterford")
    road = 1.25 * kilometres(load_workbook(template), "Cork depot", *stops, "Cork depot")
    cost = 110_000 + 250 * (1.25 * road + 240)
    assert one_route(network, "Cork depot", "artic", *stops) == pytest.approx(cost, rel=1e-5)
    assert (network.warnings, network.settings.currency) == ((), "EUR")


def test_every_blank_column_and_setting_takes_what_its_note_suggests(template):
    book = load_workbook(template)
    for name, rules in RULES.items():
        blank = {head.value: cell for head, cell in zip(*book[name][1:2], strict=True)}
        blank = {heading: cell for heading, cell in blank.items() if cell.value is None}
        assert blank.keys() == rules.keys()
        for heading, cell in blank.items():
            cell.value = rules[heading]
    for name, value, meaning in book["settings"].iter_rows(min_row=2):
        assert meaning.value and (value.value is None) == (name.value in SETTINGS)
        value.value = SETTINGS.get(name.value, value.value)
    book.save(template)
    network = depotcut.read(template)
    rigid, dublin = network.vehicles[0], network.sites[0]
    assert (rigid.max_distance, rigid.max_duration, rigid.site) == (400, 9.5, "Dublin depot")
    assert (dublin.status, dublin.handling_cost, dublin.closing_cost) == ("open", 2, 900)
    assert (network.rules.earliest[0], network.rules.latest[0]) == (8, 12.5)
    assert {name: getattr(network.settings, name) for name in SETTINGS} == SETTINGS


def test_the_released_template_still_counts_a_trucks_cost_in_kilometres(tmp_path):
    book = load_workbook(RELEASED)
    book["settings"]["B2"], book["settings"]["B3"] = 2, 5  # transport_weight, route_repeats
    book.save(tmp_path / "old.xlsx")
    network, stops = depotcut.read(tmp_path / "old.xlsx"), ("Nottingham", "Leicester")
    cost = 220 + 2 * 5 * (kilometres(book, "Derby", *stops, "Derby") + 50)
    assert one_route(network, "Derby", "rigid", *stops) == pytest.approx(cost, rel=1e-5)
    assert network.warnings == ()
