"""Route one DC's retailers by PyVRP, which takes integers. No rounding loosens a limit."""

from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from instances.core.arrays import Floats, Ints
from subproblems.network.design import Tour
from subproblems.network.problem import Problem

#: Real costs, loads and times are scaled so that the largest is about this.
RESOLUTION = 100_000
#: The cost of an arc that no route may take, and a limit that is none.
FORBIDDEN, UNLIMITED = 10**11, 2**60
#: A scaled time that is this near an integer is one.
NOISE = 1e-6


class Territory(NamedTuple):
    """One routing problem: a DC's retailers in a period, and its vehicles of each type."""

    period: int
    site: int
    retailers: Ints
    fleet: Ints


def route(p: Problem, territory: Territory, seconds: float, seed: int) -> list[Tour]:
    """The best routes found, which may break a rule.

    The first resource on arcs is PyVRP's duration, and the others limit its distance: the cost.
    """
    period, site, retailers, fleet = territory
    types = np.flatnonzero(fleet)
    if not len(types):
        return []
    places = np.array([p.retailers + site, *retailers])
    arcs = p.arc_cost[:, places[:, None], places] * (1 - np.eye(len(places)))
    usage = p.usage[:, places[:, None], places] if len(p.usage) else np.zeros((0, *arcs.shape[1:]))
    longest = arcs.max() or 1.0
    money = 1 / p.step if p.step and longest / p.step <= RESOLUTION else RESOLUTION / longest
    load = p.cargo[period, retailers]
    room = np.minimum(p.vehicle_capacity, 2 * load.sum(axis=0))
    integral = (load == load.round()).all() and room.max() <= RESOLUTION
    weight = 1.0 if integral else RESOLUTION / (room.max() or 1.0)
    deliveries = np.ceil(load * weight).astype(np.int64).tolist()
    # A power of ten keeps times in tenths exact, and so the routes that just meet their windows.
    tick = 10.0 ** np.floor(np.log10(RESOLUTION / (usage[:1].max(initial=0.0) or 1.0)))
    times = _up(usage[:1].sum(axis=0) * tick)
    windows = p.window[places] if p.window.size else np.tile([0.0, np.inf], (len(places), 1))
    opens, closes = _up(windows[:, 0] * tick).tolist(), _down(windows[:, 1] * tick).tolist()
    hours = [{"tw_early": a, "tw_late": max(a, b)} for a, b in zip(opens, closes, strict=True)]
    profiles: dict[tuple[float, ...], int] = {}
    matrices, vehicles = list[tuple[Any, int]](), []
    for v in types:
        most = p.most_usage[v]
        profile = profiles.setdefault((p.profile[v], *most[1:]), len(profiles))
        if profile == len(matrices):
            matrices.append(_distances(arcs[p.profile[v]] * money, usage[1:], most[1:]))
        vehicle = pyvrp.VehicleType(
            num_available=int(fleet[v]),
            capacity=np.floor(room[v] * weight).astype(np.int64).tolist(),
            fixed_cost=round(p.route_cost[v] * money),
            shift_duration=int(_down(most[:1].min(initial=np.inf) * tick)),
            max_distance=matrices[profile][1],
            profile=profile,
            **hours[0],
        )
        vehicles.append(vehicle)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=[pyvrp.Client(i, own, **hours[i]) for i, own in enumerate(deliveries, start=1)],
        depots=[pyvrp.Depot(0)],
        vehicle_types=vehicles,
        distance_matrices=[matrix for matrix, _ in matrices],
        duration_matrices=[times] * len(matrices),
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    tours = []
    for found in best.routes():
        stops = tuple(int(retailers[stop.idx]) for stop in found if stop.is_client())
        tours.append(Tour(period, site, int(types[found.vehicle_type()]), stops))
    return tours


def _distances(cost: Floats, usage: Floats, most: Floats) -> tuple[Ints, int]:
    """The costs of arcs, and a cost up to which a route keeps to the limits ``most``.

    A route uses no more of a resource than its cost buys at the lowest price on any arc.
    """
    allowed, limit = (usage <= most[:, None, None]).all(axis=0), np.inf
    for use, allowance in zip(usage, most, strict=True):
        if allowance < np.inf and (used := allowed & (use > 0)).any():
            limit = min(limit, (cost[used] / use[used]).min() * allowance or np.inf)
    costs = _up(cost) if limit < np.inf else cost.round().astype(np.int64)
    return np.where(allowed, costs, FORBIDDEN), int(_down(limit))


def _up(figures: Any) -> Any:
    return np.ceil(np.minimum(figures, UNLIMITED) - NOISE).astype(np.int64)


def _down(figures: Any) -> Any:
    return np.floor(np.minimum(figures, UNLIMITED)).astype(np.int64)
