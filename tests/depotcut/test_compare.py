"""A comparison's figures, against those worked by hand and against exhaustive search."""

import copy
import math
import random

import pytest

import depotcut
from decomposition.core.options import Options
from decomposition.network.heuristic.search import Search
from depotcut.comparing.baseline import Baseline
from depotcut.reporting.sides import costed
from support import exhaustive, worked
from support.comparisons import FAST, one_dc, priced, two_towns
from support.reports import late_delivery, network_of, result_of
from support.tiny import ruled_document


def test_the_terms_are_those_worked_by_hand():
    # Today: 100 + 110 to open, and Mid's 7 for having no DC. East drives 280 km for Mill and West
    # 300 for Quay, at 2 x (0.5 x km + 5). West handles 4 at 2 x 1.5.
    # Best: each serves its neighbour, over 40 and 20 km, and West handles 6.
    found = depotcut.compare(network_of(two_towns("East", "West")), **FAST)
    assert (found.baseline.value, found.result.value, found.saving) == (829, 315, 514)
    changed = {term: x for term, x in found.by_term.items() if x}
    assert changed == {"routing": 520, "handling": -6, "emissions": 260}
    assert found.by_objective == {"cost": 514, "environment": 260, "social": 0}
    assert found.saving_range == pytest.approx((514, 514), abs=1e-2)
    assert (found.opened, found.closed, found.breaches, found.notes) == ([], [], [], [])
    assert found.moved == [("Mill", "East", "West"), ("Quay", "West", "East")]
    assert found.result.history[0].source == "start"


def test_a_blank_cell_is_free_among_todays_sites_alone():
    # East alone: 110, closing West and Mid for 20 + 7, and one route of 280 km.
    found = depotcut.compare(network_of(two_towns(None, "East")), **FAST)
    assert (found.baseline.value, found.opened, found.breaches) == (427, ["West"], [])
    assert (found.by_term["closing"], found.by_term["opening"]) == (20, -100)


@pytest.mark.parametrize(
    ("edits", "value", "breach"),
    [
        ({"sites.1.capacity": 8}, 427, "the DC at East handles 10 in period 1, above the capacity"),
        ({"settings.min_sites": 2}, 427, "opens 1 DC, but min_sites is 2"),
        ({"sites.1.status": "closed"}, 427, "site East is closed"),
        ({"sites.0.status": "open"}, 427, "site West has the status open"),
        ({"retailers.0.site": "West"}, 427, "Mill, whose site must be West"),
        ({"settings.max_service_distance": 50}, 427, "Mill at a distance of 140"),
        ({"vehicles.0.max_distance": 100}, 427, "a length of 280, above the max_distance 100"),
        ({"retailers.0.latest": 1}, 427, "serves retailer Mill at 2.8"),
        ({"vehicles.0.max_duration": 2}, 427, "takes at least 5.6"),
        ({"vehicles.0.site": "West"}, 427, "starts only from its site West"),
        (
            {"lanes": [{"site": "West"}, {"site": "East", "retailer": "Quay"}]},
            427,
            "Mill, but the table lanes has no such row",
        ),
        # The van gives way by 1 and no more, so Quay needs a route of its own: 2 x (10 + 5).
        ({"vehicles.0.capacity": 5}, 457, "carries 6, above the capacity 5 of vehicle van"),
    ],
)
@pytest.mark.parametrize("mill", ["East", None])
def test_one_limit_gives_way(edits, value, breach, mill):
    network = network_of(worked.edited(two_towns(mill, "East"), edits))
    found = depotcut.compare(network, one_dc("West"), **FAST)
    assert (found.baseline.value, found.baseline.status) == (value, "infeasible")
    assert len(found.breaches) == 1
    assert breach in found.breaches[0]


def test_the_fleet_and_the_number_of_sites_give_way_together():
    edits = {"vehicles.0.count": 1, "settings.max_sites": 1}
    found = depotcut.compare(network_of(worked.edited(two_towns("West", "East"), edits)), **FAST)
    assert found.breaches == [
        "the plan opens 2 DCs, but max_sites is 1",
        "vehicle van drives 2 routes in period 1, but its count is 1",
    ]
    assert (found.baseline.value, found.result.value, found.saving) == (315, 427, -112)
    assert found.saving_range == pytest.approx((-112, -112), abs=1e-2)


