"""Find routes for a master: by labelling, or from the pool once all useful ones are listed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomposition.network.branch_cut_price.master import Duals, Master
from decomposition.network.branch_cut_price.node import Node
from decomposition.network.branch_cut_price.parameters import BranchCutPriceParameters
from decomposition.network.branch_cut_price.rows import ARC, ENTRIES, LINEAR, PAIRS
from decomposition.parallel.workers import in_threads
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.routes import Routes, joined
from subproblems.routing.graph import Bits, Penalties
from subproblems.routing.pricing import EXACT, Effort, Known, Prices, Pricing, pricing_problems
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import REDUCED_COST

#: With the opposite labels and the waiting candidates; and with the labels that list a route.
BYTES_PER_LABEL, BYTES_PER_ROUTE = 500, 1000
#: The memory limit leaves pricing at least this many labels.
FEWEST_LABELS = 20_000
#: Pricing looks below minus this, which is all that a converged bound loses per route.
SEARCHED_BELOW = 1e-10


class Found(NamedTuple):
    """New routes, and per period a bound (at most 0, or -inf) on all routes' reduced costs."""

    routes: Routes
    least: Floats
    best: float  # the mean over the periods of the least reduced cost found


class RouteFinder:
    """One worker's pricing, which learns what the exact search costs, in ``room`` bytes."""

    def __init__(self, parameters: BranchCutPriceParameters, room: float) -> None:
        labels = max(int(room / BYTES_PER_LABEL), FEWEST_LABELS)
        self.most_labels = min(parameters.max_labels, labels)
        self.most_routes = min(parameters.max_pool, int(room / BYTES_PER_ROUTE))
        self._per_round = parameters.routes_per_round
        self.threads = 1
        self.exact_work = math.inf
        self.fixing_work = 0.0
        self._labels = 0
        self._pool_costs = np.zeros(0)
        self._known: Known = {}
        self._balance: dict[tuple[int, int], float] = {}

    def find(self, master: Master, duals: Duals, effort: Effort, deadline: Deadline) -> Found:
        """Routes with a negative reduced cost."""
        least = np.zeros(master.problem.periods)
        if (pool := master.node.pool) is not None:
            reduced = self._pool_costs = master.reduced_costs(pool, duals)
            negative = np.flatnonzero(reduced < 0)
            np.minimum.at(least, pool.period[negative], reduced[negative])
            negative = negative[reduced[negative] < -REDUCED_COST]
            routes = pool.take(negative[_least(reduced[negative], self._per_round)])
            return Found(routes, least, least.mean())
        problems = list(self._problems(master, duals))
        wanted = min(50, 3 + 2 * self._per_round // max(1, len(problems)))
        answers = in_threads(
            lambda one: one.price(effort, -SEARCHED_BELOW, wanted, self.most_labels, deadline),
            problems,
            self.threads if self.exact_work > 0.05 else 1,
        )
        best = least.copy()
        for problem, answer in zip(problems, answers, strict=True):
            best[problem.period] = answer.reduced.min(initial=best[problem.period])
            least[problem.period] = min(least[problem.period], answer.least)
            self._balance[problem.period, problem.site] = problem.balance
        work = sum(problem.work for problem in problems)
        master.work += work
        if effort == EXACT:
            self.exact_work = work
            self._labels = max((problem.labels for problem in problems), default=0) // 2
        routes = joined([answer.routes for answer in answers])
        if master.var.limits:
            routes = routes.revalued(master.var.parts[0].problem)
        reduced = np.concatenate([np.zeros(0), *(answer.reduced for answer in answers)])
        chosen = _least(reduced, self._per_round * len(least))
        return Found(routes.take(chosen[reduced[chosen] < -REDUCED_COST]), least, best.mean())

    def thin_pool(self, master: Master, gap: float) -> None:
        """Drop the pool's routes that were last priced at ``gap`` or more."""
        pool = master.node.pool
        if pool is not None and len(useful := np.flatnonzero(self._pool_costs < gap)) < pool.size:
            master.node.pool = pool.take(useful)

    @statistics.phase("enumeration")
    def fix_arcs(self, master: Master, duals: Duals, gap: float, deadline: Deadline) -> Node | None:
        """Drop arcs that no route within ``gap`` uses, and list those routes if there are few.

        Returns the node to go on with, in that case.
        """
        node, arcs = master.node, dict[tuple[int, int], Flags]()
        listing = gap < 0.8 * node.listed_at and not master.var.limits_routes()
        found, room = list[Routes](), self.most_routes
        limit = min(self.most_labels, max(50_000, 40 * self._labels))
        node.fixed_at = gap
        for problem in self._problems(master, duals):
            useful = problem.arcs_within(gap, limit, deadline)
            routes = problem.routes_within(gap, 3 * room + 100, deadline) if listing else None
            master.work += problem.work
            self.fixing_work += problem.work
            if useful is None:
                node.listed_at, node.fixed_at = min(node.listed_at, gap), 0.7 * gap
                return None
            key = problem.period, problem.site
            arcs[key] = arcs.get(key, False) | useful
            if routes is not None and routes.size <= room:
                found.append(routes)
                room -= routes.size
            elif listing:
                listing, node.listed_at = False, gap
        if not listing:
            node.arcs = {key: np.packbits(useful) for key, useful in arcs.items()}
            return None
        pool = joined(found)
        start = pool.take(_least(master.reduced_costs(pool, duals), 4 * master.rows.size))
        node = replace(master.snapshot(), pool=pool, routes=start, start=None, arcs={})
        return replace(node, stalls=0, last_round=-math.inf)

    def _problems(self, master: Master, duals: Duals) -> Iterator[Pricing]:
        var, node = master.var, master.node
        prices = np.where(node.upper > 0, duals.reduced, np.inf)
        visit, ride, route = prices[var.visit], prices[var.ride], prices[var.route]
        route[np.isinf(visit).all(axis=2)] = np.inf
        priced = var.priced_problem(master.rows, duals.rows)
        for t in range(var.problem.periods):
            period = Prices(t, visit[t], ride[t], route[t], *_cut_prices(master, duals, t))
            for problem in pricing_problems(priced, period, master.memory, node.arcs, self._known):
                problem.labels = self._labels
                problem.balance = self._balance.get((t, problem.site), problem.balance)
                yield problem


def _least(values: Floats, count: int) -> Ints:
    """The positions of the ``count`` least values."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])


def _cut_prices(master: Master, duals: Duals, period: int) -> tuple[Floats, Penalties]:
    """The duals of a period's rows on arcs and sets, as pricing takes them."""
    rows, size = master.rows, master.problem.retailers + 1
    priced = np.flatnonzero((rows.kind != LINEAR) & (rows.period == period) & (duals.rows != 0))
    if not len(priced):
        no_bits = np.zeros((size, 0), np.uint64)
        return np.zeros((0, 0)), Penalties(no_bits, no_bits, np.zeros(0))
    entries, pairs, arcs = (priced[rows.kind[priced] == kind] for kind in (ENTRIES, PAIRS, ARC))
    # A closed route enters a set as often as it leaves it, so each crossing gets half the dual.
    sets = rows.dense(entries, size, 0.0)
    weighted = sets.T * duals.rows[entries]
    inside = weighted.sum(axis=1)
    arc_price = weighted @ sets - 0.5 * (inside[:, None] + inside)
    for i in arcs:
        tail, head = rows.indices[rows.start[i] : rows.start[i + 1]]
        arc_price[tail, head] -= duals.rows[i]
        if master.problem.symmetric:
            arc_price[head, tail] -= duals.rows[i]
    role = rows.dense(pairs, size, -1.0).T
    return arc_price, Penalties(_packed(role > 0), _packed(role >= 0), -duals.rows[pairs])


def _packed(flags: Flags) -> Bits:
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), dtype=bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)
