"""``depotcut check``."""

import argparse
import math
from collections.abc import Mapping
from typing import Any

from depotcut.commands.arguments import add_network, require_output
from depotcut.exits import Exit
from depotcut.screen import counted, say
from instances.errors import InputError, require_choice
from instances.text import read_json, write_json

PURPOSE = "check a plan against every rule, and work out its objectives"

#: How far a result's stated value may be from the checker's, relative to the larger.
VALUE_TOLERANCE = 1e-6


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_network(parser)
    parser.add_argument("result", metavar="RESULT", help="a result file, or a plan by itself")
    parser.add_argument("--output", metavar="PATH", help="write the findings as JSON")


def execute(arguments: argparse.Namespace) -> Exit:
    """Check the plan and the value claimed for it, and list every violation."""
    from depotcut.api import check, read
    from depotcut.summary import objectives_table
    from instances.plan_files import build_plan

    if arguments.output is not None:
        require_output(arguments.output, arguments.file, arguments.result)
    network = read(arguments.file, arguments.format)
    document = read_json(arguments.result)
    verdict = check(network, build_plan(document, arguments.result))
    violations = verdict.violations + _false_claims(document, verdict.objectives, arguments.result)
    if arguments.output is not None:
        findings = {
            "feasible": not violations,
            "violations": violations,
            "objectives": _finite(verdict.objectives),
            "breakdown": _finite(verdict.breakdown),
        }
        write_json(arguments.output, findings)
    if violations:
        say(f"The check found {counted(len(violations), 'violation')}:")
        say("\n".join(f"  - {violation}" for violation in violations))
        return Exit.VIOLATIONS
    say(f"The plan is feasible.\n\n{objectives_table(verdict.objectives, verdict.breakdown)}")
    return Exit.OK


def _false_claims(
    document: Mapping[str, Any], objectives: Mapping[str, float], source: str
) -> list[str]:
    from instances.cells import read_number
    from instances.schema import Number

    if document.get("value") is None:
        return []
    try:
        name = require_choice("objective", document.get("objective") or "cost", objectives)
        claimed = read_number(document["value"], Number(least=-math.inf, most=math.inf), "value")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if math.isclose(claimed, objectives[name], rel_tol=VALUE_TOLERANCE):
        return []
    return [f"the stated value is {claimed:.12g}, but the plan's {name} is {objectives[name]:.12g}"]


def _finite(figures: Mapping[str, float]) -> dict[str, float | None]:
    """JSON has no infinity, which is the wait in an unstable queue."""
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}
