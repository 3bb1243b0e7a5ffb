"""The cuts that tie the stops of a program's circuits to their depots."""

from collections.abc import Callable, Iterator

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from instances.network import Flags, Floats, Ints
from subproblems.engines.interface import Rows, Sparse
from subproblems.engines.sparse import stack
from subproblems.linear import Circuit, Linear
from subproblems.subtours import poorly_connected
from subproblems.tolerances import INTEGRALITY

#: A fractional point is cut where it crosses a border by this much too little.
DEPTH = 0.05

#: From the use of each edge, what each place needs, and the number of depots: sets of stops.
Finder = Callable[[Floats, Floats, int], Iterator[Ints]]


class Connection:
    """Finds the subtour rows that a point violates."""

    def __init__(self, p: Linear) -> None:
        self.circuits = p.circuits
        balances = p.matrix()[np.flatnonzero((p.rows.lower == 0) & (p.rows.upper == 0))]
        by_column = balances.T.tocsr()
        #: For each circuit, whether the rows say that two arcs meet at a visited stop, else none.
        self.simple = [_has_degrees(one, balances, by_column) for one in p.circuits]

    def lazy(self, x: Floats) -> Rows | None:
        """A row for each part of a whole point's routes that has no depot."""
        return self._rows(x, 0.5, _islands)

    def cuts(self, x: Floats) -> Rows | None:
        """Rows for a fractional point: from its components, or else from minimum cuts."""
        return self._rows(x, DEPTH, _islands) or self._rows(x, DEPTH, _peninsulas)

    def _rows(self, x: Floats, depth: float, finder: Finder) -> Rows | None:
        padded, found = np.append(x, 0.0), []
        for circuit, simple in zip(self.circuits, self.simple, strict=True):
            needs = 2 * padded[circuit.visits] - depth
            needs[: circuit.depots] = 0.0
            if (needs > 0).any():
                use = padded[circuit.arcs]
                for members in finder(use + use.T, needs, circuit.depots):
                    stop = int(members[needs[members].argmax()])
                    found.append(subtour_row(circuit, members, stop, simple=simple))
        return stack(found) if found else None


def subtour_row(circuit: Circuit, members: Ints, stop: int, *, simple: bool) -> Rows:
    """A route from a depot to the stop crosses the border of any set around it twice.

    Where each visit has two arcs, the same row can be said with the arcs inside, if they are fewer.
    """
    inside = np.zeros(len(circuit.visits), dtype=bool)
    inside[members] = True
    exists = circuit.arcs >= 0
    crossing = circuit.arcs[exists & (inside[:, None] != inside)]
    inner = circuit.arcs[exists & inside[:, None] & inside]
    if simple and len(inner) + len(members) <= len(crossing):
        others = circuit.visits[members[members != stop]]
        return _at_most(inner, others[others >= 0], 1.0)
    return _at_most(circuit.visits[[stop]], crossing, 0.5)


def _at_most(left: Ints, right: Ints, weight: float) -> Rows:
    values = np.concatenate((np.ones(len(left)), np.full(len(right), -weight)))
    entries = Sparse(np.array([0, len(values)]), np.concatenate((left, right)), values)
    return Rows(entries, np.array([-np.inf]), np.zeros(1))


def _islands(use: Floats, needs: Floats, depots: int) -> Iterator[Ints]:
    graph = nx.Graph(np.argwhere(np.triu(use) > INTEGRALITY).tolist())
    graph.add_nodes_from(np.flatnonzero(needs > 0).tolist())
    for part in nx.connected_components(graph):
        members = np.array(sorted(part))
        if members[0] >= depots and needs[members].max() > 0:
            yield members


def _peninsulas(use: Floats, needs: Floats, depots: int) -> Iterator[Ints]:
    used = depots + np.flatnonzero(use[depots:].sum(axis=1) > INTEGRALITY)
    between, to_depots = use[np.ix_(used, used)], use[used, :depots].sum(axis=1)
    for members, _ in poorly_connected(between, to_depots, needs[used]):
        yield used[members]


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
