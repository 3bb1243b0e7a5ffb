"""Where a network's places lie on a map, and what they are called."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.core.arrays import Floats, Ints
from instances.core.units import KM_PER_MILE, length_of
from instances.io.matrices import EARTH_RADIUS
from instances.io.rows import Rows
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from instances.models.network.reader import Places
from instances.models.network.schema import TABLES

#: A layout from distances is fitted to at most this many places; the rest are put among them.
LANDMARKS = 300
#: Rounds of stress majorisation, where every place is a landmark.
SMOOTHING_ROUNDS = 60
#: One colour for each open DC, in turn.
COLOURS = (
    *("#1f6fb5", "#e0701a", "#2a9457", "#c93a4b", "#7d55b3", "#0e9aa7"),
    *("#a8850f", "#d45fa8", "#82553a", "#6b9a1f", "#243b7a", "#8c1c4f"),
    *("#e8b000", "#0b5d4e", "#5aa9f0", "#f08a7c", "#b13fe0", "#3d3d3d"),
)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Projection:
    """Degrees as lengths east and north, true at one latitude. A length of 1 is ``km`` km."""

    #: The longitude at which the globe is cut.
    west: float
    latitude: float
    km: float

    def points(self, degrees: Floats) -> Floats:
        """Longitudes run on past 180."""
        return (degrees - (self.west, 0)) * self._degree

    def degrees(self, points: Floats) -> Floats:
        """The inverse of ``points``."""
        return points / self._degree + (self.west, 0)

    @property
    def _degree(self) -> Floats:
        length = math.radians(EARTH_RADIUS) / self.km
        return length * np.array([math.cos(math.radians(self.latitude)), 1])


@dataclass(frozen=True)
class Positions:
    """A point for each place, with y upwards, and how far the picture can be trusted."""

    points: Floats
    note: str
    #: The unit in which the points are true to scale, or None if they are not.
    unit: str | None = None
    #: How the points come from degrees, if they do.
    projection: Projection | None = None


class MapLayout:
    """The places of a network: the retailers, then the sites."""

    def __init__(self, network: Network) -> None:
        self.network = network
        tables = [Rows(network.tables, name, TABLES[name]) for name in ("retailers", "sites")]
        self._places = Places(*tables)
        self.ids = self._places.ids
        self.index = {place: i for i, place in enumerate(self.ids)}
        names = (row.get("name") for table in tables for row in table.rows)
        #: The column ``name``, or None.
        self.names = [None if name in (None, "") else str(name) for name in names]

    def label(self, place: str) -> str:
        """A place's id, after its name if it has one."""
        name = self.names[self.index[place]]
        return place if name in (None, place) else f"{name} ({place})"

    @property
    def degrees(self) -> Floats | None:
        """Longitude, from -180 to 180, and latitude, if every place has them."""
        points = self._coordinates("lon", "lat")
        if points is not None:
            points[:, 0] -= 360 * np.round(points[:, 0] / 360)
        return points

    @property
    def plane(self) -> Floats | None:
        """x and y, if every place has them."""
        return self._coordinates("x", "y")

    def positions(self, plan: Plan | None) -> Positions:
        """By coordinates, else by distances, else with each retailer beside its DC."""
        return self._fixed_positions or Positions(
            self._diagram(plan), "This is a diagram: the network has no coordinates or distances."
        )

    @cached_property
    def _fixed_positions(self) -> Positions | None:
        degrees, plane, stated = self.degrees, self.plane, self.network.settings.distance_unit
        if degrees is not None and (plane is None or self.network.settings.distance != "euclidean"):
            in_miles = length_of(self.network.distance_unit) == "miles"
            unit, size = ("miles", KM_PER_MILE) if in_miles else ("km", 1)
            return _projected(degrees, unit, size)
        if plane is not None:
            length = length_of(self.network.units.get("retailers.x"))
            unit = length or (self._is_to_scale and stated) or "units"
            return Positions(plane, "Places are drawn at their x and y.", unit)
        distance: Floats | None = self.network.distance
        if not self.network.distance.size:
            distance = self._places.matrix(self.network.tables, "distances")
        if distance is None or not distance[np.isfinite(distance)].any():
            return None
        note = "Places are laid out to match their distances as well as a flat map can."
        return Positions(_embedded(distance), f"{note} Directions mean nothing.")

    @property
    def _is_to_scale(self) -> bool:
        """Whether distances are in the unit of x and y."""
        given = self.network.tables.get("distances") is not None
        return not given and self.network.settings.distance not in (
            "great-circle",
            "euclidean-x100-up",
        )

    def _coordinates(self, *names: str) -> Floats | None:
        points = np.column_stack([self._places.columns[name] for name in names])
        return points if np.isfinite(points).all() else None

    def _diagram(self, plan: Plan | None) -> Floats:
        """A disc of retailers for each DC, on a grid, and all other places in rows beneath."""
        rest, discs = dict(self.index), []
        for dc in plan.dcs if plan else ():
            if disc := [rest.pop(name) for name in (dc.site, *dc.retailers) if name in rest]:
                discs.append(disc)
        points = np.zeros((len(self.ids), 2))
        pitch = 2 * math.sqrt(max(map(len, discs), default=0) + 2) + 1.5
        across = math.ceil(math.sqrt(1.5 * len(discs))) or 1
        for n, disc in enumerate(discs):
            turns = np.arange(len(disc))
            spiral = np.sqrt(turns + 2) * (turns > 0) * np.exp(1j * _GOLDEN_ANGLE * turns)
            spiral += pitch * complex(n % across + 0.5, -(n // across + 0.5))
            points[disc] = np.column_stack([spiral.real, spiral.imag])
        step = max(2.0, across * pitch / 14)
        in_row = max(int(across * pitch / step), math.ceil(math.sqrt(len(rest))))
        below = pitch * math.ceil(len(discs) / across)
        for n, place in enumerate(rest.values()):
            points[place] = step * (n % in_row + 0.5), -below - step * (n // in_row + 0.5)
        return points


def _projected(degrees: Floats, unit: str, km: float) -> Positions:
    """True at the middle latitude. The cut avoids all places."""
    lon, lat = degrees.T
    ordered = np.sort(lon)
    west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    projection = Projection(west, (lat.min() + lat.max()) / 2, km)
    points = projection.points(np.column_stack([lon + 360 * (lon < west), lat]))
    return Positions(points, "North is up.", unit, projection)


def _bridged(lengths: Floats, marks: Ints) -> Floats:
    """For each closed leg, the shortest way round by landmarks, or else the longest of all ways."""
    ways = lengths.copy()
    for via, place in enumerate(marks):
        np.minimum(ways, ways[:, via, None] + ways[place], out=ways)
    ways = np.where(np.isinf(lengths), ways, lengths)
    return np.where(np.isinf(ways), ways[np.isfinite(ways)].max(), ways)


def _embedded(distance: Floats) -> Floats:
    """Points whose distances are close to the given ones, by multidimensional scaling."""
    count = len(distance)
    marks = np.linspace(0, count - 1, min(count, LANDMARKS)).astype(int)
    there, back = distance[:, marks], distance[marks].T
    lengths = np.where(np.isinf(there + back), np.minimum(there, back), (there + back) / 2)
    lengths[marks, np.arange(len(marks))] = 0
    if np.isinf(lengths).any():
        lengths = _bridged(lengths, marks)
    if not lengths.any():
        return np.zeros((count, 2))
    # A huge figure that forbids an arc would otherwise decide the whole picture.
    lengths = np.minimum(lengths, 5 * np.median(lengths[lengths > 0]))
    lengths /= lengths.max()
    squares = lengths**2 - (lengths[marks] ** 2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    spreads, axes = (part[..., :-3:-1] for part in np.linalg.eigh(-squares[marks] / 2))
    points = -squares / 2 @ axes / np.sqrt(np.maximum(spreads, 1e-9))
    for _ in range(SMOOTHING_ROUNDS if count <= LANDMARKS else 0):
        offsets = points[:, None] - points
        ratios = lengths / np.maximum(np.linalg.norm(offsets, axis=2), 1e-9)
        points = (ratios[..., None] * offsets).mean(axis=1)
    return np.asarray(points)
