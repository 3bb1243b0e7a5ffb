"""The rules of a network without its costs: packing into centres, suppliers, queues and vehicles.

A route is a set of retailers here, in no particular order. Of the limits on its length and time,
only what they mean for each retailer alone is kept.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from decomposition.network.location_rows import location_rows, write
from instances.core.arrays import Flags, Floats, Ints
from instances.models.network.changes import COUNT_WEIGHT, LIMIT_WEIGHT
from instances.models.network.data import Level, Vehicle
from instances.models.network.figures import fits, most_trips
from instances.models.network.infeasibility.cargo import Cargo
from instances.models.network.infeasibility.reach import Reach
from instances.models.network.network import Network
from instances.models.network.plan import Centre, Route
from subproblems.engines.builder import ABSENT, Builder, Term, values
from subproblems.engines.interface import Mip
from subproblems.network.problem import DC, RC
from subproblems.network.rules import SiteRules

#: Every capacity gets this share more, a hundred times the solvers' tolerance. So no plan is
#: lost to rounding, and a model without a solution is a proof.
MARGIN = 1e-5
#: An elastic fleet may grow until one vehicle type alone holds this many times the peak demand.
AMPLE = 1.5


class Packing:
    """A MIP whose solutions are plans without routes. If ``elastic``, limits may rise at a cost.

    Every retailer must be within reach of a site. ``min_sites`` is left to idle DCs.
    """

    def __init__(self, network: Network, *, elastic: bool) -> None:
        self.network, self.elastic, self.builder = network, elastic, Builder()
        self.cargo = Cargo(network)
        self.reach = Reach(network, self.cargo)
        self.sites: list[int] = self.reach.sites.tolist()
        #: [site, retailer], over the usable sites.
        self.served, _ = self._centres("DC")
        self._supplied = self._suppliers()
        self._returned: Ints | None = None
        if network.has_returns:
            self._returned, opened = self._centres("RC")
            self.builder.rows(1, (opened, 1), (self.served, -1), upper=0)
            self._queues(self._returned, opened)

    def rises(self, where: Flags, most: Floats, weight: float = 1.0) -> Ints:
        """Relative rises of some limits, each with a charge for being touched at all."""
        rise = self.builder.columns(where & self.elastic, weight, most, integer=False)
        touched = self.builder.columns(where & self.elastic, LIMIT_WEIGHT)
        self.builder.rows(1, (rise, 1), (touched, -most), upper=0)
        return rise

    def split(self) -> Mip:
        """The relaxation in which retailers may be split, which leaves few choices to branch on."""
        mip = self.builder.mip()
        for columns in (self.served, self._returned):
            if columns is not None:
                mip.integer[columns[columns != ABSENT]] = False
        return mip

    def centres(self, x: Floats) -> tuple[tuple[Centre, ...], tuple[Centre, ...]]:
        """The DCs and RCs of a solution, each at the level that its load passes least."""
        network, suppliers = self.network, values(x, self._supplied).argmax(axis=0).tolist()
        allocation, dcs, rcs = values(x, self.served) > 0.5, [], []
        opened = allocation.any(axis=1) | self._must_open
        opened |= opened.sum() + (~opened).cumsum() <= network.settings.min_sites
        for i, served in enumerate(map(np.flatnonzero, allocation)):
            if opened[i]:
                supplier = network.supplier_ids[suppliers[i]] if network.supplier_ids else None
                dcs.append(self._centre("DC", i, served, supplier))
            if self._returned is not None and (back := values(x, self._returned[i]) > 0.5).any():
                rcs.append(self._centre("RC", i, np.flatnonzero(back), None))
        return tuple(dcs), tuple(rcs)

    @property
    def _must_open(self) -> Flags:
        return np.array([self.network.sites[j].status == "open" for j in self.sites])

    def _centre(self, kind: str, i: int, served: Ints, supplier: str | None) -> Centre:
        network, crisp = self.network, self.network.counterpart
        peak = crisp.loads[kind][:, served].sum(axis=1).max(axis=1)
        level = min(self._levels(kind, i), key=lambda x: (peak - crisp.capacity(x.limit)).max())
        return Centre(
            site=network.sites[self.sites[i]].id,
            level=level.id,
            supplier=supplier,
            retailers=tuple(network.retailer_ids[k] for k in served),
        )

    def _levels(self, kind: str, i: int) -> Sequence[Level]:
        site = self.network.sites[self.sites[i]]
        return site.dc_levels if kind == "DC" else site.rc_levels

    def _centres(self, kind: str) -> tuple[Ints, Ints]:
        """The allocation [site, retailer] and the choice of a level [site, level]."""
        build, crisp = self.builder, self.network.counterpart
        loads = crisp.loads[kind].transpose(0, 2, 1)  # [end, period, retailer]
        peak = loads.sum(axis=2).max()
        offered = [self._levels(kind, i) for i in range(len(self.sites))]
        exists = np.arange(max(map(len, offered))) < np.array([[len(x)] for x in offered])
        rooms = np.zeros((*exists.shape, 2))
        rooms[exists] = [crisp.capacity(level.limit) for levels in offered for level in levels]
        rooms = rooms.clip(max=peak)
        possible, retailers = exists[:, 0], loads.shape[2]
        level = build.columns(exists)
        allowed = self.reach.pairs.T if kind == "DC" else np.tile(possible[:, None], retailers)
        served, most = build.columns(allowed), self.network.settings.max_sites
        limited = kind == "DC" and most is not None and most < len(possible)
        # Opening is free, so all do unless their number is limited.
        rules = SiteRules(self._must_open if limited else possible, possible, 0, len(possible))
        rows = location_rows(rules, DC if kind == "DC" else RC, level, served)
        write(build, rows.assignment, *rows.sites)
        build.rows(1, (served, 1), (level, -retailers), upper=0)
        if limited:
            self._count_sites(served, level, most or 0)
        unit = unit_of(rooms.max(axis=(1, 2)), loads)
        rise = self.rises(possible, peak / unit)
        for end in range(1 if same_ends(loads, rooms) else 2):
            load: Term = served[:, None], loads[end] / unit[:, None, None]
            room: Term = level[:, None], -rooms[:, None, :, end] / unit[:, None, None]
            build.rows(2, load, room, (rise[:, None], -1), upper=MARGIN)
        return served, level

    def _count_sites(self, served: Ints, level: Ints, most: int) -> None:
        unit = max(most, 1)
        rise = self.rises(np.array([True]), np.array([len(level) / unit]), COUNT_WEIGHT)
        self.builder.rows(1, (level[None], 1), (rise, -unit), upper=most)
        self.builder.rows(2, (served, 1), (level[:, None], -1), upper=0)

    def _suppliers(self) -> Ints:
        """The choice [supplier, site]."""
        build, crisp = self.builder, self.network.counterpart
        allowed = self.network.can_supply[:, self.sites]
        supplied = build.columns(allowed)
        build.rows(1, (supplied.T, 1), lower=1, upper=1)
        peak = crisp.shipped.sum(axis=0).max()
        if (crisp.supplier_capacity >= peak).all():
            return supplied
        rooms, loads = crisp.supplier_capacity.clip(max=peak), crisp.shipped.T
        share = build.columns(np.tile(allowed[:, :, None], len(loads)), integer=False)
        build.rows(3, (share, 1), (supplied[:, :, None], -1), upper=0)
        build.rows(2, (self.served[:, None], loads / peak), (share.transpose(1, 2, 0), -1), upper=0)
        unit = unit_of(rooms, loads)
        rise = self.rises(rooms < peak, peak / unit)
        shipped: Term = share.transpose(0, 2, 1), (peak / unit)[:, None, None]
        build.rows(2, shipped, (rise[:, None], -1), upper=(rooms / unit + MARGIN)[:, None])
        return supplied

    def _queues(self, returned: Ints, opened: Ints) -> None:
        """A queue that is stable with -1 trips keeps its RC shut."""
        network, trips = self.network, self.network.counterpart.trips.T
        rooms, peak = np.zeros((len(self.sites), len(trips))), trips.sum(axis=1).max()
        for (i, t), limited in np.ndenumerate(network.has_queue[self.sites]):
            queue = network.servers.item(self.sites[i], t), network.service_rate[self.sites[i], t]
            rooms[i, t] = min(peak, most_trips(*queue)) if limited else peak
        unit = unit_of(rooms.min(axis=1), trips)
        rise, scale = self.rises((rooms < peak).any(axis=1), (peak + 1) / unit), unit[:, None, None]
        load: Term = returned[:, None], trips / scale
        room: Term = opened[:, None], -rooms[:, :, None] / scale
        self.builder.rows(2, load, room, (rise[:, None], -1), upper=MARGIN)


def unit_of(rooms: Floats, loads: Floats) -> Floats:
    """What each limit's row is divided by: the limit, unless a single load is larger."""
    return np.maximum(rooms, loads.max() or 1.0)


