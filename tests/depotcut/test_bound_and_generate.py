"""``bound`` and ``generate``, as commands and from Python."""

import json
from pathlib import Path

import pytest

import depotcut
from depotcut.cli import main
from support import worked
from support.exhaustive import optimum


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def load(name):
    return json.loads(Path(name).read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(("objective", "side"), [("cost", "Lower"), ("social", "Upper")])
def test_bound_compares_the_methods_on_a_generated_network(command, objective, side):
    assert command("generate plane --size 1x2x3x3x1x1 --seed 4 --output net.json")[0] == 0
    network = depotcut.generate("plane", (1, 2, 3, 3, 1, 1), seed=4)
    assert depotcut.read("net.json").tables == network.tables
    code, out, err = command(f"bound net.json --objective {objective} --quiet --time-limit 600")
    written = load("bounds.json")
    assert (code, err, written["method"], written["instance"]) == (0, "", "all", network.name)
    assert f"{side} bound" in out
    sense, found = -1 if objective == "social" else 1, written["bounds"]
    assert [entry["method"] for entry in found] == ["lp", "subsets", "lagrangian", "routes"]
    for entry in found:
        assert entry.keys() == {"method", "bound", "seconds", "stopped_by"}
        assert f"{entry['bound']:,.2f}" in out
        assert sense * entry["bound"] <= sense * written["bound"]
    assert sense * (written["bound"] - optimum(network, objective)) <= 1e-6 * written["bound"]


def test_one_method_from_python():
    seen = []
    network = depotcut.generate("table", "1x2x3x2x1x1")
    result = depotcut.bound(network, method="lp", on_progress=seen.append)
    (entry,) = result.bounds
    assert isinstance(entry, depotcut.MethodBound) and isinstance(result, depotcut.Bounds)
    assert result.bound == entry.bound == seen[-1].bound
    assert result.plan is None


def test_bound_reports_infeasibility(command):
    document = worked.document()
    for level in document["levels"]:
        level["capacity"] = 0.001
    Path("net.json").write_text(json.dumps(document))
    code, out, _ = command("bound net.json")
    assert code == 3 and load("bounds.json")["reason"] in out


def test_no_time_gives_no_bound(command):
    code, out, _ = command("bound example:appliances --time-limit 1e-9")
    assert code == 4 and "no bound" in out
    endings = {(entry["bound"], entry["stopped_by"]) for entry in load("bounds.json")["bounds"]}
    assert endings == {(None, "time-limit")}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bound example:appliances --method compact", "unknown method"),
        ("bound example:appliances --output nowhere/b.json", "nowhere"),
        ("generate torus --size 1x1x1x1x1x1 --output n.json", "table"),
        ("generate table --size 1x1x1 --output n.json", "six whole numbers"),
        ("generate table --size 1x1x1x1x1x1 --seed -1 --output n.json", "seed"),
        ("generate table --size 1x1x1x1x1x1 --output n.txt", ".json"),
    ],
)
def test_bad_usage_writes_nothing(command, line, cause):
    code, out, err = command(line)
    assert (code, out) == (2, "") and cause in err
    assert not list(Path().iterdir())


def test_a_result_file_repeats_its_run(command):
    command("generate table --size 2x3x4x2x1x1 --output net.json")
    command("solve net.json --objective environment --workers 1 --seed 3 --time-limit 600")
    first = load("result.json")
    again = depotcut.solve(depotcut.read("net.json"), **first["options"]).to_dict()
    assert json.loads(json.dumps(again["plan"])) == first["plan"]
