"""``depotcut compare``."""

import argparse
from typing import TYPE_CHECKING

from decomposition.core.options import METHOD_NAMES, Options
from depotcut.commands import running
from depotcut.commands.arguments import add_method, add_network, read_instance, require_output
from depotcut.commands.solving import exit_for
from depotcut.terminal.screen import Exit

if TYPE_CHECKING:
    from depotcut.comparison import Comparison


def configure_compare(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    text = "a result, or a plan by itself (default: solve FILE)"
    parser.add_argument("result", metavar="RESULT", nargs="?", default="", help=text)
    text = "the result or plan to compare with (default: today's, by the column current_site)"
    parser.add_argument("--baseline", metavar="RESULT", help=text)
    add_method(parser, METHOD_NAMES)
    text = "cost, environment, social, or another model's (default: that of RESULT, or else cost)"
    parser.add_argument("--objective", metavar="NAME", help=text)
    running.add_run_options(parser, "compare.json")
    running.add_search_options(parser)


def execute_compare(arguments: argparse.Namespace) -> Exit:
    """Find what is not given, write the comparison, and print its summary."""
    with arguments.interrupts.postponed():
        from depotcut.comparing.api import compare_since
        from depotcut.comparing.summary import summarise_comparison
        from depotcut.comparison import CURRENT_SITE, GIVEN, Comparison
        from depotcut.result import Result

        named = arguments.objective
        arguments.objective = Options.objective if named is None else named
        options = running.read_options(arguments, METHOD_NAMES)
        for path in filter(None, (arguments.output, arguments.report)):
            require_output(path, arguments.result, arguments.baseline, arguments.start)

    def run() -> "Comparison":
        network = read_instance(arguments)
        with running.showing_progress(arguments, network) as display:

            def begin(stage: str) -> None:
                display.latest = None
                display.note(stage)

            return compare_since(
                *(arguments.began, network, options, named),
                result=arguments.result or None,
                baseline=arguments.baseline,
                start=arguments.start,
                on_stage=begin,
                on_progress=display.update,
                on_compile=display.announce_compiling,
            )

    if (found := running.unless_interrupted(arguments, run)) is None:
        nothing = Result(*running.interrupted_ending(arguments), options)
        origin = CURRENT_SITE if arguments.baseline is None else GIVEN
        found = Comparison(nothing, nothing, baseline_from=origin)
    write = running.Writer(found.stopped_by, found=found.status != "unknown")
    write.result(arguments.output, found, summarise_comparison)
    if found.result.network is not None:
        write.report(arguments.report, found.result.network, found)
    if found.violations:
        return Exit.VIOLATIONS
    lacking = (side for side in (found.result, found.baseline) if side.plan is None)
    return next(map(exit_for, lacking), Exit.OK)
