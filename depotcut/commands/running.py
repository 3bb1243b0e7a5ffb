"""What ``solve`` and ``bound`` share: their options, and a run that can be interrupted."""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from decomposition.options import SOLVER_NAMES, Options
from depotcut.commands.arguments import add_network, read_uncertainty, require_output
from depotcut.screen import say

if TYPE_CHECKING:
    from depotcut.result import Result

R = TypeVar("R", bound="Result")


def add_options(parser: argparse.ArgumentParser, methods: Sequence[str], output: str) -> None:
    """The network and the options of a run. The first method is the default."""
    add_network(parser)
    defaults = Options()
    for flag, metavar, kind, default, meaning in (
        ("--method", "NAME", str, methods[0], ", ".join(methods)),
        ("--objective", "NAME", str, defaults.objective, "cost, environment, social"),
        ("--time-limit", "SECONDS", float, defaults.time_limit, "wall time for the whole command"),
        ("--solver", "NAME", str, defaults.solver, ", ".join(SOLVER_NAMES)),
        ("--seed", "N", int, defaults.seed, "for the random choices"),
        ("--memory-limit", "GB", float, defaults.memory_limit, "for labels, routes and open nodes"),
        ("--output", "PATH", str, output, "the result file"),
    ):
        text = f"{meaning} (default: %(default)s)"
        parser.add_argument(flag, metavar=metavar, type=kind, default=default, help=text)
    parser.add_argument("--workers", metavar="N", type=int, help="(default: one for each core)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler, as tcp://HOST:PORT")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def read_options(
    arguments: argparse.Namespace, methods: Sequence[str], gap: float, **more: Any
) -> Options:
    """Check the options, and that the output can be written."""
    from depotcut.options import build_options

    more |= read_uncertainty(arguments)
    options = build_options(
        methods,
        method=arguments.method,
        objective=arguments.objective,
        time_limit=arguments.time_limit,
        gap=gap,
        workers=arguments.workers,
        solver=arguments.solver,
        seed=arguments.seed,
        cluster=arguments.cluster,
        memory_limit=arguments.memory_limit,
        **more,
    )
    require_output(arguments.output, arguments.file)
    return options


def run_and_report(
    arguments: argparse.Namespace,
    options: Options,
    kind: type[R],
    work: Callable[..., R],
    summarise: Callable[[R], str],
) -> R:
    """Run ``work``, which is like ``api.solve_since``; write its result and print its summary."""
    try:
        arguments.interrupts.raise_if_received()
        result = _run(arguments, options, work)
    except (KeyboardInterrupt, ImportError):
        # An interrupt inside the import of a compiled module comes out as an ImportError.
        if not arguments.interrupts.received:
            raise
        if _holds_the_start(arguments):
            raise KeyboardInterrupt from None
        arguments.interrupts.ignore()
        seconds = time.monotonic() - arguments.began
        result = kind(Path(arguments.file).stem, "unknown", "interrupt", seconds, options)
    try:
        result.write(arguments.output)
    finally:
        say(summarise(result))
    say(f"\nWrote {arguments.output}")
    return result


def _holds_the_start(arguments: argparse.Namespace) -> bool:
    """Whether the output is the starting plan's file, which an empty result must not replace."""
    start = getattr(arguments, "start", None)
    return start is not None and Path(start).resolve() == Path(arguments.output).resolve()


def _run(arguments: argparse.Namespace, options: Options, work: Callable[..., R]) -> R:
    from depotcut.api import read
    from depotcut.progress import COMPILING, Display, stderr_display
    from depotcut.summary import describe

    network = read(arguments.file, arguments.format)
    with Display() if arguments.quiet else stderr_display(arguments.began) as display:
        display.note(describe(network))
        result = work(
            arguments.began,
            network,
            options,
            on_progress=display.update,
            on_compile=lambda: display.note(COMPILING),
        )
        arguments.interrupts.ignore()
    return result
