"""Remove strings of stops or scattered retailers, and insert them again greedily with blinks."""

import numpy as np

from decomposition.network.heuristic.centres import (
    DC,
    NOBODY,
    assign,
    is_barred,
    marginal,
    spare_sites,
)
from decomposition.network.heuristic.quotes import BLINK, add_quotes
from decomposition.network.heuristic.routes import insert, new_route, touch
from decomposition.network.heuristic.state import SITES, State, below, sort_by_key, uniform
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal

#: The most stops in one removed string.
LONGEST_STRING = 8.0
#: A route with more stops than this may lose several strings at once.
LONG_ROUTE = 25
#: The chance that retailers return in the order of their windows, if there are any.
BY_WINDOW = 0.3


@internal
def loosen(s: State, c: int, k: int) -> None:
    """Note that retailer k lacks a centre or a visit."""
    if not s.is_loose[c, k]:
        s.is_loose[c, k] = True
        s.loose[c, 0] += 1
        s.loose[c, s.loose[c, 0]] = k


@internal
def skip_visit(s: State, t: int, k: int) -> None:
    """Take retailer k off its route in period t; ``close_gaps`` then mends the route."""
    if s.route_of[t, k] >= 0:
        touch(s, s.route_of[t, k])
        s.route_of[t, k] = -1
        loosen(s, DC, k)


@internal
def release(p: Problem, s: State, c: int, k: int) -> None:
    """Take retailer k from its centre and, if that is a DC, off its routes in all periods."""
    loosen(s, c, k)
    if s.site_of[c, k] >= 0:
        assign(p, s, c, k, NOBODY)
        for t in range(p.visit.shape[0] if c == DC else 0):
            skip_visit(s, t, k)


@internal
def remove_strings(p: Problem, s: State, t: int, seed: int, mean: float, leave: bool) -> None:
    """Remove about ``mean`` stops of period t, in strings from the routes nearest to ``seed``.

    With ``leave`` the retailers leave their DCs too. The sizes are those of Christiaens and
    Vanden Berghe's slack induction by string removals.
    """
    routes, stops = 0, 0
    for r in range(t * p.visit.shape[1], s.end[t]):
        routes += s.size[r] > 0
        stops += s.size[r]
    longest = min(LONGEST_STRING, stops / max(1, routes))
    strings = int(1 + uniform(s) * max(1.0, 4 * mean / (1 + longest) - 1))
    s.effort[0] += 50 + routes
    stamp = s.effort[0]
    for k in s.neighbours[seed]:
        r = s.route_of[t, k]
        if r < 0:
            if leave and k == seed:
                release(p, s, DC, k)
            continue
        size = s.size[r]
        if s.near[r] == stamp and size <= LONG_ROUTE:
            continue
        s.near[r] = stamp
        length, kept, at = min(size, int(1 + uniform(s) * min(float(size), longest))), 0, 0
        if 1 < length < size and uniform(s) < 0.5:
            kept = 1
            while length + kept < size and uniform(s) > 0.1:
                kept += 1
        while s.stops[r, at] != k:
            at += 1
        span = length + kept
        lowest = max(0, at - span + 1)
        first = lowest + below(s, min(at, size - span) - lowest + 1)
        gap = first + 1 + below(s, length - 1)
        for i in range(first, first + span):
            if gap <= i < gap + kept:
                continue
            if leave:
                release(p, s, DC, s.stops[r, i])
            else:
                skip_visit(s, t, s.stops[r, i])
        strings -= 1
        if strings == 0:
            break
    s.effort[0] += 1


@internal
def remove_scattered(p: Problem, s: State, c: int, seed: int, count: int) -> None:
    """Release up to ``count`` retailers: near ``seed``, at random, or from two centres."""
    retailers, rule = p.visit.shape[1], uniform(s)
    one, other = s.site_of[c, seed], s.site_of[c, below(s, retailers)]
    release(p, s, c, seed)
    for n in range(1, 8 * count):
        if s.loose[c, 0] >= count:
            break
        k = below(s, retailers)
        if rule < 0.5:
            if n < s.neighbours.shape[1] and uniform(s) < 0.7:
                release(p, s, c, s.neighbours[seed, n])
        elif rule < 0.75 or s.site_of[c, k] == one or s.site_of[c, k] == other:
            release(p, s, c, k)