def test_free_retailers_overload_one_site_rather_than_two():
    # 22 units for two sites of 10. The nearest sites would take 11 each.
    towns = [(0, 1, "West"), (160, 1, "East"), (10, 10, None), (150, 8, None), (140, 2, None)]
    edits = {"sites.0.capacity": 10, "sites.1.capacity": 10, "vehicles": ...}
    edits["settings.delivery_rate"] = 1
    edits["retailers"] = [
        {"id": f"T{x}", "x": x, "y": 0, "demand": demand, "current_site": site}
        for x, demand, site in towns
    ]
    found = depotcut.compare(network_of(worked.edited(two_towns(), edits)), **FAST)
    assert len(found.breaches) == 1
    assert "above the capacity 10" in found.breaches[0]


def drawn_today(seed):
    """A ruled network with a ``current_site``, and the same with today's written as rules."""
    document, rng = ruled_document(seed), random.Random(seed)
    ids = sorted({row["site"] for row in document["levels"] if row["kind"] == "dc"})
    for n, row in enumerate(document["retailers"]):
        if not n or rng.random() < 0.7:
            row["current_site"] = row.get("site") or rng.choice(ids)
    today = copy.deepcopy(document)
    used = {row.get("current_site") for row in today["retailers"]}
    against = False
    for site in today["sites"]:
        against |= site.get("status") == ("closed" if site["id"] in used else "open")
        site["status"] = "open" if site["id"] in used else "closed"
    for row in today["retailers"]:
        row["site"] = row.get("current_site") or row.get("site")
    return network_of(document), None if against else network_of(today)


@pytest.mark.parametrize("seed", range(1, 22, 2))
def test_a_ruled_baseline_is_that_of_exhaustive_search(seed):
    network, today = drawn_today(seed)
    found = depotcut.compare(network, **FAST)
    best = today and exhaustive.optimum(today, "cost")
    assert bool(found.breaches) == (best is None)
    if best is not None:
        assert found.baseline.value == pytest.approx(best, rel=2e-6)
        assert found.saving >= 0
    before = depotcut.check(network, found.baseline.plan)
    assert (found.breaches, found.baseline.breakdown) == (before.violations, before.breakdown)
    homes = {name: dc.site for dc in found.baseline.plan.dcs for name in dc.retailers}
    current = {r["id"]: r.get("current_site") for r in network.tables["retailers"]}
    assert all(site in (None, homes[name]) for name, site in current.items())
    assert {dc.site for dc in found.baseline.plan.dcs} == set(current.values()) - {None}
    if found.result.plan is None:
        assert (exhaustive.optimum(network, "cost"), found.saving) == (None, None)
        return
    after = depotcut.check(network, found.result.plan)
    assert after.feasible
    assert found.saving == before.objectives["cost"] - after.objectives["cost"]
    costs = [x for t, x in found.by_term.items() if t not in ("driving", "waiting", "emissions")]
    assert math.fsum(costs) == pytest.approx(found.saving, abs=1e-9 * found.baseline.value)


def test_the_range_is_what_the_bounds_allow():
    network = network_of(two_towns())
    west, east = priced(one_dc("West"), 477, 450), priced(one_dc("East"), 427, 300)
    found = depotcut.compare(network, east, baseline=west)
    assert (found.saving, found.saving_range) == (50, (450 - 427, 477 - 300))
    assert (found.opened, found.closed) == (["East"], ["West"])
    worse = depotcut.compare(network, west | {"bound": 400}, baseline=east)
    assert (worse.saving, worse.saving_range) == (-50, (300 - 477, 427 - 400))
    bare = depotcut.compare(network, one_dc("East"), baseline=one_dc("West"))
    assert (bare.saving, bare.saving_range) == (50, (None, None))


def test_a_bound_that_the_plans_do_not_bear_out_is_not_used():
    network = network_of(two_towns())
    west, east = priced(one_dc("West"), 477, 450), priced(one_dc("East"), 427, 300)
    refuted = depotcut.compare(network, west, baseline=east)
    assert refuted.saving_range == (300 - 477, None)
    assert "beats the result's bound" in refuted.notes[0]
    elsewhere = depotcut.compare(network, east, baseline=west | {"value": 470, "instance": "old"})
    assert (elsewhere.saving, elsewhere.saving_range) == (50, (None, 177))
    assert "470.00 EUR in its own run, and has 477.00 EUR" in elsewhere.notes[0]
    other_aim = depotcut.compare(network, east, baseline=west, objective="environment")
    assert (other_aim.saving, other_aim.saving_range) == (150 - 140, (None, None))


