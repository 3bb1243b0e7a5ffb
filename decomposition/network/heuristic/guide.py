"""What steers the search: a problem's neighbours, estimates and scales, and a coarse copy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decomposition.network.heuristic import estimates
from instances.core.arrays import Flags, Floats, Ints, row_blocks
from subproblems.network.arcs import Rows, nearest_first
from subproblems.network.problem import DC, RC, Problem

#: The length of a retailer's list of neighbours.
NEIGHBOURS = 100
#: The most retailers that a typical step is taken from.
SAMPLE = 2000
#: A retailer at a site beyond its reach is estimated at this part of a plan's size more.
OUT_OF_REACH = 0.3
#: Windows keep near retailers apart, so a typical step is this many times as large.
WINDOW_STEP = 2.5


@dataclass(frozen=True, eq=False)
class Guide:
    """Estimates that steer the search. None of them decides what is feasible."""

    possible: Flags  # [J], the site can hold a DC
    supplier: Ints  # [J], the site's cheapest supplier
    neighbours: Ints  # [K, n], nearest first, starting with the retailer itself
    affinity: Floats  # [C, J, K], the estimated cost of serving a retailer from a centre
    overhead: Floats  # [J], the estimated cost of a DC beyond its level and its retailers
    bulk: Floats  # [C, K], a retailer's mean load
    reach: Flags  # [J, K], the site can probably serve the retailer
    rate: Floats  # [V], a vehicle's arc costs relative to the others'; 0 if they are not so related
    stop_usage: Floats  # [A], what a stop typically uses of each resource on arcs
    ruled: bool  # routes need the evaluator of ``limits``, and moves between vehicles
    has_options: bool  # there are levels, suppliers or RCs to choose, beside the DCs' sites
    supply_binds: bool  # some supplier cannot carry everything
    step: float  # the size of a typical change in value, which sets the temperatures
    size: float  # the order of magnitude of a plan's value


_latest: tuple[Problem, Guide] | None = None


def guide_for(problem: Problem) -> Guide:
    """The problem's guide. The latest is kept, since every round of a search asks for it."""
    global _latest
    latest = _latest
    if latest is None or latest[0] is not problem:
        _latest = latest = (problem, build_guide(problem))
    return latest[1]


def build_guide(p: Problem) -> Guide:
    """Work out a problem's guide."""
    possible = p.level_ok[DC].any(axis=1) & p.supply_ok.any(axis=1)
    bulk = p.load.mean(axis=(1, 3))
    largest = np.where(p.level_ok, p.level_capacity[..., 0], 0.0).max(axis=2)  # [C, J]
    share = (largest / np.maximum(bulk.sum(axis=1), 1e-300)[:, None]).clip(1 / p.retailers, 1.0)
    # Each root is replaced by its tangent where the centre is full.
    roots = np.sqrt(p.root_weight.sum(axis=2) * share[..., None])  # [C, J, Q]
    slope = np.divide(0.5, roots, out=np.zeros_like(roots), where=roots > 0)
    links = estimates.plain_links(p)
    linear = links + (p.root_scale * slope[:, :, None]) @ p.root_weight.transpose(0, 1, 3, 2)
    supplier = np.where(p.supply_ok, linear[DC].sum(axis=2), np.inf).argmin(axis=1)
    sites = np.arange(p.sites)
    affinity = np.ascontiguousarray(linear[:, sites, supplier])
    overhead = 0.5 * (p.root_scale[DC, sites, supplier] * roots[DC]).sum(axis=1)
    rows = possible if possible.any() else ~possible
    step = 0.0
    if p.visit.any():
        arc, radial, per_site = estimates.routing_estimates(p)
        affinity[DC] += radial
        overhead += per_site
        apart, step = estimates.separation(p, arc), _spread(p, arc)
        step *= WINDOW_STEP if len(p.window) else 1.0
    if step == 0:
        costs = affinity[DC, rows].T
        costs = np.minimum(costs, np.quantile(costs, 0.9))
        apart = _unlike(costs - costs.mean(axis=1, keepdims=True))
        ranked = np.sort(affinity[DC, rows], axis=0)[:3]
        step = float(np.median(ranked[-1] - ranked[0]))
    opening = np.abs(p.level_cost[p.level_ok])
    size = float(affinity[DC, rows].min(axis=0).sum() + (np.median(opening) if opening.size else 0))
    size += float(affinity[RC, rows].min(axis=0).sum() + overhead[rows].min() + p.waiting_weight)
    common = p.retailers * links[DC, rows].min()
    if common > 0.9 * size and (p.level_cost[DC] < 0).any():  # closing costs, which no move changes
        size -= common
    size = size or 1.0
    reach = estimates.within_reach(p)
    affinity[DC][~reach] += OUT_OF_REACH * size
    return Guide(
        possible=possible,
        supplier=supplier.astype(np.int64),
        neighbours=nearest_first(apart, p.retailers, NEIGHBOURS),
        affinity=affinity,
        overhead=overhead,
        bulk=bulk,
        reach=reach,
        rate=estimates.rates(p),
        stop_usage=estimates.stop_usage(p),
        ruled=estimates.has_route_rules(p),
        has_options=p.has_returns or p.suppliers > 1 or p.level_ok.shape[2] > 1,
        supply_binds=bool(p.supplier_capacity.min() < p.supplier_load.sum(axis=1).max()),
        step=step or 0.1 * size / p.retailers,
        size=size,
    )


