"""A mixed-integer linear program as the methods see it: arrays, scaled, and always minimised."""

from typing import NamedTuple

from scipy.sparse import csr_array

from instances.network import Flags, Floats
from subproblems.engines.interface import Mip, Rows


class Linear(NamedTuple):
    """The data of one solve; nothing may write to it.

    A constant in the objective is the cost of a variable that is fixed at 1. Bounds may be
    infinite, but the objective is bounded below over the linear relaxation, if that is not empty.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    master: Flags  # the variables of a Benders master
    relaxed: Flags  # the rows that a Lagrangian relaxation prices
    unit: float  # one unit here is this much of the objective; a power of two
    step: float  # every solution's value is a multiple of this; 0 when there is no such step
    ceiling: float  # no solution's value is above this; may be inf

    def matrix(self) -> csr_array:
        """The rows' coefficients."""
        return csr_array(self.rows.matrix[::-1], shape=(len(self.rows.lower), len(self.cost)))

    def mip(self) -> Mip:
        """The whole program, for an engine."""
        return Mip(self.cost, self.lower, self.upper, self.integer, self.rows)
