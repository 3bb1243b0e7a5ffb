"""One round of the search: a pure function from a small job to its outcome."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from decomposition.network.heuristic.anneal import Schedule, anneal
from decomposition.network.heuristic.guide import Guide, build_guide, coarsen, guide_for
from decomposition.network.heuristic.recombine import Recombination, best_tours, new_pool, recombine
from decomposition.network.heuristic.screen import Screening, allocation, holds_demand, screen
from decomposition.network.heuristic.state import (
    Layout,
    blank,
    from_design,
    new_state,
    penalties,
    to_design,
)
from decomposition.network.heuristic.steady import is_steady, steady_for, with_periods
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.design import Design, Tour, design_value
from subproblems.network.problem import DC, Problem
from subproblems.network.rules import required
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

#: Elementary steps of the kernel in one second of a typical core.
STEPS_PER_SECOND = 2.5e8
#: The most steps in one round.
LONGEST_ROUND = 200_000_000
#: Routes are pooled from plans within this fraction of a round's best.
POOL_MARGIN = 0.01
#: The first and last temperatures of a full anneal, in units of the guide's step.
HOT, COLD = 1.0, 0.02
#: After a steady anneal, the periods are told apart with this part of the effort and first heat.
APART_EFFORT, APART_HEAT = 0.25, 0.6


@dataclass(frozen=True, eq=False)
class Annealing:
    """Anneal ``start`` for ``effort`` steps. Temperatures are in units of the guide's step."""

    start: Layout
    usable: Flags
    effort: int
    hot: float
    cold: float
    seed: int
    penalties: Floats | None = None  # as an earlier round left them
    allocate: bool = False  # start from the estimate's allocation to the usable sites
    shift_factor: float = 1.0  # a factor on how often centres are shifted
    pooled: int = 0  # the most routes to report beside the best plan's
    steady: bool = False  # keep the same routes in all periods

    def in_stages(self) -> tuple["Annealing", "Annealing"]:
        """A steady anneal, and a cool one without shifts that should go on ``after`` it."""
        later, hot = int(APART_EFFORT * self.effort), max(APART_HEAT * HOT, self.cold)
        apart = replace(self, effort=later, hot=hot, allocate=False, shift_factor=0.0)
        return replace(self, effort=self.effort - later, steady=True), apart

    def after(self, problem: Problem, best: Design | None, latest: "Result") -> "Annealing":
        """The same from an earlier anneal's best plan, or else from its last layout."""
        start = from_design(problem, best) if best else latest.last or self.start
        return replace(self, start=start, penalties=latest.penalties)


@dataclass(frozen=True, eq=False)
class Sketching:
    """Choose centres on a coarse problem of about ``groups`` retailers, from ``start``."""

    start: Layout
    groups: int
    effort: int
    hot: float
    seed: int


@dataclass(frozen=True, eq=False)
class Result:
    """What a job found: its best feasible plan, and where a later one can carry on."""

    design: Design | None = None
    value: float = float("inf")
    work: float = 0.0  # deterministic time
    last: Layout | None = None
    penalties: Floats | None = None
    pooled: tuple[Tour, ...] = ()
    merits: Floats = field(default_factory=lambda: np.zeros(0))  # of the plans they came from
    sets: tuple[Flags, ...] = ()
    exhausted: bool = False  # a recombination ran out of nodes
    ticket: int = 0  # of its round


@dataclass(frozen=True, eq=False)
class Round:
    """A job, and the number by which the search that set it knows it."""

    ticket: int
    job: Annealing | Sketching | Screening | Recombination


def improve(problem: Problem, round: Round, deadline: Deadline) -> Result:
    """Run one round. Its outcome depends on nothing else, unless the deadline cuts it short."""
    job = round.job
    if isinstance(job, Annealing):
        with statistics.phase("annealing"):
            if job.steady:
                result = _anneal_steadily(problem, job, deadline)
            else:
                result = run_annealing(problem, guide_for(problem), job, deadline)
    elif isinstance(job, Sketching):
        result = _sketch(problem, job, deadline)
    elif isinstance(job, Screening):
        sets, _, effort = screen(problem, job, deadline)
        result = Result(work=effort / STEPS_PER_SECOND, sets=tuple(sets))
    else:
        design, work, exhausted = recombine(problem, job, deadline)
        value = design_value(problem, design) if design else np.inf
        result = Result(design if value < np.inf else None, value, work, exhausted=exhausted)
    return replace(result, ticket=round.ticket)


