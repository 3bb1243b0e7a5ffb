"""Bounds on a site's routes that are linear in its retailers.

Under any prizes, split each route's reduced cost among its stops. A retailer's *share* is its
prize plus the least part that any route could give it, so the shares of a set of retailers add
up to no more than any routes that visit it (Christofides, Mingozzi and Toth, 1981).
"""

from typing import NamedTuple

import numpy as np

from instances.network import Flags, Floats, Ints
from subproblems.compiled import kernel


class Roads(NamedTuple):
    """What never changes. Equal vehicles are one of V types, in G groups by their arc costs."""

    arc: Floats  # [G, K + J, K + J]
    haul: Floats  # [G, J, K], the least cost of carrying one unit from the site
    group: Ints  # [V]
    carried: Floats  # [T, K]
    load: Floats  # [T, K]
    units: Ints  # [T, K], loads in whole units, at least 1
    holds: Ints  # [T, V], the most units on one route
    symmetric: bool
    by_arcs: bool  # routes are too long for paths, and are split arc by arc


class Tolls(NamedTuple):
    """The prices of one evaluation."""

    prize: Floats  # [J, T, K]
    per_load: Floats  # [J, T]
    per_route: Floats  # [J, T, V]
    holds: Ints  # [J, T], the most units at the site


class Shares(NamedTuple):
    """Each retailer's share [J, T, K], and the walk that gave it."""

    value: Floats
    stops: Ints  # [J, T, K, longest walk]
    length: Ints
    part: Floats  # how much of each stop the retailer accounts for
    routes: Floats  # and how much of a route
    vehicle: Ints


@kernel
def price_site(
    roads: Roads, tolls: Tolls, j: int, members: Flags, shares: Shares, flag: Ints
) -> int:
    """Set the shares of ``members`` [T, K] over routes among them, and return the steps taken."""
    steps = 0
    for t in range(len(members)):
        stops, n = np.empty(members.shape[1], np.int64), 0
        for k in range(members.shape[1]):
            if members[t, k]:
                stops[n], shares.value[j, t, k], shares.length[j, t, k] = k, np.inf, 0
                n += 1
        for g in range(len(roads.arc) if n and not flag[0] else 0):
            prize = np.empty(n)
            for i in range(n):
                k = stops[i]
                prize[i] = tolls.prize[j, t, k] - tolls.per_load[j, t] * roads.load[t, k]
                prize[i] -= roads.haul[g, j, k] * roads.carried[t, k]
            if roads.by_arcs:
                steps += _by_arcs(roads, tolls, j, t, g, stops[:n], prize, shares)
            else:
                steps += _by_paths(roads, tolls, j, t, g, stops[:n], prize, shares)
    return steps


@kernel
def count_use(
    shares: Shares, served: Floats, priced: Flags, visits: Floats, routes: Floats
) -> None:
    """Add up the ``visits`` [J, T, K] and ``routes`` [J, T, V] behind an allocation's shares."""
    sites, periods, retailers = visits.shape
    for j in range(sites):
        for k in range(retailers):
            for t in range(periods if served[j, k] > 0.0 and priced[j, k] else 0):
                if shares.length[j, t, k]:
                    routes[j, t, shares.vehicle[j, t, k]] += served[j, k] * shares.routes[j, t, k]
                for i in range(shares.length[j, t, k]):
                    visits[j, t, shares.stops[j, t, k, i]] += served[j, k] * shares.part[j, t, k]


