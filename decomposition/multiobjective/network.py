"""A network as a model for the trade-off methods."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from decomposition.core.goals import sense
from decomposition.core.options import Options
from decomposition.core.tradeoff import Answer, Encoding, Goal, Point
from decomposition.multiobjective.limits.search import LimitedSearch, LimitsParameters, Listing
from decomposition.multiobjective.limits.shared_bounds import SharedBounds
from decomposition.parallel.workers import active_backend, backend_for
from instances.core.arrays import CAPACITY_TOLERANCE
from instances.core.findings import Verdict
from instances.models.network.directions import cleaner_directions
from instances.models.network.network import Network
from instances.models.network.zero_objectives import zero_objectives
from subproblems.network.design import Design
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import OPTIMAL_GAP, TIE


class NetworkAdapter:
    """Answers from a listing of all non-dominated plans if there is time for one, or searches."""

    def __init__(self, network: Network, names: Sequence[str], options: Options) -> None:
        self.names: Sequence[str] = tuple(names)
        self.senses = np.array([sense(name) for name in names])
        self._shared = SharedBounds(network, names, options.solver)
        self.steps = np.array([p.step * p.unit for p in self._shared.problems])
        self.resolution = OPTIMAL_GAP
        self._options, self._backend = replace(options, method="auto"), active_backend()
        self._listing: Listing | None = None
        self._checked = cache(self._point)
        self._may_list = len(names) - len(zero_objectives(network, names)) > 1
        self._lock = threading.Lock()

    def optimise(
        self, goal: Goal, deadline: Deadline, workers: int, met: Callable[[Point], object]
    ) -> Answer:
        """The first call may spend more than its own time on the listing."""
        if (listing := self._listed(deadline)) is None:
            return self._search(goal, deadline, workers, met)
        design, value = listing.best(goal)
        if design is not None and (point := self._checked(design)) is not None:
            met(point)
            if (point.values <= goal.limits + TIE / 10 * abs(goal.limits)).all():
                return Answer(point, min(value, float(goal.weights @ point.values)))
        return Answer(None, value)

    def bound(self, goal: Goal) -> float:
        return self._listing.best(goal)[1] if self._listing else self._shared.bound(goal)

    def encoding(self) -> Encoding:
        from decomposition.papers.priorities.encoding import NetworkEncoding

        return NetworkEncoding(self._shared.network, self.names, self._point)

    def _point(self, design: Design) -> Point | None:
        point = self._shared.point(design)
        return point and self._turned(point)

    def _turned(self, point: Point) -> Point:
        """With its routes in their cleaner directions. The searches keep the design as it was."""
        known = Verdict(True, [], dict(point.objectives), dict(point.breakdown))
        plan, verdict = cleaner_directions(self._shared.network, point.plan, known)
        values = self.senses * [verdict.objectives[name] for name in self.names]
        return Point(values, plan, verdict.objectives, verdict.breakdown)

    def _listed(self, deadline: Deadline) -> Listing | None:
        with self._lock:
            if self._may_list:
                share = LimitsParameters.of(self._options.parameters).listing_share
                seconds = share * self._options.budget
                longer = Deadline(work=seconds) if deadline.counts_work else Deadline(seconds)
                longer.flag = deadline.flag
                self._may_list = False
                self._listing = Listing.within(self._shared, seconds, longer)
                self.resolution = TIE if self._listing else OPTIMAL_GAP
        return self._listing

    def _search(
        self, goal: Goal, deadline: Deadline, workers: int, met: Callable[[Point], object]
    ) -> Answer:
        shared = self._shared
        goal = goal._replace(limits=goal.limits + CAPACITY_TOLERANCE * abs(goal.limits))

        def share(design: Design) -> None:
            if (point := shared.add_plan(design)) is not None:
                met(self._turned(point))

        ledger, cluster = shared.ledger(goal, deadline), self._options.cluster
        ledger.on_offer = share
        memory = self._options.memory_limit * workers / self._options.workers
        options = replace(self._options, workers=workers, memory_limit=memory)
        with backend_for(cluster) as backend, statistics.scaled(ledger.scale):
            LimitedSearch(ledger, options, shared, backend if cluster else self._backend).run()
        best = shared.ranked(goal)[:1]
        point = self._turned(best[0].point) if best else None
        return Answer(point, ledger.bound * ledger.problem.unit)
