"""The usual practice, as a baseline: locate first by a MIP, then route by PyVRP.

It gives a plan and no bound.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomposition.core.options import Options
from decomposition.core.outcome import Outcome
from decomposition.network.mip.location import Location
from decomposition.parallel.workers import in_threads
from experiments.runner.territory import Territory, route
from instances.core.arrays import Floats
from instances.models.network.checker import check
from instances.models.network.network import Network
from subproblems import engines
from subproblems.engines.builder import ABSENT, Builder, Cuts
from subproblems.engines.interface import MipOptions, Rows
from subproblems.network.design import Design, Tour, to_plan
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC, Problem
from subproblems.network.resources import drivable
from subproblems.runtime import clock, compiled
from subproblems.runtime.deadline import Deadline

#: The location MIP stops at this gap, or after this share of the time.
LOCATION_GAP, LOCATION_SHARE = 1e-3, 0.3
#: In scaled units, the violation at which a stock or queue cost is corrected.
CUT_MARGIN = 1e-3
#: The share of the time that is left for checking the plan.
CHECK_SHARE = 0.01


def objection(options: Options) -> str | None:
    """Why the baseline does not apply, if it does not."""
    if options.work_limit or options.node_limit:
        return "this baseline has no limit on work or nodes"
    return None if options.objective == "cost" else "this baseline minimises cost only"


def run(
    network: Network, options: Options, started: float, on_compile: Callable[[], None]
) -> Outcome:
    """Solve within the time limit, which counts from ``started``."""
    problem = formulate(network, {"cost": 1.0})
    deadline = Deadline((1 - CHECK_SHARE) * options.time_limit - (clock.now() - started))

    def failure(reason: str) -> Outcome:
        ending = "time-limit" if deadline.passed else "converged"
        return Outcome("unknown", ending, clock.now() - started, options.solver, reason=reason)

    with compiled.announcing(on_compile):
        design = _locate(problem, options, deadline)
    if design is None:
        return failure("the location model found no solution")
    tours = _route_all(problem, _territories(problem, design), options, deadline)
    plan = to_plan(network, replace(design, tours=tuple(tours)))
    verdict = check(network, plan)
    if not verdict.feasible:
        return failure(f"no routes fit the chosen allocation: {verdict.violations[0]}")
    ending, seconds = "time-limit" if tours else "converged", clock.now() - started
    outcome = Outcome("feasible", ending, seconds, options.solver)
    return replace(outcome, value=verdict.objectives["cost"], plan=plan, verdict=verdict)


def _locate(problem: Problem, options: Options, deadline: Deadline) -> Design | None:
    link_cost = problem.link_cost.copy()
    link_cost[DC] += _routing_estimate(problem)[:, None, :]
    builder = Builder()
    location = Location(_within_fleets(problem._replace(link_cost=link_cost)), builder)

    def lazy(x: Floats) -> Rows | None:
        cuts = Cuts(x, CUT_MARGIN)
        location.cost_cuts(cuts)
        location.overload_cuts(cuts)
        return cuts.rows()

    curved = (location.stock != ABSENT).any() or (location.queue != ABSENT).any()
    mip = replace(builder.mip(), lazy=lazy if curved else None)
    engine = engines.load(options.solver)
    routed = problem.visit.any()
    search = MipOptions(gap=LOCATION_GAP if routed else 0.0, seed=options.seed)
    # Without a solution in time, the second try leaves stock and waiting costs out.
    first_share = LOCATION_SHARE if routed else 1 - LOCATION_SHARE
    for model, share in ((mip, first_share), (builder.mip(), 1 - LOCATION_SHARE)):
        result = engine.solve_mip(model, Deadline(share * deadline.remaining), search)
        if result.x is not None:
            return location.decode(result.x)
    return None


def _within_fleets(p: Problem) -> Problem:
    """A DC gets only retailers that a trip out and back serves, and what its own fleet carries."""
    if len(p.usage) or not p.based.all():
        home, stop = np.broadcast_arrays(
            p.retailers + np.arange(p.sites)[:, None], range(p.retailers)
        )
        able = drivable(p, np.stack([home, stop, home], axis=2).reshape(-1, 3))
        near = p.link_ok & (able.reshape(*home.shape, -1) & p.based[:, None]).any(axis=2)
        p = p._replace(link_ok=np.where(near.any(axis=0) & p.visit.any(axis=0), near, p.link_ok))
    entries = p.load.shape[3]
    if not p.based.all() and np.array_equal(p.cargo[..., :entries], p.load[DC]):
        room, carried = p.level_capacity.copy(), (p.based * p.vehicle_count) @ p.vehicle_capacity
        room[DC] = np.minimum(room[DC], carried[:, None, :entries])
        p = p._replace(level_capacity=room)
    return p


def _routing_estimate(p: Problem) -> Floats:
    """[J, K]: each visit pays its part of a full vehicle's round trip from the site.

    That part is half by load and half by head, so that a small retailer is not sent far for free.
    """
    if not p.visit.any():
        return np.zeros((p.sites, p.retailers))
    largest = int(np.argmax(p.vehicle_capacity[:, 0] * (p.vehicle_count > 0)))
    arcs, k = p.arc_cost[p.profile[largest]], p.retailers
    load = p.cargo[:, :, 0] * p.visit
    mean = load.sum(axis=1, keepdims=True) / np.maximum(p.visit.sum(axis=1, keepdims=True), 1)
    part = (load + mean) / 2 / (p.vehicle_capacity[largest, 0] or 1.0)
    return (arcs[k:, :k] + arcs[:k, k:].T) * (part * p.visit).sum(axis=0)


def _territories(p: Problem, design: Design) -> list[Territory]:
    """A limited fleet is dealt out, largest first, to the site whose load is least covered."""
    territories = []
    for t in range(p.periods):
        sites = np.unique(design.site_of[DC, p.visit[t]])
        served = [np.flatnonzero(p.visit[t] & (design.site_of[DC] == j)) for j in sites]
        lacking = np.array([p.cargo[t, retailers, 0].sum() for retailers in served])
        fleets = np.zeros((len(sites), p.vehicles), dtype=np.int64)
        for v in np.argsort(-p.vehicle_capacity[:, 0]) if len(sites) else ():
            based = p.based[sites, v]
            if p.vehicle_count[v] >= p.retailers:
                fleets[:, v] = based * [len(retailers) for retailers in served]
                continue
            for _ in range(p.vehicle_count[v] * based.any()):
                neediest = np.where(based, lacking, -np.inf).argmax()
                fleets[neediest, v] += 1
                lacking[neediest] -= p.vehicle_capacity[v, 0]
        territories += [
            Territory(t, int(j), *rest) for j, *rest in zip(sites, served, fleets, strict=True)
        ]
    return territories


def _route_all(
    problem: Problem, territories: list[Territory], options: Options, deadline: Deadline
) -> list[Tour]:
    """Each worker takes about as many retailers, and shares its time by their number."""
    lanes: list[list[Territory]] = [[] for _ in range(options.workers)]

    def size(lane: list[Territory]) -> int:
        return sum(len(territory.retailers) for territory in lane)

    def drive(lane: list[Territory]) -> list[Tour]:
        tours = []
        for i, territory in enumerate(lane):
            seconds = deadline.remaining * len(territory.retailers) / size(lane[i:])
            tours += route(problem, territory, seconds, options.seed)
        return tours

    for territory in sorted(territories, key=lambda one: -len(one.retailers)):
        min(lanes, key=size).append(territory)
    return [tour for tours in in_threads(drive, lanes, options.workers) for tour in tours]
