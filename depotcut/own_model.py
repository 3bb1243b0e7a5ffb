"""Decomposition for a user's own model."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from decomposition.core.options import PROGRAM_METHODS, Options
from decomposition.core.overrides import as_optioned
from depotcut.api import on_the_clock, options_of, read
from depotcut.model_parts import NEEDS_ROWS, chosen_parts, is_gurobi
from depotcut.result import Result
from instances.core.errors import InputError, shown
from instances.io.text import PathLike
from instances.models.user_mip import UserMip

if TYPE_CHECKING:
    from decomposition.core.ledger import Progress


@dataclass(frozen=True)
class Solution(Result):
    """The result for a user's own model. Its ``status`` may also be ``unbounded``."""

    @property
    def values(self) -> dict[str, float]:
        """Each variable's value, by name; empty if no solution was found."""
        return {row["name"]: row["value"] for row in self.plan["variables"]} if self.plan else {}


def decompose(
    model: Any,
    *,
    master: Any = None,
    relax: Any = None,
    method: str | None = None,
    time_limit: float = 60.0,
    gap: float = 0.0,
    workers: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    memory_limit: float = Options.memory_limit,
    work_limit: float | None = None,
    node_limit: int | None = None,
    parameters: Mapping[str, float] | None = None,
    verbose: bool = False,
    on_progress: "Callable[[Progress], None] | None" = None,
) -> Solution:
    """Solve a gurobipy model, or an MPS or LP file, by decomposition.

    ``master`` names the variables of a Benders master, by default the integers. ``relax`` names
    the constraints that a Lagrangian relaxation prices. Both take names, in which ``*`` stands for
    any text and ``open`` for every ``open[...]``, or the model's own objects, or collections of
    these. ``method`` is ``lagrangian`` if there are rows to relax, and otherwise ``benders``. The
    other options are those of ``solve``.
    """
    method = method_for(method, master, relax)
    began, options = time.monotonic(), options_of(PROGRAM_METHODS, locals())
    own = _taken_over(model)
    return decompose_since(began, own, options, master, relax, on_progress=on_progress)


def method_for(method: str | None, master: Any, relax: Any) -> str:
    """The method that the choice of variables or rows calls for, unless one is named."""
    if method is None and master is not None and relax is not None:
        raise InputError("both a master and rows to relax are given: name the method too")
    if method == "lagrangian" and relax is None:
        raise InputError(NEEDS_ROWS)
    return method if method is not None else "benders" if relax is None else "lagrangian"


def decompose_since(
    began: float, model: Any, options: Options, master: Any, relax: Any, **listeners: Any
) -> Solution:
    """Decompose with a time limit that counts from ``began``, a reading of ``time.monotonic``."""
    if not isinstance(model, UserMip):
        raise InputError(f"{model.name}: expected an MPS or LP file; use solve for this one")
    options = replace(options, objective=next(iter(model.terms)))
    as_optioned(model, options)
    variables, rows = chosen_parts(model, master, relax)
    started = on_the_clock(began)
    from decomposition import dispatch
    from decomposition.core.failures import converting
    from decomposition.models.user_mip import formulate

    formulation = formulate(model, variables, rows)
    with converting(solution_of := partial(Solution.of, model, options)):
        return solution_of(
            dispatch.solve(model, options, started=started, formulation=formulation, **listeners)
        )


def _taken_over(model: Any) -> Any:
    if isinstance(model, str | os.PathLike):
        return read(model)
    if is_gurobi(model):
        from subproblems.engines.model_files import from_gurobi

        return from_gurobi(model)
    if isinstance(model, UserMip):
        return model
    raise InputError(f"expected a gurobipy model, or an MPS or LP file, found {shown(model)}")
