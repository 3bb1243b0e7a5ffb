"""Each point of a sweep is the answer for a file edited by hand."""

import csv
import json
import re
import signal
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import depotcut
from decomposition import dispatch
from decomposition.core.ledger import BoundError
from decomposition.core.outcome import Outcome
from depotcut.cli import main
from instances.models.forward_reverse import network as forward_reader
from instances.models.network.network import build_network
from support import exhaustive, flows, manual, tiny

QUIET = ["--workers", "1", "--quiet"]


def shops(**more):
    """With both shops, North costs 10 + 1 + 5 and holds 25, and South 20 + 4 + 2 and holds 45."""
    tables = {
        "sites": [
            {"id": "North", "capacity": 25, "fixed_cost": 10, "jobs": 2, "unemployment": 1},
            {"id": "=$South$", "capacity": 45, "fixed_cost": 20, "jobs": 6, "unemployment": 1},
        ],
        "retailers": [{"id": "Mill", "demand": 10}, {"id": "Quay", "demand": 10}],
        "assignment": flows.table(
            "retailer site cost",
            *[("Mill", "North", 1), ("Quay", "North", 5)],
            *[("Mill", "=$South$", 4), ("Quay", "=$South$", 2)],
        ),
    }
    return depotcut.Network.from_tables(name="shops", **tables | more)


def sweep(network, vary, **options):
    return depotcut.sweep(network, vary, workers=1, **options)


def values(found):
    return [point.result.value for point in found.points]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    depotcut.write(shops(), "shops.json")


@pytest.mark.parametrize("seed", range(8))
def test_points_match_exhaustive_search(seed):
    draw, objective = (tiny.random_document, tiny.fuzzy_document)[seed % 2], "cost"
    objective = {2: "environment", 5: "social"}.get(seed % 6, objective)
    vary = {"demand": ["x0.5", "+25%"], "sites.status[D1]": ["candidate", "closed"]}
    found = sweep(build_network(draw(seed)), vary, objective=objective, base=False)
    edits = [(factor, status) for status in ("candidate", "closed") for factor in (0.5, 1.25)]
    for point, (factor, status) in zip(found.points, edits, strict=True):
        document = draw(seed)
        document["sites"][0]["status"] = status
        for row in document["demand"]:
            row["mean"] = (np.array(row["mean"]) * factor).tolist()
        network = build_network(document)
        truth = exhaustive.optimum(network, objective)
        assert point.result.status == ("infeasible" if truth is None else "optimal")
        if truth is not None:
            assert point.result.value == pytest.approx(truth, rel=2e-6)
            assert depotcut.check(network, point.result.plan).feasible


def test_a_flow_model_matches_its_textbook_program():
    found = sweep(forward_reader.build(flows.tiny_forward()), {"demand": "-20%,x1,x9"})
    for point, factor in zip(found.points[:2], (0.8, 1), strict=True):
        document = flows.tiny_forward()
        for row in document["demand"]:
            row["amount"] *= factor
        truth = flows.forward_optimum(forward_reader.build(document), "cost")
        assert (point.result.status, point.result.value) == ("optimal", pytest.approx(truth))
    assert [(p.start, p.start_from) for p in found.points[:2]] == [("repaired", 2), ("cold", None)]
    assert found.points[2].result.status == "infeasible"


def test_starts_changes_and_an_infeasible_point_in_between():
    found = sweep(shops(), {"demand": ["x0.5", "x1", "x2", "x9", "x2.4"]})
    assert values(found) == [16, 16, 26, None, 33]
    starts = [(point.start, point.start_from) for point in found.points]
    assert starts == [("neighbour", 2), ("cold", None), ("repaired", 2), ("cold", None), starts[4]]
    assert starts[4] == ("repaired", 3)
    costly = found.points[2]
    assert (costly.change, costly.opened, costly.closed) == (
        10 / 16,
        ("DC =$South$ (1)",),
        ("DC North (1)",),
    )
    assert (found.base, found.status, found.stopped_by) == (found.points[1], "optimal", "proof")


def test_a_given_plan_starts_the_base():
    south = depotcut.Plan((depotcut.Centre("=$South$", "1", ("Mill", "Quay")),))
    found = sweep(shops(), {"demand": ["x2"]}, start=south)
    assert (found.base.start, found.base.result.history[0].value) == ("given", 26)


def test_names_that_move_together():
    assert values(sweep(shops(), {"fixed_cost + assignment": [1, "x2"]})) == [3, 32]
    vary = {"fixed_cost[North]": [1, 30], "assignment[Mill]": [0, 7]}
    assert values(sweep(shops(), vary, together=True)) == [6, 29]
    assert values(sweep(shops(), vary)) == [6, 22, 13, 29]


