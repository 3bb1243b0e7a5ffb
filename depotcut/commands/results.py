"""The commands that read a result: ``report`` and ``simulate``."""

import argparse
from collections.abc import Mapping
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

from depotcut.commands.arguments import (
    add_network,
    read_any,
    read_instance,
    read_uncertainty,
    require_output,
)
from depotcut.exports import (
    EXPORT_HELP,
    FOLDER,
    export,
    export_files,
    export_format,
    require_export,
)
from depotcut.terminal.screen import Exit, say
from instances.core.errors import InputError
from instances.core.wording import amount, counted, percent, table, violation_list
from instances.io.outputs import require_distinct
from instances.io.text import read_json, write_text

if TYPE_CHECKING:
    from depotcut.simulation import Risk, Simulation
#: The summary names this many of the limits that broke most often.
MOST_LINES = 10
_KINDS = {
    "dc": "a DC's capacity",
    "rc": "an RC's capacity",
    "vehicle": "a vehicle's capacity",
    "supplier": "a supplier's capacity",
    "queue": "a queue's stability",
    "any": "any limit",
}
_NAMES = {"dc": "DC at", "rc": "RC at", "supplier": "supplier", "queue": "queue at"}
_SPREAD = ("planned", "mean", "standard deviation", "least", "5%", "median", "95%", "most")


def configure_report(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument(
        "result", metavar="RESULT", help="a result, a plan, bounds, a front or a comparison"
    )
    text = "the page (default: %(default)s)"
    parser.add_argument("--output", metavar="PATH", default="report.html", help=text)
    parser.add_argument("--export", metavar="PATH", action="append", default=[], help=EXPORT_HELP)


def execute_report(arguments: argparse.Namespace) -> Exit:
    """Write the page, and export the plan unless it fails the check."""
    from depotcut.comparison import is_comparison
    from depotcut.reporting.appraisal import require_document, stated_settings
    from depotcut.reporting.page import page_of
    from instances.models.any_model import read_plan, with_settings

    source = arguments.result
    require_output(arguments.output, arguments.file, source)
    instance = read_any(arguments)
    document = require_document(read_json(source), source)
    settings = stated_settings(document, source) | read_uncertainty(arguments)
    if arguments.export:
        _require_exports(arguments, instance, document)
    page, violations = page_of(instance, settings, document, source)
    write_text(arguments.output, page)
    say(f"Wrote {arguments.output}")
    if violations:
        say(violation_list(violations))
        if arguments.export:
            say("Nothing was exported.")
        return Exit.VIOLATIONS
    if arguments.export:
        document = document["result"] if is_comparison(document) else document
        if document.get("compromise") is not None:
            document = document["points"][document["compromise"]]
        network = with_settings(instance, settings)
        planless = "status" in document and document.get("plan") is None
        plan = None if planless else read_plan(network, document, source)
        for path in arguments.export:
            export(path, network, plan, document)
            say(f"Wrote {path}")
    return Exit.OK


def _require_exports(arguments: argparse.Namespace, instance: Any, document: Mapping) -> None:
    from instances.models.knapsack import Knapsack

    if "points" in document and document.get("compromise") is None:
        cause = "--export needs one plan, and this front has no compromise"
        raise InputError(f"{arguments.result}: {cause}")
    if isinstance(instance, Knapsack):
        raise InputError(f"{arguments.file}: the plan of a knapsack cannot be exported")
    for path in arguments.export:
        require_export(path, instance, arguments.file, arguments.result)
    exported = (export_files(path, instance) for path in dict.fromkeys(arguments.export))
    files = [file for own in exported for file in own]
    folders = [path for path in arguments.export if export_format(path) == FOLDER]
    require_distinct([arguments.output, *files], folders)


def configure_simulate(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument("result", metavar="RESULT", help="a result file, or a plan by itself")
    parser.add_argument("--draws", metavar="N", type=int, help="(default: 10000)")
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="(default: 0)")
    parser.add_argument("--output", metavar="PATH", help="write the findings as JSON")


def execute_simulate(arguments: argparse.Namespace) -> Exit:
    """Simulate the plan, and print the risks and the spread of its cost."""
    from depotcut.labels import headed, labels_of
    from depotcut.reporting.appraisal import stated_settings
    from depotcut.simulation import DRAWS, simulate
    from instances.models.network.network import Network
    from instances.models.network.plan import build_plan

    if arguments.output is not None:
        require_output(arguments.output, arguments.file, arguments.result)
    draws = DRAWS if arguments.draws is None else arguments.draws
    network = read_instance(arguments)
    if not isinstance(network, Network):
        raise InputError(f"{arguments.file}: plans of the model {network.model} are not simulated")
    document = read_json(arguments.result)
    plan = build_plan(document, arguments.result)
    settings = stated_settings(document, arguments.result) | read_uncertainty(arguments)
    found = simulate(network.with_settings(**settings), plan, draws=draws, seed=arguments.seed)
    if arguments.output is not None:
        found.write(arguments.output)
    say(_summary(found, headed("Cost", labels_of(network), "cost")))
    if arguments.output is not None:
        say(f"\nWrote {arguments.output}")
    return Exit.OK


def _summary(found: "Simulation", cost: str) -> str:
    parts = [f"{found.instance}: {counted(found.draws, 'draw')}"]
    if not found.feasible:
        parts[0] += "\nThe plan is overloaded even as planned; depotcut check says where."
    present = {"any", *(risk.kind for risk in found.limits)}
    kinds = [(name, percent(found.broken[k])) for k, name in _KINDS.items() if k in present]
    parts.append(table([("Broken", "Draws"), *kinds]))
    if risks := [risk for risk in found.limits if risk.probability]:
        rows = [(_name(risk), str(risk.period), percent(risk.probability)) for risk in risks]
        parts.append(table([("Most often", "Period", "Draws"), *rows[:MOST_LINES]]))
        if len(risks) > MOST_LINES:
            parts[-1] += f"\nand {len(risks) - MOST_LINES} more, which --output lists"
    spread = zip(_SPREAD, map(amount, astuple(found.cost)), strict=True)
    parts.append(table([(cost, "Value"), *spread]))
    return "\n\n".join(parts)


def _name(risk: "Risk") -> str:
    if risk.route is None:
        return f"{_NAMES[risk.kind]} {risk.id}"
    return f"vehicle {risk.id} on route {risk.route}"
