"""``depotcut.sweep``."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from decomposition.core.checkpoint import reserved
from decomposition.core.failures import keep, show
from decomposition.core.goals import Aim
from decomposition.core.ledger import BoundError
from decomposition.core.options import METHOD_NAMES, Options
from decomposition.core.overrides import as_optioned, with_default_objective
from depotcut.api import Start, on_the_clock, options_of, starting_plan
from depotcut.result import Result, fields_of
from depotcut.sweeps.course import Course, Slot, unsolved
from depotcut.sweeps.found import Figures, SweepData, SweepPoint, centres_of
from depotcut.sweeps.grid import Case, Grid
from instances.core.errors import InputError, log_warnings
from instances.io.outputs import require_apart, source_of
from instances.io.text import PathLike
from instances.models.any_model import Instance, model_of, require_instance
from instances.models.network.network import Network
from instances.models.network.zero_objectives import zero_objectives
from subproblems.runtime import clock
from subproblems.runtime.deadline import Deadline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


#: Why a sweep ended is the first of these that ended any of its points.
_CAUSES = (
    *("interrupt", "error", "memory", "time-limit", "work-limit", "node-limit"),
    *("converged", "gap", "proof"),
)


class Sweep(SweepData):
    """What a sweep found, with its files and its picture."""

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the sweep. With ``path``, which ends in .png, .svg or .pdf, it is also saved."""
        from depotcut.sweeps.plot import draw
        from depotcut.views.plots import save

        require_apart(path, self.source)
        return save(draw(self), path)


def sweep(
    network: Instance,
    vary: Mapping[str, Iterable[Any]],
    *,
    together: bool = False,
    base: bool = True,
    show: Sequence[str] = (),
    remanufacturing: tuple[float, float] | None = None,
    method: str = "auto",
    objective: str = "cost",
    time_limit: float = 60.0,
    gap: float = 0.0,
    workers: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    memory_limit: float = Options.memory_limit,
    start: Start | None = None,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    alpha: float | None = None,
    violation_probability: float | None = None,
    distance: str | None = None,
    work_limit: float | None = None,
    node_limit: int | None = None,
    parameters: Mapping[str, float] | None = None,
    verbose: bool = False,
    on_progress: Callable[[SweepPoint], None] | None = None,
) -> Sweep:
    """Solve for every combination of the values in ``vary``, each from its neighbour's plan.

    ``vary`` is such as ``{"vehicles.count[van]": [2, 3], "demand": ["-20%", "x1.2"]}``. With
    ``together``, the names take their values side by side. The network as given is solved too,
    unless ``base`` is false. ``show`` names more figures to plot, and ``remanufacturing`` has the
    costs of a new unit and of sorting a returned one, from which its profit is worked out.

    ``time_limit`` is for the whole sweep, and the other options of ``solve`` for each point.
    ``on_progress`` is called after each point's search. Ctrl-C returns the points so far.
    """
    began, options = time.monotonic(), options_of(METHOD_NAMES, locals())
    network = require_instance(network)
    figures = Figures(network, show, remanufacturing)
    study = Study(network, options, vary, figures, together=bool(together), base=bool(base))
    with _noticing_interrupts() as interrupted:
        study.run(began, start, interrupted, on_point=on_progress)
    return study.found()


