"""What the report shows of a plan that is made of tables."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from decomposition.goals import MAXIMISED
from depotcut.atlas import Layout
from depotcut.models import noun
from depotcut.reporting import view
from depotcut.screen import amount, counted, percent
from depotcut.summary import describe
from instances.checker import Verdict
from instances.companions.companion import Companion, Located, Tables

MOST_NAMED, MOST_BARS, MOST_ROWS = 8, 80, 2000
#: Beyond this many open centres, the map does not write their names.
MOST_LABELS = 40


def companion_subject(instance: Companion) -> view.Subject:
    """Any companion model. One that has places gets a map."""
    nouns = {name: noun(name) for name in instance.terms}
    maximised = [name for name in nouns if name in MAXIMISED]
    return view.Subject(
        instance.model,
        instance.name,
        describe(instance),
        nouns,
        maximised,
        partial(_view, instance),
    )


def flow_map(instance: Located, plan: Tables) -> view.Map:
    """The open centres, and a line for each pair of places with a flow."""
    places, opened = instance.places(), {row["place"] for row in plan["open"]}
    index = {place: n for n, place in enumerate(places)}
    kinds = list(dict.fromkeys(kind for kind, _, _ in places.values()))
    openable = {places[place][0] for place in opened & places.keys()}
    totals = defaultdict[tuple[str, str, int | None], float](float)
    for row in plan["flows"]:
        if row["from"] in index and row["to"] in index:
            totals[row["from"], row["to"], row.get("period")] += row["amount"]
    links = [
        view.Link(
            (index[tail], index[head]),
            "Flows",
            f"{tail} to {head}: {amount(total)}",
            kinds.index(places[tail][0]),
            period,
        )
        for (tail, head, period), total in totals.items()
    ]

    def mark(place: str, kind: str) -> view.Mark:
        n, note, group = index[place], f"{place}, {kind}", kinds.index(kind)
        if place in opened:
            label = place if len(opened) <= MOST_LABELS else ""
            return view.Mark(n, "Open centre", "square", note, label, group)
        if kind in openable:
            return view.Mark(n, "Site not used", "hollow", note)
        return view.Mark(n, "Other place", "dot", note, group=group)

    marks = [mark(place, places[place][0]) for place in sorted(places, key=opened.__contains__)]
    return view.Map(_layout(places, kinds), marks, links, kinds)


def _layout(places: Mapping[str, tuple[str, Any, Any]], kinds: list[str]) -> Layout:
    points = np.array([place[1:] for place in places.values()], dtype=float)
    if np.isfinite(points).all():
        return Layout(points, "Places are drawn at their x and y.", "units")
    column = np.array([kinds.index(kind) for kind, _, _ in places.values()])
    for n in range(len(kinds)):
        count = int((column == n).sum())
        across = np.full(count, 1.6 * n / len(kinds))
        points[column == n] = np.column_stack([across, -(np.arange(count) + 0.5) / count])
    return Layout(points, "This is a diagram, with a column for each kind of place.")


def _view(instance: Companion, document: Any, source: str) -> view.PlanView:
    plan = instance.read_plan(document, source)
    verdict, sections = instance.check(plan), []
    if isinstance(instance, Located):
        sections.append(view.Section("Map", [flow_map(instance, plan)]))
    sections.append(view.Section("What the objectives are made of", _terms(instance, verdict)))
    if isinstance(instance, Located) and verdict.feasible:
        sections.append(_capacity(instance.uses(plan)))
    sections += [_table(name, columns, plan[name]) for name, columns in instance.layout.items()]
    periods = [row["period"] for rows in plan.values() for row in rows if "period" in row]
    return view.PlanView(
        _headline(plan),
        _by_kind(instance, plan) if isinstance(instance, Located) else [],
        [section for section in sections if section.blocks],
        verdict.objectives,
        verdict.violations,
        min(max([1, *periods]), instance.sizes().get("period", 1)),
    )


def _headline(plan: Tables) -> str:
    if "open" not in plan:
        return f"A solution in {counted(sum(map(len, plan.values())), 'variable')}."
    opened = list(dict.fromkeys(next(iter(row.values())) for row in plan["open"]))
    if not 0 < len(opened) <= MOST_NAMED:
        return f"Open {counted(len(opened), 'centre')}."
    return f"Open {', '.join(opened)}."


def _by_kind(instance: Located, plan: Tables) -> list[str]:
    opened, groups = {row["place"] for row in plan["open"]}, defaultdict[str, list[str]](list)
    for place, (kind, _, _) in instance.places().items():
        if place in opened:
            groups[kind].append(place)
    return [f"{kind[:1].upper()}{kind[1:]}: {', '.join(names)}." for kind, names in groups.items()]


def _terms(instance: Companion, verdict: Verdict) -> list[view.Bars]:
    charts = []
    for name, terms in instance.terms.items():
        parts = [(x, term.replace("_", " ")) for term in terms if (x := verdict.breakdown[term])]
        size = sum(abs(x) for x, _ in parts)
        bars = [
            view.Bar(term, abs(x) / size, f"{amount(x)} ({percent(abs(x) / size, 0)})")
            for x, term in sorted(parts, reverse=True)
        ]
        if bars:
            charts.append(view.Bars(f"{noun(name)}: {amount(verdict.objectives[name])}", bars))
    return charts


def _capacity(uses: list[tuple[str, float, float]]) -> view.Section:
    bars = [
        view.Bar(label, min(used / room, 1.0), f"{amount(used)} of {amount(room)}")
        for label, used, room in uses
        if 0 < room < np.inf
    ]
    title = "Open centres" if len(bars) <= MOST_BARS else f"The fullest {MOST_BARS} of {len(bars)}"
    if len(bars) > MOST_BARS:
        bars = sorted(bars, key=lambda bar: -bar.share)[:MOST_BARS]
    return view.Section("Use of capacity", [view.Bars(title, bars)] if bars else [])


def _table(name: str, columns: Mapping[str, type], rows: list[dict[str, Any]]) -> view.Section:
    shown = [
        view.Row(
            [amount(row[key]) if kind is float else str(row[key]) for key, kind in columns.items()],
            period=row.get("period"),
        )
        for row in rows[:MOST_ROWS]
    ]
    words = [key.capitalize() for key, kind in columns.items() if kind is str]
    table = view.Table([key.capitalize() for key in columns], shown, words)
    note = f"The first {MOST_ROWS:,} of {len(rows):,} rows." if len(rows) > MOST_ROWS else ""
    return view.Section(name.capitalize(), [table] if rows else [], note)