def test_more_of_a_maximised_objective_is_a_saving():
    # The RC at A adds 0.5 x 16 x 0.25 to the 0.5 x 10 x 0.2 of its DC.
    network, poorer = (
        network_of(worked.document()),
        worked.edited(worked.plan(), {"rcs.0.site": "B"}),
    )
    sides = (
        priced(*side) | {"objective": "social"}
        for side in ((worked.plan(), 3, 5), (poorer, 1, 1.5))
    )
    found = depotcut.compare(network, next(sides), baseline=next(sides))
    assert (found.objective, found.saving, found.saving_range) == ("social", 2, (1.5, 4))
    assert found.by_term["opening"] == -30


def test_a_plan_that_leaves_a_retailer_out_is_not_like_for_like():
    partial = worked.edited(
        one_dc("East"), {"dcs.0.retailers": ["Quay"], "routes.0.stops": ["Quay"]}
    )
    found = depotcut.compare(network_of(two_towns()), one_dc("East"), baseline=partial)
    assert (found.saving, found.moved) == (-260, [("Mill", None, "East")])
    assert "retailer Mill belongs to no DC" in found.breaches
    assert "not like for like" in found.notes[0]


def test_an_unstable_queue_is_written_as_null(tmp_path):
    edits = {"queues.0.service_rate": 1, "settings.waiting_impact": 1}
    network = network_of(worked.edited(worked.document(), edits))
    stable = worked.edited(worked.plan(), {"rcs.0.site": "B"})
    found = depotcut.compare(network, stable, baseline=result_of())
    found.write(tmp_path / "compare.json")
    assert (found.by_term["waiting"], found.by_term["opening"]) == (None, 30)
    assert found.to_dict()["baseline"]["objectives"]["environment"] is None
    assert depotcut.report(network, tmp_path / "compare.json", tmp_path / "page.html") == []


def test_plans_of_another_model(tmp_path):
    instance, plan = late_delivery()
    found = depotcut.compare(instance, plan, baseline={"stops": []})
    assert (found.saving, found.moved, bool(found.breaches)) == (-10, [], True)
    assert depotcut.report(instance, found, tmp_path / "page.html") == []
    assert (tmp_path / "page.html").read_text().count('<figure class="map') == 2
    with pytest.raises(depotcut.InputError, match=r"has no current_site.*--baseline"):
        depotcut.compare(instance, plan)


@pytest.mark.parametrize("far", ["East", "Mid"])
def test_cheaper_routes_for_the_same_retailers_are_no_saving(far):
    # A search cut short has left West with two routes, of 40 and 300 km, where one of 300 will do.
    document = worked.edited(two_towns("West", "West"), {"vehicles.0.capacity": 20})
    document["retailers"].append(
        {"id": "Far", "x": 160, "y": 0, "demand": 1, "current_site": "East"}
    )
    network = network_of(document)

    def plan(site, *stops):
        ways = [*(("West", own) for own in stops), (site, ("Far",))]
        dcs = (depotcut.Centre("West", "1", ("Mill", "Quay")), depotcut.Centre(site, "1", ("Far",)))
        return depotcut.Plan(dcs, (), tuple(depotcut.Route(1, at, "van", own) for at, own in ways))

    options, untidy = Options(), plan("East", ("Mill",), ("Quay",))
    found = depotcut.Result("towns", "feasible", "time-limit", 1.0, options, plan=untidy, bound=500)
    side = costed(network, options, found, "baseline")
    matched = Baseline(network, options).matched(side, plan(far, ("Mill", "Quay"))).result
    assert (side.result.value, matched.value, matched.bound) == (617, 567, 500)
    assert [dc.site for dc in matched.plan.dcs] == ["West", "East"]


def test_a_poor_baseline_does_not_steer_the_first_rounds(monkeypatch):
    suggested, suggest = [], Search.suggest
    monkeypatch.setattr(Search, "suggest", lambda *given: suggested.append(suggest(*given)))
    network = network_of(two_towns())
    found = depotcut.compare(
        network, baseline=one_dc("West"), method="heuristic", work_limit=0.05, **FAST
    )
    assert found.result.history[0].value == 477
    assert (found.result.value, suggested) == (315, [])


def test_sites_opened_and_closed_in_another_model():
    instance = depotcut.read("example:forward-reverse")
    old, new = ({"open": [{"place": name, "level": "1"}]} for name in ("Old-works", "New-works"))
    found = depotcut.compare(instance, new, baseline=old)
    assert (found.opened, found.closed, found.moved) == (["New-works"], ["Old-works"], [])
