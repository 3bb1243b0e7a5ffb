"""Finish a stalled ascent by the boxstep method (Marsten, Hogan and Blankenship, 1975).

The volume algorithm stalls at the kinks that integer blocks make, above all when they are alike.
Here the blocks' points are the columns of a Dantzig-Wolfe master, whose duals are held in a box
around the best multipliers. The master only steers: every bound is a value of the dual function.
"""

from contextlib import closing

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack, vstack

from decomposition.algorithms.column_generation import Master, Priced, generate_columns
from decomposition.algorithms.volume import Ascent
from decomposition.core.options import Options
from decomposition.milp.lagrangian.dual import SOURCE, ProgramDual
from decomposition.milp.ledger import ProgramLedger
from decomposition.milp.parameters import MilpLagrangianParameters
from instances.core.arrays import Floats
from subproblems import engines
from subproblems.engines.interface import Lp, LpResult, Rows, Sparse, tolerate_failure
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import OPTIMAL_GAP

#: The first box reaches this share of a multiplier's size, or of the mean size, to each side.
FIRST_WIDTH = 0.1
#: A gain or a use of the box's slack below this is the solver's noise.
NOISE = 1e-7


def finish(
    dual: ProgramDual, ascent: Ascent, ledger: ProgramLedger, options: Options, deadline: Deadline
) -> None:
    """Raise the ascent to the dual's maximum, if it has integer blocks and few multipliers."""
    parameters = MilpLagrangianParameters.of(options.parameters)
    has_kinks = any(dual.problem.integer[block.columns].any() for block in dual.layout.general)
    if has_kinks and parameters.box_rounds and len(ascent.centre) <= parameters.box_rows:
        with tolerate_failure(), closing(engines.load(options.solver).lp()) as lp:
            generate_columns(BoxStep(dual, ascent, lp, parameters.box_rounds, ledger), deadline)


class BoxStep(Master):
    """Each general block is a part, and all the switched blocks are one more."""

    def __init__(
        self, dual: ProgramDual, ascent: Ascent, lp: Lp, rounds: int, ledger: ProgramLedger
    ) -> None:
        self._dual, self._ascent, self._lp = dual, ascent, lp
        self._rounds, self._ledger = rounds, ledger
        p, layout = dual.problem, dual.layout
        self._matrix, self._priced = (
            csc_array(dual.ranges.matrix[layout.priced]),
            len(layout.priced),
        )
        self._parts = len(layout.general) + 1
        self._part = np.full(len(p.cost), len(layout.general))
        for part, block in enumerate(layout.general):
            self._part[block.columns] = part
        self._inside = np.setdiff1d(np.arange(len(p.cost)), layout.loose)
        size = abs(ascent.centre)
        self._width = FIRST_WIDTH * np.maximum(size, size.mean() or 1.0)
        self._boxed = True
        self._load()
        self.add(self._points(dual.evaluate(ascent.centre).solution))

    def solve(self, deadline: Deadline) -> LpResult:
        centre, slacks = self._ascent.centre, np.arange(2 * self._priced)
        self._lp.set_costs(slacks, np.concatenate((self._width + centre, self._width - centre)))
        return self._lp.solve(deadline, primal=True)

    def price(self, solved: LpResult, deadline: Deadline) -> Priced:
        dual, ascent = self._dual, self._ascent
        self._rounds -= 1
        self._boxed = bool(solved.x[: 2 * self._priced].max() > NOISE)
        multipliers = np.clip(solved.duals[: self._priced], dual.lower, dual.upper)
        point = dual.evaluate(multipliers)
        if point.value > ascent.value:
            ascent.centre, ascent.value = multipliers, point.value
            self._ledger.raise_bound(point.value, SOURCE)
        if self._ledger.done or not np.isfinite(point.value):
            self._rounds = 0
            return Priced(None, 0, ascent.value)
        cost, entries = self._points(point.solution)
        gains = np.flatnonzero(solved.duals @ entries - cost > NOISE * (1 + abs(cost)))
        return Priced((cost[gains], entries[:, gains]), len(gains), ascent.value)

    def add(self, columns: tuple[Floats, csc_array], /) -> None:
        cost, entries = columns
        self._lp.add_columns(
            cost, np.zeros(len(cost)), np.full(len(cost), np.inf), _sparse(entries)
        )

    def tighten(self) -> bool:
        """The best multipliers in the box are at its edge, so it grows."""
        self._width *= 2
        return self._boxed and self._rounds > 0

    def tails_off(self, solved: LpResult, bound: float) -> bool:
        """Without the box's slack, the master's value is at least the dual's maximum."""
        return not self._boxed and solved.value - bound <= OPTIMAL_GAP * abs(bound)

    def should_pause(self) -> bool:
        return self._rounds <= 0

    def _load(self) -> None:
        """The rows; two slacks for each that is priced, whose costs make the box; the loose."""
        p, layout, ones = self._dual.problem, self._dual.layout, np.ones(self._parts)
        least, most = (np.append(side[layout.priced], ones) for side in p.rows[1:])
        self._lp.add_rows(Rows(_sparse(csc_array((1, len(least)))), least, most))
        unit = eye_array(len(least), self._priced)
        self.add((np.zeros(2 * self._priced), hstack([unit, -unit], format="csc")))
        if len(loose := layout.loose):
            entries = _sparse(self._matrix[:, loose])
            self._lp.add_columns(p.cost[loose], layout.lower[loose], layout.upper[loose], entries)

    def _points(self, x: Floats) -> tuple[Floats, csc_array]:
        """The cost and the column of each part's share of a solution."""
        inside = self._inside
        shares = csc_array((x[inside], (inside, self._part[inside])), (len(x), self._parts))
        entries = vstack([self._matrix @ shares, eye_array(self._parts)], format="csc")
        return self._dual.problem.cost @ shares, entries


def _sparse(columns: csc_array) -> Sparse:
    columns.eliminate_zeros()
    return Sparse(columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data)
