"""Copy tables that a program holds, such as data frames and arrays, into the JSON layout."""

import math
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from instances.errors import InputError
from instances.schema import MATRICES, TABLES


def plain_document(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The same tables as lists, dicts, text and numbers. Faults are left for ``build_network``."""
    document = {}
    for name, table in tables.items():
        if name in TABLES:
            table = _rows(name, table)
        elif name in MATRICES and hasattr(table, "columns") and hasattr(table, "loc"):
            table = _labelled_matrix(name, table)
        if table is not None:
            document[name] = _plain(table)
    return document


def _rows(name: str, table: Any) -> Any:
    if hasattr(table, "to_dicts"):  # Polars
        return _without_blanks(table.to_dicts())
    if hasattr(table, "to_pylist"):  # Arrow
        return _without_blanks(table.to_pylist())
    if hasattr(table, "to_dict") and hasattr(table, "columns"):  # pandas
        if len(set(table.columns)) < len(table.columns):
            raise InputError(f"{name}: two columns of the frame have the same name")
        levels = getattr(getattr(table, "index", None), "names", ())
        if any(level in TABLES[name].keys and level not in table.columns for level in levels):
            table = table.reset_index()
        return _without_blanks(table.to_dict("records"))
    if isinstance(table, Mapping):
        columns = _plain(table)
        if not all(isinstance(column, list) for column in columns.values()):
            return table
        if len({len(column) for column in columns.values()}) > 1:
            lengths = ", ".join(f"{key} has {len(column)}" for key, column in columns.items())
            raise InputError(f"{name}: the columns differ in length: {lengths}")
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return table


def _without_blanks(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A frame cannot leave a cell out, so it marks blanks with None or NaN."""

    def blank(cell: Any) -> bool:
        return cell is None or (isinstance(cell, float) and math.isnan(cell))

    return [{key: cell for key, cell in row.items() if not blank(cell)} for row in rows]


def _labelled_matrix(name: str, frame: Any) -> dict[str, Any]:
    ids = list(frame.columns)
    if set(frame.index) != set(ids):
        raise InputError(f"{name}: the frame's index and columns must hold the same ids")
    return {"ids": ids, "rows": frame.loc[ids].to_numpy()}


def _plain(value: Any) -> Any:
    if value is None or type(value) in (str, int, float, bool):
        return value
    if hasattr(value, "tolist") and not isinstance(value, numbers.Real):
        return _plain(value.tolist())
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {key: _plain(cell) for key, cell in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_plain(item) for item in value]
    return str(value)
