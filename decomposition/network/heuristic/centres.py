"""Centres in the annealing kernel: who they serve, their levels and their suppliers."""

import math
from typing import cast

import numpy as np

from decomposition.network.heuristic.state import BARRED, CENTRE, STRANDED, SUPPLY, TRIPS, State
from subproblems.network.problem import Problem
from subproblems.network.queues import queue_length
from subproblems.network.rules import stays_open
from subproblems.runtime.compiled import internal

#: Constants as typed integers: Numba compiles a callee anew for each plain constant.
DC, RC, NOBODY, ZERO = cast(list[int], list(np.array([0, 1, -1, 0], dtype=np.int64)))


@internal
def _excess(p: Problem, s: State, c: int, j: int, level: int, k: int) -> float:
    """By how much the centre would overload this level, with retailer k added unless k is -1."""
    total = 0.0
    for t in range(p.load.shape[1]):
        for e in range(p.load.shape[3]):
            load = s.load[c, j, t, e] + (p.load[c, t, k, e] if k >= 0 else 0.0)
            total += max(0.0, load - p.level_capacity[c, j, level, e])
    return total


@internal
def _best_level(p: Problem, s: State, c: int, j: int, k: int, most: float) -> tuple[int, float]:
    """The level of least penalised cost among those with an excess of at most ``most``."""
    best, least = -1, np.inf
    for level in range(p.level_ok.shape[2]):
        if p.level_ok[c, j, level]:
            excess = _excess(p, s, c, j, level, k)
            cost = p.level_cost[c, j, level] + s.weight[CENTRE + c] * excess
            if cost < least and excess <= most:
                best, least = level, cost
    return best, least


@internal
def _stock(p: Problem, s: State, c: int, j: int, supplier: int, k: int) -> float:
    total = 0.0
    for q in range(p.root_scale.shape[3]):
        pooled = s.pooled[c, j, q] + (p.root_weight[c, j, k, q] if k >= 0 else 0.0)
        total += p.root_scale[c, j, supplier, q] * math.sqrt(max(0.0, pooled))
    return total


@internal
def _queues(p: Problem, s: State, j: int, k: int) -> tuple[float, float]:
    """An RC's waiting cost and its trips beyond stability, with retailer k added."""
    waiting, jam = 0.0, 0.0
    for t in range(p.trips.shape[0]):
        trips = s.flow[RC, j, t] + (p.trips[t, k] if k >= 0 else 0)
        stable = min(trips, float(max(0, p.max_trips[j, t])))
        jam += trips - stable
        if p.waiting_weight > 0:
            waiting += queue_length(stable, p.servers[j, t], p.service_rate[j, t])
    return p.waiting_weight * waiting, jam


@internal
def set_level(p: Problem, s: State, c: int, j: int, level: int) -> None:
    """Build the centre at this level, or close it with -1."""
    s.level[c, j] = level
    s.excess[c, j] = _excess(p, s, c, j, level, NOBODY) if level >= 0 else 0.0


@internal
def is_barred(p: Problem, s: State, c: int, j: int, k: int) -> bool:
    """Whether retailer k may not have this centre. It then pays a penalty in place of its link."""
    return len(s.barred) > 0 and c == DC and not p.link_ok[j, k]


@internal
def spare_sites(p: Problem, s: State) -> int:
    """How many DCs ``max_sites`` allows beyond those that are required or have retailers."""
    spare = p.max_sites
    for j in range(len(s.usable)):
        spare -= s.members[DC, j] > 0 or p.must_open[j]
    return spare


@internal
def marginal(p: Problem, s: State, c: int, j: int, k: int) -> float:
    """The penalised cost of adding retailer k to a centre, routes apart."""
    level, supplier = s.level[c, j], s.supplier[j]
    cost = s.weight[BARRED] if is_barred(p, s, c, j, k) else p.link_cost[c, j, supplier, k]
    if level < 0:
        cost += _best_level(p, s, c, j, k, np.inf)[1]
    else:
        excess = _excess(p, s, c, j, level, k)
        if excess > 0:
            cost -= s.weight[CENTRE + c] * s.excess[c, j]
            if s.locked[c, j] or p.level_ok.shape[2] == 1:
                cost += s.weight[CENTRE + c] * excess
            else:
                cost += _best_level(p, s, c, j, k, np.inf)[1] - p.level_cost[c, j, level]
    if p.root_scale.shape[3]:
        cost += _stock(p, s, c, j, supplier, k) - s.stock[c, j]
    if c == RC:
        waiting, jam = _queues(p, s, j, k)
        cost += waiting - s.waiting[j] + s.weight[TRIPS] * (jam - s.jam[j])
        return cost + (s.weight[STRANDED] if s.members[DC, j] == 0 else 0.0)
    if s.supply_binds:
        for t in range(len(p.supplier_load)):
            over = s.supplied[supplier, t] + p.supplier_load[t, k] - p.supplier_capacity[supplier]
            cost += s.weight[SUPPLY] * max(0.0, min(over, p.supplier_load[t, k]))
    if p.has_returns and s.members[DC, j] == 0:  # the first retailer makes an RC possible
        cost += min(0.0, _best_level(p, s, RC, j, NOBODY, np.inf)[1])
    return cost