def test_limits_and_weights():
    """The social values are 1 for North and 3 for South."""
    found = sweep(shops(), {"limit.social": ["none", 2, 4, 5]})
    assert (values(found), found.base.number) == ([16, 26, 33, None], 1)
    found = sweep(shops(), {"weight.cost": [1], "weight.social": [0, 10]})
    assert (values(found), found.base, found.objective) == ([16, -7], None, "weighted")


def test_the_profit_of_remanufacturing():
    """Ten units return, in one trip from each shop. The RC and the trips cost 8 + 2 x 3."""
    network = shops(
        settings={"return_truck_capacity": 5},
        sites=[{"id": "North"}],
        levels=flows.table("site kind id fixed_cost", ("North", "dc", 1, 9), ("North", "rc", 1, 8)),
        products=[{"id": "set", "return_rate": 0.5}],
        assignment=[],
        collection=[{"trip_cost": 3}],
    )
    found = sweep(network, {"reverse_holding_factor": [0.5, 1]}, remanufacturing=(100, 5))
    assert [point.figures["remanufacturing_profit"] for point in found.points] == [436, -64]


def first_run_gives(monkeypatch, **findings):
    """The first search ends unproven, with these findings."""
    real = dispatch.solve

    def solve(*_, **__):
        monkeypatch.setattr(dispatch, "solve", real)
        return replace(Outcome("unknown", "converged", 0.0, "highs"), **findings)

    monkeypatch.setattr(dispatch, "solve", solve)


@pytest.mark.parametrize(("bound", "status"), [(12, "feasible"), (16, "optimal")])
def test_a_later_plan_is_taken_back(monkeypatch, bound, status):
    first_run_gives(monkeypatch, bound=bound)
    found = sweep(shops(), {"fixed_cost[North]": [10, 12]})
    first = found.points[0]
    assert (first.result.value, first.result.bound, first.plan_from) == (16, bound, 2)
    assert (first.result.status, first.result.gap) == (status, (16 - bound) / 16)
    assert found.points[1].change == 2 / 16
    assert found.plot().axes[0].get_ylim()[0] < bound


@pytest.mark.parametrize("findings", [{"bound": 17}, {"status": "infeasible"}])
def test_a_plan_that_refutes_a_bound_is_a_fault(monkeypatch, findings):
    first_run_gives(monkeypatch, **findings)
    with pytest.raises(BoundError):
        sweep(shops(), {"fixed_cost[North]": [10, 12]})


def test_time_that_is_left_goes_to_an_unproven_point(monkeypatch):
    first_run_gives(monkeypatch, bound=3, stopped_by="time-limit")
    found = sweep(shops(), {"fixed_cost[North]": [10, 99]})
    assert (values(found), found.status, found.points[0].plan_from) == ([16, 26], "optimal", None)


def test_an_interrupt_keeps_the_points_so_far():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        vary = {"demand": "x1,x2,x3"}
        found = sweep(shops(), vary, on_progress=lambda _: signal.raise_signal(signal.SIGINT))
    finally:
        assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert (values(found), found.stopped_by) == ([16, None, None], "interrupt")
    assert [point.result.stopped_by for point in found.points[1:]] == ["interrupt"] * 2


def test_the_command_and_its_files(folder, capsys):
    line = "sweep shops.json --vary demand=-20%,+100%,x9 --csv p.csv --plot p.svg --report p.html"
    assert main([*line.split(), "--checkpoint", "saved", *QUIET]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"2 +\+100% +optimal +1 repaired +26.00 +26.00 +0.00% +\+62.50%", printed)
    assert "opens DC =$South$ (1); closes DC North (1)" in printed
    assert "Point 3: " in printed
    document = json.loads(Path("sweep.json").read_text())
    assert (document["format"], document["base"]["value"]) == (1, 16)
    assert [point["values"]["demand"] for point in document["points"]] == ["-20%", "+100%", "x9"]
    assert depotcut.check(shops(), document["points"][1]).objectives["cost"] == 26
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert [(row["point"], row["value"]) for row in rows[2:]] == [("2", "26.0"), ("3", "")]
    assert all(map(Path.exists, map(Path, ("p.svg", "p-0.html", "p-3.html"))))
    assert len(list(Path("saved").iterdir())) == 3


