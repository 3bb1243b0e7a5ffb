"""Among plans that tie on environment or social impact, look for the cheapest."""

from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np

from decomposition.core.options import Options
from decomposition.network.clusters import ClusterSearch, cluster_work
from decomposition.network.heuristic.improving import Improving
from decomposition.network.ledger import Ledger
from decomposition.parallel.scheduler import run_side_by_side
from decomposition.parallel.workers import Workers
from decomposition.parameters import Parameters, parameter
from subproblems.network.design import Design, design_value
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.rules import idle_sites, level_costs, required
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import SEARCH_GAP, TIE


@dataclass(frozen=True)
class TieParameters(Parameters):
    """The second search, for cost."""

    max_work: float = parameter(10.0, 0, 1e6, "The most work that it gets.")
    priority: float = parameter(1e5, 1, 1e6, "Environment counts this many times as much as cost.")


def cheapen(ledger: Ledger) -> None:
    """Change levels and suppliers, one or two at a time, while that saves and nothing is lost."""
    if (design := ledger.design) is None:
        return
    first, cost = ledger.problem, formulate(ledger.network, {"cost": 1.0})
    level = design.level.copy()
    as_good = first.level_ok & (first.level_cost <= 0)  # as no centre is
    for kind, j in np.argwhere(level >= 0):
        served = design.site_of[kind] == j
        load = first.load[kind][:, served].sum(axis=1).max(axis=0)
        now = first.level_cost[kind, j, level[kind, j]]
        usable = first.level_ok[kind, j] & (load <= first.level_capacity[kind, j]).all(axis=1)
        usable &= first.level_cost[kind, j] <= now
        as_good[kind, j] = usable
        if not served.any() and now >= 0 and not required(first, kind)[j]:
            level[kind, j] = -1
    # Idle DCs that the objective does not need may save a closing cost, or make up the number.
    choice, opened = cost._replace(level_ok=as_good), level >= 0
    opened[DC] |= idle_sites(choice, opened[DC])[1]
    cheapest = [level_costs(choice, kind).argmin(axis=1) for kind in (DC, RC)]
    supplier = np.where(design.level[DC] >= 0, design.supplier, cost.supply_ok.argmax(axis=1))
    resized = replace(design, level=np.where(opened, cheapest, -1), supplier=supplier)
    ledger.offer(_better_suppliers(cost, resized), "ties")


def _better_suppliers(cost: Problem, design: Design) -> Design:
    sites = np.flatnonzero(design.level[DC] >= 0)
    price = np.zeros((cost.sites, cost.suppliers))
    for kind, j in product(cost.kinds, sites):
        served = design.site_of[kind] == j
        roots = np.sqrt(cost.root_weight[kind, j, served].sum(axis=0))
        links = cost.link_cost[kind, j][:, served].sum(axis=1)
        price[j] += links + cost.root_scale[kind, j] @ roots
    price[~cost.supply_ok] = np.inf
    load = cost.supplier_load @ (design.site_of[DC][:, None] == np.arange(cost.sites))
    supplier, improved = design.supplier.copy(), True
    while improved:
        improved = False
        moves = [([j], [s]) for j in sites for s in range(cost.suppliers)]
        moves += [([a, b], [supplier[b], supplier[a]]) for a, b in combinations(sites, 2)]
        for where, to in moves:
            if price[where, to].sum() < price[where, supplier[where]].sum() * (1 - TIE):
                trial = supplier.copy()
                trial[where] = to
                used = load @ (trial[:, None] == np.arange(cost.suppliers))
                if (used <= cost.supplier_capacity).all():
                    supplier, improved = trial, True
    return replace(design, supplier=supplier)


def search_ties(ledger: Ledger, options: Options, deadline: Deadline, backend: Any) -> None:
    """Search again for cost, with the first objective held by a heavy weight."""
    if ledger.design is None or ledger.verdict is None or not ledger.verdict.objectives["cost"]:
        return
    parameters = TieParameters.of(options.parameters)
    second = _SecondLedger(ledger, deadline, parameters.priority)
    with statistics.search("ties"), statistics.scaled(second.scale):
        activities: list[Any] = [Improving(second, options, patience=2.0)]
        if cluster_work(second.problem, options) < parameters.max_work / 2:
            activities.append(ClusterSearch(second, options))
        for activity in activities:
            activity.name = "ties"  # the statistics keep them apart from the first search's
        with Workers.of(second, options, backend) as workers:
            run_side_by_side(activities, second, workers, parameters.max_work)


class _SecondLedger(Ledger):
    """Passes plans on to the real ledger, which takes only true ties. Its bounds are its own."""

    def __init__(self, first: Ledger, deadline: Deadline, priority: float) -> None:
        assert first.design is not None and first.verdict is not None
        cost = first.verdict.objectives["cost"]
        if first.objective == "social":
            problem = _as_social(first, first.design, cost)
        else:
            impact = first.verdict.objectives["environment"]
            weight = priority * cost / max(impact, first.problem.unit)
            problem = formulate(first.network, {"cost": 1.0, "environment": weight})
        super().__init__(first.network, problem, "cost", deadline)
        self._first, self._slack = first, SEARCH_GAP * cost / problem.unit
        self.offer(first.design, "ties")

    @property
    def cutoff(self) -> float:
        return self.value - self._slack

    @property
    def done(self) -> bool:
        return self.bound >= self.cutoff or self.deadline.passed

    def offer(self, design: Design, source: str) -> bool:
        value = design_value(self.problem, design)
        if not value < self.value - self._slack / 10:
            return False
        self.value, self.design = value, design
        self._first.offer(design, "ties")
        return True

    def raise_bound(self, bound: float, source: str) -> None:
        self.bound = max(self.bound, bound)


def _as_social(first: Ledger, design: Design, cost: float) -> Problem:
    """The cost problem over levels as social as the plan's, with a prize for opening RCs."""
    problem, gain = formulate(first.network, {"cost": 1.0}), -first.problem.level_cost
    opened = design.level >= 0
    chosen = np.take_along_axis(gain, design.level[..., None], axis=2) * opened[..., None]
    same = np.isclose(gain, chosen, rtol=TIE, atol=0.0)
    same[RC] |= ~opened[RC, :, None] & np.isin(gain[RC], chosen[RC])  # an RC may move
    kept, fewest = chosen[DC, :, 0] > 0, problem.min_sites
    if kept.sum() == problem.max_sites < problem.sites:
        # A DC of the least gain may give way to another that is as social.
        least = np.isclose(gain[DC], chosen[DC, kept].min(), rtol=TIE, atol=0.0)
        same[DC, ~kept], fewest = least[~kept], problem.max_sites
        kept &= ~(same[DC] & least).any(axis=1)
    prize = np.zeros_like(gain)
    if (chosen[RC] > 0).any():
        relative = np.minimum(gain[RC] / chosen[RC][chosen[RC] > 0].min(), 100.0)
        prize[RC] = relative * cost / problem.unit
    return problem._replace(
        level_ok=problem.level_ok & same,
        level_cost=problem.level_cost - prize,
        must_open=required(problem) | kept,
        min_sites=fewest,
        step=0.0,
    )
