"""The annealing kernel: ruin and recreate under adaptive penalties."""

import math
from typing import NamedTuple

import numpy as np

from decomposition.network.heuristic import centres, layouts, limits, routes, ruin_recreate, shifts
from decomposition.network.heuristic.centres import DC, RC
from decomposition.network.heuristic.recombine import Pool, record
from decomposition.network.heuristic.ruin_recreate import LONG_ROUTE, overloading, recreate
from decomposition.network.heuristic.state import (
    BARRED,
    CARGO,
    CENTRE,
    FLEET,
    SITES,
    STRANDED,
    SUPPLY,
    TRIPS,
    VALUE,
    Layout,
    State,
    below,
    copy,
    uniform,
)
from decomposition.network.heuristic.three_opt import three_opt
from instances.core.arrays import Floats, Ints
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal, kernel, reference

#: Iterations between two changes of the penalties.
PENALTY_PERIOD = 40
#: How fast the penalties follow the share of time for which their rules are broken.
AGILITY = 0.05
#: The mean number of retailers that a ruin removes.
REMOVED = 7.0
# The chances of each choice, where it applies.
FOCUS = 0.1  # start from an overloaded route or DC
REVERSE_SIDE = 0.15  # change the RCs' retailers only
THREE_OPT = 0.2  # 3-opt on a long route
ONE_PERIOD = 0.6  # change one period's routes, and no allocation
COPY = 0.2  # begin that with a copy of another period's routes
MOVE_ROUTE = 0.06  # begin by moving a route to another DC
CHANGE_FLEET = 0.12  # under rules, begin by changing a vehicle or dissolving a route
REFIT = 0.3  # under rules, suit the vehicles to the ruined routes
CROSS = 0.1  # begin by swapping the tails of two routes
SCATTER = 0.07  # remove scattered retailers, not strings
AHEAD = 0.05  # place one retailer at random


class Schedule(NamedTuple):
    """How one call of the kernel searches."""

    effort: int  # elementary steps to spend, of a few nanoseconds each
    hot: float  # the first temperature
    cold: float  # the last one
    centre_rate: float  # the share of iterations that shift centres
    overloaded: float  # the share of time for which each kind of rule should be broken
    pool_margin: float  # routes are recorded from plans this close to the best
    soft: Floats  # the penalties, one for each entry of a tally; adapted in place
    firm: Floats  # penalties that almost forbid
    least: Floats
    most: Floats


@internal
def _priced(tally: Floats, weight: Floats) -> float:
    total = 0.0
    for i in range(len(tally)):
        total += tally[i] * weight[i]
    return total


@internal
def _count(p: Problem, s: State, tally: Floats) -> bool:
    """Add up the plan's value and its violations. True if it has none."""
    for i in range(len(tally)):
        tally[i] = 0.0
    value, overload, dcs = 0.0, 0.0, 0
    for c in range(2 if p.has_returns else 1):
        for j in range(len(s.usable)):
            if s.level[c, j] >= 0:
                value += p.level_cost[c, j, s.level[c, j]] + s.stock[c, j]
                value += s.links[c, j, s.supplier[j]]
                tally[CENTRE + c] += s.excess[c, j]
                dcs += c == DC
                if c == RC:
                    value += s.waiting[j]
                    tally[TRIPS] += s.jam[j]
                    tally[STRANDED] += s.members[DC, j] == 0
    for t in range(len(s.end)):
        first = t * p.visit.shape[1]
        while s.end[t] > first and s.size[s.end[t] - 1] == 0:
            s.end[t] -= 1
        for r in range(first, s.end[t]):
            value += s.driving[r]
            overload += s.overload[r]
            if s.breaks[r]:
                limits.add_breaches(p, s, r, tally)
        for v in range(len(p.route_cost)):
            value += p.route_cost[v] * s.running[t, v]
            tally[FLEET] += max(0, s.running[t, v] - p.vehicle_count[v])
    for t in range(len(p.supplier_load)):
        for supplier in range(len(s.supplied) if s.supply_binds else 0):
            tally[SUPPLY] += max(0.0, s.supplied[supplier, t] - p.supplier_capacity[supplier])
    tally[CARGO] = overload
    tally[BARRED] = s.barred[0] if len(s.barred) else 0
    tally[SITES] = max(0, dcs - p.max_sites, p.min_sites - dcs)
    broken = 0.0
    for i in range(1, len(tally)):
        broken += tally[i]
    tally[VALUE] = value
    s.effort[0] += 100 + (len(s.integers) + len(s.real)) // 4
    return broken == 0


