"""Build a MIP from arrays of column numbers, in which ``ABSENT`` is a variable fixed at 0."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.interface import Mip, Rows, Sparse
from subproblems.engines.sparse import single_row, stack
from subproblems.runtime import statistics

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ABSENT = -1

#: Columns and their coefficients, which broadcast against each other.
Term = tuple[Ints, ArrayLike]


def values(x: Floats, columns: Ints) -> Floats:
    """The values of an array of columns."""
    return np.where(columns == ABSENT, 0.0, x[columns])


def assign(x: Floats, columns: Ints, amounts: ArrayLike) -> None:
    """Add to the values of an array of columns."""
    columns, amounts = np.broadcast_arrays(columns, amounts)
    np.add.at(x, columns[columns != ABSENT], amounts[columns != ABSENT])


class Builder:
    """Collects columns and rows, an array at a time."""

    def __init__(self) -> None:
        self.size = 0
        self._columns = [np.zeros((3, 0))]
        self._rows: list[Rows] = []

    def columns(
        self, where: Flags, cost: ArrayLike = 0.0, upper: ArrayLike = 1.0, *, integer: bool = True
    ) -> Ints:
        """A non-negative variable wherever ``where`` holds."""
        numbers, count = np.full(where.shape, ABSENT), int(where.sum())
        numbers[where] = self.size + np.arange(count)
        self.size += count
        data = [np.broadcast_to(a, where.shape)[where] for a in (cost, upper, integer)]
        self._columns.append(np.array(data, dtype=float))
        return numbers

    def rows(
        self, axes: int, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        """A row for each cell of the terms' first ``axes`` axes; further axes are summed."""
        pairs = [np.broadcast_arrays(columns, factors) for columns, factors in terms]
        shape = np.broadcast_shapes(*(columns.shape[:axes] for columns, _ in pairs))
        numbers, entries = np.arange(int(np.prod(shape))).reshape(shape), []
        for columns, factors in pairs:
            row = numbers.reshape(shape + (1,) * (columns.ndim - axes))
            row, columns, factors = np.broadcast_arrays(row, columns, factors)
            used = (columns != ABSENT) & (factors != 0)
            entries.append((row[used], columns[used], factors[used].astype(float)))
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        from scipy.sparse import coo_array  # slow to import, and many short solves build no MIP

        matrix = coo_array((value, (row, column)), shape=(numbers.size, self.size)).tocsr()
        matrix.eliminate_zeros()
        low, high = (np.broadcast_to(side, shape).ravel().astype(float) for side in (lower, upper))
        kept = (np.diff(matrix.indptr) > 0) | (low > 0) | (high < 0)
        self._rows.append(rows_of(matrix[kept], low[kept], high[kept]))

    def mip(self) -> Mip:
        """Everything added so far."""
        cost, upper, integer = np.hstack(self._columns)
        return Mip(cost, np.zeros(self.size), upper, integer > 0, stack(self._rows))


class Cuts:
    """Collects the rows that a point violates by more than a margin."""

    def __init__(self, x: Floats, margin: float) -> None:
        self.x, self.margin = x, margin
        self.found: list[Rows] = []

    def at_most(self, upper: float, *terms: Term, family: str | None = None) -> None:
        """Offer ``sum of terms <= upper``, with no column twice. Statistics count a ``family``."""
        columns = np.concatenate([np.ravel(numbers) for numbers, _ in terms])
        factors = np.concatenate([np.full(np.shape(c), f, dtype=float).ravel() for c, f in terms])
        used = (columns != ABSENT) & (factors != 0)
        columns, factors = columns[used], factors[used]
        if factors @ self.x[columns] > upper + self.margin:
            self.found.append(single_row(columns, factors, upper))
            if family:
                statistics.count_cuts(family, 1)

    def rows(self) -> Rows | None:
        """The violated rows, if there are any."""
        return stack(self.found) if self.found else None


def entries_of(matrix: "csr_array") -> Sparse:
    """A matrix's rows as vectors for an engine."""
    return Sparse(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


def rows_of(matrix: "csr_array", least: Floats, most: Floats) -> Rows:
    """Rows for an engine."""
    return Rows(entries_of(matrix), least, most)


def matrix_of(rows: Rows, columns: int) -> "csr_array":
    """The rows' coefficients. It may share their arrays, so copy it before any change."""
    from scipy.sparse import csr_array

    return csr_array(rows.matrix[::-1], shape=(len(rows.lower), columns))
