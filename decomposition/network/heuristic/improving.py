"""The heuristic as an activity: rounds of ruin and recreate, whose plans go to the ledger."""

import math
from concurrent.futures import Future
from typing import Any
from weakref import WeakSet

from decomposition.core.options import Options
from decomposition.network.heuristic.rounds import Result, Round, improve
from decomposition.network.heuristic.search import HeuristicParameters, Search
from decomposition.network.ledger import Ledger
from decomposition.parallel.scheduler import run_side_by_side
from decomposition.parallel.workers import Context, Workers
from subproblems.network.design import Design
from subproblems.runtime import statistics

#: The rounds that pass before the heuristic turns to the ledger's ``fallback``.
EXPLORING_ROUNDS = 8


class Improving:
    """Drives the heuristic. Its share shrinks while it finds nothing better."""

    name = "heuristic"

    def __init__(self, ledger: Ledger, options: Options, patience: float | None = None) -> None:
        """``patience``: it ends after this many times the ``effort`` without a better plan."""
        self.parameters = HeuristicParameters.of(options.parameters)
        self.search = Search(ledger.problem, options.seed, options.solver, self.parameters)
        self.budget = math.inf
        self._ledger, self._patience = ledger, patience or self.parameters.patience
        self._known: Design | None = None
        self._running: WeakSet[Future[Any]] = WeakSet()
        self._most_tasks, self._rounds = options.workers, 0
        self.work = self._improved_at = 0.0
        size = ledger.problem.retailers
        #: About the work, in seconds, that a good plan takes at this size.
        self.effort = 0.02 + 3e-4 * size**2 * ledger.problem.periods**0.5

    @property
    def share(self) -> float:
        """Above 1 while plans improve, and falling with the work since they last did."""
        in_vain = (self.work - self._improved_at) / (self.effort + self._improved_at)
        if in_vain > self._patience or self.work >= self.budget:
            return 0.0
        return max(self.parameters.least_share, 2.0 / (1.0 + 2.0 * in_vain))

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Submit the next round, if memory allows one more."""
        if sum(not task.done() for task in self._running) >= self._most_tasks:
            return None
        best, self._rounds = self._ledger.design, self._rounds + 1
        too_soon = best is self._ledger.fallback and self._rounds <= EXPLORING_ROUNDS
        if best is not None and best is not self._known and not too_soon:
            self.search.suggest(best)
            self._known, self._improved_at = best, self.work
        self._running.add(task := workers.submit_portable(_improve, self.search.next_round()))
        return task

    def finish(self, task: "Future[Any]") -> float:
        """Take a round's plan. After one that ran out of memory, fewer run at once."""
        if isinstance(task.exception(), MemoryError) and self._most_tasks > 1:
            self._most_tasks //= 2
            return 0.0
        outcome: Result = task.result()
        self.search.absorb(outcome)
        self.work += outcome.work
        if outcome.design is not None and self._ledger.offer(outcome.design, "heuristic"):
            self._known, self._improved_at = outcome.design, self.work
        statistics.count(iterations=1)
        statistics.note("iteration", round=outcome.ticket, value=self._ledger.value, work=self.work)
        return outcome.work

    def run_alone(self, workers: Workers, work: float) -> None:
        """Run until so much work is done in all."""
        self.budget = work
        run_side_by_side([self], self._ledger, workers)
        self.budget = math.inf


def good_plan(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Run the heuristic for about as long as a good plan takes, before a search that runs alone."""
    improving = Improving(ledger, options)
    improving.run_alone(workers, min(improving.effort, improving.parameters.good_plan_work))


def first_plan(ledger: Ledger, workers: Workers, options: Options) -> Improving:
    """Run the heuristic alone for a moment, since every search does better with a cutoff."""
    improving = Improving(ledger, options)
    work = min(improving.effort / 4, improving.parameters.first_plan_work)
    improving.run_alone(workers, work)
    return improving


def _improve(context: Context, work: Round) -> Result:
    return improve(context.problem, work, context.deadline)
