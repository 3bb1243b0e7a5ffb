"""The blocks that need an engine, shared out among the workers."""

import math

import numpy as np

from decomposition.workers import Context, Workers
from instances.network import Floats
from subproblems import engines
from subproblems.clock import Deadline
from subproblems.linear import Linear
from subproblems.priced.general import Block, BlockSolver

#: Blocks with fewer rows and columns than this in all, and no integers, are not worth a worker.
SMALL = 500


class GeneralBlocks:
    """Each worker gets one bundle, in which the blocks without integers make up one LP."""

    def __init__(
        self, p: Linear, blocks: list[Block], workers: Workers, solver: str, deadline: Deadline
    ) -> None:
        self._workers, self._solver = workers, solver
        self.searches = sum(bool(p.integer[block.columns].any()) for block in blocks)
        alone = not self.searches and sum(map(_size, blocks)) < SMALL
        count = min(1 if alone else workers.count, len(blocks))
        blocks = sorted(blocks, key=_size, reverse=True)
        self._bundles = [_bundle(p, blocks[first::count]) for first in range(count)]
        self._here = Context(p, deadline) if count == 1 else None

    def solve(self, cost: Floats, x: Floats) -> float:
        """The sum of the blocks' proven bounds. Their best points go into ``x``."""
        jobs = [(self._solver, [(b, cost[b.columns]) for b in bundle]) for bundle in self._bundles]
        if not jobs:
            return 0.0
        if self._here:
            answers: list[_Answers] | None = [solve_bundle(self._here, jobs[0])]
        else:
            answers = self._workers.map(solve_bundle, jobs)
        if answers is None:
            return -math.inf
        bounds = []
        for bundle, answer in zip(self._bundles, answers, strict=True):
            for block, (bound, point) in zip(bundle, answer, strict=True):
                bounds.append(bound)
                if point is not None:
                    x[block.columns] = point
        return math.inf if math.inf in bounds else sum(bounds)

    def close(self) -> None:
        """Free the solvers that are not on a worker."""
        for solver in self._here.cache.values() if self._here else ():
            solver.close()


_Answers = list[tuple[float, Floats | None]]


def solve_bundle(context: Context, job: tuple[str, list[tuple[Block, Floats]]]) -> _Answers:
    """A worker's task: each block's bound and best point at its costs."""
    solver, answers = job[0], []
    for block, cost in job[1]:
        if (key := f"priced block {block.columns[0]}") not in context.cache:
            context.cache[key] = BlockSolver(context.problem, block, engines.load(solver))
        answers.append(context.cache[key].solve(cost, context.deadline))
    return answers


def _size(block: Block) -> int:
    return len(block.columns) + len(block.rows)


def _bundle(p: Linear, blocks: list[Block]) -> list[Block]:
    bundle = [block for block in blocks if p.integer[block.columns].any()]
    if linear := [block for block in blocks if not p.integer[block.columns].any()]:
        bundle.append(Block(*map(np.concatenate, zip(*linear, strict=True))))
    return bundle
