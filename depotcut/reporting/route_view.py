"""The report's sections on a network's routes, full loads and timetables."""

import math
from collections.abc import Iterator, Sequence

from depotcut.labels import headed, labels_of
from depotcut.routes import RouteFigures
from depotcut.views.itemised import Itemised, ItemisedRoute, site_groups
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Block, Row, Section, Span, Table, Timeline
from instances.core.wording import NOTHING, amount, percent

#: With more stops than this, timetables are only a table.
MOST_DRAWN_STOPS = 400
_DRIVING, _WAITING, _SERVING = 0, 1, 2
_DOINGS: dict[int | None, str] = {_DRIVING: "Driving", _WAITING: "Waiting", _SERVING: "Serving"}
_MINUTES = {"h": 60, "min": 1}


class RouteSections:
    """The sections about one plan's vehicles."""

    def __init__(self, layout: MapLayout, items: Itemised) -> None:
        self._layout, self._network, self._items = layout, layout.network, items
        self._groups, self._labels = site_groups(items), labels_of(layout.network)
        rules = layout.network.rules
        self._has_windows = bool(rules.earliest.any() or (rules.latest < math.inf).any())
        #: The minutes in a unit of time, where times are those of a clock.
        self._minutes = self._has_windows and _MINUTES.get(self._labels.get("time_unit", ""))

    def routes(self) -> Section:
        """Every route, with its stops in order."""
        note = "A retailer that gets full loads gets only the rest of its demand on a route."
        tables = self._table(self._items.routes, "Stops")
        return Section("Routes", tables, note if self._items.full_loads else "")

    def full_loads(self) -> Section:
        """The out-and-back trips to retailers that are too large for one vehicle."""
        note = "Each trip goes to one retailer and back. The cost is that of all trips, and the "
        note += "other figures are those of one."
        return Section("Full loads", self._table(self._items.full_loads, "To"), note)

    def timetables(self) -> Section:
        """When each vehicle is where."""
        timed = [route for route in self._items.journeys if route.figures.duration is not None]
        rows = [row for route in timed for row in self._calls(route)]
        words = ("Route", "Period", "Place")
        times = ("Arrives", "Starts", "Leaves", "Earliest", "Latest")
        columns = [name if self._minutes else headed(name, self._labels, "time") for name in times]
        blocks: list[Block] = [Table((*words, *columns), rows, words)] if rows else []
        stops = sum(len(route.figures.stops) for route in timed)
        served = self._has_windows or self._network.rules.service_time.any()
        if served and 0 < stops <= MOST_DRAWN_STOPS:
            spans = [span for route in timed for span in self._spans(route.figures)]
            legend = {
                key: doing for key, doing in _DOINGS.items() if key in {s.group for s in spans}
            }
            if spans:
                blocks.insert(0, Timeline(self._labels.get("time_unit", "time"), spans, legend))
        note = "Each route leaves at the first time that makes it as short as it can be."
        return Section("Timetables", blocks, note if self._has_windows else "")

    def _table(self, routes: Sequence[ItemisedRoute], stops: str) -> list[Table]:
        rows = []
        for route in routes:
            r, label = route.figures, self._layout.label
            cells = (
                *(str(r.number), self._period(r), label(r.site), r.vehicle),
                " → ".join(label(stop.retailer) for stop in r.stops),
                str(r.trips) if route.is_full_load else NOTHING,
                *(amount(r.load), amount(r.volume), percent(r.utilisation, 0)),
                "closed leg" if r.distance is None else amount(r.distance),
                *(amount(r.duration), amount(r.cost)),
            )
            rows.append(Row(cells, self._groups.get(r.site), r.period, route=route.key))
        words = ("Route", "Period", "From", "Vehicle", stops)
        kinds = {"Trips": "", "Load": "quantity", "Volume": "", "Full": "", "Length": "distance"}
        kinds |= {"Duration": "time", "Cost": "cost"}
        figures = (headed(name, self._labels, kind) for name, kind in kinds.items())
        return [Table((*words, *figures), rows, words)] if rows else []

    def _calls(self, route: ItemisedRoute) -> Iterator[Row]:
        r, rules = route.figures, self._network.rules
        times = [(stop.arrives, stop.starts, stop.leaves) for stop in r.stops]
        times = [(None, None, r.leaves), *times, (r.returns, None, None)]
        for place, (arrives, starts, leaves) in zip(route.driven.places, times, strict=True):
            window = rules.earliest.item(place) or None, rules.latest.item(place)
            clock = map(
                self._time, (arrives, starts if self._has_windows else None, leaves, *window)
            )
            name = self._layout.label(self._layout.ids[place])
            cells = str(r.number), self._period(r), name, *clock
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
                yield Span(lane, start, end, place * (doing == _DRIVING), doing, r.period, note)
                start = end

    def _time(self, time: float | None) -> str:
        """Such as ``08:30``, or ``02:15 +1d`` on the next day."""
        if not self._minutes or time is None or time == math.inf:
            return amount(time)
        days, minutes = divmod(round(time * self._minutes), 24 * 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f" +{days}d" if days else "")

    def _period(self, route: RouteFigures) -> str:
        return str(route.period) if self._network.settings.periods > 1 else NOTHING
