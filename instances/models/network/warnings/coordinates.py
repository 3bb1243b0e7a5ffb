"""Latitudes and longitudes that are swapped, missing, or of the wrong sign."""

import numpy as np

from instances.core.arrays import Floats
from instances.io.rows import Rows

#: Hardly anyone lives outside these latitudes.
INHABITED = (-56.0, 72.0)
#: A place is suspect if a change would bring it this many times closer to the middle of the rest.
GAIN = 4.0
#: In degrees. Nearer than this, a swap proves nothing, and nor does a change of sign.
LEAST_SWAP_DISTANCE, LEAST_SIGN_DISTANCE = 1.0, 10.0
#: For each coordinate, what changes its sign, and where it is negative.
_SIGNS = {"longitude": ((1, -1), "west"), "latitude": ((-1, 1), "south")}


def warn_of_coordinates(retailers: Rows, sites: Rows) -> None:
    """Warn of whole tables that lie oddly, and else of single places."""
    tables, faults = (retailers, sites), sites.faults
    points = [np.stack([rows.numbers("lat"), rows.numbers("lon")], axis=1) for rows in tables]
    served, serving = (part[np.isfinite(part).all(axis=1)] for part in points)
    known = np.concatenate([served, serving])
    if not len(known):
        return
    middle = _middle(known)
    if not INHABITED[0] < middle[0] < INHABITED[1] and INHABITED[0] < middle[1] < INHABITED[1]:
        faults.warn(
            f"the places lie around latitude {middle[0]:g}, longitude {middle[1]:g}, near a pole; "
            "latitude and longitude may be swapped"
        )
    for name, (signs, negative) in _SIGNS.items():
        if _apart_by_sign(served, serving, signs):
            here, there = (_middle(part)[signs.index(-1)] for part in (served, serving))
            faults.warn(
                f"{retailers.origin.label}, {retailers.origin.column(_column(name))}: these lie "
                f"around {name} {here:g}, but those of {sites.origin.label} around {there:g}; the "
                f"{name}s of one of the two may have the wrong sign: {negative} is negative"
            )
            return
    usual = np.median(_degrees_from(middle, known))
    for rows, point in zip(tables, points, strict=True):
        away = _degrees_from(middle, point)
        far = away > max(LEAST_SWAP_DISTANCE, GAIN * usual)
        swapped = far & (away > GAIN * _degrees_from(middle, point[:, ::-1]))
        rows.warn(swapped, "this is far from the rest; latitude and longitude may be swapped")
        cause = "latitude 0, longitude 0 is at sea; the coordinates may be missing"
        rows.warn(far & (point == 0).all(axis=1), cause)
        far &= ~swapped & (away > LEAST_SIGN_DISTANCE)
        for name, (signs, negative) in _SIGNS.items():
            mirrored = far & (away > GAIN * _degrees_from(middle, point * signs))
            cause = f"this is far from the rest; its sign may be wrong: {negative} is negative"
            rows.warn(mirrored, cause, _column(name))


def _apart_by_sign(served: Floats, serving: Floats, signs: tuple[int, int]) -> bool:
    """Whether each table keeps to its own side, and their mirror images would lie together."""
    if not len(served) or not len(serving):
        return False
    sides = [np.sign((part[:, signs.index(-1)] + 180) % 360 - 180) for part in (served, serving)]
    if (sides[0] == sides[1][0]).any() or (sides[1] != sides[1][0]).any():
        return False
    middle = _middle(served)
    away, mirrored = (_degrees_from(middle, part).min() for part in (serving, serving * signs))
    spread = np.median(_degrees_from(middle, served))
    return bool(away > max(LEAST_SIGN_DISTANCE, GAIN * mirrored, GAIN * spread))


def _column(name: str) -> str:
    return name[:3]


def _middle(points: Floats) -> Floats:
    return np.asarray(np.sort(points, axis=0)[len(points) // 2])


def _degrees_from(middle: Floats, points: Floats) -> Floats:
    return np.asarray(np.hypot(*((points - middle + 180) % 360 - 180).T))
