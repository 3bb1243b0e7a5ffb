"""The summary of a sweep, for a planner to read."""

from collections.abc import Sequence

from depotcut.labels import headed, measured
from depotcut.sweeps.found import SweepData, SweepPoint
from depotcut.sweeps.grid import label_of, worded
from depotcut.terminal.summary import ENDINGS
from instances.core.errors import listing
from instances.core.wording import NOTHING, amount, counted, gap_text, joined, table
from instances.models.any_model import noun

#: A cell names at most this many centres, and the summary gives at most this many reasons.
MOST_CENTRES, MOST_REASONS = 8, 5


def summarise_sweep(sweep: SweepData) -> str:
    """How it ended, each point's figures, its centres, and why some have no plan."""
    headline = f"{sweep.instance}: {counted(len(sweep.points), 'point')} in {sweep.seconds:.1f} s"
    parts = [f"{headline}, {ENDINGS[sweep.stopped_by]}"]
    if sweep.points:
        parts += [_figures(sweep), _centres(sweep), _reasons(sweep.rows)]
    return "\n\n".join(filter(None, parts))


def point_line(point: SweepPoint) -> str:
    """One finished search, as a line of progress."""
    result = point.result
    value = measured(result.value, result.labels, result.objective)
    found = "" if result.value is None else f", {noun(result.objective)} {value}"
    gap = f", gap {gap_text(result.gap)}" if result.status == "feasible" and result.gap else ""
    return f"{label_of(point.values)}: {result.status}{found}{gap} ({result.seconds:.1f} s)"


def _figures(sweep: SweepData) -> str:
    others = sweep.others
    objective, *headings = (headed(name, sweep.labels) for name in (sweep.objective, *others))
    header = ["Point", *sweep.vary, "Status", "Start", objective, "Bound", "Gap", "Change"]
    rows = []
    for point in sweep.rows:
        result = point.result
        row = [*_names(sweep, point), result.status if point.start else "not solved", _start(point)]
        row += [amount(result.value), amount(result.bound), gap_text(result.gap)]
        row.append("base" if point is sweep.base else _change(point.change))
        rows.append(row + [_figure(point.all_figures.get(name)) for name in others])
    return table([[*header, *headings], *rows], left=len(sweep.vary) + 1 + 2)


def _centres(sweep: SweepData) -> str:
    if not any(point.open for point in sweep.rows):
        return ""
    rows = []
    for point in sweep.rows:
        if point.opened is None or point.closed is None or point is sweep.base:
            text = listing(point.open, MOST_CENTRES) or NOTHING
        else:
            moves = ("opens", point.opened), ("closes", point.closed)
            said = [f"{verb} {listing(names, MOST_CENTRES)}" for verb, names in moves if names]
            text = "; ".join(said) or "as in the base"
        rows.append([*_names(sweep, point), text])
    return table([["Point", *sweep.vary, "Centres"], *rows], left=len(sweep.vary) + 2)


def _reasons(points: Sequence[SweepPoint]) -> str:
    sharing: dict[str, list[str]] = {}
    for point in points:
        if point.result.reason:
            sharing.setdefault(point.result.reason, []).append(str(point.number))
    lines = [
        f"Point{'s' * (len(numbers) > 1)} {joined(numbers)}: {reason}"
        for reason, numbers in sharing.items()
    ]
    more = ["The sweep file has the other reasons."] * (len(lines) > MOST_REASONS)
    return "\n".join(lines[:MOST_REASONS] + more)


def _names(sweep: SweepData, point: SweepPoint) -> list[str]:
    values = (worded(point.values.get(name, "as given")) for name in sweep.vary)
    return [str(point.number), *values]


def _start(point: SweepPoint) -> str:
    words = {"neighbour": f"from {point.start_from}", "repaired": f"{point.start_from} repaired"}
    start = NOTHING if point.start is None else words.get(point.start, point.start)
    return start if point.plan_from is None else f"{start}, plan of {point.plan_from}"


def _change(change: float | None) -> str:
    return NOTHING if change is None else f"{round(change, 4) + 0.0:+.2%}"


def _figure(figure: float | None) -> str:
    return str(figure) if isinstance(figure, int) else amount(figure)
