"""What to say about a column or a setting that does not exist."""

from collections.abc import Mapping
from typing import Any

from instances.core.errors import shown
from instances.core.schema import HIGH, LOW, Column, Number, Table
from instances.core.spelling import parts_of, split_unit


def unknown_name(what: str, word: Any, hint: str, columns: Mapping[str, Column]) -> str:
    """The message about a column or a setting that does not exist."""
    stem, _, corner = str(word).rpartition("_")
    if stem in columns and f"_{corner}" in (LOW, HIGH):
        return f"{stem!r} cannot be a triangle, so there is no {word!r}"
    return f"unknown {what} {shown(word)}; {hint}"


def home_of(
    word: object, tables: Mapping[str, Table], settings: Mapping[str, Column]
) -> str | None:
    """Where a figure of just this name belongs, if there is one such place."""
    name = "_".join(parts_of(split_unit(str(word))[0]))
    if isinstance(settings.get(name), Number):
        return "it belongs under 'settings'"
    homes = [home for home, table in tables.items() if isinstance(table.columns.get(name), Number)]
    return f"only the table {homes[0]!r} has such a column" if len(homes) == 1 else None
