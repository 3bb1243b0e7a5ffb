"""One period's routes as counts by vehicle and site, with no word on who rides in them."""

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.engines.builder import Builder, Term
from subproblems.engines.interface import Engine, MipOptions
from subproblems.network.problem import DC, Problem
from subproblems.routing.driving import Driving, routes_for
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import TIE
from subproblems.separation.subtours import routes_needed

#: The most nodes spent on the cheapest fleet that holds a period's load.
COVER_NODES = 2000


class Fleet:
    """Columns ``routes`` [V, J] count routes, and ``total`` [V] sums them and pays for them."""

    def __init__(self, problem: Problem, period: int, driving: Driving, builder: Builder) -> None:
        self.problem, self.period, self._builder = problem, period, builder
        p, self.load = problem, problem.cargo[period, problem.visit[period]]
        #: [V, J, N]: the rules let such a route have this one of the period's retailers.
        self.serves = serves = driving.serves[:, :, p.visit[period]]
        fits = (self.load <= p.vehicle_capacity[:, None]).all(axis=2) & serves.any(axis=1)
        self._most = most = np.minimum(p.vehicle_count, fits.sum(axis=1))
        self._shares = driving.shares
        usable = (most > 0)[:, None] & p.level_ok[DC].any(axis=1) & serves.any(axis=2)
        self.routes = builder.columns(usable, 0.0, most[:, None])
        self.total = builder.columns(most > 0, p.route_cost, most)
        builder.rows(1, (self.routes, 1), (self.total, -1), lower=0, upper=0)
        self._cover(builder, self.total)
        for share in self._shares:
            builder.rows(0, (self.routes, share), lower=1)
        if not serves.all():  # each retailer has a route that can serve it
            able = np.unique(serves & fits[:, None], axis=2).transpose(2, 0, 1)
            builder.rows(1, (self.routes[None], able), lower=1)

    def carry(self, r: int, load: Term) -> None:
        """Each site's routes hold entry r of its cargo, a term [J, ...] in shares of the total."""
        self._builder.rows(1, load, (self.routes.T, -self._room(r)), upper=0)

    def add_least_cost(self, engine: Engine, deadline: Deadline) -> None:
        """No plan's vehicles cost less than the cheapest integer fleet that could do the work."""
        cost, alone = self.problem.route_cost, Builder()
        if len(cost) > 1 and cost.any():
            self._cover(alone, alone.columns(self._most > 0, cost, self._most))
            least = engine.solve_mip(alone.mip(), deadline, MipOptions(nodes=COVER_NODES)).bound
            if np.isfinite(least):
                self._builder.rows(0, (self.total, cost), lower=least * (1 - TIE))

    def _room(self, r: int) -> Floats:
        return np.minimum(self.problem.vehicle_capacity[:, r] / self.load[:, r].sum(), 1.0)

    def _cover(self, builder: Builder, total: Ints) -> None:
        largest = self.problem.vehicle_capacity.max(axis=0)
        builder.rows(0, (total, 1), lower=routes_needed(self.load.sum(axis=0), largest))
        for r in np.flatnonzero(self.load.any(axis=0)).tolist():
            builder.rows(0, (total, self._room(r)), lower=1)
        for share in self._shares:
            builder.rows(0, (total, share.max(axis=1)), lower=1)
            builder.rows(0, (total, 1), lower=routes_for(share, len(self.load)))
