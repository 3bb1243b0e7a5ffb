"""What a trade-off run found, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

from decomposition.core.options import Options
from depotcut.labels import headed
from depotcut.result import RESULT_FORMAT, fields_of
from depotcut.routes import RouteFigures
from depotcut.version import versions
from instances.core.wording import counted
from instances.io.outputs import require_apart
from instances.io.text import PathLike, csv_text, guarded, write_json, write_text
from instances.models.any_model import written_plan
from instances.models.knapsack import Packing
from instances.models.network.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from decomposition.core.statistics import Statistics
    from decomposition.multiobjective.metrics import Metrics

#: How the front file says which way each objective goes.
MINIMISED, MAXIMISED = "min", "max"
#: Fronts with more points than this get smaller markers.
_CROWDED = 60
#: The options of a solve that a trade-off run has too.
_OPTIONS = (
    *("method", "time_limit", "workers", "solver", "seed", "cluster", "memory_limit"),
    "distance",
    *("alpha", "violation_probability", "parameters", "work_limit", "node_limit", "verbose"),
)


@dataclass(frozen=True)
class FrontPoint:
    """A checked plan with all its objectives. Figures that do not exist are None.

    ``status`` is ``optimal`` if no plan dominates this one, and otherwise ``feasible``. ``bound``
    and ``gap`` are those of ``objective``, among the plans that are no worse in the others.
    """

    objectives: dict[str, float]
    status: str
    objective: str | None
    bound: float | None
    gap: float | None
    plan: Any = field(repr=False)
    breakdown: dict[str, float] = field(repr=False)
    full_loads: Sequence[RouteFigures] = field(default=(), repr=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the front file."""
        plan = asdict(self.plan) if isinstance(self.plan, Packing) else written_plan(self.plan)
        return vars(self) | {"plan": plan, "full_loads": [r.to_dict() for r in self.full_loads]}

    def decisions(self) -> dict[str, str]:
        """The plan's main choices, as cells of a table."""
        if isinstance(self.plan, Packing):
            return {"items": " ".join(self.plan.items)}
        if not isinstance(self.plan, Plan):
            opened = (next(iter(row.values())) for row in self.plan.get("open", ()))
            return {"open": ", ".join(dict.fromkeys(opened))}
        kinds = {"dcs": self.plan.dcs, "rcs": self.plan.rcs}
        return {
            kind: ", ".join(f"{centre.site} ({centre.level})" for centre in centres)
            for kind, centres in kinds.items()
        }


