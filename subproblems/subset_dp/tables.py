"""The tables of one problem, filled site by site."""

import math
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.arcs import least_over_profiles
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.resources import driving_classes
from subproblems.network.unordered import distinct_entries, servable
from subproblems.runtime.compiled import kernel
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.held_karp import (
    best_tours,
    fitting_vehicles,
    plain_arcs,
    several_tours,
    vehicle_arcs,
)
from subproblems.subset_dp.small_tables import Halves, add_waiting, every_sum, halves

MOST_RETAILERS = 20
#: Vehicles that fit a set are the bits of one word.
MOST_VEHICLES = 62


class Fleet(NamedTuple):
    """All that the exact routing of given clusters needs."""

    visited: Ints  # [T], the mask of each period's stops
    load: Floats  # [T, masks], the first entry of the cargo
    fits: Ints  # [T, masks], the vehicles that can carry it
    tours: Floats  # [rows, masks], the best feasible route, without the vehicle's own cost
    row: Ints  # [T, J, V]; the last row, which is inf, where a vehicle is not based
    bounds: Floats  # [T, J, masks], at most the cost of the set's routes
    route_cost: Floats
    vehicle_count: Ints
    capacity: Floats


class Tables:
    """``value[c, j, s, mask]`` is at most what that centre and its routes add to a plan.

    It is exact for an RC, and for a DC when the routes' bound is. The level is the cheapest that
    fits. A DC here has a retailer, and an RC without one is open only if that gains something.
    ``split_steps`` are allowed for splitting sets into routes, per site and period.
    """

    def __init__(self, problem: Problem, split_steps: float) -> None:
        p = self.problem = problem
        self._split_steps, self._classes = split_steps, driving_classes(p)
        #: [J, K], the retailers that each DC might serve.
        self.links = servable(p)
        masks = 1 << p.retailers
        self.value = np.empty((len(p.kinds), p.sites, p.suppliers, masks))
        periods = p.periods if p.visit.any() else 0
        variants = (p.periods if p.load_dependent else 1, p.sites, len(set(self._classes)))
        row = np.arange(math.prod(variants)).reshape(variants)[:, :, self._classes]
        row[:, ~p.based] = math.prod(variants)
        tours = np.empty((math.prod(variants) + (not p.based.all()) if periods else 0, masks))
        tours[math.prod(variants) :] = np.inf
        load, fits = np.zeros((periods, masks)), np.zeros((periods, masks), dtype=np.int64)
        for t in range(periods):
            load[t], holds = every_sum(p.cargo[t, :, 0]), fitting_vehicles(p, t, range(p.retailers))
            for v in np.flatnonzero(p.vehicle_count):
                fits[t] |= holds[v] << v
        self.fleet = Fleet(
            visited=p.visit[:periods] @ (1 << np.arange(p.retailers)),
            load=load,
            fits=fits,
            tours=tours,
            row=np.broadcast_to(row, (p.periods, *row.shape[1:])).copy(),
            bounds=np.empty((periods, p.sites, masks)),
            route_cost=p.route_cost,
            vehicle_count=p.vehicle_count,
            capacity=p.vehicle_capacity[:, 0].copy(),
        )

    def fill(self, site: int, deadline: Deadline) -> None:
        """Fill one site's entries; they are not valid if the deadline has passed."""
        p = self.problem
        for kind in p.kinds:
            self._fill_centres(kind, site)
        wanted = np.isfinite(self.value[DC, site]).any(axis=0)
        if len(self.fleet.visited):
            self.value[DC, site] += self._fill_routes(site, np.asarray(wanted), deadline)
        self.value[DC, site, :, 0] = np.inf
        if p.has_returns:
            self.value[RC, site, :, 0] = np.minimum(self.value[RC, site, :, 0], 0.0)

    def _fill_centres(self, kind: int, j: int) -> None:
        p = self.problem
        levels = np.flatnonzero(p.level_ok[kind, j])
        loads = p.load[kind].swapaxes(0, 1).reshape(p.retailers, -1)
        capacity = np.tile(p.level_capacity[kind, j, levels], p.periods)
        if kind == RC:
            limited, limits = p.trips.T.astype(float), np.tile(p.max_trips[j], (p.suppliers, 1))
        else:
            limited, limits = p.supplier_load.T, np.tile(p.supplier_capacity, (p.periods, 1)).T
        links = np.where(self.links[j] | (kind == RC), p.link_cost[kind, j], np.inf)
        _centre_values(
            self.value[kind, j],
            halves(loads),
            capacity,
            p.level_cost[kind, j, levels],
            halves(limited),
            np.where(p.supply_ok[j, :, None], limits, -1.0).copy(),
            halves(np.column_stack([p.root_weight[kind, j], links.T])),
            p.root_scale[kind, j],
        )
        if kind == RC:
            add_waiting(self.value[RC, j], p, j)

    def _fill_routes(self, j: int, wanted: Flags, deadline: Deadline) -> Floats:
        p, fleet = self.problem, self.fleet
        total = np.zeros(len(wanted))
        lengths = np.zeros(len(wanted))  # of two or more routes; unknown if they depend on loads
        for t in range(p.periods):
            if t == 0 or p.load_dependent:
                rows = self._fill_tours(t, j, wanted, deadline)
                if rows and not p.load_dependent:
                    places = [*range(p.retailers), p.retailers + j]
                    arcs = plain_arcs(least_over_profiles(p.arc_cost), places)
                    one = reduce(np.minimum, (fleet.tours[row] for row in rows))
                    lengths = several_tours(arcs, one, wanted, deadline.flag)
            single, several = _best_vehicles(fleet, t, j), lengths + self._least_fixed(t, j)
            largest = largest_split(wanted & (several < single), self._split_steps)
            bounds = _routing_bounds(single, several, wanted, largest, deadline.flag)
            fleet.bounds[t, j] = bounds
            total += bounds[np.arange(len(wanted)) & fleet.visited[t]]
        return total

    def _fill_tours(self, t: int, j: int, wanted: Flags, deadline: Deadline) -> list[int]:
        """Returns the rows. Under limits, only the sets that some vehicle holds are worked out."""
        p, fleet = self.problem, self.fleet
        rows: list[int] = np.unique(fleet.row[t, j, p.based[j]]).tolist()
        for row in rows:
            alike, sets = np.flatnonzero(fleet.row[t, j] == row), wanted
            arcs = vehicle_arcs(p, t, j, alike[0], list(range(p.retailers)))
            if arcs.limits:
                fits = fleet.fits[t : t + 1] if p.load_dependent else fleet.fits
                sets = wanted & (fits & (1 << alike).sum()).any(axis=0)
            fleet.tours[row] = best_tours(arcs, sets, deadline.flag)
        return rows

    def _least_fixed(self, t: int, j: int) -> Floats:
        """By mask, the least that two or more of a site's vehicles cost, if they hold the cargo."""
        p, least = self.problem, []
        for entry in distinct_entries(p):
            load = every_sum(p.cargo[t, :, entry]) if entry else self.fleet.load[t]
            holds, price = _fleet_prices(p, j, entry, load[-1])
            least.append(price[np.searchsorted(holds, load)])
        return reduce(np.maximum, least)


