"""The checker under operating rules, on the worked network.

Its routes are A a b A and A b a A, with the legs 3, 4 and 5, and B c B, with 2 and 2.
"""

import math

import pytest

from instances.models.network.checker import check
from instances.models.network.network import build_network
from instances.models.network.plan import build_plan
from instances.models.network.timetable import timetable
from support import worked

IDLE = {"site": "Z", "level": "1", "supplier": "S", "retailers": []}
HAIR = 1e-8
TIMED = {"settings.speed": 1, "retailers.0.service_time": 1}
FULL = {"settings.full_load_vehicle": "bike", "demand.2.mean": 20, "queues": ...}


def network_with(edits):
    return build_network(worked.edited(worked.document(), edits))


def verdict(network_edits, plan_edits=None):
    plan = build_plan(worked.edited(worked.plan(), plan_edits or {}))
    return check(network_with(network_edits), plan)


def closing(*legs):
    network = network_with({})
    ids, rows = ["a", "b", "c", "A", "B", "Z"], network.distance.tolist()
    for a, b in legs:
        rows[ids.index(a)][ids.index(b)] = None
    return {"distances": {"ids": ids, "rows": rows}}


LIMITS = [
    ({}, "settings.max_service_distance", 5, "retailer b at a distance of 5, above the max_serv"),
    ({"settings.max_service_distance": 3}, "retailers.1.max_service_distance", 5, "retailer b at"),
    ({}, "vehicles.0.max_distance", 12, "route 1 (period 1, from A) has a length of 12, above"),
    ({"demand.0.volume": 2, "demand.1.volume": 5}, "vehicles.0.volume", 7, "a volume of 7, above"),
    (TIMED, "vehicles.0.max_duration", 13, "takes at least 13, above the max_duration"),
    (TIMED, "retailers.1.latest", 8, "serves retailer b at 8 at the soonest, after"),
    (TIMED | {"sites.0.earliest": 2}, "retailers.0.latest", 11, "serves retailer a at 11"),
    (TIMED, "sites.0.latest", 13, "is back at A at 13 at the soonest"),
    (TIMED | {"retailers.1.earliest": 20}, "sites.0.latest", 28, "route 3 (period 2, from A) is"),
    # Leaving later saves the whole wait.
    (TIMED | {"retailers.1.earliest": 20}, "vehicles.0.max_duration", 13, "takes at least 13"),
    (FULL, "vehicles.1.max_distance", 4, "a full load to c (period 1, from B) has a length of 4"),
    (FULL | TIMED, "vehicles.1.max_duration", 4, "a full load to c (period 1, from B) takes"),
]


@pytest.mark.parametrize(("edits", "limit", "figure", "message"), LIMITS)
def test_a_limit_may_be_met_but_not_passed(edits, limit, figure, message):
    assert verdict(edits | {limit: figure * (1 - 1e-10)}).violations == []
    violations = verdict(edits | {limit: figure * (1 - HAIR)}).violations
    assert any(message in violation for violation in violations), violations


LANES = [{"site": "A"}, {"site": "B", "retailer": "c"}]
CHOICES = [
    ({"settings.min_sites": 2}, {"settings.min_sites": 3}, "opens 2 DCs, but min_sites is 3"),
    ({"settings.max_sites": 2}, {"settings.max_sites": 1}, "opens 2 DCs, but max_sites is 1"),
    ({"retailers.2.site": "B"}, {"retailers.2.site": "A"}, "retailer c, whose site must be A"),
    ({"lanes": LANES}, {"lanes": LANES[:1]}, "retailer c, but the table lanes has no such row"),
    ({"vehicles.1.site": "A"}, {"vehicles.0.site": "A"}, "starts only from its site A"),
    ({"vehicles.0.max_stops": 2}, {"vehicles.0.max_stops": 1}, "2 stops, above the max_stops 1"),
    (closing("Ac"), closing("ba"), "route 3 (period 2, from A) drives from b to a, a closed leg"),
    (FULL | {"vehicles.1.site": "B"}, FULL | {"vehicles.1.site": "A"}, "a full load to c"),
    (FULL, FULL | {"vehicles.1.capacity_sd": 9}, "bike has no room for any"),
]


