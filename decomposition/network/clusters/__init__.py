"""The exact search for few retailers, over entire clusters instead of single allocations.

A configuration says which sites have an active DC, and with which supplier. All of them are listed.
The one of least bound gets multipliers, which also raise the bounds of all the others. If it is
still below the cutoff, its RCs and then its DCs are searched through, within a widening gap.
"""

import math
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from decomposition.core.options import Options
from decomposition.network.clusters.multipliers import ClusterMaster, ClusterParameters
from decomposition.network.ledger import Ledger
from decomposition.parallel import tracing
from decomposition.parallel.workers import Context, Workers
from instances.core.arrays import Flags, Floats, Ints
from subproblems import engines
from subproblems.network.design import Design
from subproblems.network.problem import DC, LARGEST_COST, RC, Problem
from subproblems.network.rules import idle_sites, level_costs
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.subset_dp.held_karp import best_route
from subproblems.subset_dp.partitions import Multipliers, Partition, best_partition, least_reduced
from subproblems.subset_dp.small_tables import members
from subproblems.subset_dp.table_size import table_size
from subproblems.subset_dp.tables import Tables

SOURCE = "clusters"
#: Seconds per step of a search.
STEP = 1.5e-9
#: With more open configurations, multipliers pay even for few partitions, as they prune others.
CROWDED = 500
#: A search of partitions may take this much work, or so many times that of all tasks before it.
#: Beyond that it is put off, so that it cannot keep a worker from other searches for long.
FIRST_ALLOWANCE, ALLOWANCE_GROWTH = 0.25, 2.0
#: A configuration of more sites than this counts as several against ``max_configurations``.
WIDE_CONFIGURATION = 20


def cluster_work(problem: Problem, options: Options) -> float:
    """About the seconds before the search has a first bound; inf if it does not suit."""
    parameters = ClusterParameters.of(options.parameters)
    sites, suppliers, room = problem.sites, problem.suppliers, parameters.max_configurations
    room = room * WIDE_CONFIGURATION // max(sites, WIDE_CONFIGURATION)
    for active in range(problem.max_sites + 1):
        if (room := room - math.comb(sites, active) * suppliers**active) < 0:
            return math.inf
    size = table_size(problem, parameters.split_steps)
    return size.seconds if size.bytes < options.memory_limit * 1e9 / 2 else math.inf


@dataclass
class _Configuration:
    """What is known of one configuration. Lists are by kind of centre."""

    centres: Ints  # (site, supplier)
    idle: float  # the best that the other sites add
    multipliers: list[Multipliers] = field(default_factory=list)
    dual: list[float] = field(default_factory=list)  # the multipliers' bound
    bound: list[float] = field(default_factory=list)
    reverse: Partition | None = None
    #: From the last task: bounds for all configurations (constant, and [J, S]), a plan, its work.
    cut: tuple[float, Floats] | None = None
    design: Design | None = None
    work: float = 0.0
    #: The most work for each search of partitions in the next task.
    allowance: float = 0.0
    last_step: int = tracing.NO_STEP


