"""The Lagrangian function of one region, in which each DC has whole routes of its own."""

from typing import Any, NamedTuple

import numpy as np

from decomposition.algorithms.volume import Point
from decomposition.network.centres.model import CentreModel
from decomposition.network.lagrangian.relaxation import Relaxation
from decomposition.parallel.workers import in_threads
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.centre_choice import Prices
from subproblems.network.problem import DC
from subproblems.routing.centre_routes import Found, Site, count_use, price_routes
from subproblems.runtime import statistics
from subproblems.runtime.compiled import kernel
from subproblems.runtime.simd import LANES
from subproblems.separation.capacity import fleet_holds, routes_needed, separate_capacity

#: Seconds in one step of the pricing, and in the Python around one site.
STEP, OVERHEAD = 3e-10, 4e-5
#: Sites are priced on threads when that took so much work the last time.
THREADED_WORK = 2e-3
#: Each evaluation has this weight in the mean flow, on which cuts are separated.
FLOW_WEIGHT = 0.03


class Memory(NamedTuple):
    """What a node hands to its children."""

    lifetime: Ints  # [J, K], for how many more steps a retailer is priced at a site
    member: Flags  # [K, slots], of the capacity cuts' sets
    entries: Floats  # [slots], the mean number of routes that each needs; 0 in an empty slot


