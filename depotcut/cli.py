"""The ``depotcut`` command: find the subcommand, run it, and turn failures into exit codes."""

import argparse
import contextlib
import io
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from depotcut.shadowing import ShadowedError, require_own_packages
from depotcut.terminal.interrupts import Interrupts
from depotcut.terminal.screen import Exit, warn
from depotcut.version import __version__

#: Each command's purpose.
COMMANDS = {
    "solve": "find the best plan, with a bound that proves how good it is",
    "compare": "set the best plan against today's, or any two plans: what is saved, and where",
    "report": "write a result or a front as one HTML page, with a map, to hand on",
    "bound": "compare the bounds of several relaxations, side by side",
    "pareto": "trade off objectives: the plans that no other beats in all of them, or a compromise",
    "sweep": "solve again and again while a setting or a column varies, and compare the plans",
    "check": "check a plan against every rule, and work out its objectives",
    "simulate": "draw demands and capacities, and see how often a plan breaks its limits",
    "decompose": "solve your own MPS or LP model by Benders decomposition or Lagrangian relaxation",
    "template": "write a starter workbook to fill in with your customers, sites and trucks",
    "generate": "write a random network that is sure to have a plan",
    "convert": "write any input as JSON, a workbook or a folder of CSV files",
    "bench": "run a suite, or methods on many files, and write one CSV row for each run",
    "analyse": "make tables and plots, for Markdown and LaTeX, from the runs of depotcut bench",
    "parameters": "list the searches' tuning parameters, which --parameter sets",
}
#: The modules that hold several commands. Every other command has one of its own name.
_MODULES = {
    **dict.fromkeys(("solve", "bound", "decompose", "parameters"), "solving"),
    **dict.fromkeys(("report", "simulate"), "results"),
    **dict.fromkeys(("template", "generate", "convert"), "inputs"),
    **dict.fromkeys(("bench", "analyse"), "bench"),
}


def run() -> NoReturn:
    """Be the process. It ends without waiting for a solver that has not yet noticed the stop."""
    streams = [s for s in (sys.stdout, sys.stderr) if isinstance(s, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")
    with Interrupts() as interrupts:
        code = main(sys.argv[1:], interrupts, owns_process=True)
        interrupts.ignore()
        for stream in streams:
            with contextlib.suppress(OSError):
                stream.flush()
        if processes := sys.modules.get("decomposition.parallel.processes"):
            processes.release_semaphores()
        os._exit(code)


def main(
    argv: Sequence[str], interrupts: Interrupts | None = None, *, owns_process: bool = False
) -> int:
    """Run a command line and return its exit code."""
    context = argparse.Namespace(began=time.monotonic(), interrupts=interrupts or Interrupts())
    context.owns_process = owns_process
    try:
        require_own_packages()
        return _dispatch(argv, context)
    except ShadowedError as error:
        warn(f"depotcut: {error}")
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        warn("depotcut: interrupted")
        return Exit.INTERRUPTED


def _dispatch(argv: Sequence[str], context: argparse.Namespace) -> int:
    from instances.core.errors import InputError

    try:
        arguments = _parser().parse_args(argv, context)
    except SystemExit as usage:
        return Exit.BAD_INPUT if usage.code else Exit.OK
    try:
        return int(arguments.execute(arguments))
    except (InputError, ShadowedError) as error:
        warn(f"depotcut: {error}")
        _write_findings(error, arguments)
        return Exit.BAD_INPUT
    except MemoryError as error:
        place = f"{arguments.file}: " if "file" in arguments else ""
        warn(f"depotcut: {place}the network is too large for this machine's memory")
        _write_findings(error, arguments)
        return Exit.BAD_INPUT
    except Exception as error:
        import traceback

        warn(traceback.format_exc())
        warn(f"depotcut: internal error: {error}")
        warn("The fault is in depotcut, not in your input.")
        _write_findings(error, arguments)
        return Exit.FAULT


def _write_findings(error: Exception, arguments: argparse.Namespace) -> None:
    """A run that an exception has ended may have left checked plans."""
    from decomposition.core.failures import kept
    from depotcut.commands.running import Writer
    from instances.core.errors import InputError

    if hasattr(found := kept(error), "to_dict"):
        arguments.interrupts.ignore()
        try:
            Writer("error", found=found.status != "unknown").result(
                arguments.output, found, lambda _: "The run has ended early."
            )
        except InputError as refusal:
            warn(f"depotcut: {refusal}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="depotcut",
        description="Design supply networks. Every answer is a checked plan and a valid bound.",
        epilog="Try: depotcut solve example:appliances",
    )
    parser.add_argument("--version", action="version", version=f"depotcut {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        module = import_module(f"depotcut.commands.{_MODULES.get(name, name)}")
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        getattr(module, f"configure_{name}")(command)
        command.set_defaults(execute=getattr(module, f"execute_{name}"))
    return parser
