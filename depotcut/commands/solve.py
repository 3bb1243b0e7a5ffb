"""``depotcut solve``."""

import argparse
from functools import partial

from decomposition.options import METHOD_NAMES, Options
from depotcut.commands.running import add_options, read_options, run_and_report
from depotcut.exits import Exit

PURPOSE = "find the best plan, with a bound that proves how good it is"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_options(parser, METHOD_NAMES, "result.json")
    parser.add_argument(
        "--gap",
        metavar="FRACTION",
        type=float,
        default=Options.gap,
        help="stop at this gap; 0.01 is 1%% (default: %(default)s)",
    )
    parser.add_argument("--start", metavar="RESULT", help="begin with the plan in this file")
    parser.add_argument(
        "--checkpoint", metavar="DIR", help="save the run here as it goes, and resume from here"
    )


def execute(arguments: argparse.Namespace) -> Exit:
    """Solve, write the result file, and print the summary."""
    with arguments.interrupts.postponed():
        from depotcut.api import solve_since
        from depotcut.result import Result
        from depotcut.summary import summarise

        options = read_options(arguments, METHOD_NAMES, arguments.gap, arguments.checkpoint)
    work = partial(solve_since, start=arguments.start)
    result = run_and_report(arguments, options, Result, work, summarise)
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.OK if result.plan else Exit.NO_PLAN
