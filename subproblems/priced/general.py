"""Any block, on an engine."""

import math
from typing import NamedTuple

import numpy as np

from instances.network import Floats, Ints
from subproblems.clock import Deadline
from subproblems.engines.interface import Engine, EngineError, Mip, MipOptions
from subproblems.linear import Linear
from subproblems.priced.ranges import rows_of
from subproblems.tolerances import INTEGRALITY

#: A block's search ends after this many nodes, with the bound that it has then.
MOST_NODES = 500


class Block(NamedTuple):
    """Some columns and rows of a program. The rows' sides allow for its fixed variables."""

    columns: Ints
    lower: Floats
    upper: Floats
    rows: Ints
    least: Floats
    most: Floats


class BlockSolver:
    """Solves one block for changing costs. Its LP stays warm, and often spares the search."""

    def __init__(self, p: Linear, block: Block, engine: Engine) -> None:
        self._block, self._engine, self._integer = block, engine, p.integer[block.columns]
        self._rows = rows_of(p.matrix()[block.rows][:, block.columns], block.least, block.most)
        self._lp = engine.lp()
        self._lp.add_columns(np.zeros(len(block.columns)), block.lower, block.upper)
        self._lp.add_rows(self._rows)
        self._last: Floats | None = None

    def solve(self, cost: Floats, deadline: Deadline) -> tuple[float, Floats | None]:
        """A proven bound, which may be infinite either way, and the best point found."""
        try:
            return self._solve(cost, deadline)
        except EngineError:
            return -math.inf, None

    def close(self) -> None:
        """Free the solver's model."""
        self._lp.close()

    def _solve(self, cost: Floats, deadline: Deadline) -> tuple[float, Floats | None]:
        self._lp.set_costs(np.arange(len(cost)), cost)
        relaxed = self._lp.solve(deadline, primal=True)
        if relaxed.status != "optimal":
            return (math.inf if relaxed.status == "infeasible" else -math.inf), None
        if (np.abs(relaxed.x - relaxed.x.round())[self._integer] <= INTEGRALITY).all():
            return relaxed.value, relaxed.x
        mip = Mip(cost, self._block.lower, self._block.upper, self._integer, self._rows)
        found = self._engine.solve_mip(
            mip, deadline, MipOptions(start=self._last, nodes=MOST_NODES)
        )
        self._last = found.x
        return max(found.bound, relaxed.value), relaxed.x if found.x is None else found.x
