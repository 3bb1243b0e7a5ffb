"""Bring the tables of a JSON file or a program into the layout, by the rules that sheets follow.

What is in the layout already stays as it is, ids to the letter: checkpoints hash the tables.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from instances.core.errors import Faults, InputError, Origin, located
from instances.core.schema import Choice, Column, Label, Number, Table, folded, stem_of
from instances.io.document import Schema
from instances.io.matrices import CLOSED, is_numeric, square_parts
from instances.io.sheets import squares
from instances.io.sheets.marks import marked_rows
from instances.io.sheets.reading import (
    entries_in,
    is_skipped,
    joined_settings,
    read_settings,
    table_named,
    table_words,
)
from instances.io.sheets.sheet import SKIPPED, Line
from instances.io.sheets.squares import Square
from instances.io.sheets.values import NumberStyle, Verbatim, label_of, tidied, typed_columns

Row = Mapping[Any, Any]
_STYLE = NumberStyle()


def build_from_document(
    schema: Schema[Any],
    given: Any,
    source: str,
    faults: Faults,
    origins: Mapping[str, Origin] | None = None,
) -> Any:
    """The instance in tables that are made of lists, dicts, text and numbers."""
    reading = _Reading(schema, dict(origins or {}), faults)
    with located(source):
        document = reading.document(given) if isinstance(given, dict) else given
    return schema.read(document, source, reading.origins, faults)


def entry_named(schema: Schema[Any], key: Any, value: Any) -> str | None:
    """What a document's key stands for. A table may be named in any way that a sheet may."""
    if (name := schema.entry_words.meaning(key)) or isinstance(value, str | int | float):
        return name
    return table_named(key, table_words(schema)) if isinstance(key, str) else None


