"""Ranking sets of sites by a facility-location estimate, before any routing."""

import heapq
from dataclasses import dataclass

import numpy as np

from decomposition.heuristic.guide import guide_for
from instances.network import Flags, Floats
from subproblems.clock import Deadline
from subproblems.compiled import kernel
from subproblems.problem import DC, Problem

#: Price changes per estimate.
PRICE_STEPS = 24
#: With at most this many optional sites, every set is estimated.
ENUMERATED = 10
#: Sets this much above the best estimate, relatively, are of no interest.
HOPELESS = 0.25


@dataclass(frozen=True, eq=False)
class Screening:
    """Find the ``keep`` best sets, searching from ``starts`` for about ``effort`` steps."""

    starts: tuple[Flags, ...]
    keep: int
    effort: int


@kernel
def _estimate(
    sets: Flags,
    cost: Floats,
    demand: Floats,
    opening: Floats,
    capacity: Floats,
    price_step: float,
    cutoff: float,
    values: Floats,
) -> int:
    """Per set, the Lagrangian value of the transport problem with all its sites open.

    Capacities are priced by steps that grow while their sign stays and shrink when it turns.
    An estimate only rises, so it stops at ``cutoff``. Returns the steps taken.
    """
    sites, effort = sets.shape[1], 0
    chosen, work = np.empty(sites, np.int64), np.empty((4, sites))
    price, step, over, before = work[0], work[1], work[2], work[3]
    for n in range(len(sets)):
        count, best = 0, -np.inf
        for j in range(sites):
            if sets[n, j]:
                chosen[count], price[count], step[count], before[count] = j, 0.0, price_step, 0.0
                count += 1
        for _ in range(PRICE_STEPS):
            total, moved = 0.0, False
            for i in range(count):
                least = np.inf
                for level in range(opening.shape[1]):
                    net = opening[chosen[i], level] - price[i] * capacity[chosen[i], level]
                    if net < least:
                        least, over[i] = net, -capacity[chosen[i], level]
                total += least
            for k in range(len(demand)):
                least, at = np.inf, 0
                for i in range(count):
                    net = cost[k, np.uint64(chosen[i])] + price[i] * demand[k]
                    if net < least:
                        least, at = net, i
                total += least
                over[at] += demand[k]
            effort += len(demand) * (count + 2)
            best = max(best, total)
            for i in range(count):
                if over[i] > 0 or (over[i] < 0 and price[i] > 0):
                    step[i] *= 1.4 if over[i] * before[i] >= 0 else 0.5
                    price[i] = max(0.0, price[i] + (step[i] if over[i] > 0 else -step[i]))
                    before[i], moved = over[i], True
            if best >= cutoff or not moved:
                break
        values[n] = best
    return effort


def adjacent_sets(sites: Flags, optional: Flags) -> Flags:
    """The sets that one opening, closing or swap of optional sites leads to."""
    flip = np.eye(len(sites), dtype=bool)
    swaps = flip[sites & optional][:, None] | flip[~sites & optional][None, :]
    return np.concatenate([flip[optional], swaps.reshape(-1, len(sites))]) ^ sites


def holds_demand(problem: Problem, sets: Flags) -> Flags:
    """Per set, whether it has a site, and its largest levels hold the loads and the trips."""
    p, enough = problem, sets.any(axis=1)
    for kind in p.kinds:
        largest = np.where(p.level_ok[kind, ..., None], p.level_capacity[kind], 0.0).max(axis=1)
        enough &= (sets @ largest >= p.load[kind].sum(axis=1).max(axis=0)).all(axis=1)
    if p.has_returns:
        enough &= (sets @ p.max_trips.clip(0) >= p.trips.sum(axis=1)).all(axis=1)
    return enough


def screen(problem: Problem, job: Screening, deadline: Deadline) -> tuple[list[Flags], Floats, int]:
    """The best sets found by best-first search, their estimates, and the steps taken."""
    p, guide = problem, guide_for(problem)
    optional, fixed = guide.possible & ~p.must_open, guide.possible & p.must_open
    demand = p.load[DC, p.load[DC, :, :, 0].sum(axis=1).argmax(), :, 0].copy()
    cost = np.ascontiguousarray(guide.affinity[DC].T)
    opening = np.where(p.level_ok[DC], p.level_cost[DC] + guide.overhead[:, None], np.inf)
    capacity = p.level_capacity[DC, :, :, 0].copy()
    price_step = 0.03 * guide.size / (demand.sum() or 1.0)
    seen: set[bytes] = set()
    frontier: list[tuple[float, bytes]] = []
    kept: list[tuple[float, bytes]] = []
    effort = 0

    def visit(sets: Flags) -> None:
        nonlocal effort, kept
        effort += 50_000 + 200 * len(sets)
        sets = sets[holds_demand(p, sets)]
        sets = sets[np.array([row.tobytes() not in seen for row in sets], dtype=bool)]
        values, cutoff = np.empty(len(sets)), np.inf
        if kept:
            cutoff = kept[0][0] + HOPELESS * max(abs(kept[0][0]), guide.size)
            cutoff = min(cutoff, kept[-1][0]) if len(kept) == job.keep else cutoff
        effort += _estimate(sets, cost, demand, opening, capacity, price_step, cutoff, values)
        for value, row in zip(values.tolist(), sets, strict=True):
            if (code := row.tobytes()) not in seen:
                seen.add(code)
                heapq.heappush(frontier, (value, code))
                if value < cutoff:
                    kept.append((value, code))
        kept = sorted(kept)[: job.keep]

    visit(np.array([guide.possible, *(start & optional | fixed for start in job.starts)]))
    if (count := int(optional.sum())) <= ENUMERATED:
        everything = np.tile(fixed, (2**count, 1))
        everything[:, optional] = np.arange(2**count)[:, None] >> np.arange(count) & 1
        for batch in np.array_split(everything, 1 + 2**count // 128):
            visit(batch)
        frontier.clear()
    while frontier and effort < job.effort and not deadline.passed:
        adjacent = adjacent_sets(np.frombuffer(heapq.heappop(frontier)[1], bool), optional)
        most = max(int(optional.sum()), job.effort // (200 * p.retailers))
        if len(adjacent) > most:  # too many swaps: take a sample
            swaps = np.random.default_rng(len(seen)).permutation(adjacent[count:])
            adjacent = np.concatenate([adjacent[:count], swaps[: most - count]])
        visit(adjacent)
    sets = [np.frombuffer(code, bool).copy() for _, code in kept]
    return sets, np.array([value for value, _ in kept]), effort
