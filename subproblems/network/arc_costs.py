"""The costs of arcs, which are most of a large network's data, and whether those fit."""

from bisect import bisect_left
from functools import partial

import numpy as np

from instances.core.arrays import Floats, Ints, row_blocks
from instances.core.errors import InputError
from instances.io.matrices import looked_up
from instances.models.network.network import Network
from subproblems.network.resources import arc_limits, open_distances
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
    builds = _builds(network, cost, environment)
    distinct, places = list(dict.fromkeys(builds)), retailers + len(network.sites)
    profile = np.array([distinct.index(build) for build in builds], dtype=np.int64)
    if not builds:
        return profile, np.zeros((1, 0, 0)), np.zeros((1, 0, 0))
    arc_cost, every = np.empty((len(distinct), places, places)), np.arange(places)
    load_cost = np.zeros(arc_cost.shape if distinct[0][1:] else (1, 0, 0))
    measure = network.measure
    if network.tables.get("distances") is not None:
        measure = partial(looked_up, open_distances(network))
    assert measure is not None
    for rows in row_blocks(places, places):
        distance = measure(every[rows, None], every)
        np.fill_diagonal(distance[:, rows], 0.0)
        distance[every[rows] >= retailers, retailers:] = 0.0  # never driven
        for i, (rate, *_) in enumerate(distinct):
            arc_cost[i, rows] = rate * distance
        if load_cost.size:
            impact = environment * (settings.fuel_impact + settings.co2_impact) * distance
            resistance, drag = _forces(network, rows, distance)
            for i, (_, push, weight, area) in enumerate(distinct):
                load_cost[i, rows] = impact * np.maximum(0.0, push + resistance)
                arc_cost[i, rows] += load_cost[i, rows] * weight
                arc_cost[i, rows] += impact * drag * area
    return profile, arc_cost, load_cost if load_cost.any() else np.zeros((1, 0, 0))


def route_costs(network: Network, cost: float) -> Floats:
    """``route_cost`` of a ``Problem``. With a cost per distance, a fixed cost is money already."""
    settings, fleet = network.settings, network.vehicles
    weight = [settings.transport_weight if v.distance_cost is None else 1.0 for v in fleet]
    return cost * np.array(weight) * settings.route_repeats * [v.fixed_cost for v in fleet]


def _builds(network: Network, cost: float, environment: float) -> list[tuple[float, ...]]:
    """For each vehicle, its value per distance, and then what its work of driving depends on."""
    settings, builds = network.settings, []
    weighs = bool(environment * (settings.fuel_impact + settings.co2_impact))
    for v in network.vehicles:
        money = settings.transport_weight if v.distance_cost is None else v.distance_cost
        rate = (cost * money + environment * v.distance_impact) * settings.route_repeats
        builds.append((rate, *(v.acceleration, v.empty_weight, v.frontal_area) * weighs))
    return builds


def _forces(network: Network, rows: slice, distance: Floats) -> tuple[Floats, Floats]:
    """On the arcs from some places: the resistance per weight, and the drag per area."""
    settings, moving = network.settings, distance > 0
    rise = network.elevation - network.elevation[rows, None]
    sine = np.clip(np.divide(rise, distance, out=np.zeros_like(rise), where=moving), -1.0, 1.0)
    resistance = GRAVITY * (sine + settings.rolling_resistance * np.sqrt(1.0 - sine**2))
    speed = np.full_like(distance, settings.speed or 0.0)
    if network.time is not None:
        time = network.time[rows]
        np.divide(distance, time, out=speed, where=moving & (time > 0))  # a closed leg needs none
    return resistance, 0.5 * settings.drag_coefficient * settings.air_density * speed**2


def require_room(network: Network, cost: float, environment: float) -> None:
    """Refuse a network whose data this process cannot hold, and say what size it could."""
    sites, retailers = len(network.sites), len(network.retailer_ids)
    builds = set(_builds(network, cost, environment))
    weighs = any(build[1:] for build in builds)
    matrices = 2 * len(builds) + 2 if weighs else len(builds)  # searches merge profiles
    if limits := arc_limits(network):
        matrices += len(limits) + 3  # the distances, and the steps to a layer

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
