"""The manual's commands and code blocks work as they are written, and print what it shows."""

import json
import re
import sys
from types import ModuleType

import pytest

import depotcut
from depotcut import cli
from instances.core.registry import MODELS
from support.manual import PAGES, blocks, missing_line, text, words

#: Every block of these is run.
TUTORIALS = [
    "README.md",
    "docs/study.md",
    "docs/tutorial.md",
    "docs/decompose.md",
    "docs/extending.md",
]
#: So are those of these, but for a block under the line ``<!-- not run: why -->``.
RUN = [
    "docs/api.md",
    "docs/checkpoints.md",
    "docs/reports.md",
    "docs/rules.md",
    "docs/compare.md",
    "docs/tuning.md",
    "docs/uncertainty.md",
]
#: The README's two commands that begin so are the steps of ``.ci/run``.
SET_UP = "python3 -m venv"


def compiled(page, block):
    """With the page's own line numbers."""
    return compile("\n" * block.line + block.code, page, "exec", dont_inherit=True)


@pytest.fixture
def script(tmp_path, monkeypatch):
    """An empty folder and an empty module. A model that a page registers is forgotten again."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "page", module := ModuleType("page"))
    known = set(MODELS)
    yield vars(module)
    for model in MODELS.keys() - known:
        folder = MODELS.pop(model)
        del sys.modules[f"instances.models.{folder}"], sys.modules[f"decomposition.models.{folder}"]


@pytest.mark.parametrize("page", TUTORIALS + RUN)
def test_a_page_runs_from_top_to_bottom(page, script, capfd):
    assert blocks(page)
    for block in blocks(page):
        if block.excused:
            assert page not in TUTORIALS
            continue
        if block.language == "python":
            exec(compiled(page, block), script)
        for command in block.commands():
            if not (page == "README.md" and command.startswith(SET_UP)):
                program, *arguments = words(command)
                assert (program, cli.main(arguments)) == ("depotcut", 0), command
        printed = capfd.readouterr().out
        assert missing_line(block.output, printed) is None, f"{page}:{block.line}\n{printed}"


@pytest.mark.parametrize("page", PAGES)
def test_every_block_is_well_formed(page):
    for block in blocks(page):
        if block.language == "python":
            compiled(page, block)
        for program, *arguments in map(words, block.commands()):
            if program == "depotcut":
                # A figure to fill in, such as LIMIT, has to be a number for the parser.
                cli._parser().parse_args(["1" if w.isupper() else w for w in arguments])


def test_the_network_and_the_plan_of_the_formats_page_belong_together(tmp_path):
    network, distances, plan = map(
        json.loads, re.findall(r"```json\n(.*?)```", text("docs/formats.md"), re.S)
    )
    (file := tmp_path / "network.json").write_text(json.dumps(network | {"distances": distances}))
    # The shed costs 80. North-Mill-North is 7 + 7, and North-Quay-Mill-North 8 + 8 + 7.
    verdict = depotcut.check(depotcut.read(file), plan)
    assert (verdict.violations, verdict.objectives["cost"]) == ([], 117)


def test_two_commands_set_everything_up():
    commands = [command for block in blocks("README.md") for command in block.commands()]
    assert [command.startswith(SET_UP) for command in commands[:3]] == [True, True, False]


@pytest.mark.parametrize(
    ("shown", "missing"),
    [("a 1\n\nc ...", None), ("a 1.5", "a 1.5"), ("b", "b"), ("b 2\n...\na 1", "a 1")],
)
def test_output_is_compared_by_whole_lines_in_order(shown, missing):
    assert missing_line(shown, "a   1\nb 2\nc 3 s\n") == missing
