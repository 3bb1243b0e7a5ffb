"""``depotcut solve``."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING

from decomposition.options import METHOD_NAMES, SOLVER_NAMES, Options
from depotcut.commands.arguments import add_network, require_output
from depotcut.exits import Exit
from depotcut.screen import say

if TYPE_CHECKING:
    from depotcut.result import Result

PURPOSE = "find the best plan, with a bound that proves how good it is"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_network(parser)
    defaults = Options()
    for flag, metavar, kind, default, meaning in (
        ("--method", "NAME", str, defaults.method, ", ".join(METHOD_NAMES)),
        ("--objective", "NAME", str, defaults.objective, "cost, environment, social"),
        ("--time-limit", "SECONDS", float, defaults.time_limit, "wall time for the whole command"),
        ("--gap", "FRACTION", float, defaults.gap, "stop at this gap; 0.01 is 1%%"),
        ("--solver", "NAME", str, defaults.solver, ", ".join(SOLVER_NAMES)),
        ("--seed", "N", int, defaults.seed, "for the random choices"),
        ("--output", "PATH", str, "result.json", "the result file"),
    ):
        text = f"{meaning} (default: %(default)s)"
        parser.add_argument(flag, metavar=metavar, type=kind, default=default, help=text)
    parser.add_argument("--workers", metavar="N", type=int, help="(default: one for each core)")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def execute(arguments: argparse.Namespace) -> Exit:
    """Solve, write the result file, and print the summary."""
    with arguments.interrupts.postponed():
        from depotcut.options import build_options
        from depotcut.result import Result
        from depotcut.summary import summarise

        options = build_options(
            method=arguments.method,
            objective=arguments.objective,
            time_limit=arguments.time_limit,
            gap=arguments.gap,
            workers=arguments.workers,
            solver=arguments.solver,
            seed=arguments.seed,
        )
        require_output(arguments.output, arguments.file)
    try:
        arguments.interrupts.raise_if_received()
        result = _solve(arguments, options)
    except (KeyboardInterrupt, ImportError):
        # An interrupt inside the import of a compiled module comes out as an ImportError.
        if not arguments.interrupts.received:
            raise
        arguments.interrupts.ignore()
        seconds = time.monotonic() - arguments.began
        result = Result(Path(arguments.file).stem, "unknown", "interrupt", seconds, options)
    try:
        result.write(arguments.output)
    finally:
        say(summarise(result))
    say(f"\nWrote {arguments.output}")
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.OK if result.plan else Exit.NO_PLAN


def _solve(arguments: argparse.Namespace, options: Options) -> "Result":
    from depotcut.api import read, solve_since
    from depotcut.progress import COMPILING, Display, stderr_display
    from depotcut.summary import describe

    network = read(arguments.file, arguments.format)
    with Display() if arguments.quiet else stderr_display(arguments.began) as display:
        display.note(describe(network))
        result = solve_since(
            arguments.began,
            network,
            options,
            on_progress=display.update,
            on_compile=lambda: display.note(COMPILING),
        )
        arguments.interrupts.ignore()
    return result
