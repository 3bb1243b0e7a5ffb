"""Changes to a network's limits and rules: their size, their wording, and what each need asks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats
from instances.core.wording import joined
from instances.io.matrices import looked_up
from instances.models.network.data import Capacity, Level, Vehicle
from instances.models.network.figures import most_trips
from instances.models.network.network import Network
from instances.uncertainty.triangle import Triangle

#: How messages name the rules that have no one column or setting.
FORCED_SITES, HOME_SITES = "forced sites", "home sites"
WINDOWS, CLOSED_LEGS = "time windows", "closed legs"
#: The columns and settings that are integers.
COUNTS = ("count", "servers", "max_stops", "min_sites", "max_sites")
#: A rise is rounded up to this many significant digits.
DIGITS = 3
#: In the size of a cure, touching one more limit counts as much as this relative rise.
LIMIT_WEIGHT = 0.25
#: One more vehicle or site is easier to get than larger ones, so that relative rise weighs less.
COUNT_WEIGHT = 0.25
#: An edit counts as much as this relative rise.
EDIT_WEIGHT = 0.25


@dataclass(frozen=True)
class Change:
    """Add ``rise`` to a figure, or to each corner of its triangle.

    ``key`` is site, kind and id in ``levels``, empty in ``settings``, and one id otherwise.
    ``periods`` count from 1. Only the rise of ``min_sites`` is negative.
    """

    table: str
    key: tuple[str, ...]
    column: str
    before: Triangle
    rise: float
    periods: tuple[int, ...] = ()
    purpose: str = ""

    @property
    def after(self) -> Triangle:
        """The changed figure."""
        return self.before.each(lambda corner: corner + self.rise)

    @property
    def size(self) -> float:
        """How much it asks of the planner."""
        share = abs(self.rise) / self.before.mode if self.before.mode else 1.0
        return LIMIT_WEIGHT + share * (
            COUNT_WEIGHT if self.column in ("count", "max_sites") else 1.0
        )

    @property
    def figure(self) -> object:
        """The same for all changes of one figure."""
        return self.table, self.key, self.column, self.periods

    def __str__(self) -> str:
        figures = f"by {abs(self.rise):.12g}, from {_figure(self.before)} to {_figure(self.after)}"
        purpose = f", {self.purpose}" if self.purpose else ""
        column = "latest time" if self.column == "latest" else self.column
        what = f"the {column} of {self._owner}" if self.key else column
        return f"{'raise' if self.rise > 0 else 'lower'} {what} {figures}{purpose}"

    @property
    def _owner(self) -> str:
        if self.table == "levels":
            site, kind, level = self.key
            return f"the {kind.upper()} at {site} (level {level})"
        if self.table == "queues":
            periods = joined([str(period) for period in self.periods])
            return f"the queue at {self.key[0]} in period{'s' * (len(self.periods) > 1)} {periods}"
        return f"{self.table.removesuffix('s')} {self.key[0]}"


@dataclass(frozen=True)
class Edit:
    """A change without an amount: it clears a cell, adds a lane, opens a leg or names a vehicle."""

    table: str
    key: tuple[str, ...]
    column: str
    words: str

    @property
    def size(self) -> float:
        """How much it asks of the planner."""
        return LIMIT_WEIGHT + EDIT_WEIGHT

    @property
    def figure(self) -> object:
        """The same for all edits of one cell."""
        return self.table, self.key, self.column

    def __str__(self) -> str:
        return self.words


Alteration = Change | Edit


def largest(changes: Iterable[Alteration]) -> tuple[Alteration, ...]:
    """Of those to each figure, the one that covers the others."""
    kept: dict[object, Alteration] = {}
    for change in changes:
        other = kept.setdefault(change.figure, change)
        if isinstance(change, Change) and isinstance(other, Change) and change.rise > other.rise:
            kept[change.figure] = change
    return tuple(kept.values())


def size_of(changes: Sequence[Alteration]) -> float:
    """Few limits and small relative rises make a small size."""
    return sum(change.size for change in changes)


def worded(changes: Sequence[Alteration]) -> str:
    """The changes as one instruction."""
    return "; and ".join(map(str, changes))


def named_loads(network: Network, retailers: Sequence[int], loads: Floats) -> str:
    """Some retailers, each with its entry of ``loads``."""
    return joined([f"{network.retailer_ids[k]} ({loads[k]:.12g})" for k in retailers])


def rise_to(load: float, room: float) -> float:
    """A round amount that makes ``room`` hold ``load``, which does not fit it now."""
    short = load * (1 - CAPACITY_TOLERANCE / 10) - room  # less the noise of a sum
    step = 10.0 ** (math.floor(math.log10(short)) - DIGITS + 1)
    return float(f"{math.ceil(short / step) * step:.{DIGITS}g}")


def capacity_change(
    network: Network, table: str, key: tuple[str, ...], limit: Capacity, end: int, load: float
) -> Change:
    """The rise for a load that does not fit at one end. A wide deviation leaves a debt to fill."""
    settings = network.settings
    figure = (limit.triangle.upper, limit.triangle.lower)[end](settings.alpha)
    shift = NormalDist().inv_cdf(settings.violation_probability) * limit.sd
    return Change(table, key, "capacity", limit.triangle, rise_to(load, float(figure) + shift))


def supplier_change(network: Network, s: int, load: float) -> Change:
    """The rise for a load that is more than a supplier can ship."""
    before = network.supplier_limit.each(lambda corner: float(corner[s]))
    rise = rise_to(load, network.counterpart.supplier_capacity[s])
    return Change("suppliers", (network.supplier_ids[s],), "capacity", before, rise)


def queue_changes(network: Network, j: int, t: int, trips: float) -> list[Change]:
    """Faster service for trips that leave a queue unstable, in all periods with the same queue."""
    servers, rate = network.servers.item(j, t), network.service_rate.item(j, t)
    alike = (network.servers[j] == servers) & (network.service_rate[j] == rate)
    periods = tuple(int(n) + 1 for n in (alike & network.has_queue[j]).nonzero()[0])
    key, changes = (network.sites[j].id,), []
    enough = math.floor((trips + 2 * CAPACITY_TOLERANCE) / rate) + 1 if rate else 1
    if not servers:
        changes.append(Change("queues", key, "servers", Triangle.crisp(0), enough, periods))
    if trips > most_trips(servers or enough, rate):
        # A queue is stable only strictly below its throughput, so ask for a visible margin.
        rise = rise_to((trips + 0.1) / (servers or 1), rate)
        other = f"or its servers from {servers} to {enough}" if servers and rate else ""
        before = Triangle.crisp(rate)
        changes.append(Change("queues", key, "service_rate", before, rise, periods, other))
    return changes


def largest_level(network: Network, j: int, end: int) -> tuple[Level, float]:
    """A site's DC level with the most room at one end, and that room."""
    levels = network.sites[j].dc_levels
    rooms = [network.counterpart.capacity(level.limit).item(end) for level in levels]
    return levels[int(np.argmax(rooms))], max(rooms)


