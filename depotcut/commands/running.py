"""What the commands that search share: options, a run that can be interrupted, and its files."""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from decomposition.core.options import OPTIONS, Options, build_options
from depotcut.commands.arguments import (
    add_flags,
    add_method,
    add_network,
    flag_of,
    read_pairs,
    read_uncertainty,
    require_output,
)
from depotcut.exports import FOLDER, export_files, export_format, require_export
from depotcut.terminal.screen import say
from instances.io.outputs import holds_work, require_apart, require_distinct
from instances.io.text import PathLike, write_json

if TYPE_CHECKING:
    from depotcut.terminal.progress import Display

T = TypeVar("T")


def add_options(parser: argparse.ArgumentParser, methods: Sequence[str], output: str) -> None:
    """The network and the options of a run with one objective."""
    add_network(parser)
    add_method(parser, methods)
    add_flags(parser, "objective")
    add_run_options(parser, output)


def add_run_options(parser: argparse.ArgumentParser, output: str) -> None:
    """The limits, the machines and the files of any run."""
    add_flags(parser, "time_limit", "work_limit", "node_limit", "solver", "seed", "memory_limit")
    text = "the result file (default: %(default)s)"
    parser.add_argument("--output", metavar="PATH", default=output, help=text)
    parser.add_argument("--report", metavar="PATH", help="also write an HTML report")
    add_flags(parser, "workers", "cluster", "parameters", "verbose")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_search_options(parser: argparse.ArgumentParser) -> None:
    """Those of a search for one plan of a network."""
    add_flags(parser, "gap", "checkpoint", "limits", "weights")
    parser.add_argument("--start", metavar="RESULT", help="begin with the plan in this file")


def add_series_outputs(parser: argparse.ArgumentParser) -> None:
    """The further files of a run that finds many plans."""
    parser.add_argument("--csv", metavar="PATH", help="also write the points as a table")
    parser.add_argument("--plot", metavar="PATH", help="also draw them, as .png, .svg or .pdf")


def read_options(arguments: argparse.Namespace, methods: Sequence[str]) -> Options:
    """Check the options, and that the output can be written."""
    given: dict[str, Any] = vars(arguments) | read_uncertainty(arguments)
    for name in (name for name, option in OPTIONS.items() if option.kind is dict):
        given[name] = read_pairs(flag_of(name), given.get(name))
    options = build_options(methods, given)
    require_output(arguments.output, arguments.file)  # it may replace the start
    reports = [] if arguments.report is None else [arguments.report]
    require_outputs(arguments, reports)
    return options


def require_outputs(
    arguments: argparse.Namespace,
    files: Sequence[str],
    exports: Sequence[str] = (),
    network: Any = None,
) -> None:
    """Check the files that a run writes beside ``--output``, and the exports of a network."""
    inputs = arguments.file, getattr(arguments, "start", None)
    for path in files:
        require_output(path, *inputs)
    written: list[PathLike] = [arguments.output, *files]
    folders = [path for path in exports if export_format(path) == FOLDER]
    for path in dict.fromkeys(exports):
        require_export(path, network, *inputs)
        written += export_files(path, network)
    if checkpoint := getattr(arguments, "checkpoint", None):
        from decomposition.core.checkpoint import files_in

        for file in files_in(checkpoint):
            require_apart(file, *inputs)
        written, folders = [*files_in(checkpoint), *written], [*folders, checkpoint]
    require_distinct(written, folders)


def require_series_outputs(arguments: argparse.Namespace, reports: Sequence[str | None]) -> None:
    """Check the files of a run that finds many plans, none of which may replace its start."""
    require_output(arguments.output, getattr(arguments, "start", None))
    named = (arguments.csv, arguments.plot, *reports)
    require_outputs(arguments, [path for path in named if path is not None])
    if arguments.plot is not None:
        from depotcut.views.plots import format_of

        format_of(arguments.plot)


def unless_interrupted(arguments: argparse.Namespace, run: Callable[[], T]) -> T | None:
    """What ``run`` gives, or None if a signal came before it had anything to give."""
    try:
        arguments.interrupts.raise_if_received()
        return run()
    except (KeyboardInterrupt, ImportError):
        # An interrupt inside the import of a compiled module comes out as an ImportError.
        if not arguments.interrupts.received:
            raise
        return None


def interrupted_ending(arguments: argparse.Namespace) -> tuple[str, str, str, float]:
    """The first fields of the empty result of such a run. Further signals are ignored."""
    arguments.interrupts.ignore()
    return Path(arguments.file).stem, "unknown", "interrupt", time.monotonic() - arguments.began


@contextmanager
def showing_progress(arguments: argparse.Namespace, instance: Any) -> Iterator["Display"]:
    """The display of a run. Once the run has ended, signals are ignored."""
    from depotcut.terminal.progress import Display, stderr_display
    from instances.models.any_model import describe

    with Display() if arguments.quiet else stderr_display(arguments.began) as display:
        display.note(describe(instance))
        with _guarded(arguments):
            yield display
            arguments.interrupts.ignore()


@contextmanager
def _guarded(arguments: argparse.Namespace) -> Iterator[None]:
    from decomposition.core.failures import watched
    from depotcut.terminal.crash_guard import CrashGuard

    guard = CrashGuard(arguments.output)
    with closing(guard), watched(guard.watch if arguments.owns_process else None):
        yield


class Writer:
    """Writes a run's files. One that was cut short before it ``found`` anything replaces none."""

    def __init__(self, stopped_by: str, *, found: bool) -> None:
        endings = {"interrupt": "was interrupted", "memory": "ran out of memory", "error": "failed"}
        self._cut_short = None if found else endings.get(stopped_by)

    def result(self, path: str, found: Any, summarise: Callable[[Any], str]) -> None:
        """Write a result, a front or a sweep. Its summary is printed even if that fails."""
        try:
            done = self._write(path, lambda path: write_json(path, found.to_dict()))
        finally:
            say(summarise(found))
        say(f"\n{done}")

    def also(self, path: str | None, write: Callable[[str], object]) -> None:
        """Write a further file, if it was asked for, and say so."""
        if path is not None:
            say(self._write(path, write))

    def report(self, path: str | None, instance: Any, found: Any) -> None:
        """The same for the report on a result or a front."""
        if path is not None:
            from depotcut.reporting.page import report

            self.also(path, lambda path: report(instance, found, path))

    def _write(self, path: str, write: Callable[[str], object]) -> str:
        if self._cut_short and holds_work(path):
            return (
                f"Kept {path} as it was, since this run {self._cut_short} before it found anything"
            )
        write(path)
        return f"Wrote {path}"
