"""Turn a network's tables into arrays. Every format ends up here."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from instances.core.arrays import Flags, Floats, Ints, every_pair
from instances.core.errors import MOST_PLACES, Faults, InputError, Origin
from instances.core.schema import LARGEST, Number
from instances.core.spelling import parts_of
from instances.core.units import KM_PER_MILE, length_of
from instances.core.wording import plural
from instances.io.document import Document
from instances.io.matrices import looked_up, measured, read_matrix
from instances.io.rows import UNREAD, Axes, Rows
from instances.models.network.data import (
    Capacity,
    Counterpart,
    Level,
    Measure,
    NetworkData,
    Settings,
    Site,
    Vehicle,
)
from instances.models.network.rules import read_rules
from instances.models.network.schema import MATRICES, OWN_WORDS, SETTINGS
from instances.uncertainty.triangle import Triangle

#: Trips are counted in integers, which floating point holds exactly only up to about here.
MOST_TRIPS = 1e15
#: Beyond this, what the full loads leave over is less exact than the tolerance of a capacity.
MOST_FULL_LOADS = 1e6
#: The settings of the crisp counterpart. Nothing that is built here depends on them.
COUNTERPART_SETTINGS = ("alpha", "violation_probability")

Data = TypeVar("Data", bound=NetworkData)


class Places:
    """The retailers, then the sites."""

    def __init__(self, retailers: Rows, sites: Rows) -> None:
        self._retailers, self._sites = retailers, sites
        self.ids = [*retailers.ids(), *sites.ids()]
        self.columns = {
            name: np.concatenate([retailers.numbers(name), sites.numbers(name)])
            for name in ("x", "y", "lat", "lon", "elevation")
        }
        site_row = sites.ids()
        shared = [
            f"{sites.origin.label}, row {sites.origin.line(site_row[name])} and "
            f"{retailers.origin.label}, row {retailers.origin.line(k)}: both have the id "
            f"{name!r}, but sites and retailers share one name space; rename the site, "
            f"for example to '{name} DC'"
            for name, k in retailers.ids().items()
            if name in site_row and not name.startswith(UNREAD)
        ]
        sites.faults.add_each(shared, str, f"{sites.origin.label}, ids that retailers have too")

    @property
    def default_metric(self) -> str:
        """Great circles where the places are given by latitude, else straight lines."""
        tables = self._retailers, self._sites
        flat, round_ = (sum(len(t) - len(t.lacking(name)) for t in tables) for name in ("x", "lat"))
        return "great-circle" if round_ and round_ >= flat else "euclidean"

    def distances(self, metric: str) -> Measure:
        """Check the coordinates now, and work out the distances when they are asked for."""
        if len(self.ids) > MOST_PLACES:
            raise InputError(f"{len(self.ids):,} places are too many; the most is {MOST_PLACES:,}")
        names = ("lat", "lon") if metric == "great-circle" else ("x", "y")
        cause = (
            f"the coordinate is missing; {metric} distances need {' and '.join(names)} for every "
            "site and retailer, or give the table 'distances'"
        )
        for rows in (self._retailers, self._sites):
            for name in names:
                lacking = rows.lacking(name)
                if len(lacking) == len(rows) > 1:
                    rows.faults.add(f"{rows.origin.label}, {rows.origin.column(name)}: {cause}")
                else:
                    rows.refuse(lacking, name, lambda _: cause)
        return partial(measured, self.columns[names[0]], self.columns[names[1]], metric)

    def matrix(self, tables: Mapping[str, Any], name: str) -> Floats | None:
        """A built network's ``distances`` or ``times``, if given, in the order of the places."""
        if tables.get(name) is None:
            return None
        sites = len(self._sites)
        return read_matrix(tables[name], MATRICES[name], self.ids, Origin(name), Faults(), sites)

    def indirect(self) -> Flags:
        """The legs other than those from a site to a retailer, which only routes drive."""
        is_site = np.arange(len(self.ids)) >= len(self._retailers)
        return ~is_site[:, None] | is_site

    def check_times(self, distance: Floats, time: Floats) -> None:
        """Refuse an arc that can be driven and that has a length but takes no time."""
        instant = (distance > time * LARGEST) & np.isfinite(distance)
        np.fill_diagonal(instant, False)
        instant[len(self._retailers) :, len(self._retailers) :] = False
        if instant.any():
            a, b = np.argwhere(instant)[0]
            raise InputError(
                f"times, from {self.ids[a]} to {self.ids[b]}: a distance of {distance[a, b]:g} "
                f"cannot be driven in a time of {time[a, b]:g}"
            )


