"""The limits on routes. Each is a resource that a route uses up and that a vehicle has so much of.

One kind is used at stops: the entries of ``Problem.cargo``. The other is used on arcs: the layers
of ``Problem.usage``. Searches know only these two kinds and the windows, so a further limit of
either kind is one more entry in ``cargo`` or ``arc_resources``.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints
from instances.models.network.network import Network
from subproblems.network.problem import Problem

#: A closed leg stands in the arrays as one that is this many times the longest.
CLOSED_LEG = 4.0


class Resource(NamedTuple):
    """What each stop [T, K] or each arc [K + J, K + J] uses, and each vehicle's limit [V]."""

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


def arc_resources(network: Network) -> tuple[Floats, Floats, Floats]:
    """``usage``, ``most_usage`` and ``window`` of a ``Problem``."""
    fleet, rules, found = network.vehicles, network.rules, list[Resource]()
    duration, length = (np.array([getattr(v, f"max_{what}") for v in fleet]) for what in _LIMITS)
    has_windows = bool(fleet) and bool(np.isfinite(rules.latest).any())
    half = np.append(rules.service_time / 2, np.zeros(len(network.sites)))
    if has_windows or np.isfinite(duration).any():
        found.append(Resource(_travel_times(network) + (half[:, None] + half), duration))
    if np.isfinite(length).any():
        found.append(Resource(open_distances(network), length))
    if (closed := closed_legs(network)) is not None:
        found.append(Resource(closed.astype(float), np.zeros(len(fleet))))
    usage = np.array([use for use, _ in found]) if found else np.zeros((0, 0, 0))
    usage[:, len(rules.service_time) :, len(rules.service_time) :] = 0.0  # never driven
    for layer in usage:
        np.fill_diagonal(layer, 0.0)
    most = np.array([most for _, most in found]).reshape(len(found), len(fleet)).T
    window = np.column_stack([rules.earliest + half, _allowing(rules.latest) + half])
    return usage, np.ascontiguousarray(_allowing(most)), window[: len(half) * has_windows]


_LIMITS = ("duration", "distance")


def _allowing(limit: Floats) -> Floats:
    return limit * (1 + CAPACITY_TOLERANCE)


def closed_legs(network: Network) -> Flags | None:
    """[K + J, K + J]: the legs that routes cannot drive; None if there are none."""
    if not network.vehicles or network.tables.get("distances") is None:
        return None
    closed, retailers = np.isinf(network.distance), len(network.retailer_ids)
    closed[retailers:, retailers:] = False
    np.fill_diagonal(closed, False)
    return closed if closed.any() else None


def open_distances(network: Network) -> Floats:
    """[K + J, K + J]: all distances, with a finite stand-in for closed legs."""
    return _finite(network.distance, np.isfinite(network.distance))


def _travel_times(network: Network) -> Floats:
    if network.time is None:
        assert network.settings.speed is not None
        return open_distances(network) / network.settings.speed
    return _finite(network.time, np.isfinite(network.distance) & np.isfinite(network.time))


def _finite(values: Floats, known: Flags) -> Floats:
    return np.where(known, values, CLOSED_LEG * (values.max(initial=0.0, where=known) or 1.0))


def path_usage(problem: Problem, paths: Ints) -> Floats:
    """[n, A]: what each of the paths [n, places] uses; all inf where it misses a window.

    The time includes the waiting that no choice of departure avoids. A path that is part of a
    route uses no more than the route does.
    """
    used = problem.usage[:, paths[:, :-1], paths[:, 1:]]
    total: Floats = used.sum(axis=2).T
    if problem.window.size:
        since = np.column_stack([np.zeros(len(paths)), used[0].cumsum(axis=1)])
        # Each place's window, as a window on the departure of a vehicle that never waits.
        opens, closes = (side[paths] - since for side in problem.window.T)
        total[:, 0] += np.maximum(opens.max(axis=1) - closes.min(axis=1), 0.0)
        total[(np.maximum.accumulate(opens, axis=1) > closes).any(axis=1)] = np.inf
    return total


def drivable(problem: Problem, paths: Ints) -> Flags:
    """[n, V]: which vehicles keep to the windows and the limits on arcs along each path."""
    if not len(problem.usage):
        return np.ones((len(paths), problem.vehicles), dtype=bool)
    used = path_usage(problem, paths)[:, None]
    return np.asarray(((used <= problem.most_usage) & (used < np.inf)).all(axis=2))
