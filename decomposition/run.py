"""Run one method on one network, within the time limit, and say how it ended."""

import contextlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from decomposition.checkpoint import Checkpoint
from decomposition.floor import floor_bound
from decomposition.goals import MAXIMISED, Aim
from decomposition.ledger import Ledger, Progress
from decomposition.options import WEIGHTED, Options
from decomposition.warmup import compile_once
from decomposition.workers import POLL, backend_for
from instances.checker import Verdict
from instances.infeasibility import find_reason
from instances.network import Network
from instances.plan import Plan
from subproblems import clock, compiled
from subproblems.clock import Deadline
from subproblems.design import from_plan
from subproblems.formulate import formulate

#: Seconds that a method gets to report what it has, after it is told to stop.
GRACE = 1.0
#: The share of the time limit that is kept for making a socially best plan cheap.
TIE_SHARE = 0.15
NO_PLAN = "the search proved that no plan meets all capacity, fleet and queue limits together"


@dataclass(frozen=True)
class Outcome:
    """What a run found, and why it stopped."""

    status: str
    stopped_by: str
    seconds: float
    solver: str
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    plan: Plan | None = None
    verdict: Verdict | None = None
    history: list[Progress] = field(default_factory=list)
    reason: str | None = None


def run(
    network: Network,
    options: Options,
    *,
    started: float,
    start: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_compile: Callable[[], None] | None = None,
) -> Outcome:
    """Solve ``network``. The time limit counts from ``started``, a reading of ``clock.now``.

    ``start`` is a plan that has passed the checker.
    """
    if reason := find_reason(network):
        return Outcome("infeasible", "proof", clock.now() - started, options.solver, reason=reason)
    on_compile = compile_once(on_compile)
    aim = Aim.of(options)
    ledger = Ledger(
        network,
        formulate(network, aim.weights),
        options.objective,
        Deadline(options.time_limit - (clock.now() - started)),
        aim=aim,
        gap=options.gap,
        started=started,
        on_progress=on_progress,
    )
    if start is not None:
        ledger.offer(from_plan(network, start), "start")
    if options.checkpoint is not None:
        ledger.checkpoint = Checkpoint(options.checkpoint, ledger)
    with (
        backend_for(options.cluster) as backend,
        compiled.announcing(on_compile),
        ledger.checkpoint or contextlib.nullcontext(),
    ):
        interrupted = supervise(lambda: _solve(ledger, options, backend), ledger.deadline)
    ledger.close()
    return _outcome(ledger, options, interrupted)


def supervise(work: Callable[[], None], deadline: Deadline) -> bool:
    """Run ``work`` on a thread until it ends, the deadline passes or the user interrupts.

    The calling thread stays free for signals, and returns on time even if a solver does not.
    Returns whether the user interrupted.
    """
    errors: list[BaseException] = []
    ended = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            ended.set()

    interrupted = False
    try:
        threading.Thread(target=guarded, name="depotcut", daemon=True).start()
        while not ended.wait(POLL) and not deadline.passed:
            pass
    except KeyboardInterrupt:
        interrupted = True
    if not ended.is_set():
        deadline.stop()
        try:
            ended.wait(GRACE)
        except KeyboardInterrupt:
            interrupted = True
    if errors and not isinstance(errors[0], KeyboardInterrupt):
        raise errors[0]
    return interrupted or bool(errors)


def _solve(ledger: Ledger, options: Options, backend: Any) -> None:
    from decomposition import methods

    ledger.raise_bound(floor_bound(ledger.problem), "floor")
    whole = ledger.deadline
    if options.objective == "social":  # it leaves the routes open, so cost needs some time too
        ledger.deadline = whole.within((1 - TIE_SHARE) * whole.remaining)
    if options.limits:
        from decomposition import limits

        limits.solve(ledger, options, backend)
    else:
        methods.run(ledger, options, backend)
    if options.objective not in ("cost", WEIGHTED):
        from decomposition import ties

        ties.cheapen(ledger)
        if not whole.passed and (ledger.gap_reached or options.objective == "social"):
            ties.search_ties(ledger, options, whole, backend)


def _outcome(ledger: Ledger, options: Options, interrupted: bool) -> Outcome:
    if ledger.infeasible:
        reason = ledger.reason or NO_PLAN + _beside(options.limits)
        return Outcome("infeasible", "proof", ledger.seconds, options.solver, reason=reason)
    causes = {
        "proof": ledger.proven,
        "gap": ledger.gap_reached,
        "interrupt": interrupted,
        "time-limit": ledger.deadline.passed,
        "converged": True,
    }
    final = ledger.progress()
    return Outcome(
        status="optimal" if ledger.proven else "feasible" if ledger.plan else "unknown",
        stopped_by=next(cause for cause, holds in causes.items() if holds),
        seconds=final.seconds,
        solver=options.solver,
        value=final.value,
        bound=final.bound,
        gap=final.gap,
        plan=ledger.plan,
        verdict=ledger.verdict,
        history=ledger.history,
    )


def _beside(limits: Mapping[str, float]) -> str:
    kept = [f"{n} at {'least' if n in MAXIMISED else 'most'} {x:.10g}" for n, x in limits.items()]
    return f" and keeps {' and '.join(kept)}" if kept else ""
