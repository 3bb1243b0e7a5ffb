"""Branch-and-price over centre columns, as an activity.

A node's generation is one task at a time. A round of its certificate has a task for each site, so
all workers can share one node.
"""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from decomposition.algorithms.pseudo_costs import PseudoCosts
from decomposition.algorithms.tree import Expansion, Frontier
from decomposition.core.options import Options
from decomposition.network.centre_columns.certificate import Proof, prove
from decomposition.network.centre_columns.generation import Generation
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.node import MOST_STALLS, NOTHING, Node
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.plans import Found, find_plan
from decomposition.network.centre_columns.scope import SUPPLIED, Scope, split_supplies
from decomposition.network.lagrangian.region import FIRST_GAINS, NUMBER, Region, split
from decomposition.network.ledger import Ledger
from decomposition.parallel.workers import Context, Workers
from instances.core.arrays import Flags
from subproblems.network.problem import DC
from subproblems.runtime import statistics

#: A generation is first this many times as coarse, in case its node is split at once.
COARSER = 3
#: Sweeps pay where certificates have more slack than this part of a plan's value, and so would not
#: come upon the sets that generation has missed.
SWEEP_SLACK = 0.006
#: Pseudo-costs take a relative rise of the estimate as within these limits.
LEAST_GAIN, MOST_GAIN = 2e-4, 0.03
#: An estimate this part of a plan's value above the lowest, and twice that above its bound, may be
#: rough.
ROUGH = 0.012
#: A supplier's number of DCs is branched on from this fractionality.
SUPPLIES_FRACTION = 0.1
#: A node's gap counts as at most this part of a plan's value.
WIDEST = 0.05
#: The memory that a search may take for each label of its width, with as much again to spare.
LABEL_BYTES = 1000
#: A choice is whole below this fractionality.
WHOLE = 1e-3


