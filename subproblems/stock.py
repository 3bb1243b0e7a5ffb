"""Pooled stock costs: sums of square roots of sums over a centre's retailers."""

import numpy as np

from instances.network import Floats
from subproblems.compiled import kernel


@kernel
def greedy_cut(scale: Floats, weight: Floats, allocation: Floats) -> Floats:
    """Coefficients g with ``stock cost of A >= sum(g[A])`` for every retailer set A.

    ``scale`` is [Q] and ``weight`` is [K, Q]. The cost is submodular, so its marginal values along
    any order of the retailers bound it from below (Edmonds). Taken in order of falling
    ``allocation`` they give the tightest such bound there, which is exact at whole allocations.
    """
    total = np.zeros(len(scale))
    cut = np.zeros(len(allocation))
    before = 0.0
    for k in np.argsort(-allocation, kind="mergesort"):
        after = 0.0
        for q in range(len(scale)):
            total[q] += weight[k, q]
            after += scale[q] * np.sqrt(total[q])
        cut[k] = after - before
        before = after
    return cut
