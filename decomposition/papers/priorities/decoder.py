"""Decode a vector: which centres open, at which level, whom they serve, and then the routes."""

import numpy as np

from decomposition.papers.priorities.code import (
    CENTRE,
    LEVEL,
    OPENING,
    STOP,
    SUPPLIER,
    TURN,
    Code,
    Draft,
    exception,
    option,
    sort_by_priority,
)
from decomposition.papers.priorities.routing import route
from instances.core.arrays import Floats, Ints
from subproblems.network.problem import DC, Problem
from subproblems.network.rules import stays_open
from subproblems.runtime.compiled import internal, kernel, reference

#: A centre with at least this priority is open from the start. The others are in reserve.
OPEN = 0.5


@kernel
def decode_all(
    problem: Problem, code: Code, draft: Draft, genes: Floats, plans: Ints, violations: Floats
) -> None:
    """Decode each row of ``genes`` into a row of ``plans``. The draft keeps the last."""
    p, how, d = reference(problem), reference(code), reference(draft)
    for n in range(len(genes)):
        violations[n] = decode(p, how, d, genes[n])
        for i in range(plans.shape[1]):
            plans[n, i] = draft.plan[i]


@internal
def decode(p: Problem, code: Code, d: Draft, genes: Floats) -> float:
    """Build a vector's plan. Retailers that find no room are left out, and are the violation."""
    violation = 0.0
    for c in range(2 if p.has_returns else 1):
        violation += _allocate(p, code, d, genes, c)
    for t in range(p.visit.shape[0]):
        if code.edge[STOP + 2 * t + 1] > code.edge[STOP + 2 * t]:
            violation += route(p, code, d, genes, t)
    d.effort[0] += 6 * len(genes)
    return violation


@internal
def _allocate(p: Problem, code: Code, d: Draft, genes: Floats, c: int) -> float:
    """Give each retailer in turn a centre of kind c. Returns the violation."""
    opened, violation = 0, 0.0
    _clear(d, c)
    for j in range(len(d.rung)):
        needed = code.required[c, j]
        d.rung[j] = -1
        if c == DC:
            pick = option(genes[code.edge[SUPPLIER] + j], code.supplier_count[j])
            d.supplier[j] = code.suppliers[j, pick]
        if _possible(code, d, c, j) and (needed or genes[code.edge[OPENING + c] + j] >= OPEN):
            d.rung[j] = option(genes[code.edge[LEVEL + c] + j], code.level_count[c, j])
            opened += 1
        elif needed:
            violation += 1.0
    if c == DC and opened > p.max_sites:
        _keep_in_reserve(code, d, genes, opened - p.max_sites)
        opened = p.max_sites
    sort_by_priority(d, genes, code.edge[TURN + c])
    for turn in range(len(d.queue)):
        k = d.queue[turn]
        odd = exception(code, genes[code.edge[CENTRE + c] + k])
        site = _with_room(p, code, d, c, k, 1 + int(odd * odd * (opened - 1)) if odd >= 0 else 0)
        if site < 0:
            site = _make_room(p, code, d, genes, c, k)
        d.site_of[c, k] = site
        if site < 0:
            violation += code.bulk[k] * p.visit.shape[0]
        else:
            _join(p, d, c, site, k)
    for j in range(len(d.rung)):
        d.level[c, j] = _final_level(p, code, d, c, j) if d.rung[j] >= 0 else -1
    return violation + (_count_sites(p, code, d, genes) if c == DC else 0.0)


@internal
def _keep_in_reserve(code: Code, d: Draft, genes: Floats, excess: int) -> None:
    """Close so many of the DCs that are open from the start, those of least priority."""
    for _ in range(excess):
        site, lowest = -1, np.inf
        for j in range(len(d.rung)):
            priority = genes[code.edge[OPENING] + j]
            if d.rung[j] >= 0 and not code.required[DC, j] and priority < lowest:
                site, lowest = j, priority
        if site >= 0:
            d.rung[site] = -1


@internal
def _count_sites(p: Problem, code: Code, d: Draft, genes: Floats) -> float:
    """Make up ``min_sites`` with idle DCs, by priority. Returns how far their number is off."""
    count = 0
    for j in range(len(d.rung)):
        count += d.level[DC, j] >= 0
    while count < p.min_sites:
        site, highest = -1, -np.inf
        for j in range(len(d.rung)):
            priority = genes[code.edge[OPENING] + j]
            if d.level[DC, j] < 0 and code.level_count[DC, j] > 0 and priority > highest:
                site, highest = j, priority
        if site < 0:
            break
        rung = option(genes[code.edge[LEVEL] + site], code.level_count[DC, site])
        d.level[DC, site] = code.levels[DC, site, rung]
        count += 1
    return float(max(0, p.min_sites - count, count - p.max_sites))


