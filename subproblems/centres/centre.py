"""One pricing problem: the retailers of a centre whose site, level and supplier are given.

The value of a set is the sum of its retailers' costs, its stock and its routes in all periods.
Routes are bounded by one *tour* through the set, which stands for every period.
Take the period whose routes cost least.

- If it has several, they count for every period. Each pays for the cheapest vehicle that holds it
  in any period.
- If it has one, so does that. But a period pays more where its load needs dearer vehicles: an arc
  may pass the DC, so no routes are shorter than the tour.

A centre without routes has free arcs that run from each retailer to the later ones only.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.runtime.compiled import inlined, kernel


class Centre(NamedTuple):
    """The K retailers that it may serve. Place K is the centre itself."""

    arc: Floats  # [K + 1, K + 1], for all periods together; inf forbids
    cost: Floats  # [K]; inf forbids
    detour: Floats  # [K], not positive: the least that a retailer adds to any routes
    scale: Floats  # [Q]
    roots: Floats  # [K, Q]
    square: Floats  # [K], of a retailer's stock cost on its own
    excess: Floats  # [K, K], what that square of two together has beyond their own
    use: Floats  # [K, M], about 1 each
    limit: Floats  # [M]
    size: Floats  # [K], at least 1; the dynamic program rounds it down
    room: float  # the most size that fits
    load: Floats  # [K, T], on a vehicle


class Fleet(NamedTuple):
    """The vehicles under prices."""

    capacity: Floats  # [V]
    price: Floats  # [V], for all periods together
    holds: Ints  # [V], the most size that fits in some period
    steps: Floats  # [2, N]: the rising loads that vehicles hold together, and their price a period
    alone: Floats  # [most holds + 1], the least that a set of this size pays by ``steps``


class Chord(NamedTuple):
    """Where the square of the stock cost is on the chord's span, the cost is above this line."""

    slope: float
    intercept: float
    most: float  # the span's upper end


@kernel
def among(centre: Centre, kept: Ints) -> Centre:
    """The problem of some of the retailers."""
    c, count = centre, len(kept)
    arc, excess = np.empty((count + 1, count + 1)), np.empty((count, count))
    for a in range(count + 1):
        tail = kept[a] if a < count else len(c.cost)
        arc[a, count] = c.arc[tail, len(c.cost)]
        for b in range(count):
            arc[a, b] = c.arc[tail, kept[b]]
    for a in range(count):
        for b in range(count):
            excess[a, b] = c.excess[kept[a], kept[b]]
    cost, detour, square, size = c.cost[kept], c.detour[kept], c.square[kept], c.size[kept]
    roots, use, load = c.roots[kept], c.use[kept], c.load[kept]
    return Centre(
        arc, cost, detour, c.scale, roots, square, excess, use, c.limit, size, c.room, load
    )


@kernel
def pair_squares(scale: Floats, roots: Floats) -> tuple[Floats, Floats]:
    """A centre's ``square`` and ``excess``."""
    count = len(roots)
    both, square = np.zeros((count, count)), np.empty(count)
    for q in range(len(scale)):
        weight = roots[:, q].copy()
        for a in range(count):
            for b in range(count):
                both[a, b] += scale[q] * np.sqrt(weight[a] + weight[b])
    for a in range(count):
        square[a] = both[a, a] ** 2 / 2
    for a in range(count):
        for b in range(count):
            both[a, b] = max(0.0, both[a, b] ** 2 - square[a] - square[b])
    return square, both


@inlined
def step_for(steps: Floats, load: float) -> int:
    """The first of a fleet's ``steps`` that holds a load. The last holds any."""
    n = 0
    while steps[0, n] < load:
        n += 1
    return n


@inlined
def vehicle_for(capacity: Floats, price: Floats, load: float) -> tuple[int, float]:
    """The cheapest vehicle that holds a load, and its price; -1 and inf if none does."""
    best, least = -1, np.inf
    for v in range(len(price)):
        if capacity[v] >= load and price[v] < least:
            best, least = v, price[v]
    return best, least
