"""Large arrays of which little is used."""

import contextlib
import math
import mmap
from typing import Any

import numpy as np

#: Smaller arrays, in bytes, come from NumPy.
LARGE = 2**24


def sparsely_used(shape: tuple[int, ...], kind: type) -> Any:
    """As ``np.empty``, but in small pages, so that only those that are written to take memory."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    if size < LARGE:
        return np.empty(shape, kind)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError(f"no room for {size / 1e9:.2f} GB of addresses") from error
    with contextlib.suppress(AttributeError, OSError):
        pages.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(pages, kind).reshape(shape)
