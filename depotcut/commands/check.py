"""``depotcut check``."""

import argparse
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from depotcut.commands.arguments import add_network, read_any, read_uncertainty, require_output
from depotcut.terminal.screen import Exit, say
from instances.core.errors import InputError, located
from instances.core.wording import counted, violation_list
from instances.io.text import read_json, write_json


class _Findings(NamedTuple):
    """The violations, the other fields of the output, and what to say if there are none."""

    violations: list[str]
    figures: dict[str, Any]
    summary: str


def configure_check(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument("result", metavar="RESULT", help="a result, a front, or a plan by itself")
    parser.add_argument("--output", metavar="PATH", help="write the findings as JSON")


def execute_check(arguments: argparse.Namespace) -> Exit:
    """Check the plans and all that is claimed for them, and list every violation."""
    from depotcut.labels import labels_of
    from depotcut.reporting.appraisal import require_document, stated_settings

    source = arguments.result
    if arguments.output is not None:
        require_output(arguments.output, arguments.file, source)
    instance = read_any(arguments)
    document = require_document(read_json(source), source)
    settings = stated_settings(document, source) | read_uncertainty(arguments)
    examine = _front if "points" in document else _result
    violations, figures, summary = examine(instance, settings, document, source)
    if arguments.output is not None:
        findings = {"feasible": not violations, "violations": violations, **figures}
        findings["labels"] = labels_of(instance)
        write_json(arguments.output, findings)
    say(violation_list(violations) if violations else summary)
    return Exit.VIOLATIONS if violations else Exit.OK


def _result(instance: Any, settings: Mapping, document: Mapping, source: str) -> _Findings:
    from decomposition.core.goals import MAXIMISED
    from depotcut.reporting.appraisal import misstatements
    from depotcut.reporting.claims import false_figures, false_proofs
    from depotcut.routes import full_load_figures, route_figures
    from depotcut.terminal.fleet import fleet_tables
    from depotcut.terminal.summary import objectives_table
    from instances.models.any_model import check_plan, read_plan, with_settings
    from instances.models.knapsack import Knapsack
    from instances.models.network.network import Network
    from instances.models.network.plan import Plan

    if isinstance(instance, Knapsack):
        raise InputError(f"{source}: expected a front, since {instance.name} is a knapsack")
    plan = read_plan(instance, document, source)
    instance = with_settings(instance, settings)
    verdict = check_plan(instance, plan)
    violations = verdict.violations + misstatements(document, verdict.objectives, source)
    if verdict.feasible:  # the figures of a broken plan refute nothing
        with located(source):
            violations += false_figures(document, "objectives", verdict.objectives)
            violations += false_figures(document, "breakdown", verdict.breakdown)
            violations += false_proofs(document, verdict.objectives, MAXIMISED)
    figures: dict[str, Any] = {**_figures(verdict)}
    parts = ["The plan is feasible."]
    if isinstance(instance, Network) and isinstance(plan, Plan):
        figures["route_figures"] = [r.to_dict() for r in route_figures(instance, plan)]
        figures["full_loads"] = [r.to_dict() for r in full_load_figures(instance, plan)]
        parts += fleet_tables(instance, plan)
    if not violations:
        parts.append(objectives_table(instance, verdict.objectives, verdict.breakdown))
    return _Findings(violations, figures, "\n\n".join(parts))


def _front(instance: Any, settings: Mapping, document: Mapping, source: str) -> _Findings:
    from depotcut.reporting.appraisal import read_run
    from depotcut.reporting.claims import dominated_points, false_figures, false_proofs
    from depotcut.reporting.page import adapter_of

    if "vary" in document:
        raise InputError(f"{source}: checking a sweep is not supported: its points have other data")
    adapter = adapter_of(instance, settings)
    run = read_run(document, adapter, source)
    if not run.points:
        raise InputError(f"{source}: there is no plan here: the front has no points")
    views = [adapter.view(point.plan, point.source) for point in run.points]
    violations = []
    for number, (row, view) in enumerate(zip(document["points"], views, strict=True)):
        faults = list(view.violations)
        if not faults:
            with located(f"{source}: point {number}"):
                faults += false_figures(row, "objectives", view.objectives)
                faults += false_figures(row, "breakdown", view.breakdown)
                faults += false_proofs(row, view.objectives, adapter.maximised, proves_best=False)
        if document.get("status") == "optimal" and row.get("status") == "feasible":
            faults.append("it is not proven, but the front's status is optimal")
        violations += [f"point {number}: {fault}" for fault in faults]
    sound = {number: view.objectives for number, view in enumerate(views) if not view.violations}
    violations += dominated_points(sound, run.traded, adapter.maximised)
    if sound and document.get("status") == "infeasible":
        violations.append("the status is infeasible, but a plan keeps every rule")
    figures = {"objectives": None, "breakdown": None, "points": list(map(_figures, views))}
    summary = f"{counted(len(views), 'point')}: each plan is feasible, and none dominates another."
    return _Findings(violations, figures, summary)


def _figures(checked: Any) -> dict[str, dict[str, float | None]]:
    """JSON has no infinity, which is the wait in an unstable queue."""
    return {
        part: {name: x if math.isfinite(x) else None for name, x in getattr(checked, part).items()}
        for part in ("objectives", "breakdown")
    }
