import json
import math

import pytest

from instances.io.files import read
from instances.models.network.checker import check
from instances.models.network.figures import queue_length
from instances.models.network.network import build_network
from instances.models.network.plan import build_plan, plan_document
from support import worked


def verdict(network_edits=None, plan_edits=None):
    network = build_network(worked.edited(worked.document(), network_edits or {}))
    return check(network, build_plan(worked.edited(worked.plan(), plan_edits or {})))


def test_every_term_matches_the_arithmetic_on_paper():
    found = verdict({"settings.waiting_impact": 6})
    assert found.violations == []
    assert found.breakdown == pytest.approx(
        {
            "opening": 100 + 50 + 30,
            # A's DC holds 32 units at 2, and its RC 20 at 1. Ordering is free at B.
            "working_stock": math.sqrt(2 * 2 * 64) + math.sqrt(2 * 2 * 20),
            "supply_shipping": 0.5 * (32 + 20),
            "safety_stock": 2 * 2 * (2 * math.sqrt(4 * 25) + 1 * math.sqrt(4 * 4)),
            "assignment": 7,
            "routing": 13 + 5 + 13,
            "collection": 3 * 5,
            **dict.fromkeys(["delivery", "handling", "closing", "driving", "emissions"], 0),
            # M/M/1 has Lq = u^2 / (1 - u), with u = 3/4 and then 2/4.
            "waiting": 6 * (2.25 + 0.5),
        }
    )
    assert found.objectives["social"] == pytest.approx(0.5 * 10 * 0.2 + 0.5 * 16 * 0.25)


def test_driving_depends_on_the_load_aboard():
    found = verdict({"settings.fuel_impact": 1, "vehicles.0.acceleration": 1})
    assert found.breakdown["driving"] == pytest.approx((3 * 16 + 4 * 8) + 2 * 8 + (5 * 16 + 4 * 8))


def test_the_figures_that_a_planner_acts_on():
    dc, free_ordering, rc = verdict().centres
    # The economic order quantity is sqrt(2 x 2 per order x 32 units / 2 per unit held).
    assert dc.order_quantity == pytest.approx(8)
    assert dc.safety_stock.tolist() == [[20, 20]]
    assert dc.reorder_point.tolist() == [[4 * 16 + 20] * 2]
    assert free_ordering.order_quantity is None
    assert rc.waiting_times == pytest.approx([2.25 / 3, 0.5 / 2])


def test_queue_length_matches_textbook_values():
    assert queue_length(1, 2, 1.0) == pytest.approx(1 / 3)
    assert queue_length(2, 3, 1.0) == pytest.approx(8 / 9)
    assert queue_length(2, 2, 1.0) == math.inf
    assert 0 < queue_length(900, 1000, 1.0) < 0.01


def route(period, site, stops):
    return {"period": period, "site": site, "vehicle": "bike", "stops": stops}


