import copy
import math
import random

import numpy as np
import pytest

from instances.core.errors import InputError
from instances.models.network.checker import check
from instances.models.network.infeasibility import find_obstacle
from instances.models.network.network import Network, build_network
from instances.models.network.plan import build_plan
from support import worked

PLACES = ["A", "B", "Z", "a", "b", "c"]


def build(edits):
    return build_network(worked.edited(worked.document(), edits), "net.json")


def matrix(ids=PLACES):
    n = len(ids)
    return {"ids": list(ids), "rows": [[10 * i + j for j in range(n)] for i in range(n)]}


def test_a_key_left_out_covers_all_its_values_and_an_uncovered_cell_is_zero():
    network = build({})
    assert network.mean[:, 0].tolist() == [[8, 8], [8, 8], [8, 0]]
    assert network.can_supply.tolist() == [[True, True, True], [False, True, False]]
    assert network.has_queue.tolist() == [[True, True], [False, False], [False, False]]
    assert network.supplier_capacity.tolist() == [40, math.inf]
    assert network.vehicles[1].count == math.inf


def test_wildcards_in_any_position_fill_the_right_cells():
    rows = [
        {"site": "A", "period": 2, "trip_cost": 1},
        {"retailer": "b", "site": "B", "trip_cost": 2},
    ]
    expected = np.zeros((3, 3, 2))
    expected[:, 0, 1], expected[1, 1, :] = 1, 2
    assert np.array_equal(build({"collection": rows}).trip_cost, expected)


def test_stock_costs_apply_without_suppliers():
    edits = {"suppliers": ..., "unit_costs": ..., "supply": [{"order_cost": 3}]}
    network = build(edits | {"lead_times": [{"site": "B", "lead_time": 2}]})
    assert network.supplier_ids == ()
    assert network.order_cost.tolist() == [[3, 3, 3]]
    assert network.lead_time[0, :, 0].tolist() == [0, 2, 0]


def test_a_matrix_overrides_coordinates_and_is_put_in_the_order_of_places():
    network = build({"distances": matrix(), "sites.0.x": ...})
    assert (network.distance[3, 0], network.distance[0, 3]) == (3, 30)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [("euclidean", math.sqrt(50)), ("euclidean-rounded", 7), ("euclidean-x100-up", 708)],
)
def test_metrics(metric, expected):
    assert build({"settings.distance": metric}).distance[3, 5] == pytest.approx(expected)


def test_latitudes_give_great_circles_in_km():
    network = Network.from_tables(
        sites=[{"id": "pole", "lat": 90, "lon": 0}],
        retailers=[{"id": "equator", "lat": 0, "lon": 77}],
        levels=[{"site": "pole", "kind": "dc", "id": 1}],
        demand=[{"mean": 1}],
        vehicles=[{"id": "V"}],
    )
    assert network.distance[0, 1] == pytest.approx(6371 * math.pi / 2)


BAD = [
    ({"demand.1.mean": -1}, "demand, row 2 (retailer b), column 'mean': must not be negative"),
    (
        {"demand.1.mean": math.nan},
        "row 2 (retailer b), column 'mean': expected a number, found NaN",
    ),
    ({"demand.1.mean": True}, "expected a number, found True"),
    ({"demand.1.mean": "8"}, "found the text '8'"),
    ({"demand.1.mean": 1e200}, "too large"),
    ({"demand.1.mean": 10**400}, "too large"),
    ({"levels.0.capacity": math.inf}, "leave it out for no limit"),
    ({"vehicles.0.count": 1.5}, "expected a whole number"),
    ({"demand.+": {"period": 2}}, "demand, row 2 and row 4: both cover retailer b"),
    ({"holding.+": {"cost": 1}}, "holding, row 1 and row 2: both cover"),
    ({"assignment.+": {"retailer": "c", "site": "B"}}, "row 1 and row 2: both cover retailer c"),
    ({"levels.1.id": "1"}, "levels, row 1 and row 2"),
    ({"levels.0.site": ...}, "column 'site': is missing"),
    ({"levels.0.kind": "DC"}, "did you mean 'dc'?"),
    ({"levels.0.site": "Q"}, "unknown site 'Q'"),
    ({"demand.0.retailer": "A"}, "unknown retailer 'A'; did you mean 'a'?"),
    ({"demand.0.period": 3}, "expected a period from 1 to 2"),
    ({"demand.0.maen": 1}, "unknown column 'maen'; did you mean 'mean'?"),
    ({"vehicle": []}, "unknown table 'vehicle'; did you mean 'vehicles'?"),
    ({"settings.period": 1}, "unknown setting 'period'; did you mean 'periods'?"),
    ({"periods": 1}, "belongs under 'settings'"),
    ({"settings.periods": 0}, "must be above 0"),
    ({"settings.return_truck_capacity": ...}, "'return_truck_capacity': is required"),
    ({"settings.return_truck_capacity": 1e-300}, "cannot be counted"),
    ({"suppliers": ...}, "no table 'suppliers'"),
    ({"retailers.1.id": "a"}, "retailers, rows 1 and 2: both have the id 'a'"),
    ({"retailers.1.id": "B"}, "share one name space"),
    ({"retailers.1.always_visit": "no"}, "expected true or false"),
    ({"retailers.1.y": ...}, "retailers, row 2 (id b), column 'y': the coordinate is missing"),
    ({"settings.distance": "great-circle"}, "need lat and lon"),
    ({"retailers": []}, "'retailers' has no rows"),
    ({"demand": ...}, "'demand' is missing"),
    ({"format": 2}, "reads format 1"),
    ({"model": "knapsack"}, "unknown model"),
    ({"distances": matrix(PLACES[:5])}, "lacks c"),
    ({"distances": matrix([*PLACES, "a"])}, "'a' is listed twice"),
    ({"distances": matrix(), "distances.rows.1": [1]}, "row 2 (from B): expected 6 numbers"),
    ({"distances": matrix(), "distances.rows.1.3": -1}, "(from B to a): must not be negative"),
    ({"times": matrix(), "times.rows.1.3": None}, "(from B to a): the number is missing"),
    ({"times": matrix(), "times.rows.1.3": 0}, "times, from B to a: a distance of 7"),
]


@pytest.mark.parametrize(("edits", "message"), BAD)
def test_bad_input_is_named_with_its_place(edits, message):
    with pytest.raises(InputError) as error:
        build(edits)
    assert str(error.value).startswith("net.json: ")
    assert message in str(error.value)


def paths(tree, prefix=""):
    for key, child in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield f"{prefix}{key}"
        if isinstance(child, dict | list):
            yield from paths(child, f"{prefix}{key}.")


@pytest.mark.filterwarnings("error")
def test_no_damage_to_a_network_or_a_plan_gets_past_input_error():
    junk = [..., None, "", "a", -1, 0, 1e-310, 0.5, 1e19, 1e308, math.nan, True, [], [[]], {}]
    network = worked.edited(worked.document(), {"times": matrix(), "settings.fuel_impact": 1})
    whole = {"network": network, "plan": worked.plan()}
    rng, places, refused = random.Random(0), list(paths(whole))[1:], 0
    for _ in range(1500):
        damaged = worked.edited(copy.deepcopy(whole), {rng.choice(places): rng.choice(junk)})
        try:
            built = build_network(damaged["network"])
            found = check(built, build_plan(damaged.get("plan")))
        except InputError:
            refused += 1
            continue
        if found.feasible:
            assert find_obstacle(built) is None
            assert all(map(math.isfinite, found.objectives.values()))
    assert 0 < refused < 1500
