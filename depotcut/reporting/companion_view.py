"""What the report shows of a plan that is made of tables. An empty section has no blocks."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from decomposition.core.goals import MAXIMISED
from depotcut.labels import clock, labels_of, measured, unit_of
from depotcut.reporting.assumptions import assumptions_section
from depotcut.views import view
from depotcut.views.map_layout import COLOURS, Positions
from instances.core.errors import listing
from instances.core.findings import Tables, Use, Verdict
from instances.core.wording import NOTHING, amount, capitalised, counted, percent
from instances.models.any_model import describe, noun
from instances.models.common.companion import Batch, Companion, Located, Place, Routed, Spell

#: The most centres that the headline names, and that a line below it does.
MOST_NAMED, MOST_LISTED = 8, 40
MOST_BARS, MOST_ROWS = 80, 2000
#: Decimals beyond these are an LP's noise.
_DIGITS = 9
#: The colours of a saving among costs, and of what a vehicle does.
_SAVING = 2
_DOINGS = {None: "Driving", 1: "Waiting", 0: "At a stop"}
_DOING = re.compile(r"(?P<drive>drive )|(?P<wait>wait at )|unload at |serve ")
_TIMES = ("time", "arrival", "start")
_PERIOD = re.compile(r"(?:,| in) period (\d+)\Z")
#: The width of a diagram whose height is 1.
DIAGRAM_WIDTH = 1.9
#: The places of each route, by its period and vehicle.
Routes = Mapping[tuple[int, str], list[str]]


def companion_adapter(instance: Companion) -> view.Adapter:
    """Any companion model. One that has places gets a map."""
    nouns = {name: noun(name) for name in instance.terms}
    maximised = [name for name in nouns if name in MAXIMISED]
    plan_view, description = partial(_view, instance), describe(instance)
    names, overview = (instance.model, instance.name, description), partial(_overview, instance)
    labels, warnings = labels_of(instance), instance.warnings
    return view.Adapter(*names, nouns, maximised, plan_view, overview, labels, warnings)


def _overview(instance: Companion) -> list[view.Section]:
    if not isinstance(instance, Located):
        return []
    return [view.Section("The network", [_map(instance, {})])]


def _view(instance: Companion, document: Any, source: str) -> view.PlanView:
    plan = instance.read_plan(document, source)
    verdict = instance.check(plan)
    named = [row["period"] for rows in plan.values() for row in rows if "period" in row]
    periods = instance.sizes().get("period", 1)
    if not isinstance(instance, Routed):
        periods = min(max([1, *named]), periods)
    driven = [row["period"] for row in plan.get("stops", ()) if 1 <= row["period"] <= periods]
    return view.PlanView(
        _headline(plan),
        _by_kind(instance, plan) if isinstance(instance, Located) else [],
        [section for section in _sections(instance, plan, verdict) if section.blocks],
        verdict.objectives,
        verdict.violations,
        periods,
        opening_period=min(driven, default=1),
        breakdown=verdict.breakdown,
        choices=list(_choices(instance, plan)),
    )


def _sections(instance: Companion, plan: Tables, verdict: Verdict) -> Iterator[view.Section]:
    tables, unit = dict(instance.layout), unit_of(labels_of(instance), "time")
    if isinstance(instance, Located):
        yield view.Section("Map", [_map(instance, plan)])
    yield terms(instance, verdict)
    yield assumptions_section(instance)
    if verdict.feasible:
        yield capacity(instance.uses(plan))
    if verdict.feasible and isinstance(instance, Routed):
        yield timetable(instance.timetable(plan), unit)
        yield stock(instance.stock(plan), by_product="product" in instance.sizes())
        tables.pop("stock", None)
    for name, columns in tables.items():
        yield table(name, columns, plan[name], unit)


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


def _choices(instance: Companion, plan: Tables) -> Iterator[view.Choices]:
    """The open centres, and the rows of each other table by all that is not an amount."""
    for name, columns in instance.layout.items():
        made = defaultdict[str, list[str]](list)
        for row in plan[name]:
            if name == "open":
                place, *rest = columns
                made[row[place]].append(" ".join(f"{key} {row[key]}" for key in rest))
            else:
                key = repr([row[k] for k, kind in columns.items() if kind is not float])
                made[key] += (_figure(row[k]) for k, kind in columns.items() if kind is float)
        texts = {key: ", ".join(parts) for key, parts in made.items()}
        if name == "open":
            yield view.Choices("opens", "centre", texts, "closes")
        else:
            yield view.Choices(f"in {name.replace('_', ' ')}, changes", "row", texts, named=False)


def _by_kind(instance: Located, plan: Tables) -> list[str]:
    """The open centres of each kind, with the periods of those that are not always open."""
    when = defaultdict[str, set[int]](set)
    for row in plan.get("open", ()):
        when[row["place"]].add(row.get("period", 1))
    always = set().union(*when.values())
    groups = defaultdict[str, list[str]](list)
    for name, place in instance.places().items():
        if periods := when.get(name):
            only = f"period{'s' * (len(periods) > 1)} {', '.join(map(str, sorted(periods)))}"
            groups[place.kind].append(name if periods == always else f"{name} (only in {only})")
    return [
        f"{capitalised(kind)}: {listing(names, MOST_LISTED)}." for kind, names in groups.items()
    ]


def terms(instance: Companion, verdict: Verdict) -> view.Section:
    """Each objective's terms, with their shares of it. A saving has a share below 0."""
    charts = []
    for name, keys in instance.terms.items():
        total = verdict.objectives[name]
        parts = sorted(((x, key) for key in keys if (x := verdict.breakdown[key])), reverse=True)
        size = sum(abs(x) for x, _ in parts)
        bars = []
        for x, key in parts:
            label = " ".join(noun(word) if word == "co2" else word for word in key.split("_"))
            text = amount(x) + (f" ({percent(x / total, 1)})" if total > 0 else "")
            bars.append(view.Bar(label, abs(x) / size, text, _SAVING if x < 0 else None))
        if bars:
            figure = measured(total, labels_of(instance), name)
            charts.append(view.Bars(f"{capitalised(noun(name))}: {figure}", bars))
    return view.Section("What the objectives are made of", charts)


