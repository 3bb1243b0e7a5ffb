"""The routing side of the relaxation: shares per site, and the rows on routes and vehicles."""

import numpy as np

from decomposition.network.lagrangian.model import Model, Rows
from decomposition.network.lagrangian.region import Region
from decomposition.network.lagrangian.tables import Fleet
from decomposition.parallel.workers import in_threads
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.centre_choice import IDLE, SHUT
from subproblems.network.problem import DC
from subproblems.routing.shares import Shares, Tolls, count_use, price_site
from subproblems.runtime.deadline import Deadline

#: The fleet's cost is told apart for this many DCs beyond the fewest possible.
COUNTED_BEYOND = 4
#: Sites are priced on threads when the number of arcs among their retailers passes this.
THREADED_ARCS = 150_000


class Routes:
    """Keeps every retailer's share at every site, as it was last priced."""

    def __init__(
        self, model: Model, fleet: Fleet, region: Region, deadline: Deadline, threads: int
    ) -> None:
        p, roads, levels = model.problem, fleet.roads, region.level[DC]
        self._fleet, self._visit, self._deadline, self._threads = fleet, p.visit, deadline, threads
        self.allowed = region.link[DC] & levels.any(axis=1, keepdims=True)
        self._active_steps = model.parameters.active_steps
        #: [J, K], for how many more evaluations each pair is active.
        self._lifetime = np.zeros(self.allowed.shape, dtype=np.int16)
        self._priced = self.allowed
        self._counted = min(p.sites, int(region.number[DC].argmax()) + COUNTED_BEYOND)
        self._holds = np.where(levels[..., None], fleet.level_holds, 0).max(axis=1).copy()
        #: For each number of DCs, the fewest of them that work.
        number, idle = np.arange(p.sites + 1), model.centres[DC].absent[:, IDLE] < np.inf
        self._working = np.maximum(number - (idle & region.absent[DC]).sum(), number > 0)
        self._elsewhere = np.where(fleet.based, 0.0, np.inf)[:, None]  # [J, 1, V]
        largest = np.where(levels, fleet.level_cargo, 0.0).max(axis=1)
        self._room = np.minimum(fleet.capacity, largest[:, None])[:, None]  # [J, 1, V]
        shape = (p.sites, p.periods, p.retailers)
        longest = 4 if roads.by_arcs else roads.holds.max() // roads.units[p.visit].min() + 1
        walks = (*shape, 2 if roads.rate.size else 1)
        self.shares = Shares(
            np.zeros(shape),
            np.empty((*walks, longest), dtype=np.int32),
            np.zeros(walks, dtype=np.int64),
            np.zeros(walks),
            np.zeros(walks),
            np.zeros(walks, dtype=np.int64),
        )

    def active(self) -> Flags:
        """[J, K], the pairs that recent solutions used."""
        return self.allowed & (self._lifetime > 0)

    def activate(self, pairs: Flags) -> None:
        """Start with the ``pairs`` [J, K] of a similar region."""
        self._lifetime[pairs] = self._active_steps // 2

    def price(self, rows: Rows, members: Flags) -> int:
        """Renew the shares of ``members`` [J, K], and return the steps taken."""
        fleet = self._fleet
        per_route = (1 - rows.covered[:, None]) * fleet.cost + rows.counted
        per_route = per_route - rows.started[..., None] - rows.carried[..., None] * self._room
        tolls = Tolls(rows.visited, rows.carried, per_route + self._elsewhere, self._holds)
        stops, sizes = members[:, None] & self._visit, members.sum(axis=1)
        self._priced = members

        def one(j: int) -> int:
            if self._deadline.flag[0]:
                return 0
            return price_site(fleet.roads, tolls, j, stops[j], self.shares)

        heavy = not fleet.roads.by_arcs and sizes @ sizes * len(self._visit) > THREADED_ARCS
        sites = np.flatnonzero(sizes).tolist()
        return sum(in_threads(one, sites, self._threads if heavy else 1)) + 25_000 * len(sites)

    def by_count(self, rows: Rows) -> Floats:
        """What the cheapest fleet adds for 0 to J DCs."""
        cost = rows.covered @ self._fleet.least
        cost[self._fleet.most_sites + 1 :] = np.inf
        cost = cost[self._working]
        cost[self._counted :] = cost[self._counted]  # it only rises, and counting takes time
        return cost

    def account(self, rows: Rows, served: Floats, level: Ints, excess: Rows) -> float:
        """Write the routing rows' subgradients, and return their constant term."""
        fleet, working = self._fleet, level >= 0
        visits, routes = (
            np.zeros(rows.visited.shape),
            np.zeros((*self._holds.shape, len(fleet.cost))),
        )
        count_use(self.shares, served, self._priced, visits, routes)
        excess.visited[:] = (served * self._priced)[:, None] * self._visit - visits
        excess.carried[:] = (visits * fleet.roads.load).sum(axis=2)
        excess.carried[:] -= (routes * self._room).sum(axis=2)
        excess.started[:] = working[:, None] - routes.sum(axis=2)
        used = routes.sum(axis=0)
        excess.counted[:] = used - fleet.available
        excess.covered[:] = fleet.least[:, self._working[(level != SHUT).sum()]] - used @ fleet.cost
        self._lifetime = np.maximum(self._lifetime - 1, 0)
        self._lifetime[(served > 0) | visits.any(axis=1)] = self._active_steps
        return -float(rows.counted.sum(axis=0) @ fleet.available)
