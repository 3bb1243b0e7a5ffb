"""Run one trade-off method on one model, and say how it ended and what each point proves."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from decomposition.core.failures import Failures, show
from decomposition.core.ledger import BoundError
from decomposition.core.options import Options
from decomposition.core.statistics import Statistics, recorded
from decomposition.core.tradeoff import Goal, Model, Point
from decomposition.multiobjective.archive import replaced
from decomposition.multiobjective.compromise import Compromise, Game, TwoPhase
from decomposition.multiobjective.epsilon import Spread, WholeFront
from decomposition.multiobjective.evolution.population import Population
from decomposition.multiobjective.searches import payoff_rows, pursue_all, search_at
from decomposition.multiobjective.study import FrontProgress, Study
from decomposition.parallel.supervision import supervise
from subproblems.runtime import statistics
from subproblems.runtime.tolerances import OPTIMAL_GAP

#: A method that ends in this last share of its time, without a proof, has run out of it.
LAST_SHARE = 0.1
NO_PLAN = "the search proved that no plan meets all the constraints together"


class Rated(NamedTuple):
    """A point, and a bound on ``objective`` among the plans that are no worse in the others.

    The bound is in the objective's own sense. ``optimal`` says that no plan dominates the point.
    """

    point: Point
    status: str = "feasible"
    objective: str | None = None
    bound: float | None = None
    gap: float | None = None


class Method(Protocol):
    """Its findings are in the study, so they can be read even if ``run`` has not returned."""

    def run(self) -> None:
        """Work until done, or until the study's deadline."""

    def choose(self) -> list[int]:
        """Which points of the archive, which is not empty, to return."""

    def is_proven(self) -> bool:
        """Whether these are the points that were asked for, given that each is non-dominated."""


@dataclass(frozen=True)
class Findings:
    """What a run found, and why it stopped. Figures are in each objective's own sense."""

    status: str
    stopped_by: str
    seconds: float
    reason: str | None = None
    #: From the best value of the first objective to its worst.
    points: Sequence[Rated] = ()
    complete: bool = False
    payoff: Sequence[dict[str, float]] = ()
    ideal: dict[str, float] | None = None
    nadir: dict[str, float] | None = None
    compromise: int | None = None
    #: The compromise's place between the ideal, at 0, and the nadir, at 1.
    distances: dict[str, float] | None = None
    statistics: Statistics | None = None


def run(
    model: Model,
    options: Options,
    points: int | None = None,
    *,
    started: float,
    on_progress: Callable[[FrontProgress], None] | None = None,
    zeros: Collection[str] = (),
) -> Findings:
    """Run ``options.method``. Time counts from ``started``, a reading of ``clock.now``.

    ``zeros`` names the objectives that are 0 for every plan.
    """
    with recorded(options, started) as recording:
        study = Study(model, recording.deadline, options, started=started, on_progress=on_progress)
        method, failures = _method(study, options, points), Failures()
        show(lambda: _plans_alone(study, "error"))
        for name in zeros:
            study.know_zero(model.names.index(name))
        live = [k for k, name in enumerate(model.names) if name not in zeros]
        work = method.run if len(live) > 1 else partial(_find_one, study, method, *live)
        ending, findings = _search(study, work, options, failures), None
        with failures.caught():
            study.close()
            if failures.error is None:
                findings = _concluded(study, method, ending)
        findings = findings or _plans_alone(study, ending)
        ending, cause = failures.ending(findings.stopped_by)
        findings = replace(findings, stopped_by=ending, reason=cause or findings.reason)
        findings = replace(findings, statistics=recording.statistics())
        return failures.release(findings, has_plan=bool(findings.points))


def _find_one(study: Study, method: Method, k: int = 0) -> None:
    """With only objective ``k`` the front is one plan: search briefly, or until there is one."""
    whole, seconds = study.deadline, study.parameters.lone_seconds
    for _ in study.rounds():
        study.deadline = whole.within(seconds)
        if isinstance(method, Population):
            method.run()
        else:
            pursue_all(study, [payoff_rows(study.objectives)[k]], study.deadline)
        study.busy, study.cut_short = study.busy or study.cut_short, False
        study.deadline, seconds = whole, 2 * seconds
        if study.archive:
            return


