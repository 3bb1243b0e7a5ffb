"""The restricted master: columns for centres, and for the configurations of levels that they fill.

A configuration's levels together hold the load. Their columns make the master as strong as the
knapsack across the sites that gives the bound.
"""

from typing import NamedTuple

import numpy as np

from decomposition.algorithms.proximal import Program, solve_proximal
from decomposition.network.centre_columns.columns import Sets
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.lagrangian.region import Mix
from instances.core.arrays import Floats, Ints
from subproblems.engines.sparse import from_dense
from subproblems.network.centre_choice import SHUT
from subproblems.network.problem import DC, RC
from subproblems.runtime import statistics

#: The most configurations of one kind that a master keeps.
MOST_CONFIGURATIONS = 120


class Solution(NamedTuple):
    """Of a master."""

    duals: Floats
    mix: Mix
    work: float


def configurations(
    model: ColumnModel, region: Scope, known: list[Ints], values: Floats
) -> list[Ints]:
    """For each kind [n, J], the cheapest at ``values`` [C, J, L]: known ones, and forced ones."""
    kept, sites = [], np.arange(model.problem.sites)
    for kind, before in enumerate(known):
        forced = model.forced(region, kind, values)
        level = np.unique(np.vstack([before, forced.level[forced.value < np.inf]]), axis=0)
        allowed = np.column_stack([region.level[kind], region.absent[kind]])
        inside = allowed[sites, np.maximum(level, SHUT)].all(axis=1)
        level = level[inside & region.number[kind, (level != SHUT).sum(axis=1)]]
        each = np.column_stack([values[kind], _absent_costs(model, kind)])
        kept.append(level[np.argsort(each[sites, level].sum(axis=1))[:MOST_CONFIGURATIONS]])
    return kept


def _absent_costs(model: ColumnModel, kind: int) -> Floats:
    """[J, 2]: what a site without retailers costs, by its negative level."""
    base = model.lagrangian
    return np.asarray(base.centres[kind].absent + np.where(kind == DC, base.idle, 0.0)[:, None])


@statistics.phase("master")
def solve_master(
    model: ColumnModel,
    region: Scope,
    sets: Sets,
    columns: Ints,
    configured: list[Ints],
    centre: Floats,
    step: float,
    promise: float,
) -> Solution:
    """``columns`` [3, n] are sets, levels and suppliers. The duals move about ``step`` per unit of
    violation from ``centre``, and the solve is exact to a part of ``promise``."""
    p, place, (index, level, supplier) = model.problem, model.place, columns
    used, count = sets.take(index), len(index)
    matrix = np.zeros((count + sum(map(len, configured)), model.size))
    cost, own = np.zeros(len(matrix)), np.arange(count)
    cost[own] = used.cost[own, supplier] + p.level_cost[used.kind, used.site, level]
    matrix[own[:, None], place.assigned[used.kind]] = used.served
    matrix[own[:, None], place.supplied[supplier]] = used.shipped
    matrix[own[:, None], place.counted] = used.vehicles
    matrix[own, place.beside[used.site, supplier]] = (
        np.where(used.kind == RC, 1, -1) * p.has_returns
    )
    matrix[own, place.opened[used.kind, used.site, level]] = 1.0
    matrix[own[:, None], place.supplies[:, supplier].T] = (used.kind == DC)[:, None] * [-1, 1]
    ends = count + np.cumsum([0, *map(len, configured)])
    for kind, levels in enumerate(configured):
        row, site = np.nonzero(levels >= 0)
        matrix[ends[kind] + row, place.opened[kind, site, levels[row, site]]] = -1.0
        matrix[ends[kind] : ends[kind + 1], place.chosen[kind]] = 1.0
        if kind == DC:
            absent = _absent_costs(model, DC)[np.arange(p.sites), np.minimum(levels, SHUT)]
            cost[count : ends[1]] = np.where(levels < 0, absent, 0.0).sum(axis=1)
    rhs = model.rhs(region)
    live = matrix.any(axis=0) | (rhs != 0)
    live[place.supplies] = region.supplies != [[0], [p.sites]]
    slack = np.eye(model.size)[model.inequalities[live[model.inequalities]]]
    entries, cost = (
        from_dense(np.vstack([matrix, slack])[:, live]),
        np.append(cost, np.zeros(len(slack))),
    )
    program = Program(entries, cost, rhs[live], centre[live], 1 / (step * model.metric[live]))
    x, y, steps = solve_proximal(program, 0.2 * promise, promise)
    work = 1e-3 + steps * (1.2e-8 * len(entries.value) + 2.5e-11 * int(live.sum()) ** 3)
    duals = centre.copy()
    duals[live] = y
    duals[model.inequalities] = np.minimum(duals[model.inequalities], 0.0)
    mix = model.lagrangian.mix(np.zeros(model.lagrangian.mix_size))
    np.add.at(mix.level, (used.kind, used.site, level), x[own])
    np.add.at(mix.supplier, (used.site, supplier), x[own] * (used.kind == DC))
    np.add.at(mix.link, (used.kind, used.site), x[own, None] * used.served)
    for kind, levels in enumerate(configured):
        np.add.at(mix.number[kind], (levels != SHUT).sum(axis=1), x[ends[kind] : ends[kind + 1]])
    return Solution(duals, mix, work)
