"""One table's rows, checked against the schema and turned into columns or dense arrays.

A bad cell is noted in ``faults`` and read as a stand-in, so that one pass finds every error.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Flags, Floats, Ints
from instances.core.errors import MOST_CELLS, Faults, InputError, Origin, shown, suggestion
from instances.core.schema import HIGH, LOW, Choice, Flag, Label, Number, Table
from instances.io import cells
from instances.uncertainty.triangle import Triangle

#: For each key, such as ``site``, the position of each of its values.
Axes = Mapping[str, Mapping[str, int]]
Cell = TypeVar("Cell", np.float64, np.bool_)

#: Begins the stand-in for an id that could not be read. No real id holds it.
UNREAD = "\0"
#: The positions of a key that is left out, and of one that is not on its axis.
ANY, UNKNOWN = -1, -2


@dataclass(frozen=True)
class Cover:
    """``position`` is [row, key]: a place on the key's axis, or ``ANY``."""

    shape: tuple[int, ...]
    position: Ints

    def dense(self, column: NDArray[Cell]) -> NDArray[Cell]:
        """A column as an array over the keys, with 0 where no row covers a cell."""
        cells = np.zeros(self.shape, column.dtype)
        for rows, named in self._groups():
            view = np.moveaxis(cells, named, range(len(named)))
            values = column[rows].reshape(-1, *(1 for _ in self.shape[len(named) :]))
            view[tuple(self.position[rows][:, named].T)] = values if named else values[0]
        return cells

    @property
    def is_full(self) -> bool:
        """Whether every cell has a row, given that none overlap."""
        spans = np.where(self.position == ANY, self.shape, 1).prod(axis=1)
        return int(spans.sum()) == math.prod(self.shape)

    @property
    def named_keys(self) -> list[int]:
        """The keys that some row names."""
        return np.flatnonzero((self.position != ANY).any(axis=0)).tolist()

    def gaps(self) -> Flags:
        """The cells that no row covers."""
        return ~self.dense(np.ones(len(self.position), dtype=bool))

    def overlaps(self) -> list[tuple[int, int]]:
        """Pairs of rows that share a cell. They agree on every key that both name."""
        pairs: set[tuple[int, int]] = set()
        for (rows, named), (others, also) in product(self._groups(), repeat=2):
            strides = np.cumprod([1, *self.shape[:-1]])
            strides[[key not in named or key not in also for key in range(len(strides))]] = 0
            codes, first = np.unique(self.position[rows] @ strides, return_index=True)
            wanted = self.position[others] @ strides
            at = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
            partners = rows[first[at]]
            clash = (codes[at] == wanted) & (partners != others)
            found = np.sort([partners[clash], others[clash]], axis=0)
            pairs.update(zip(found[0].tolist(), found[1].tolist(), strict=True))
        return sorted(pairs)

    def _groups(self) -> list[tuple[Ints, list[int]]]:
        """The rows that name the same keys, with those keys."""
        named = self.position != ANY
        pattern = named @ (1 << np.arange(len(self.shape)))
        groups = [np.flatnonzero(pattern == code) for code in np.unique(pattern)]
        return [(rows, np.flatnonzero(named[rows[0]]).tolist()) for rows in groups]


