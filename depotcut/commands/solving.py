"""The commands that make one run: ``solve``, ``bound`` and ``decompose``; and ``parameters``."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from decomposition.core.options import BOUND_METHODS, METHOD_NAMES, PROGRAM_METHODS, Options
from depotcut.commands import running
from depotcut.commands.arguments import add_flags, read_instance
from depotcut.exports import EXPORT_HELP
from depotcut.terminal.screen import Exit, say
from instances.io.outputs import same_file

if TYPE_CHECKING:
    from depotcut.result import Result


def configure_solve(parser: argparse.ArgumentParser) -> None:
    running.add_options(parser, METHOD_NAMES, "result.json")
    running.add_search_options(parser)
    add_flags(parser, "without_cuts")
    parser.add_argument("--export", metavar="PATH", action="append", default=[], help=EXPORT_HELP)


def execute_solve(arguments: argparse.Namespace) -> Exit:
    """Solve, write the result file, and print the summary."""
    with arguments.interrupts.postponed():
        from depotcut.api import solve_since
        from depotcut.result import Result
        from depotcut.terminal.summary import summarise

        options = running.read_options(arguments, METHOD_NAMES)
    work = partial(solve_since, start=arguments.start)
    return exit_for(run_and_report(arguments, options, Result, work, summarise))


def configure_bound(parser: argparse.ArgumentParser) -> None:
    running.add_options(parser, BOUND_METHODS, "bounds.json")
    _add_parts(parser)
    add_flags(parser, "without_cuts")


def execute_bound(arguments: argparse.Namespace) -> Exit:
    """Work out the bounds, write them, and print their table."""
    with arguments.interrupts.postponed():
        from depotcut.api import bound_since
        from depotcut.result import Bounds
        from depotcut.terminal.summary import summarise_bounds

        options = running.read_options(arguments, BOUND_METHODS)
    work = partial(bound_since, master=_names(arguments.master), relax=_names(arguments.relax))
    return exit_for(run_and_report(arguments, options, Bounds, work, summarise_bounds))


def configure_decompose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a model, ending in .mps or .lp, or .mps.gz or .lp.gz"
    )
    _add_parts(parser)
    text = f"{', '.join(PROGRAM_METHODS)} (default: lagrangian with --relax, or else benders)"
    parser.add_argument("--method", metavar="NAME", help=text)
    running.add_run_options(parser, "result.json")
    add_flags(parser, "gap", "checkpoint")
    parser.set_defaults(format=None, capacity=None)


def execute_decompose(arguments: argparse.Namespace) -> Exit:
    """Solve, write the result file, and print the summary."""
    with arguments.interrupts.postponed():
        from depotcut.own_model import Solution, decompose_since, method_for
        from depotcut.terminal.summary import summarise

        master, relax = _names(arguments.master), _names(arguments.relax)
        arguments.method = method_for(arguments.method, master, relax)
        options = running.read_options(arguments, PROGRAM_METHODS)
    work = partial(decompose_since, master=master, relax=relax)
    return exit_for(run_and_report(arguments, options, Solution, work, summarise))


def _add_parts(parser: argparse.ArgumentParser) -> None:
    """Those of a user's own model."""
    for flag, meaning in (
        ("--master", "the variables of a Benders master (default: the integers)"),
        ("--relax", "the constraints that a Lagrangian relaxation prices"),
    ):
        text = f"{meaning}; * stands for any text, and x for every x[...]"
        parser.add_argument(flag, metavar="NAME", nargs="+", action="extend", help=text)


def _names(given: list[str] | None) -> list[str] | None:
    """A comma separates names, unless it is inside brackets."""
    if given is None:
        return None
    return [name.strip() for text in given for name in re.split(r",(?![^\[(]*[\])])", text)]


def run_and_report(
    arguments: argparse.Namespace,
    options: Options,
    kind: "type[Result]",
    work: Callable[..., "Result"],
    summarise: Callable[[Any], str],
) -> "Result":
    """Run ``work``, which is like ``api.solve_since``; write its result and print its summary."""
    exports, start = getattr(arguments, "export", ()), getattr(arguments, "start", None)

    def run() -> "Result":
        network = read_instance(arguments)
        if exports:
            reports = [] if arguments.report is None else [arguments.report]
            running.require_outputs(arguments, reports, exports, network)
        with running.showing_progress(arguments, network) as display:
            listeners = {"on_progress": display.update, "on_compile": display.announce_compiling}
            return work(arguments.began, network, options, **listeners)

    if (result := running.unless_interrupted(arguments, run)) is None:
        if start is not None and same_file(start, arguments.output):
            raise KeyboardInterrupt  # an empty result must not replace the starting plan
        result = kind(*running.interrupted_ending(arguments), options)
    write = running.Writer(result.stopped_by, found=exit_for(result) != Exit.NO_PLAN)
    write.result(arguments.output, result, summarise)
    if result.network is not None:
        write.report(arguments.report, result.network, result)
        for path in exports:
            write.also(path, result.write)
    return result


def exit_for(result: "Result") -> Exit:
    """The exit code of a search for one plan, or for bounds."""
    answer = result.bound if hasattr(result, "bounds") else result.plan
    proven = {"infeasible": Exit.INFEASIBLE, "unbounded": Exit.UNBOUNDED}
    return proven.get(result.status, Exit.NO_PLAN if answer is None else Exit.OK)


def configure_parameters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("search", metavar="SEARCH", nargs="?", help="list only this search's")


def execute_parameters(arguments: argparse.Namespace) -> Exit:
    """Print each parameter with its default, its range and its meaning."""
    from depotcut.api import parameters

    listed = parameters(arguments.search)
    width = max(len(one.name) for one in listed)
    say(f"{'Parameter':{width}}  {'Default':>9}  {'Range':16}  Meaning")
    for one in listed:
        default = "none" if one.default is None else f"{one.default:.9g}"
        span = f"{one.least:g} to {one.most:g}"
        say(f"{one.name:{width}}  {default:>9}  {span:16}  {one.meaning}")
    return Exit.OK
