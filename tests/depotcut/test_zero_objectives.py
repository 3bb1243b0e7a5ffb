"""An objective that is 0 for every plan gets a warning at once, and the run still its result."""

import pytest

import depotcut
from depotcut.cli import main
from instances.models.network.zero_objectives import zero_objectives

ENVIRONMENT = "'environment' is 0 for every plan; give the trucks a 'distance_impact'"
SOCIAL = "'social' is 0 for every plan; give the sites both 'jobs' and 'unemployment'"


def line(settings=None, site=None, shop=None, van=None):
    """The one plan drives 2 x 5, and costs 100 + 10."""
    return depotcut.Network.from_tables(
        settings=settings or {},
        sites=[{"id": "Depot", "x": 0, "y": 0, "fixed_cost": 100, **(site or {})}],
        customers=[{"id": "Shop", "x": 3, "y": 4, "demand": 2, **(shop or {})}],
        trucks=[{"id": "van", "capacity": 10, **(van or {})}],
    )


@pytest.mark.parametrize(
    ("changes", "zeros"),
    [
        ({}, "environment social"),
        ({"van": {"distance_impact": 1}}, "social"),
        ({"van": {"distance_impact": 1}, "settings": {"route_repeats": 0}}, "environment social"),
        ({"settings": {"delivery_impact": 1}}, "social"),
        ({"settings": {"fuel_impact": 1, "waiting_impact": 1}}, "environment social"),
        ({"settings": {"co2_impact": 1, "rolling_resistance": 0.1}}, "social"),
        ({"settings": {"fuel_impact": 1}, "shop": {"elevation": 1}}, "social"),
        ({"settings": {"fuel_impact": 1}, "van": {"acceleration": 1}}, "social"),
        (
            {
                "settings": {"fuel_impact": 1, "drag_coefficient": 1, "speed": 1},
                "van": {"frontal_area": 1},
            },
            "social",
        ),
        ({"site": {"jobs": 5}}, "environment social"),
        ({"site": {"jobs": 5, "unemployment": 0.1}}, "environment"),
        ({"site": {"economic_value": 5}}, "environment"),
        ({"site": {"economic_value": 5, "development": 1}}, "environment social"),
        (
            {"site": {"economic_value": 5}, "settings": {"development_weight": 0}},
            "environment social",
        ),
        ({"site": {"fixed_cost": 0}, "van": {"distance_cost": 0}}, "cost environment social"),
    ],
)
def test_the_objectives_that_are_named_are_those_that_the_checker_finds_0(changes, zeros):
    network = line(**changes)
    plan = {
        "dcs": [{"site": "Depot", "level": "1", "retailers": ["Shop"]}],
        "routes": [{"site": "Depot", "vehicle": "van", "stops": ["Shop"]}],
    }
    objectives = depotcut.check(network, plan).objectives
    assert [name for name, figure in objectives.items() if not figure] == zeros.split()
    assert list(zero_objectives(network, objectives)) == zeros.split()


@pytest.mark.parametrize(
    ("command", "code", "warnings"),
    [
        ("solve", 0, []),
        ("solve --objective environment", 0, [ENVIRONMENT]),
        ("solve --weights cost=1,social=2", 0, [SOCIAL]),
        ("solve --limit environment=5", 0, [ENVIRONMENT]),
        ("solve --limit social=5", 3, [SOCIAL]),
        ("bound --method lp --objective social", 0, [SOCIAL]),
        ("pareto --objectives cost,environment,social", 0, [ENVIRONMENT, SOCIAL]),
        ("sweep --vary limit.environment=5,6", 0, [ENVIRONMENT]),
        ("sweep --vary demand=1,2 --show social", 0, [SOCIAL]),
        ("sweep --vary distance_impact=0,1 --objective environment", 0, []),
    ],
)
def test_each_command_warns_once(command, code, warnings, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    depotcut.write(line(), "line.json")
    name, *flags = command.split()
    assert main([name, "line.json", *flags, "--workers", "1"]) == code
    assert len(caplog.messages) == len(warnings)
    assert all(text in said for text, said in zip(warnings, caplog.messages, strict=True))


@pytest.mark.parametrize("method", ["epsilon", "game", "two-phase"])
def test_the_front_is_the_best_plan_of_the_other_objective(method, tmp_path):
    front = depotcut.pareto(line(), method=method, objectives="environment,cost", workers=1)
    assert [point.objectives["cost"] for point in front.points] == [110]
    assert (front.status, front.complete) == ("optimal", True)
    assert front.compromise == (None if method == "epsilon" else 0)
    assert "nothing to trade off" in front.reason and ENVIRONMENT in front.reason
    if method == "epsilon":
        depotcut.report(line(), front, tmp_path / "front.html")
        assert "nothing to trade off" in (tmp_path / "front.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("method", ["epsilon", "nsga2"])
def test_a_front_of_one_plan_does_not_spend_its_limit(method):
    tables, trucks = depotcut.read("example:ireland").tables, [{"id": "artic", "capacity": 26}]
    network = depotcut.Network.from_tables(**{**tables, "vehicles": trucks})
    brief = {"pareto.lone_seconds": 0.02}
    options = {"work_limit": 100, "time_limit": 600, "parameters": brief, "workers": 1}
    front = depotcut.pareto(network, method=method, **options)
    (point,) = front.points
    assert depotcut.check(network, point.plan).feasible
    assert front.stopped_by == "converged" and front.statistics.work < 2
