"""Distances and travel times between places, from matrices or from coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances import cells
from instances.errors import InputError, listing, shown, suggestion
from instances.network import CAPACITY_TOLERANCE, Floats
from instances.rows import Rows
from instances.schema import LARGEST, MATRICES, REMARKS

EARTH_RADIUS = 6371.0
#: The distances between more places than this would not fit in memory.
MOST_PLACES = 15_000


class Places:
    """The retailers, then the sites."""

    def __init__(self, retailers: Rows, sites: Rows) -> None:
        self._retailers, self._sites = retailers, sites
        self.ids = [*retailers.ids(), *sites.ids()]
        self.columns = {
            name: np.concatenate([retailers.numbers(name), sites.numbers(name)])
            for name in ("x", "y", "lat", "lon", "elevation")
        }
        site_row = sites.ids()
        for name, k in retailers.ids().items():
            if name in site_row:
                raise InputError(
                    f"sites, row {site_row[name] + 1} and retailers, row {k + 1}: both have the id "
                    f"{name!r}, but sites and retailers share one name space"
                )

    @property
    def default_metric(self) -> str:
        """Great circles where the places are given by latitude, else straight lines."""
        flat, round_ = (np.isfinite(self.columns[name]).sum() for name in ("x", "lat"))
        return "great-circle" if round_ and round_ >= flat else "euclidean"

    def distances(self, metric: str) -> Floats:
        """The distance from every place to every other, by their coordinates."""
        if len(self.ids) > MOST_PLACES:
            raise InputError(f"{len(self.ids)} places are too many; the most is {MOST_PLACES}")
        if metric == "great-circle":
            lat, lon = (np.radians(self._coordinate(name, metric)) for name in ("lat", "lon"))
            north, east = (np.sin(np.subtract.outer(a, a) / 2) ** 2 for a in (lat, lon))
            haversine = np.clip(north + np.outer(np.cos(lat), np.cos(lat)) * east, 0.0, 1.0)
            return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine)))
        x, y = (self._coordinate(name, metric) for name in ("x", "y"))
        straight: Floats = np.sqrt(np.subtract.outer(x, x) ** 2 + np.subtract.outer(y, y) ** 2)
        if metric == "euclidean-rounded":
            return np.floor(straight + 0.5)
        if metric == "euclidean-x100-up":
            return np.abs(np.ceil(100 * straight - CAPACITY_TOLERANCE))
        return straight

    def matrix(self, document: Mapping[str, Any], name: str) -> Floats | None:
        """The table ``distances`` or ``times`` as expected values in the order of the places."""
        table = document.get(name)
        if table is None:
            return None
        ids, rows = _parts(table, name)
        order = self._order(ids, name)
        matrix = np.empty((len(ids), len(ids)))
        for i, row in enumerate(rows):
            matrix[i] = _matrix_row(row, name, ids, i)
        return matrix[np.ix_(order, order)]

    def check_times(self, distance: Floats, time: Floats) -> None:
        """Refuse an arc that can be driven and that has a length but takes no time."""
        instant = distance > time * LARGEST
        np.fill_diagonal(instant, False)
        instant[len(self._retailers) :, len(self._retailers) :] = False
        if instant.any():
            a, b = np.argwhere(instant)[0]
            raise InputError(
                f"times, from {self.ids[a]} to {self.ids[b]}: a distance of {distance[a, b]:g} "
                f"cannot be driven in a time of {time[a, b]:g}"
            )

    def _coordinate(self, name: str, metric: str) -> Floats:
        missing = np.flatnonzero(np.isnan(self.columns[name]))
        if missing.size:
            i, retailers = int(missing[0]), len(self._retailers)
            rows, row = (self._retailers, i) if i < retailers else (self._sites, i - retailers)
            needed = "lat and lon" if metric == "great-circle" else "x and y"
            raise InputError(
                f"{rows.place(row, name)}: the coordinate is missing; {metric} distances need "
                f"{needed} for every site and retailer, or give the table 'distances'"
            )
        return self.columns[name]

    def _order(self, ids: Sequence[str], name: str) -> list[int]:
        known, position = set(self.ids), dict[str, int]()
        for i, place in enumerate(ids):
            if place not in known:
                hint = suggestion(place, self.ids)
                raise InputError(f"{name}, ids: unknown site or retailer {place!r}; {hint}")
            if position.setdefault(place, i) != i:
                raise InputError(f"{name}, ids: {place!r} is listed twice")
        if missing := [place for place in self.ids if place not in position]:
            raise InputError(f"{name}, ids: the list lacks {listing(missing)}")
        return [position[place] for place in self.ids]


def _parts(table: Any, name: str) -> tuple[list[str], Sequence[Any]]:
    layout = f'{name}: expected {{"ids": [...], "rows": [[...], ...]}}'
    if not isinstance(table, Mapping):
        raise InputError(f"{layout}, found {shown(table)}")
    for key in table:
        if key not in ("ids", "rows", *REMARKS):
            hint = suggestion(key, ("ids", "rows"))
            raise InputError(f"{name}: unknown entry {shown(key)}; {hint}")
    ids, rows = table.get("ids"), table.get("rows")
    if not isinstance(ids, list | tuple) or not isinstance(rows, list | tuple):
        raise InputError(layout)
    if len(rows) != len(ids):
        raise InputError(f"{name}: there are {len(ids)} ids but {len(rows)} rows")
    return [cells.read_id(x, f"{name}, ids, entry {i + 1}") for i, x in enumerate(ids)], rows


def _matrix_row(row: Any, name: str, ids: Sequence[str], i: int) -> Floats:
    if not isinstance(row, list | tuple) or len(row) != len(ids):
        found = len(row) if isinstance(row, list | tuple) else shown(row)
        raise InputError(
            f"{name}, row {i + 1} (from {ids[i]}): expected {len(ids)} numbers, found {found}"
        )

    def place(j: int) -> str:
        return f"{name}, row {i + 1}, column {j + 1} (from {ids[i]} to {ids[j]})"

    if None in row:
        # Reading a blank as 0 would make that arc free, so only the diagonal may be blank.
        for j, value in enumerate(row):
            if value is None and j != i:
                raise InputError(f"{place(j)}: the number is missing")
    return np.asarray(cells.read_triangles(row, MATRICES[name], place).expected)
