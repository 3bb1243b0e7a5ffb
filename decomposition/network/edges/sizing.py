"""A relaxation with no edges and no single retailers: centres, their sizes, and their fleets."""

from collections.abc import Mapping

import numpy as np

from decomposition.network.edges.groups import Groups
from decomposition.network.location_rows import LocationRows, location_rows, write
from decomposition.network.mip.fleet import Fleet
from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.builder import ABSENT, Builder, values
from subproblems.engines.interface import Engine
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.queues import secant
from subproblems.network.rules import site_rules
from subproblems.routing.driving import Driving
from subproblems.runtime.deadline import Deadline

#: The secants of each queue.
SECANTS = 16


class Sizing:
    """Every plan is a point of this MIP, of at most the plan's value.

    ``amount[c]`` [J, S, G] is how much of a group a centre serves, by its supplier. ``bracket[c]``
    [J, S, B] says that a centre has retailers, and between which two sizes they total.
    """

    def __init__(self, problem: Problem, groups: int, brackets: int) -> None:
        self.problem = p = problem
        self.builder = builder = Builder()
        self.groups = [Groups(p, kind, groups) for kind in p.kinds]
        self.level = builder.columns(p.level_ok, p.level_cost)
        self._usable: Flags = p.supply_ok & p.level_ok.max(axis=2)[..., None]
        self.amount: list[Ints] = []
        self.bracket: list[Ints] = []
        self._loads: list[Ints] = []
        rows = []
        for kind in p.kinds:
            rows.append(self._add_amounts(kind))
            self._add_brackets(kind, brackets if p.root_scale[kind].any() else 1)
            self._add_capacities(kind)
            self._add_number(kind)
        write(builder, *rows[DC].sites)
        if not p.link_ok.all():  # each retailer has a working DC among those that it may have
            allowed = np.unique(p.link_ok, axis=1).T[..., None, None]
            builder.rows(1, (self.bracket[DC][None], allowed), lower=1)
        if (p.supplier_capacity < p.supplier_load.sum(axis=1).max()).any():
            shipped = self._shares(DC, self.amount[DC].transpose(1, 0, 2), p.supplier_load)
            total = p.supplier_load.sum(axis=1)
            builder.rows(2, (shipped, total), upper=p.supplier_capacity[:, None])
        if p.has_returns:
            builder.rows(1, (self.level[RC], 1), (self.bracket[DC], -1), upper=0)
            builder.rows(2, (self.bracket[RC], 1), (self.bracket[DC], -1), upper=0)
            self._add_queues()

    def add_routes(
        self, driving: Mapping[int, Driving], engine: Engine, deadline: Deadline
    ) -> None:
        """Each period's fleet, and the estimates of its driving."""
        p, builder, groups = self.problem, self.builder, self.groups[DC]
        cargo = self._loads[DC]
        if driving and not np.array_equal(p.cargo, p.load[DC]):
            demand = p.cargo.transpose(0, 2, 1)
            cargo = self._shares(DC, self.amount[DC], demand.reshape(-1, p.retailers))
            cargo = cargo.reshape(p.sites, *demand.shape[:2])
        for t, estimates in driving.items():
            fleet = Fleet(p, t, estimates, builder)
            fleet.add_least_cost(engine, deadline)
            for r in np.flatnonzero(fleet.load.any(axis=0)).tolist():
                fleet.carry(r, (cargo[:, t, r], 1))
            if p.visit[t].all():
                builder.rows(1, (fleet.routes.T, 1), (self.bracket[DC], -1), lower=0)
            most = np.minimum(p.vehicle_count, p.retailers)[:, None, None, None]
            builder.rows(2, (fleet.routes, 1), (self.bracket[DC][None], -most), upper=0)
            for part in filter(None, estimates.parts):
                value = builder.columns(np.ones(1, dtype=bool), 1.0, np.inf, integer=False)
                for estimate in part:
                    rest, rate = groups.under(estimate.link, self._usable[DC].any(axis=1))
                    terms = (self.amount[DC], rate[:, None]), (fleet.routes, estimate.route)
                    builder.rows(0, *terms, (value, -1), upper=-estimate.constant - rest)

    def allocation(self, x: Floats) -> tuple[Ints, Ints]:
        """An allocation [C, K] near a point, which may overload centres, and suppliers [J]."""
        site_of = [
            groups.allocation(values(x, amount).sum(axis=1))
            for groups, amount in zip(self.groups, self.amount, strict=True)
        ]
        source = values(x, self.bracket[DC]).sum(axis=2)
        return np.array(site_of), np.where(source.max(axis=1) > 0.5, source.argmax(axis=1), -1)

    def _add_amounts(self, kind: int) -> LocationRows:
        builder, groups, usable = self.builder, self.groups[kind], self._usable[kind]
        rest, rate = groups.under(self.problem.link_cost[kind], usable)
        most = groups.most[:, None]
        where = usable[..., None] & (most > 0)
        amount = builder.columns(where, rate + rest, most, integer=False)  # they sum to 1
        self.amount.append(amount)
        rules, by_group = site_rules(self.problem), amount.swapaxes(1, 2)
        rows = location_rows(rules, kind, self.level[kind], by_group, total=groups.total)
        write(builder, rows.assignment)
        return rows

    def _add_brackets(self, kind: int, count: int) -> None:
        """A root of a linear function is concave, so above its chord between a bracket's ends."""
        p, builder, groups = self.problem, self.builder, self.groups[kind]
        room = np.where(p.level_ok[kind, ..., None], p.level_capacity[kind], 0.0).max(axis=1)
        fitting = [groups.most_size(k, room[:, r]) for t in p.load[kind] for r, k in enumerate(t.T)]
        smallest = groups.size.min()
        top = np.min(fitting, axis=0).clip(smallest)
        ends = np.linspace(np.sqrt(smallest), np.sqrt(top), count + 1, axis=1) ** 2
        low, high = ends[:, :-1], ends[:, 1:]
        roots = np.zeros((2, p.sites, count, p.root_scale.shape[3]))
        for j, q in np.ndindex(p.sites, p.root_scale.shape[3]):
            least, slope = groups.least_weight(p.root_weight[kind, j, :, q], low[j])
            roots[:, j, :, q] = np.sqrt([least, least + slope * (high[j] - low[j]).clip(0)])
        at_low, at_high = np.einsum("jsq,ejbq->ejsb", p.root_scale[kind], roots)
        low, high = low[:, None], high[:, None]
        rate = (at_high - at_low) / np.maximum(high - low, 1e-6)
        where = np.broadcast_to(self._usable[kind, ..., None], rate.shape)
        bracket = builder.columns(where, at_low - rate * low)
        size = builder.columns(where, rate, integer=False)
        builder.rows(3, (size, 1), (bracket, -high), upper=0)
        builder.rows(3, (size, 1), (bracket, -low), lower=0)
        builder.rows(2, (size, 1), (self.amount[kind], -1), lower=0, upper=0)
        builder.rows(1, (bracket, 1), (self.level[kind], -1), upper=0)
        if len(groups.total) > 1 or not groups.allowed.all():
            served = self.amount[kind].transpose(0, 2, 1), 1
            builder.rows(2, served, (bracket[:, None], -groups.most[..., None, None]), upper=0)
        self.bracket.append(bracket)

    def _add_number(self, kind: int) -> None:
        """A binary for each number of working centres, to branch on: sites are much alike."""
        builder, numbers = self.builder, np.arange(self.problem.sites + 1.0)
        number = builder.columns(np.ones(len(numbers), dtype=bool))
        builder.rows(0, (number, 1), lower=1, upper=1)
        builder.rows(0, (number, numbers), (self.bracket[kind], -1), lower=0, upper=0)

    def _shares(self, kind: int, amount: Ints, demand: Floats) -> Ints:
        """Columns [N, M]: the shares of M demands [M, K] that go with amounts [N, ..., G].

        A share lies between the groups' least and most ratios, and so does the sum of all M.
        """
        builder, total = self.builder, demand.sum(axis=1)
        share = builder.columns(np.tile(total > 0, (len(amount), 1)), integer=False)
        builder.rows(1, (share.T, 1), lower=total > 0, upper=total > 0)
        if total.any():
            least, most = self.groups[kind].ratios(demand / np.where(total > 0, total, 1)[:, None])
            builder.rows(2, (share, 1), (amount[:, None], -least[:, None]), lower=0)
            builder.rows(2, (share, 1), (amount[:, None], -most[:, None]), upper=0)
            least, most = self.groups[kind].ratios(demand.sum(axis=0) / total.sum())
            builder.rows(1, (share, total / total.sum()), (amount, -least), lower=0)
            builder.rows(1, (share, total / total.sum()), (amount, -most), upper=0)
        return share

    def _add_capacities(self, kind: int) -> None:
        p, builder = self.problem, self.builder
        demand = p.load[kind].transpose(0, 2, 1)
        share = self._shares(kind, self.amount[kind], demand.reshape(-1, p.retailers))
        self._loads.append(share := share.reshape(p.sites, *demand.shape[:2]))
        for t, r in np.argwhere(demand.any(axis=2)):
            room = np.minimum(p.level_capacity[kind, :, :, r] / demand[t, r].sum(), 1.0)
            builder.rows(1, (share[:, t, r], 1), (self.level[kind], -room), upper=0)
            builder.rows(0, (self.level[kind], room), lower=1)

    def _add_queues(self) -> None:
        p, builder, total = self.problem, self.builder, self.problem.trips.sum(axis=1)
        if not (p.servers > 0).any():
            return
        share = self._shares(RC, self.amount[RC], p.trips.astype(float))
        opened = self.level[RC][:, None], -p.max_trips[..., None]
        builder.rows(2, (share, total), opened, upper=0)
        queued = (p.servers > 0) & (p.max_trips > 0) & (p.waiting_weight > 0)
        queue = builder.columns(queued, 1.0, np.inf, integer=False)
        for j, t in np.argwhere(queue != ABSENT):
            trips = np.unique(np.linspace(0, p.max_trips[j, t] - 1, SECANTS).astype(int))
            lines = [secant(n, p.servers[j, t], p.service_rate[j, t]) for n in trips]
            intercept, slope = p.waiting_weight * np.array(lines).T
            terms = (self.level[RC, j], intercept[:, None]), (share[j, t], slope * total[t])
            builder.rows(1, *terms, (queue[j, t : t + 1], -1), upper=0)
