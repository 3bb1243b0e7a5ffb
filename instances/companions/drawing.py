"""Draw the tables of a random instance, in which each key has a number of values."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.companions.sizes import numbered
from instances.network import Floats


class Draw:
    """One seeded draw. ``keys`` are always names separated by spaces, one for each axis."""

    def __init__(self, count: Mapping[str, int], prefixes: Mapping[str, str], seed: int) -> None:
        self.count, self.rng = count, np.random.default_rng(seed)
        self.ids: dict[str, list[Any]] = {k: numbered(prefixes[k], n) for k, n in count.items()}
        self.ids["period"] = list(range(1, count["period"] + 1))

    def uniform(self, low: float, high: float, keys: str, digits: int = 0) -> Floats:
        """A rounded figure for each cell of the keys."""
        return self.rng.uniform(low, high, [self.count[key] for key in keys.split()]).round(digits)

    def rows(self, keys: str, *names: str, **columns: Floats) -> list[dict[str, Any]]:
        """A row for each cell of the keys. ``names`` replace those of the first keys."""
        axes = keys.split()
        shape, header = [self.count[key] for key in axes], [*names, *axes[len(names) :], *columns]
        figures = [np.broadcast_to(column, shape).ravel().tolist() for column in columns.values()]
        cells = itertools.product(*(self.ids[key] for key in axes))
        return [
            dict(zip(header, (*cell, *values), strict=True))
            for cell, *values in zip(cells, *figures, strict=True)
        ]
