"""Under the operating rules too, proofs are true and cures give a plan, by exhaustive search."""

import copy
import random
import re

import numpy as np
import pytest

import depotcut
from decomposition.core.options import Options
from decomposition.network.infeasibility.diagnosis import NO_PLAN, Diagnosis
from decomposition.network.infeasibility.parameters import DiagnosisParameters
from decomposition.network.infeasibility.search import CureSearch
from instances.io.files import read
from instances.models.network.changes import Change
from instances.models.network.infeasibility import find_obstacle, ways
from instances.models.network.network import build_network
from subproblems.runtime import clock
from subproblems.runtime.deadline import Deadline
from support import worked
from support.exhaustive import optimum
from support.tiny import ruled_document


def line(edits):
    """Site A at 0 and site B at 100. Retailers a, b and c at 10, 20 and 90 take 4 each."""
    document = {
        "settings": {"speed": 10},
        "sites": [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 100, "y": 0}],
        "levels": [{"site": site, "kind": "dc", "id": "1", "capacity": 12} for site in "AB"],
        "retailers": [{"id": k, "x": x, "y": 0} for k, x in zip("abc", (10, 20, 90), strict=True)],
        "demand": [{"retailer": k, "mean": 4, "volume": 2} for k in "abc"],
        "vehicles": [{"id": "van", "capacity": 12}],
    }
    return build_network(worked.edited(document, edits))


def table(**legs):
    """The line's distances, but for some legs such as ``Aa``."""
    at = {"a": 10, "b": 20, "c": 90, "A": 0, "B": 100}
    rows = [[legs.get(a + b, abs(at[a] - at[b])) for b in at] for a in at]
    return {"distances": {"ids": list(at), "rows": rows}}


def explained(network):
    return Diagnosis(network, Options(solver="highs"), clock.now()).reason()


ONE_VAN, FULL = {"vehicles.0.count": 1}, {"settings.full_load_vehicle": "van"}
BOTH_OPEN = {"sites.0.status": "open", "sites.1.status": "open"}
DIRECT = [
    (
        {"settings.max_service_distance": 15},
        "no site is within 15 of b; the nearest is at 20 (A)",
        "raise max_service_distance by 5, from 15 to 20.",
    ),
    (
        # Raising the setting would not help a retailer whose own limit happens to equal it.
        {"settings.max_service_distance": 15, "retailers.1.max_service_distance": 15},
        "no site is within 15 of b",
        "raise the max_service_distance of retailer b by 5, from 15 to 20.",
    ),
    (
        {"lanes": [{"retailer": "a"}, {"retailer": "b"}]},
        "no site has a row in lanes for retailer c",
        "add a row to lanes for retailer c and site ",
    ),
    (
        {"retailers.2.site": "B", "sites.1.status": "closed"},
        "retailer c has the site B, which is closed",
        "clear the site of retailer c, now B.",
    ),
    (
        {"retailers.0.site": "B", "retailers.1.site": "B", "levels.1.capacity": 7},
        "given forced sites, only B can serve a (4) and b (4): 8 in period 1, where its DC takes 7",
        "raise the capacity of the DC at B (level 1) by 1, from 7 to 8",
    ),
    ({"settings.min_sites": 3}, "only 2 sites can hold a DC", "lower min_sites by 1, from 3 to 2."),
    (
        BOTH_OPEN | {"settings.max_sites": 1},
        "at least 2 DCs: A (status open) and B (status open)",
        "raise max_sites by 1, from 1 to 2.",
    ),
    (
        {"settings.max_sites": 1, "levels.0.capacity": 8, "levels.1.capacity": 5},
        "max_sites is 1, but the total demand in period 1, 12, is more than",
        "raise max_sites by 1, from 1 to 2.",
    ),
    (
        # From A the farthest retailer is at 90, and so it is from B.
        {"settings.max_sites": 1, "settings.max_service_distance": 50},
        "given max_service_distance, a plan needs at least 2 DCs: A (the only one for a) and B",
        "raise max_service_distance by 40, from 50 to 90.",
    ),
    ({"vehicles.0.volume": 1.5}, "the volume of retailer a in period 1, 2,", "from 1.5 to 2."),
    (ONE_VAN | {"vehicles.0.max_stops": 2}, "total number of stops in period 1, 3,", "from 2 to 3"),
    (
        {"vehicles.0.site": "A", "retailers.2.site": "B"},
        "no route to c starts at its vehicle's home site",
        "clear the site of vehicle van, now A.",
    ),
    (
        {"vehicles.0.max_distance": 30},
        "no route to b is within the max_distance of vehicle van, 30; from A and back it takes",
        "raise the max_distance of vehicle van by 10, from 30 to 40.",
    ),
    (
        {"vehicles.0.max_duration": 4.5, "retailers.1.service_time": 1},
        "from A and back it takes at least 5",
        "raise the max_duration of vehicle van by 0.5, from 4.5 to 5.",
    ),
    (
        {"retailers.1.latest": 2.5, "sites.0.earliest": 1},
        "no route reaches b by its latest time, 2.5; the soonest is 3, from A",
        "raise the latest time of retailer b by 0.5, from 2.5 to 3.",
    ),
    (
        {"retailers.1.earliest": 7, "sites.0.latest": 8, "sites.1.latest": 8},
        "no route to b is back by its site's latest time; at A that is 8, and the soonest return",
        "raise the latest time of site A by 1, from 8 to 9.",
    ),
    (
        table(Ac=None, Bc=None, ac=None, bc=None) | {"sites.0.status": "closed"},
        "every route to c and back has a closed leg",
        "open the leg from B to c, with a distance of at most 10.",
    ),
    (
        # An ordinary route could go by way of a, but a full load cannot.
        FULL | table(Ab=None, Bb=None) | {"vehicles.0.capacity": 5, "demand.1.mean": 6},
        "every full load to b and back has a closed leg",
        "open the leg from ",
    ),
    (FULL | {"vehicles.0.volume": 0}, "leaves no room for any", "raise that volume"),
    (
        {"vehicles.0.capacity": 3},
        "is more than any vehicle can take",
        "A plan is also certain if you set full_load_vehicle to van",
    ),
]


