"""What the report shows of a plan that is made of tables."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from decomposition.goals import MAXIMISED
from depotcut.reporting import view
from depotcut.reporting.companion_map import companion_map
from depotcut.screen import amount, counted, percent
from depotcut.summary import describe
from instances.any_model import noun
from instances.checker import Verdict
from instances.companions.companion import Companion, Located, Routed, Tables, Use

MOST_NAMED, MOST_BARS, MOST_ROWS = 8, 80, 2000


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


def _view(instance: Companion, document: Any, source: str) -> view.PlanView:
    plan = instance.read_plan(document, source)
    verdict, sections = instance.check(plan), []
    if isinstance(instance, Located):
        sections.append(view.Section("Map", [companion_map(instance, plan)]))
    sections.append(view.Section("What the objectives are made of", _terms(instance, verdict)))
    if isinstance(instance, Located) and verdict.feasible:
        sections.append(_capacity(instance.uses(plan)))
    if isinstance(instance, Routed) and verdict.feasible:
        sections += [_timetable(instance, plan), _stock(instance, plan)]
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
    if "stops" in plan and "open" not in plan:
        routes = {(row["period"], row["vehicle"]) for row in plan["stops"]}
        periods = {period for period, _ in routes}
        return f"Drive {counted(len(routes), 'route')} in {counted(len(periods), 'period')}."
    if "open" not in plan:
        return f"A solution in {counted(sum(map(len, plan.values())), 'variable')}."
    opened = list(dict.fromkeys(next(iter(row.values())) for row in plan["open"]))
    if not 0 < len(opened) <= MOST_NAMED:
        return f"Open {counted(len(opened), 'centre')}."
    return f"Open {', '.join(opened)}."


def _by_kind(instance: Located, plan: Tables) -> list[str]:
    opened = {row.get("place") for row in plan.get("open", ())}
    groups = defaultdict[str, list[str]](list)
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


def _capacity(uses: list[Use]) -> view.Section:
    bars = [
        view.Bar(label, min(used / room, 1.0), f"{amount(used)} of {amount(room)}")
        for label, used, room in uses
        if 0 < room < np.inf
    ]
    title = "Loads" if len(bars) <= MOST_BARS else f"The fullest {MOST_BARS} of {len(bars)}"
    if len(bars) > MOST_BARS:
        bars = sorted(bars, key=lambda bar: -bar.share)[:MOST_BARS]
    return view.Section("Use of capacity", [view.Bars(title, bars)] if bars else [])


def _timetable(instance: Routed, plan: Tables) -> view.Section:
    spans = [
        view.Span(vehicle, start, end, label, period=period)
        for period, vehicle, start, end, label in instance.timetable(plan)
    ]
    return view.Section("The vehicles' timetables", [view.Timeline("time", spans)] if spans else [])


def _stock(instance: Routed, plan: Tables) -> view.Section:
    """A row for each period, place and product, with a column for each age."""
    held = defaultdict[tuple[int, str, str], dict[int | None, float]](dict)
    for period, place, product, age, left in instance.stock(plan):
        held[period, place, product][age] = left
    ages = sorted({age for by_age in held.values() for age in by_age}, key=lambda age: age or 0)
    rows = [
        view.Row([*map(str, key), *(amount(by_age.get(age)) for age in ages)], period=key[0])
        for key, by_age in list(held.items())[:MOST_ROWS]
    ]
    columns = ["Period", "Place", "Product", *("Stock" if a is None else f"Age {a}" for a in ages)]
    table = view.Table(columns, rows, ("Place", "Product"))
    return view.Section("Stock at the end of each period", [table] if rows else [])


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
