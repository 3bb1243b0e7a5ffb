"""The bench command: rows, resuming, flags and baselines."""

import csv
import json
import shutil
from dataclasses import replace

import psutil
import pytest

import depotcut
from decomposition.core.options import Options
from depotcut.cli import main
from experiments.jobs import Job
from experiments.records import Record, RecordFile, read_records
from experiments.runner import launch, sequential
from experiments.runner.bench import Reference, References, compare, recheck
from experiments.suites.suite import find_files
from instances.models.network.plan import plan_document
from subproblems.runtime import clock

#: One depot at the origin, and customers at (3, 4) and (-3, 4): 10 to open, and 5 + 6 + 5.
TRIANGLE = "2\n1\n0 0\n3 4\n-3 4\n10\n20\n1\n1\n10\n0\n1\n"


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "suite").mkdir()
    (tmp_path / "suite/triangle.dat").write_text(TRIANGLE)
    return tmp_path


def rows():
    with open("runs.csv", newline="") as file:
        return list(csv.DictReader(file))


def record(**figures):
    return replace(Record.of(Job("f", Options())), **figures)


def test_a_suite_runs_resumes_and_flags(here, capsys):
    (here / "suite/broken.dat").write_text("3\n1\n0")
    (here / "reference.csv").write_text("file,value,kind\nsuite/triangle.dat,26.0,optimal\n")
    line = ["bench", "suite", "--methods", "compact-highs,auto", "--workers", "1"]
    line += ["--reference", "reference.csv"]
    assert main(line) == 0
    first = rows()
    assert [row["status"] for row in first] == ["failed", "failed", "optimal", "optimal"]
    assert "broken.dat" in first[0]["note"] and first[2]["solver"] == "highs"
    for row in first[2:]:
        assert (float(row["value"]), float(row["excess"]), row["flag"]) == (26, 0, "")
        assert float(row["peak_memory_mb"]) > 10 and "numba" in row["versions"]

    whole = (here / "runs.csv").read_bytes()
    (here / "runs.csv").write_bytes(whole[:-30])
    capsys.readouterr()
    assert main(line) == 0
    assert capsys.readouterr().err.count("/4]") == 1
    assert rows()[:3] == first[:3] and [row["status"] for row in rows()[3:]] == ["optimal"]

    (here / "reference.csv").write_text("file,value,kind\ntriangle.dat,25.9,best known\n")
    assert main(line) == 1
    assert "bound beyond the reference" in capsys.readouterr().out and len(rows()) == 4


def test_each_alpha_is_a_run_of_its_own(here, capsys):
    # The load is 20 at alpha 0 and 10 at alpha 1, and the cheap level holds 12.
    levels = [{"id": "small", "capacity": 12, "fixed_cost": 1}, {"id": "large", "fixed_cost": 5}]
    network = depotcut.Network.from_tables(
        sites=[{"id": "D"}],
        levels=[{"site": "D", "kind": "dc", **level} for level in levels],
        retailers=[{"id": "C"}],
        demand=[{"mean": [5, 10, 20]}],
        settings={"alpha": 1},
    )
    depotcut.write(network, "fuzzy.json")
    (here / "known").mkdir()
    (here / "known/fuzzy.json").write_text('{"optima": {"cost": {"objectives": {"cost": 1}}}}')
    RecordFile("runs.csv").add(record(file="fuzzy.json", workers=1, status="optimal", value=1))
    line = ["bench", "fuzzy.json", "--workers", "1", "--alpha", "0"]
    assert main(line) == 0 and main(line) == 0
    assert [(row["alpha"], float(row["value"])) for row in rows()] == [("", 1), ("0.0", 5)]
    assert "auto alpha=0" in capsys.readouterr().out
    assert main([*line, "1.5"]) == 2


@pytest.mark.parametrize("columns", [27, 29])
def test_a_table_with_fewer_columns_is_resumed(here, columns):
    written = record(note="a, b")
    RecordFile("runs.csv").add(written)
    whole = (here / "runs.csv").read_text()
    with open("runs.csv", "w") as file:
        cut = (row[:columns] for row in csv.reader(whole.splitlines()))
        csv.writer(file, lineterminator="\n").writerows(cut)
    assert read_records("runs.csv") == [written] and (here / "runs.csv").read_text() != whole
    with open("runs.csv", "a") as file:
        file.write("cut short")
    assert RecordFile("runs.csv").records == [written]
    assert (here / "runs.csv").read_text() == whole


def test_a_run_far_past_its_limit_is_killed_and_the_suite_goes_on(here, monkeypatch):
    monkeypatch.setattr(launch, "OVERRUN_SECONDS", -1000.0)
    before = set(psutil.Process().children())
    assert main(["bench", "suite", "--seeds", "1", "2"]) == 0
    assert [row["status"] for row in rows()] == ["killed", "killed"]
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    "words",
    [
        ["nowhere"],
        ["suite", "--methods", "simplex"],
        ["suite", "--seeds", "1,x"],
        ["suite", "--time-limits", "0"],
        ["suite", "--reference", "suite/triangle.dat"],
        ["suite", "--output", "suite/triangle.dat"],
        ["suite", "--output", "mine.csv"],
    ],
)
def test_bad_input_is_refused_before_anything_is_written(here, words):
    (here / "mine.csv").write_text("a,b")
    assert main(["bench", *words]) == 2
    assert (here / "mine.csv").read_text() == "a,b" and not (here / "runs.csv").exists()


