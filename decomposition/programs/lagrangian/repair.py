"""Plans from the mean of the relaxed solutions: fix the integers, and solve the LP of the rest."""

import math
from contextlib import closing, suppress

import numpy as np

from decomposition.lagrangian.volume import Ascent
from decomposition.options import Options
from decomposition.programs.lagrangian.dual import ProgramDual
from decomposition.programs.ledger import ProgramLedger
from instances.network import Floats, Ints
from subproblems import engines
from subproblems.engines.interface import EngineError

SOURCE = "repair"
#: A choice is rounded to the smallest option that gives as much room as this part of the mean.
QUANTILES = (0.5, 0.7, 0.9, 0.99, 2.0)


class Repair:
    """Remembers what it has tried."""

    def __init__(self, dual: ProgramDual, ledger: ProgramLedger, options: Options) -> None:
        self._dual, self._ledger, self._engine = dual, ledger, engines.load(options.solver)
        self._choices = dual.layout.choices
        self._tried: dict[bytes, float] = {}
        self._calls = 0

    def now_and_then(self, ascent: Ascent) -> None:
        """Round the mean on the first call, and then ever more rarely."""
        self._calls += 1
        if self._calls.bit_count() == 1:
            self._round(ascent.solution)

    def thoroughly(self, ascent: Ascent) -> None:
        """Round the final mean."""
        self._round(ascent.solution)

    def _round(self, mean: Floats) -> None:
        """Open ever more, until there is a plan."""
        choices = self._choices
        share = choices.shares(mean)
        through = np.cumsum(share) - choices.owner
        for quantile in QUANTILES:
            taken = choices.best(np.maximum(through - share - quantile, quantile - through))
            if (
                taken is None
                or self._complete(taken, np.floor(mean + min(quantile, 0.99))) < math.inf
            ):
                return

    def _complete(self, taken: Ints, x: Floats) -> float:
        """The value of the best plan with these options, and the other integers of ``x``."""
        p, layout, choices = self._dual.problem, self._dual.layout, self._choices
        x = np.clip(x, layout.lower, layout.upper)
        x[choices.column[choices.real]] = np.isin(choices.real, taken)
        if (key := x[p.integer].tobytes()) in self._tried or self._ledger.done:
            return self._tried.get(key, math.inf)
        self._tried[key] = math.inf
        box = np.where(p.integer, x, p.lower), np.where(p.integer, x, p.upper)
        if (rest := self._dual.ranges.restrict(*box)) is None:
            return math.inf
        with suppress(EngineError), closing(self._engine.lp()) as lp:
            lp.add_columns(rest.mip.cost, rest.mip.lower, rest.mip.upper)
            lp.add_rows(rest.mip.rows)
            if (solved := lp.solve(self._ledger.deadline)).status == "optimal":
                self._ledger.offer(rest.expand(solved.x), SOURCE)
                self._tried[key] = solved.value
        return self._tried[key]
