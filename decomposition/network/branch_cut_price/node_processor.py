"""A worker's share of the search: take nodes, bound them, and branch or close them."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decomposition.algorithms.tree import Expansion, Frontier, best_first
from decomposition.core.ledger import beyond_every_plan
from decomposition.core.options import Options
from decomposition.network.branch_cut_price import branching, reverse
from decomposition.network.branch_cut_price.constraints import FORWARD, REVERSE
from decomposition.network.branch_cut_price.generation import Tools
from decomposition.network.branch_cut_price.master import Master
from decomposition.network.branch_cut_price.node import Node
from decomposition.network.branch_cut_price.relaxation import End, Relaxation
from decomposition.network.branch_cut_price.rows import ARC, block
from decomposition.network.branch_cut_price.variables import Variables
from decomposition.parallel import tracing
from decomposition.parallel.workers import Context
from instances.core.arrays import Flags
from subproblems.engines.interface import tolerate_failure
from subproblems.network.design import Design, Tour, centres_value, design_value
from subproblems.network.limits import Limit, within
from subproblems.network.problem import DC, RC, Problem
from subproblems.routing.graph import LARGEST_SIZE
from subproblems.runtime import statistics
from subproblems.runtime.tolerances import INTEGRALITY, SEARCH_GAP

#: The RCs are solved to this gap, well within the entire search's.
REVERSE_GAP = SEARCH_GAP / 10
#: Work for the RCs of a configuration when it is first met, and each time again until solved.
REVERSE_WORK, MORE_REVERSE_WORK = 0.05, 0.01


class Subtree(Frontier[Node]):
    """The nodes of a task or of a search for RCs, and the best design that they have given."""

    design: Design | None = None
    #: The least bound of the rest of the tree, so that logs and statistics see a global bound.
    elsewhere = math.inf

    @property
    def bound(self) -> float:
        """Of the entire tree."""
        return min(super().bound, self.elsewhere)

    def offer(self, design: Design, cutoff: float) -> None:
        """Take a design if it lowers the cutoff."""
        if cutoff < self.cutoff:
            self.design, self.cutoff = design, cutoff


class Task(NamedTuple):
    """Search from these nodes until that much work is done."""

    nodes: list[Node]
    cutoff: float
    elsewhere: float
    work: float
    threads: int


class Report(NamedTuple):
    """A task's answer: every plan of its nodes is in ``nodes``, or worth at least ``closed``."""

    nodes: list[Node]
    closed: float
    design: Design | None
    favoured: list[Flags]
    bounded: int  # nodes, those of the RCs included
    work: float


def process(context: Context, task: Task, options: Options, limits: tuple[Limit, ...]) -> Report:
    """Carry out a task, with the worker's own processor."""
    if "node processor" not in context.cache:
        tools = Tools(Variables(context.problem, limits), options, context.deadline)
        context.cache["node processor"] = NodeProcessor(context.problem, tools)
    processor: NodeProcessor = context.cache["node processor"]
    processor.tools.deadline = context.deadline
    return processor.run(task)


