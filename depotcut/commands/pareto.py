"""``depotcut pareto``."""

import argparse
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING

from decomposition.options import SOLVER_NAMES, Options
from decomposition.tradeoffs import PARETO_METHODS
from depotcut.commands.arguments import add_network, require_output
from depotcut.commands.running import read_options
from depotcut.exits import Exit
from depotcut.screen import say
from instances.errors import InputError

if TYPE_CHECKING:
    from depotcut.front import Front

PURPOSE = "trade off objectives: the plans that no other beats in all of them, or a compromise"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_network(parser)
    defaults = Options()
    parser.set_defaults(objective=defaults.objective)
    parser.add_argument(
        "--objectives",
        metavar="NAMES",
        help="two or three of cost, environment, social (default: cost,environment)",
    )
    parser.add_argument(
        "--points", metavar="N", type=int, help="return a spread of N (default: the whole front)"
    )
    for flag, metavar, kind, default, meaning in (
        ("--method", "NAME", str, PARETO_METHODS[0], ", ".join(PARETO_METHODS)),
        ("--time-limit", "SECONDS", float, defaults.time_limit, "wall time for the whole command"),
        ("--solver", "NAME", str, defaults.solver, ", ".join(SOLVER_NAMES)),
        ("--seed", "N", int, defaults.seed, "for the random choices"),
        ("--memory-limit", "GB", float, defaults.memory_limit, "for labels, routes and open nodes"),
        ("--output", "PATH", str, "front.json", "the front file"),
    ):
        text = f"{meaning} (default: %(default)s)"
        parser.add_argument(flag, metavar=metavar, type=kind, default=default, help=text)
    parser.add_argument("--csv", metavar="PATH", help="also write the points as a table")
    parser.add_argument("--plot", metavar="PATH", help="also draw them, as .png, .svg or .pdf")
    parser.add_argument("--workers", metavar="N", type=int, help="(default: one for each core)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler, as tcp://HOST:PORT")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def execute(arguments: argparse.Namespace) -> Exit:
    """Find the front, write its files, and print the summary."""
    with arguments.interrupts.postponed():
        from depotcut.front import Front
        from depotcut.front_summary import summarise_front
        from instances.network import MODEL

        options = read_options(arguments, PARETO_METHODS, gap=0.0)
        _require_outputs(arguments)
    try:
        arguments.interrupts.raise_if_received()
        front = _run(arguments, options)
    except (KeyboardInterrupt, ImportError):
        # An interrupt inside the import of a compiled module comes out as an ImportError.
        if not arguments.interrupts.received:
            raise
        arguments.interrupts.ignore()
        seconds = time.monotonic() - arguments.began
        front = Front(Path(arguments.file).stem, "unknown", "interrupt", seconds, options, MODEL)
    try:
        front.write(arguments.output)
    finally:
        say(summarise_front(front))
    say(f"\nWrote {arguments.output}")
    for path, write in ((arguments.csv, front.to_csv), (arguments.plot, front.plot)):
        if path is not None and front.senses:
            write(path)
            say(f"Wrote {path}")
    if front.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.OK if front.points else Exit.NO_PLAN


def _require_outputs(arguments: argparse.Namespace) -> None:
    from instances.knapsack import KNAPSACK_FILES

    inputs = [arguments.file, *(os.path.join(arguments.file, name) for name in KNAPSACK_FILES)]
    paths = [path for path in (arguments.output, arguments.csv, arguments.plot) if path is not None]
    for path in paths:
        require_output(path, *inputs)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError("--output, --csv and --plot must name different files")
    if arguments.plot is not None:
        from depotcut.front_plot import format_of

        format_of(arguments.plot)


def _run(arguments: argparse.Namespace, options: Options) -> "Front":
    from depotcut.front_models import read_instance, subject_of
    from depotcut.front_summary import ProgressLines
    from depotcut.progress import COMPILING, Display, stderr_display
    from depotcut.tradeoffs import pareto_since

    subject = subject_of(read_instance(arguments.file, arguments.format), options)
    with Display() if arguments.quiet else stderr_display(arguments.began) as display:
        display.note(subject.description)
        lines = ProgressLines(display.note)
        front = pareto_since(
            arguments.began,
            subject,
            options,
            arguments.objectives,
            arguments.points,
            on_progress=lines.update,
            on_compile=lambda: display.note(COMPILING),
        )
        arguments.interrupts.ignore()
        lines.flush()
    return front
