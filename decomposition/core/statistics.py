"""The statistics of a run, and the context in which they are recorded."""

import contextlib
import logging
import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from decomposition.core.ledger import AnyLedger
from decomposition.core.options import Options
from subproblems.engines.environments import POOL
from subproblems.runtime import clock, statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.statistics import Recorder, Tally, log


@dataclass(frozen=True)
class Statistics(Mapping[str, Any]):
    """What a run did, and in ``searches`` each of its searches. None where it does not apply.

    ``work`` is deterministic time, about seconds. Figures can be read by key too.
    """

    cpu_seconds: float
    peak_memory_mb: float | None
    work: float
    nodes: int | None
    root_bound: float | None
    root_seconds: float | None
    iterations: int | None
    columns: int | None
    cuts: dict[str, int] | None
    seconds_by_phase: dict[str, float] | None
    solver_failures: int
    #: The solvers that were called.
    solvers: list[str] | None = None
    searches: "dict[str, Statistics] | None" = field(default=None, repr=False)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(fields(self))


class Recording:
    """A run's limits, and the counts against which they are held."""

    def __init__(self, options: Options, started: float) -> None:
        self._recorder, self._cpu = statistics.recorder(), time.process_time()
        self._recorder.started = started
        seconds = options.time_limit - (clock.now() - started)
        work, nodes = options.work_limit or math.inf, options.node_limit or math.inf
        self.deadline = Deadline(seconds, work, nodes)

    def statistics(self, ledger: AnyLedger | None = None) -> Statistics:
        """The counts so far. Root bounds are given in the objective of the ledger."""
        run = self._recorder
        with statistics.lock:
            ran = {name: t for name, t in run.searches.items() if set(t.counts) - {"cpu_seconds"}}
            return replace(
                self._summed(list(run.searches.values()), ledger),
                cpu_seconds=time.process_time() - self._cpu + run.worker_cpu_seconds,
                peak_memory_mb=statistics.peak_memory_mb() + sum(run.worker_memory.values()),
                solvers=sorted(run.solvers),
                searches={name: self._summed([ran[name]], ledger) for name in sorted(ran)},
            )

    def _summed(self, tallies: Sequence[Tally], ledger: AnyLedger | None) -> Statistics:
        counts, cuts, phases = Counter[str](), Counter[str](), Counter[str]()
        for tally in tallies:
            counts.update(tally.counts)
            cuts.update(tally.cuts)
            phases.update(tally.seconds_by_phase)
        root_bound = root_seconds = None
        if ledger and (roots := [tally.root for tally in tallies if tally.root]):
            bound, when = max(roots)
            # A root that was pruned has a bound only for the plans that beat the incumbent.
            if math.isfinite(bound := min(bound, ledger.bound)):
                root_bound = bound * ledger.scale + 0.0
            root_seconds = when - self._recorder.started
        totals = {name: int(counts[name]) for name in counts}
        return Statistics(
            cpu_seconds=counts["cpu_seconds"],
            peak_memory_mb=None,
            work=round(math.fsum(tally.work for tally in tallies), 6),
            nodes=totals.get("nodes"),
            root_bound=root_bound,
            root_seconds=root_seconds,
            iterations=totals.get("iterations"),
            columns=totals.get("columns"),
            cuts=dict(sorted(cuts.items())) or None,
            seconds_by_phase=dict(sorted(phases.items())) or None,
            solver_failures=totals.get("solver_failures", 0),
        )


@contextlib.contextmanager
def recorded(options: Options, started: float) -> Iterator[Recording]:
    """Record a run, whose time limit counts from ``started``, a reading of ``clock.now``."""
    recorder = Recorder(verbose=options.verbose)
    with (
        statistics.recording(recorder),
        _showing_log(options.verbose),
        POOL.serving(options.workers),
    ):
        yield Recording(options, started)
    for name in options.parameters:
        if "." in name and name.partition(".")[0] not in recorder.tuned:
            log.warning("depotcut: the parameter %s had no effect: its search did not run", name)


@contextlib.contextmanager
def _showing_log(verbose: bool) -> Iterator[None]:
    """Verbose lines go to the caller's handlers, or to stderr if there are none."""
    with contextlib.ExitStack() as restore:
        if verbose and not log.isEnabledFor(logging.INFO):
            restore.callback(log.setLevel, log.level)
            log.setLevel(logging.INFO)
        if verbose and not log.hasHandlers():
            log.addHandler(handler := logging.StreamHandler())
            restore.callback(log.removeHandler, handler)
        yield
