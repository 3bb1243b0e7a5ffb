"""The model ``green-closed-loop``: its tables, its arrays, its checker and its reader."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats
from instances.core.findings import Tables, exceeds
from instances.core.schema import CRISP, SHARE, UNLIMITED, Number, Table
from instances.io.document import Document, Schema
from instances.models.common.flows import (
    LISTED,
    Audit,
    FlowNetwork,
    Leg,
    Reader,
    described,
    noun,
    place_table,
    transport_tables,
)

MODEL = "green-closed-loop"
KINDS = ("supplier", "plant", "distribution", "customer", "collection", "disposal", "recovery")
#: The centres that have no choice of technology.
CENTRES = ("distribution", "collection", "disposal", "recovery")
LEGS = {
    "supply": Leg("supplier", "plant", "material"),
    "shipping": Leg("plant", "distribution", "product"),
    "delivery": Leg("distribution", "customer", "product"),
    "collection": Leg("customer", "collection", "product"),
    "disposal": Leg("collection", "disposal", "product"),
    "recovery": Leg("collection", "recovery", "product"),
    "reuse": Leg("recovery", "plant", "material"),
}
TIMED = ("supply", "delivery")

_WORK = {"capacity": UNLIMITED, "cost": CRISP}
_WINDOW = {"earliest": CRISP, "latest": UNLIMITED}
TABLES = {
    "places": place_table(KINDS),
    "products": Table(
        ("id",),
        {"disposal_share": SHARE, "shelf_life": Number(math.inf, most=math.inf, integer=True)},
        required=True,
    ),
    "materials": LISTED,
    "technologies": LISTED,
    "demand": Table(
        ("customer", "product", "period"),
        {"amount": CRISP, "shortage_cost": UNLIMITED},
        required=True,
    ),
    "returns": Table(("customer", "product"), {"rate": SHARE}),
    "recipes": Table(("material", "product"), {"amount": CRISP}),
    "yields": Table(("recovery", "material", "product"), {"amount": CRISP}),
    "supply": Table(("supplier", "material", "period"), {"capacity": UNLIMITED}, required=True),
    "intake": Table(("material", "period"), {"least": CRISP}),
    "plant_openings": Table(
        ("plant", "period", "technology"), {"fixed_cost": CRISP}, required=True
    ),
    "production": Table(("plant", "product", "period", "technology"), _WORK, required=True),
    "openings": Table(("centre", "period"), {"fixed_cost": CRISP}, required=True),
    "handling": Table(("centre", "product", "period"), _WORK),
    "holding": Table(("distribution", "product", "period"), {"cost": CRISP}, unlisted_free=True),
    "supply_windows": Table(("plant", "material", "period"), _WINDOW),
    "delivery_windows": Table(("customer", "product", "period"), _WINDOW),
    **transport_tables(LEGS, TIMED, periodic=True),
}
SETTINGS = {"periods": Number(positive=True, most=3_000, integer=True)}
_AMOUNTS = {"place": str, "item": str, "period": int, "amount": float}
#: The option of each open centre, by its kind, position and period.
Opened = dict[tuple[str, int, int], int]


class Centres(NamedTuple):
    """The centres of one kind. An option is a technology; only plants have more than one."""

    #: Over [centre, period, option].
    offered: Flags
    fixed_cost: Floats
    #: Over [centre, product, period, option]. The cost is for a unit made or received.
    capacity: Floats
    unit_cost: Floats


class Window(NamedTuple):
    """The times that a leg's lanes may take, over [destination, item, period]."""

    earliest: Floats
    latest: Floats


