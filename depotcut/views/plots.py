"""Matplotlib figures, and that of a map. Without pyplot they need no display and keep no state."""

import io
import os
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from depotcut.views.map_frame import MapFrame
from depotcut.views.map_layout import COLOURS
from depotcut.views.view import Map
from instances.core.arrays import Floats
from instances.core.errors import InputError
from instances.io.text import PathLike, write_bytes

if TYPE_CHECKING:
    from depotcut.views.geography import Box, Ground

FORMATS = ("png", "svg", "pdf")
BLUE, ORANGE, GREY = "#1f5fa8", "#d95f02", "#777777"
_NO_GROUP = "#7b8794"
#: Each shape's marker and its area.
_MARKERS = {"dot": ("o", 16), "square": ("s", 90), "ring": ("o", 300), "hollow": ("s", 40)}


def format_of(path: PathLike) -> str:
    """The picture format that a file's name asks for."""
    ending = os.path.splitext(path)[1].lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"{path}: end the name of a plot in .png, .svg or .pdf")
    return ending


def save(figure: Figure, path: PathLike | None) -> Figure:
    """The figure. With a path it is also written, whole or not at all."""
    if path is not None:
        figure.savefig(data := io.BytesIO(), format=format_of(path))
        write_bytes(path, data.getvalue())
    return figure


class Picture(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png")
        return data.getvalue()


def draw_map(chart: Map, title: str, period: int) -> Figure:
    """The places, and the first layer of links in one period."""
    frame = MapFrame(chart)
    height = 1.2 + 8 * frame.height / frame.width if frame.ground else 7
    figure = Picture(figsize=(8, height), dpi=110, layout="constrained")
    axes = figure.subplots()
    links = [k for k in chart.links if k.layer == chart.layers[0] and k.period in (None, period)]
    lines = [chart.positions.points[list(link.places)] for link in links]
    colours = [_colour(link.group) for link in links]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1, alpha=0.75))
    for kind, shape in chart.kinds.items():
        marks = [mark for mark in chart.marks if mark.kind == kind]
        x, y = chart.positions.points[[mark.place for mark in marks]].T
        colours, (marker, area) = [_colour(mark.group) for mark in marks], _MARKERS[shape]
        fill = {"ring": "none", "hollow": "white"}.get(shape, colours)
        edge = "black" if shape == "square" else colours
        axes.scatter(x, y, area, marker=marker, facecolor=fill, edgecolor=edge, label=kind)
        axes.collections[-1].set_zorder(3 if shape in ("dot", "hollow") else 4)
    _draw_arrows(axes, lines, [_colour(link.group) for link in links], 40 * frame.unit)
    for mark, text, right, down in frame.labels():
        x, y = chart.positions.points[mark.place]
        label = axes.annotate(text, (x, y), (right, -down), textcoords="offset fontsize")
        label.set(ha="center", fontsize=8, parse_math=False, usetex=False, zorder=5)
    if frame.ground:
        _draw_ground(axes, frame.ground, frame.box)
    else:
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
    axes.set_title(title, parse_math=False, usetex=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, markerscale=0.7)
    return figure


def _draw_arrows(axes: Axes, lines: list[Floats], colours: list[str], shortest: float) -> None:
    """An arrowhead on each leg that is long enough, past its middle."""
    legs = [
        (*(start + 0.6 * (end - start)), *((end - start) / length), colour)
        for line, colour in zip(lines, colours, strict=True)
        for start, end in pairwise(line)
        if (length := np.linalg.norm(end - start)) >= shortest
    ]
    if legs:
        *arrows, tints = zip(*legs, strict=True)
        heads = axes.quiver(
            *arrows, color=tints, pivot="mid", units="inches", scale=12, width=0.016, zorder=2
        )
        heads.headwidth, heads.headlength, heads.headaxislength = 4, 5, 5


def _draw_ground(axes: Axes, ground: "Ground", box: "Box") -> None:
    land = Path.make_compound_path(*(Path(ring, closed=True) for ring in ground.land))
    axes.add_artist(PathPatch(land, fc="#fafaf6", ec="#a9bfd0", linewidth=0.5, zorder=0))
    for lines, colour in ((ground.states, "#d9d6cf"), (ground.countries, "#a8a5a0")):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6, zorder=0.5))
    axes.set(xlim=box[::2], ylim=box[1::2], xticks=[], yticks=[], aspect=1, facecolor="#dfebf4")
    axes.spines[:].set_visible(False)
    axes.set_xlabel(ground.note, loc="right", fontsize=6, color=GREY)


def _colour(group: int | None) -> str:
    return _NO_GROUP if group is None else COLOURS[group % len(COLOURS)]
