"""The dual function of a program whose relaxed rows are priced, and the ascent on it.

Multipliers have the signs of an LP's duals: a positive one prices a row's lower side.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from decomposition.algorithms.volume import Ascent, Point, VolumeParameters, dot
from decomposition.core.options import Options
from decomposition.milp.ledger import ProgramLedger
from decomposition.milp.parameters import MilpLagrangianParameters
from decomposition.parallel.workers import Context, Workers
from instances.core.arrays import Flags, Floats
from subproblems import engines
from subproblems.engines.interface import LpResult, tolerate_failure
from subproblems.engines.rounds import loaded
from subproblems.milp.lagrangian_blocks.general import Block, Bundle
from subproblems.milp.lagrangian_blocks.integer_knapsacks import IntegerKnapsacks
from subproblems.milp.lagrangian_blocks.knapsacks import appraise, load, new_packing
from subproblems.milp.lagrangian_blocks.layout import lay_out
from subproblems.milp.lagrangian_blocks.ranges import Ranges
from subproblems.milp.program import Program
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import ROUNDING

#: No row is taken to matter less than this share of the middle one.
LEAST_WORTH = 0.1
SOURCE = "lagrangian"
#: Where steps need an engine, an LP of this many times more entries is still cheap beside them.
ENGINE_STEP = 20
#: The first step's reach: from 0 as a part of the rows' worth, and from the LP's duals of the gap.
COLD_REACH, WARM_REACH = 0.01, 0.1
#: As a part of the gap, the most reach in a stall.
SHORT_REACH = 0.02
#: The gap is taken to be between these parts of the bound; the widest when there is no plan.
NARROWEST_GAP, WIDEST_GAP = 0.001, 0.05
#: A function that has risen this many times the rows' worth has no maximum, it seems.
RUNAWAY = 1e6


class Appraisal(NamedTuple):
    """At some multipliers, no plan costs less than ``rest`` plus the values of its options."""

    rest: float
    values: Floats
    reduced: Floats  # each column's cost
    x: Floats  # with every choice and nest at its lower bounds


class ProgramDual:
    """A ``Dual`` whose every value is a valid bound: -inf where a block has none."""

    def __init__(self, p: Program, workers: Workers, solver: str, nodes: int) -> None:
        self.problem, self.ranges = p, Ranges(p)
        self.layout = layout = lay_out(p, self.ranges)
        self._matrix = self.ranges.matrix[layout.priced]
        self._transposed = self._matrix.T
        self._least, self._most = p.rows.lower[layout.priced], p.rows.upper[layout.priced]
        self._one_sided = np.isinf(self._least) != np.isinf(self._most)
        self._side = np.where(np.isinf(self._least), self._most, self._least)
        self._packing = new_packing(layout.nests)
        self._knapsacks = IntegerKnapsacks(p, layout.general)
        self._general = GeneralBlocks(self._knapsacks.others, workers, solver, nodes)
        self.needs_engine = bool(self._knapsacks.others)
        self._loose = layout.lower[layout.loose], layout.upper[layout.loose]
        self._endless = layout.loose[np.isinf(self._loose).any(axis=0)]
        self._resting = np.where(np.isinf(layout.lower), 0.0, layout.lower)
        self._raised = layout.nests.column[self._resting[layout.nests.column] != 0]
        self.lower, self.upper = self._box()
        #: About how much cost depends on all the priced rows.
        self.worth, self.metric = self._sizes()

    def evaluate(self, multipliers: Floats, barred: Flags | None = None) -> Point:
        """Solve the blocks, perhaps without some options."""
        choices = self.layout.choices
        rest, values, _, x = self.appraise(multipliers)
        if barred is not None:
            values[barred] = np.inf
        if (taken := choices.best(values)) is None or not math.isfinite(rest):
            return Point(math.inf if taken is None else rest, np.zeros(len(multipliers)), x)
        on = np.zeros(len(values), dtype=bool)
        on[taken] = True
        x[choices.column[choices.real]] = on[choices.real]
        load(self.layout.nests, self._packing, on, x)
        level = self._matrix @ x
        met = np.where(self._one_sided, self._side, np.clip(level, self._least, self._most))
        return Point(rest + float(values[taken].sum()), self._sides(multipliers, met) - level, x)

    @statistics.phase("subproblems")
    def appraise(self, multipliers: Floats) -> Appraisal:
        """Solve all but the choices. The result allows for rounding in its sums."""
        layout, choices, x = self.layout, self.layout.choices, self._resting.copy()
        statistics.count(work=3e-4 + 1e-8 * self._matrix.nnz + 2e-8 * len(x))
        reduced = self._transposed @ -multipliers
        reduced += self.problem.cost
        values = np.where(choices.column >= 0, reduced[choices.column], 0.0)
        sides = self._sides(multipliers, np.zeros(len(multipliers)))
        parts = [
            dot(multipliers, sides),
            self._solve_loose(reduced, x),
            dot(reduced[self._raised], x[self._raised]),
            appraise(layout.nests, self._packing, reduced, values),
            self._knapsacks.solve(reduced, x),
            self._general.solve(reduced, x),
        ]
        if math.inf in parts:  # an empty block is empty at any prices
            return Appraisal(math.inf, values, reduced, x)
        size = sum(map(abs, parts)) + dot(abs(multipliers), abs(sides)) + float(abs(values).sum())
        return Appraisal(sum(parts) - ROUNDING * size, values, reduced, x)

    @property
    def is_finite(self) -> bool:
        """Whether the function is plainly above -inf all over the multipliers' box."""
        endless = np.isinf(self.layout.lower) | np.isinf(self.layout.upper)
        endless[self.layout.loose] &= np.diff(self._matrix.tocsc().indptr)[self.layout.loose] > 1
        return not endless.any()

    def _sides(self, multipliers: Floats, unpriced: Floats) -> Floats:
        otherwise = np.where(multipliers < 0, self._most, unpriced)
        return np.where(multipliers > 0, self._least, otherwise)

    def _solve_loose(self, reduced: Floats, x: Floats) -> float:
        loose, endless = self.layout.loose, self._endless
        if len(endless):  # a cost that has cancelled but for rounding is none
            noise = abs(reduced[endless]) <= ROUNDING * (1 + abs(self.problem.cost[endless]))
            reduced[endless[noise]] = 0.0
        cost = reduced[loose]
        best = np.where(cost < 0, self._loose[1], self._loose[0])
        if len(endless):
            if np.isinf(best[cost != 0]).any():
                return -math.inf
            best = np.where(np.isinf(best), np.minimum(self._loose[1], 0.0), best)
        x[loose] = best
        return dot(cost, best)

    def _box(self) -> tuple[Floats, Floats]:
        """The multipliers' signs, and the prices at which a row's own slack variable runs away."""
        lower = np.where(np.isinf(self._most), 0.0, -np.inf)
        upper = np.where(np.isinf(self._least), 0.0, np.inf)
        entries = self._matrix[:, self._endless].tocoo()
        alone = np.bincount(entries.col, minlength=len(self._endless))[entries.col] == 1
        row, value = entries.row[alone], entries.data[alone]
        column = self._endless[entries.col[alone]]
        price = self.problem.cost[column] / value
        rises, falls = np.isinf(self.layout.upper[column]), np.isinf(self.layout.lower[column])
        caps, bottoms = np.where(value > 0, rises, falls), np.where(value > 0, falls, rises)
        least, most = lower.copy(), upper.copy()
        np.minimum.at(most, row[caps], price[caps])
        np.maximum.at(least, row[bottoms], price[bottoms])
        return np.clip(least, lower, upper), np.clip(most, lower, upper)

    def _sizes(self) -> tuple[float, Floats]:
        """A row's step is the cost of a typical term, over the square of that term's size."""
        width = self.layout.upper - self.layout.lower
        known = width[np.isfinite(width) & (width > 0)]
        width = np.where(np.isfinite(width), width, np.median(known) if len(known) else 1.0)
        terms = abs(self._matrix).multiply(width).tocsr()
        total = terms.sum(axis=1)
        total[total == 0] = 1.0
        size = terms.power(2).sum(axis=1) / total
        worth = terms @ (abs(self.problem.cost) * width) / total
        middle = np.median(worth[worth > 0]) if worth.any() else 1.0
        worth = np.maximum(worth, LEAST_WORTH * middle)
        return float(worth.sum()), worth / np.where(size > 0, size, 1.0) ** 2


