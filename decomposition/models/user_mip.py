"""A user's own program as a formulation."""

import numpy as np
from scipy.sparse import coo_array

from decomposition.core.goals import Aim
from decomposition.milp.formulation import Formulation
from instances.core.arrays import Flags, Floats
from instances.core.errors import InputError, shown
from instances.core.findings import FLOW_TOLERANCE, Tables
from instances.models.user_mip import OBJECTIVE, UserMip
from subproblems.engines.builder import rows_of
from subproblems.milp.lagrangian_blocks.ranges import implied_bounds
from subproblems.runtime.statistics import log

#: HiGHS and SCIP take an entry of this size for 0.
TINY = 1e-9


def formulate(
    model: UserMip, master: Flags | None = None, relaxed: Flags | None = None
) -> Formulation:
    """By default the integers are the master, and no row is relaxed.

    One more variable, fixed at 1 and in the master, carries the objective's constant.
    """
    shape, scale = (len(model.constraints), len(model.variables)), _row_scales(model)
    matrix = coo_array(
        (model.value * scale[model.row], (model.row, model.column)), shape=shape
    ).tocsr()
    matrix.eliminate_zeros()
    lower = np.where(model.integer, np.ceil(model.lower - FLOW_TOLERANCE), model.lower)
    upper = np.where(model.integer, np.floor(model.upper + FLOW_TOLERANCE), model.upper)

    def plan(x: Floats) -> Tables:
        pairs = zip(model.variables, x[:-1].tolist(), strict=True)
        return {"variables": [{"name": name, "value": value} for name, value in pairs]}

    formulation = Formulation(
        {OBJECTIVE[model.maximise]: np.append(model.cost, model.constant)},
        np.append(lower, 1.0),
        np.append(upper, 1.0),
        np.append(model.integer, True),
        rows_of(matrix, model.least * scale, model.most * scale),
        np.append(model.integer if master is None else master, True),
        np.zeros(shape[0], dtype=bool) if relaxed is None else relaxed,
        plan,
    )
    _require_negligible(model, formulation, abs(model.value) * scale[model.row])
    return formulation


def _row_scales(model: UserMip) -> Floats:
    """Powers of two. A row with a tiny entry is raised until its largest is about 1."""
    largest, size = np.zeros(len(model.constraints)), abs(model.value)
    np.maximum.at(largest, model.row, size)
    raised = np.zeros(len(largest), dtype=bool)
    raised[model.row[(size > 0) & (size <= TINY)]] = True
    return np.where(raised & (largest < 1), 2.0 ** -np.frexp(largest)[1], 1.0)


def _require_negligible(model: UserMip, formulation: Formulation, size: Floats) -> None:
    """Solvers take a tiny entry for 0, so its variable must be too small for it to matter.

    One that only its cost keeps small gets a warning.
    """
    if not len(tiny := np.flatnonzero((size > 0) & (size <= TINY))):
        return
    p = formulation.program(Aim({OBJECTIVE[model.maximise]: 1.0}, {}))
    column, (lower, upper) = model.column[tiny], implied_bounds(p)
    lower, upper, cost = lower[column], upper[column], p.cost[column]
    matters = size[tiny] * np.maximum(abs(lower), abs(upper)) > FLOW_TOLERANCE
    cheapest = np.where(cost > 0, lower, upper)
    held = (cost != 0) & (size[tiny] * abs(cheapest) <= FLOW_TOLERANCE)

    def about(entry: int) -> str:
        return (
            f"solvers take the coefficient {model.value[entry]:g} of "
            f"{shown(model.variables[model.column[entry]])} in row "
            f"{shown(model.constraints[model.row[entry]])} for 0"
        )

    for entry in tiny[matters & ~held][:1]:
        raise InputError(
            f"{model.name}: {about(entry)}, though that variable may be large enough for it to "
            "matter; measure the variable in larger units, bound it, or leave the term out"
        )
    for entry in tiny[matters][:1]:
        log.warning("depotcut: %s, which is right only while that variable is small", about(entry))
