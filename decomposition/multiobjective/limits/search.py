"""A search under limits: list all plans, or else price the limits and then branch on them.

Pricing is column generation whose columns are complete plans. The master mixes the known plans so
as to meet the limits. Its duals turn the objective into a weighted sum, which any method can
minimise. That search's plans are new columns, and its bound, less the priced limits, is a bound
under the limits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from decomposition.algorithms.column_generation import Master, Priced, generate_columns
from decomposition.core.options import Options
from decomposition.core.tradeoff import Goal
from decomposition.multiobjective.limits.shared_bounds import (
    ROUNDING,
    SOURCE,
    SharedBounds,
    in_units,
    solve_lp,
)
from decomposition.network import footprint
from decomposition.network.auto import routes_too_long, tree_is_quick
from decomposition.network.heuristic.improving import Improving
from decomposition.network.ledger import Ledger
from decomposition.network.methods import Method, auto
from decomposition.parallel.scheduler import SETBACKS, run_side_by_side
from decomposition.parallel.workers import Workers
from decomposition.parameters import Parameters, parameter
from instances.core.arrays import Floats
from instances.models.network.network import OBJECTIVES
from subproblems.engines.builder import Builder, values
from subproblems.engines.interface import Engine, LpResult, MipOptions
from subproblems.network.design import Design, design_value
from subproblems.network.limits import aligned
from subproblems.network.problem import DC, RC
from subproblems.network.rules import counts_sites, required
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.choices import Choices
from subproblems.subset_dp.fronts import listing_work, non_dominated_plans

#: A mix meets the limits if it passes none by more than this, relatively.
MET = 1e-9
#: The objectives are scaled to this.
SIZE = 1e3
#: Weights are the same when they are this close, as shares of their scaled sum.
SAME_WEIGHTS = 1e-7


@dataclass(frozen=True)
class LimitsParameters(Parameters):
    """Shares are of the time that is left."""

    listing_share: float = parameter(0.6, 0, 1, "The share for listing all plans; 0 is never.")
    heuristic_rounds: int = parameter(6, 0, 100, "The most rounds that price with the heuristic.")
    heuristic_share: float = parameter(0.05, 0.001, 1, "The share of each such round.")
    pricing_share: float = parameter(0.4, 0, 1, "The share of pricing where branching follows.")
    search_share: float = parameter(0.6, 0.05, 1, "The share of that for one weighted search.")
    last_share: float = parameter(0.35, 0.01, 1, "With this share left, one search takes it all.")
    resized_plans: int = parameter(3, 0, 100, "Plans whose levels are chosen again after a search.")
    resizing_nodes: int = parameter(200, 1, 10**6, "The most nodes of the MIP that does so.")


def solve(ledger: Ledger, options: Options, backend: Any, method: Method) -> None:
    """Search under the ledger's limits until it is done, or the method can go no further."""
    wanted = {"cost", *ledger.aim.weights, *ledger.aim.most}
    shared = SharedBounds(ledger.network, [n for n in OBJECTIVES if n in wanted], options.solver)
    if options.method == "auto":
        seconds = LimitsParameters.of(options.parameters).listing_share * ledger.deadline.remaining
        if listing := Listing.within(shared, seconds, ledger.deadline.within(seconds)):
            design, value = listing.best(shared.goal(ledger.aim))
            if design is not None:
                ledger.offer(design, "listing")
            ledger.raise_bound(in_units(ledger.problem, value), "listing")
    ledger.on_offer = shared.add_plan
    if ledger.design is not None:
        shared.add_plan(ledger.design)
    LimitedSearch(ledger, options, shared, backend, method).run()


class Listing:
    """Every plan is matched or beaten in all objectives by one of these."""

    def __init__(self, plans: Choices, shared: SharedBounds) -> None:
        self._recall, self._values = cache(plans.recall), plans.values * shared.units

    @staticmethod
    def within(shared: SharedBounds, seconds: float, deadline: Deadline) -> "Listing | None":
        """The listing, if it can be had in about so many seconds."""
        work = listing_work(shared.problems[0])
        if not seconds or work > max(seconds, 0.5):
            return None
        with statistics.search("limits"), statistics.phase("enumeration"):
            try:
                plans = non_dominated_plans(shared.problems, deadline)
            except SETBACKS as error:
                statistics.note_setback(error)
                return None
            statistics.count(work=min(work, seconds))
        return None if plans is None else Listing(plans, shared)

    def best(self, goal: Goal) -> tuple[Design | None, float]:
        """The best design within the limits, and its value. Ties go by the objectives' order."""
        rows = np.flatnonzero((self._values <= goal.limits + ROUNDING * abs(goal.limits)).all(1))
        if not len(rows):
            return None, math.inf
        worth = self._values[rows] @ goal.weights
        least = worth.min()
        return self._recall(rows[worth <= least + ROUNDING * abs(least)][0])[0], float(least)


