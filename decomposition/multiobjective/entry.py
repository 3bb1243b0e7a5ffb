"""Check what is asked of a trade-off run, and take an instance of any model through it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from decomposition.core.option_checks import integer
from decomposition.core.options import Options
from decomposition.core.tradeoff import Model
from decomposition.multiobjective import COMPROMISE_METHODS
from instances.core.errors import InputError, listing, log_warnings, require_choice, shown

if TYPE_CHECKING:
    from decomposition.multiobjective.run import Findings
    from decomposition.multiobjective.study import FrontProgress
    from decomposition.network.infeasibility.diagnosis import Diagnosis

MOST_POINTS = 1_000_000
ONE_PLAN = "there is nothing to trade off, so this is one plan from a short search"

Announce = Callable[[], None] | None


class Subject(NamedTuple):
    """An instance, as a trade-off run needs to know it."""

    model: str
    name: str
    objectives: Sequence[str]
    #: The objectives that are traded off unless others are named.
    usual: Sequence[str]
    maximised: Sequence[str]
    #: Makes the model for some objectives. Its second argument announces a compilation.
    build: Callable[[Sequence[str], Announce], Model]
    #: Why there can be no plan, if that is plain without a search.
    reason: str | None = None
    #: Looks deeper for such a reason, given the time at which the run started.
    diagnose: "Callable[[float], Diagnosis] | None" = None
    #: The objectives that are 0 for every plan, each with its warning.
    zeros: Mapping[str, str] = {}


def objective_names(subject: Subject, objectives: Any) -> tuple[str, ...]:
    """Two or three of its objectives, from a list or from text with commas; None for the usual."""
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


def point_count(method: str, points: Any) -> int | None:
    """A valid number of points; None for as many as there are."""
    if points is not None and method in COMPROMISE_METHODS:
        raise InputError(f"points: the method {method} picks one plan, so it takes no number")
    return None if points is None else integer(1, MOST_POINTS)("points", points)


def trade_off(
    subject: Subject,
    options: Options,
    names: Sequence[str],
    points: int | None,
    *,
    started: float,
    on_progress: "Callable[[FrontProgress], None] | None" = None,
    on_compile: Announce = None,
) -> "tuple[Findings, Model | None]":
    """What was found, and the model that was searched: None if there is plainly no plan."""
    from decomposition.core.failures import converting
    from decomposition.core.statistics import recorded
    from decomposition.multiobjective.run import Findings, run
    from decomposition.parallel.workers import backend_for
    from subproblems.runtime import clock, compiled

    zeros = {name: subject.zeros[name] for name in names if name in subject.zeros}
    log_warnings(list(zeros.values()))
    diagnosis = subject.diagnose(started) if subject.diagnose else None
    reason = diagnosis.reason() if diagnosis and diagnosis.infeasible else subject.reason
    if reason:
        with recorded(options, started) as recording:
            findings = Findings("infeasible", "proof", clock.now() - started, reason)
            return replace(findings, statistics=recording.statistics()), None
    announce = None if on_compile is None else cache(on_compile)  # at most once
    # A model connects to the cluster for each search. This refuses a dead address beforehand.
    with backend_for(options.cluster), compiled.announcing(announce):
        model = subject.build(names, announce)
        with converting(lambda findings: (findings, model)):
            findings = run(
                model, options, points, started=started, on_progress=on_progress, zeros=zeros
            )
    if diagnosis and findings.status == "infeasible":
        findings = replace(findings, reason=diagnosis.reason())
    if len(names) - len(zeros) < 2 and findings.points and not findings.reason:
        findings = replace(findings, reason=f"{ONE_PLAN}: {'; '.join(zeros.values())}")
    return findings, model