class Rows:
    """The rows of one table, whose columns have the schema's names.

    The defaults suit the tables that a built network holds, which have no errors.
    """

    def __init__(
        self,
        tables: Mapping[str, Any],
        name: str,
        table: Table,
        origin: Origin | None = None,
        faults: Faults | None = None,
    ) -> None:
        self.table, self.origin = table, origin or Origin(name)
        self.faults = Faults() if faults is None else faults
        self.rows: Sequence[Mapping[str, Any]] = tables.get(name) or ()
        self._given: set[str] = set().union(*self.rows)
        self._triangles: dict[str, Triangle] = {}
        #: All values of the keys, once the rows have been spread over them.
        self.axes: Axes = {}
        self.cover: Cover | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, i: int, column: str | None = None) -> str:
        """Where a row or a cell is, for a message."""
        row = self.rows[i]
        keys = [(key, cells.as_id(row.get(key))) for key in self.table.keys if key != column]
        label = ", ".join(f"{key} {v}" for key, v in keys if v is not None and v.isprintable())
        where = f"{self.origin.label}, row {self.origin.line(i)}" + (f" ({label})" if label else "")
        return f"{where}, {self.origin.column(column, i)}" if column else where

    def both(self, first: int, second: int) -> str:
        """Where two rows are, for a message."""
        origin = self.origin
        return f"{origin.label}, row {origin.line(first)} and row {origin.line(second)}"

    def refuse(self, bad: Sequence[int], column: str, cause: Callable[[int], str]) -> None:
        """Note an error in a column of some rows."""
        where = f"{self.origin.label}, {self.origin.column(column)}"
        self.faults.add_each(bad, lambda i: f"{self.place(i, column)}: {cause(i)}", where)

    def warn(self, suspect: Flags, cause: str, column: str | None = None) -> None:
        """Warn of some rows, or of their cells in a column."""
        cases = np.flatnonzero(suspect).tolist()
        self.faults.warn_each(cases, lambda i: f"{self.place(i, column)}: {cause}")

    def require_order(self, first: str, second: str, word: str = "below", cure: str = "") -> None:
        """Note the rows in which the column ``second`` is less than the column ``first``."""
        low, high = self.numbers(first), self.numbers(second)
        bad = np.flatnonzero(low > high).tolist()
        self.refuse(bad, second, lambda i: f"{high[i]:g} is {word} the {first}, {low[i]:g}{cure}")

    def check(self) -> None:
        """Read every column that needs no other table, to note its errors."""
        readers: dict[type, Callable[[str], object]]
        readers = {Number: self.triangles, Choice: self.choices, Flag: self.flags}
        for name, column in self.table.columns.items():
            readers.get(type(column), self.labels)(name)

    def lacking(self, name: str) -> list[int]:
        """The rows that leave a column out."""
        return [i for i, row in enumerate(self.rows) if row.get(name) is None]

    def numbers(self, name: str) -> Floats:
        """A numeric column's expected values, with its default where a row leaves it out."""
        return np.asarray(self.triangles(name).expected)

    def triangles(self, name: str) -> Triangle:
        """A numeric column with the spread of its figures, in whichever form that is given."""
        column = self.table.columns[name]
        assert isinstance(column, Number)
        if name not in self._triangles:
            values = [row.get(name) for row in self.rows]
            if name + LOW in self._given or name + HIGH in self._given:
                values = [cells.joined_corners(row, name) for row in self.rows]
            place = partial(self.place, column=name)
            where = f"{self.origin.label}, {self.origin.column(name)}"
            self._triangles[name] = cells.read_figures(values, column, place, self.faults, where)
        return self._triangles[name]

    def choices(self, name: str) -> list[str]:
        """A column of fixed words."""
        column = self.table.columns[name]
        assert isinstance(column, Choice)
        words = self._read(name, lambda value, place: cells.read_choice(value, column, place))
        return [word or column.words[0] for word in words]

    def flags(self, name: str) -> Flags:
        """A column of truth values."""
        return np.array([bool(flag) for flag in self._read(name, cells.read_flag)], dtype=bool)

    def labels(self, name: str) -> list[str]:
        """A column of ids. Every row must have one, unless it is an optional ``Label``: then ""."""
        column = self.table.columns.get(name)
        optional = isinstance(column, Label) and column.optional

        def read(value: Any, place: str) -> str:
            return "" if optional and value is None else cells.read_id(value, place)

        labels = self._read(name, read)
        return [f"{UNREAD}{i}" if label is None else label for i, label in enumerate(labels)]

    def ids(self) -> dict[str, int]:
        """The position of each row by its id, which must be unique."""
        position: dict[str, int] = {}
        twice, label = [], self.origin.label
        for i, name in enumerate(self.labels("id")):
            if position.setdefault(name, i) != i:
                rows = f"rows {self.origin.line(position[name])} and {self.origin.line(i)}"
                twice.append(f"{label}, {rows}: both have the id {name!r}; rename or drop one")
                position[f"{UNREAD}{i}"] = i
        self.faults.add_each(twice, str, f"{label}, ids given twice")
        return position

    def positions(self, key: str, axis: Mapping[str, int]) -> Ints:
        """Where on its axis each row's key lies: ``ANY`` if left out, ``UNKNOWN`` if in error."""
        values = [row.get(key) for row in self.rows]
        found = [ANY if v is None else axis.get(cells.as_id(v) or "", UNKNOWN) for v in values]
        known = [name for name in axis if not name.startswith(UNREAD)]
        if known or not axis:  # An axis with no readable id has had its own error.
            bad = [i for i, at in enumerate(found) if at == UNKNOWN]
            if isinstance(self.table.columns.get(key), Label):
                bad = [i for i in bad if cells.as_id(values[i])]
            self.refuse(bad, key, lambda i: _unknown(key, values[i], known))
        return np.array(found, dtype=np.int64)

    def spread(self, axes: Axes) -> tuple[Flags, dict[str, Triangle]]:
        """Which cells the rows cover, and each numeric column as dense arrays over the keys."""
        cover, good = self._cover(axes)
        names = [name for name, column in self.table.columns.items() if isinstance(column, Number)]
        return cover.dense(np.ones(len(good))) > 0, {
            name: self.triangles(name).each(lambda column: cover.dense(column[good]))
            for name in names
        }

    def deferred(self, name: str, axes: Axes) -> Callable[[], Floats]:
        """Check the table now, and spread a column's expected values when they are asked for."""
        cover, good = self._cover(axes)
        return partial(cover.dense, self.numbers(name)[good])

    def _cover(self, axes: Axes) -> tuple[Cover, Ints]:
        keys, self.axes = self.table.keys, axes
        shape = tuple(max(1, len(axes[key])) for key in keys)
        if math.prod(shape) > MOST_CELLS:
            size = " x ".join(f"{n:,} {key}s" for n, key in zip(shape, keys, strict=True))
            raise InputError(
                f"{self.origin.label}: {size} are too many cells; the most is {MOST_CELLS:,}"
            )
        position = np.stack([self.positions(key, axes[key]) for key in keys], axis=1)
        good = np.flatnonzero((position != UNKNOWN).all(axis=1))
        cover = self.cover = Cover(shape, position[good])

        def message(pair: tuple[int, int]) -> str:
            cell = np.maximum(cover.position[list(pair)].max(axis=0), 0)
            names = [
                f"{key} {name}"
                for key, at in zip(keys, cell, strict=True)
                if axes[key] and not (name := list(axes[key])[at]).startswith(UNREAD)
            ]
            blank = (cover.position[pair[0]] != cover.position[pair[1]]).any()
            hint = "a key that is left out means all of its values" if blank else "keep one"
            return f"{self.both(*good[list(pair)].tolist())}: both cover {', '.join(names)}; {hint}"

        self.faults.add_each(cover.overlaps(), message, f"{self.origin.label}, rows that overlap")
        return cover, good

    def _read(self, name: str, read: Callable[[Any, str], Any]) -> list[Any]:
        """A column cell by cell, with None for a bad one."""
        values: list[Any] = []
        causes = {}
        for i, row in enumerate(self.rows):
            try:
                values.append(read(row.get(name), ""))
            except InputError as error:
                values.append(None)
                causes[i] = str(error).removeprefix(": ")
        self.refuse(list(causes), name, causes.__getitem__)
        return values


def _unknown(key: str, value: Any, known: Sequence[str]) -> str:
    if isinstance(value, cells.Unreadable):
        return value.cause
    if key == "period":
        periods = f"from 1 to {len(known)} (the setting 'periods')"
        return f"expected a period {periods}, found {shown(value)}"
    key = key.removeprefix("current_")
    if not known:
        return f"unknown {key} {shown(value)}; the network has no table '{key}s'"
    for name in known:
        if name.lstrip("0") == str(value).lstrip("0"):
            return (
                f"unknown {key} {shown(value)}; did you mean {name!r}? A spreadsheet drops "
                "leading zeros unless the column is formatted as text"
            )
    return f"unknown {key} {shown(value)}; {suggestion(value, known)}"
