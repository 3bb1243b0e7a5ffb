"""Solve the pooled relaxation, and complete each of its solutions to a plan."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from decomposition.mip.builder import ABSENT, values
from decomposition.mip.until import UntilDone
from decomposition.options import Options
from decomposition.perishable.reverse.plan import Columns
from decomposition.perishable.reverse.pooled import Pooled, pooled
from decomposition.perishable.reverse.tours import members
from decomposition.perishable.reverse.trips import kinds_of
from decomposition.programs.ledger import ProgramLedger
from instances.companions.perishable_reverse.network import PerishableReverse
from instances.network import Floats
from subproblems import engines
from subproblems.engines.interface import EngineError, MipOptions
from subproblems.tolerances import OPTIMAL_GAP, SEARCH_GAP

SOURCE = "pooled routes"
#: The search for the orders of stops and the turns is cut off after this many nodes.
COMPLETION_NODES = 200


class Search:
    """It ends with a proof unless queues at the retailers spoil the relaxation's optimum."""

    def __init__(self, network: PerishableReverse, columns: Columns) -> None:
        self._network, self._columns = network, columns

    @cached_property
    def _pooled(self) -> Pooled:
        return pooled(self._network)

    def run(self, ledger: ProgramLedger, options: Options) -> None:
        """Report the relaxation's bounds, and the plans."""
        relaxed = self._pooled.formulation.linear(ledger.aim)
        scale = relaxed.unit / ledger.problem.unit
        search = MipOptions(
            cutoff=ledger.cutoff / scale,
            gap=max(ledger.gap * (1 - OPTIMAL_GAP), SEARCH_GAP),
            threads=options.workers,
            seed=options.seed,
            on_solution=lambda x: self._complete(x.round(), ledger, options),
            on_bound=lambda bound: ledger.raise_bound(bound * scale, SOURCE),
        )
        with suppress(EngineError):  # the plan and the bound so far still hold
            result = engines.load(options.solver).solve_mip(
                relaxed.mip(), UntilDone(ledger), search
            )
            ledger.raise_bound(result.bound * scale, SOURCE)

    def _complete(self, x: Floats, ledger: ProgramLedger, options: Options) -> None:
        """Solve the whole program with the solution's choices and visits."""
        p = ledger.problem
        decided = self._decisions(x, len(p.cost))
        free = np.isnan(decided)
        lower, upper = np.where(free, p.lower, decided), np.where(free, p.upper, decided)
        search = MipOptions(
            cutoff=ledger.value,
            nodes=COMPLETION_NODES,
            seed=options.seed,
            on_solution=lambda whole: ledger.offer(whole, SOURCE),
            brief=True,
        )
        mip = p._replace(lower=lower, upper=upper).mip()
        engines.load(options.solver).solve_mip(mip, UntilDone(ledger), search)

    def _decisions(self, x: Floats, size: int) -> Floats:
        """Values in the whole program, or NaN. Routes go to identical vehicles in its order."""
        trips, pool = self._columns.trips, self._pooled
        homes, visits = np.zeros(trips.homes.shape), np.zeros(trips.visits.shape)
        inside, routes = members(visits.shape[2]), values(x, pool.routes).astype(int)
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