@pytest.mark.parametrize(("kept", "broken", "message"), CHOICES)
def test_each_broken_rule_is_named(kept, broken, message):
    assert verdict(kept).violations == []
    violations = verdict(broken).violations
    assert any(message in violation for violation in violations), violations


def test_an_idle_dc_counts_as_open_and_saves_its_closing_cost():
    edits = {"sites.2.status": "candidate", "sites.2.closing_cost": 9, "settings.min_sites": 3}
    found = verdict(edits, {"dcs.+": IDLE})
    assert found.feasible and found.breakdown["closing"] == 0


def test_a_window_limits_how_much_waiting_a_late_start_saves():
    # To serve a by 5 the van leaves by 2, is at b at 10, waits until 20, and is back at 25.
    edits = TIMED | {"retailers.0.latest": 5, "retailers.1.earliest": 20}
    times = timetable(network_with(edits), [3, 0, 1, 3], [3, 4, 5])
    assert (times.leaves, times.returns, times.duration) == (2, 25, 23)
    assert [(c.arrives, c.starts, c.leaves) for c in times.calls[:2]] == [(5, 5, 6), (10, 20, 20)]
    for most, fault in ((23, False), (23 * (1 - HAIR), True)):
        violations = verdict(edits | {"vehicles.0.max_duration": most}).violations
        assert any(violation.startswith("route 1") for violation in violations) == fault


@pytest.mark.parametrize("rule", ["max_service_distance", "delivery_rate", "delivery_impact"])
def test_a_closed_leg_forbids_a_pair_whose_distance_is_needed(rule):
    direct, no_routes = closing("Bc") | {"vehicles": ...}, {"routes": []}
    assert verdict(direct, no_routes).feasible
    found = verdict(direct | {f"settings.{rule}": 100}, no_routes)
    assert found.violations == [
        f"the DC at B serves retailer c over a closed leg, but {rule} needs its distance"
    ]
    assert all(map(math.isfinite, found.breakdown.values()))


def test_a_route_over_a_closed_leg_has_finite_figures():
    edits = {"settings.fuel_impact": 1, "settings.transport_weight": 0, "sites.0.latest": 99}
    found = verdict(closing("ab") | TIMED | edits)
    assert len(found.violations) == 1
    assert all(map(math.isfinite, (found.breakdown | found.objectives).values()))


def test_the_new_terms_match_the_arithmetic_on_paper():
    edits = {"settings.transport_weight": 7, "settings.delivery_impact": 0.125}
    edits["lanes"] = [{"site": "A", "unit_cost": [0, 1, 6]}, {"site": "B"}]
    network = build_network(worked.edited(worked.ruled_document(), edits))
    found = check(network, build_plan(worked.plan()))
    # The quantities are 80, 16 and 8. Three routes and four full loads have a length of 28 + 24.
    haul = 80 * 3 + 16 * 5 + 8 * 2
    expected = {"routing": 3 * 52 + 7, "delivery": 2 * 96 + 0.25 * haul, "handling": 2 * 96}
    expected["emissions"] = 0.5 * 52 + 0.125 * haul
    assert found.violations == [] and found.breakdown["closing"] == 9
    assert {term: found.breakdown[term] / 2 for term in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("edits", "trips"),
    [
        ({"demand.2.mean": 8}, 0),
        ({"demand.2.mean": 16}, 1),
        ({"demand.2.mean": 16 * (1 + 1e-10)}, 1),
        ({"demand.2.mean": 16 * (1 + HAIR)}, 2),
        ({"demand.2.volume": 9, "vehicles.1.volume": 2}, 4),
        ({"demand.2.mean": [20, 20, 40]}, 3),
        ({"vehicles.1.count": 0}, 2),
    ],
)
def test_full_loads_take_all_but_the_last_part(edits, trips):
    found = verdict(FULL | edits)
    assert found.violations == [] and found.breakdown["routing"] == 31 + 4 * trips


def test_full_loads_weigh_on_their_own_trips_and_count_at_the_dc():
    # Two trips carry 8 each to c, and its route 4.
    edits = {"settings.fuel_impact": 1, "vehicles.1.acceleration": 1, "levels.4.capacity": 19}
    found = verdict(FULL | edits)
    assert found.breakdown["driving"] == pytest.approx(2 * 2 * 8)
    assert found.violations == [
        "the DC at B handles 20 in period 1, above the capacity 19 of level 1"
    ]
