"""The rules that can rule plans out: which of them a network has, and the network without one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from instances.models.network import changes
from instances.models.network.network import Network

#: Gives the network without a rule, or None if it has no such rule.
Lift = Callable[[Network], Network | None]


def _setting(name: str, free: Any, network: Network) -> Network | None:
    if getattr(network.settings, name) == free:
        return None
    return replace(network, settings=replace(network.settings, **{name: free}))


def _of_vehicles(column: str, free: Any, network: Network) -> Network | None:
    if all(getattr(vehicle, column) == free for vehicle in network.vehicles):
        return None
    return replace(network, vehicles=tuple(replace(v, **{column: free}) for v in network.vehicles))


def _of_places(field: str, free: float, network: Network) -> Network | None:
    if ((given := getattr(network.rules, field)) == free).all():
        return None
    lifted: dict[str, Any] = {field: np.full_like(given, free)}
    return replace(network, rules=replace(network.rules, **lifted))


def _windows(network: Network) -> Network | None:
    return _of_places("latest", inf, network) if network.vehicles else None


def _lanes(network: Network) -> Network | None:
    if network.rules.lanes is None or network.rules.lanes[0].all():
        return None
    return replace(network, rules=replace(network.rules, spread_lanes=None))


def _closed_legs(network: Network) -> Network | None:
    if not changes.has_closed_legs(network):
        return None
    return changes.with_open_legs(network, np.isinf(network.distance))


#: The rules on the order and length of a route, which no packing of loads sees.
ON_LEGS: dict[str, Lift] = {
    "max_distance": partial(_of_vehicles, "max_distance", inf),
    "max_duration": partial(_of_vehicles, "max_duration", inf),
    changes.WINDOWS: _windows,
    changes.CLOSED_LEGS: _closed_legs,
}
RULES: dict[str, Lift] = {
    "min_sites": partial(_setting, "min_sites", 0),
    "max_sites": partial(_setting, "max_sites", None),
    "max_service_distance": partial(_of_places, "service_distance", inf),
    changes.FORCED_SITES: partial(_of_places, "forced_site", -1),
    "lanes": _lanes,
    changes.HOME_SITES: partial(_of_vehicles, "site", None),
    "volume": partial(_of_vehicles, "volume", inf),
    "max_stops": partial(_of_vehicles, "max_stops", inf),
    **ON_LEGS,
}
#: Every limit that a planner may be asked to lift as a whole.
LIFTS: dict[str, Lift] = {**RULES, "count": partial(_of_vehicles, "count", inf)}


def rules_in_use(network: Network, among: dict[str, Lift] = RULES) -> list[str]:
    """The names of those that the network has."""
    return [name for name, lift in among.items() if lift(network) is not None]


def without(network: Network, rules: list[str]) -> Network:
    """The network without these of the ``LIFTS``. Its ``tables`` stay as they were."""
    for name in rules:
        network = LIFTS[name](network) or network
    return network