def same_ends(loads: Floats, rooms: Floats) -> bool:
    """Whether one row serves both ends of the cut, for loads [end, ...] and rooms [..., end]."""
    return np.array_equal(*loads) and np.array_equal(rooms[..., 0], rooms[..., 1])


def packs_fleet(network: Network, most_columns: int) -> bool:
    """Whether the vehicles may rule out an allocation, and an elastic ``Fleet`` is small enough."""
    if not network.vehicles:
        return False
    cargo, retailers = Cargo(network), len(network.retailer_ids)
    reach, roomy = (
        Reach(network, cargo),
        fits(cargo.sizes.max(axis=(1, 2)), cargo.rooms).all(axis=1),
    )
    if any(
        vehicle.count >= retailers and roomy[v] and _goes_everywhere(reach, v)
        for v, vehicle in enumerate(network.vehicles)
    ):
        return False
    routes = sum(_most_routes(network, cargo, v) for v in range(len(network.vehicles)))
    return int(cargo.due.sum()) * routes <= most_columns


def _goes_everywhere(reach: Reach, v: int) -> bool:
    return not reach.struck or np.array_equal(reach.options[:, :, v], reach.pairs)


def _most_routes(network: Network, cargo: Cargo, v: int) -> int:
    retailers, count = len(network.retailer_ids), network.vehicles[v].count
    if count >= retailers:
        return 1
    limits = [(cargo.loads, cargo.rooms[v, :2].min())]
    limits += zip(cargo.further.values(), cargo.rooms[v, 2:], strict=True)
    full = max(use.sum(axis=-2).max() / max(room, use.max() or 1.0) for use, room in limits)
    return min(retailers, max(int(count), math.ceil(AMPLE * full)) + 2)


