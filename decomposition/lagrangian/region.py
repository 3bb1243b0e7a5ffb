"""A part of the search space, and how to split it."""

from typing import NamedTuple

import numpy as np

from instances.network import Flags, Floats
from subproblems.problem import DC, RC, Problem

#: A mean this close to 0 or 1 is not worth branching on.
DECIDED = 0.03
#: What is at stake in a level, a supplier and the number of centres, beside a centre's presence.
LEVEL, SUPPLIER, NUMBER = 0.7, 0.5, 2.0
#: Allowed for the rounding in a long sum, relatively.
ROUND_OFF = 1e-12


class Region(NamedTuple):
    """What is still allowed. A DC without retailers counts as absent."""

    level: Flags  # [C, J, L]
    absent: Flags  # [C, J]
    supplier: Flags  # [J, S]
    link: Flags  # [C, J, K]
    number: Flags  # [C, J + 1], of centres

    def copy(self) -> "Region":
        """One that may be changed."""
        return Region(*(allowed.copy() for allowed in self))


class Mix(NamedTuple):
    """A mean of relaxed solutions."""

    level: Floats  # [C, J, L]
    supplier: Floats  # [J, S]
    link: Floats  # [C, J, K]
    number: Floats  # [C, J + 1]


def whole_space(p: Problem) -> Region:
    """The region of all plans."""
    kinds = len(p.kinds)
    absent = np.ones((kinds, p.sites), dtype=bool)
    link = np.ones((kinds, p.sites, p.retailers), dtype=bool)
    number = np.ones((kinds, p.sites + 1), dtype=bool)
    # However few they are, the centres and their suppliers must hold the load and the trips.
    for kind in p.kinds:
        largest = (p.level_capacity[kind] * p.level_ok[kind, ..., None]).max(axis=1)
        number[kind, : _fewest(largest, p.load[kind].sum(axis=1).max(axis=0))] = False
    number[DC, : _fewest(p.supplier_capacity[:, None], p.supplier_load.sum(axis=1).max())] = False
    if p.has_returns:
        number[RC, : _fewest(p.max_trips.clip(0).astype(float), p.trips.sum(axis=1))] = False
    return tightened(Region(p.level_ok[:kinds].copy(), absent, p.supply_ok.copy(), link, number))


def _fewest(capacity: Floats, needed: np.ndarray) -> int:
    """How many rows of ``capacity`` it takes at least to reach ``needed`` in every column."""
    most = np.cumsum(-np.sort(-capacity, axis=0), axis=0) * (1 + ROUND_OFF)
    return int((most < needed).sum(axis=0).max()) + bool(np.any(needed))


def tightened(region: Region) -> Region:
    """An RC stands only beside a working DC."""
    if len(region.level) > RC:
        region.level[RC] &= region.level[DC].any(axis=1, keepdims=True)
        region.absent[DC] &= region.absent[RC]
        region.number[DC] &= np.logical_or.accumulate(region.number[RC])
        region.number[RC] &= np.logical_or.accumulate(region.number[DC, ::-1])[::-1]
    return region


def split(region: Region, mix: Mix, stakes: Floats) -> tuple[Region, Region] | None:
    """Halve a region on the open choice with most at stake; None if the mix has none.

    ``stakes`` [C] weighs the kinds of centre. Allocations come only after all other choices.
    """
    level, supplier = mix.level * region.level, mix.supplier * region.supplier
    present = level.sum(axis=2)
    above = present[..., None] - np.cumsum(level, axis=2)
    fewer = np.cumsum(mix.number * region.number, axis=1)
    scores = (
        np.minimum(present, 1 - present) * region.absent * stakes[:, None],
        np.minimum(above, present[..., None] - above) * stakes[:, None, None] * LEVEL,
        np.minimum(supplier, supplier.sum(axis=1, keepdims=True) - supplier) * SUPPLIER,
        np.minimum(fewer, fewer[:, -1:] - fewer) * stakes[:, None] * NUMBER,
    )
    rule = int(np.argmax([score.max() for score in scores]))
    at = np.unravel_index(scores[rule].argmax(), scores[rule].shape)
    one, other = region.copy(), region.copy()
    if scores[rule][at] < DECIDED:
        link = mix.link * region.link * region.level.any(axis=2, keepdims=True)
        doubt = np.minimum(link, link.sum(axis=1, keepdims=True) - link) * stakes[:, None, None]
        kind, j, k = np.unravel_index(doubt.argmax(), doubt.shape)
        if doubt[kind, j, k] < DECIDED * stakes[kind]:
            return None
        one.link[kind, :, k] = False
        one.link[kind, j, k], other.link[kind, j, k], one.absent[kind, j] = True, False, False
    elif rule == 0:
        one.absent[at], other.level[at] = False, False
    elif rule == 1:
        kind, j, last = at
        one.level[kind, j, : last + 1], one.absent[kind, j] = False, False
        other.level[kind, j, last + 1 :] = False
    elif rule == 3:
        one.number[at[0], : at[1] + 1], other.number[at[0], at[1] + 1 :] = False, False
    else:
        one.supplier[at[0]], one.absent[DC, at[0]] = False, False
        one.supplier[at], other.supplier[at] = True, False
    return tightened(one), tightened(other)
