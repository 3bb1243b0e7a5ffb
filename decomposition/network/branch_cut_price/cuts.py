"""Rows that a master's solution violates."""

import numpy as np

from decomposition.network.branch_cut_price.constraints import BOTH, FORWARD, REVERSE
from decomposition.network.branch_cut_price.master import Master
from decomposition.network.branch_cut_price.rows import (
    ENTRIES,
    NO_ROWS,
    PAIRS,
    RowSet,
    activities,
    block,
    stacked,
)
from decomposition.network.branch_cut_price.variables import Variables
from instances.core.arrays import Floats, Ints
from subproblems.engines.interface import Engine
from subproblems.network.problem import DC, LARGEST_COST, RC
from subproblems.network.queues import queue_length, secant
from subproblems.network.stock import greedy_cut
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY, VIOLATION
from subproblems.separation.capacity import arc_flows, fleet_holds, separate_capacity
from subproblems.separation.covers import Cover
from subproblems.separation.subset_rows import separate_subset_rows

#: The weight of recent solutions, beside the present one, in the order of a stock cut.
STEADY = 2.0
KINDS = {BOTH: (DC, RC), FORWARD: (DC,), REVERSE: (RC,)}


def counted(families: dict[str, RowSet]) -> RowSet:
    """The cuts of these families, which are about to enter an LP."""
    for family, rows in families.items():
        if rows.size:
            statistics.count_cuts(family, rows.size)
    return stacked(list(families.values()))


def violated_listed(master: Master) -> Ints:
    """The lazy constraints that are violated most."""
    rows = master.constraints.rows
    total = activities(rows, master.point)
    excess = np.maximum(total - rows.upper, rows.lower - total)
    excess[master.origin[master.origin >= 0]] = 0.0
    violated = np.flatnonzero((excess > VIOLATION) & master.constraints.lazy[master.node.side])
    master.work += 3e-9 * len(rows.value)
    most = 50 + 2 * int(master.var.visit[:, 0].size)
    if len(violated) > most:
        violated = violated[np.argsort(-excess[violated], kind="stable")[:most]]
    return violated


def stock_cuts(master: Master, tolerance: float) -> RowSet:
    """Cuts that lift the stock variables, if these are ``tolerance`` too low in all.

    Stock cost is submodular, so its marginal costs along any order bound it from below.
    """
    var, point, p = master.var, master.point, master.problem
    found: list[tuple[float, Ints, Floats]] = []
    centres = np.argwhere(point[var.source] > INTEGRALITY).tolist() if var.stock.size else []
    for kind, j, s in centres:
        variables, stock = var.allocation[kind, j, s], var.stock[kind, j, s]
        allocation, roots = point[variables], (p.root_scale[kind, j, s], p.root_weight[kind, j])
        cut = greedy_cut(*roots, allocation + 1e-7 * master.average[variables])
        if (short := cut @ allocation - point[stock]) > VIOLATION:
            # The order of recent solutions gives a cut that is of use for longer.
            steady = greedy_cut(*roots, allocation + STEADY * master.average[variables])
            cut = steady if steady @ allocation - point[stock] > 0.5 * short else cut
            found.append((short, np.append(variables, stock), np.append(-cut, 1.0)))
    total = sum(short for short, _, _ in found)
    found = [cut for cut in found if total > tolerance and cut[0] > 0.1 * total / len(found)]
    if not found:
        return NO_ROWS
    return block(np.array([cut[1] for cut in found]), np.array([cut[2] for cut in found]), 0.0)


def queue_cuts(master: Master, tolerance: float) -> RowSet:
    """Secants of the queue length, whose constant is paid only by an open RC.

    The length is convex in the number of trips, so no integer lies below a secant.
    """
    var, point = master.var, master.point
    if not var.waiting.size:
        return NO_ROWS
    p, variables, weights = var.problem, [], []
    opened = point[var.active[RC]]
    trips = point[var.allocation[RC]].sum(axis=1) @ p.trips.T
    for j, t in np.argwhere((trips > INTEGRALITY) & (p.servers > 0) & (p.max_trips > 0)).tolist():
        at = min(int(trips[j, t] / max(opened[j], INTEGRALITY) - 1e-4), p.max_trips[j, t] - 1)
        queue = p.servers[j, t], p.service_rate[j, t]
        constant, slope = np.multiply(secant(at, *queue), p.waiting_weight)
        if constant * opened[j] + slope * trips[j, t] > point[var.waiting[j, t]] + tolerance:
            # Where the queue is all but unstable the secant is too steep for a solver, and any
            # fraction of it holds too, since waiting is never negative.
            steepest = max(p.waiting_weight * queue_length(at + 1.0, *queue), 1.0)
            scale = min(1.0, LARGEST_COST / steepest)
            each = np.tile(-scale * slope * p.trips[t], p.suppliers)
            variables.append([var.waiting[j, t], var.active[RC, j], *var.allocation[RC, j].flat])
            weights.append([1.0, -scale * constant, *each])
    return block(np.array(variables), np.array(weights), 0.0) if variables else NO_ROWS


