"""A linear program that is kept in arrays, so that a solver's copy can be made again anywhere."""

from copy import deepcopy
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from instances.core.arrays import Floats, Ints
from subproblems.engines.builder import rows_of
from subproblems.engines.interface import Basis, Lp, LpResult, Rows, Sparse
from subproblems.engines.sparse import AT_LOWER, BASIC, slack_basis
from subproblems.runtime.deadline import Deadline


class RecordedLp:
    """An ``Lp`` but for ``solve``. Only ``load`` and ``solve_copy`` make the solver work."""

    def __init__(self) -> None:
        self.copy: Lp | None = None
        #: The columns' costs and bounds, and the rows' sides.
        self._columns, self._sides = np.zeros((3, 0)), np.zeros((2, 0))
        #: The matrix in parts, each with the entries' rows, columns and values.
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._basis, self._warm = slack_basis(0, 0), False
        #: The changes that the copy has yet to hear of.
        self._pending: list[tuple[str, tuple[Any, ...]]] = []

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse | None = None
    ) -> None:
        if entries is not None:
            columns, rows, values = _triplets(entries, self._columns.shape[1])
            self._entries.append((rows, columns, values))
        self._columns = np.hstack((self._columns, (cost, lower, upper)))
        added = np.full(len(cost), AT_LOWER, np.int8)
        self._basis = self._basis._replace(columns=np.append(self._basis.columns, added))
        self._note("add_columns", cost, lower, upper, entries)

    def add_rows(self, rows: Rows) -> None:
        self._entries.append(_triplets(rows.matrix, self._sides.shape[1]))
        self._sides = np.hstack((self._sides, (rows.lower, rows.upper)))
        added = np.full(len(rows.lower), BASIC, np.int8)
        self._basis = self._basis._replace(rows=np.append(self._basis.rows, added))
        self._note("add_rows", rows)

    def delete_columns(self, columns: Ints) -> None:
        self._delete_entries(1, columns)
        self._columns = np.delete(self._columns, columns, axis=1)
        self._basis = self._basis._replace(columns=np.delete(self._basis.columns, columns))
        self._note("delete_columns", columns)
        self._note("set_basis", self._basis)

    def delete_rows(self, rows: Ints) -> None:
        self._delete_entries(0, rows)
        self._sides = np.delete(self._sides, rows, axis=1)
        self._basis = self._basis._replace(rows=np.delete(self._basis.rows, rows))
        self._note("delete_rows", rows)
        self._note("set_basis", self._basis)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._columns[0, columns] = cost
        self._note("set_costs", columns, cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._columns[1:, columns] = lower, upper
        self._note("set_bounds", columns, lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._sides[:, rows] = lower, upper
        self._note("set_row_bounds", rows, lower, upper)

    def basis(self) -> Basis:
        return deepcopy(self._basis)

    def set_basis(self, basis: Basis) -> None:
        if (len(basis.columns), len(basis.rows)) == (self._columns.shape[1], self._sides.shape[1]):
            self._basis, self._warm = deepcopy(basis), True
            self._note("set_basis", basis)

    def close(self) -> None:
        """Free the copy. The arrays stay."""
        copy, self.copy, self._pending = self.copy, None, []
        if copy is not None:
            copy.close()

    def load(self, empty: Lp) -> None:
        """Make an empty LP the copy, with the last basis."""
        rows, columns, values = self._matrix()
        shape = self._sides.shape[1], self._columns.shape[1]
        empty.add_columns(*self._columns.copy())
        empty.add_rows(rows_of(csr_array((values, (rows, columns)), shape), *self._sides.copy()))
        if self._warm:
            empty.set_basis(self._basis)
        self.copy, self._pending = empty, []

    def solve_copy(self, deadline: Deadline, primal: bool, iterations: int | None) -> LpResult:
        """Bring the copy up to date, and solve it. After a failure there is none."""
        copy, pending, self._pending = self.copy, self._pending, []
        assert copy is not None
        try:
            for name, arguments in pending:
                getattr(copy, name)(*arguments)
            result = copy.solve(deadline, primal=primal, iterations=iterations)
            self._basis, self._warm = copy.basis(), True
        except BaseException:
            self.close()
            raise
        return result

    def _note(self, name: str, *arguments: Any) -> None:
        if self.copy is not None:
            self._pending.append((name, deepcopy(arguments)))

    def _matrix(self) -> tuple[Ints, Ints, Floats]:
        none = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        rows, columns, values = map(np.concatenate, zip(none, *self._entries, strict=True))
        return rows, columns, values

    def _delete_entries(self, axis: int, gone: Ints) -> None:
        if len(gone):
            *indices, values = self._matrix()
            kept = ~np.isin(indices[axis], gone)
            indices[axis] = indices[axis] - np.searchsorted(gone, indices[axis])
            self._entries = [(indices[0][kept], indices[1][kept], values[kept])]


def _triplets(vectors: Sparse, first: int) -> tuple[Ints, Ints, Floats]:
    """Each entry's vector, counted from ``first``, its index and its value."""
    start, indices, value = vectors
    owner = first + np.repeat(np.arange(len(start) - 1), np.diff(start))
    return owner, indices[start[0] : start[-1]].copy(), value[start[0] : start[-1]].copy()
