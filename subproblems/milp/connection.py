"""A program's circuits, and the cuts that tie their stops to their depots."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from instances.core.arrays import Flags, Floats, Ints
from subproblems.engines.builder import matrix_of
from subproblems.engines.interface import Rows
from subproblems.engines.sparse import single_row, stack
from subproblems.runtime import statistics
from subproblems.runtime.compiled import kernel
from subproblems.runtime.tolerances import INTEGRALITY
from subproblems.separation.flow import source_side
from subproblems.separation.subtours import poorly_connected

#: A fractional point is cut where it crosses a border by this much too little.
DEPTH = 0.05

#: From the use of each edge, what each place needs, and the number of depots: sets of stops.
Finder = Callable[[Floats, Floats, int], Iterator[Ints]]


class Cargo(NamedTuple):
    """What a circuit's routes leave at each stop. No route carries more than the capacity."""

    amounts: Ints  # [N], non-negative variables, or -1 for none
    capacity: float


class Circuit(NamedTuple):
    """The routes of one vehicle, or one fleet, in one period: every stop is tied to a depot.

    That rule is in no row. It says that for every set of stops, and each stop k in it, the arcs
    into and out of the set add up to twice ``visits[k]`` at least. Entries are the numbers of
    variables, or -1 for none. Where the direction does not matter, only one triangle has arcs.
    """

    period: int
    arcs: Ints  # [N, N], over the depots and then the stops
    visits: Ints  # [N], binaries; those of depots are not read
    depots: int
    tied: bool = False  # whether the rows imply the rule after all, so that its cuts are optional
    cargo: Cargo | None = None  # for more cuts; the rows must hold the capacity by themselves


def by_networkx(use: Floats, needs: Floats, depots: int) -> Iterator[Ints]:
    """The components without a depot; where there are none, minimum cuts."""
    graph = nx.Graph(np.argwhere(np.triu(use) > INTEGRALITY).tolist())
    graph.add_nodes_from(np.flatnonzero(needs > 0).tolist())
    parts = [np.array(sorted(part)) for part in nx.connected_components(graph)]
    islands = [part for part in parts if part[0] >= depots and needs[part].max() > 0]
    yield from islands
    if not islands:
        used = depots + np.flatnonzero(use[depots:].sum(axis=1) > INTEGRALITY)
        between, to_depots = use[np.ix_(used, used)], use[used, :depots].sum(axis=1)
        for members, _ in poorly_connected(between, to_depots, needs[used]):
            yield used[members]


def by_kernel(use: Floats, needs: Floats, depots: int) -> Iterator[Ints]:
    """Minimum cuts in compiled code, for searches that ask very often."""
    sets = thin_borders(use, needs, depots)
    return map(np.flatnonzero, sets[sets.diagonal()])


class Connection:
    """Finds the rows of a program's circuits that a point violates."""

    def __init__(self, circuits: Sequence[Circuit], rows: Rows, columns: int, finder: Finder):
        self._circuits, self._finder = circuits, finder
        balances = matrix_of(rows, columns)[np.flatnonzero((rows.lower == 0) & (rows.upper == 0))]
        by_column = balances.T.tocsr()
        #: For each circuit, whether the rows say that two arcs meet at a visited stop, else none.
        self.simple = [_has_degrees(one, balances, by_column) for one in circuits]

    def lazy(self, x: Floats) -> Rows | None:
        """A row for each part of an integral point's routes that has no depot."""
        return self._rows(x, 0.5, loaded=False)

    def cuts(self, x: Floats) -> Rows | None:
        """Rows for a fractional point; also on loads, as an entry brings one vehicle's at most."""
        return self._rows(x, DEPTH, loaded=True)

    @statistics.phase("separation")
    def _rows(self, x: Floats, depth: float, *, loaded: bool) -> Rows | None:
        padded, found = np.append(x, 0.0), []
        for circuit, simple in zip(self._circuits, self.simple, strict=True):
            needs = 2 * padded[circuit.visits] - depth
            needs[: circuit.depots] = 0.0
            if needs.max() <= 0:
                continue
            use = padded[circuit.arcs]
            use = use + use.T
            for members in self._finder(use, needs, circuit.depots):
                stop = circuit.visits[[members[needs[members].argmax()]]]
                found.append(_entered(circuit, members, stop, 1.0, simple=simple))
                statistics.count_cuts("subtour", 1)
            if loaded and (cargo := circuit.cargo):
                loads = 2 * padded[cargo.amounts] / cargo.capacity
                if len(members := _overloaded(use, loads, circuit.depots)):
                    load = cargo.amounts[members], 1 / cargo.capacity
                    found.append(_entered(circuit, members, *load, simple=simple))
                    statistics.count_cuts("load", 1)
        return stack(found) if found else None


