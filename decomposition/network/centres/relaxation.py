"""The Lagrangian function of one region, in which each DC has whole routes of its own."""

from typing import Any

import numpy as np

from decomposition.algorithms.volume import Point
from decomposition.network.centres.cuts import Cuts, count_entries, no_cuts, price_cuts, separate
from decomposition.network.centres.model import CentreModel
from decomposition.network.lagrangian.relaxation import Relaxation
from decomposition.parallel.workers import in_threads
from instances.core.arrays import Floats, Ints
from subproblems.network.centre_choice import Prices
from subproblems.network.problem import DC
from subproblems.routing.centre_routes import Found, Site, count_use, price_routes
from subproblems.runtime import statistics
from subproblems.runtime.simd import LANES

#: Seconds in one step of the pricing, and in the Python around one site.
STEP, OVERHEAD = 3e-10, 4e-5
#: Sites are priced on threads when that took so much work the last time.
THREADED_WORK = 2e-3
#: Cuts are separated on the mean flow of at least so many evaluations, which then keep this
#: weight.
FLOWS, EARLIER = 15, 0.3


class CentreRelaxation(Relaxation):
    """Steps price only the promising sites and retailers; ``bound`` prices all."""

    model: CentreModel

    def _start(self, threads: int, memory: Any) -> None:
        model, p = self.model, self.model.problem
        unused = np.zeros((p.sites, p.retailers), int)
        lifetime, cuts = memory or (unused, no_cuts(p.retailers, model.slots))
        #: [J, K], for how many more of a site's turns a retailer is priced there.
        self._lifetime: Ints = lifetime
        self._cuts: Cuts = cuts
        self._threads = threads
        shape, longest = model.level_holds.shape, 2 * (model.level_holds.max() // LANES + 1)
        walks, through = np.zeros((*shape, longest), int), np.empty(unused.shape)
        self._found, self._pricing_work = Found(np.empty(shape), walks, through), np.inf
        #: [J], the steps since each site was last chosen.
        self._idle = np.full(p.sites, model.parameters.active_steps)
        self._full, self._sites = False, np.ones(p.sites, bool)
        self._promising = np.ones(unused.shape, bool)
        #: By site, the arcs driven in so many evaluations.
        self._flows, self._mass = np.zeros((p.sites, *(p.retailers + 1,) * 2), np.float32), 0.0

    def _of_routes(self) -> Any:
        return self._lifetime, self._cuts

    def evaluate(self, multipliers: Floats) -> Point:
        """An estimate of the function, for the ascent."""
        self._rows = self.model.route_rows(multipliers)
        return self._solve(self.model.rows(multipliers))

    def bound(self, multipliers: Floats) -> Point | None:
        """The function itself, with new cuts. None if time ran out."""
        self._separate(self.model.route_rows(multipliers).cuts)
        self._refit()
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
        model, rows = self.model, self._rows
        paired = (rows.fewer + rows.paired)[:, None, None] * model.problem.has_returns
        if kind != DC:
            return super()._choose(kind, prices._replace(opening=prices.opening + paired))
        prizes = rows.by_period + (rows.visited - rows.by_period.mean(axis=1))[:, None]
        paid = prices.at_site + (prizes * model.problem.visit).mean(axis=1)
        earned = self._price(prizes + rows.once)
        opening = prices.opening + earned[..., None] - paired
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
            self._active &= (self._lifetime > 0) | self._promising
            self._active &= (self._sites | (self._idle < model.parameters.active_steps))[:, None]
        cuts, tolls = self._cuts, rows.cuts / periods
        arc, saved = model.arcs.copy(), np.zeros(self._active.shape)
        price_cuts(cuts, tolls, arc, saved)
        visit = np.where(self._active[:, None], saved[:, None] - prizes / periods, np.inf)
        vehicle = model.route_cost + rows.counted / periods
        holds = model.level_holds * self.region.level[DC, ..., None]

        def price(j: int) -> int:
            local = np.flatnonzero((cuts.site == j) & (tolls > 0))
            site = Site(
                arcs=model.site_arcs[j],
                weight=model.weight,
                vehicle_holds=model.vehicle_holds,
                level_holds=holds[j],
                visit_cost=visit[j],
                arc_cost=arc,
                vehicle_cost=np.where(model.based[j], vehicle, np.inf),
                close=model.close,
                sets=cuts.member.T[local],
                tolls=tolls[local],
            )
            own = Found(*(part[j] for part in found))
            return price_routes(site, self._full, self._deadline.flag, own)

        found.value[:], sites = np.inf, np.flatnonzero(self._active.any(axis=1)).tolist()
        steps = in_threads(price, sites, self._threads if self._pricing_work > THREADED_WORK else 1)
        self._pricing_work = STEP * sum(steps) + OVERHEAD * len(sites)
        self.work += self._pricing_work
        return found.value.sum(axis=2)

    def _account(self, rows: Any, served: Floats, slope: Floats) -> float:
        model, cuts, level = self.model, self._cuts, self._choices[DC].level
        excess, share = model.route_rows(slope), 1 / model.problem.periods
        visits, excess.cuts[:] = np.zeros(excess.by_period.shape), cuts.entries
        for j in np.flatnonzero(level >= 0).tolist():
            count_use(self._found.walks[j, level[j]], visits[j], excess.counted, self._flows[j])
            count_entries(cuts, j, self._found.walks[j, level[j]], excess.cuts)
        excess.paired[:] = model.rows(slope).beside.sum(axis=1)
        excess.fewer[:] = excess.paired.sum()
        missed = share * (served[:, None] * model.problem.visit - visits)
        excess.visited[:] = missed.sum(axis=1)
        excess.by_period[:] = missed - share * excess.visited[:, None]
        needed = model.problem.visit.mean(axis=0)
        excess.once[:] = needed - share * visits.sum(axis=(0, 1))
        excess.counted[:] = share * (excess.counted - model.available)
        cuts.short[:] = 0.9 * cuts.short + 0.1 * excess.cuts
        self._mass += 1
        self._idle = np.where(level >= 0, 0, self._idle + 1)
        self._lifetime[(self._lifetime > 0) & (level >= 0)[:, None]] -= 1
        self._lifetime[(served > 0) | visits.any(axis=1)] = model.parameters.active_steps
        fleet = (share * self._rows.counted * model.available).sum()
        return float(self._rows.cuts @ cuts.entries + self._rows.once @ needed - fleet)

    def _narrow(self) -> None:
        """After a bound, keep the sites of least reduced cost, and the stops near their routes."""
        model, parameters = self.model, self.model.parameters
        centres = max(1, int((self._choices[DC].level >= 0).sum()))
        sites = np.argsort(self.rises(DC)[:, :-1].min(axis=1), kind="stable")
        most = int(parameters.active_stops * model.problem.retailers / centres) + 4
        self._promising = self._found.through.argsort(kind="stable").argsort() < most
        self._sites = sites.argsort() < parameters.active_sites * centres

    def _separate(self, multipliers: Floats) -> None:
        """New cuts take the slots of those without a multiplier."""
        p, free = self.model.problem, np.flatnonzero(multipliers == 0)
        if self._mass >= FLOWS and len(free):
            separate(p, self._cuts, free, self._flows, self._mass)
            self._flows *= EARLIER
            self._mass *= EARLIER
            self.work += 5e-4 + 2e-9 * p.retailers**3
