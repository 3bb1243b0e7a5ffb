"""The changes that make a plan feasible."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from instances.core.arrays import Floats
from instances.models.network import changes
from instances.models.network.changed import changed
from instances.models.network.changes import Alteration, Change, named_loads
from instances.models.network.checker import check
from instances.models.network.data import Capacity
from instances.models.network.deliveries import Deliveries, DrivenRoute
from instances.models.network.figures import OpenCentre, fits, most_trips
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from instances.models.network.timetable import timetable


@dataclass(frozen=True)
class Cure:
    """Changes, and a checked plan for the changed network. With none, the network has a plan."""

    changes: tuple[Alteration, ...]
    plan: Plan

    @property
    def size(self) -> float:
        """How much it asks of the planner."""
        return changes.size_of(self.changes)


def cure_for(network: Network, plan: Plan, given: Sequence[Alteration] = ()) -> Cure | None:
    """After the changes ``given``, move each limit just as far as the plan needs.

    None if the plan breaks a rule that no change lifts.
    """
    asked = list(given)
    verdict = check(network := changed(network, asked), plan)
    if verdict.feasible:
        return Cure(tuple(asked), plan)
    centres, deliveries = verdict.centres, Deliveries(network)
    dcs = [centre for centre in centres if centre.kind == "DC"]
    routes = list(_routes(network, plan, deliveries))
    driven = routes + [trip for dc in dcs for trip in deliveries.full_loads(dc.site, dc.retailers)]
    # Lengths are known only once the legs are open, and durations once the windows are met.
    for stage in (
        lambda now: _legs(now, dcs, driven),
        lambda now: (
            *_centres(now, centres),
            *_suppliers(now, centres),
            *_queues(now, centres),
            *_fleet(now, routes, deliveries),
            *_sites(now, dcs),
            *_driving(now, driven),
        ),
        lambda now: _durations(now, driven),
    ):
        more = changes.largest(stage(network))
        asked, network = [*asked, *more], changed(network, more)
    return Cure(tuple(asked), plan) if check(network, plan).feasible else None


def _routes(network: Network, plan: Plan, deliveries: Deliveries) -> Iterator[DrivenRoute]:
    place = {name: n for n, name in enumerate(changes.place_ids(network))}
    fleet = {vehicle.id: vehicle for vehicle in network.vehicles}
    for route in plan.routes:
        site, stops = place[route.site] - len(network.retailer_ids), [place[s] for s in route.stops]
        yield deliveries.route(fleet[route.vehicle], route.period - 1, site, stops)


def _overloads(
    network: Network,
    owner: tuple[str, tuple[str, ...], Capacity],
    sizes: Floats,
    retailers: Sequence[int],
    periods: Sequence[int],
    what: str = "",
) -> Iterator[Change]:
    """A rise for each period and end of the cut in which the loads do not fit a table's row."""
    for end, room in enumerate(network.counterpart.capacity(owner[2]).tolist()):
        for t in periods:
            loads = sizes[end, :, t]
            if not fits(load := float(loads[list(retailers)].sum()), room):
                names = named_loads(network, [k for k in retailers if loads[k]], loads)
                change = changes.capacity_change(network, *owner, end, load)
                yield replace(change, purpose=f"to take {what}{names} in period {t + 1}")


def _centres(network: Network, centres: Sequence[OpenCentre]) -> Iterator[Change]:
    periods = range(network.settings.periods)
    for centre in centres:
        key = network.sites[centre.site].id, centre.kind.lower(), centre.level.id
        loads, what = (
            network.counterpart.loads[centre.kind],
            "the returns of " * (centre.kind == "RC"),
        )
        owner = "levels", key, centre.level.limit
        yield from _overloads(network, owner, loads, centre.retailers, periods, what)


def _suppliers(network: Network, centres: Sequence[OpenCentre]) -> Iterator[Change]:
    crisp = network.counterpart
    for s in range(len(network.supplier_ids)):
        served = [k for c in centres if c.kind == "DC" and c.supplier == s for k in c.retailers]
        totals = crisp.shipped[served].sum(axis=0)
        if not fits(totals[t := int(totals.argmax())], crisp.supplier_capacity[s]):
            names = named_loads(network, served, crisp.shipped[:, t])
            change = changes.supplier_change(network, s, float(totals[t]))
            yield replace(change, purpose=f"to supply {names} in period {t + 1}")