class Study:
    """A sweep whose cases have all been built and checked."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        vary: Any,
        figures: Figures,
        *,
        together: bool,
        base: bool,
    ) -> None:
        self._options = with_default_objective(instance, options)
        self._instance = as_optioned(instance, self._options)
        self._figures, self._together = figures, together
        self._interrupted, self._failed, self._seconds = False, False, 0.0
        own = replace(self._options, alpha=None, violation_probability=None)
        self._grid = grid = Grid(self._instance, own, vary, together=together)
        if grid.varies_weights and options.objective != Options.objective and not options.weights:
            raise InputError("give either an objective or weights, not both")
        self.slots = [_slot(number, case) for number, case in enumerate(grid.cases(), start=1)]
        unchanged = (s for s in self.slots if s.case.instance is self._instance)
        self._base = next((slot for slot in unchanged if slot.case.options == own), None)
        if self._base is None and base and (own.weights or not grid.varies_weights):
            self._base = _slot(0, Case({}, None, self._instance, own))
            self.slots.insert(0, self._base)

    def run(
        self,
        began: float,
        start: Start | None,
        interrupted: Callable[[], bool],
        on_point: Callable[[SweepPoint], None] | None = None,
        **listeners: Any,
    ) -> None:
        """The time limit counts from ``began``, a reading of ``time.monotonic``."""
        plan = None if start is None else starting_plan(self._instance, start)
        log_warnings(self._zero_objectives())
        started = on_the_clock(began)
        deadline = Deadline(self._options.time_limit - (clock.now() - started))

        show(self.found)

        def report(slot: Slot) -> None:
            if on_point:
                on_point(self._point(slot))

        try:
            with reserved(self._options.checkpoint):
                if isinstance(self._instance, Network):
                    from decomposition.network.warmup import compile_once

                    listeners["on_compile"] = compile_once(listeners.get("on_compile"))
                course = Course(self.slots, deadline, report, **listeners)
                course.run(self._base or self.slots[0], plan, interrupted)
        except (KeyboardInterrupt, ImportError) as error:
            # An interrupt inside the import of a compiled module comes out as an ImportError.
            if isinstance(error, ImportError) and not interrupted():
                raise
            self._interrupted = True
            for slot in self.slots:
                if slot.start is None and slot.result.status == "unknown":
                    slot.result = replace(slot.result, stopped_by="interrupt")
        except Exception as error:
            self._seconds, self._failed = clock.now() - started, True
            for slot in self.slots if isinstance(error, BoundError) else ():
                slot.result = _without_proofs(slot.result)
            planned = any(slot.result.plan is not None for slot in self.slots)
            keep(error, self.found() if planned else None)
            raise
        self._seconds = clock.now() - started

    def found(self) -> Sweep:
        """What is known about every case."""
        points = {slot.number: self._point(slot) for slot in self.slots}
        endings = {slot.result.stopped_by for slot in self.slots}
        endings |= {"interrupt"} if self._interrupted else {"error"} if self._failed else set()
        return Sweep(
            instance=self._instance.name,
            stopped_by=next(cause for cause in _CAUSES if cause in endings),
            seconds=self._seconds,
            options=self._options,
            model=model_of(self._instance),
            vary={v.name: [step[0].given for step in v.steps] for v in self._grid.variations},
            together=self._together,
            points=[point for number, point in points.items() if number],
            base=points[self._base.number] if self._base else None,
            shown=self._figures.shown,
            remanufacturing=self._figures.costs,
            source=source_of(self._instance),
        )

    def _zero_objectives(self) -> list[str]:
        """Warnings of the objectives that are asked about, and are 0 at every point."""
        cases = [slot.case for slot in self.slots if slot.number]
        names = [name for case in cases for name in Aim.of(case.options).names]
        zeros = dict.fromkeys([*names, *self._figures.shown], "")
        for case in cases:
            zeros = zero_objectives(case.instance, zeros)
        return list(zeros.values())

    def _point(self, slot: Slot) -> SweepPoint:
        result, base = slot.result, self._base.result if self._base else None
        result = replace(result, reason=slot.refusal) if slot.refusal else result
        point = SweepPoint(
            slot.number,
            slot.case.values,
            result,
            **fields_of(slot, "start", "start_from", "plan_from"),
            open=centres_of(result.plan),
            figures=self._figures.of(result),
        )
        if base is None or base.value is None or result.value is None:
            return point
        before = centres_of(base.plan)
        return replace(
            point,
            change=(result.value - base.value) / abs(base.value) if base.value else None,
            opened=tuple(name for name in point.open if name not in before),
            closed=tuple(name for name in before if name not in point.open),
        )


def _slot(number: int, case: Case) -> Slot:
    return Slot(number, case, unsolved(case, "time-limit"))


@contextlib.contextmanager
def _noticing_interrupts() -> Iterator[Callable[[], bool]]:
    """A solve that ends by proof as Ctrl-C arrives does not tell of it, and the sweep must know."""
    received, previous = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield received.is_set
        return

    def handle(*arguments: Any) -> None:
        try:
            previous(*arguments)
        except KeyboardInterrupt:
            received.set()
            raise

    signal.signal(signal.SIGINT, handle)
    try:
        yield received.is_set
    finally:
        signal.signal(signal.SIGINT, previous)


def _without_proofs(result: Result) -> Result:
    status = "unknown" if result.plan is None else "feasible"
    unproven = replace(result, status=status, stopped_by="error", bound=None, gap=None)
    return replace(unproven, history=(), statistics=None)
