"""What the paths of one pricing problem use up, and which resource orders their labels.

With cargo alone, resources are used at vertices. Otherwise all are used on arcs, with half of a
stop's cargo on either side of it, and every vertex has a range for each. Windows are then the
ranges of one more resource, the *clock*, which runs from the site's opening, or on a reversed
graph back from its closing. So two paths fit together if their clocks add up to the horizon or
less, as for any other resource.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import Problem
from subproblems.routing.graph import NO_RANGES, Ranges

#: Paths that no memory could stop from cycling are counted, once a stop is this much lighter than
#: an even share of the capacity.
LIGHT = 0.1
#: Windows order paths well, so the clock leads unless it allows this many times the stops.
CLOCK_FAVOUR = 2.5
#: Reading a window backwards rounds it, so it is widened by this share of the horizon.
ROUNDING = 1e-13


class Resources(NamedTuple):
    """The fields of a ``Graph`` that no price changes. Capacities are those of all vehicles."""

    demand: Floats
    capacity: Floats
    bucket: float
    ranges: tuple[Ranges, Ranges]  # forwards, and backwards
    usable: Flags  # [K + 1, K + 1], the arcs that a route may have; empty without ranges


def resources(p: Problem, period: int, site: int, vehicles: Ints) -> Resources:
    """For vehicles with the same limits on arcs."""
    demand = np.vstack([p.cargo[period], np.zeros(p.cargo.shape[2])])
    stops, capacity = np.append(p.visit[period], False), p.vehicle_capacity
    if len(p.usage) and stops.any():
        return _on_arcs(p, site, vehicles, demand, stops)
    if demand.shape[1] > p.load.shape[3]:
        order = _leader_first(_shares(demand.sum(axis=0), capacity[vehicles].max(axis=0)))
        demand, capacity = demand[:, order].copy(), capacity[:, order].copy()
    light = stops & (demand[:, 0] <= LIGHT * capacity[:, 0].max() / p.retailers)
    bucket = _bucket(demand[:, 0], capacity[vehicles, 0].max())
    if light.any():
        demand = np.column_stack([demand, light])
        capacity = np.column_stack([capacity, np.full(p.vehicles, light.sum())])
    return Resources(demand, capacity, bucket, (NO_RANGES, NO_RANGES), np.zeros((0, 0), bool))


class _Resource(NamedTuple):
    """On the arcs [K + 1, K + 1], each vehicle's limit [V], and the vertices' windows [K + 1]."""

    use: Floats
    most: Floats
    opens: Floats | float = 0.0
    closes: Floats | float = np.inf


def _on_arcs(p: Problem, site: int, vehicles: Ints, demand: Floats, stops: Flags) -> Resources:
    found, usable, waits = _binding(p, site, vehicles, demand, stops)
    steps = np.array([_typical_step(one.use, usable, stops) for one in found])
    shares = _shares(steps, np.array([one.most[vehicles].max() for one in found]))
    shares[-1] *= CLOCK_FAVOUR if p.window.size else 1.0
    order = _leader_first(shares).tolist()
    found = [found[r] for r in order]
    most = found[0].most[vehicles].max()
    least = found[0].use[:-1, :-1].min(axis=0, initial=most, where=usable[:-1, :-1])
    if (light := stops & (np.append(least, most) <= LIGHT * most / p.retailers)).any():
        found.append(_count(light, p.vehicles))
    clock, elapsed = (order.index(len(order) - 1), order.index(0)) if waits else (-1, -1)
    if waits:  # a place for the latest departure, which ``advance`` fills
        found.append(_Resource(np.zeros(usable.shape), np.full(p.vehicles, np.inf)))
    capacity = np.column_stack([one.most for one in found])
    ranges = _ranges(found, capacity[vehicles].max(axis=0), usable, clock, elapsed)
    bucket = _bucket(least[stops[:-1]], most)
    return Resources(np.zeros((len(stops), len(found))), capacity, bucket, ranges, usable)


def _binding(
    p: Problem, site: int, vehicles: Ints, demand: Floats, stops: Flags
) -> tuple[list[_Resource], Flags, bool]:
    """The resources that can bind, the arcs within their limits, and whether waits are limited.

    The clock is the last resource. Where waits are limited, the time without them is the first.
    """
    places = np.append(np.arange(p.retailers), p.retailers + site)
    layers, limits = p.usage[:, places[:, None], places], p.most_usage[vehicles[0]]
    inside = stops | (places >= p.retailers)
    usable = inside[:, None] & inside & ~np.eye(len(places), dtype=bool)
    usable &= (layers <= limits[:, None, None]).all(axis=0)
    binds = (limits < np.inf) & layers[:, usable].any(axis=1)
    binds[0] |= (waits := bool(p.window.size and limits[0] < np.inf))
    found = [_Resource(layers[a], np.full(p.vehicles, limits[a])) for a in np.flatnonzero(binds)]
    for amount, most in zip(demand.T, p.vehicle_capacity.T, strict=True):
        if amount[stops].sum() > most[vehicles].min():
            found.append(_Resource((amount[:, None] + amount) / 2, most))
    if p.window.size:
        longest = _most_stops(demand[stops], p.vehicle_capacity[vehicles].max(axis=0))
        found.append(_clock(p, places, np.where(usable, layers[0], 0.0), stops, longest, limits[0]))
    return found or [_count(stops, p.vehicles)], usable, waits


def _count(counted: Flags, vehicles: int) -> _Resource:
    """No elementary route has more such stops than there are, and the count ends every cycle."""
    half = counted / 2
    return _Resource(half[:, None] + half, np.full(vehicles, float(counted.sum())))


def _clock(
    p: Problem, places: Ints, time: Floats, stops: Flags, longest: int, duration: float
) -> _Resource:
    """Its horizon is a time by which every feasible route can be back.

    None gains by leaving after the last window has opened, so a ``latest`` that stands for no limit
    does not stretch the horizon, and the rounding with it.
    """
    opens, closes = (p.window[places] - p.window[places[-1], 0]).T
    start = opens[stops].max(initial=0.0)
    driving = np.sort(time.max(axis=0))[-longest - 1 :].sum()
    horizon = min(closes[-1], (closes + time[:, -1])[stops].max(), start + min(duration, driving))
    slack = ROUNDING * abs(horizon)
    most = np.full(p.vehicles, max(horizon + slack, 0.0))
    return _Resource(time, most, np.maximum(opens, 0.0), closes + slack)


def _ranges(
    found: list[_Resource], most: Floats, usable: Flags, clock: int, elapsed: int
) -> tuple[Ranges, Ranges]:
    """Both directions' ranges. The arcs that those rule out are taken from ``usable``."""
    there, back = np.zeros((2, len(usable), len(found)))
    for r, (use, _, opens, closes) in enumerate(found):
        if most[r] < np.inf:
            there[:, r] = _earliest(use, usable, opens)
            back[:, r] = _earliest(use.T, usable.T, np.maximum(most[r] - closes, 0.0))
            served = there[:, r] + back[:, r] <= most[r]
            usable &= (there[:, r, None] + use + back[:, r] <= most[r]) & served & served[:, None]
    usage = np.stack([one.use for one in found], axis=2).copy()
    lead = np.where(usable, usage[..., 0], np.inf)
    hop = np.minimum(lead, lead.min(axis=1)[:, None] + lead.min(axis=0))
    turned = np.ascontiguousarray(usage.swapaxes(0, 1))
    return (
        Ranges(usage, there, most - back, hop.copy(), clock, elapsed),
        Ranges(turned, back, most - there, hop.T.copy(), clock, elapsed),
    )


