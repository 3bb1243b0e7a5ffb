"""Sums over all subsets, and exact answers for a dozen retailers by dynamic programs over them.

Subset i holds item k when bit k of i is set.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import RC, Problem
from subproblems.network.queues import queue_length

#: The most items whose subsets are tabulated.
MOST_ITEMS = 12


@cache
def membership(count: int) -> Flags:
    """[2^count, count]: which items each subset holds."""
    return (np.arange(1 << count)[:, None] >> np.arange(count)) & 1 == 1


@cache
def _splits(count: int) -> tuple[Ints, Ints, Ints]:
    """Every way to split a subset in two, ordered by the subset, and where each subset starts."""
    part = rest = np.zeros(1, dtype=np.int64)
    for bit in 1 << np.arange(count):
        part = np.concatenate([part, part + bit, part])
        rest = np.concatenate([rest, rest, rest + bit])
    order = np.argsort(part + rest, kind="stable")
    start = np.searchsorted((part + rest)[order], np.arange((1 << count) + 1))
    return part[order], rest[order], start


def combined(first: Floats, second: Floats) -> Floats:
    """The least cost of each subset, when two takers with these costs share it."""
    part, rest, start = _splits(len(first).bit_length() - 1)
    return np.minimum.reduceat(first[part] + second[rest], start[:-1])


def best_partition(cost: Floats) -> tuple[float, list[int]]:
    """Share all items among takers, whose costs are [takers, subsets]: the least, and the parts."""
    part, rest, start = _splits(cost.shape[1].bit_length() - 1)
    least = [np.where(np.arange(cost.shape[1]) == 0, 0.0, np.inf)]
    for own in cost[:-1]:
        least.append(combined(own, least[-1]))
    left, parts = cost.shape[1] - 1, list[int]()
    for own, before in zip(cost[::-1], least[::-1], strict=False):
        ways = slice(start[left], start[left + 1])
        parts.insert(0, int(part[ways][(own[part[ways]] + before[rest[ways]]).argmin()]))
        left -= parts[0]
    return float(cost[np.arange(len(parts)), parts].sum()) if not left else np.inf, parts


def fitting_levels(p: Problem, kind: int, site: int) -> Flags:
    """[L, subsets]: whether the level holds those retailers, and may serve them.

    An RC's queue must stay stable, and a DC's links must be allowed.
    """
    inside = membership(p.retailers)
    peak = (inside @ p.load[kind]).max(axis=0)
    fits = (peak <= p.level_capacity[kind, site, :, None]).all(axis=2)
    if kind == RC:
        fits &= (inside @ p.trips.T <= p.max_trips[site]).all(axis=1)
    else:
        fits &= ~inside[:, ~p.link_ok[site]].any(axis=1)
    return np.asarray(fits & p.level_ok[kind, site, :, None])


def stock_costs(p: Problem, kind: int, site: int) -> Floats:
    """[S, subsets]: a centre's stock cost."""
    return p.root_scale[kind, site] @ np.sqrt(membership(p.retailers) @ p.root_weight[kind, site]).T


def add_waiting(values: Floats, p: Problem, site: int) -> None:
    """Add to values [..., subsets] what the queues of an RC cost, where they are stable."""
    for t in range(p.periods if p.waiting_weight else 0):
        trips, which = np.unique(every_sum(1.0 * p.trips[t]), return_inverse=True)
        queue = p.servers[site, t], p.service_rate[site, t]
        lengths = [queue_length(n, *queue) if n <= p.max_trips[site, t] else 0.0 for n in trips]
        values += p.waiting_weight * np.array(lengths)[which]


class Halves(NamedTuple):
    """The sum over mask ``h * len(low) + l`` is ``high[h] + low[l]``."""

    low: Floats
    high: Floats


def every_sum(values: Floats) -> Floats:
    """The sums of ``values`` [K, ...] over all masks."""
    sums = np.zeros((1 << len(values), *values.shape[1:]))
    for k, value in enumerate(values):
        sums[1 << k : 2 << k] = sums[: 1 << k] + value
    return sums


def halves(values: Floats) -> Halves:
    """The same, in space for the square root of the number of masks."""
    middle = (len(values) + 1) // 2
    return Halves(every_sum(values[:middle]), every_sum(values[middle:]))


def members(mask: int) -> list[int]:
    """The retailers of a mask."""
    return [k for k in range(int(mask).bit_length()) if mask >> k & 1]