@internal
def _settle(p: Problem, s: State, keep: bool) -> None:
    """End a move: keep it, or undo it."""
    source, target = (s.integers, s.saved_integers) if keep else (s.saved_integers, s.integers)
    for i in range(len(source)):
        target[i] = source[i]
    if keep:
        copy(s.real, s.saved_real)
    else:
        copy(s.saved_real, s.real)
        routes.restore_routes(p, s)
    for n in range(1, s.touched[0] + 1):
        s.is_touched[s.touched[n]] = False
    s.touched[0] = 0
    for j in range(len(s.usable)):
        s.locked[DC, j] = s.locked[RC, j] = False


@internal
def _adapt(plan: Schedule, broken: Floats, stride: float, desperate: bool) -> None:
    """Raise the penalty of each rule that was broken too often, and lower the others.

    ``stride`` is the share of the run since the last change: a short run must adapt faster.
    """
    for i in range(1, len(broken)):
        share = broken[i] / PENALTY_PERIOD
        if desperate:
            factor = 1.3 + 40 * stride if share > 0 else 1.0
        else:
            factor = math.exp(max(AGILITY, 4 * stride) * (share - plan.overloaded))
        plan.soft[i] = min(plan.most[i], max(plan.least[i], plan.soft[i] * factor))
        broken[i] = 0.0


@internal
def _disturb(p: Problem, s: State, shifting: bool, temperature: float) -> None:
    """Make one random change, of centres if ``shifting``, that may leave retailers loose."""
    periods, retailers = p.visit.shape
    t, rule = below(s, periods), uniform(s)
    seed = overloading(p, s, t) if uniform(s) < FOCUS else below(s, retailers)
    c, leave, ruin, visited, refit = DC, True, True, p.visit[t, seed], s.ruled
    long = visited and s.size[s.route_of[t, seed]] > LONG_ROUTE and not len(p.window)
    if shifting:
        c, ruin = shifts.shift_centres(p, s), uniform(s) < 0.6
    elif p.has_returns and uniform(s) < REVERSE_SIDE:
        c = RC
    elif long and uniform(s) < THREE_OPT:
        three_opt(p, s, s.route_of[t, seed], 0.1 * temperature)
        return
    elif periods > 1 and visited and uniform(s) < ONE_PERIOD:
        leave, source = False, below(s, periods)
        if rule < COPY and source != t:
            shifts.copy_routes(p, s, source, t, s.site_of[DC, seed])
            ruin = uniform(s) < 0.5
    elif rule < MOVE_ROUTE:
        shifts.shift_route(p, s, t, seed)
        ruin = uniform(s) < 0.7
    if s.ruled and c == DC and not shifting and visited and rule > 1 - CHANGE_FLEET:
        shifts.shift_fleet(p, s, t, seed)
        refit = False
    if c == DC and not shifting and s.touched[0] == 0 and uniform(s) < CROSS:
        shifts.cross_routes(p, s, t, seed)
    # Small networks get more randomisation, since greedy insertion repeats itself.
    small, removed = min(1.0, 10 / retailers), min(REMOVED, 1.0 + 0.4 * retailers)
    if ruin and leave and (c == RC or not visited or uniform(s) < max(SCATTER, 0.3 * small)):
        ruin_recreate.remove_scattered(p, s, c, seed, 2 + below(s, int(1.5 * removed)))
    elif ruin:
        mean = removed * (0.6 if leave and periods > 1 else 1.0)
        ruin_recreate.remove_strings(p, s, t, seed, mean, leave)
    if len(s.barred) and s.barred[0]:
        shifts.evict_barred(p, s)
    routes.close_gaps(p, s)
    if refit and len(p.route_cost) > 1:
        every = uniform(s) < REFIT
        for n in range(1, s.touched[0] + 1):
            r = s.touched[n]
            if s.size[r] and (every or not p.based[s.home[r], s.vehicle[r]]):
                routes.fit_vehicle(p, s, r)
    if uniform(s) < 0.2 and p.level_ok.shape[2] > 1 and not shifting:
        centres.fit_levels(
            p, s
        )  # smaller levels now, so that the insertions must pay for growing back
    if uniform(s) < max(AHEAD, 0.25 * small):
        shifts.send_ahead(p, s, c)


