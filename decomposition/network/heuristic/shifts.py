"""Moves on whole routes and centres. Each leaves loose retailers for ``recreate`` to place."""

import numpy as np

from decomposition.network.heuristic import centres, routes
from decomposition.network.heuristic.centres import DC, NOBODY, RC, ZERO, assign
from decomposition.network.heuristic.ruin_recreate import LONG_ROUTE, release, skip_visit
from decomposition.network.heuristic.state import State, below, sort_by_key, uniform
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal


@internal
def _random_site(p: Problem, s: State, c: int, working: bool, avoid: int) -> int:
    """A site that can hold such a centre, and whose centre has retailers or not; -1 if none."""
    chosen, seen = -1, 0
    for j in range(len(s.usable)):
        able = False
        for level in range(p.level_ok.shape[2]):
            able |= p.level_ok[c, j, level]
        able &= s.usable[j] and (c == DC or s.members[DC, j] > 0)
        if able and j != avoid and (s.members[c, j] > 0) == working:
            seen += 1
            if below(s, seen) == 0:
                chosen = j
    return chosen


@internal
def _random_level(p: Problem, s: State, c: int, j: int) -> int:
    """One of the centre's levels, and not its present one if it has another; -1 if none."""
    levels, chosen = p.level_ok.shape[2], s.level[c, j]
    start = below(s, levels)
    for n in range(levels):
        level = (start + n) % levels
        if p.level_ok[c, j, level] and level != s.level[c, j]:
            chosen = level
    return chosen


@internal
def _close(p: Problem, s: State, c: int, j: int) -> None:
    for k in range(p.visit.shape[1]):
        if s.site_of[c, k] == j:
            release(p, s, c, k)
    centres.set_level(p, s, c, j, NOBODY)
    s.locked[c, j] = True


