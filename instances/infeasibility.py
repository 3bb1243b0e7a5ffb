"""Simple proofs that a network has no plan, in the planner's terms.

Each test relaxes the model, so a reason is always true; finding none proves nothing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from instances.figures import fits, most_trips
from instances.network import Capacity, Floats, Network

#: Sums taken in another order differ in their last digits, which must not pass for a proof.
ROUNDING = 1e-12


def find_reason(network: Network) -> str | None:
    """Why the network has no plan, if a simple test can tell."""
    return next(_reasons(network), None)


def _reasons(network: Network) -> Iterator[str]:
    """Each test may assume that those before it found nothing."""
    yield from _fixed_sites(network)
    usable = [
        j
        for j, site in enumerate(network.sites)
        if site.status != "closed" and site.dc_levels and network.can_supply[:, j].any()
    ]
    if not usable:
        yield "no site can hold a DC: each is closed, or has no DC level or no supplier"
    crisp = network.counterpart
    dcs = [[level.limit for level in network.sites[j].dc_levels] for j in usable]
    yield from _at_each_end(network, "DC", dcs, partial(_packing, network, "demand", "DC"))
    suppliers = crisp.supplier_capacity[network.can_supply[:, usable].any(axis=1)]
    exact = network.demand.is_crisp and network.supplier_limit.is_crisp
    for reason in _packing(network, "demand", "supplier", crisp.shipped, suppliers.tolist()):
        yield reason if exact else f"{reason}, at alpha {crisp.alpha:g}"
    if network.vehicles:
        yield from _fleet(network)
    if network.has_returns:
        yield from _returns(network, [j for j in usable if network.sites[j].rc_levels])


def _at_each_end(
    network: Network,
    kind: str,
    holders: Sequence[Sequence[Capacity]],
    test: Callable[[Floats, Sequence[float]], Iterator[str]],
) -> Iterator[str]:
    """Test the loads at each end of the cut against each holder's largest capacity at that end."""
    crisp = network.counterpart
    loads = crisp.loads[kind]
    largest = np.array([np.max([*map(crisp.capacity, limits)], axis=0) for limits in holders]).T
    alike = np.array_equal(*loads) and np.array_equal(*largest)
    random = any(limit.sd for limits in holders for limit in limits)
    chance = f", at violation probability {crisp.violation_probability:g}" * random
    for end in range(1 if alike else len(loads)):
        for reason in test(loads[end], largest[end].tolist()):
            yield reason + ("" if alike else f", {crisp.at_end(end)}") + chance


def _fixed_sites(network: Network) -> Iterator[str]:
    for j, site in enumerate(network.sites):
        if site.status == "open" and not site.dc_levels:
            yield f"site {site.id} has the status open, but no DC level"
        if site.status == "open" and not network.can_supply[:, j].any():
            yield f"site {site.id} has the status open, but no supplier may serve it"


def _exceeds(amount: float, capacity: float) -> bool:
    return not fits(amount * (1 - ROUNDING), capacity)


def _packing(
    network: Network,
    what: str,
    holder: str,
    amounts: Floats,
    capacities: Sequence[float],
    total: float | None = None,
) -> Iterator[str]:
    """A retailer is never split, so it fits the largest holder; and all fit all the holders."""
    k, t = np.unravel_index(amounts.argmax(), amounts.shape)
    if _exceeds(amounts[k, t], max(capacities)):
        yield (
            f"the {what} of retailer {network.retailer_ids[k]} in period {t + 1}, "
            f"{amounts[k, t]:.12g}, is more than any {holder} can take "
            f"(the most is {max(capacities):.12g})"
        )
    total = math.fsum(min(c, 1e300) for c in capacities) if total is None else total
    for period, amount in enumerate(amounts.sum(axis=0).tolist(), start=1):
        if _exceeds(amount, total):
            yield (
                f"the total {what} in period {period}, {amount:.12g}, is more than all "
                f"{holder}s together can take ({total:.12g})"
            )


def _fleet(network: Network) -> Iterator[str]:
    fleet = [vehicle for vehicle in network.vehicles if vehicle.count > 0]
    if fleet:
        test = partial(_vehicles, network, [vehicle.count for vehicle in fleet])
        yield from _at_each_end(network, "DC", [[vehicle.limit] for vehicle in fleet], test)
    elif network.counterpart.has_load.any() or network.always_visit.any():
        yield "retailers must be visited, but every vehicle has the count 0"


def _vehicles(
    network: Network, counts: Sequence[float], load: Floats, capacities: Sequence[float]
) -> Iterator[str]:
    total = sum(count * room for count, room in zip(counts, capacities, strict=True) if room > 0)
    yield from _packing(network, "demand", "vehicle", load, capacities, total)
    # Two loads that each fill more than half of the largest vehicle cannot share a route.
    routes = sum(counts)
    for period, loads in enumerate(load.T.tolist(), start=1):
        bulky = sum(_exceeds(2 * amount, max(capacities)) for amount in loads)
        if bulky > routes:
            yield (
                f"in period {period}, {bulky} retailers each fill more than half of the largest "
                f"vehicle, so they need {bulky} routes; the fleet can drive {routes:g}"
            )


def _returns(network: Network, sites: Sequence[int]) -> Iterator[str]:
    if not sites:
        yield "products are returned, but no site that can hold a DC has an RC level"
    rcs = [[level.limit for level in network.sites[j].rc_levels] for j in sites]
    test = partial(_packing, network, "amount of returns", "RC")
    yield from _at_each_end(network, "RC", rcs, test)
    trips = network.counterpart.trips_for(network.counterpart.loads["RC"] * (1 - ROUNDING))
    for t in range(network.settings.periods):
        if not network.has_queue[sites, t].all():
            continue
        limits = [most_trips(network.servers.item(j, t), network.service_rate[j, t]) for j in sites]
        k, total = int(trips[:, t].argmax()), sum(max(limit, 0) for limit in limits)
        if max(limits) < 0:
            yield f"in period {t + 1} no RC has a stable queue: servers x service_rate is 0"
        if trips[k, t] > max(limits):
            yield (
                f"the returns of retailer {network.retailer_ids[k]} in period {t + 1} need "
                f"{trips[k, t]:.12g} trips, but the queue of any RC is stable with at most "
                f"{max(limits)}"
            )
        if trips[:, t].sum() > total:
            yield (
                f"the returns in period {t + 1} need {trips[:, t].sum():.12g} trips, but the "
                f"queues of all RCs together are stable with at most {total}"
            )