def level_change(network: Network, j: int, end: int, load: float) -> Change:
    """The rise for a load that is more than a site's largest DC holds."""
    level, _ = largest_level(network, j, end)
    key = network.sites[j].id, "dc", level.id
    return capacity_change(network, "levels", key, level.limit, end, load)


def count_change(vehicle: Vehicle, rise: float) -> Change:
    """Some more of a vehicle."""
    return Change("vehicles", (vehicle.id,), "count", Triangle.crisp(vehicle.count), rise)


def vehicle_change(vehicle: Vehicle, column: str, need: float) -> Change:
    """The rise for a route that is beyond one of a vehicle's crisp limits."""
    return _crisp_change("vehicles", (vehicle.id,), column, getattr(vehicle, column), need)


def site_count_change(network: Network, setting: str, count: int) -> Change:
    """Move ``min_sites`` or ``max_sites`` to a number."""
    before = getattr(network.settings, setting)
    return Change("settings", (), setting, Triangle.crisp(before), count - before)


def service_change(network: Network, k: int, distance: float) -> Change:
    """The rise of a retailer's own ``max_service_distance``, or else of the setting."""
    key = (network.retailer_ids[k],) if has_own_limit(network, k) else ()
    table, limit = "retailers" if key else "settings", network.rules.service_distance.item(k)
    return _crisp_change(table, key, "max_service_distance", limit, distance)