@internal
def _attract(p: Problem, s: State, c: int, j: int) -> None:
    """Release some retailers that gain most from site j, and send the first of them there."""
    retailers, count, working = p.visit.shape[1], 0, 1
    for other in range(len(s.usable)):
        working += s.members[c, other] > 0
    for k in range(retailers):
        if s.site_of[c, k] >= 0 and s.site_of[c, k] != j:
            s.key[k] = s.affinity[c, j, k] - s.affinity[c, s.site_of[c, k], k] * uniform(s) ** 0.2
            s.line[count] = k
            count += 1
    sort_by_key(s, s.line, count)
    s.effort[0] += 40 * count
    for n in range(min(count, 1 + below(s, 2 + 3 * retailers // (2 * working)))):
        release(p, s, c, s.line[n])
        if n == 0:
            assign(p, s, c, s.line[n], j)


@internal
def _relevel(p: Problem, s: State, c: int, j: int) -> None:
    """Open a centre or change its level, then shed or attract retailers to suit."""
    level, retailers = _random_level(p, s, c, j), p.visit.shape[1]
    if level < 0:
        return
    centres.set_level(p, s, c, j, level)
    s.locked[c, j] = True
    if s.excess[c, j] == 0:
        _attract(p, s, c, j)
        return
    seed = below(s, retailers)
    for n in range(-s.neighbours.shape[1], retailers):
        k = s.neighbours[seed, n + s.neighbours.shape[1]] if n < 0 else (seed + n) % retailers
        if s.site_of[c, k] == j and s.excess[c, j] > 0:
            release(p, s, c, k)


@internal
def _resupply(p: Problem, s: State, j: int) -> None:
    """Give site j a random supplier; half of the time another site takes the one it had."""
    supplier, before = below(s, p.supply_ok.shape[1]), s.supplier[j]
    other = _random_site(p, s, DC, j >= 0, j)
    if other >= 0 and uniform(s) < 0.5 and p.supply_ok[other, before]:
        supplier = s.supplier[other]
        if p.supply_ok[j, supplier]:
            centres.set_supplier(p, s, other, before)
    if p.supply_ok[j, supplier]:
        centres.set_supplier(p, s, j, supplier)


@internal
def _hand_over(p: Problem, s: State, c: int, j: int, to: int) -> None:
    """Swap all retailers and routes of two centres."""
    retailers = p.visit.shape[1]
    for k in range(retailers):
        s.line[k] = s.site_of[c, k]
        if s.line[k] == j or s.line[k] == to:
            assign(p, s, c, k, NOBODY)
    for k in range(retailers):
        if s.line[k] == j or s.line[k] == to:
            assign(p, s, c, k, j + to - s.line[k])
    for t in range(p.visit.shape[0] if c == DC else 0):
        for r in range(t * retailers, s.end[t]):
            if s.size[r] and (s.home[r] == j or s.home[r] == to):
                routes.rebase(p, s, r, j + to - s.home[r])


@internal
def shift_centres(p: Problem, s: State) -> int:
    """Open, close, move or resize a centre, or change a supplier. Returns the side changed."""
    c = RC if p.has_returns and uniform(s) < 0.35 else DC
    yes, rule = c >= 0, uniform(s)
    j, fresh = _random_site(p, s, c, yes, NOBODY), _random_site(p, s, c, not yes, NOBODY)
    other, suppliers = _random_site(p, s, c, yes, j), p.supply_ok.shape[1] > 1
    if j < 0:
        return c
    if fresh >= 0 and rule < 0.5:
        if c == DC and suppliers and uniform(s) < 0.6:
            _resupply(p, s, fresh)
        if rule < 0.2:
            if c == DC and p.supply_ok[fresh, s.supplier[j]] and uniform(s) < 0.4:
                centres.set_supplier(p, s, fresh, s.supplier[j])
            _hand_over(p, s, c, j, fresh)
        else:
            _relevel(p, s, c, fresh)
        if rule < 0.35 or centres.spare_sites(p, s) < 0:
            if c == DC and s.members[RC, j] and uniform(s) < 0.7:
                centres.set_level(p, s, RC, fresh, _random_level(p, s, RC, fresh))
            if s.members[c, j]:
                _close(p, s, c, j)
        elif rule < 0.42 and p.level_ok.shape[2] > 1:
            _relevel(p, s, c, j)
    elif other >= 0 and 0.5 <= rule < 0.62:
        _close(p, s, c, j)
        if uniform(s) < 0.5:
            centres.set_level(p, s, c, other, _random_level(p, s, c, other))
    elif other >= 0 and 0.62 <= rule < 0.68:
        _hand_over(p, s, c, j, other)
    elif suppliers and rule > 0.85:
        _resupply(p, s, j)
    elif p.level_ok.shape[2] > 1:
        _relevel(p, s, c, j)
        if other >= 0 and uniform(s) < 0.5:
            _relevel(p, s, c, other)
    return c


@internal
def _move_route(p: Problem, s: State, r: int, to: int) -> None:
    """Move a route and its retailers to another DC; their other visits are placed anew."""
    for i in range(s.size[r]):
        k = s.stops[r, i]
        assign(p, s, DC, k, NOBODY)
        assign(p, s, DC, k, to)
        for t in range(p.visit.shape[0]):
            if s.route_of[t, k] != r:
                skip_visit(s, t, k)
    routes.rebase(p, s, r, to)


@internal
def shift_route(p: Problem, s: State, t: int, seed: int) -> None:
    """Move the route of ``seed`` to another DC, which may give one of its routes in return."""
    r, j = s.route_of[t, seed], s.site_of[DC, seed]
    to, rival = _random_site(p, s, DC, j >= 0, j), _random_site(p, s, DC, j >= 0, j)
    if r < 0 or to < 0:
        return
    if s.affinity[DC, rival, seed] < s.affinity[DC, to, seed]:
        to = rival
    back, least = -1, np.inf
    if uniform(s) < 0.5:
        for other in range(t * p.visit.shape[1], s.end[t]):
            if s.size[other] and s.home[other] == to:
                loss = s.affinity[DC, j, s.stops[other, 0]] * uniform(s)
                if loss < least:
                    back, least = other, loss
    _move_route(p, s, r, to)
    if back >= 0:
        _move_route(p, s, back, j)


@internal
def _shed(p: Problem, s: State, r: int, t: int, share: float) -> None:
    """Take this share of a route's stops off one of its ends."""
    count = min(s.size[r], int(share * s.size[r] + 0.999))
    first = 0 if uniform(s) < 0.5 else s.size[r] - count
    for i in range(first, first + count):
        if len(s.end) == 1:
            release(p, s, DC, s.stops[r, i])
        else:
            skip_visit(s, t, s.stops[r, i])


@internal
def shift_fleet(p: Problem, s: State, t: int, seed: int) -> None:
    """Give the route of ``seed`` another vehicle, by a swap if none is free, or dissolve it.

    Routes shed what no longer fits, and one that has grown may take in a route near it.
    """
    r, v = s.route_of[t, seed], below(s, len(p.route_cost))
    now, other, seen = s.vehicle[r], -1, 0
    if v == now or not p.based[s.home[r], v] or p.vehicle_count[v] == 0:
        surplus = s.running[t, now] > p.vehicle_count[now]
        if surplus or (s.size[r] <= LONG_ROUTE and uniform(s) < 0.2):
            _shed(p, s, r, t, 1.0)
        return
    if s.running[t, v] >= p.vehicle_count[v] or uniform(s) < 0.3:
        for rival in range(t * p.visit.shape[1], s.end[t]):
            if s.vehicle[rival] == v and p.based[s.home[rival], now]:
                seen += 1
                if below(s, seen) == 0:
                    other = rival
    for route, vehicle in ((r, v), (other, now)):
        if route >= 0:
            routes.touch(s, route)
            routes.refresh(p, s, route, vehicle)
    near = s.route_of[t, s.neighbours[seed, below(s, min(12, s.neighbours.shape[1]))]]
    if s.overload[r] == 0 and near >= 0 and near != r and near != other and uniform(s) < 0.5:
        _shed(p, s, near, t, 1.0 if s.size[near] <= LONG_ROUTE else 0.2)
    for route in (r, other):
        if route >= 0 and s.overload[route] > 0:
            aboard = 0.0
            for e in range(s.cargo.shape[1]):
                aboard += s.cargo[route, e]
            _shed(p, s, route, t, s.overload[route] / aboard)


@internal
def copy_routes(p: Problem, s: State, source: int, t: int, j: int) -> None:
    """Let site j drive in period t the routes that it drives in period ``source``."""
    retailers = p.visit.shape[1]
    for k in range(retailers):
        if s.site_of[DC, k] == j:
            skip_visit(s, t, k)
    routes.close_gaps(p, s)
    for model in range(source * retailers, s.end[source]):
        if s.size[model] == 0 or s.home[model] != j:
            continue
        r = -1
        for i in range(s.size[model]):
            k = s.stops[model, i]
            if p.visit[t, k]:
                if r < 0:
                    r = routes.new_route(p, s, t, j)
                s.stops[r, s.size[r]] = k
                s.size[r] += 1
        if r >= 0:
            routes.refresh(p, s, r, s.vehicle[model])


@internal
def send_ahead(p: Problem, s: State, c: int) -> None:
    """Place one loose retailer before the greedy insertion: at a random centre or on new routes."""
    if s.loose[c, 0] == 0:
        return
    k = s.loose[c, 1 + below(s, s.loose[c, 0])]
    if s.site_of[c, k] < 0:
        j, rival = _random_site(p, s, c, k >= 0, NOBODY), _random_site(p, s, c, k >= 0, NOBODY)
        if j < 0:
            return
        assign(p, s, c, k, rival if s.affinity[c, rival, k] < s.affinity[c, j, k] else j)
    for t in range(p.visit.shape[0] if c == DC and uniform(s) < 0.6 else 0):
        if p.visit[t, k] and s.route_of[t, k] < 0:
            v = below(s, len(p.route_cost))
            if s.running[t, v] < p.vehicle_count[v] and p.based[s.site_of[DC, k], v]:
                routes.insert(p, s, routes.new_route(p, s, t, s.site_of[DC, k]), ZERO, k, v)


@internal
def evict_barred(p: Problem, s: State) -> None:
    """Release the retailers that are at a DC which they may not have."""
    for k in range(p.visit.shape[1]):
        if s.site_of[DC, k] >= 0 and not p.link_ok[s.site_of[DC, k], k]:
            release(p, s, DC, k)
    s.effort[0] += p.visit.shape[1]


@internal
def evict_stranded(p: Problem, s: State) -> None:
    """Release the retailers of every RC whose DC has lost all of its own."""
    for j in range(len(s.usable)):
        if s.members[RC, j] and s.members[DC, j] == 0:
            _close(p, s, RC, j)
            s.locked[RC, j] = False


@internal
def cross_routes(p: Problem, s: State, t: int, seed: int) -> None:
    """Let ``seed`` be followed by a near stop of another route of its DC: the two swap tails."""
    k = s.neighbours[seed, below(s, min(12, s.neighbours.shape[1]))]
    r, other = s.route_of[t, seed], s.route_of[t, k]
    if r < 0 or other < 0 or r == other or s.home[r] != s.home[other]:
        return
    routes.touch(s, r)
    routes.touch(s, other)
    ours, theirs = s.stops[r], s.stops[other]
    for route in (r, other):
        if p.symmetric and uniform(s) < 0.5:
            routes.reverse(s.stops[route], ZERO, s.size[route])
    head, cut = 1, 0
    while ours[head - 1] != seed:
        head += 1
    while theirs[cut] != k:
        cut += 1
    tail, gained = s.size[r] - head, s.size[other] - cut
    for i in range(max(tail, gained)):
        leaving = ours[head + i] if i < tail else -1
        if i < gained:
            ours[head + i] = theirs[cut + i]
        if i < tail:
            theirs[cut + i] = leaving
    s.size[r], s.size[other] = head + gained, cut + tail
    routes.refresh(p, s, r, s.vehicle[r])
    routes.refresh(p, s, other, s.vehicle[other])
