"""SGV: the self-adaptive genetic algorithm with variable neighbourhood search of Zhalechian et al.
(2016, section 5.2), on vectors of priorities. It finds plans, and never reports a bound.
"""

import math
from concurrent.futures import Future
from typing import Any

import numpy as np

from decomposition.core.options import Options
from decomposition.network.ledger import Ledger
from decomposition.papers.priorities.code import Code, new_code, new_draft, require_decodable
from decomposition.papers.priorities.encoding import decoded
from decomposition.papers.sgv.island import (
    GENERATIONS,
    POPULATIONS,
    Island,
    SgvParameters,
    evolve,
    new_island,
)
from decomposition.parallel.workers import Context, Workers
from subproblems.network.design import Design
from subproblems.runtime import statistics

#: The seconds that one counted step of the decoder takes, roughly.
STEP = 4e-9


class IslandSearch:
    """Islands share nothing but the ledger, so each is an independent run of the algorithm."""

    name = "sgv"

    def __init__(self, ledger: Ledger, count: int, options: Options) -> None:
        self._ledger, p = ledger, ledger.problem
        require_decodable(ledger.network, p, "sgv", "heuristic")
        self._code, self._parameters = new_code(p, [p]), SgvParameters.of(options.parameters)
        seeds = np.random.SeedSequence(options.seed).spawn(count)
        self._idle = [new_island(p, self._code, own, self._parameters) for own in seeds]
        self._populations = self._improved_at = 0

    @property
    def share(self) -> float:
        """1 until ``patience`` populations, and as many as the last better plan took, gain none."""
        patience = max(self._parameters.patience, self._improved_at)
        return float(self._populations - self._improved_at <= patience)

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Submit the next generations of an island."""
        if not self._idle:
            return None
        steps = math.ceil(min(self._parameters.task_work, self._ledger.deadline.remaining) / STEP)
        return workers.submit_compiled(_evolve, self._code, self._idle.pop(0), steps)

    def finish(self, task: "Future[Any]") -> float:
        """Take an island's plan."""
        island, design, populations, work = task.result()
        self._idle.append(island)
        self._populations += populations
        if design is not None and self._ledger.offer(design, self.name):
            self._improved_at = self._populations
        statistics.note("iteration", populations=self._populations, value=self._ledger.value)
        return float(work)


def _evolve(
    context: Context, code: Code, island: Island, steps: int
) -> tuple[Island, Design | None, int, float]:
    """Returns the island, its best plan if that improved, the populations started, and the work."""
    problem, draft = context.problem, new_draft(context.problem)
    fitness, before = island.best_fitness[0], island.counts.copy()
    with statistics.phase("evolution"):
        evolve(problem, code, draft, island._replace(flag=context.deadline.flag), steps)
    design = decoded(problem, code, island.best) if island.best_fitness[0] < fitness else None
    added = (island.counts - before).tolist()
    statistics.count(iterations=added[GENERATIONS])
    return island, design, added[POPULATIONS], STEP * float(draft.effort[0])
