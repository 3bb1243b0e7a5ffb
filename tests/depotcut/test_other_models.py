"""The commands on the models beside the network."""

import csv
import json

import pytest

import depotcut
from depotcut.cli import main

#: A tiny size of each model, and the name of its second objective.
MODELS = {
    "green-closed-loop": ("2x2x2x3x2x2x2x2x1x1x1x1", "co2"),
    "forward-reverse": ("1", "co2"),
}


@pytest.fixture(params=MODELS)
def model(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    size, second = MODELS[request.param]
    assert main(["generate", request.param, "--size", size, "--output", "net.xlsx"]) == 0
    return request.param, second


def run(line):
    return main([*line.split(), "--workers", "1", "--quiet"])


def loaded(name):
    with open(name) as file:
        return json.load(file)


def test_solve_check_bound_report_and_export(model):
    name, _ = model
    assert run("solve net.xlsx --report report.html --export plan/ --checkpoint saved") == 0
    result = loaded("result.json")
    assert (result["model"], result["status"]) == (name, "optimal")
    assert main(["check", "net.xlsx", "result.json"]) == 0
    assert main(["report", "net.xlsx", "result.json", "--export", "plan.xlsx"]) == 0
    for table, rows in result["plan"].items():
        with open(f"plan/{table}.csv") as file:
            assert len(list(csv.DictReader(file))) == len(rows)
    with open("report.html") as file:
        assert f"{result['value']:,.2f}" in file.read()
    assert run("bound net.xlsx") == 0
    bounds = {row["method"]: row["bound"] for row in loaded("bounds.json")["bounds"]}
    assert list(bounds) == ["lp", "lagrangian", "benders"]
    assert all(0 < bound <= result["value"] * (1 + 1e-6) for bound in bounds.values())
    for again in ("--start result.json", "--checkpoint saved"):
        assert run(f"solve net.xlsx {again} --output again.json") == 0
        assert loaded("again.json")["history"][0]["value"] == pytest.approx(result["value"])


def test_a_front_runs_between_the_two_optima(model):
    _, second = model
    assert run("pareto net.xlsx --points 3 --csv front.csv --report front.html") == 0
    network, points = depotcut.read("net.xlsx"), loaded("front.json")["points"]
    assert all(depotcut.check(network, point).feasible for point in points)
    for objective, point in (("cost", points[0]), (second, points[-1])):
        best = depotcut.solve(network, objective=objective, method="compact", workers=1).value
        assert point["objectives"][objective] == pytest.approx(best, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve example:forward-reverse --objective social", "unknown objective"),
        ("solve example:forward-reverse --method subsets", "auto, benders, lagrangian, compact"),
        ("solve example:forward-reverse --alpha 1", "no uncertain figures"),
        ("solve example:forward-reverse --export plan.geojson", "no latitudes"),
        ("pareto example:green-closed-loop --method nsga2", "no priority encoding"),
    ],
)
def test_what_does_not_apply_is_refused(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(line) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("method", ["compact", "benders", "lagrangian"])
def test_a_plan_that_sits_on_a_limit_is_taken(method):
    network = depotcut.generate("forward-reverse", "1", seed=2)
    most = 1.03 * depotcut.solve(network, workers=1).value
    result = depotcut.solve(
        network, objective="co2", limits={"cost": most}, method=method, workers=1
    )
    assert result.status == "optimal"
    assert result.objectives["cost"] == pytest.approx(most, rel=2e-9)


def test_simulate_refuses_another_model(tmp_path, capsys):
    plan = tmp_path / "plan.json"
    plan.write_text('{"dcs": []}')
    assert main(["simulate", "example:karaj", str(plan)]) == 2
    assert "perishable-reverse are not simulated" in capsys.readouterr().err
