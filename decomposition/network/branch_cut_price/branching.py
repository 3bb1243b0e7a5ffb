"""Choose what to branch on: strong branching among the sums that are fractional."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from decomposition.algorithms.pseudo_costs import PseudoCosts
from decomposition.network.branch_cut_price.constraints import BOTH
from decomposition.network.branch_cut_price.master import Master
from decomposition.network.branch_cut_price.rows import ARC, LINEAR, RowSet, block, stacked
from instances.core.arrays import Floats, Ints
from subproblems.network.problem import RC
from subproblems.network.rules import counts_sites
from subproblems.runtime.deadline import Deadline
from subproblems.runtime.tolerances import INTEGRALITY
from subproblems.separation.capacity import arc_flows

#: The most choices of one family that are considered.
PER_FAMILY = 12
CLEARLY_FRACTIONAL = 0.15


class Choice(NamedTuple):
    """A sum that is integral in every plan, but fractional here."""

    key: tuple[str, int]
    value: float
    variables: Ints  # or, for an arc, its two vertices
    period: int = -1  # of an arc

    def row(self, lower: float = -np.inf, upper: float = np.inf) -> RowSet:
        """The sum as a row."""
        kind, period = (LINEAR, 0) if self.period < 0 else (ARC, self.period)
        return block(self.variables[None], 1.0, lower, upper, kind=kind, period=period, kept=True)

    def branches(self) -> tuple[RowSet, RowSet]:
        """The two rows, of which every plan meets one."""
        return self.row(upper=np.floor(self.value)), self.row(lower=np.floor(self.value) + 1)


def _choices(name: str, values: Floats) -> Iterator[tuple[tuple[str, int], float, int]]:
    off = abs(values - values.round())
    fractional = np.flatnonzero(off > INTEGRALITY)
    for i in fractional[np.argsort(-off[fractional], kind="stable")[:PER_FAMILY]].tolist():
        yield (name, i), float(values[i]), i


def _sums(master: Master, name: str, variables: Ints) -> list[Choice]:
    """The fractional sums along the last axis."""
    if not variables.size:
        return []
    variables = variables.reshape(-1, variables.shape[-1])
    values = master.point[variables].sum(axis=1)
    return [Choice(key, value, variables[i]) for key, value, i in _choices(name, values)]


def _arcs(master: Master) -> list[Choice]:
    p = master.problem
    periods = range(p.periods)
    flow = np.array([arc_flows(master.routes, master.weights, t, p.retailers) for t in periods])
    if p.symmetric:
        flow = np.triu(flow + flow.swapaxes(1, 2))
    found = []
    for key, value, i in _choices("arc", flow.ravel()):
        t, tail, head = np.unravel_index(i, flow.shape)
        found.append(Choice(key, value, np.array([tail, head]), int(t)))
    return found


def configuration_choices(master: Master) -> list[Choice]:
    """Fractional sites first, and then levels and suppliers; beside them the fleet's use."""
    found = (_configuration_choices(master, kind) for kind in master.kinds)
    return next(filter(None, found), [])


def _configuration_choices(master: Master, kind: int) -> list[Choice]:
    var, side = master.var, master.node.side
    levels = var.level[kind]
    found = _sums(master, f"site{kind}", var.active[kind, :, None])
    sources = _sums(master, f"source{kind}", var.source[kind, ..., None]) if not found else []
    if side == BOTH and var.problem.has_returns and not var.tied:
        found += sources if var.reverse_has_sources else []
        if not found:
            return []  # the RCs are split off before anything else
    elif var.problem.suppliers > 1 and var.reverse_has_sources:
        found += sources
    if levels.shape[1] > 1 or counts_sites(var.problem):
        found += _sums(master, f"level{kind}", levels[..., None])
    if found:
        found += _sums(master, f"sites{kind}", var.active[kind])
        return found + _fleet_choices(master)
    if master.node.pool is not None or kind == RC:
        return []
    # While routes are priced, their numbers gain more than trials without pricing can show.
    numbers = _fleet_choices(master) + _sums(master, "routes at site", var.route)
    return [choice for choice in numbers if _distances(choice).min() > CLEARLY_FRACTIONAL]


