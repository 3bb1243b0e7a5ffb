"""The usual measures of a computational study, from records alone, and their cells in a table."""

import math
import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import Literal, TypeVar

from decomposition.core.goals import sense
from experiments.jobs import GENERATED_PREFIX, identity, is_file
from experiments.records import Record
from instances.core.wording import NOTHING

K = TypeVar("K")

#: Added to each time in a geometric mean, so that the shortest runs do not decide it.
SHIFT = 1.0
#: What every run has, and is named only where runs differ in it.
_USUAL = ("command", "objective", "limit", "workers", "solver")


def grouped(records: Iterable[Record], key: Callable[[Record], K]) -> dict[K, list[Record]]:
    """The records by a key, in the order in which the keys first occur."""
    groups: dict[K, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return groups


def mean(figures: Iterable[float | None]) -> float | None:
    """Of the figures that exist."""
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None


def worst(figures: Iterable[float | None]) -> float | None:
    """The largest of the figures that exist."""
    return max((figure for figure in figures if figure is not None), default=None)


def shifted_geometric_mean(figures: Iterable[float], shift: float = SHIFT) -> float | None:
    """The n-th root of the product of (figure + shift), less the shift (Achterberg, 2007)."""
    logarithm = mean(math.log(figure + shift) for figure in figures)
    return None if logarithm is None else math.exp(logarithm) - shift


def is_proven(record: Record) -> bool:
    """Whether the run settled its problem, and nothing speaks against it."""
    return record.status in ("optimal", "infeasible") and not record.flag


def is_solved(record: Record) -> bool:
    """Whether the run reached a proof, or the gap that was asked of it."""
    return is_proven(record) or (record.stopped_by == "gap" and not record.flag)


def charged_seconds(record: Record) -> float:
    """The time of a solved run. Any other counts with its whole limit."""
    return record.seconds if is_solved(record) and record.seconds is not None else record.time_limit


def bound_seconds(record: Record) -> float:
    """The time of a bounding method by itself. A run that failed counts with its whole limit."""
    return float(record.details.get("method_seconds", record.time_limit))


def best_plans(records: Iterable[Record]) -> dict[Hashable, float]:
    """For each problem, the best value among the runs that are not flagged."""
    trusted = (r for r in records if r.value is not None and not r.spoilt)
    return {
        problem: _best([r.value or 0.0 for r in runs], runs[0].objective)
        for problem, runs in grouped(trusted, lambda r: r.problem).items()
    }


def best_values(records: Sequence[Record]) -> dict[Hashable, float]:
    """For each problem, the better of its reference and of the best plan."""
    best = best_plans(records)
    for r in records:
        if r.reference is not None:
            best[r.problem] = _best([r.reference, best.get(r.problem, r.reference)], r.objective)
    return best


def shortfall(record: Record, best: Mapping[Hashable, float]) -> float | None:
    """How far a trusted bound is from its problem's best value, as a share of that value."""
    if record.bound is None or record.flag or (value := best.get(record.problem)) is None:
        return None
    return max(0.0, sense(record.objective) * (value - record.bound)) / (abs(value) or 1.0)


def distance(figure: float | None, best: float | None) -> float:
    """From 0 to 1: |figure - best| over the larger size; 1 without a figure, or across 0."""
    if figure is None or best is None or figure * best < 0:
        return 1.0
    return abs(figure - best) / (max(abs(figure), abs(best)) or 1.0)


def integral(record: Record, side: Literal["primal", "dual"], best: float | None) -> float | None:
    """The distance of the plan, or of the bound, from ``best``, integrated up to the time limit.

    It is in seconds (Berthold, 2013). A run that failed or is flagged is at 1 throughout.
    """
    limit = record.time_limit
    if record.spoilt:
        return limit
    if record.status == "infeasible":
        return min(record.seconds or 0.0, limit)
    if not record.history:
        return None
    area, since, height = 0.0, 0.0, 1.0
    for seconds, value, bound in record.history:
        until = min(max(seconds, since), limit)
        area += height * (until - since)
        since, height = until, distance(value if side == "primal" else bound, best)
    return area + height * (limit - since)


def performance_ratios(times: Mapping[K, Mapping[Hashable, float]]) -> dict[K, list[float]]:
    """For each setting, its time on every task over the best time there (Dolan and Moré, 2002).

    A task that a setting did not solve, or has no run for, has the ratio ``inf``.
    """
    tasks = list(dict.fromkeys(task for own in times.values() for task in own))
    best = {task: min(own.get(task, math.inf) for own in times.values()) for task in tasks}
    return {
        setting: sorted(_ratio(own.get(task, math.inf), best[task]) for task in tasks)
        for setting, own in times.items()
    }


def _ratio(seconds: float, best: float) -> float:
    return math.inf if seconds == math.inf else max(seconds, 1e-3) / max(best, 1e-3)


def _best(values: Sequence[float], objective: str) -> float:
    return min(values, key=lambda value: sense(objective) * value)


def fixed(figure: float | None, decimals: int = 1) -> str:
    """A figure with so many decimals, and no minus before a zero."""
    if figure is None or not math.isfinite(figure):
        return NOTHING
    return f"{round(figure, decimals) + 0.0:,.{decimals}f}"


def percent(fraction: float | None, decimals: int = 2) -> str:
    """A fraction as a percentage."""
    return NOTHING if fraction is None else fixed(100 * fraction, decimals) + "%"


def instance_name(record: Record) -> str:
    """Short, and like the name of its file."""
    if is_file(record.file):
        return os.path.basename(record.file)
    if record.file.startswith(GENERATED_PREFIX):
        return record.file.removeprefix(GENERATED_PREFIX).replace("/", "-")
    return record.file.partition(":")[2]


def namer(records: Sequence[Record]) -> Callable[[Record], str]:
    """Names a run's instance: by its whole path, where two of these files have one short name."""
    files = {identity(record.file): instance_name(record) for record in records}
    counts = Counter(files.values())
    return lambda r: r.file if counts[instance_name(r)] > 1 else instance_name(r)


def changes(record: Record) -> list[str]:
    """The settings with which a run changed its instance."""
    own = _setting(record)
    return [f"{name}={own[name]}" for name in ("alpha", "p", "capacity") if name in own]


def status(record: Record) -> str:
    """The status, unless a flag takes its place."""
    return "flagged" if record.flag else record.status


def labeller(records: Sequence[Record]) -> Callable[[Record], str]:
    """Names a run's setting: its method, what is unusual, and what differs among these records."""
    settings = [_setting(record) for record in records]
    same = [name for name in _USUAL if len({setting.get(name) for setting in settings}) == 1]

    def label(record: Record) -> str:
        own = _setting(record).items()
        return " ".join([record.method, *(f"{name}={x}" for name, x in own if name not in same)])

    return label


def _setting(r: Record) -> dict[str, str]:
    given = {
        "command": r.command,
        "objective": r.objective,
        "alpha": r.alpha,
        "p": r.violation_probability,
        "limit": r.time_limit,
        "workers": r.workers,
        "solver": None if r.method.endswith(f"-{r.solver}") or r.solver == "auto" else r.solver,
        "gap": r.settings.get("gap"),
        "points": r.settings.get("points"),
        "capacity": r.settings.get("capacity"),
        "distance": r.settings.get("distance"),
        "without": "+".join(r.settings.get("without_cuts", ())) or None,
        **r.settings.get("parameters", {}),
    }
    return {n: x if isinstance(x, str) else f"{x:g}" for n, x in given.items() if x is not None}
