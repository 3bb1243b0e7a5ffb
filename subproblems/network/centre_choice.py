"""The centres of one kind under prices: a knapsack per site and level, and one across the sites.

A centre's stock cost is bounded by the least of a few lines in one weight, so each site, level,
supplier and line is a linear knapsack. Cheap bounds stand in for these until a choice needs them.
"""

import heapq
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.runtime.compiled import inlined, kernel

#: The columns of a partial knapsack. What is left of each row, and then each root's sum, follow.
VALUE, ROOM, SQUARE, LEFT = 0, 1, 2, 3
#: A knapsack lists retailers of at least so many times its least size.
LISTED = 1.25
#: A site, a level, a supplier and a line under the stock cost.
Line = tuple[int, int, int, int]
#: In place of a level, for a site without retailers. Only an ``IDLE`` one counts as a centre.
SHUT, IDLE = -1, -2


class Centres(NamedTuple):
    """What never changes about one kind of centre. N counts lines and M capacity rows."""

    link: Floats  # [J, S, K]
    weight: Floats  # [J, S, K], in the stock cost
    slope: Floats  # [J, S, N], rising
    intercept: Floats  # [J, S, N]
    use: Floats  # [K, M]
    limit: Floats  # [J, L, M]
    size: Floats  # [K], a weighted sum of the rows
    room: Floats  # [J, L], the same sum of their limits
    least: Floats  # [J, L], a set of less size would fit a cheaper level
    holds: Ints  # [J, L], capacity in integer units, rounded up
    needed: int  # the peak load in those units
    absent: Floats  # [J, 2], what ``IDLE`` and ``SHUT``, as indices, add to staying out
    may_be_empty: bool
    root_scale: Floats  # [J, S, Q]
    root_weight: Floats  # [J, K, Q]


class Fit(NamedTuple):
    """Other weights for the stock cost: no set's square is below their sum less the slack."""

    weight: Floats  # [J, S, K]
    slack: Floats  # [J, S]
    lines: Ints  # [J, S], so many of the first lines are continuous knapsacks on these weights


def unfitted(centres: Centres) -> Fit:
    """The centres' own weights."""
    shape = centres.weight.shape[:2]
    return Fit(centres.weight.copy(), np.zeros(shape), np.zeros(shape, dtype=np.int64))


class Prices(NamedTuple):
    """The costs of one evaluation; ``inf`` forbids."""

    at_site: Floats  # [J, K]
    from_supplier: Floats  # [S, K]
    opening: Floats  # [J, L, S]
    staying_out: Floats  # [J]
    by_count: Floats  # for 0, 1, ... centres; the last entry stands for all larger numbers


class Choice(NamedTuple):
    """The cheapest centres. ``value`` is a bound for every option, and exact for those chosen."""

    level: Ints  # [J], or SHUT or IDLE
    value: Floats  # [J, L]
    supplier: Ints  # [J, L]
    served: Floats  # [J, L, K]
    steps: Ints  # [1]
    sets: Floats  # room for one knapsack's partial solutions, which limits its search
    links: Ints  # for each of them, the one it extends and the retailer it adds


def new_choice(centres: Centres, effort: int) -> Choice:
    """Room for a choice whose knapsacks may each try ``effort`` sets."""
    shape, (retailers, rows) = centres.room.shape, centres.use.shape
    return Choice(
        level=np.zeros(shape[0], dtype=np.int64),
        value=np.zeros(shape),
        supplier=np.zeros(shape, dtype=np.int64),
        served=np.zeros((*shape, retailers)),
        steps=np.zeros(1, dtype=np.int64),
        sets=np.empty((effort, LEFT + rows + centres.root_scale.shape[2])),
        links=np.empty((effort, 2), dtype=np.int64),
    )


@kernel
def choose_centres(
    centres: Centres, fit: Fit, prices: Prices, likely: Flags, choice: Choice
) -> float:
    """Fill ``choice`` and return its cost. The ``likely`` options [J, L] are solved first."""
    sites, levels, suppliers = prices.opening.shape
    bounds = np.full((sites, levels, suppliers, centres.slope.shape[2]), np.inf)
    items, costs = np.empty(len(centres.size), np.int64), np.empty((2, len(centres.size)))
    for j in range(sites):
        for s in range(suppliers):
            _estimate(centres, fit, prices, j, s, bounds, items, costs)
        for level in range(levels):
            choice.value[j, level] = bounds[j, level].min()
    choice.steps[0] += 12 * centres.link.size * min(3, bounds.shape[3])
    solved, wanted = np.zeros((sites, levels), np.bool_), likely.copy()
    while True:
        for j in range(sites):
            for level in range(levels):
                if wanted[j, level] and not solved[j, level]:
                    _settle(centres, fit, prices, j, level, bounds[j, level], items, costs, choice)
                    solved[j, level] = True
        total = cover(centres, choice.value, prices.staying_out, prices.by_count, choice.level)
        choice.steps[0] += sites * (levels + 2) * len(prices.by_count) * centres.needed // 3
        settled = True
        for j in range(sites):
            if total < np.inf and choice.level[j] >= 0 and not solved[j, choice.level[j]]:
                wanted[j, choice.level[j]], settled = True, False
        if settled:
            return total