def _fleet_choices(master: Master) -> list[Choice]:
    route = master.var.route
    found = _sums(master, "routes", route.reshape(len(route), -1))
    return found + (_sums(master, "fleet", route.swapaxes(1, 2)) if route.shape[2] > 1 else [])


def detail_choices(master: Master) -> list[Choice]:
    """Everything else. When none is left, the routes in use make one plan."""
    var, found = master.var, []
    for kind in master.kinds:
        found += _sums(master, f"allocation{kind}", var.allocation[kind].swapaxes(1, 2))
        found += _sums(master, f"source{kind}", var.source[kind, ..., None])
    if not master.routes.size:
        return found
    found += _fleet_choices(master) + _sums(master, "routes at site", var.route)
    if var.problem.vehicles > 1:
        found += _sums(master, "fleet at site", var.route[..., None])
    found += _arcs(master)
    return found or _sums(master, "ride", var.ride[..., None])


def rounding_branches(master: Master) -> tuple[RowSet, ...]:
    """Both sides of the level that gains most by being integral only within the tolerance.

    Beside an optimum of 0, such a gain is enough to keep the bound from closing the node.
    """
    node, levels = master.node, master.var.level.ravel()
    point, free = master.point[levels], node.lower[levels] < node.upper[levels]
    gain = (point.round() - point) * master.var.cost[levels] * free
    if not gain.max() > 0:
        return ()
    return Choice(("level", 0), 0.5, levels[[gain.argmax()]]).branches()


class Brancher:
    """Reliability branching, on one worker's pseudo-costs of each sum and each family of sums."""

    def __init__(self, reliability: int) -> None:
        self._gains, self._reliability = PseudoCosts(), reliability

    def choose(
        self, master: Master, choices: list[Choice], gap: float, trials: int, deadline: Deadline
    ) -> Choice:
        """The choice with the best product of gains, trying up to ``trials`` on the LP.

        Trials add no routes, so they give estimates only. They leave the LP unfit for other use.
        """
        if len(choices) == 1:
            return choices[0]
        scores = [_score(self._estimate(choice, gap)) for choice in choices]
        order = np.argsort(scores, kind="stable")[::-1].tolist()
        unknown = [i for i in order[: 2 * trials] if not self._reliable(choices[i])]
        tried = list(dict.fromkeys(order[: trials // 2] + unknown))[:trials]
        if not tried:
            return choices[order[0]]
        first, value = master.rows.size, master.solved.value
        master.add_rows(stacked([choices[i].row(lower=-1.0) for i in tried]))
        master.count_work(master.lp.solve(deadline))
        basis = master.lp.basis()
        for row, i in enumerate(tried, first):
            choice, at, gains = choices[i], np.array([row]), np.zeros(2)
            down = np.floor(choice.value)
            for way, (lower, upper) in enumerate(((-1.0, down), (down + 1, np.inf))):
                master.lp.set_row_bounds(at, np.array([lower]), np.array([upper]))
                solved = master.lp.solve(deadline, iterations=60 + master.rows.size // 4)
                master.count_work(solved)
                master.lp.set_basis(basis)
                gains[way] = min(max(solved.value - value, 0.0), gap)
            master.lp.set_row_bounds(at, np.array([-1.0]), np.array([np.inf]))
            scores[i] = _score(gains)
            for way, rate in enumerate(gains / np.maximum(_distances(choice), 0.05)):
                self._gains.record(choice.key, way, rate)
                self._gains.record(choice.key[0], way, rate)
            if gains.min() >= gap:
                return choice
        trusted = [i for i in order if i in tried or self._reliable(choices[i])]
        return choices[max(trusted, key=scores.__getitem__)]

    def _reliable(self, choice: Choice) -> bool:
        return self._gains.observations(choice.key) >= self._reliability

    def _estimate(self, choice: Choice, gap: float) -> Floats:
        key = choice.key if self._gains.observations(choice.key) else choice.key[0]
        rate = self._gains.estimate(key, 2 * gap)
        return np.asarray(np.minimum(rate * _distances(choice), gap))


def _distances(choice: Choice) -> Floats:
    return np.array([choice.value % 1, 1 - choice.value % 1])


def _score(gains: Floats) -> float:
    return float(max(gains.min(), 1e-4) ** 2 * max(gains.max(), 1e-4))