def has_own_limit(network: Network, k: int) -> bool:
    """Whether a retailer's ``max_service_distance`` replaces the setting, which it may equal."""
    return network.tables["retailers"][k].get("max_service_distance") not in (None, "")


def window_change(network: Network, place: int, time: float) -> Change:
    """The rise for a vehicle that comes too late to a retailer, or back to its site."""
    table = "retailers" if place < len(network.retailer_ids) else "sites"
    latest = network.rules.latest.item(place)
    return _crisp_change(table, (place_ids(network)[place],), "latest", latest, time)


def _crisp_change(
    table: str, key: tuple[str, ...], column: str, limit: float, need: float
) -> Change:
    rise = need - limit if column in COUNTS else rise_to(need, limit)
    return Change(table, key, column, Triangle.crisp(limit), rise)


def unforced(network: Network, k: int) -> Edit:
    """Let a retailer have any DC."""
    name, site = network.retailer_ids[k], network.sites[network.rules.forced_site[k]].id
    return Edit("retailers", (name,), "site", f"clear the site of retailer {name}, now {site}")


def unbased(vehicle: Vehicle) -> Edit:
    """Let a vehicle start anywhere."""
    words = f"clear the site of vehicle {vehicle.id}, now {vehicle.site}"
    return Edit("vehicles", (vehicle.id,), "site", words)


def new_lane(network: Network, k: int, j: int) -> Edit:
    """Allow a pair, at any cost."""
    key = retailer, site = network.retailer_ids[k], network.sites[j].id
    return Edit("lanes", key, "", f"add a row to lanes for retailer {retailer} and site {site}")


def full_loads_by(vehicle: str) -> Edit:
    """Send what is too large for a vehicle on trips of its own."""
    words = f"set full_load_vehicle to {vehicle}, so that large retailers get full loads first"
    return Edit("settings", (vehicle,), "full_load_vehicle", words)


def opened_legs(network: Network, places: Sequence[int]) -> list[Edit]:
    """Open those along a way that are closed. A shorter or quicker leg would serve too."""
    edits = []
    for (a, b), length in zip(pairwise(places), network.legs(places), strict=True):
        if length == math.inf:
            key = place_ids(network)[a], place_ids(network)[b]
            figures = zip(("distance", "time"), _stand_ins(network, a, b), strict=False)
            most = joined([f"a {name} of at most {figure:.12g}" for name, figure in figures])
            words = f"open the leg from {key[0]} to {key[1]}, with {most}"
            edits.append(Edit("distances", key, "", words))
    return edits


def with_open_legs(network: Network, legs: Flags) -> Network:
    """The network in which these closed legs [place, place] are as ``opened_legs`` says."""
    (a, b), distance = np.nonzero(legs), network.distance.copy()
    time = None if network.time is None else network.time.copy()
    for matrix, figures in zip((distance, time), _stand_ins(network, a, b), strict=False):
        assert matrix is not None
        matrix[a, b] = figures
    return replace(network, measure=partial(looked_up, distance), time=time)


def _stand_ins(network: Network, a: Any, b: Any) -> Iterator[Any]:
    """The distance, and any time, of the way back if that is open, and else of a typical leg."""
    is_open = np.isfinite(network.distance)
    is_open[len(network.retailer_ids) :, len(network.retailer_ids) :] = False
    np.fill_diagonal(is_open, False)
    for matrix in (network.distance, network.time):
        if matrix is not None:
            typical = float(f"{np.median(matrix[is_open]):.{DIGITS}g}") if is_open.any() else 1.0
            yield np.where(is_open[b, a], matrix[b, a], typical)


def place_ids(network: Network) -> list[str]:
    """The retailers, and then the sites."""
    return [*network.retailer_ids, *(site.id for site in network.sites)]


def _figure(figure: Triangle) -> str:
    if figure.is_crisp:
        return f"{figure.mode:.12g}"
    return f"[{figure.low:.12g}, {figure.mode:.12g}, {figure.high:.12g}]"
