"""The checker's tests of the operating rules. Each yields what is wrong, in words."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE
from instances.core.wording import counted
from instances.models.network.deliveries import Deliveries, DrivenRoute
from instances.models.network.figures import OpenCentre, fits
from instances.models.network.network import Network
from instances.models.network.timetable import timetable


def site_count_faults(network: Network, count: int) -> Iterator[str]:
    """Too few or too many open DCs."""
    least, most = network.settings.min_sites, network.settings.max_sites
    if count < least:
        yield f"the plan opens {counted(count, 'DC')}, but min_sites is {least}"
    if most is not None and count > most:
        yield f"the plan opens {counted(count, 'DC')}, but max_sites is {most}"


def allocation_faults(network: Network, dcs: Sequence[OpenCentre]) -> Iterator[str]:
    """The retailers that their DCs may not serve."""
    settings, rules = network.settings, network.rules
    direct = [name for name in ("delivery_rate", "delivery_impact") if getattr(settings, name)]
    forbids = rules.lanes is not None or rules.forced_site.max() >= 0
    measures = direct or rules.service_distance.min() < inf
    for dc in dcs:
        if forbids:
            yield from _forbidden(dc)
        if measures:
            yield from _out_of_reach(dc, direct)


def _serves(dc: OpenCentre, k: int) -> str:
    return f"{dc.name} serves retailer {dc.network.retailer_ids[k]}"


def _forbidden(dc: OpenCentre) -> Iterator[str]:
    network, rules, served = dc.network, dc.network.rules, np.array(dc.retailers, dtype=int)
    forced = rules.forced_site[served]
    for k in served[(forced >= 0) & (forced != dc.site)]:
        yield f"{_serves(dc, k)}, whose site must be {network.sites[rules.forced_site[k]].id}"
    if rules.lanes is not None:
        for k in served[~rules.lanes[0][served, dc.site]]:
            yield f"{_serves(dc, k)}, but the table lanes has no such row"


def _out_of_reach(dc: OpenCentre, direct: list[str]) -> Iterator[str]:
    network = dc.network
    for k, distance in zip(dc.retailers, dc.distances.tolist(), strict=True):
        limit = network.rules.service_distance.item(k)
        needing = ["max_service_distance"] * (limit < inf) + direct
        if distance == inf and needing:
            yield f"{_serves(dc, k)} over a closed leg, but {needing[0]} needs its distance"
        elif not fits(distance, limit):
            far, most = _apart(distance, limit, network.distance_unit)
            beyond = f"above the max_service_distance {most}"
            yield f"{_serves(dc, k)} at a distance of {far}, {beyond}"


def full_load_faults(network: Network, deliveries: Deliveries) -> Iterator[str]:
    """The demands that no number of full loads would carry."""
    if deliveries.vehicle is not None:
        for k, t in np.argwhere(deliveries.share == 0).tolist():
            yield (
                f"retailer {network.retailer_ids[k]} needs full loads in period {t + 1}, "
                f"but the full_load_vehicle {deliveries.vehicle.id} has no room for any"
            )


def volume_faults(network: Network, route: DrivenRoute, name: str) -> Iterator[str]:
    """A route that is too bulky for its vehicle."""
    vehicle = route.vehicle
    if vehicle.volume < inf:
        volume = float(route.drops(network.rules.volume).sum())
        if not fits(volume, vehicle.volume):
            aboard, most = _apart(volume, vehicle.volume)
            yield (
                f"{name} carries a volume of {aboard}, "
                f"above the volume {most} of vehicle {vehicle.id}"
            )


def route_faults(network: Network, route: DrivenRoute, name: str) -> Iterator[str]:
    """Where a route or a full load starts, the legs that it takes, and its length and stops."""
    vehicle, owner = route.vehicle, f"vehicle {route.vehicle.id}"
    if vehicle.site is not None and vehicle.site != _id(network, route.places[0]):
        yield f"{name} uses {owner}, which starts only from its site {vehicle.site}"
    if (stops := len(route.places) - 2) > vehicle.max_stops:
        yield f"{name} has {stops} stops, above the max_stops {vehicle.max_stops:g} of {owner}"
    if inf in route.legs:
        for (a, b), length in zip(pairwise(route.places), route.legs, strict=True):
            if length == inf:
                yield f"{name} drives from {_id(network, a)} to {_id(network, b)}, a closed leg"
    elif not fits(sum(route.legs), vehicle.max_distance):
        far, most = _apart(sum(route.legs), vehicle.max_distance, network.distance_unit)
        yield f"{name} has a length of {far}, above the max_distance {most} of {owner}"


def time_faults(network: Network, route: DrivenRoute, name: str) -> Iterator[str]:
    """The windows that a route misses however soon it leaves, and its least duration."""
    times = timetable(network, route.places, route.legs)
    if times is None:
        return
    unit, vehicle = network.settings.time_unit, route.vehicle
    for call in times.calls:
        if not fits(call.starts, latest := network.rules.latest.item(call.place)):
            when, last = _apart(call.starts, latest, unit)
            what = "is back at" if call is times.calls[-1] else "serves retailer"
            place = _id(network, call.place)
            yield f"{name} {what} {place} at {when} at the soonest, after its latest time {last}"
    if not fits(times.duration, vehicle.max_duration):
        tightest = timetable(network, route.places, route.legs, CAPACITY_TOLERANCE) or times
        if not fits(tightest.duration, vehicle.max_duration):
            long, most = _apart(times.duration, vehicle.max_duration, unit)
            yield (
                f"{name} takes at least {long}, "
                f"above the max_duration {most} of vehicle {vehicle.id}"
            )


def _id(network: Network, place: int) -> str:
    retailers = network.retailer_ids
    return retailers[place] if place < len(retailers) else network.sites[place - len(retailers)].id


def _apart(figure: float, limit: float, unit: str | None = None) -> tuple[str, str]:
    """Both in words, with enough digits to tell them apart."""
    digits = 7 if f"{figure:.7g}" != f"{limit:.7g}" else 12
    after = f" {unit}" if unit else ""
    return f"{figure:.{digits}g}{after}", f"{limit:.{digits}g}{after}"