@pytest.mark.parametrize(("edits", "reason", "cure"), DIRECT)
def test_a_simple_test_names_the_rule_and_the_cure(edits, reason, cure):
    network = line(edits)
    assert optimum(network, "social") is None
    assert reason in find_obstacle(network).reason and cure in explained(network)


@pytest.mark.parametrize("most_steps", [0, ways.MOST_STEPS])
@pytest.mark.parametrize(
    "edits",
    [
        table(Ab=None, Bb=None, bA=None, bB=None, ac=1, ca=1, cA=1),
        table(Ab=500, Bb=500) | {"vehicles.0.max_distance": 40},
        table(Ab=500, Bb=500) | {"retailers.1.latest": 2},
        table(bA=500, bB=500) | {"vehicles.0.max_duration": 4},
        FULL | {"vehicles.0.capacity": 3, "vehicles.0.volume": 0.9},
    ],
)
def test_a_way_round_or_a_full_load_makes_a_plan(edits, most_steps, monkeypatch):
    monkeypatch.setattr(ways, "MOST_STEPS", most_steps)
    assert optimum(line(edits), "social") is not None and find_obstacle(line(edits)) is None


def test_after_a_search_each_rule_is_lifted_in_turn():
    # One van serves a at 1 and stays until 3, so b is served at 4. The other way round, a is at 3.
    edits = {"retailers.0.latest": 1, "retailers.0.service_time": 2, "retailers.1.latest": 3.5}
    reason = explained(network := line(ONE_VAN | edits))
    assert optimum(network, "social") is None and f"{NO_PLAN} with time windows." in reason
    assert "raise the latest time of retailer b by 0.5, from 3.5 to 4." in reason
    assert "if you raise the count of vehicle van by 1, from 1 to 2" in reason


def test_a_customer_larger_than_a_truck_is_cured_by_full_loads(data):
    network = read(data / "cases/planner/bigger-than-a-truck.xlsx")
    edit = find_obstacle(network).alternative
    assert edit.column == "full_load_vehicle"
    search = CureSearch(network, "highs", DiagnosisParameters(), given=[edit])
    search.decide(Deadline())
    cured = network.with_settings(full_load_vehicle=edit.key[0])
    assert depotcut.check(cured, search.plan).feasible


def tightened(seed):
    """A ruled network with some of its limits cut, so that about half have no plan."""
    document, rng = ruled_document(seed), random.Random(seed)
    cut = ("max_service_distance", "max_distance", "max_duration", "latest", "volume", "capacity")
    for row in [document["settings"], *document["retailers"], *document.get("vehicles", [])]:
        for column in (*cut, "count", "max_sites"):
            if isinstance(row.get(column), int | float) and rng.random() < 0.35:
                least = row.get({"latest": "earliest", "max_sites": "min_sites"}.get(column), 0)
                value = row[column] * rng.uniform(0.5, 1)
                row[column] = max(least, value if column in cut else round(value) or 1)
    return document


def applied(document, changes):
    """As a planner would, in the tables."""
    document = copy.deepcopy(document)
    for change in changes:
        name, key = change.table, change.key
        if name == "lanes":
            document[name].append({"retailer": key[0], "site": key[1]})
        elif name in ("distances", "times"):
            for what, most in re.findall(r"a (\w+) of at most ([\d.e+-]+)", str(change)):
                a, b = map(document[f"{what}s"]["ids"].index, key)
                document[f"{what}s"]["rows"][a][b] = float(most)
        elif name == "settings":
            document[name][change.column] = change.after.mode if key == () else key[0]
        for row in document[name] if name not in ("lanes", "distances", "settings") else ():
            if name == "queues":
                named = row["site"] == key[0] and row["period"] in change.periods
            else:
                named = tuple(row[k] for k in ("site", "kind", "id")[-len(key) :]) == key
            if named:
                rise = isinstance(change, Change)
                row[change.column] = (
                    np.add(row[change.column], change.rise).tolist() if rise else None
                )
    return build_network(document)


def examine(seed):
    """The columns that this network's cures change."""
    network = build_network(document := tightened(seed))
    obstacle, possible = find_obstacle(network), optimum(network, "social") is not None
    assert not (obstacle and possible), seed
    if obstacle and obstacle.advice:
        return set()
    search = CureSearch(network, "highs", DiagnosisParameters(halvings=1))
    search.decide(Deadline())
    assert not (search.infeasible if possible else search.plan), seed
    if possible:
        return set()
    search.shrink(Deadline())
    assert search.cures, seed
    for cure in search.cures:
        assert depotcut.check(applied(document, cure.changes), cure.plan).feasible, seed
    return {change.column for cure in search.cures for change in cure.changes}


def test_proofs_are_true_and_cures_give_a_plan():
    assert len(set().union(*map(examine, range(1, 50, 2)))) >= 6
