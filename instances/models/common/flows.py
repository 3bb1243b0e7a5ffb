"""What the flow models share: echelons and lanes, their reader, and the check of their flows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats
from instances.core.findings import Findings, Row, Tables, Use, exceeds
from instances.core.schema import COORDINATES, CRISP, UNLIMITED, Choice, Number, Table
from instances.io.document import Document
from instances.io.matrices import LEG_WORDS
from instances.models.common.companion import SupplyChain, read_places

LISTED = Table(("id",), {}, required=True)
#: Each has a column for the lane as a whole, and one for each unit of its distance.
LANE_FIGURES = ("cost", "co2", "time")
PER_DISTANCE = "_per_distance"
#: The key of a table that is about centres of several kinds.
CENTRE = "centre"


class Leg(NamedTuple):
    """Two echelons, and the key of the items that go between them, or the one item's name."""

    origin: str
    destination: str
    item: str


@dataclass(frozen=True, eq=False)
class Lanes:
    """One leg. Figures are for one unit, over [origin, destination, item, period, mode]."""

    origins: tuple[str, ...]
    destinations: tuple[str, ...]
    items: tuple[str, ...]
    exists: Flags
    cost: Floats
    co2: Floats
    time: Floats
    #: The most that each mode carries on the whole leg in a period.
    fleet: Floats


@dataclass(frozen=True, eq=False, repr=False)
class FlowNetwork(SupplyChain):
    """An instance of a flow model."""

    #: The values of each key of the tables, such as ``plant`` or ``mode``.
    ids: Mapping[str, tuple[str, ...]]
    #: By the name of the leg.
    lanes: Mapping[str, Lanes]


def place_table(kinds: tuple[str, ...]) -> Table:
    """Places of all echelons, so that they share one name space."""
    x, y = COORDINATES["x"], COORDINATES["y"]
    return Table(("id",), {"kind": Choice(kinds), "x": x, "y": y}, required=True)


def transport_tables(
    legs: Mapping[str, Leg], timed: tuple[str, ...], *, periodic: bool
) -> dict[str, Table]:
    """Modes, fleets, distances and each leg's lanes. Only the ``timed`` legs have times."""
    tables = {
        "modes": LISTED,
        "fleets": Table(("leg", "mode"), {"capacity": UNLIMITED}),
        "distances": Table(("from", "to"), {"distance": Number(math.nan)}, synonyms=LEG_WORDS),
    }
    for name, leg in legs.items():
        keys = (*leg, "period", "mode") if periodic else (leg.origin, leg.destination, "mode")
        figures = [figure for figure in LANE_FIGURES if figure != "time" or name in timed]
        columns = {figure + end: CRISP for end in ("", PER_DISTANCE) for figure in figures}
        tables[f"{name}_lanes"] = Table(keys, columns, required=True)
    return tables