def _earliest(use: Floats, usable: Flags, opens: Floats | float) -> Floats:
    """The least that a path from the site has used at each vertex; inf where none leads."""
    arcs, least = np.where(usable, use, np.inf), np.full(len(use), np.inf)
    least[-1], changed = 0.0, np.array([len(use) - 1])
    while len(changed):
        reached = np.maximum((least[changed, None] + arcs[changed]).min(axis=0), opens)
        changed = np.flatnonzero(reached < least)
        least[changed] = reached[changed]
    return least


def _most_stops(demand: Floats, capacity: Floats) -> int:
    return int((np.sort(demand, axis=0).cumsum(axis=0) <= capacity).sum(axis=0).min())


def _typical_step(use: Floats, usable: Flags, stops: Flags) -> float:
    """The mean of each stop's third lightest arc in, or of its last if it has fewer."""
    lightest = np.sort(np.where(usable, use, np.inf)[:, stops], axis=0)[:3]
    return float(lightest.max(axis=0, initial=0.0, where=lightest < np.inf).mean())


def _shares(use: Floats, most: Floats) -> Floats:
    return np.asarray(np.divide(use, most, out=np.zeros(len(use)), where=most > 0))


def _leader_first(shares: Floats) -> Ints:
    """The resource that runs out soonest, and then the others."""
    return np.argsort(np.arange(len(shares)) != shares.argmax(), kind="stable")


def _bucket(load: Floats, capacity: float) -> float:
    """Integer loads get a bucket per unit while that makes few; else the lightest spans a few."""
    if capacity == 0 or (capacity <= 200 and (load == np.round(load)).all()):
        return 1.0
    lightest = load.min(initial=capacity, where=load > 0)
    return float(capacity / min(max(6 * capacity / lightest, 16), 200))
