"""The variables and rows of a user's own model, chosen by name or as its own objects."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from instances.core.arrays import Flags
from instances.core.errors import InputError, listing, shown, suggestion
from instances.models.user_mip import UserMip

NEEDS_ROWS = "the method lagrangian needs the names of the rows to relax"


def is_gurobi(model: Any) -> bool:
    """Whether it is a gurobipy model, without importing that."""
    return hasattr(model, "getVars") and hasattr(model, "getA")


def chosen_parts(model: UserMip, master: Any, relax: Any) -> tuple[Flags | None, Flags | None]:
    """The master's variables and the rows to relax, or None where none are named."""
    variables = None if master is None else _chosen("master", "variable", master, model.variables)
    rows = None if relax is None else _chosen("relax", "constraint", relax, model.constraints)
    return variables, rows


def rows_wanted(model: UserMip) -> InputError:
    """The error about a Lagrangian relaxation of nothing."""
    families = listing(dict.fromkeys(map(_family, model.constraints[:5000]))) or "none"
    return InputError(f"{NEEDS_ROWS}, in --relax or relax=; the rows are: {families}")


def _chosen(option: str, what: str, given: Any, names: Sequence[str]) -> Flags:
    chosen, position = np.zeros(len(names), dtype=bool), {name: n for n, name in enumerate(names)}
    own_class = {"variable": "Var", "constraint": "Constr"}[what]
    for one in _flattened(given):
        if isinstance(one, str) and one in position:
            chosen[position[one]] = True
        elif isinstance(one, str):
            if not any(matches := _matches(one, names)):
                hint = suggestion(one, dict.fromkeys(map(_family, names[:5000])))
                raise InputError(f"{option}: no {what} is called {shown(one)}; {hint}")
            chosen |= matches
        elif type(one).__name__ == own_class and 0 <= one.index < len(names):
            chosen[one.index] = True
        else:
            raise InputError(f"{option}: expected {what}s of the model, found {shown(one)}")
    return chosen


def _matches(given: str, names: Sequence[str]) -> list[bool]:
    """``build`` stands for ``build[0]``; failing that, for PuLP's ``build_0``."""
    stem = ".*".join(map(re.escape, given.split("*")))
    for index in (r"([\[(#].*)?", "_.+"):
        pattern = re.compile(stem + index)
        if any(matches := [bool(pattern.fullmatch(name)) for name in names]):
            break
    return matches


def _family(name: str) -> str:
    """What stands for a name and those that differ from it only in the index."""
    stem = re.split(r"_?[\[(#]|_(?=[0-9])", name)[0] or name
    return re.sub(r"(?<=\D)[0-9]+$", "*", stem) if stem == name else stem


def _flattened(given: Any) -> Iterator[Any]:
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        yield given
        return
    for part in given.values() if isinstance(given, Mapping) else given:
        yield from _flattened(part)
