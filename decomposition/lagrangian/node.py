"""Raise one region's bound, a slice of work at a time."""

import math
from dataclasses import dataclass

import numpy as np

from decomposition.lagrangian.model import Model
from decomposition.lagrangian.region import Region
from decomposition.lagrangian.relaxation import Relaxation
from decomposition.lagrangian.volume import Ascent
from instances.network import Flags, Floats
from subproblems.clock import Deadline

#: Seconds of counted work in one slice.
SLICE = 0.5
#: The first step's reach: at the root as a part of the bound, and below it as a part of the gap.
ROOT_REACH, NODE_REACH = 0.004, 0.1
#: An ascent has stalled when a window of steps gains less than a part of the gap.
ROOT_WINDOW, ROOT_STALL = 300, 0.002
NODE_WINDOW, NODE_STALL = 30, 0.02
#: The gap is taken to be at most this part of the bound, as when there is no plan.
WIDEST_GAP = 0.05
#: Between two valid bounds, steps get at least this many times the work of one such bound.
STEPS_PER_BOUND = 3.0


@dataclass(eq=False)
class Node:
    """A region with a valid bound, and the multipliers to go on from."""

    region: Region
    bound: float
    multipliers: Floats
    depth: int = 0
    in_play: Flags | None = None  # [J, K], where the parent priced routes


class Climb:
    """The ascent in one node. It changes neither the node nor anything that it shares."""

    def __init__(self, model: Model, node: Node, deadline: Deadline, threads: int) -> None:
        self.node, self.bound = node, node.bound
        self.relaxation = Relaxation(model, node.region.copy(), deadline, threads)
        if self.relaxation.routes and node.in_play is not None:
            self.relaxation.routes.bring_into_play(node.in_play)
        self.ascent: Ascent | None = None
        self.ended = False
        #: The least bound of the options that were forbidden by their reduced cost.
        self.dropped = math.inf
        self._deadline = deadline
        self._steps, self._marked, self._due = 0, -math.inf, 0.0

    def advance(self, cutoff: float) -> float:
        """Work for one slice, or until the ascent stalls or reaches ``cutoff``; return the work."""
        relaxation, before = self.relaxation, self.relaxation.work
        root = self.node.depth == 0
        window, stall = (ROOT_WINDOW, ROOT_STALL) if root else (NODE_WINDOW, NODE_STALL)
        if self.ascent is None:
            self._begin(cutoff)
        while (ascent := self.ascent) and not self.ended and not self._deadline.passed:
            if relaxation.work > before + SLICE:
                break
            ascent.step(relaxation)
            self._steps += 1
            stalled = False
            if self._steps % window == 0:
                stalled = ascent.value - self._marked <= stall * _gap(ascent.value, cutoff)
                self._marked = ascent.value
            due = self._steps % 10 == 0 and relaxation.work >= self._due
            if stalled or due or ascent.value >= cutoff:
                self._certify(ascent, cutoff, stalled)
        return relaxation.work - before

    def _begin(self, cutoff: float) -> None:
        centre = self.node.multipliers
        if (point := self.relaxation.bound(centre)) is None:
            return
        if point.value < cutoff:
            self.dropped = self.relaxation.fix(point.value, cutoff)
        self._due = (1 + STEPS_PER_BOUND) * self.relaxation.work
        self.bound = max(self.bound, point.value)
        self.ended = self.bound >= cutoff
        reach = NODE_REACH * _gap(point.value, cutoff)
        if self.node.depth == 0:
            reach = ROOT_REACH * max(abs(point.value), 1.0)
        self.ascent = Ascent(centre, point.value, point.slope, point.solution, reach)
        self._marked = point.value

    def _certify(self, ascent: Ascent, cutoff: float, stalled: bool) -> None:
        """Replace the estimate at the centre by a valid bound."""
        relaxation, before = self.relaxation, self.relaxation.work
        if (point := relaxation.bound(ascent.centre)) is None:
            return
        self._due = relaxation.work + STEPS_PER_BOUND * (relaxation.work - before)
        self._marked -= max(0.0, ascent.value - point.value) if np.isfinite(point.value) else 0.0
        ascent.value, self.bound = point.value, max(self.bound, point.value)
        self.ended = stalled or self.bound >= cutoff
        if stalled and self.bound < cutoff:
            self.dropped = min(self.dropped, relaxation.fix(point.value, cutoff))


def _gap(value: float, cutoff: float) -> float:
    return min(cutoff - value, WIDEST_GAP * max(abs(value), 1.0))
