"""What a result or a front file states, whether the checker bears it out, and how good it is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from decomposition.core.goals import Aim
from decomposition.core.options import WEIGHTED, Options
from depotcut.labels import measured
from depotcut.views.charts import Step
from depotcut.views.view import Adapter, PlanView
from instances.core.errors import InputError, located, require_choice, shown
from instances.core.schema import Number
from instances.core.wording import gap_text
from instances.io.cells import read_number
from instances.models.any_model import read_overrides
from subproblems.runtime.tolerances import OPTIMAL_GAP

_FINITE = Number(least=-1e300, most=1e300)
_STATUSES = ("optimal", "feasible", "infeasible", "unbounded", "unknown")
#: How far a result's stated value may be from the checker's, relative to the larger.
VALUE_TOLERANCE = 1e-6
_ANY_NUMBER = Number(least=-math.inf, most=math.inf)


@dataclass(frozen=True)
class StatedPlan:
    """A plan in the JSON layout, or None, and what is said of it. A bare plan has no status."""

    plan: Any
    source: str
    status: str | None = None
    objective: str = "cost"
    bound: float | None = None
    #: At a point of a front, its stated objectives.
    objectives: Mapping[str, float] | None = None


@dataclass(frozen=True)
class StatedRun:
    """A run. It has ``points`` and ``traded`` if it looked for a front."""

    stated: StatedPlan
    instance: str | None = None
    reason: str | None = None
    stopped_by: str | None = None
    method: str | None = None
    seconds: float | None = None
    history: tuple[Step, ...] = ()
    #: Each method's own bound.
    bounds: tuple[Step, ...] = ()
    points: tuple[StatedPlan, ...] = ()
    traded: tuple[str, ...] = ()
    complete: bool = False
    compromise: int | None = None


def require_document(document: Any, source: str) -> Mapping[str, Any]:
    """The content of a file that may hold a result."""
    if not isinstance(document, Mapping):
        raise InputError(f"{source}: expected a result, a plan or a front, found {shown(document)}")
    return document


def read_run(document: Mapping[str, Any], adapter: Adapter, source: str) -> StatedRun:
    """A document that has neither a plan nor points nor a status is taken for a bare plan."""
    if not {"plan", "points", "status"} & set(document):
        return StatedRun(StatedPlan(document, source, objective=next(iter(adapter.nouns))))
    with located(source):
        if document.get("model") not in (None, adapter.model):
            raise InputError(f"it is for the model {shown(document['model'])}, not {adapter.model}")
        points = []
        for n, row in enumerate(stated_rows(document, "points")):
            with located(f"point {n}"):
                points.append(_point(row, adapter, f"{source}: point {n}"))
        compromise = document.get("compromise")
        is_index = type(compromise) is int and 0 <= compromise < len(points)
        if compromise is not None and not is_index:
            raise InputError(
                f"compromise: expected the index of a point, found {shown(compromise)}"
            )
        return StatedRun(
            _plan(document, adapter, source),
            instance=_text(document, "instance"),
            reason=_text(document, "reason"),
            stopped_by=_text(document, "stopped_by"),
            method=_text(document, "method"),
            seconds=stated_number(document, "seconds"),
            history=tuple(_step(row, "source") for row in stated_rows(document, "history")),
            bounds=tuple(_step(row, "method") for row in stated_rows(document, "bounds")),
            points=tuple(points),
            traded=_traded(document, adapter) if points else (),
            complete=document.get("complete") is True,
            compromise=compromise,
        )


def _plan(row: Mapping[str, Any], adapter: Adapter, source: str) -> StatedPlan:
    status, objective = row.get("status"), row.get("objective") or next(iter(adapter.nouns))
    return StatedPlan(
        row.get("plan"),
        source,
        None if status is None else require_choice("status", status, _STATUSES),
        require_choice("objective", objective, (*adapter.nouns, WEIGHTED)),
        stated_number(row, "bound"),
    )


def _point(row: Mapping[str, Any], adapter: Adapter, source: str) -> StatedPlan:
    given, stated = row.get("objectives") or {}, _plan(row, adapter, source)
    if stated.plan is None or not isinstance(given, Mapping):
        raise InputError("expected a plan and its objectives")
    require_choice("objective", stated.objective, adapter.nouns)
    figures = {name: x for name in adapter.nouns if (x := stated_number(given, name)) is not None}
    return StatedPlan(stated.plan, source, stated.status, stated.objective, stated.bound, figures)


def _traded(document: Mapping[str, Any], adapter: Adapter) -> tuple[str, ...]:
    senses = document.get("senses")
    if not isinstance(senses, Mapping) or len(senses) < 2:
        raise InputError(f"senses: expected two or more objectives, found {shown(senses)}")
    return tuple(require_choice("objective", name, adapter.nouns) for name in senses)


def _step(row: Mapping[str, Any], name: str) -> Step:
    seconds = stated_number(row, "seconds") or 0.0
    return Step(
        seconds, stated_number(row, "value"), stated_number(row, "bound"), _text(row, name) or ""
    )


def stated_rows(document: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    """A table of the file; empty if there is none."""
    rows = document.get(key) or []
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{key}: expected a list of rows, found {shown(rows)}")
    return list(rows)


def stated_number(row: Mapping[str, Any], key: str) -> float | None:
    """A figure of the file; None if there is none."""
    value = row.get(key)
    if value is None or value in (math.inf, -math.inf):
        return None
    return read_number(value, _FINITE, key)


def _text(row: Mapping[str, Any], key: str) -> str | None:
    return None if row.get(key) is None else str(row[key])


def stated_settings(document: Mapping[str, Any], source: str) -> dict[str, Any]:
    """The settings that the run's options overrode."""
    return read_overrides(_options(document), lambda name: f"{source}: options, {name}")


