"""A network's vectors of priorities as the trade-off methods see them, and their values."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from decomposition.core.tradeoff import Point
from decomposition.network.heuristic.state import Layout, to_design
from decomposition.papers.priorities.code import Code, Draft, new_code, new_draft, require_decodable
from decomposition.papers.priorities.decoder import decode_all
from instances.core.arrays import Floats, Ints
from instances.models.network.network import Network
from subproblems.network.design import Design
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.queues import queue_length
from subproblems.runtime.compiled import internal, kernel, reference

#: The weight of the other objectives in a guide that leans to one.
LEAN = 0.01


class NetworkEncoding:
    """The ``Encoding`` of a network. Threads may share it.

    The last gene picks the guide of the decoder's own choices: a blend of the objectives that is
    even, or that leans to one of them.
    """

    def __init__(
        self, network: Network, names: Sequence[str], point_of: Callable[[Design], Point | None]
    ) -> None:
        self._point_of = point_of
        self._objectives = [formulate(network, {name: 1.0}) for name in names]
        require_decodable(network, self._objectives[0], "nsga2 and mopso", "epsilon")
        even = np.array([1.0 / objective.unit for objective in self._objectives])
        blends = [even, *(even * np.maximum(lean, LEAN) for lean in np.eye(len(names)))]
        guides = [formulate(network, dict(zip(names, blend, strict=True))) for blend in blends]
        self._guides = [(guide, new_code(guide, self._objectives)) for guide in guides]
        self.size = self._guides[0][1].size + 1

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        """For genes [N, size]: values [N, objectives], and violations [N], 0 where feasible."""
        draft, picks = new_draft(self._objectives[0]), self._picks(genes)
        plans, violations = np.empty((len(genes), len(draft.plan)), np.int64), np.empty(len(genes))
        for pick in np.unique(picks):
            rows = picks == pick
            some_plans, some_violations = plans[rows], violations[rows]
            vectors = np.ascontiguousarray(genes[rows], dtype=float)
            decode_all(*self._guides[pick], draft, vectors, some_plans, some_violations)
            plans[rows], violations[rows] = some_plans, some_violations
        values = np.empty((len(self._objectives), len(genes)))
        for objective, row in zip(self._objectives, values, strict=True):
            value_all(objective, new_draft(objective), plans, row)
            row *= objective.unit
        return values.T.copy(), violations

    def point(self, genes: Floats) -> Point | None:
        """The checked plan of one vector; None if it has none, or the checker rejects it."""
        guide, code = self._guides[self._picks(genes[None])[0]]
        design = decoded(guide, code, genes)
        return None if design is None else self._point_of(design)

    def _picks(self, genes: Floats) -> np.ndarray:
        count = len(self._guides)
        return np.asarray((genes[:, -1] * count).astype(np.int64).clip(0, count - 1))


def decoded(problem: Problem, code: Code, genes: Floats) -> Design | None:
    """The design of one vector; None if it leaves a retailer out."""
    draft, violation = new_draft(problem), np.empty(1)
    decode_all(problem, code, draft, np.array([genes], dtype=float), draft.plan[None], violation)
    layout = Layout(draft.level, draft.supplier, draft.site_of, draft.order, draft.vehicle)
    return None if violation[0] else to_design(layout)


@kernel
def value_all(problem: Problem, draft: Draft, plans: Ints, values: Floats) -> None:
    """Put the value of each row of ``plans`` into ``values``."""
    p, d = reference(problem), reference(draft)
    for n in range(len(plans)):
        for i in range(plans.shape[1]):
            draft.plan[i] = plans[n, i]
        values[n] = value(p, d)


@internal
def value(p: Problem, d: Draft) -> float:
    """The value of the draft's plan, which may leave retailers out."""
    total = 0.0
    for c in range(2 if p.has_returns else 1):
        total += _centres_value(p, d, c)
    for t in range(p.visit.shape[0]):
        total += _routes_value(p, d, t)
        if p.waiting_weight > 0:
            total += p.waiting_weight * _waiting(p, d, t)
    return total


@internal
def _centres_value(p: Problem, d: Draft, c: int) -> float:
    total, pooled = 0.0, d.pooled
    for j in range(pooled.shape[0]):
        for q in range(pooled.shape[1]):
            pooled[j, q] = 0.0
    for k in range(len(d.queue)):
        site = d.site_of[c, k]
        if site >= 0:
            total += p.link_cost[c, site, d.supplier[site], k]
            for q in range(pooled.shape[1]):
                pooled[site, q] += p.root_weight[c, site, k, q]
    for j in range(pooled.shape[0]):
        if d.level[c, j] >= 0:
            total += p.level_cost[c, j, d.level[c, j]]
            for q in range(pooled.shape[1]):
                total += p.root_scale[c, j, d.supplier[j], q] * math.sqrt(pooled[j, q])
    return total


@internal
def _waiting(p: Problem, d: Draft, t: int) -> float:
    total = 0.0
    for j in range(len(d.rung)):
        d.trips[j, t] = 0
    for k in range(len(d.queue)):
        if d.site_of[RC, k] >= 0:
            d.trips[d.site_of[RC, k], t] += p.trips[t, k]
    for j in range(len(d.rung)):
        total += queue_length(float(d.trips[j, t]), p.servers[j, t], p.service_rate[j, t])
    return total


@internal
def _routes_value(p: Problem, d: Draft, t: int) -> float:
    """A stop's load pays the load costs of all arcs on the way to it."""
    count = len(d.queue)
    total, rate, home, before, profile = 0.0, 0.0, 0, 0, 0
    for i in range(count):
        k, v = d.order[t, i], d.vehicle[t, i]
        if k < 0:
            break
        if v >= 0:
            home = before = count + d.site_of[DC, k]
            profile, rate = p.profile[v], 0.0
            total += p.route_cost[v]
        total += p.arc_cost[profile, before, k]
        if p.load_dependent:
            rate += p.load_cost[profile, before, k]
            total += rate * p.carried[t, k]
        if i + 1 == count or d.order[t, i + 1] < 0 or d.vehicle[t, i + 1] >= 0:
            total += p.arc_cost[profile, k, home]
        before = k
    return total
