"""A problem of one period, whose routes are driven in every period of the true one.

A move there changes all periods at once and for the price of one, so an anneal settles the
allocation far sooner. Suppliers and queues keep their periods, so its plans are true ones.
"""

import numpy as np

from decomposition.network.heuristic.guide import Guide, build_guide
from decomposition.network.heuristic.state import Layout
from subproblems.network.problem import DC, Problem

#: Periods are alike if a retailer's loads stray from their mean by at most this part.
MOST_VARIATION = 0.25
#: Smaller networks are quick to anneal as they are.
FEWEST_RETAILERS = 25

_latest: tuple[Problem, Problem, Guide] | None = None


def is_steady(p: Problem) -> bool:
    """Whether the same routes could serve well in all periods."""
    if p.periods == 1 or p.retailers < FEWEST_RETAILERS or not p.visit.any():
        return False
    load = p.load[DC].mean(axis=2)
    usual = load.mean(axis=0)
    alike = np.abs(load - usual).sum() <= MOST_VARIATION * load.sum()
    return bool(alike and (p.visit == p.visit[0]).all())


def steady_for(problem: Problem) -> tuple[Problem, Guide]:
    """The steady problem and its guide. The latest are kept, since many rounds ask for them."""
    global _latest
    latest = _latest
    if latest is None or latest[0] is not problem:
        steady = _steady(problem)
        _latest = latest = (problem, steady, build_guide(steady))
    return latest[1:]


def with_periods(layout: Layout, periods: int) -> Layout:
    """The first period's routes, in so many periods."""
    order, vehicle = (np.repeat(rows[:1], periods, axis=0) for rows in layout[-2:])
    return layout._replace(order=order, vehicle=vehicle)


def _steady(p: Problem) -> Problem:
    """Each period's load is an entry of its own. Windows and limits on arcs have no period."""
    periods = p.periods
    return p._replace(
        load=p.load.transpose(0, 2, 1, 3).reshape(len(p.load), 1, p.retailers, -1).copy(),
        level_capacity=np.tile(p.level_capacity, periods),
        cargo=p.cargo.transpose(1, 0, 2).reshape(1, p.retailers, -1).copy(),
        vehicle_capacity=np.tile(p.vehicle_capacity, periods),
        visit=p.visit[:1].copy(),
        route_cost=p.route_cost * periods,
        arc_cost=p.arc_cost * periods,
        load_cost=p.load_cost * periods,
        carried=p.carried.mean(axis=0, keepdims=True),
    )