def read_network(kind: type[Data], document: Document) -> Data:
    """Check a document's tables against each other, and index them in an instance of ``kind``."""
    rows, faults = document.rows, document.faults
    for name in ("sites", "retailers"):
        if not rows[name] and document.entries.get(name) == []:
            label = rows[name].origin.label
            faults.add(f"{label}: " * (label != name) + f"the table {name!r} has no rows")
    if not rows["sites"] or not rows["retailers"]:
        faults.settle()
    places = Places(rows["retailers"], rows["sites"])
    settings = read_settings(document, places.default_metric)
    axes = {key: rows[f"{key}s"].ids() for key in ("site", "retailer", "supplier", "product")}
    axes["period"] = {str(t + 1): t for t in range(settings.periods)}
    if "periods" not in document.settings and document.given_settings.get("periods") is not None:
        axes["period"] = {UNREAD: 0}
    vehicles = _vehicles(rows["vehicles"], axes)
    sites = _sites(rows["sites"], rows["levels"], axes)
    deferred = {
        "trip_cost": rows["collection"].deferred("trip_cost", axes),
        "assignment_cost": rows["assignment"].deferred("cost", axes),
    }
    _, demand = rows["demand"].spread(axes)
    can_supply, supply = rows["supply"].spread(axes)
    has_queue, queues = rows["queues"].spread(axes)

    def single(table: str, column: str) -> Floats:
        return np.asarray(rows[table].spread(axes)[1][column].expected)

    def listed(table: str, column: str, otherwise: float) -> Triangle:
        if not rows[table]:
            return Triangle.crisp(np.array([otherwise]))
        return rows[table].triangles(column)

    unit_cost, lead_time = single("unit_costs", "cost"), single("lead_times", "lead_time")
    holding_cost = single("holding", "cost")
    rules = read_rules(document, axes, demand["volume"].mode)
    direct = settings.delivery_rate or settings.delivery_impact
    needed = bool(vehicles or direct or np.isfinite(rules.service_distance).any())
    measure, time = _travel(document, places, settings, needed=needed)
    network = kind(
        name=document.name,
        tables=document.tables,
        settings=settings,
        sites=sites,
        vehicles=vehicles,
        retailer_ids=tuple(axes["retailer"]),
        supplier_ids=tuple(axes["supplier"]),
        product_ids=tuple(axes["product"]) or ("product",),
        always_visit=rows["retailers"].flags("always_visit"),
        return_rate=listed("products", "return_rate", 0.0).mode,
        reverse_holding_factor=listed("products", "reverse_holding_factor", 1.0).mode,
        return_truck=document.settings.get("return_truck_capacity", Triangle.crisp(math.inf)),
        demand=demand["mean"],
        variance=demand["variance"].mode,
        return_variance=demand["return_variance"].mode,
        supplier_limit=listed("suppliers", "capacity", np.inf),
        can_supply=can_supply if rows["supply"] else np.ones_like(can_supply),
        order_cost=supply["order_cost"].expected,
        shipment_cost=supply["shipment_cost"].expected,
        unit_cost=unit_cost,
        lead_time=lead_time,
        holding_cost=holding_cost,
        has_queue=has_queue,
        servers=queues["servers"].mode.astype(np.int64),
        service_rate=queues["service_rate"].mode,
        elevation=places.columns["elevation"],
        deferred=deferred,
        measure=measure,
        rules=rules,
        time=time,
        words=_own_words(document),
    )
    _check_returns(network, document)
    faults.settle()
    _check_full_loads(network, document)
    return network


def read_settings(document: Document, default_metric: str) -> Settings:
    """The expected values of the settings."""
    values: dict[str, Any] = {"distance": default_metric}
    for name, value in document.settings.items():
        column = SETTINGS[name]
        if isinstance(column, Number):
            value = int(value.mode) if column.integer else value.expected
        values[name] = value
    return Settings(**values)


def _own_words(document: Document) -> dict[str, str]:
    words: dict[str, str] = {}
    for thing, nouns in OWN_WORDS.items():
        origin = document.origin(f"{thing}s")
        for word in parts_of(f"{origin.label} {origin.headings.get('id', '')}"):
            for noun in nouns:
                if word in (noun, plural(noun)):
                    words.setdefault(thing, noun)
    return words


def _capacities(rows: Rows) -> list[Capacity]:
    figures = np.stack([*rows.triangles("capacity"), rows.numbers("capacity_sd")], axis=1)
    return [Capacity(Triangle(*corners), sd) for *corners, sd in figures.tolist()]