@internal
def assign(p: Problem, s: State, c: int, k: int, site: int) -> None:
    """Give a free retailer to a centre, raising its level if that pays, or free it with -1."""
    j = site if site >= 0 else s.site_of[c, k]
    sign = 1.0 if site >= 0 else -1.0
    s.site_of[c, k] = site
    s.members[c, j] += int(sign)
    keep = 1.0 if s.members[c, j] else 0.0  # an empty centre forgets its rounding errors
    for t in range(p.load.shape[1]):
        for e in range(p.load.shape[3]):
            s.load[c, j, t, e] = keep * (s.load[c, j, t, e] + sign * p.load[c, t, k, e])
    for t in range(len(p.supplier_load)):
        if c == RC:
            s.flow[c, j, t] += sign * p.trips[t, k]
        elif s.supply_binds:
            s.flow[c, j, t] = keep * (s.flow[c, j, t] + sign * p.supplier_load[t, k])
            s.supplied[s.supplier[j], t] += sign * p.supplier_load[t, k]
    barred = is_barred(p, s, c, j, k)
    if barred:
        s.barred[0] += int(sign)
    for supplier in range(p.link_cost.shape[2]):
        link = 0.0 if barred else p.link_cost[c, j, supplier, k]
        s.links[c, j, supplier] = keep * (s.links[c, j, supplier] + sign * link)
    if p.root_scale.shape[3]:
        for q in range(p.root_scale.shape[3]):
            s.pooled[c, j, q] = keep * (s.pooled[c, j, q] + sign * p.root_weight[c, j, k, q])
        s.stock[c, j] = _stock(p, s, c, j, s.supplier[j], NOBODY)
    if c == RC:
        s.waiting[j], s.jam[j] = _queues(p, s, j, NOBODY)
    set_level(p, s, c, j, s.level[c, j])
    if s.level[c, j] < 0 or (site >= 0 and s.excess[c, j] > 0 and not s.locked[c, j]):
        set_level(p, s, c, j, _best_level(p, s, c, j, NOBODY, np.inf)[0])
    s.effort[0] += 12 + 2 * p.root_scale.shape[3] + 4 * len(p.supplier_load)


@internal
def _fit_number(p: Problem, s: State) -> None:
    """Open the cheapest idle DCs up to ``min_sites``, or close the dearest to ``max_sites``."""
    number = 0
    for j in range(len(s.usable)):
        number += s.level[DC, j] >= 0
    opening = number < p.min_sites
    for _ in range(p.min_sites - number if opening else number - p.max_sites):
        site, chosen, least = -1, -1, np.inf
        for j in range(len(s.usable)):
            if (s.level[DC, j] < 0) == opening and s.members[DC, j] == 0 and not p.must_open[j]:
                level, cost = _best_level(p, s, DC, j, NOBODY, np.inf)
                if (cost if opening else -cost) < least:
                    site, chosen, least = j, level if opening else -1, cost if opening else -cost
        if site < 0:
            return
        set_level(p, s, DC, site, chosen)
        s.effort[0] += 2 * len(s.usable)


@internal
def fit_levels(p: Problem, s: State) -> None:
    """Give each centre its best level that adds no overload; close idle ones that do not pay."""
    for c in range(2 if p.has_returns else 1):
        for j in range(len(s.usable)):
            idle = s.members[c, j] == 0
            if not idle and p.level_ok.shape[2] == 1:
                continue
            level, cost = _best_level(p, s, c, j, NOBODY, s.excess[c, j])
            if idle and (not stays_open(p, c, j, cost) or (c == RC and s.members[DC, j] == 0)):
                level = -1
            if level != s.level[c, j]:
                set_level(p, s, c, j, level)
    if p.min_sites > 1 or p.max_sites < len(s.usable):
        _fit_number(p, s)


@internal
def set_supplier(p: Problem, s: State, j: int, supplier: int) -> None:
    """Let this supplier feed the site's DC and RC."""
    for t in range(len(p.supplier_load)):
        s.supplied[s.supplier[j], t] -= s.flow[DC, j, t]
        s.supplied[supplier, t] += s.flow[DC, j, t]
    s.supplier[j] = supplier
    for c in range(2):
        s.stock[c, j] = _stock(p, s, c, j, supplier, NOBODY)


@internal
def fit_supplier(p: Problem, s: State, j: int) -> None:
    """Give the site the supplier of least penalised cost that adds no overload."""
    best, least, now = s.supplier[j], np.inf, np.inf
    for turn in range(p.supply_ok.shape[1]):
        supplier = (s.supplier[j] + turn) % p.supply_ok.shape[1]
        if not p.supply_ok[j, supplier]:
            continue
        excess = 0.0
        for t in range(len(p.supplier_load)):
            load = s.supplied[supplier, t] + (s.flow[DC, j, t] if turn else 0.0)
            excess += max(0.0, min(load - p.supplier_capacity[supplier], s.flow[DC, j, t]))
        if turn == 0:
            now = excess
        cost = s.weight[SUPPLY] * excess
        for c in range(2):
            cost += s.links[c, j, supplier] + _stock(p, s, c, j, supplier, NOBODY)
        if cost < least and excess <= now:
            best, least = supplier, cost
    set_supplier(p, s, j, best)