def capacity(uses: Sequence[Use]) -> view.Section:
    """A bar for each capacity, in the period in which it is fullest."""
    by_name = defaultdict[str, list[Use]](list)
    for use in uses:
        if 0 < use.capacity < math.inf:
            by_name[_PERIOD.sub("", use.label)].append(use)
    peaks = (max(periods, key=_share) for periods in by_name.values())
    bars = [
        view.Bar(use.label, _share(use), f"{_figure(use.used)} of {amount(use.capacity)}")
        for use in peaks
    ]
    title = "Loads" if len(bars) <= MOST_BARS else f"The fullest {MOST_BARS} of {len(bars)}"
    if len(bars) > MOST_BARS:
        bars = sorted(bars, key=lambda bar: -bar.share)[:MOST_BARS]
    several = any(len(periods) > 1 for periods in by_name.values())
    note = "Each is shown in the period in which it is fullest." if several else ""
    return view.Section("Use of capacity", [view.Bars(title, bars)] if bars else [], note)


def timetable(spells: Sequence[Spell], unit: str = "") -> view.Section:
    """A lane for each vehicle. Colours tell what it does, and labels where."""
    spans = [_span(spell) for spell in spells]
    present = {span.group for span in spans}
    legend = {group: doing for group, doing in _DOINGS.items() if group in present}
    blocks = [view.Timeline(unit or "time", spans, legend)] if spans else []
    note = "Each period has its own clock, which starts at 0."
    if not unit:
        note += " For clock times, give a time's heading a unit, as in 'latest (h)'."
    return view.Section("The vehicles' timetables", blocks, note)


def stock(batches: Sequence[Batch], *, by_product: bool) -> view.Section:
    """A row for each period, place and product, with a column for each age."""
    held = defaultdict[tuple[int, str, str], dict[int | None, float]](dict)
    for period, place, product, age, left in batches:
        held[period, place, product if by_product else NOTHING][age] = left
    ages = sorted({age for by_age in held.values() for age in by_age}, key=lambda age: age or 0)
    rows = [
        view.Row([*map(str, key), *(_figure(by_age.get(age)) for age in ages)], None, *key[:2])
        for key, by_age in list(held.items())[:MOST_ROWS]
    ]
    keys = "Period", "Place", "Product"
    sheet = view.Table([*keys, *("Stock" if a is None else f"Age {a}" for a in ages)], rows, keys)
    return view.Section("Stock at the end of each period", [sheet] if rows else [], _cut(len(held)))


def table(
    name: str, columns: Mapping[str, type], rows: Sequence[Mapping[str, Any]], unit: str = ""
) -> view.Section:
    """One of the plan's own tables. Only its amounts, and its times in ``unit``, are figures."""
    shown = []
    for row in rows[:MOST_ROWS]:
        cells = {
            k: _figure(row[k]) if kind is float else str(row[k]) for k, kind in columns.items()
        }
        cells |= {k: clock(round(row[k], _DIGITS), unit) for k in _TIMES if k in columns and unit}
        on_map = row.get("place", ""), _line_key(row)
        shown.append(view.Row(list(cells.values()), None, row.get("period"), *on_map))
    words = [capitalised(key) for key, kind in columns.items() if kind is not float]
    sheet = view.Table([capitalised(key) for key in columns], shown, words)
    title = "Open centres" if name == "open" else capitalised(name.replace("_", " "))
    return view.Section(title, [sheet] if rows else [], _cut(len(rows)))


def _figure(value: float | None) -> str:
    return amount(None if value is None else round(value, _DIGITS) + 0.0)


def _share(use: Use) -> float:
    return min(round(use.used / use.capacity, _DIGITS), 1.0)


