"""One side of a comparison: a plan from anywhere, costed by the checker on the network at hand."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from decomposition.core.goals import Aim, sense
from decomposition.core.ledger import Progress
from decomposition.core.options import WEIGHTED, Options
from depotcut.centres import centre_figures
from depotcut.comparison import CURRENT_SITE, GIVEN, Comparison
from depotcut.labels import labels_of, measured
from depotcut.reporting.appraisal import (
    VALUE_TOLERANCE,
    is_closed,
    require_document,
    stated_figures,
    stated_number,
)
from depotcut.result import Result
from instances.core.errors import InputError, located, require_choice, shown
from instances.core.wording import counted
from instances.models.any_model import Instance, check_plan, model_of, noun, read_plan, terms_of
from instances.models.network.network import Network
from instances.models.network.plan import Plan

Document = Mapping[str, Any]

#: The checker's words for a part of a plan that has no price, or that the plan leaves out.
_UNPRICED = re.compile(
    "there is no (site|retailer|vehicle|supplier)|has no (supplier|.C level)|no such row"
    "|closed leg|belongs to no|is on no route|periods run from"
)


@dataclass(frozen=True)
class Side:
    """A result, the rules that its plan breaks, and what its reader should know."""

    result: Result
    breaches: Sequence[str] = ()
    notes: Sequence[str] = ()


def stated_aim(instance: Instance, document: Document, source: str) -> dict[str, Any]:
    """The ``objective`` and the ``weights`` of a result. A bare plan has the model's first."""
    known = dict.fromkeys(terms_of(instance), 0.0)
    with located(source):
        if document.get("model") not in (None, model := model_of(instance)):
            raise InputError(f"it is for the model {shown(document['model'])}, not {model}")
        name = document.get("objective") or next(iter(known))
        if name == WEIGHTED and (weights := stated_figures(document, "weights", known)):
            return {"objective": WEIGHTED, "weights": weights}
        return {"objective": require_choice("objective", name, known), "weights": {}}


def read_side(instance: Instance, aim: Options, document: Document, source: str, role: str) -> Side:
    """A result or a bare plan, in the objective of ``aim``. Messages call it the ``role``."""
    own, known = stated_aim(instance, document, source), dict.fromkeys(terms_of(instance), 0.0)
    planless = "status" in document and document.get("plan") is None
    plan = None if planless else read_plan(instance, document, source)
    if isinstance(instance, Network) and isinstance(plan, Plan):
        _require_known_site(instance, [dc.site for dc in plan.dcs], source)
    with located(source):
        figures = {key: stated_number(document, key) for key in ("value", "bound")}
        limits, seconds = (
            stated_figures(document, "limits", known),
            stated_number(document, "seconds"),
        )
    settings = {key: getattr(aim, key) for key in ("alpha", "violation_probability", "distance")}
    options = Options(str(document.get("method") or aim.method), limits=limits, **own, **settings)
    stated = Result(
        str(document.get("instance") or instance.name),
        str(document.get("status") or "feasible"),
        str(document.get("stopped_by") or "converged"),
        seconds or 0.0,
        options,
        reason=None if document.get("reason") is None else str(document["reason"]),
        plan=plan,
        value=figures["value"],
        bound=figures["bound"],
    )
    return costed(instance, aim, stated, role)


