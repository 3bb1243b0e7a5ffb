"""The rules on sites. A centre is *idle* if it is open and has no retailers.

Closing an idle centre changes nothing but its level's cost and the number of DCs. So it stays open
only if it is required, if that cost is negative, as it is under the social objective or with a
closing cost, or to make up ``min_sites``.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import DC, Problem
from subproblems.runtime.compiled import inlined


class SiteRules(NamedTuple):
    """What the masters' rows on DCs are made from."""

    required: Flags  # [J]
    may_idle: Flags  # [J]
    fewest: int
    most: int


def site_rules(problem: Problem) -> SiteRules:
    """Those of a problem."""
    return SiteRules(required(problem), may_idle(problem), problem.min_sites, problem.max_sites)


def counts_sites(problem: Problem) -> bool:
    """Whether a limit on the number of DCs can bind."""
    fewest = max(1, int(problem.must_open.sum()))
    return problem.min_sites > fewest or problem.max_sites < problem.level_ok[DC].any(axis=1).sum()


def required(problem: Problem, kind: int = DC) -> Flags:
    """[J]: the sites that have a centre of this kind in every plan."""
    return problem.must_open & (kind == DC)


def may_idle(problem: Problem, kind: int = DC) -> Flags:
    """[J]: where a best plan may need a centre without retailers."""
    makes_up = kind == DC and problem.min_sites > max(1, problem.must_open.sum())
    return wanted_idle(problem, kind) | (makes_up & problem.level_ok[kind].any(axis=1))


def wanted_idle(problem: Problem, kind: int = DC) -> Flags:
    """[J]: where one stays open, whatever the number of DCs. An RC also needs a working DC."""
    return required(problem, kind) | (level_costs(problem, kind).min(axis=1) < 0)


@inlined
def stays_open(problem: Problem, kind: int, site: int, level_cost: float) -> bool:
    """``wanted_idle`` for kernels: for one centre, at a level of this cost."""
    return bool(level_cost < 0 or (kind == DC and problem.must_open[site]))


def idle_costs(problem: Problem, kind: int = DC) -> Floats:
    """[J]: the least that a site without retailers adds; inf if it is required but cannot open."""
    return np.where(wanted_idle(problem, kind), level_costs(problem, kind).min(axis=1), 0.0)


def idle_levels(problem: Problem, kind: int = DC) -> Ints:
    """[J]: the level that costs that much, or -1 where the centre closes."""
    return np.where(wanted_idle(problem, kind), level_costs(problem, kind).argmin(axis=1), -1)


def idle_sites(problem: Problem, working: Flags) -> tuple[Floats, Flags]:
    """For sets [..., J] of DCs with retailers: the least that idle DCs add, and which they are.

    This keeps to the number of DCs. The value is inf where no choice does.
    """
    cost, opened = level_costs(problem).min(axis=1), working | problem.must_open
    order = np.argsort(cost, kind="stable")
    free = ~opened[..., order]
    number = opened.sum(axis=-1, keepdims=True) + free.cumsum(axis=-1)
    taken = (number <= problem.min_sites) | ((cost[order] < 0) & (number <= problem.max_sites))
    opened[..., order] |= free & taken
    idle, count = opened & ~working, opened.sum(axis=-1)
    possible = (problem.min_sites <= count) & (count <= problem.max_sites)
    return np.where(possible, np.where(idle, cost, 0.0).sum(axis=-1), np.inf), idle


def level_costs(problem: Problem, kind: int = DC) -> Floats:
    """[J, L]: each level's cost; inf where it cannot be chosen."""
    return np.where(problem.level_ok[kind], problem.level_cost[kind], np.inf)
