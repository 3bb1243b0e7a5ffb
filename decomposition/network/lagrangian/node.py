"""Raise one region's bound with the volume algorithm, a task's work at a time."""

import math
from dataclasses import dataclass
from typing import Any

from decomposition.algorithms.volume import Ascent, Point, VolumeParameters
from decomposition.network.lagrangian.region import Region
from decomposition.network.lagrangian.relaxation import Relaxation
from decomposition.parallel.tracing import NO_STEP
from instances.core.arrays import Floats
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline


@dataclass(eq=False)
class Node:
    """A region with a valid bound, and the multipliers to go on from."""

    region: Region
    bound: float
    multipliers: Floats
    depth: int = 0
    memory: Any = None  # of the parent's relaxation
    rule: tuple[int, int] | None = None  # by which the parent was split
    made_by: int = NO_STEP  # in a trace
    paused: "DualAscent | None" = None


class DualAscent:
    """The ascent in one node. It changes neither the node nor anything that it shares."""

    def __init__(
        self, relaxation: Relaxation, node: Node, rules: VolumeParameters, deadline: Deadline
    ) -> None:
        self.node, self.bound, self.relaxation = node, node.bound, relaxation
        self.ascent: Ascent | None = None
        self.ended, self.last_step = False, node.made_by
        #: The least bound of the options that were forbidden by their reduced cost.
        self.dropped = math.inf
        self._parameters, self._rules, self._deadline = relaxation.model.parameters, rules, deadline
        self._steps, self._marked = 0, -math.inf  # and the value when the window began
        self._bounds: list[float] = []  # at the end of each window
        self._due = self._bound_work = 0.0
        #: Whether a stall leads to larger knapsack searches, and not yet to the end.
        self._may_refine = not node.depth
        if node.depth:
            self.relaxation.limit_knapsacks(self._parameters.node_knapsack)

    def paused(self) -> Node:
        """The node as far as the ascent has got."""
        centre = self.ascent.centre if self.ascent else self.node.multipliers
        return Node(self.node.region, self.bound, centre, self.node.depth, paused=self)

    @statistics.phase("subproblems")
    def advance(self, cutoff: float) -> float:
        """Do a task's work, unless the ascent stalls or reaches ``cutoff``; return the work."""
        relaxation = self.relaxation
        before = counted = relaxation.work
        if self.ascent is None:
            self._begin(cutoff)
        while (ascent := self.ascent) and not self.ended and not self._deadline.passed:
            if relaxation.work > before + self._parameters.task_work:
                break
            ascent.step(relaxation)
            self._steps += 1
            if relaxation.held:
                self._after_held_step(ascent, cutoff)
            else:
                self._after_step(ascent, cutoff)
            statistics.count(work=relaxation.work - counted)
            counted = relaxation.work
        return relaxation.work - before

    def _begin(self, cutoff: float) -> None:
        relaxation, p, root = self.relaxation, self._parameters, self.node.depth == 0
        if (point := self._certify(self.node.multipliers, cutoff)) is None:
            return
        value = point.value
        reach = p.root_step * _size(value) if root else p.node_step * self._gap(value, cutoff)
        self.ascent = Ascent(self.node.multipliers, *point, reach, self._rules)
        self._marked = value
        if not self.ended:
            self.dropped = relaxation.fix(value, cutoff)
            relaxation.hold_routes(root and bool(relaxation.model.problem.visit.any()))

    def _after_held_step(self, ascent: Ascent, cutoff: float) -> None:
        """With the routes held, every value is a valid bound."""
        p, self.bound = self._parameters, max(self.bound, ascent.value)
        self.ended = self.bound >= cutoff
        if self._steps == p.centre_steps:
            self.relaxation.hold_routes(False)
            self._steps, self._marked = 0, ascent.value
            self._due = self.relaxation.work + p.steps_per_bound * self._bound_work
            ascent.reach = max(ascent.reach, p.restart_step * self._gap(ascent.value, cutoff))

    def _after_step(self, ascent: Ascent, cutoff: float) -> None:
        relaxation, p, root = self.relaxation, self._parameters, self.node.depth == 0
        window, stall = (p.root_window, p.root_stall) if root else (p.node_window, p.node_stall)
        gap, window_ends = self._gap(ascent.value, cutoff), self._steps % window == 0
        stalled = window_ends and ascent.value - self._marked <= stall * gap
        stalled &= ascent.reach <= p.stall_step * gap
        stuck = window_ends and self._stuck(ascent.value, stall * gap)
        due = self._steps % 10 == 0 and relaxation.work >= self._due
        if stalled or stuck or due or ascent.value >= cutoff:
            if (point := self._certify(ascent.centre, cutoff)) is None or self.ended:
                return
            if ascent.value - point.value > stall * gap:  # the estimate missed some routes
                self._marked -= ascent.value - point.value
                stalled = False
            ascent.value = point.value
        if window_ends:
            self._marked = ascent.value
        stalled |= stuck
        if stalled and self._may_refine:
            self._may_refine, self._bounds = False, []
            relaxation.limit_knapsacks(p.root_knapsack)
            ascent.reach = max(ascent.reach, p.restart_step * self._gap(ascent.value, cutoff))
        elif stalled:
            self.dropped = min(self.dropped, relaxation.fix(ascent.value, cutoff))
            self.ended = True

    def _stuck(self, value: float, gain: float) -> bool:
        """Whether neither estimate nor bound has risen by ``gain`` per window for some time.

        New cuts and fits can keep the estimate moving though the bound does not.
        """
        self._bounds.append(self.bound)
        windows = self._parameters.stuck_windows
        if len(self._bounds) <= windows:
            return False
        near = abs(value - self.bound) <= 3 * windows * gain
        return near and max(value, self.bound) - self._bounds[-1 - windows] <= windows * gain

    def _certify(self, multipliers: Floats, cutoff: float) -> Point | None:
        """Take the valid bound at ``multipliers``."""
        relaxation, before = self.relaxation, self.relaxation.work
        if (point := relaxation.bound(multipliers)) is not None:
            self._bound_work = relaxation.work - before
            self._due = relaxation.work + self._parameters.steps_per_bound * self._bound_work
            self.bound = max(self.bound, point.value)
            self.ended = self.bound >= cutoff
            statistics.note("iteration", depth=self.node.depth, bound=self.bound)
        return point

    def _gap(self, value: float, cutoff: float) -> float:
        return min(cutoff - value, self._parameters.widest_gap * _size(value))


def _size(value: float) -> float:
    return max(abs(value), 1.0)