class ColumnSearch:
    """Reports bounds and plans to the ledger, and promising DCs to ``favour``."""

    name = "centre_columns"

    def __init__(
        self,
        ledger: Ledger,
        options: Options,
        favour: Callable[[Flags], None] | None = None,
        *,
        branch: bool = True,
    ) -> None:
        self._ledger, self._favour, self._branch = ledger, favour, branch
        rules = ColumnParameters.of(options.parameters)
        fits = max(1, int(options.memory_limit * 1e9 / options.workers / LABEL_BYTES))
        self._rules = replace(rules, most_width=min(rules.most_width, fits))
        model = self._model = ColumnModel(ledger.problem, self._rules)
        root = Generation(model, Scope.of(model.lagrangian.root()), model.start)
        self._frontier = Frontier([Node.first(model, root, -math.inf)])
        self._pseudo_costs, self._tasks = PseudoCosts(), dict[Future[Any], Node | None]()
        self._seed, self._favoured = options.seed, set[bytes]()
        #: The generation to seek a plan in next, and the work that plans may still take.
        self._promising, self._plan_credit = list[Generation](), 0.0

    @property
    def share(self) -> float:
        """The same until nothing is left."""
        left = len(self._frontier) or self._frontier.running or self._tasks or self._promising
        return self._rules.share * bool(left)

    @property
    def bound(self) -> float:
        """That of the tree."""
        return self._frontier.bound

    def start(self, workers: Workers) -> "Future[Any] | None":
        """A plan that is due, a job of a round, or the next step of the node of least bound."""
        frontier, cutoff = self._frontier, self._ledger.cutoff
        while not (waiting := [node for node in frontier.running if node.jobs]):
            frontier.prune(min(cutoff, frontier.closed))
            if self._promising and (self._plan_credit >= 0 or not len(frontier)):
                return self._seek_plan(workers)
            if (node := frontier.pop_least(_urgency)) is None:
                self._ledger.raise_bound(self.bound, self.name)
                return None
            if node.bound >= min(cutoff, frontier.closed):
                frontier.branch(node, Expansion(closed=node.bound, counted=False))
                continue
            if not node.generation.converged:
                tolerance = self._rules.tolerance * (1 if node.fine else COARSER)
                sweeps = node.fine and node.pace.slack > SWEEP_SLACK * self._model.scale
                arguments = self._rules, node.generation.twin(), cutoff, tolerance, sweeps
                return self._note(workers.submit_portable(_generate, *arguments), node)
            if node.bound > min(one.horizon for one in frontier.running):
                frontier.branch(node, Expansion([node], counted=False))
                return None
            self._go_on(node)
        node = min(waiting, key=lambda node: node.bound)
        node.running += 1
        return self._note(workers.submit_portable(prove, self._rules, node.jobs.pop(0)), node)

    def finish(self, task: "Future[Any]") -> float:
        """Take a task's answer. If it failed, its node still counts in the bound."""
        node, answer = self._tasks.pop(task), task.result()
        work = float(answer.work)
        if node is None:
            self._take_plan(answer)
        elif isinstance(answer, Proof):
            node.take(self._model, answer)
            if not node.jobs and not node.running:
                self._end_round(node)
        else:
            work -= node.generation.work
            self._take_generation(node, answer)
        self._plan_credit += self._rules.plan_share * work
        self._ledger.raise_bound(self.bound, self.name)
        return work

    def state(self) -> dict[str, np.ndarray]:
        """Every node's region, bound and duals. Its columns are generated again."""
        nodes = self._frontier.nodes
        return {
            "closed": np.array([self._frontier.closed]),
            "bound": np.array([node.bound for node in nodes]),
            "depth": np.array([node.depth for node in nodes], dtype=np.int64),
            "supplies": np.array([node.generation.region.supplies for node in nodes]),
            "duals": np.array([node.generation.centre for node in nodes]),
        } | {
            name: np.array([node.generation.region[i] for node in nodes], dtype=bool)
            for i, name in enumerate(Region._fields)
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Before the first task, take up the ``state`` of a search on the same problem."""
        model, nodes = self._model, []
        for i, (bound, depth) in enumerate(zip(state["bound"], state["depth"], strict=True)):
            region = Region(*(np.array(state[name][i]) for name in Region._fields))
            scope = Scope.of(region, np.array(state["supplies"][i]))
            duals = np.array(state["duals"][i])
            duals[model.inequalities] = np.minimum(duals[model.inequalities], 0.0)
            generation = Generation(model, scope, duals)
            nodes.append(Node.first(model, generation, float(bound), int(depth)))
        self._frontier = Frontier(nodes, closed=float(state["closed"][0]))
        self._ledger.raise_bound(self.bound, self.name)

    def _note(self, task: "Future[Any]", node: Node | None) -> "Future[Any]":
        self._tasks[task] = node
        return task

    def _seek_plan(self, workers: Workers) -> "Future[Any]":
        self._seed, generation = self._seed + 1, self._promising.pop()
        arguments = self._rules, generation, self._seed
        return self._note(workers.submit_portable(find_plan, *arguments), None)

    def _take_plan(self, found: Found) -> None:
        self._plan_credit -= found.work
        if found.design is not None:
            self._ledger.offer(found.design, self.name)
        statistics.note("plan", value=self._ledger.value, work=found.work)

    def _take_generation(self, node: Node, generation: Generation) -> None:
        node.generation, node.certificate = generation, None
        if generation.converged and generation.solution:
            statistics.note("generation", depth=node.depth, lp=generation.estimate, fine=node.fine)
            sites = generation.solution.mix.opened(self._ledger.problem)[DC]
            if self._favour and sites.tobytes() not in self._favoured:
                self._favoured.add(sites.tobytes())
                self._favour(sites)
            if node.fine and self._branch and generation.estimate < self._ledger.cutoff:
                self._promising = [generation.twin()]
                if not self._halves(node)[1]:  # its columns are a plan
                    self._plan_credit = max(self._plan_credit, 0.0)
        plunge = not generation.converged
        self._frontier.branch(node, Expansion([node], counted=False, plunge=plunge))

    def _go_on(self, node: Node) -> None:
        """Branch, refine a node's generation, or begin a round."""
        model, estimate, cutoff = self._model, node.generation.estimate, self._ledger.cutoff
        (rule, halves), gap = self._halves(node), min(cutoff - estimate, WIDEST * model.scale)
        near = self._rules.near * gap if halves else NOTHING * model.scale
        others = (one.generation.estimate for one in self._frontier.nodes)
        lowest = min(one for one in (estimate, *others) if one > -math.inf)
        # A node far above the others needs only a weak bound, for which rough duals will do.
        ready = (
            node.fine
            or estimate > max(lowest, node.bound + ROUGH * model.scale) + ROUGH * model.scale
        )
        if estimate == math.inf:  # no levels hold the load
            self._frontier.branch(node, Expansion())
        elif halves and rule[0] == NUMBER and gap > self._rules.hasty_gap * model.scale:
            self._split(node, rule, halves)  # that gains so much that a bound now would be in vain
        elif not ready:
            node.fine = True
            node.generation.reopen()
            self._frontier.branch(node, Expansion([node], counted=False, plunge=True))
        elif estimate - node.bound <= near or node.stalls >= MOST_STALLS:
            self._split(node, rule, halves)
        else:
            node.begin_round(model, lowest, near, cutoff)
            if not node.jobs:
                self._end_round(node)

    def _end_round(self, node: Node) -> None:
        dropped = node.end_round(self._model, self._ledger.cutoff)
        pace, estimate = node.pace, node.generation.estimate
        statistics.note(
            "round",
            depth=node.depth,
            lp=estimate,
            bound=node.bound,
            width=pace.width,
            work=pace.work,
        )
        if node.bound >= self._ledger.cutoff:
            self._frontier.branch(node, Expansion(closed=node.bound))
        else:
            self._frontier.branch(node, Expansion([node], dropped, counted=False))

    def _halves(self, node: Node) -> tuple[tuple[int, int], list[Scope]]:
        """The numbers of centres come first, and then those of a supplier's DCs."""
        scope, solution = node.generation.region, node.generation.solution
        if not (self._branch and solution):
            return (0, 0), []
        fraction, by_supplier = split_supplies(scope, solution.mix)
        for fractional in (self._rules.fractional, WHOLE):
            rule, halves = split(scope, solution.mix, self._expected_gain, fractional)
            if fraction > SUPPLIES_FRACTION and not (halves and rule[0] == NUMBER):
                return (SUPPLIED, DC), by_supplier
            if halves:
                return rule, [Scope.of(half, scope.supplies) for half in halves]
        return (0, 0), []

    def _expected_gain(self, rule: int, kind: int) -> float:
        importance = float(self._model.lagrangian.importance[kind])
        prior = math.log(FIRST_GAINS[rule] * importance)
        gain = self._pseudo_costs.estimate((rule, kind), prior, weight=2)[0]
        return 1e3 * importance if rule == NUMBER else math.exp(gain)

    def _split(self, node: Node, rule: tuple[int, int], halves: list[Scope]) -> None:
        if node.origin:
            gain = (node.generation.estimate - node.origin[1]) / self._model.scale
            self._pseudo_costs.record(
                node.origin[0], 0, math.log(min(max(gain, LEAST_GAIN), MOST_GAIN))
            )
        statistics.note("split", depth=node.depth, rule=rule[0], kind=rule[1], halves=len(halves))
        children = [node.child(self._model, half, rule) for half in halves]
        self._frontier.branch(node, Expansion(children, math.inf if halves else node.bound))


def _urgency(node: Node) -> tuple[bool, float, float]:
    """New nodes get an estimate first, by which those of one bound are then taken."""
    return node.generation.converged, node.bound, node.generation.estimate


def _generate(
    context: Context,
    parameters: ColumnParameters,
    generation: Generation,
    cutoff: float,
    tolerance: float,
    sweeps: bool,
) -> Generation:
    """The task: go on with a generation."""
    model = ColumnModel.on(context, parameters)
    generation.advance(model, cutoff, tolerance, sweeps, context.deadline)
    return generation
