"""Hold all that a result or a front claims against the checker's figures, and against itself.

That a bound holds for every plan cannot be checked; that it holds for the plans in the file can.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from decomposition.core.goals import Aim
from decomposition.core.options import WEIGHTED
from depotcut.reporting.appraisal import (
    VALUE_TOLERANCE,
    is_closed,
    stated_figures,
    stated_number,
    stated_rows,
)
from instances.core.errors import InputError, located, require_choice, shown
from subproblems.runtime.tolerances import OPTIMAL_GAP

Document = Mapping[str, Any]
Figures = Mapping[str, float]

#: A search may end with a bound that passes its plan by the gap of a proof.
_SLACK = OPTIMAL_GAP + VALUE_TOLERANCE


def false_figures(row: Document, key: str, actual: Figures) -> list[str]:
    """The stated ``objectives`` or ``breakdown`` that are not the plan's."""
    given = row.get(key) or {}
    if not isinstance(given, Mapping):
        raise InputError(f"{key}: expected figures by name, found {shown(given)}")
    with located(key):
        stated = {name: stated_number(given, name) for name in actual}
    return [
        f"the stated {name} is {figure:.12g}, but the plan's is {actual[name]:.12g}"
        for name, figure in stated.items()
        if figure is not None
        and not math.isclose(figure, actual[name], rel_tol=VALUE_TOLERANCE, abs_tol=1e-9)
    ]


def false_proofs(
    row: Document, objectives: Figures, maximised: Collection[str], *, proves_best: bool = True
) -> list[str]:
    """What the bounds, the gap and the status say that a feasible plan contradicts.

    At a point of a front, ``optimal`` does not claim that the plan is the best.
    """
    name = row.get("objective") or next(iter(objectives))
    if name == WEIGHTED and (weights := stated_figures(row, "weights", objectives)):
        value, way = Aim(weights).value(objectives), 1
    else:
        value = objectives[require_choice("objective", name, objectives)]
        way = -1 if name in maximised else 1
    side = "below" if way < 0 else "above"
    faults = [
        f"{what} {figure:.12g} is {side} the plan's value of {value:.12g}, so it is no bound"
        for what, figure in _bounds(row, way)
        if way * (figure - value) > _SLACK * (abs(value) or 1.0)
    ]
    bound, status = stated_number(row, "bound"), row.get("status")
    if status == "infeasible":
        faults.append("the status is infeasible, but the plan keeps every rule")
    if "bound" not in row:  # as in another program's result, whose proof is its own affair
        return faults
    if (gap := stated_number(row, "gap")) is not None:
        faults += _false_gap(gap, value, bound)
    if proves_best and status == "optimal" and not is_closed(value, bound):
        rest = "there is no bound" if bound is None else f"the bound is {bound:.12g}"
        faults.append(f"the status is optimal, but the plan's value is {value:.12g} and {rest}")
    return faults


def dominated_points(
    points: Mapping[int, Figures], traded: Sequence[str], maximised: Collection[str]
) -> list[str]:
    """Those of a front's feasible points, by number, that another beats."""
    ways = np.array([-1.0 if name in maximised else 1.0 for name in traded])
    rows = [[point[name] for name in traded] for point in points.values()]
    values, numbers, faults = np.reshape(rows, (-1, len(traded))) * ways, list(points), []
    for number, own in zip(numbers, values, strict=True):
        better = (values < own - _SLACK * np.abs(own)).any(axis=1) & (values <= own).all(axis=1)
        if better.any():
            faults.append(f"point {number}: it is dominated by point {numbers[better.argmax()]}")
    return faults


def _bounds(row: Document, way: int) -> Iterator[tuple[str, float]]:
    """The file's bound, each method's own, and the tightest of its history if that is another."""
    if (bound := stated_number(row, "bound")) is not None:
        yield "the stated bound", bound
    for entry in stated_rows(row, "bounds"):
        if (own := stated_number(entry, "bound")) is not None:
            yield f"the {shown(entry.get('method'))} bound", own
    steps = (stated_number(step, "bound") for step in stated_rows(row, "history"))
    tightest = max((way * step for step in steps if step is not None), default=None)
    if tightest is not None and way * tightest != bound:
        yield "the history's bound", way * tightest


def _false_gap(gap: float, value: float, bound: float | None) -> list[str]:
    if bound is None:
        return [f"the stated gap is {gap:.6g}, but there is no bound"]
    if not value and abs(bound) > _SLACK:
        return [f"the stated gap is {gap:.6g}, but a value of 0 and this bound have none"]
    actual = abs(value - bound) / abs(value) if value else 0.0
    if math.isclose(gap, actual, rel_tol=_SLACK, abs_tol=_SLACK):
        return []
    return [f"the stated gap is {gap:.6g}, but the plan's value and the bound give {actual:.6g}"]
