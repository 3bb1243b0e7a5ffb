"""Which cells a table's rows cover, where a row that leaves a key out covers all its values."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from instances.network import Floats, Ints

ANY = -1


@dataclass(frozen=True)
class Cover:
    """``position`` is [row, key]: a place on the key's axis, or ``ANY``."""

    shape: tuple[int, ...]
    position: Ints

    def dense(self, column: Floats) -> Floats:
        """A column as an array over the keys, with 0 where no row covers a cell."""
        cells = np.zeros(self.shape)
        for rows, named in self._groups():
            view = np.moveaxis(cells, named, range(len(named)))
            values = column[rows].reshape(-1, *(1 for _ in self.shape[len(named) :]))
            view[tuple(self.position[rows][:, named].T)] = values if named else values[0]
        return cells

    def overlaps(self) -> list[tuple[int, int]]:
        """Pairs of rows that share a cell. They agree on every key that both name."""
        pairs: set[tuple[int, int]] = set()
        for (rows, named), (others, also) in product(self._groups(), repeat=2):
            strides = np.cumprod([1, *self.shape[:-1]])
            strides[[key not in named or key not in also for key in range(len(strides))]] = 0
            codes, first = np.unique(self.position[rows] @ strides, return_index=True)
            wanted = self.position[others] @ strides
            at = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
            partners = rows[first[at]]
            clash = (codes[at] == wanted) & (partners != others)
            found = np.sort([partners[clash], others[clash]], axis=0)
            pairs.update(zip(found[0].tolist(), found[1].tolist(), strict=True))
        return sorted(pairs)

    def _groups(self) -> list[tuple[Ints, list[int]]]:
        """The rows that name the same keys, with those keys."""
        named = self.position != ANY
        pattern = named @ (1 << np.arange(len(self.shape)))
        groups = [np.flatnonzero(pattern == code) for code in np.unique(pattern)]
        return [(rows, np.flatnonzero(named[rows[0]]).tolist()) for rows in groups]
