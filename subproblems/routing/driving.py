"""Linear bounds on what a period's routes cost to drive, which hold for every allocation.

The cost is split in two. The *empty* part drives each arc at its cheapest vehicle's cost, and the
*laden* part is the rest: the load aboard, and a costlier vehicle. Each part has bounds of its own.
A bound on the length of all routes holds for any resource on arcs too, and then counts routes.
"""

from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.builder import rows_of
from subproblems.engines.interface import Engine
from subproblems.network.problem import Problem
from subproblems.network.reach import Reach, budgets, usable_arcs
from subproblems.network.resources import cargo_entries
from subproblems.network.routes import shortest_paths
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY, TIE
from subproblems.separation.subtours import components, poorly_connected, routes_needed

#: Rounds of subtour cuts, and the most stops for which they look beyond components.
SUBTOUR_ROUNDS, MOST_FOR_MINIMUM_CUTS = 12, 60
#: The linear program has each stop's cheapest edges only; the others are priced afterwards.
NEIGHBOURS = 25
#: The most steps on the multipliers of the position bound, and the most array cells in them all.
POSITION_STEPS, POSITION_CELLS = 300, 1e8
#: An arc that no route can use is priced at this many times the dearest.
UNUSABLE = 4.0
#: The most times that a resource's use is bounded again, with the routes that the last implied.
RECOUNTS = 3


class Estimate(NamedTuple):
    """A part costs at least ``constant``, plus these for each allocation and each route."""

    constant: float
    link: Floats  # [J, K]
    route: Floats  # [V, J]


class Driving(NamedTuple):
    """The estimates of one period."""

    empty: list[Estimate]
    laden: list[Estimate]
    #: Each [V, J] is the share of all use of a resource that one route has room for, at most.
    shares: list[Floats]
    serves: Flags  # [V, J, K], as in ``Reach``

    @property
    def parts(self) -> tuple[list[Estimate], list[Estimate]]:
        """Those whose sum is the cost."""
        return self.empty, self.laden


def estimates(problem: Problem, engine: Engine, deadline: Deadline) -> dict[int, Driving]:
    """The estimates of each period that has visits."""
    if not problem.visit.any():
        return {}
    p, found, by_stops = problem, {}, dict[bytes, Estimate]()
    cheapest, serves = p.arc_cost.min(axis=0), Reach(p).serves
    # Without a laden part, the empty one is all of the cost, and each vehicle's own arcs count.
    trips = [
        _round_trips(arcs, p.retailers) for arcs in ([cheapest] if p.load_dependent else p.arc_cost)
    ]
    trips = [trips[0 if p.load_dependent else i] for i in p.profile]
    counted = dict[bytes, tuple[float, list[Floats]]]()
    hauled = shortest_paths(p.load_cost.min(axis=0), p.retailers) if p.load_dependent else None
    for t in np.flatnonzero(p.visit.any(axis=1)).tolist():
        fewest = float(routes_needed(p.cargo[t, p.visit[t]].sum(axis=0), p.vehicle_capacity.max(0)))
        if (stops := p.visit[t].tobytes()) not in counted:
            counted[stops] = _by_resources(p, t, serves, fewest, engine, deadline)
        found[t] = driving = Driving([], [], counted[stops][1], serves)
        no_route = np.zeros((p.vehicles, p.sites))
        if cheapest.any():
            if stops not in by_stops:
                legs = _legs(p, t, cheapest, serves)
                by_stops[stops] = _by_edges(p, legs, counted[stops][0], engine, deadline)
            driving.empty.append(by_stops[stops])
        if p.arc_cost.any() and (cheapest.any() or not p.load_dependent):
            radial = (_radial(p, t, e, trips, serves) for e in cargo_entries(p))
            driving.empty.extend(Estimate(0.0, link, no_route) for link in radial)
        if hauled is not None:
            # Every delivery travels at least the shortest way from its DC.
            driving.laden.append(Estimate(0.0, hauled * p.visit[t] * p.carried[t], no_route))
            driving.laden.append(_by_positions(p, t, cheapest, deadline))
    return found


def within_reach(problem: Problem, driving: Mapping[int, Driving]) -> Problem:
    """The problem without the links that no route can serve."""
    if not driving:
        return problem
    served = next(iter(driving.values())).serves.any(axis=0) | ~problem.visit.any(axis=0)
    return problem._replace(link_ok=problem.link_ok & served)


def routes_for(share: Floats, stops: int) -> float:
    """The fewest routes whose shares sum to 1; more than the stops if none do."""
    return float(np.ceil(1 / max(share.max(), 1 / (stops + 1)) - INTEGRALITY))


def _round_trips(arcs: Floats, retailers: int) -> Floats:
    return shortest_paths(arcs, retailers) + shortest_paths(arcs.T, retailers)


