"""``depotcut check`` tests each claim of a result or a front."""

import copy
import json
from pathlib import Path

import pytest

from depotcut.cli import main
from support import worked
from support.reports import front_of, network_of, result_of, two_plans

STORED = Path(__file__).parents[1] / "release" / "stored"
RESULT = result_of().to_dict()
COST, SOCIAL = RESULT["objectives"]["cost"], RESULT["objectives"]["social"]
MOST = {"objective": "social", "value": SOCIAL, "history": [], "gap": None}
WEIGHTED = {"objective": "weighted", "options.weights": {"cost": 1, "social": 2}, "history": []}
WEIGHTED |= {"value": COST - 2 * SOCIAL, "gap": None}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.json").write_text(json.dumps(worked.document()))


def violations(document, file="net.json"):
    Path("found.json").write_text(json.dumps(document))
    code = main(["check", str(file), "found.json", "--output", "checked.json"])
    listed = json.loads(Path("checked.json").read_text())["violations"]
    assert code == bool(listed)
    return listed


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        ({}, None),
        ({"bound": 2 * COST, "gap": 1}, "above the plan's value"),
        ({"bound": 2 * COST, "gap": 1, "value": ...}, "above the plan's value"),
        ({"bound": COST * (1 + 1e-7), "gap": 0, "status": "optimal"}, None),
        ({"gap": 0.01}, "gap is 0.01, but the plan's value and the bound give 0.1"),
        ({"bound": None}, "gap is 0.1, but there is no bound"),
        ({"status": "optimal"}, "status is optimal"),
        ({"status": "optimal", "bound": None, "gap": None}, "there is no bound"),
        ({"status": "optimal", "bound": ..., "gap": ...}, None),
        ({"status": "infeasible"}, "status is infeasible"),
        ({"value": 2 * COST}, "stated value"),
        ({"objectives.social": SOCIAL + 1}, "stated social"),
        ({"breakdown": {"routing": 1}}, "stated routing"),
        ({"history.0.bound": 2 * COST}, "history's bound"),
        ({"bounds": [{"method": "lp", "bound": 2 * COST}, {"bound": None}]}, "'lp' bound"),
        (MOST | {"bound": 2 * SOCIAL, "gap": 1}, None),
        (MOST | {"bound": SOCIAL / 2}, "below the plan's value"),
        (WEIGHTED | {"bound": COST - 3 * SOCIAL}, None),
        (WEIGHTED | {"bound": COST - SOCIAL}, "above the plan's value"),
    ],
)
def test_a_false_claim_is_one_violation(edits, fault):
    listed = violations(worked.edited(copy.deepcopy(RESULT), edits))
    assert [fault in text for text in listed] == [True] * bool(fault)


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        ({}, None),
        ({"points.1.objectives.cost": 1}, "point 1: the stated cost"),
        ({"points.1.breakdown.routing": 1}, "point 1: the stated routing"),
        ({"points.1.bound": 1e9, "points.1.gap": None}, "point 1: the stated bound"),
        ({"points.1.gap": 0.5}, "point 1: the stated gap"),
        ({"points.1.status": "feasible"}, "point 1: it is not proven"),
        ({"points.1.plan.routes": []}, "point 1: "),
    ],
)
def test_a_stored_front_is_checked_point_by_point(edits, fault):
    front = json.loads((STORED / "front.json").read_text())
    listed = violations(worked.edited(front, edits), STORED / "network.json")
    assert {fault in text for text in listed} == ({True} if fault else set())


def test_a_front_has_no_dominated_point():
    Path("sack").mkdir()
    for name, text in dict(a=",x,y,z\n1,3,3,3", b=",1\n1,4", c=",x,y,z\n1,5,1,4\n2,1,6,1").items():
        Path(f"sack/{name}.csv").write_text(text)
    points = [{"plan": {"items": [item]}} for item in "xyz"]  # (5, 1), (1, 6) and (4, 1)
    front = {"senses": {"profit1": "max", "profit2": "max"}, "points": points}
    assert violations(front, "sack") == ["point 2: it is dominated by point 0"]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (RESULT | {"bound": "high"}, "bound"),
        (RESULT | {"objectives": 3}, "objectives"),
        (RESULT | {"bounds": 3}, "bounds"),
        (front_of(network_of(worked.document()), two_plans()) | {"vary": {}}, "not supported"),
        ({"status": "unknown", "points": []}, "no points"),
    ],
)
def test_what_cannot_be_checked_is_refused(document, cause, capsys):
    Path("found.json").write_text(json.dumps(document))
    assert main(["check", "net.json", "found.json"]) == 2
    assert cause in capsys.readouterr().err.partition("found.json: ")[2]
