"""The summary of a result, a check or a front, for a planner to read."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from decomposition.core.failures import FAILED
from decomposition.core.goals import MAXIMISED
from depotcut.centres import CentreFigures
from depotcut.front import Front
from depotcut.labels import Labels, Words, headed, labels_of, measured, words_of
from depotcut.result import Bounds, Result
from depotcut.terminal.fleet import fleet_tables
from instances.core.wording import NOTHING, amount, counted, gap_text, percent, plural, table
from instances.models.any_model import Instance, noun, terms_of
from instances.models.common.companion import Companion
from instances.models.network.network import Network
from instances.models.network.plan import Plan

if TYPE_CHECKING:
    from decomposition.multiobjective.study import FrontProgress

ENDINGS = {
    "proof": "proven",
    "gap": "the requested gap was reached",
    **{f"{what}-limit": f"stopped at the {what} limit" for what in ("time", "work", "node")},
    "interrupt": "interrupted",
    "converged": "the method can go no further",
    "memory": "a search ran out of memory",
    "error": "a search failed",
}
_BOUND_ENDINGS = {
    "proof": "met the plan",
    "time-limit": "out of time",
    "work-limit": "out of work",
    "node-limit": "out of nodes",
    "interrupt": "interrupted",
    "converged": "finished",
    "memory": "out of memory",
    "error": "failed",
}
MOST_CENTRES = 40
_PEAKS = "Loads, stocks and waits are for the highest period, with all products together."
#: A longer front is shown by this many evenly spaced points.
MOST_ROWS = 40
#: A plan's decisions are shown where they all fit in this many characters.
WIDEST_CELL = 40
#: Seconds between lines of progress, at the least.
LINE_INTERVAL = 1.0
_HEADINGS = {"dcs": "DCs", "rcs": "RCs"}
_GAPS = "A gap is the most that a plan could gain in that objective, and be no worse in the others."


def summarise(result: Result) -> str:
    """What was found, the open centres, and where the cost goes."""
    parts = [_headline(result)]
    if result.plan and result.objectives and result.breakdown:
        about = result.labels, words_of(result.network)
        parts.append(_centres(result.centres, *about) if result.centres else _opened(result))
        if isinstance(result.network, Network):
            parts += fleet_tables(result.network, result.plan)
        first = next(iter(result.options.weights), result.objective)
        parts.append(objectives_table(result.network, result.objectives, result.breakdown, first))
    return "\n\n".join(filter(None, parts))


def summarise_bounds(result: Bounds) -> str:
    """Each method's bound, and how far it is from the plan, if one was found on the way."""
    if result.status in ("infeasible", "unbounded") or not result.bounds:
        return _headline(result)
    side, beyond = ("Upper", "above") if result.objective in MAXIMISED else ("Lower", "below")
    labels, objective = result.labels, result.objective
    rows = [
        ("Method", "Ended", headed(f"{side} bound", labels, objective), "Gap to plan", "Seconds")
    ]
    for entry in result.bounds:
        gap = None
        if entry.bound is not None and result.value:
            gap = abs(1 - entry.bound / result.value)
        ending = _BOUND_ENDINGS[entry.stopped_by]
        if entry.bound is None:
            ending = "too large" if entry.stopped_by == "converged" else f"{ending}, no bound"
        seconds = f"{entry.seconds:.1f}"
        rows.append((entry.method, ending, amount(entry.bound), gap_text(gap), seconds))
    if result.bound is None:
        lines = ["No method reached a bound. Allow more time."]
    else:
        bound = measured(result.bound, labels, objective)
        lines = [f"No plan's {noun(objective)} is {beyond} {bound}."]
    if result.value is not None:
        quality = "which is optimal" if result.status == "optimal" else "after a short search"
        lines.append(
            f"The best plan found has {measured(result.value, labels, objective)}, {quality}."
        )
    return "\n".join([table(rows, left=2), "", *lines])


def objectives_table(
    instance: Instance | None,
    objectives: Mapping[str, float],
    breakdown: Mapping[str, float],
    first: str | None = None,
) -> str:
    """Each objective with its terms, from ``first``. Others that are 0 are left out."""
    rows = [("Objective", "Value", "Share")]
    every, labels = terms_of(instance), labels_of(instance)
    first = first or next(iter(every))
    for name, terms in {first: every[first], **every}.items():
        total = objectives[name]
        if total or name in ("cost", first):
            rows.append((headed(name, labels), amount(total), ""))
        for term in filter(breakdown.get, terms):
            share = percent(breakdown[term] / total, 1) if 0 < total < math.inf else ""
            rows.append((f"  {term.replace('_', ' ')}", amount(breakdown[term]), share))
    return table(rows)


