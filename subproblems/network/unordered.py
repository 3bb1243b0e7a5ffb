"""What the rules on routes imply for searches that do not follow the order of a route's stops."""

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats
from subproblems.network.arcs import cheapest_entries
from subproblems.network.knapsack import most_that_fits
from subproblems.network.problem import DC, LARGEST_COST, Problem
from subproblems.network.reach import Reach, budgets
from subproblems.network.resources import cargo_entries


def unordered(problem: Problem) -> Problem:
    """A relaxation without ``usage`` and windows, in which every plan keeps its value.

    It keeps what those imply: fewer links, further entries of cargo, and a high cost on each arc
    that no route can use. A problem without such rules is returned as it is.
    """
    p = problem
    if not p.visit.any() or (not len(p.usage) and p.based.all()):
        return p
    reach = Reach(p)
    cargo, capacity = implied_cargo(p)
    return p._replace(
        link_ok=_servable(p, reach),
        cargo=cargo,
        vehicle_capacity=capacity,
        arc_cost=_barred_arcs(p, reach) if len(p.usage) else p.arc_cost,
        usage=np.zeros((0, 0, 0)),
        most_usage=np.zeros((p.vehicles, 0)),
        window=np.zeros((0, 2)),
    )


def servable(p: Problem) -> Flags:
    """[J, K]: ``link_ok``, less the pairs for which no vehicle of the site could make a visit."""
    if not p.visit.any() or (not len(p.usage) and p.based.all()):
        return p.link_ok
    return _servable(p, Reach(p))


def implied_cargo(p: Problem) -> tuple[Floats, Floats]:
    """``cargo`` and ``vehicle_capacity``, with an entry for each layer of ``usage`` that can bind.

    A stop uses at least half of its least arc in and half of its least arc out, as does the site.
    """
    cargo, capacity, k = p.cargo, p.vehicle_capacity, p.retailers
    for usage, most in zip(p.usage, budgets(p).max(axis=2), strict=True):
        use = (_least_into(usage, k) + _least_into(usage.T, k)) / 2 * p.visit
        most = most * (1 + CAPACITY_TOLERANCE) - (usage[k:, :k].min() + usage[:k, k:].min()) / 2
        if (most < (total := use.sum(axis=1).max())).any() and total:
            cargo = np.dstack([cargo, use])
            capacity = np.column_stack([capacity, most.clip(0.0, total * (1 + CAPACITY_TOLERANCE))])
    return cargo, capacity


def _least_into(usage: Floats, retailers: int) -> Floats:
    everywhere = np.ones(len(usage), dtype=bool)
    return cheapest_entries(lambda rows: usage[rows, :retailers].copy(), everywhere, retailers)


def distinct_entries(p: Problem) -> list[int]:
    """The first entry of the load and each further limit in ``cargo``, by the routes they need.

    The one that needs most comes first.
    """
    entries = cargo_entries(p)
    room = np.maximum(p.vehicle_capacity.max(axis=0, initial=0.0), 1e-100)
    needs = p.cargo.sum(axis=(0, 1)) / room
    return sorted(entries, key=lambda entry: -needs[entry])


def level_cargo(p: Problem, entry: int) -> Floats:
    """[J, L]: the most of one entry of cargo that a level's routes carry in a period."""
    room = np.where(p.level_ok[DC], p.level_capacity[DC, ..., 0], 0.0)
    if not entry and np.array_equal(p.cargo[..., 0], p.load[DC, ..., 0]):
        return room
    periods = zip(p.cargo[..., entry], p.load[DC, ..., 0], strict=True)
    most = np.max([most_that_fits(cargo, load, room) for cargo, load in periods], axis=0)
    return np.asarray(most * p.level_ok[DC] * (1 + CAPACITY_TOLERANCE))


def _servable(p: Problem, reach: Reach) -> Flags:
    holds = np.asarray((p.cargo <= p.vehicle_capacity[:, None, None]).all(axis=3))  # [V, T, K]
    usable = (p.vehicle_count > 0)[:, None, None] & reach.serves
    served = (holds[:, :, None] & usable[:, None]).any(axis=0) | ~p.visit[:, None]
    return np.asarray(p.link_ok & served.all(axis=0))


def _barred_arcs(p: Problem, reach: Reach) -> Floats:
    """No plan has such an arc, so any cost is valid. This one exceeds that of a further route."""
    costs = p.arc_cost.copy()
    for profile, arcs in enumerate(costs):
        usable = _usable_arcs(p, reach, p.profile == profile)
        high = 3 * arcs.max(initial=0.0, where=usable) + p.route_cost.max()
        np.maximum(arcs, min(high, LARGEST_COST), out=arcs, where=~usable)
    return costs


def _usable_arcs(p: Problem, reach: Reach, vehicles: Flags) -> Flags:
    """[K + J, K + J]: False where the least ways to an arc and back from it break a limit."""
    usable, k = np.ones(p.usage.shape[1:], dtype=bool), p.retailers
    sites = p.based[:, vehicles].any(axis=1) & p.level_ok[DC].any(axis=1)
    if not sites.any():
        return usable
    for usage, there, back, most in zip(
        p.usage, reach.there, reach.back, p.most_usage[vehicles].max(axis=0), strict=True
    ):
        first, last = there[sites].min(axis=0), back[sites].min(axis=0)
        usable[:k, :k] &= first[:, None] + usage[:k, :k] + last <= most
        usable[k:, :k] &= usage[k:, :k] + back <= most
        usable[:k, k:] &= there.T + usage[:k, k:] <= most
    if p.window.size:
        earliest, latest = p.window.T.copy()
        earliest[:k] = np.maximum(
            earliest[:k], (earliest[k:, None] + reach.there[0])[sites].min(axis=0)
        )
        latest[:k] = np.minimum(latest[:k], (latest[k:, None] - reach.back[0])[sites].max(axis=0))
        usable &= earliest[:, None] + p.usage[0] <= latest
    usable[k:, k:] = True
    np.fill_diagonal(usable, True)
    return usable | usable.T if p.symmetric else usable
