"""Ranking sets of sites by a facility-location estimate, before any routing."""

from dataclasses import dataclass

import numpy as np

from decomposition.network.heuristic.guide import guide_for
from decomposition.network.heuristic.site_counts import covers, first_sets, within_limits
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import DC, Problem
from subproblems.network.rules import counts_sites, required
from subproblems.runtime import statistics
from subproblems.runtime.compiled import kernel
from subproblems.runtime.deadline import Deadline

#: Price changes for an estimate, and for an allocation.
ROUGH, FINE = 24, 150
#: With at most this many optional sites, every set is estimated.
ENUMERATED = 10
#: Each generation breeds this many sets, and estimates those few that the cuts rate best.
BRED, ESTIMATED = 1000, 16
#: The most cuts kept.
CUTS = 150
#: Sets this much above the best estimate, relatively, are of no interest.
HOPELESS = 0.25


@dataclass(frozen=True, eq=False)
class Screening:
    """Find the ``keep`` best sets, searching from ``starts`` for about ``effort`` steps."""

    starts: tuple[Flags, ...]
    keep: int
    effort: int
    seed: int


@kernel
def _estimate(
    sets: Flags,
    cost: Floats,
    demand: Floats,
    opening: Floats,
    capacity: Floats,
    price_step: float,
    changes: int,
    cutoff: float,
    values: Floats,
    prices: Floats,
) -> int:
    """Per set, the Lagrangian value of the transport problem with all its sites open.

    Capacities are priced by steps that grow while their sign stays and shrink when it turns.
    An estimate only rises, so it stops at ``cutoff``. ``prices`` receives the best prices of
    the open sites. Returns the steps taken.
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
        for _ in range(changes):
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
            if total > best:
                best = total
                for i in range(count):
                    prices[n, chosen[i]] = price[i]
            for i in range(count):
                if over[i] > 0 or (over[i] < 0 and price[i] > 0):
                    step[i] *= 1.25 if over[i] * before[i] >= 0 else 0.5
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
    """Per set, whether it has room for the demand, and a site that each retailer may have."""
    enough = _has_room(problem, sets)
    if not problem.link_ok.all():
        enough &= (sets.astype(np.float32) @ problem.link_ok.astype(np.float32)).all(axis=1)
    return enough


def _has_room(problem: Problem, sets: Flags) -> Flags:
    """Per set, whether it has 1 to ``max_sites`` sites, whose largest levels hold all loads."""
    p, enough = problem, sets.any(axis=1) & (sets.sum(axis=1) <= problem.max_sites)
    for kind in p.kinds:
        largest = np.where(p.level_ok[kind, ..., None], p.level_capacity[kind], 0.0).max(axis=1)
        enough &= (sets @ largest >= p.load[kind].sum(axis=1).max(axis=0)).all(axis=1)
    if p.has_returns:
        enough &= (sets @ p.max_trips.clip(0) >= p.trips.sum(axis=1)).all(axis=1)
    return np.asarray(enough)


class _Ranking:
    """The best sets estimated so far, and linear lower bounds on the estimates of all others."""

    def __init__(self, problem: Problem, keep: int) -> None:
        p, guide = problem, guide_for(problem)
        self.kept: list[tuple[float, bytes]] = []
        self.effort = 0
        self._problem, self._keep, self._size = p, keep, guide.size
        self._demand = p.load[DC, p.load[DC, :, :, 0].sum(axis=1).argmax(), :, 0].copy()
        self._cost = np.ascontiguousarray(guide.affinity[DC].T)
        opening = p.level_cost[DC] + guide.overhead[:, None]
        self._opening = np.where(p.level_ok[DC], opening, np.inf)
        self._capacity = p.level_capacity[DC, :, :, 0].copy()
        self._seen: set[bytes] = set()
        self._cuts = np.zeros((0, p.sites + 1))

    def consider(self, sets: Flags, most: int) -> None:
        """Estimate the ``most`` promising sets that are new and hold the demand."""
        self.effort += 50_000 + len(sets) * (100 + 20 * sets.shape[1])
        p, cutoff = self._problem, self._cutoff()
        sets = sets[_has_room(p, sets) & (sets.sum(axis=1) >= p.min_sites)]
        bounds = np.einsum("nj,cj->nc", sets.astype(float), self._cuts[:, 1:]) + self._cuts[:, 0]
        bound = bounds.max(axis=1, initial=-np.inf)
        fresh: list[int] = []
        for n in np.argsort(bound, kind="stable"):
            if len(fresh) == most or bound[n] >= cutoff:
                break
            if (code := sets[n].tobytes()) not in self._seen:
                self._seen.add(code)
                fresh.append(n)
        if not fresh:
            return
        sets = sets[fresh]
        values, prices = self.estimate(sets, ROUGH, cutoff)
        good = [(v, row.tobytes()) for v, row in zip(values, sets, strict=True) if v < cutoff]
        self.kept = sorted(self.kept + good)[: self._keep]
        for n in dict.fromkeys([0, int(values.argmin()), int(values.argmax())]):
            cut = self._cut(self.priced(sets[n], prices[n]).min(axis=1))
            self._cuts = np.vstack([self._cuts[1 - CUTS :], cut])

    def estimate(self, sets: Flags, changes: int, cutoff: float) -> tuple[Floats, Floats]:
        """Each set's estimate, and its prices of capacity."""
        values, prices = np.empty(len(sets)), np.zeros(sets.shape)
        data = self._cost, self._demand, self._opening, self._capacity
        price_step = 0.03 * self._size / (self._demand.sum() or 1.0)
        self.effort += _estimate(sets, *data, price_step, changes, cutoff, values, prices)
        return values, prices

    def priced(self, sites: Flags, prices: Floats) -> Floats:
        """[K, J], what each retailer would pay at each site of a set."""
        return np.where(sites, self._cost + self._demand[:, None] * prices, np.inf)

    def _cutoff(self) -> float:
        if not self.kept:
            return np.inf
        hopeless = self.kept[0][0] + HOPELESS * max(abs(self.kept[0][0]), self._size)
        return min(hopeless, self.kept[-1][0]) if len(self.kept) == self._keep else hopeless

    def _cut(self, duals: Floats) -> Floats:
        """With "serve each retailer" priced at ``duals``, a site is a knapsack of its own."""
        cut = [duals.sum()]
        room = self._demand + 1e-12 * (self._demand.max() or 1.0)
        for cost, opening, capacity in zip(
            self._cost.T, self._opening, self._capacity, strict=True
        ):
            gain = np.maximum(duals - cost, 0.0)
            order = np.argsort(-gain / room)
            net = opening - np.interp(capacity, room[order].cumsum(), gain[order].cumsum())
            cut.append(net.min() if np.isfinite(net.min()) else 0.0)
        self.effort += len(cut) * (4000 + 6 * len(room))
        return np.array(cut)