@dataclass(frozen=True)
class Front:
    """Plans of which none dominates another, from the best in the first objective to the worst.

    ``complete`` says that they are proven to be the whole front. ``status`` is ``optimal`` when
    all that was asked for is proven. ``compromise`` is an index into ``points``, and
    ``distances`` places that plan between each objective's ideal, at 0, and its nadir, at 1.
    """

    instance: str
    status: str
    stopped_by: str
    seconds: float
    options: Options = field(repr=False)
    model: str = field(repr=False)
    #: The chosen objectives, in order, each with ``min`` or ``max``.
    senses: Mapping[str, str] = field(default_factory=dict)
    #: How many points were asked for.
    wanted: int | None = field(default=None, repr=False)
    reason: str | None = None
    points: Sequence[FrontPoint] = field(default=(), repr=False)
    complete: bool = False
    compromise: int | None = None
    distances: dict[str, float] | None = None
    payoff: Sequence[dict[str, float]] = field(default=(), repr=False)
    ideal: dict[str, float] | None = None
    nadir: dict[str, float] | None = None
    metrics: "Metrics | None" = None
    #: The point from which the hypervolume is measured.
    reference: dict[str, float] | None = field(default=None, repr=False)
    statistics: "Statistics | None" = field(default=None, repr=False)
    #: The units that the network names.
    labels: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    #: Where the instance was read from, which none of these files may replace.
    source: str | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def method(self) -> str:
        """The method that was asked for."""
        return self.options.method

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the chosen objectives."""
        return tuple(self.senses)

    def to_dict(self) -> dict[str, Any]:
        """The content of the front file."""
        options = fields_of(self.options, *_OPTIONS)
        return {
            "format": RESULT_FORMAT,
            **fields_of(self, "model", "instance", "method", "status", "stopped_by"),
            **fields_of(self, "reason", "seconds"),
            "senses": dict(self.senses),
            "labels": dict(self.labels),
            **fields_of(self, "complete", "compromise", "distances"),
            "payoff": list(self.payoff),
            "ideal": self.ideal,
            "nadir": self.nadir,
            "metrics": self.metrics and asdict(self.metrics) | {"reference": self.reference},
            "points": [point.to_dict() for point in self.points],
            "statistics": self.statistics and asdict(self.statistics),
            "versions": versions("moocore", "pymoo"),
            "options": options | {"objectives": list(self.objectives), "points": self.wanted},
        }

    def write(self, path: PathLike) -> None:
        """Write the front file, whole or not at all."""
        require_apart(path, self.source)
        write_json(path, self.to_dict())

    def to_csv(self, path: PathLike | None = None) -> str:
        """The points as CSV, one on each line. With ``path``, it is also written there."""
        rows = [self._row(index) for index in range(len(self.points))]
        header = list(rows[0]) if rows else ["point", *self.objectives, "status"]
        text = csv_text([header, *(map(row.get, header) for row in rows)])
        if path is not None:
            require_apart(path, self.source)
            write_text(path, text)
        return text

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the front. With ``path``, which ends in .png, .svg or .pdf, it is also saved."""
        from matplotlib.figure import Figure

        from depotcut.views.plots import save

        require_apart(path, self.source)
        pairs = list(combinations(self.senses, 2))
        figure = Figure(figsize=(2.5 + 4.5 * len(pairs), 5), dpi=120, layout="constrained")
        for axes, pair in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
            _panel(axes, self, *pair)
        extent = "the whole front" if self.complete else self.method
        title = f"{self.instance}: {counted(len(self.points), 'point')} ({extent})"
        figure.suptitle(title, parse_math=False, usetex=False)
        if self.points:
            handles, labels = figure.axes[0].get_legend_handles_labels()
            figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
        return save(figure, path)

    def _row(self, index: int) -> dict[str, Any]:
        point = self.points[index]
        row: dict[str, Any] = {"point": index, **dict.fromkeys(self.objectives), **point.objectives}
        row |= fields_of(point, "status", "objective", "bound", "gap")
        if self.compromise is not None:
            row["compromise"] = "yes" if index == self.compromise else "no"
        row |= {name: guarded(cell) for name, cell in point.decisions().items()}
        return row | point.breakdown | {name: guarded(unit) for name, unit in self.labels.items()}


def _panel(axes: "Axes", front: Front, x: str, y: str) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    from depotcut.views.plots import BLUE, GREY, ORANGE

    size = 14 if len(front.points) > _CROWDED else 40
    for status, label, fill in (("optimal", "proven", BLUE), ("feasible", "not proven", "white")):
        if figures := [point.objectives for point in front.points if point.status == status]:
            xs, ys = ([figure[name] for figure in figures] for name in (x, y))
            axes.scatter(xs, ys, size, facecolor=fill, edgecolor=BLUE, label=label, zorder=3)
    label = "gap"
    for point in front.points:
        if point.status != "optimal" and point.bound is not None and point.objective in (x, y):
            ends = point.objectives, point.objectives | {point.objective: point.bound}
            xs, ys = ([end[name] for end in ends] for name in (x, y))
            axes.plot(xs, ys, color=BLUE, alpha=0.35, linewidth=1, label=label)
            label = "_nolegend_"
    if front.ideal:
        axes.scatter(front.ideal[x], front.ideal[y], 70, GREY, marker="+", label="ideal")
    if front.compromise is not None:
        chosen = front.points[front.compromise].objectives
        axes.scatter(chosen[x], chosen[y], 240, ORANGE, marker="*", label="compromise", zorder=4)
    for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
        better = "more" if front.senses[name] == MAXIMISED else "less"
        text = headed(name, front.labels)
        text = f"{text} ({better} is better)" if text == name else f"{text}, {better} is better"
        axis.set_label_text(text, parse_math=False, usetex=False)
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
