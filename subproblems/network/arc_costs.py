"""The costs of arcs, which are most of a large network's data, and whether those fit."""

from bisect import bisect_left

import numpy as np

from instances.core.arrays import Floats, Ints, row_blocks
from instances.core.errors import InputError
from instances.models.network.network import Network
from subproblems.runtime import memory

GRAVITY = 9.81
#: The bytes of the libraries that may still be loaded, and of the data for each link: a site, a
#: supplier and a retailer.
LIBRARIES, LINK = 2.5e8, 200
#: The addresses that those libraries and the threads reserve, which count under ``ulimit -v``.
THREADS = 8e8
#: Data of fewer bytes are never refused.
SLIGHT = 5e7


class TooLargeError(InputError, MemoryError):
    """It refuses a run, or ends a search that needs a further problem."""


def arc_costs(network: Network, cost: float, environment: float) -> tuple[Ints, Floats, Floats]:
    """``profile``, ``arc_cost`` and ``load_cost`` of a ``Problem``, at these weights."""
    settings, retailers = network.settings, len(network.retailer_ids)
    builds = _builds(network, environment)
    distinct, places = list(dict.fromkeys(builds)), retailers + len(network.sites)
    profile = np.array([distinct.index(build) for build in builds], dtype=np.int64)
    if network.measure is None:
        return profile, np.zeros((1, 0, 0)), np.zeros((1, 0, 0))
    arc_cost, every = np.empty((len(distinct), places, places)), np.arange(places)
    load_cost = np.zeros(arc_cost.shape if distinct[0] else (1, 0, 0))
    for rows in row_blocks(places, places):
        distance = network.measure(every[rows, None], every)
        np.fill_diagonal(distance[:, rows], 0.0)
        distance[every[rows] >= retailers, retailers:] = 0.0  # never driven
        arc_cost[:, rows] = cost * settings.transport_weight * settings.route_repeats * distance
        if load_cost.size:
            impact = environment * (settings.fuel_impact + settings.co2_impact) * distance
            resistance, drag = _forces(network, rows, distance)
            for i, (push, weight, area) in enumerate(distinct):
                load_cost[i, rows] = impact * np.maximum(0.0, push + resistance)
                arc_cost[i, rows] += load_cost[i, rows] * weight
                arc_cost[i, rows] += impact * drag * area
    return profile, arc_cost, load_cost if load_cost.any() else np.zeros((1, 0, 0))


def _builds(network: Network, environment: float) -> list[tuple[float, ...]]:
    """For each vehicle, what its arc costs depend on."""
    if environment * (network.settings.fuel_impact + network.settings.co2_impact):
        return [(v.acceleration, v.empty_weight, v.frontal_area) for v in network.vehicles]
    return [()] * len(network.vehicles)


def _forces(network: Network, rows: slice, distance: Floats) -> tuple[Floats, Floats]:
    """On the arcs from some places: the resistance per weight, and the drag per area."""
    settings, moving = network.settings, distance > 0
    rise = network.elevation - network.elevation[rows, None]
    sine = np.clip(np.divide(rise, distance, out=np.zeros_like(rise), where=moving), -1.0, 1.0)
    resistance = GRAVITY * (sine + settings.rolling_resistance * np.sqrt(1.0 - sine**2))
    speed = np.full_like(distance, settings.speed or 0.0)
    if network.time is not None:
        np.divide(distance, network.time[rows], out=speed, where=moving)
    return resistance, 0.5 * settings.drag_coefficient * settings.air_density * speed**2


def require_room(network: Network, environment: float) -> None:
    """Refuse a network whose data this process cannot hold, and say what size it could."""
    sites, retailers = len(network.sites), len(network.retailer_ids)
    builds = set(_builds(network, environment))
    matrices = 2 * len(builds) + 2 if any(builds) else len(builds)  # searches merge profiles

    def need(count: int) -> float:
        links = sites * max(len(network.supplier_ids), 1) * count
        return float(8 * matrices * (count + sites) ** 2 + LINK * links)

    def room(count: int) -> float:
        """An anneal reserves three arrays of routes, of which it writes to little."""
        routes = 3 * 8 * network.settings.periods * count**2 * bool(builds)
        return memory.room(routes + THREADS) - LIBRARIES

    def too_large(count: int) -> bool:
        return need(count) > SLIGHT and need(count) > room(count)

    if too_large(retailers):
        fitting = bisect_left(range(1, retailers), True, key=too_large)
        raise TooLargeError(
            f"{network.name}: the network is too large for this machine's memory. Its data alone "
            f"take {memory.gigabytes(need(retailers))} GB, and this process is limited to "
            f"{memory.gigabytes(memory.usable())} GB. With {sites:,} sites, about {fitting:,} "
            f"retailers would fit, of its {retailers:,}"
        )
