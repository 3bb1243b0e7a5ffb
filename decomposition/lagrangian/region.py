"""A part of the search space, and how to split it."""

from typing import NamedTuple

import numpy as np

from instances.network import Flags, Floats
from subproblems.problem import DC, RC, Problem

#: A mean this close to 0 or 1 is not worth branching on.
DECIDED = 0.03


class Region(NamedTuple):
    """What is still allowed. A DC without retailers counts as absent."""

    level: Flags  # [C, J, L]
    absent: Flags  # [C, J]
    supplier: Flags  # [J, S]
    link: Flags  # [C, J, K]

    def copy(self) -> "Region":
        """One that may be changed."""
        return Region(*(allowed.copy() for allowed in self))


class Mix(NamedTuple):
    """A mean of relaxed solutions."""

    level: Floats  # [C, J, L]
    supplier: Floats  # [J, S]
    link: Floats  # [C, J, K]


def whole_space(p: Problem) -> Region:
    """The region of all plans."""
    kinds = len(p.kinds)
    absent = np.ones((kinds, p.sites), dtype=bool)
    link = np.ones((kinds, p.sites, p.retailers), dtype=bool)
    return Region(p.level_ok[:kinds].copy(), absent, p.supply_ok.copy(), link)


def split(region: Region, mix: Mix, stakes: Floats) -> tuple[Region, Region] | None:
    """Halve a region on the open choice with most at stake; None if the mix has none.

    ``stakes`` [C] weighs the kinds of centre. Allocations come only after all other choices.
    """
    level, supplier = mix.level * region.level, mix.supplier * region.supplier
    present = level.sum(axis=2)
    above = present[..., None] - np.cumsum(level, axis=2)
    scores = (
        np.minimum(present, 1 - present) * region.absent * stakes[:, None],
        np.minimum(above, present[..., None] - above) * stakes[:, None, None] * 0.7,
        np.minimum(supplier, supplier.sum(axis=1, keepdims=True) - supplier) * 0.5,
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
    else:
        one.supplier[at[0]], one.absent[DC, at[0]] = False, False
        one.supplier[at], other.supplier[at] = True, False
    for half in (one, other):
        if len(half.level) > RC:  # an RC stands only beside a working DC
            half.level[RC] &= half.level[DC].any(axis=1, keepdims=True)
            half.absent[DC] &= half.absent[RC]
    return one, other