class CentreRelaxation(Relaxation):
    """Steps price only the promising sites and retailers; ``bound`` prices all."""

    model: CentreModel

    def _start(self, threads: int, memory: Any) -> None:
        model, p = self.model, self.model.problem
        slots, lifetime = model.slots, np.zeros((p.sites, p.retailers), int)
        memory = memory or (lifetime, np.zeros((p.retailers, slots), bool), np.zeros(slots))
        self._memory, self._threads = Memory(*(part.copy() for part in memory)), threads
        shape, longest = model.level_holds.shape, 2 * (model.level_holds.max() // LANES + 1)
        walks, through = np.zeros((*shape, longest), int), np.empty(lifetime.shape)
        self._found, self._pricing_work = Found(np.empty(shape), walks, through), np.inf
        #: [J], the steps since each site was last chosen.
        self._idle = np.full(p.sites, model.parameters.active_steps)
        self._full, self._sites = False, np.ones(p.sites, bool)
        self._promising = np.ones(lifetime.shape, bool)
        self._flow, self._mass = np.zeros((p.retailers + 1,) * 2), 0.0

    def memory(self) -> Memory:
        """As it now stands."""
        return self._memory

    def evaluate(self, multipliers: Floats) -> Point:
        """An estimate of the function, for the ascent."""
        self._rows = self.model.route_rows(multipliers)
        return self._solve(self.model.rows(multipliers))

    def bound(self, multipliers: Floats) -> Point | None:
        """The function itself, with new cuts. None if time ran out."""
        self._separate(self.model.route_rows(multipliers).cuts)
        self._full = True
        point = self.evaluate(multipliers)
        self._full = False
        if self._deadline.flag[0]:
            return None
        if point.value < np.inf:
            self._narrow()
        return point

    def _choose(self, kind: int, prices: Prices) -> float:
        """A level's knapsack pays for its retailers' visits, and gets what its routes earn."""
        if kind != DC:
            return super()._choose(kind, prices)
        model, rows = self.model, self._rows
        prizes = rows.by_period + (rows.visited - rows.by_period.mean(axis=1))[:, None]
        paid = prices.at_site + (prizes * model.problem.visit).mean(axis=1)
        earned = self._price(prizes + rows.once)
        opening = prices.opening + earned[..., None]
        return super()._choose(DC, prices._replace(at_site=paid, opening=opening))

    @statistics.phase("pricing")
    def _price(self, prizes: Floats) -> Floats:
        """[J, L]: the least reduced cost of a DC's routes."""
        model, rows, found = self.model, self._rows, self._found
        if self.held and not self._full:
            return found.value.sum(axis=2)
        periods = model.problem.periods
        self._active = self.region.link[DC] & self.region.level[DC].any(axis=1, keepdims=True)
        if not self._full:
            self._active &= (self._memory.lifetime > 0) | self._promising
            self._active &= (self._sites | (self._idle < model.parameters.active_steps))[:, None]
        arc, saved = _cut_prices(self._memory.member, rows.cuts / periods)
        visit = np.where(self._active[:, None], -prizes / periods - saved, np.inf)
        vehicle = model.route_cost + rows.counted / periods
        holds = model.level_holds * self.region.level[DC, ..., None]

        arc += model.arcs

        def price(j: int) -> int:
            sizes = model.weight, model.vehicle_holds, holds[j]
            site = Site(model.site_arcs[j], *sizes, visit[j], arc, vehicle, model.close)
            own = Found(*(part[j] for part in found))
            return price_routes(site, self._full, self._deadline.flag, own)

        found.value[:], sites = np.inf, np.flatnonzero(self._active.any(axis=1)).tolist()
        steps = in_threads(price, sites, self._threads if self._pricing_work > THREADED_WORK else 1)
        self._pricing_work = STEP * sum(steps) + OVERHEAD * len(sites)
        self.work += self._pricing_work
        return found.value.sum(axis=2)

    def _account(self, rows: Any, served: Floats, slope: Floats) -> float:
        model, memory, level = self.model, self._memory, self._choices[DC].level
        excess, share = model.route_rows(slope), 1 / model.problem.periods
        visits, arcs = np.zeros(excess.by_period.shape), np.zeros(self._flow.shape)
        for j in np.flatnonzero(level >= 0):
            count_use(self._found.walks[j, level[j]], visits[j], excess.counted, arcs)
        missed = share * (served[:, None] * model.problem.visit - visits)
        excess.visited[:] = missed.sum(axis=1)
        excess.by_period[:] = missed - share * excess.visited[:, None]
        needed = model.problem.visit.mean(axis=0)
        excess.once[:] = needed - share * visits.sum(axis=(0, 1))
        excess.counted[:] = share * (excess.counted - model.available)
        excess.cuts[:] = memory.entries - _entered(memory.member, arcs)
        self._flow += FLOW_WEIGHT * (arcs - self._flow)
        self._mass += FLOW_WEIGHT * (1 - self._mass)
        self._idle = np.where(level >= 0, 0, self._idle + 1)
        memory.lifetime[(memory.lifetime > 0) & (level >= 0)[:, None]] -= 1
        memory.lifetime[(served > 0) | visits.any(axis=1)] = model.parameters.active_steps
        fleet = (share * self._rows.counted * model.available).sum()
        return float(self._rows.cuts @ memory.entries + self._rows.once @ needed - fleet)

    def _narrow(self) -> None:
        """After a bound, keep the sites of least reduced cost, and the stops near their routes."""
        model, parameters = self.model, self.model.parameters
        centres = max(1, int((self._choices[DC].level >= 0).sum()))
        sites = np.argsort(self.rises(DC)[:, :-1].min(axis=1), kind="stable")
        most = int(parameters.active_stops * model.problem.retailers / centres) + 4
        self._promising = self._found.through.argsort(kind="stable").argsort() < most
        self._sites = sites.argsort() < parameters.active_sites * centres

    @statistics.phase("separation")
    def _separate(self, multipliers: Floats) -> None:
        """New cuts take the slots of those without a multiplier: empty ones, then slack ones."""
        p, memory, free = self.model.problem, self._memory, np.flatnonzero(multipliers == 0)
        if self._mass < 0.5 or not len(free):
            return
        holds, flow = fleet_holds(p), self._flow / self._mass
        excess = memory.entries - _entered(memory.member, flow)
        free = free[np.argsort(np.where(memory.entries > 0, excess, -np.inf)[free], kind="stable")]
        busiest, wanted = int(p.load[DC].sum(axis=(1, 2)).argmax()), 5 + p.retailers // 3
        found, _ = separate_capacity(p, busiest, flow, holds, min(len(free), wanted))
        known = {cut.tobytes() for cut in memory.member.T}
        found = found[[cut.tobytes() not in known for cut in found]]
        needs = np.array([routes_needed(holds, found @ load) for load in p.load[DC]])
        slots = free[: len(found)]
        memory.member[:, slots] = found.T
        memory.entries[slots] = (needs * (p.visit @ found.T)).mean(axis=0)
        statistics.count_cuts("capacity", len(found))
        self.work += 5e-4 + 2e-9 * p.retailers**3


@kernel
def _cut_prices(member: Flags, multipliers: Floats) -> tuple[Floats, Floats]:
    """A set is entered by its visits less its inner arcs: so arcs pay, and visits save."""
    arc, saved = np.zeros((len(member), len(member))), np.zeros(len(member))
    for c in np.flatnonzero(multipliers):
        inside = np.flatnonzero(member[:, c])
        for a in inside:
            saved[a] += multipliers[c]
            for b in inside:
                arc[a, b] += multipliers[c]
    return arc, saved


@kernel
def _entered(member: Flags, flow: Floats) -> Floats:
    """The flow into each set."""
    entered = np.zeros(member.shape[1])
    for a in range(len(flow)):
        for b in range(len(member)):
            amount, tail = flow[a, b], min(a, len(member) - 1)
            for c in range(len(entered) if amount > 1e-3 else 0):
                entered[c] += amount * (member[b, c] > (member[tail, c] & (a == tail)))
    return entered
