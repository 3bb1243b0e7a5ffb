"""No output harms an input, another output, or the work of an earlier or a concurrent run."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import depotcut
from decomposition.core.checkpoint import reserved
from depotcut.cli import main
from depotcut.terminal.interrupts import Interrupts
from experiments.records import Record, RecordFile
from instances.io import locks
from support import worked
from support.reports import network_of, result_of

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links and POSIX signals")

SWEEP = "sweep net --vary demand=x1,x0.5"
MODEL = "Minimize\n obj: x + y\nSubject To\n c: x + y >= 1\nBinary\n x\nEnd\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("net", "net.json"):
        depotcut.write(network_of(worked.document()), name)
    Path("plan.json").write_text(json.dumps(worked.plan()))
    Path("model.lp").write_text(MODEL)
    return tmp_path


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refuse_searches(monkeypatch):
    for name in ("decomposition.dispatch._model", "depotcut.tradeoffs.trade_off"):
        monkeypatch.setattr(name, lambda *_, **__: pytest.fail("a search began"))
    monkeypatch.setattr("experiments.runner.bench.launch", lambda _: pytest.fail("a run began"))


TABLE, NEW, INPUT, TWICE = "the table sites.csv", "read as a table", "replace", "different files"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve net --export net/sites.csv", TABLE),
        ("solve net/ --export ./net/../net/sites.csv", TABLE),
        ("solve net --export soft.csv", TABLE),
        ("solve net --export hard.csv", TABLE),
        ("solve alias --output net/sites.csv", TABLE),
        ("solve net --export linked/", TABLE),
        ("solve net --export net/", NEW),
        ("solve net --export alias/plan.CSV", NEW),
        ("solve net --output later.json", NEW),
        ("solve net --report net/sites.csv", TABLE),
        ("solve net --start plan.json --report plan.json", INPUT),
        ("solve net --output out --export out/", TWICE),
        ("solve net.json --output linked/routes.csv --export linked/", TWICE),
        ("solve net --output saved --checkpoint saved/run", TWICE),
        ("solve net --output linked/checkpoint.npz --checkpoint linked", TWICE),
        ("bound net --output net/sites.csv", TABLE),
        ("decompose model.lp --report ./model.lp", INPUT),
        ("pareto net --csv net/front.csv", NEW),
        ("pareto net --plot picture.svg", TABLE),
        (f"{SWEEP} --csv net/points.tsv", NEW),
        (f"{SWEEP} --start plan.json --output plan.json", INPUT),
        ("report net plan.json --output hard.csv", TABLE),
        ("report net plan.json --export net", NEW),
        ("report net plan.json --output a.csv --export a.csv", TWICE),
        ("check net plan.json --output net/sites.csv", TABLE),
        ("simulate net plan.json --output net/risk.csv", NEW),
        ("convert net alias/", INPUT),
        ("convert net linked/", TABLE),
        ("bench net.json --output net.json", INPUT),
        ("bench . --output runs.out", "read as a network"),
        ("bench net.json --output out --tables out", TWICE),
        ("analyse runs/runs.md --output .", INPUT),
    ],
)
def test_a_harmful_output_is_refused_before_the_search(line, cause, capsys, monkeypatch):
    for name in ("linked", "runs"):
        os.mkdir(name)
    for link in ("soft.csv", "picture.svg", "linked/stops.csv"):
        os.symlink(os.path.abspath("net/sites.csv"), link)
    os.link("net/sites.csv", "hard.csv")
    os.symlink("net", "alias")
    os.symlink("../later.json", "net/extra.csv")
    RecordFile("runs/runs.md").add(Record("net.json", "auto", "cost", 0, 1.0, 1, "auto"))
    before = contents()
    refuse_searches(monkeypatch)
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err
    assert contents() == before


def test_what_is_no_table_may_go_in_the_input_folder():
    tables = depotcut.read("net").tables
    line = "report net plan.json --output net/page.txt --export net/#plan.csv --export net/plan/"
    assert main(line.split()) == 0
    assert Path("net/plan/stops.csv").exists() and depotcut.read("net").tables == tables


def test_tables_that_are_txt_files_are_neither_replaced_nor_hidden():
    for table in list(Path("net").iterdir()):
        table.rename(table.with_suffix(".txt"))
    for name in ("sites.txt", "new.txt", "new.csv"):
        assert main(["check", "net", "plan.json", "--output", f"net/{name}"]) == 2
    assert main(["check", "net", "plan.json", "--output", "net/new.json"]) == 0


def test_in_python_a_result_knows_where_its_network_came_from(monkeypatch, folder):
    network, before = depotcut.read("net").with_settings(alpha=0.4), contents()
    monkeypatch.chdir("net")
    brief = {"workers": 1, "time_limit": 1e-6}
    result = result_of(network=network)
    front = depotcut.pareto(network, **brief)
    sweep = depotcut.sweep(network, {"demand": "x2"}, **brief)
    for write in (
        *(result.write, front.write, front.to_csv, sweep.write, sweep.to_csv),
        depotcut.simulate(network, result, draws=1).write,
        lambda path: depotcut.report(network, result, path),
    ):
        with pytest.raises(depotcut.InputError, match=TABLE):
            write("sites.csv")
    monkeypatch.chdir(folder)
    with pytest.raises(depotcut.InputError, match="would replace an input"):
        result_of(network=depotcut.read("net.json")).write("net.json")
    assert contents() == before
    depotcut.write(network, "net")
    assert depotcut.read("net").settings.alpha == 0.4


def interrupted(line, monkeypatch, number=signal.SIGINT):
    monkeypatch.setattr("depotcut.api.read_silently", lambda *_, **__: signal.raise_signal(number))
    with Interrupts() as interrupts:
        return main([*line.split(), "--workers", "1", "--quiet"], interrupts)


def in_the_search(monkeypatch):
    """As if the signal came once the search had begun, and before it had anything."""
    for module in ("decomposition.core.run", "decomposition.multiobjective.run"):
        monkeypatch.setattr(f"{module}.supervise", lambda *_: True)


OLD = ("old.json", "old.html", "old-1.html", "old.csv", "old.svg", "old/stops.csv")
LINES = [
    "solve net --export old.csv --export old/",
    "bound net",
    "decompose model.lp",
    "pareto net --csv old.csv --plot old.svg",
    f"{SWEEP} --csv old.csv --plot old.svg",
]


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("moment", ["reading", "searching"])
def test_an_interrupt_before_the_first_plan_replaces_nothing(line, moment, monkeypatch, capsys):
    os.mkdir("old")
    for name in OLD:
        Path(name).write_text("good")
    before, line = contents(), f"{line} --output old.json --report old.html"
    if moment == "reading":
        code = interrupted(line, monkeypatch, signal.SIGTERM)
    else:
        in_the_search(monkeypatch)
        code = main([*line.split(), "--workers", "1", "--quiet"])
    assert contents() == before
    if (line.split()[0], moment) == ("sweep", "reading"):
        assert code == 130
    else:
        assert code == 4 and "Kept old.json" in capsys.readouterr().out


def test_an_interrupt_writes_what_is_new_and_spares_the_start(monkeypatch):
    Path("empty.json").touch()
    assert interrupted("solve net --output empty.json", monkeypatch) == 4
    assert json.loads(Path("empty.json").read_text())["stopped_by"] == "interrupt"
    before, line = contents(), "solve net --start plan.json --output plan.json"
    assert interrupted(line, monkeypatch) == 130
    assert contents() == before


def test_an_interrupted_run_with_a_plan_replaces_the_old_result(monkeypatch):
    Path("result.json").write_text("old")
    in_the_search(monkeypatch)
    assert main(["solve", "net", "--start", "plan.json", "--workers", "1"]) == 0
    assert json.loads(Path("result.json").read_text())["status"] == "feasible"


@pytest.mark.parametrize("line", ["solve net", "decompose model.lp", SWEEP])
def test_a_second_run_on_a_checkpoint_is_refused(line, capsys):
    with reserved("saved"):
        os.symlink("saved", "alias")
        before = contents()
        assert main([*line.split(), "--checkpoint", "alias"]) == 2
        assert contents() == before
    assert "alias: another run keeps its checkpoint here" in capsys.readouterr().err
    assert not os.listdir("saved")


def test_a_bench_holds_its_table_until_it_ends(monkeypatch, capsys):
    line, codes = ["bench", "net.json", "--seeds", "0,1"], []

    def run(job):
        codes.append(main([*line, "--output", "./runs.csv"]))
        return Record.of(job)

    monkeypatch.setattr("experiments.runner.bench._run", run)
    assert (main(line), main(line), codes) == (0, 0, [2, 2])
    assert "runs.csv: another bench is adding to it" in capsys.readouterr().err
    assert [record.seed for record in RecordFile("runs.csv").records] == [0, 1]


def test_a_lock_dies_with_its_process():
    code = "from instances.io.locks import locked\nwith locked('a', ''): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(depotcut.InputError, match="taken"), locks.locked("a", "taken"):
            pass
        holder.kill()
    with locks.locked("a", "taken"):
        assert Path(".a.lock").exists()
    assert not Path(".a.lock").exists()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_stops_no_run(number, monkeypatch):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    in_the_search(monkeypatch)
    assert main(["solve", "net", "--start", "plan.json", "--checkpoint", "saved"]) == 0
    assert os.listdir("saved") == ["checkpoint.npz"]
