"""``depotcut pareto``."""

import argparse
from typing import TYPE_CHECKING, Any

from decomposition.core.options import Options
from decomposition.multiobjective import PARETO_METHODS
from depotcut.commands import running
from depotcut.commands.arguments import add_method, add_network, read_any
from depotcut.terminal.screen import Exit

if TYPE_CHECKING:
    from depotcut.front import Front


def configure_pareto(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    text = "two or three, such as cost,environment,social (default: the model's first two)"
    parser.add_argument("--objectives", metavar="NAMES", help=text)
    parser.add_argument(
        "--points", metavar="N", type=int, help="return a spread of N (default: the whole front)"
    )
    add_method(parser, PARETO_METHODS)
    running.add_run_options(parser, "front.json")
    running.add_series_outputs(parser)


def execute_pareto(arguments: argparse.Namespace) -> Exit:
    """Find the front, write its files, and print the summary."""
    with arguments.interrupts.postponed():
        from depotcut.front import Front
        from depotcut.terminal.summary import summarise_front
        from instances.models.network.network import MODEL

        options = running.read_options(arguments, PARETO_METHODS)
        running.require_series_outputs(arguments, [arguments.report])
    found = running.unless_interrupted(arguments, lambda: _run(arguments, options))
    instance, front = found or (None, Front(*running.interrupted_ending(arguments), options, MODEL))
    write = running.Writer(front.stopped_by, found=front.status != "unknown")
    write.result(arguments.output, front, summarise_front)
    if front.senses:
        write.also(arguments.csv, front.to_csv)
        write.also(arguments.plot, front.plot)
    if instance is not None:
        write.report(arguments.report, instance, front)
    if front.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.OK if front.points else Exit.NO_PLAN


def _run(arguments: argparse.Namespace, options: Options) -> "tuple[Any, Front]":
    from decomposition.models.adapters import subject_of
    from depotcut.terminal.summary import ProgressLines
    from depotcut.tradeoffs import in_terms_of, pareto_since

    subject = subject_of(instance := read_any(arguments), options)
    with running.showing_progress(arguments, instance) as display:
        lines = ProgressLines(display.note)
        listeners = {"on_progress": lines.update, "on_compile": display.announce_compiling}
        names, points = arguments.objectives, arguments.points
        front = pareto_since(arguments.began, subject, options, names, points, **listeners)
        arguments.interrupts.ignore()
        lines.flush()
    return instance, in_terms_of(instance, front)
