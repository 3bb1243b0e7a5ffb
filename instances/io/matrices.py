"""Square tables over places: given as ``{"ids": [...], "rows": [...]}``, or from coordinates."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints, every_pair
from instances.core.errors import MOST_ALIKE, Faults, InputError, Origin, listing, shown, suggestion
from instances.core.schema import REMARKS, Number
from instances.io import cells
from instances.io.rows import UNREAD

#: Reading a blank as 0 would make that leg free, so one that can be driven may not be blank.
_BLANK = cells.Unreadable("the number is missing")
_BLANK_OR_CLOSED = cells.Unreadable(
    f"{_BLANK.cause}; for a leg that cannot be driven, write 'closed', or give the setting "
    "'missing_distances' the value 'closed'"
)
_NOT_CLOSABLE = cells.Unreadable("expected a number; only a network's 'distances' can close a leg")
#: A leg that cannot be driven, as a sheet has it. In the JSON layout it is None.
CLOSED = "closed"
#: So many unknown places are compared with so many that lack something.
_MOST_COMPARED = 200
EARTH_RADIUS = 6371.0
METRICS = (
    "euclidean",
    "euclidean-rounded",
    "euclidean-tenths",
    "euclidean-up",
    "euclidean-x100-up",
    "great-circle",
)
_LENGTHS = ("km", "kms", "kilometres", "kilometers", "miles", "metres", "meters")
_SPANS = ("minutes", "mins", "hours", "hrs", "seconds")
#: Other words for the columns of a list of legs.
LEG_WORDS = {
    "from": ("origin", "source", "from_id", "origin_id", "source_id"),
    "to": ("destination", "dest", "target", "to_id", "destination_id", "target_id"),
    "distance": (
        *_LENGTHS,
        *(
            f"{word}_{unit}"
            for word in ("distance", "dist", "road_distance", "driving_distance")
            for unit in ("", "m", "mi", *_LENGTHS)
        ),
    ),
    "time": (
        *_SPANS,
        *(
            f"{word}_{unit}"
            for word in ("time", "duration", "travel_time", "drive_time", "driving_time")
            for unit in ("", "s", "sec", "min", "h", *_SPANS)
        ),
    ),
}


def read_matrix(
    table: Any,
    column: Number,
    places: Sequence[str],
    origin: Origin,
    faults: Faults,
    sites: int = 0,
    spared: Flags | bool = False,
) -> Floats:
    """The expected values in the order of ``places``. A bad row is noted, and read as NaN.

    The last ``sites`` places are those between which no route drives, so those legs may be blank.
    So may those that ``spared`` marks, in the order of ``places``: like closed legs, they are inf.
    """
    ids, rows = square_parts(table, origin.label)
    known = dict.fromkeys(place for place in places if not place.startswith(UNREAD))
    position = _positions(ids, known, origin.label, faults)
    ends = {position[place] for place in known if place in position}
    stops = ends - {position.get(place) for place in places[len(places) - sites :]}
    lacking = dict.fromkeys(place for place in known if place not in position)
    complete = not lacking and len(known) == len(places)
    matrix, bad_rows = np.full((len(ids), len(ids)), np.nan), 0
    at = {position[place]: n for n, place in enumerate(places) if place in position}
    excused = np.broadcast_to(spared, (len(places), len(places)))
    for i, row in enumerate(rows):
        before = len(faults)
        blank, empty = _blanks(row, i, column, origin)
        needed = ends if i in stops else stops if i in ends else set()
        gaps = [j for j in empty if j in needed and not excused[at[i], at[j]]]
        lacking |= dict.fromkeys(ids[j] for j in (gaps and [i, *gaps]))
        values = _row(row, gaps, ids, i, column, origin, faults)
        if len(faults) == before:
            matrix[i] = values
            matrix[i, blank] = [np.inf if j in needed else np.nan for j in blank]
        bad_rows += len(faults) > before
        if bad_rows == MOST_ALIKE and i + 1 < len(rows):
            faults.add(f"{origin.label}: the ways from places after {ids[i]} were not checked")
            break
    _skip([place for place in position if place not in known], [*lacking], origin.label, faults)
    if not complete:
        faults.settle()
    order = [position[place] for place in places]
    matrix = matrix[np.ix_(order, order)]
    _bridge(matrix, len(places) - sites)
    return matrix


def _blanks(
    row: Sequence[Any], i: int, column: Number, origin: Origin
) -> tuple[list[int], list[int]]:
    """Where a row has no number, off the diagonal; and those of them that do not close a leg."""
    if is_numeric(row):
        return [], []
    blank = [j for j, cell in enumerate(row) if (cell is None or is_closed(cell)) and j != i]
    return blank, sorted(origin.gaps.get(i, ())) if column.closable else blank


def is_closed(cell: Any) -> bool:
    """Whether a cell holds the word for a closed leg."""
    return isinstance(cell, str) and cell.casefold() == CLOSED


def is_numeric(row: Sequence[Any]) -> bool:
    """Whether a row holds only finite numbers. Summing is the quickest way to tell."""
    try:
        return math.isfinite(sum(row))
    except (TypeError, OverflowError):
        return False


def _bridge(matrix: Floats, stops: int) -> None:
    """Make each blank leg between sites the shortest way by one stop: maps place sites by it."""
    for i in range(stops, len(matrix)):
        if stops and (blank := stops + np.flatnonzero(np.isnan(matrix[i, stops:]))).size:
            matrix[i, blank] = (matrix[i, :stops, None] + matrix[:stops, blank]).min(axis=0)


def square_parts(table: Any, label: str) -> tuple[list[str], Sequence[Any]]:
    """The ids and the rows of a table that has the right form."""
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


def _positions(
    ids: Sequence[str], known: Collection[str], label: str, faults: Faults
) -> dict[str, int]:
    position, where = {place: i for i, place in enumerate(ids)}, f"{label}, ids"
    twice = [place for i, place in enumerate(ids) if position[place] != i]
    faults.add_each(twice, lambda place: f"{where}: {place!r} is listed twice", where)
    if missing := [place for place in known if place not in position]:
        others = [place for place in position if place not in known]
        instead = f"; it has {listing(others, MOST_ALIKE)}, which the network lacks"
        faults.add(f"{where}: the list lacks {listing(missing)}{instead * bool(others)}")
    return position


def _skip(unknown: list[str], lacking: list[str], label: str, faults: Faults) -> None:
    """A place that the network lacks is skipped, unless it looks like one that the table lacks."""
    if unknown and not lacking:
        faults.warn(f"{label}: places that the network lacks are skipped: {listing(unknown, 8)}")
    hints = {p: suggestion(p, lacking[:_MOST_COMPARED]) for p in unknown[:_MOST_COMPARED]}
    where = f"{label}, ids"
    faults.add_each(
        [place for place, hint in hints.items() if hint.endswith("?")],
        lambda place: f"{where}: unknown place {place!r}; {hints[place]}",
        where,
    )


def _row(
    row: Sequence[Any],
    gaps: Sequence[int],
    ids: Sequence[str],
    i: int,
    column: Number,
    origin: Origin,
    faults: Faults,
) -> Floats:
    where = f"{origin.label}, from {ids[i]}"

    def place(j: int) -> str:
        if origin.pairs:
            line = origin.pairs.get((ids[i], ids[j])) or origin.pairs.get((ids[j], ids[i]))
            cell = f", row {line}" if line else ""
        else:
            line, across = origin.line(i), origin.letters.get(ids[j]) if origin.letters else j + 1
            cell = f", row {line}, column {across}" if line and across else ""
        return f"{origin.label}{cell} (from {ids[i]} to {ids[j]})"

    if len(gaps) > 1 and all(cell is None for cell in row):
        cure = "; the setting 'missing_distances' = closed would close them" * column.closable
        blank = f"there is no row for the ways from {ids[i]}, or it is blank"
        faults.add(f"{origin.label}: {blank}{cure}")
    elif not is_numeric(row):
        missing = _BLANK_OR_CLOSED if column.closable else _BLANK
        marks = {j: missing if row[j] is None else _NOT_CLOSABLE for j in gaps}
        row = [marks.get(j, None if is_closed(cell) else cell) for j, cell in enumerate(row)]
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
