"""Completion bounds for a centre's tour, from walks that may visit a retailer again.

A shortest path by size, which never turns straight back, gives the best walk from each stop to the
DC. ``Multipliers`` on rows that every true tour keeps tighten it.
The square of the stock cost is superadditive, so a walk pays its stops' own squares, and half the
excess of each two in a row. Sums are in integers, and every term is rounded down.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Flags, Floats, Ints
from subproblems.centres.centre import Centre, Chord, Fleet
from subproblems.runtime.compiled import inlined, kernel
from subproblems.runtime.simd import LANES, if_equal, if_less, load, plus, repeated, store

Words = NDArray[np.int32]

#: The low bits of a walk's value say where it goes next.
BITS, HOME = 8, 255
PLACES = np.arange(HOME + 1, dtype=np.int32)
#: No term counts as more. A walk gains at most half of this at first, and never more than twice.
LARGE = 2**21
#: Allowed for the rounding in a sum of sizes.
ROUNDING = 1e-7


class Multipliers(NamedTuple):
    """On K rows "a retailer is served at most once", on the M capacities, and on C subtour cuts.

    A cut says that a set is entered if its key retailer is served.
    """

    values: Floats  # [K + M + C], not negative
    member: Flags  # [C, K]
    key: Ints  # [C]; -1, with a value of 0, in an empty slot


class Walks(NamedTuple):
    """The dynamic program of one centre. Values are in units of ``unit``."""

    unit: float
    weight: Ints  # [K]
    plain: Words  # [K + 1, lanes], the arcs by head and then tail
    arcs: Words  # the same with the cuts' multipliers, and shifted by ``BITS``
    stop: Words  # [K]
    paths: Words  # [2, top + 1, lanes]: the two best from each place, with at most this weight
    vehicle: Words  # [top + 1], for a route of this weight; ``LARGE`` only if none holds it
    alone: Words  # [top + 1], the same if it is the only one
    rest: Words  # [3, room + 1]: one route, two or more, and either, of at most this weight


@kernel
def new_walks(
    centre: Centre, fleet: Fleet, chord: Chord, start: Multipliers, target: float
) -> Walks:
    """Values up to the size of ``target`` are told apart."""
    count, room = len(centre.cost), int(centre.room + ROUNDING)
    top, weight, gain = min(room, len(fleet.alone) - 1), centre.size.astype(np.int64), 0.0
    owed = tolls(centre, start)[1]
    for k in range(count):
        gain = max(gain, (owed[k] - centre.cost[k] - chord.slope * centre.square[k]) / weight[k])
    unit = 2 * max(gain * room, abs(target - chord.intercept), 1e-9) / LARGE
    lanes = LANES * (count // LANES + 1)
    arcs = np.full((count + 1, lanes), LARGE, np.int32)
    for a in range(count + 1):
        for b in range(count + 1):
            pair = chord.slope / 2 * centre.excess[a, b] if a < count and b < count else 0.0
            arcs[b, a] = _word(centre.arc[a, b] + pair, unit)
    vehicle, alone = np.full(top + 1, LARGE, np.int32), np.empty(top + 1, np.int32)
    for q in range(top + 1):
        alone[q] = _word(fleet.alone[q], unit)
        for v in range(len(fleet.price)):
            if fleet.holds[v] >= q:
                vehicle[q] = min(vehicle[q], _word(fleet.price[v], unit), LARGE - 1)
    paths, rest = np.empty((2, top + 1, lanes), np.int32), np.empty((3, room + 1), np.int32)
    stop = np.empty(count, np.int32)
    return Walks(unit, weight, arcs, arcs.copy(), stop, paths, vehicle, alone, rest)


@inlined
def _word(value: float, unit: float) -> int:
    return int(np.floor(min(value / unit, LARGE)))


@kernel
def tolls(centre: Centre, multipliers: Multipliers) -> tuple[Floats, Floats, float]:
    """What the rows add to each retailer's cost, what the cuts take off, and a constant.

    A set is entered by its visits less its inner arcs. So under a cut those arcs pay, and all
    visits but the key's save.
    """
    count, (values, member, key) = len(centre.cost), multipliers
    toll, owed, constant = values[:count].copy(), np.zeros(count), -values[:count].sum()
    for m in range(len(centre.limit)):
        constant -= values[count + m] * centre.limit[m]
        for k in range(count):
            toll[k] += values[count + m] * centre.use[k, m]
    for c, value in enumerate(values[len(values) - len(key) :]):
        for k in range(count if value else 0):
            owed[k] += value * (member[c, k] & (k != key[c]))
    return toll, owed, constant


@kernel
def solve_walks(
    centre: Centre, chord: Chord, multipliers: Multipliers, walks: Walks
) -> tuple[float, int]:
    """Fill ``walks``. Returns the bound on every set, and the weight of its heaviest route.

    The bound is -inf where the multipliers take the walks out of their range.
    """
    (toll, owed, constant), (values, member, key) = tolls(centre, multipliers), multipliers
    for k in range(len(toll)):
        cost = centre.cost[k] + toll[k] - owed[k] + chord.slope * centre.square[k]
        if cost * centre.room < -2 * LARGE * walks.unit * walks.weight[k]:
            return -np.inf, 0
        walks.stop[k] = _word(cost, walks.unit)
    arcs, inside = walks.arcs.ravel(), np.empty(len(toll), np.uint64)
    for e, cost in enumerate(walks.plain.ravel()):
        arcs[e] = cost
    for c, value in enumerate(values[len(values) - len(key) :]):
        size, word = 0, _word(value, walks.unit)
        for k in range(len(toll) if word else 0):
            inside[size] = k
            size += member[c, k]
        for a in inside[:size]:
            for b in inside[:size]:
                walks.arcs[a, b] += word
    for e in range(len(arcs)):
        arcs[e] = min(arcs[e], np.int32(LARGE)) << np.int32(BITS)
    shortest_paths(walks.arcs, walks.stop, walks.weight, walks.paths)
    route, (one, several, either) = walks.paths[0, :, len(toll)], walks.rest
    least = LARGE
    for x in range(len(one)):
        if x < len(route):
            least = min(least, (route[x] >> BITS) + walks.vehicle[x])
        one[x], split = least, np.int32(LARGE)
        for lightest in range(1, x // 2 + 1 if walks.vehicle[0] < LARGE else 0):
            split = min(split, np.int32(one[np.uint64(lightest)] + either[np.uint64(x - lightest)]))
        several[x], either[x] = split, min(least, split)
    ends, least, first = endings(walks, True), 4 * LARGE, 0
    for x in range(len(route)):
        if (route[x] >> BITS) + ends[x] < least:
            least, first = (route[x] >> BITS) + ends[x], x
    return least * walks.unit + constant + chord.intercept, first


@kernel
def shortest_paths(arcs: Words, stop: Words, weight: Ints, paths: Words) -> None:
    """Fill ``paths``, by rising weight."""
    count = len(stop)
    offers = np.full((count + 1, 3), HOME, np.int32)
    for u in range(count):
        offers[u, 0] = offers[u, 1] = 2 * LARGE << BITS | HOME
    for q in range(paths.shape[1]):
        for u in range(count):
            if weight[u] <= q:
                before = np.uint64(q - weight[u])
                best, second = paths[0, before, u], paths[1, before, u]
                offers[u, 0] = (best >> BITS) + stop[u] << BITS | u
                offers[u, 1] = min(second >> BITS, LARGE) + stop[u] << BITS | u
                offers[u, 2] = best & HOME
        relax_arcs(arcs, offers, paths, q)


@inlined
def relax_arcs(arcs: Words, offers: Words, paths: Words, row: int) -> None:
    """Fill a row of ``paths``. ``offers`` [heads, 3] has the best way on from each head, the
    second best, and where the best goes next."""
    lanes = arcs.shape[1]
    for first in range(0, lanes, LANES):
        own = load(PLACES, first)
        least = runner_up = repeated(np.int32(2**31 - 1))
        for u in range(len(offers)):
            usual, other = repeated(offers[u, 0]), repeated(offers[u, 1])
            offer = if_equal(own, repeated(offers[u, 2]), other, usual)
            total = plus(load(arcs, u * lanes + first), offer)
            beaten = if_less(total, least, least, total)
            least = if_less(total, least, total, least)
            runner_up = if_less(beaten, runner_up, beaten, runner_up)
        store(paths, row * lanes + first, least)
        store(paths, (paths.shape[1] + row) * lanes + first, runner_up)


@kernel
def endings(walks: Walks, heaviest: bool) -> Words:
    """For a route of each weight: its vehicle and the other routes, if it is the ``heaviest``."""
    one, several, _ = walks.rest
    ends = walks.alone.copy()
    for x in range(len(ends)):
        left = len(one) - 1 - x
        others = min(one[min(x, left) if heaviest else left], several[left])
        ends[x] = min(ends[x], walks.vehicle[x] + others)
    return ends


@kernel
def completions(walks: Walks, ends: Words) -> Words:
    """For each row and stop, the least ``ends[x]`` plus a path home of weight ``row - x``."""
    top, lanes = walks.paths.shape[1:]
    paths = walks.paths[0].ravel() >> np.int32(BITS)
    table, least = np.full(len(ends) * lanes, 3 * LARGE, np.int32), 3 * LARGE
    for x in range(len(ends)):
        if ends[x] < least:
            least, part = ends[x], table[x * lanes : min(x + top, len(ends)) * lanes]
            for i in range(len(part)):
                part[i] = min(part[i], np.int32(paths[i] + np.int32(least)))
    for i in range(lanes, len(table) if len(ends) > top else 0):
        table[i] = min(table[i], table[i - lanes])
    return table.reshape(len(ends), lanes)


@kernel
def through(walks: Walks) -> Floats:
    """[K]: how much the bound rises for the sets that hold each retailer."""
    count, top = len(walks.stop), len(walks.vehicle) - 1
    after = completions(walks, endings(walks, False)[::-1].copy())
    arcs, paths = walks.arcs.copy(), np.empty_like(walks.paths)
    arcs[:, : count + 1] = walks.arcs[:, : count + 1].T
    shortest_paths(arcs, walks.stop, walks.weight, paths)
    least, ends = np.empty(count), endings(walks, True)
    for k in range(count):
        best = 4 * LARGE
        for q in range(top + 1 - walks.weight[k]):
            best = min(best, (paths[0, q, k] >> BITS) + after[top - q - walks.weight[k], k])
        least[k] = best + walks.stop[k]
    return (least - ((walks.paths[0, :, count] >> BITS) + ends).min()) * walks.unit


@kernel
def trace(walks: Walks, first: int) -> Ints:
    """The places of the walks behind the bound, whose heaviest has the weight ``first``."""
    one, several, either = walks.rest
    places = np.empty(2 * len(one) + 4, np.int64)
    size, left = _follow(walks, first, places, 0), len(one) - 1 - first
    if walks.alone[first] <= endings(walks, True)[first]:
        return places[:size]
    split = several[left] < one[min(first, left)]
    left = left if split else min(first, left)
    while left:
        x = left
        for lightest in range(1, left // 2 + 1 if split else 0):
            if one[lightest] + either[left - lightest] == several[left]:
                x = lightest
        left -= x
        while x and one[x - 1] == one[x]:
            x -= 1
        size, split = _follow(walks, x, places, size), several[left] < one[left]
    return places[:size]


@inlined
def _follow(walks: Walks, q: int, places: Ints, size: int) -> int:
    before, here = -1, len(walks.stop)
    while True:
        after = walks.paths[0, q, here] & HOME
        if after == before:
            after = walks.paths[1, q, here] & HOME
        if after == HOME:
            break
        places[size], size = after, size + 1
        before, here, q = here, after, q - walks.weight[after]
    places[size] = len(walks.stop)
    return size + 1