def costed(instance: Instance, aim: Options, stated: Result, role: str) -> Side:
    """The checker's figures replace those stated. A bound stays only if they bear it out."""
    options = replace(stated.options, objective=aim.objective, weights=aim.weights)
    result = replace(stated, network=instance, options=options)
    if stated.plan is None:
        return Side(replace(result, value=None))
    verdict, way = check_plan(instance, stated.plan), sense(aim.objective)
    value = way * Aim.of(options).value(verdict.objectives) + 0.0
    notes, bound = [], stated.bound
    if doubt := _doubt(instance, stated, options, value):
        notes, bound = [f"The {role} {doubt}, so no bound of its run is used."], None
    elif bound is not None:
        bound = way * min(way * bound, way * value)
        if stated.instance != instance.name:
            notes.append(
                f"The {role} was solved for “{stated.instance}”. Its plan is costed on "
                f"“{instance.name}”, and its bound holds for the rules that it was solved under."
            )
    if any(map(_UNPRICED.search, verdict.violations)):
        notes.append(
            f"The {role} leaves something unserved, or uses something for which the network has "
            "no figures. That part adds nothing to its cost, so the two are not like for like."
        )
    status, reason = "feasible", stated.reason if stated.status != "infeasible" else None
    if not verdict.feasible:
        status, reason = (
            "infeasible",
            f"the check found {counted(len(verdict.violations), 'violation')}",
        )
    elif stated.status == "optimal" and is_closed(value, bound):
        status = "optimal"
    result = replace(
        result,
        status=status,
        reason=reason,
        value=value,
        bound=bound,
        gap=Progress(0.0, value, bound, "").gap,
        objectives=verdict.objectives,
        breakdown=verdict.breakdown,
        centres=tuple(map(centre_figures, verdict.centres)),
        history=() if doubt else stated.history,
    )
    return Side(result, verdict.violations, notes)


def compared(baseline: Side, result: Side, baseline_from: str) -> Comparison:
    """The two together. A baseline that beats the result's bound within its rules refutes it."""
    before, after, notes = baseline.result, result.result, [*baseline.notes, *result.notes]
    if before.objectives and before.value is not None and after.bound is not None:
        allowed = not (baseline.breaches or Aim.of(after.options).broken(before.objectives))
        if allowed and _passes(after.objective, after.bound, before.value):
            notes.append(
                "The baseline keeps every rule and beats the result's bound. That bound is not "
                "one for this network, and is not used."
            )
            status = "feasible" if after.status == "optimal" else after.status
            after = replace(after, status=status, bound=None, gap=None)
    notes = list(dict.fromkeys(notes))
    return Comparison(before, after, baseline.breaches, result.breaches, notes, baseline_from)


def read_comparison(instance: Instance, document: Document, source: str) -> Comparison:
    """A comparison file, worked out again. A stated figure that has changed is a violation."""
    sources = {role: f"{source}: {role}" for role in ("baseline", "result")}
    parts = {role: require_document(document[role], place) for role, place in sources.items()}
    aim = Options(**stated_aim(instance, parts["result"], sources["result"]))
    baseline, result = (read_side(instance, aim, parts[r], sources[r], r) for r in sources)
    if isinstance(notes := document.get("notes"), list):
        baseline = replace(baseline, notes=[*map(str, notes), *baseline.notes])
    today = document.get("baseline_from") == CURRENT_SITE
    found = compared(baseline, result, CURRENT_SITE if today else GIVEN)
    with located(source):
        stated = stated_number(document, "saving")
    if stated is None or found.saving is None:
        return found
    if abs(stated - found.saving) <= VALUE_TOLERANCE * abs(found.baseline.value or found.saving):
        return found
    fault = f"the stated saving is {stated:.12g}, but the plans give {found.saving:.12g}"
    return replace(found, violations=[*found.violations, fault])


def _doubt(instance: Instance, stated: Result, aim: Options, value: float) -> str | None:
    """Why the run's figures do not carry over to this network and this objective."""
    if stated.value is None and stated.bound is None:
        return None
    if (stated.objective, stated.options.weights) != (aim.objective, aim.weights):
        return f"was solved for another objective, the {noun(stated.objective)}"
    if stated.value is not None and not math.isclose(stated.value, value, rel_tol=VALUE_TOLERANCE):
        was, now = (measured(x, labels_of(instance), aim.objective) for x in (stated.value, value))
        return f"had a value of {was} in its own run, and has {now} on this network"
    if stated.bound is not None and _passes(aim.objective, stated.bound, value):
        return "states a bound that its own plan beats"
    return None


def _passes(objective: str, bound: float, value: float) -> bool:
    slack = 2 * VALUE_TOLERANCE * max(abs(value), abs(bound))
    return sense(objective) * (bound - value) > slack


def _require_known_site(network: Network, sites: Sequence[str], source: str) -> None:
    if sites and not {site.id for site in network.sites}.intersection(sites):
        raise InputError(
            f"{source}: this plan is for another network: {network.name} has none of its sites, "
            f"such as {shown(sites[0])}"
        )
