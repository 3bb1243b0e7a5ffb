"""Names and values change exactly the figures that a person would have edited."""

import copy

import numpy as np
import pytest

import depotcut
from instances.core.errors import InputError
from instances.core.schema import Number
from instances.variations.edits import Original, edited
from instances.variations.targets import find_target, read_value
from support import inventory_routing

EXAMPLES = ("appliances", "green-closed-loop", "forward-reverse", "karaj", "mashhad")


def shop():
    return depotcut.Network.from_tables(
        settings={"periods": 2, "fuel_impact": 2, "fuel_impact_high": 6},
        products=[{"id": "tea"}],
        sites=[{"id": "North", "x": 0, "y": 0}, {"id": "South, A+B", "x": 0, "y": 8}],
        levels=[
            {"site": site, "kind": "dc", "id": 1, "fixed_cost": 50}
            for site in ("North", "South, A+B")
        ],
        retailers=[{"id": "Mill", "x": 3, "y": 4}, {"id": 1, "x": 6, "y": 8}],
        vehicles=[{"id": "van", "count": 5, "capacity": [90, 100, 120]}, {"id": "bike"}],
        demand=[{"retailer": "Mill", "mean": 10, "mean_low": 5}, {"retailer": 1, "mean": 20}],
        holding=[{"cost": 3}],
        assignment=[{"retailer": "Mill", "site": "North", "cost": 7}],
    )


def varied(instance, *pairs):
    original, changes = Original(instance), []
    before = copy.deepcopy(instance.tables)
    for name, value in zip(pairs[::2], pairs[1::2], strict=True):
        target = find_target(name, original.schema, original.tables)
        changes.append((target, read_value(value, target.column)))
    changed = original.rebuilt(edited(original, changes))
    assert instance.tables == before
    return changed


@pytest.mark.parametrize("value", ["x1.1", "1.1x", "+10%", " X1.10"])
def test_a_factor_scales_every_corner_and_leaves_no_limit_alone(value):
    van, bike = varied(shop(), "vehicles.capacity", value).vehicles
    assert (tuple(van.limit.triangle), bike.capacity) == ((99, 110, 132), np.inf)
    demand = varied(shop(), "demand", value).demand
    assert [corner[0, 0, 1] for corner in demand] == [5.5, 11, 11]


def test_a_number_replaces_a_triangle_and_a_corner_moves_alone():
    assert [corner[0, 0, 0] for corner in varied(shop(), "mean", 4).demand] == [4, 4, 4]
    assert [corner[0, 0, 0] for corner in varied(shop(), "mean_high", "x2").demand] == [5, 10, 20]
    # The expected value of [4, 4, 12].
    assert varied(shop(), "fuel_impact", "x2").settings.fuel_impact == 6


def test_a_factor_scales_a_default():
    assert varied(shop(), "beta", "-25%").settings.transport_weight == 0.75
    assert varied(shop(), "settings.alpha", "x1.5").settings.alpha == 0.75
    assert varied(shop(), "reverse_holding_factor", "x3").reverse_holding_factor == [3]


@pytest.mark.parametrize(
    ("value", "count"), [("x0.5", 3), ("-15%", 4), ("x0", 0), (7, 7), ("unlimited", np.inf)]
)
def test_counts_stay_whole(value, count):
    assert [v.count for v in varied(shop(), "trucks.count[van]", value).vehicles] == [count, np.inf]


def test_what_changes_nothing_gives_the_same_instance():
    network = shop()
    for pair in [("demand", "x1"), ("alpha", 0.5), ("distances", "0%"), ("status", "candidate")]:
        assert varied(network, *pair) is network


def test_a_row_for_all_values_is_split():
    cost = varied(shop(), "holding[North,2]", 9).holding_cost
    assert cost[:, 0].tolist() == [[3, 9], [3, 3]]
    longer = varied(shop(), "holding[period=1]", "x2", "periods", 3).holding_cost
    assert longer[:, 0].tolist() == [[6, 3, 3]] * 2


def test_words_flags_odd_ids_and_shorthands():
    assert varied(shop(), "status[South, A+B]", "closed").sites[1].status == "closed"
    assert varied(shop(), "always_visit[1]", "true").always_visit.tolist() == [False, True]
    north, south = varied(shop(), "sites.fixed_cost[North]", "x2").sites
    assert (north.dc_levels[0].fixed_cost, south.dc_levels[0].fixed_cost) == (100, 50)
    assert varied(shop(), "retailers.demand[retailer=1]", 3).mean[1].tolist() == [[3, 3]]


def test_distances_from_coordinates():
    """The places are Mill, 1, North and South."""
    assert varied(shop(), "distances", "x2").distance[2].tolist() == [10, 20, 0, 16]
    assert varied(shop(), "distances[Mill]", "x2").distance[2].tolist() == [10, 10, 0, 8]
    closed = varied(shop(), "distances[Mill,North]", 99).distance
    assert (closed[0, 2], closed[2, 0], closed[0, 1]) == (99, 99, 5)
    moved = varied(shop(), "distances", "x2", "sites.y[North]", 4).distance
    assert moved[2, 0] == 6


