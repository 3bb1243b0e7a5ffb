"""Keep the bounds on stock fitted to the sets that each site has lately served."""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.network.centre_choice import Centres, Fit, unfitted
from subproblems.network.pooling import fit_square

#: The least weight of a site's newest set in its mean.
NEWEST = 0.001
#: A line keeps the single retailers' weights if it is for sets below this part of the mean one.
SMALL = 0.5


class Served(NamedTuple):
    """Running means over the evaluations that chose a site."""

    mean: Floats  # [C, J, K]
    times: Ints  # [C, J]

    def observe(self, kind: int, sites: Ints, served: Floats) -> None:
        """Take in the sets of the chosen ``sites``."""
        self.times[kind, sites] += 1
        newest = np.maximum(2 / (1 + self.times[kind, sites, None]), NEWEST)
        self.mean[kind, sites] += newest * (served - self.mean[kind, sites])


def fit_stock(centres: Centres, mean: Floats, fewest: float) -> tuple[Fit, float]:
    """The fit at sites whose ``mean`` [J, K] has the ``fewest`` retailers or more, and its work."""
    fit, work = unfitted(centres), 0.0
    for j in np.flatnonzero((mean.sum(axis=1) >= fewest) & centres.weight.any(axis=(1, 2))):
        scale, alone, slope = centres.root_scale[j], centres.weight[j], centres.slope[j]
        fit.weight[j], fit.slack[j] = fit_square(scale, centres.root_weight[j], alone, mean[j])
        large = 1 / (2 * slope) ** 2 > SMALL * (alone @ mean[j])[:, None]
        fit.lines[j] = large.sum(axis=1) * (fit.slack[j] > 0)
        work += 1.5e-4 + 1.5e-7 * scale.size * scale.shape[1]
    return fit, work