def _queues(network: Network, centres: Sequence[OpenCentre]) -> Iterator[Change]:
    for rc in (centre for centre in centres if centre.kind == "RC"):
        j, trips = rc.site, rc.trips.sum(axis=0).tolist()
        for t in np.flatnonzero(network.has_queue[j]).tolist():
            if trips[t] > most_trips(network.servers.item(j, t), network.service_rate.item(j, t)):
                yield from changes.queue_changes(network, j, t, trips[t])


def _fleet(
    network: Network, routes: Sequence[DrivenRoute], deliveries: Deliveries
) -> Iterator[Change]:
    loads = network.counterpart.loads["DC"] * deliveries.rest
    for vehicle in network.vehicles:
        own = [route for route in routes if route.vehicle.id == vehicle.id]
        for route in own:
            owner = "vehicles", (vehicle.id,), vehicle.limit
            yield from _overloads(network, owner, loads, route.stops, [route.period])
            if not fits(volume := float(route.drops(network.rules.volume).sum()), vehicle.volume):
                yield changes.vehicle_change(vehicle, "volume", volume)
            if len(route.stops) > vehicle.max_stops:
                yield changes.vehicle_change(vehicle, "max_stops", len(route.stops))
        for t, count in Counter(route.period for route in own).items():
            if count > vehicle.count:
                change = changes.count_change(vehicle, count - vehicle.count)
                yield replace(change, purpose=f"for the routes of period {t + 1}")


def _legs(
    network: Network, dcs: Sequence[OpenCentre], driven: Sequence[DrivenRoute]
) -> Iterator[Alteration]:
    if not network.has_closed_legs:
        return
    direct = network.settings.delivery_rate or network.settings.delivery_impact
    for dc in dcs:
        for k in dc.retailers:
            if direct or network.rules.service_distance[k] < inf:
                yield from changes.opened_legs(network, [len(network.retailer_ids) + dc.site, k])
    for route in driven:
        yield from changes.opened_legs(network, route.places)


def _sites(network: Network, dcs: Sequence[OpenCentre]) -> Iterator[Alteration]:
    settings, rules = network.settings, network.rules
    if len(dcs) < settings.min_sites:
        yield changes.site_count_change(network, "min_sites", len(dcs))
    if settings.max_sites is not None and len(dcs) > settings.max_sites:
        yield changes.site_count_change(network, "max_sites", len(dcs))
    for j, k in ((dc.site, k) for dc in dcs for k in dc.retailers):
        if rules.forced_site[k] not in (-1, j):
            yield changes.unforced(network, k)
        if rules.lanes is not None and not rules.lanes[0][k, j]:
            yield changes.new_lane(network, k, j)
        if (limit := rules.service_distance[k]) < inf:
            (distance,) = network.legs([len(network.retailer_ids) + j, k])
            if not fits(distance, limit):
                yield changes.service_change(network, k, distance)


def _driving(network: Network, driven: Sequence[DrivenRoute]) -> Iterator[Alteration]:
    retailers, timed = len(network.retailer_ids), np.isfinite(network.rules.latest).any()
    for route in driven:
        vehicle, legs = route.vehicle, network.legs(route.places)
        if vehicle.site not in (None, network.sites[route.places[0] - retailers].id):
            yield changes.unbased(vehicle)
        if not fits(sum(legs), vehicle.max_distance):
            yield changes.vehicle_change(vehicle, "max_distance", sum(legs))
        if timed and (times := timetable(network, route.places, legs)):
            for call in times.calls:
                if not fits(call.starts, network.rules.latest[call.place]):
                    yield changes.window_change(network, call.place, call.starts)


def _durations(network: Network, driven: Sequence[DrivenRoute]) -> Iterator[Change]:
    for route in (route for route in driven if route.vehicle.max_duration < inf):
        times = timetable(network, route.places, network.legs(route.places))
        if times and not fits(times.duration, route.vehicle.max_duration):
            yield changes.vehicle_change(route.vehicle, "max_duration", times.duration)
