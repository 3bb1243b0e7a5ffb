"""The operating rules on input: their words, clock times, units, shorthands and errors."""

import datetime
from math import inf

import numpy as np
import pandas
import pytest

import depotcut
from depotcut import InputError, Network
from support.sheets import save_csv, save_xlsx

BASE = {
    "retailers": [{"id": "a", "lat": 0, "lon": 1, "demand": 4}, {"id": "b", "lat": 1, "lon": 1}],
    "sites": [{"id": "N", "lat": 0, "lon": 0, "fixed_cost": 9}],
    "vehicles": [{"id": "van", "capacity": 5}, {"id": "lorry", "capacity": 9}],
}
BASE["retailers"][1]["demand"] = 2
HOURS = {"time_unit": "h", "speed": 50}


def tables(settings=None, **changes):
    """A dict changes the first row of its table, and a list is a whole table."""
    edited = {
        name: [BASE[name][0] | change, *BASE[name][1:]] if isinstance(change, dict) else change
        for name, change in changes.items()
    }
    return BASE | edited | {"settings": settings}


def built(settings=None, **changes):
    return Network.from_tables(**tables(settings, **changes))


def as_sheets(given):
    sheets = {"settings": [*map(list, (given.pop("settings") or {}).items())]}
    for name, rows in given.items():
        header = list(dict.fromkeys(key for row in rows for key in row))
        sheets[name] = [header, *([row.get(key) for key in header] for row in rows)]
    return sheets


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ("08:30", 510),
        ("8:30:30", 510.5),
        ("26:00", 1560),
        ("12:15 AM", 15),
        ("2:30 pm", 870),
        (datetime.time(8, 30), 510),
        (datetime.timedelta(hours=26), 1560),
    ],
)
def test_a_clock_time_is_converted_in_every_format(cell, minutes, tmp_path):
    for unit, expected in (("min", minutes), ("Hours", minutes / 60)):
        given = tables({"time_unit": unit, "speed": 1}, retailers={"latest": cell})
        frame = pandas.DataFrame(given["retailers"])
        networks = [
            Network.from_tables(**given | {"retailers": r}) for r in (frame, given["retailers"])
        ]
        networks.append(depotcut.read(save_xlsx(tmp_path / "n", as_sheets(dict(given)))))
        networks.append(depotcut.read(save_csv(tmp_path / "n", as_sheets(dict(given)))))
        assert [n.tables["retailers"][0]["latest"] for n in networks] == [expected] * 4


def test_travel_times_may_be_clock_times():
    ids = ["a", "b", "N"]
    legs = [["from", "to", "km", "time"], *([a, b, 9, "1:30"] for a in ids for b in ids if a != b)]
    frame = pandas.DataFrame(pandas.Timedelta(minutes=90), ids, ids)
    array = {"ids": ids, "rows": np.full((3, 3), np.timedelta64(90, "m")).tolist()}
    for given in ({"distances": legs}, {"times": frame}, {"times": array}):
        assert Network.from_tables(**tables({"time_unit": "h"}) | given).time[0, 1] == 1.5


def test_a_planners_words_and_every_copy_of_them(tmp_path):
    customer = {"Assigned depot": "N", "Current DC": "N", "Service radius": 500, "cbm": 3}
    customer |= {"Window start": "8:00", "Due time": 17, "Unloading time (h)": "0:15"}
    truck = {"Cost per km": [1, 2, 5], "CO2 per km": 0.5, "Home depot": "N", "Cube": 8}
    truck |= {"Max km": 900, "Max drops": 4, "Shift length": "9:00"}
    network = built(
        {"Currency": "EUR", "Max depots": 1, "Circuity": 1.25, "delivery_rate": [1, 1, 5], **HOURS},
        retailers=[BASE["retailers"][0] | customer, BASE["retailers"][1] | {"cbm": 1}],
        sites={"Cost per pallet": 2, "Closure cost": [0, 4, 4], "Closing time": "20:00"},
        vehicles=[{"id": "van", **truck}],
        freight_rates=[{"From": "N", "To": "a", "Rate": [2, 2, 6]}],
    )
    copies = [network]
    for name in ("n.json", "n.xlsx", "n"):
        depotcut.write(network, tmp_path / name)
        copies.append(depotcut.read(tmp_path / name))
    for copy in copies:
        (van,), (site,), rules, settings = copy.vehicles, copy.sites, copy.rules, copy.settings
        assert (van.distance_cost, van.distance_impact, van.site, van.volume) == (2.5, 0.5, "N", 8)
        assert (van.max_distance, van.max_stops, van.max_duration) == (900, 4, 9)
        assert (site.handling_cost, site.closing_cost, rules.service_time[0]) == (2, 3, 0.25)
        assert (rules.earliest.tolist(), rules.latest.tolist()) == ([8, 0, 0], [17, inf, 20])
        assert rules.forced_site.tolist() == rules.current_site.tolist() == [0, -1]
        assert (rules.service_distance.tolist(), rules.volume.tolist()) == ([500, inf], [[3], [1]])
        assert [part.tolist() for part in rules.lanes] == [[[True], [False]], [[3], [0]]]
        assert (settings.max_sites, settings.detour_factor, settings.delivery_rate) == (1, 1.25, 2)
        assert (settings.currency, copy.warnings) == ("EUR", ())


