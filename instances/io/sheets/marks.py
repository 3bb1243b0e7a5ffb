"""What cells say beside their values: a currency, or whether "no limit" was meant."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from instances.core.errors import Origin
from instances.core.schema import Table, is_capacity, is_money

_CURRENCY = re.compile("[$€£₹₽₩]")


def marked(origin: Origin, table: Table, columns: Mapping[str, Sequence[Any]]) -> Origin:
    """The origin with the ``blanks`` and ``signs`` of its columns, as they were written."""
    blanks, signs = dict(origin.blanks), dict(origin.signs)
    for name, cells in columns.items():
        if is_capacity(name, table.kind_of(name)):
            empty = {origin.line(i) for i, cell in enumerate(cells) if _is_empty(cell)}
            blanks[name] = empty.union(blanks.get(name, ()))
        elif is_money(name):
            texts = "".join(cell for cell in cells if isinstance(cell, str))
            if sign := _CURRENCY.search(texts):
                signs[name] = sign[0]
    return replace(origin, blanks=blanks, signs=signs)


def marked_rows(origin: Origin, table: Table, rows: Sequence[Mapping[Any, Any]]) -> Origin:
    """The same for rows. One that leaves a capacity out says "no limit" in JSON's own way."""
    names = {key: table.words.meaning(key) or "" for key in set[Any]().union(*rows)}
    columns = {
        name: [row.get(key, math.inf) for row in rows]
        for key, name in names.items()
        if is_money(name) or is_capacity(name, table.kind_of(name))
    }
    return marked(origin, table, columns)


def _is_empty(cell: Any) -> bool:
    if isinstance(cell, float):
        return math.isnan(cell)
    return (
        not cell.strip()
        if isinstance(cell, str)
        else cell is None or type(cell).__name__ == "NAType"
    )
