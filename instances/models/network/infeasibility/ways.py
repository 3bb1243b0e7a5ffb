"""The least distance and time from each site to each retailer, and back.

A way may pass other retailers, since the direct leg need not be the shortest, or open at all.
"""

from functools import cached_property

import numpy as np

from instances.core.arrays import Floats, Ints
from instances.models.network.network import Network

#: Beyond this many sites x retailers x retailers, only the first and last leg of a way count.
MOST_STEPS = 2e7
#: Under these metrics no way is shorter than the direct leg.
STRAIGHT = ("euclidean", "great-circle")


class Ways:
    """Arrays are [out or back, retailer, site], and ``inf`` where there is no way."""

    def __init__(self, network: Network, sites: Ints, *, direct: bool) -> None:
        self._network, self._direct = network, direct
        self._retailers = np.arange(len(network.retailer_ids))
        self._homes = len(self._retailers) + sites
        given = network.tables.get("distances") is not None
        self._straight = not given and network.settings.distance in STRAIGHT

    @cached_property
    def distance(self) -> Floats:
        """The least length."""
        if self._direct or self._straight:
            measure, stops = self._network.measure, self._retailers[:, None]
            assert measure is not None
            return np.array([measure(self._homes, stops), measure(stops, self._homes)])
        return self._least(self._network.distance, np.zeros(len(self._retailers)))

    @cached_property
    def time(self) -> Floats:
        """The least time, with the service of retailers on the way and without waits."""
        network, speed = self._network, self._network.settings.speed or np.inf
        if network.time is not None:
            legs = np.where(np.isinf(network.distance), np.inf, network.time)
        elif self._direct or self._straight:
            return self.distance / speed
        else:
            legs = network.distance / speed
        return self._least(legs, network.rules.service_time)

    def _least(self, legs: Floats, stay: Floats) -> Floats:
        count = len(self._retailers)
        ways = [side[self._homes, :count] for side in (legs, legs.T)]
        for first, side in zip(ways, () if self._direct else (legs, legs.T), strict=False):
            _shorten(first, side[:count, :count] + stay[:, None])
        return np.array(ways).swapaxes(1, 2)


def _shorten(ways: Floats, legs: Floats) -> None:
    """Lower the ways [site, retailer] by legs between retailers, as Bellman and Ford do."""
    np.fill_diagonal(legs, np.inf)
    if ways.size * len(legs) > MOST_STEPS:
        np.minimum(ways, ways.min(axis=1, keepdims=True) + legs.min(axis=0), out=ways)
        return
    for way in ways:
        lowered = np.isfinite(way)
        while lowered.any():
            onward = (way[lowered, None] + legs[lowered]).min(axis=0)
            lowered = onward < way
            way[lowered] = onward[lowered]
