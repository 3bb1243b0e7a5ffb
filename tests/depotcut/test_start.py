"""Starting plans, checkpoints and the memory limit, as options."""

import json

import pytest

import depotcut
from depotcut.cli import main


@pytest.fixture(scope="module")
def network():
    return depotcut.generate("plane", "1x2x4x2x1x1")


@pytest.fixture(scope="module")
def solved(network):
    return depotcut.solve(network, workers=1)


@pytest.fixture
def here(tmp_path, monkeypatch, network, solved):
    monkeypatch.chdir(tmp_path)
    depotcut.write(network, "net.json")
    solved.write("result.json")
    return tmp_path


def test_every_form_of_start_is_the_first_incumbent(here, network, solved):
    for start in (solved, solved.plan, solved.to_dict(), "result.json", here / "result.json"):
        first = depotcut.solve(network, start=start, workers=1).history[0]
        assert (first.source, first.value) == ("start", pytest.approx(solved.value))


def test_the_start_may_be_the_output(here, solved):
    assert main(["solve", "net.json", "--start", "result.json", "--time-limit", "1e-6"]) == 0
    result = json.loads((here / "result.json").read_text())
    assert result["value"] == pytest.approx(solved.value)
    assert result["history"][0]["source"] == "start"


def test_an_infeasible_start_is_refused_with_its_violations(here, network, solved, capsys):
    document = solved.to_dict()
    document["plan"]["routes"] = []
    (here / "result.json").write_text(json.dumps(document))
    assert main(["solve", "net.json", "--start", "result.json"]) == 2
    assert depotcut.check(network, document).violations[0] in capsys.readouterr().err
    assert json.loads((here / "result.json").read_text())["plan"]["routes"] == []


def test_options_are_recorded_and_run_again(here, network, solved):
    assert main(["solve", "net.json", "--checkpoint", "saved", "--memory-limit", "0.5"]) == 0
    options = json.loads((here / "result.json").read_text())["options"]
    assert (options["checkpoint"], options["memory_limit"]) == ("saved", 0.5)
    assert any((here / "saved").iterdir())
    assert depotcut.solve(network, **options).value == pytest.approx(solved.value)
    assert main(["solve", "example:appliances", "--checkpoint", "saved"]) == 2
    assert main(["solve", "net.json", "--checkpoint", "net.json"]) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"memory_limit": 0},
        {"memory_limit": float("nan")},
        {"memory_limit": "3"},
        {"checkpoint": ""},
        {"checkpoint": 3},
        {"start": 3},
        {"start": "no such file.json"},
    ],
)
def test_bad_values_are_refused(network, options):
    with pytest.raises(depotcut.InputError):
        depotcut.solve(network, **options)