class NodeProcessor:
    """One worker's tools and what it has learnt."""

    def __init__(self, problem: Problem, tools: Tools) -> None:
        self._problem, self.tools = problem, tools
        self._brancher = branching.Brancher(tools.parameters.reliability)
        self._rc_trees: dict[bytes, Subtree] = {}

    def run(self, task: Task) -> Report:
        """Work through a task's nodes and their children."""
        self._work, self._bounded, self._favoured = 0.0, 0, list[Flags]()
        self.tools.finder.threads = task.threads
        tree = Subtree(task.nodes, task.cutoff)
        tree.elsewhere = task.elsewhere
        self._search(tree, task.work)
        closed = min(tree.closed, tree.cutoff)
        return Report(tree.nodes, closed, tree.design, self._favoured, self._bounded, self._work)

    def _search(self, tree: Subtree, work: float) -> None:
        """Take nodes, best first, until that much more work is done."""
        until = self._work + work

        def expand(node: Node) -> Expansion[Node]:
            # The search for RCs is a part of the node that asks for it, in traces and counts.
            step = tracing.NO_STEP if node.side == REVERSE else tracing.step(node.made_by)
            expansion = self._expand(node, tree, max(until - self._work, work / 2, 0.2))
            for child in expansion.children:
                child.made_by = step
            return replace(expansion, counted=False) if node.side == REVERSE else expansion

        best_first(tree, expand, lambda: self._work >= until or self.tools.deadline.passed)

    def _expand(self, node: Node, tree: Subtree, budget: float) -> Expansion[Node]:
        """Propagate, bound the RCs if they are split off, and solve the relaxation."""
        self._work += 2e-4
        if not node.narrow(self.tools.var, self.tools.constraints):
            return Expansion(counted=False)
        rcs = self._rc_tree(node) if node.side == FORWARD and self._problem.has_returns else None
        offset = rcs.bound if rcs is not None else 0.0
        if offset >= beyond_every_plan(self._problem):
            return Expansion(counted=False)
        with tolerate_failure():
            return self._bound(Relaxation(self.tools, node, tree.cutoff, offset), tree, rcs, budget)
        return Expansion(closed=node.bound)  # what was proven of the node still holds

    def _bound(
        self, relaxation: Relaxation, tree: Subtree, rcs: Subtree | None, budget: float
    ) -> Expansion[Node]:
        try:
            if (end := relaxation.run(budget)) is End.PAUSED:
                return Expansion([relaxation.paused()], counted=False)
            self._bounded += 1
            if end is not End.SOLVED:
                return Expansion(closed=relaxation.node.bound if end is End.STUCK else math.inf)
            if (children := self._branch(relaxation)) is None:
                return self._close(relaxation, tree, rcs)
            return Expansion(children)
        finally:
            self._work += relaxation.master.work
            self.tools.work += relaxation.master.work
            relaxation.master.lp.close()

    def _rc_tree(self, node: Node) -> Subtree:
        """The search for the best RCs beside this node's DCs, taken a little further."""
        var = self.tools.var
        key = node.upper[reverse.deciding_variables(var)].tobytes()
        if (rcs := self._rc_trees.get(key)) is None:
            root = reverse.reverse_root(var, self.tools.constraints, node)
            rcs = self._rc_trees[key] = Subtree([root], beyond_every_plan(self._problem))
            self._search(rcs, REVERSE_WORK)
        self._search(rcs, MORE_REVERSE_WORK)
        while rcs.bound == -math.inf and len(rcs) and not self.tools.deadline.passed:
            self._search(rcs, REVERSE_WORK)
        return rcs

    @statistics.phase("branching")
    def _branch(self, relaxation: Relaxation) -> list[Node] | None:
        """The children of a solved node; None if its solution is integral."""
        master, node, tools = relaxation.master, relaxation.node, self.tools
        choices = branching.configuration_choices(master)
        if not choices and node.side != REVERSE:
            self._favoured.append(master.point[tools.var.active[DC]] > 0.5)
        if not choices and relaxation.should_split:
            return reverse.split(tools.var, tools.constraints, relaxation.parent(), master.point)
        if not (choices := choices or branching.detail_choices(master)):
            return None
        parent = relaxation.parent()
        # Trials are worth what the nodes that they may spare would cost.
        trials = int(min(tools.parameters.max_trials, max(2, master.work / 0.004, 10 - node.depth)))
        choice = self._brancher.choose(master, choices, relaxation.scale, trials, tools.deadline)
        return [parent.child(row) for row in choice.branches()]

    def _close(self, relaxation: Relaxation, tree: Subtree, rcs: Subtree | None) -> Expansion[Node]:
        """Take the plan of an integral solution, and say what is left of its node."""
        p, node = self._problem, relaxation.node
        if (design := decode(relaxation.master)) is None:
            if relaxation.forbid_cycles(LARGEST_SIZE):
                return Expansion([relaxation.paused()], counted=False)
        elif node.side == REVERSE:
            value = centres_value(p, design, RC)
            tree.offer(design, value - REVERSE_GAP * abs(value))
        elif centres_value(p, design, DC) < math.inf:
            if rcs is not None:
                self._search(rcs, 4 * REVERSE_WORK)
                design = reverse.combined(design, rcs.design) if rcs.design else None
            if design is not None and within(self.tools.var.limits, design):
                value = design_value(p, design)
                tree.offer(design, value - max(SEARCH_GAP * abs(value), 0.99 * p.step))
            if rcs is not None and (len(rcs) or rcs.bound > relaxation.offset):
                return Expansion([relaxation.paused()], counted=False)
        return Expansion() if node.bound >= tree.cutoff else self._rule_out(relaxation, design)

    def _rule_out(self, relaxation: Relaxation, design: Design | None) -> Expansion[Node]:
        """An integral solution did not close its node: it is a plan only within LP tolerances."""
        master, p = relaxation.master, self._problem
        if design is not None:
            if any(centres_value(p, design, kind) == math.inf for kind in master.kinds):
                return Expansion(without_overload(relaxation.parent(), master))
            if not within(self.tools.var.limits, design):
                return Expansion(without_design(relaxation.parent(), master, design))
            if rows := branching.rounding_branches(master):
                parent = replace(relaxation.parent(), start=None)  # or the basis keeps the level
                return Expansion([parent.child(row) for row in rows])
        return Expansion(closed=relaxation.node.bound)


