"""Turn a node's duals into a bound, in rounds that aim ever nearer to its estimate.

Pricing is exponentially cheaper the further its target lies below the true least reduced cost. So
a round asks of each level only what its *goal* for the bound needs.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from decomposition.network.centre_columns.columns import Sets
from decomposition.network.centre_columns.generation import Generation
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.pricer import Case, Pricer
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.lagrangian.region import tightened
from decomposition.parallel.workers import Context
from instances.core.arrays import Floats
from subproblems.centres.completion import Multipliers
from subproblems.network.problem import DC

#: From this width on, each level and supplier of a site is a job of its own.
WIDE = 20_000
#: Without routes, the walks are nearly exact and ties are many, so a search is this much narrower.
NARROWER = 10
#: Settling the RCs' ties gains less than this part of a plan's value. Until then, this width does.
TIES, TIES_WIDTH = 0.002, 3000
#: By kind of centre, the part of the slack for a level that would hold the whole load.
PARTS = (0.6, 0.06)


class Job(NamedTuple):
    """Some cases of one site, each with its target."""

    region: Scope
    duals: Floats
    targets: dict[Case, float]
    multipliers: dict[Case, Multipliers]
    width: int


class Proof(NamedTuple):
    """What a job found."""

    bounds: dict[Case, float]
    multipliers: dict[Case, Multipliers]
    sets: list[Sets]
    work: float


def prove(context: Context, parameters: ColumnParameters, job: Job) -> Proof:
    """The task: bound the cases of a job."""
    model, known, bounds = ColumnModel.on(context, parameters), dict(job.multipliers), {}
    pricer = Pricer(model, job.region, job.duals, known, context.deadline)
    for case, target in job.targets.items():
        if not context.deadline.passed:
            bounds[case] = pricer.prove(case, target, job.width)
    return Proof(bounds, known, pricer.sets(), pricer.work)


class Certificate:
    """Bounds on the reduced costs of all cases, at one vector of duals."""

    def __init__(self, model: ColumnModel, region: Scope, duals: Floats) -> None:
        self.duals, self._least = duals, np.where(model.cases(region), -np.inf, np.inf)

    def add(self, bounds: dict[Case, float]) -> None:
        """Take a job's."""
        for case, bound in bounds.items():
            self._least[case] = max(self._least[case], bound)

    def bound(self, model: ColumnModel, region: Scope) -> float:
        """For its own region, or any part of it."""
        values = self._values(model, region)
        if (values == -np.inf).any():
            return -math.inf
        return model.lagrangian_value(region, self.duals, values)

    def fixed(self, model: ColumnModel, region: Scope, cutoff: float) -> tuple[Scope, float]:
        """The region without the options that reach ``cutoff``, and their least bound."""
        values, smaller, dropped = self._values(model, region), region.copy(), math.inf
        if (values > -np.inf).all():
            for kind, bounds in enumerate(_forced_bounds(model, region, self.duals, values)):
                dropped = min(dropped, bounds[bounds >= cutoff].min(initial=np.inf))
                smaller.level[kind] &= bounds[:, :-1] < cutoff
                smaller.absent[kind] &= bounds[:, -1] < cutoff
        tightened(smaller)
        return smaller, float(dropped)

    def jobs(
        self, model: ColumnModel, generation: Generation, goal: float, width: int
    ) -> list[Job]:
        """What remains to be shown for a bound of about ``goal``; the furthest behind first."""
        region, targets = generation.region, _targets(model, generation, goal)
        lack = np.where(model.cases(region), targets[..., None, None] - self._least, 0.0)
        if ((values := self._values(model, region)) > -np.inf).all():
            lack[_forced_bounds(model, region, self.duals, values)[..., :-1] >= goal] = 0.0
        groups: dict[Case, dict[Case, float]] = {}
        for case in map(tuple, np.argwhere(lack > 1e-12 * model.scale).tolist()):
            site = case[:4] if width > WIDE and case[0] == DC else case[:2]
            groups.setdefault(site, {})[case] = float(targets[case[:3]])
        widths = [width if tables.routed else width // NARROWER + 1 for tables in model.tables]
        if generation.estimate - goal > TIES * model.scale:
            widths[1:] = [min(one, TIES_WIDTH) for one in widths[1:]]
        known, by_site = generation.multipliers, defaultdict(list)
        for key in known:
            by_site[key[:2]].append(key)
        return [
            Job(
                region,
                self.duals,
                own,
                {key: known[key] for key in by_site[next(iter(own))[:2]] if key[:5] in own},
                widths[next(iter(own))[0]],
            )
            for own in sorted(groups.values(), key=lambda own: -max(lack[case] for case in own))
        ]

    def _values(self, model: ColumnModel, region: Scope) -> Floats:
        return np.asarray(np.where(model.cases(region), self._least, np.inf).min(axis=(3, 4)))


def _forced_bounds(model: ColumnModel, region: Scope, duals: Floats, values: Floats) -> Floats:
    """[C, J, L + 1]: the Lagrangian function with each level, or a site's absence, forced."""
    forced = [model.forced(region, kind, values) for kind in model.problem.kinds]
    total = model.constant(region, duals) + sum(one.least for one in forced)
    if total == math.inf:
        return np.full((len(forced), *forced[0].value.shape), np.inf)
    return np.array([total + (one.value - one.least) for one in forced])


def _targets(model: ColumnModel, generation: Generation, goal: float) -> Floats:
    """[C, J, L]: reduced costs, as low as may be, that give a bound of ``goal``.

    They start between the known values and the master's duals on the levels. Then each level gives
    up a part, by its capacity, of what its best configuration has to spare.
    """
    region, duals, known = generation.region, generation.centre, generation.values
    paid = np.minimum(known, model.rows(duals).opened)
    loss = generation.estimate - model.lagrangian_value(region, duals, paid)
    spare = 0.3 * max(generation.estimate - goal, 0.0)
    targets = known + (paid - known) * (spare / loss if loss > spare else 1.0)
    part = np.array(
        [centres.holds / max(centres.needed, 1) for centres in model.lagrangian.centres]
    )
    part = part.clip(0.05, 1.0) * np.array(PARTS)[: len(part), None, None]
    for _ in range(4):
        spares = _forced_bounds(model, region, duals, targets)[..., :-1] - goal
        lower = targets - part * spares.clip(0.0, model.scale)
        if model.lagrangian_value(region, duals, lower) < goal:
            part = part / 2
        else:
            targets = lower
    return targets
