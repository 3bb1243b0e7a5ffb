"""A model's instance as variables, rows and objectives; their scaling; and a builder."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from decomposition.core.goals import Aim, sense
from decomposition.core.options import Options
from decomposition.core.tradeoff import Encoding, Point
from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints
from instances.core.findings import Tables
from instances.core.registry import part_of
from instances.models.common.companion import Companion
from subproblems.engines.builder import Builder, assign
from subproblems.engines.interface import Rows
from subproblems.engines.sparse import single_row, stack
from subproblems.milp.connection import Circuit
from subproblems.milp.program import Program, least_value

#: An objective is scaled so that its middle coefficient is near this.
SCALED_SIZE = 64.0
#: In scaled units, costs lie between these if their spread allows it.
SMALLEST, LARGEST = 2.0**-10, 2.0**50
#: A cost below this, both in the user's units and beside the middle cost, is a rounding error.
RESIDUE = 1e-12

#: Makes a priority encoding from the chosen objectives, and the checked point of a solution.
Encoder = Callable[[Sequence[str], Callable[[Floats], Point | None]], Encoding]


@dataclass(frozen=True, eq=False)
class Formulation:
    """Every plan is matched or beaten in all objectives by a solution, and each solution is one."""

    #: The coefficients of each objective, in its own sense.
    objectives: Mapping[str, Floats]
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    master: Flags
    relaxed: Flags
    #: The plan of a solution, whose integer variables have been rounded.
    plan: Callable[[Floats], Tables]
    encoder: Encoder | None = None
    circuits: tuple[Circuit, ...] = ()
    #: An exact search of the model's own, which ``auto`` tries first on a program with circuits.
    #: It is given the run's ``ProgramLedger``.
    search: Callable[[Any, Options], None] | None = None
    #: By objective, a value that no plan betters, where the variables' bounds do not show it.
    trivial_bounds: Mapping[str, float] = field(default_factory=dict)

    def trivial_bound(self, weights: Mapping[str, float]) -> float:
        """No weight is negative, so a weighted sum is at least that of its objectives' bounds."""
        total = 0.0
        for name in (name for name, weight in weights.items() if weight):
            least = least_value(sense(name) * self.objectives[name], self.lower, self.upper)
            if name in self.trivial_bounds:
                least = max(least, sense(name) * self.trivial_bounds[name])
            total += weights[name] * least
        return total

    def program(self, aim: Aim) -> Program:
        """The program that minimises the aim, with a relaxed row for each limit."""
        cost = np.sum([w * sense(n) * self.objectives[n] for n, w in aim.weights.items()], axis=0)
        limits = [_limit(sense(n) * self.objectives[n], most) for n, most in aim.most.items()]
        unit, most = unit_of(cost), -least_value(-cost, self.lower, self.upper)
        return Program(
            cost / unit,
            self.lower,
            self.upper,
            self.integer,
            stack([self.rows, *limits]),
            self.master,
            np.append(self.relaxed, np.ones(len(limits), dtype=bool)),
            unit,
            step_of(cost, self.integer) / unit,
            max(most / unit, 0.0),
            self.circuits,
        )


def step_of(cost: Floats, integer: Flags) -> float:
    """The integer of which every solution's value is a multiple; 0 if there is none."""
    if cost[~integer].any() or not np.array_equal(cost, np.round(cost)):
        return 0.0
    return float(math.gcd(*map(int, np.unique(cost))) or 1)


def unit_of(cost: Floats) -> float:
    """A power of two, so that scaling is exact."""
    sizes = np.abs(cost[cost != 0])
    return 2.0 ** round(math.log2(np.median(sizes) / SCALED_SIZE)) if len(sizes) else 1.0


def rescaled(p: Program) -> Program:
    """The same program, with another unit if that of the middle cost leaves some out of range.

    Where most costs are penalties, the small ones decide the optimum, and a solver would take them
    for 0.
    """
    sizes = np.abs(p.cost[p.cost != 0])
    if not len(sizes):
        return p
    least = sizes[sizes >= RESIDUE * min(np.median(sizes), 1 / p.unit)].min()
    factor = 2.0 ** min(
        max(math.ceil(math.log2(SMALLEST / least)), 0), math.floor(math.log2(LARGEST / sizes.max()))
    )
    return p._replace(
        cost=p.cost * factor, unit=p.unit / factor, step=p.step * factor, ceiling=p.ceiling * factor
    )


def _limit(cost: Floats, most: float) -> Rows:
    """The row leaves most of a limit's tolerance for the rounding of a solution that sits on it."""
    most -= 0.75 * CAPACITY_TOLERANCE * abs(most)
    unit, used = unit_of(cost), np.flatnonzero(cost)
    return single_row(used, cost[used] / unit, most / unit)


class Formulator(Builder):
    """A builder with several objectives. The integers, but for arcs, are the Benders master."""

    def __init__(self) -> None:
        super().__init__()
        self._charges: list[tuple[str, Ints, ArrayLike]] = []
        self._relaxed: list[int] = []
        self.circuits: list[Circuit] = []

    def charge(self, objective: str, columns: Ints, amounts: ArrayLike) -> None:
        """Add to the coefficients of an objective, in its own sense."""
        self._charges.append((objective, columns, amounts))

    def charge_constant(self, objective: str, amount: float) -> None:
        """Add a constant to an objective, as the cost of a variable that must be 1."""
        one = self.columns(np.ones(1, dtype=bool), integer=False)
        self.rows(1, (one, 1), lower=1)
        self.charge(objective, one, amount)

    @contextmanager
    def relaxing(self) -> Iterator[None]:
        """The rows added inside are those that a Lagrangian relaxation prices."""
        first = self._row_count
        yield
        self._relaxed += range(first, self._row_count)

    def formulation(
        self, plan: Callable[[Floats], Tables], encoder: Encoder | None = None
    ) -> Formulation:
        """Everything added so far."""
        mip = self.mip()
        objectives = {"cost": mip.cost + 0.0}  # as given to ``columns``
        for name, columns, amounts in self._charges:
            assign(objectives.setdefault(name, np.zeros(self.size)), columns, amounts)
        relaxed = np.zeros(self._row_count, dtype=bool)
        relaxed[self._relaxed] = True
        bounds = mip.lower, mip.upper, mip.integer
        master, circuits = mip.integer.copy(), tuple(self.circuits)
        if circuits:  # the exact cuts of a routing subproblem need a master of binaries
            master &= mip.upper <= 1
        for circuit in circuits:
            master[circuit.arcs[circuit.arcs >= 0]] = False
        return Formulation(objectives, *bounds, mip.rows, master, relaxed, plan, encoder, circuits)

    @property
    def _row_count(self) -> int:
        return sum(len(rows.lower) for rows in self._rows)


def formulate(instance: Companion) -> Formulation:
    """The instance's variables, rows and objectives."""
    module = part_of(instance.model, "decomposition", "formulation")
    formulation: Formulation = module.formulate(instance)
    return formulation