def _span(spell: Spell) -> view.Span:
    doing = _DOING.match(spell.label)
    group = {"drive": None, "wait": 1}.get(doing.lastgroup or "", 0) if doing else 0
    text = spell.label.removeprefix(doing[0]) if doing else spell.label
    goal = text.removeprefix("to ") if group is None else ""
    times = spell.start, spell.end
    return view.Span(spell.vehicle, *times, text, group, spell.period, spell.label, goal)


def _cut(count: int) -> str:
    return f"The first {MOST_ROWS:,} of {count:,} rows." if count > MOST_ROWS else ""


def _map(instance: Located, plan: Tables) -> view.Map:
    """The open centres, the routes, and a line for each pair of places with a flow.

    Each kind of place has a colour, and so has each vehicle while the colours last.
    """
    places = instance.places()
    index, routes = {place: n for n, place in enumerate(places)}, _routes(plan, places)
    kinds = list(dict.fromkeys(place.kind for place in places.values()))
    group = {name: kinds.index(place.kind) for name, place in places.items()}
    vehicles = list(dict.fromkeys(vehicle for _, vehicle in routes))
    if len(kinds) + len(vehicles) > len(COLOURS):
        vehicles = []
    links = []
    for (period, vehicle), stops in routes.items():
        colour = len(kinds) + vehicles.index(vehicle) if vehicles else group[stops[0]]
        note = f"{vehicle}: {', '.join(stops)}"
        key = _line_key({"period": period, "vehicle": vehicle})
        links.append(
            view.Link([index[stop] for stop in stops], "Routes", note, colour, period, key)
        )
    opened = {row["place"] for row in plan.get("open", ())}
    centres = opened if "open" in plan else {stops[0] for stops in routes.values()}
    visited = {places[stop].kind for stops in routes.values() for stop in stops[1:-1]}
    return view.Map(
        _positions(places, kinds, visited),
        _marks(places, group, centres, "Open centre" if "open" in plan else "Start of routes"),
        [*links, *_flows(plan, index, group)],
        [*kinds, *(f"vehicle {vehicle}" for vehicle in vehicles)],
    )


def _line_key(row: Mapping[str, Any]) -> str:
    """The same for all rows of one flow or route."""
    ends = [row[name] for name in ("from", "to") if name in row]
    names = ends or [row[name] for name in ("vehicle",) if name in row]
    return repr((row.get("period"), *names)) if names else ""


def _routes(plan: Tables, places: Collection[str]) -> Routes:
    routes = defaultdict[tuple[int, str], list[str]](list)
    for row in sorted(plan.get("stops", ()), key=lambda row: row["order"]):
        if row["place"] in places:
            routes[row["period"], row["vehicle"]].append(row["place"])
    return routes


def _marks(
    places: Mapping[str, Place], group: Mapping[str, int], centres: Collection[str], legend: str
) -> list[view.Mark]:
    """Centres come last, to be on top. One that would hide another is a ring around it."""
    openable = {group[name] for name in places if name in centres}
    marks, taken = [], set[tuple[float | None, ...]]()
    for n, (name, place) in enumerate(places.items()):
        note, site = f"{name}, {place.kind}", (place.x, place.y)
        mark = partial(view.Mark, n, note=note, label=name, id=name)
        if name in centres and place.x is not None and site in taken:
            marks.append(mark("Second centre at a site", "ring", group=group[name]))
        elif name in centres:
            marks.append(mark(legend, "square", group=group[name]))
            taken.add(site)
        elif group[name] in openable:
            marks.append(mark("Site not used", "hollow"))
        else:
            marks.append(mark("Other place" if centres else "Place", "dot", group=group[name]))
    return sorted(marks, key=lambda mark: (mark.shape == "square", mark.shape == "ring"))


def _flows(plan: Tables, index: Mapping[str, int], group: Mapping[str, int]) -> Iterator[view.Link]:
    totals = defaultdict[tuple[str, str, int | None], float](float)
    for row in plan.get("flows", ()):
        if row["from"] in index and row["to"] in index:
            totals[row["from"], row["to"], row.get("period")] += row["amount"]
    for (tail, head, period), total in totals.items():
        note = f"{tail} to {head}: {amount(total)}"
        key = _line_key({"period": period, "from": tail, "to": head})
        yield view.Link((index[tail], index[head]), "Flows", note, group[tail], period, key)


def _positions(
    places: Mapping[str, Place], kinds: list[str], visited: Collection[str]
) -> Positions:
    """Without coordinates, columns. One that routes visit is bowed, so that their legs show."""
    points = np.array([(place.x, place.y) for place in places.values()], dtype=float)
    if np.isfinite(points).all():
        return Positions(points, "Places are drawn at their x and y.", "units")
    column = np.array([kinds.index(place.kind) for place in places.values()])
    left = 0.0
    for n, kind in enumerate(kinds):
        down = (np.arange(count := int((column == n).sum())) + 0.5) / count
        bow = 1.5 * (kind in visited)
        points[column == n] = np.column_stack([left + bow * np.sin(np.pi * down), -down])
        left += 1 + bow
    points[:, 0] *= DIAGRAM_WIDTH / left
    return Positions(points, "This is a diagram, with a column for each kind of place.")
