"""``depotcut compare``: its file, its summary, its refusals and its endings."""

import json
from pathlib import Path

import pytest

from decomposition import dispatch
from decomposition.core.failures import keep
from depotcut.cli import main
from support import worked
from support.comparisons import one_dc, priced, two_towns

SOLVE = ["compare", "net.json", "--workers", "1", "--quiet"]
GIVEN = ["compare", "net.json", "east.json", "--baseline", "west.json"]


def put(name, document):
    Path(name).write_text(json.dumps(document))


def written():
    return json.loads(Path("compare.json").read_text())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put("net.json", two_towns("East", "East"))
    put("west.json", priced(one_dc("West"), 477, 450))
    put("east.json", priced(one_dc("East"), 427, 300))


def test_the_file_and_the_summary(capsys):
    assert main([*SOLVE, "--report", "page.html"]) == 0
    found, printed = written(), capsys.readouterr()
    assert (found["saving"], found["opened"], found["closed"]) == (112, ["West"], [])
    assert found["moved"] == [{"retailer": "Mill", "from": "East", "to": "West"}]
    assert found["by_term"].keys() == found["result"]["breakdown"].keys()
    assert "The plan saves 112.00 EUR (26.2%) against today." in printed.out
    assert all(line.startswith("Warning: s") for line in printed.err.splitlines())
    for side in ("baseline", "result"):
        put("side.json", found[side])
        assert main(["check", "net.json", "side.json"]) == 0
    assert main(["report", "net.json", "compare.json", "--export", "plan.csv"]) == 0
    assert Path("report.html").read_text() == Path("page.html").read_text()
    assert "West" in Path("plan.csv").read_text()


@pytest.mark.parametrize(
    ("result", "baseline", "said"),
    [
        (("East", 427, 300), ("West", 477, 450), "it saves at least 23.00 EUR"),
        (("East", 427, 300), ("West", 477, 450), "No plan saves more than 177.00 EUR"),
        (("East", 427, 300), ("West", 477, 400), "beats the result by up to 27.00 EUR"),
        (("West", 477, 400), ("East", 427, 300), "The plan costs 50.00 EUR (11.7%) more than"),
        (("East", 427, None), ("East", 427, None), "no better and no worse"),
    ],
)
def test_the_summary_says_what_is_proven(result, baseline, said, capsys):
    for name, (site, *figures) in (("east.json", result), ("west.json", baseline)):
        put(name, priced(one_dc(site), *figures))
    assert main(GIVEN) == 0
    assert said in capsys.readouterr().out


def test_only_the_results_breaches_fail_the_command():
    put("net.json", worked.edited(two_towns(), {"sites.0.capacity": 9}))
    assert (main(GIVEN), len(written()["breaches"])) == (0, 1)
    assert main(["report", "net.json", "compare.json"]) == 0
    assert main(["compare", "net.json", "west.json", "--baseline", "east.json"]) == 1
    assert (written()["saving"], len(written()["violations"])) == (-50, 1)


def test_a_report_on_a_network_that_has_changed_fails(capsys):
    assert main(GIVEN) == 0
    put("net.json", worked.edited(two_towns(), {"sites.0.fixed_cost": 101}))
    assert main(["report", "net.json", "compare.json"]) == 1
    assert "the stated saving is 50, but the plans give 51" in capsys.readouterr().out


def test_a_network_without_a_plan_still_has_its_baseline():
    put("net.json", worked.edited(two_towns("East", "East"), {"settings.max_service_distance": 15}))
    assert main([*SOLVE, "--report", "page.html"]) == 3
    assert (written()["baseline"]["value"], written()["saving"]) == (427, None)
    assert "No plan for the result exists" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["compare", "blank.json"], "fill in the column current_site"),
        ([*GIVEN, "--output", "west.json"], "would replace an input"),
        ([*GIVEN, "--report", "east.json"], "would replace an input"),
        ([*GIVEN, "--report", "compare.json"], "must be different files"),
        ([*GIVEN, "--limit", "environment=5"], "limits: the result is given"),
        ([*SOLVE, "--baseline", "none.json"], "none.json: there is no plan to compare"),
        ([*SOLVE, "--baseline", "front.json"], "front.json: a front or a sweep has many plans"),
        ([*SOLVE, "--baseline", "other.json"], "other.json: this plan is for another network"),
        ([*SOLVE, "--baseline", "model.json"], "model.json: it is for the model"),
    ],
)
def test_refusals(words, cause, capsys):
    put("blank.json", two_towns())
    put("none.json", {"status": "unknown", "plan": None})
    put("front.json", {"points": []})
    put("other.json", worked.plan())
    put("model.json", {"model": "facility-location", "plan": {}})
    assert main(words) == 2
    assert cause in capsys.readouterr().err
    assert not Path("compare.json").exists()


def failing(monkeypatch, run, error):
    """The run of this number raises the error. The third is that of the result."""
    solve, runs = dispatch.solve, []

    def counting(*arguments, **how):
        runs.append(solve(*arguments, **how))
        if len(runs) == run:
            keep(error, runs[-1])
            raise error
        return runs[-1]

    monkeypatch.setattr(dispatch, "solve", counting)


@pytest.mark.parametrize("run", [1, 2, 3])
def test_an_interrupt_before_a_result_keeps_the_old_file(run, monkeypatch):
    failing(monkeypatch, run, KeyboardInterrupt())
    put("compare.json", "earlier")
    assert (main(SOLVE), written()) == (4, "earlier")


@pytest.mark.parametrize(("run", "saving"), [(2, None), (3, 112)])
def test_a_fault_leaves_the_comparison_so_far(run, saving, monkeypatch):
    failing(monkeypatch, run, RuntimeError("broken"))
    assert main(SOLVE) == 70
    assert (written()["baseline"]["value"], written()["saving"]) == (427, saving)
