"""``depotcut bench``."""

import argparse
import itertools
import os
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from decomposition.options import METHOD_NAMES, SOLVER_NAMES, Options
from depotcut.commands.arguments import UNCERTAINTY, flag_of, require_output
from depotcut.exits import Exit
from depotcut.screen import amount, counted, percent, say, table, warn
from depotcut.shadowing import require_own_packages
from instances.errors import InputError, require_choice, shown

if TYPE_CHECKING:
    from experiments.records import Record

PURPOSE = "run methods and baselines on many files, and write one CSV row for each run"

#: A suite of more runs than this prints only its means.
MOST_LINES = 60


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "suite", metavar="SUITE", nargs="+", help="folders, networks, or .txt lists of them"
    )
    methods = ", ".join((*METHOD_NAMES, "compact-scip", "compact-highs", "pyvrp"))
    for flag, metavar, default, meaning in (
        ("--methods", "NAME", Options.method, methods),
        ("--objectives", "NAME", Options.objective, "cost, environment, social"),
        ("--seeds", "N", Options.seed, "for the random choices"),
        ("--time-limits", "SECONDS", Options.time_limit, "for each run"),
        ("--workers", "N", None, "for each run"),
        ("--solver", "NAME", Options.solver, ", ".join(SOLVER_NAMES)),
    ):
        text = f"{meaning} (default: {'one for each core' if default is None else default})"
        words = [] if default is None else [str(default)]
        parser.add_argument(flag, metavar=metavar, nargs="+", default=words, help=text)
    for name, (metavar, meaning) in UNCERTAINTY.items():
        text = f"{meaning} (default: each network's setting)"
        parser.add_argument(flag_of(name), metavar=metavar, nargs="+", default=[], help=text)
    parser.add_argument("--reference", metavar="CSV", help="known costs: file,value,kind")
    parser.add_argument(
        "--output",
        metavar="CSV",
        default="runs.csv",
        help="resumed if it exists (default: runs.csv)",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.epilog = "Separate several values by commas or spaces. Every combination is run."


def execute(arguments: argparse.Namespace) -> Exit:
    """Run what the output lacks, and print the table of the whole suite."""
    require_own_packages(["experiments"])
    from depotcut.result import versions
    from experiments.bench import run_suite
    from experiments.references import References
    from experiments.suite import find_files, plan_jobs

    settings, files = _settings(arguments), find_files(arguments.suite)
    require_output(arguments.output, *files, *filter(None, [arguments.reference]))
    jobs = plan_jobs(files, settings)

    def report(number: int, record: "Record") -> None:
        if not arguments.quiet:
            words = [*_line(record)[:3], f"gap {percent(record.gap)}", record.flag or record.note]
            warn(f"[{number}/{len(jobs)}] {'  '.join(filter(None, words))}")

    references = References(arguments.reference)
    records = run_suite(jobs, arguments.output, references, versions("pyvrp"), report)
    if len(records) <= MOST_LINES:
        header = ("File", "Method", "Status", "Value", "Bound", "Gap", "Excess", "Seconds", "MB")
        say(table([header, *map(_line, records)], left=3) + "\n")
    say(_means(records))
    say(f"\n{arguments.output} holds the {counted(len(records), 'run')}.")
    flagged = [record for record in records if record.flag]
    for record in flagged:
        say(f"FLAGGED {record.file}, {record.method}, {record.objective}: {record.flag}")
    return Exit.VIOLATIONS if flagged else Exit.OK


def _settings(arguments: argparse.Namespace) -> list[Options]:
    from decomposition.option_checks import build_options
    from experiments.suite import BASELINES
    from instances.network import OBJECTIVES

    def values(name: str, kind: Callable[[str], Any]) -> list[Any]:
        words = [word.strip() for text in getattr(arguments, name) for word in text.split(",")]
        try:
            return [kind(word) for word in words] or [None]
        except ValueError:
            wanted = "whole numbers" if kind is int else "numbers"
            found = shown(",".join(words))
            raise InputError(
                f"{name.replace('_', ' ')}: expected {wanted}, found {found}"
            ) from None

    axes = {
        **{name: values(name, float) for name in UNCERTAINTY},
        "objective": values("objectives", str),
        "time_limit": values("time_limits", float),
        "workers": values("workers", int),
        "solver": values("solver", str),
        "seed": values("seeds", int),
        "method": values("methods", str),
    }
    for objective in axes["objective"]:
        require_choice("objective", objective, OBJECTIVES)
    return [
        build_options((*METHOD_NAMES, *BASELINES), gap=0.0, **dict(zip(axes, chosen, strict=True)))
        for chosen in itertools.product(*axes.values())
    ]


def _line(r: "Record") -> tuple[str, ...]:
    figures = (amount(r.value), amount(r.bound), percent(r.gap), percent(r.excess))
    effort = (_fixed(r.seconds, 1), _fixed(r.peak_memory_mb, 0))
    return (os.path.basename(r.file), _method(r), r.status, *figures, *effort)


def _method(r: "Record") -> str:
    """The method, with the settings that the run overrides."""
    given = (("alpha", r.alpha), ("p", r.violation_probability))
    return " ".join(
        [r.method, *(f"{name}={value:g}" for name, value in given if value is not None)]
    )


def _means(records: "Sequence[Record]") -> str:
    """One line for each setting, over files and seeds. A mean covers the runs that have one."""
    groups: dict[tuple[str, ...], list[Record]] = {}
    for r in records:
        setting: tuple[str, ...]
        setting = (_method(r), r.objective, r.solver, f"{r.time_limit:g}", str(r.workers))
        groups.setdefault(setting, []).append(r)
    names = ("Method", "Objective", "Solver", "Limit", "Workers", "Runs", "Plans", "Proven")
    rows: list[tuple[str, ...]]
    rows = [(*names, "Failed", "Mean gap", "Mean excess", "Worst excess", "Mean seconds")]
    for setting, group in groups.items():
        gaps, excesses, seconds = (
            [figure for r in group if (figure := getattr(r, name)) is not None]
            for name in ("gap", "excess", "seconds")
        )
        counts = (
            len(group),
            sum(r.value is not None for r in group),
            sum(r.status in ("optimal", "infeasible") for r in group),
            sum(r.status in ("failed", "killed") for r in group),
        )
        figures = (_mean(gaps), _mean(excesses), max(excesses, default=None))
        rows.append(
            (*setting, *map(str, counts), *map(percent, figures), _fixed(_mean(seconds), 1))
        )
    return table(rows, left=3)


def _mean(figures: Sequence[float]) -> float | None:
    return fmean(figures) if figures else None


def _fixed(figure: float | None, decimals: int) -> str:
    return amount(None) if figure is None else f"{figure:.{decimals}f}"
