"""Of a route's two directions at equal cost, the plan takes the one that pollutes less."""

import pytest

import depotcut
from decomposition.core.options import ALIASES, METHOD_NAMES
from instances.models.network.plan import Centre, Plan, Route

# The legs are 3 from the depot to Heavy, 4 on to Light and 5 back, and a unit aboard takes
# 0.1 x 9.81 for each unit of length. Heavy first carries 10 over 3 and 1 over 4; Light first
# carries 10 over 5 and 9 over 4. Either way costs 100 + 12.
CLEAN, DIRTY = ("Heavy", "Light"), ("Light", "Heavy")
IMPACT = {CLEAN: 0.981 * 34, DIRTY: 0.981 * 86}
START = Plan((Centre("Depot", "1", CLEAN),), routes=(Route(1, "Depot", "van", DIRTY),))


def triangle(light=None, van=None, **tables):
    return depotcut.Network.from_tables(
        settings={"fuel_impact": 1, "rolling_resistance": 0.1, "speed": 1},
        sites=[{"id": "Depot", "x": 0, "y": 0, "fixed_cost": 100, "jobs": 1, "unemployment": 1}],
        customers=[
            {"id": "Light", "x": 3, "y": 4, "demand": 1, **(light or {})},
            {"id": "Heavy", "x": 3, "y": 0, "demand": 9},
        ],
        trucks=[{"id": "van", "capacity": 10, "count": 1, **(van or {})}],
        **tables,
    )


def square(heavy_to_light):
    rows = [[0, 3, 5], [3, 0, heavy_to_light], [5, 4, 0]]
    return {"ids": ["Depot", "Heavy", "Light"], "rows": rows}


def assert_drives(found, stops):
    assert [route.stops for route in found.plan.routes] == [stops]
    assert found.objectives["cost"] == 112
    assert found.objectives["environment"] == pytest.approx(IMPACT[stops])
    assert found.breakdown["driving"] == pytest.approx(IMPACT[stops])


@pytest.mark.parametrize("method", [name for name in METHOD_NAMES if name not in ALIASES])
def test_every_method_drops_the_heavy_load_first(method):
    result = depotcut.solve(triangle(), method=method, start=START, gap=0.5, workers=1)
    assert_drives(result, CLEAN)
    assert result.bound <= result.value == 112


@pytest.mark.parametrize(
    "changes",
    [
        {"light": {"latest": 6}},  # by way of Heavy, it is reached at 7
        {"distances": square(None)},
        {"distances": square(4.5)},
        {"distances": square(4.5), "van": {"max_distance": 12}},
        {"times": square(5), "van": {"max_duration": 12}},
    ],
    ids=["window", "closed leg", "more cost", "length", "duration"],
)
def test_a_route_stays_where_the_other_way_is_forbidden_or_costs_more(changes):
    assert_drives(depotcut.solve(triangle(**changes), start=START, workers=1), DIRTY)


def test_where_length_is_free_the_shorter_way_round_emits_less():
    van = {"distance_cost": 0, "distance_impact": 1000}
    result = depotcut.solve(triangle(van=van, distances=square(3)), start=START, workers=1)
    # 11 long, with 10 aboard over 3 and 1 over 3.
    assert result.objectives["environment"] == pytest.approx(11_000 + 0.981 * 33)
    assert result.value == result.bound == 100


def test_a_run_for_the_environment_that_ends_at_once_reports_the_turned_plan():
    options = {"objective": "environment", "method": "heuristic", "time_limit": 1e-3}
    result = depotcut.solve(triangle(), start=START, workers=1, **options)
    assert_drives(result, CLEAN)
    assert result.value == result.history[-1].value == pytest.approx(IMPACT[CLEAN])


@pytest.mark.parametrize("listing_share", [0, 0.6])
def test_the_points_of_a_front_are_turned_though_it_leaves_the_environment_out(listing_share):
    # Both orders of the rows, since the searches take one direction by chance.
    for step in (1, -1):
        tables = dict(triangle().tables)
        network = depotcut.Network.from_tables(
            **tables | {"retailers": tables["retailers"][::step]}
        )
        parameters = {"limits.listing_share": listing_share}
        front = depotcut.pareto(network, objectives="cost,social", parameters=parameters, workers=1)
        (point,) = front.points
        assert_drives(point, CLEAN)
        assert front.complete
