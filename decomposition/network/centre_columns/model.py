"""The master's rows, and the tables of its pricing problems."""

import math
from typing import Any, NamedTuple

import numpy as np

from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.lagrangian.model import Model, views
from decomposition.network.lagrangian.region import ROUND_OFF
from decomposition.parallel.workers import Context
from instances.core.arrays import Flags, Floats
from subproblems.centres.tables import CentreTables
from subproblems.network.centre_choice import Centres, Forced, cover, force_each
from subproblems.network.problem import DC, Problem


class Rows(NamedTuple):
    """One number for each row. The duals of the four inequalities are not positive."""

    assigned: Floats  # [C, K], a retailer has one centre
    supplied: Floats  # [S, T], a supplier's capacity, in mean retailers
    counted: Floats  # [V], the fleet's size in a mean period
    beside: Floats  # [J, S], an RC needs a DC with its supplier
    supplies: Floats  # [2, S], a supplier's fewest DCs, negated, and its most
    opened: Floats  # [C, J, L], a level has a column if the configuration opens it
    chosen: Floats  # [C], there is one configuration


class ColumnModel:
    """A *case* is a pricing problem: kind, site, level, supplier and chord."""

    def __init__(self, problem: Problem, parameters: ColumnParameters) -> None:
        self.problem = p = problem
        self.parameters = parameters
        self.lagrangian = base = Model(p)
        #: About a plan's value.
        self.scale = max(1.0, float(np.abs(base.rows(base.start).assigned).sum()))
        loss, kinds = parameters.chord_loss * self.scale, len(p.kinds)
        self.tables = [CentreTables(p, kind, parameters.resolution, loss) for kind in p.kinds]
        self.vehicles = self.tables[DC].vehicles
        #: Whether the pricing's own routes may break a rule.
        self.ruled = bool(len(p.usage) or not p.based.all() or p.cargo.shape[2] > p.load.shape[3])
        self.shipped = p.supplier_load / (mean := p.supplier_load.mean() or 1.0)
        options = p.level_ok[:kinds].shape
        self._shapes = [(kinds, p.retailers), (p.suppliers, p.periods), self.vehicles.cost.shape]
        self._shapes += [p.supply_ok.shape, (2, p.suppliers), options, (kinds,)]
        self.size = sum(map(math.prod, self._shapes))
        #: ``Rows`` of the rows' numbers.
        self.place: Any = self.rows(np.arange(self.size, dtype=np.int64))  # type: ignore[arg-type]
        self._rhs, self.metric, self.start = np.zeros((3, self.size))
        rhs, metric = self.rows(self._rhs), self.rows(self.metric)
        rhs.assigned[:], rhs.counted[:], rhs.chosen[:] = 1.0, self.vehicles.available, 1.0
        rhs.supplied[:] = p.supplier_capacity[:, None] / mean
        for block, size in zip(
            metric, (base.importance[:, None], 0.1, 5, 5, 5, 1e3, 1e6), strict=True
        ):
            block[:] = size
        self.rows(self.start).assigned[:] = base.rows(base.start).assigned
        self.inequalities = np.arange(self.place.supplied.min(), self.place.opened.min())
        chords = max(tables.knots.shape[3] for tables in self.tables) - 1
        self._cases = np.zeros((*options, p.suppliers, chords), dtype=bool)
        for kind, tables in enumerate(self.tables):
            self._cases[kind, ..., : tables.knots.shape[3] - 1] = tables.knots[..., :-1] > 0
        self._cases[..., 0] = True

    @staticmethod
    def on(context: Context, parameters: ColumnParameters) -> "ColumnModel":
        """The one that a worker keeps."""
        model = context.cache.get(__name__)
        if model is None or model.parameters != parameters:
            model = context.cache[__name__] = ColumnModel(context.problem, parameters)
        return model

    def rows(self, vector: Floats) -> Rows:
        """Views into a vector of duals."""
        return Rows(*views(vector, self._shapes))

    def cases(self, region: Scope) -> Flags:
        """[C, J, L, S, N]: those that a region allows."""
        return np.asarray(
            self._cases & region.level[..., None, None] & region.supplier[:, None, :, None]
        )

    def opening(self, duals: Floats) -> Floats:
        """[C, J, L, S]: what a centre costs before it has a retailer."""
        p, rows = self.problem, self.rows(duals)
        prices = (rows.beside + rows.supplies[0] - rows.supplies[1], -rows.beside)
        return np.stack([p.level_cost[c, ..., None] + prices[c][:, None] for c in p.kinds])

    def rhs(self, region: Scope) -> Floats:
        """The rows' right sides."""
        rhs = self._rhs.copy()
        self.rows(rhs).supplies[:] = region.supplies * [[-1], [1]]
        return rhs

    def constant(self, region: Scope, duals: Floats) -> float:
        """The part of the Lagrangian function that no centre pays."""
        terms = (self.rhs(region) * duals)[: self.place.opened.min()]
        return float(terms.sum() - ROUND_OFF * np.abs(terms).sum())

    def lagrangian_value(self, region: Scope, duals: Floats, values: Floats) -> float:
        """A bound on the region, if no centre's reduced cost is below ``values`` [C, J, L]."""
        level = np.zeros(self.problem.sites, dtype=np.int64)
        each = (cover(*self._choice(region, kind, values), level) for kind in self.problem.kinds)
        return self.constant(region, duals) + sum(each)

    def forced(self, region: Scope, kind: int, values: Floats) -> Forced:
        """At ``values`` [C, J, L]."""
        return force_each(*self._choice(region, kind, values))

    def _choice(
        self, region: Scope, kind: int, values: Floats
    ) -> tuple[Centres, Floats, Floats, Floats]:
        out = np.where(region.absent[kind], self.lagrangian.idle if kind == DC else 0.0, np.inf)
        by_count = np.where(region.number[kind], 0.0, np.inf)
        changes = np.flatnonzero(by_count[1:] != by_count[:-1])
        by_count = by_count[: changes[-1] + 2 if len(changes) else 1].copy()
        value = np.where(region.level[kind], values[kind], np.inf)
        return self.lagrangian.centres[kind], value, out, by_count
