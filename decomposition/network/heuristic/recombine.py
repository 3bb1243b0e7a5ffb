"""The routes of the good plans that anneals pass through, and set partitioning over them."""

from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from decomposition.network.heuristic.state import State
from instances.core.arrays import Floats, Ints
from subproblems import engines
from subproblems.engines.builder import rows_of
from subproblems.engines.interface import Mip, MipOptions
from subproblems.network.design import Design, Tour, tour_value
from subproblems.network.problem import DC, RC, Problem
from subproblems.runtime import statistics
from subproblems.runtime.compiled import internal
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import VIOLATION

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: Room for stops, per slot of the hash table.
STOPS_PER_SLOT = 10


class Pool(NamedTuple):
    """A hash table of routes, each set of stops once; it stops growing when half full."""

    code: Ints  # [slots], a hash of period, site, vehicle and the set of stops; 0 where free
    route: Ints  # [slots, 5]: period, site, vehicle, start in ``stops``, size
    driving: Floats  # [slots]
    merit: Floats  # [slots], the least value of a plan with this route
    stops: Ints
    filled: Ints  # slots and stops in use


def new_pool(slots: int) -> Pool:
    """An empty pool; with no slots it records nothing."""
    return Pool(
        np.zeros(slots, np.int64),
        np.empty((slots, 5), np.int64),
        np.empty(slots),
        np.empty(slots),
        np.empty(slots * STOPS_PER_SLOT, np.int64),
        np.zeros(2, np.int64),
    )


def best_tours(pool: Pool, most: int, limit: float) -> tuple[tuple[Tour, ...], Floats]:
    """The routes of the best plans with a value up to ``limit``, and those values."""
    slots = np.flatnonzero(pool.code)
    slots = slots[pool.merit[slots] <= limit]
    slots = slots[np.argsort(pool.merit[slots], kind="stable")[:most]]
    tours = tuple(
        Tour(t, j, v, tuple(pool.stops[start : start + size].tolist()))
        for t, j, v, start, size in pool.route[slots].tolist()
    )
    return tours, pool.merit[slots]


@internal
def _mixed(number: int) -> np.uint64:
    bits = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return bits ^ (bits >> np.uint64(27))


@internal
def record(p: Problem, s: State, pool: Pool, r: int, merit: float) -> None:
    """Note that route r is part of a plan of this value."""
    retailers, size, slots = p.visit.shape[1], s.size[r], len(pool.code)
    t, j, v = r // retailers, s.home[r], s.vehicle[r]
    bits = _mixed(retailers + (t * len(s.usable) + j) * len(p.route_cost) + v)
    for i in range(size):
        bits += _mixed(s.stops[r, i])
    code = np.int64(bits >> np.uint64(2)) + 1
    slot = code % slots
    while pool.code[slot] and pool.code[slot] != code:
        slot = (slot + 1) % slots
    entry = pool.route[slot]
    if pool.code[slot] == 0:
        if 2 * pool.filled[0] >= slots or pool.filled[1] + size > len(pool.stops):
            return
        pool.code[slot], pool.driving[slot], pool.merit[slot] = code, np.inf, merit
        entry[0], entry[1], entry[2], entry[3], entry[4] = t, j, v, pool.filled[1], size
        pool.filled[0] += 1
        pool.filled[1] += size
    pool.merit[slot] = min(pool.merit[slot], merit)
    if s.driving[r] < pool.driving[slot] and size == entry[4]:
        pool.driving[slot] = s.driving[r]
        for i in range(size):
            pool.stops[entry[3] + i] = s.stops[r, i]


@dataclass(frozen=True, eq=False)
class Recombination:
    """Improve ``design`` with ``tours``, of which the ``most`` promising enter a MIP."""

    design: Design
    tours: tuple[Tour, ...]
    most: int
    solver: str
    nodes: int  # of the MIP, at most


def recombinable(p: Problem) -> bool:
    """Whether a plan's value is a sum over its routes once the centres are chosen."""
    return p.periods == 1 and bool(p.visit.all()) and not p.root_scale.size


