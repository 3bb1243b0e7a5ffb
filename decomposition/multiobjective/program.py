"""A mixed-integer program with several objectives, as a model for the trade-off methods."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from decomposition.core.goals import Aim, sense
from decomposition.core.options import Options
from decomposition.core.tradeoff import Answer, Encoding, Goal, Point
from decomposition.milp.formulation import formulate, step_of
from decomposition.milp.ledger import ProgramLedger, judged
from decomposition.milp.methods import METHODS
from decomposition.multiobjective.archive import BoundSet
from decomposition.parallel.workers import Workers, active_backend, backend_for
from instances.core.arrays import CAPACITY_TOLERANCE, Floats, Ints
from instances.core.errors import InputError
from instances.core.findings import Tables, Verdict
from instances.models.common.companion import Companion
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import OPTIMAL_GAP


class ProgramAdapter:
    """Each goal is one solve by ``auto``, which starts from the best solution of earlier ones."""

    resolution = OPTIMAL_GAP

    def __init__(self, instance: Companion, names: Sequence[str], options: Options) -> None:
        self.names: Sequence[str] = tuple(names)
        self.senses = np.array([sense(name) for name in names])
        self._instance, self._formulation = instance, formulate(instance)
        objectives, integer = self._formulation.objectives, self._formulation.integer
        self.steps = np.array([step_of(objectives[name], integer) for name in names])
        self._options, self._backend = replace(options, method="auto"), active_backend()
        self._bound_set = BoundSet.none(len(names))
        #: Each answer, with its solution's non-zero variables and their values.
        self._answers: list[tuple[Point, Ints, Floats]] = []

    def optimise(
        self, goal: Goal, deadline: Deadline, workers: int, met: Callable[[Point], object]
    ) -> Answer:
        goal = goal._replace(limits=goal.limits + CAPACITY_TOLERANCE * abs(goal.limits))
        aim, cluster = Aim.by_names(self.names, *goal), self._options.cluster
        ledger = ProgramLedger(self._instance, self._formulation, aim, aim.objective, deadline)
        problem = ledger.problem
        fitting = [known for known in self._answers if (known[0].values <= goal.limits).all()]
        if fitting:
            _, used, values = min(fitting, key=lambda known: goal.weights @ known[0].values)
            start = np.zeros(len(problem.cost))
            start[used] = values
            ledger.offer(start, "start")
        ledger.raise_bound(self.bound(goal) / problem.unit, "earlier goals")
        ledger.on_plan = lambda plan, verdict: met(self._point(plan, verdict))
        options = replace(self._options, workers=workers).with_budget(deadline.remaining)
        with (
            statistics.search("auto"),
            statistics.scaled(ledger.scale),
            backend_for(cluster) as backend,
            Workers.of(ledger, options, backend if cluster else self._backend) as pool,
        ):
            if not ledger.done:
                METHODS["auto"](ledger, pool, options)
        ledger.close()
        if (bound := ledger.bound * problem.unit) > -np.inf:
            self._bound_set += BoundSet.of(goal, bound)
        if ledger.design is None or ledger.verdict is None:
            return Answer(None, bound)
        point, nonzero = self._point(ledger.plan, ledger.verdict), np.flatnonzero(ledger.design)
        self._answers.append((point, nonzero, ledger.design[nonzero]))
        return Answer(point, bound)

    def bound(self, goal: Goal) -> float:
        return max(self._bound_set.bound(goal), self._trivial_bound(goal))

    def _trivial_bound(self, goal: Goal) -> float:
        return self._formulation.trivial_bound(dict(zip(self.names, goal.weights, strict=True)))

    def encoding(self) -> Encoding:
        if (encoder := self._formulation.encoder) is None:
            model = self._instance.model
            raise InputError(f"the model {model} has no priority encoding; use the method epsilon")

        def point_of(x: Floats) -> Point | None:
            plan, verdict = judged(self._instance, self._formulation, x)
            return self._point(plan, verdict) if verdict.feasible else None

        return encoder(self.names, point_of)

    def _point(self, plan: Tables, verdict: Verdict) -> Point:
        values = self.senses * [verdict.objectives[name] for name in self.names]
        return Point(values, plan, verdict.objectives, verdict.breakdown)
