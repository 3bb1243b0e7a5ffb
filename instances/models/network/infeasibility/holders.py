"""Proofs that the loads do not fit all that can hold them: centres, suppliers, vehicles, queues."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Floats
from instances.models.network.changes import (
    Change,
    Edit,
    capacity_change,
    count_change,
    full_loads_by,
    named_loads,
    queue_changes,
    supplier_change,
    vehicle_change,
)
from instances.models.network.data import Capacity
from instances.models.network.figures import most_trips
from instances.models.network.infeasibility.cargo import Cargo
from instances.models.network.infeasibility.obstacle import ROUNDING, Obstacle, exceeds
from instances.models.network.network import Network

#: Loads are counted into their holders for up to this many of the largest.
MOST_COUNTED = 500


@dataclass(frozen=True)
class _Holder:
    """A centre, a supplier or a vehicle type, at one end of the cut."""

    room: float
    #: The change with which it holds a load that is too large now.
    grown: Callable[[float], Change]
    count: float = 1
    #: The change that gives some more of it, where that is possible.
    more: Callable[[float], Change] | None = None
    #: The other way to hold a single load that is too large.
    other: Edit | None = None


def overloads(network: Network, usable: Sequence[int], cargo: Cargo) -> Iterator[Obstacle]:
    """Each test may assume that those before it found nothing."""
    yield from _centres(network, "DC", "demand", usable)
    if network.supplier_ids:
        yield from _suppliers(network, usable)
    if network.vehicles:
        yield from _fleet(network, cargo)
    if network.has_returns:
        sites = [j for j in usable if network.sites[j].rc_levels]
        yield from _centres(network, "RC", "amount of returns", sites)
        yield from _queues(network, sites)


def _centres(network: Network, kind: str, what: str, sites: Sequence[int]) -> Iterator[Obstacle]:
    usable = [network.sites[j] for j in sites]
    offered = {site.id: site.dc_levels if kind == "DC" else site.rc_levels for site in usable}

    def holders(end: int) -> Iterator[_Holder]:
        for site, levels in offered.items():
            level = max(levels, key=lambda level: network.counterpart.capacity(level.limit)[end])
            yield _holder(network, "levels", (site, kind.lower(), level.id), level.limit, end)

    random = any(level.limit.sd for levels in offered.values() for level in levels)
    return _at_each_end(network, network.counterpart.loads[kind], what, kind, holders, random)


def _fleet(network: Network, cargo: Cargo) -> Iterator[Obstacle]:
    fleet, split = [v for v in network.vehicles if v.count], cargo.deliveries.vehicle is not None

    def of_fleet(holders: Iterable[_Holder]) -> Iterator[_Holder]:
        for v, holder in zip(fleet, holders, strict=True):
            other = None if split or not holder.room else full_loads_by(v.id)
            yield replace(holder, count=v.count, more=partial(count_change, v), other=other)

    def holders(end: int) -> Iterator[_Holder]:
        return of_fleet(_holder(network, "vehicles", (v.id,), v.limit, end) for v in fleet)

    if fleet:
        random, after = any(v.limit.sd for v in fleet), " after full loads" * split
        yield from _at_each_end(network, cargo.loads, f"demand{after}", "vehicle", holders, random)
        for column, uses in cargo.further.items():
            limits = (
                _Holder(getattr(v, column), partial(vehicle_change, v, column)) for v in fleet
            )
            what = "number of stops" if column == "max_stops" else column + after
            for found in _packing(network, what, "vehicle", uses, list(of_fleet(limits))):
                named = column in found.reason
                yield (
                    found if named else replace(found, reason=f"{found.reason}, by their {column}")
                )
    elif cargo.due.any():
        largest = max(network.vehicles, key=lambda vehicle: vehicle.capacity)
        reason = "retailers must be visited, but every vehicle has the count 0"
        yield Obstacle(reason, [count_change(largest, 1)])


def _suppliers(network: Network, usable: Sequence[int]) -> Iterator[Obstacle]:
    crisp = network.counterpart
    holders = [
        _Holder(float(crisp.supplier_capacity[s]), partial(supplier_change, network, s))
        for s in np.flatnonzero(network.can_supply[:, usable].any(axis=1)).tolist()
    ]
    exact = network.demand.is_crisp and network.supplier_limit.is_crisp
    for found in _packing(network, "demand", "supplier", crisp.shipped, holders):
        yield found if exact else replace(found, reason=f"{found.reason}, at alpha {crisp.alpha:g}")


def _holder(
    network: Network, table: str, key: tuple[str, ...], limit: Capacity, end: int
) -> _Holder:
    grown = partial(capacity_change, network, table, key, limit, end)
    return _Holder(float(network.counterpart.capacity(limit)[end]), grown)


def _at_each_end(
    network: Network,
    loads: Floats,
    what: str,
    noun: str,
    holders: Callable[[int], Iterator[_Holder]],
    random: bool,
) -> Iterator[Obstacle]:
    """Test the loads at each end of the cut against the holders at that end."""
    crisp = network.counterpart
    ends = [list(holders(0)), list(holders(1))]
    alike = np.array_equal(*loads) and all(a.room == b.room for a, b in zip(*ends, strict=True))
    chance = f", at violation probability {crisp.violation_probability:g}" * random
    for end in range(1 if alike else len(loads)):
        remark = ("" if alike else f", {crisp.at_end(end)}") + chance
        for found in _packing(network, what, noun, loads[end], ends[end]):
            yield replace(found, reason=found.reason + remark)


def _packing(
    network: Network, what: str, noun: str, amounts: Floats, holders: Sequence[_Holder]
) -> Iterator[Obstacle]:
    """A retailer is never split, so it fits the largest holder; and all fit all the holders."""
    k, t = np.unravel_index(amounts.argmax(), amounts.shape)
    largest, biggest = max(holders, key=lambda holder: holder.room), float(amounts[k, t])
    if exceeds(biggest, largest.room):
        yield Obstacle(
            f"the {what} of retailer {network.retailer_ids[k]} in period {t + 1}, "
            f"{biggest:.12g}, is more than any {noun} can take (the most is {largest.room:.12g})",
            [largest.grown(biggest)],
            alternative=largest.other,
        )
    if largest.count >= len(amounts):
        return
    room = sum(holder.count * holder.room for holder in holders if holder.room)
    totals = amounts.sum(axis=0)
    if exceeds(peak := float(totals.max()), room):
        reason = (
            f"the total {what} in period {totals.argmax() + 1}, {peak:.12g}, is more than all "
            f"{noun}s together can take ({room:.12g})"
        )
        if largest.more:
            lacking = math.ceil((peak * (1 - ROUNDING) - room) / largest.room)
            yield Obstacle(f"there are too few vehicles: {reason}", [largest.more(lacking)])
        else:
            yield Obstacle(reason, [largest.grown(peak - room + largest.room)])
    # A holder that turns a load away has less than that load to spare.
    certain = sum(h.count * (h.room - biggest) for h in holders if h.room > biggest)
    for period in np.flatnonzero(totals > certain).tolist():
        yield from _counting(network, noun, amounts[:, period], period, holders)


def _counting(
    network: Network, noun: str, amounts: Floats, t: int, holders: Sequence[_Holder]
) -> Iterator[Obstacle]:
    """Of the m largest loads, a holder takes no more than it could of the least among them."""
    order = np.argsort(-amounts, kind="stable")[: min(MOST_COUNTED, np.count_nonzero(amounts))]
    sums, m = np.append(0.0, amounts[order].cumsum()), np.arange(1, len(order) + 1)
    rooms = np.array([holder.room for holder in holders]) * (1 + CAPACITY_TOLERANCE)
    takes = m - np.searchsorted(sums, sums[m] * (1 - ROUNDING) - rooms[:, None]).clip(max=m)
    counts = np.array([min(holder.count, len(order)) for holder in holders])
    left = m - counts @ takes
    if not (left > 0).any():
        return
    n = int(left.argmax())
    cures = [
        holder.more(math.ceil(left[n] / taken))
        if holder.more and taken
        else holder.grown(float(amounts[order[: n + 1]][-int(taken + left[n]) :].sum()))
        for holder, taken in zip(holders, takes[:, n].tolist(), strict=True)
    ]
    lead = "there are too few vehicles: " if noun == "vehicle" else ""
    sizes = sorted({f"{holder.room:.12g}" for holder in holders}, key=float)
    yield Obstacle(
        f"{lead}in period {t + 1}, the {'returns' if noun == 'RC' else 'loads'} of "
        f"{named_loads(network, order[: n + 1].tolist(), amounts)} do not pack into "
        f"{counts.sum():g} {noun}s of {' to '.join(dict.fromkeys([sizes[0], sizes[-1]]))}: a "
        f"retailer is never split, so at most {n + 1 - left[n]:g} of these {n + 1} fit",
        [min(cures, key=lambda change: change.size)],
    )


def _queues(network: Network, sites: Sequence[int]) -> Iterator[Obstacle]:
    trips = network.counterpart.trips_for(network.counterpart.loads["RC"] * (1 - ROUNDING))
    for t in np.flatnonzero(network.has_queue[sites].all(axis=0)).tolist():
        limits = [most_trips(network.servers.item(j, t), network.service_rate[j, t]) for j in sites]
        k, total = int(trips[:, t].argmax()), sum(max(limit, 0) for limit in limits)
        most, needed = max(limits), float(trips[:, t].sum())
        faster = partial(queue_changes, network, sites[limits.index(most)], t)
        if most < 0:
            reason = f"in period {t + 1} no RC has a stable queue: servers x service_rate is 0"
            yield Obstacle(reason, faster(needed))
        if trips[k, t] > most:
            yield Obstacle(
                f"the returns of retailer {network.retailer_ids[k]} in period {t + 1} need "
                f"{trips[k, t]:.12g} trips, but the queue of any RC is stable with at most {most}",
                faster(float(trips[k, t])),
            )
        if needed > total:
            yield Obstacle(
                f"the returns in period {t + 1} need {needed:.12g} trips, but the queues of all "
                f"RCs together are stable with at most {total}",
                faster(needed - total + most),
            )
