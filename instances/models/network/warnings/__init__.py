"""Warn of what is legal in a network's tables, but is likely a slip."""

from collections.abc import Mapping

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import Faults
from instances.io.rows import Rows
from instances.models.network.data import NetworkData

#: Hardly anyone lives outside these latitudes.
INHABITED = (-56.0, 72.0)
#: A place is suspect if a swap would bring it this many times closer to the middle of the rest.
SWAP_GAIN = 4.0
#: In degrees. Nearer than this, a swap proves nothing.
LEAST_SWAP_DISTANCE = 1.0
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")
_SHARES = (("products", "return_rate"), ("sites", "unemployment"), ("sites", "development"))


def add_warnings(network: NetworkData, rows: Mapping[str, Rows], faults: Faults) -> None:
    """Add the warnings about a network that has no errors."""
    retailers, sites = rows["retailers"], rows["sites"]
    idle = ~network.demand.high.any(axis=(1, 2)) & ~network.always_visit
    _warn(retailers, idle, "this retailer has no demand, so no route will visit it")
    bare = [not site.dc_levels and site.status == "candidate" for site in network.sites]
    _warn(sites, np.array(bare), "this site has no DC level in 'levels', so it cannot be opened")
    for table in (retailers, sites, rows["vehicles"]):
        ids = table.labels("id")
        totals = np.array([name.casefold().strip(": ") in _TOTALS for name in ids], dtype=bool)
        _warn(table, totals, "this looks like a row of totals; if it is, delete it")
    for name, column in _SHARES:
        cause = f"{column} is above 1, but it is a share; for 5%, write 0.05"
        _warn(rows[name], rows[name].numbers(column) > 1, cause)
    _warn_of_coordinates(retailers, sites, faults)


def _warn(rows: Rows, suspect: np.ndarray, cause: str) -> None:
    rows.faults.warn_each(np.flatnonzero(suspect).tolist(), lambda i: f"{rows.place(i)}: {cause}")


def _warn_of_coordinates(retailers: Rows, sites: Rows, faults: Faults) -> None:
    tables = (retailers, sites)
    points = [np.stack([rows.numbers("lat"), rows.numbers("lon")], axis=1) for rows in tables]
    known = np.concatenate(points)
    known = known[np.isfinite(known).all(axis=1)]
    if not len(known):
        return
    middle = np.sort(known, axis=0)[len(known) // 2]
    if not INHABITED[0] < middle[0] < INHABITED[1] and INHABITED[0] < middle[1] < INHABITED[1]:
        faults.warn(
            f"the places lie around latitude {middle[0]:g}, longitude {middle[1]:g}, near a pole; "
            "latitude and longitude may be swapped"
        )
    usual = np.median(_degrees_from(middle, known))
    for rows, point in zip(tables, points, strict=True):
        away = _degrees_from(middle, point)
        far = away > max(LEAST_SWAP_DISTANCE, SWAP_GAIN * usual)
        swapped = far & (away > SWAP_GAIN * _degrees_from(middle, point[:, ::-1]))
        _warn(rows, swapped, "this is far from the rest; latitude and longitude may be swapped")
        cause = "latitude 0, longitude 0 is at sea; the coordinates may be missing"
        _warn(rows, far & (point == 0).all(axis=1), cause)


def _degrees_from(middle: Floats, points: Floats) -> Floats:
    return np.asarray(np.hypot(*((points - middle + 180) % 360 - 180).T))