def misstatements(
    document: Mapping[str, Any], objectives: Mapping[str, float], source: str
) -> list[str]:
    """A stated value that is not the plan's, and stated limits that the plan passes."""
    if document.get("value") is None:
        return []
    with located(source):
        name = document.get("objective") or next(iter(objectives))
        weights = stated_figures(document, "weights", objectives)
        limits = stated_figures(document, "limits", objectives)
        if name == WEIGHTED and weights:
            name, actual = "weighted sum", Aim(weights).value(objectives)
        else:
            actual = objectives[require_choice("objective", name, objectives)]
        stated = read_number(document["value"], _ANY_NUMBER, "value")
    faults = [
        f"the plan's {key} is {objectives[key]:.12g}, beyond its limit of {limits[key]:.12g}"
        for key in Aim.of(Options(limits=limits)).broken(objectives)
    ]
    if not math.isclose(stated, actual, rel_tol=VALUE_TOLERANCE):
        faults.append(f"the stated value is {stated:.12g}, but the plan's {name} is {actual:.12g}")
    return faults


def _options(document: Mapping[str, Any]) -> Mapping[str, Any]:
    options = document.get("options")
    return options if isinstance(options, Mapping) else {}


def stated_figures(
    document: Mapping[str, Any], key: str, objectives: Mapping[str, float]
) -> dict[str, float]:
    """The ``weights`` or the ``limits`` of the run's options."""
    figures = _options(document).get(key) or {}
    if not isinstance(figures, Mapping):
        raise InputError(f"options, {key}: expected figures by objective, found {shown(figures)}")
    return {
        require_choice("objective", name, objectives): read_number(x, _ANY_NUMBER, f"{key}, {name}")
        for name, x in figures.items()
    }


@dataclass(frozen=True)
class Appraisal:
    """A plan, and what may be said of it. One with violations has no bound and no proof."""

    view: PlanView
    violations: list[str]
    objective: str
    value: float
    bound: float | None
    gap: float | None
    proven: bool
    #: How good the plan provably is, and under which terms.
    lines: list[str]


