"""The Lagrangian function of one region."""

from copy import deepcopy
from typing import Any

import numpy as np

from decomposition.algorithms.volume import Point
from decomposition.network.lagrangian.model import Model, Rows
from decomposition.network.lagrangian.region import ROUND_OFF, Region, tightened
from decomposition.network.lagrangian.routes import Routes
from decomposition.network.lagrangian.stock import Served, fit_stock
from instances.core.arrays import Floats
from subproblems.network.centre_choice import (
    SHUT,
    Centres,
    Prices,
    choose_centres,
    force_each,
    new_choice,
    unfitted,
)
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.queues import cheapest_trips
from subproblems.runtime.deadline import Deadline

#: Seconds in one step of a kernel, and in the Python around one evaluation.
STEP, OVERHEAD = 1.2e-9, 5e-4


class Relaxation:
    """``bound`` is valid. ``evaluate`` is quicker, but prices only the recently used stops."""

    def __init__(
        self, model: Model, region: Region, deadline: Deadline, threads: int = 1, memory: Any = None
    ) -> None:
        self.model, self.region = model, region
        self.lower, self.upper, self.metric = model.lower, model.upper, model.metric
        self.routes: Routes | None = None
        self.work = 0.0
        self._deadline = deadline
        self.limit_knapsacks(model.parameters.first_knapsack)
        self.held = False
        self._likely = np.zeros(region.level.shape, dtype=bool)
        self._by_count = np.where(region.number, 0.0, np.inf)
        self._prices: list[Prices] = []
        self._totals: list[float] = []
        self._fits = [unfitted(centres) for centres in model.centres]
        fresh = Served(np.zeros(region.link.shape), np.zeros(region.absent.shape, dtype=np.int64))
        served, of_routes = deepcopy(memory) or (fresh, None)
        self._served: Served = served
        self._start(threads, of_routes)

    def _start(self, threads: int, memory: Any) -> None:
        """Set up the routing side, from a parent's ``memory`` if there is one."""
        if fleet := self.model.fleet:
            self.routes = Routes(self.model, fleet, self.region, self._deadline, threads)
            if memory is not None:
                self.routes.activate(memory)

    def memory(self) -> Any:
        """What the relaxation of a similar region can start from."""
        return self._served, self._of_routes()

    def _of_routes(self) -> Any:
        return self.routes.active() if self.routes else None

    def _refit(self) -> None:
        fewest = self.model.parameters.fitted_from
        for kind, centres in enumerate(self.model.centres):
            self._fits[kind], work = fit_stock(centres, self._served.mean[kind], fewest)
            self.work += work

    def limit_knapsacks(self, sets: int) -> None:
        """Let each knapsack try so many sets. More give a better bound."""
        self._choices = [new_choice(centres, sets) for centres in self.model.centres]

    def hold_routes(self, held: bool) -> None:
        """While routes are held, their multipliers and their values stay as ``bound`` left them."""
        self.held = held
        self.metric = self.model.centre_metric if held else self.model.metric

    def evaluate(self, multipliers: Floats) -> Point:
        """An estimate of the function, for the ascent."""
        rows = self.model.rows(multipliers)
        if self.routes and not self.held:
            self.work += STEP * self.routes.price(rows, self.routes.active())
        return self._solve(rows)

    def bound(self, multipliers: Floats) -> Point | None:
        """The function itself: no plan in the region is below it. None if time ran out."""
        self._refit()
        rows = self.model.rows(multipliers)
        if self.routes:
            self.work += STEP * self.routes.price(rows, self.routes.allowed)
            if self._deadline.flag[0]:
                return None
        return self._solve(rows)

    def fix(self, value: float, cutoff: float) -> float:
        """Right after ``bound`` gave ``value``, forbid the options that lift it to ``cutoff``.

        Returns the least bound of what was forbidden.
        """
        dropped = np.inf
        for kind in range(len(self._prices)):
            allowed = np.column_stack([self.region.level[kind], self.region.absent[kind]])
            bounds = value + self.rises(kind)
            dropped = min(dropped, bounds[allowed & (bounds >= cutoff)].min(initial=np.inf))
            allowed &= bounds < cutoff
            self.region.level[kind], self.region.absent[kind] = allowed[:, :-1], allowed[:, -1]
        tightened(self.region)
        return float(dropped)

    def rises(self, kind: int) -> Floats:
        """[J, L + 1]: what forcing each level, or a site's absence, adds to the last value."""
        centres, prices = self.model.centres[kind], self._prices[kind]
        value, by_count = self._choices[kind].value, prices.by_count
        allowed = np.column_stack([self.region.level[kind], self.region.absent[kind]])
        free = allowed & (allowed.sum(axis=1, keepdims=True) > 1)
        each = 2e-5 + STEP * value.size * len(by_count) * centres.needed / 2
        self.work += int(free.sum()) * each
        forced = force_each(centres, value, prices.staying_out, by_count).value
        return np.where(free, forced - self._totals[kind], np.where(allowed, 0.0, np.inf))

    def _solve(self, rows: Rows) -> Point:
        model, p = self.model, self.model.problem
        slope, solution = np.zeros(model.size), np.zeros(model.mix_size)
        excess, mix = model.rows(slope), model.mix(solution)
        value = rows.assigned.sum() - p.supplier_capacity @ rows.supplied.sum(axis=1)
        value -= ROUND_OFF * np.abs(rows.assigned).sum()
        self.work += OVERHEAD + 2e-8 * model.size
        self._prices, self._totals = [], []
        for kind in p.kinds:
            centres, choice = model.centres[kind], self._choices[kind]
            limit = _limits(p, centres.limit, rows) if kind == RC else (centres.limit, 0.0)
            prices = self._priced(kind, rows, *limit)
            total = self._choose(kind, prices)
            if total == np.inf:
                return Point(np.inf, slope, solution)
            self._prices.append(prices)
            self._totals.append(total)
            value += total
            sites = np.flatnonzero(choice.level >= 0)
            levels = choice.level[sites]
            suppliers, served = choice.supplier[sites, levels], choice.served[sites, levels]
            mix.level[kind, sites, levels], mix.link[kind, sites] = 1.0, served
            mix.number[kind, (choice.level != SHUT).sum()] = 1.0
            self._served.observe(kind, sites, served)
            self._likely[kind] = mix.level[kind] > 0
            excess.assigned[kind] = 1 - served.sum(axis=0)
            load = excess.rc_load if kind == RC else excess.dc_load
            load[sites] = served @ centres.use - limit[0][sites, levels]
            if p.has_returns:
                excess.beside[sites, suppliers] += 1.0 if kind == RC else -1.0
            if kind == DC:
                mix.supplier[sites, suppliers] = 1.0
                excess.supplied[:] = mix.supplier[sites].T @ (served @ p.supplier_load.T)
                excess.supplied[:] -= p.supplier_capacity[:, None]
        return Point(float(value + self._account(rows, mix.link[DC], slope)), slope, solution)

    def _choose(self, kind: int, prices: Prices) -> float:
        """Fill the choice of the centres of one kind, and return its cost."""
        centres, choice = self.model.centres[kind], self._choices[kind]
        choice.steps[0] = 0
        total = choose_centres(centres, self._fits[kind], prices, self._likely[kind], choice)
        self.work += STEP * int(choice.steps[0])
        return total

    def _account(self, rows: Rows, served: Floats, slope: Floats) -> float:
        """Write the subgradients of the rows on routes, and return their constant term."""
        level, excess = self._choices[DC].level, self.model.rows(slope)
        return self.routes.account(rows, served, level, excess) if self.routes else 0.0

    def _priced(self, kind: int, rows: Rows, limit: Floats, waiting: Floats | float) -> Prices:
        p, region, centres = self.model.problem, self.region, self.model.centres[kind]
        load = rows.rc_load if kind == RC else rows.dc_load
        at_site = load @ centres.use.T - rows.assigned[kind]
        fixed = p.level_cost[kind] - (limit * load[:, None]).sum(axis=2) + waiting
        from_supplier, out = np.zeros((p.suppliers, p.retailers)), 0.0
        by_count = self._by_count[kind]
        if kind == DC:
            from_supplier = rows.supplied @ p.supplier_load
            if self.routes:
                at_site += self.routes.shares.value.sum(axis=1)
                fixed += rows.started.sum(axis=1, keepdims=True)
                by_count = by_count + self.routes.by_count(rows)
        beside = (rows.beside if kind == RC else -rows.beside) if p.has_returns else out
        opening = np.where(region.level[kind], fixed, np.inf)[..., None]
        return Prices(
            np.where(region.link[kind], at_site, np.inf),
            from_supplier,
            opening + np.where(region.supplier, beside, np.inf)[:, None],
            np.where(region.absent[kind], self.model.idle if kind == DC else out, np.inf),
            _shortened(by_count, centres),
        )


def _shortened(by_count: Floats, centres: Centres) -> Floats:
    """Up to the last change among the numbers that can hold the load."""
    most = np.cumsum(np.sort(centres.holds.max(axis=1))[::-1])
    fewest = min(len(most), int(np.searchsorted(most, centres.needed)) + bool(centres.needed))
    by_count = np.where(np.arange(len(by_count)) < fewest, by_count[fewest], by_count)
    changes = np.flatnonzero(by_count[1:] != by_count[:-1])
    return by_count[: changes[-1] + 2 if len(changes) else 1].copy()


def _limits(p: Problem, limit: Floats, rows: Rows) -> tuple[Floats, Floats | float]:
    """With a cost of waiting, an RC buys its limit on trips: the limits, and what they cost."""
    if not p.waiting_weight:
        return limit, 0.0
    price = rows.rc_load[:, -p.periods :] / p.waiting_weight
    trips, waiting = cheapest_trips(price, p.max_trips, p.servers, p.service_rate)
    limit = limit.copy()
    limit[..., -p.periods :] = trips[:, None]
    return limit, p.waiting_weight * waiting.sum(axis=1, keepdims=True)