@kernel
def cover(centres: Centres, value: Floats, out: Floats, by_count: Floats, level: Ints) -> float:
    """The cheapest levels, one or none per site, that together hold the peak load."""
    sites, levels = value.shape
    top, needed = len(by_count) - 1, centres.needed
    # rest[j, n, q]: the cost from site j on, with n centres open and q units still to hold
    rest = np.empty((sites + 1, top + 1, needed + 1))
    for n in range(top + 1):
        rest[sites, n, :] = np.inf
        rest[sites, n, 0] = by_count[n]
    for j in range(sites - 1, -1, -1):
        for n in range(min(j, top) + 1):
            here, same, more = rest[j, n], rest[j + 1, n], rest[j + 1, min(n + 1, top)]
            skip, idle = out[j] + centres.absent[j, SHUT], out[j] + centres.absent[j, IDLE]
            for q in range(needed + 1):
                here[q] = same[q] + skip
            for q in range(needed + 1 if idle < np.inf else 0):
                here[q] = min(here[q], more[q] + idle)
            for i in range(levels):
                cost, holds = value[j, i], min(centres.holds[j, i], needed)
                if cost < np.inf:
                    enough, shifted = cost + more[0], here[holds:]
                    for q in range(holds):
                        here[q] = enough if enough < here[q] else here[q]
                    for q in range(len(shifted)):
                        through = more[q] + cost
                        shifted[q] = through if through < shifted[q] else shifted[q]
    n, q = 0, needed
    for j in range(sites):
        same, more = rest[j + 1, n], rest[j + 1, min(n + 1, top)]
        shut = out[j] + centres.absent[j, SHUT] + same[q]
        idle = out[j] + centres.absent[j, IDLE] + more[q]
        best, level[j] = min(shut, idle), IDLE if idle < shut else SHUT
        for i in range(levels):
            cost = value[j, i] + more[max(0, q - centres.holds[j, i])]
            if cost < best:
                best, level[j] = cost, i
        if level[j] != SHUT:
            n = min(n + 1, top)
        if level[j] >= 0:
            q = max(0, q - centres.holds[j, level[j]])
    return float(rest[0, 0, needed])


@kernel
def _estimate(
    centres: Centres,
    fit: Fit,
    prices: Prices,
    j: int,
    s: int,
    bounds: Floats,
    items: Ints,
    costs: Floats,
) -> None:
    """Continuous knapsacks on three lines. They are concave in the slope, so chords do the rest."""
    if prices.opening[j, :, s].min() == np.inf:
        return
    slope, levels, last = centres.slope[j, s], bounds.shape[1], bounds.shape[3] - 1
    before, least = 0, centres.least[j].max()
    for n in range(last + 1):
        if n != 0 and n != last and n != last // 2:
            continue
        _cost(centres, prices, j, s, slope[n], fit.weight[j, s], costs[0])
        count = _listed(centres.size, least, items, costs)
        for level in range(levels):
            row, room = bounds[j, level, s], centres.room[j, level]
            spare = room - centres.least[j, level]
            row[n] = _fill(centres.size, items, costs[0], 0, count, room, spare)
            for between in range(before + 1, n):
                part = (slope[between] - slope[before]) / max(slope[n] - slope[before], 1e-300)
                row[between] = row[before] + part * (row[n] - row[before])
        before = n
    for level in range(levels):
        for n in range(last + 1):
            fixed = centres.intercept[j, s, n] - slope[n] * fit.slack[j, s]
            bounds[j, level, s, n] += prices.opening[j, level, s] + fixed


@inlined
def _cost(
    centres: Centres, prices: Prices, j: int, s: int, slope: float, weight: Floats, cost: Floats
) -> None:
    site, supplier, link = prices.at_site[j], prices.from_supplier[s], centres.link[j, s]
    for k in range(len(cost)):
        cost[k] = site[k] + supplier[k] + link[k] + slope * weight[k]


