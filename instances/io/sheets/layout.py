"""Lay an instance out as grids of cells, one for each sheet or CSV file."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from instances.core.schema import (
    FORMAT,
    HIGH,
    LOW,
    REMARKS,
    Instance,
    Label,
    Number,
    Table,
    is_capacity,
    units_of,
)
from instances.io.cells import as_id
from instances.io.document import schema_of
from instances.io.matrices import CLOSED

#: Rows of text, numbers, truth values and None. The first is the header.
Grid = list[list[Any]]

_CORNERS = (LOW, "", HIGH)


def grids_of(instance: Instance) -> dict[str, Grid]:
    """The settings, and then the tables in the order in which they were given."""
    schema, tables = schema_of(instance.model), instance.tables
    settings = {"format": FORMAT, "model": instance.model, "name": instance.name}
    settings["note"] = _remark(tables.get("note"))
    given = tables.get("settings") or {}
    settings |= _flat({name: value for name, value in given.items() if name not in REMARKS})
    for part in ("settings", *schema.matrices):
        remarks = tables.get(part) or {}
        settings |= {f"{part}.{remark}": _remark(remarks.get(remark)) for remark in REMARKS}
    settings |= {f"units.{figure}": unit for figure, unit in units_of(instance).items()}
    grids: dict[str, Grid] = {"settings": [["setting", "value"]]}
    grids["settings"] += [[name, value] for name, value in settings.items() if value is not None]
    for name, table in tables.items():
        if name in schema.tables and table is not None:
            grids[name] = _table(table, schema.tables[name])
        elif name in schema.matrices and table is not None:
            if schema.matrices[name].closable:
                sites = {as_id(row["id"]) for row in tables.get(schema.depots or "", ())}
                table = _with_words(table, sites)
            grids |= _squares(name, table)
    return grids


def _with_words(square: Mapping[str, Any], sites: Collection[str | None]) -> dict[str, Any]:
    """A closed leg needs its word, since a blank cell would be one that is missing."""
    is_site = [as_id(place) in sites for place in square["ids"]]
    rows = [
        [
            CLOSED if cell is None and i != j and not (is_site[i] and is_site[j]) else cell
            for j, cell in enumerate(row)
        ]
        for i, row in enumerate(square["rows"])
    ]
    return {**square, "rows": rows}


def _table(rows: Sequence[Mapping[str, Any]], table: Table) -> Grid:
    labels = [
        name
        for name, column in table.all_columns.items()
        if isinstance(column, Label) and not column.numbered
    ]
    flat = []
    for row in rows:
        texts = {name: as_id(row[name]) for name in labels if name in row}
        texts |= {name: _remark(row[name]) for name in REMARKS if name in row}
        flat.append(_flat({**row, **texts}) or _defaults(table))
    used: set[str] = set().union(*flat) or {*table.all_columns} - {*table.shorthands}
    names = [name + corner for name in table.all_columns for corner in _CORNERS]
    names.insert(max((names.index(key) + 1 for key in table.keys), default=0), "name")
    header = [name for name in dict.fromkeys([*names, *REMARKS]) if name in used]
    # Among capacities, a blank would look like an oversight.
    blank = {name: "unlimited" for name in header if is_capacity(name, table.columns.get(name))}
    return [list(header), *([row.get(name, blank.get(name)) for name in header] for row in flat)]


def _defaults(table: Table) -> dict[str, float]:
    """A row that leaves everything out covers all cells, but as a blank row it would be lost."""
    return {name: c.default for name, c in table.columns.items() if isinstance(c, Number)}


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, cell in row.items():
        if isinstance(cell, list | tuple):
            flat |= {name + corner: value for corner, value in zip(_CORNERS, cell, strict=True)}
        elif cell is not None:
            flat[name] = cell
    return flat


def _squares(name: str, square: Mapping[str, Any]) -> dict[str, Grid]:
    ids, rows = [as_id(place) for place in square["ids"]], square["rows"]

    def grid(n: int) -> Grid:
        def corner(cell: Any) -> Any:
            return cell[n] if isinstance(cell, list | tuple) else cell if n == 1 else None

        body = ([place, *map(corner, row)] for place, row in zip(ids, rows, strict=True))
        return [["from \\ to", *ids], *body]

    spread = any(isinstance(cell, list | tuple) for row in rows for cell in row)
    return {name + _CORNERS[n]: grid(n) for n in ((1, 0, 2) if spread else (1,))}


def _remark(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    return json.dumps(value, ensure_ascii=False, default=str)