@dataclass(frozen=True, eq=False, repr=False)
class GreenClosedLoop(FlowNetwork):
    """Capacities, shelf lives, latest times and shortage costs may be infinite."""

    model: ClassVar = MODEL
    terms: ClassVar = {
        "cost": ("fixed", "transport", "production", "handling", "holding", "shortage"),
        "co2": ("transport_co2",),
    }
    layout: ClassVar = {
        "open": {"place": str, "period": int},
        "technologies": {"place": str, "period": int, "technology": str},
        "production": _AMOUNTS,
        "flows": {"from": str, "to": str, "item": str, "period": int, "mode": str, "amount": float},
        "stock": _AMOUNTS,
        "shortages": _AMOUNTS,
    }

    #: By the kind of centre.
    centres: Mapping[str, Centres]
    #: By the leg.
    windows: Mapping[str, Window]
    #: Over [customer, product, period]. The cost is for a unit still owed at the period's end.
    demand: Floats
    shortage_cost: Floats
    #: Over [customer, product].
    return_rate: Floats
    #: By product.
    disposal_share: Floats
    shelf_life: Floats
    #: Over [material, product].
    recipe: Floats
    #: Over [recovery centre, material, product].
    recovery_yield: Floats
    #: Over [supplier, material, period].
    supply: Floats
    #: Over [material, period].
    least_intake: Floats
    #: Over [distribution centre, product, period].
    holding_cost: Floats

    def sizes(self) -> dict[str, int]:
        keys = (*KINDS, "product", "material", "period", "mode")
        return {noun(key): len(self.ids[key]) for key in keys}

    def reason(self) -> str | None:
        """A customer without a lane, or a product that the plants cannot make enough of."""
        wanted, products = self.demand.sum(axis=2), self.ids["product"]
        served = self.lanes["delivery"].exists.any(axis=(0, 3, 4))
        for c, r in np.argwhere(~served):
            if exceeds(wanted[c, r], 0.0):
                return f"customer {self.ids['customer'][c]} wants {products[r]}, but has no lane"
        plants = self.centres["plant"]
        room = np.where(plants.offered[:, None], plants.capacity, 0.0).max(axis=3).sum(axis=(0, 2))
        for name, total, most in zip(products, wanted.sum(axis=0), room, strict=True):
            if exceeds(total, most):
                return f"the demand for {name} is {total:.10g}, but the plants make {most:.10g}"
        return None

    def audit(self, plan: Tables) -> "GreenAudit":
        return GreenAudit(self, plan)