@kernel
def _listed(size: Floats, least: float, items: Ints, costs: Floats) -> int:
    """List the retailers of negative cost, and more for the ``least`` size; best per size first.

    ``costs[0]`` is by retailer.
    """
    cost, key, count, gainful = costs[0], costs[1], 0, 0.0
    for k in range(len(cost)):
        key[k] = cost[k] / max(size[k], 1e-100) if size[k] > 0.0 or cost[k] < 0.0 else np.inf
    for k in range(len(cost)):
        gainful += size[k] if cost[k] < 0.0 else 0.0
    below = _enough(size, key, LISTED * least) if gainful < LISTED * least else 0.0
    for k in range(len(cost)):
        items[count], ratio = k, key[k]
        key[count] = ratio
        count += ratio < below
    for gap in (57, 13, 4, 1):  # Shell's sort
        for i in range(gap, count):
            item, ratio, place = items[i], key[i], i
            while place >= gap and key[place - gap] > ratio:
                items[place], key[place] = items[place - gap], key[place - gap]
                place -= gap
            items[place], key[place] = item, ratio
    return count


@inlined
def _enough(size: Floats, key: Floats, wanted: float) -> float:
    """A positive key below which the sizes add up to ``wanted``, and not to much more."""
    low, high = 0.0, np.inf
    for tried in key:
        if low < tried < high:
            total = 0.0
            for k in range(len(key)):
                total += size[k] if key[k] < tried else 0.0
            low, high = (tried, high) if total < wanted else (low, tried)
            if wanted <= total <= LISTED * wanted:
                break
    return high


@inlined
def _fill(
    size: Floats, items: Ints, cost: Floats, first: int, count: int, room: float, spare: float
) -> float:
    """The continuous knapsack that leaves at most ``spare`` of the room."""
    total = 0.0
    for i in range(first, count):
        k = items[i]
        usable = room if cost[k] < 0.0 else room - spare
        if size[k] > usable:
            return total + (cost[k] * usable / size[k] if usable > 0.0 else 0.0)
        total += cost[k]
        room = max(0.0, room - size[k])
    if count and room > spare and cost[items[count - 1]] > 0.0:  # none that is unlisted is cheaper
        total += (room - spare) * cost[items[count - 1]] / size[items[count - 1]]
    return total


@kernel
def _settle(
    centres: Centres,
    fit: Fit,
    prices: Prices,
    j: int,
    level: int,
    bounds: Floats,
    items: Ints,
    costs: Floats,
    choice: Choice,
) -> None:
    """Solve one level's knapsacks in order of their bounds, until none can be better."""
    best, lines = np.inf, bounds.shape[1]
    while True:
        place = bounds.argmin()
        s, n = place // lines, place % lines
        if not bounds[s, n] < best:
            break
        bounds[s, n] = np.inf
        fixed = prices.opening[j, level, s] + centres.intercept[j, s, n]
        slope, weight, fitted = centres.slope[j, s, n], centres.weight[j, s], n < fit.lines[j, s]
        if fitted:
            fixed, weight = fixed - slope * fit.slack[j, s], fit.weight[j, s]
        _cost(centres, prices, j, s, slope, weight, costs[0])
        count = _listed(centres.size, centres.least[j, level], items, costs)
        line, effort = (j, level, s, n), 1 if fitted else len(choice.sets)
        value = _pack(centres, line, effort, items[:count], costs[0], best - fixed, choice)
        if value < np.inf:
            best, choice.supplier[j, level] = value + fixed, s
    choice.value[j, level] = best


@kernel
def _pack(
    centres: Centres,
    line: Line,
    effort: int,
    items: Ints,
    cost: Floats,
    cutoff: float,
    choice: Choice,
) -> float:
    """A knapsack over all rows. Gives ``inf`` unless it gets below ``cutoff``."""
    size, use, served = centres.size, centres.use, choice.served[line[0], line[1]]
    left, count = centres.limit[line[0], line[1]], 0
    choice.steps[0] += 300 + 3 * len(size) + 30 * len(items)
    for k in items:
        if _fits(use, k, left):
            items[count] = k
            count += 1
    if count == 0 and not centres.may_be_empty:
        only = -1
        for k in range(len(size)):
            if cost[k] < cutoff and _fits(use, k, left):
                only, cutoff = k, cost[k]
        if only < 0:
            return np.inf
        served[:] = 0.0
        served[only] = 1.0
        return cutoff
    return _search(centres, line, effort, items[:count], cost, cutoff, choice)


