"""A group of runs: some instances, with every combination of some settings."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from decomposition.core.options import (
    BOUND_METHODS,
    METHOD_NAMES,
    Options,
    build_options,
    check_workers,
    require_cut_method,
)
from decomposition.multiobjective import PARETO_METHODS
from decomposition.multiobjective.entry import point_count
from experiments.jobs import BASELINES, COMPACT_BASELINES, Job
from instances.core.errors import InputError, require_choice, shown
from instances.models.any_model import terms_of
from instances.models.network.network import OBJECTIVES

#: Each command's methods. A row has one bound, so ``all`` is none of them.
METHODS = {
    "solve": (*METHOD_NAMES, *BASELINES),
    "bound": tuple(name for name in BOUND_METHODS if name != "all"),
    "pareto": PARETO_METHODS,
}
#: The keys whose values are combined, the slowest to change first, and the option that each sets.
AXES = {
    "distance": "distance",
    "alpha": "alpha",
    "violation_probability": "violation_probability",
    "objectives": "objective",
    "time_limits": "time_limit",
    "work_limits": "work_limit",
    "node_limits": "node_limit",
    "gap": "gap",
    "points": "points",
    "workers": "workers",
    "solver": "solver",
    "seeds": "seed",
    "without_cuts": "without_cuts",
    "parameters": "parameters",
    "methods": "method",
}
#: At a smaller scale for which a group has no settings: its most instances and seconds.
SHORTENED = {"quick": (4, 10.0), "tiny": (1, 2.0)}


def listed(value: Any) -> list[Any]:
    """A key's values, where one value may stand for a list of one."""
    return value if isinstance(value, list) else [value]


def plan_jobs(files: Sequence[str], keys: Mapping[str, Any], **where: Any) -> list[Job]:
    """Every file with every distinct setting, a file at a time. ``where`` is as in a ``Job``."""
    command = require_choice("command", keys.get("command", "solve"), METHODS)
    axes = {option: listed(keys[key]) for key, option in AXES.items() if key in keys}
    if command == "bound" and "method" not in axes:
        axes["method"] = list(METHODS[command])
    capacity, simulated = _capacity(keys.get("capacity")), ()
    if keys.get("simulate"):
        simulated, axes["workers"] = _simulated(command, axes.get("workers", []))
    patterns: list[Job] = []
    for chosen in itertools.product(*axes.values()):
        options, points = _options(command, dict(zip(axes, chosen, strict=True)))
        counts = simulated if options.workers == 1 else ()
        job = Job("", options, command, points=points, capacity=capacity, simulate=counts, **where)
        if job not in patterns:
            patterns.append(job)
    jobs = [replace(job, file=file) for file in files for job in patterns]
    _require_objectives(jobs)
    return jobs


def shortened(
    files: Sequence[str], keys: Mapping[str, Any], scale: str
) -> tuple[list[str], dict[str, Any]]:
    """A few files from the first to the last, with one seed and one short limit."""
    most, seconds = SHORTENED[scale]
    places = {turn * (len(files) - 1) // max(1, most - 1) for turn in range(most)}
    limits = [limit for limit in listed(keys.get("time_limits", [])) if _is_positive(limit)]
    seeds = listed(keys.get("seeds", Options.seed))
    briefly = {"seeds": seeds[:1], "time_limits": min([seconds, *limits])}
    return [files[place] for place in sorted(places)], {**keys, **briefly}


def _options(command: str, chosen: dict[str, Any]) -> tuple[Options, int | None]:
    points = chosen.pop("points", None)
    if points is not None and command != "pareto":
        raise InputError(f"points: this does not apply to the command {command}")
    if chosen.get("gap") and command != "solve":
        raise InputError(f"gap: this does not apply to the command {command}")
    if not isinstance(objective := chosen.get("objective", ""), str):
        raise InputError(f"objectives: expected text, found {shown(objective)}")
    if command == "pareto" and objective and objective.count(",") not in (1, 2):
        raise InputError(
            'objectives: a front needs two or three in one text, such as "cost,environment"; '
            f"found {shown(objective)}"
        )
    if isinstance(given := chosen.get("parameters"), dict):  # TOML nests a bare SEARCH.NAME
        chosen["parameters"] = dict(_dotted(given))
    if chosen.get("without_cuts") == "none":
        del chosen["without_cuts"]
    options = build_options(
        METHODS[command], ({"objective": ""} if command == "pareto" else {}) | chosen
    )
    options = replace(options, solver=COMPACT_BASELINES.get(options.method, options.solver))
    require_cut_method(command, options)
    return options, point_count(options.method, points)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        nested = isinstance(value, dict)
        yield from _dotted(value, f"{prefix}{key}.") if nested else [(prefix + key, value)]


def _simulated(command: str, workers: list[Any]) -> tuple[Any, list[int]]:
    """The numbers of workers to simulate, and those of them that have a core each."""
    from decomposition.parallel.workers import available_cores

    counts = sorted({check_workers("workers", count) for count in workers})
    if command != "solve" or 1 not in counts:
        raise InputError("simulate: this needs the command solve, and 1 among the workers")
    return tuple(counts), [count for count in counts if count <= available_cores()]


def _capacity(value: Any) -> float | None:
    if value is not None and not _is_positive(value):
        raise InputError(f"capacity: expected a number above 0, found {shown(value)}")
    return None if value is None else float(value)


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < float("inf")


def _require_objectives(jobs: Sequence[Job]) -> None:
    """Refuse a name that neither a network nor the model of any of the files has."""
    asked = {name for job in jobs for name in job.objectives}
    known = dict.fromkeys(OBJECTIVES)
    for job in {job.file: job for job in jobs}.values():
        if asked <= known.keys():
            return
        try:
            known |= dict.fromkeys(terms_of(job.network()))
        except InputError:
            continue  # it will be a failed row
    for name in sorted(asked):
        require_choice("objective", name, known)
