"""Any instance that has a formulation, as a run drives it; and whether it is unbounded."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from decomposition.core.goals import Aim
from decomposition.core.options import Options
from decomposition.core.run import Model
from decomposition.milp.formulation import Formulation, formulate
from decomposition.milp.ledger import ProgramLedger
from decomposition.milp.methods import BOUNDS, METHODS, Method
from decomposition.parallel.workers import Workers
from instances.models.common.companion import Companion
from subproblems import engines
from subproblems.engines.builder import rows_of
from subproblems.engines.interface import Engine, Mip
from subproblems.engines.rounds import loaded
from subproblems.milp.program import Program
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

REASONS = {
    "infeasible": "the search proved that no plan meets all the rules and limits together",
    "unbounded": "there are solutions, and the objective can be made better without end",
}
#: As shares of the sum of their terms' sizes: what a ray must gain, and how far it may leave a row.
IMPROVING, LEAVING = 1e-7, 1e-9
#: Smaller parts of a direction within the unit box are the solver's noise.
NOISE = 1e-12
#: Rows and columns are balanced in so many rounds.
BALANCING_ROUNDS = 8
#: The balanced costs are raised until the least is 1, or the largest is this.
LARGEST_COST = 1e9


class ProgramModel(Model):
    """``formulation`` takes the place of the model's own, and ``method`` of the options'."""

    methods: Sequence[str] = tuple(METHODS)
    bounds: Sequence[str] = tuple(BOUNDS)
    compared = bounds

    def __init__(
        self,
        instance: Companion,
        options: Options,
        formulation: Formulation | None = None,
        method: Method | None = None,
    ) -> None:
        self._instance, self._options, self._method = instance, options, method
        self._obstacle, self._has_ray = instance.reason(), False
        if formulation is not None:
            self._formulation = formulation
            if not formulation.relaxed.any():  # its one block would be the program itself
                self.compared = tuple(name for name in BOUNDS if name != "lagrangian")

    @cached_property
    def _formulation(self) -> Formulation:
        return formulate(self._instance)

    def ledger(self, deadline: Deadline, **settings: Any) -> ProgramLedger:
        aim, name = Aim.of(self._options), self._options.objective
        return ProgramLedger(self._instance, self._formulation, aim, name, deadline, **settings)

    def solve(self, ledger: ProgramLedger, backend: Any) -> None:
        self._search(ledger, self._method or METHODS[self._options.method], backend)

    def bound(self, ledger: ProgramLedger, method: str, backend: Any) -> None:
        self._search(ledger, BOUNDS[method], backend)

    def status(self, has_plan: bool) -> str | None:
        """With an improving ray, a program with rational data is unbounded unless it is empty."""
        if self._obstacle:
            return "infeasible"
        return "unbounded" if self._has_ray and has_plan else None

    def reason(self, status: str, interrupted: bool) -> str | None:
        return self._obstacle or REASONS.get(status)

    def _search(self, ledger: ProgramLedger, method: Method, backend: Any) -> None:
        options, p = self._options, ledger.problem
        by_objective = ledger.formulation.trivial_bound(ledger.aim.weights) / p.unit
        ledger.raise_bound(max(p.trivial_bound, by_objective), "floor")
        found = has_ray(p, engines.load(options.solver), ledger.deadline)
        if found is None:
            return
        self._has_ray = found
        searched = _AnySolution(ledger) if found else ledger
        with (
            statistics.scaled(searched.scale, auxiliary=found),
            Workers.of(searched, options, backend) as workers,
        ):
            method(searched, workers, options)
        if searched.infeasible:
            ledger.raise_bound(math.inf, options.method)


class _AnySolution(ProgramLedger):
    """Ends at the first solution, which it passes on to the real ledger."""

    def __init__(self, real: ProgramLedger) -> None:
        aim = Aim(dict.fromkeys(real.aim.weights, 0.0), real.aim.most)
        super().__init__(real.companion, real.formulation, aim, real.objective, real.deadline)
        self.on_offer = lambda x: real.offer(x, "search")
        self.raise_bound(0.0, "floor")


def has_ray(p: Program, engine: Engine, deadline: Deadline) -> bool | None:
    """Whether some direction keeps all rows and bounds and improves; None if time ran out."""
    if np.isfinite(p.trivial_bound):
        return False
    endless = np.isinf(p.lower) | np.isinf(p.upper)
    scaled = _balanced(vstack([csr_array(p.cost[None]), p.matrix()], format="csr")[:, endless])
    cost, matrix = scaled[[0]].toarray()[0], scaled[1:]
    cost /= max(abs(cost[cost != 0]).min(), abs(cost).max() / LARGEST_COST)
    least, most = (np.where(np.isinf(side), side, 0.0) for side in p.rows[1:])
    lower, upper = -1.0 * np.isinf(p.lower[endless]), 1.0 * np.isinf(p.upper[endless])
    cone = Mip(cost, lower, upper, np.zeros(len(cost), dtype=bool), rows_of(matrix, least, most))
    with loaded(engine, cone) as lp:
        solved = lp.solve(deadline)
    if solved.status != "optimal":
        return None
    ray = np.where(abs(solved.x) > NOISE, solved.x, 0.0).clip(lower, upper)
    level, slack = matrix @ ray, LEAVING * (abs(matrix) @ abs(ray))
    kept = ((least - slack <= level) & (level <= most + slack)).all()
    return bool(kept and cost @ ray < -IMPROVING * (abs(cost) @ abs(ray)))


def _balanced(matrix: csr_array) -> csr_array:
    """Scaled by powers of two, until the entries of each row and column lie around 1."""
    matrix.eliminate_zeros()
    entries, (height, width) = matrix.tocoo(), matrix.shape
    row, column, size = entries.row, entries.col, np.log2(abs(entries.data))
    in_row = np.bincount(row, minlength=height).clip(1)
    in_column = np.bincount(column, minlength=width).clip(1)
    of_row, of_column = np.zeros(height), np.zeros(width)
    for _ in range(BALANCING_ROUNDS):
        of_row = np.bincount(row, size - of_column[column], height) / in_row
        of_column = np.bincount(column, size - of_row[row], width) / in_column
    left, right = (diags_array(2.0 ** -powers.round()) for powers in (of_row, of_column))
    return csr_array(left @ matrix @ right)
