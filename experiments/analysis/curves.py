"""The plots that every suite gets: performance profiles, and bounds against time."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from experiments.analysis.cells import instance_name, labeller
from experiments.analysis.measures import best_values, grouped, is_solved, performance_ratios
from experiments.analysis.parts import Plot
from experiments.records import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The most problems in one picture of bounds against time.
PANELS = 6
#: Early figures that lie further than this share from the best value do not set a plot's range.
VISIBLE = 0.5
_DASHES = ("-", "--", "-.", ":")


def plots(records: Sequence[Record]) -> Iterator[Plot]:
    """For each group of solves and objective: a profile of its settings, and their courses."""
    best = best_values(records)
    solves = [r for r in records if r.command == "solve" and r.status != "not-applicable"]
    blocks = grouped(solves, lambda r: (r.group, r.objective))
    for (group, objective), runs in blocks.items():
        if sum(other == group for other, _ in blocks) > 1:
            group = f"{group} {objective}".strip()
        label, named = labeller(runs), f": {group}" if group else ""
        if len(settings := grouped(runs, label)) > 1:
            yield Plot(
                f"profile {group}",
                f"Performance profile{named}",
                [partial(_time_profile, settings), partial(_gap_profile, settings)],
                "Left, the share of runs solved within a factor of the fastest setting's time. "
                "Right, the share that end within a gap. Failed runs count as unsolved.",
            )
        colours = {name: f"C{number % 10}" for number, name in enumerate(settings)}
        traced = grouped((r for r in runs if r.history and not r.flag), lambda r: r.problem)
        panels = [partial(_courses, own, label, colours, best.get(p)) for p, own in traced.items()]
        for page, first in enumerate(range(0, len(panels), PANELS), start=1):
            yield Plot(
                f"bounds {group} {page}",
                f"Bound against time{named}",
                panels[first : first + PANELS],
                "Solid lines are bounds, dashed lines are plans, and the dotted line is the best "
                "known value. Each setting shows its first seed.",
            )


def _time_profile(settings: Mapping[str, Sequence[Record]], axes: "Axes") -> None:
    times: dict[str, dict[Hashable, float]] = {
        name: {(r.file, r.seed): (r.seconds or 0.0) if is_solved(r) else math.inf for r in runs}
        for name, runs in settings.items()
    }
    ratios = performance_ratios(times)
    end = 1.25 * max([2.0, *(x for own in ratios.values() for x in own if x < math.inf)])
    _shares(axes, ratios, 1.0, end)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("time over the fastest")


def _gap_profile(settings: Mapping[str, Sequence[Record]], axes: "Axes") -> None:
    def gap(r: Record) -> float:
        if r.status == "infeasible" and not r.flag:
            return 0.0
        return math.inf if r.gap is None or r.flag else 100 * r.gap

    gaps = {name: sorted(map(gap, runs)) for name, runs in settings.items()}
    end = 1.1 * max([1.0, *(x for own in gaps.values() for x in own if x < math.inf)])
    _shares(axes, gaps, 0.0, end)
    axes.set_xlabel("final gap, %")


def _shares(axes: "Axes", figures: Mapping[str, Sequence[float]], start: float, end: float) -> None:
    """For each setting, the share of its figures that are at most x."""
    for number, (name, own) in enumerate(figures.items()):
        xs = [start, *(x for x in own if start < x < end), end]
        shares = [100 * sum(figure <= x for figure in own) / len(own) for x in xs]
        style = f"C{number % 10}{_DASHES[number % len(_DASHES)]}"
        axes.step(xs, shares, style, where="post", label=name)
    axes.set(xlim=(start, end), ylim=(-2, 102), ylabel="share of runs, %")


def _courses(
    runs: Sequence[Record],
    label: Callable[[Record], str],
    colours: Mapping[str, str],
    best: float | None,
    axes: "Axes",
) -> None:
    shown = [] if best is None else [best]
    for name, (first, *_) in grouped(runs, label).items():
        seconds, values, bounds = zip(*first.history, strict=True)
        for figures, dash, legend in ((bounds, "-", name), (values, "--", None)):
            line = [math.nan if figure is None else figure for figure in figures]
            axes.step(seconds, line, dash, where="post", color=colours[name], label=legend)
            axes.plot(seconds[-1], line[-1], ".", color=colours[name])
            # The range is set by the second half of each course, where the settings differ.
            known = [figure for figure in figures if figure is not None]
            shown += known[-1:] + [
                x for x in known[len(known) // 2 :] if best and abs(x - best) < VISIBLE * abs(best)
            ]
    if best is not None:
        axes.axhline(best, color="grey", linestyle=":", linewidth=1)
    if shown:
        margin = 0.15 * (max(shown) - min(shown)) or 0.02 * abs(shown[0]) or 1.0
        axes.set_ylim(min(shown) - 2 * margin, max(shown) + margin)
    axes.set_xlim(left=0)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set(title=instance_name(runs[0]), xlabel="seconds", ylabel=runs[0].objective)
