"""Rough figures for routes and links, from which the guide is made."""

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.arcs import Rows, round_trips
from subproblems.network.problem import DC, Problem
from subproblems.network.resources import drivable

#: Between neighbours, a unit of waiting counts as this much travel, and one of lateness as 1.
WAITING = 0.2


def has_route_rules(p: Problem) -> bool:
    """Whether routes have limits on arcs, or vehicles their own sites or costs per distance."""
    rated = len(p.arc_cost) > 1 and not p.load_dependent
    return bool(p.visit.any() and (len(p.usage) or rated or not p.based.all()))


def rates(p: Problem) -> Floats:
    """[V]: the vehicles' arc costs relative to each other; 0 where they depend on the load."""
    if p.load_dependent or len(p.arc_cost) < 2:
        return np.zeros(p.vehicles)
    return np.asarray(p.arc_cost.sum(axis=(1, 2))[p.profile])


def plain_links(p: Problem) -> Floats:
    """``link_cost`` without its barrier: a forbidden pair costs as the retailer's dearest other."""
    if p.link_ok.all():
        return p.link_cost
    links, allowed = p.link_cost.copy(), p.link_ok[:, None]
    dearest = links[DC].max(axis=(0, 1), initial=0.0, where=allowed)
    links[DC] = np.where(allowed, links[DC], dearest)
    return links


def closed_arcs(p: Problem) -> Flags | None:
    """The arcs that use a resource of which no vehicle has any; None if there is no such one."""
    layers = np.flatnonzero(~p.most_usage.any(axis=0))
    return np.asarray(p.usage[layers].any(axis=0)) if len(layers) else None


def within_reach(p: Problem) -> Flags:
    """[J, K]: the allowed pairs, less those for which no vehicle could drive there and back.

    A way round may be shorter than the direct one, so this is only an estimate.
    """
    if not has_route_rules(p):
        return p.link_ok
    able, stop, closed = np.zeros_like(p.link_ok), np.arange(p.retailers), closed_arcs(p)
    fits = (p.cargo.max(axis=0)[:, None] <= p.vehicle_capacity).all(axis=2) & (p.vehicle_count > 0)
    for j in range(p.sites):
        home = np.full_like(stop, p.retailers + j)
        driven = drivable(p, np.column_stack([home, stop, home]))
        if closed is not None:
            driven |= (closed[home, stop] | closed[stop, home])[:, None]
        able[j] = (driven & fits & p.based[j]).any(axis=1)
    reach = p.link_ok & (able | ~p.visit.any(axis=0))
    return np.where(reach[p.level_ok[DC].any(axis=1)].any(axis=0), reach, p.link_ok)


def routing_estimates(p: Problem) -> tuple[Floats, Floats, Floats]:
    """Typical arc costs, a retailer's share of a route from each site, and a site's waste.

    A retailer pays for the round trip in proportion to the room it takes in the vehicle, and a
    site wastes about half a route per period. Under rules, each pair has the vehicle best for it.
    """
    if not has_route_rules(p):
        room = np.maximum(p.vehicle_capacity[:, 0], 1e-300)
        v = int(np.where(p.vehicle_count > 0, (p.route_cost + 1e-9) / room, np.inf).argmin())
        arc = _typical_arcs(p, v)
        return arc, *_shares(p, v, _trips(p, arc), [])
    usable = p.based & (p.vehicle_count > 0)
    usable[~usable.any(axis=1)] = True
    uses = [(_hop(p, layer), _trips(p, layer)) for layer in p.usage]
    radial, per_site = np.full(p.link_ok.shape, np.inf), np.full(p.sites, np.inf)
    trips, totals = dict[int, Floats](), np.full(p.vehicles, np.inf)
    for v, profile in enumerate(p.profile.tolist()):
        if profile not in trips:
            trips[profile] = _trips(p, _typical_arcs(p, v))
        share, waste = _shares(p, v, trips[profile], uses)
        np.minimum(radial, share, out=radial, where=usable[:, v, None])
        np.minimum(per_site, waste, out=per_site, where=usable[:, v])
        totals[v] = share.sum() if trips[profile].any() else np.inf
    return _typical_arcs(p, int(totals.argmin())), radial, per_site


