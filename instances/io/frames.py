"""Copy tables that a program holds, such as data frames and arrays, into the JSON layout."""

import datetime
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from instances.core.errors import MOST_NESTING, Faults, InputError, Origin
from instances.core.schema import Column, Number, Table, stem_of
from instances.io.clock import Clock, dated
from instances.io.conform import build_from_document, entry_named, is_list_of, rows_of, typed_cells
from instances.io.document import Schema
from instances.io.sheets.marks import marked_rows
from instances.io.sheets.squares import leg_table, names_legs
from instances.io.sheets.values import label_of, text_of, tidied
from instances.io.text import TOO_DEEP

_MISSING = ("NAType", "NaTType")


def build_from_frames(schema: Schema[Any], tables: Mapping[str, Any]) -> Any:
    """The instance in tables that are lists of rows, dicts of columns or data frames."""
    document, faults = {}, Faults()
    origins: dict[str, Origin] = {}
    for key, given in tables.items():
        name = entry_named(schema, key, given) or ""
        table = schema.tables.get(name)
        if column := schema.matrices.get(stem_of(name, schema.matrices)):
            given = _square(key, given, column)
            table = leg_table(column) if _is_frame(given) else None
        if table and _is_frame(given):
            records = _records(key, given, table)
            origin = marked_rows(Origin(key), table, records)
            filled = _typed(key, records, table, faults)
            given, origins[name] = list(filled.values()), replace(origin, lines=list(filled))
        elif table:
            given = rows_of(key, plain(given))
            if is_list_of(dict, given):
                origins[name] = marked_rows(Origin(key), table, given)
                given = _without_marks(given, table)
        else:
            given = _settings(key, given) if name == "settings" else plain(given)
        if given is not None:
            document[key] = given
    return build_from_document(schema, document, "network", faults, origins)


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of lists, dicts, text and numbers."""
    if value is None or type(value) in (str, int, float, bool, Clock):
        return value
    if depth > MOST_NESTING:
        raise InputError(TOO_DEEP)
    if type(value).__name__ == "timedelta64":  # NumPy counts it among the integers.
        return plain(value.astype("timedelta64[us]").item(), depth + 1)
    if hasattr(value, "tolist") and not isinstance(value, numbers.Real):
        return plain(value.tolist(), depth + 1)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {key: plain(cell, depth + 1) for key, cell in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain(item, depth + 1) for item in value]
    return math.nan if type(value).__name__ in _MISSING else str(value)


def _is_frame(given: Any) -> bool:
    return _is_pandas(given) or hasattr(given, "to_dicts") or hasattr(given, "to_pylist")


def _is_pandas(given: Any) -> bool:
    return hasattr(given, "to_dict") and hasattr(given, "columns") and hasattr(given, "loc")


def _records(name: str, frame: Any, table: Table | None = None) -> list[Mapping[Any, Any]]:
    """The rows of a data frame, with the levels of its index that name the table's columns."""
    if not _is_pandas(frame):  # Polars or Arrow
        return list(frame.to_dicts() if hasattr(frame, "to_dicts") else frame.to_pylist())
    if len(set(frame.columns)) < len(frame.columns):
        raise InputError(f"{name}: two columns of the frame have the same name")
    if table:
        meaning = table.words.meaning
        missing = {*table.all_columns, "name"} - set(map(meaning, frame.columns))
        if wanted := [level for level in frame.index.names if meaning(level) in missing]:
            frame = frame.reset_index(wanted)
    return list(frame.to_dict("records"))


def _typed(
    name: str, records: list[Mapping[str, Any]], table: Table, faults: Faults
) -> dict[int, dict[str, Any]]:
    """The rows that are not blank, by their numbers. Cells are read like a sheet's."""
    keys = dict.fromkeys(key for row in records for key in row)
    kinds = {key: table.kind_of(table.words.meaning(key)) for key in keys}
    columns = {key: [_cell(row.get(key)) for row in records] for key in keys}
    typed = typed_cells(columns, table, Origin(name), faults)
    rows = [
        {
            key: cells[i]
            for key, cells in typed.items()
            if cells[i] is not None and not _is_mark(cells[i], kinds[key])
        }
        for i in range(len(records))
    ]
    return {number: row for number, row in enumerate(rows, start=1) if row}