def test_lists_name_files_and_a_benchmark_in_a_txt_file_is_no_list(here):
    shutil.copy("suite/triangle.dat", "suite/p2.txt")
    (here / "suite/list.txt").write_text("# some\ntriangle.dat\n\nexample:appliances\n")
    found = find_files(["suite/list.txt", "./suite"])
    assert found == ["suite/triangle.dat", "example:appliances", "suite/p2.txt"]


def test_text_stays_text_and_comes_back(here):
    written = record(file="=1+1", instance="@x", note="'a", excess=-0.5)
    RecordFile("runs.csv").add(written)
    (row,) = rows()
    assert (row["file"], row["instance"], row["excess"]) == ("'=1+1", "'@x", "-0.5")
    assert RecordFile("runs.csv").records == [written]


@pytest.mark.parametrize(
    ("objective", "kind", "value", "bound", "flagged"),
    [
        ("cost", "best known", 101, 100.005, False),
        ("cost", "best known", 101, 100.02, True),
        ("cost", "best known", 99, 98, False),
        ("cost", "optimal", 99, 98, True),
        ("social", "optimal", 99, 102, False),
        ("social", "optimal", 99, 99.9, True),
    ],
)
def test_claims_are_set_beside_the_reference(objective, kind, value, bound, flagged):
    run = record(objective=objective, value=value, bound=bound)
    compare(run, Reference(100.0, kind, 1e-4), True)
    assert bool(run.flag) == flagged


def test_references_match_whole_path_parts_and_known_optima(here):
    (here / "r.csv").write_text("file,value,kind\nangle.dat,1,\nb/t.dat,54793,\nt.dat,3.5,\n")
    (here / "suite/known").mkdir()
    known = {"optima": {"social": {"objectives": {"social": 7.0}}}}
    (here / "suite/known/triangle.json").write_text(json.dumps(known))
    references = References("r.csv")
    assert references.find("suite/triangle.dat", "cost") is None
    assert references.find("suite/triangle.dat", "social").value == 7
    assert references.find("ab/t.dat", "cost").value == 3.5
    whole = references.find("a/b/t.dat", "cost")
    assert whole.excess(54794, "cost") > whole.tolerance


def test_a_reference_may_be_for_one_capacity_and_a_corrected_one_clears_its_flag(here):
    (here / "r.csv").write_text("file,value,kind,capacity\nc.txt,9,optimal,8000\n")
    references = References("r.csv")
    assert references.find("c.txt", "cost", 14000) is None
    run = record(value=9, bound=9, flag="bound beyond the plan; bound beyond the reference")
    compare(run, references.find("c.txt", "cost", 8000), True)
    assert run.flag == "bound beyond the plan"


def test_plans_are_checked_again(here):
    network = depotcut.read("suite/triangle.dat")
    plan = plan_document(sequential.run(network, Options(time_limit=1), clock.now(), None).plan)
    for value, bound, document, fault in (
        (26, 26, plan, ""),
        (25, 20, plan, "the plan is worth 26"),
        (26, 27, plan, "bound beyond the plan"),
        (26, 20, plan | {"routes": []}, "infeasible plan"),
    ):
        run = record(value=value, bound=bound)
        recheck(run, network, document)
        assert run.flag.partition(":")[0] == fault


def test_the_pyvrp_baseline_gives_plans_and_no_bound(here, data):
    files = [str(data / "cvrp/A-n32-k5.vrp"), "--reference", str(data / "reference.csv")]
    options = ["--methods", "pyvrp", "--objectives", "cost,social", "--time-limits", "5"]
    assert main(["bench", *files, *options]) == 0
    cost, social = rows()
    assert (cost["status"], cost["bound"], cost["flag"]) == ("feasible", "", "")
    assert float(cost["value"]) >= 784 and social["status"] == "not-applicable"


def test_solomon_files_are_not_lists_and_a_run_may_set_the_distance(data):
    from experiments.records import Record
    from experiments.suites.suite import Selection, find_files, suite_of_files

    assert len(find_files([str(data / "solomon")])) == len(list((data / "solomon").iterdir()))
    keys = {"distance": ["euclidean", "euclidean-rounded"]}
    real, rounded = suite_of_files([str(data / "cmt/CMT1.vrp")], Selection(keys=keys)).jobs
    assert (real.network().distance % 1).any() and not (rounded.network().distance % 1).any()
    assert Record.of(real).problem != Record.of(rounded).problem


@pytest.mark.parametrize("name", ["windows-and-duration", "max-distance", "closed-legs", "volume"])
def test_the_pyvrp_baseline_keeps_the_rules(name, data, monkeypatch):
    from pyvrp.stop import MaxIterations

    from decomposition.core.options import Options
    from experiments.runner import sequential, territory
    from instances.io.files import read
    from subproblems.runtime import clock

    monkeypatch.setattr(territory, "MaxRuntime", lambda _: MaxIterations(50))
    network, options = read(data / f"rules/{name}.json"), Options(solver="highs", workers=1)
    assert sequential.run(network, options, clock.now(), lambda: None).status == "feasible"