@dataclass
class LimitedSearch:
    """One goal's search. The ledger's ``on_offer`` must pass designs on to ``shared``."""

    ledger: Ledger
    options: Options
    shared: SharedBounds
    backend: Any
    method: Method = auto

    def __post_init__(self) -> None:
        self.tuning = LimitsParameters.of(self.options.parameters)

    def run(self) -> None:
        """``subsets`` and ``compact`` hold the limits as rows; ``auto`` ends with one of them."""
        ledger, shared, method = self.ledger, self.shared, self.options.method
        limits = shared.limits(goal := shared.goal(ledger.aim))
        p = aligned(ledger.problem, limits)[0]
        by_tree = bool(p.visit.any()) and not routes_too_long(p)
        fits = not by_tree or footprint.fits(footprint.of_tree(ledger.problem), self.options)
        branching = {"auto": "subsets" if by_tree and fits else "compact"}.get(method, method)
        shared.catch_up(ledger, goal)
        with statistics.search("limits"):
            if ledger.aim.most and method != "sgv":
                self._price_heuristically()
            if method not in ("subsets", "compact"):
                soon = method == "auto" and bool(ledger.aim.most) and tree_is_quick(p) and fits
                share = self.tuning.pricing_share if soon else 1.0
                self._price(ledger.deadline.within(share * ledger.deadline.remaining))
        ledger.limits = limits
        if not ledger.done and branching == "subsets":
            self._branch()
        elif not ledger.done and branching == "compact":
            from decomposition.network import compact

            with statistics.search("compact"):
                compact.run(ledger.problem, ledger, self.options)
        shared.add_bound(goal, ledger.bound * ledger.problem.unit)

    def _price_heuristically(self) -> None:
        """Find good multipliers with the heuristic alone."""

        def minimise(priced: Ledger) -> None:
            improving = Improving(priced, self.options)
            with self._workers(priced) as workers:
                improving.run_alone(workers, improving.effort)

        deadline, tuning = self.ledger.deadline, self.tuning
        turn = partial(deadline.within, tuning.heuristic_share * deadline.remaining)
        generate_columns(PlanMaster(self, minimise, turn, tuning.heuristic_rounds), deadline)

    def _price(self, deadline: Deadline) -> None:
        """Price with the run's method, until the weights stay the same or the time is up."""
        tuning = self.tuning
        last = tuning.last_share * deadline.remaining if self.ledger.aim.most else math.inf

        def turn() -> Deadline:
            left = deadline.remaining
            return deadline.within(left if left < last else tuning.search_share * left)

        def minimise(priced: Ledger) -> None:
            options = replace(self.options, objective=priced.objective)
            with statistics.search(options.method), self._workers(priced) as workers:
                self.method(priced, workers, options.with_budget(priced.deadline.remaining))

        generate_columns(PlanMaster(self, minimise, turn), deadline)

    def _branch(self) -> None:
        from decomposition.network.branch_cut_price.search import BranchCutPrice

        tree = BranchCutPrice(self.ledger, self.options, earlier=self.shared.root)
        with self._workers(self.ledger) as workers:
            run_side_by_side([tree], self.ledger, workers)
        self.shared.root = tree.first or self.shared.root

    def _workers(self, ledger: Ledger) -> Workers:
        return Workers.of(ledger, self.options, self.backend)


