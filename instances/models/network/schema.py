"""The tables, columns and settings of the main model, and other words for them."""

import itertools
import math
from collections.abc import Mapping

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
)
from instances.io.matrices import LEG_WORDS, METRICS

_SITE = ("site", "depot", "warehouse", "dc", "facility", "candidate", "candidate_site", "location")
_RETAILER = ("retailer", "customer", "client", "store", "shop", "outlet")
_VEHICLE = ("vehicle", "truck", "van", "vehicle_type", "truck_type")
_PRODUCT = ("product", "sku", "item")
_SUPPLIER = ("supplier", "vendor")
_OPENING = ("opening_cost", "setup_cost", "fixed_costs", "fixed_operating_cost")
_DEMAND = ("demand", "mean_demand", "quantity", "qty")
_CAPACITY = {"capacity": CAPACITY, "capacity_sd": CRISP}
_TIME, _TIME_LIMIT = Number(clock=True), Number(math.inf, most=math.inf, clock=True)
_WINDOW = {"earliest": _TIME, "latest": _TIME_LIMIT}
_LEVEL = {**_CAPACITY, "fixed_cost": FIGURE, "jobs": FIGURE, "economic_value": FIGURE}


def _ids(nouns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(noun + ending for noun in nouns for ending in ("", "_id", "_code", "_no"))


def _listed(nouns: tuple[str, ...], **others: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    names = tuple(f"{noun}_name" for noun in nouns)
    return {"id": (*_ids(nouns), "code"), "name": names, **others}


def _words(*parts: str) -> tuple[str, ...]:
    """Every way to take one word from each part. A dash leaves the part out."""
    chosen = itertools.product(*(part.split() for part in parts))
    return tuple("_".join(word for word in words if word != "-") for words in chosen)


_DEPOT, _DEPOTS = "site depot warehouse dc facility", "sites depots warehouses dcs facilities"
_MAX, _LENGTH, _GOODS = (
    "max maximum",
    "km kilometre kilometer mile",
    "unit pallet case kg tonne ton",
)
_PER_UNIT = _words("cost rate price", "per", _GOODS)
_WINDOWS = "window time_window tw delivery_window"
_WINDOW_WORDS = {
    "earliest": (
        *_words(_WINDOWS, "start open from"),
        *_words("earliest ready opening open start", "time"),
        *("earliest_start", "earliest_arrival", "earliest_delivery", "opens", "open_from"),
    ),
    "latest": (
        *_words(_WINDOWS, "end close to"),
        *_words("latest due closing close end", "time"),
        *("latest_start", "latest_arrival", "latest_delivery", "closes", "open_until"),
        *("due_date", "deadline"),
    ),
}
_VOLUME = ("cube", "cbm", "m3", "total_volume")
_SERVICE_DISTANCE = _words("max maximum -", "service coverage delivery", "distance radius")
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
        synonyms=_listed(
            _SITE,
            **COORDINATE_WORDS,
            **_WINDOW_WORDS,
            fixed_cost=_OPENING,
            handling_cost=(
                *_words("handling variable throughput unit", "cost rate"),
                *_words("handling_cost handling cost", "per", _GOODS),
                *("handling", "handling_fee"),
            ),
            closing_cost=_words("closure close shutdown exit", "cost"),
        ),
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
            "service_time": _TIME,
            **_WINDOW,
        },
        required=True,
        synonyms=_listed(
            _RETAILER,
            **COORDINATE_WORDS,
            **_WINDOW_WORDS,
            demand=("mean", *_DEMAND),
            volume=_VOLUME,
            site=(*_words("- assigned fixed forced required", _DEPOT, "- id"), "assigned_to"),
            current_site=_words("current today existing", _DEPOT, "- id"),
            max_service_distance=_SERVICE_DISTANCE,
            service_time=_words("service unloading stop dwell", "time duration minutes"),
        ),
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
            "distance_cost": Number(math.nan, uncertain=True),
            "distance_impact": FIGURE,
            "site": Label(optional=True),
            "volume": UNLIMITED,
            "max_distance": UNLIMITED,
            "max_stops": Number(math.inf, most=math.inf, integer=True, positive=True),
            "max_duration": _TIME_LIMIT,
        },
        synonyms=_listed(
            (*_VEHICLE, "type"),
            count=("available", "number_available", "how_many", "quantity", "qty"),
            capacity=("payload",),
            fixed_cost=("cost_per_route", "route_cost", "cost_per_trip", "fixed_costs"),
            distance_cost=(*_words("cost rate price", "per", f"{_LENGTH} distance"), "km_cost"),
            distance_impact=_words("co2 co2e emissions impact", "per", f"{_LENGTH} distance"),
            site=(*_words("- home base", _DEPOT, "- id"), "home", "base"),
            volume=(*_VOLUME, "max_volume", "volume_capacity"),
            max_distance=(*_words(_MAX, "- route trip", "distance length km miles"), "range"),
            max_stops=(*_words(_MAX, "stops drops", "- per_route"), "stops_per_route"),
            max_duration=(
                *_words(_MAX, "- route trip", "duration time hours minutes"),
                *_words("shift", "length hours"),
            ),
        ),
    ),
    "demand": Table(
        ("retailer", "product", "period"),
        {"mean": FIGURE, "variance": CRISP, "return_variance": CRISP, "volume": CRISP},
        required=True,
        synonyms={**_KEYS, "mean": _DEMAND, "volume": _VOLUME},
    ),
    "supply": Table(
        ("supplier", "site"), {"order_cost": FIGURE, "shipment_cost": FIGURE}, synonyms=_KEYS
    ),
    "unit_costs": Table(("supplier", "site", "product"), {"cost": FIGURE}, synonyms=_KEYS),
    "lead_times": Table(("supplier", "site", "period"), {"lead_time": FIGURE}, synonyms=_KEYS),
    "holding": Table(("site", "product", "period"), {"cost": FIGURE}, synonyms=_KEYS),
    "collection": Table(("retailer", "site", "period"), {"trip_cost": FIGURE}, synonyms=_KEYS),
    "assignment": Table(("retailer", "site"), {"cost": FIGURE}, synonyms=_KEYS),
    "lanes": Table(
        ("retailer", "site"),
        {"unit_cost": FIGURE},
        synonyms={
            "site": (*_KEYS["site"], *LEG_WORDS["from"], *_words("from", f"- {_DEPOT}")),
            "retailer": (
                *(*_KEYS["retailer"], *LEG_WORDS["to"], "region"),
                *_words("to", "- retailer customer client store shop region"),
            ),
            "unit_cost": (*_PER_UNIT, "rate", "unit_rate", "tariff", "freight_rate", "lane_rate"),
            "distance": LEG_WORDS["distance"],
        },
        noted=("distance",),
    ),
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
    "lanes": _words("lane transport transportation freight shipping delivery", "rates costs"),
    "distances": ("distance_matrix",),
    "times": ("travel_times", "time_matrix"),
}

#: The nouns in a table's name, or in the heading of its ids, that reports take over.
OWN_WORDS = {
    "site": ("depot", "warehouse", "facility"),
    "retailer": ("customer", "client", "store", "shop", "outlet", "region"),
    "vehicle": ("truck", "van", "lorry"),
}

#: Square tables over sites and retailers, ``{"ids": [...], "rows": [[...], ...]}``.
MATRICES: Mapping[str, Number] = {
    "distances": Number(uncertain=True, closable=True),
    "times": Number(uncertain=True, clock=True),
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
    "min_sites": Number(most=1e9, integer=True),
    "max_sites": Number(math.inf, most=1e9, integer=True),
    "max_service_distance": UNLIMITED,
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

SETTING_WORDS = {
    "min_sites": _words("min minimum", "- open number_of", _DEPOTS),
    "max_sites": _words(_MAX, "- open number_of", _DEPOTS),
    "max_service_distance": _SERVICE_DISTANCE,
    "delivery_rate": _words("cost rate", "per", _GOODS, _LENGTH),
    "detour_factor": ("detour", "circuity", "circuity_factor", "road_factor"),
}
