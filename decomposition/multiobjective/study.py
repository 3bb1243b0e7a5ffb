"""The one owner of a trade-off run's points, bounds and deadline."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from decomposition.core.ledger import BoundError
from decomposition.core.options import Options
from decomposition.core.tradeoff import Answer, Goal, Model, Point
from decomposition.multiobjective.archive import Archive, BoundSet, Resolution, Zones
from decomposition.parallel.scheduler import SETBACKS
from decomposition.parameters import Parameters, parameter
from instances.core.arrays import Floats
from subproblems.runtime import clock, statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY, OPTIMAL_GAP

#: The work of choosing a goal and of taking in its answer.
GOAL_WORK = 1e-3
#: The bound of a weighted sum may be wrong by this share of the model's resolution.
NOISE = 0.1


@dataclass(frozen=True)
class ParetoParameters(Parameters):
    """Those of ``epsilon``, ``game`` and ``two-phase``. Shares are of the time that is left."""

    least_payoff_share: float = parameter(0.1, 0.01, 1, "epsilon: the payoff table's least share.")
    most_payoff_share: float = parameter(0.3, 0.01, 1, "epsilon: the payoff table's largest share.")
    grid_share: float = parameter(0.4, 0, 1, "epsilon: the share of the grid of limits.")
    most_cells: int = parameter(36, 2, 1000, "epsilon: the most cells of that grid.")
    compromise_payoff_share: float = parameter(
        0.35, 0.01, 1, "A compromise's payoff table's share."
    )
    compromise_zone_share: float = parameter(0.7, 0, 1, "The share of its search of the zones.")
    second_phase_share: float = parameter(0.5, 0, 1, "two-phase: the share of the second phase.")
    stage_share: float = parameter(0.8, 0.05, 1, "The share of one objective in a payoff row.")
    horizon: int = parameter(10, 1, 1000, "Among how many coming searches the time is shared.")
    shortest_turn: float = parameter(0.25, 0.01, 1e4, "The seconds that a step gets at the least.")
    lone_seconds: float = parameter(
        5.0, 0.01, 1e9, "The seconds for the one plan, where all objectives but one are always 0."
    )
    most_refusals: int = parameter(3, 1, 100, "Early ends without a proof that give a goal up.")


@dataclass(frozen=True)
class FrontProgress:
    """The state of a run after a new point: how many there are, and each objective's best."""

    seconds: float
    points: int
    ideal: dict[str, float]
    source: str