def allocation(problem: Problem, sites: Flags) -> Ints:
    """Each retailer's cheapest site of the set once capacity has a price; it may overload a bit."""
    ranking = _Ranking(problem, 1)
    _, prices = ranking.estimate(sites[None].copy(), FINE, np.inf)
    return ranking.priced(sites, prices[0]).argmin(axis=1)


@statistics.phase("screening")
def screen(problem: Problem, job: Screening, deadline: Deadline) -> tuple[list[Flags], Floats, int]:
    """The best sets found, their estimates, and the steps taken."""
    p, possible = problem, guide_for(problem).possible
    optional, fixed = possible & ~required(p), possible & required(p)
    ranking, random = _Ranking(p, job.keep), np.random.default_rng(job.seed)
    starts = np.array([possible, *(start & optional | fixed for start in job.starts)])
    if p.max_sites < possible.sum():
        starts = np.vstack([starts, first := first_sets(p)])
        if not guide_for(p).reach.all() and optional.sum() > ENUMERATED:
            covering, ranking.effort = covers(p, first[0], job.effort // 2, random)
            starts = np.vstack([starts, covering])
    ranking.consider(starts, len(starts))
    if (count := int(optional.sum())) <= ENUMERATED:
        everything = np.tile(fixed, (2**count, 1))
        everything[:, optional] = np.arange(2**count)[:, None] >> np.arange(count) & 1
        for batch in np.array_split(everything, 1 + 2**count // 128):
            ranking.consider(batch, len(batch))
    while count > ENUMERATED and ranking.kept and ranking.effort < job.effort:
        if deadline.passed:
            break
        best = np.array([np.frombuffer(code, bool) for _, code in ranking.kept])
        parents = best[(len(best) * random.random(BRED) ** 2).astype(int)]
        ranking.consider(_mutants(p, parents, random) & optional | fixed, ESTIMATED)
    sets = [np.frombuffer(code, bool).copy() for _, code in ranking.kept]
    return sets, np.array([value for value, _ in ranking.kept]), ranking.effort


def _mutants(p: Problem, parents: Flags, random: np.random.Generator) -> Flags:
    """Open and close a few sites of each set, then add or drop others to fit the demand.

    So one large site can replace many small ones in a single step.
    """
    group = np.where(parents, parents.sum(axis=1)[:, None], (~parents).sum(axis=1)[:, None])
    flipped = random.random(parents.shape) * group < random.uniform(0.3, 2.5, (len(parents), 1))
    mutants = parents ^ flipped
    rank = random.random(parents.shape) + np.where(mutants, -1.0 - flipped, 1.0 * flipped)
    order = np.argsort(rank - 4 * required(p), axis=1)
    room = np.where(p.level_ok[DC], p.level_capacity[DC, :, :, 0], 0.0).max(axis=1)[order]
    needed = np.empty_like(parents)
    short = room.cumsum(axis=1) - room < p.load[DC, :, :, 0].sum(axis=1).max()
    np.put_along_axis(needed, order, short, axis=1)
    mutants = needed | mutants & (random.random((len(parents), 1)) < 0.5)
    return within_limits(p, mutants, order) if counts_sites(p) else mutants
