"""Sets of retailers at their sites. Each is a column for every supplier and level that it suits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.scope import Scope
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import DC, RC
from subproblems.runtime.compiled import kernel


class Sets(NamedTuple):
    """A batch of n."""

    kind: Ints
    site: Ints
    served: Flags  # [n, K]
    vehicles: Floats  # [n, V], in a mean period
    shipped: Floats  # [n, T]
    cost: Floats  # [n, S], without the level's
    chord: Ints  # [n, L, S], on which its stock cost lies; -1 where the level does not suit

    def take(self, chosen: Ints | Flags) -> "Sets":
        """Some of them."""
        return Sets._make(part[chosen] for part in self)

    def within(self, region: Scope) -> "Sets":
        """Those that the region allows."""
        level = region.level[self.kind, self.site] & (self.chord[..., 0] >= 0)
        barred = self.served & ~region.link[self.kind, self.site]
        return self.take(np.flatnonzero(level.any(axis=1) & ~barred.any(axis=1)))


def new_sets(
    model: ColumnModel, kind: int, site: Ints, served: Flags, vehicles: Floats, length: Floats
) -> Sets:
    """Sets whose routes take these vehicles and have this length in all periods together."""
    p, tables = model.problem, model.tables[kind]
    roots = np.sqrt(np.einsum("nk,nkq->nq", served, p.root_weight[kind, site]))
    stock = np.einsum("nsq,nq->ns", p.root_scale[kind, site], roots)
    routes = length + p.periods * (vehicles * model.vehicles.cost).sum(axis=1)
    cost = stock + np.einsum("nk,nsk->ns", served, p.link_cost[kind, site]) + routes[:, None]
    # A centre without retailers is worth a column only where opening it gains.
    suits = tables.fits(served, site) & (
        served.any(axis=1, keepdims=True) | (p.level_cost[kind, site] < 0)
    )
    chord = (tables.knots[site, ..., 1:] > stock[:, None, :, None]).sum(axis=3)
    shipped = np.einsum("nk,tk->nt", served, model.shipped) * (kind == DC)
    chord = np.where(suits[..., None], chord, -1)
    return Sets(np.full(len(site), kind), site, served, vehicles, shipped, cost, chord)


def first_sets(model: ColumnModel) -> Sets:
    """The RCs without retailers, which pricing does not find."""
    p, kind = model.problem, model.problem.kinds[-1]
    site = np.flatnonzero((p.level_cost[kind] < 0).any(axis=1) & (kind == RC))
    vehicles = np.zeros((len(site), len(model.vehicles.cost)))
    served = np.zeros((len(site), p.retailers), dtype=bool)
    return new_sets(model, kind, site, served, vehicles, np.zeros(len(site)))


def joined(batches: Sequence[Sets]) -> Sets:
    """All of them, and of equal ones the cheapest."""
    sets = Sets(*map(np.concatenate, zip(*batches, strict=True)))
    marks = np.column_stack([sets.site, np.round(sets.vehicles * sets.shipped.shape[1])])
    keys = np.hstack([np.packbits(sets.served, axis=1), marks.astype(np.int16).view(np.uint8)])
    keys = np.column_stack([keys, sets.kind.astype(np.uint8)])
    order = np.argsort(sets.cost[:, 0], kind="stable")
    _, first = np.unique(
        np.ascontiguousarray(keys[order]).view(f"V{keys.shape[1]}"), return_index=True
    )
    return sets.take(np.sort(order[first]))


def reduced_costs(
    model: ColumnModel, sets: Sets, region: Scope, duals: Floats
) -> tuple[Floats, Floats]:
    """Those of the columns [n, L, S] before the duals on ``opened``, and each case's least."""
    assigned, supplied, counted, *_ = model.rows(duals)
    return _reduced(sets, model.cases(region), assigned, supplied, counted, model.opening(duals))


@kernel
def _reduced(
    sets: Sets, cases: Flags, assigned: Floats, supplied: Floats, counted: Floats, opening: Floats
) -> tuple[Floats, Floats]:
    kinds, sites, served, vehicles, shipped, cost, chord = sets
    values, least = np.full(chord.shape, np.inf), np.full(cases.shape, np.inf)
    for i in range(len(kinds)):
        c, j, paid = kinds[i], sites[i], 0.0
        for k in range(served.shape[1]):
            paid += assigned[c, k] * served[i, k]
        for v in range(len(counted)):
            paid += counted[v] * vehicles[i, v]
        for s in range(len(supplied)):
            value = cost[i, s] - paid
            for t in range(supplied.shape[1]):
                value -= supplied[s, t] * shipped[i, t]
            for level in range(chord.shape[1]):
                n = chord[i, level, s]
                if n >= 0 and cases[c, j, level, s, 0]:
                    values[i, level, s] = value + opening[c, j, level, s]
                    least[c, j, level, s, n] = min(least[c, j, level, s, n], values[i, level, s])
    return values, least
