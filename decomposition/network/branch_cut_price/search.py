"""The best-first search, as an activity whose tasks go to workers; and its root alone."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from decomposition.algorithms.tree import Frontier, TreeSearch
from decomposition.core.ledger import beyond_every_plan
from decomposition.core.options import Options
from decomposition.network import footprint
from decomposition.network.branch_cut_price.constraints import BOTH, Constraints
from decomposition.network.branch_cut_price.generation import Tools
from decomposition.network.branch_cut_price.node import Node, packed, unpacked
from decomposition.network.branch_cut_price.node_processor import Report, Task, process
from decomposition.network.branch_cut_price.parameters import BranchCutPriceParameters
from decomposition.network.branch_cut_price.relaxation import End, Relaxation
from decomposition.network.branch_cut_price.variables import Variables
from decomposition.network.ledger import Ledger
from decomposition.parallel.workers import Workers
from instances.core.arrays import Flags
from subproblems.network.design import design_value
from subproblems.network.problem import Problem
from subproblems.network.routes import from_tours, joined
from subproblems.routing.graph import nearest
from subproblems.runtime import statistics

#: A task's work grows with the run's between these: short ones keep the order best-first.
SHORTEST_TASK, LONGEST_TASK = 0.05, 1.0
#: Work between reports of the bound.
REPORT_EVERY = 0.5


class BranchCutPrice(TreeSearch[Node]):
    """Hands out the best open nodes, a few at a time."""

    name, source, key = "branch_cut_price", "subsets", "subsets"

    def __init__(
        self,
        ledger: Ledger,
        options: Options,
        favour: Callable[[Flags], None] | None = None,
        earlier: Node | None = None,
    ) -> None:
        """``earlier`` is the ``first`` of a search with limits on the same objectives."""
        self.most_tasks = footprint.require(footprint.of_tree(ledger.problem), options)
        #: The first node to come back, with the root's routes and cuts.
        self.first: Node | None = None
        self._options, self._limits, self._favour = options, ledger.limits, favour
        root = root_node(Variables(ledger.problem, ledger.limits), ledger, options)
        if earlier is not None:  # cuts, unlike branching decisions, hold for every plan
            root.rows = earlier.rows.take(np.flatnonzero(~earlier.rows.kept))
            root.routes = joined([root.routes, earlier.routes.revalued(ledger.problem)])
        super().__init__(ledger, Frontier([root], ledger.cutoff))
        self._favoured: set[bytes] = set()
        self._work, self._bounded, self._measure_at, self._full = 0.0, 0, 0.0, False

    def submit(self, workers: Workers) -> "Future[Any] | None":
        """Submit as many of the best nodes as one task is likely to get through."""
        frontier, others = self.frontier, [node.bound for node in self.frontier.running]
        frontier.cutoff = self.ledger.cutoff
        work = min(max(self._work / 20, SHORTEST_TASK), LONGEST_TASK)
        wanted = min(work * self._bounded / (2 * self._work + 1e-9), len(frontier) / workers.count)
        if self._work >= self._measure_at:
            room = self._options.memory_limit * 1e9 / 2
            self._full = not frontier.shrink_to(room, lambda node: node.bytes, Node.lightened)
            self._measure_at = self._work + 1e-3 * len(frontier)
        pop, count = (frontier.pop_deepest, 1) if self._full else (frontier.pop, int(wanted) or 1)
        if not (nodes := [replace(node) for _ in range(count) if (node := pop()) is not None]):
            return None
        threads = 1 if others or len(frontier) else max(1, workers.count - 1)
        elsewhere = min(frontier.closed, frontier.best, *others)
        task = Task(nodes, frontier.cutoff, elsewhere, work, threads)
        return workers.submit(process, task, self._options, self._limits)

    def receive(self, nodes: list[Node], answer: Report) -> float:
        """Take back a task's open nodes, and its plan."""
        if answer.design is not None:
            self.ledger.offer(answer.design, self.source)
        self.frontier.close(answer.closed)
        self.frontier.push(answer.nodes)
        self.frontier.cutoff = self.ledger.cutoff
        if self.first is None and answer.bounded and answer.nodes:
            self.first = answer.nodes[0]
        self._work += answer.work
        self._bounded += answer.bounded
        for sites in answer.favoured:
            if self._favour and sites.tobytes() not in self._favoured:
                self._favoured.add(sites.tobytes())
                self._favour(sites)
        return answer.work

    def state(self) -> dict[str, np.ndarray]:
        """The open nodes, and the running ones as they were handed out, best first."""
        nodes = sorted(self.frontier.nodes, key=lambda node: node.bound)
        return packed(nodes) | {"floor": np.array(min(self.frontier.closed, self.frontier.cutoff))}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take up such a state."""
        self.frontier = Frontier(unpacked(state), self.ledger.cutoff, float(state["floor"]))
        if not len(self.frontier):
            self.report()


def root_node(var: Variables, ledger: Ledger, options: Options) -> Node:
    """The node of all plans, starting from the routes of the ledger's."""
    p, design, near = ledger.problem, ledger.design, np.full((1, 1), -1)
    if p.visit.any():
        parameters = BranchCutPriceParameters.of(options.parameters)
        near = nearest(p, parameters.ng_size, parameters.elementary_up_to)
    listed = Constraints(var).core(BOTH)
    root = Node(-math.inf, np.zeros_like(var.upper), var.upper, listed, near)
    root.routes = from_tours(p, design.tours if design else ())
    if design is not None:
        root.penalty = max(design_value(p, design), root.penalty / 10)
    return root


class _Root(Relaxation):
    """No branching follows, so every kind of cut is worth its time."""

    @property
    def branches_soon(self) -> bool:
        return False


def root_bound(problem: Problem, ledger: Ledger, options: Options) -> None:
    """Report the root's bound as it rises. A plan in the ledger only lends its routes."""
    footprint.require(footprint.of_tree(problem), options)
    cutoff = math.nextafter(beyond_every_plan(problem), math.inf)
    tools = Tools(Variables(problem), options, ledger.deadline)
    tools.finder.threads = options.workers
    node, end = root_node(tools.var, ledger, options), End.PAUSED
    while end is End.PAUSED and not ledger.deadline.passed:
        if not node.narrow(tools.var, tools.constraints):
            ledger.raise_bound(math.inf, "routes")
            return
        relaxation = _Root(tools, node, cutoff, 0.0)
        end = relaxation.run(REPORT_EVERY)
        ledger.raise_bound(math.inf if end is End.PRUNED else node.bound, "routes")
        node = relaxation.paused()
        relaxation.master.lp.close()
        statistics.count(reported_work=relaxation.master.work)
    if end is not End.PAUSED:
        statistics.count(nodes=1)
        statistics.note_root(ledger.bound)
