"""The rows that are known in advance. Most enter an LP only once they are violated.

Checkpoints refer to rows by number, so the rows of an existing network must keep their order.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from decomposition.network.branch_cut_price.rows import RowSet, block, stacked
from decomposition.network.branch_cut_price.variables import Variables
from decomposition.network.location_rows import location_rows
from instances.core.arrays import Flags, Ints
from subproblems.engines.builder import Term
from subproblems.network.problem import DC, RC
from subproblems.network.rules import site_rules
from subproblems.network.stock import stock_chords
from subproblems.separation.capacity import fleet_holds, routes_needed

#: A row is in every LP, added when violated, or implied there and only used to propagate bounds.
CORE, LAZY, LOGIC = 0, 1, 2
#: A node holds the entire model, all but the RCs, or the RCs alone.
BOTH, FORWARD, REVERSE = 0, 1, 2

Part = tuple[int, RowSet]


class Constraints:
    """All such rows, with the ones that hold on each side of the model."""

    def __init__(self, var: Variables) -> None:
        p = var.problem
        forward = [*_centres(var, DC), *_suppliers(var), *_routing(var), (CORE, var.limit_rows())]
        reverse = [*_centres(var, RC), *_queues(var)] if p.has_returns else []
        parts = forward + reverse
        sizes = [rows.size for _, rows in parts]
        self.role = np.repeat([role for role, _ in parts], sizes)
        self.rows = stacked([rows for _, rows in parts])._replace(kept=self.role == CORE)
        is_forward = np.arange(self.rows.size) < sum(sizes[: len(forward)])
        self.holds: tuple[Flags, ...] = (np.ones_like(is_forward), is_forward, ~is_forward)
        self.lazy = tuple(holds & (self.role == LAZY) for holds in self.holds)

    def core(self, side: int) -> Ints:
        """The rows that every LP of this side starts with."""
        return np.flatnonzero(self.holds[side] & (self.role == CORE))


def _rows(
    *terms: Term,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    where: Flags | bool = True,
) -> RowSet:
    """Sums of terms along the last axis; the other axes broadcast, and ``where`` picks rows."""
    shapes = [np.broadcast_shapes(index.shape, np.shape(value)) for index, value in terms]
    shape = np.broadcast_shapes(*(own[:-1] for own in shapes), np.shape(where), (1,))
    picked = np.broadcast_to(where, shape)
    indices, values = [], []
    for (index, value), own in zip(terms, shapes, strict=True):
        indices.append(np.broadcast_to(index, (*shape, own[-1]))[picked])
        values.append(np.broadcast_to(value, (*shape, own[-1]))[picked])
    lower, upper = (np.broadcast_to(side, shape)[picked] for side in (lower, upper))
    return block(np.hstack(indices), np.hstack(values), lower, upper)


def _centres(var: Variables, kind: int) -> Iterator[Part]:
    """Allocation, levels and capacities. A DC has one supplier, so capacity holds for each too."""
    p = var.problem
    level, active, source = var.level[kind], var.active[kind, :, None], var.source[kind]
    x = var.allocation[kind]
    usable = var.upper[source] > 0
    by_site = x.reshape(p.sites, -1)
    shared = location_rows(site_rules(p), kind, level, x.swapaxes(1, 2), active)
    for terms, lower, upper, needed in (shared.assignment, shared.opening, *shared.sites):
        flat = ((columns.reshape(len(columns), -1), value) for columns, value in terms)
        yield CORE, _rows(*flat, lower=lower, upper=upper, where=needed)
    if p.suppliers > 1:
        yield CORE, _rows((source, 1.0), (active, -1.0), lower=0.0, upper=0.0)
    own_source = (source[:, :, None, None], -1.0)
    yield LAZY, _rows((x[..., None], 1.0), own_source, upper=0.0, where=usable[..., None])
    if kind == DC:
        yield LAZY, _rows((by_site, 1.0), (active, -1.0), lower=0.0)
    else:
        yield CORE, _rows((source[..., None], 1.0), (var.source[DC, ..., None], -1.0), upper=0.0)
    for r in range(p.load.shape[3]):
        loads = p.load[kind, :, :, r]
        capacity = np.where(var.upper[level] > 0, p.level_capacity[kind, :, :, r], 0.0)
        peak = int(loads.sum(axis=1).argmax())
        if not (scale := max(capacity.max(), loads.max())):
            continue
        total = loads[peak].sum() / scale
        yield LOGIC, _rows((level.ravel(), capacity.ravel() / scale), lower=total)
        for t, load in enumerate(loads / scale):
            held = (by_site, np.tile(load, p.suppliers)), (level, -capacity / scale)
            role = CORE if t == peak else LAZY
            yield role, _rows(*held, upper=0.0)
            if p.suppliers > 1:
                largest = (source[..., None], -capacity.max(axis=1)[:, None, None] / scale)
                yield role, _rows((x, load), largest, upper=0.0, where=usable)
    if var.stock.size:
        chords = (x, -stock_chords(p, kind))
        yield CORE, _rows((var.stock[kind, ..., None], 1.0), chords, lower=0.0, where=usable)


def _suppliers(var: Variables) -> Iterator[Part]:
    """Each supplier's capacity, which also limits any one DC that it serves."""
    p, x, source = var.problem, var.allocation[DC], var.source[DC]
    if not (scale := p.supplier_load.sum(axis=1).max()):
        return
    capacity = p.supplier_capacity / scale
    largest = p.level_capacity[DC, :, :, 0].max(axis=1)[:, None] / scale
    for load in p.supplier_load / scale:
        binds = capacity < load.sum()
        supplied = (x.swapaxes(0, 1).reshape(p.suppliers, -1), np.tile(load, p.sites))
        yield LAZY, _rows(supplied, upper=capacity, where=binds)
        own = (source[..., None], -capacity[:, None])
        yield LAZY, _rows((x, load), own, upper=0.0, where=binds & (capacity < largest))


