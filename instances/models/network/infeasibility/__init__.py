"""Simple proofs that a network has no plan, in the planner's terms, each with a remedy.

Each test relaxes the model, so a reason is always true; finding none proves nothing. A remedy
answers its own test, and other obstacles may lie behind it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from instances.models.network.changed import changed
from instances.models.network.infeasibility.cargo import Cargo
from instances.models.network.infeasibility.holders import overloads
from instances.models.network.infeasibility.obstacle import Obstacle, usable_sites
from instances.models.network.infeasibility.reach import Reach
from instances.models.network.infeasibility.sites import contradictions, site_obstacles
from instances.models.network.network import Network


def find_obstacle(network: Network) -> Obstacle | None:
    """The first simple proof that the network has no plan."""
    return next(filter(None, _obstacles(network)), None)


def within_reach(network: Network) -> Network:
    """The network after the remedies that give every retailer a site and a vehicle."""
    while obstacle := Reach(network, Cargo(network)).obstacle:
        network = changed(network, obstacle.changes)
    return network


def _obstacles(network: Network) -> Iterator[Obstacle | None]:
    """Each test may assume that those before it found nothing."""
    usable, cargo = usable_sites(network), Cargo(network)
    yield from _missing_rows(network, usable)
    yield from _no_full_loads(network, cargo)
    yield from contradictions(network, len(usable))
    reach = Reach(network, cargo)
    yield reach.obstacle
    yield from overloads(network, usable, cargo)
    yield reach.test_loads()
    yield from site_obstacles(network, reach)


def _missing_rows(network: Network, usable: Sequence[int]) -> Iterator[Obstacle]:
    for j, site in enumerate(network.sites):
        must, other = f"site {site.id} has the status open", "or make it a candidate"
        if site.status == "open" and not site.dc_levels:
            yield Obstacle(f"{must}, but no DC level", advice=f"give it one in levels, {other}")
        if site.status == "open" and not network.can_supply[:, j].any():
            advice = f"give it a row in supply, {other}"
            yield Obstacle(f"{must}, but no supplier may serve it", advice=advice)
    if not usable:
        yield Obstacle(
            "no site can hold a DC: each is closed, or has no DC level or no supplier",
            advice="make one site a candidate, with a dc row in levels and a supplier",
        )
    if network.has_returns and not any(network.sites[j].rc_levels for j in usable):
        yield Obstacle(
            "products are returned, but no site that can hold a DC has an RC level",
            advice=f"add an rc row to levels, for instance at {network.sites[usable[0]].id}",
        )


def _no_full_loads(network: Network, cargo: Cargo) -> Iterator[Obstacle]:
    if vehicle := cargo.deliveries.vehicle:
        for k, t in np.argwhere(cargo.deliveries.share == 0).tolist():
            column = "volume" if network.rules.volume[k, t] and not vehicle.volume else "capacity"
            yield Obstacle(
                f"retailer {network.retailer_ids[k]} needs full loads in period {t + 1}, but the "
                f"{column} of the full_load_vehicle {vehicle.id} leaves no room for any",
                advice=f"raise that {column}, or name another vehicle",
            )