def _headline(result: Result) -> str:
    lines = {"Status": f"{result.status} ({ENDINGS[result.stopped_by]})"}
    if result.status in ("infeasible", "unbounded"):
        lines["Reason"] = result.reason or "no plan meets all the capacities at once"
    else:
        label = "Reason" if result.stopped_by in FAILED else "Hint"
        lines |= _findings(result) | ({label: result.reason} if result.reason else {})
    if result.options.limits and result.status != "infeasible":
        lines["Limits"] = ", ".join(
            f"{name} at {'least' if name in MAXIMISED else 'most'} "
            f"{measured(limit, result.labels, name)}"
            for name, limit in result.options.limits.items()
        )
    if isinstance(plan := result.plan, Plan):
        parts = ((plan.dcs, "DC"), (plan.rcs, "RC"), (plan.routes, "route"))
        lines["Plan"] = ", ".join(counted(len(part), thing) for part, thing in parts if part)
        if trips := sum(loads.trips for loads in result.full_loads):
            lines["Plan"] += f", {counted(trips, 'full load')}"
        if plan.routes and (periods := len(result.centres[0].load)) > 1:
            lines["Plan"] += f" over {periods} periods"
    lines["Time"] = f"{result.seconds:.1f} s"
    if (counts := result.statistics) and counts.nodes:
        lines["Time"] += f", {counted(counts.nodes, 'node')}"
    return "\n".join(f"{name:<8}{text}" for name, text in lines.items())


def _findings(result: Result) -> dict[str, str]:
    name, maximised = noun(result.objective), result.objective in MAXIMISED
    value, bound = (
        measured(x, result.labels, result.objective) for x in (result.value, result.bound)
    )
    lines = {"Value": "no plan found"}
    if result.value is not None:
        better = "more" if maximised else "less"
        lines["Value"] = f"{value} ({name}; {better} is better)"
    if result.bound is not None:
        beyond = "above" if maximised else "below"
        lines["Bound"] = f"{bound} (no plan is {beyond} this)"
    if result.gap is not None:
        lines["Gap"] = gap_text(result.gap)
        if result.status != "optimal":
            lines["Gap"] += " (the most that a better plan could gain)"
    if result.value == 0 and result.objective in ("environment", "social"):
        lines["Note"] = f"this plan has no {name}; does the network give figures for it?"
    return lines


def _centres(centres: Sequence[CentreFigures], labels: Labels, words: Words) -> str:
    """Loads, stocks and waits are those of each centre's highest period, over all products."""
    load = headed("Peak load", labels, "quantity")
    names = (
        "Centre",
        "Level",
        "Supplier",
        plural(words.retailer).capitalize(),
        load,
        "Capacity",
        "Used",
    )
    rows = [(*names, "Order size", "Safety stock", "Reorder at", "Wait (periods)")]
    rows += [
        (
            f"{centre.kind.upper()} {centre.site}",
            centre.level,
            centre.supplier or NOTHING,
            str(centre.retailers),
            amount(max(centre.load)),
            amount(centre.capacity),
            percent(centre.utilisation, 0),
            amount(centre.order_quantity),
            amount(_peak(centre.safety_stock) or None),
            amount(_peak(centre.reorder_point) or None),
            amount(max(centre.waiting_time) if centre.waiting_time else None),
        )
        for centre in centres
    ]
    several = len(centres[0].load) > 1 or len(centres[0].safety_stock) > 1
    return table(rows, left=3) + (f"\n{_PEAKS}" if several else "")


def _opened(result: Result) -> str:
    """The first of another model's open centres, with the use of their capacity."""
    if not isinstance(result.network, Companion):
        return ""
    uses = result.network.uses(result.plan)
    rows = [
        (label, amount(used), amount(room), percent(used / room if room else None, 0))
        for label, used, room in uses[:MOST_CENTRES]
    ]
    more = f"\nand {len(uses) - len(rows)} more" if len(uses) > len(rows) else ""
    return table([("Centre", "Load", "Capacity", "Used"), *rows]) + more if rows else ""