class Fleet:
    """Adds the vehicles to a ``Packing``."""

    def __init__(self, packing: Packing) -> None:
        self._packing, self._network = packing, packing.network
        self._due, build = packing.cargo.due.T, packing.builder
        #: [end, period, retailer]
        self._loads = packing.cargo.loads.transpose(0, 2, 1)
        self._last = len(packing.sites) - 1
        #: [retailer], the number of its DC's site.
        self._home = build.columns(np.ones_like(self._due[0]), upper=self._last, integer=False)
        numbers = np.arange(self._last + 1)
        build.rows(1, (self._home, -1), (packing.served.T, numbers), lower=0, upper=0)
        #: For each vehicle, [period, route, retailer].
        self._aboard = [self._vehicle(v) for v in range(len(self._network.vehicles))]
        visits = np.concatenate(self._aboard, axis=1).transpose(0, 2, 1)
        build.rows(2, (visits, 1), lower=self._due, upper=self._due)

    def routes(self, x: Floats, dcs: Sequence[Centre]) -> Iterator[Route]:
        """The routes of a solution."""
        network, site = self._network, {name: dc.site for dc in dcs for name in dc.retailers}
        for vehicle, aboard in zip(network.vehicles, self._aboard, strict=True):
            chosen = values(x, aboard) > 0.5
            for t, r in np.argwhere(chosen.any(axis=2)).tolist():
                names = tuple(network.retailer_ids[k] for k in np.flatnonzero(chosen[t, r]))
                for stops in [(name,) for name in names] if self._plenty(vehicle) else [names]:
                    yield Route(period=t + 1, site=site[stops[0]], vehicle=vehicle.id, stops=stops)

    def _plenty(self, vehicle: Vehicle) -> bool:
        """Whether each retailer can have a vehicle of its own, so that none need share."""
        return vehicle.count >= len(self._network.retailer_ids)

    def _vehicle(self, v: int) -> Ints:
        packing, cargo, vehicle = self._packing, self._packing.cargo, self._network.vehicles[v]
        rooms = cargo.rooms[v, :2].clip(max=self._loads.sum(axis=2).max())
        ends = 1 if same_ends(self._loads, rooms) else 2
        # Each limit, with its loads [end, period, retailer] and its rooms [end].
        limits = [(self._loads, rooms, ends)]
        for use, room in zip(cargo.further.values(), cargo.rooms[v, 2:], strict=True):
            limits += [(use.T[None], np.array([room]), 1)] * bool(room < use.sum(axis=0).max())
        units = [unit_of(rooms.max(keepdims=True), loads) for loads, rooms, _ in limits]
        rises = [
            packing.rises(np.array([True]), loads.sum(axis=2).max() / unit)
            for (loads, *_), unit in zip(limits, units, strict=True)
        ]
        plenty = self._plenty(vehicle)
        aboard = packing.builder.columns(self._due[:, None]) if plenty else self._shared(v)
        axes = 3 if plenty else 2
        for (loads, rooms, ends), unit, rise in zip(limits, units, rises, strict=True):
            for end in range(ends):
                load: Term = aboard, loads[end][:, None] / unit
                give: Term = rise.reshape((1,) * axes), -1
                packing.builder.rows(axes, load, give, upper=rooms[end] / unit + MARGIN)
        if not _goes_everywhere(packing.reach, v):
            served: Term = packing.served.T[None], -1.0 * packing.reach.options[None, :, :, v]
            packing.builder.rows(2, (aboard.transpose(0, 2, 1), 1), served, upper=0)
        return aboard

    def _shared(self, v: int) -> Ints:
        """Routes can be ordered by their largest loads, so the top r are not on route r."""
        packing, build = self._packing, self._packing.builder
        count = int(self._network.vehicles[v].count)
        routes = np.arange(
            _most_routes(self._network, packing.cargo, v) if packing.elastic else count
        )
        rank = np.argsort(np.argsort(-self._loads[0], axis=1, kind="stable"), axis=1)
        possible = self._due[:, None] & (rank[:, None] >= routes[:, None])
        aboard = build.columns(possible)
        if len(routes) > count:
            extra = build.columns(np.ones(len(routes) - count, dtype=bool))
            build.rows(3, (aboard[:, count:], 1), (extra[None, :, None], -1), upper=0)
            unit = max(count, 1)
            rise = packing.rises(np.array([True]), np.array([len(extra) / unit]), COUNT_WEIGHT)
            build.rows(1, (extra[None], 1), (rise, -unit), upper=0)
        if last := self._last:  # the retailers of a route have the same home as the route
            start = build.columns(np.asarray(possible.any(axis=2)), upper=last, integer=False)
            for sign in (1, -1):
                gap = (self._home[None, None], sign), (start[:, :, None], -sign)
                build.rows(3, *gap, (aboard, last), upper=last)
        return aboard
