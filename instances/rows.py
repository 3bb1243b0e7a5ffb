"""One table's rows, checked against the schema and turned into columns or dense arrays."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from instances import cells
from instances.errors import InputError, shown, suggestion
from instances.network import Flags, Floats, Ints
from instances.schema import HIGH, LOW, REMARKS, TABLES, Choice, Number, corner_names
from instances.triangle import Triangle

#: For each key, such as ``site``, the position of each of its values.
Axes = Mapping[str, Mapping[str, int]]

ANY = -1
#: A table that spreads over more cells than this would not fit in memory.
MOST_CELLS = 200_000_000


class Rows:
    """The rows of one table. Messages count rows from 1."""

    def __init__(self, document: Mapping[str, Any], name: str) -> None:
        self.name, self.table = name, TABLES[name]
        rows = document.get(name)
        if rows is None and self.table.required:
            raise InputError(f"the table {name!r} is missing")
        if not isinstance(rows, list | tuple | None):
            raise InputError(f"{name}: expected a list of rows, found {shown(rows)}")
        self.rows: Sequence[Mapping[str, Any]] = rows or ()
        self._check_columns()
        self._given: set[str] = set().union(*self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, i: int, column: str | None = None) -> str:
        """Where a row or a cell is, for a message."""
        row = self.rows[i]
        keys = [(key, cells.as_id(row.get(key))) for key in self.table.keys if key != column]
        label = ", ".join(f"{key} {value}" for key, value in keys if value is not None)
        where = f"{self.name}, row {i + 1}" + (f" ({label})" if label else "")
        return f"{where}, column {column!r}" if column else where

    def numbers(self, name: str) -> Floats:
        """A numeric column's expected values, with its default where a row leaves it out."""
        return np.asarray(self.triangles(name).expected)

    def triangles(self, name: str) -> Triangle:
        """A numeric column with the spread of its figures, in whichever form that is given."""
        column = self.table.columns[name]
        assert isinstance(column, Number)
        values = self._cells(name)
        if name + LOW in self._given or name + HIGH in self._given:
            values = [
                cells.joined_corners(row, name, partial(self.place, i, name))
                for i, row in enumerate(self.rows)
            ]
        return cells.read_triangles(values, column, lambda i: self.place(i, name))

    def choices(self, name: str) -> list[str]:
        """A column of fixed words."""
        column = self.table.columns[name]
        assert isinstance(column, Choice)
        return [cells.read_choice(value, column, place) for value, place in self._placed(name)]

    def flags(self, name: str) -> Flags:
        """A column of truth values."""
        return np.array([cells.read_flag(*cell) for cell in self._placed(name)], dtype=bool)

    def labels(self, name: str) -> list[str]:
        """A column of ids that every row must have."""
        return [cells.read_id(*cell) for cell in self._placed(name)]

    def ids(self) -> dict[str, int]:
        """The position of each row by its id, which must be unique."""
        position: dict[str, int] = {}
        for i, name in enumerate(self.labels("id")):
            if position.setdefault(name, i) != i:
                rows = f"rows {position[name] + 1} and {i + 1}"
                raise InputError(f"{self.name}, {rows}: both have the id {name!r}")
        return position

    def positions(self, key: str, axis: Mapping[str, int]) -> Ints:
        """Where on its axis each row's key lies, or ``ANY`` for a row that leaves it out."""
        found = []
        for i, value in enumerate(self._cells(key)):
            position = ANY if value is None else axis.get(cells.as_id(value) or "")
            if position is None:
                raise InputError(f"{self.place(i, key)}: {_unknown(key, value, axis)}")
            found.append(position)
        return np.array(found, dtype=np.int64)

    def spread(self, axes: Axes) -> tuple[Flags, dict[str, Triangle]]:
        """Which cells the rows cover, and each column as dense arrays over the table's keys."""
        owner = self._owners(axes)

        def dense(column: Floats) -> Floats:
            # An uncovered cell has the owner -1, which picks the 0 appended here.
            return np.append(column, 0.0)[owner]

        return owner >= 0, {name: self.triangles(name).each(dense) for name in self.table.columns}

    def _owners(self, axes: Axes) -> Ints:
        keys = self.table.keys
        shape = tuple(max(1, len(axes[key])) for key in keys)
        if math.prod(shape) > MOST_CELLS:
            size = " x ".join(f"{n} {key}s" for n, key in zip(shape, keys, strict=True))
            raise InputError(f"{self.name}: {size} are too many cells to hold in memory")
        owner = np.full(shape, -1, dtype=np.int64)
        position = np.stack([self.positions(key, axes[key]) for key in keys], axis=1)
        pattern = (position == ANY) @ (1 << np.arange(len(keys)))
        covered = 0
        for code in set(pattern.tolist()):
            rows = np.flatnonzero(pattern == code)
            named = np.flatnonzero(position[rows[0]] != ANY).tolist()
            view = np.moveaxis(owner, named, range(len(named)))
            free = view.shape[len(named) :]
            if named:
                view[tuple(position[rows][:, named].T)] = rows.reshape(-1, *(1 for _ in free))
            else:
                view[...] = rows[0]
            covered += len(rows) * math.prod(free)
        if covered > np.count_nonzero(owner >= 0):
            raise self._overlap(position, shape, axes)
        return owner

    def _overlap(self, position: Ints, shape: tuple[int, ...], axes: Axes) -> InputError:
        owner = np.full(shape, -1, dtype=np.int64)
        for second, row in enumerate(position):
            block = owner[tuple(slice(None) if at == ANY else slice(at, at + 1) for at in row)]
            if (first := int(block.max())) >= 0:
                break
            block[...] = second
        cell = np.maximum(position[[first, second]].max(axis=0), 0)
        names = [
            f"{key} {list(axes[key])[at]}"
            for key, at in zip(self.table.keys, cell, strict=True)
            if axes[key]
        ]
        return InputError(
            f"{self.name}, row {first + 1} and row {second + 1}: both cover {', '.join(names)}"
        )

    def _cells(self, name: str) -> list[Any]:
        return [row.get(name) for row in self.rows]

    def _placed(self, name: str) -> list[tuple[Any, str]]:
        return [(value, self.place(i, name)) for i, value in enumerate(self._cells(name))]

    def _check_columns(self) -> None:
        columns = self.table.columns
        known = dict.fromkeys([*self.table.keys, *columns, *REMARKS, *corner_names(columns)]).keys()
        for i, row in enumerate(self.rows):
            if type(row) is not dict and not isinstance(row, Mapping):
                raise InputError(
                    f"{self.name}, row {i + 1}: expected columns and values, found {shown(row)}"
                )
            if not row.keys() <= known:
                name = next(name for name in row if name not in known)
                if fault := cells.corner_fault(name, columns):
                    raise InputError(f"{self.place(i)}: {fault}")
                hint = suggestion(name, known)
                raise InputError(f"{self.place(i)}: unknown column {shown(name)}; {hint}")


def _unknown(key: str, value: Any, axis: Mapping[str, int]) -> str:
    if key == "period":
        return (
            f"expected a period from 1 to {len(axis)} (the setting 'periods'), found {shown(value)}"
        )
    if not axis:
        return f"unknown {key} {shown(value)}; the network has no table '{key}s'"
    return f"unknown {key} {shown(value)}; {suggestion(value, axis)}"