def _radial(p: Problem, t: int, entry: int, trips: list[Floats], serves: Flags) -> Floats:
    """[J, K]: a route is as long as the round trip to any of its stops, so as their weighted mean.

    A stop's weight is its share of the vehicle, and it takes the vehicle for which that is least.
    """
    cargo, least = p.cargo[t, :, entry], np.full(p.link_ok.shape, np.inf)
    for v, room in enumerate(p.vehicle_capacity[:, entry]):
        share = trips[v] * p.visit[t] * cargo / (room or 1.0)
        np.minimum(least, share, out=least, where=serves[v] & (cargo <= room))
    return np.where(least < np.inf, least, 0.0)


class _Legs(NamedTuple):
    """What the arcs of a period's N stops cost or use."""

    between: Floats  # [N, N]
    out: Floats  # [J, N]
    back: Floats  # [J, N]


def _legs(p: Problem, t: int, arcs: Floats, serves: Flags) -> _Legs:
    """An arc that no route has may be given any cost, and a high one makes for a better bound."""
    stops, homes = np.flatnonzero(p.visit[t]), p.retailers + np.arange(p.sites)
    high, served = UNUSABLE * arcs.max(), serves[:, :, stops].any(axis=0)
    between, out, back = (
        np.where(usable_arcs(p, tails, heads), arcs[np.ix_(tails, heads)], high)
        for tails, heads in ((stops, stops), (homes, stops), (stops, homes))
    )
    np.fill_diagonal(between, np.inf)
    return _Legs(between, np.where(served, out, high), np.where(served, back.T, high))


def _by_resources(
    p: Problem, t: int, serves: Flags, fewest: float, engine: Engine, deadline: Deadline
) -> tuple[float, list[Floats]]:
    """The fewest routes, if the cargo needs ``fewest``, and the ``shares`` of a ``Driving``.

    All routes use at least an estimate's constant plus its amount for each, and at most their
    budgets. So what the budgets leave beyond those amounts makes up the constant.
    """
    shares, stops = [], int(p.visit[t].sum())
    for use, most in zip(p.usage, budgets(p), strict=True):
        if not (np.isfinite(most) & (most > 0)).any():
            continue
        size = use.max() or 1.0
        legs = _legs(p, t, use / size, serves)
        for _ in range(RECOUNTS):
            used, before = _by_edges(p, legs, fewest, engine, deadline), fewest
            if used.constant > INTEGRALITY:
                share = ((most / size - used.route) / used.constant * (1 + TIE)).clip(0, 1)
                shares.append(share * serves.any(axis=2))
                fewest = max(fewest, routes_for(shares[-1], stops))
            if fewest == before:
                break
    return fewest, shares


def _by_edges(
    p: Problem, legs: _Legs, fewest: float, engine: Engine, deadline: Deadline
) -> Estimate:
    """Held and Karp's bound, with the degree and subtour rows priced out.

    With any prices, routes cost the rows' priced sides plus their arcs' reduced costs. An arc
    between stops is used at most once, and a route has a first and a last arc at its site.
    """
    between, out, back = legs
    ends = out.min(axis=0), back.min(axis=0)
    routes = min(fewest, len(between))
    leave, enter, sets, price = _held_karp(between, ends, routes, engine, deadline)
    if p.symmetric:
        leave = enter = (leave + enter) / 2
    reduced = between - leave[:, None] - enter - (sets.T * price) @ sets
    inner = reduced.clip(None, 0).sum()
    if p.symmetric:  # no route drives an edge between stops both ways
        inner /= 2
    constant = leave.sum() + enter.sum() + price @ (sets.sum(axis=1) - 1) + inner
    route = (out - enter).min(axis=1) + (back - leave).min(axis=1)
    no_link = np.zeros((p.sites, p.retailers))
    return Estimate(float(constant), no_link, np.tile(route, (p.vehicles, 1)))


def _held_karp(
    between: Floats, ends: tuple[Floats, Floats], routes: float, engine: Engine, deadline: Deadline
) -> tuple[Floats, Floats, Floats, Floats]:
    """Prices for leaving and entering each stop; sets of stops, and prices (<= 0) for arcs inside.

    All sites are one vertex here, which ``routes`` or more routes leave.
    """
    n = len(between)
    near = np.zeros((n, n), dtype=bool)
    near[np.arange(n)[:, None], np.argsort(between, axis=1)[:, : min(NEIGHBOURS, n - 1)]] = True
    undirected = np.array_equal(between, between.T) and np.array_equal(*ends)
    near = np.triu(near | near.T) if undirected else near | near.T
    first, second = np.nonzero(near)
    stops, depot = np.arange(n), np.full(n, n)
    tail, head = np.concatenate([first, depot, stops]), np.concatenate([second, stops, depot])
    cost = np.concatenate([between[first, second], *ends])
    ones, arcs = np.ones(len(cost)), np.arange(len(cost))
    leaving, entering = (csr_array((ones, (end, arcs)), (n + 1, len(cost))) for end in (tail, head))
    sides = [leaving + entering] if undirected else [leaving, entering]
    degree = np.append(np.ones(n), routes) * (1 + undirected)
    leave, enter = np.zeros(n), np.minimum(between.min(axis=0), ends[0])
    sets, price = np.zeros((0, n + 1), dtype=bool), np.zeros(0)
    with closing(engine.lp()) as lp:
        lp.add_columns(cost, 0 * ones, np.where(arcs < len(first), 1.0, np.inf))
        for side in sides:
            lp.add_rows(rows_of(side, degree, np.append(degree[:n], np.inf)))
        for _ in range(SUBTOUR_ROUNDS):
            solved = lp.solve(deadline)
            if solved.status != "optimal":
                break
            degrees, price = np.split(solved.duals, [len(sides) * (n + 1)])
            leave, enter = degrees[:n], degrees[-n - 1 : -1]
            use = np.zeros((n + 1, n + 1))
            use[tail, head] = solved.x
            found = _subtours(use + use.T)
            if not found:
                break
            new = np.array([np.isin(np.arange(n + 1), members) for members in found])
            inside = csr_array((new[:, tail] & new[:, head]).astype(float))
            lp.add_rows(rows_of(inside, np.full(len(new), -np.inf), new.sum(axis=1) - 1.0))
            sets = np.vstack([sets, new])
    return leave, enter, sets[: len(price), :n].astype(float), price.clip(None, 0)


