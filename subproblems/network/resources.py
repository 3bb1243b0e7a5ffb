"""The limits on routes. Each is a resource that a route uses up and that a vehicle has so much of.

One kind is used at stops: the entries of ``Problem.cargo``. The other is used on arcs: the layers
of ``Problem.usage``. Searches know only these two kinds and the windows, so a further limit of
either kind is one more entry in ``cargo`` or ``arc_limits``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints
from instances.models.network.network import Network
from subproblems.network.problem import Problem

#: A closed leg stands in the arrays as one that is this many times the longest.
CLOSED_LEG = 4.0


class Resource(NamedTuple):
    """What each stop [T, K] uses, and each vehicle's limit [V]."""

    use: Floats
    most: Floats


def cargo(network: Network, load: Floats, room: Floats, share: Floats, visit: Flags) -> Resource:
    """The resources at stops, on a last axis: ``load`` [T, K, R] and those beyond it that can bind.

    ``room`` [V, R] is for the load, and ``share`` [T, K] of a demand goes on ordinary routes.
    """
    fleet, load = network.vehicles, load if (share == 1).all() else load * share[..., None]
    further = [
        Resource(network.rules.volume.T * share * visit, np.array([v.volume for v in fleet])),
        Resource(visit.astype(float), np.array([v.max_stops for v in fleet])),
    ]
    for use, most in further:
        if (most < use.sum(axis=1).max()).any():
            # Penalties add the entries up, so they get a like size, by a factor that is exact.
            scale = 2.0 ** np.round(np.log2((load[..., 0].sum() or use.sum()) / use.sum()))
            load, room = np.dstack([load, use * scale]), np.column_stack([room, most * scale])
    return Resource(np.ascontiguousarray(load), room)


class ArcLimit(NamedTuple):
    """Each vehicle's limit [V], and what makes the use of each arc [K + J, K + J]."""

    most: Floats
    use: Callable[[Network], Floats]


def arc_limits(network: Network) -> list[ArcLimit]:
    """Those that the network has, with the time first."""
    fleet = network.vehicles
    time = ArcLimit(np.array([v.max_duration for v in fleet]), _times)
    others = [
        ArcLimit(np.array([v.max_distance for v in fleet]), open_distances),
        ArcLimit(np.full(len(fleet), 0.0 if network.has_closed_legs else np.inf), _closed),
    ]
    timed = _has_windows(network) or np.isfinite(time.most).any()
    return [time] * bool(timed) + [limit for limit in others if np.isfinite(limit.most).any()]


def arc_resources(network: Network) -> tuple[Floats, Floats, Floats]:
    """``usage``, ``most_usage`` and ``window`` of a ``Problem``."""
    limits, rules, retailers = arc_limits(network), network.rules, len(network.retailer_ids)
    places = len(rules.latest) * bool(limits)
    usage, most = np.empty((len(limits), places, places)), np.empty((len(network.vehicles), 0))
    for layer, limit in zip(usage, limits, strict=True):
        layer[:], most = limit.use(network), np.column_stack([most, _allowing(limit.most)])
        layer[retailers:, retailers:] = 0.0  # never driven
        np.fill_diagonal(layer, 0.0)
    window = np.column_stack([rules.earliest, _allowing(rules.latest)]) + _half_service(network)
    return usage, np.ascontiguousarray(most), window[: len(window) * _has_windows(network)]


def _has_windows(network: Network) -> bool:
    """Without a latest time, a route that leaves late enough never waits."""
    return bool(network.vehicles) and bool(np.isfinite(network.rules.latest).any())


def _half_service(network: Network) -> Floats:
    return np.append(network.rules.service_time / 2, np.zeros(len(network.sites)))[:, None]


def _allowing(limit: Floats) -> Floats:
    return limit * (1 + CAPACITY_TOLERANCE)


def _closed(network: Network) -> Floats:
    return network.closed_legs().astype(float)


def open_distances(network: Network) -> Floats:
    """[K + J, K + J]: all distances, with a finite stand-in for closed legs."""
    return _finite(network.distance, np.isfinite(network.distance))


def _times(network: Network) -> Floats:
    if network.time is None:
        assert network.settings.speed is not None
        driving = open_distances(network) / network.settings.speed
    else:
        driving = _finite(network.time, np.isfinite(network.distance) & np.isfinite(network.time))
    half = _half_service(network)
    return driving + (half + half.T)


def _finite(values: Floats, known: Flags) -> Floats:
    return np.where(known, values, CLOSED_LEG * (values.max(initial=0.0, where=known) or 1.0))


def cargo_entries(p: Problem) -> list[int]:
    """The first entry of the load, and each further limit in ``cargo``."""
    return [0, *range(p.load.shape[3], p.cargo.shape[2])]


def driving_classes(p: Problem) -> Ints:
    """[V], from 0: vehicles of one class have the same costs and limits on arcs."""
    rows = np.column_stack([p.profile, p.most_usage])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def path_usage(problem: Problem, paths: Ints, used: Floats | None = None) -> Floats:
    """[n, A]: what each of the paths [n, places] uses; all inf where it misses a window.

    The time includes the waiting that no choice of departure avoids. A path that is part of a
    route uses no more than the route does. ``used`` [A, n, arcs] stands in for the arcs' own use.
    """
    if used is None:
        used = problem.usage[:, paths[:, :-1], paths[:, 1:]]
    total: Floats = used.sum(axis=2).T
    if problem.window.size:
        since = np.column_stack([np.zeros(len(paths)), used[0].cumsum(axis=1)])
        # Each place's window, as a window on the departure of a vehicle that never waits.
        opens, closes = (side[paths] - since for side in problem.window.T)
        total[:, 0] += np.maximum(opens.max(axis=1) - closes.min(axis=1), 0.0)
        total[(np.maximum.accumulate(opens, axis=1) > closes).any(axis=1)] = np.inf
    return total


def drivable(problem: Problem, paths: Ints, used: Floats | None = None) -> Flags:
    """[n, V]: which vehicles keep to the windows and the limits on arcs along each path."""
    if not len(problem.usage):
        return np.ones((len(paths), problem.vehicles), dtype=bool)
    total = path_usage(problem, paths, used)[:, None]
    return np.asarray(((total <= problem.most_usage) & (total < np.inf)).all(axis=2))
