"""The rules that can rule plans out: which of them a network has, and the network without one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from instances.models.network import changes
from instances.models.network.changes import Change
from instances.models.network.data import Capacity
from instances.models.network.network import Network
from instances.uncertainty.triangle import Triangle

#: Gives the network without a rule, or None if it has no such rule.
Lift = Callable[[Network], Network | None]
#: No violation probability takes more standard deviations than this off a capacity.
DEVIATIONS = 40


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
    if not network.has_closed_legs:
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


def ample_capacities(network: Network) -> dict[str, list[Change]]:
    """For each kind of capacity that is limited, the rises after which all the demand fits.

    Only the largest level of a site rises, and the largest vehicle of each home site. That of
    full loads stays, since it decides what the trips are.
    """
    total, one = float(network.demand.high.sum(axis=(0, 1)).max()), Triangle.crisp(1)

    def rises(table: str, holders: dict[tuple[str, ...], Capacity]) -> list[Change]:
        """That of the largest."""
        if not holders:
            return []
        key = max(holders, key=lambda key: network.counterpart.capacity(holders[key]).min())
        if network.counterpart.capacity(limit := holders[key]).min() >= total:
            return []
        return [Change(table, key, "capacity", limit.triangle, total + DEVIATIONS * limit.sd)]

    kinds: dict[str, list[Change]] = {name: [] for name in ("dc", "rc", "queue", "supply", "load")}
    for j, site in enumerate(network.sites):
        if site.status == "closed":
            continue
        for kind, levels in (("dc", site.dc_levels), ("rc", site.rc_levels)):
            kinds[kind] += rises("levels", {(site.id, kind, x.id): x.limit for x in levels})
        if network.has_returns and (periods := network.has_queue[j].nonzero()[0] + 1).size:
            trips = float(network.counterpart.trips.sum(axis=0).max())
            kinds["queue"] += [
                Change("queues", (site.id,), column, one, rise, tuple(periods.tolist()))
                for column, rise in (("servers", 1), ("service_rate", trips + 1))
            ]
    for s in range(len(network.supplier_ids)):
        if network.counterpart.supplier_capacity[s] < total:
            kinds["supply"].append(changes.supplier_change(network, s, 2 * total))
    fleet = [v for v in network.vehicles if v.count and v.id != network.settings.full_load_vehicle]
    for home in dict.fromkeys(vehicle.site for vehicle in fleet):
        kinds["load"] += rises("vehicles", {(v.id,): v.limit for v in fleet if v.site == home})
    return {name: rises for name, rises in kinds.items() if rises}
