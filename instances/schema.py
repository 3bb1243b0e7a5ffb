"""A model's tables, columns and settings, as data that every file format shares.

The second half describes the main model.
"""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from instances.document import Document

FORMAT = 1
#: Figures are multiplied several at a time, and beyond this their products could overflow.
LARGEST = 1e20
#: Columns that every table may have. They are kept, and mean nothing to the model.
REMARKS = ("name", "note")
#: Beside ``mean``, the columns ``mean_low`` and ``mean_high`` make it the mode of a triangle.
LOW, HIGH = "_low", "_high"


@dataclass(frozen=True)
class Number:
    """A numeric column. ``uncertain`` marks those that may hold a triangle.

    ``positive`` leaves 0 out of its range, and ``below_most`` leaves out ``most``. ``advice``
    ends the message about a number out of range.
    """

    default: float = 0.0
    least: float = 0.0
    most: float = LARGEST
    whole: bool = False
    positive: bool = False
    uncertain: bool = False
    below_most: bool = False
    advice: str = ""


@dataclass(frozen=True)
class Choice:
    """A column that holds one of a few words. Without a default it is required."""

    words: tuple[str, ...]
    default: str | None = None


@dataclass(frozen=True)
class Flag:
    """A column that is true or false, and false when left out."""


@dataclass(frozen=True)
class Label:
    """A column of ids. A key that is not listed among the columns is an optional one."""

    optional: bool = False
    #: Whether the ids are 1, 2, 3 and so on, and are written as numbers.
    numbered: bool = False


Column = Number | Choice | Flag | Label


def corner_names(columns: Mapping[str, Column]) -> list[str]:
    """The names under which the low and high corners of uncertain columns may be given."""
    uncertain = (name for name, c in columns.items() if isinstance(c, Number) and c.uncertain)
    return [name + corner for name in uncertain for corner in (LOW, HIGH)]


def stem_of(name: str, columns: Container[str]) -> str:
    """A column's name, or the name of the figure whose corner it is."""
    return name if name in columns else name.removesuffix(LOW).removesuffix(HIGH)


@dataclass(frozen=True, eq=False)
class Table:
    """A list of rows. ``keys`` identify a row."""

    keys: tuple[str, ...]
    columns: Mapping[str, Column]
    required: bool = False
    #: Other words for some columns.
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Columns that the schema's ``expand`` moves to another table.
    shorthands: Mapping[str, Column] = field(default_factory=dict)

    @cached_property
    def all_columns(self) -> Mapping[str, Column]:
        """The keys, the columns and the shorthands."""
        keys = {key: Label(key != "id", numbered=key == "period") for key in self.keys}
        return {**keys, **self.columns, **self.shorthands}

    def kind_of(self, name: str | None) -> Column | None:
        """The column of a name or of a corner's name; None for a remark."""
        return self.all_columns.get(stem_of(name or "", self.all_columns))


@dataclass(frozen=True, eq=False)
class Schema:
    """All that the readers and writers know about one model."""

    model: str
    tables: Mapping[str, Table]
    settings: Mapping[str, Column]
    #: Makes the instance. It notes errors in the document's ``faults``, or raises ``InputError``.
    build: "Callable[[Document], Any]"
    #: Square tables, ``{"ids": [...], "rows": [[...], ...]}``.
    matrices: Mapping[str, Number] = field(default_factory=dict)
    #: Other words for some tables and matrices.
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Rewrites the document's shorthands as full tables, before anything is checked.
    expand: "Callable[[Document], None] | None" = None


class Instance(Protocol):
    """What can be written to a file."""

    @property
    def name(self) -> str: ...

    @property
    def model(self) -> str: ...

    @property
    def tables(self) -> Mapping[str, Any]: ...


