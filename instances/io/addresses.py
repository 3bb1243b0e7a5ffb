"""Columns such as an address, which mean nothing to a model and are kept in each row's note."""

from collections.abc import Mapping, Sequence
from typing import Any

from instances.core.errors import Faults, Origin
from instances.core.schema import Choice, Table


def as_notes(
    rows: Sequence[Mapping[str, Any]], table: Table, origin: Origin, faults: Faults
) -> list[dict[str, Any]]:
    """The rows with a note such as ``city: Leeds; postcode: LS1``, after any that they had."""
    states = {str(row["state"]).casefold() for row in rows if row.get("state") is not None}
    status = table.columns.get("status")
    if isinstance(status, Choice) and states & {*status.words}:
        faults.warn(
            f"{origin.label}, {origin.column('state')}: this is taken for part of an address, and "
            "has no effect; to open or close sites, call it 'status'"
        )
    noted = []
    for row in rows:
        kept = {name: cell for name, cell in row.items() if name not in table.notes}
        parts = [
            f"{origin.headings.get(name, name)}: {cell}"
            for name, cell in row.items()
            if name in table.notes and cell not in (None, "")
        ]
        if parts:
            earlier = [] if row.get("note") in (None, "") else [str(row["note"])]
            kept["note"] = "; ".join(earlier + parts)
        noted.append(kept)
    return noted
