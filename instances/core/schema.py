"""A model's tables and columns, as data that every file format shares, and the words for them."""

import math
from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, TypeVar

from instances.core.errors import listing
from instances.core.spelling import LONGEST, intended, parts_of, split_unit
from instances.core.spelling import folded as folded
from instances.core.units import read_unit, span_of

FORMAT = 1
#: Figures are multiplied several at a time, and beyond this their products could overflow.
LARGEST = 1e20
#: Columns that every table may have. They are kept, and mean nothing to the model.
REMARKS = ("name", "note")
#: Beside ``mean``, the columns ``mean_low`` and ``mean_high`` make it the mode of a triangle.
LOW, HIGH = "_low", "_high"

_REMARK_WORDS = {"note": ("notes", "comment", "comments", "remark", "remarks", "description")}
#: Columns that a table of places may have. They become part of the note.
ADDRESS = (
    *("address", "address_1", "address_2", "address_line_1", "address_line_2", "street"),
    *("street_address", "house_number", "city", "town", "district", "county", "state", "province"),
    *("state_province", "state_code", "region", "country", "country_code", "zip", "zip_code"),
    *("postcode", "postal_code", "contact", "phone", "email"),
)
#: Words that usually mean a name, but not so surely that they are read as it.
_NEAR_WORDS = {
    "fixed_cost": "rent annual_rent lease lease_cost annual_cost annual_fixed_cost overhead "
    "operating_cost facility_cost site_cost trip_cost dispatch_cost",
    "capacity": "cap max_capacity maximum_capacity max_load max_throughput throughput max_payload",
    "count": "number num number_of_vehicles number_of_trucks num_vehicles num_trucks fleet_size",
    "demand": "orders order_quantity order_size forecast annual_demand weekly_demand daily_demand",
    "amount": "demand quantity qty",
    "lead_time": "lead_days",
    "transport_weight": "cost_per_km cost_per_mile cost_per_distance rate_per_km rate_per_mile "
    "distance_cost km_cost",
    "route_repeats": "working_days days_per_year weeks_per_year deliveries_per_year",
    "periods": "horizon number_of_periods num_periods",
    "service_factor": "safety_factor z z_score",
    "speed": "average_speed avg_speed",
    "distances": "od_matrix road_distances mileage",
    "settings": "config configuration params assumptions",
}
_OF_TIME = ("time", "duration", "earliest", "latest")


class Vocabulary:
    """Some names, and other words for them."""

    def __init__(self, names: Iterable[str], synonyms: Mapping[str, tuple[str, ...]]) -> None:
        self.names = dict.fromkeys(names)
        self._words = {
            word + corner: name + corner
            for name, words in synonyms.items()
            for corner in ("", LOW, HIGH)
            if name + corner in self.names
            for word in words
        } | {name: name for name in self.names}
        self._meanings = {folded(word): name for word, name in self._words.items()}

    def meaning(self, word: object) -> str | None:
        """The name that a word stands for. A unit in brackets may follow it."""
        if not isinstance(word, str) or len(word) > LONGEST:
            return None
        return self._meanings.get(folded(word)) or self._meanings.get(folded(split_unit(word)[0]))

    def hint(self, word: object) -> str:
        """The end of a message about a word that means nothing."""
        if nearest := self.nearest(word):
            return f"did you mean {nearest!r}?"
        return f"expected one of {listing([name for name in self.names if name not in ADDRESS])}"

    def nearest(self, word: object) -> str | None:
        """What to write for a misspelling, a near synonym or a unit without brackets."""
        text = split_unit(str(word)[:LONGEST])[0]
        for name in self.names:
            if folded(text) in map(folded, _NEAR_WORDS.get(name, "").split()):
                return name
        *start, last = parts_of(text) or [""]
        meant = self.meaning(stem := "_".join(start)) or ""
        timed = meant.endswith(_OF_TIME) and span_of(last)
        if meant and last != "unit" and (timed or read_unit(last).counts):
            return f"{stem} ({last})"
        return intended(text, [known for known in self._words if known not in ADDRESS])


@dataclass(frozen=True)
class Number:
    """A numeric column. ``uncertain`` marks those that may hold a triangle.

    ``positive`` leaves 0 out of its range, and ``below_most`` leaves out ``most``. ``advice``
    ends the message about a number out of range. ``closable`` marks a square table whose legs may
    be closed, and ``clock`` a figure that may be written as 08:30.
    """

    default: float = 0.0
    least: float = 0.0
    most: float = LARGEST
    integer: bool = False
    positive: bool = False
    uncertain: bool = False
    below_most: bool = False
    advice: str = ""
    closable: bool = False
    clock: bool = False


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


def is_money(name: str) -> bool:
    """Whether a column's name is that of a cost or a price."""
    return not {"cost", "price"}.isdisjoint(name.split("_"))


def is_capacity(name: str, column: Column | None) -> bool:
    """Whether a column is a limit on an amount, which is none where it is left out."""
    unlimited = isinstance(column, Number) and column.default == math.inf
    return unlimited and name in ("capacity", "max_stock")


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
    #: Whether its rows are places, though it has no coordinates.
    of_places: bool = False
    #: Whether it is a table of costs in which a case without a row is allowed, and is free.
    unlisted_free: bool = False
    #: Columns that mean nothing to the model, and become part of the note.
    noted: tuple[str, ...] = ()

    @cached_property
    def all_columns(self) -> Mapping[str, Column]:
        """The keys, the columns and the shorthands."""
        keys = {key: Label(key != "id", numbered=key == "period") for key in self.keys}
        return {**keys, **self.columns, **self.shorthands}

    @cached_property
    def words(self) -> Vocabulary:
        """The columns that it may have."""
        names = [*self.all_columns, *REMARKS, *corner_names(self.all_columns)]
        return Vocabulary([*names, *self.notes], {**_REMARK_WORDS, **self.synonyms})

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The columns that become part of the note, those of an address among them."""
        return self.noted + ADDRESS * (self.of_places or "x" in self.columns)

    def id_among(self, given: Collection[str | None]) -> str | None:
        """What stands for the ``id`` among columns without one: the name, or a lone town's."""
        if self.keys != ("id",) or "id" in given:
            return None
        places = [name for name in given if name in ("city", "town", "region")]
        return "name" if "name" in given else places[0] if len(places) == 1 else None

    def kind_of(self, name: str | None) -> Column | None:
        """The column of a name or of a corner's name; None for a remark."""
        return self.all_columns.get(stem_of(name or "", self.all_columns))


class Instance(Protocol):
    """What can be written to a file."""

    @property
    def name(self) -> str: ...

    @property
    def model(self) -> str: ...

    @property
    def tables(self) -> Mapping[str, Any]: ...


_Built = TypeVar("_Built")


def units_of(instance: Instance) -> dict[str, str]:
    """The units that its input stated. An instance that was not read has none."""
    return dict(getattr(instance, "units", {}))


def with_words(rebuilt: _Built, original: Any) -> _Built:
    """An instance that was built from another's tables, now with that one's own nouns."""
    if words := getattr(original, "words", None):
        object.__setattr__(rebuilt, "words", words)
    return rebuilt


CRISP = Number()
FIGURE = Number(uncertain=True)
SIGNED = Number(least=-LARGEST)
UNLIMITED = Number(math.inf, most=math.inf)
SHARE = Number(most=1)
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
