"""The types of arrays, their blocks, and the tolerance of every comparison with a capacity."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

#: A load may pass a capacity by this fraction, and every ceiling is taken of x minus this.
CAPACITY_TOLERANCE = 1e-9
#: The entries of a block, which fit a processor's cache.
BLOCK = 2**17


def row_blocks(rows: int, width: int) -> Iterator[slice]:
    """Parts of a large matrix, so that no temporary array is as large as the matrix."""
    step = max(1, BLOCK // max(width, 1))
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


def every_pair(measure: Callable[[Ints, Ints], Floats], places: int) -> Floats:
    """The square matrix of a function of two arrays of places."""
    matrix, every = np.empty((places, places)), np.arange(places)
    for rows in row_blocks(places, places):
        matrix[rows] = measure(every[rows, None], every)
    return matrix
