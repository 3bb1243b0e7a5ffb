"""What a network's tables may say briefly, written out before anything is checked."""

from collections.abc import Callable, Mapping
from typing import Any

from instances.core.errors import Origin
from instances.core.schema import CRISP, Table, corner_names
from instances.io.cells import as_id
from instances.io.document import Document
from instances.io.rows import Rows
from instances.models.network.schema import TABLES
from instances.models.network.times import convert_clock_times


def expand_shorthands(document: Document) -> None:
    """Convert clock times, and move the shorthand columns to ``levels`` and ``demand``."""
    convert_clock_times(document)
    _move(document, "sites", "levels", lambda site: {"site": site, "kind": "dc", "id": "1"})
    periods, products = document.settings.get("periods"), document.entries.get("products") or ()
    several = len(products) > 1 or bool(periods and periods.mode > 1)
    _join_volumes(document, several)
    moved = _move(document, "retailers", "demand", lambda retailer: {"retailer": retailer})
    origin = document.origin("demand")
    if moved and set[str]().union(*document.entries["demand"]) == {"retailer", "volume"}:
        document.faults.add(
            f"{origin.label}, {origin.column('volume')}: this is a second measure of a demand, "
            "but there is no demand; add the column 'demand', or call this one so"
        )
    elif moved and several:
        document.faults.add(
            f"{origin.label}, {origin.column('mean')}: with several products or periods, this "
            "could be the demand of each or of all; give the table 'demand' instead, where a row "
            "without a product or a period holds for each"
        )


def _join_volumes(document: Document, several: bool) -> None:
    """The retailers' volumes go to the rows of a table ``demand`` that has none of its own."""
    retailers, demand = (document.entries.get(name) or [] for name in ("retailers", "demand"))
    here, there = (any(r.get("volume") is not None for r in rows) for rows in (retailers, demand))
    if not demand or not here or there:
        return
    table, origin = Table(("id",), {"volume": CRISP}), document.origin("retailers")
    given = Rows(document.entries, "retailers", table, origin, document.faults).numbers("volume")
    document.entries["retailers"] = [_without_volume(row) for row in retailers]
    if several or any(row.get("retailer") is None for row in demand):
        cause = "with several products or periods, this could be the volume of each or of all"
        cause = cause if several else "a row of 'demand' names no retailer"
        document.faults.add(
            f"{origin.label}, {origin.column('volume')}: {cause}; move the column to the table "
            "'demand'"
        )
        return
    volumes = {
        as_id(row.get("id")): {"volume": volume}
        for row, volume in zip(retailers, given.tolist(), strict=True)
        if row.get("volume") is not None
    }
    document.entries["demand"] = [
        {**row, **volumes.get(as_id(row["retailer"]), {})} for row in demand
    ]


def _without_volume(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: cell for name, cell in row.items() if name != "volume"}


def _move(
    document: Document, source: str, target: str, keys: Callable[[str], Mapping[str, str]]
) -> bool:
    """Make a row of ``target`` for each row of ``source``, if that has shorthands."""
    rows, origin = document.entries.get(source) or [], document.origin(source)
    shorthands = TABLES[source].shorthands
    becomes = {c: c.replace("demand", "mean") for c in [*shorthands, *corner_names(shorthands)]}
    filled = [c for c in becomes if any(row.get(c) is not None for row in rows)]
    if not filled and becomes.keys().isdisjoint(set(origin.headings).union(*rows)):
        return False
    document.entries[source] = [{c: v for c, v in row.items() if c not in becomes} for row in rows]
    if document.entries.get(target):
        if filled:
            document.faults.add(
                f"{origin.label}, {origin.column(filled[0])}: the table {target!r} is given too; "
                "keep these figures in one of the two"
            )
        return False
    # A row whose id is missing or repeated has that error in its own table.
    first: dict[str | None, int] = {}
    kept = [
        (i, name, row)
        for i, row in enumerate(rows)
        if first.setdefault(name := as_id(row.get("id")), i) == i and name and min(name) >= " "
    ]
    moved: list[dict[str, Any]] = [
        {**keys(name), **{becomes[c]: cell for c, cell in row.items() if c in becomes}}
        for _, name, row in kept
    ]
    document.entries[target] = moved
    document.origins[target] = Origin(
        origin.label,
        [origin.line(i) for i, _, _ in kept],
        {new: origin.headings.get(old, old) for old, new in becomes.items()},
        {new: origin.letters[old] for old, new in becomes.items() if old in origin.letters},
        blanks=origin.blanks,
        signs=origin.signs,
    )
    return True
