"""The best-first search over configurations, as an activity whose tasks go to workers."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np

from decomposition.ledger import Ledger
from decomposition.options import Options
from decomposition.tree.catalogue import BOTH, Catalogue
from decomposition.tree.explorer import Frontier, Order, Report, explore
from decomposition.tree.node import Node
from decomposition.tree.space import Space
from decomposition.workers import Workers
from instances.network import Flags
from subproblems.design import Design, design_value
from subproblems.problem import Problem
from subproblems.routing.memory import nearest
from subproblems.routing.routes import from_tours

SOURCE = "subsets"
#: A task's work grows with the run's between these: short ones keep the order best-first.
SHORTEST_TASK, LONGEST_TASK = 0.05, 1.0
MOST_LABELS, MOST_ROUTES = 1_000_000, 100_000


class TreeSearch:
    """Hands out the best open nodes, and keeps the bound that holds at every moment.

    That is the least of the open nodes' bounds, the running ones' and the cutoffs ever used.
    """

    def __init__(
        self, ledger: Ledger, options: Options, favour: Callable[[Flags], None] | None = None
    ) -> None:
        self.share = 1.0
        self.bounded = 0
        self._ledger, self._options, self._favour = ledger, options, favour
        self._frontier: Frontier | None = None
        self._running: dict[Future[Any], float] = {}
        self._favoured: set[bytes] = set()
        self._work = 0.0

    def start(self, workers: Workers) -> "Future[Any] | None":
        """Submit as many of the best nodes as one task is likely to get through."""
        if self._frontier is None:
            root = root_node(self._ledger.problem, self._ledger.design)
            self._frontier = Frontier([root], self._ledger.cutoff)
        frontier = self._frontier
        frontier.cutoff = self._ledger.cutoff
        work = min(max(self._work / 20, SHORTEST_TASK), LONGEST_TASK)
        wanted = min(work * self.bounded / (2 * self._work + 1e-9), len(frontier) / workers.count)
        nodes = [node for _ in range(max(1, int(wanted))) if (node := frontier.pop()) is not None]
        if not nodes:
            self._report()
            return None
        alone = not self._running and not len(frontier)
        threads = max(1, workers.count - 1) if alone else 1
        order = Order(
            frontier.cutoff, work, self._options.solver, MOST_LABELS, MOST_ROUTES, threads
        )
        task = workers.submit(explore, nodes, order)
        self._running[task] = nodes[0].bound
        return task

    def finish(self, task: "Future[Any]") -> float:
        """Take back a task's open nodes, and its plan."""
        report: Report = task.result()
        assert self._frontier is not None
        if report.design is not None:
            self._ledger.offer(report.design, SOURCE)
        self._frontier.floor = min(self._frontier.floor, report.floor)
        self._frontier.push(report.nodes)
        del self._running[task]
        self._work += report.work
        self.bounded += report.bounded
        for sites in report.favoured:
            if self._favour and sites.tobytes() not in self._favoured:
                self._favoured.add(sites.tobytes())
                self._favour(sites)
        self._report()
        return report.work

    def _report(self) -> None:
        assert self._frontier is not None
        self._frontier.cutoff = self._ledger.cutoff
        self._ledger.raise_bound(min([self._frontier.bound, *self._running.values()]), SOURCE)
        if not len(self._frontier) and not self._running:
            self.share = 0.0


def root_node(problem: Problem, design: Design | None) -> Node:
    """The node of all plans, starting from the routes of one."""
    space = Space(problem)
    listed = Catalogue(space).core(BOTH)
    near = nearest(problem) if problem.visit.any() else np.full((1, 1), -1)
    root = Node(-math.inf, np.zeros_like(space.upper), space.upper, listed, near)
    root.routes = from_tours(problem, design.tours if design else ())
    if design is not None:
        root.penalty = max(design_value(problem, design), root.penalty / 10)
    return root
