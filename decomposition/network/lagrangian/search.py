"""The Lagrangian method as an activity: the dual bound, then best-first branching."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomposition.algorithms.pseudo_costs import PseudoCosts
from decomposition.algorithms.tree import Expansion, Frontier, TreeSearch
from decomposition.algorithms.volume import VolumeParameters
from decomposition.core.options import Options
from decomposition.network import footprint, heuristic
from decomposition.network.heuristic.rounds import STEPS_PER_SECOND, short_effort
from decomposition.network.lagrangian.model import Model
from decomposition.network.lagrangian.node import DualAscent, Node
from decomposition.network.lagrangian.parameters import LagrangianParameters
from decomposition.network.lagrangian.region import FIRST_GAINS, Mix, Region, split
from decomposition.network.lagrangian.relaxation import Relaxation
from decomposition.network.ledger import Ledger
from decomposition.parallel import tracing
from decomposition.parallel.workers import Context, Workers
from instances.core.arrays import Flags
from subproblems.network.design import Design
from subproblems.network.problem import DC, Problem
from subproblems.runtime import statistics

#: A node with nothing to split gets another ascent if its bound rose by this much, relatively.
STILL_RISING = 1e-6
#: Pseudo-costs take a relative rise of the bound as within these limits.
LEAST_GAIN, MOST_GAIN = 2e-5, 0.03


class _Answer(NamedTuple):
    dual: DualAscent
    work: float
    design: Design | None = None
    repair_work: float = 0.0


class LagrangianSearch(TreeSearch[Node]):
    """Reports bounds and repaired plans to the ledger, and promising DCs to ``favour``."""

    name = source = "lagrangian"
    tuned_by = LagrangianParameters

    def __init__(
        self,
        ledger: Ledger,
        options: Options,
        favour: Callable[[Flags], None] | None = None,
        *,
        branch: bool = True,
        repair: bool = True,
    ) -> None:
        self.most_tasks = footprint.require(footprint.of_relaxation(ledger.problem), options)
        self._rules = VolumeParameters.of(options.parameters)
        self._parameters = self.tuned_by.of(options.parameters)
        least = min(self._parameters.mean_factor * self._rules.least_weight, 1.0)
        self._rules = replace(self._rules, least_weight=least)
        self._model, self._relaxation = self._relax(ledger.problem)
        root = Node(self._model.root(), -math.inf, self._model.start)
        super().__init__(ledger, Frontier([root]))
        self._options, self._favour, self._branch, self._repair = options, favour, branch, repair
        self._pseudo_costs = PseudoCosts()
        self._seed, self._repair_credit = options.seed + 1, 0.0
        self._favoured: set[bytes] = set()

    def _relax(self, problem: Problem) -> tuple[Model, type[Relaxation]]:
        return Model(problem, self._parameters), Relaxation

    def submit(self, workers: Workers) -> "Future[Any] | None":
        """Go on with a paused node, or take the one with the least bound."""
        if (node := self.frontier.pop()) is None:
            return None
        threads, deadline = (
            1 if node.depth else min(workers.count, int(self.most_tasks)),
            self.ledger.deadline,
        )
        if (dual := node.paused) is None:
            region = node.region.copy()
            relaxation = self._relaxation(self._model, region, deadline, threads, node.memory)
            dual = DualAscent(relaxation, node, self._rules, deadline)
        seed = None
        if self._repair and self._repair_credit >= 0:
            seed, self._seed = self._seed, self._seed + 1
        return workers.submit_compiled(_advance, dual, self.ledger.cutoff, seed)

    def receive(self, nodes: list[Node], answer: _Answer) -> float:
        """Take a task's bound and plan, and split its node if the ascent has ended."""
        dual, frontier = answer.dual, self.frontier
        self._repair_credit += self._parameters.repair_share * answer.work - answer.repair_work
        if answer.design is not None:
            self.ledger.offer(answer.design, self.source)
        if dual.ended:
            frontier.branch(nodes[0], self._expansion(dual))
        else:
            frontier.branch(nodes[0], Expansion([dual.paused()], counted=False, plunge=True))
        # Nodes beyond a closed part's bound cannot raise the global one.
        frontier.prune(min(self.ledger.cutoff, frontier.closed))
        return float(answer.work + answer.repair_work)

    def state(self) -> dict[str, np.ndarray]:
        """Every node that is open, paused or running. Siblings share a row of ``multipliers``."""
        nodes = self.frontier.nodes
        distinct = {id(node.multipliers): node.multipliers for node in nodes}
        row = {key: i for i, key in enumerate(distinct)}
        return {
            "closed": np.array([self.frontier.closed]),
            "bound": np.array([node.bound for node in nodes]),
            "depth": np.array([node.depth for node in nodes], dtype=np.int64),
            "row": np.array([row[id(node.multipliers)] for node in nodes], dtype=np.int64),
            "multipliers": np.array(list(distinct.values())),
        } | {
            name: np.array([node.region[i] for node in nodes], dtype=bool)
            for i, name in enumerate(Region._fields)
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Before the first task, take up the ``state`` of a search on the same problem."""
        nodes, multipliers = [], list(state["multipliers"])
        for i, (bound, depth) in enumerate(zip(state["bound"], state["depth"], strict=True)):
            region = Region(*(np.array(state[name][i]) for name in Region._fields))
            nodes.append(Node(region, float(bound), multipliers[state["row"][i]], int(depth)))
        self.frontier = Frontier(nodes, closed=float(state["closed"][0]))
        self._seed += len(nodes)
        self.report()

    @statistics.phase("branching")
    def _expansion(self, dual: DualAscent) -> Expansion[Node]:
        """What becomes of a node whose ascent has ended."""
        node, region = dual.node, dual.relaxation.region
        rise = (dual.bound - node.bound) / max(min(abs(dual.bound), abs(node.bound)), 1.0)
        if node.rule:
            self._pseudo_costs.record(node.rule, 0, math.log(min(max(rise, LEAST_GAIN), MOST_GAIN)))
        halves: list[Region] = []
        rule: tuple[int, int] | None = None
        if dual.ascent and dual.bound < self.ledger.cutoff:
            mix = self._model.mix(dual.ascent.solution)
            self._suggest(mix.opened(self.ledger.problem)[DC])
            if self._branch:
                rule, halves = split(region, mix, self._expected_gain, self._parameters.fractional)
                if not halves and rise > STILL_RISING:
                    rule, halves = None, [region]
        if not halves or dual.ascent is None:
            return Expansion(closed=min(dual.bound, dual.dropped))
        multipliers = dual.ascent.centre
        if len(self.frontier) * multipliers.nbytes > self._options.memory_limit * 1e9 / 3:
            multipliers = node.multipliers  # shared with the parent, so it costs nothing
        memory = dual.relaxation.memory()
        children = [
            Node(half, dual.bound, multipliers, node.depth + 1, memory, rule, dual.last_step)
            for half in halves
        ]
        self._seed += len(children)
        return Expansion(children, closed=dual.dropped)

    def _expected_gain(self, rule: int, kind: int) -> float:
        """The geometric mean over both halves, so that a rule must lift both to do well."""
        prior = math.log(FIRST_GAINS[rule] * self._model.importance[kind])
        return math.exp(self._pseudo_costs.estimate((rule, kind), prior, weight=1)[0])

    def _suggest(self, sites: Flags) -> None:
        if self._favour and sites.tobytes() not in self._favoured:
            self._favoured.add(sites.tobytes())
            self._favour(sites)


def _advance(context: Context, dual: DualAscent, cutoff: float, seed: int | None) -> _Answer:
    """The task: go on with an ascent and, given a seed, find a plan near its mean solution."""
    dual.last_step = tracing.step(dual.last_step)
    work = dual.advance(cutoff)
    if seed is None or dual.ascent is None or dual.bound >= cutoff:
        return _Answer(dual, work)
    mix: Mix = dual.relaxation.model.mix(dual.ascent.solution)
    with statistics.phase("repair"):
        design = heuristic.repair(
            context.problem, *mix.rounded(context.problem), seed, context.deadline
        )
    effort = short_effort(context.problem) / STEPS_PER_SECOND
    return _Answer(dual, work, design, 2e-3 + effort * (1 if design else 7))