def _subtours(use: Floats) -> list[Ints]:
    between, to_depot = use[:-1, :-1], use[-1, :-1]
    found = [members for members in components(between) if to_depot[members].sum() < 1.99]
    if found or len(between) > MOST_FOR_MINIMUM_CUTS:
        return found
    needs = np.full(len(between), 1.99)
    return [members for members, _ in poorly_connected(between, to_depot, needs)]


def _by_positions(p: Problem, t: int, cheapest: Floats, deadline: Deadline) -> Estimate:
    """The i-th stop's delivery travels i arcs, and a route has one stop in each position.

    With any prices on the stops, routes cost the prices' sum plus their reduced costs, and no route
    beats the one that has the best stop in every position. Subgradient steps choose the prices.
    """
    stops = np.flatnonzero(p.visit[t])
    lightest, room = np.sort(p.cargo[t, stops], axis=0).cumsum(axis=0), p.vehicle_capacity[:, None]
    longest = (lightest <= room)[..., cargo_entries(p)].all(axis=2).sum(axis=1).clip(1)
    by_profile = [_position_costs(p, t, i, cheapest, longest.max()) for i in range(len(p.arc_cost))]
    cost = np.stack([by_profile[i] for i in p.profile])  # [V, positions, N]
    cost[np.arange(longest.max()) >= longest[:, None]] = np.inf
    even = min(longest.min(), len(stops) // max(1, p.vehicle_count.sum()) + 1) - 1
    price, vehicles = np.median(cost[:, even], axis=0), np.arange(p.vehicles)
    best, step, direction = (-np.inf, 0.0, np.zeros(p.vehicles)), 0.3 * price.mean(), 0 * price
    steps = int(np.clip(POSITION_CELLS / cost.size, 20, POSITION_STEPS))
    for _ in range(steps):
        reduced = cost - price
        chosen = reduced.argmin(axis=2)
        totals = np.take_along_axis(reduced, chosen[..., None], 2)[..., 0].cumsum(axis=1)
        last = totals.argmin(axis=1)
        least = totals[vehicles, last]
        runs = p.vehicle_count * (least < 0)
        if (value := price.sum() + runs @ least) > best[0]:
            best = value, float(price.sum()), least
        if deadline.passed:
            break
        used = (np.arange(cost.shape[1]) <= last[:, None]) * runs[:, None]
        missing = 1 - np.bincount(chosen.ravel(), used.ravel(), len(stops))
        direction = 0.7 * direction + 0.3 * missing
        price = price + step * direction / max(1.0, np.sqrt(np.mean(direction**2)))
        step *= 0.002 ** (1 / steps)
    return Estimate(best[1], np.zeros((p.sites, p.retailers)), np.tile(best[2][:, None], p.sites))


def _position_costs(p: Problem, t: int, profile: int, cheapest: Floats, positions: int) -> Floats:
    """[positions, N]: a stop's delivery over the shortest walk of that many arcs, and its arc."""
    stops, homes = np.flatnonzero(p.visit[t]), p.retailers + np.arange(p.sites)
    no_loops = np.diag(np.full(len(stops), np.inf if len(stops) > 1 else 0.0))
    rate, extra = p.load_cost[profile], p.arc_cost[profile] - cheapest
    onward = rate[np.ix_(stops, stops)] + no_loops
    walk, cost = rate[np.ix_(homes, stops)].min(axis=0), np.empty((positions, len(stops)))
    cost[0] = extra[np.ix_(homes, stops)].min(axis=0)
    cost[1:] = (extra[np.ix_(stops, stops)] + no_loops).min(axis=0)
    for i in range(positions):
        cost[i] += p.carried[t, stops] * walk
        walk = (walk[:, None] + onward).min(axis=0)
    return cost
