"""The continuous knapsack, which bounds one sum over a set by another."""

import numpy as np

from instances.core.arrays import Floats


def most_that_fits(gain: Floats, size: Floats, room: Floats) -> Floats:
    """The continuous knapsack's value for each ``room``."""
    free = size <= 0
    order = np.flatnonzero(~free)
    order = order[np.argsort(-gain[order] / size[order], kind="stable")]
    sizes, gains = (np.append(0.0, np.cumsum(x[order])) for x in (size, gain))
    return np.asarray(gain[free].sum() + np.interp(room, sizes, gains))
