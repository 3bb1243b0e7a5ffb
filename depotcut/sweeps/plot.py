"""The picture of a sweep: the value with its bound, above a panel for each other figure."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from depotcut.labels import headed
from depotcut.sweeps.found import SweepData, SweepPoint
from depotcut.sweeps.grid import label_of, worded
from depotcut.views.plots import BLUE, GREY, ORANGE
from instances.core.arrays import Floats
from instances.core.schema import CRISP
from instances.io.document import schema_of
from instances.models.any_model import noun
from instances.models.network.network import MODEL, Network
from instances.variations.targets import read_value

_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
#: The most labels on the horizontal axis, and the most curves in the legend.
_MOST_TICKS, _MOST_NAMED = 14, 12
#: The most curves whose points have notes.
_MOST_NOTED = 4
#: Against the number of sites, the values' axis spans at least this share of them.
_LEAST_SPAN = 0.02
#: Values that span this ratio, in steps of like ratios, get a logarithmic axis.
_WIDE = 15


class _Curve(NamedTuple):
    """The points that differ only along the horizontal axis, from left to right."""

    label: str
    colour: Any
    xs: list[float]
    points: list[SweepPoint]

    def ys(self, figure: Callable[[SweepPoint], float | None]) -> list[float]:
        """NaN, which leaves a break in a line, where a point has no such figure."""
        return [math.nan if (y := figure(point)) is None else y for point in self.points]


def draw(sweep: SweepData) -> Figure:
    """The first name runs along the horizontal axis, and the others tell the curves apart."""
    others, by_sites = sweep.others, _counts_sites(sweep)
    figure = Figure(figsize=(8, 4.4 + 1.5 * len(others)), dpi=120, layout="constrained")
    heights = [2.4] + [1.0] * len(others)
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    names = [name for name, values in sweep.vary.items() if len(values) > 1] or list(sweep.vary)
    fixed = {name: values[0] for name, values in sweep.vary.items() if name not in names}
    if by_sites and names[0] == next(iter(sweep.vary)):
        names[0] = "the number of sites"
    title = f"{sweep.instance}: {noun(sweep.objective)} by {' and '.join(names)}"
    title += f", with {label_of(fixed)}" * bool(fixed)
    figure.suptitle(title.replace("$", r"\$"), usetex=False, wrap=True)
    if not sweep.points:
        return figure
    xs = _scale(panels[-1], sweep)
    curves = _curves(sweep, xs)
    handles = _values(panels[0], sweep, curves, joined=xs is not None)
    if by_sites:
        panels[-1].set_xlabel("most sites allowed (max_sites)")
        _note_sites(panels[0], curves)
        _widen(panels[0])
    for axes, name in zip(panels[1:], others, strict=True):
        _other(axes, name, curves, joined=xs is not None)
    for axes, name in zip(panels, [sweep.objective, *others], strict=True):
        label = headed(name.replace("_", "\n"), sweep.labels, name)
        axes.set_ylabel(label if axes is panels[0] else label.replace(" ", "\n", 1), **_PLAIN)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels()
    wide = max(len(str(handle.get_label())) for handle in handles)
    columns = max(1, min(4, 90 // (wide + 6)))
    legend = figure.legend(handles=handles, loc="outside lower center", ncols=columns)
    legend.set_frame_on(False)
    for text in legend.get_texts():
        text.set(**_PLAIN)
    return figure


def _counts_sites(sweep: SweepData) -> bool:
    """Whether the horizontal axis is a network's ``max_sites`` alone, under any of its names."""
    if sweep.model != MODEL or not sweep.vary or (sweep.together and len(sweep.vary) > 1):
        return False
    name = next(iter(sweep.vary)).removeprefix("settings.")
    return schema_of(MODEL).setting_words.meaning(name) == "max_sites"


def _note_sites(axes: Axes, curves: Sequence[_Curve]) -> None:
    """Say where a plan opens fewer sites than it may, and on a lone curve, where there is none."""
    if len(curves[0].xs) > _MOST_TICKS or len(curves) > _MOST_NOTED:
        return
    for curve in curves:
        style = {"textcoords": "offset points", "ha": "center", "size": 9, "color": curve.colour}
        for x, point in zip(curve.xs, curve.points, strict=True):
            result, network = point.result, point.result.network
            if result.value is not None and isinstance(network, Network):
                if (opened := len(result.plan.dcs)) != network.settings.max_sites:
                    axes.annotate(f"{opened} open", (x, result.value), (0, 10), **style)
            elif result.status == "infeasible" and len(curves) == 1:
                along = axes.get_xaxis_transform()
                axes.annotate("infeasible", (x, 0), (0, 8), xycoords=along, **style)
    axes.margins(x=0.08, y=0.15)


def _widen(axes: Axes) -> None:
    """A site that saves a trifle must not look like a cliff."""
    low, high = axes.get_ylim()
    if (lack := _LEAST_SPAN * abs(high) - (high - low)) > 0:
        axes.set_ylim(low - lack / 2, high + lack / 2)


