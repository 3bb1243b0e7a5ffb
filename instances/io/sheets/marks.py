"""What cells say beside their values: a currency, or whether "no limit" was meant."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from instances.core.errors import Origin
from instances.core.schema import Table, is_capacity, is_money

_CURRENCY = re.compile("[$€£₹₽₩]")


def marked(origin: Origin, table: Table, columns: Mapping[str, Sequence[Any]]) -> Origin:
    """The origin with the ``blanks`` and ``signs`` of its columns, as they were written."""
    blanks, signs = {}, {}
    for name, cells in columns.items():
        if is_capacity(name, table.kind_of(name)):
            blanks[name] = {origin.line(i) for i, cell in enumerate(cells) if cell is None}
        elif is_money(name):
            texts = "".join(cell for cell in cells if isinstance(cell, str))
            if sign := _CURRENCY.search(texts):
                signs[name] = sign[0]
    return replace(origin, blanks=blanks, signs=signs)