def _typical_arcs(p: Problem, v: int) -> Floats:
    arc: Floats = p.arc_cost[p.profile[v]]
    if p.load_dependent:
        aboard = 0.5 * min(max(p.vehicle_capacity[v, 0], 1e-300), p.carried.sum(axis=1).mean())
        arc = aboard * p.load_cost[p.profile[v]]
        arc += p.arc_cost[p.profile[v]]
    return arc


def _shares(
    p: Problem, v: int, trip: Floats, uses: list[tuple[float, Floats]]
) -> tuple[Floats, Floats]:
    """The last two estimates for vehicle v. ``uses`` has each layer's hop and round trips."""
    entries = 1 if p.cargo.shape[2] == p.load.shape[3] else None
    room = np.maximum(p.vehicle_capacity[v, :entries], 1e-300)
    part = (p.cargo[..., :entries] / room).max(axis=2)
    taken = np.where(p.visit, part.clip(1 / p.retailers, 1.0), 0.0).sum(axis=0)
    for (hop, there), most in zip(uses, p.most_usage[v], strict=False):
        if hop > 0 and 0 < most < np.inf:  # stops share what the way there and back leaves
            taken = np.maximum(taken, hop / np.maximum(most - there + hop, hop) * p.visit.sum(0))
    waste = 0.5 * p.visit.any(axis=1).sum() * (p.route_cost[v] + trip.min(axis=1))
    return (trip + p.route_cost[v]) * taken, waste


def _trips(p: Problem, arc: Floats) -> Floats:
    """[J, K]: from a site to a retailer and back, round any closed arcs."""
    retailers = p.retailers
    direct: Floats = arc[retailers:, :retailers] + arc[:retailers, retailers:].T
    closed = closed_arcs(p)
    if closed is None or not (closed[retailers:].any() or closed[:, retailers:].any()):
        return direct
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    legs = np.where(closed, np.inf, arc)
    legs[retailers:, retailers:] = np.inf
    graph, sites = csgraph_from_dense(legs, np.inf), np.arange(retailers, len(arc))
    around = dijkstra(graph, indices=sites) + dijkstra(graph.T, indices=sites)
    return np.asarray(np.minimum(direct, around[:, :retailers]))


def _hop(p: Problem, layer: Floats) -> float:
    """What one more stop typically adds: the mean of a retailer's third least arc, in a sample."""
    rows = layer[: p.retailers : -(-p.retailers // 200)]
    return float(np.sort(rows, axis=1)[:, min(3, len(layer) - 1)].mean())


def stop_usage(p: Problem) -> Floats:
    """[A]: how much of each resource on arcs one stop typically uses."""
    return np.array([_hop(p, layer) for layer in p.usage])


def separation(p: Problem, arc: Floats) -> Rows:
    """How far apart retailers are: there and back, and in time, whichever is visited first."""
    apart, retailers = round_trips(p, arc), p.retailers
    if not len(p.window):
        return apart
    travel, (opens, closes) = p.usage[0, :retailers, :retailers], p.window[:retailers].T
    worth = 2 * arc[:retailers, :retailers].mean() / (travel.mean() or 1.0)
    every = np.arange(retailers)

    def misfit(first: Ints, second: Ints) -> Floats:
        wait = opens[second] - travel[first, second] - closes[first]
        late = opens[first] + travel[first, second] - closes[second]
        return np.asarray(WAITING * wait.clip(0.0) + late.clip(0.0))

    def rows_of(rows: slice) -> Floats:
        some = every[rows, None]
        return np.asarray(
            apart(rows) + worth * np.minimum(misfit(some, every), misfit(every, some))
        )

    return rows_of
