"""The geometry of a map, in the units of its SVG."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from depotcut.views.charts import round_below
from depotcut.views.view import Link, Map, Mark
from instances.core.arrays import Floats

if TYPE_CHECKING:
    from depotcut.views.geography import Ground

WIDTH, MARGIN = 1000, 50
#: The least height, and the most for a map with few and with many places.
HEIGHTS = 320, 600, 760
#: A map with more places than this is taller, and drawn more finely.
CROWDED = 150
#: With more marks of a shape than this, their labels wait for the page's script.
MOST_LABELS = 40
LONGEST_LABEL = 24
#: A map that is narrower than this many km has no coasts, which would be too far out.
LEAST_KM = 20
#: The finest detail of a coast, and the pixels between lines that join the same two spots.
COAST_DETAIL, LANE_WIDTH = 0.25, 7
#: The type size of each shape's label, and how far from the middle it keeps.
_LABELS = {"square": (14, 16), "ring": (12, 16), "hollow": (12, 9), "dot": (12, 8)}


@dataclass
class Line:
    """Links that are drawn alike, as one path."""

    link: Link
    #: The pixels, right and down, by which it stands aside for another line.
    aside: tuple[float, float]
    path: str = ""
    places: dict[int, None] = field(default_factory=dict)


class MapFrame:
    """A map's places, scaled alike in both directions to fit the page."""

    width = WIDTH

    def __init__(self, chart: Map) -> None:
        self._chart, points = chart, chart.positions.points
        extent, self._middle = np.ptp(points, axis=0), (points.min(axis=0) + points.max(axis=0)) / 2
        self.crowded = len(points) > CROWDED
        room = np.array([WIDTH, HEIGHTS[1 + self.crowded]]) - 2 * MARGIN
        #: The length of one unit of the SVG, in that of the positions.
        self.unit = float((extent / room).max()) or 1.0
        self.height = round(max(extent[1] / self.unit + 2 * MARGIN, HEIGHTS[0]))
        self.points: list[list[float]] = self._placed(points).round(2).tolist()
        bar = round_below(150 * self.unit)
        #: The scale bar's percentage of the width, and its label.
        self.scale = round(100 * bar / self.unit / WIDTH, 2), f"{bar:,.10g} {chart.positions.unit}"

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top, in the unit of the positions."""
        half = np.array([WIDTH, self.height]) * self.unit / 2
        (left, bottom), (right, top) = self._middle - half, self._middle + half
        return left, bottom, right, top

    @cached_property
    def ground(self) -> "Ground | None":
        """Land and borders, if the places are on the globe."""
        projection = self._chart.positions.projection
        if projection is None or WIDTH * self.unit * projection.km < LEAST_KM:
            return None
        from depotcut.views.geography import ground_in

        # The edge that clipping makes lies outside the picture.
        left, bottom, right, top = self.box + 6 * self.unit * np.array([-1, -1, 1, 1])
        return ground_in(projection, (left, bottom, right, top), COAST_DETAIL * self.unit)

    def outline(self, lines: Iterable[Floats]) -> str:
        """The path of lines of the ground, in whole steps of a tenth of a unit."""
        parts = []
        for line in lines:
            corners = np.rint(10 * self._placed(line)).astype(int)
            steps = " ".join(map(str, np.diff(corners, axis=0).ravel().tolist()))
            parts.append(f"M{corners[0, 0]} {corners[0, 1]}l{steps}".replace(" -", "-"))
        return "".join(parts)

    def percentages(self, place: int) -> tuple[str, str]:
        """Marks are placed by these, so that they keep their size at any width and zoom."""
        x, y = self.points[place]
        return f"{100 * x / WIDTH:.3f}%", f"{100 * y / self.height:.3f}%"

    def labels(self) -> Iterator[tuple[Mark, str, float, float]]:
        """The labels that cover no other, with their offsets in ems. Centres choose first."""
        marks = []
        for shape in _LABELS:
            alike = [mark for mark in self._chart.marks if mark.shape == shape and mark.label]
            marks += alike if len(alike) <= MOST_LABELS else []
        # Boxes are x and y of the middle, and half the width and height.
        taken = [(*self.points[m.place], *[_LABELS[m.shape][1] - 2] * 2) for m in marks]
        written = set()
        for mark in marks:
            (x, y), (size, clear) = self.points[mark.place], _LABELS[mark.shape]
            text = shortened(mark.label)
            half = np.array([0.33 * size * len(text), size / 2])
            sides = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)]) * (half + clear)
            boxes = np.array(taken)
            apart = np.abs((sides + np.array([x, y]))[:, None] - boxes[:, :2])
            shared = (half + boxes[:, 2:] - apart).clip(0).prod(axis=2)
            covered = np.where(shared[:, len(marks) :].any(axis=1), np.inf, shared.sum(axis=1))
            if covered.min() < np.inf and (x, y, text) not in written:
                right, down = sides[covered.argmin()]
                taken.append((x + right, y + down, *half))
                written.add((x, y, text))
                yield mark, text, round(right / size, 2), round(down / size + 0.35, 2)

    def lines(self) -> list[Line]:
        """Links that differ only in their places share a line."""
        lines: dict[object, Line] = {}
        asides = self._asides()
        for n, link in enumerate(self._chart.links):
            aside = asides.get(n, (0.0, 0.0))
            key = n if link.note else (link.layer, link.group, link.period, aside)
            line = lines.setdefault(key, Line(link, aside))
            line.path += "M" + " ".join("{:g},{:g}".format(*self.points[k]) for k in link.places)
            line.places |= dict.fromkeys(link.places)
        return list(lines.values())

    def _asides(self) -> dict[int, tuple[float, float]]:
        """Links between the same two spots in one period lie side by side, unless in a crowd."""
        lanes = defaultdict(list)
        for n, link in enumerate(self._chart.links):
            if len(link.places) == 2 and (link.note or not self.crowded):
                start, end = sorted(tuple(self.points[place]) for place in link.places)
                lanes[start, end, link.period].append(n)
        asides = {}
        for (start, end, _), links in lanes.items():
            if len(links) > 1 and (length := math.dist(start, end)):
                for rank, n in enumerate(links):
                    by = LANE_WIDTH * (rank - (len(links) - 1) / 2) / length
                    asides[n] = (
                        round(by * (start[1] - end[1]), 1),
                        round(by * (end[0] - start[0]), 1),
                    )
        return asides

    def _placed(self, points: Floats) -> Floats:
        return (points - self._middle) / self.unit * (1, -1) + (WIDTH / 2, self.height / 2)


def shortened(label: str) -> str:
    """As much of a name as a map has room for."""
    return label if len(label) <= LONGEST_LABEL else f"{label[: LONGEST_LABEL - 1]}…"
