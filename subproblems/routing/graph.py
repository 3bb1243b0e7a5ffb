"""The graph of one pricing problem: one site, one period, and vehicles with the same arc costs.

Retailer k is vertex k, and the site is vertex K. With load-dependent costs the graph is reversed,
so that a path grows backwards from the return to the site and knows the load on each arc.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.arcs import nearest_first, round_trips
from subproblems.network.problem import Problem
from subproblems.network.routes import Routes
from subproblems.runtime.compiled import inlined, internal, kernel, trailing_zeros

Bits = NDArray[np.uint64]
#: A retailer first remembers this many of its nearest, itself included.
FIRST_SIZE = 8
#: Up to this many retailers, paths remember everything, and so are elementary.
ELEMENTARY_UP_TO = 10
#: A memory is one machine word.
LARGEST_SIZE = 63


class Memory(NamedTuple):
    """What a path remembers (Baldacci, Mingozzi and Roberti's ng-routes).

    At vertex v it remembers those of ``near[v]`` that it has visited and not forgotten since, as
    one bit each, and may not go to them. Every elementary route obeys this, so pricing over such
    paths is a relaxation. ``near[v, 0]`` is v, and rows are padded with -1.
    """

    near: Ints  # [K + 1, at most 63]
    position: NDArray[np.int8]  # [K + 1, K + 1], of the column in the row's ``near``, or -1


class Penalties(NamedTuple):
    """Subset-row cuts with a dual, one bit each: every second visit to a cut's members pays.

    A path forgets an unpaid visit when it leaves the cut's memory (Pecin et al.).
    """

    member: Bits  # [K + 1, words]
    kept: Bits  # [K + 1, words], the vertex is in the cut's memory
    price: Floats  # [cuts], non-negative


class Ranges(NamedTuple):
    """The resources' use on arcs, and their ranges at vertices: a path that is early waits.

    A limit on the duration beside windows takes three resources (Tilk and Irnich): ``clock``,
    ``elapsed``, which is the time without waits, and last the horizon less the latest departure.
    """

    usage: Floats  # [K + 1, K + 1, resources]; empty if resources are used at vertices alone
    low: Floats  # [K + 1, resources]
    high: Floats
    hop: Floats  # [K + 1, K + 1], no path between the two uses less of the first resource
    clock: int  # -1 without such a limit
    elapsed: int


NO_RANGES = Ranges(
    np.zeros((0, 0, 0)), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)), -1, -1
)


class Graph(NamedTuple):
    """Reduced costs and resources. Each arc carries half the price of both its ends."""

    cost: Floats  # [K + 1, K + 1], inf on forbidden arcs
    slope: Floats  # as cost, per unit of weight gathered so far; empty if there is none
    weight: Floats  # [K + 1]
    demand: Floats  # [K + 1, resources], the first being the *load*, which orders the labels
    capacity: Floats  # [vehicles, resources]
    vehicle_cost: Floats  # [vehicles], reduced
    most: Floats  # [resources], the largest capacity
    bucket: float  # the width of a load bucket
    memory: Memory
    penalties: Penalties
    ranges: Ranges


@internal
def advance(graph: Graph, used: Floats, old: int, new: int, i: int, j: int) -> bool:
    """The resource extension functions on an arc. Returns whether the path is still feasible."""
    (usage, low, high, _, clock, elapsed), most = graph.ranges, graph.most
    fits = True
    for r in range(len(most)):
        used[new, r] = max(used[old, r] + usage[i, j, r], low[j, r])
        fits &= used[new, r] <= min(high[j, r], most[r])
    if clock >= 0:
        used[new, -1] = max(used[old, -1], used[new, elapsed] + most[clock] - high[j, clock])
        fits &= used[new, clock] + used[new, -1] <= most[clock] + most[elapsed]
    return fits


@kernel
def successors(cost: Floats) -> tuple[Ints, Ints]:
    """The retailers that can follow each vertex, as a ragged array."""
    size = len(cost)
    start = np.zeros(size + 1, dtype=np.int64)
    heads = np.empty(size * size, dtype=np.int64)
    count = 0
    for i in range(size):
        for j in range(size - 1):
            if cost[i, j] < np.inf:
                heads[count] = j
                count += 1
        start[i + 1] = count
    return start, heads


@kernel
def thinned(cost: Floats, width: int) -> Floats:
    """Keep the site's arcs, and both directions of each retailer's ``width`` cheapest."""
    depot = len(cost) - 1
    thin = np.full(cost.shape, np.inf)
    best = np.empty(width + 1, dtype=np.int64)
    for i in range(depot):
        thin[i, depot], thin[depot, i] = cost[i, depot], cost[depot, i]
        count = 0
        for j in range(depot):
            if cost[i, j] < (cost[i, best[count - 1]] if count == width else np.inf):
                place = count
                while place and cost[i, best[place - 1]] > cost[i, j]:
                    best[place] = best[place - 1]
                    place -= 1
                best[place] = j
                count = min(count + 1, width)
        for place in range(count):
            j = best[place]
            thin[i, j], thin[j, i] = cost[i, j], cost[j, i]
    return thin


@inlined
def lowest_bit(bits: np.uint64) -> int:
    """The position of the lowest set bit."""
    return np.int64(trailing_zeros(bits))  # type: ignore[return-value]


@inlined
def price_of(bits: np.uint64, word: int, price: Floats) -> float:
    """The total price of the cuts in one word."""
    total = 0.0
    while bits:
        total += price[64 * word + lowest_bit(bits)]
        bits &= bits - np.uint64(1)
    return total


@inlined
def recalled(bits: np.uint64, i: int, j: int, near: Ints, position: NDArray[np.int8]) -> np.uint64:
    """What is still remembered at j of a memory at i, in j's bits; bit 0 if it holds j itself."""
    kept = np.uint64(0)
    while bits:
        place = position[j, near[i, lowest_bit(bits)]]
        if place >= 0:
            kept |= np.uint64(1) << np.uint64(place)
        bits &= bits - np.uint64(1)
    return kept


def nearest(problem: Problem, width: int = FIRST_SIZE, all_up_to: int = ELEMENTARY_UP_TO) -> Ints:
    """Each retailer's nearest, as ``Memory.near``."""
    size = problem.retailers
    arcs = problem.arc_cost[0, :size, :size]
    if problem.load_dependent:
        arcs = arcs + problem.load_cost[0, :size, :size] * problem.carried.mean()
    width = size if size <= all_up_to else min(width, size)
    apart = round_trips(problem, arcs)
    if problem.window.size:  # what a path cannot return to in time needs no remembering
        opens, closes = problem.window[:size].T
        time = problem.usage[0, :size, :size]
        late = np.maximum(opens + time.T, opens[:, None]) + time > closes
        apart = (arcs + arcs.T + late * (2 * arcs.max() + 1.0)).__getitem__
    near = nearest_first(apart, size, width)
    return np.vstack([near, np.full(width, -1)]).astype(np.int64)


def indexed(near: Ints) -> Memory:
    """Add the look-up table."""
    position = np.full((len(near), len(near)), -1, dtype=np.int8)
    vertex, place = np.nonzero(near >= 0)
    position[vertex, near[vertex, place]] = place
    return Memory(near, position)


def widened(near: Ints, routes: Routes, size: int) -> Ints | None:
    """Memories of at most ``size`` that forbid cycles of these routes; None if none can be."""
    known: dict[int, list[int]] = {}
    changed = False
    for r in range(routes.size):
        stops, last = routes.tour(r).stops, dict[int, int]()
        for at, k in enumerate(stops):
            between = set(stops[last.get(k, at) + 1 : at])
            last[k] = at
            for other in between - known.keys():
                known[other] = near[other][near[other] >= 0].tolist()
            forgetful = [other for other in between if k not in known[other]]
            if forgetful and all(len(known[other]) < size for other in forgetful):
                changed = True
                for other in forgetful:
                    known[other].append(k)
    if not changed:
        return None
    wider = np.full((len(near), max(near.shape[1], *map(len, known.values()))), -1, dtype=np.int64)
    wider[:, : near.shape[1]] = near
    for vertex, remembered in known.items():
        wider[vertex, : len(remembered)] = remembered
    return wider


@kernel
def remembered_cycles(routes: Routes, memory: Memory) -> Flags:
    """Which routes return to a stop that they still remember."""
    near, position = memory
    start, stops = routes.start, routes.stops
    cyclic = np.zeros(len(start) - 1, np.bool_)
    for r in range(len(cyclic)):
        seen = np.uint64(1)
        for e in range(start[r] + 1, start[r + 1]):
            seen = recalled(seen, stops[e - 1], stops[e], near, position)
            if seen & np.uint64(1):
                cyclic[r] = True
            seen |= np.uint64(1)
    return cyclic
