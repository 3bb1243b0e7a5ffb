"""A ``ProductionRouting``, which joins the data to the checker, and its reader."""

from collections import Counter
from typing import Any

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import InputError
from instances.core.findings import FLOW_TOLERANCE, Tables
from instances.core.schema import Number
from instances.io.document import Document, Schema, changed_settings
from instances.io.rows import Axes, Rows
from instances.models.common.companion import Batch, Place, Spell, read_distances, read_places
from instances.models.production_routing import data
from instances.models.production_routing.checker import Audit, stock_by_age
from instances.uncertainty.triangle import Triangle

#: More drives to choose from than this take gigabytes to solve.
MOST_DRIVES = 5_000_000


class ProductionRouting(data.ProductionRoutingData):
    """An instance of the production-routing model."""

    def audit(self, plan: Tables) -> Audit:
        return Audit(self, plan)

    def timetable(self, plan: Tables) -> list[Spell]:
        """Every drive, wait and unloading."""
        return self.audit(plan).timetable

    def stock(self, plan: Tables) -> list[Batch]:
        """The stock at the end of each period, by the periods since it was made."""
        audit = self.audit(plan)
        return stock_by_age(self, audit.made, audit.received)

    def with_settings(self, **settings: Any) -> "ProductionRouting":
        """A checked copy with other values for some settings."""
        tables = changed_settings(self.tables, settings)
        return build({"name": self.name, "units": self.units, **tables}, self.name)


def require_few_drives(count: float) -> None:
    """Refuse a size that could not be held."""
    if count > MOST_DRIVES:
        raise InputError(f"there are {count:,.0f} possible drives, and the most is {MOST_DRIVES:,}")


def _build(document: Document) -> ProductionRouting:
    rows = document.rows
    for table in (rows["production"], rows["vehicles"]):
        table.refuse(table.lacking("capacity"), "capacity", lambda _: "the capacity is missing")
    rows["windows"].require_order("earliest", "latest", "before")
    document.faults.settle()
    settings, places, fleet = _settings(document), _places(document), _fleet(rows["vehicles"])
    document.faults.settle()
    require_few_drives(len(places) ** 2 * len(fleet.names) * settings.periods)
    position = {name: i for i, name in enumerate(places)}
    axes = {
        **dict.fromkeys(("place", "from", "to"), position),
        "customer": {name: i - 1 for name, i in position.items() if i},
        "vehicle": rows["vehicles"].ids(),
        "period": {str(t + 1): t for t in range(settings.periods)},
    }
    demand = _columns(rows["demand"], axes)
    loads = np.ceil(demand["amount"] / fleet.capacity.min() * (1 - FLOW_TOLERANCE))
    visits = np.where(np.isnan(demand["most_visits"]), loads, demand["most_visits"])
    visits = np.minimum(visits, sum(map(len, fleet.names))).astype(np.int64)
    require_few_drives(((visits.sum(axis=0) + 1.0) ** 2).sum() * len(fleet.names))
    points = np.array([place[1:] for place in places.values()], dtype=float)
    distance = read_distances(document, [rows["places"]], list(places), points)
    return ProductionRouting(
        name=document.name,
        tables=document.tables,
        settings=settings,
        place_of=places,
        production=data.Production(**_columns(rows["production"], axes)),
        storage=data.Storage(**_columns(rows["storage"], axes)),
        windows=data.Windows(**_columns(rows["windows"], axes)),
        fleet=fleet,
        roads=_roads(document, axes, distance),
        demand=demand["amount"],
        most_visits=visits,
    )


def _settings(document: Document) -> data.Settings:
    values = dict(document.settings)
    for name, value in document.settings.items():
        if isinstance(column := data.SETTINGS[name], Number) and not column.uncertain:
            values[name] = int(value.mode) if column.integer else float(value.mode)
    return data.Settings(**values)


def _places(document: Document) -> dict[str, Place]:
    rows = document.rows["places"]
    kinds = rows.choices("kind")
    if (plants := kinds.count("plant")) != 1:
        document.faults.add(f"{rows.origin.label}: expected one plant, found {plants}")
    if "customer" not in kinds:
        document.faults.add(f"{rows.origin.label}: there is no place of the kind 'customer'")
    return dict(sorted(read_places(rows).items(), key=lambda item: item[1].kind != "plant"))


def _fleet(rows: Rows) -> data.Fleet:
    counts = rows.numbers("count").astype(int)
    names = tuple(
        tuple(f"{name}-{n + 1}" for n in range(counts[v])) if counts[v] > 1 else (name,)
        for name, v in rows.ids().items()
    )
    if not names:
        rows.faults.add("the table 'vehicles' has no rows")
    for name, times in Counter(name for group in names for name in group).items():
        if times > 1:
            rows.faults.add(f"{rows.origin.label}: two vehicles would be called {name!r}")
    return data.Fleet(names, rows.numbers("capacity"), rows.numbers("unloading_rate"))


def _columns(rows: Rows, axes: Axes) -> dict[str, Any]:
    """Dense columns with their defaults. A table by customer gets a first row for the plant."""
    covered, figures = rows.spread(axes)

    def filled(figure: Triangle, column: Number) -> Any:
        corners = [np.where(covered, corner, column.default) for corner in figure]
        if "customer" in rows.table.keys:
            corners = [np.insert(corner, 0, column.default, axis=0) for corner in corners]
        return Triangle(*corners) if column.uncertain else corners[1]

    columns = rows.table.columns.items()
    return {name: filled(figures[name], c) for name, c in columns if isinstance(c, Number)}


def _roads(document: Document, axes: Axes, distance: Floats) -> data.Roads:
    given, vehicles = _columns(document.rows["roads"], axes), document.rows["vehicles"]

    def stated(name: str, otherwise: Floats) -> Floats:
        figure = given[name].transpose(3, 2, 0, 1)
        return np.where(np.isnan(figure), otherwise, figure)

    speed, cost, co2 = (
        vehicles.numbers(name)[:, None, None]
        for name in ("speed", "cost_per_distance", "co2_per_distance")
    )
    time = distance / stated("speed", speed)
    return data.Roads(time, stated("cost", cost * distance), stated("co2", co2 * distance))


SCHEMA = Schema(data.MODEL, data.TABLES, data.SETTINGS, _build, data.MATRICES)
build = SCHEMA.read