def test_distances_of_the_other_models():
    for instance, distances in [
        (inventory_routing.tiny(0), lambda n: n.distance),
        (depotcut.read("example:karaj"), lambda n: n.fleet.distance),
        (depotcut.generate("production-routing", "3x2x2"), lambda n: n.roads.time),
    ]:
        doubled = varied(instance, "distances", "x2")
        assert distances(instance).any()
        np.testing.assert_allclose(distances(doubled), 2 * distances(instance))


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_column_can_be_named_and_its_rows_chosen(example):
    original = Original(depotcut.read(f"example:{example}"))
    for name, table in original.schema.tables.items():
        for column, kind in table.columns.items():
            rows = [row for row in original.tables.get(name, ()) if row.get(column)]
            if rows and isinstance(kind, Number):
                key = table.keys[-1]
                chosen = rows[0].get(key) or next(iter(original.keys(name)[key]))
                text = f"{name}.{column}[{key}={chosen}]"
                if name != "distances":
                    target = find_target(text, original.schema, original.tables)
                    tables = edited(original, [(target, read_value("x2", kind))])
                    assert tables[name] != original.tables[name], text


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("alpah", 1, "did you mean 'alpha'.*\n.*\n.*settings: periods"),
        ("vehicles.cuont", 1, "did you mean 'vehicles.count'"),
        ("capacity", 1, "levels.capacity or vehicles.capacity; write one"),
        ("vehicles.count[vna]", 1, "there is no id 'vna'; did you mean 'van'"),
        ("demand[1]", 1, "write retailer=1 or period=1"),
        ("demand[shop=1]", 1, "rows are not chosen by 'shop'"),
        ("demand[]", 1, "brackets are empty"),
        ("demand[Mill", 1, "expected a name"),
        ("alpha[1]", 1, "a setting has no rows"),
        ("assignment[1]", 1, "no such row"),
        ("queues.servers", 1, "has no rows"),
        ("times", "x2", "there is no table 'times'"),
        ("demand", "20%", r"write \+20% for a rise, x0.2 for a share"),
        ("demand", "-120%", "more than all"),
        ("demand", "nan", "expected a number, a factor"),
        ("demand", "1e999", "too large"),
        ("demand", "unlimited", "expected a number"),
        ("demand", -1, "must not be negative"),
        ("count", 1.5, "expected a whole number"),
        ("alpha", "x3", "1.5 is too large"),
        ("status", "x2", "unknown value 'x2'"),
    ],
)
def test_bad_names_and_values(name, value, message):
    with pytest.raises(InputError, match=message):
        varied(shop(), name, value)


def test_rules_can_be_switched_on_and_off():
    network = varied(shop(), "max_sites", 1, "full_load_vehicle", "van", "distance_cost", 0)
    assert (network.settings.max_sites, network.settings.full_load_vehicle) == (1, "van")
    assert [v.distance_cost for v in network.vehicles] == [0, 0]
    off = ("max_sites", "unlimited", "full_load_vehicle", "none", "distance_cost", "none")
    network = varied(network, *off)
    assert (network.settings, network.vehicles) == (shop().settings, shop().vehicles)


def test_sites_and_clock_times_are_values():
    timed = shop().with_settings(speed=5, time_unit="h")
    network = varied(timed, "retailers.site[1]", "North", "retailers.latest[Mill]", "10:30")
    assert (network.rules.forced_site.tolist(), network.rules.latest[0]) == ([-1, 0], 10.5)
    assert varied(network, "retailers.site", "none").rules.forced_site.tolist() == [-1, -1]
    assert varied(shop(), "vehicles.site[van]", "North").vehicles[0].site == "North"
    with pytest.raises(InputError, match="unknown site 'Nort'; did you mean 'North'"):
        varied(shop(), "vehicles.site", "Nort")


def test_closed_legs_and_detours_survive_other_distances():
    """The places are Mill, 1, North and South."""
    detoured = varied(shop(), "detour_factor", 1.5, "distances[Mill,North]", "closed")
    assert (detoured.distance[2].tolist(), detoured.warnings) == (
        [np.inf, 15, 0, 12],
        shop().warnings,
    )
    for network in (detoured, depotcut.Network.from_tables(**detoured.tables)):
        assert varied(network, "distances", "x2").distance[2].tolist() == [np.inf, 30, 0, 24]
        assert varied(network, "distances[Mill]", 7).distance[0].tolist() == [0, 7, np.inf, 7]
        assert varied(network, "distances[Mill,North]", 7).distance[0, 2] == 7


def test_distances_of_direct_delivery():
    tables = shop().tables | {"vehicles": None, "settings": {"periods": 2, "delivery_rate": 1}}
    network = varied(depotcut.Network.from_tables(**tables), "distances", "x2")
    assert network.distance[2, :2].tolist() == [10, 20]
