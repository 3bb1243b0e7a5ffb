"""Questions about a matrix of arcs, answered block by block so that none copies the matrix."""

from collections.abc import Callable

import numpy as np

from instances.core.arrays import Flags, Floats, Ints, row_blocks
from subproblems.network.problem import Problem

#: Some rows of a matrix, as a new array.
Rows = Callable[[slice], Floats]

#: The side of the squares in which a matrix is compared with its transpose.
TILE = 256


def least_over_profiles(costs: Floats) -> Floats:
    """Each arc's least cost for any vehicle. With one profile it is no copy: do not write to it."""
    return np.asarray(costs[0] if len(costs) == 1 else costs.min(axis=0))


def is_symmetric(arcs: Floats) -> bool:
    """Whether every arc, on the last two axes, costs the same as its reverse."""
    tiles = [slice(first, first + TILE) for first in range(0, arcs.shape[-1], TILE)]
    return all(
        np.array_equal(arcs[..., a, b], arcs[..., b, a].swapaxes(-1, -2))
        for n, a in enumerate(tiles)
        for b in tiles[n:]
    )


def cheapest_entries(rows_of: Rows, tails: Flags, retailers: int) -> Floats:
    """[K]: the cheapest arc into each retailer from another of the places ``tails``."""
    least = np.full(retailers, np.inf)
    for rows in row_blocks(len(tails), retailers):
        block = _with_diagonal(rows_of(rows), rows, np.inf)
        block[~tails[rows]] = np.inf
        np.minimum(least, block.min(axis=0), out=least)
    return least


def round_trips(p: Problem, arcs: Floats) -> Rows:
    """The costs there and back between retailers, for ``arcs`` of this problem."""
    among = arcs[: p.retailers, : p.retailers]
    back = among if p.symmetric else among.T
    return lambda rows: among[rows] + back[rows]


def nearest_first(apart: Rows, count: int, width: int) -> Ints:
    """[count, width]: each retailer itself, and then its nearest. Ties go by number."""
    width = min(width, count)
    near = np.empty((count, width), dtype=np.int64)
    for rows in row_blocks(count, count):
        block = _with_diagonal(apart(rows), rows, -np.inf)
        last = np.partition(block, width - 1, axis=1)[:, width - 1, None]
        row, column = np.divmod(np.flatnonzero(block <= last), count)
        ranked = column[np.lexsort((block[row, column], row))]
        near[rows] = ranked[np.searchsorted(row, np.arange(len(block)))[:, None] + np.arange(width)]
    return near


def _with_diagonal(block: Floats, rows: slice, value: float) -> Floats:
    np.fill_diagonal(block[:, rows], value)
    return block
