"""Try a plan against random demands and capacities."""

import numbers
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, cast

import numpy as np

from decomposition.core.options import check_seed
from depotcut.api import Start, refusal, stated_distance
from depotcut.result import Result, fields_of
from instances.core.arrays import Floats
from instances.core.errors import InputError, shown
from instances.core.findings import Verdict
from instances.core.schema import FORMAT
from instances.io.outputs import require_apart
from instances.io.text import PathLike, read_json, write_json
from instances.models.any_model import with_distance
from instances.models.network.checker import check
from instances.models.network.network import MODEL, Network
from instances.models.network.plan import Plan, build_plan
from instances.models.network.scenarios import KINDS, Limit, Scenarios

DRAWS, MOST_DRAWS = 10_000, 10_000_000
#: Draws are made in batches of about this many demands.
BATCH_CELLS = 500_000


@dataclass(frozen=True)
class Risk:
    """How often one limit broke. ``id`` is a site, a supplier or a vehicle."""

    kind: str
    id: str
    period: int
    #: For a vehicle, the route's number in the plan, from 1.
    route: int | None
    probability: float


@dataclass(frozen=True)
class CostSpread:
    """The plan's cost as the checker gives it, and over the draws."""

    planned: float
    mean: float
    sd: float
    min: float
    p5: float
    median: float
    p95: float
    max: float


@dataclass(frozen=True)
class Simulation:
    """What the draws did to a plan. Probabilities are shares of the draws."""

    instance: str
    draws: int
    seed: int
    #: Whether the plan passes the checker, at the network's own settings.
    feasible: bool
    #: For ``dc``, ``rc``, ``vehicle``, ``supplier``, ``queue`` and ``any``: some such limit broke.
    broken: dict[str, float]
    #: Every finite limit on the plan, the most often broken first.
    limits: tuple[Risk, ...]
    cost: CostSpread
    #: The cost in each draw. It is not written to the file.
    costs: Floats = field(repr=False, compare=False)
    #: Where the network was read from, which the file may not replace.
    source: str | None = field(default=None, repr=False, compare=False, kw_only=True)

    def document(self) -> dict[str, Any]:
        """The content of the file."""
        return {
            "format": FORMAT,
            "model": MODEL,
            **fields_of(self, "instance", "draws", "seed", "feasible", "broken"),
            "cost": asdict(self.cost),
            "limits": [asdict(risk) for risk in self.limits],
        }

    def write(self, path: PathLike) -> None:
        """Write the findings as JSON."""
        require_apart(path, self.source)
        write_json(path, self.document())


def simulate(network: Network, plan: Start, *, draws: int = DRAWS, seed: int = 0) -> Simulation:
    """Draw demands and capacities, and count how often a plan breaks each limit.

    ``plan`` is a ``Result``, a ``Plan``, either in the JSON layout, or the path of its file. It may
    overload capacities and queues, but must keep every other rule.
    """
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, found {shown(network)}; make one with depotcut.read")
    draws, seed = _check_draws(draws), check_seed(seed)
    network = cast(Network, with_distance(network, _distance_of(plan)))
    plan, verdict = _sound_plan(network, plan)
    rng, batch = np.random.default_rng(seed), max(1, BATCH_CELLS // network.mean.size)
    by_limit, by_kind, costs = Counter[Limit](), Counter[str](), []
    for done in range(0, draws, batch):
        count = min(batch, draws - done)
        scenarios = Scenarios(network, plan, verdict, count, rng)
        costs.append(scenarios.costs())
        some = {kind: np.zeros(count, dtype=bool) for kind in (*KINDS, "any")}
        for limit, broken in scenarios.breaches():
            by_limit[limit] += int(broken.sum())
            some[limit.kind] |= broken
            some["any"] |= broken
        by_kind.update({kind: int(broken.sum()) for kind, broken in some.items()})
    cost = np.concatenate(costs)
    quantiles = np.quantile(cost, [0, 0.05, 0.5, 0.95, 1]).tolist()
    deviations = cost - cost[0]  # so that a cost that never changes has no spread from rounding
    moments = float(cost[0] + deviations.mean()), float(deviations.std())
    return Simulation(
        instance=network.name,
        draws=draws,
        seed=seed,
        feasible=verdict.feasible,
        broken={kind: times / draws for kind, times in by_kind.items()},
        limits=tuple(Risk(*limit, times / draws) for limit, times in by_limit.most_common()),
        cost=CostSpread(verdict.objectives["cost"], *moments, *quantiles),
        costs=cost,
        source=network.source,
    )


def _check_draws(draws: Any) -> int:
    number = isinstance(draws, numbers.Real) and not isinstance(draws, bool)
    if not (number and 1 <= draws <= MOST_DRAWS and draws == int(draws)):
        raise InputError(
            f"draws: expected a whole number from 1 to {MOST_DRAWS}, found {shown(draws)}"
        )
    return int(draws)


def _distance_of(given: Any) -> Any:
    """The rule for distances that a result records, if any."""
    if isinstance(given, Result):
        return given.options.distance
    is_file = isinstance(given, str | os.PathLike) and os.path.isfile(given)
    return stated_distance(read_json(given) if is_file else given)


def _sound_plan(network: Network, given: Any) -> tuple[Plan, Verdict]:
    plan = given.plan if isinstance(given, Result) else given
    if isinstance(given, str | os.PathLike):
        plan = build_plan(read_json(given), os.fspath(given))
    elif isinstance(given, Mapping):
        plan = build_plan(given)
    if plan is None:
        raise InputError("there is no plan to simulate")
    if not isinstance(plan, Plan):
        raise InputError(f"plan: expected a Result, a Plan or a path, found {shown(given)}")
    verdict = check(network, plan)
    overloads = set(verdict.overloads)
    if faults := [violation for violation in verdict.violations if violation not in overloads]:
        heading = f"the plan cannot be simulated, because it breaks rules of {network.name}:"
        raise refusal(heading, faults)
    return plan, verdict