def test_two_settings_without_a_header_may_begin_with_a_label(tmp_path):
    sheets = as_sheets(tables())
    for grid in ([["currency", "EUR"], ["max_sites", 3]], [["currency", "max_sites"], ["EUR", 3]]):
        settings = depotcut.read(save_csv(tmp_path / "n", sheets | {"settings": grid})).settings
        assert (settings.currency, settings.max_sites) == ("EUR", 3)


def test_miles_and_detours_scale_only_what_is_worked_out():
    degree = 6371 * np.pi / 180
    network = built({"distance_unit": "mi", "detour_factor": 1.5})
    assert network.distance[2, 0] == pytest.approx(1.5 * degree / 1.609344)
    assert (network.distance_unit, built().distance_unit) == ("mi", "km")
    assert built({"distance_unit": "furlongs"}).distance_unit == "km"
    flat = [{"id": "a", "x": 1, "y": 1, "demand": 1}], [{"id": "N", "x": 0, "y": 0, "capacity": 1}]
    settings = {"distance": "euclidean-up", "distance_unit": "mi", "detour_factor": 1.25}
    assert built(settings, retailers=flat[0], sites=flat[1]).distance[0, 1] == 2.5


def test_volumes_beside_a_table_of_demand():
    retailers = [{"id": "a", "lat": 0, "lon": 1, "volume": 7}, {"id": "b", "lat": 1, "lon": 1}]
    demand = [{"retailer": "b", "mean": 1}, {"retailer": "a", "mean": 2}]
    assert built(retailers=retailers, demand=demand).rules.volume.tolist() == [[7], [0]]
    with pytest.raises(InputError, match="'volume': with several products or periods"):
        built({"periods": 2}, retailers=retailers, demand=demand)
    with pytest.raises(InputError, match="'volume': the table 'demand' is given too"):
        built(retailers=retailers, demand=[row | {"volume": 1} for row in demand])
    with pytest.raises(InputError, match="'volume': this is a second measure"):
        built(retailers=retailers)


@pytest.mark.parametrize(
    ("settings", "changes", "message"),
    [
        ({}, {"retailers": {"latest": 5}}, "'latest': a rule on time needs .* 'speed'"),
        ({}, {"vehicles": {"max_duration": 5}}, "'max_duration': a rule on time needs"),
        ({"speed": 1}, {"sites": {"latest": "8:30"}}, r"\(id N\).*needs the setting 'time_unit'"),
        ({"speed": 1, "time_unit": "day"}, {"sites": {"latest": "8:30"}}, "to be h or min"),
        (HOURS, {"sites": {"latest": "8:75"}}, "expected a number, found the text '8:75'"),
        (HOURS, {"sites": {"capacity": "8:30"}}, "expected a number, found the time '8:30'"),
        (HOURS, {"retailers": {"service_time (min)": 5}}, "is in 'min', but .* 'time_unit' is 'h'"),
        (HOURS, {"vehicles": {"max minutes": 5}}, "is in 'minutes', but"),
        ({"time_unit": "min", "speed (km/h)": 50}, {}, "'speed': is in 'km/h', but"),
        (HOURS, {"retailers": {"earliest": "22:00", "latest": "2:00"}}, "2 is before the earliest"),
        (HOURS, {"retailers": {"latest": [1, 2, 3]}}, "cannot be a triangle"),
        ({}, {"vehicles": {"distance_cost": 0}}, r"\(id lorry\), column 'distance_cost': is miss"),
        ({}, {"vehicles": {"site": "M"}}, r"\(id van\), column 'site': unknown site 'M'"),
        ({}, {"retailers": {"current_site": "b"}}, "'current_site': unknown site 'b'"),
        ({}, {"vehicles": {"max_stops": 0}}, "must be above 0"),
        ({}, {"lanes": [{"site": "N"}, {"retailer": "a"}]}, "both cover retailer a, site N"),
        ({"full_load_vehicle": "lory"}, {}, "unknown vehicle 'lory'; did you mean 'lorry'"),
        ({"full_load_vehicle": "van"}, {"vehicles": []}, "the network has no table 'vehicles'"),
        ({"full_load_vehicle": "van"}, {"vehicles": {"capacity": 1e-9}}, "cannot be counted"),
        ({"min_sites": 3, "max_sites": 2}, {}, "'min_sites': 3 is above 'max_sites', which is 2"),
        ({"max_sites": 1.5}, {}, "expected a whole number"),
        ({"detour_factor": 0}, {}, "must be above 0"),
        ({"missing_distances": "open"}, {}, "unknown value 'open'"),
    ],
)
def test_bad_rules_are_one_error_with_its_place(settings, changes, message):
    with pytest.raises(InputError, match=message) as error:
        built(settings, **changes)
    assert "\n" not in str(error.value)


def test_other_settings_are_checked_and_change_the_warnings():
    sites = [*BASE["sites"], {"id": "S", "lat": 1, "lon": 0, "fixed_cost": 9}]
    free = built(sites=sites, vehicles=[])
    assert ["costs nothing" in warning for warning in free.warnings] == [True]
    assert free.with_settings(max_sites=1).warnings == free.warnings
    assert free.with_settings(delivery_rate=1).warnings == ()
    assert "no effect" in free.with_settings(detour_factor=2).warnings[1]
    timed = built({"speed": 1}, vehicles={"max_duration (min)": 60})
    for settings, message in (({"time_unit": "h"}, "is in 'min'"), ({"speed": None}, "on time")):
        with pytest.raises(InputError, match=message):
            timed.with_settings(**settings)
