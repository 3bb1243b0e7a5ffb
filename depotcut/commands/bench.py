"""``depotcut bench``, and ``depotcut analyse`` for the runs that it wrote."""

import argparse
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomposition.core.options import METHOD_NAMES, OPTIONS
from depotcut.commands.arguments import UNCERTAINTY, flag_of, help_of, read_pairs, require_output
from depotcut.shadowing import require_own_packages
from depotcut.terminal.screen import Exit, say, warn
from instances.core.errors import InputError, shown, suggestion
from instances.core.wording import counted, gap_text, table
from instances.io.locks import locked
from instances.io.outputs import require_apart, require_distinct

if TYPE_CHECKING:
    from experiments.analysis.parts import Part
    from experiments.records import Record
    from experiments.suites.suite import Suite


_METHODS = ", ".join((*METHOD_NAMES, "compact-scip", "compact-highs", "pyvrp"))
#: The keys of a suite that are flags too, and the option that each sets.
_KEYS = {f"{name}s": name for name in ("method", "objective", "seed")}
_KEYS |= {f"{what}_limits": f"{what}_limit" for what in ("time", "work", "node")}
_KEYS |= {name: name for name in ("workers", "solver", "distance", *UNCERTAINTY)}
TABLES = "tables"
#: A table with more lines than this is only written, not printed.
MOST_LINES = 60


