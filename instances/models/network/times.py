"""The unit of a network's times: clock times are converted to it, and headings must agree."""

from collections.abc import Mapping
from typing import Any

from instances.core.errors import shown
from instances.core.schema import Number
from instances.core.units import SECONDS_IN, span_of
from instances.io.cells import Unreadable
from instances.io.clock import Clock
from instances.io.document import Document
from instances.io.matrices import is_numeric
from instances.io.stated_units import Stated

_CLOCK_UNITS = ("h", "min")


def convert_clock_times(document: Document) -> None:
    """Put numbers in place of the clock times in the columns that take them."""
    unit, entries = span_of(document.settings.get("time_unit", "")), document.entries

    def number(cell: Any) -> Any:
        if isinstance(cell, list):
            return list(map(number, cell))
        if not isinstance(cell, Clock):
            return cell
        if unit not in _CLOCK_UNITS:
            cause = f"a time such as {cell.text} needs the setting 'time_unit' to be h or min"
            return Unreadable(cause, cell.text)
        value = cell.seconds / SECONDS_IN[unit]
        return int(value) if value.is_integer() else value

    for name, columns in _clock_columns(document).items():
        if any(type(row.get(c)) is Clock for row in entries.get(name) or () for c in columns):
            entries[name] = [
                {c: number(cell) if c in columns else cell for c, cell in row.items()}
                for row in entries[name]
            ]
    times = entries.get("times")
    if isinstance(times, Mapping) and isinstance(rows := times.get("rows"), list):
        rows = [number(r) if isinstance(r, list) and not is_numeric(r) else r for r in rows]
        entries["times"] = {**times, "rows": rows}


def _clock_columns(document: Document) -> dict[str, list[str]]:
    return {
        name: [c for c, kind in table.columns.items() if isinstance(kind, Number) and kind.clock]
        for name, table in document.schema.tables.items()
    }


def stated_spans(document: Document) -> list[tuple[Stated, str]]:
    """The headings that name a unit of time, each with that unit."""
    keys = [f"{name}.{c}" for name, columns in _clock_columns(document).items() for c in columns]
    keys.insert(0, "settings.speed" if document.entries.get("times") is None else "times")
    stated = [(key, document.units[key]) for key in keys if key in document.units]
    spans = [(unit, span_of(unit.text, per=key == "settings.speed")) for key, unit in stated]
    return [(unit, span) for unit, span in spans if span]


def check_time_unit(document: Document) -> None:
    """Refuse headings that disagree with ``time_unit``."""
    given = document.settings.get("time_unit", "")
    if unit := span_of(given):
        for stated, span in stated_spans(document):
            if span != unit:
                document.faults.add(
                    f"{stated.place}: is in {shown(stated.text)}, but the setting 'time_unit' is "
                    f"{shown(given)}; only times such as 08:30 are converted, so restate one of "
                    "the two"
                )
