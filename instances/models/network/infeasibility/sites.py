"""Proofs from the number of sites, and from retailers that only some sites can serve."""

from collections.abc import Iterator

import numpy as np

from instances.core.arrays import Flags, Floats
from instances.core.wording import counted, joined
from instances.models.network.changes import (
    largest_level,
    level_change,
    named_loads,
    site_count_change,
)
from instances.models.network.infeasibility.obstacle import Obstacle, exceeds
from instances.models.network.infeasibility.reach import Reach
from instances.models.network.network import Network

#: Of the retailers' different sets of sites, this many of the smallest are tested.
MOST_GROUPS = 100


def contradictions(network: Network, usable: int) -> Iterator[Obstacle]:
    """Where ``min_sites`` cannot be met, with this many usable sites."""
    least, most = network.settings.min_sites, network.settings.max_sites
    if least > usable:
        reason = f"min_sites is {least}, but only {counted(usable, 'site')} can hold a DC"
        yield Obstacle(reason, [site_count_change(network, "min_sites", usable)])
    if most is not None and least > most:
        reason = f"min_sites is {least}, but max_sites is {most}"
        yield Obstacle(reason, [site_count_change(network, "max_sites", least)])


def site_obstacles(network: Network, reach: Reach) -> Iterator[Obstacle]:
    """Every retailer must have a site left."""
    most = network.settings.max_sites
    limited = most is not None and most < len(reach.sites)
    if not (limited or reach.struck):
        return
    pairs, crisp = reach.pairs, network.counterpart
    rooms = np.array([[largest_level(network, j, end)[1] for j in reach.sites] for end in (0, 1)])
    is_open = np.array([network.sites[j].status == "open" for j in reach.sites])
    required = is_open | pairs[pairs.sum(axis=1) == 1].any(axis=0)
    alike = np.array_equal(*crisp.loads["DC"]) and np.array_equal(*rooms)
    if limited:
        yield from _coverage(network, reach, is_open, required)
    for end in range(1 if alike else 2):
        found = [*_groups(network, reach, end, rooms[end])] if reach.struck else []
        found += _capacity(network, required, end, rooms[end]) if limited else []
        remark = "" if alike else f", {crisp.at_end(end)}"
        yield from (Obstacle(one.reason + remark, one.changes) for one in found)


def _coverage(
    network: Network, reach: Reach, is_open: Flags, required: Flags
) -> Iterator[Obstacle]:
    """Besides the required sites, retailers that have no site in common need one each."""
    pairs, names, taken, apart = reach.pairs, network.retailer_ids, required.copy(), []
    for k in np.argsort(pairs.sum(axis=1), kind="stable").tolist():
        if not (pairs[k] & taken).any():
            taken |= pairs[k]
            apart.append(k)
    most, needed = network.settings.max_sites or 0, int(required.sum()) + len(apart)
    if needed <= most:
        return
    tied = np.flatnonzero((pairs.sum(axis=1) == 1) & ~pairs[:, is_open].any(axis=1)).tolist()
    sole = {int(pairs[k].argmax()): f"the only one for {names[k]}" for k in reversed(tied)}
    sites = [
        f"{network.sites[reach.sites[i]].id} ({sole.get(i, 'status open')})"
        for i in np.flatnonzero(required).tolist()
    ]
    parts = [joined(sites)] if sites else []
    if apart:
        shared = " each" * (len(apart) > 1) + " for " + joined([names[k] for k in apart])
        parts.append(
            f"one{' more' * bool(sites)}{shared}" + ", which share none" * (len(apart) > 1)
        )
    yield Obstacle(
        f"max_sites is {most}, but {reach.given(tied + apart)}a plan needs at least "
        f"{counted(needed, 'DC')}: {'; and '.join(parts)}",
        [site_count_change(network, "max_sites", needed)],
    )


def _capacity(network: Network, required: Flags, end: int, rooms: Floats) -> Iterator[Obstacle]:
    """The required sites and the largest others must hold each period's demand."""
    most, totals = network.settings.max_sites or 0, network.counterpart.loads["DC"][end].sum(axis=0)
    held = np.append(0.0, rooms[np.lexsort((-rooms, ~required))].cumsum())
    needed = min(int(exceeds(peak := totals.max(), held).sum()), len(rooms))
    if needed > most >= required.sum():
        best = counted(most, "DC") + ", with those that must open," * bool(required.any())
        yield Obstacle(
            f"max_sites is {most}, but the total demand in period {totals.argmax() + 1}, "
            f"{peak:.12g}, is more than {best} can take ({held[most]:.12g})",
            [site_count_change(network, "max_sites", needed)],
        )


def _groups(network: Network, reach: Reach, end: int, rooms: Floats) -> Iterator[Obstacle]:
    """A set of sites must hold all the retailers that have no site outside it."""
    pairs, loads = reach.pairs, network.counterpart.loads["DC"][end]
    if not exceeds(loads.sum(axis=0).max(), rooms.min()):
        return
    packed = np.packbits(pairs, axis=1)
    _, examples = np.unique(packed, axis=0, return_index=True)
    for k in sorted(examples.tolist(), key=lambda k: pairs[k].sum())[:MOST_GROUPS]:
        members = np.flatnonzero(~(packed & ~packed[k]).any(axis=1)).tolist()
        totals, room = loads[members].sum(axis=0), float(rooms[pairs[k]].sum())
        if exceeds(total := float(totals[t := int(totals.argmax())]), room):
            names = [network.sites[j].id for j in reach.sites[pairs[k]]]
            i = int(np.where(pairs[k], rooms, -1.0).argmax())
            yield Obstacle(
                f"{reach.given(members)}only {joined(names)} can serve "
                f"{named_loads(network, members, loads[:, t])}: {total:.12g} in period {t + 1}, "
                f"where {'its DC takes' if len(names) == 1 else 'their DCs take'} {room:.12g}",
                [level_change(network, int(reach.sites[i]), end, total - room + rooms[i])],
            )
            return