def repair(
    problem: Problem,
    site_of: Ints,
    supplier: Ints,
    seed: int,
    deadline: Deadline,
    effort: int = 0,
    hot: float = 0.2 * HOT,
) -> Design | None:
    """A quick plan near an allocation that may be partial (-1) or overloaded; None if none is met.

    The plan keeps to the allocation's sites if it can. A supplier of -1 is left to the search.
    ``effort`` is in steps, and by default a ``short_effort``.
    """
    start = blank(problem)
    start.site_of[: len(site_of)], start.supplier[:] = site_of, supplier
    for kind in problem.kinds:
        sites = start.site_of[kind]
        sites[~problem.level_ok[kind, sites].any(axis=1)] = -1
    given = np.isin(np.arange(problem.sites), start.site_of[: len(problem.kinds)])
    effort, everywhere = effort or short_effort(problem), np.ones(problem.sites, dtype=bool)
    attempts = [(everywhere, effort), (everywhere, 5 * effort)]
    if holds_demand(problem, given[None] | required(problem))[0]:
        attempts.insert(0, (given, effort))
    for usable, steps in attempts:
        job = Annealing(start, usable, steps, hot, min(COLD, hot / 4), seed)
        if is_steady(problem):
            first, job = job.in_stages()
            found = _anneal_steadily(problem, first, deadline)
            job = job.after(problem, found.design, found)
        design = run_annealing(problem, guide_for(problem), job, deadline).design
        if design or deadline.passed:
            break
    return design


def short_effort(problem: Problem) -> int:
    """The steps in which an anneal changes each retailer's place a few dozen times."""
    return int(min(3e4 * problem.retailers * problem.periods**0.5, LONGEST_ROUND / 4))


def run_annealing(problem: Problem, guide: Guide, job: Annealing, deadline: Deadline) -> Result:
    """Run the kernel, and cost its best plan independently."""
    if (required(problem) & ~guide.possible).any():
        return Result(work=1e-3)
    state = new_state(problem, guide, job.usable | required(problem), job.seed)
    schedule = _schedule(problem, guide, job)
    layout, best, pool = deepcopy(job.start), blank(problem), new_pool(16 * job.pooled)
    if job.allocate:
        layout.site_of[DC] = allocation(problem, job.usable)
    least, last = anneal(problem, state, schedule, layout, best, pool, deadline.flag)
    design = to_design(best) if least < np.inf else None
    value = design_value(problem, design) if design else np.inf
    tours, merits = best_tours(pool, job.pooled, least + schedule.pool_margin)
    work = int(state.effort[0]) / STEPS_PER_SECOND + 5e-4 + 2e-6 * problem.visit.size
    statistics.count(work=work)
    checked = design if value < np.inf else None
    ended = layout if last < np.inf else None
    return Result(checked, value, work, ended, schedule.soft, tours, merits)


def _anneal_steadily(problem: Problem, job: Annealing, deadline: Deadline) -> Result:
    """Anneal the steady problem, and give its plans all periods."""
    steady, guide = steady_for(problem)
    found = run_annealing(steady, guide, replace(job, start=with_periods(job.start, 1)), deadline)
    design, value, periods = None, np.inf, problem.periods
    if found.design:
        design = to_design(with_periods(from_design(steady, found.design), periods))
        value = design_value(problem, design)
    last = found.last and with_periods(found.last, periods)
    return replace(found, design=design if value < np.inf else None, value=value, last=last)


@statistics.phase("sketching")
def _sketch(problem: Problem, job: Sketching, deadline: Deadline) -> Result:
    """The result's ``last`` has centres and an allocation, but no routes."""
    coarse, group = coarsen(problem, job.groups, job.seed)
    guide, start, layout = build_guide(coarse), blank(coarse), blank(problem)
    start.level[:], start.supplier[:] = job.start.level, job.start.supplier
    start.site_of[:, group] = job.start.site_of
    usable = guide.possible
    annealing = Annealing(start, usable, job.effort, job.hot, 0.2, job.seed, shift_factor=8.0)
    result = run_annealing(coarse, guide, annealing, deadline)
    found, work = result.design or result.last, result.work + 2e-8 * problem.link_cost.size + 1e-3
    if found is None:
        return Result(work=work)
    layout.level[:], layout.supplier[:] = found.level, found.supplier
    layout.site_of[:] = found.site_of[:, group]
    return Result(work=work, last=layout)


def _schedule(p: Problem, guide: Guide, job: Annealing) -> Schedule:
    soft, firm, least, most = penalties(p, guide, job.penalties)
    spare = (job.usable & guide.possible & ~required(p) & (job.start.level[DC] < 0)).any()
    shifts = (0.2 if spare or guide.has_options else 0.01) * min(1.0, 10 / p.retailers)
    return Schedule(
        effort=int(job.effort),
        hot=job.hot * guide.step,
        cold=job.cold * guide.step,
        centre_rate=min(0.3, job.shift_factor * shifts),
        overloaded=0.2 if guide.has_options else 0.3 if len(p.usage) else 0.4,
        pool_margin=POOL_MARGIN * guide.size,
        soft=soft,
        firm=firm,
        least=least,
        most=most,
    )
