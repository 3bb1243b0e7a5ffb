"""Solve or bound an instance of any model: the way into this package."""

from collections.abc import Sequence
from typing import Any

from decomposition.core.checkpoint import reserved
from decomposition.core.options import Options, require_cut_method
from decomposition.core.outcome import MethodBound, Outcome
from decomposition.core.run import Model, Run
from decomposition.parallel.tracing import Trace
from instances.core.errors import InputError
from instances.models.any_model import Instance, model_of
from instances.models.network.network import Network


def solve(
    instance: Instance,
    options: Options,
    *,
    started: float,
    start: Any = None,
    trace: Trace | None = None,
    explain: bool = True,
    explore: bool = False,
    on_progress: Any = None,
    on_compile: Any = None,
    **program: Any,
) -> Outcome:
    """See ``Run``. A ``trace`` gets the tasks' times; ``program`` is as for ``ProgramModel``.

    Unless it is to ``explain``, a run spends no time on the cure for a network without a plan.
    To ``explore`` is to keep ``start`` as the incumbent, but to begin the heuristic afresh.
    """
    model = _model(instance, options, started, "solve", explain, explore, **program)
    _require_method(instance, options, model.methods)
    run = Run(model, options, started=started, on_progress=on_progress, on_compile=on_compile)
    folder = None if model.status(has_plan=False) else options.checkpoint  # no search, no folder
    if trace is None:
        with reserved(folder):
            return run.solve(start)
    if options.workers != 1 or options.cluster is not None:
        raise InputError("a trace needs a run on one worker, without a cluster")
    with reserved(folder), trace.recording():
        outcome = run.solve(start)
    trace.seconds = outcome.seconds
    return outcome


def bound(
    instance: Instance,
    options: Options,
    *,
    started: float,
    on_progress: Any = None,
    on_compile: Any = None,
    **program: Any,
) -> tuple[Outcome, list[MethodBound]]:
    """See ``Run.compare``."""
    model = _model(instance, options, started, "bound", **program)
    _require_method(instance, options, ("all", *model.bounds))
    run = Run(model, options, started=started, on_progress=on_progress, on_compile=on_compile)
    return run.compare()


def _model(
    instance: Instance,
    options: Options,
    started: float,
    command: str,
    explain: bool = True,
    explore: bool = False,
    **program: Any,
) -> Model:
    if isinstance(instance, Network):
        from decomposition.models.network import NetworkModel

        require_cut_method(command, options)
        return NetworkModel(instance, options, started, explain, explore)
    from decomposition.milp.model import ProgramModel

    if options.without_cuts:
        raise InputError(f"without cuts: the model {model_of(instance)} has none to leave out")
    return ProgramModel(instance, options, **program)


def _require_method(instance: Instance, options: Options, methods: Sequence[str]) -> None:
    if options.method not in methods:
        raise InputError(
            f"unknown method {options.method!r} for the model {model_of(instance)}; "
            f"choose from {', '.join(methods)}"
        )