class GeneralBlocks:
    """The blocks that need an engine: one bundle for each worker, of about the same size."""

    def __init__(self, blocks: list[Block], workers: Workers, solver: str, nodes: int) -> None:
        self._workers, self._engine = workers, (solver, nodes)
        count = min(workers.count, len(blocks))
        blocks = sorted(blocks, key=lambda block: -len(block.columns) - len(block.rows))
        self._bundles = [blocks[first::count] for first in range(count)]
        self._columns = [np.concatenate([b.columns for b in bundle]) for bundle in self._bundles]

    def solve(self, cost: Floats, x: Floats) -> float:
        """The sum of the blocks' proven bounds. Their best points go into ``x``."""
        if not self._bundles:
            return 0.0
        pairs = zip(self._bundles, self._columns, strict=True)
        jobs = [(*self._engine, bundle, cost[columns]) for bundle, columns in pairs]
        if (answers := self._workers.map(solve_bundle, jobs)) is None:
            return -math.inf
        for columns, (_, point) in zip(self._columns, answers, strict=True):
            if point is not None:
                x[columns] = point
        bounds = [bound for bound, _ in answers]
        return math.inf if math.inf in bounds else sum(bounds)


def solve_bundle(
    context: Context, job: tuple[str, int, list[Block], Floats]
) -> tuple[float, Floats | None]:
    """A worker's task: the bound and the best point of some blocks, at some costs."""
    solver, nodes, blocks, cost = job
    if (key := f"priced blocks from {blocks[0].columns[0]}") not in context.cache:
        context.cache[key] = Bundle(context.problem, blocks, engines.load(solver), nodes)
    bundle: Bundle = context.cache[key]
    return bundle.solve(cost, context.deadline)