class Reader:
    """One document, with the values of all its keys."""

    def __init__(
        self,
        document: Document,
        legs: Mapping[str, Leg],
        centres: tuple[str, ...],
        listed: Mapping[str, str],
    ) -> None:
        """``centres`` are the kinds under the key ``centre``; ``listed`` has other keys' tables."""
        self.document, self._legs, self._centres = document, legs, centres
        places, faults = document.rows["places"], document.faults
        faults.settle()
        self.places = read_places(places)
        self.ids = {key: tuple(document.rows[table].ids()) for key, table in listed.items()}
        for key, table in listed.items():
            if not self.ids[key]:
                faults.add(f"the table {table!r} has no rows")
        for kind in dict.fromkeys(kind for leg in legs.values() for kind in leg[:2]):
            self.ids[kind] = tuple(name for name, at in self.places.items() if at.kind == kind)
            if not self.ids[kind]:
                faults.add(f"{places.origin.label}: there is no place of the kind {kind!r}")
        faults.settle()
        self.ids["place"] = tuple(self.places)
        self.ids["period"] = tuple(str(t + 1) for t in range(int(document.number("periods", 1))))
        every = self.ids | dict.fromkeys(("from", "to"), self.ids["place"])
        every |= {"leg": tuple(legs), CENTRE: sum((self.ids[kind] for kind in centres), ())}
        self.axes = {key: {name: i for i, name in enumerate(ids)} for key, ids in every.items()}

    def shared(self) -> dict[str, Any]:
        """The fields of a ``FlowNetwork``."""
        fleets = self.table("fleets")[1]["capacity"]
        legs = zip(self._legs.items(), fleets, strict=True)
        return {
            "name": self.document.name,
            "tables": self.document.tables,
            "ids": self.ids,
            "place_of": self.places,
            "lanes": {name: self._lanes(name, leg, fleet) for (name, leg), fleet in legs},
        }

    def table(self, name: str) -> tuple[Flags, dict[str, Floats]]:
        """Which cells a table covers, and its columns, which have their defaults elsewhere."""
        rows = self.document.rows[name]
        covered, figures = rows.spread(self.axes)
        return covered, {
            key: np.where(covered, figures[key].mode, column.default)
            for key, column in rows.table.columns.items()
            if isinstance(column, Number)
        }

    def column(self, table: str, name: str) -> Floats:
        """A table's only column."""
        return self.table(table)[1][name]

    def by_kind(self, values: Any) -> dict[str, Any]:
        """An array whose first axis is the key ``centre``, split up."""
        ends = np.cumsum([len(self.ids[kind]) for kind in self._centres])
        return dict(zip(self._centres, np.split(values, ends[:-1]), strict=True))

    def _lanes(self, name: str, leg: Leg, fleet: Floats) -> Lanes:
        exists, columns = self.table(table := f"{name}_lanes")
        origins, destinations = self.ids[leg.origin], self.ids[leg.destination]
        items = self.ids.get(leg.item, (leg.item,))
        shape = len(origins), len(destinations), len(items), -1, len(fleet)
        exists = exists.reshape(shape)
        distance = self._distances(leg)[..., None, None, None]
        figures = []
        for figure in LANE_FIGURES:
            flat, rate = (
                columns[key].reshape(shape) if key in columns else np.zeros(exists.shape)
                for key in (figure, figure + PER_DISTANCE)
            )
            for i, j, *_ in np.argwhere(np.isnan(distance) & (rate > 0))[:1]:
                self.document.faults.add(
                    f"{self.document.origin(table).label}: a rate per distance needs the distance "
                    f"from {origins[i]} to {destinations[j]}; give both places x and y, or give "
                    "the table 'distances' a row for them"
                )
            figures.append(flat + rate * np.nan_to_num(distance))
        cost, co2, time = figures
        return Lanes(origins, destinations, items, exists, cost, co2, time, fleet)

    def _distances(self, leg: Leg) -> Floats:
        """As given, else as given the other way round, else in a straight line, else NaN."""
        ends = [self.ids[kind] for kind in leg[:2]]
        a, b = (np.array([self.places[name][1:] for name in ids], dtype=float) for ids in ends)
        distance = np.hypot(*np.moveaxis(a[:, None] - b, -1, 0))
        if self.document.rows["distances"]:
            block = np.ix_(*([self.axes["place"][name] for name in ids] for ids in ends))
            for given in (self._given_distances.T[block], self._given_distances[block]):
                distance = np.where(np.isnan(given), distance, given)
        return np.asarray(distance)

    @cached_property
    def _given_distances(self) -> Floats:
        return self.column("distances", "distance")


class Shipment(NamedTuple):
    """A flow on a lane that exists. ``lane`` is its cell in the leg's arrays."""

    row: Row
    lane: tuple[int, int, int, int, int]
    amount: float


