"""``depotcut sweep``."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from decomposition.core.options import METHOD_NAMES, Options
from depotcut.commands import running
from depotcut.commands.arguments import read_instance
from depotcut.terminal.screen import Exit, warn
from instances.core.errors import InputError, shown
from instances.core.wording import counted

if TYPE_CHECKING:
    from depotcut.sweeps.api import Sweep
    from depotcut.sweeps.found import SweepPoint

#: The most that are shown of the warnings that only the varied instances give.
MOST_WARNINGS = 5


def configure_sweep(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        metavar="NAME=V1,V2,...",
        action="append",
        required=True,
        help="such as alpha=0.2,0.8 or demand=-20%%,+20%% or 'vehicles.count[van]=x1,x2'; "
        "A+B=... moves both, and a second --vary makes a grid",
    )
    parser.add_argument(
        "--together", action="store_true", help="take the values side by side, not as a grid"
    )
    parser.add_argument("--no-base", action="store_true", help="do not solve the file as it is")
    parser.add_argument(
        "--show", metavar="NAME,...", action="append", help="more figures, such as dcs,routing"
    )
    parser.add_argument(
        "--remanufacturing",
        metavar="NEW,SORTING",
        help="show its profit, from the costs of a new unit and of sorting a returned one",
    )
    running.add_series_outputs(parser)
    running.add_options(parser, METHOD_NAMES, "sweep.json")
    running.add_search_options(parser)


def execute_sweep(arguments: argparse.Namespace) -> Exit:
    """Solve every point, write the files, and print the tables."""
    with arguments.interrupts.postponed():
        from depotcut.sweeps.summary import summarise_sweep

        options = running.read_options(arguments, METHOD_NAMES)
    arguments.interrupts.raise_if_received()
    found = _run(arguments, options)
    write = running.Writer(found.stopped_by, found=found.status != "unknown")
    write.result(arguments.output, found, summarise_sweep)
    write.also(arguments.csv, found.to_csv)
    write.also(arguments.plot, found.plot)
    for point in found.rows if arguments.report is not None else ():
        if point.start is not None:
            path = _numbered(arguments.report, point.number)
            write.report(path, point.result.network, point.result)
    return {"infeasible": Exit.INFEASIBLE, "unknown": Exit.NO_PLAN}.get(found.status, Exit.OK)


def _run(arguments: argparse.Namespace, options: Options) -> "Sweep":
    from depotcut.sweeps.api import Study
    from depotcut.sweeps.found import Figures
    from depotcut.sweeps.grid import label_of
    from depotcut.sweeps.summary import point_line
    from instances.variations.edits import Original

    vary, costs = _names_and_values(arguments.vary), _numbers(arguments.remanufacturing)
    instance = read_instance(arguments)
    figures = Figures(instance, arguments.show and ",".join(arguments.show), costs)
    together, base = arguments.together, not arguments.no_base
    study = Study(instance, options, vary, figures, together=together, base=base)
    _require_outputs(arguments, [slot.number for slot in study.slots])
    cases = (slot.case for slot in study.slots)
    known = set(instance.warnings)
    if known:  # A varied instance has no sheets, so it words the same warnings in another way.
        known.update(Original(instance).rebuilt(dict(instance.tables)).warnings)
    new = {w: case for case in cases for w in case.instance.warnings if w not in known}
    for warning, case in list(new.items())[:MOST_WARNINGS]:
        warn(f"Warning: {label_of(case.values)}: {warning}")
    with running.showing_progress(arguments, instance) as display:
        display.note(f"{counted(len(study.slots), 'solve')} in {options.time_limit:g} s at most")

        def finish(point: "SweepPoint") -> None:
            display.latest = None
            display.note(point_line(point))

        study.run(
            arguments.began,
            arguments.start,
            lambda: arguments.interrupts.received,
            on_point=finish,
            on_progress=display.update,
            on_compile=display.announce_compiling,
        )
    return study.found()


def _names_and_values(given: list[str]) -> dict[str, str]:
    vary = {}
    for text in given:
        name, _, values = map(str.strip, text.rpartition("="))
        if not name or "]" in values:
            raise InputError(
                f"--vary: expected NAME=V1,V2,..., such as demand=-20%,+20%, found {shown(text)}"
            )
        if name in vary:
            raise InputError(f"--vary: {name} is given twice")
        vary[name] = values
    return vary


def _numbers(text: str | None) -> Any:
    """Text that is no list of numbers is passed on, to be refused with the rest."""
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        return text


def _numbered(path: str, number: int) -> str:
    stem, ending = os.path.splitext(path)
    return f"{stem}-{number}{ending}"


def _require_outputs(arguments: argparse.Namespace, numbers: list[int]) -> None:
    reports = [_numbered(arguments.report, n) for n in numbers if arguments.report is not None]
    running.require_series_outputs(arguments, reports)