CRISP = Number()
FIGURE = Number(uncertain=True)
SIGNED = Number(least=-LARGEST)
CAPACITY = Number(default=math.inf, most=math.inf, uncertain=True)
COORDINATES = {
    "x": Number(math.nan, -LARGEST),
    "y": Number(math.nan, -LARGEST),
    "lat": Number(math.nan, -90, 90, advice="; are latitude and longitude swapped?"),
    "lon": Number(math.nan, -360, 360),
    "elevation": SIGNED,
}

COORDINATE_WORDS = {
    "x": ("x_coordinate", "x_coord", "easting"),
    "y": ("y_coordinate", "y_coord", "northing"),
    "lat": ("latitude",),
    "lon": ("longitude", "lng", "long"),
    "elevation": ("altitude",),
}

_SITE = ("site", "depot", "warehouse", "dc", "facility", "candidate", "candidate_site", "location")
_RETAILER = ("retailer", "customer", "client", "store", "shop", "outlet")
_VEHICLE = ("vehicle", "truck", "van", "vehicle_type", "truck_type")
_PRODUCT = ("product", "sku", "item")
_SUPPLIER = ("supplier", "vendor")
_OPENING = ("opening_cost", "setup_cost", "fixed_costs")
_DEMAND = ("demand", "mean_demand", "quantity", "qty")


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
    "suppliers": Table(("id",), {"capacity": CAPACITY}, synonyms=_listed(_SUPPLIER)),
    "sites": Table(
        ("id",),
        {
            **COORDINATES,
            "unemployment": FIGURE,
            "development": FIGURE,
            "status": Choice(("candidate", "open", "closed"), "candidate"),
        },
        required=True,
        synonyms=_listed(_SITE, **COORDINATE_WORDS, fixed_cost=_OPENING),
        shorthands={
            "capacity": CAPACITY,
            "capacity_sd": CRISP,
            "fixed_cost": FIGURE,
            "jobs": FIGURE,
            "economic_value": FIGURE,
        },
    ),
    "levels": Table(
        ("site", "kind", "id"),
        {
            "site": Label(),
            "kind": Choice(("dc", "rc")),
            "capacity": CAPACITY,
            "capacity_sd": CRISP,
            "fixed_cost": FIGURE,
            "jobs": FIGURE,
            "economic_value": FIGURE,
        },
        required=True,
        synonyms={**_KEYS, "id": ("level", "size"), "kind": ("type",), "fixed_cost": _OPENING},
    ),
    "retailers": Table(
        ("id",),
        {**COORDINATES, "always_visit": Flag()},
        required=True,
        synonyms=_listed(_RETAILER, **COORDINATE_WORDS, demand=("mean", *_DEMAND)),
        shorthands={"demand": FIGURE, "variance": CRISP, "return_variance": CRISP},
    ),
    "vehicles": Table(
        ("id",),
        {
            "count": Number(math.inf, most=math.inf, whole=True),
            "capacity": CAPACITY,
            "capacity_sd": CRISP,
            "fixed_cost": FIGURE,
            "empty_weight": CRISP,
            "frontal_area": CRISP,
            "acceleration": SIGNED,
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
        {"mean": FIGURE, "variance": CRISP, "return_variance": CRISP},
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
    "queues": Table(
        ("site", "period"),
        {"servers": Number(most=1e5, whole=True), "service_rate": CRISP},
        synonyms=_KEYS,
    ),
}

TABLE_WORDS = {
    "sites": ("depots", "warehouses", "dcs", "facilities", "candidates", "candidate_sites"),
    "retailers": ("customers", "clients", "stores", "shops", "outlets"),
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
MATRICES: Mapping[str, Number] = {"distances": FIGURE, "times": FIGURE}

METRICS = ("euclidean", "euclidean-rounded", "euclidean-up", "euclidean-x100-up", "great-circle")

#: The defaults of settings are those of ``network.Settings``.
SETTINGS: Mapping[str, Number | Choice] = {
    "periods": Number(positive=True, most=10_000, whole=True),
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
}