class Audit(Findings):
    """The findings on a plan with flows, which are read and charged at once."""

    def __init__(self, network: FlowNetwork, plan: Tables) -> None:
        super().__init__(network.terms, plan)
        self._network = network
        self.position = {key: {x: i for i, x in enumerate(ids)} for key, ids in network.ids.items()}
        self.shipments: dict[str, list[Shipment]] = {leg: [] for leg in network.lanes}
        #: For each leg, the amounts over [place, item, period] at either of its ends.
        self.sent, self.received = {}, {}
        for leg, lanes in network.lanes.items():
            origins, destinations, items, periods, _ = lanes.exists.shape
            self.sent[leg] = np.zeros((origins, items, periods))
            self.received[leg] = np.zeros((destinations, items, periods))
        self._read_flows()
        self._check_fleets()

    def rows(self, table: str, **keys: str) -> Iterator[tuple[Row, tuple[int, ...]]]:
        """A plan table's sound rows, each with the positions of its values of ``column=key``."""
        for n, row in enumerate(self.plan[table], start=1):
            at = [self.position[key].get(str(row[column]), -1) for column, key in keys.items()]
            amount = row.get("amount", 0.0)
            if -1 in at:
                column, key = list(keys.items())[at.index(-1)]
                self.violations.append(f"{table}, row {n}: there is no {noun(key)} {row[column]}")
            elif not math.isfinite(amount) or exceeds(0.0, amount):
                self.violations.append(f"{table}, row {n}: the amount {amount:.10g} is impossible")
            else:
                yield row, tuple(at)

    def require_room(self, label: str, used: float, capacity: float | None) -> None:
        """A centre's load must fit. One that is not open has the capacity None."""
        if capacity is None:
            self.require_none(f"{label}: handles", used, "is not open")
        elif math.isfinite(capacity):
            self.require_within(f"{label}: handles", used, "its capacity is", capacity)
            self.uses.append(Use(label, float(used), float(capacity)))

    def _read_flows(self) -> None:
        network = self._network
        place_of = network.place_of
        legs = {
            (place_of[lanes.origins[0]].kind, place_of[lanes.destinations[0]].kind): leg
            for leg, lanes in network.lanes.items()
        }
        periodic = {"period": "period"} if "period" in network.layout["flows"] else {}
        keys = {"from": "place", "to": "place", "mode": "mode", **periodic}
        for row, (_, _, mode, *when) in self.rows("flows", **keys):
            origin, destination = place_of[row["from"]].kind, place_of[row["to"]].kind
            leg = legs.get((origin, destination))
            if leg is not None and row["item"] in (lanes := network.lanes[leg]).items:
                i, j = self.position[origin][row["from"]], self.position[destination][row["to"]]
                lane = i, j, lanes.items.index(row["item"]), when[0] if when else 0, mode
                if lanes.exists[lane]:
                    self._ship(leg, Shipment(row, lane, row["amount"]))
                    continue
            self.violations.append(f"{described(row)}: there is no such lane")

    def _ship(self, leg: str, shipment: Shipment) -> None:
        lanes, (_, lane, amount) = self._network.lanes[leg], shipment
        origin, destination, item, period, _ = lane
        self.shipments[leg].append(shipment)
        self.sent[leg][origin, item, period] += amount
        self.received[leg][destination, item, period] += amount
        self.breakdown["transport"] += amount * lanes.cost[lane]
        self.breakdown["transport_co2"] += amount * lanes.co2[lane]

    def _check_fleets(self) -> None:
        for leg, shipments in self.shipments.items():
            carried: dict[tuple[str, int], float] = {}
            for row, lane, amount in shipments:
                key = f"mode {row['mode']} on the {leg} leg{_when(row)}", lane[-1]
                carried[key] = carried.get(key, 0.0) + amount
            for (label, mode), amount in carried.items():
                fleet = self._network.lanes[leg].fleet[mode]
                self.require_within(f"{label}: carries", amount, "its capacity is", fleet)


def noun(key: str) -> str:
    """What a value of a key is called."""
    centres = ("distribution", "collection", "disposal", "recovery")
    return f"{key} centre" if key in centres else key


def described(flow: Row) -> str:
    """A flow, as a message names it."""
    return f"{flow['item']} from {flow['from']} to {flow['to']} by {flow['mode']}{_when(flow)}"


def _when(flow: Row) -> str:
    return f" in period {flow['period']}" if "period" in flow else ""