class CoverCuts:
    """Cuts from the hulls of 'the levels hold the peak load' and 'the fleet holds the load'."""

    def __init__(self, var: Variables) -> None:
        p = var.problem
        #: Per cover: whether it is on the RCs, and the master variables that each of its own sums.
        self._covers: list[tuple[int, Ints, Cover]] = []
        for kind in p.kinds:
            site, level = np.nonzero(var.upper[var.level[kind]])
            peak = p.load[kind, :, :, 0].sum(axis=1).max()
            if peak > 0 and len(site):
                capacity = p.level_capacity[kind, site, level, 0]
                group = np.unique(site, return_inverse=True)[1]
                cover = Cover(group, np.arange(len(site)), np.ones(len(site)), capacity, peak)
                self._covers.append((kind, var.level[kind, site, level, None], cover))
        fleet = np.flatnonzero((p.vehicle_count > 0) & (p.vehicle_capacity[:, 0] > 0))
        for t, load in enumerate(p.cargo[..., 0].sum(axis=1) if len(fleet) > 1 else ()):
            capacity = p.vehicle_capacity[fleet, 0]
            most = np.minimum(p.vehicle_count[fleet], np.ceil(load / capacity)).astype(np.int64)
            vehicle = np.repeat(np.arange(len(fleet)), most)
            if load > 0:
                amount = np.concatenate([np.arange(1.0, count + 1) for count in most])
                cover = Cover(vehicle, vehicle, amount, amount * capacity[vehicle], load)
                self._covers.append((DC, var.route[t].T[fleet], cover))

    def separate(self, master: Master, engine: Engine, deadline: Deadline) -> RowSet:
        """At most one cut per cover, which every integral choice that holds the load meets."""
        cuts = []
        for kind, variables, cover in self._covers:
            point = master.point[variables].sum(axis=1)
            if kind in KINDS[master.node.side] and (abs(point - point.round()) > 1e-3).any():
                cover.rounds = 0
                if (weights := cover.separate(point, engine, deadline)) is not None:
                    each = np.repeat(weights, variables.shape[1])
                    cuts.append(block(variables.reshape(1, -1), each, 1.0))
                master.work += 3e-4 * (2 + cover.rounds)
        return stacked(cuts)


def capacity_cuts(master: Master) -> RowSet:
    """In every period: a set is entered by as many routes as the largest vehicles would need."""
    p, cuts = master.problem, []
    holds = fleet_holds(p)
    for t in _fractional_periods(master):
        flow = arc_flows(master.routes, master.weights, t, p.retailers)
        sets, needed = separate_capacity(p, t, flow, holds, 10 + p.retailers // 3)
        everyone = np.broadcast_to(np.arange(p.retailers), sets.shape)
        cuts.append(block(everyone, 1.0, needed, listed=sets, kind=ENTRIES, period=t))
        master.work += 5e-4 + 2e-9 * p.retailers**3
    return stacked(cuts)


def subset_row_cuts(master: Master, wanted: int) -> RowSet:
    """Up to ``wanted`` cuts in every period, on the pairs among three or five retailers.

    Each is visited once, so at most one or two disjoint pairs of them share a route.
    """
    size, cuts = master.problem.retailers, []
    split = (master.weights > INTEGRALITY) & (master.weights < 1 - INTEGRALITY)
    for t in _fractional_periods(master):
        used = np.flatnonzero(split & (master.routes.period == t))
        routes = master.routes.take(used)
        member, memory = separate_subset_rows(routes, master.weights[used], size, wanted)
        everyone = np.broadcast_to(np.arange(size), member.shape)
        listed, pairs = memory if master.node.pool is None else member, member.sum(axis=1) // 2
        role = member.astype(float)
        cuts.append(block(everyone, role, upper=pairs, listed=listed, kind=PAIRS, period=t))
        master.work += 5e-4 + 1e-9 * size**2 * len(used) * 20
    return stacked(cuts)


def _fractional_periods(master: Master) -> list[int]:
    split = (master.weights > INTEGRALITY) & (master.weights < 1 - INTEGRALITY)
    return sorted(set(master.routes.period[split].tolist()))