def configure_bench(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "suite:NAME, a .toml suite, folders, networks, or .txt lists of them"
    add("suite", metavar="SUITE", nargs="*", help=text)
    add("--list", action="store_true", help="name the bundled suites, or count a suite's runs")
    scale = parser.add_mutually_exclusive_group()
    for name, meaning in (("quick", "a few minutes' version"), ("tiny", "a few seconds' trial")):
        scale.add_argument(
            f"--{name}", dest="scale", action="store_const", const=name, help=meaning
        )
    add("--group", metavar="NAME", action="append", default=[], help="only this group of a suite")
    add("--data", metavar="DIR", help="holds a suite's files (default: $DEPOTCUT_DATA)")
    for key, name in _KEYS.items():
        own = {"method": _METHODS, "time_limit": "for each run"}.get(name)
        add(flag_of(key), metavar=OPTIONS[name].metavar, nargs="+", help=help_of(name, own))
    text = "a search's tuning parameter, for every run; may be repeated"
    add("--parameter", metavar="NAME=VALUE", action="append", help=text)
    add("--reference", metavar="CSV", help="known costs: file,value,kind")
    add("--output", metavar="CSV", default="runs.csv", help="resumed if it exists (%(default)s)")
    add("--tables", metavar="DIR", help=f"for tables and plots (a .toml suite's: {TABLES})")
    add("--quiet", action="store_true", help="show no progress")
    parser.epilog = (
        "Separate several values by commas or spaces. Every combination is run. "
        "A flag takes the place of a suite's own setting."
    )


def execute_bench(arguments: argparse.Namespace) -> Exit:
    """Run what the output lacks, and print the tables of the whole suite."""
    require_own_packages(["experiments"])
    from depotcut.version import versions
    from experiments.runner.bench import References, run_suite
    from experiments.suites.suite import bundled, is_suite, require_unlisted

    if arguments.list and not arguments.suite:
        say(table([("Suite", "Study"), *((f"suite:{n}", t) for n, t in bundled().items())], 2))
        return Exit.OK
    suites = _suites(arguments)
    jobs = [job for suite in suites for job in suite.jobs]
    if arguments.list:
        say(_extent(suites))
        return Exit.OK
    known = [arguments.reference or suite.reference for suite in suites]
    inputs = {*arguments.suite, *(job.file for job in jobs), *filter(None, known)}
    inputs = set(filter(os.path.isfile, inputs))
    require_output(arguments.output, *inputs)
    require_unlisted(arguments.output, arguments.suite)
    tables = arguments.tables
    if tables is None and any(map(is_suite, arguments.suite)):
        tables = os.path.join(os.path.dirname(arguments.output), TABLES)
    if tables is not None and os.path.exists(tables) and not os.path.isdir(tables):
        raise InputError(f"{tables}: this is a file, and --tables needs a folder")
    if tables is not None:
        _require_tables(
            tables, {job.suite for job in jobs}, [arguments.output, *inputs], arguments.suite
        )
    records: list[Record] = []

    def report(number: int, record: "Record") -> None:
        if not arguments.quiet:
            run = (os.path.basename(record.instance or record.file), record.method, record.status)
            words = [*run, f"gap {gap_text(record.gap)}", record.flag or record.note]
            warn(f"[{len(records) + number}/{len(jobs)}] {'  '.join(filter(None, words))}")

    output = arguments.output
    with locked(output, f"{output}: another bench is adding to it; wait, or choose another output"):
        for suite, references in zip(suites, list(map(References, known)), strict=True):
            records += run_suite(suite.jobs, output, references, versions("pyvrp"), report)
    present(records, tables)
    say(f"{arguments.output} holds the {counted(len(records), 'run')}.")
    return name_flagged(records)


def _suites(arguments: argparse.Namespace) -> "list[Suite]":
    """Each suite that is named, and then all the other files as one."""
    from experiments.suites.suite import Selection, is_suite, read_suite, suite_of_files

    if not arguments.suite:
        raise InputError("name a suite, a folder or networks; --list names the bundled suites")
    keys = {name: _values(name, texts) for name in _KEYS if (texts := getattr(arguments, name))}
    if arguments.parameter:
        keys["parameters"] = [read_pairs("--parameter", arguments.parameter)]
    data = arguments.data or os.environ.get("DEPOTCUT_DATA")
    selection = Selection(arguments.scale or "full", arguments.group, keys, data)
    entries = dict.fromkeys(arguments.suite)
    suites = [read_suite(entry, selection) for entry in entries if is_suite(entry)]
    groups = [group for suite in suites for group in suite.groups]
    for name in arguments.group:
        if name not in groups:
            raise InputError(f"unknown group {shown(name)}; {suggestion(name, groups)}")
    if others := [entry for entry in entries if not is_suite(entry)]:
        suites.append(suite_of_files(others, selection))
    if not any(suite.jobs for suite in suites):
        raise InputError("there is nothing to run: every chosen group is skipped at this scale")
    return suites


def _values(name: str, texts: list[str]) -> list[Any]:
    words = [word.strip() for text in texts for word in text.split(",")]
    kind = OPTIONS[_KEYS[name]].kind
    try:
        return [kind(word) for word in words]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        found = shown(",".join(words))
        raise InputError(f"{name.replace('_', ' ')}: expected {wanted}, found {found}") from None


def _extent(suites: "list[Suite]") -> str:
    """For each group, its runs and the minutes that they take if each uses its whole limit."""
    limits: dict[tuple[str, str], list[float]] = {}
    for job in (job for suite in suites for job in suite.jobs):
        limits.setdefault((job.suite, job.group), []).append(job.options.time_limit)
    limits["All", ""] = [limit for own in limits.values() for limit in own]
    rows = [(*names, str(len(own)), f"{sum(own) / 60:.1f}") for names, own in limits.items()]
    return table([("Suite", "Group", "Runs", "Most minutes"), *rows], left=2)


def configure_analyse(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", metavar="CSV", nargs="+", help="what depotcut bench wrote")
    text = "gets a folder for each suite (default: %(default)s)"
    parser.add_argument("--output", metavar="DIR", default=TABLES, help=text)


def execute_analyse(arguments: argparse.Namespace) -> Exit:
    """Analyse every suite in the files."""
    require_own_packages(["experiments"])
    from experiments.records import read_records
    from experiments.runner.bench import cross_check

    records = [record for path in arguments.runs for record in read_records(path)]
    if not records:
        raise InputError(f"{arguments.runs[0]}: the table holds no runs")
    _require_tables(arguments.output, {record.suite for record in records}, arguments.runs)
    cross_check(records)
    present(records, arguments.output)
    return name_flagged(records)


def _require_tables(
    folder: str, suites: Collection[str], files: Sequence[str], entries: Sequence[str] = ()
) -> None:
    """Refuse tables that could replace one of the files, or be taken for networks of a suite."""
    from experiments.analysis.section import SUFFIXES, section_folder
    from experiments.suites.suite import require_unlisted

    for section in (Path(section_folder(folder, suite)) for suite in suites):
        require_distinct(files[:1], [section])
        require_unlisted(str(section / "section.tex"), entries)
        for path in section.glob("*"):
            if path.suffix in SUFFIXES:
                require_apart(path, *files)


def present(records: "Sequence[Record]", folder: str | None) -> None:
    """Print each suite's tables and findings; with a folder, write its whole section too."""
    from experiments.analysis import comparison
    from experiments.analysis.measures import grouped
    from experiments.studies import study_of

    for runs in grouped(records, lambda record: record.suite).values():
        study = study_of(runs)
        shown = study or [comparison.every_run(runs), comparison.summary(runs)]
        for part in (*shown, comparison.troubles(runs)):
            _print(part)
        if folder is not None:
            from experiments.analysis.section import write_section

            say(f"Wrote tables and plots to {write_section(folder, runs, study)}; see index.md\n")


def name_flagged(records: "Sequence[Record]") -> Exit:
    """Print the claims that cannot be true, and give the exit code."""
    flagged = [record for record in records if record.flag]
    for record in flagged:
        say(f"FLAGGED {record.file}, {record.method}, {record.objective}: {record.flag}")
    return Exit.VIOLATIONS if flagged else Exit.OK


def _print(part: "Part") -> None:
    from experiments.analysis.parts import Plot, Table, filled_columns, prose

    if isinstance(part, Table):
        if 0 < len(part.rows) <= MOST_LINES:
            say(f"{part.title}\n{table(*filled_columns(part))}\n")
    elif not isinstance(part, Plot):
        say(f"{prose(part)}\n")
