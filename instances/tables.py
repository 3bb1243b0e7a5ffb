"""Build a ``Network`` from its settings and tables. Every file format ends up here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from instances import cells
from instances.errors import InputError, shown, suggestion
from instances.geography import Places
from instances.network import MODEL, Floats, Level, Network, Settings, Site, Vehicle
from instances.rows import Axes, Rows
from instances.schema import FORMAT, MATRICES, REMARKS, SETTINGS, TABLES, Choice

#: Trips are counted in integers, which floating point holds exactly only up to about here.
MOST_TRIPS = 1e15


def build_network(document: Mapping[str, Any], source: str = "network") -> Network:
    """Check a document in the JSON layout and index it. Messages begin with ``source``."""
    try:
        return _build(document)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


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
        return rows[table].spread(axes)[1][column]

    def listed(table: str, column: str, otherwise: float) -> Floats:
        return rows[table].numbers(column) if rows[table] else np.array([otherwise])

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
        return_rate=listed("products", "return_rate", 0.0),
        reverse_holding_factor=listed("products", "reverse_holding_factor", 1.0),
        mean=demand["mean"],
        variance=demand["variance"],
        return_variance=demand["return_variance"],
        supplier_capacity=listed("suppliers", "capacity", np.inf),
        can_supply=can_supply if rows["supply"] else np.ones_like(can_supply),
        order_cost=supply["order_cost"],
        shipment_cost=supply["shipment_cost"],
        unit_cost=single("unit_costs", "cost"),
        lead_time=single("lead_times", "lead_time"),
        holding_cost=single("holding", "cost"),
        trip_cost=single("collection", "trip_cost"),
        assignment_cost=single("assignment", "cost"),
        has_queue=has_queue,
        servers=queues["servers"].astype(np.int64),
        service_rate=queues["service_rate"],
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
    values: dict[str, Any] = {"distance": default_metric}
    for name, value in (given or {}).items():
        if name not in SETTINGS and name not in REMARKS:
            hint = suggestion(name, SETTINGS)
            raise InputError(f"settings: unknown setting {shown(name)}; {hint}")
        if value is None or name in REMARKS:
            continue
        column, place = SETTINGS[name], f"settings, {name!r}"
        if isinstance(column, Choice):
            values[name] = cells.read_choice(value, column, place)
        else:
            number = cells.read_number(value, column, place)
            values[name] = int(number) if column.whole else number
    return Settings(**values)


def _sites(sites: Rows, levels: Rows, axes: Axes) -> tuple[Site, ...]:
    keys = zip(levels.labels("site"), levels.choices("kind"), levels.labels("id"), strict=True)
    levels.positions("site", axes["site"])
    columns = ("capacity", "fixed_cost", "jobs", "economic_value")
    figures = np.stack([levels.numbers(name) for name in columns], axis=1).tolist()
    row_of: dict[tuple[str, str, str], int] = {}
    offered: dict[tuple[str, str], list[Level]] = {}
    for i, (site, kind, name) in enumerate(keys):
        if (first := row_of.setdefault((site, kind, name), i)) != i:
            raise InputError(
                f"levels, row {first + 1} and row {i + 1}: both are {kind} level {name!r} of {site}"
            )
        offered.setdefault((site, kind), []).append(Level(name, *figures[i]))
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
    columns = {name: rows.numbers(name) for name in rows.table.columns}
    return tuple(
        Vehicle(name, **{column: float(values[v]) for column, values in columns.items()})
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
    truck, place = network.settings.return_truck_capacity, "settings, 'return_truck_capacity'"
    if truck is None:
        raise InputError(f"{place}: is required, because a product has a return rate")
    if (network.mean * network.return_rate[:, None]).sum() > MOST_TRIPS * truck:
        raise InputError(f"{place}: {truck:g} is so small that the trips cannot be counted")
