"""Warn of sheets and files that are not read, although they look like part of the instance."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from instances.core.errors import Faults, InputError
from instances.io.document import Schema
from instances.io.sheets.sheet import HEADER_DEPTH, Line, Sheet
from instances.io.sheets.values import text_of


def warn_of_prose(sheets: Iterable[Sheet], schema: Schema[Any], faults: Faults) -> None:
    """These have names such as "notes", and so are taken to be there for people."""
    for sheet in sheets:
        try:
            lines = sheet.content[0][:HEADER_DEPTH]
        except InputError:
            continue
        if _holds_data(lines, schema):
            faults.warn(
                f"{sheet.label}: is skipped because of its name, but looks like data; name it "
                "after its table to have it read, or put # before its name"
            )


def _holds_data(lines: list[Line], schema: Schema[Any]) -> bool:
    """Headings with a number beneath them, or a setting with a number beside it."""
    rows = [{j: text_of(cell) for j, cell in cells.items()} for _, cells in lines]
    for header, below in pairwise(rows):
        named = max(
            len({*map(table.words.meaning, header.values())} & {*table.all_columns})
            for table in schema.tables.values()
        )
        if named >= max(2, len(header) / 2) and any(map(_is_number, below.values())):
            return True
    return any(
        schema.setting_words.meaning(text) in schema.settings and _is_number(row.get(j + 1))
        for row in rows
        for j, text in row.items()
    )


def _is_number(text: str | None) -> bool:
    return (text or "").lstrip("-").replace(".", "").replace(",", "").isdigit()
