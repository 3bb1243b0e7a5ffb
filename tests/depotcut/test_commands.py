"""The commands, run inside this process."""

import json

import pytest

from decomposition.core.ledger import BoundError
from depotcut.cli import main
from instances.io.files import read
from support import worked


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("net.json", worked.document())
    return tmp_path


@pytest.fixture
def depotcut(capsys):
    def run(line):
        return (main(line.split()), *capsys.readouterr())

    return run


def save(name, document):
    with open(name, "w") as file:
        json.dump(document, file)


def load(name):
    with open(name) as file:
        return json.load(file, parse_constant=pytest.fail)


def test_solve_writes_a_result_that_check_accepts(depotcut):
    code, out, err = depotcut("solve net.json --workers 1 --time-limit 600")
    result = load("result.json")
    assert code == 0
    assert (result["status"], result["stopped_by"]) == ("optimal", "proof")
    assert (result["instance"], result["method"], result["objective"]) == ("worked", "auto", "cost")
    assert result["bound"] <= result["value"] == pytest.approx(result["objectives"]["cost"])
    assert result["history"][-1].keys() == {"seconds", "value", "bound", "source"}
    assert result["options"]["workers"] == 1
    assert "numba" in result["versions"]
    assert len(result["centres"]) == len(result["plan"]["dcs"]) + len(result["plan"]["rcs"])
    assert "optimal" in out and "DC B" in out and "routing" in out
    assert "bound" in err
    assert depotcut("check net.json result.json --output checked.json")[0] == 0
    assert load("checked.json")["breakdown"] == result["breakdown"]


def test_an_infeasible_network_ends_with_3_and_its_reason(depotcut):
    save("net.json", worked.edited(worked.document(), {"demand.2.mean": 17}))
    code, out, err = depotcut("solve net.json --quiet")
    result = load("result.json")
    warnings = read("net.json").warnings  # The worked network leaves some costs out.
    assert (code, err.splitlines()) == (3, [f"Warning: {warning}" for warning in warnings])
    assert "retailer c" in result["reason"] and result["reason"] in out
    assert [result[key] for key in ("status", "value", "plan")] == ["infeasible", None, None]


def test_infeasibility_that_takes_a_search_also_ends_with_3(depotcut):
    # Two DCs of 12 have room for three loads of 8 in total, but each holds only one.
    edits = {"levels.0.capacity": 12, "levels.1.capacity": 12, "levels.4.capacity": 12}
    save("net.json", worked.edited(worked.document(), edits))
    code, out, _ = depotcut("solve net.json --workers 1 --time-limit 600")
    assert (code, load("result.json")["stopped_by"]) == (3, "proof")
    assert "Reason" in out


def test_no_plan_in_time_ends_with_4(depotcut, monkeypatch):
    monkeypatch.setattr("decomposition.network.ledger.Ledger.offer", lambda *_, **__: False)
    assert depotcut("solve net.json --method heuristic --time-limit 0.001 --workers 1")[0] == 4
    assert load("result.json")["status"] == "unknown"


def test_a_false_bound_is_reported_as_our_fault_and_no_result_is_written(
    depotcut, monkeypatch, folder
):
    def faulty(*_, **__):
        raise BoundError("the bound is beyond a checked plan")

    monkeypatch.setattr("decomposition.dispatch.solve", faulty)
    code, _, err = depotcut("solve net.json")
    assert code == 70
    assert "internal error: the bound is beyond" in err
    assert not (folder / "result.json").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "absent.json: there is no such file"),
        ("solve cut.json", "cut.json: line 1, column"),
        ("solve negative.json", "negative.json: demand, row 1 (retailer a), column 'mean'"),
        ("solve nan.json", "nan.json: sites, row 2 (id B), column 'x'"),
        ("solve net.json --output nowhere/r.json", "nowhere/r.json: cannot be written"),
        ("solve net.json --output .", "names a folder"),
        ("solve net.json --output net.json", "would replace an input"),
        ("solve net.json --method magic", "unknown method 'magic'"),
        ("solve net.json --objective profit", "unknown objective"),
        ("solve net.json --solver cplex", "unknown solver"),
        ("solve net.json --format akca", "line 1"),
        ("solve net.json --time-limit nan", "time limit"),
        ("solve net.json --time-limit 0", "time limit"),
        ("solve net.json --gap 5", "0.01 is 1%"),
        ("solve net.json --workers 0", "workers"),
        ("solve net.json --seed -1", "seed"),
        ("solve", "FILE"),
        ("", "COMMAND"),
        ("check net.json net.json", "there is no plan here"),
        ("check net.json stops.json", "stops.json: routes, row 1, column 'stops'"),
        ("convert net.json net.xls", "end the name in .json"),
    ],
)
def test_bad_input_ends_with_2_before_any_solve(depotcut, folder, monkeypatch, line, message):
    monkeypatch.delattr("decomposition.dispatch.solve")
    (folder / "cut.json").write_text((folder / "net.json").read_text()[:200])
    save("negative.json", worked.edited(worked.document(), {"demand.0.mean": -1}))
    save("nan.json", worked.edited(worked.document(), {"sites.1.x": float("nan")}))
    save("stops.json", worked.edited(worked.plan(), {"routes.0.stops": "ab"}))
    before = set(folder.iterdir())
    code, out, err = depotcut(line)
    assert (code, out) == (2, "")
    assert message in err and "Traceback" not in err
    assert set(folder.iterdir()) == before


def test_check_lists_every_violation_and_ends_with_1(depotcut):
    edits = {"settings.waiting_impact": 1, "queues.0.service_rate": 3}
    save("net.json", worked.edited(worked.document(), edits))
    save("plan.json", {"plan": worked.edited(worked.plan(), {"routes.2": ...})})
    code, out, _ = depotcut("check net.json plan.json --output checked.json")
    checked = load("checked.json")
    assert (code, checked["feasible"], len(checked["violations"])) == (1, False, 3)
    assert all(violation in out for violation in checked["violations"])
    assert checked["breakdown"]["waiting"] is None


@pytest.mark.parametrize(
    ("claim", "code"),
    [
        ({}, 0),
        ({"objective": "social", "value": 3.000001}, 0),
        ({"objective": "social", "value": 3.00001}, 1),
        ({"value": 3}, 1),
        ({"value": "3"}, 2),
        ({"objective": "profit", "value": 3}, 2),
    ],
)
def test_check_compares_the_stated_value(depotcut, claim, code):
    save("plan.json", {"plan": worked.plan(), **claim})
    assert depotcut("check net.json plan.json")[0] == code


def test_convert_round_trips(depotcut):
    assert depotcut("convert net.json copy.json")[0] == 0
    assert load("copy.json") == worked.document()


def test_json_can_be_converted_in_place(depotcut):
    assert depotcut("convert net.json ./net.json --alpha 0.25")[0] == 0
    assert load("net.json")["settings"]["alpha"] == 0.25
