"""In a folder with the user's own modules, depotcut works or names the one that is in its way."""

import subprocess
import sys

import pytest

#: The last is a command, whose own folder, and not the current one, leads the import path.
WAYS = {
    "module": ["-m", "depotcut", "convert", "example:appliances", "out.json"],
    "script": ["script.py"],
    "command": ["bin/depotcut", "convert", "example:appliances", "out.json"],
}
SCRIPTS = {
    "script.py": "import depotcut; depotcut.write(depotcut.read('example:appliances'), 'out.json')",
    "bin/depotcut": "from depotcut.cli import run; run()",
}


def run_among(folder, files, arguments):
    for name, text in (SCRIPTS | dict.fromkeys(files, "raise SystemExit('mine')")).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("way", WAYS)
def test_what_hides_nothing_that_is_needed_does_no_harm(tmp_path, way):
    files = ["instances/mine.py", "experiments/__init__.py"]
    files += ["instances.py", "instances/__init__.py"] * (way == "command")
    ran = run_among(tmp_path, files, WAYS[way])
    assert (ran.returncode, ran.stderr) == (0, "") and (tmp_path / "out.json").exists()


@pytest.mark.parametrize("way", ["module", "script"])
@pytest.mark.parametrize("file", ["instances.py", "instances/__init__.py"])
def test_what_is_in_the_way_is_named(tmp_path, way, file):
    ran = run_among(tmp_path, [file], WAYS[way])
    culprit = (tmp_path / file.removesuffix("/__init__.py")).resolve()
    assert ran.returncode and f"{culprit} hides depotcut's own package 'instances'" in ran.stderr


def test_only_bench_needs_experiments(tmp_path):
    ran = run_among(tmp_path, ["experiments.py"], ["-m", "depotcut", "bench", "example:appliances"])
    assert ran.returncode == 2 and "experiments.py hides" in ran.stderr