@kernel
def _by_arcs(
    roads: Roads, tolls: Tolls, j: int, t: int, g: int, stops: Ints, prize: Floats, shares: Shares
) -> int:
    """A stop pays half of an arc to each of two distinct neighbours, or all of one to the site."""
    arc, home, n = roads.arc[g], roads.load.shape[1] + j, len(stops)
    vehicle, fixed = 0, np.inf
    for v in range(len(roads.group)):
        if roads.group[v] == g and tolls.per_route[j, t, v] < fixed:
            vehicle, fixed = v, tolls.per_route[j, t, v]
    for i in range(n):
        k = stops[i]
        in1 = in2 = arc[home, k] + (fixed - prize[i]) / 2
        out1 = out2 = arc[k, home] + (fixed - prize[i]) / 2
        from1 = from2 = to1 = to2 = k  # the stop itself stands for the site
        for other in range(n):
            if other == i:
                continue
            m, both = stops[other], (prize[i] + prize[other]) / 4
            cost = arc[k, m] / 2 - both
            if cost < out1:
                out2, to2, out1, to1 = out1, to1, cost, m
            elif cost < out2:
                out2, to2 = cost, m
            cost = cost if roads.symmetric else arc[m, k] / 2 - both
            if cost < in1:
                in2, from2, in1, from1 = in1, from1, cost, m
            elif cost < in2:
                in2, from2 = cost, m
        if from1 == to1 and from1 != k:
            if in1 + out2 < in2 + out1:
                out1, to1 = out2, to2
            else:
                in1, from1 = in2, from2
        value = tolls.prize[j, t, k] + in1 + out1
        if value < shares.value[j, t, k]:
            walk = shares.stops[j, t, k]
            walk[0], walk[1], walk[2], walk[3] = from1, k, k, to1
            shares.value[j, t, k], shares.length[j, t, k], shares.part[j, t, k] = value, 4, 0.25
            shares.routes[j, t, k] = 0.5 * (from1 == k) + 0.5 * (to1 == k)
            shares.vehicle[j, t, k] = vehicle
    return 3 * n * n


class _Paths(NamedTuple):
    """Per load and last stop: the best path, the stop before, and the best by another stop."""

    best: Floats
    before: Ints
    second: Floats
    arc: Floats
    units: Ints


