"""Check the options of a solve, from the command line or from Python."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

from decomposition.options import SOLVER_NAMES, Options
from instances.errors import InputError, require_choice, shown
from instances.network import OBJECTIVES

#: The largest seed that all three solvers take.
MOST_SEED = 2_000_000_000
MOST_WORKERS = 1024


def build_options(
    methods: Sequence[str],
    *,
    method: str,
    objective: str,
    time_limit: float,
    gap: float,
    workers: int | None,
    solver: str,
    seed: int,
) -> Options:
    """Valid options. Without ``workers``, one for each core that this process may use."""
    if not (_is_number(time_limit) and 0 < time_limit < math.inf):
        raise InputError(f"time limit: expected seconds above 0, found {shown(time_limit)}")
    if not (_is_number(gap) and 0 <= gap < 1):
        raise InputError(
            f"gap: expected a fraction from 0 to below 1 (0.01 is 1%), found {shown(gap)}"
        )
    return Options(
        method=require_choice("method", method, methods),
        objective=require_choice("objective", objective, OBJECTIVES),
        solver=require_choice("solver", solver, SOLVER_NAMES),
        time_limit=float(time_limit),
        gap=float(gap),
        seed=check_seed(seed),
        workers=_cores() if workers is None else _whole("workers", workers, 1, MOST_WORKERS),
    )


def check_seed(seed: Any) -> int:
    """A valid seed."""
    return _whole("seed", seed, 0, MOST_SEED)


def _cores() -> int:
    from decomposition.workers import available_cores

    return available_cores()


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not (_is_number(value) and least <= value <= most and value == int(value)):
        raise InputError(
            f"{name}: expected a whole number from {least} to {most}, found {shown(value)}"
        )
    return int(value)