def rows_of(label: str, given: Any) -> Any:
    """The rows of a dict of columns, or of lists under a header. Anything else is left alone."""
    if isinstance(given, dict) and all(isinstance(column, list) for column in given.values()):
        if len({len(column) for column in given.values()}) > 1:
            lengths = ", ".join(f"{key} has {len(column)}" for key, column in given.items())
            raise InputError(f"{label}: the columns differ in length: {lengths}")
        return [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
    if is_list_of(list, given) and is_list_of(str, header := given[0]):
        if len(set(header)) < len(header):
            raise InputError(f"{label}: two columns have the same name")
        return [dict(zip_longest(header, row)) for row in given[1:]]
    return given


def is_list_of(kind: type, given: Any) -> bool:
    """Whether this is a list, not empty, of nothing else."""
    return isinstance(given, list) and {*map(type, given)} == {kind}


def typed_cells(
    columns: Mapping[Any, Sequence[Any]], table: Table, origin: Origin, faults: Faults
) -> dict[Any, list[Any]]:
    """Columns under their headings, read like a sheet's."""
    return typed_columns(
        {key: (table.kind_of(table.words.meaning(key)), cells) for key, cells in columns.items()},
        _STYLE,
        lambda key, i: f"{origin.label}, row {origin.line(i)}, column {key!r}",
        faults,
    )


class _Reading:
    def __init__(self, schema: Schema[Any], origins: dict[str, Origin], faults: Faults) -> None:
        self.schema, self.origins, self.faults = schema, origins, faults

    def document(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """What is not understood is passed on, for the schema to refuse."""
        schema, document, settings = self.schema, dict[str, Any](), None
        keys: dict[str, str] = {}
        found: dict[str, dict[str, Square]] = {}
        for key, value in given.items():
            name = entry_named(schema, key, value)
            if _is_marked(key) or (name is None and is_skipped(str(key)) and _is_prose(value)):
                continue
            if name and keys.setdefault(name, key) != key:
                raise InputError(f"{keys[name]!r} and {key!r} both mean {name!r}; keep one")
            if name and name in schema.tables and value is not None:
                origin = self.origins.get(name) or Origin(key)
                value, self.origins[name] = self._table(value, schema.tables[name], origin)
            elif name and stem_of(name, schema.matrices) in schema.matrices:
                if value is not None:
                    found[name] = self._squares(name, key, value)
                if name not in schema.matrices:
                    continue
            elif name == "settings":
                value = self._settings(key, value)
                settings = value if isinstance(value, list) else None
            document[name or key] = value
        for name, square in squares.joined_squares(found, schema.matrices, self.faults).items():
            kept = document[name] if _is_layout(document.get(name)) else {}
            document[name], self.origins[name] = kept | square.table, square.origin
        if settings is not None:
            del document["settings"]
            entries = entries_in(settings, label := keys["settings"], self.faults)
            values, origins = read_settings(entries, _STYLE, label, schema, self.faults)
            document, self.origins = joined_settings(document, values), self.origins | origins
        return document

    def _table(self, given: Any, table: Table, origin: Origin) -> tuple[Any, Origin]:
        rows = written = rows_of(origin.label, given)
        if not is_list_of(dict, rows):
            return rows, origin
        origin = marked_rows(origin, table, rows)
        loose, changed, dropped = {}, {}, set()
        for key in dict.fromkeys(key for row in rows for key in row):
            name, cells = table.words.meaning(key), [row.get(key) for row in rows]
            kind = table.kind_of(name)
            if _is_marked(key) or (name is None and all(tidied(cell) is None for cell in cells)):
                dropped.add(key)
            elif isinstance(kind, Label):
                if not set(map(type, cells)) <= {str, int, type(None)} or any(map(_is_void, cells)):
                    changed[key] = list(map(_label, cells))
            elif _needs_typing(cells, kind):
                loose[key] = list(map(tidied, cells))
        changed |= typed_cells(loose, table, origin, self.faults)
        if changed or dropped:
            rows = [_edited(row, i, changed, dropped) for i, row in enumerate(rows)]
        # In a table without ids, a row that leaves everything out covers all cells.
        blank = {
            i
            for i, row in enumerate(rows if changed or dropped or "id" in table.keys else ())
            if all(map(_is_blank, row.values())) and ("id" in table.keys or row != written[i])
        }
        if not blank or len(blank) == len(rows):
            return rows, origin
        kept = [i for i in range(len(rows)) if i not in blank]
        return [rows[i] for i in kept], replace(origin, lines=list(map(origin.line, kept)))

    def _settings(self, label: str, given: Any) -> Any:
        """The settings by name, or the lines of a sheet if they are given as a table."""
        if isinstance(given, dict) and any(folded(key) == "value" for key in given):
            given = rows_of(label, given)
        if is_list_of(dict, given):
            if len(given) > 1 or any(folded(key) == "value" for key in given[0]):
                return _lines(_grid(given), 0)
            given = given[0]
        if is_list_of(list, given):
            return _lines(given, 1)
        if not isinstance(given, dict):
            return {} if given == [] else tuple(given) if isinstance(given, list) else given
        words, kinds = self.schema.setting_words, self.schema.settings
        kind_of = {key: kinds.get(stem_of(words.meaning(key) or "", kinds)) for key in given}
        given = {key: cell for key, cell in given.items() if not _is_marked(key)}
        typed = typed_columns(
            {
                k: (kind_of[k], [tidied(c)])
                for k, c in given.items()
                if _needs_typing([c], kind_of[k])
            },
            _STYLE,
            lambda key, _: f"{label}, {key!r}",
            self.faults,
        )
        return given | {key: cell for key, (cell,) in typed.items()}

    def _squares(self, name: str, label: str, given: Any) -> dict[str, Square]:
        column = self.schema.matrices[stem_of(name, self.schema.matrices)]
        grid, first = (given if is_list_of(list, given) else []), 1
        if not _is_layout(given) and (not grid or squares.names_legs(grid[0], column)):
            rows = rows_of(label, given)
            grid, first = (_grid(rows) if is_list_of(dict, rows) else []), 0
            if grid and squares.names_legs(grid[0], column):
                origin = self.origins.get(name) or Origin(label)
                return squares.squares_of_legs(*self._legs(rows, column, origin), name)
        # An array of nothing but numbers does not say whose they are.
        if not grid or not grid[0] or isinstance(tidied(grid[0][0]), int | float):
            closable = column.closable and name in self.schema.matrices
            return {name: self._square(_closed(given) if closable else given, column, label)}
        grid = [[*map(_kept, grid[0])], *([*map(_kept, row[:1]), *row[1:]] for row in grid[1:])]
        square = squares.square_of_grid(_lines(grid, first), _STYLE, label, column, self.faults)
        return {name: square}

    def _legs(self, given: list[Row], column: Number, origin: Origin) -> tuple[list[Row], Origin]:
        table = squares.leg_table(column)
        rows, origin = self._table(given, table, origin)
        headings: dict[str, str] = {}
        for key in dict.fromkeys(key for row in rows for key in row):
            if (name := table.words.meaning(key)) is None:
                raise InputError(f"{origin.label}: unknown column {key!r}; {table.words.hint(key)}")
            if headings.setdefault(name, key) != key:
                both = f"{headings[name]!r} and {key!r} both mean {name!r}"
                raise InputError(f"{origin.label}: {both}; keep one")
        legs: list[Row] = [
            {name: cell for name, key in headings.items() if not _is_blank(cell := row.get(key))}
            for row in rows
        ]
        return legs, replace(origin, headings=headings)

    def _square(self, given: Any, column: Number, label: str) -> Square:
        """A table with ``ids`` and ``rows``, which may be the triangle below the diagonal."""
        short: Any = given.get("rows") if _is_layout(given) else None
        if is_list_of(list, short) and {len(row) - i for i, row in enumerate(short)} in ({0}, {1}):
            given = given | {"rows": [row + [None] * (len(short) - len(row)) for row in short]}
        ids, rows = square_parts(given, label)
        odd = {i: row for i, row in enumerate(rows) if not _is_plain(row)}
        typed = typed_columns(
            {
                i: (column, [None if _is_blank(c) else tidied(c) for c in row])
                for i, row in odd.items()
            },
            _STYLE,
            lambda i, j: f"{label}, row {i + 1}, column {j + 1} (from {ids[i]} to {ids[j]})",
            self.faults,
        )
        return Square(
            given["ids"], [typed.get(i, row) for i, row in enumerate(rows)], Origin(label)
        )


def _edited(row: Row, i: int, changed: Mapping[Any, list[Any]], dropped: set[Any]) -> Row:
    cells = {key: changed[key][i] if key in changed else row[key] for key in row.keys() - dropped}
    return {k: cells[k] for k in row if k in cells and (cells[k] is not None or row[k] is None)}


def _is_marked(key: Any) -> bool:
    return isinstance(key, str) and key.startswith(SKIPPED)


def _is_prose(given: Any) -> bool:
    """Whether there is nothing but text in it."""
    if isinstance(given, dict | list):
        return all(map(_is_prose, given.values() if isinstance(given, dict) else given))
    return isinstance(given, str) or _is_blank(given)


def _is_layout(given: Any) -> bool:
    return isinstance(given, dict) and ("ids" in given or "rows" in given)


def _is_void(cell: Any) -> bool:
    return type(cell) is str and not cell.strip()


def _is_blank(cell: Any) -> bool:
    """Only where a blank cannot become a figure, such as 0, may NaN count as one."""
    return cell is None or _is_void(cell) or (isinstance(cell, float) and math.isnan(cell))


def _is_plain(row: Sequence[Any]) -> bool:
    """Whether a row has neither text nor NaN."""
    return is_numeric(row) or not any(type(cell) is str or cell != cell for cell in row)


def _closed(given: Any) -> Any:
    """A table of the layout with the word for None and infinity, which close a leg.

    None on one whole side of the diagonal would leave no way back, so it stays a blank.
    """
    rows: Any = given.get("rows") if _is_layout(given) else None
    if not is_list_of(list, rows):
        return given
    one_way = squares.is_triangular(rows) and len(rows[0]) == len(rows)
    marks = (math.inf,) if one_way else (math.inf, None)
    return given | {
        "rows": [
            row
            if is_numeric(row)
            else [CLOSED if c in marks and j != i else c for j, c in enumerate(row)]
            for i, row in enumerate(rows)
        ]
    }


def _needs_typing(cells: Iterable[Any], kind: Column | None) -> bool:
    """Whether a column has text that the layout does not allow. An id or a remark may be any."""
    if isinstance(kind, Choice):
        return any(type(cell) is str and cell not in kind.words for cell in cells)
    return kind is not None and not isinstance(kind, Label) and str in map(type, cells)


def _label(cell: Any) -> Any:
    if isinstance(cell, float) and math.isfinite(cell) and not cell.is_integer():
        return label_of(cell)
    return None if _is_void(cell) else cell


def _kept(cell: Any) -> Any:
    return Verbatim(cell) if type(cell) is str and cell.strip() else cell


def _grid(rows: Sequence[Row]) -> list[list[Any]]:
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([row.get(key) for key in header] for row in rows)]


def _lines(grid: Sequence[Sequence[Any]], first: int) -> list[Line]:
    filled = ({j: tidied(c) for j, c in enumerate(row) if not _is_blank(c)} for row in grid)
    return [(number, cells) for number, cells in enumerate(filled, first) if cells]