@kernel
def _by_paths(
    roads: Roads, tolls: Tolls, j: int, t: int, g: int, stops: Ints, prize: Floats, shares: Shares
) -> int:
    """Split by load, over walks that fit a vehicle and never turn straight back (q-routes)."""
    n, home, top = len(stops), roads.load.shape[1] + j, 0
    for v in range(len(roads.group)):
        if roads.group[v] == g:
            top = max(top, min(roads.holds[t, v], tolls.holds[j, t]))
    fixed, vehicle = np.full(top + 1, np.inf), np.zeros(top + 1, np.int64)
    for v in range(len(roads.group)):
        for q in range(min(top, roads.holds[t, v]) + 1 if roads.group[v] == g else 0):
            if tolls.per_route[j, t, v] < fixed[q]:
                fixed[q], vehicle[q] = tolls.per_route[j, t, v], v
    out = _paths(roads.arc[g], False, roads.units[t], home, stops, prize, top)
    back = out
    if not roads.symmetric:
        back = _paths(roads.arc[g], True, roads.units[t], home, stops, prize, top)
    best, second, before = np.empty(top + 1), np.empty(top + 1), np.empty(top + 1, np.int64)
    through = np.empty(top + 1)
    for i in range(n):
        k, own = stops[i], out.units[i]
        for q in range(top + 1):
            through[q] = np.inf
        for q in range(top + 1 - own):
            best[q], second[q] = back.best[q + own, i], back.second[q + own, i]
            before[q] = back.before[q + own, i]
        for q in range(own, top + 1):
            one, two, last = out.best[q, i], out.second[q, i], out.before[q, i]
            if one < np.inf:
                joined = through[q:]
                for r in range(min(len(joined), q - own + 1) if roads.symmetric else len(joined)):
                    plain, left, right = one + best[r], two + best[r], one + second[r]
                    turned = left if left < right else right
                    cost = turned if before[r] == last else plain
                    joined[r] = cost if cost < joined[r] else joined[r]
        ratio, total = np.inf, 0
        for q in range(own, top + 1):
            if through[q] + prize[i] + fixed[q] < ratio * q:
                ratio, total = (through[q] + prize[i] + fixed[q]) / q, q
        value = tolls.prize[j, t, k] + own * ratio
        if value < shares.value[j, t, k]:
            shares.value[j, t, k], shares.vehicle[j, t, k] = value, vehicle[total]
            shares.part[j, t, k] = shares.routes[j, t, k] = own / total
            shares.length[j, t, k] = _walk(out, back, i, total, stops, shares.stops[j, t, k])
    return (1 if roads.symmetric else 2) * n * top * (n + top // 3 + 60) // 2


@kernel
def _paths(
    full: Floats, backwards: bool, load: Ints, home: int, stops: Ints, prize: Floats, top: int
) -> _Paths:
    """A path straight from the site has no second, since a route may leave and return by it."""
    n = len(stops)
    arc, units = np.empty((n, n)), np.empty(n, np.int64)
    best, second = np.full((top + 1, n), np.inf), np.full((top + 1, n), np.inf)
    before, least = np.full((top + 1, n), -1), top
    for i in range(n):
        k = stops[i]
        for m in range(n):
            arc[i, m] = full[stops[m], k] if backwards else full[k, stops[m]]
        arc[i, i], units[i] = np.inf, load[k]
        least = min(least, units[i])
        if units[i] <= top:
            first = (full[k, home] if backwards else full[home, k]) - prize[i]
            best[units[i], i] = second[units[i], i] = first
    one, two, source = np.empty(n), np.empty(n), np.zeros(n, np.int64)
    for q in range(least, top - least + 1):
        for m in range(n):
            one[m] = two[m] = np.inf
        for i in range(n):
            here = best[q, i]
            if here == np.inf:
                continue
            last = before[q, i] if before[q, i] >= 0 else i
            kept = arc[i, last]
            arc[i, last] = kept + (second[q, i] - here)
            for m in range(n):
                cost, leader, runner = here + arc[i, m], one[m], two[m]
                loser = leader if cost < leader else cost
                two[m] = loser if loser < runner else runner
                source[m] = i if cost < leader else source[m]
                one[m] = cost if cost < leader else leader
            arc[i, last] = kept
        for m in range(n):
            if q + units[m] <= top:
                best[q + units[m], m] = one[m] - prize[m]
                second[q + units[m], m] = two[m] - prize[m]
                before[q + units[m], m] = source[m]
    return _Paths(best, before, second, arc, units)


@kernel
def _walk(out: _Paths, back: _Paths, i: int, total: int, stops: Ints, walk: Ints) -> int:
    """Write the stops of the best walk of load ``total`` through ``i``, in no order."""
    own, least, split, avoid_out, avoid_back = out.units[i], np.inf, 0, -2, -2
    for q in range(own, total + 1):
        r = total + own - q
        one, other, last = out.best[q, i], back.best[r, i], out.before[q, i]
        if last != back.before[r, i] or last < 0:
            if one + other < least:
                least, split, avoid_out, avoid_back = one + other, q, -2, -2
            continue
        if out.second[q, i] + other < least:
            least, split, avoid_out, avoid_back = out.second[q, i] + other, q, last, -2
        if one + back.second[r, i] < least:
            least, split, avoid_out, avoid_back = one + back.second[r, i], q, -2, last
    walk[0], length = stops[i], 1
    for side in range(2):
        paths = back if side else out
        q, avoid = (total + own - split, avoid_back) if side else (split, avoid_out)
        at = i
        while q > paths.units[at]:
            last = paths.before[q, at]
            q -= paths.units[at]
            if last == avoid:
                least = np.inf
                for m in range(len(stops)):
                    cost = paths.second[q, m] if paths.before[q, m] == at else paths.best[q, m]
                    if m != avoid and cost + paths.arc[m, at] < least:
                        least, last = cost + paths.arc[m, at], m
            walk[length], at, avoid = stops[last], last, at
            length += 1
    return length
