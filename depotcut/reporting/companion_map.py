"""The map of a plan that is made of tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from depotcut.atlas import Layout
from depotcut.reporting.view import Link, Map, Mark
from depotcut.screen import amount
from instances.companions.companion import Located, Tables

#: Beyond this many open centres, their names are not written.
MOST_LABELS = 40


def companion_map(instance: Located, plan: Tables) -> Map:
    """The open centres, the routes, and a line for each pair of places with a flow."""
    places, opened = instance.places(), {row.get("place") for row in plan.get("open", ())}
    index = {place: n for n, place in enumerate(places)}
    kinds = list(dict.fromkeys(kind for kind, _, _ in places.values()))
    group = {place: kinds.index(kind) for place, (kind, _, _) in places.items()}
    openable = {group[place] for place in places if place in opened}

    def mark(place: str) -> Mark:
        n, note = index[place], f"{place}, {places[place][0]}"
        if place in opened:
            label = place if len(opened) <= MOST_LABELS else ""
            return Mark(n, "Open centre", "square", note, label, group[place])
        if group[place] in openable:
            return Mark(n, "Site not used", "hollow", note)
        return Mark(n, "Other place" if opened else "Place", "dot", note, group=group[place])

    marks = [mark(place) for place in sorted(places, key=opened.__contains__)]
    links = [*_routes(plan, index, group), *_flows(plan, index, group)]
    return Map(_layout(places, kinds), marks, links, kinds)


def _routes(plan: Tables, index: Mapping[str, int], group: Mapping[str, int]) -> Iterator[Link]:
    routes = defaultdict[tuple[int, str], list[str]](list)
    for row in sorted(plan.get("stops", ()), key=lambda row: row["order"]):
        if row["place"] in index:
            routes[row["period"], row["vehicle"]].append(row["place"])
    for (period, vehicle), stops in routes.items():
        note = f"{vehicle}: {', '.join(stops)}"
        yield Link([index[place] for place in stops], "Routes", note, group[stops[0]], period)


def _flows(plan: Tables, index: Mapping[str, int], group: Mapping[str, int]) -> Iterator[Link]:
    totals = defaultdict[tuple[str, str, int | None], float](float)
    for row in plan.get("flows", ()):
        if row["from"] in index and row["to"] in index:
            totals[row["from"], row["to"], row.get("period")] += row["amount"]
    for (tail, head, period), total in totals.items():
        note = f"{tail} to {head}: {amount(total)}"
        yield Link((index[tail], index[head]), "Flows", note, group[tail], period)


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