class Study:
    """Threads report here. Its archive, bounds and zones are replaced, never changed."""

    def __init__(
        self,
        model: Model,
        deadline: Deadline,
        options: Options,
        *,
        started: float | None = None,
        on_progress: Callable[[FrontProgress], None] | None = None,
    ) -> None:
        self.model, self.deadline, self.workers = model, deadline, options.workers
        self.parameters = ParetoParameters.of(options.parameters)
        self.objectives = len(model.names)
        self.archive = Archive.empty(self.resolution)
        self.bound_set = BoundSet.none(self.objectives)
        anywhere = np.full((1, self.objectives), np.inf)
        self.zones = Zones(limits=anywhere, corners=anywhere)
        #: The step that the method is in, for progress reports and statistics.
        self.source = "payoff"
        #: Whether the present round has asked the model anything, or run out of time to.
        self.busy = False
        #: Whether the method ended ahead of the deadline, but because of it.
        self.cut_short = False
        self._started = clock.now() if started is None else started
        self._on_progress = on_progress
        self._refusals: Counter[bytes] = Counter()
        self._lock = threading.Lock()
        self._closed = False

    @property
    def resolution(self) -> Resolution:
        """The model's, which may settle on its resolution as late as its first point."""
        return Resolution(self.model.steps, self.model.resolution)

    @property
    def seconds(self) -> float:
        """Since the run began."""
        return clock.now() - self._started

    def share(self, fraction: float) -> Deadline:
        """The end of a step that may take this fraction of the time that is left."""
        return self.turn(fraction * self.deadline.remaining)

    def turn(self, seconds: float) -> Deadline:
        """The end of a step that is due so many seconds, or so much work under a work limit."""
        return self.deadline.within(max(seconds, self.parameters.shortest_turn))

    def rounds(self) -> Iterator[None]:
        """Go on until the deadline, or until a round finds nothing to ask."""
        self.busy = True
        while self.busy and not self.deadline.passed:
            self.busy = False
            yield

    def meet(self, point: Point) -> None:
        """Take note of a checked plan."""
        with self._lock:
            archive = (self.archive or Archive.empty(self.resolution)).adding(point)
            if archive is self.archive or self._closed:
                return
            self.archive = archive
            self.zones = self.zones.split(point.values, archive, self.bound_set)
        statistics.note("point", points=len(archive), **self.named(point.values))
        if self._on_progress:
            ideal = self.named(archive.values.min(axis=0))
            self._on_progress(FrontProgress(self.seconds, len(archive), ideal, self.source))

    def know_zero(self, k: int) -> None:
        """Take it as proven that objective ``k`` is 0 for every plan."""
        goal = Goal(np.eye(self.objectives)[k], np.full(self.objectives, np.inf))
        self.bound_set += BoundSet.of(goal, 0.0)

    def may_ask(self, goal: Goal) -> bool:
        """Whether the model might still get further with a goal."""
        return self._refusals[_key(goal)] < self.parameters.most_refusals

    def ask(self, goal: Goal, deadline: Deadline, workers: int) -> None:
        """Let the model work on a goal, and keep what it finds and proves."""
        self.busy, allowed = True, deadline.remaining
        try:
            with statistics.phase(self.source):
                answer = self.model.optimise(goal, deadline, workers, self.meet)
        except SETBACKS as error:  # other goals go on, and this one counts as refused
            statistics.note_setback(error)
            answer, allowed = Answer(None, -np.inf), -np.inf
        if answer.point is not None:
            self.meet(answer.point)
        with self._lock:
            self._refusals[_key(goal)] += deadline.remaining > allowed / 2
            if answer.bound > -np.inf and not self._closed:
                proven = BoundSet.of(goal, self._trusted(goal, answer))
                self.bound_set, self.zones = self.bound_set + proven, self.zones.without(proven)
        statistics.count(iterations=1, work=GOAL_WORK)
        statistics.note("iteration", points=len(self.archive), zones=len(self.zones))

    def is_empty(self, limits: Floats) -> bool:
        """Whether it is proven that no plan is within the limits."""
        return bool(self.bound_set.rule_out(limits[None])[0])

    def named(self, values: Floats) -> dict[str, float]:
        """Values by name, each in its objective's own sense."""
        return dict(zip(self.model.names, (values * self.model.senses + 0.0).tolist(), strict=True))

    def close(self) -> None:
        """Take no more reports, and make sure that no bound has passed a checked plan."""
        with self._lock:
            self._closed = True
        bound_set = self.bound_set
        for values in self.archive.values:
            size = np.where(values == 0, 1.0, np.abs(values))
            noise = 2 * OPTIMAL_GAP * (bound_set.weights @ size)
            beaten = bound_set.weights @ values < bound_set.bounds - noise
            if (beaten & (values <= bound_set.limits).all(axis=1)).any():
                raise BoundError(f"a bound rules out the checked plan with {self.named(values)}")

    def _trusted(self, goal: Goal, answer: Answer) -> float:
        """The bound as zones are tested against it.

        One objective that is proven to its resolution has no better value. A weighted sum is
        never rounded up, since the light objectives' differences may be smaller than its gap.
        """
        weighted = np.flatnonzero(goal.weights)
        if len(weighted) > 1:
            return answer.bound * (1 - np.sign(answer.bound) * NOISE * self.resolution.relative)
        k = weighted[0]
        if answer.point is None or self.resolution.steps[k]:
            return answer.bound
        values, weight = answer.point.values, goal.weights[k]
        margin = self.resolution.margin(values)[k] * (1 + INTEGRALITY)
        proven = values[k] - answer.bound / weight <= margin
        return max(answer.bound, weight * values[k]) if proven else answer.bound


def _key(goal: Goal) -> bytes:
    return goal.weights.tobytes() + goal.limits.tobytes()