Finish = Callable[[ProgramDual, Ascent, ProgramLedger, Options, Deadline], None]


class DualAscent:
    """The ascent. There is none if no multipliers are found at which the function is finite."""

    def __init__(self, p: Program, ledger: ProgramLedger, workers: Workers, options: Options):
        self._ledger, self._options = ledger, options
        self.parameters = MilpLagrangianParameters.of(options.parameters)
        self._rules = VolumeParameters.of(options.parameters)
        self.dual = ProgramDual(p, workers, options.solver, self.parameters.block_nodes)
        self.ascent: Ascent | None = None

    def run(self, deadline: Deadline, finish: Finish | None = None) -> None:
        """Step until the ascent stalls or the deadline passes; ``finish`` may then go further."""
        for _ in self.windows(deadline, finish):
            pass

    def windows(self, deadline: Deadline, finish: Finish | None = None) -> Iterator[Ascent]:
        """The same, with a pause after each window of steps."""
        self.ascent = self._begin(deadline)
        if self.ascent is not None and len(self.ascent.centre):
            yield from self._ascend(self.ascent, deadline)
            if finish and not (self._ledger.done or deadline.passed):
                finish(self.dual, self.ascent, self._ledger, self._options, deadline)
        if not self._ledger.deadline.passed:
            statistics.note_root(self._ledger.bound)

    def _ascend(self, ascent: Ascent, deadline: Deadline) -> Iterator[Ascent]:
        dual, ledger, parameters = self.dual, self._ledger, self.parameters
        most = ascent.value + RUNAWAY * max(dual.worth, abs(ascent.value))
        window = parameters.engine_window if dual.needs_engine else parameters.window
        stall = parameters.engine_stall if dual.needs_engine else parameters.stall
        for _ in range(parameters.max_windows):
            before = ascent.value
            for _ in range(window):
                if ledger.done or deadline.passed or ascent.value >= min(ledger.cutoff, most):
                    ledger.raise_bound(ascent.value, SOURCE)
                    return
                ascent.step(dual)
                statistics.note("iteration", bound=ascent.value, value=ledger.value)
            ledger.raise_bound(ascent.value, SOURCE)
            if ledger.done:
                return
            yield ascent
            gap = self._gap(ascent.value)
            if ascent.reach <= SHORT_REACH * gap and ascent.value - before <= stall * gap:
                return

    def _begin(self, deadline: Deadline) -> Ascent | None:
        dual, ledger = self.dual, self._ledger
        start, mean = np.zeros(len(dual.lower)), None
        cheap = self.parameters.cheap_lp * (ENGINE_STEP if dual.layout.general else 1)
        from_lp = dual.ranges.matrix.nnz <= cheap or not dual.is_finite
        if from_lp and (solved := self._lp(deadline)):
            ledger.raise_bound(solved.value, "lp")
            if solved.status == "infeasible":
                return None
            start, mean = solved.duals[dual.layout.priced], solved.x
        start = np.clip(start, dual.lower, dual.upper)
        value, slope, solution = dual.evaluate(start)
        ledger.raise_bound(value, SOURCE)
        if not math.isfinite(value):
            return None
        if mean is None:
            return Ascent(start, value, slope, solution, COLD_REACH * dual.worth, self._rules)
        return Ascent(start, value, slope, mean, WARM_REACH * self._gap(value), self._rules)

    @statistics.phase("lp")
    def _lp(self, deadline: Deadline) -> LpResult | None:
        relaxation = self.dual.problem.relaxation()
        with tolerate_failure(), loaded(engines.load(self._options.solver), relaxation) as lp:
            if (solved := lp.solve(deadline)).status in ("optimal", "infeasible"):
                return solved
        return None

    def _gap(self, value: float) -> float:
        size = max(abs(value), 1.0)
        return min(max(self._ledger.cutoff - value, NARROWEST_GAP * size), WIDEST_GAP * size)