@statistics.phase("recombination")
def recombine(
    problem: Problem, job: Recombination, deadline: Deadline
) -> tuple[Design | None, float, bool]:
    """A better plan with the same centres if one is found, the work, and whether nodes ran out."""
    design, own = job.design, len(job.design.tours)
    others = [tour for tour in job.tours if design.level[DC, tour.site] >= 0]
    if not problem.link_ok.all():
        others = [tour for tour in others if problem.link_ok[tour.site, list(tour.stops)].all()]
    tours = [*design.tours, *others]
    cost, matrix, lower, upper = _model(problem, design, tours)
    engine, work = engines.load(job.solver), 0.01 + 1e-5 * matrix.nnz
    with closing(engine.lp()) as lp:
        lp.add_columns(cost, np.zeros(len(cost)), np.full(len(cost), np.inf))
        lp.add_rows(rows_of(matrix, lower, upper))
        relaxed = lp.solve(deadline)
    if relaxed.status != "optimal":
        return None, work, False
    reduced, incumbent = cost - relaxed.duals @ matrix, float(cost[:own].sum())
    reduced[:own] = -np.inf
    # A route whose reduced cost passes the gap to the relaxation is in no better partition.
    kept = np.argsort(reduced, kind="stable")[: own + job.most]
    kept = kept[reduced[kept] < incumbent - relaxed.value]
    if len(kept) == own:
        return None, work, False
    ones = np.ones(len(kept))
    mip = Mip(cost[kept], 0 * ones, ones, ones > 0, rows_of(matrix[:, kept], lower, upper))
    options = MipOptions(cutoff=incumbent - max(VIOLATION, 0.5 * problem.step), nodes=job.nodes)
    result = engine.solve_mip(mip, deadline, options)
    x, exhausted = result.x, result.status == "stopped"
    work += len(kept) * (4e-3 if exhausted else 6e-4)
    if x is None:
        return None, work, exhausted
    chosen, site_of = tuple(tours[i] for i in kept[x > 0.5]), design.site_of.copy()
    for tour in chosen:
        site_of[DC, list(tour.stops)] = tour.site
    better = Design(design.level, design.supplier, site_of, chosen)
    stranded = not np.isin(np.flatnonzero(design.level[RC] >= 0), site_of[DC]).all()
    return (None if stranded else better), work, exhausted


def _model(
    p: Problem, design: Design, tours: list[Tour]
) -> tuple[Floats, "csr_array", Floats, Floats]:
    """Costs and rows: each retailer once, and the limits of DCs, suppliers and the fleet."""
    count = len(tours)
    site, vehicle = np.array([(tour.site, tour.vehicle) for tour in tours]).T
    stops = np.concatenate([tour.stops for tour in tours])
    column = np.repeat(np.arange(count), [len(tour.stops) for tour in tours])
    from scipy import sparse

    cover = sparse.csr_array((np.ones(len(stops)), (stops, column)), shape=(p.retailers, count))
    source = design.supplier[site]
    cost = np.array([tour_value(p, tour) for tour in tours])
    cost += np.bincount(column, p.link_cost[DC, site[column], source[column], stops], count)
    loads, supplies = p.load[DC, 0].T @ cover, p.supplier_load[0] @ cover
    limits = [
        (load * (site == j), p.level_capacity[DC, j, design.level[DC, j], entry])
        for j in np.flatnonzero(design.level[DC] >= 0)
        for entry, load in enumerate(loads)
    ]
    limits += [(supplies * (source == s), most) for s, most in enumerate(p.supplier_capacity)]
    limits += [(1.0 * (vehicle == v), most) for v, most in enumerate(p.vehicle_count)]
    rows = [row / most for row, most in limits if most > 0]
    # No vehicle holds more than the largest, so the total load needs this many routes.
    fewest = np.ceil(p.cargo[0, :, 0].sum() / (p.vehicle_capacity[:, 0].max() or 1.0))
    matrix = sparse.vstack([cover, sparse.csr_array(np.array([*rows, np.ones(count)]))], "csr")
    lower = np.concatenate([np.ones(p.retailers), np.full(len(rows), -np.inf), [fewest]])
    return cost, matrix, lower, np.append(np.ones(p.retailers + len(rows)), np.inf)