def _queues(var: Variables) -> Iterator[Part]:
    """An open RC takes no more trips than leave its queue stable, and a closed one takes none."""
    p = var.problem
    by_site = var.allocation[RC].reshape(p.sites, -1)
    for t, trips in enumerate(p.trips):
        scale = max(trips.max(), 1)
        stable = (var.active[RC, :, None], -p.max_trips[:, t, None] / scale)
        arriving = (by_site, np.tile(trips, p.suppliers) / scale)
        yield LAZY, _rows(arriving, stable, upper=0.0, where=p.max_trips[:, t] < trips.sum())


def _routing(var: Variables) -> Iterator[Part]:
    """One visit, from the retailer's own DC; the fleet's counts; and routes enough for the load."""
    p = var.problem
    if not p.visit.any():
        return
    visited, active = p.visit[:, None, :], var.active[DC, :, None]
    if not var.by_visits:
        yield CORE, _rows((var.visit.swapaxes(1, 2), 1.0), lower=1.0, upper=1.0, where=p.visit)
        link = (var.visit[..., None], 1.0), (var.allocation[DC].swapaxes(1, 2), -1.0)
        yield LAZY, _rows(*link, upper=0.0, where=visited)
        yield LOGIC, _rows(*link, lower=0.0, where=visited)
    yield LOGIC, _rows((var.ride.swapaxes(1, 2), 1.0), upper=1.0, where=p.visit)
    limited = p.vehicle_count < p.visit.sum(axis=1)[:, None]
    count = p.vehicle_count.astype(float)
    yield CORE, _rows((var.route.swapaxes(1, 2), 1.0), upper=count, where=limited)
    only_if_active = (var.route[..., None], 1.0), (active[..., None], -count[:, None])
    yield LAZY, _rows(*only_if_active, upper=0.0, where=limited[:, None, :])
    # An active DC has a retailer, and so a route in every period in which all are visited.
    everyone = np.asarray(p.visit.all(axis=1, keepdims=True))
    yield LAZY, _rows((var.route, 1.0), (active, -1.0), lower=0.0, where=everyone)
    needed = routes_needed(fleet_holds(p), p.cargo.sum(axis=1))
    fleet = (var.route.reshape(p.periods, -1), 1.0)
    yield CORE, _rows(fleet, lower=needed, where=np.asarray(p.visit.any(axis=1)))
