"""Small pricing problems around the best known sets of DCs.

A narrow search over all retailers follows the walks, and so misses sets that they rate too low.
Among one good set and a few retailers from others of its site, it is nearly exact.
"""

from collections.abc import Iterator

import numpy as np

from decomposition.network.centre_columns.columns import Sets
from decomposition.network.centre_columns.pricer import Case
from instances.core.arrays import Flags, Floats
from subproblems.network.problem import DC

#: A column is drawn from so many of the best, and its partners from so many sets of its site.
COLUMNS, PARTNERS = 300, 40
#: The retailers that the partners add.
ADDED = 7


def crossings(
    sets: Sets, slack: Floats, count: int, random: np.random.Generator
) -> Iterator[tuple[Case, Flags]]:
    """So many cases, each with its retailers. ``slack`` [n, L, S] has the reduced costs."""
    slack = np.where(sets.kind[:, None, None] == DC, slack, np.inf)
    best = np.argsort(slack, axis=None, kind="stable")[: min(COLUMNS, (slack < np.inf).sum())]
    ranked = np.argsort(slack.min(axis=(1, 2), initial=np.inf), kind="stable")
    for column in random.permutation(best)[:count]:
        i, level, supplier = map(int, np.unravel_index(column, slack.shape))
        site, among, room = int(sets.site[i]), sets.served[i].copy(), ADDED
        partners = ranked[(sets.site[ranked] == site) & (sets.kind[ranked] == DC)][:PARTNERS]
        for partner in random.permutation(partners):
            new = random.permutation(np.flatnonzero(sets.served[partner] & ~among))[:room]
            among[new], room = True, room - len(new)
            if not room:
                break
        yield (DC, site, level, supplier, int(sets.chord[i, level, supplier])), among