def _cell(value: Any) -> Any:
    """A frame cannot leave a cell out, so it marks blanks with None, NaN, NA or NaT."""
    timed = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
    if timed and type(value).__name__ not in _MISSING:
        return dated(value)
    value = tidied(plain(value))
    return None if _is_mark(value, None) else value


def _is_mark(cell: Any, kind: Column | None) -> bool:
    """Whether NaN or infinity stands for a blank. NaN never becomes a figure such as 0."""
    if type(cell) is not float or math.isfinite(cell):
        return False
    if not isinstance(kind, Number):
        return math.isnan(cell)
    return cell == kind.default or (math.isnan(cell) and not math.isfinite(kind.default))


def _without_marks(rows: list[dict[Any, Any]], table: Table) -> list[dict[Any, Any]]:
    keys = {key for row in rows for key in row}
    kinds = {key: table.kind_of(table.words.meaning(key)) for key in keys}
    return [{key: c for key, c in row.items() if not _is_mark(c, kinds[key])} for row in rows]


def _settings(name: str, given: Any) -> Any:
    if hasattr(given, "to_frame") and hasattr(given, "items"):  # A pandas series
        return {key: _cell(value) for key, value in given.items()}
    if not _is_frame(given):
        return plain(given)
    if _is_pandas(given) and _has_labels(given):
        given = given.reset_index()
    return [{key: _cell(cell) for key, cell in row.items()} for row in _records(name, given)]


def _has_labels(frame: Any) -> bool:
    """Whether an index holds more than the numbers of the rows."""
    return any(frame.index.names) or list(frame.index) != list(range(len(frame)))


def _square(name: str, given: Any, column: Number) -> Any:
    """A frame with places on two sides as plain data. A list of legs stays a frame."""
    if hasattr(given, "to_frame") and getattr(getattr(given, "index", None), "nlevels", 1) == 2:
        given = given if all(given.index.names) else given.rename_axis(["from", "to"])
        given = given.to_frame(given.name or "value")
    if not _is_frame(given):
        return given
    if not _is_pandas(given):
        records = _records(name, given)
        if not records or names_legs(records[0], column):
            return given
        return [[*records[0]], *([*map(_cell, row.values())] for row in records)]
    if names_legs([*given.columns, *given.index.names], column):
        return given
    if given.columns.nlevels == 2 and given.columns.get_level_values(0).nunique() == 1:
        given = given.droplevel(0, axis=1)
    if [leg_table(column).words.meaning(axis.name) for axis in given.axes] == ["to", "from"]:
        given = given.T
    ids, index = ([_id(x) for x in axis] for axis in (given.columns, given.index))
    cells = given.to_numpy()
    cells = given.astype(object).to_numpy() if cells.dtype.kind == "m" else cells  # durations
    rows = cells.tolist() if cells.dtype.kind in "fiu" else [[*map(_leg, row)] for row in cells]
    if sorted(index) == sorted(ids):
        row_of = dict(zip(index, rows, strict=True))
        return {"ids": ids, "rows": [row_of[place] for place in ids]}
    worded = cells.dtype.kind in "fiu" and all(isinstance(x, str) for x in given.index)
    if _has_labels(given) and (worded or not {*index}.isdisjoint(ids)):
        return [[None, *ids], *([place, *row] for place, row in zip(index, rows, strict=True))]
    return [[None, *ids[1:]], *([_id(row[0]), *row[1:]] for row in rows if row)]


def _leg(value: Any) -> Any:
    """A frame's None is a blank, where that of the JSON layout would close the leg."""
    return math.nan if (cell := _cell(value)) is None else cell


def _id(label: Any) -> str:
    return text_of(label_of(_cell(label)))
