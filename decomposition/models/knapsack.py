"""The multi-objective knapsack problem, as a trade-off model and as a priority encoding."""

import threading
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from decomposition.core.options import Options
from decomposition.core.tradeoff import Answer, Encoding, Goal, Point
from decomposition.milp.formulation import step_of, unit_of
from decomposition.multiobjective.archive import BoundSet, Resolution
from instances.core.arrays import Floats
from instances.models.knapsack import Knapsack, Packing, check_packing
from subproblems import engines
from subproblems.engines.builder import rows_of
from subproblems.engines.interface import Mip, MipOptions, Rows
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import OPTIMAL_GAP, SEARCH_GAP


class KnapsackAdapter:
    """Each goal is one MIP, which starts from the best packing of the earlier ones.

    It has no ledger, which would stop at a relative gap: integer profits are proven exactly.
    """

    resolution = OPTIMAL_GAP

    def __init__(self, knapsack: Knapsack, names: Sequence[str], options: Options) -> None:
        self.names, self.senses, self.size = names, -np.ones(len(names)), len(knapsack.items)
        self._knapsack, self._binary = knapsack, np.ones(self.size, dtype=bool)
        self._costs = -knapsack.profits[[knapsack.objectives.index(name) for name in names]]
        self.steps = np.array([step_of(costs, self._binary) for costs in self._costs])
        self._engine, self._seed = engines.load(options.solver), options.seed
        self._resolution = Resolution(self.steps, self.resolution)
        self._bound_set = BoundSet.none(len(names))
        self._solutions: list[tuple[Point, Floats]] = []
        self._values = np.zeros((0, len(names)))
        self._lock = threading.Lock()

    def optimise(
        self, goal: Goal, deadline: Deadline, workers: int, met: Callable[[Point], object]
    ) -> Answer:

        def keep(x: Floats) -> None:
            if (point := self._checked(x := x.round())) is not None:
                with self._lock:
                    self._solutions.append((point, x))
                    self._values = np.vstack([self._values, point.values])
                met(point)

        unit, ones = unit_of(cost := goal.weights @ self._costs), np.ones(self.size)
        mip = Mip(cost / unit, 0 * ones, ones, self._binary, self._rows(goal.limits))
        settings = MipOptions(
            start=self._best(goal)[1],
            gap=0.0 if self.steps[goal.weights > 0].any() else SEARCH_GAP,
            threads=workers,
            seed=self._seed,
            on_solution=keep,
            on_root=statistics.note_root,
        )
        with statistics.search("compact"), statistics.scaled(-unit):
            bound = self._engine.solve_mip(mip, deadline, settings).bound * unit
        if bound > -np.inf:
            with self._lock:
                self._bound_set += BoundSet.of(goal, bound)
        return Answer(self._best(goal)[0], bound)

    def bound(self, goal: Goal) -> float:
        """No packing gains more than all the items that gain anything."""
        gains = np.minimum(goal.weights @ self._costs, 0.0)
        return max(self._bound_set.bound(goal), float(gains.sum()))

    def encoding(self) -> Encoding:
        """Items are taken in falling order of priority, and each one that still fits is packed."""
        return self

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        return self._pack(genes) @ self._costs.T, np.zeros(len(genes))

    def point(self, genes: Floats) -> Point | None:
        return self._checked(self._pack(genes[None])[0])

    def _rows(self, limits: Floats) -> Rows:
        """The capacities, and a row for each limit."""
        steps = np.where(self.steps > 0, self.steps, 1.0)
        multiples = np.round(self._resolution.rounded(limits) / steps) * steps
        sides, held = np.where(self.steps > 0, multiples, limits), limits < np.inf
        units = np.array([unit_of(costs) for costs in self._costs])
        matrix = np.vstack([self._knapsack.weights, (self._costs / units[:, None])[held]])
        upper = np.append(self._knapsack.capacities, (sides / units)[held])
        return rows_of(csr_array(matrix), np.full(len(matrix), -np.inf), upper)

    def _best(self, goal: Goal) -> tuple[Point, Floats] | tuple[None, None]:
        values, slack = self._values, self._resolution.tie(goal.limits) / 2
        most = self._resolution.rounded(goal.limits) + slack
        if not len(inside := np.flatnonzero((values <= most).all(axis=1))):
            return None, None
        return self._solutions[inside[np.argmin(values[inside] @ goal.weights)]]

    def _checked(self, x: Floats) -> Point | None:
        packing = Packing(tuple(compress(self._knapsack.items, x)))
        violations, profits = check_packing(self._knapsack, packing)
        if violations:
            return None
        return Point(-np.array([profits[name] for name in self.names]), packing, profits, {})

    def _pack(self, genes: Floats) -> Floats:
        x, room = np.zeros(genes.shape), np.tile(self._knapsack.capacities, (len(genes), 1))
        for items in np.argsort(-genes, axis=1).T:
            weights = self._knapsack.weights.T[items]
            fits = (weights <= room).all(axis=1)
            room[fits] -= weights[fits]
            x[fits, items[fits]] = 1.0
        return x
