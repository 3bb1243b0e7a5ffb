"""A network after some changes, without a new reading of its tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from instances.models.network.changes import (
    Alteration,
    Change,
    has_own_limit,
    place_ids,
    with_open_legs,
)
from instances.models.network.data import Capacity, Level
from instances.models.network.network import Network


def changed(network: Network, changes: Sequence[Alteration]) -> Network:
    """For a search, or for checking a plan. Its ``tables`` stay as they were."""
    if not changes:
        return network
    network = _with_capacities(network, [c for c in changes if isinstance(c, Change)])
    return _with_places(_with_settings(_with_fleet(network, changes), changes), changes)


def _with_capacities(network: Network, changes: Sequence[Change]) -> Network:
    rises = {(change.table, change.key, change.column): change.rise for change in changes}

    def raised(limit: Capacity, table: str, *key: str) -> Capacity:
        rise = rises.get((table, key, "capacity"), 0.0)
        return replace(limit, triangle=limit.triangle.each(lambda corner: corner + rise))

    def levels(site: str, kind: str, given: Sequence[Level]) -> tuple[Level, ...]:
        return tuple(replace(x, limit=raised(x.limit, "levels", site, kind, x.id)) for x in given)

    servers, rates = network.servers.copy(), network.service_rate.copy()
    site_ids = [site.id for site in network.sites]
    for change in changes:
        figures = servers if change.column == "servers" else rates
        for period in change.periods:
            figures[site_ids.index(change.key[0]), period - 1] += change.rise
    more = [rises.get(("suppliers", (name,), "capacity"), 0.0) for name in network.supplier_ids]
    return replace(
        network,
        sites=tuple(
            replace(
                site,
                dc_levels=levels(site.id, "dc", site.dc_levels),
                rc_levels=levels(site.id, "rc", site.rc_levels),
            )
            for site in network.sites
        ),
        vehicles=tuple(
            replace(v, limit=raised(v.limit, "vehicles", v.id)) for v in network.vehicles
        ),
        supplier_limit=network.supplier_limit.each(lambda corner: corner + (more or 0.0)),
        servers=servers,
        service_rate=rates,
    )


def _with_fleet(network: Network, changes: Sequence[Alteration]) -> Network:
    fleet = {vehicle.id: vehicle for vehicle in network.vehicles}
    for change in changes:
        if change.table == "vehicles" and change.column != "capacity":
            value: Any = change.after.mode if isinstance(change, Change) else None
            fleet[change.key[0]] = replace(fleet[change.key[0]], **{change.column: value})
    return replace(network, vehicles=tuple(fleet.values()))


def _with_settings(network: Network, changes: Sequence[Alteration]) -> Network:
    values: dict[str, Any] = {
        change.column: change.after.mode if isinstance(change, Change) else change.key[0]
        for change in changes
        if change.table == "settings"
    }
    return replace(network, settings=replace(network.settings, **values))


def _with_places(network: Network, changes: Sequence[Alteration]) -> Network:
    rules, place = network.rules, {name: n for n, name in enumerate(place_ids(network))}
    within, latest = rules.service_distance.copy(), rules.latest.copy()
    forced, lanes, legs = rules.forced_site.copy(), [], []
    for change in changes:
        at = [place.get(name, -1) for name in change.key]
        if change.table == "distances":
            legs.append(at)
        elif change.table == "lanes":
            lanes.append((at[0], at[1] - len(forced)))
        elif not isinstance(change, Change):
            forced[at * (change.table == "retailers")] = -1
        elif change.column == "latest":
            latest[at] += change.rise
        elif change.column == "max_service_distance":
            shared = [k for k in range(len(within)) if not (at or has_own_limit(network, k))]
            within[at or shared] += change.rise
    rules = replace(rules, service_distance=within, latest=latest, forced_site=forced)
    if lanes and rules.lanes is not None:
        allowed, cost = rules.lanes[0].copy(), rules.lanes[1]
        allowed[tuple(np.transpose(lanes))] = True
        rules = replace(rules, spread_lanes=lambda: (allowed, cost))
    if legs:
        opened = np.zeros(network.distance.shape, dtype=bool)
        opened[tuple(np.transpose(legs))] = True
        network = with_open_legs(network, opened)
    return replace(network, rules=rules)
