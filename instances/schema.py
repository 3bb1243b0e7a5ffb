"""The tables, columns and settings of a network, as data that every file format shares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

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

    ``positive`` leaves 0 out of its range, and ``below_most`` leaves out ``most``.
    """

    default: float = 0.0
    least: float = 0.0
    most: float = LARGEST
    whole: bool = False
    positive: bool = False
    uncertain: bool = False
    below_most: bool = False


@dataclass(frozen=True)
class Choice:
    """A column that holds one of a few words. Without a default it is required."""

    words: tuple[str, ...]
    default: str | None = None


@dataclass(frozen=True)
class Flag:
    """A column that is true or false, and false when left out."""


Column = Number | Choice | Flag


def corner_names(columns: Mapping[str, Column]) -> list[str]:
    """The names under which the low and high corners of uncertain columns may be given."""
    uncertain = (name for name, c in columns.items() if isinstance(c, Number) and c.uncertain)
    return [name + corner for name in uncertain for corner in (LOW, HIGH)]


@dataclass(frozen=True)
class Table:
    """A list of rows. ``keys`` identify a row."""

    keys: tuple[str, ...]
    columns: Mapping[str, Column]
    required: bool = False


CRISP = Number()
FIGURE = Number(uncertain=True)
SIGNED = Number(least=-LARGEST)
CAPACITY = Number(default=math.inf, most=math.inf, uncertain=True)
COORDINATES = {
    "x": Number(math.nan, -LARGEST),
    "y": Number(math.nan, -LARGEST),
    "lat": Number(math.nan, -90, 90),
    "lon": Number(math.nan, -360, 360),
    "elevation": SIGNED,
}

TABLES: Mapping[str, Table] = {
    "products": Table(("id",), {"return_rate": CRISP, "reverse_holding_factor": Number(1.0)}),
    "suppliers": Table(("id",), {"capacity": CAPACITY}),
    "sites": Table(
        ("id",),
        {
            **COORDINATES,
            "unemployment": FIGURE,
            "development": FIGURE,
            "status": Choice(("candidate", "open", "closed"), "candidate"),
        },
        required=True,
    ),
    "levels": Table(
        ("site", "kind", "id"),
        {
            "kind": Choice(("dc", "rc")),
            "capacity": CAPACITY,
            "capacity_sd": CRISP,
            "fixed_cost": FIGURE,
            "jobs": FIGURE,
            "economic_value": FIGURE,
        },
        required=True,
    ),
    "retailers": Table(("id",), {**COORDINATES, "always_visit": Flag()}, required=True),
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
    ),
    "demand": Table(
        ("retailer", "product", "period"),
        {"mean": FIGURE, "variance": CRISP, "return_variance": CRISP},
        required=True,
    ),
    "supply": Table(("supplier", "site"), {"order_cost": FIGURE, "shipment_cost": FIGURE}),
    "unit_costs": Table(("supplier", "site", "product"), {"cost": FIGURE}),
    "lead_times": Table(("supplier", "site", "period"), {"lead_time": FIGURE}),
    "holding": Table(("site", "product", "period"), {"cost": FIGURE}),
    "collection": Table(("retailer", "site", "period"), {"trip_cost": FIGURE}),
    "assignment": Table(("retailer", "site"), {"cost": FIGURE}),
    "queues": Table(
        ("site", "period"), {"servers": Number(most=1e5, whole=True), "service_rate": CRISP}
    ),
}

#: Square tables over sites and retailers, ``{"ids": [...], "rows": [[...], ...]}``.
MATRICES: Mapping[str, Number] = {"distances": FIGURE, "times": FIGURE}

METRICS = ("euclidean", "euclidean-rounded", "euclidean-x100-up", "great-circle")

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
