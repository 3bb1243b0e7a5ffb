"""The coordinator: it sets rounds, and learns from their outcomes."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field, replace

import numpy as np

from decomposition.network.heuristic.guide import guide_for
from decomposition.network.heuristic.recombine import Recombination, recombinable
from decomposition.network.heuristic.rounds import (
    COLD,
    HOT,
    LONGEST_ROUND,
    STEPS_PER_SECOND,
    Annealing,
    Result,
    Round,
    Sketching,
    short_effort,
)
from decomposition.network.heuristic.screen import Screening, adjacent_sets, holds_demand
from decomposition.network.heuristic.state import Layout, blank, from_design
from decomposition.network.heuristic.steady import is_steady
from decomposition.parameters import Parameters, parameter
from instances.core.arrays import Flags
from subproblems.network.design import Design, Tour, design_value
from subproblems.network.problem import DC, Problem
from subproblems.network.rules import required
from subproblems.runtime.tolerances import TIE

#: The most entries that wait on one rung.
WAITING = 60


@dataclass(frozen=True)
class HeuristicParameters(Parameters):
    """Shares are relative to each other. Temperatures are in units of a typical change in value."""

    halving_share: float = parameter(0.7, 0.01, 10, "Share of the work for successive halving.")
    polish_share: float = parameter(0.3, 0.01, 10, "Share for annealing the best plan.")
    screen_share: float = parameter(0.06, 0.01, 10, "Share for ranking sets of sites.")
    sketch_share: float = parameter(0.3, 0.01, 10, "Share for annealing a coarse problem.")
    recombine_share: float = parameter(0.13, 0.01, 10, "Share for set partitioning over routes.")
    hot: float = parameter(HOT, 1e-3, 100, "The first temperature of an anneal.")
    cold: float = parameter(COLD, 1e-4, 10, "The last temperature of an anneal.")
    steady: float = parameter(0.9, 0, 1, "Share of anneals with the same routes in all periods.")
    reduction: int = parameter(3, 2, 20, "One in this many anneals is followed by a longer one.")
    growth: float = parameter(3.5, 1.1, 10, "How many times as long that one is.")
    handicap: float = parameter(0.003, 0, 1, "Relative penalty on a set of sites promoted before.")
    pool_size: int = parameter(6000, 1, 10**6, "The most routes kept for recombination.")
    pooled_per_round: int = parameter(600, 0, 10**4, "The most routes that a round adds to those.")
    recombination_nodes: int = parameter(15, 1, 10**4, "The most nodes of a recombination's MIP.")
    patience: float = parameter(50.0, 0.1, 1e9, "Work in vain that ends it, per work to its best.")
    least_share: float = parameter(0.08, 1e-3, 10, "Its least share beside an exact search.")
    first_plan_work: float = parameter(1.0, 1e-3, 1e3, "Most work before a search beside it.")
    good_plan_work: float = parameter(3.0, 1e-3, 1e3, "Most work before a search without it.")


@dataclass(frozen=True, eq=False)
class Entry:
    """The best plan of a finished anneal; ``sites`` identifies its set of DCs."""

    value: float
    sites: bytes
    layout: Layout


@dataclass
class _Rung:
    waiting: list[Entry] = field(default_factory=list)
    finished: int = 0
    promoted: Counter[bytes] = field(default_factory=Counter)


class SuccessiveHalving:
    """Asynchronous: rungs of ever longer anneals. One in ``reduction`` of each rung moves up."""

    def __init__(self, scale: float, parameters: HeuristicParameters) -> None:
        """A set of sites pays the share ``handicap`` of ``scale`` for each promotion."""
        self._rungs: list[_Rung] = []
        self._scale = scale
        self._reduction, self._handicap = parameters.reduction, parameters.handicap

    def finish(self, rung: int, entry: Entry) -> None:
        """Enter the result of an anneal on this rung."""
        while len(self._rungs) <= rung:
            self._rungs.append(_Rung())
        step = self._rungs[rung]
        step.finished += 1
        step.waiting.append(entry)
        if len(step.waiting) > WAITING:
            step.waiting.remove(max(step.waiting, key=lambda other: self._score(rung, other)))

    def promote(self) -> tuple[int, Entry] | None:
        """The highest rung that is due a new anneal, and the entry to start it from."""
        for rung in reversed(range(len(self._rungs))):
            step = self._rungs[rung]
            if step.waiting and step.promoted.total() + 1 <= step.finished / self._reduction:
                entry = min(step.waiting, key=lambda other: self._score(rung, other))
                step.waiting.remove(entry)
                step.promoted[entry.sites] += 1
                return rung + 1, entry
        return None

    def _score(self, rung: int, entry: Entry) -> float:
        """Short anneals misjudge tight sets, so a set that moved up before has a handicap."""
        repeats = self._rungs[rung].promoted[entry.sites]
        return entry.value + self._handicap * 0.7**rung * self._scale * repeats**0.7


@dataclass(eq=False)
class _Anneal:
    """An anneal of any length, of which each round runs a part. ``job`` holds what is left."""

    stream: str
    job: Annealing
    rung: int = -1
    best: Result = field(default_factory=Result)
    then: Annealing | None = None  # goes on from where ``job`` ends


class Search:
    """An anytime search. Rounds may be set before earlier ones are back, and may be lost."""

    def __init__(
        self, problem: Problem, seed: int, solver: str, parameters: HeuristicParameters
    ) -> None:
        self._parameters = parameters
        self._problem, self._guide, self._solver = problem, guide_for(problem), solver
        self._random = np.random.default_rng(seed % 2**64)
        self._best: Design | None = None
        self._value = math.inf
        self._halving = SuccessiveHalving(self._guide.size, parameters)
        self._optional = self._guide.possible & ~required(problem)
        self._screened: list[Flags] = []
        self._untried: deque[Flags] = deque()
        self._tried: set[bytes] = set()
        self._pool: dict[tuple[int, int, frozenset[int]], tuple[float, Tour]] = {}
        self._shares = {
            stream: getattr(parameters, f"{stream}_share")
            for stream in ("halving", "polish", "screen", "sketch", "recombine")
        }
        if not self._optional.any():
            del self._shares["screen"]
        if not recombinable(problem) or problem.retailers <= 25:
            del self._shares["recombine"]
        if not self._guide.has_options or problem.retailers <= 15:
            del self._shares["sketch"]
        self._steady = parameters.steady * is_steady(problem)
        self._columns = 300.0  # of the next recombination
        self._sketches: deque[Layout] = deque()
        self._spent = dict.fromkeys(self._shares, 0.0)  # seconds, as rounds estimate them
        self._screenings = 0
        self._tickets = 0
        self._out: dict[int, tuple[str, float, _Anneal | None]] = {}
        self._unfinished: deque[_Anneal] = deque()

    def next_round(self) -> Round:
        """The round to run next."""
        anneal = self._unfinished.popleft() if self._unfinished else None
        stream = anneal.stream if anneal else self._next_stream()
        job: Annealing | Sketching | Screening | Recombination
        if stream in ("screen", "sketch"):
            job = self._screening() if stream == "screen" else self._sketching()
            expected = job.effort / STEPS_PER_SECOND
        elif stream == "recombine":
            job, expected = self._recombination(), 0.5
        else:
            anneal = anneal or (self._contender() if stream == "halving" else self._polish())
            job = self._next_part(anneal)
            expected = (job.effort + anneal.job.effort) / STEPS_PER_SECOND
        self._tickets += 1
        self._spent[stream] += expected
        self._out[self._tickets] = stream, expected, anneal
        return Round(self._tickets, job)

    def absorb(self, result: Result) -> None:
        """Learn from a round of this search. A second answer to the same round is ignored."""
        if result.ticket not in self._out:
            return
        stream, expected, anneal = self._out.pop(result.ticket)
        self._spent[stream] += result.work - expected
        if result.design:
            self._offer(result.design, result.value)
        if stream == "screen":
            self._screened = list(result.sets)
            self._untried.extend(s for s in result.sets if holds_demand(self._problem, s[None])[0])
        if stream == "sketch" and result.last:
            self._sketches.append(result.last)
        if stream == "recombine":
            self._columns = min(2000.0, self._columns * (0.75 if result.exhausted else 1.12))
        if anneal:
            self._carry_on(anneal, result)

    def suggest(self, design: Design) -> None:
        """Take note of a feasible plan that was found elsewhere."""
        value = design_value(self._problem, design)
        if self._offer(design, value):
            self._untried.appendleft(design.level[DC] >= 0)

    def favour(self, sites: Flags) -> None:
        """Try this set of DCs next, unless it has been tried or cannot hold the demand."""
        sites = np.asarray(sites, dtype=bool) & self._guide.possible | required(self._problem)
        if holds_demand(self._problem, sites[None])[0]:
            self._untried.appendleft(sites)

    def _offer(self, design: Design, value: float) -> bool:
        if not value + TIE * abs(value) < self._value:
            return False
        self._best, self._value = design, value
        return True

    def _next_stream(self) -> str:
        """The kind of work that is furthest behind its share."""
        total = sum(self._spent.values())
        due = ["halving"]
        if self._tickets and "screen" in self._shares and self._screenings < 8:
            wanted = len(self._untried) < 3 or self._screenings < 3
            due += ["screen"] if wanted else []
        if self._tickets and "sketch" in self._shares:
            due.append("sketch")
        if self._best and self._tickets > 3:
            due.append("polish")
        if self._best and self._pool and total > 1.0:
            due.append("recombine")
        return min(due, key=lambda stream: self._spent[stream] / self._shares[stream])

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def _screening(self) -> Screening:
        self._screenings += 1
        starts = self._screened + ([self._best.level[DC] >= 0] if self._best else [])
        effort = min(LONGEST_ROUND, 2 * short_effort(self._problem) * 2**self._screenings)
        self._untried = deque(s for s in self._untried if not any(s is t for t in self._screened))
        return Screening(tuple(starts), 20 * self._screenings, effort, self._seed())

    def _sketching(self) -> Sketching:
        p, start, hot = self._problem, blank(self._problem), 15.0
        if self._best and self._spent["sketch"] > 1 and self._random.random() < 0.6:
            start, hot = from_design(p, self._best), 10 ** self._random.uniform(0, 1)
        effort = int(0.3 * self._spent["sketch"] * STEPS_PER_SECOND) + short_effort(p)
        effort = min(effort, 3 * LONGEST_ROUND // 2, 40 * short_effort(p))
        return Sketching(start, int(self._random.integers(60, 140)), effort, hot, self._seed())

    def _recombination(self) -> Recombination:
        assert self._best is not None
        self._trim_pool()
        tours = tuple(tour for _, tour in self._pool.values())
        nodes = self._parameters.recombination_nodes
        return Recombination(self._best, tours, int(self._columns), self._solver, nodes)

    def _trim_pool(self) -> None:
        ranked = sorted(self._pool.items(), key=lambda item: item[1][0])
        self._pool = dict(ranked[: self._parameters.pool_size])

    def _contender(self) -> _Anneal:
        """A promoted entry's longer anneal, or else a short one from a new start."""
        effort, tuning = short_effort(self._problem), self._parameters
        if self._sketches:
            start = self._sketches.popleft()
            earned = 0.1 * self._spent["sketch"] * STEPS_PER_SECOND / effort
            rung = min(2, int(math.log(max(1.0, earned), tuning.growth)))
            usable, effort = start.level[DC] >= 0, int(effort * tuning.growth**rung)
        elif promotion := self._halving.promote():
            rung, entry = promotion
            start, usable = entry.layout, entry.layout.level[DC] >= 0
            effort = int(effort * tuning.growth**rung)
        else:
            rung, (start, usable) = 0, self._new_start()
            if self._best is None:  # the first plan should come soon, but may be hard to find
                effort = int(effort * min(0.1 * 1.5 ** min(self._tickets, 20), 30))
        job = Annealing(start, usable, effort, tuning.hot, tuning.cold, self._seed())
        if (start.level[DC] >= 0).any() and (start.site_of < 0).all():
            job = replace(job, allocate=self._random.random() < 0.85)
        return self._staged(_Anneal("halving", job, rung), self._steady)

    def _new_start(self) -> tuple[Layout, Flags]:
        """An empty layout whose DCs are paid for in advance, and the sites it may use."""
        p, start = self._problem, blank(self._problem)
        sites = self._next_sites()
        if sites is None:
            return start, self._guide.possible
        self._tried.add(sites.tobytes())
        room = p.level_capacity[DC, :, :, 0]
        if self._random.random() < 0.5:
            room = self._random.random(room.shape)
        start.level[DC, sites] = np.where(p.level_ok[DC], room, -1.0).argmax(axis=1)[sites]
        return start, sites

    def _next_sites(self) -> Flags | None:
        """A set from the screening, or one near the best plan's; None leaves the choice open."""
        draw = self._random.random()
        if draw < (0.1 if self._best else 0.5) or not self._tickets:
            return None
        while self._untried and draw < 0.85:
            if (sites := self._untried.popleft()).tobytes() not in self._tried:
                return sites
        if self._screened and draw < 0.6:
            return self._screened[int(len(self._screened) * self._random.random() ** 3)]
        if self._best is None:
            return None
        sites = self._best.level[DC] >= 0
        near = adjacent_sets(sites, self._optional)
        near = near[holds_demand(self._problem, near)]
        return near[self._random.integers(len(near))] if len(near) and draw > 0.75 else sites

    def _polish(self) -> _Anneal:
        """A cooler anneal of the best plan, in which any site may open."""
        assert self._best is not None
        effort = self._spent["polish"] * STEPS_PER_SECOND * self._random.uniform(0.05, 0.4)
        effort = int(effort) + short_effort(self._problem)
        hot = 0.3 * self._parameters.hot * 3 ** self._random.uniform(-1, 1)
        start, cold = from_design(self._problem, self._best), self._parameters.cold
        job = Annealing(start, self._guide.possible, effort, hot, cold, self._seed())
        return self._staged(_Anneal("polish", job), self._steady / 2)

    def _staged(self, anneal: _Anneal, chance: float) -> _Anneal:
        """Once there is a plan, an anneal may begin with the same routes in all periods."""
        if chance and self._best and self._random.random() < chance:
            anneal.job, anneal.then = anneal.job.in_stages()
        return anneal

    def _next_part(self, anneal: _Anneal) -> Annealing:
        job = anneal.job
        effort = job.effort // math.ceil(job.effort / LONGEST_ROUND)
        cooled = job.hot * (job.cold / job.hot) ** (effort / job.effort)
        anneal.job = replace(job, effort=job.effort - effort, hot=cooled, seed=self._seed())
        worth = "recombine" in self._shares and effort >= 3 * short_effort(self._problem)
        pooled = self._parameters.pooled_per_round * worth
        return replace(job, effort=effort, cold=cooled, pooled=pooled)

    def _carry_on(self, anneal: _Anneal, result: Result) -> None:
        for merit, tour in zip(result.merits.tolist(), result.pooled, strict=True):
            key = tour.site, tour.vehicle, frozenset(tour.stops)
            if key not in self._pool or merit < self._pool[key][0]:
                self._pool[key] = merit, tour
        if len(self._pool) > 2 * self._parameters.pool_size:
            self._trim_pool()
        if result.value < anneal.best.value:
            anneal.best = result
        if anneal.job.effort and result.last:
            anneal.job = replace(anneal.job, start=result.last, penalties=result.penalties)
            self._unfinished.append(anneal)
        elif anneal.then:
            anneal.job = anneal.then.after(self._problem, anneal.best.design, result)
            anneal.then = None
            self._unfinished.append(anneal)
        elif anneal.rung >= 0 and (design := anneal.best.design):
            sites = (design.level[DC] >= 0).tobytes()
            entry = Entry(anneal.best.value, sites, from_design(self._problem, design))
            self._halving.finish(anneal.rung, entry)
