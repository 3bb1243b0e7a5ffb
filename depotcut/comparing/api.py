"""``depotcut.compare``."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from decomposition.core.failures import converting
from decomposition.core.goals import Aim
from decomposition.core.options import METHOD_NAMES, Options
from decomposition.core.overrides import as_optioned, with_default_objective
from depotcut.api import Start, on_the_clock, options_of, solve_since, starting_plan
from depotcut.comparison import CURRENT_SITE, GIVEN, Comparison, is_comparison
from depotcut.reporting.appraisal import require_document, stated_settings
from depotcut.reporting.sides import Document, Side, compared, costed, read_side, stated_aim
from depotcut.result import Result
from instances.core.errors import InputError, shown
from instances.io.text import PathLike, read_json
from instances.models.any_model import Instance, check_plan, model_of, require_instance
from instances.models.network.network import Network
from instances.models.network.plan import Plan, plan_document
from subproblems.runtime import clock
from subproblems.runtime.deadline import Deadline

if TYPE_CHECKING:
    from decomposition.core.ledger import Progress
    from depotcut.comparing.baseline import Baseline

#: The baseline's share of the limits, when the result is to be found as well.
BASELINE_SHARE = 0.3


def compare(
    network: Instance,
    result: Start | None = None,
    *,
    baseline: Start | None = None,
    method: str = "auto",
    objective: str | None = None,
    time_limit: float = 60.0,
    gap: float = 0.0,
    workers: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    memory_limit: float = Options.memory_limit,
    start: Start | None = None,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    alpha: float | None = None,
    violation_probability: float | None = None,
    distance: str | None = None,
    work_limit: float | None = None,
    node_limit: int | None = None,
    parameters: Mapping[str, float] | None = None,
    verbose: bool = False,
    on_progress: "Callable[[Progress], None] | None" = None,
) -> Comparison:
    """What ``result`` saves against ``baseline``, with both costed on this network.

    Each is a ``Result``, a ``Plan``, or the content or the path of either's file. Without
    ``result`` the network is solved. Without ``baseline``, that is the DCs and the allocation of
    the column ``current_site``, with all else at its best; where that has no plan, the fewest
    limits give way, and ``breaches`` lists them.

    ``objective`` is by default that of ``result``, or else the model's first. The other arguments
    are those of ``solve``, and ``time_limit`` covers both searches. Ctrl-C returns what has been
    found so far.
    """
    began, given = time.monotonic(), locals() | {"objective": objective or Options.objective}
    options, network = options_of(METHOD_NAMES, given), require_instance(network)
    sides: dict[str, Any] = {"result": result, "baseline": baseline, "start": start}
    return compare_since(began, network, options, objective, **sides, on_progress=on_progress)


def compare_since(
    began: float,
    network: Instance,
    options: Options,
    objective: str | None,
    *,
    result: Start | None,
    baseline: Start | None,
    start: Start | None,
    on_stage: Callable[[str], None] = lambda _: None,
    **listeners: Any,
) -> Comparison:
    """Compare within a time limit that counts from ``began``. ``objective`` is the one named."""
    given = {
        role: _document(side, role)
        for role, side in (("baseline", baseline), ("result", result))
        if side is not None
    }
    options = with_default_objective(network, options)
    if "result" in given:
        _require_no_search(options, start)
        options = _as_in_result(network, options, objective, *given["result"])
    network = as_optioned(network, options)
    sides = {role: read_side(network, options, *given[role], role) for role in given}
    for role, side in sides.items():
        if side.result.plan is None:
            cause = f"there is no plan to compare: the status is {side.result.status}"
            raise InputError(f"{given[role][1]}: {cause}")
    first = None if start is None else starting_plan(network, start)
    deadline = Deadline(on_the_clock(began) + options.time_limit - clock.now())
    today = None if "baseline" in sides else _todays(network, options, listeners)

    def paired(before: Side, after: Side) -> Comparison:
        if today is None:
            return compared(before, after, GIVEN)
        return compared(today.matched(before, after.result.plan), after, CURRENT_SITE)

    def ended(before: Side, stopped_by: str) -> Comparison:
        seconds = time.monotonic() - began
        unsolved = Result(network.name, "unknown", stopped_by, seconds, options, network=network)
        return paired(before, sides.get("result") or Side(unsolved))

    if today is not None:
        on_stage("The baseline: today's sites and allocation")
        share, work = 1.0 if "result" in sides else BASELINE_SHARE, options.work_limit
        with converting(lambda found: ended(found, "error") if isinstance(found, Side) else None):
            sides["baseline"] = today.solve(deadline, share)
        options = replace(options, work_limit=work and work * (1 - share))
    before = sides["baseline"]
    if "result" in sides:
        return paired(before, sides["result"])
    if today is not None and before.result.stopped_by == "interrupt":
        return ended(before, "interrupt")

    def against(found: Result) -> Comparison:
        return paired(before, costed(network, options, found, "result"))

    on_stage("The best plan")
    try:
        with converting(against):
            best = _best_start(network, options, first, before.result.plan)
            found = solve_since(
                began, network, options, best, explore=best is not first, **listeners
            )
    except KeyboardInterrupt:
        return ended(before, "interrupt")
    return against(found)


def _todays(network: Instance, options: Options, listeners: Mapping[str, Any]) -> "Baseline":
    if not isinstance(network, Network):
        raise InputError(
            f"{network.name}: the model {model_of(network)} has no current_site; "
            "give a result or a plan to compare with, by --baseline"
        )
    from depotcut.comparing.baseline import Baseline

    return Baseline(network, options, **listeners)


def _document(side: Any, role: str) -> tuple[Document, str]:
    """The content of a result or a plan, and what messages call it."""
    source = role
    if isinstance(side, str | os.PathLike):
        source = os.fspath(side)
        side = require_document(read_json(side), source)
    elif isinstance(side, Result):
        side = side.to_dict()
    elif isinstance(side, Plan):
        side = plan_document(side)
    elif not isinstance(side, Mapping):
        raise InputError(f"{role}: expected a Result, a Plan or a path, found {shown(side)}")
    if is_comparison(side):
        return require_document(side[role], f"{source}: {role}"), f"{source}: {role}"
    if "points" in side:
        cause = "a front or a sweep has many plans; give a result, or the plan of one point"
        raise InputError(f"{source}: {cause}")
    return side, source


def _require_no_search(options: Options, start: Start | None) -> None:
    for name, given in {
        "start": start,
        "checkpoint": options.checkpoint,
        "limits": options.limits,
    }.items():
        if given:
            raise InputError(f"{name}: the result is given, so there is no search for it")


def _as_in_result(
    network: Instance, options: Options, objective: str | None, document: Document, source: str
) -> Options:
    """The result's objective and settings, where the caller has chosen none."""
    stated = stated_settings(document, source)
    chosen = {name: x for name, x in stated.items() if getattr(options, name) is None}
    if objective is None and not options.weights:
        chosen |= stated_aim(network, document, source)
    return replace(options, **chosen)


def _best_start(network: Instance, options: Options, *plans: Any) -> Any:
    """The best of those that keep the rules and the limits, if any does."""
    aim = Aim.of(options)
    checked = [(check_plan(network, plan), plan) for plan in plans if plan is not None]
    sound = [
        (aim.value(v.objectives), plan)
        for v, plan in checked
        if v.feasible and not aim.broken(v.objectives)
    ]
    return min(sound, key=lambda pair: pair[0], default=(None, None))[1]
