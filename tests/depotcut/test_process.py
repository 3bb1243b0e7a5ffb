"""What only a real process shows: signals, imports and terminals."""

import json
import os
import random
import signal
import subprocess
import sys

import pytest

import depotcut

COMMAND = [sys.executable, "-m", "depotcut"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def write_large_network(path):
    rng = random.Random(0)

    def places(prefix, count):
        return [{"id": f"{prefix}{i}", "x": rng.random(), "y": rng.random()} for i in range(count)]

    sites = places("D", 8)
    network = depotcut.Network.from_tables(
        sites=sites,
        retailers=places("C", 120),
        levels=[{"site": s["id"], "kind": "dc", "id": "1", "fixed_cost": 2} for s in sites],
        demand=[{"retailer": f"C{k}", "mean": rng.randint(1, 9)} for k in range(120)],
        vehicles=[{"id": "V", "capacity": 60}],
    )
    depotcut.write(network, path)


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_best_plan_so_far(tmp_path, number):
    write_large_network(tmp_path / "net.json")
    line = [*COMMAND, "solve", "net.json", "--time-limit", "600", "--workers", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, cwd=tmp_path, **pipes) as process:
        try:
            next(text for text in process.stderr if "%" in text)
            process.send_signal(number)
            process.send_signal(number)
            # The pipes close only when no child that inherited them is left.
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    result = json.loads((tmp_path / "result.json").read_text())
    assert (process.returncode, result["status"], result["stopped_by"]) == (
        0,
        "feasible",
        "interrupt",
    )
    assert "interrupted" in out and "Traceback" not in err
    assert depotcut.check(depotcut.read(tmp_path / "net.json"), result).feasible


@posix
def test_a_signal_while_reading_ends_with_4_and_an_empty_result(tmp_path):
    os.mkfifo(tmp_path / "slow.json")
    # Opening the pipe waits until the command has begun to read it.
    with (
        subprocess.Popen([*COMMAND, "solve", "slow.json"], cwd=tmp_path) as process,
        open(tmp_path / "slow.json", "w"),
    ):
        process.terminate()
        assert process.wait(timeout=120) == 4
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["status"], result["stopped_by"]) == ("unknown", "interrupt")


def test_importing_and_help_load_nothing_heavy(tmp_path):
    code = """
import sys, depotcut
from depotcut.cli import main
main(["solve", "--help"])
assert "numpy" not in sys.modules
depotcut.read("example:appliances"), depotcut.solve, depotcut.check, depotcut.Result
assert not {"numba", "gurobipy", "highspy", "pyscipopt", "joblib"} & set(sys.modules)
"""
    ran = python(code, tmp_path)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert ran.stdout.startswith("usage: depotcut solve")


@pytest.mark.parametrize("file", ["instances.py", "decomposition/__init__.py"])
def test_a_module_that_hides_one_of_ours_is_named_and_not_run(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('mine')")
    culprit = str((tmp_path / file.removesuffix("/__init__.py")).resolve())
    ran = subprocess.run([*COMMAND, "--help"], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert culprit in ran.stderr and "Rename it" in ran.stderr
    assert culprit in python("import depotcut; depotcut.read", tmp_path).stderr


def test_data_folders_with_our_names_do_no_harm(tmp_path):
    for name in ("instances", "experiments"):
        (tmp_path / name).mkdir()
    assert python("import depotcut; depotcut.read('example:appliances')", tmp_path).stderr == ""
