"""Take over a user's own program: a gurobipy model, or an MPS or LP file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import InputError, located, shown
from instances.io.programs import draft
from instances.io.programs.draft import Draft, unsupported
from instances.io.programs.lp import read_lp
from instances.io.programs.mps import read_mps
from instances.io.text import PathLike, read_text, unpacked_name
from instances.models.user_mip import UserMip

#: Solvers take a bound beyond this for none.
INFINITE = 1e20
#: HiGHS refuses a matrix with an entry of this size.
LARGEST_ENTRY = 1e15
_GUROBI_FEATURES = {
    "NumQNZs": draft.QUADRATIC_OBJECTIVE,
    "NumQConstrs": draft.QUADRATIC_ROWS,
    "NumSOS": draft.SOS,
    "NumGenConstrs": draft.GENERAL,
    "NumPWLObjVars": draft.PIECEWISE,
    "IsMultiObj": draft.OBJECTIVES,
    "NumScenarios": draft.SCENARIOS,
}


def read_model(path: PathLike) -> UserMip:
    """Read a file whose name ends in .mps or .lp, perhaps followed by .gz."""
    text, file = read_text(path), unpacked_name(path)
    with located(path):
        text = text.encode("utf-8", "backslashreplace").decode()  # names in another code page
        program = (read_lp if file.suffix.lower() == ".lp" else read_mps)(text)
        return _completed(program, file.stem, [f"{path}: {line}" for line in program.warnings])


def _completed(program: Draft, name: str, warnings: Sequence[str]) -> UserMip:
    _require_variables(count := len(program.variables))

    def filled(given: Mapping[int, float], default: float) -> Floats:
        values = np.full(count, default)
        values[list(given)] = list(given.values())
        return values

    row, column = (np.array(index, dtype=np.int64) for index in (program.row, program.column))
    value, variables = np.array(program.value, dtype=float), tuple(program.variables)
    constraints = _distinct(program.constraints, "R")
    for entry in np.flatnonzero(abs(value) >= LARGEST_ENTRY)[:1]:
        raise InputError(
            f"the coefficient {value[entry]:g} of {shown(variables[column[entry]])} in row "
            f"{shown(constraints[row[entry]])} is too large; keep it below {LARGEST_ENTRY:g}"
        )
    entries = np.flatnonzero(value)
    entries = entries[np.argsort(column[entries], kind="stable")]
    return UserMip(
        name=name,
        variables=variables,
        cost=_finite(filled(program.cost, 0.0)),
        constant=_finite(np.array([program.constant])).item(),
        maximise=program.maximise,
        lower=_bound(filled(program.lower, 0.0)),
        upper=_bound(filled(program.upper, np.inf)),
        integer=np.isin(np.arange(count), list(program.integer)),
        constraints=constraints,
        least=_bound(np.array(program.least, dtype=float)),
        most=_bound(np.array(program.most, dtype=float)),
        row=row[entries],
        column=column[entries],
        value=_finite(value[entries]),
        warnings=tuple(warnings),
    )


def from_gurobi(model: Any) -> UserMip:
    """Copy a gurobipy model. Its pending changes are applied, and it is otherwise left as it is."""
    model.update()
    for attribute, feature in _GUROBI_FEATURES.items():
        if model.getAttr(attribute):
            raise unsupported(feature)
    variables, constraints = model.getVars(), model.getConstrs()

    def of(items: list[Any], attribute: str, kind: type = float) -> Any:
        return np.array(model.getAttr(attribute, items) if items else [], dtype=kind)

    kinds, sense = of(variables, "VType", str), of(constraints, "Sense", str)
    if np.isin(kinds, ["S", "N"]).any():
        raise unsupported(draft.SEMI_CONTINUOUS)
    _require_variables(len(variables))
    lower, upper, side = of(variables, "LB"), of(variables, "UB"), of(constraints, "RHS")
    matrix = model.getA().tocoo() if constraints else None
    return UserMip(
        name=model.ModelName or "model",
        variables=_distinct(of(variables, "VarName", str).tolist(), "C"),
        cost=_finite(of(variables, "Obj")),
        constant=float(model.ObjCon),
        maximise=model.ModelSense < 0,
        lower=_bound(np.where(kinds == "B", lower.clip(0.0), lower)),
        upper=_bound(np.where(kinds == "B", upper.clip(None, 1.0), upper)),
        integer=kinds != "C",
        constraints=_distinct(of(constraints, "ConstrName", str).tolist(), "R"),
        least=_bound(np.where(sense == "<", -np.inf, side)),
        most=_bound(np.where(sense == ">", np.inf, side)),
        row=np.array([] if matrix is None else matrix.row, dtype=np.int64),
        column=np.array([] if matrix is None else matrix.col, dtype=np.int64),
        value=_finite(np.array([] if matrix is None else matrix.data, dtype=float)),
    )


def _require_variables(count: int) -> None:
    if not count:
        raise InputError("the model has no variables")


def _finite(values: Floats) -> Floats:
    if not (abs(values) < INFINITE).all():
        raise InputError("the model has a coefficient that is infinite or not a number")
    return values


def _bound(values: Floats) -> Floats:
    if np.isnan(values).any():
        raise InputError("the model has a bound that is not a number")
    return np.where(abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def _distinct(names: Sequence[str], prefix: str) -> tuple[str, ...]:
    """A name that is missing or shared gets its position."""
    names = [name.strip() or f"{prefix}{n}" for n, name in enumerate(names)]
    counts = Counter(names)
    return tuple(name if counts[name] == 1 else f"{name}#{n}" for n, name in enumerate(names))