def _sites(sites: Rows, levels: Rows, axes: Axes) -> tuple[Site, ...]:
    keys = zip(levels.labels("site"), levels.choices("kind"), levels.labels("id"), strict=True)
    levels.positions("site", axes["site"])
    capacities, columns = _capacities(levels), ("fixed_cost", "jobs", "economic_value")
    figures = np.stack([levels.numbers(name) for name in columns], axis=1).tolist()
    row_of: dict[tuple[str, str, str], int] = {}
    offered: dict[tuple[str, str], list[Level]] = {}
    for i, (site, kind, name) in enumerate(keys):
        if (first := row_of.setdefault((site, kind, name), i)) != i:
            twice = f"both are {kind} level {name!r} of {site}; give each level its own id"
            levels.faults.add(f"{levels.both(first, i)}: {twice}")
        offered.setdefault((site, kind), []).append(Level(name, capacities[i], *figures[i]))
    status = sites.choices("status")
    unemployment, development = sites.numbers("unemployment"), sites.numbers("development")
    handling, closing = sites.numbers("handling_cost"), sites.numbers("closing_cost")
    return tuple(
        Site(
            id=name,
            status=status[j],
            unemployment=float(unemployment[j]),
            development=float(development[j]),
            dc_levels=tuple(offered.get((name, "dc"), ())),
            rc_levels=tuple(offered.get((name, "rc"), ())),
            handling_cost=float(handling[j]),
            closing_cost=float(closing[j]),
        )
        for name, j in axes["site"].items()
    )


def _vehicles(rows: Rows, axes: Axes) -> tuple[Vehicle, ...]:
    names = ["count", "fixed_cost", "empty_weight", "frontal_area", "acceleration", "volume"]
    names += ["distance_impact", "max_distance", "max_stops", "max_duration"]
    names += ["distance_cost"] * (len(rows.lacking("distance_cost")) < len(rows))
    capacities, homes = _capacities(rows), rows.labels("site")
    rows.positions("site", axes["site"])
    columns: dict[str, list[Any]] = {name: rows.numbers(name).tolist() for name in names}
    columns["site"] = [home or None for home in homes]
    return tuple(
        Vehicle(name, limit=capacities[v], **{key: column[v] for key, column in columns.items()})
        for name, v in rows.ids().items()
    )


def _travel(
    document: Document, places: Places, settings: Settings, *, needed: bool
) -> tuple[Measure | None, Floats | None]:
    given = document.entries.get("distances") is not None
    spared: Flags | bool = settings.missing_distances == "closed"
    if given and needed and not spared and not document.rows["vehicles"]:
        spared = places.indirect()
    matrix = document.matrix("distances", places.ids, spared)
    closed = given if matrix is None else ~np.isfinite(matrix)
    time = document.matrix("times", places.ids, closed)
    if not needed:
        return None, None
    measure = partial(looked_up, np.asarray(matrix)) if given else by_coordinates(places, settings)
    if time is not None and not document.faults:
        places.check_times(every_pair(measure, len(time)), time)
    return measure, time


def by_coordinates(places: Places, settings: Settings) -> Measure:
    """The distances that the settings make of coordinates, detours and miles included."""
    measure = places.distances(settings.distance)
    in_miles = settings.distance == "great-circle" and length_of(settings.distance_unit) == "miles"
    factor = settings.detour_factor / (KM_PER_MILE if in_miles else 1)
    return measure if factor == 1 else partial(_times, factor, measure)


def _times(factor: float, measure: Measure, a: Ints, b: Ints) -> Floats:
    return factor * measure(a, b)


def _check_full_loads(network: NetworkData, document: Document) -> None:
    """A vehicle that holds nothing makes no trips: it leaves the network without a plan."""
    name = network.settings.full_load_vehicle
    for vehicle in (vehicle for vehicle in network.vehicles if vehicle.id == name):
        crisp = Counterpart(network)
        needs = [*crisp.loads["DC"], network.rules.volume]
        for need, room in zip(needs, [*crisp.capacity(vehicle.limit), vehicle.volume], strict=True):
            if 0 < MOST_FULL_LOADS * float(room) < need.max():
                raise InputError(
                    f"{document.setting_place('full_load_vehicle')}: {name} holds {room:g}, and "
                    f"{network.retailer_ids[need.max(axis=1).argmax()]} needs {need.max():g}, so "
                    f"its full loads cannot be counted; the most is {MOST_FULL_LOADS:,.0f}. Are "
                    "the two in one unit?"
                )


def _check_returns(network: NetworkData, document: Document) -> None:
    if not network.has_returns:
        return
    truck, place = network.return_truck.low, document.setting_place("return_truck_capacity")
    if document.given_settings.get("return_truck_capacity") is None:
        raise InputError(f"{place}: is required, because a product has a return rate")
    if (network.demand.high * network.return_rate[:, None]).sum() > MOST_TRIPS * truck:
        raise InputError(f"{place}: {truck:g} is so small that the trips cannot be counted")
