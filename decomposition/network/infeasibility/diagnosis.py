"""What a run says when it has no plan, and the time that it may spend on finding out."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from decomposition.core.goals import MAXIMISED
from decomposition.core.options import Options
from decomposition.network.infeasibility.parameters import DiagnosisParameters
from decomposition.parallel.scheduler import SETBACKS
from decomposition.parallel.supervision import GRACE, supervise
from decomposition.parallel.workers import POLL, inheriting
from instances.core.wording import joined
from instances.models.network.changed import changed
from instances.models.network.changes import size_of, worded
from instances.models.network.infeasibility import find_obstacle
from instances.models.network.lifting import rules_in_use
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from subproblems.runtime import clock, statistics
from subproblems.runtime.deadline import Deadline

if TYPE_CHECKING:
    from decomposition.network.infeasibility.search import CureSearch
    from instances.models.network.cures import Cure

NO_PLAN = "the search proved that no plan meets all capacity, fleet and queue limits together"
#: A cure besides the smallest is named only if it has at most this many changes.
MOST_CHANGES = 3


class Diagnosis:
    """Explains one run. Time counts from ``started``, a reading of ``clock.now``.

    Under a work limit it acts only before and after the search, with an allowance of its own, so
    that the run stays repeatable.
    """

    def __init__(self, network: Network, options: Options, started: float) -> None:
        self._network, self._options = network, options
        self._parameters = DiagnosisParameters.of(options.parameters)
        self._end = started + options.time_limit
        self.obstacle = find_obstacle(network)
        #: Whether the network is proven to have no plan, by a simple test or by packing.
        self.infeasible = self.obstacle is not None
        #: A plan that the packing model came upon.
        self.plan: Plan | None = None
        self._hint: str | None = None

    @contextlib.contextmanager
    def watching(self, has_plan: Callable[[], bool], stop: Callable[[], None]) -> Iterator[None]:
        """If a search stays without a plan, try packing beside it, and ``stop`` it on a proof."""
        if self._options.work_limit:
            yield
            return
        deadline, over = Deadline(self._end - clock.now()), threading.Event()
        parameters = self._parameters
        wait = min(parameters.patience * deadline.remaining, parameters.thorough)
        patience = deadline.within(wait)
        errors: list[Exception] = []

        def watch() -> None:
            while not patience.passed:
                over.wait(max(patience.remaining, POLL))  # the clock may be standing still
            try:
                if not (deadline.passed or has_plan()):
                    self._examine(deadline, has_plan, stop)
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=inheriting(watch), name="depotcut-packing", daemon=True)
        thread.start()
        try:
            yield
        finally:
            deadline.stop()
            over.set()
            with contextlib.suppress(KeyboardInterrupt):
                thread.join(GRACE / 4)
        if errors:
            raise errors[0]

    def examine(self) -> bool:
        """Try packing after a search that gave up without a plan. Returns whether interrupted."""
        deadline = self._allowance(2 * self._parameters.thorough)
        if self.plan or self._hint or self.infeasible or deadline.passed:
            return False
        return supervise(lambda: self._examine(deadline, lambda: False, lambda: None), deadline)

    def hint(self) -> str | None:
        """What is known of a run that ends with neither a plan nor a proof."""
        if self.plan and self._options.limits:
            return f"the network alone has a plan, but none was found that {self._kept}"
        return self._hint

    def reason(self, *, interrupted: bool = False) -> str:
        """Why a run is infeasible, with the smallest cure that turns up in time."""
        if self.obstacle and self.obstacle.advice:
            return str(self.obstacle)
        if not interrupted:
            most = self._parameters.quick if self.obstacle else self._parameters.thorough
            with statistics.recording(statistics.recorder()):  # so work counts outside a run too
                deadline = self._allowance(most)
                with contextlib.suppress(*SETBACKS):  # the proof stands without a cure
                    supervise(lambda: self._seek_cure(deadline), deadline)
        search = self._search
        if self._options.limits and not (self.infeasible or search.infeasible):
            if search.plan:
                return f"the network alone has a plan, but the search proved that none {self._kept}"
            unknown = "whether the network alone has a plan is not known"
            return f"{self._no_plan} and {self._kept}; {unknown}"
        plain = self.obstacle.reason if self.obstacle else self._no_plan
        if self._options.limits:
            plain = f"the network has no plan even without the limits on objectives: {plain}"
        remedy = f" To clear this, {worded(self.obstacle.changes)}." if self.obstacle else ""
        cure, finished = search.cure, search.finished
        if cure is None or not cure.changes:
            return f"{plain}.{remedy}{self._others([])}" if remedy else plain
        others = self._others(search.cures[1:])
        if finished or not self.obstacle or cure.size <= size_of(self.obstacle.changes):
            return f"{plain}. The smallest cure found: {worded(cure.changes)}.{others}"
        return f"{plain}.{remedy} A plan is certain if you {worded(cure.changes)}.{others}"

    def _others(self, cures: "Sequence[Cure]") -> str:
        """The obstacle's alternative, and under rules the cures that change one thing instead."""
        other, cures = self._other_search, cures if rules_in_use(self._network) else []
        shown = [c for c in cures if len({change.column for change in c.changes}) == 1]
        shown = [c for c in shown if len(c.changes) <= MOST_CHANGES][
            : self._parameters.alternatives
        ]
        shown += [other.cure] if other and other.cure else []
        text = "".join(f" A plan is also certain if you {worded(c.changes)}." for c in shown)
        if self.obstacle and other and not other.cure:
            text += f" To clear it another way, {self.obstacle.alternative}."
        return text

    @property
    def _no_plan(self) -> str:
        rules = rules_in_use(self._network)
        return f"{NO_PLAN} with {joined(rules)}" if rules else NO_PLAN

    @cached_property
    def _search(self) -> "CureSearch":
        from decomposition.network.infeasibility.search import CureSearch

        # After a simple test no search has run, and a cure is not worth compiling the heuristic.
        router = None if self.obstacle else self._any_plan
        return CureSearch(self._network, self._options.solver, self._parameters, router)

    @cached_property
    def _other_search(self) -> "CureSearch | None":
        """The search that starts from the obstacle's alternative."""
        from decomposition.network.infeasibility.search import CureSearch

        if not (self.obstacle and (edit := self.obstacle.alternative)):
            return None
        other = find_obstacle(changed(self._network, [edit]))
        if other and other.advice:
            return None
        return CureSearch(self._network, self._options.solver, self._parameters, given=[edit])

    def _any_plan(self, network: Network, deadline: Deadline) -> Plan | None:
        from decomposition.network.adapting import any_plan

        with contextlib.suppress(MemoryError):
            return any_plan(network, self._options.seed, deadline)
        return None

    @property
    def _kept(self) -> str:
        limits = self._options.limits.items()
        kept = (f"{n} at {'least' if n in MAXIMISED else 'most'} {x:.10g}" for n, x in limits)
        return f"keeps {' and '.join(kept)}"

    def _allowance(self, most: float) -> Deadline:
        seconds, work_limit = self._end - clock.now(), self._options.work_limit
        if work_limit:
            return Deadline(seconds, min(most, self._parameters.extra_work * work_limit))
        return Deadline(min(most, seconds))

    @statistics.search("diagnosis")
    def _seek_cure(self, deadline: Deadline) -> None:
        if self._options.limits and not self.infeasible:
            self._search.decide(deadline.within(deadline.remaining / 2))
        if other := self._other_search:
            other.shrink(deadline.within(deadline.remaining / 2))
        self._search.shrink(deadline)

    @statistics.search("diagnosis")
    def _examine(
        self, deadline: Deadline, has_plan: Callable[[], bool], stop: Callable[[], None]
    ) -> None:
        search, seconds = self._search, self._parameters.share * deadline.remaining
        search.decide(deadline.within(seconds))
        if search.infeasible:
            self.infeasible = True
            stop()
            return
        if not has_plan():
            search.shrink(deadline.within(min(seconds, self._parameters.thorough)))
        self.plan = search.plan
        if search.cure and search.cure.changes:
            self._hint = (
                "no plan was found, and none was ruled out. There is one if you "
                f"{worded(search.cure.changes)}."
            )
