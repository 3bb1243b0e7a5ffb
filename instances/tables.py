"""Build a ``Network`` from its settings and tables. Every file format ends up here."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from instances import cells
from instances.errors import InputError, shown, suggestion
from instances.geography import Places
from instances.network import MODEL, Capacity, Floats, Level, Network, Settings, Site, Vehicle
from instances.rows import Axes, Rows
from instances.schema import (
    FORMAT,
    HIGH,
    LOW,
    MATRICES,
    REMARKS,
    SETTINGS,
    TABLES,
    Choice,
    Number,
    corner_names,
)
from instances.triangle import Triangle

#: Trips are counted in integers, which floating point holds exactly only up to about here.
MOST_TRIPS = 1e15
#: The settings of the crisp counterpart. Nothing that is built here depends on them.
COUNTERPART_SETTINGS = ("alpha", "violation_probability")


def build_network(document: Mapping[str, Any], source: str = "network") -> Network:
    """Check a document in the JSON layout and index it. Messages begin with ``source``."""
    try:
        return _build(document)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def change_settings(network: Network, changes: Mapping[str, Any]) -> Network:
    """A checked copy of a network. A changed setting loses the corners that it had."""
    if not changes:
        return network
    dropped = {name + corner for name in changes for corner in (LOW, HIGH)}
    kept = {k: v for k, v in (network.tables.get("settings") or {}).items() if k not in dropped}
    tables = {**network.tables, "settings": kept | dict(changes)}
    if not changes.keys() <= set(COUNTERPART_SETTINGS):
        return build_network({"name": network.name, **tables}, network.name)
    settings = _settings(tables["settings"], network.settings.distance)
    return replace(network, tables=tables, settings=settings)


def _build(document: Mapping[str, Any]) -> Network:
    _check_envelope(document)
    rows = {name: Rows(document, name) for name in TABLES}
    for name in ("sites", "retailers"):
        if not rows[name]:
            raise InputError(f"the table {name!r} has no rows")
    places = Places(rows["retailers"], rows["sites"])
    settings = _settings(document.get("settings"), places.default_metric)
    axes = {key: rows[f"{key}s"].ids() for key in ("site", "retailer", "supplier", "product")}
    axes["period"] = {str(t + 1): t for t in range(settings.periods)}
    vehicles = _vehicles(rows["vehicles"])
    distance, time = _travel(document, places, settings, routed=bool(vehicles))
    _, demand = rows["demand"].spread(axes)
    can_supply, supply = rows["supply"].spread(axes)
    has_queue, queues = rows["queues"].spread(axes)

    def single(table: str, column: str) -> Floats:
        return np.asarray(rows[table].spread(axes)[1][column].expected)

    def listed(table: str, column: str, otherwise: float) -> Triangle:
        if not rows[table]:
            return Triangle.crisp(np.array([otherwise]))
        return rows[table].triangles(column)

    title = document.get("name")
    network = Network(
        name="network" if title in (None, "") else cells.read_id(title, "name"),
        tables={
            key: value for key, value in document.items() if key not in ("format", "model", "name")
        },
        settings=settings,
        sites=_sites(rows["sites"], rows["levels"], axes),
        vehicles=vehicles,
        retailer_ids=tuple(axes["retailer"]),
        supplier_ids=tuple(axes["supplier"]),
        product_ids=tuple(axes["product"]) or ("product",),
        always_visit=rows["retailers"].flags("always_visit"),
        return_rate=listed("products", "return_rate", 0.0).mode,
        reverse_holding_factor=listed("products", "reverse_holding_factor", 1.0).mode,
        return_truck=_figure(document.get("settings") or {}, "return_truck_capacity")
        or Triangle.crisp(math.inf),
        demand=demand["mean"],
        variance=demand["variance"].mode,
        return_variance=demand["return_variance"].mode,
        supplier_limit=listed("suppliers", "capacity", np.inf),
        can_supply=can_supply if rows["supply"] else np.ones_like(can_supply),
        order_cost=supply["order_cost"].expected,
        shipment_cost=supply["shipment_cost"].expected,
        unit_cost=single("unit_costs", "cost"),
        lead_time=single("lead_times", "lead_time"),
        holding_cost=single("holding", "cost"),
        trip_cost=single("collection", "trip_cost"),
        assignment_cost=single("assignment", "cost"),
        has_queue=has_queue,
        servers=queues["servers"].mode.astype(np.int64),
        service_rate=queues["service_rate"].mode,
        elevation=places.columns["elevation"],
        distance=distance,
        time=time,
    )
    _check_returns(network)
    return network


def _check_envelope(document: Mapping[str, Any]) -> None:
    if not isinstance(document, Mapping):
        raise InputError(f"expected an object that holds tables, found {shown(document)}")
    version, model = document.get("format", FORMAT), document.get("model", MODEL)
    if isinstance(version, bool) or version != FORMAT:
        raise InputError(f"format: this version reads format {FORMAT}, not {shown(version)}")
    if model != MODEL:
        raise InputError(f"model: unknown model {shown(model)}; {suggestion(model, [MODEL])}")
    known = (*TABLES, *MATRICES, "settings", "format", "model", *REMARKS)
    for key in document:
        if key not in known:
            hint = "it belongs under 'settings'" if key in SETTINGS else suggestion(key, known)
            raise InputError(f"unknown table {shown(key)}; {hint}")


def _settings(given: Any, default_metric: str) -> Settings:
    if not isinstance(given, Mapping | None):
        raise InputError(f"settings: expected names and values, found {shown(given)}")
    given, known = given or {}, [*SETTINGS, *corner_names(SETTINGS)]
    for name in given:
        if name not in known and name not in REMARKS:
            unknown = f"unknown setting {shown(name)}; {suggestion(name, known)}"
            raise InputError(f"settings: {cells.corner_fault(name, SETTINGS) or unknown}")
    values: dict[str, Any] = {"distance": default_metric}
    for name, column in SETTINGS.items():
        if isinstance(column, Choice):
            if given.get(name) is not None:
                values[name] = cells.read_choice(given[name], column, f"settings, {name!r}")
        elif figure := _figure(given, name):
            values[name] = int(figure.mode) if column.whole else figure.expected
    return Settings(**values)


def _figure(settings: Mapping[str, Any], name: str) -> Triangle | None:
    """A numeric setting, if it is given."""
    column, place = SETTINGS[name], f"settings, {name!r}"
    assert isinstance(column, Number)
    value = cells.joined_corners(settings, name, lambda: place)
    if value is None:
        return None
    return cells.read_triangles([value], column, lambda _: place).each(np.ndarray.item)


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
            raise InputError(
                f"levels, row {first + 1} and row {i + 1}: both are {kind} level {name!r} of {site}"
            )
        offered.setdefault((site, kind), []).append(Level(name, capacities[i], *figures[i]))
    status = sites.choices("status")
    unemployment, development = sites.numbers("unemployment"), sites.numbers("development")
    return tuple(
        Site(
            id=name,
            status=status[j],
            unemployment=float(unemployment[j]),
            development=float(development[j]),
            dc_levels=tuple(offered.get((name, "dc"), ())),
            rc_levels=tuple(offered.get((name, "rc"), ())),
        )
        for name, j in axes["site"].items()
    )


def _vehicles(rows: Rows) -> tuple[Vehicle, ...]:
    names = ("count", "fixed_cost", "empty_weight", "frontal_area", "acceleration")
    capacities, columns = _capacities(rows), {name: rows.numbers(name) for name in names}
    return tuple(
        Vehicle(name, limit=capacities[v], **{key: float(columns[key][v]) for key in names})
        for name, v in rows.ids().items()
    )


def _travel(
    document: Mapping[str, Any], places: Places, settings: Settings, *, routed: bool
) -> tuple[Floats, Floats | None]:
    distance, time = places.matrix(document, "distances"), places.matrix(document, "times")
    if not routed:
        return np.zeros((0, 0)), None
    if distance is None:
        distance = places.distances(settings.distance)
    if time is not None:
        places.check_times(distance, time)
    return distance, time


def _check_returns(network: Network) -> None:
    if not network.has_returns:
        return
    truck, place = network.return_truck.low, "settings, 'return_truck_capacity'"
    if network.settings.return_truck_capacity is None:
        raise InputError(f"{place}: is required, because a product has a return rate")
    if (network.demand.high * network.return_rate[:, None]).sum() > MOST_TRIPS * truck:
        raise InputError(f"{place}: {truck:g} is so small that the trips cannot be counted")