def _peak(by_product: Mapping[str, Sequence[float]]) -> float:
    return max(sum(period) for period in zip(*by_product.values(), strict=True))


class ProgressLines:
    """Passes on a line for a new point, but not too often."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._held: FrontProgress | None = None
        self._last = -math.inf

    def update(self, progress: "FrontProgress") -> None:
        """Take note of a new point."""
        self._held = progress
        if progress.seconds >= self._last + LINE_INTERVAL:
            self.flush()

    def flush(self) -> None:
        """Show the latest state, unless it has been shown."""
        progress, self._held = self._held, None
        if progress is not None:
            self._last = progress.seconds
            best = "  ".join(f"{name} {amount(value)}" for name, value in progress.ideal.items())
            points = counted(progress.points, "point")
            self._show(f"{progress.seconds:7.1f} s  {points:>11}  best {best}  {progress.source}")


def summarise_front(front: Front) -> str:
    """What was found, the points, and where the compromise lies."""
    parts = [_front_headline(front)]
    if front.points:
        parts += [_points(front), _ranges(front)]
    return "\n\n".join(parts)


def _front_headline(front: Front) -> str:
    lines = {"Status": f"{front.status} ({ENDINGS[front.stopped_by]})"}
    if front.reason:
        lines["Reason"] = front.reason
    elif not front.points:
        lines["Points"] = "no plan found"
    if front.points:
        proven = sum(point.status == "optimal" for point in front.points)
        extent = "the whole front" if front.complete else f"{proven} proven non-dominated"
        lines["Points"] = f"{len(front.points)} ({extent})"
    if front.compromise is not None:
        lines["Chosen"] = f"point {front.compromise}, by the method {front.method}"
    elif front.metrics and len(front.points) > 1:
        metrics = front.metrics
        lines["Metrics"] = (
            f"hypervolume {metrics.hypervolume:.4f}, spacing {metrics.spacing or 0:.3f}, "
            f"diversity {metrics.diversity:.3f}"
        )
    lines["Time"] = f"{front.seconds:.1f} s"
    return "\n".join(f"{name:<8}{text}" for name, text in lines.items())


def _points(front: Front) -> str:
    count = min(len(front.points), MOST_ROWS)
    shown = [round(i * (len(front.points) - 1) / max(count - 1, 1)) for i in range(count)]
    decisions = [front.points[index].decisions() for index in shown]
    kinds = [k for k in decisions[0] if all(len(cells[k]) <= WIDEST_CELL for cells in decisions)]
    headings = (_HEADINGS.get(kind, kind.capitalize()) for kind in kinds)
    objectives = (headed(name, front.labels) for name in front.objectives)
    rows = [("Point", "Status", *headings, *objectives, "Gap")]
    for index, cells in zip(shown, decisions, strict=True):
        point, gap = front.points[index], NOTHING
        if point.status != "optimal" and point.gap is not None:
            gap = f"{gap_text(point.gap)} in {point.objective}"
        number = f"{index}{' *' if index == front.compromise else ''}"
        figures = (amount(point.objectives[name]) for name in front.objectives)
        rows.append((number, point.status, *(cells[k] or NOTHING for k in kinds), *figures, gap))
    lines = [table(rows, left=2 + len(kinds))]
    if count < len(front.points):
        lines.append(f"These are {count} of the {len(front.points)} points; the file has them all.")
    if any(row[-1] != NOTHING for row in rows[1:]):
        lines.append(_GAPS)
    return "\n".join(lines)


def _ranges(front: Front) -> str:
    assert front.ideal and front.nadir
    rows = [("Objective", "Better", "Ideal", "Nadir", "Chosen", "From ideal", "Of the range")]
    for name, sense in front.senses.items():
        ideal, chosen = front.ideal[name], (NOTHING,) * 3
        if front.compromise is not None and front.distances:
            value = front.points[front.compromise].objectives[name]
            chosen = (amount(value), amount(abs(value - ideal)), percent(front.distances[name], 1))
        better = "more" if sense == "max" else "less"
        ends = amount(ideal), amount(front.nadir[name])
        rows.append((headed(name, front.labels), better, *ends, *chosen))
    return table(rows, left=2)