class GreenAudit(Audit):
    def __init__(self, network: GreenClosedLoop, plan: Tables) -> None:
        super().__init__(network, plan)
        self.network = network
        self.opened = self._open_centres()
        self.made = self._amounts("production", "plant")
        self.stock = self._amounts("stock", "distribution")
        self.owed = self._amounts("shortages", "customer")
        self._check_materials()
        self._check_plants()
        self._check_distribution()
        self._check_customers()
        self._check_collection()
        self._check_disposal_and_recovery()
        self._check_windows()

    def _check_materials(self) -> None:
        network = self.network
        for label, s, a, t in self._cells("supplier", "material"):
            sent, capacity = self.sent["supply"][s, a, t], network.supply[s, a, t]
            self.require_within(f"{label}: sends", sent, "its capacity is", capacity)
        intake = self.received["supply"] + self.received["reuse"]
        for label, p, a, t in self._cells("plant", "material"):
            needed = sum(network.recipe[a] * self.made[p, :, t])
            self.require_within(f"{label}: needs", needed, "it receives", intake[p, a, t])
            if ("plant", p, t) not in self.opened:
                self.require_room(label, intake[p, a, t], None)
        for (a, t), least in np.ndenumerate(network.least_intake):
            what = f"{network.ids['material'][a]}, period {t + 1}: the least intake is"
            self.require_within(what, least, "the plants receive", sum(intake[:, a, t]))

    def _check_plants(self) -> None:
        for label, p, r, t in self._cells("plant", "product"):
            made, sent = self.made[p, r, t], self.sent["shipping"][p, r, t]
            self.require_within(f"{label}: sends", sent, "it makes", made)
            self.breakdown["production"] += made * self._handle(label, ("plant", p, t), r, made)

    def _check_distribution(self) -> None:
        network, received = self.network, self.received["shipping"]
        for label, d, r, t in self._cells("distribution", "product"):
            held = received[d, r, t] + (self.stock[d, r, t - 1] if t else 0.0)
            kept, sent = self.stock[d, r, t], self.sent["delivery"][d, r, t]
            self.require_equal(f"{label}: sends and keeps", sent + kept, "it has", held)
            unit_cost = self._handle(label, ("distribution", d, t), r, held)
            self.breakdown["handling"] += received[d, r, t] * unit_cost
            self.breakdown["holding"] += kept * network.holding_cost[d, r, t]
            fresh = sum(received[d, r, u] for u in range(t + 1) if t - u < network.shelf_life[r])
            self.require_within(f"{label}: keeps", kept, "its shelf life allows", fresh)

    def _check_customers(self) -> None:
        network, last = self.network, len(self.network.ids["period"]) - 1
        for label, c, r, t in self._cells("customer", "product"):
            due = network.demand[c, r, t] + (self.owed[c, r, t - 1] if t else 0.0)
            got, owed = self.received["delivery"][c, r, t], self.owed[c, r, t]
            self.require_equal(f"{label}: deliveries and shortage are", got + owed, "it needs", due)
            if t < last and math.isfinite(network.shortage_cost[c, r, t]):
                self.breakdown["shortage"] += owed * network.shortage_cost[c, r, t]
            elif exceeds(owed, 0.0):
                self.violations.append(f"{label}: is short of {owed:.10g}, which cannot wait")
            gave, returns = self.sent["collection"][c, r, t], network.return_rate[c, r] * got
            self.require_equal(f"{label}: sends back", gave, "its returns are", returns)

    def _check_collection(self) -> None:
        for label, m, r, t in self._cells("collection", "product"):
            got, share = self.received["collection"][m, r, t], self.network.disposal_share[r]
            self.breakdown["handling"] += got * self._handle(label, ("collection", m, t), r, got)
            for leg, part in (("disposal", share), ("recovery", 1 - share)):
                sent = self.sent[leg][m, r, t]
                self.require_equal(f"{label}: sends for {leg}", sent, "it should send", part * got)

    def _check_disposal_and_recovery(self) -> None:
        for kind in ("disposal", "recovery"):
            for label, j, r, t in self._cells(kind, "product"):
                got = self.received[kind][j, r, t]
                self.breakdown["handling"] += got * self._handle(label, (kind, j, t), r, got)
        for label, o, a, t in self._cells("recovery", "material"):
            won = sum(self.network.recovery_yield[o, a] * self.received["recovery"][o, :, t])
            self.require_equal(f"{label}: sends", self.sent["reuse"][o, a, t], "it recovers", won)

    def _check_windows(self) -> None:
        for leg, window in self.network.windows.items():
            for row, lane, amount in self.shipments[leg]:
                time = self.network.lanes[leg].time[lane]
                earliest, latest = window.earliest[lane[1:4]], window.latest[lane[1:4]]
                if exceeds(amount, 0.0) and (exceeds(earliest, time) or exceeds(time, latest)):
                    self.violations.append(
                        f"{described(row)}: takes {time:.10g}, outside the window from "
                        f"{earliest:.10g} to {latest:.10g}"
                    )

    def _cells(self, kind: str, item: str) -> Iterator[tuple[str, int, int, int]]:
        """Each place of a kind, item and period: a label, and the three positions."""
        ids = self.network.ids
        for j, place in enumerate(ids[kind]):
            for i, name in enumerate(ids[item]):
                for t, period in enumerate(ids["period"]):
                    yield f"{noun(kind)} {place}, {name}, period {period}", j, i, t

    def _handle(self, label: str, centre: tuple[str, int, int], product: int, load: float) -> float:
        """Check a centre's load of a product, and give its cost for a unit."""
        kind, j, t = centre
        centres, option = self.network.centres[kind], self.opened.get(centre)
        if option is None:
            self.require_room(label, load, None)
            return 0.0
        self.require_room(label, load, centres.capacity[j, product, t, option])
        return float(centres.unit_cost[j, product, t, option])

    def _amounts(self, table: str, kind: str) -> Floats:
        amounts = np.zeros([len(self.network.ids[key]) for key in (kind, "product", "period")])
        for row, cell in self.rows(table, place=kind, item="product", period="period"):
            amounts[cell] += row["amount"]
        return amounts

    def _open_centres(self) -> Opened:
        chosen: dict[tuple[int, int], list[int]] = {}
        keys = {"place": "plant", "period": "period", "technology": "technology"}
        for _, (p, t, technology) in self.rows("technologies", **keys):
            chosen.setdefault((p, t), []).append(technology)
        opened: Opened = {}
        for row, (_, t) in self.rows("open", place="place", period="period"):
            kind = self.network.place_of[row["place"]].kind
            j, centres = self.position[kind][row["place"]], self.network.centres.get(kind)
            label = f"{noun(kind)} {row['place']}, period {t + 1}"
            options = chosen.pop((j, t), []) if kind == "plant" else [0]
            if (kind, j, t) in opened:
                self.violations.append(f"{label}: is opened twice")
            elif len(options) != 1:
                self.violations.append(f"{label}: needs one technology, but has {len(options)}")
            elif centres is None or not centres.offered[j, t, options[0]]:
                how = " with that technology" if kind == "plant" else ""
                self.violations.append(f"{label}: cannot open{how}")
            else:
                opened[kind, j, t] = options[0]
                self.breakdown["fixed"] += centres.fixed_cost[j, t, options[0]]
        for p, t in chosen:
            label = f"plant {self.network.ids['plant'][p]}, period {t + 1}"
            self.violations.append(f"{label}: has a technology, but is not open")
        return opened


