"""The tables, columns and settings of the main model, other words for them, and shorthands."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from instances.core.errors import Origin
from instances.core.schema import (
    CAPACITY,
    COORDINATE_WORDS,
    COORDINATES,
    CRISP,
    FIGURE,
    SIGNED,
    UNLIMITED,
    Choice,
    Flag,
    Label,
    Number,
    Table,
    corner_names,
)
from instances.io.cells import as_id
from instances.io.document import Document
from instances.io.matrices import METRICS

_SITE = ("site", "depot", "warehouse", "dc", "facility", "candidate", "candidate_site", "location")
_RETAILER = ("retailer", "customer", "client", "store", "shop", "outlet")
_VEHICLE = ("vehicle", "truck", "van", "vehicle_type", "truck_type")
_PRODUCT = ("product", "sku", "item")
_SUPPLIER = ("supplier", "vendor")
_OPENING = ("opening_cost", "setup_cost", "fixed_costs", "fixed_operating_cost")
_DEMAND = ("demand", "mean_demand", "quantity", "qty")
_CAPACITY = {"capacity": CAPACITY, "capacity_sd": CRISP}
_WINDOW = {"earliest": CRISP, "latest": UNLIMITED}
_LEVEL = {**_CAPACITY, "fixed_cost": FIGURE, "jobs": FIGURE, "economic_value": FIGURE}


def _ids(nouns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(noun + ending for noun in nouns for ending in ("", "_id", "_code", "_no"))


def _listed(nouns: tuple[str, ...], **others: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    names = tuple(f"{noun}_name" for noun in nouns)
    return {"id": (*_ids(nouns), "code"), "name": names, **others}


_KEYS = {
    "site": _ids(_SITE),
    "retailer": _ids(_RETAILER),
    "product": _ids(_PRODUCT),
    "supplier": _ids(_SUPPLIER),
}


TABLES: Mapping[str, Table] = {
    "products": Table(
        ("id",),
        {"return_rate": CRISP, "reverse_holding_factor": Number(1.0)},
        synonyms=_listed(_PRODUCT),
    ),
    "suppliers": Table(
        ("id",), {"capacity": CAPACITY}, synonyms=_listed(_SUPPLIER), of_places=True
    ),
    "sites": Table(
        ("id",),
        {
            **COORDINATES,
            "unemployment": FIGURE,
            "development": FIGURE,
            "status": Choice(("candidate", "open", "closed"), "candidate"),
            "handling_cost": FIGURE,
            "closing_cost": FIGURE,
            **_WINDOW,
        },
        required=True,
        synonyms=_listed(_SITE, **COORDINATE_WORDS, fixed_cost=_OPENING),
        shorthands=_LEVEL,
    ),
    "levels": Table(
        ("site", "kind", "id"),
        {"site": Label(), "kind": Choice(("dc", "rc")), **_LEVEL},
        required=True,
        synonyms={**_KEYS, "id": ("level", "size"), "kind": ("type",), "fixed_cost": _OPENING},
    ),
    "retailers": Table(
        ("id",),
        {
            **COORDINATES,
            "always_visit": Flag(),
            "site": Label(optional=True),
            "current_site": Label(optional=True),
            "max_service_distance": Number(math.nan, most=math.inf),
            "service_time": CRISP,
            **_WINDOW,
        },
        required=True,
        synonyms=_listed(_RETAILER, **COORDINATE_WORDS, demand=("mean", *_DEMAND)),
        shorthands={"demand": FIGURE, "variance": CRISP, "return_variance": CRISP, "volume": CRISP},
    ),
    "vehicles": Table(
        ("id",),
        {
            "count": Number(math.inf, most=math.inf, integer=True),
            **_CAPACITY,
            "fixed_cost": FIGURE,
            "empty_weight": CRISP,
            "frontal_area": CRISP,
            "acceleration": SIGNED,
            "distance_cost": FIGURE,
            "distance_impact": FIGURE,
            "site": Label(optional=True),
            "volume": UNLIMITED,
            "max_distance": UNLIMITED,
            "max_stops": Number(math.inf, most=math.inf, integer=True, positive=True),
            "max_duration": UNLIMITED,
        },
        synonyms=_listed(
            (*_VEHICLE, "type"),
            count=("available", "number_available", "how_many", "quantity", "qty"),
            capacity=("payload",),
            fixed_cost=("cost_per_route", "route_cost", "cost_per_trip", "fixed_costs"),
        ),
    ),
    "demand": Table(
        ("retailer", "product", "period"),
        {"mean": FIGURE, "variance": CRISP, "return_variance": CRISP, "volume": CRISP},
        required=True,
        synonyms={**_KEYS, "mean": _DEMAND},
    ),
    "supply": Table(
        ("supplier", "site"), {"order_cost": FIGURE, "shipment_cost": FIGURE}, synonyms=_KEYS
    ),
    "unit_costs": Table(("supplier", "site", "product"), {"cost": FIGURE}, synonyms=_KEYS),
    "lead_times": Table(("supplier", "site", "period"), {"lead_time": FIGURE}, synonyms=_KEYS),
    "holding": Table(("site", "product", "period"), {"cost": FIGURE}, synonyms=_KEYS),
    "collection": Table(("retailer", "site", "period"), {"trip_cost": FIGURE}, synonyms=_KEYS),
    "assignment": Table(("retailer", "site"), {"cost": FIGURE}, synonyms=_KEYS),
    "lanes": Table(("retailer", "site"), {"unit_cost": FIGURE}, synonyms=_KEYS),
    "queues": Table(
        ("site", "period"),
        {"servers": Number(most=1e5, integer=True), "service_rate": CRISP},
        synonyms=_KEYS,
    ),
}

TABLE_WORDS = {
    "sites": ("depots", "warehouses", "dcs", "facilities", "candidates", "candidate_sites"),
    "retailers": ("customers", "clients", "stores", "shops", "outlets", "regions"),
    "vehicles": ("trucks", "vans", "lorries", "fleet", "vehicle_types"),
    "products": ("skus", "items"),
    "suppliers": ("vendors",),
    "demand": ("demands",),
    "holding": ("holding_costs",),
    "assignment": ("assignment_costs",),
    "distances": ("distance_matrix",),
    "times": ("travel_times", "time_matrix"),
}

#: Square tables over sites and retailers, ``{"ids": [...], "rows": [[...], ...]}``.
MATRICES: Mapping[str, Number] = {
    "distances": Number(uncertain=True, closable=True),
    "times": FIGURE,
}


#: The defaults of settings are those of ``data.Settings``.
SETTINGS: Mapping[str, Number | Choice | Label] = {
    "periods": Number(positive=True, most=10_000, integer=True),
    "transport_weight": CRISP,
    "inventory_weight": CRISP,
    "route_repeats": CRISP,
    "service_factor": CRISP,
    "return_truck_capacity": Number(positive=True, uncertain=True),
    "distance": Choice(METRICS),
    "speed": Number(positive=True),
    "fuel_impact": FIGURE,
    "co2_impact": FIGURE,
    "rolling_resistance": CRISP,
    "drag_coefficient": CRISP,
    "waiting_impact": FIGURE,
    "air_density": CRISP,
    "jobs_weight": CRISP,
    "development_weight": CRISP,
    "alpha": Number(most=1),
    "violation_probability": Number(positive=True, most=1, below_most=True),
    "min_sites": Number(integer=True),
    "max_sites": Number(integer=True),
    "max_service_distance": CRISP,
    "delivery_rate": FIGURE,
    "delivery_impact": FIGURE,
    "detour_factor": Number(positive=True),
    "missing_distances": Choice(("error", "closed")),
    "full_load_vehicle": Label(),
    "currency": Label(),
    "quantity_unit": Label(),
    "time_unit": Label(),
    "impact_unit": Label(),
    "distance_unit": Label(),
}


def expand_shorthands(document: Document) -> None:
    """Move the shorthand columns to the tables ``levels`` and ``demand``."""
    _move(document, "sites", "levels", lambda site: {"site": site, "kind": "dc", "id": "1"})
    if not _move(document, "retailers", "demand", lambda retailer: {"retailer": retailer}):
        return
    periods, products = document.settings.get("periods"), document.entries.get("products") or ()
    if len(products) > 1 or (periods and periods.mode > 1):
        origin = document.origin("demand")
        document.faults.add(
            f"{origin.label}, {origin.column('mean')}: with several products or periods, this "
            "could be the demand of each or of all; give the table 'demand' instead, where a row "
            "without a product or a period holds for each"
        )


def _move(
    document: Document, source: str, target: str, keys: Callable[[str], Mapping[str, str]]
) -> bool:
    """Make a row of ``target`` for each row of ``source``, if that has shorthands."""
    rows, origin = document.entries.get(source) or [], document.origin(source)
    shorthands = TABLES[source].shorthands
    becomes = {c: c.replace("demand", "mean") for c in [*shorthands, *corner_names(shorthands)]}
    filled = [c for c in becomes if any(row.get(c) is not None for row in rows)]
    if not filled and becomes.keys().isdisjoint(set(origin.headings).union(*rows)):
        return False
    document.entries[source] = [{c: v for c, v in row.items() if c not in becomes} for row in rows]
    if document.entries.get(target):
        if filled:
            document.faults.add(
                f"{origin.label}, {origin.column(filled[0])}: the table {target!r} is given too; "
                "keep these figures in one of the two"
            )
        return False
    # A row whose id is missing or repeated has that error in its own table.
    first: dict[str | None, int] = {}
    kept = [
        (i, name, row)
        for i, row in enumerate(rows)
        if first.setdefault(name := as_id(row.get("id")), i) == i and name and min(name) >= " "
    ]
    moved: list[dict[str, Any]] = [
        {**keys(name), **{becomes[c]: cell for c, cell in row.items() if c in becomes}}
        for _, name, row in kept
    ]
    document.entries[target] = moved
    document.origins[target] = Origin(
        origin.label,
        [origin.line(i) for i, _, _ in kept],
        {new: origin.headings.get(old, old) for old, new in becomes.items()},
        {new: origin.letters[old] for old, new in becomes.items() if old in origin.letters},
        blanks=origin.blanks,
        signs=origin.signs,
    )
    return True
