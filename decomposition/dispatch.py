"""Solve or bound an instance of any model."""

from collections.abc import Sequence
from typing import Any

from decomposition.options import PROGRAM_METHODS, Options
from decomposition.outcome import MethodBound, Outcome
from instances.any_model import Instance, model_of
from instances.errors import InputError
from instances.network import Network


def solve(instance: Instance, options: Options, **how: Any) -> Outcome:
    """The further arguments are those of ``decomposition.run.run``."""
    if isinstance(instance, Network):
        from decomposition.run import run

        return run(instance, options, **how)
    from decomposition.programs import run as programs
    from decomposition.programs.catalogue import formulate

    _require_method(instance, options, PROGRAM_METHODS)
    return programs.run(instance, formulate(instance), options, **how)


def bound(instance: Instance, options: Options, **how: Any) -> tuple[Outcome, list[MethodBound]]:
    """The further arguments are those of ``decomposition.bounds.compare``."""
    if isinstance(instance, Network):
        from decomposition.bounds import METHODS, compare

        _require_method(instance, options, ("all", *METHODS))
        return compare(instance, options, **how)
    from decomposition.programs import bounds as programs
    from decomposition.programs.catalogue import formulate
    from decomposition.programs.methods import BOUNDS

    _require_method(instance, options, ("all", *BOUNDS))
    return programs.compare(instance, formulate(instance), options, **how)


def _require_method(instance: Instance, options: Options, methods: Sequence[str]) -> None:
    if options.method not in methods:
        raise InputError(
            f"unknown method {options.method!r} for the model {model_of(instance)}; "
            f"choose from {', '.join(methods)}"
        )
