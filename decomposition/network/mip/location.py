"""The location-allocation part of a MIP: levels, suppliers, allocation, stock and queues."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from decomposition.network.location_rows import location_rows, write
from instances.core.arrays import Floats, Ints
from subproblems.engines.builder import ABSENT, Builder, Cuts, Term, assign, values
from subproblems.network.design import Design, Tour
from subproblems.network.limits import Part
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.queues import queue_length, secant
from subproblems.network.rules import counts_sites, may_idle, site_rules
from subproblems.network.stock import greedy_cut
from subproblems.runtime.tolerances import TIE

#: The most secants of one queue that the model starts with; the others are cuts.
FIRST_SECANTS = 24
#: The most choices of levels, for one kind of centre, whose convex hull is written out.
MOST_CHOICES = 1024
#: Integer loads up to this are not scaled.
LARGEST_INTEGER = 1e4
#: The margin for cuts at a rounded point. An infeasible one violates some cut by 1 or more.
INTEGRAL_MARGIN = 0.02


class Location:
    """Columns ``level`` [C, J, L], ``supplier`` [J, S] and ``link`` [C, J, K, S] are the choices.

    A DC has a ``supplier`` here only if it is *working*, that is, has retailers.
    Columns ``stock`` [C, J, S] and ``queue`` [J, T] are values, held up by ``cost_cuts``.
    """

    def __init__(self, problem: Problem, builder: Builder) -> None:
        self.problem = p = problem
        possible = p.level_ok.max(axis=2)
        peak = p.load.max(axis=1)[:, None, None]
        fits = ((peak <= p.level_capacity[:, :, :, None]).all(-1) & p.level_ok[..., None]).any(2)
        fits[RC] &= (p.trips <= p.max_trips[:, :, None]).all(axis=1)
        fits[DC] &= p.link_ok
        usable = p.supply_ok & possible[DC, :, None]
        linkable = fits[..., None] & usable[:, None, :]
        self.level = builder.columns(p.level_ok, p.level_cost)
        self.supplier = builder.columns(usable)
        self.link = builder.columns(linkable, p.link_cost.transpose(0, 1, 3, 2))
        stocked = linkable.any(axis=2) & p.root_scale.any(axis=3)
        self.stock = builder.columns(stocked, 1.0, np.inf, integer=False)
        queued = possible[RC, :, None] & (p.servers > 0) & (p.max_trips > 0)
        self.queue = builder.columns(queued & (p.waiting_weight > 0), 1.0, np.inf, integer=False)
        self._never_idle = ~may_idle(p)
        self._add_choices(builder)
        self._add_capacities(builder)
        self._add_working_sites(builder)
        self._mixes: list[tuple[int, Ints, Ints]] = []
        for kind in p.kinds:
            self._add_level_hull(builder, kind)
        for j, t in np.argwhere(self.queue != ABSENT):
            spread = np.linspace(0, p.max_trips[j, t] - 1, FIRST_SECANTS)
            for trips in np.unique(spread.astype(int)):
                builder.rows(0, *self._secant(j, t, trips), upper=0)

    def _add_choices(self, builder: Builder) -> None:
        p, level, link = self.problem, self.level, self.link
        rows = [location_rows(site_rules(p), c, level[c], link[c], self.supplier) for c in p.kinds]
        write(builder, *rows[DC].sites, rows[DC].opening)
        builder.rows(2, (self.supplier, 1), (link[DC].transpose(0, 2, 1), -1), upper=0)
        for kind in p.kinds:
            write(builder, rows[kind].assignment)
            builder.rows(3, (link[kind], 1), (self.supplier[:, None], -1), upper=0)
        if p.has_returns:
            builder.rows(2, (link[RC], 1), (level[RC][:, None], -1), upper=0)
            builder.rows(1, (level[RC], 1), (self.supplier, -1), upper=0)

    def _add_capacities(self, builder: Builder) -> None:
        p = self.problem
        for kind in p.kinds:
            for t, r in np.argwhere(p.load[kind].any(axis=1)):
                load, room = p.load[kind, t, :, r], p.level_capacity[kind, :, :, r]
                if (room[p.level_ok[kind]] >= load.sum()).all():
                    continue
                size = load.max()
                if size <= LARGEST_INTEGER and (load == np.round(load)).all():
                    size, room = 1.0, np.floor(room)  # solvers see a knapsack in integers
                opened = (self.level[kind], -np.minimum(room, load.sum()) / size)
                builder.rows(1, (self.link[kind], load[:, None] / size), opened, upper=0)
                # The sum of those rows, from which solvers derive covers on the levels alone.
                builder.rows(0, opened, upper=-load.sum() / size)
        for load in p.supplier_load:
            for s in np.flatnonzero(p.supplier_capacity < load.sum()):
                size = load.max()
                shipped = (self.link[DC, :, :, s], load / size)
                builder.rows(0, shipped, upper=p.supplier_capacity[s] / size)
        if p.has_returns:
            for trips, most in zip(p.trips, p.max_trips.T, strict=True):
                tight = most < trips.sum()
                arriving = (self.link[RC, tight], trips[:, None])
                builder.rows(1, arriving, (self.level[RC, tight], -most[tight, None]), upper=0)

    def _add_working_sites(self, builder: Builder) -> None:
        """Only working sites hold load, so enough of them work, even at their largest levels."""
        p, fewest = self.problem, 1
        for kind in p.kinds:
            largest = np.where(p.level_ok[kind, ..., None], p.level_capacity[kind], 0.0).max(axis=1)
            for t, r in np.argwhere(p.load[kind].any(axis=1)):
                load = p.load[kind, t, :, r]
                room = np.minimum(largest[:, r] / load.sum() * (1 + TIE), 1.0)
                fewest = max(fewest, 1 + int((np.sort(room)[::-1].cumsum() < 1).sum()))
                tight = (room < 1) & ~self._never_idle & (kind == DC)
                served = self.link[kind, tight], load[:, None] / load.sum()
                builder.rows(1, served, (self.supplier[tight], -room[tight, None]), upper=0)
        builder.rows(0, (self.supplier, 1), lower=fewest)

    def _add_level_hull(self, builder: Builder, kind: int) -> None:
        """Every plan's levels together hold the peak load, so they are a mix of such choices.

        The choices also keep to the number of DCs, which no number of RCs passes.
        """
        p, levels = self.problem, np.arange(self.level.shape[2])
        options = [[-1, *levels[ok]] for ok in p.level_ok[kind]]
        if math.prod(map(len, options)) > MOST_CHOICES:
            return
        choices = np.array(list(itertools.product(*options)))
        chosen = choices[:, :, None] == levels
        room = np.einsum("njl,jlr->nr", chosen, p.level_capacity[kind]) * (1 + TIE)
        enough = (room >= p.load[kind].sum(axis=1).max(axis=0)).all(axis=1)
        if enough[1:].all():
            return
        if counts_sites(p):
            number = (choices >= 0).sum(axis=1)
            enough &= (number <= p.max_sites) & (number >= p.min_sites * (kind == DC))
        mix = builder.columns(enough, integer=False)
        self._mixes.append((kind, choices, mix))
        builder.rows(0, (mix, 1), lower=1, upper=1)
        builder.rows(2, (mix, chosen.transpose(1, 2, 0)), (self.level[kind], -1), lower=0, upper=0)

    def _secant(self, j: int, t: int, trips: int) -> tuple[Term, ...]:
        """The intercept counts only at an open RC, since a closed one has no trips and no queue."""
        p = self.problem
        intercept, slope = secant(trips, p.servers[j, t], p.service_rate[j, t])
        return (
            (self.level[RC, j], p.waiting_weight * intercept),
            (self.link[RC, j], p.waiting_weight * slope * p.trips[t, :, None]),
            (self.queue[j, t], -1.0),
        )

    def priority(self, columns: int, fleets: Iterable[Ints]) -> Ints:
        """For each column of the MIP: branch on centres and fleets before single retailers."""
        first = np.concatenate([self.level, self.supplier, *fleets], axis=None)
        return np.isin(np.arange(columns), first).astype(np.int64)

    def price(self, part: Part, cost: Floats) -> None:
        """Write another objective's costs of these columns into ``cost``, which is 0 there."""
        assign(cost, self.level, part.problem.level_cost)
        assign(cost, self.link, part.problem.link_cost.transpose(0, 1, 3, 2))
        assign(cost, self.stock, part.stock)
        assign(cost, self.queue, part.waiting)

    def cost_cuts(self, cuts: Cuts) -> None:
        """Polymatroid cuts on stock and secants on queues, exact at integral allocations."""
        p, link = self.problem, values(cuts.x, self.link)
        for c, j, s in np.argwhere((self.stock != ABSENT) & (link.max(axis=2) > 0)):
            gains = greedy_cut(p.root_scale[c, j, s], p.root_weight[c, j], link[c, j, :, s].copy())
            terms = (self.link[c, j, :, s], gains), (self.stock[c, j, s], -1)
            cuts.at_most(0, *terms, family="stock")
        for j, t in np.argwhere(self.queue != ABSENT):
            opened = values(cuts.x, self.level[RC, j]).sum()
            if opened > 0:
                trips = p.trips[t] @ link[RC, j].sum(axis=1) / opened
                at = int(np.clip(trips, 0, p.max_trips[j, t] - 1))
                cuts.at_most(0, *self._secant(j, t, at), family="queue")

    def overload_cuts(self, cuts: Cuts) -> None:
        """Covers against an integral point that overloads something within a solver's tolerance.

        Loads are not negative, so retailers that overload a level or a supplier always do.
        """
        p, design = self.problem, self.decode(cuts.x)
        for c, j in np.argwhere(design.level >= 0):
            served, level = design.site_of[c] == j, design.level[c, j]
            full = (p.load[c][:, served].sum(axis=1) > p.level_capacity[c, j, level]).any()
            if full or (c == RC and (p.trips[:, served].sum(axis=1) > p.max_trips[j]).any()):
                chosen = (self.link[c, j, served], 1), (self.level[c, j, level], 1)
                cuts.at_most(served.sum(), *chosen, family="cover")
        for s in range(p.suppliers):
            served = design.supplier[design.site_of[DC]] == s
            if (p.supplier_load[:, served].sum(axis=1) > p.supplier_capacity[s]).any():
                cuts.at_most(served.sum() - 1, (self.link[DC][:, served, s], 1), family="cover")

    def decode(self, x: Floats, tours: tuple[Tour, ...] = ()) -> Design:
        """The design of an integral point."""
        level, link = values(x, self.level), values(x, self.link).sum(axis=3)
        return Design(
            level=np.where(level.max(axis=2) > 0.5, level.argmax(axis=2), -1),
            supplier=(values(x, self.supplier) + self.problem.supply_ok).argmax(axis=1),
            site_of=np.where(link.max(axis=1) > 0.5, link.argmax(axis=1), -1),
            tours=tours,
        )

    def encode(self, design: Design, x: Floats) -> None:
        """Write a design's centres into ``x``, which is 0 there."""
        p = self.problem
        working, level = np.isin(np.arange(p.sites), design.site_of[DC]), design.level.copy()
        level[DC, self._never_idle & ~working] = -1
        for kind, choices, mix in self._mixes:
            assign(x, mix, (choices == level[kind]).all(axis=1))
        for c, j in np.argwhere(level >= 0):
            served, s = design.site_of[c] == j, design.supplier[j]
            assign(x, self.level[c, j, design.level[c, j]], 1)
            assign(x, self.link[c, j, served, s], 1)
            roots = np.sqrt(p.root_weight[c, j, served].sum(axis=0))
            assign(x, self.stock[c, j, s], p.root_scale[c, j, s] @ roots)
            if c == DC:
                assign(x, self.supplier[j, s], float(working[j]))
                continue
            for t in np.flatnonzero(self.queue[j] != ABSENT):
                trips = float(p.trips[t, served].sum())
                waiting = queue_length(trips, p.servers[j, t], p.service_rate[j, t])
                x[self.queue[j, t]] = p.waiting_weight * waiting