def _spread(p: Problem, arc: Floats) -> float:
    """The mean step from a retailer's cheapest arc in to its eighth, over a sample of many."""
    sample = slice(0, p.retailers, -(-p.retailers // SAMPLE))
    into = (arc if p.symmetric else arc.T)[sample]
    if (closed := estimates.closed_arcs(p)) is not None:  # they count as the dearest open arc
        into = np.minimum(into, np.where(closed.T[sample], 0.0, into).max(axis=1, keepdims=True))
    blocks = [into[rows] for rows in row_blocks(*into.shape)]
    nearest = np.concatenate([np.sort(block, axis=1)[:, 1:9].copy() for block in blocks])
    return float(np.mean(nearest[:, -1] - nearest[:, 0]))


def _unlike(costs: Floats) -> Rows:
    """The squared distances between the rows of ``costs``."""
    square = (costs**2).sum(axis=1)
    return lambda rows: square[rows, None] + square - 2 * costs[rows] @ costs.T


def coarsen(problem: Problem, groups: int, seed: int) -> tuple[Problem, Ints]:
    """The problem with similar retailers merged and routes estimated; and each one's group.

    Loads, trips, link costs and what stands under the square roots all add up over retailers, so
    an allocation of the groups fits the centres exactly when that of their retailers does.
    """
    p, link_cost, level_cost = problem, problem.link_cost.copy(), problem.level_cost.copy()
    if p.visit.any():
        _, radial, per_site = estimates.routing_estimates(p)
        link_cost[DC] += radial[:, None, :]
        level_cost[DC] += per_site[:, None]
    group = _groups(p, groups, np.random.default_rng(seed))
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))

    def merged(values: NDArray[Any], axis: int) -> NDArray[Any]:
        return np.ascontiguousarray(np.add.reduceat(values.take(order, axis), starts, axis))

    places = len(starts) + p.sites
    coarse = p._replace(
        level_cost=level_cost,
        load=merged(p.load, 2),
        supplier_load=merged(p.supplier_load, 1),
        link_cost=merged(link_cost, 3),
        root_weight=merged(p.root_weight, 2),
        trips=merged(p.trips, 1),
        carried=merged(p.carried, 1),
        visit=np.zeros((p.periods, len(starts)), dtype=bool),
        link_ok=merged(~guide_for(p).reach * 1, 1) == 0,
        cargo=merged(p.cargo, 1),
        vehicle_capacity=p.vehicle_capacity[:0],
        based=np.zeros((p.sites, 0), dtype=bool),
        usage=np.zeros((0, 0, 0)),
        most_usage=np.zeros((0, 0)),
        window=p.window[:0],
        vehicle_count=p.vehicle_count[:0],
        route_cost=p.route_cost[:0],
        profile=p.profile[:0],
        arc_cost=np.zeros((0, places, places)),
        load_cost=np.zeros((1, 0, 0)),
        load_dependent=False,
        symmetric=True,
    )
    return coarse, group


def _groups(p: Problem, count: int, random: np.random.Generator) -> Ints:
    """About ``count`` groups, each of a random retailer and its nearest free neighbours.

    Those must be within reach of all the sites that it is, so that a group loses no site.
    """
    guide, size = guide_for(p), max(1, round(p.retailers / count))
    group, made = np.full(p.retailers, -1, dtype=np.int64), 0
    restricted = not guide.reach.all()
    for k in random.permutation(p.retailers):
        if group[k] < 0:
            near = guide.neighbours[k, : 3 * size]
            if restricted:
                near = near[guide.reach[:, near][guide.reach[:, k]].all(axis=0)]
            group[near[group[near] < 0][:size]] = made
            made += 1
    return group