def largest_split(sets: Flags, split_steps: float) -> int:
    """The largest size up to which these sets can all be split within the allowed steps."""
    counts = np.bincount(np.bitwise_count(np.flatnonzero(sets)), minlength=MOST_RETAILERS + 1)
    steps = np.cumsum(counts * 2.0 ** np.arange(-1, len(counts) - 1))
    return int(np.searchsorted(steps, split_steps)) - 1


def _fleet_prices(p: Problem, site: int, entry: int, load: float) -> tuple[Floats, Floats]:
    """Rising capacities of two or more vehicles, and the least cost of as much; then inf."""
    capacity, count = p.vehicle_capacity[:, entry], p.vehicle_count * p.based[site]
    enough = np.ceil(np.divide(load, capacity, out=np.zeros_like(capacity), where=capacity > 0))
    counts = [range(int(n) + 1) for n in np.minimum(count, np.maximum(enough, 2))]
    if math.prod(map(len, counts)) > 50_000:
        return np.array([np.inf]), np.array([2 * p.route_cost.min()])
    fleets = np.array([f for f in product(*counts) if sum(f) > 1]).reshape(-1, p.vehicles)
    order = np.argsort(holds := fleets @ capacity)
    price = np.append((fleets @ p.route_cost)[order], np.inf)
    return holds[order], np.minimum.accumulate(price[::-1])[::-1]


@kernel
def _best_vehicles(fleet: Fleet, t: int, j: int) -> Floats:
    fits, best = fleet.fits[t], np.full(fleet.fits.shape[1], np.inf)
    for v in range(len(fleet.vehicle_count)):
        tours, own = fleet.tours[fleet.row[t, j, v]], fleet.route_cost[v]
        for mask in range(len(best)):
            if fits[mask] >> v & 1:
                best[mask] = min(best[mask], tours[mask] + own)
    return best


@kernel
def _centre_values(
    out: Floats,
    loads: Halves,
    capacity: Floats,
    level_cost: Floats,
    limited: Halves,
    limits: Floats,
    costs: Halves,
    root_scale: Floats,
) -> None:
    """``costs`` sums the roots' weights and then each supplier's linear costs."""
    width, roots = len(loads.low), np.empty(root_scale.shape[1])
    for mask in range(out.shape[1]):
        high, low = mask // width, mask % width
        level = np.inf
        for i in range(len(level_cost)):
            fits = level_cost[i] < level
            for n in range(capacity.shape[1]):
                fits &= loads.high[high, n] + loads.low[low, n] <= capacity[i, n]
            if fits:
                level = level_cost[i]
        for q in range(len(roots) if level < np.inf else 0):
            roots[q] = np.sqrt(costs.high[high, q] + costs.low[low, q])
        for s in range(len(out)):
            total = level + costs.high[high, len(roots) + s] + costs.low[low, len(roots) + s]
            for n in range(limits.shape[1]):
                if limited.high[high, n] + limited.low[low, n] > limits[s, n]:
                    total = np.inf
            for q in range(len(roots) if total < np.inf else 0):
                total += root_scale[s, q] * roots[q]
            out[s, mask] = total


@kernel
def _routing_bounds(
    single: Floats, several: Floats, wanted: Flags, split_up_to: int, stop: Ints
) -> Floats:
    """Per set, a bound on its routes, from the best single route and a bound on several.

    Where several might be cheaper, a small set also tries each route for its first retailer with
    the bound of the rest. That is exact but for the fleet's counts, which it leaves out.
    """
    bounds = np.full(len(wanted), np.inf)
    bounds[0] = 0.0
    sizes = np.zeros(len(wanted), np.int8)
    for mask in range(1, len(wanted)):
        others = mask & (mask - 1)
        sizes[mask] = sizes[others] + 1
        if not wanted[mask] or stop[0]:
            continue
        least = several[mask]
        if least < single[mask] and sizes[mask] <= split_up_to:
            split, rest = np.inf, others
            while rest:
                split = min(split, single[mask ^ rest] + bounds[rest])
                rest = (rest - 1) & others
            least = max(least, split)
        bounds[mask] = min(single[mask], least)
    return bounds
