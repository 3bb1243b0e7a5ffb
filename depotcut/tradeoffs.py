"""The Python API for fronts and compromises."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from decomposition.option_checks import build_options, whole_number
from decomposition.options import Options
from decomposition.tradeoffs import COMPROMISE_METHODS, PARETO_METHODS
from decomposition.tradeoffs.subjects import Instance, Subject, subject_of
from depotcut.api import on_the_clock, require_listener
from depotcut.front import MAXIMISED, MINIMISED, Front, FrontPoint
from instances.errors import InputError, listing, require_choice, shown
from instances.network import Floats

if TYPE_CHECKING:
    from decomposition.tradeoffs.run import Findings
    from decomposition.tradeoffs.study import FrontProgress

MOST_POINTS = 1_000_000


def pareto(
    network: Instance,
    *,
    method: str = "epsilon",
    objectives: str | Sequence[str] | None = None,
    points: int | None = None,
    time_limit: float = 60.0,
    workers: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    cluster: str | None = None,
    memory_limit: float = Options.memory_limit,
    alpha: float | None = None,
    violation_probability: float | None = None,
    parameters: Mapping[str, float] | None = None,
    on_progress: "Callable[[FrontProgress], None] | None" = None,
) -> Front:
    """Trade off two or three ``objectives``; for a network, cost and environment unless named.

    ``epsilon`` looks for the whole front, or for a spread of ``points``. ``game`` and ``two-phase``
    pick a compromise. ``nsga2`` and ``mopso`` are heuristics, and prove nothing; their
    ``parameters``, such as ``{"population": 50}``, take the place of the defaults.

    ``on_progress`` is called, from other threads, at each new point. Ctrl-C returns what has been
    found so far. The other options are those of ``solve``.
    """
    began = time.monotonic()
    require_listener(on_progress)
    options = build_options(
        PARETO_METHODS,
        method=method,
        objective=Options.objective,
        time_limit=time_limit,
        gap=0.0,
        workers=workers,
        solver=solver,
        seed=seed,
        cluster=cluster,
        memory_limit=memory_limit,
        alpha=alpha,
        violation_probability=violation_probability,
        parameters=parameters,
    )
    subject = subject_of(network, options)
    return pareto_since(began, subject, options, objectives, points, on_progress=on_progress)


def pareto_since(
    began: float,
    subject: Subject,
    options: Options,
    objectives: str | Sequence[str] | None,
    points: int | None,
    *,
    on_progress: "Callable[[FrontProgress], None] | None" = None,
    on_compile: Callable[[], None] | None = None,
) -> Front:
    """Trade off with a time limit that counts from ``began``, a reading of ``time.monotonic``."""
    names, points = _names(subject, objectives), _count(options.method, points)
    senses = {name: MAXIMISED if name in subject.maximised else MINIMISED for name in names}
    seconds, started = time.monotonic() - began, on_the_clock(began)
    front = Front(
        subject.name, "infeasible", "proof", seconds, options, subject.model, senses, points
    )
    if subject.reason:
        return replace(front, reason=subject.reason)
    diagnosis = subject.diagnose(started) if subject.diagnose else None
    if diagnosis and diagnosis.infeasible:
        return replace(front, reason=diagnosis.reason(), seconds=time.monotonic() - began)
    from decomposition.tradeoffs.run import run
    from decomposition.workers import backend_for
    from subproblems import compiled

    announce = None if on_compile is None else cache(on_compile)  # at most once
    # A model connects to the cluster for each search. This refuses a dead address beforehand.
    with backend_for(options.cluster), compiled.announcing(announce):
        model = subject.build(names, announce)
        findings = run(model, options, points, started=started, on_progress=on_progress)
    if diagnosis and findings.status == "infeasible":
        findings = replace(findings, reason=diagnosis.reason())
    return _with_findings(front, findings, model.senses, model.resolution)


def _with_findings(front: Front, findings: "Findings", signs: Floats, resolution: float) -> Front:
    from decomposition.tradeoffs.metrics import measure, reference_point

    points = tuple(
        FrontPoint(dict(p.objectives), status, objective, bound, gap, p.plan, dict(p.breakdown))
        for p, status, objective, bound, gap in findings.points
    )
    front = replace(replace(front, **vars(findings)), points=points)
    if not points:
        return front
    values = np.array([rated.point.values for rated in findings.points])
    reference = zip(front.objectives, (signs * reference_point(values)).tolist(), strict=True)
    return replace(front, metrics=measure([values], resolution)[0], reference=dict(reference))


def _names(subject: Subject, objectives: Any) -> tuple[str, ...]:
    if objectives is None:
        objectives = subject.usual
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    if not isinstance(objectives, Sequence):
        raise InputError(f"objectives: expected a list of names, found {shown(objectives)}")
    names = tuple(require_choice("objective", name, subject.objectives) for name in objectives)
    if len(names) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(
            f"objectives: expected two or three different ones of {listing(subject.objectives)}, "
            f"found {shown(','.join(names))}"
        )
    return names


def _count(method: str, points: Any) -> int | None:
    if points is not None and method in COMPROMISE_METHODS:
        raise InputError(f"points: the method {method} picks one plan, so it takes no number")
    return None if points is None else whole_number("points", points, 1, MOST_POINTS)