_LISTED = {
    "product": "products",
    "material": "materials",
    "technology": "technologies",
    "mode": "modes",
}


def _build(document: Document) -> GreenClosedLoop:
    reader, products = Reader(document, LEGS, CENTRES, _LISTED), document.rows["products"]
    _, demand = reader.table("demand")
    supplies, supply = reader.table("supply")
    return GreenClosedLoop(
        **reader.shared(),
        centres=_centres(reader),
        windows={leg: _window(reader, f"{leg}_windows") for leg in TIMED},
        demand=demand["amount"],
        shortage_cost=demand["shortage_cost"],
        return_rate=reader.column("returns", "rate"),
        disposal_share=products.numbers("disposal_share"),
        shelf_life=products.numbers("shelf_life"),
        recipe=reader.column("recipes", "amount"),
        recovery_yield=reader.column("yields", "amount"),
        supply=np.where(supplies, supply["capacity"], 0.0),
        least_intake=reader.column("intake", "least"),
        holding_cost=reader.column("holding", "cost"),
    )


def _centres(reader: Reader) -> dict[str, Centres]:
    offered, openings = reader.table("plant_openings")
    makes, work = reader.table("production")
    capacity = np.where(makes, work["capacity"], 0.0)
    plants = {"plant": Centres(offered, openings["fixed_cost"], capacity, work["cost"])}
    offered, openings = reader.table("openings")
    _, work = reader.table("handling")
    figures = offered, openings["fixed_cost"], work["capacity"], work["cost"]
    parts = [reader.by_kind(figure[..., None]) for figure in figures]
    return plants | {kind: Centres(*(part[kind] for part in parts)) for kind in CENTRES}


def _window(reader: Reader, table: str) -> Window:
    reader.document.rows[table].require_order("earliest", "latest", "before")
    return Window(**reader.table(table)[1])


SCHEMA = Schema(MODEL, TABLES, SETTINGS, _build)
build = SCHEMA.read
