"""What every companion model's instance offers, and the places and plans of such models."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import located
from instances.core.findings import Findings, Tables, Use, Verdict
from instances.core.schema import LARGEST, Number
from instances.io import cells
from instances.io.document import Document
from instances.io.matrices import distances_between
from instances.io.rows import Rows
from instances.models.network.plan import plan_parts, plan_rows

_NUMBERS = {
    float: Number(least=-math.inf, most=math.inf),
    int: Number(default=1, least=-LARGEST, integer=True),
}


class Place(NamedTuple):
    """A place's kind, and its coordinates if they are given."""

    kind: str
    x: float | None
    y: float | None


class Companion(ABC):
    """One instance of a companion model."""

    #: The ``model`` of its files and results.
    model: ClassVar[str]
    #: For each table of a plan, its columns: ``str`` for an id, ``int`` or ``float``.
    layout: ClassVar[Mapping[str, Mapping[str, type]]]
    #: Each objective, the default first, with the keys of ``breakdown`` that add up to it.
    terms: ClassVar[Mapping[str, tuple[str, ...]]]

    name: str
    #: The settings and tables as given, in the JSON layout; writing them loses nothing.
    tables: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    #: The units that headings state, as text, under keys such as ``demand.amount``.
    units: Mapping[str, str] = MappingProxyType({})

    @abstractmethod
    def sizes(self) -> Mapping[str, int]:
        """How many it has of each thing, by the singular noun."""

    @abstractmethod
    def check(self, plan: Tables) -> Verdict:
        """List every rule that a plan in the right layout breaks, and work out its objectives."""

    def reason(self) -> str | None:
        """Why there can be no plan, if that is plain without a search."""
        return None

    def uses(self, plan: Tables) -> "list[Use]":
        """The limited capacities that a feasible plan draws on."""
        return []

    def read_plan(self, document: Any, source: str = "plan") -> Tables:
        """The plan in a result document, or in a bare one. Only its form is checked here."""
        with located(source):
            parts = plan_parts(document, self.layout, marks=self.layout)
            return {
                name: [_row(row, columns, place) for row, place in plan_rows(parts, name, columns)]
                for name, columns in self.layout.items()
            }


@dataclass(frozen=True, eq=False, repr=False)
class SupplyChain(Companion):
    """A companion with places of several kinds, whose checker fills in ``Findings``."""

    name: str
    tables: Mapping[str, Any]
    place_of: Mapping[str, Place]

    @abstractmethod
    def audit(self, plan: Tables) -> Findings:
        """Apply every rule to a plan."""

    def check(self, plan: Tables) -> Verdict:
        return self.audit(plan).verdict()

    def uses(self, plan: Tables) -> list[Use]:
        return self.audit(plan).uses

    def places(self) -> dict[str, Place]:
        """Every place by its id."""
        return dict(self.place_of)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}: {len(self.place_of)} places)"


class Spell(NamedTuple):
    """What a vehicle does for a while: ``drive to``, ``wait at``, ``unload at`` or ``serve`` X."""

    period: int
    vehicle: str
    start: float
    end: float
    label: str


class Batch(NamedTuple):
    """Stock at the end of a period. What is new in that period has the age 0."""

    period: int
    place: str
    product: str
    #: None where goods do not age.
    age: int | None
    amount: float


@runtime_checkable
class Located(Protocol):
    """A companion with places, between which its plans may have ``flows``."""

    def places(self) -> Mapping[str, Place]:
        """By id, each place's kind and coordinates."""


@runtime_checkable
class Routed(Located, Protocol):
    """A companion whose plans have the table ``stops``: by period and vehicle, places in order."""

    def timetable(self, plan: Tables) -> list[Spell]:
        """Each drive, wait and service."""

    def stock(self, plan: Tables) -> list[Batch]:
        """What is left at the end of each period, by place, product and age."""


def _row(row: Mapping[str, Any], columns: Mapping[str, type], place: str) -> dict[str, Any]:
    return {
        name: cells.read_id(row.get(name), f"{place}, column {name!r}")
        if kind is str
        else kind(cells.read_number(row.get(name), _NUMBERS[kind], f"{place}, column {name!r}"))
        for name, kind in columns.items()
    }


def place_at(kind: str, x: float, y: float) -> Place:
    """A place, which has no coordinates if either is NaN."""
    return Place(kind, None, None) if math.isnan(x + y) else Place(kind, x, y)


def read_places(rows: Rows) -> dict[str, Place]:
    """The places in a table with the columns ``kind``, ``x`` and ``y``, by id."""
    kinds, (x, y) = rows.choices("kind"), (rows.numbers(name).tolist() for name in "xy")
    return {name: place_at(kinds[i], x[i], y[i]) for name, i in rows.ids().items()}


def read_distances(
    document: Document, tables: Iterable[Rows], ids: Sequence[str], points: Floats
) -> Floats:
    """The square table ``distances``, or else those between ``points``, which ``tables`` gave."""
    if document.entries.get("distances") is not None:
        given = document.matrix("distances", ids)
        return np.zeros((len(ids),) * 2) if given is None else given
    cause = "the coordinate is missing; give every place x and y, or give the table 'distances'"
    for rows in tables:
        for name in "xy":
            rows.refuse(rows.lacking(name), name, lambda _: cause)
    metric = document.settings.get("distance", "euclidean")
    return distances_between(points[:, 0], points[:, 1], metric)
