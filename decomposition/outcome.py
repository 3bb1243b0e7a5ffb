"""How a run is watched, and how it ended."""

from decomposition.ledger import AnyLedger
from decomposition.options import Options
from decomposition.run import Outcome as Outcome
from decomposition.run import supervise as supervise


def outcome_of(ledger: AnyLedger, options: Options, interrupted: bool, no_plan: str) -> Outcome:
    """What a closed ledger holds. ``no_plan`` is the reason for an infeasibility without one."""
    if ledger.infeasible:
        reason = ledger.reason or no_plan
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
        status="optimal" if ledger.proven else "unknown" if ledger.plan is None else "feasible",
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
