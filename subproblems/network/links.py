"""The rules on a retailer's DC: which it may have, and what direct delivery from each adds."""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints
from instances.models.network.network import Network
from subproblems.network.problem import Problem
from subproblems.network.resources import drivable


def link_rules(network: Network, cost: float, environment: float) -> tuple[Flags, Floats]:
    """Which pairs [J, K] are allowed, and their value at these weights, full loads apart."""
    settings, rules = network.settings, network.rules
    retailers, sites = len(network.retailer_ids), np.arange(len(network.sites))[:, None]
    allowed = (rules.forced_site < 0) | (rules.forced_site == sites)
    per_unit = cost * np.array([[site.handling_cost] for site in network.sites])
    if rules.lanes is not None:
        allowed &= rules.lanes[0].T
        per_unit = per_unit + cost * rules.lanes[1].T
    limited = np.isfinite(rules.service_distance)
    if limited.any() or settings.delivery_rate or settings.delivery_impact:
        assert network.measure is not None
        distance = network.measure(retailers + sites, np.arange(retailers))
        allowed &= distance <= rules.service_distance * (1 + CAPACITY_TOLERANCE)
        if settings.delivery_rate or settings.delivery_impact:
            allowed &= np.isfinite(distance)
            rate = cost * settings.delivery_rate + environment * settings.delivery_impact
            per_unit = per_unit + rate * np.where(allowed, distance, 0.0)
    return allowed, settings.route_repeats * per_unit * network.mean.sum(axis=(1, 2))


def closing_shares(network: Network) -> Floats:
    """[K]: the cost of closing every site, dealt out in whole parts where it is whole.

    A DC's level is then cheaper by its site's closing cost. Each retailer has one DC, so it pays
    its part once in every plan, and a problem needs no constant.
    """
    retailers = len(network.retailer_ids)
    each, rest = divmod(sum(site.closing_cost for site in network.sites), retailers)
    return np.asarray(each + np.clip(rest - np.arange(retailers), 0.0, 1.0), dtype=float)


class FullLoads(NamedTuple):
    """Each retailer's out-and-back trips in each period: [T, K]."""

    vehicle: int
    trips: Ints
    part: Floats  # of the demand, on each; 0 if the vehicle can carry none of it

    @property
    def rest(self) -> Floats:
        """The share that is left for an ordinary route."""
        return np.asarray(1.0 - self.trips * self.part)


def full_loads(network: Network, load: Floats, room: Floats, visit: Flags) -> FullLoads:
    """For ``load`` [T, K, R], and the vehicles' ``room`` [V, R]."""
    if network.settings.full_load_vehicle is None:
        return FullLoads(-1, np.zeros(visit.shape, np.int64), np.ones(visit.shape))
    v = [vehicle.id for vehicle in network.vehicles].index(network.settings.full_load_vehicle)
    needs = np.dstack([load, network.rules.volume.T]) * visit[..., None]
    holds = np.append(room[v], network.vehicles[v].volume)
    part = np.divide(holds, needs, out=np.ones_like(needs), where=needs > holds).min(axis=2)
    loads = np.ceil(1 / np.where(part > 0, part, 1.0) - CAPACITY_TOLERANCE)
    return FullLoads(v, loads.astype(np.int64) - 1, part)


def trip_links(p: Problem, full: FullLoads) -> tuple[Flags, Floats]:
    """Which pairs [J, K] the full loads allow, and what they add."""
    allowed, value = np.tile((full.part > 0).all(axis=0), (p.sites, 1)), np.zeros(p.link_ok.shape)
    if len(large := np.flatnonzero(full.trips.any(axis=0))):
        v, trips = full.vehicle, full.trips[:, large]
        home, stop = np.broadcast_arrays(p.retailers + np.arange(p.sites)[:, None], large)
        paths = np.stack([home, stop, home], axis=2).reshape(-1, 3)
        allowed[:, large] &= drivable(p, paths)[:, v].reshape(home.shape) & p.based[:, v, None]
        arcs = p.arc_cost[p.profile[v]]
        value[:, large] = trips.sum(axis=0) * (
            p.route_cost[v] + arcs[home, stop] + arcs[stop, home]
        )
        if p.load_dependent:
            hauled = (trips * (full.part * p.supplier_load)[:, large]).sum(axis=0)
            value[:, large] += p.load_cost[p.profile[v], home, stop] * hauled
    return allowed, value
