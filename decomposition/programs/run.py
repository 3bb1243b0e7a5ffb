"""Run one method on one program, within the time limit, and say how it ended."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from decomposition.checkpoint import Checkpoint
from decomposition.goals import Aim
from decomposition.ledger import Progress
from decomposition.options import Options
from decomposition.outcome import Outcome, outcome_of
from decomposition.programs.formulation import Formulation
from decomposition.programs.ledger import ProgramLedger
from decomposition.programs.methods import METHODS
from decomposition.supervision import supervise
from decomposition.workers import Workers, backend_for
from instances.companions.companion import Companion, Tables
from subproblems import clock, compiled, engines
from subproblems.clock import Deadline
from subproblems.engines.interface import Engine
from subproblems.linear import Linear

Method = Callable[[ProgramLedger, Workers, Options], None]

NO_PLAN = "the search proved that no plan meets all the rules and limits together"
UNBOUNDED = "there are solutions, and the objective can be made better without end"
#: A direction improves if its gain is this share of the sum of its terms' sizes.
IMPROVING = 1e-7


def run(
    instance: Companion,
    formulation: Formulation,
    options: Options,
    *,
    started: float,
    method: Method | None = None,
    start: Tables | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_compile: Callable[[], None] | None = None,
) -> Outcome:
    """As ``decomposition.run.run``. ``method`` takes the place of the options' own."""
    if reason := instance.reason():
        return Outcome("infeasible", "proof", clock.now() - started, options.solver, reason=reason)
    deadline = Deadline(options.time_limit - (clock.now() - started))
    ledger = ProgramLedger(
        instance,
        formulation,
        Aim.of(options),
        options.objective,
        deadline,
        gap=options.gap,
        started=started,
        on_progress=on_progress,
    )
    if start is not None:
        ledger.resume(start, "start", "start")
    if options.checkpoint is not None:
        ledger.checkpoint = Checkpoint(options.checkpoint, ledger)
    search = _Search(ledger, options, method or METHODS[options.method])
    with (
        backend_for(options.cluster) as backend,
        compiled.announcing(on_compile),
        ledger.checkpoint or contextlib.nullcontext(),
    ):
        interrupted = supervise(lambda: search.run(backend), deadline)
    ledger.close()
    outcome = outcome_of(ledger, options, interrupted, NO_PLAN if ledger.infeasible else None)
    if search.has_ray and ledger.plan is not None:
        return replace(outcome, status="unbounded", stopped_by="proof", reason=UNBOUNDED)
    return outcome


class _Search:
    def __init__(self, ledger: ProgramLedger, options: Options, method: Method) -> None:
        self._ledger, self._options, self._method = ledger, options, method
        self.has_ray = False

    def run(self, backend: Any) -> None:
        """With an improving ray, a program with rational data is unbounded unless it is empty."""
        ledger, options = self._ledger, self._options
        has_ray = _has_ray(ledger.problem, engines.load(options.solver), ledger.deadline)
        if has_ray is None:
            return
        self.has_ray = has_ray
        searched = _AnySolution(ledger) if has_ray else ledger
        if not has_ray:
            ledger.raise_bound(_floor(ledger.problem), "floor")
        with Workers(searched.problem, options.workers, ledger.deadline, backend) as workers:
            self._method(searched, workers, options)
        if searched.infeasible:
            ledger.raise_bound(np.inf, options.method)


class _AnySolution(ProgramLedger):
    """Ends at the first solution, which it passes on to the real ledger."""

    def __init__(self, real: ProgramLedger) -> None:
        aim = Aim(dict.fromkeys(real.aim.weights, 0.0), real.aim.most)
        super().__init__(real.companion, real.formulation, aim, real.objective, real.deadline)
        self.on_offer = lambda x: real.offer(x, "search")
        self.raise_bound(0.0, "floor")


def _floor(p: Linear) -> float:
    used = p.cost != 0
    return float(np.where(p.cost > 0, p.lower, p.upper)[used] @ p.cost[used])


def _has_ray(p: Linear, engine: Engine, deadline: Deadline) -> bool | None:
    """Whether some direction keeps all rows and bounds and improves; None if time ran out."""
    if np.isfinite(_floor(p)):
        return False
    lower, upper = (np.where(np.isinf(side), side, 0.0) for side in p.rows[1:])
    with contextlib.closing(engine.lp()) as lp:
        lp.add_columns(p.cost, -1.0 * np.isinf(p.lower), 1.0 * np.isinf(p.upper))
        lp.add_rows(p.rows._replace(lower=lower, upper=upper))
        solved = lp.solve(deadline)
    if solved.status != "optimal":
        return None
    return bool(solved.value < -IMPROVING * max(np.abs(p.cost * solved.x).sum(), 1.0))
