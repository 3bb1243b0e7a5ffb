"""A region that also limits the number of DCs of each supplier.

A supplier often holds one full DC and most of another, which the master then gives it. Branching on
one site's supplier only moves that fraction to the next site.
"""

import numpy as np

from decomposition.network.lagrangian.region import LINK, Mix, Region
from instances.core.arrays import Ints

#: The rule of branching on such a number, after those of a ``Region``.
SUPPLIED = LINK + 1


class Scope(Region):
    """``supplies`` [2, S] has the fewest and the most DCs with retailers that each one serves."""

    supplies: Ints

    @staticmethod
    def of(region: Region, supplies: Ints | None = None) -> "Scope":
        """By default without limits."""
        scope, (sites, suppliers) = Scope(*region), region.supplier.shape
        scope.supplies = np.tile([[0], [sites]], suppliers) if supplies is None else supplies
        return scope

    def copy(self) -> "Scope":
        """One that may be changed."""
        return Scope.of(super().copy(), self.supplies.copy())


def split_supplies(scope: Scope, mix: Mix) -> tuple[float, list[Scope]]:
    """The greatest fractionality of a supplier's number of DCs, and the halves on either side."""
    number = mix.supplier.sum(axis=0).clip(*scope.supplies)
    fraction = np.abs(number - np.round(number))
    s, fewer, more = int(fraction.argmax()), scope.copy(), scope.copy()
    fewer.supplies[1, s], more.supplies[0, s] = int(number[s]), int(number[s]) + 1
    return float(fraction[s]), [fewer, more]
