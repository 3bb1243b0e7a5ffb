"""Any blocks, on an engine."""

import math
import weakref
from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.engines.builder import rows_of
from subproblems.engines.interface import Engine, Mip, MipOptions, MipResult, tolerate_failure
from subproblems.milp.program import Program
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY


class Block(NamedTuple):
    """Some columns and rows of a program. The rows' sides allow for its fixed variables."""

    columns: Ints
    lower: Floats
    upper: Floats
    rows: Ints
    least: Floats
    most: Floats


class Bundle:
    """Solves blocks for changing costs: all in one warm LP, then each that it leaves fractional.

    Costs and points are over the blocks' columns, one block after another. A block's search ends
    after ``nodes`` nodes, with the bound that it has then.
    """

    def __init__(self, p: Program, blocks: Sequence[Block], engine: Engine, nodes: int) -> None:
        self._engine, self._lp, self._nodes = engine, engine.lp(), nodes
        weakref.finalize(self, self._lp.close)  # a worker's cache is dropped without notice
        joint = _mip(p, Block(*map(np.concatenate, zip(*blocks, strict=True))))
        self._lp.add_columns(joint.cost, joint.lower, joint.upper)
        self._lp.add_rows(joint.rows)
        ends = np.cumsum([len(block.columns) for block in blocks])
        self._searched = [
            (slice(end - len(block.columns), end), _mip(p, block))
            for block, end in zip(blocks, ends, strict=True)
            if p.integer[block.columns].any()
        ]
        self._shapes = [_shape(mip) for _, mip in self._searched]
        self._last: Floats | None = None

    def solve(self, cost: Floats, deadline: Deadline) -> tuple[float, Floats | None]:
        """A proven bound, which may be infinite either way, and the best point found."""
        with tolerate_failure():
            return self._solve(cost, deadline)
        return -math.inf, None

    def _solve(self, cost: Floats, deadline: Deadline) -> tuple[float, Floats | None]:
        self._lp.set_costs(np.arange(len(cost)), cost)
        status, bound, x, _, _ = self._lp.solve(deadline, primal=True)
        if status != "optimal":
            return (math.inf if status == "infeasible" else -math.inf), None
        answers: dict[tuple[bytes, bytes], MipResult] = {}  # alike blocks are searched once
        for (part, mip), shape in zip(self._searched, self._shapes, strict=True):
            if (abs(x[part] - x[part].round())[mip.integer] > INTEGRALITY).any():
                if (found := answers.get(key := (shape, cost[part].tobytes()))) is None:
                    start = None if self._last is None else self._last[part]
                    search = MipOptions(start=start, nodes=self._nodes)
                    priced = replace(mip, cost=cost[part])
                    found = answers[key] = self._engine.solve_mip(priced, deadline, search)
                bound += max(found.bound - float((cost[part] * x[part]).sum()), 0.0)
                if found.x is not None:
                    x[part] = found.x
        self._last = x
        return bound, x


def _shape(mip: Mip) -> bytes:
    """The same for blocks that differ at most in their costs."""
    parts = (mip.lower, mip.upper, mip.integer, *mip.rows.matrix, mip.rows.lower, mip.rows.upper)
    return sha256(b"".join(sha256(part.tobytes()).digest() for part in parts)).digest()


def _mip(p: Program, block: Block) -> Mip:
    rows = rows_of(p.matrix()[block.rows][:, block.columns], block.least, block.most)
    return Mip(p.cost[block.columns], block.lower, block.upper, p.integer[block.columns], rows)
