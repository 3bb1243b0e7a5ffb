"""The tables and settings of the model ``perishable-reverse``, and the arrays that they become."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats
from instances.core.findings import exceeds
from instances.core.schema import CRISP, SHARE, UNLIMITED, Number, Table
from instances.io.matrices import LEG_WORDS
from instances.models.common.companion import SupplyChain
from instances.models.common.flows import LISTED, Leg, noun, place_table

MODEL = "perishable-reverse"
KINDS = ("supplier", "plant", "retailer", "drying", "disposal", "market")
#: The kinds of place that a plan opens. A plant also separates its vehicles' returns.
CENTRES = ("plant", "drying", "disposal")
#: What dried products become.
FEED = "feed"
LEGS = {
    "supply": Leg("supplier", "plant", "material"),
    "drying": Leg("plant", "drying", "product"),
    "disposal": Leg("plant", "disposal", "product"),
    "feed": Leg("drying", "market", FEED),
}
#: The leg that vehicles drive.
DELIVERY = Leg("plant", "retailer", "product")

TABLES = {
    "places": place_table(KINDS),
    "products": Table(
        ("id",),
        {
            "volume": Number(1.0, positive=True),
            "feed_weight": CRISP,
            "shelf_life": Number(math.inf, most=math.inf, integer=True),
        },
        required=True,
    ),
    "materials": LISTED,
    "levels": LISTED,
    "vehicles": Table(
        ("id",),
        {
            "capacity": UNLIMITED,
            "fixed_cost": CRISP,
            "fuel_use": CRISP,
            "speed": Number(math.inf, most=math.inf, positive=True),
        },
        required=True,
    ),
    "demand": Table(
        ("retailer", "product", "period"),
        {"amount": CRISP, "lost_sale_cost": UNLIMITED},
        required=True,
    ),
    "returns": Table(("retailer", "product", "period"), {"rate": Number(most=1, below_most=True)}),
    "holding": Table(("retailer", "product", "period"), {"cost": CRISP}, unlisted_free=True),
    "windows": Table(
        ("retailer", "period"), {"earliest": CRISP, "latest": UNLIMITED, "late_cost": UNLIMITED}
    ),
    "service": Table(("vehicle", "retailer"), {"time": CRISP}),
    "distances": Table(("from", "to"), {"distance": Number(math.nan)}, synonyms=LEG_WORDS),
    "times": Table(("vehicle", "from", "to"), {"time": Number(math.nan)}, synonyms=LEG_WORDS),
    "recipes": Table(("material", "product"), {"amount": CRISP}),
    "supply": Table(
        ("supplier", "material", "period"),
        {"capacity": UNLIMITED, "price": CRISP, "order_cost": CRISP},
    ),
    "openings": Table(("centre",), {"fixed_cost": CRISP}, unlisted_free=True),
    "machines": Table(
        ("plant", "product", "level"),
        {"least": CRISP, "capacity": UNLIMITED, "fixed_cost": CRISP},
        required=True,
    ),
    "production": Table(("plant", "product", "period"), {"cost": CRISP}, unlisted_free=True),
    "separation": Table(("plant", "product", "period"), {"drying_share": SHARE}),
    "handling": Table(("centre", "product", "period"), {"cost": CRISP}),
    "capacities": Table(("centre", "period"), {"capacity": UNLIMITED}),
    "markets": Table(("market", "period"), {"capacity": UNLIMITED, "price": CRISP}),
    **{
        f"{name}_lanes": Table((*(key for key in leg if key != FEED), "period"), {"cost": CRISP})
        for name, leg in LEGS.items()
    },
}
SETTINGS = {
    "periods": Number(positive=True, most=3_000, integer=True),
    "return_by": UNLIMITED,
    "fuel_price": CRISP,
    "emission_cost": CRISP,
}
_AMOUNTS = {"place": str, "item": str, "period": int, "amount": float}


class Retailers(NamedTuple):
    """A cost that is infinite forbids what it is for."""

    #: Over [retailer, product, period].
    demand: Floats
    lost_sale_cost: Floats
    holding_cost: Floats
    return_rate: Floats
    #: Over [retailer, period]. They are about the start of a service.
    earliest: Floats
    latest: Floats
    late_cost: Floats


class Fleet(NamedTuple):
    """The vehicles on offer and their roads. The nodes are the plants, and then the retailers."""

    #: By vehicle. Fuel is used for each unit of distance.
    capacity: Floats
    fixed_cost: Floats
    fuel_use: Floats
    #: Over [vehicle, retailer].
    service: Floats
    #: Over [node, node], and over [vehicle, node, node].
    distance: Floats
    drive: Floats
    return_by: float
    #: For a unit of fuel.
    fuel_price: float
    emission_cost: float


class Supply(NamedTuple):
    """Over [supplier, material, period]."""

    capacity: Floats
    price: Floats
    order_cost: Floats


class Machines(NamedTuple):
    """Over [plant, product, level]. The least and the capacity hold in every period."""

    offered: Flags
    least: Floats
    capacity: Floats
    fixed_cost: Floats


class Centres(NamedTuple):
    """The centres of one kind, and their work on returned products."""

    fixed_cost: Floats
    #: A volume, over [centre, period].
    capacity: Floats
    #: Over [centre, product, period].
    unit_cost: Floats


class Markets(NamedTuple):
    """For a weight of feed, over [market, period]."""

    capacity: Floats
    price: Floats


class Lanes(NamedTuple):
    """Over [origin, destination, item, period]."""

    exists: Flags
    cost: Floats


@dataclass(frozen=True, eq=False, repr=False)
class PerishableReverseData(SupplyChain):
    """Capacities, shelf lives and latest times may be infinite."""

    model: ClassVar = MODEL
    terms: ClassVar = {
        "cost": (
            *("centres", "machines", "orders", "materials", "production"),
            *("vehicles", "fuel", "emissions", "lateness"),
            *("holding", "lost_sales", "handling", "transport", "feed_sales"),  # sales are negative
        ),
        "shortage": ("units_lost",),
    }
    layout: ClassVar = {
        "open": {"place": str},
        "machines": {"place": str, "item": str, "level": str},
        "vehicles": {"vehicle": str, "place": str},
        "orders": {"place": str, "item": str, "period": int},
        "stops": {"period": int, "vehicle": str, "order": int, "place": str, "time": float},
        "deliveries": {
            "period": int,
            "vehicle": str,
            "place": str,
            "item": str,
            "amount": float,
            "returned": float,
        },
        "flows": {"from": str, "to": str, "item": str, "period": int, "amount": float},
        "stock": _AMOUNTS,
        "lost_sales": _AMOUNTS,
    }

    #: The values of each key of the tables, such as ``plant`` or ``vehicle``.
    ids: Mapping[str, tuple[str, ...]]
    retailers: Retailers
    fleet: Fleet
    supply: Supply
    machines: Machines
    #: By the kind of centre.
    centres: Mapping[str, Centres]
    markets: Markets
    #: By the leg.
    lanes: Mapping[str, Lanes]
    #: By product.
    volume: Floats
    feed_weight: Floats
    shelf_life: Floats
    #: Over [material, product].
    recipe: Floats
    #: Over [plant, product, period].
    production_cost: Floats
    drying_share: Floats

    def sizes(self) -> dict[str, int]:
        keys = (*KINDS, "vehicle", "product", "material", "period")
        nouns = {key: noun(key) for key in keys} | {"drying": "drying centre"}
        return {nouns[key]: len(self.ids[key]) for key in keys}

    def reason(self) -> str | None:
        """Demand that may not be lost, and that the machines or the vehicles cannot meet."""
        retailers = self.retailers
        firm = np.where(np.isinf(retailers.lost_sale_cost), retailers.demand, 0.0).sum(axis=0)
        made = np.where(self.machines.offered, self.machines.capacity, 0.0).max(axis=2).sum(axis=0)
        for t, due in enumerate(firm.cumsum(axis=1).T, start=1):
            what = f"up to period {t}, the demand that may not be lost"
            for name, amount, most in zip(self.ids["product"], due, t * made, strict=True):
                if exceeds(amount, most):
                    return f"{what} is {amount:.10g} of {name}, but the plants make {most:.10g}"
            volume, room = due @ self.volume, t * self.fleet.capacity.sum()
            if exceeds(volume, room):
                return f"{what} has the volume {volume:.10g}, but the vehicles carry {room:.10g}"
        return None