class ClusterSearch:
    """The activity. Its tasks share the tables, so they run on threads.

    The tables are the root, and each step on a configuration is a node.
    """

    name = SOURCE

    def __init__(self, ledger: Ledger, options: Options) -> None:
        p = self._problem = ledger.problem
        self.share, self.bound, self._work = 1.0, -math.inf, 0.0
        self._ledger, self._engine = ledger, engines.load(options.solver)
        self._parameters = ClusterParameters.of(options.parameters)
        self._tables = Tables(p, self._parameters.split_steps)
        self._unfilled, self._filling = list(range(p.sites)), 0
        self._fill_work = min(table_size(p, self._parameters.split_steps).seconds / p.sites, 10.0)
        choice = _configurations(p, self._tables.links)
        idle = idle_sites(p, choice >= 0)[0]
        self._choice, self._idle = choice[idle < np.inf], idle[idle < np.inf]
        self._bounds = np.full(len(self._choice), -np.inf)
        self._state: dict[int, _Configuration] = {}
        self._running: dict[Future[Any], int] = {}
        self._closed_bound = math.inf  # the least of the configurations that are solved
        self._fill_steps: list[int] = []

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Fill a site's tables, or take the open configuration of least bound a step further."""
        if self._unfilled:
            self._filling += 1
            return workers.submit_compiled(self._fill, self._unfilled.pop())
        waiting = self._bounds.copy()
        waiting[list(self._running.values())] = np.inf
        cutoff = self._ledger.cutoff
        if self._filling or not waiting.min(initial=np.inf) < cutoff:
            return None
        i = int(waiting.argmin())
        if i not in self._state:
            sites = np.flatnonzero(self._choice[i] >= 0)
            idle = float(self._idle[i])
            self._state[i] = _Configuration(np.column_stack([sites, self._choice[i, sites]]), idle)
        self._state[i].allowance = max(FIRST_ALLOWANCE, ALLOWANCE_GROWTH * self._work)
        crowded = np.count_nonzero(waiting < cutoff) > CROWDED
        task = workers.submit_compiled(self._advance, self._state[i], cutoff, crowded)
        self._running[task] = i
        return task

    def finish(self, task: "Future[Any]") -> float:
        """Raise the bounds by what a task has learnt."""
        if not task.result():  # stopped on the way, so nothing that it did can be relied on
            self.share = 0.0
            return self._state[self._running[task]].work if task in self._running else 0.0
        if (i := self._running.pop(task, None)) is None:
            self._filling -= 1
            work = self._fill_work
            self._work += work
            if self._filling or self._unfilled:
                return work
            self._apply(0.0, self._tables.value.min(axis=3).sum(axis=0))
        else:
            state = self._state[i]
            work = state.work
            self._work += work
            self._bounds[i] = max(self._bounds[i], state.idle + sum(state.bound))
            if state.design is not None:
                self._ledger.offer(state.design, SOURCE)
                self._closed_bound = min(self._closed_bound, self._bounds[i])
                self._bounds[i] = np.inf
            if state.cut is not None:
                self._apply(*state.cut)
        least = self._bounds.min(initial=np.inf)
        bound = self.bound = min(least, self._closed_bound, self._ledger.value)
        self._ledger.raise_bound(bound, SOURCE)
        statistics.count(nodes=1)
        statistics.note_root(bound)
        statistics.note("node", bound=bound, open=int(np.sum(self._bounds < self._ledger.cutoff)))
        if least >= self._ledger.cutoff:
            self.share = 0.0
        return work

    def state(self) -> dict[str, np.ndarray]:
        """Every configuration's bound. The tables are filled again."""
        return {"bounds": self._bounds.copy(), "floor": np.array(self._closed_bound)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take up such a state."""
        self._bounds, self._closed_bound = state["bounds"].copy(), float(state["floor"])

    def _apply(self, constant: float, least: Floats) -> None:
        per_choice = np.column_stack([least, np.zeros(len(least))])  # choice -1 is the last column
        bounds = constant + per_choice[np.arange(len(least)), self._choice].sum(axis=1)
        np.maximum(self._bounds, bounds + self._idle, out=self._bounds)

    @statistics.phase("tables")
    def _fill(self, context: Context, site: int) -> bool:
        self._fill_steps.append(tracing.step())
        self._tables.fill(site, context.deadline)
        return not context.deadline.expired

    def _advance(
        self, context: Context, state: _Configuration, cutoff: float, crowded: bool
    ) -> bool:
        p = self._problem
        state.last_step = tracing.step(state.last_step, *self._fill_steps)
        state.cut, state.work = None, 3e-4
        few = len(state.centres) ** p.retailers <= self._parameters.few_partitions
        if not state.multipliers and few and not crowded:
            state.multipliers = [Multipliers(np.zeros((p.suppliers, p.retailers)), 0.0)] * 2
            sites, suppliers = state.centres.T
            least = self._tables.value[:, sites, suppliers].min(axis=2).sum(axis=1)
            state.dual, state.bound = least.tolist(), least.tolist()
        if not state.multipliers:
            self._price(state, cutoff, context.deadline)
            return not context.deadline.expired
        for kind in reversed(p.kinds):
            if kind == DC or state.reverse is None:
                if not self._search(state, kind, cutoff, few, context.deadline):
                    return not context.deadline.passed
                if state.reverse is None or not few:
                    break
        return True

    def _price(self, state: _Configuration, cutoff: float, deadline: Deadline) -> None:
        """Find multipliers for the RCs, and for the DCs as far as the cutoff needs."""
        p, tables = self._problem, self._tables
        constant, least, enough = 0.0, np.zeros((p.sites, p.suppliers)), math.inf
        for kind in reversed(p.kinds):
            if kind == DC:
                # Going a little beyond the cutoff makes the multipliers prune others too.
                enough = cutoff + 0.05 * abs(cutoff) - state.idle - sum(state.bound)
            penalty = min(max(abs(cutoff), 1.0), LARGEST_COST)
            master = ClusterMaster(tables, kind, state.centres, self._parameters)
            multipliers = master.best_multipliers(enough, penalty, self._engine, deadline)
            reduced = least_reduced(tables, kind, multipliers)
            constant, least = constant + multipliers.constant, least + reduced
            state.multipliers.insert(0, multipliers)
            state.bound.insert(0, multipliers.constant + reduced[tuple(state.centres.T)].sum())
            scans = master.rounds * len(state.centres) + reduced.size
            state.work += scans * (2e-4 + STEP * 2**p.retailers)
        state.dual, state.cut = state.bound.copy(), (constant, least)

    @statistics.phase("enumeration")
    def _search(
        self, state: _Configuration, kind: int, cutoff: float, at_once: bool, deadline: Deadline
    ) -> bool:
        """Search one side within a gap twice as wide as before; the first find is its optimum.

        Returns False if a limit or the allowance cut the search short.
        """
        if not state.idle + sum(state.bound) < cutoff:
            return True
        below = cutoff - state.idle - sum(state.bound) + state.bound[kind]
        below = below + 1e-9 * abs(cutoff) + 1e-12
        if not at_once:
            searched = state.bound[kind] - state.dual[kind]
            width = max(2 * searched, 2e-3 * abs(sum(state.dual)), 1.0)
            if state.dual[kind] + 1.3 * width < below:
                below = state.dual[kind] + width
        max_steps = int(min(deadline.left.work, state.allowance) / STEP)
        found = best_partition(
            self._tables,
            kind,
            state.centres,
            state.multipliers[kind],
            below,
            sift_above=self._parameters.sift_above,
            max_steps=max_steps,
            stop=deadline.flag,
        )
        state.work += STEP * found.steps
        statistics.count(work=STEP * found.steps)
        if deadline.expired or found.steps > max_steps:
            return False
        state.bound[kind] = min(found.value, below)
        if found.value < below and kind == RC:
            state.reverse = found
        elif found.value < below:
            state.design = self._design(state, found)
        return True

    def _design(self, state: _Configuration, forward: Partition) -> Design:
        p = self._problem
        level, site_of = np.full((2, p.sites), -1), np.full((2, p.retailers), -1)
        supplier = p.supply_ok.argmax(axis=1)
        supplier[state.centres[:, 0]] = state.centres[:, 1]
        idle = idle_sites(p, np.isin(np.arange(p.sites), state.centres[:, 0]))[1]
        level[DC, idle] = level_costs(p)[idle].argmin(axis=1)
        for kind, partition in enumerate([forward, state.reverse][: len(p.kinds)]):
            assert partition is not None
            for j, mask in zip(state.centres[:, 0], partition.clusters, strict=True):
                site_of[kind, members(mask)] = j
                load = p.load[kind][:, members(mask)].sum(axis=1).max(axis=0)
                fits = (load <= p.level_capacity[kind, j]).all(axis=1)
                fitting = np.where(fits, level_costs(p, kind)[j], np.inf)
                level[kind, j] = fitting.argmin() if mask or fitting.min() < 0 else -1
        routes = forward.routes.tolist()
        tours = tuple(best_route(p, t, j, v, members(mask)) for t, j, v, mask in routes)
        return Design(level, supplier, site_of, tours)


def _configurations(p: Problem, links: Flags) -> Ints:
    """Each site's supplier, or -1, in every way with links and room for all, and a route per DC."""
    choice, options = np.zeros((1, 0), dtype=np.int64), np.arange(-1, p.suppliers)
    for _ in range(p.sites):
        choice = np.column_stack([choice.repeat(len(options), 0), np.tile(options, len(choice))])
        if choice.shape[1] > p.max_sites:
            choice = choice[(choice >= 0).sum(axis=1) <= p.max_sites]
    active = (choice >= 0).sum(axis=1)
    most = min(p.retailers, p.vehicle_count.sum()) if p.visit.all(axis=1).any() else p.retailers
    possible = (active > 0) & (active <= most)
    if not links.all():
        possible &= ((choice >= 0) @ links).all(axis=1)
    for kind in p.kinds:
        room = np.where(p.level_ok[kind], p.level_capacity[kind, :, :, 0], 0.0).max(axis=1)
        possible &= (choice >= 0) @ room >= p.load[kind, :, :, 0].sum(axis=1).max()
    supply = sum((choice == s).any(axis=1) * c for s, c in enumerate(p.supplier_capacity))
    return np.asarray(choice[possible & (supply >= p.supplier_load.sum(axis=1).max())])