def appraise(adapter: Adapter, stated: StatedPlan, document: Mapping[str, Any]) -> Appraisal:
    """Check a plan. ``document`` is the result that states its value, weights and limits."""
    view = adapter.view(stated.plan, stated.source)
    objectives, name = view.objectives, stated.objective
    violations = [*view.violations, *misstatements(document, objectives, stated.source)]
    violations += [
        f"the stated {key} is {figure:.12g}, but the plan's is {objectives[key]:.12g}"
        for key, figure in (stated.objectives or {}).items()
        if not math.isclose(figure, objectives[key], rel_tol=VALUE_TOLERANCE)
    ]
    weights = stated_figures(document, "weights", objectives) if name == WEIGHTED else {}
    if name == WEIGHTED and not weights:
        raise InputError(f"{stated.source}: the objective is weighted, but options has no weights")
    value = Aim(weights).value(objectives) if weights else objectives[name]
    bound = None if violations else stated.bound
    if bound is not None:
        room = bound - value if name in adapter.maximised else value - bound
        if room < -VALUE_TOLERANCE * max(abs(value), abs(bound)):
            violations.append(f"the stated bound {bound:.12g} is beyond the plan's {value:.12g}")
    if violations:
        return Appraisal(view, violations, name, value, None, None, False, [])
    gap = None
    if bound is not None and (value or not bound):
        gap = abs(value - bound) / abs(value) if value else 0.0
    closed = is_closed(value, bound)
    proven = stated.status == "optimal" and (closed or stated.objectives is not None)
    lines = [_quality(adapter, stated, gap, proven), *terms(adapter, document, stated.source)]
    return Appraisal(view, [], name, value, bound, gap, proven, lines)


def is_closed(value: float, bound: float | None) -> bool:
    """Whether a bound may prove a value. Among integers it need only be less than 1 away."""
    if bound is None:
        return False
    apart = abs(value - bound)
    integral = apart < 1 and float(value).is_integer()
    return integral or apart <= (OPTIMAL_GAP + VALUE_TOLERANCE) * abs(value)


def noun(adapter: Adapter, objective: str) -> str:
    """What a sentence calls an objective."""
    return "weighted sum" if objective == WEIGHTED else adapter.nouns[objective]


def bound_line(adapter: Adapter, stated: StatedPlan) -> str:
    """What the bound rules out."""
    side = "above" if stated.objective in adapter.maximised else "below"
    rivals = "No plan" if stated.objectives is None else "No plan that is as good otherwise"
    bound = measured(stated.bound, adapter.labels, stated.objective)
    return f"{rivals} can bring the {noun(adapter, stated.objective)} {side} {bound}"


def terms(adapter: Adapter, document: Mapping[str, Any], source: str) -> list[str]:
    """The weights and limits under which the run searched."""
    known = dict.fromkeys(adapter.nouns, 0.0)
    with located(source):
        weights, limits = (stated_figures(document, key, known) for key in ("weights", "limits"))
    signed = (
        f"{'minus' if name in adapter.maximised else 'plus'} {x:g} times the {adapter.nouns[name]}"
        for name, x in weights.items()
    )
    sides = (
        f"{adapter.nouns[name]} at {'least' if name in adapter.maximised else 'most'} "
        f"{measured(x, adapter.labels, name)}"
        for name, x in limits.items()
    )
    lines = [f"The weighted sum is {' '.join(signed).removeprefix('plus ')}."] if weights else []
    return lines + ([f"Only plans within these limits count: {', '.join(sides)}."] * bool(limits))


def _quality(adapter: Adapter, stated: StatedPlan, gap: float | None, proven: bool) -> str:
    if proven and stated.objectives is not None:
        rivals = "no plan is better in one objective without being worse in another"
        return f"It is proven that {rivals}."
    if proven:
        better = "higher" if stated.objective in adapter.maximised else "lower"
        name = noun(adapter, stated.objective)
        return f"This plan is proven best: no plan has a {better} {name}."
    if stated.bound is None:
        return (
            "This plan keeps every rule. It has no bound, so how much better one could be is open."
        )
    gain = "" if gap is None else f", so a better plan could gain at most {gap_text(gap)}"
    return f"{bound_line(adapter, stated)}{gain}."