@internal
def _complete(p: Problem, s: State, explore: bool) -> bool:
    """Place all loose retailers, then suit vehicles, suppliers and levels to the result."""
    placed = recreate(p, s, DC, explore)
    if p.has_returns:
        shifts.evict_stranded(p, s)
        placed &= recreate(p, s, RC, explore or s.loose[RC, 0] > 8)
    if not placed:
        return False
    for n in range(1, s.touched[0] + 1):
        r = s.touched[n]
        if s.size[r] and len(p.route_cost) > 1:
            routes.fit_vehicle(p, s, r)
        if s.size[r] > 1 and not p.symmetric:
            routes.fit_direction(p, s, r)
    if explore and p.supply_ok.shape[1] > 1:
        for j in range(len(s.usable)):
            if s.members[DC, j] and uniform(s) < 0.5:
                centres.fit_supplier(p, s, j)
                s.effort[0] += 3 * p.supply_ok.shape[1] * (p.root_scale.shape[3] + len(s.end))
    centres.fit_levels(p, s)
    s.effort[0] += s.level.size * p.level_ok.shape[2] * len(s.end)
    return True


@internal
def _search(
    p: Problem, s: State, plan: Schedule, layout: Layout, best: Layout, pool: Pool, stop: Ints
) -> tuple[float, float]:
    now, trial, broken = s.tallies[0], s.tallies[1], s.tallies[2]
    yes = plan.effort >= 0
    copy(plan.firm, s.weight)
    layouts.load(p, s, layout)
    if not _complete(p, s, yes):
        return np.inf, np.inf
    _settle(p, s, yes)
    least = np.inf
    if _count(p, s, now):
        least = now[VALUE]
        layouts.store(p, s, best)
    start, iteration, temperature = s.effort[0], 0, plan.hot
    while s.effort[0] - start < plan.effort and not stop[0]:
        iteration += 1
        if iteration % PENALTY_PERIOD == 0:
            progress = (s.effort[0] - start) / plan.effort
            temperature = plan.hot * (plan.cold / plan.hot) ** progress
            desperate = least == np.inf and progress > 0.5
            _adapt(plan, broken, progress * PENALTY_PERIOD / iteration, desperate)
        # Low penalties would let a shift trade a whole centre for an overload beyond repair.
        shifting = uniform(s) < plan.centre_rate
        for i in range(len(now)):
            s.weight[i] = max(plan.soft[i], plan.firm[i]) if shifting else plan.soft[i]
        _disturb(p, s, shifting, temperature)
        keep, merit = _complete(p, s, shifting or uniform(s) < 0.1), np.inf
        if keep:
            valid = _count(p, s, trial)
            if valid and trial[VALUE] < least:
                least = trial[VALUE]
                layouts.store(p, s, best)
            slack = -temperature * math.log(1.0 - uniform(s))
            merit = _priced(trial, plan.soft)
            keep = merit <= _priced(now, plan.soft) + slack
            if keep and shifting:
                keep = _priced(trial, s.weight) <= _priced(now, s.weight) + slack
        if keep:
            if len(pool.code) and merit < least + plan.pool_margin and merit != now[VALUE]:
                for t in range(len(s.end)):
                    for r in range(t * p.visit.shape[1], s.end[t]):
                        fresh = s.is_touched[r] or trial[VALUE] == least
                        if fresh and s.size[r] and s.overload[r] == 0 and not s.breaks[r]:
                            record(p, s, pool, r, merit)
            copy(trial, now)
        _settle(p, s, keep)
        for i in range(1, len(now)):
            broken[i] += now[i] > 0
    layouts.store(p, s, layout)
    return least, _priced(now, plan.soft)


@kernel
def anneal(
    p: Problem, s: State, plan: Schedule, layout: Layout, best: Layout, pool: Pool, stop: Ints
) -> tuple[float, float]:
    """Complete ``layout`` and anneal it in place; ``best`` receives the best feasible plan.

    Returns that plan's value, and the penalised value of the last one; ``inf`` for none.
    The state must be new.
    """
    last, kept = reference(layout), reference(best)
    return _search(reference(p), reference(s), reference(plan), last, kept, reference(pool), stop)