IDLE = {"site": "A", "level": "1", "supplier": "S", "retailers": []}
BROKEN = [
    ({}, {"dcs.+": IDLE}, "site A has 2 DCs"),
    ({}, {"rcs.+": IDLE}, "site A has 2 RCs"),
    ({}, {"dcs.0.level": "9"}, "no DC level 9"),
    ({}, {"rcs.0.level": "9"}, "no RC level 9"),
    ({}, {"dcs.0.site": "Q"}, "there is no site Q"),
    ({}, {"dcs.0.supplier": ...}, "the DC at A has no supplier"),
    ({}, {"dcs.0.supplier": "U"}, "there is no supplier U"),
    ({}, {"dcs.0.supplier": "T"}, "cannot be supplied from supplier T"),
    ({}, {"rcs.0.supplier": "T"}, "not that of its DC"),
    ({}, {"dcs.0.retailers": ["a"]}, "retailer b belongs to no DC"),
    ({}, {"dcs.1.retailers.+": "a"}, "retailer a is allocated to more than one DC"),
    ({}, {"dcs.1.retailers.+": "c"}, "retailer c is allocated to more than one DC"),
    ({}, {"dcs.1.retailers.+": "x"}, "there is no retailer x"),
    ({}, {"rcs": []}, "retailer a belongs to no RC"),
    ({}, {"rcs.+": {"site": "B", "level": "1", "retailers": ["c"]}}, "more than one RC"),
    ({"products.0.return_rate": 0}, {}, "no product is returned"),
    ({}, {"dcs.0": ...}, "the RC at A stands where there is no DC"),
    ({}, {"dcs.0.retailers": []}, "a DC that has no retailers"),
    ({}, {"dcs.0.level": "tiny"}, "the DC at A handles 16 in period 2"),
    ({}, {"rcs.0.level": "tiny"}, "the RC at A handles 12 in period 1"),
    ({"suppliers.0.capacity": 20}, {"dcs.1.supplier": "S"}, "supplier S ships 24 in period 1"),
    ({}, {"routes.2": ...}, "retailer a is on no route in period 2"),
    ({"retailers.2.always_visit": True}, {}, "retailer c is on no route in period 2"),
    ({}, {"routes.+": route(1, "A", ["a"])}, "retailer a is visited 2 times in period 1"),
    ({}, {"routes.+": route(2, "B", ["c"])}, "visited in period 2 without any demand"),
    ({}, {"routes.1.site": "A"}, "retailer c, which does not belong to that DC"),
    ({}, {"routes.1.site": "Z"}, "starts where there is no DC"),
    ({}, {"routes.1.site": "Q"}, "starts where there is no DC"),
    ({}, {"routes.0.vehicle": "bike"}, "carries 16, above the capacity 8"),
    ({}, {"routes.0.vehicle": "ship"}, "there is no vehicle ship"),
    ({"vehicles": ...}, {}, "there is no vehicle van"),
    ({}, {"routes.0.stops.+": "B"}, "there is no retailer B"),
    ({}, {"routes.2.period": 0}, "periods run from 1 to 2"),
    ({}, {"routes.2.period": 3}, "periods run from 1 to 2"),
    ({"vehicles.0.count": 1}, {}, "vehicle van drives 2 routes in period 1"),
    ({"queues.0.service_rate": 3}, {}, "unstable in period 1: 3 trips"),
    ({"queues.0.servers": 30, "queues.0.service_rate": 0.1}, {}, "unstable in period 1"),
    ({}, {"dcs.1": ...}, "site B has the status open"),
    ({}, {"dcs.+": IDLE | {"site": "Z"}}, "site Z is closed"),
    ({}, {"routes.+": route(1, "A", [])}, "is empty"),
]


@pytest.mark.parametrize(("network_edits", "plan_edits", "message"), BROKEN)
def test_each_broken_rule_is_named(network_edits, plan_edits, message):
    found = verdict(network_edits, plan_edits)
    assert not found.feasible
    assert any(message in violation for violation in found.violations), found.violations


def test_all_violations_are_listed():
    found = verdict({"vehicles.0.count": 1}, {"dcs.0.level": "tiny"})
    assert len(found.violations) == 3


def test_an_idle_centre_is_allowed_and_paid_for():
    edits = {"sites.2.status": "candidate", "levels.6.fixed_cost": 5}
    found = verdict(edits, {"dcs.+": IDLE | {"site": "Z"}})
    assert found.feasible
    assert found.breakdown["opening"] == 185


@pytest.mark.parametrize(("capacity", "feasible"), [(0.3, True), (0.3 - 1e-8, False)])
def test_capacities_forgive_rounding_and_no_more(capacity, feasible):
    edits = {"demand.0.mean": 0.1, "demand.1.mean": 0.2, "levels.0.capacity": capacity}
    assert verdict(edits).feasible == feasible


def test_published_routes_have_their_published_cost(data):
    files = sorted((data / "lrp" / "plans").glob("*.json"))
    assert files
    for file in files:
        published = json.loads(file.read_text())
        found = check(read(data / "lrp" / "prins" / f"{file.stem}.dat"), build_plan(published))
        assert found.violations == []
        assert found.objectives["cost"] == published["value"]


@pytest.mark.parametrize("folder", ["networks", "rules"])
def test_known_optima_are_reproduced_key_by_key(data, folder):
    checked, unruled = 0, dict.fromkeys(["delivery", "handling", "closing", "emissions"], 0)
    for file in sorted((data / folder / "known").glob("*.json")):
        for optimum in json.loads(file.read_text()).get("optima", {}).values():
            plan = build_plan(optimum["plan"])
            found = check(read(data / folder / file.name), plan)
            assert found.violations == []
            assert found.objectives == pytest.approx(optimum["objectives"], rel=1e-9)
            assert found.breakdown == pytest.approx(unruled | optimum["breakdown"], rel=1e-9)
            assert build_plan(plan_document(plan)) == plan
            checked += 1
    assert checked
