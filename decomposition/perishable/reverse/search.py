"""Solve the pooled relaxation, and complete each of its solutions to a plan."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from decomposition.mip.builder import ABSENT, values
from decomposition.mip.until import UntilDone
from decomposition.options import Options
from decomposition.perishable.reverse.overloads import overload_cuts
from decomposition.perishable.reverse.plan import Columns
from decomposition.perishable.reverse.pooled import Pooled, pooled
from decomposition.perishable.reverse.tours import members
from decomposition.perishable.reverse.trips import kinds_of
from decomposition.programs.ledger import ProgramLedger
from instances.companions.perishable_reverse.network import PerishableReverse
from instances.network import Floats
from subproblems import engines
from subproblems.engines.interface import EngineError, Mip, MipOptions, MipResult, Rows
from subproblems.engines.sparse import stack
from subproblems.linear import Linear
from subproblems.tolerances import OPTIMAL_GAP, SEARCH_GAP

SOURCE = "pooled routes"
#: The search for the orders of stops and the turns is cut off after this many nodes.
COMPLETION_NODES = 200
#: And so is that for the routes of the first choice of centres and fleet.
FIRST_NODES = 50


class Search:
    """It ends with a proof unless queues at the retailers spoil the relaxation's optimum."""

    def __init__(self, network: PerishableReverse, columns: Columns) -> None:
        self._network, self._columns = network, columns

    @cached_property
    def _pooled(self) -> Pooled:
        return pooled(self._network)

    def run(self, ledger: ProgramLedger, options: Options) -> None:
        """Choose centres and fleet with fractional routes, route those, and then search it all."""
        relaxed = self._pooled.formulation.linear(ledger.aim)
        scale, engine = relaxed.unit / ledger.problem.unit, engines.load(options.solver)

        rows = [relaxed.rows]

        def separate(x: Floats) -> Rows | None:
            cuts = overload_cuts(self._network, self._pooled, x)
            rows.extend([cuts] if cuts else [])
            return cuts

        def tightened(p: Linear) -> Mip:
            return replace(p.mip(), rows=stack(rows), cuts=separate)

        def solve(mip: Mip, **more: Any) -> MipResult:
            gap = max(ledger.gap * (1 - OPTIMAL_GAP), SEARCH_GAP)
            usual = MipOptions(
                cutoff=ledger.cutoff / scale, gap=gap, threads=options.workers, seed=options.seed
            )
            return engine.solve_mip(mip, UntilDone(ledger), replace(usual, **more))

        def report(bound: float) -> None:
            ledger.raise_bound(bound * scale, SOURCE)

        def complete(x: Floats) -> None:
            self._complete(x.round(), ledger, options)

        with suppress(EngineError):  # the plan and the bound so far still hold
            rough = solve(
                relaxed._replace(integer=relaxed.master).mip(), on_bound=report, brief=True
            )
            report(rough.bound)
            if rough.x is not None and not ledger.done:
                chosen = np.where(relaxed.master, rough.x.round(), np.nan)
                solve(tightened(_fixed(relaxed, chosen)), on_solution=complete, nodes=FIRST_NODES)
            if not ledger.done:
                report(solve(tightened(relaxed), on_solution=complete, on_bound=report).bound)

    def _complete(self, x: Floats, ledger: ProgramLedger, options: Options) -> None:
        """Solve the whole program with the solution's choices and visits."""

        def offer(whole: Floats) -> None:
            ledger.offer(whole, SOURCE)

        mip = _fixed(ledger.problem, self._decisions(x, len(ledger.problem.cost))).mip()
        search = MipOptions(
            cutoff=ledger.value,
            nodes=COMPLETION_NODES,
            seed=options.seed,
            on_solution=offer,
            brief=True,
        )
        engines.load(options.solver).solve_mip(mip, UntilDone(ledger), search)

    def _decisions(self, x: Floats, size: int) -> Floats:
        """Values in the whole program, or NaN. Routes go to identical vehicles in its order."""
        trips, pool = self._columns.trips, self._pooled
        homes, visits = np.zeros(trips.homes.shape), np.zeros(trips.visits.shape)
        inside, routes = (
            members(len(self._network.ids["retailer"])),
            values(x, pool.routes).astype(int),
        )
        for k, kind in enumerate(kinds_of(self._network.fleet)):
            ends = x[pool.fleets[k]].astype(int).cumsum()
            for b, vehicles in enumerate(np.split(np.array(kind), ends)[:-1]):
                homes[vehicles, b] = 1.0
                for t, counts in enumerate(routes[k, :, b]):
                    sets = np.repeat(inside, counts, axis=0)[::-1]
                    visits[vehicles[: len(sets)], t] = sets
        leaves = homes[:, None] * visits.any(axis=2, keepdims=True)
        decided = np.full(size, np.nan)
        decided[self._columns.chain.choices()] = x[pool.chain.choices()]
        for columns, chosen in (
            (trips.homes, homes),
            (trips.leaves, leaves),
            (trips.visits, visits),
        ):
            decided[columns[columns != ABSENT]] = chosen[columns != ABSENT]
        return decided


def _fixed(p: Linear, decided: Floats) -> Linear:
    """The program with these values, wherever they are not NaN."""
    free = np.isnan(decided)
    return p._replace(
        lower=np.where(free, p.lower, decided), upper=np.where(free, p.upper, decided)
    )
