"""The Python API for fronts and compromises."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from decomposition.core.options import Options
from decomposition.models.adapters import Instance, subject_of
from decomposition.multiobjective import PARETO_METHODS
from decomposition.multiobjective.entry import Subject, objective_names, point_count, trade_off
from depotcut.api import on_the_clock, options_of
from depotcut.front import MAXIMISED, MINIMISED, Front, FrontPoint
from depotcut.labels import labels_of
from depotcut.routes import full_load_figures
from instances.core.arrays import Floats
from instances.io.outputs import source_of
from instances.models.any_model import read_overrides, with_settings
from instances.models.network.network import Network

if TYPE_CHECKING:
    from decomposition.core.tradeoff import Model
    from decomposition.multiobjective.run import Findings
    from decomposition.multiobjective.study import FrontProgress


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
    distance: str | None = None,
    work_limit: float | None = None,
    node_limit: int | None = None,
    parameters: Mapping[str, float] | None = None,
    verbose: bool = False,
    on_progress: "Callable[[FrontProgress], None] | None" = None,
) -> Front:
    """Trade off two or three ``objectives``; for a network, cost and environment unless named.

    ``epsilon`` looks for the whole front, or for a spread of ``points``. ``game`` and ``two-phase``
    pick a compromise. ``nsga2`` and ``mopso`` are heuristics, and prove nothing; their
    ``parameters``, such as ``{"population": 50}``, take the place of the defaults.

    ``on_progress`` is called, from other threads, at each new point. Ctrl-C returns what has been
    found so far. The other options are those of ``solve``.
    """
    began, options = time.monotonic(), options_of(PARETO_METHODS, locals())
    subject = subject_of(network, options)
    front = pareto_since(began, subject, options, objectives, points, on_progress=on_progress)
    return replace(in_terms_of(network, front), source=source_of(network))


def in_terms_of(instance: Instance, front: Front) -> Front:
    """The front with a network's labels, and with the full loads of each point."""
    points = front.points
    if isinstance(instance, Network) and instance.settings.full_load_vehicle:
        solved = with_settings(instance, read_overrides(vars(front.options), str))
        points = tuple(replace(p, full_loads=full_load_figures(solved, p.plan)) for p in points)
    return replace(front, points=points, labels=labels_of(instance))


def pareto_since(
    began: float,
    subject: Subject,
    options: Options,
    objectives: str | Sequence[str] | None,
    points: int | None,
    **listeners: Any,
) -> Front:
    """Trade off with a time limit that counts from ``began``, a reading of ``time.monotonic``."""
    names, points = objective_names(subject, objectives), point_count(options.method, points)
    senses = {name: MAXIMISED if name in subject.maximised else MINIMISED for name in names}
    started = on_the_clock(began)
    from decomposition.core.failures import converting

    def front_of(found: "tuple[Findings, Model | None]") -> Front:
        findings, model = found
        ending = findings.status, findings.stopped_by, findings.seconds
        front = Front(subject.name, *ending, options, subject.model, senses, points)
        if model is None:
            return replace(front, reason=findings.reason, statistics=findings.statistics)
        return _with_findings(front, findings, model.senses, model.resolution)

    with converting(front_of):
        return front_of(trade_off(subject, options, names, points, started=started, **listeners))


def _with_findings(front: Front, findings: "Findings", signs: Floats, resolution: float) -> Front:
    from decomposition.multiobjective.metrics import measure, reference_point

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
