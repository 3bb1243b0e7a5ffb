"""Square tables over places: given as ``{"ids": [...], "rows": [...]}``, or from coordinates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Floats, Ints, every_pair
from instances.core.errors import MOST_ALIKE, Faults, InputError, Origin, listing, shown, suggestion
from instances.core.schema import REMARKS, Number
from instances.io import cells
from instances.io.rows import UNREAD

#: Reading a blank as 0 would make that arc free, so only the diagonal may be blank.
_BLANK = cells.Unreadable("the number is missing")
EARTH_RADIUS = 6371.0
METRICS = (
    "euclidean",
    "euclidean-rounded",
    "euclidean-tenths",
    "euclidean-up",
    "euclidean-x100-up",
    "great-circle",
)


def read_matrix(
    table: Any, column: Number, places: Sequence[str], origin: Origin, faults: Faults
) -> Floats:
    """The expected values in the order of ``places``. A bad row is noted, and read as NaN."""
    ids, rows = _parts(table, origin.label)
    order = _order(ids, places, origin.label, faults)
    matrix, bad_rows = np.full((len(ids), len(ids)), np.nan), 0
    for i, row in enumerate(rows):
        before = len(faults)
        values = _row(row, ids, i, column, origin, faults)
        if len(faults) == before:
            matrix[i] = values
        bad_rows += len(faults) > before
        if bad_rows == MOST_ALIKE and i + 1 < len(rows):
            faults.add(f"{origin.label}: the ways from places after {ids[i]} were not checked")
            break
    if order is None:
        faults.settle()
    return matrix[np.ix_(order or [], order or [])]


def _parts(table: Any, label: str) -> tuple[list[str], Sequence[Any]]:
    layout = f'{label}: expected {{"ids": [...], "rows": [[...], ...]}}'
    if not isinstance(table, Mapping):
        raise InputError(f"{layout}, found {shown(table)}")
    for key in table:
        if key not in ("ids", "rows", *REMARKS):
            hint = suggestion(key, ("ids", "rows"))
            raise InputError(f"{label}: unknown entry {shown(key)}; {hint}")
    ids, rows = table.get("ids"), table.get("rows")
    if not isinstance(ids, list | tuple) or not isinstance(rows, list | tuple):
        raise InputError(layout)
    if len(rows) != len(ids):
        raise InputError(f"{label}: there are {len(ids)} ids but {len(rows)} rows")
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple) or len(row) != len(ids):
            found = len(row) if isinstance(row, list | tuple) else shown(row)
            raise InputError(
                f"{label}, row {i + 1} (from {ids[i]}): expected {len(ids)} numbers, found {found}"
            )
    return [cells.read_id(x, f"{label}, ids, entry {i + 1}") for i, x in enumerate(ids)], rows


def _order(
    ids: Sequence[str], places: Sequence[str], label: str, faults: Faults
) -> list[int] | None:
    position = {place: i for i, place in enumerate(ids)}
    known = dict.fromkeys(place for place in places if not place.startswith(UNREAD))
    where = f"{label}, ids"
    faults.add_each(
        [place for place in position if place not in known],
        lambda place: f"{where}: unknown place {place!r}; {suggestion(place, known)}",
        where,
    )
    twice = [place for i, place in enumerate(ids) if position[place] != i]
    faults.add_each(twice, lambda place: f"{where}: {place!r} is listed twice", where)
    if missing := [place for place in known if place not in position]:
        faults.add(f"{where}: the list lacks {listing(missing)}")
    if missing or len(known) < len(places):
        return None
    return [position[place] for place in places]


def _row(
    row: Sequence[Any], ids: Sequence[str], i: int, column: Number, origin: Origin, faults: Faults
) -> Floats:
    where = f"{origin.label}, from {ids[i]}"

    def place(j: int) -> str:
        if origin.pairs:
            line = origin.pairs.get((ids[i], ids[j])) or origin.pairs.get((ids[j], ids[i]))
            cell = f", row {line}" if line else ""
        else:
            cell = f", row {origin.line(i)}, column {origin.letters.get(ids[j], j + 1)}"
        return f"{origin.label}{cell} (from {ids[i]} to {ids[j]})"

    if None in row:
        row = [_BLANK if value is None and j != i else value for j, value in enumerate(row)]
    return np.asarray(cells.read_figures(row, column, place, faults, where).expected)


def distances_between(first: Floats, second: Floats, metric: str) -> Floats:
    """From every place to every other, by latitude and longitude or by x and y."""
    return every_pair(partial(measured, first, second, metric), len(first))


def measured(first: Floats, second: Floats, metric: str, a: Ints, b: Ints) -> Floats:
    """The same from the places ``a`` to the places ``b``, which broadcast."""
    if metric == "great-circle":
        lat_a, lat_b, lon_a, lon_b = map(np.radians, (first[a], first[b], second[a], second[b]))
        north, east = np.sin((lat_a - lat_b) / 2) ** 2, np.sin((lon_a - lon_b) / 2) ** 2
        haversine = np.clip(north + np.cos(lat_a) * np.cos(lat_b) * east, 0.0, 1.0)
        return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine)))
    straight: Floats = np.sqrt((first[a] - first[b]) ** 2 + (second[a] - second[b]) ** 2)
    if metric == "euclidean-rounded":
        return np.floor(straight + 0.5)
    if metric == "euclidean-tenths":
        return np.floor(10 * straight + CAPACITY_TOLERANCE) / 10
    if metric == "euclidean-up":
        return np.abs(np.ceil(straight - CAPACITY_TOLERANCE))
    if metric == "euclidean-x100-up":
        return np.abs(np.ceil(100 * straight - CAPACITY_TOLERANCE))
    return straight


def looked_up(matrix: Floats, a: Ints, b: Ints) -> Floats:
    """As ``measured``, from a table."""
    return matrix[a, b]