def _scale(axes: Axes, sweep: SweepData) -> list[float] | None:
    """Label the horizontal axis. Returns the values' places, if they lie on one scale."""
    names = list(sweep.vary)[: None if sweep.together else 1]
    values = sweep.vary[names[0]]
    factors = [_factor(value) for value in values]
    xs = None
    if all(type(value) in (int, float) for value in values):
        xs = [float(value) for value in values]
    elif None not in factors:
        xs = [factor or 0.0 for factor in factors]
    places = xs or list(map(float, range(len(values))))
    rising = np.unique(places)
    if xs and len(rising) > 2 and rising[0] > 0 and rising[-1] > _WIDE * rising[0]:
        steps, ratios = np.diff(rising), np.diff(np.log(rising))
        if ratios.max() / ratios.min() < steps.max() / steps.min():
            axes.set_xscale("log")
            axes.minorticks_off()
    labels = ["\n".join(map(worded, row)) for row in zip(*map(sweep.vary.get, names), strict=True)]
    ticks = _apart(axes.xaxis.get_transform().transform(np.array(places)))
    axes.set_xticks([places[i] for i in ticks], [labels[i] for i in ticks])
    axes.set_xlabel("\n".join(names), **_PLAIN)
    if xs is None:
        axes.set_xlim(-0.5, len(values) - 0.5)
    return xs


def _apart(positions: Floats) -> list[int]:
    """The indices of as many positions as have room for a label."""
    room, kept = np.ptp(positions) / _MOST_TICKS, list[int]()
    for i in np.argsort(positions).tolist():
        if not kept or positions[i] - positions[kept[-1]] > room:
            kept.append(i)
    return kept


def _factor(value: Any) -> float | None:
    scaled = isinstance(value, str) and (value.startswith("x") or value.endswith("%"))
    return read_value(value, CRISP).factor if scaled else None


def _curves(sweep: SweepData, xs: list[float] | None) -> list[_Curve]:
    first, *rest = sweep.vary
    length = len(sweep.vary[first])
    places = xs or list(map(float, range(length)))
    order, count = np.argsort(places).tolist(), len(sweep.points) // length
    curves = []
    for n in range(count):
        points = [sweep.points[n * length + i] for i in order]
        colour = BLUE if count == 1 else colormaps["viridis"](0.8 * n / (count - 1))
        label = label_of({name: points[0].values[name] for name in rest})
        curves.append(_Curve(label, colour, [places[i] for i in order], points))
    return curves


def _values(axes: Axes, sweep: SweepData, curves: Sequence[_Curve], *, joined: bool) -> list[Any]:
    """Draw the main panel, and return the legend's entries."""
    keys: dict[str, Any] = {}
    ink = BLUE if len(curves) == 1 else GREY

    def key(label: str, **style: Any) -> dict[str, Any]:
        drawn: dict[str, Any] = {"linestyle": "", **style}
        keys.setdefault(label, Line2D([], [], label=label, **drawn))
        return style

    for curve in curves:
        values, bounds = curve.ys(lambda p: p.result.value), curve.ys(lambda p: p.result.bound)
        if joined:
            axes.plot(curve.xs, values, color=curve.colour)
        if 1 < len(curves) <= _MOST_NAMED:
            key(curve.label, color=curve.colour, linestyle="-", linewidth=3)
        if any(point.result.status == "feasible" and point.result.gap for point in curve.points):
            if joined:
                axes.fill_between(curve.xs, bounds, values, color=curve.colour, alpha=0.18, lw=0)
            axes.vlines(curve.xs, bounds, values, color=curve.colour, alpha=0.4)
            keys["gap"] = Patch(color=ink, alpha=0.25, linewidth=0, label="up to the bound")
        for x, y, point in zip(curve.xs, values, curve.points, strict=True):
            status = point.result.status
            if point.result.plan is None:
                mark = ("infeasible", "x") if status == "infeasible" else ("no plan found", "$?$")
                key(mark[0], marker=mark[1], color=ink)
                along = axes.get_xaxis_transform()
                axes.plot(x, 0, marker=mark[1], color=curve.colour, transform=along, clip_on=False)
                axes.update_datalim([(x, 0)], updatey=False)
                continue
            proven = status == "optimal"
            key("proven" if proven else "not proven", **_dot(ink, proven))
            axes.plot(x, y, **_dot(curve.colour, proven))
            if point.opened or point.closed:
                ring = {"marker": "o", "markersize": 12, "fillstyle": "none", "color": ORANGE}
                axes.plot(x, y, **key("other centres than the base", **ring))
    if sweep.base is not None and sweep.base.result.value is not None:
        style = key("base", color=GREY, linestyle="--", linewidth=1)
        axes.axhline(sweep.base.result.value, zorder=1, **style)
    axes.margins(y=0.1)
    return list(keys.values())


def _other(axes: Axes, name: str, curves: Sequence[_Curve], *, joined: bool) -> None:
    figures = []
    for curve in curves:
        figures += (ys := curve.ys(lambda point: point.all_figures.get(name)))
        line = "-" if joined else ""
        axes.plot(curve.xs, ys, color=curve.colour, linestyle=line, marker="o", markersize=3.5)
    known = [figure for figure in figures if not math.isnan(figure)]
    if known and min(known) < 0 < max(known):
        axes.axhline(0, color=GREY, linewidth=0.8)
    whole = all(isinstance(figure, int) for figure in known)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=whole, min_n_ticks=1 if whole else 2))
    axes.margins(y=0.15)


def _dot(colour: Any, filled: bool) -> dict[str, Any]:
    return {"marker": "o", "color": colour, "markerfacecolor": colour if filled else "white"}
