"""The search through a centre's tours: elementary, with the true stock cost and the true loads.

Labels grow a stop at a time, the heaviest route first. One is dropped when its completion bound
reaches the target, or when another has the same retailers, route and stop at less cost. Of each
layer only the best are kept, and the least bound of the others limits the search's own. So a narrow
search is a beam heuristic, a wide one is exact, and any gives a valid bound.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.centres.centre import Centre, Chord, Fleet, step_for, vehicle_for
from subproblems.centres.completion import (
    BITS,
    ROUNDING,
    Multipliers,
    Walks,
    Words,
    completions,
    endings,
    tolls,
)
from subproblems.runtime.compiled import inlined, internal, kernel, reference, trailing_zeros
from subproblems.runtime.simd import LANES, load, plus, repeated, store

#: Sets are the bits of one integer.
MOST_RETAILERS = 63
#: The columns of ``Layer.keys`` and of ``Layer.values``.
SERVED, ROUTE, STOP, PARENT = range(4)
DRIVEN, BOUND = range(2)
#: The first columns of a retailer's figures. Its loads, its uses and its roots' weights follow.
SIZE, COST, TOLL, LOAD = range(4)


class Breadth(NamedTuple):
    """How much a search keeps."""

    width: int  # labels in a layer
    wanted: int  # tours
    proving: bool  # it seeks no tour above its own bound


class Layer(NamedTuple):
    """Labels, with a hash table on all of their keys but the parent."""

    keys: Ints
    values: Floats
    slots: Words
    sizes: Ints  # the number of labels, and the table's size less 1
    limit: Floats  # [1], no label is taken whose bound reaches it


@kernel
def _new_layer(room: int, limit: float) -> Layer:
    slots = 4
    while slots < 2 * room:
        slots *= 2
    keys, values = np.empty((room, 4), np.int64), np.empty((room, 2))
    return Layer(
        keys, values, np.full(slots, -1, np.int32), np.array([0, slots - 1]), np.array([limit])
    )


@internal
def _put(layer: Layer, key: tuple[int, int, int, int], driven: float, bound: float) -> None:
    keys, slots, (served, route, stop, parent) = layer.keys, layer.slots, key
    mixed = (served * 0x1E3779B97F4A7C15 + route * 0x42B2AE3D27D4EB4F + stop) * 0x165667B19E3779F9
    at = ((mixed ^ mixed >> 32) * 0x1E3779B97F4A7C15 >> 34) & layer.sizes[1]
    while slots[at] >= 0:
        i = slots[at]
        if keys[i, SERVED] == served and keys[i, ROUTE] == route and keys[i, STOP] == stop:
            break
        at = (at + 1) & layer.sizes[1]
    i = slots[at]
    if i < 0:
        i = slots[at] = layer.sizes[0]
        layer.sizes[0] += 1
        keys[i, SERVED], keys[i, ROUTE], keys[i, STOP] = served, route, stop
        layer.values[i, DRIVEN] = np.inf
    if driven < layer.values[i, DRIVEN]:
        keys[i, PARENT], layer.values[i, DRIVEN], layer.values[i, BOUND] = parent, driven, bound


@kernel
def _thin(layer: Layer, width: int) -> None:
    """Keep the best ``width`` labels, and lower the limit to the best of the others."""
    count, keys, values = layer.sizes[0], layer.keys, layer.values
    if count <= width:
        return
    limit = np.partition(values[:count, BOUND], width)[width]
    ties = width - (values[:count, BOUND] < limit).sum()
    layer.limit[0], layer.sizes[0], layer.slots[:] = min(limit, layer.limit[0]), 0, -1
    _refill(layer, keys[:count], values, limit, ties)


@kernel
def _moved(layer: Layer, room: int) -> Layer:
    """The same labels with more room. A small table is quicker, so a layer starts with one."""
    keys, values, larger = layer.keys, layer.values, _new_layer(room, layer.limit[0])
    _refill(larger, keys[: layer.sizes[0]], values, np.inf, 0)
    return larger


@kernel
def _refill(layer: Layer, keys: Ints, values: Floats, limit: float, ties: int) -> None:
    """Put in the labels below ``limit``, and so many of those at it."""
    own = reference(layer)
    for i in range(len(keys)):
        ties -= values[i, BOUND] == limit
        if values[i, BOUND] < limit or (values[i, BOUND] == limit and ties >= 0):
            key = keys[i, SERVED], keys[i, ROUTE], keys[i, STOP], keys[i, PARENT]
            _put(own, key, values[i, DRIVEN], values[i, BOUND])


class _Search(NamedTuple):
    """What the extension of a label reads, and room for its sums."""

    figures: Floats  # [K, D]
    sums: Floats  # [2, D], over the centre and over the route
    entry: Floats  # [K], the least that each retailer adds to a bound
    refund: Floats  # [K, K], what the cuts give back at a stop once a key has been served
    keys: Ints  # [K], those keys as bits
    constant: float
    first: Words  # completions of the heaviest route, by the weight that it has left
    later: Words  # completions with a further route, by the weight that the centre has left
    sieve: Floats  # [2, room + 1, K], as ``_sieve`` gives it
    candidates: Ints  # room for those that pass it


@kernel
def search(
    centre: Centre,
    fleet: Fleet,
    chord: Chord,
    walks: Walks,
    multipliers: Multipliers,
    target: float,
    breadth: Breadth,
    stop: Ints,
) -> tuple[float, Floats, Ints, int]:
    """The best tours below ``target``, for different sets.

    Returns a bound on all other sets, the tours' values, their places (K ends a route, and -1
    pads), and the number of labels.
    """
    width, wanted, proving = breadth
    count, (toll, owed, constant) = len(centre.cost), tolls(centre, multipliers)
    own = np.column_stack((centre.size, centre.cost, toll))
    figures = np.hstack((own, centre.load, centre.use, centre.roots))
    figures = np.hstack((figures, np.zeros((count, -figures.shape[1] % LANES))))
    first = completions(walks, endings(walks, True)[::-1].copy())
    later = completions(walks, walks.rest[2])
    entry = centre.cost + toll - owed + chord.slope * centre.square
    sums, refunds = np.empty((2, figures.shape[1])), _refunds(multipliers)
    sieve = _sieve(walks, entry, first, later), np.empty(count, np.int64)
    tables = _Search(
        figures, sums, entry, *refunds, constant + chord.intercept, first, later, sieve[0], sieve[1]
    )
    leaves, layer = _new_layer(2 * wanted + 2, target), _new_layer(1, target)
    layer.keys[0], layer.values[0], layer.sizes[0] = (0, 0, count, -1), (0.0, -np.inf), 1
    trail, bound, made = [layer.keys[:1, STOP:].copy()], target, 0
    while layer.sizes[0]:
        room = min(2 * width, 3 * layer.sizes[0] + 1000) + 2 * count + 2
        after = _new_layer(room, min(bound if proving else target, leaves.limit[0]))
        done = 0
        while done < layer.sizes[0]:
            done = _grow(
                centre, fleet, chord, walks, tables, layer, done, after, leaves, len(trail)
            )
            if leaves.sizes[0] > 2 * wanted:
                _thin(leaves, wanted)
            full = after.sizes[0] > room - count - 2
            if full and room < 2 * width + 2 * count + 2:
                room = min(3 * room, 2 * width + 2 * count + 2)
                after = _moved(after, room)
            elif full:
                _thin(after, width)
            after.limit[0] = min(after.limit[0], leaves.limit[0])
        _thin(after, width)
        made, bound, layer = made + done, min(bound, after.limit[0]), after
        trail.append(layer.keys[: layer.sizes[0], STOP:].copy())
        if stop[0]:
            bound = -np.inf
            break
    _thin(leaves, wanted)
    order = np.argsort(leaves.values[: leaves.sizes[0], BOUND])
    tours = np.full((len(order), len(trail)), -1)
    for row, leaf in enumerate(order):
        depth, i = divmod(leaves.keys[leaf, PARENT], 2**40)
        tours[row, depth] = count
        for d in range(depth, 0, -1):
            tours[row, d - 1], i = trail[d][i]
    return min(bound, leaves.limit[0]), leaves.values[:, BOUND][order], tours, made


@kernel
def _sieve(walks: Walks, entry: Floats, first: Words, later: Words) -> Floats:
    """The least that going on to each retailer adds to a bound, but for the arc.

    For the first route it goes by the weight that this has left, and else by the centre's.
    """
    sieve, top = np.full((2, len(later), len(entry)), np.inf), len(first) - 1
    for x in range(len(later)):
        for k, weight in enumerate(walks.weight):
            if weight <= x:
                rest = min(later[x - weight, k], walks.paths[0, min(x - weight, top), k] >> BITS)
                sieve[0, x, k] = entry[k] + first[min(x - weight, top), k] * walks.unit
                sieve[1, x, k] = entry[k] + rest * walks.unit
    return sieve


@kernel
def _refunds(multipliers: Multipliers) -> tuple[Floats, Ints]:
    """A completion enters a set before it serves the key, unless it starts inside.

    So a label owes a cut's multiplier only while it stands in the set and has not served the key.
    """
    values, member, key = multipliers
    refund, keys = np.zeros((member.shape[1], member.shape[1])), np.zeros(member.shape[1], np.int64)
    for c, value in enumerate(values[len(values) - len(key) :]):
        for k in range(len(keys) if value else 0):
            if member[c, k] and k != key[c]:
                refund[k, key[c]] += value
                keys[k] |= 1 << key[c]
    return refund, keys


@kernel
def _grow(
    centre: Centre,
    fleet: Fleet,
    chord: Chord,
    walks: Walks,
    tables: _Search,
    layer: Layer,
    done: int,
    after: Layer,
    leaves: Layer,
    depth: int,
) -> int:
    """Extend labels from ``done`` on, until ``after`` or ``leaves`` is full. Returns how far."""
    data = reference(centre), reference(fleet), reference(walks), reference(tables)
    here, there, ends = reference(layer), reference(after), reference(leaves)
    full, enough = len(after.keys) - len(centre.cost) - 2, len(leaves.keys) - 2
    while done < layer.sizes[0] and after.sizes[0] <= full and leaves.sizes[0] <= enough:
        if layer.values[done, BOUND] < after.limit[0]:
            _extend(*data, chord, here, done, there, ends, depth - 1)
        done += 1
    return done


@internal
def _extend(
    centre: Centre,
    fleet: Fleet,
    walks: Walks,
    tables: _Search,
    chord: Chord,
    layer: Layer,
    i: int,
    after: Layer,
    leaves: Layer,
    depth: int,
) -> None:
    """End the tour here, end the route, and go on to each further retailer."""
    figures, sums, scale, unit = tables.figures, tables.sums, centre.scale, walks.unit
    served, route, here = layer.keys[i, SERVED], layer.keys[i, ROUTE], layer.keys[i, STOP]
    driven, home, periods = layer.values[i, DRIVEN], len(figures), centre.load.shape[1]
    uses, roots = LOAD + periods, LOAD + periods + len(centre.limit)
    _add_up(figures, served, route, sums)
    stock = 0.0
    for q in range(len(scale)):
        stock += scale[q] * np.sqrt(sums[0, roots + q])
    square, earlier = stock * stock, sums[0, SIZE] - sums[1, SIZE]
    base = tables.constant + sums[0, COST] + sums[0, TOLL] + chord.slope * square + driven
    left, top = centre.room - sums[0, SIZE] + ROUNDING, len(tables.first) - 1
    if here < home:
        lightest, alone = np.inf, 0.0
        for t in range(periods):
            lightest = min(lightest, sums[1, LOAD + t])
        fare = vehicle_for(fleet.capacity, fleet.price, lightest)[1]
        for t in range(periods):
            alone += max(fare / periods, fleet.steps[1, step_for(fleet.steps, sums[1, LOAD + t])])
        back = centre.arc[here, home]
        total = driven + back + (alone if route == served else fare)
        value = total + stock + sums[0, COST]
        if value < leaves.limit[0] and (route != served or fleet.alone[-1] < np.inf):
            _put(leaves, (served, 0, 0, depth * 2**40 + i), total, value)
        x, rest = int(max(left, 0.0)), walks.rest
        others = min(rest[0, min(x, int(sums[0, SIZE] + ROUNDING))], rest[1, x])
        bound = base + back + fare + others * unit
        if bound < after.limit[0]:
            _put(after, (served, 0, home, i), driven + back + fare, bound)
    largest = 0.0
    for v in range(len(fleet.capacity)):
        largest = max(largest, fleet.capacity[v])
    # Most retailers fail, at random, so they are sifted without a branch.
    used, passed, allowed = min(int(sums[1, SIZE] - ROUNDING), top), 0, after.limit[0] - base
    if route == served:
        sieve = tables.sieve[0, top - used]
    else:
        sieve, allowed = tables.sieve[1, int(max(left, 0.0))], allowed - walks.vehicle[used] * unit
    arcs, candidates = centre.arc[here], tables.candidates
    for k in range(home):
        candidates[np.uint64(passed)] = k
        passed += (arcs[k] + sieve[k] < allowed) & ~served >> k
    for n in range(passed):
        k = candidates[n]
        used, x = int(sums[1, SIZE] + figures[k, SIZE] - ROUNDING), left - figures[k, SIZE]
        if used > top or x < 0:
            continue
        bound = base + centre.arc[here, k] + tables.entry[k]
        if route == served:
            bound += tables.first[top - used, k] * unit
        else:
            most = int(np.floor(earlier - sums[1, SIZE] - figures[k, SIZE] + ROUNDING))
            if most < 0:
                continue
            least = (walks.vehicle[used] + tables.later[int(x), k]) * unit
            for v in range(len(fleet.price)):
                q = min(int(x), most, min(fleet.holds[v], top) - used)
                if q >= 0:
                    least = min(least, fleet.price[v] + (walks.paths[0, q, k] >> BITS) * unit)
            bound += least
        keys = served & tables.keys[k]
        while keys:
            bound, keys = bound + tables.refund[k, trailing_zeros(keys)], keys & keys - 1
        if not bound < after.limit[0]:
            continue
        fits, carried, grown = True, False, 0.0
        for m in range(len(centre.limit)):
            fits &= sums[0, uses + m] + figures[k, uses + m] <= centre.limit[m]
        for t in range(periods):
            carried |= sums[1, LOAD + t] + figures[k, LOAD + t] <= largest
        if not (fits and carried):
            continue
        for q in range(len(scale)):
            grown += scale[q] * np.sqrt(sums[0, roots + q] + figures[k, roots + q])
        # The walk from k pays half of its excess with the next stop, so k counts half here.
        bound += chord.slope * max(0.0, grown * grown - square - centre.square[k]) / 2
        if bound < after.limit[0] and grown * grown <= chord.most:
            _put(
                after, (served | 1 << k, route | 1 << k, k, i), driven + centre.arc[here, k], bound
            )


@inlined
def _add_up(figures: Floats, served: int, route: int, sums: Floats) -> None:
    """The figures over the centre, and over the route."""
    width = figures.shape[1]
    for first in range(0, width, LANES):
        total = repeated(0.0)
        for row, part in ((1, route), (0, served & ~route)):
            while part:
                total = plus(total, load(figures, trailing_zeros(part) * width + first))
                part &= part - 1
            store(sums, row * width + first, total)