def test_other_values_resume_from_the_same_folder(tmp_path):
    assert values(sweep(shops(), {"demand": "x1,x2"}, checkpoint=tmp_path)) == [16, 26]
    found = sweep(shops(), {"demand": "x1,x0.5,x2"}, checkpoint=tmp_path)
    assert (values(found), found.status) == ([16, 16, 26], "optimal")
    assert len(list(tmp_path.iterdir())) == 3


def test_a_point_whose_search_is_refused_says_so_beside_its_neighbours_plan(monkeypatch):
    def only_once(*arguments, solve=dispatch.solve, **how):
        monkeypatch.setattr(dispatch, "solve", Mock(side_effect=MemoryError))
        return solve(*arguments, **how)

    monkeypatch.setattr(dispatch, "solve", only_once)
    result = sweep(shops(), {"demand": "x1,x0.5"}).points[1].result
    assert (result.value, result.bound, result.reason) == (16, None, "no search ran: out of memory")


def test_exit_codes_and_users_text_in_a_plot(folder):
    vary = ["--vary", "status[=$South$]=closed,open", "--vary", "demand=x9,x10"]
    assert main(["sweep", "shops.json", *vary, "--plot", "p.png", *QUIET]) == 3
    assert main(["sweep", "shops.json", *vary, "--time-limit", "1e-9", *QUIET]) == 4
    assert len(json.loads(Path("sweep.json").read_text())["points"]) == 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--vary alpha", "expected NAME=V1,V2"),
        ("--vary alpha=0.5,2", "alpha=2: shops: settings, 'alpha': 2 is too large"),
        ("--vary alpha=0.5,", "expected a number"),
        ("--vary demand=1 --vary mean=2", "demand.mean is given twice"),
        ("--vary demand=1 --vary alpha=0,1 --together", "equally many values, found 1 and 2"),
        ("--vary variance=x2", "a factor changes nothing"),
        ("--vary limit.cost=-10%", "a factor changes nothing"),
        ("--vary limit.profit=1", "unknown objective 'profit'"),
        ("--vary weight.cost=0", "at least one weight"),
        ("--vary weight.cost=1 --objective social", "either an objective or weights"),
        ("--vary alpha=1 --show vans", "unknown figure to show 'vans'"),
        ("--vary alpha=1 --remanufacturing 100", "the cost of a new unit"),
        ("--vary alpha=1 --csv shops.json", "would replace an input"),
        ("--vary alpha=1 --plot p.gif", "end the name of a plot"),
    ],
)
def test_bad_input_is_refused_before_any_solve(folder, capsys, monkeypatch, line, message):
    monkeypatch.setattr(dispatch, "solve", None)
    assert main(["sweep", "shops.json", *line.split(), *QUIET]) == 2
    assert message in capsys.readouterr().err
    assert not Path("sweep.json").exists()


def test_the_page_begins_with_a_true_table(folder, capsys):
    first = manual.blocks("docs/sweep.md")[0]
    assert main([*manual.words(first.commands()[0])[1:], *QUIET]) == 0
    assert manual.missing_line(first.output, capsys.readouterr().out) is None


def test_the_page_in_a_tiny_form(folder):
    """Every point of every command is built and checked, and then the time is up."""
    blocks = manual.blocks("docs/sweep.md")[1:]
    for block in (block for block in blocks if block.language == "python"):
        exec(block.code.replace('"+20%"]}', '"+20%"]}, time_limit=1e-9'), {})
    assert depotcut.read("grown.json").vehicles[1].count == 3
    commands = [manual.words(command)[1:] for block in blocks for command in block.commands()]
    assert len(commands) > 15
    for words in commands:
        if words[0] != "sweep":
            assert main(words) == 0
            continue
        assert main([*words, "--time-limit", "1e-9", *QUIET]) == 4, words
        assert json.loads(Path("sweep.json").read_text())["points"]


@pytest.mark.parametrize(("values", "code", "base"), [("x9", 3, 0), ("x1,x9", 0, 1)])
def test_the_exit_code_counts_the_base_only_where_it_is_a_point(folder, values, code, base):
    assert main(["sweep", "shops.json", "--vary", f"demand={values}", *QUIET]) == code
    written = json.loads(Path("sweep.json").read_text())["base"]
    assert (written["number"], written["value"]) == (base, 16)


def test_the_example_has_no_plan_for_sixty_percent_more_demand(folder):
    line = "sweep example:appliances --vary demand=+60% --method heuristic --work-limit 0.01"
    assert main([*line.split(), *QUIET]) == 3
    written = json.loads(Path("sweep.json").read_text())
    assert written["status"] == "infeasible" and written["base"]["plan"]