@internal
def _clear(d: Draft, c: int) -> None:
    for t in range(d.load.shape[2]):
        for s in range(d.supplied.shape[0]):
            d.supplied[s, t] = 0.0
        for j in range(len(d.rung)):
            d.members[c, j], d.trips[j, t] = 0, 0
            for e in range(d.load.shape[3]):
                d.load[c, j, t, e] = 0.0


@internal
def _possible(code: Code, d: Draft, c: int, j: int) -> bool:
    return code.level_count[c, j] > 0 and (c == DC or d.members[DC, j] > 0)


@internal
def _with_room(p: Problem, code: Code, d: Draft, c: int, k: int, skip: int) -> int:
    """The nearest open centre with room for retailer k, passing over up to ``skip``; or -1."""
    site = -1
    for i in range(len(d.rung)):
        j = code.nearest[c, k, i]
        if d.rung[j] >= 0 and _admits(p, code, d, c, j, k, d.rung[j]):
            site = j
            skip -= 1
            if skip < 0:
                break
    return site


@internal
def _make_room(p: Problem, code: Code, d: Draft, genes: Floats, c: int, k: int) -> int:
    """Enlarge the nearest centre that can grow, or else open the first in reserve; or -1."""
    site, site_rung, highest = -1, -1, -1.0
    for i in range(len(d.rung)):
        j = code.nearest[c, k, i]
        priority, count = genes[code.edge[OPENING + c] + j], code.level_count[c, j]
        is_open = d.rung[j] >= 0
        if not is_open and (priority <= highest or not _possible(code, d, c, j)):
            continue
        lowest = d.rung[j] + 1 if is_open else option(genes[code.edge[LEVEL + c] + j], count)
        for rung in range(lowest, count):
            if _admits(p, code, d, c, j, k, rung):
                site, site_rung, highest = j, rung, priority
                break
        if is_open and site == j:
            break
    if site >= 0:
        d.rung[site] = site_rung
    return site


@internal
def _admits(p: Problem, code: Code, d: Draft, c: int, j: int, k: int, rung: int) -> bool:
    """Whether a centre could take retailer k. An empty DC changes its supplier if it must."""
    level = code.levels[c, j, rung]
    d.effort[0] += 4 + d.load.shape[2]
    if c == DC and not p.link_ok[j, k]:
        return False
    for t in range(d.load.shape[2]):
        for e in range(d.load.shape[3]):
            if d.load[c, j, t, e] + p.load[c, t, k, e] > p.level_capacity[c, j, level, e]:
                return False
        if c != DC and d.trips[j, t] + p.trips[t, k] > p.max_trips[j, t]:
            return False
    if c != DC or _can_supply(p, d, d.supplier[j], k):
        return True
    for i in range(0 if d.members[c, j] else code.supplier_count[j]):
        if _can_supply(p, d, code.suppliers[j, i], k):
            d.supplier[j] = code.suppliers[j, i]
            return True
    return False


@internal
def _can_supply(p: Problem, d: Draft, s: int, k: int) -> bool:
    room = True
    for t in range(d.supplied.shape[1]):
        room &= d.supplied[s, t] + p.supplier_load[t, k] <= p.supplier_capacity[s]
    return bool(room)


@internal
def _join(p: Problem, d: Draft, c: int, j: int, k: int) -> None:
    d.members[c, j] += 1
    for t in range(d.load.shape[2]):
        for e in range(d.load.shape[3]):
            d.load[c, j, t, e] += p.load[c, t, k, e]
        if c == DC:
            d.supplied[d.supplier[j], t] += p.supplier_load[t, k]
        else:
            d.trips[j, t] += p.trips[t, k]


@internal
def _final_level(p: Problem, code: Code, d: Draft, c: int, j: int) -> int:
    """Move to a level that fits and is no worse in any objective; -1 closes an idle centre."""
    level = code.levels[c, j, d.rung[j]]
    for rung in range(code.level_count[c, j]):
        other = code.levels[c, j, rung]
        serves = code.no_worse[c, j, level, other]
        for t in range(d.load.shape[2] if serves else 0):
            for e in range(d.load.shape[3]):
                serves &= d.load[c, j, t, e] <= p.level_capacity[c, j, other, e]
        if serves:
            level = other
    stays = d.members[c, j] > 0 or stays_open(p, c, j, code.least_cost[c, j, level])
    return level if stays else -1