@internal
def overloading(p: Problem, s: State, t: int) -> int:
    """A stop of a route of period t that breaks a rule if there is one, or else any retailer."""
    chosen, seen = below(s, p.visit.shape[1]), 0
    for r in range(t * p.visit.shape[1], s.end[t]):
        if s.overload[r] > 0 or s.breaks[r]:
            seen += 1
            if below(s, seen) == 0:
                chosen = s.stops[r, below(s, s.size[r])]
    for _ in range(0 if seen else 8):
        if s.excess[DC, s.site_of[DC, chosen]] == 0:
            chosen = below(s, p.visit.shape[1])
    return chosen


@internal
def _place(p: Problem, s: State, c: int, k: int, explore: bool) -> bool:
    """Give retailer k a centre if it has none, and the visits it lacks. False if none is left."""
    site, periods, last = s.site_of[c, k], p.visit.shape[0], -1
    found = allowed = site >= 0
    full = not found and c == DC and p.max_sites < len(s.offer) and spare_sites(p, s) <= 0
    for j in range(len(s.offer)):
        s.offer[j] = 0.0 if j == site else np.inf
    for attempt in range(2):
        if allowed:
            break
        for j in range(len(s.offer)):
            closed = (explore or attempt > 0) and not s.locked[c, j]
            if s.usable[j] and (s.level[c, j] >= 0 or closed):
                s.offer[j] = marginal(p, s, c, j, k)
                if full and s.members[DC, j] == 0 and not p.must_open[j]:
                    s.offer[j] += s.weight[SITES]
                found |= s.offer[j] < np.inf
                allowed |= s.offer[j] < np.inf and not is_barred(p, s, c, j, k)
                s.effort[0] += 4 + 2 * p.root_scale.shape[3] + 3 * len(p.supplier_load)
    if not found:
        return False
    for t in range(periods if c == DC else 0):
        if p.visit[t, k] and s.route_of[t, k] < 0:
            last = t
    for t in range(last + 1):
        if p.visit[t, k] and s.route_of[t, k] < 0:
            add_quotes(p, s, t, k, t == last)
    if site < 0:
        least = np.inf
        for j in range(len(s.offer)):
            if s.offer[j] < least and (site < 0 or uniform(s) >= BLINK):
                site, least = j, s.offer[j]
        if site < 0:
            return False
        assign(p, s, c, k, site)
    for t in range(last + 1):
        if p.visit[t, k] and s.route_of[t, k] < 0:
            r = s.spot[t, site, 0]
            if r < 0:
                r = new_route(p, s, t, site)
            insert(p, s, r, s.spot[t, site, 1], k, s.spot[t, site, 2])
    return True


@internal
def recreate(p: Problem, s: State, c: int, explore: bool) -> bool:
    """Place the loose retailers of one side: shuffled, or largest, farthest or nearest first.

    Closed centres are considered only with ``explore``. False if a retailer finds no centre.
    """
    count, loose, rule = s.loose[c, 0], s.loose[c, 1:], 11 * uniform(s)
    timed = len(p.window) > 0 and c == DC and uniform(s) < BY_WINDOW
    for n in range(count):
        k = loose[n]
        was = max(0, s.saved_integers[c * len(loose) + k])  # the block starts with ``site_of``
        if rule < 4:
            s.key[k] = uniform(s)
        elif rule < 8:
            s.key[k] = -s.bulk[c, k]
        else:
            s.key[k] = s.affinity[c, was, k] * (-1.0 if rule < 10 else 1.0)
        if timed:  # the narrowest window first, or the earliest
            s.key[k] = p.window[k, 1] - (p.window[k, 0] if rule < 5 else 0.0)
        if s.site_of[c, k] >= 0 and s.site_of[c, k] != was:  # a move has sent it ahead
            s.key[k] = -np.inf
    sort_by_key(s, loose, count)
    placed = True
    for n in range(count):
        s.is_loose[c, loose[n]] = False
        placed = placed and _place(p, s, c, loose[n], explore)
    s.loose[c, 0] = 0
    return placed
