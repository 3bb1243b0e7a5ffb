"""Plans from the mean of the relaxed solutions: fix the integers, and solve the LP of the rest."""

import math
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from decomposition.lagrangian.volume import Ascent
from decomposition.options import Options
from decomposition.programs.lagrangian.dual import ProgramDual
from decomposition.programs.lagrangian.moves import Estimates
from decomposition.programs.ledger import ProgramLedger
from instances.network import Floats, Ints
from subproblems import engines
from subproblems.clock import Deadline
from subproblems.engines.interface import EngineError

SOURCE = "repair"
#: A choice is rounded to the smallest option that gives as much room as this part of the mean.
#: The last is beyond all of it, and takes the largest option of every choice.
QUANTILES = (0.5, 0.7, 0.9, 0.99, 2.0)
#: The local search ends after this many LPs in a row without a gain.
MOST_MISSES = 25


class _Trial(NamedTuple):
    """Options, a point for the other integers, and the best plan with both, if there is one."""

    value: float
    taken: Ints
    x: Floats
    duals: Floats | None = None  # of the priced rows; NaN where the LP did without one


class Repair:
    """Remembers what it has tried."""

    def __init__(self, dual: ProgramDual, ledger: ProgramLedger, options: Options) -> None:
        self._dual, self._ledger, self._engine = dual, ledger, engines.load(options.solver)
        self._choices = dual.layout.choices
        self._tried: dict[bytes, float] = {}
        self._best: _Trial | None = None
        self._calls = 0

    def now_and_then(self, ascent: Ascent) -> None:
        """Round the mean on the first call, and then ever more rarely."""
        self._calls += 1
        if self._calls.bit_count() == 1:
            self._round(ascent.solution)

    def thoroughly(self, ascent: Ascent, deadline: Deadline) -> None:
        """Round the final mean, and change one or two choices at a time while that pays."""
        self._round(ascent.solution)
        if (trial := self._best) is None or not len(trial.taken) or self._dual.layout.general:
            return
        estimates, misses = Estimates(self._choices, self._dual.appraise(ascent.centre)), 0
        while misses < MOST_MISSES and not (deadline.passed or self._ledger.done):
            if trial.duals is not None:
                prices = np.where(np.isnan(trial.duals), ascent.centre, trial.duals)
                estimates.add(self._dual.appraise(prices.clip(self._dual.lower, self._dual.upper)))
            best = self._best or trial
            if (taken := estimates.best_move(best.taken, self._ledger.cutoff)) is None:
                return
            trial = self._try(taken, best.x)
            misses = 0 if trial.value < best.value else misses + 1

    def _round(self, mean: Floats) -> None:
        """Open ever more, until there is a plan and opening more makes it worse."""
        choices, last = self._choices, math.inf
        share = choices.shares(mean)
        through = np.cumsum(share) - choices.owner
        for quantile in QUANTILES:
            taken = choices.best(np.maximum(through - share - quantile, quantile - through))
            if taken is None or (quantile > 1 and self._best):
                return
            value = self._try(taken, np.floor(mean + min(quantile, QUANTILES[-2]))).value
            if value > last:
                return
            last = value

    def _try(self, taken: Ints, x: Floats) -> _Trial:
        layout, choices = self._dual.layout, self._choices
        x = np.clip(x, layout.lower, layout.upper)
        x[choices.column[choices.real]] = np.isin(choices.real, taken)
        if (key := x[self._dual.problem.integer].tobytes()) in self._tried or self._ledger.done:
            return _Trial(self._tried.get(key, math.inf), taken, x)
        trial = self._complete(taken, x)
        self._tried[key] = trial.value
        if trial.value < (self._best.value if self._best else math.inf):
            self._best = trial
        return trial

    def _complete(self, taken: Ints, x: Floats) -> _Trial:
        p = self._dual.problem
        box = np.where(p.integer, x, p.lower), np.where(p.integer, x, p.upper)
        if (rest := self._dual.ranges.restrict(*box)) is not None:
            with suppress(EngineError), closing(self._engine.lp()) as lp:
                lp.add_columns(rest.mip.cost, rest.mip.lower, rest.mip.upper)
                lp.add_rows(rest.mip.rows)
                if (solved := lp.solve(self._ledger.deadline)).status == "optimal":
                    self._ledger.offer(rest.expand(solved.x), SOURCE)
                    duals = np.full(len(p.relaxed), np.nan)
                    duals[rest.rows] = solved.duals
                    return _Trial(solved.value, taken, x, duals[self._dual.layout.priced])
        return _Trial(math.inf, taken, x)
