"""A user's own mixed-integer linear program, and its checker."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from instances.core.findings import FLOW_TOLERANCE, Tables, Verdict
from instances.models.common.companion import Companion

#: The name of the objective, by whether it is maximised.
OBJECTIVE = {False: "minimum", True: "maximum"}


@dataclass(frozen=True, eq=False, repr=False)
class UserMip(Companion):
    """Entry e of the matrix is ``value[e]``, at ``row[e]`` and ``column[e]``."""

    model: ClassVar = "mixed-integer-program"
    layout: ClassVar = {"variables": {"name": str, "value": float}}

    name: str
    variables: tuple[str, ...]
    cost: Floats
    constant: float
    maximise: bool
    lower: Floats
    upper: Floats
    integer: Flags
    constraints: tuple[str, ...]
    least: Floats
    most: Floats
    row: Ints
    column: Ints
    value: Floats
    warnings: tuple[str, ...] = ()

    @property
    def terms(self) -> dict[str, tuple[str, ...]]:  # type: ignore[override]
        """The one objective."""
        return {OBJECTIVE[self.maximise]: ()}

    @cached_property
    def tables(self) -> dict[str, Any]:  # type: ignore[override]
        """Only a digest, by which a checkpoint knows its program."""
        arrays = [part for part in vars(self).values() if isinstance(part, np.ndarray)]
        digest = sha256(b"".join(array.tobytes() for array in arrays))
        digest.update(repr((self.variables, self.constant, self.maximise)).encode())
        return {"digest": digest.hexdigest()}

    def sizes(self) -> dict[str, int]:
        """Variables and constraints."""
        return {"variable": len(self.variables), "constraint": len(self.constraints)}

    def reason(self) -> str | None:
        """A variable or a constraint whose range is empty."""
        low = np.where(self.integer, np.ceil(self.lower - FLOW_TOLERANCE), self.lower)
        high = np.where(self.integer, np.floor(self.upper + FLOW_TOLERANCE), self.upper)
        for j in np.flatnonzero((low > high) | np.isposinf(low) | np.isneginf(high))[:1]:
            return f"the bounds of variable {self.variables[j]} leave it no value"
        endless = np.isposinf(self.least) | np.isneginf(self.most)
        for i in np.flatnonzero((self.least > self.most) | endless)[:1]:
            return f"the sides of constraint {self.constraints[i]} contradict each other"
        return None

    def check(self, plan: Tables) -> Verdict:
        """A variable that the plan leaves out is 0."""
        position = {name: j for j, name in enumerate(self.variables)}
        x, seen, violations = np.zeros(len(position)), set(), []
        for entry in plan["variables"]:
            if (name := entry["name"]) in seen or name not in position:
                violations.append(
                    f"variable {name} is {'given twice' if name in seen else 'unknown'}"
                )
            elif not np.isfinite(entry["value"]):
                violations.append(f"variable {name} is not finite")
            else:
                x[position[name]] = entry["value"]
            seen.add(name)
        for j in np.flatnonzero(self.integer & (abs(x - x.round()) > FLOW_TOLERANCE)):
            violations.append(f"variable {self.variables[j]} is {x[j]:.10g}, which is not whole")
        violations += _outside("variable", self.variables, x, abs(x), self.lower, self.upper)
        terms, size = self.value * x[self.column], np.zeros(len(self.constraints))
        level = np.bincount(self.row, terms, len(size)).astype(float)
        np.maximum.at(size, self.row, abs(terms))
        violations += _outside("constraint", self.constraints, level, size, self.least, self.most)
        value = float((self.cost * x).sum() + self.constant)
        return Verdict(not violations, violations, {OBJECTIVE[self.maximise]: value}, {})

    def __repr__(self) -> str:
        return f"UserMip({self.name!r}: {len(self.variables)} variables)"


def _outside(
    what: str, names: tuple[str, ...], level: Floats, size: Floats, least: Floats, most: Floats
) -> list[str]:
    """The tolerance is a share of the largest term, or of 1."""
    slack = FLOW_TOLERANCE * np.maximum(size, 1.0)
    return [
        f"{what} {names[i]} is {level[i]:.10g}, outside its range {least[i]:.10g} to {most[i]:.10g}"
        for i in np.flatnonzero((level < least - slack) | (level > most + slack))
    ]
