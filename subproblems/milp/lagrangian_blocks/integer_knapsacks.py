"""Blocks that are one inequality over bounded integers with integer weights.

A variable with a negative weight counts down from its upper bound, so all weights are positive. One
with a range above 1 is split into items of 1, 2, 4, ... steps. A dynamic program is then exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.milp.lagrangian_blocks.general import Block
from subproblems.milp.program import Program
from subproblems.runtime import statistics
from subproblems.runtime.compiled import kernel
from subproblems.runtime.tolerances import INTEGRALITY

#: A block whose table of items by room has more cells is left to an engine.
MOST_CELLS = 5_000_000


class _Items(NamedTuple):
    """Taking an item moves its column by ``step`` from its ``base``."""

    column: Ints
    step: Floats
    weight: Ints
    room: int


class IntegerKnapsacks:
    """Those of some blocks that have this shape. The rest are ``others``."""

    def __init__(self, p: Program, blocks: Sequence[Block]) -> None:
        self.others: list[Block] = []
        self._base = np.zeros(len(p.cost))
        found, own = list[_Items](), np.zeros(len(p.cost), dtype=bool)
        matrix = p.matrix()
        for block in blocks:
            weight = None
            if len(block.rows) == 1 and p.integer[block.columns].all():
                weight = matrix[block.rows][:, block.columns].toarray()[0]
            if weight is None or (shaped := _as_knapsack(block, weight)) is None:
                self.others.append(block)
                continue
            self._base[block.columns], own[block.columns] = shaped[0], True
            found.append(shaped[1])
        self._columns = np.flatnonzero(own)
        self._first = np.cumsum([0, *(len(items.column) for items in found)])
        self._room = np.array([items.room for items in found], dtype=np.int64)
        if found:
            self._column, self._step, self._weight = (
                np.concatenate([items[part] for items in found]) for part in range(3)
            )

    def solve(self, cost: Floats, x: Floats) -> float:
        """The sum of the blocks' least costs. Their best points go into ``x``."""
        if not len(columns := self._columns):
            return 0.0
        gain, taken = -cost[self._column] * self._step, np.zeros(len(self._step))
        cells = _pack(self._first, self._room, self._weight, gain, taken)
        statistics.count(work=2e-9 * cells)
        moved = np.bincount(self._column, taken * self._step, len(x))
        x[columns] = self._base[columns] + moved[columns]
        return float((cost[columns] * x[columns]).sum())


def _as_knapsack(block: Block, weight: Floats) -> tuple[Floats, _Items] | None:
    """The lightest point and the items; None if the block has another shape, or no point."""
    least, most, span = block.least[0], block.most[0], block.upper - block.lower
    if np.isfinite(least) == np.isfinite(most) or not np.isfinite(span).all():
        return None
    weight, side = (weight, most) if np.isfinite(most) else (-weight, -least)
    figures = np.concatenate((weight, block.lower, block.upper))
    if (figures % 1).any() or abs(figures).max() > MOST_CELLS or not weight.all():
        return None
    base, unit = np.where(weight > 0, block.lower, block.upper), np.gcd.reduce(weight.astype(int))
    room = int(np.floor((side - (weight * base).sum() + INTEGRALITY) / unit))
    sizes = 2 ** np.arange(int(span.max()).bit_length())
    steps = np.clip(span[:, None] - (sizes - 1), 0, sizes)
    member, size = np.nonzero(steps)
    if room < 0 or len(member) * (room + 1) > MOST_CELLS:
        return None
    step = steps[member, size] * np.sign(weight[member])
    weights = (step * weight[member]).astype(np.int64) // unit
    return base, _Items(block.columns[member], step, weights, room)


@kernel
def _pack(first: Ints, rooms: Ints, weight: Ints, gain: Floats, taken: Floats) -> int:
    """Set ``taken`` to 1 for the items of most gain in each knapsack. Returns the cells filled."""
    cells = 0
    for knapsack in range(len(rooms)):
        room, begin, end = rooms[knapsack], first[knapsack], first[knapsack + 1]
        best, takes = np.zeros(room + 1), np.zeros((end - begin, room + 1), dtype=np.bool_)
        for item in range(begin, end):
            if gain[item] > 0.0:
                cells += room
                for used in range(room, weight[item] - 1, -1):
                    with_it = best[used - weight[item]] + gain[item]
                    if with_it > best[used]:
                        best[used], takes[item - begin, used] = with_it, True
        for item in range(end - 1, begin - 1, -1):
            if takes[item - begin, room]:
                taken[item] = 1.0
                room -= weight[item]
    return cells
