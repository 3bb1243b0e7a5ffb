"""A part of the search space, and how to split it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.rules import counts_sites

#: The rules of branching, and the part of the bound that each is at first expected to add.
NUMBER, PRESENCE, LEVEL, SUPPLIER, LINK = range(5)
FIRST_GAINS = (0.02, 0.01, 0.007, 0.005, 0.001)
#: Allowed for the rounding in a long sum, relatively.
ROUND_OFF = 1e-12


class Region(NamedTuple):
    """What is still allowed. A DC without retailers counts as absent."""

    level: Flags  # [C, J, L]
    absent: Flags  # [C, J]
    supplier: Flags  # [J, S]
    link: Flags  # [C, J, K]
    number: Flags  # [C, J + 1], of centres; with the idle DCs, if a limit counts those

    def copy(self) -> "Region":
        """One that may be changed."""
        return Region(*(allowed.copy() for allowed in self))


class Mix(NamedTuple):
    """A mean of relaxed solutions."""

    level: Floats  # [C, J, L]
    supplier: Floats  # [J, S]
    link: Floats  # [C, J, K]
    number: Floats  # [C, J + 1]

    def opened(self, p: Problem) -> Flags:
        """[C, J]: the centres that are mostly open.

        Where DCs are counted, they are as many as in the mean. Neighbours often share one DC's
        retailers, so each in turn is the site that serves most of those that are left.
        """
        present = self.level.sum(axis=2)
        opened = present > 0.5
        if counts_sites(p):
            opened[DC], left = False, np.ones(p.retailers)
            for _ in range(min(round(present[DC].sum()), p.max_sites)):
                j = np.where(opened[DC] | (present[DC] <= 0), -1.0, self.link[DC] @ left).argmax()
                opened[DC, j], left = True, left * (1 - self.link[DC, j] / (present[DC, j] or 1.0))
        return opened

    def rounded(self, p: Problem) -> tuple[Ints, Ints]:
        """Each retailer's centres [C, K] among those ``opened``, and suppliers [J]; or -1."""
        link = self.link * self.opened(p)[..., None]
        site_of = np.where(link.any(axis=1), link.argmax(axis=1), -1)
        return site_of, np.where(self.supplier.any(axis=1), self.supplier.argmax(axis=1), -1)


def root_region(p: Problem) -> Region:
    """A region that holds an optimal plan."""
    kinds = len(p.kinds)
    absent = np.ones((kinds, p.sites), dtype=bool)
    link = np.ones((kinds, p.sites, p.retailers), dtype=bool)
    number = np.ones((kinds, p.sites + 1), dtype=bool)
    link[DC] = p.link_ok
    if not p.link_ok.all():
        usable = p.link_ok & p.level_ok[DC].any(axis=1, keepdims=True)
        absent[DC] = ~usable[:, usable.sum(axis=0) == 1].any(axis=1)
        number[DC, : _fewest_in_reach(usable)] = False
    if counts_sites(p):
        number[DC, : p.min_sites] = number[DC, p.max_sites + 1 :] = False
    # However few they are, the centres and their suppliers must hold the load and the trips.
    for kind in p.kinds:
        largest = (p.level_capacity[kind] * p.level_ok[kind, ..., None]).max(axis=1)
        number[kind, : _fewest(largest, p.load[kind].sum(axis=1).max(axis=0))] = False
    number[DC, : _fewest(p.supplier_capacity[:, None], p.supplier_load.sum(axis=1).max())] = False
    if p.has_returns:
        number[RC, : _fewest(p.max_trips.clip(0).astype(float), p.trips.sum(axis=1))] = False
    return tightened(Region(_undominated(p)[:kinds], absent, p.supply_ok.copy(), link, number))


def _undominated(p: Problem) -> Flags:
    """Some optimal plan uses no level that another of its site matches in cost and capacity."""
    kept = p.level_ok.copy()
    for level in range(kept.shape[2]):
        kept[..., level] = False
        rivals = kept & (p.level_cost <= p.level_cost[..., level, None])
        rivals &= (p.level_capacity >= p.level_capacity[:, :, level, None]).all(axis=3)
        kept[..., level] = p.level_ok[..., level] & ~rivals.any(axis=2)
    return kept


def _fewest(capacity: Floats, needed: np.ndarray) -> int:
    """How many rows of ``capacity`` it takes at least to reach ``needed`` in every column."""
    most = np.cumsum(-np.sort(-capacity, axis=0), axis=0) * (1 + ROUND_OFF)
    return int((most < needed).sum(axis=0).max()) + bool(np.any(needed))


def _fewest_in_reach(links: Flags) -> int:
    """Retailers of whom no two share a possible site need a DC each; too many if one has none."""
    taken, count = np.zeros(len(links), dtype=bool), 0
    for sites in links.T[np.argsort(links.sum(axis=0), kind="stable")]:
        if not sites.any():
            return len(links) + 1
        if not (taken & sites).any():
            taken, count = taken | sites, count + 1
    return count


def tightened(region: Region) -> Region:
    """An RC stands only beside a working DC."""
    if len(region.level) > RC:
        region.level[RC] &= region.level[DC].any(axis=1, keepdims=True)
        region.absent[DC] &= region.absent[RC]
        region.number[DC] &= np.logical_or.accumulate(region.number[RC])
        region.number[RC] &= np.logical_or.accumulate(region.number[DC, ::-1])[::-1]
    return region


def split(
    region: Region, mix: Mix, gain: Callable[[int, int], float], fractional: float
) -> tuple[tuple[int, int], list[Region]]:
    """Halve a region on the best fractionality times ``gain(rule, kind)``.

    Returns that rule and kind, and the halves: none if no choice is ``fractional`` enough.
    """
    level, supplier = mix.level * region.level, (mix.supplier * region.supplier)[None]
    link = mix.link * region.link * region.level.any(axis=2, keepdims=True)
    present, fewer = level.sum(axis=2), np.cumsum(mix.number * region.number, axis=1)
    above = present[..., None] - np.cumsum(level, axis=2)
    fractions = {
        NUMBER: np.minimum(fewer, fewer[:, -1:] - fewer),
        PRESENCE: np.minimum(present, 1 - present) * region.absent,
        LEVEL: np.minimum(above, present[..., None] - above),
        SUPPLIER: np.minimum(supplier, supplier.sum(axis=2, keepdims=True) - supplier),
        LINK: np.minimum(link, link.sum(axis=1, keepdims=True) - link),
    }
    choices = [
        (most * gain(rule, kind), rule, kind)
        for rule, fraction in fractions.items()
        for kind in range(len(fraction))
        if (most := fraction[kind].max()) >= fractional
    ]
    if not choices:
        return (0, 0), []
    _, rule, kind = max(choices)
    j, *rest = np.unravel_index(fractions[rule][kind].argmax(), fractions[rule][kind].shape)
    one, other = region.copy(), region.copy()
    if rule == NUMBER:
        one.number[kind, : j + 1], other.number[kind, j + 1 :] = False, False
    else:
        one.absent[kind, j] = False
    if rule == PRESENCE:
        other.level[kind, j] = False
    elif rule == LEVEL:
        one.level[kind, j, : rest[0] + 1], other.level[kind, j, rest[0] + 1 :] = False, False
    elif rule == SUPPLIER:
        one.supplier[j] = False
        one.supplier[j, rest[0]], other.supplier[j, rest[0]] = True, False
    elif rule == LINK:
        one.link[kind, :, rest[0]] = False
        one.link[kind, j, rest[0]], other.link[kind, j, rest[0]] = True, False
    return (rule, kind), [tightened(one), tightened(other)]
