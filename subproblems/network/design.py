"""A plan as the methods see it: indices into a ``Problem``, not ids."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Ints
from instances.models.network.network import Network
from instances.models.network.plan import Centre, Plan, Route
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.queues import queue_length


class Tour(NamedTuple):
    """A route. Periods run from 0."""

    period: int
    site: int
    vehicle: int
    stops: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """A complete plan. -1 stands for no centre."""

    level: Ints  # [C, J]
    supplier: Ints  # [J], read only where there is a DC
    site_of: Ints  # [C, K]
    tours: tuple[Tour, ...]


def tour_value(problem: Problem, tour: Tour) -> float:
    """What one route adds to the objective."""
    home, stops = problem.retailers + tour.site, list(tour.stops)
    arcs = (problem.profile[tour.vehicle], [home, *stops], [*stops, home])
    total = problem.route_cost[tour.vehicle] + problem.arc_cost[arcs].sum()
    if problem.load_dependent:
        aboard = np.cumsum(problem.carried[tour.period, stops[::-1]])[::-1]
        total += problem.load_cost[arcs][:-1] @ aboard
    return float(total)


def centres_value(problem: Problem, design: Design, kind: int) -> float:
    """What the DCs or the RCs add to the objective, routes apart; ``inf`` if they break a rule."""
    p, total = problem, 0.0
    if kind == DC and not _keeps_site_rules(p, design):
        return np.inf
    for j in np.flatnonzero(design.level[kind] >= 0):
        level, s, served = design.level[kind, j], design.supplier[j], design.site_of[kind] == j
        if (p.load[kind][:, served].sum(axis=1) > p.level_capacity[kind, j, level]).any():
            return np.inf
        total += p.level_cost[kind, j, level] + p.link_cost[kind, j, s, served].sum()
        total += p.root_scale[kind, j, s] @ np.sqrt(p.root_weight[kind, j, served].sum(axis=0))
        if kind == RC:
            trips = p.trips[:, served].sum(axis=1)
            if (trips > p.max_trips[j]).any():
                return np.inf
            for t in range(p.periods if p.waiting_weight else 0):
                waiting = queue_length(float(trips[t]), p.servers[j, t], p.service_rate[j, t])
                total += p.waiting_weight * waiting
    if kind == DC:
        source = design.supplier[design.site_of[DC]]
        for s in range(p.suppliers):
            if (p.supplier_load[:, source == s].sum(axis=1) > p.supplier_capacity[s]).any():
                return np.inf
    return float(total)


def _keeps_site_rules(p: Problem, design: Design) -> bool:
    linked = p.link_ok[design.site_of[DC], np.arange(p.retailers)].all()
    return bool(linked and p.min_sites <= (design.level[DC] >= 0).sum() <= p.max_sites)


def design_value(problem: Problem, design: Design) -> float:
    """The value of a well-formed design; ``inf`` if its centres or suppliers break a rule."""
    centres = sum(centres_value(problem, design, kind) for kind in problem.kinds)
    return centres + sum(tour_value(problem, tour) for tour in design.tours)


def to_plan(network: Network, design: Design) -> Plan:
    """Name a design's sites, levels and retailers."""
    ids = network.retailer_ids

    def centre(kind: int, j: int) -> Centre:
        site = network.sites[j]
        level = (site.dc_levels, site.rc_levels)[kind][design.level[kind, j]]
        served = tuple(ids[k] for k in np.flatnonzero(design.site_of[kind] == j))
        supplied = kind == DC and network.supplier_ids
        supplier = network.supplier_ids[design.supplier[j]] if supplied else None
        return Centre(site.id, level.id, served, supplier)

    dcs, rcs = (
        tuple(centre(kind, int(j)) for j in np.flatnonzero(design.level[kind] >= 0))
        for kind in (DC, RC)
    )
    routes = tuple(
        Route(int(t) + 1, network.sites[j].id, network.vehicles[v].id, tuple(ids[k] for k in stops))
        for t, j, v, stops in sorted(design.tours)
    )
    return Plan(dcs, rcs, routes)


def from_plan(network: Network, plan: Plan) -> Design:
    """Index a plan that has passed the checker."""
    site = {site.id: j for j, site in enumerate(network.sites)}
    retailer = {name: k for k, name in enumerate(network.retailer_ids)}
    vehicle = {vehicle.id: v for v, vehicle in enumerate(network.vehicles)}
    level = np.full((2, len(site)), -1, dtype=np.int64)
    site_of = np.full((2, len(retailer)), -1, dtype=np.int64)
    supplier = np.zeros(len(site), dtype=np.int64)
    for kind, centres in ((DC, plan.dcs), (RC, plan.rcs)):
        for centre in centres:
            j = site[centre.site]
            levels = (network.sites[j].dc_levels, network.sites[j].rc_levels)[kind]
            level[kind, j] = [option.id for option in levels].index(centre.level)
            site_of[kind, [retailer[name] for name in centre.retailers]] = j
            if kind == DC and centre.supplier is not None:
                supplier[j] = network.supplier_ids.index(centre.supplier)
    tours = tuple(
        Tour(r.period - 1, site[r.site], vehicle[r.vehicle], tuple(retailer[k] for k in r.stops))
        for r in plan.routes
    )
    return Design(level, supplier, site_of, tours)
