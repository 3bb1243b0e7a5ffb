"""The rows that every master has on its sites and its allocation.

A new rule on sites is a field of ``SiteRules`` and one more family in ``sites``. Rows on loads are
not here, since each master scales and strengthens them in its own way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.core.arrays import Flags, Ints
from subproblems.engines.builder import Builder, Term
from subproblems.network.problem import DC
from subproblems.network.rules import SiteRules


class Family(NamedTuple):
    """A row for each index of the terms' first axis. Their further axes are summed."""

    terms: list[Term]
    lower: ArrayLike
    upper: ArrayLike
    #: False for rows that follow from ``opening``, if ``working`` is a single binary per site.
    needed: Flags | bool = True


class LocationRows(NamedTuple):
    """In three parts, which each master places among its own rows."""

    assignment: Family
    opening: Family
    sites: list[Family]


def location_rows(
    rules: SiteRules,
    kind: int,
    level: Ints,
    allocation: Ints,
    working: Ints | None = None,
    total: ArrayLike = 1.0,
) -> LocationRows:
    """The rows of one kind of centre, over columns ``level`` [J, L] and ``allocation`` [J, K, ...].

    ``working`` [J, ...] sums to 1 where a DC has retailers, or an RC is open; without it,
    ``opening`` says nothing. ``total`` [K] is how much there is to allocate.
    """
    opened, idle = (level, 1.0), rules.may_idle & (kind == DC)
    busy = level if working is None else working
    # A site has at most one level, and a required one has one.
    sites = [Family([opened], 1.0 * (rules.required & (kind == DC)), 1.0, needed=idle)]
    if kind == DC and (rules.fewest > 1 or rules.most < len(level)):
        sites.append(Family([(level[None], 1.0)], 1.0 * rules.fewest, 1.0 * rules.most))
    return LocationRows(
        assignment=Family([(allocation.swapaxes(0, 1), 1.0)], total, total),
        # A working centre is open, and another only where it may be idle.
        opening=Family([opened, (busy, -1.0)], 0.0, np.where(idle, np.inf, 0.0)),
        sites=sites,
    )


def write(builder: Builder, *families: Family) -> None:
    """Add these rows to a MIP."""
    for terms, lower, upper, _ in families:
        builder.rows(1, *terms, lower=lower, upper=upper)
