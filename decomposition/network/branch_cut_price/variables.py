"""The master's variables. Those from ``layout.visit`` on are sums over the route columns.

A limit on another objective is a linear row, in which a route counts with its own value in that
objective. The row's ``period`` is the objective's number in ``parts``. Routes' values are not
negative, so whatever follows from the variables' share alone holds for the entire row.
"""

import math
from collections.abc import Sequence

import numpy as np

from decomposition.network.branch_cut_price.rows import Layout, RowSet, block, stacked
from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.interface import Sparse
from subproblems.network.limits import Limit, Part, aligned
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.routes import Routes


class Variables:
    """Index arrays into one vector of variables, with their costs and ranges.

    ``active`` says that a DC has a retailer, or that an RC is open; ``source`` that it is active
    with that supplier. With one supplier the two are the same variable. In plain location-routing
    the allocation is the same as the visits, which spares the LP a column and a row for each.

    With limits, ``problem`` has the variables of all their objectives, and ``parts`` the costs of
    the objective and then of each limit.
    """

    def __init__(self, problem: Problem, limits: Sequence[Limit] = ()) -> None:
        self.problem, self.parts = aligned(problem, limits)
        p, self.limits = self.problem, limits
        kinds, sites, suppliers, retailers = len(p.kinds), p.sites, p.suppliers, p.retailers
        self._size = 0
        self.by_visits = p.periods == suppliers == 1 and p.visit.all() and not p.root_scale.size
        self.by_visits &= not p.has_returns
        self.level = self._new(kinds, sites, p.level_ok.shape[2])
        self.active = self._new(kinds, sites)
        self.source = self.active[..., None]
        if suppliers > 1:
            self.source = self._new(kinds, sites, suppliers)
        self.allocation = self._new(kinds * (not self.by_visits), sites, suppliers, retailers)
        self.stock = self._new(kinds * bool(p.root_scale.size), sites, suppliers)
        self.waiting = self._new(sites * bool(p.waiting_weight), p.periods)
        own = self._size
        self.visit = self._new(p.periods, sites, retailers)
        self.ride = self._new(p.periods, p.vehicles, retailers)
        self.route = self._new(p.periods, sites, p.vehicles)
        if self.by_visits:
            self.allocation = self.visit[:, :, None, :]
        ride = own + self.visit.size
        shape = (p.periods, sites, p.vehicles, retailers)
        self.layout = Layout(own, ride, ride + self.ride.size, self._size, *shape, p.symmetric)
        #: Whether the RCs' costs depend on their suppliers.
        self.reverse_has_sources = suppliers > 1 and bool(
            np.ptp(p.link_cost[RC], axis=1).any() or np.ptp(p.root_scale[RC], axis=1).any()
        )
        #: Limits tie the RCs to the rest, so that they cannot be split off.
        self.tied = bool(limits) and p.has_returns
        self._set_costs()
        self._set_ranges()

    def limit_rows(self) -> RowSet:
        """A row for each finite limit."""
        variables = np.arange(self.layout.end)[None]
        rows = [
            block(variables, self.costs(self.parts[n]), upper=limit.most, period=n)
            for n, limit in enumerate(self.limits, 1)
            if limit.most < np.inf
        ]
        return stacked(rows)

    def limits_routes(self) -> bool:
        """Whether routes count in a limit, so that the cheapest order of some stops may not do."""
        return any(
            most < np.inf and (p.arc_cost.any() or p.route_cost.any() or p.load_dependent)
            for p, most in self.limits
        )

    def route_values(self, rows: RowSet, routes: Routes) -> Floats:
        """[limits among the rows, routes]."""
        numbers = rows.period[rows.limiting()]
        values = [routes.revalued(self.parts[n].problem).cost for n in numbers]
        return np.reshape(values, (len(numbers), routes.size))

    def with_route_values(self, rows: RowSet, routes: Routes, columns: Sparse) -> Sparse:
        """The routes' columns, with their values added in the rows of limits."""
        if not len(at := rows.limiting()) or not routes.size:
            return columns
        from scipy.sparse import csr_array

        shape, values = (routes.size, rows.size), self.route_values(rows, routes).T.ravel()
        start = np.arange(routes.size + 1) * len(at)
        total = csr_array(columns[::-1], shape=shape)
        total += csr_array((values, np.tile(at, routes.size), start), shape=shape)
        return Sparse(total.indptr.astype(np.int64), total.indices.astype(np.int64), total.data)

    def priced_problem(self, rows: RowSet, duals: Floats) -> Problem:
        """The objective's routing costs, plus each limit's times its multiplier."""
        p = self.parts[0].problem
        for i in rows.limiting():
            other, price = self.parts[rows.period[i]].problem, -duals[i]
            p = p._replace(
                route_cost=p.route_cost + price * other.route_cost,
                arc_cost=p.arc_cost + price * other.arc_cost,
                load_cost=p.load_cost + price * other.load_cost,
            )
        return p

    def _new(self, *shape: int) -> Ints:
        first, self._size = self._size, self._size + math.prod(shape)
        return np.arange(first, self._size).reshape(shape)

    def costs(self, part: Part) -> Floats:
        """What each variable adds to an objective, beside the routes' own costs."""
        cost, kinds = np.zeros(self._size), len(self.level)
        cost[self.level] = part.problem.level_cost[:kinds]
        cost[self.allocation] = part.problem.link_cost[:kinds]
        cost[self.stock], cost[self.waiting] = part.stock, part.waiting
        return cost

    def _set_costs(self) -> None:
        self.cost = self.costs(self.parts[0])
        self.integer = np.ones(self._size, dtype=bool)
        self.integer[self.stock] = self.integer[self.waiting] = False
        self.reverse = np.zeros(self._size, dtype=bool)
        for variables in (self.level, self.active, self.source, self.allocation, self.stock):
            self.reverse[variables[RC:]] = True
        self.reverse[self.waiting] = True

    def _set_ranges(self) -> None:
        """A variable runs from 0 to ``upper * extent``; only continuous ones have an extent."""
        p, kinds = self.problem, len(self.level)
        levels = _undominated([part.problem for part in self.parts])[:kinds]
        sources = levels.any(axis=2, keepdims=True) & p.supply_ok
        self.upper = np.ones(self._size, dtype=np.int16)
        self.upper[self.level], self.upper[self.source] = levels, sources
        self.upper[self.allocation] = sources[..., None]
        self.upper[self.stock] = sources[: len(self.stock)]
        self.upper[self.allocation[DC]] &= p.link_ok[:, None]
        self.upper[self.visit] &= p.visit[:, None, :] & p.link_ok
        self.upper[self.ride] = p.visit[:, None, :] & (p.vehicle_count > 0)[:, None]
        most = np.minimum(p.vehicle_count, p.visit.sum(axis=1)[:, None, None])
        self.upper[self.route] = np.minimum(most, np.iinfo(np.int16).max) * p.based
        self.extent = np.ones(self._size)
        self.extent[self.waiting] = p.ceiling
        everyone = np.einsum("cjsq,cjq->cjs", p.root_scale, np.sqrt(p.root_weight.sum(axis=2)))
        self.extent[self.stock] = everyone[: len(self.stock)] * (1 + 1e-9)


def _undominated(problems: Sequence[Problem]) -> Flags:
    """Drop a level if another is as large and as good in every objective: it serves as well."""
    p, cost = problems[0], np.stack([one.level_cost for one in problems])
    capacity = p.level_capacity
    as_good = (cost[..., None, :] <= cost[..., None]).all(axis=0) & p.level_ok[..., None, :]
    as_good &= (capacity[:, :, None] >= capacity[:, :, :, None]).all(axis=-1)
    earlier = np.tri(cost.shape[3], k=-1, dtype=bool)
    beaten = as_good & (~as_good.swapaxes(2, 3) | earlier)
    return np.asarray(p.level_ok & ~beaten.any(axis=3))