def _search(study: Study, work: Callable[[], None], options: Options, failures: Failures) -> str:
    """Returns why it ended."""
    deadline = study.deadline

    def search() -> None:
        with statistics.search(options.method), failures.caught():
            work()

    try:
        interrupted = supervise(search, deadline)
        late = study.cut_short or deadline.remaining <= LAST_SHARE * options.budget
        limit = deadline.reached or ("work-limit" if deadline.counts_work else "time-limit")
        return "interrupt" if interrupted else limit if late else "converged"
    finally:
        deadline.stop()


def _plans_alone(study: Study, ending: str) -> Findings:
    """After a fault the plans hold, as the checker has passed them, but no proof does."""
    ordered = sorted(study.archive.points, key=lambda point: point.values.tolist())
    points = [Rated(point) for point in ordered]
    return Findings("feasible" if points else "unknown", ending, study.seconds, points=points)


def _concluded(study: Study, method: Method, ending: str) -> Findings:
    if study.archive:
        return _findings(study, method, ending)
    if study.zones:
        return Findings("unknown", ending, study.seconds)
    return Findings("infeasible", "proof", study.seconds, NO_PLAN)


def _method(study: Study, options: Options, points: int | None) -> Method:
    if options.method == "epsilon":
        return WholeFront(study) if points is None else Spread(study, points)
    if options.method == "game":
        return Game(study)
    if options.method == "two-phase":
        return TwoPhase(study)
    return Population(study, options, points)


def _findings(study: Study, method: Method, ending: str) -> Findings:
    archive = study.archive
    chosen = sorted(method.choose(), key=lambda index: archive.values[index].tolist())
    if isinstance(method, Population):
        points = [Rated(archive.points[index]) for index in chosen]
    else:
        points = [_rate(study, index) for index in chosen]
    proven = method.is_proven() and all(point.status == "optimal" for point in points)
    compromise = distances = None
    if isinstance(method, Compromise):
        pick = method.pick(archive)
        shares = np.clip(archive.distances(archive.values[pick]), 0.0, 1.0).tolist()
        compromise = chosen.index(pick)
        distances = dict(zip(study.model.names, shares, strict=True))
    return Findings(
        status="optimal" if proven else "feasible",
        stopped_by="proof" if proven else ending,
        seconds=study.seconds,
        points=points,
        complete=not study.zones and len(chosen) == len(archive),
        payoff=[study.named(archive.values[row]) for row in archive.extremes],
        ideal=study.named(archive.ideal),
        nadir=study.named(archive.nadir),
        compromise=compromise,
        distances=distances,
    )


def _rate(study: Study, index: int) -> Rated:
    """Rate a point by the first objective of its own search that is not proven."""
    point, order = study.archive.points[index], search_at(study.archive, index).order
    bounds = {}
    for k in order:
        bounds[k], proven = _bound(study, point, k)
        if not proven:
            return _rated(study, point, "feasible", k, bounds[k])
    return _rated(study, point, "optimal", 0, bounds[0])


def _bound(study: Study, point: Point, k: int) -> tuple[float, bool]:
    resolution, value = study.resolution, point.values[k]
    limits = replaced(resolution.at_most(point.values), k, np.inf)
    better = resolution.below(point.values)[k]
    bound = study.model.bound(Goal(np.eye(study.objectives)[k], limits))
    if bound > value + OPTIMAL_GAP * (abs(value) or 1.0):
        raise BoundError(f"a bound rules out the checked plan with {study.named(point.values)}")
    if not study.zones or bound > better or study.is_empty(replaced(limits, k, better)):
        return (value if resolution.steps[k] else min(max(bound, better), value)), True
    # The study may have rounded a proof up by the resolution.
    least = study.bound_set.lower_bounds(limits[None], k)[0]
    return max(bound, least - resolution.relative * abs(least)), False


def _rated(study: Study, point: Point, status: str, k: int, bound: float) -> Rated:
    name, value = study.model.names[k], float(point.values[k])
    if not np.isfinite(bound):
        return Rated(point, status, name)
    gap = 0.0 if bound == value else float((value - bound) / abs(value)) if value else None
    if gap is None and status == "optimal":
        bound, gap = value, 0.0
    return Rated(point, status, name, float(study.model.senses[k] * bound) + 0.0, gap)
