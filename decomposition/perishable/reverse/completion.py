"""Turn choices and routes into a solution of the whole program."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from decomposition.mip.builder import ABSENT
from decomposition.mip.until import UntilDone
from decomposition.options import Options
from decomposition.perishable.reverse.plan import Columns
from decomposition.perishable.reverse.trips import kinds_of
from decomposition.programs.ledger import ProgramLedger
from instances.companions.perishable_reverse.network import Fleet
from instances.network import Floats, Ints
from subproblems import engines
from subproblems.engines.interface import MipOptions
from subproblems.linear import Linear

SOURCE = "pooled fleets"
#: The search for the orders of stops and the turns is cut off after this many nodes.
COMPLETION_NODES = 200


class Outline(NamedTuple):
    """Values of the whole program's binaries, with identical vehicles in its order."""

    choices: Floats
    homes: Floats
    visits: Floats
    #: None leaves the orders of stops open.
    arcs: Floats | None = None


def squads(fleet: Fleet, counts: Floats) -> Iterator[tuple[int, int, Ints]]:
    """From the counts over [kind, plant]: each kind and plant, with its vehicles."""
    for k, kind in enumerate(kinds_of(fleet)):
        ends = counts[k].round().astype(int).cumsum()
        for b, vehicles in enumerate(np.split(np.array(kind), ends)[:-1]):
            yield k, b, vehicles


def complete(columns: Columns, outline: Outline, ledger: ProgramLedger, options: Options) -> None:
    """Find the best amounts and times for an outline, and offer them."""
    trips, (choices, homes, visits, arcs) = columns.trips, outline
    leaves = homes[:, None] * visits.any(axis=2, keepdims=True)
    parts = [(columns.chain.choices(), choices), (trips.homes, homes), (trips.leaves, leaves)]
    parts += [(trips.visits, visits)] + ([] if arcs is None else [(trips.arcs, arcs)])
    first, second = np.triu_indices(len(homes), 1)
    parts.append((trips.turns, np.where(visits[first] * visits[second], np.nan, 0.0)))
    decided = np.full(len(ledger.problem.cost), np.nan)
    for numbers, chosen in parts:
        decided[numbers[numbers != ABSENT]] = chosen[numbers != ABSENT]

    def offer(x: Floats) -> None:
        ledger.offer(x, SOURCE)

    search = MipOptions(
        cutoff=ledger.value,
        nodes=COMPLETION_NODES,
        seed=options.seed,
        on_solution=offer,
        brief=True,
    )
    mip = fixed(ledger.problem, decided).mip()
    engines.load(options.solver).solve_mip(mip, UntilDone(ledger), search)


def fixed(p: Linear, decided: Floats) -> Linear:
    """The program with these values, wherever they are not NaN."""
    free = np.isnan(decided)
    return p._replace(
        lower=np.where(free, p.lower, decided), upper=np.where(free, p.upper, decided)
    )