def decode(master: Master) -> Design | None:
    """The plan of the node's side of the model; None if the routes in use do not make one."""
    var, point, p = master.var, master.point, master.problem
    level, site_of = np.full((2, p.sites), -1), np.full((2, p.retailers), -1)
    for kind in master.kinds:
        levels = point[var.level[kind]]
        level[kind] = np.where(levels.max(axis=1) > 0.5, levels.argmax(axis=1), -1)
        site_of[kind] = point[var.allocation[kind]].sum(axis=1).argmax(axis=0)
    supplier = (point[var.source[DC]] + 0.1 * p.supply_ok).argmax(axis=1)
    tours: list[Tour] = []
    waiting = p.visit & (DC in master.kinds)
    for r in np.argsort(-master.weights, kind="stable"):
        if master.weights[r] <= INTEGRALITY:
            break
        tour = master.routes.tour(r)
        stops = list(tour.stops)
        if len(set(stops)) == len(stops) and waiting[tour.period, stops].all():
            waiting[tour.period, stops] = False
            tours.append(tour)
    return None if waiting.any() else Design(level, supplier, site_of, tuple(tours))


def without_overload(parent: Node, master: Master) -> list[Node]:
    """No plan has these levels with this allocation."""
    kinds, var = list(master.kinds), master.var
    variables = np.append(var.level[kinds], var.allocation[kinds])
    chosen = variables[master.point[variables] > 0.5]
    return [parent.child(block(chosen[None], 1.0, upper=len(chosen) - 1, kept=True))]


def without_design(parent: Node, master: Master, design: Design) -> list[Node]:
    """Any other plan differs in a level, an allocation or a vehicle, or else in a first arc."""
    var, p = master.var, master.problem
    variables = np.concatenate([var.level, var.allocation, var.ride], axis=None)
    signs = np.where(master.point[variables] > 0.5, 1.0, -1.0)
    count = float((signs > 0).sum())
    children = [parent.child(block(variables[None], signs, upper=count - 1, kept=True))]
    same = parent.child(block(variables[None], signs, lower=count, kept=True))
    arcs = Counter(
        (tour.period, *(sorted(arc) if p.symmetric else arc))
        for tour in design.tours
        for arc in pairwise((p.retailers, *tour.stops, p.retailers))
    )
    for (t, *ends), times in arcs.items():
        arc = np.array([ends])
        children.append(same.child(block(arc, 1.0, upper=times - 1, kind=ARC, period=t, kept=True)))
        same = same.child(block(arc, 1.0, lower=times, kind=ARC, period=t, kept=True))
    return children