class PlanMaster(Master):
    """The master of a ledger's limits. ``minimise`` prices: it searches a weighted sum's ledger.

    ``turn`` gives each such search its deadline. Without a number of ``rounds``, pricing is exact,
    and goes on with the same weights until a search with them has ended by itself.
    """

    def __init__(
        self,
        search: LimitedSearch,
        minimise: Callable[[Ledger], None],
        turn: Callable[[], Deadline],
        rounds: float = math.inf,
    ) -> None:
        self._ledger, self._shared, self._tuning = search.ledger, search.shared, search.tuning
        self._minimise, self._turn, self._rounds = minimise, turn, rounds
        self._goal, self._exact = self._shared.goal(self._ledger.aim), rounds == math.inf
        self._searched = False

    def solve(self, deadline: Deadline) -> LpResult:
        """The value of the best mix. In place of its duals, the weights that they give."""
        if deadline.passed or self.should_pause():
            return LpResult("stopped", math.inf, np.zeros(0), np.zeros(0), 0)
        known = np.array([plan.point.values for plan in self._shared.plans])
        weights, value = _priced_weights(known, self._goal, self._shared.engine)
        weights = weights / weights[weights > 0][0]
        return LpResult("optimal", value / self._ledger.problem.unit, np.zeros(0), weights, 0)

    def price(self, solved: LpResult, deadline: Deadline) -> Priced:
        """Minimise the weighted sum, starting from all that is known, unless that is done."""
        ledger, shared = self._ledger, self._shared
        self._searched = not self._was_searched(solved.duals)
        if not self._searched:
            return Priced(None, 0, ledger.bound)
        self._rounds -= 1
        goal, before = Goal(solved.duals, np.full(len(solved.duals), np.inf)), shared.added
        priced = shared.ledger(goal, self._turn(), ledger.gap / 2)
        shared.catch_up(priced, goal)
        priced.on_offer = lambda design: ledger.offer(design, SOURCE)
        with statistics.scaled(priced.scale):
            self._minimise(priced)
        priced.close()
        ended = self._exact and (priced.gap_reached or not priced.deadline.passed)
        shared.searched.append((goal.weights, ended))
        shared.add_bound(goal, priced.bound * priced.problem.unit)
        if "social" in shared.names and ledger.aim.most:
            for known in shared.ranked(goal)[: self._tuning.resized_plans]:
                if (design := self._resized(known.design)) is not None:
                    ledger.offer(design, SOURCE)
        shared.catch_up(ledger, self._goal)
        return Priced(None, shared.added - before, ledger.bound)

    def add(self, columns: None) -> None:
        """Nothing is left to do: plans join the shared ones as they are offered."""

    def tighten(self) -> bool:
        """A search that found no plan may have run out of time, and then gets another turn."""
        return self._searched

    def should_pause(self) -> bool:
        """Whether the ledger is done, or the rounds are spent."""
        return self._ledger.done or self._rounds <= 0

    def _was_searched(self, weights: Floats) -> bool:
        def shares(weights: Floats) -> Floats:
            return np.asarray(weights * self._shared.units / (weights @ self._shared.units))

        return any(
            ended >= self._exact and abs(shares(earlier) - shares(weights)).max() <= SAME_WEIGHTS
            for earlier, ended in self._shared.searched
        )

    def _resized(self, design: Design) -> Design | None:
        """The best levels for an allocation, idle centres too, which weighted sums may miss."""
        p, builder = self._ledger.problem, Builder()
        served = design.site_of[:, None] == np.arange(p.sites)[:, None]  # [C, J, K]
        load = np.einsum("cjk,ctkr->cjtr", served, p.load).max(axis=2)
        usable = p.level_ok & (load[:, :, None] <= p.level_capacity).all(axis=3)
        needed = served.any(axis=2)
        usable[RC] &= needed[DC, :, None]
        needed[DC] |= required(p)
        level = builder.columns(usable, p.level_cost)
        builder.rows(2, (level, 1), lower=needed, upper=1)
        if counts_sites(p):
            builder.rows(0, (level[DC], 1), lower=p.min_sites, upper=p.max_sites)
        now = design.level[..., None] == np.arange(usable.shape[2])
        for other, most in self._shared.limits(self._goal):
            if most < np.inf:
                rest = design_value(other, design) - other.level_cost[now].sum()
                builder.rows(0, (level, other.level_cost), upper=most - rest)
        search = MipOptions(nodes=self._tuning.resizing_nodes)
        x = self._shared.engine.solve_mip(builder.mip(), self._ledger.deadline, search).x
        if x is None:
            return None
        chosen = values(x, level)
        supplier = np.where(design.level[DC] >= 0, design.supplier, p.supply_ok.argmax(axis=1))
        levels = np.where(chosen.max(axis=2) > 0.5, chosen.argmax(axis=2), -1)
        return replace(design, level=levels, supplier=supplier)


def _priced_weights(plans: Floats, goal: Goal, engine: Engine) -> tuple[Floats, float]:
    """The next search's weights and the best mix's value, from the values [plans, objectives].

    While no mix of the plans meets the limits, only the limits count, and the value is ``inf``.
    """
    limited = np.flatnonzero(np.isfinite(goal.limits))
    if not len(plans) or not len(limited):
        return goal.weights, math.inf
    unit = np.maximum(abs(plans).max(axis=0), np.where(np.isinf(goal.limits), 0, abs(goal.limits)))
    unit = np.where(unit > 0, unit, 1.0) / SIZE
    excess = ((plans - goal.limits) / unit)[:, limited].T
    weights, own, value = np.zeros(len(unit)), goal.weights @ unit, math.inf
    solved = _best_mix(np.zeros(len(plans)), excess, engine, slack=np.inf)
    if solved.status == "optimal" and solved.value <= MET * SIZE:
        solved = _best_mix(plans @ goal.weights / own, excess - MET * SIZE, engine, slack=0.0)
        weights, value = goal.weights.copy(), float(solved.value * own)
    if solved.status != "optimal":
        return goal.weights, math.inf
    weights[limited] -= solved.duals[1:].clip(None, 0.0) * own / unit[limited]
    return weights if weights.any() else goal.weights, value


def _best_mix(cost: Floats, excess: Floats, engine: Engine, slack: float) -> LpResult:
    builder = Builder()
    mix = builder.columns(np.ones(len(cost), dtype=bool), cost, np.inf, integer=False)
    beyond = builder.columns(np.ones(1, dtype=bool), 1.0, slack, integer=False)
    builder.rows(0, (mix, 1), lower=1, upper=1)
    builder.rows(1, (mix[None], excess), (beyond[None], -1), upper=0)
    return solve_lp(builder, engine)
