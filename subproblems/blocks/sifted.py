"""An LP of which the solver sees only the promising columns, and whose rows may give way."""

import numpy as np
from scipy.sparse import csr_array

from instances.network import Flags, Floats, Ints
from subproblems.blocks.split import entries_of
from subproblems.clock import Deadline
from subproblems.engines.interface import BASIC, Engine, LpResult, Rows
from subproblems.engines.precision import OPTIMALITY
from subproblems.engines.sparse import no_entries

#: An LP with no more columns than this is given to the solver whole.
FEW_COLUMNS = 1000
#: In a round, each row brings in at most this many columns.
ENTERING = 4
#: Every so many solves, the columns that were of no use in any of them leave.
MEMORY = 8


class SiftedLp:
    """Columns whose lower bound is 0 wait outside until their reduced cost is negative.

    Each of the ``slacks``, the columns' transpose, costs ``penalty`` for each unit.
    """

    def __init__(
        self, engine: Engine, cost: Floats, lower: Floats, columns: csr_array, slacks: csr_array
    ) -> None:
        self._lp, self._cost, self._lower, self._columns = engine.lp(), cost, lower, columns
        self._slacks, count = slacks.shape
        self._kept = (lower != 0) | (len(cost) <= FEW_COLUMNS)
        self._inside, self._upper = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._useful, self._solves = self._kept.copy(), 0
        self._lp.add_rows(Rows(no_entries(count), np.zeros(count), np.zeros(count)))
        ones = np.ones(self._slacks)
        self._lp.add_columns(ones, 0 * ones, np.inf * ones, entries_of(slacks))

    def set_penalty(self, penalty: float) -> None:
        """Change the slacks' cost, which is 1 at first."""
        self._lp.set_costs(np.arange(self._slacks), np.full(self._slacks, penalty))

    def solve(
        self, least: Floats, most: Floats, upper: Floats, deadline: Deadline
    ) -> tuple[LpResult, float]:
        """The optimum over all columns with these sides and upper bounds, and its largest slack."""
        lp = self._lp
        if not self._solves:
            self._enter(
                np.union1d(np.flatnonzero(self._kept), self._best(upper > 0, self._cost)), upper
            )
        elif self._solves % MEMORY == 0:
            self._forget()
        self._solves += 1
        lp.set_row_bounds(np.arange(len(least)), least, most)
        moved = np.flatnonzero(upper[self._inside] != self._upper)
        self._upper = upper[self._inside]
        lp.set_bounds(self._slacks + moved, self._lower[self._inside[moved]], self._upper[moved])
        while (solved := lp.solve(deadline)).status == "optimal":
            reduced = self._cost - self._columns @ solved.duals
            wanted = (reduced < -OPTIMALITY) & (upper > 0)
            wanted[self._inside] = False
            if not wanted.any():
                x = np.zeros(len(upper))
                x[self._inside] = solved.x[self._slacks :]
                self._useful |= (x != 0) | ((reduced <= OPTIMALITY) & (upper > 0))
                return solved._replace(x=x), float(solved.x[: self._slacks].max(initial=0.0))
            self._enter(self._best(wanted, reduced), upper)
        return solved, 0.0

    def _best(self, wanted: Flags, reduced: Floats) -> Ints:
        """The wanted columns that are among the cheapest of some row, or all if they are few."""
        found = np.flatnonzero(wanted)
        if len(found) <= ENTERING * self._columns.shape[1]:
            return found
        found = found[np.argsort(reduced[found], kind="stable")]
        by_row = self._columns[found].tocsc()
        rank = np.arange(by_row.nnz) - np.repeat(by_row.indptr[:-1], np.diff(by_row.indptr))
        rowless = found[np.diff(self._columns.indptr)[found] == 0]
        return np.union1d(found[by_row.indices[rank < ENTERING]], rowless)

    def _enter(self, new: Ints, upper: Floats) -> None:
        entries = entries_of(self._columns[new])
        self._lp.add_columns(self._cost[new], self._lower[new], upper[new], entries)
        self._inside = np.concatenate((self._inside, new))
        self._upper = upper[self._inside]

    def _forget(self) -> None:
        basic = self._lp.basis().columns[self._slacks :] == BASIC
        stays = self._useful[self._inside] | basic
        self._lp.delete_columns(self._slacks + np.flatnonzero(~stays))
        self._inside, self._upper = self._inside[stays], self._upper[stays]
        self._useful = self._kept.copy()
