"""The report's sections on a network's routes, full loads and timetables."""

import math
from collections.abc import Iterator, Sequence

from depotcut.labels import clock, headed, is_clock, labels_of, unit_of, words_of
from depotcut.routes import RouteFigures
from depotcut.views.itemised import Itemised, ItemisedRoute, site_groups
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Block, Row, Section, Span, Table, Timeline
from instances.core.wording import NOTHING, amount, capitalised, percent

#: With more stops than this, timetables are only a table.
MOST_DRAWN_STOPS = 400
_DRIVING, _WAITING, _SERVING = 0, 1, 2
_DOINGS: dict[int | None, str] = {_DRIVING: "Driving", _WAITING: "Waiting", _SERVING: "Serving"}


class RouteSections:
    """The sections about one plan's vehicles."""

    def __init__(self, layout: MapLayout, items: Itemised) -> None:
        self._layout, self._network, self._items = layout, layout.network, items
        self._groups, self._labels = site_groups(items), labels_of(layout.network)
        rules = layout.network.rules
        self._has_windows = bool(rules.earliest.any() or (rules.latest < math.inf).any())
        self._unit, self._words = unit_of(self._labels, "time"), words_of(layout.network)

    def routes(self) -> Section:
        """Every route, with its stops in order."""
        notes = self._repeats("a route")
        if self._items.full_loads:
            whom = self._words.retailer
            notes.append(f"A {whom} that gets full loads gets only the rest on a route.")
        return Section("Routes", self._table(self._items.routes, "Stops"), " ".join(notes))

    def full_loads(self) -> Section:
        """The out-and-back trips to retailers that are too large for one vehicle."""
        notes = [f"Each trip goes to one {self._words.retailer} and back."]
        notes += self._repeats("all trips") or [
            "The cost is that of all trips, and the other figures are those of one."
        ]
        return Section("Full loads", self._table(self._items.full_loads, "To"), " ".join(notes))

    def _repeats(self, what: str) -> list[str]:
        repeats = self._network.settings.route_repeats
        cost = f"The cost is that of driving {what} {repeats:,.10g} times"
        return [f"{cost}; the other figures are for one trip."] * (repeats != 1)

    def timetables(self) -> Section:
        """When each vehicle is where."""
        timed = [route for route in self._items.journeys if route.figures.duration is not None]
        rows = [row for route in timed for row in self._calls(route)]
        words = ("Route", "Period", "Place")
        times = ("Arrives", "Starts", "Leaves", "Earliest", "Latest")
        columns = [x if is_clock(self._unit) else headed(x, self._labels, "time") for x in times]
        blocks: list[Block] = [Table((*words, *columns), rows, words)] if rows else []
        stops = sum(len(route.figures.stops) for route in timed)
        served = self._has_windows or self._network.rules.service_time.any()
        if (served or is_clock(self._unit)) and 0 < stops <= MOST_DRAWN_STOPS:
            spans = [span for route in timed for span in self._spans(route.figures)]
            legend = {
                key: doing for key, doing in _DOINGS.items() if key in {s.group for s in spans}
            }
            if spans:
                blocks.insert(0, Timeline(self._unit or "time", spans, legend))
        note = "Each route leaves at the first time that makes it as short as it can be."
        if not self._has_windows:
            note = "There are no time windows, so times count from a route's start."
        if not self._unit:
            note += " With the setting 'time_unit' as h or min, they are those of a clock."
        return Section("Timetables", blocks, note)

    def _table(self, routes: Sequence[ItemisedRoute], stops: str) -> list[Table]:
        rows = []
        for route in routes:
            r, label = route.figures, self._layout.label
            cells = (
                str(r.number),
                " → ".join(label(stop.retailer) for stop in r.stops),
                *(self._period(r), label(r.site), r.vehicle),
                str(r.trips) if route.is_full_load else NOTHING,
                *(amount(r.load), amount(r.volume), percent(r.utilisation, 0)),
                "closed leg" if r.distance is None else amount(r.distance),
                *(amount(r.duration), amount(r.cost)),
            )
            rows.append(Row(cells, self._groups.get(r.site), r.period, route=route.key))
        words = ("Route", stops, "Period", "From", capitalised(self._words.vehicle))
        kinds = {"Trips": "", "Load": "quantity", "Volume": "", "Full": "", "Length": "distance"}
        kinds |= {"Duration": "time", "Cost": "cost"}
        labels = {**self._labels, "distance_unit": self._network.distance_unit or ""}
        figures = (headed(name, labels, kind) for name, kind in kinds.items())
        return [Table((*words, *figures), rows, words)] if rows else []

    def _calls(self, route: ItemisedRoute) -> Iterator[Row]:
        r, rules = route.figures, self._network.rules
        times = [(stop.arrives, stop.starts, stop.leaves) for stop in r.stops]
        times = [(None, None, r.leaves), *times, (r.returns, None, None)]
        for place, (arrives, starts, leaves) in zip(route.driven.places, times, strict=True):
            window = rules.earliest.item(place) or None, rules.latest.item(place)
            moments = arrives, starts if self._has_windows else None, leaves, *window
            name = self._layout.label(self._layout.ids[place])
            cells = str(r.number), self._period(r), name, *(clock(x, self._unit) for x in moments)
            yield Row(cells, self._groups.get(r.site), r.period, self._layout.ids[place], route.key)

    def _spans(self, r: RouteFigures) -> Iterator[Span]:
        steps = []
        for stop in r.stops:
            steps += [
                (stop.arrives, _DRIVING, stop.retailer),
                (stop.starts, _WAITING, stop.retailer),
            ]
            steps.append((stop.leaves, _SERVING, stop.retailer))
        start = r.leaves or 0.0
        for end, doing, place in [*steps, (r.returns, _DRIVING, r.site)]:
            if end is not None and not math.isclose(end, start):
                note = (
                    f"{('Driving to', 'Waiting at', 'Serving')[doing]} {self._layout.label(place)}"
                )
                lane = f"Route {r.number}, {r.vehicle}"
                name = self._layout.names[self._layout.index[place]] or place
                goal = name * (doing == _DRIVING)
                yield Span(lane, start, end, goal, doing, r.period, note, goal)
                start = end

    def _period(self, route: RouteFigures) -> str:
        return str(route.period) if self._network.settings.periods > 1 else NOTHING