def _entered(circuit: Circuit, members: Ints, needs: Ints, rate: float, *, simple: bool) -> Rows:
    """Routes enter a set at least ``rate * sum(needs)`` times, and each entry crosses twice.

    Where each visit has two arcs, the entries are also the visits less the arcs inside the set.
    """
    inside = np.zeros(len(circuit.visits), dtype=bool)
    inside[members] = True
    exists = circuit.arcs >= 0
    crossing = circuit.arcs[exists & (inside[:, None] != inside)]
    inner = circuit.arcs[exists & inside[:, None] & inside]
    if simple and len(inner) + len(members) <= len(crossing):
        terms = [(needs, rate), (inner, 1.0), (circuit.visits[members], -1.0)]
    else:
        terms = [(needs, rate), (crossing, -0.5)]
    columns, place = np.unique(np.concatenate([part for part, _ in terms]), return_inverse=True)
    values = np.bincount(place, np.concatenate([np.full(len(part), f) for part, f in terms]))
    used = (columns >= 0) & (values != 0)
    return single_row(columns[used], values[used].astype(float), 0.0)


def _overloaded(use: Floats, needs: Floats, depots: int) -> Ints:
    """The set whose border falls furthest short of its stops' needs together, if by enough."""
    count = len(needs)
    room = np.zeros((count + 1, count + 1))
    room[:count, :count], room[count, depots:count] = use, needs[depots:]
    side = source_side(room, count, 0, depots, needs[depots:].sum() - DEPTH)
    return np.flatnonzero(side[:count])


def _has_degrees(circuit: Circuit, balances: csr_array, by_column: csr_array) -> bool:
    """Whether at each stop, "arcs = 2 visits" is a combination of the rows on those alone."""
    lengths = np.diff(balances.indptr)
    if (circuit.arcs.diagonal() >= 0).any():
        return False
    for k in range(circuit.depots, len(circuit.visits)):
        columns = np.concatenate((circuit.arcs[k], circuit.arcs[:, k], circuit.visits[[k]]))
        wanted = np.append(np.ones(len(columns) - 1), -2.0)[columns >= 0]
        if not len(columns := columns[columns >= 0]):
            continue
        entries = by_column[columns]
        rows, counts = np.unique(entries.indices, return_counts=True)
        own: Flags = counts == lengths[rows]
        if not own.any():
            return False
        known = entries[:, rows[own]].toarray()
        if not np.allclose(known @ np.linalg.lstsq(known, wanted, rcond=None)[0], wanted):
            return False
    return True


@kernel
def thin_borders(use: Floats, needs: Floats, depots: int) -> Flags:
    """Row k is a set around k whose border weighs less than ``needs[k]``, or is empty."""
    sets, settled = np.zeros(use.shape, np.bool_), needs <= 0
    while not settled.all():
        k = int(np.where(settled, -1.0, needs).argmax())
        side = source_side(use.copy(), k, 0, depots, needs[k])
        settled[k] = True
        for i in range(len(side)):
            sets[k, i] = side[i]
            settled[i] |= side[i]
    return sets