@kernel
def _search(
    centres: Centres,
    line: Line,
    effort: int,
    items: Ints,
    cost: Floats,
    cutoff: float,
    choice: Choice,
) -> float:
    """Best first, so that the node on top is a valid bound once ``effort`` sets are made.

    The retailers taken pay for the true square of their stock cost. Each further one adds at
    least its weight to that square, so the linear costs bound the rest.
    """
    j, level, s, n = line
    size, use, count, slope = centres.size, centres.use, len(items), centres.slope[j, s, n]
    scale, roots, weight = centres.root_scale[j, s], centres.root_weight[j], centres.weight[j, s]
    sets, links, rows = choice.sets, choice.links, use.shape[1]
    sets[0, :] = 0.0
    sets[0, ROOM] = centres.room[j, level]
    for m in range(rows):
        sets[0, LEFT + m] = centres.limit[j, level, m]
    spare = sets[0, ROOM] - centres.least[j, level]
    bound, place, made = _fill(size, items, cost, 0, count, sets[0, ROOM], spare), 0, 1
    heap = [(cutoff, -1)]  # a place is a set and the first item still undecided
    while True:
        if bound > heap[0][0]:
            bound, place = heapq.heapreplace(heap, (bound, place))
        choice.steps[0] += 70 + 2 * len(scale) + count
        if place < 0 or not bound < cutoff:
            return np.inf
        here, i = place // (count + 1), place % (count + 1)
        if i == count or made == effort or (cost[items[i]] >= 0 and sets[here, ROOM] <= spare):
            break
        k, fits = items[i], True
        for m in range(rows):
            sets[made, LEFT + m] = sets[here, LEFT + m] - use[k, m]
            fits &= sets[made, LEFT + m] >= 0.0
        bound = sets[here, VALUE] + _fill(size, items, cost, i + 1, count, sets[here, ROOM], spare)
        place += 1
        if not fits:
            continue
        if bound < cutoff:
            heapq.heappush(heap, (bound, place))
        stock = 0.0
        for q in range(len(scale)):
            sets[made, LEFT + rows + q] = sets[here, LEFT + rows + q] + roots[k, q]
            stock += scale[q] * np.sqrt(sets[made, LEFT + rows + q])
        excess = stock * stock - sets[here, SQUARE] - weight[k]
        value, room = sets[here, VALUE] + cost[k] + slope * excess, sets[here, ROOM] - size[k]
        sets[made, VALUE], sets[made, ROOM], sets[made, SQUARE] = value, room, stock * stock
        links[made, 0], links[made, 1] = here, k
        bound = value + _fill(size, items, cost, i + 1, count, room, spare)
        place, made = made * (count + 1) + i + 1, made + 1
    served, room = choice.served[j, level], max(0.0, sets[here, ROOM])
    served[:] = 0.0
    for rest in range(i, count):
        k = items[rest]
        usable = room if cost[k] < 0.0 else max(0.0, room - spare)
        served[k] = 1.0 if size[k] <= usable else usable / size[k]
        room = max(0.0, room - size[k])
    while here:
        served[links[here, 1]], here = 1.0, links[here, 0]
    return bound


@inlined
def _fits(use: Floats, k: int, left: Floats) -> bool:
    fits = True
    for m in range(len(left)):
        fits &= use[k, m] <= left[m]
    return fits


class Forced(NamedTuple):
    """The cheapest configurations of one kind of centre, with each level or absence forced."""

    least: float  # with nothing forced
    value: Floats  # [J, L + 1]
    level: Ints  # [J, L + 1, J], as in a ``Choice``


@kernel
def force_each(centres: Centres, value: Floats, out: Floats, by_count: Floats) -> Forced:
    """``cover``, and again with each level or absence of a site forced."""
    sites, levels = value.shape
    best, totals = np.empty(sites, np.int64), np.full((sites, levels + 1), np.inf)
    chosen = np.empty((sites, levels + 1, sites), np.int64)
    least = cover(centres, value, out, by_count, best)
    for j in range(sites):
        for option in range(levels + 1):
            chosen[j, option] = best
            if least == np.inf or option == (best[j] if best[j] >= 0 else levels):
                totals[j, option] = least
            elif (value[j, option] if option < levels else out[j]) < np.inf:
                only, absent = value.copy(), out.copy()
                only[j], absent[j] = np.inf, np.inf if option < levels else out[j]
                if option < levels:
                    only[j, option] = value[j, option]
                totals[j, option] = cover(centres, only, absent, by_count, chosen[j, option])
    return Forced(least, totals, chosen)
