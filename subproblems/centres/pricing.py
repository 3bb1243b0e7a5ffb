"""Price one centre on one chord of its stock cost: tighten the walks, and search, by turns."""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.centres.ascent import ascend
from subproblems.centres.centre import Centre, Chord, Fleet, among
from subproblems.centres.completion import Multipliers, new_walks, through
from subproblems.centres.labelling import MOST_RETAILERS, Breadth, search
from subproblems.runtime.compiled import kernel

#: Seconds for a vector of arcs in the dynamic program, and for a label's extension.
ARC, LABEL = 1.1e-9, 3.5e-7
#: Each turn has twice the steps of the one before, and so many times the width.
WIDER = 8


class Effort(NamedTuple):
    """How hard to try."""

    turns: int
    steps: int  # on the multipliers, in the first turn
    breadth: Breadth  # of the last turn


class Priced(NamedTuple):
    """The best tours below a target, for different sets."""

    bound: float  # on the chord's other sets that need all their retailers; at most the target
    values: Floats  # rising
    tours: Ints  # their places: K ends a route, and -1 pads
    work: float


@kernel
def price_centre(
    whole: Centre,
    fleet: Fleet,
    chord: Chord,
    start: Multipliers,
    target: float,
    effort: Effort,
    stop: Ints,
) -> Priced:
    """Leaves better multipliers in ``start``."""
    kept, work, steps = _gainful(whole, chord, target), 0.0, effort.steps
    width, wanted, proving = effort.breadth
    for left in range(effort.turns - (len(kept) <= MOST_RETAILERS), -1, -1):
        if not len(kept) or stop[0]:
            break
        centre, multipliers = among(whole, kept), _narrowed(start, kept)
        walks = new_walks(centre, fleet, chord, multipliers, target)
        least, solves = ascend(centre, chord, walks, multipliers, target, steps)
        _store(multipliers, kept, start)
        solve = ARC * walks.paths[0].size * (len(kept) + 40) / 16
        work, steps = work + (solves + 1) * solve, 2 * steps
        if least >= target:
            break
        if len(kept) <= MOST_RETAILERS:
            breadth = Breadth(max(1, width // WIDER**left), wanted, proving)
            bound, values, tours, labels = search(
                centre, fleet, chord, walks, multipliers, target, breadth, stop
            )
            work += 2 * solve + LABEL * labels
            if not left or bound >= (values[-1] if len(values) == wanted else target):
                places = np.append(kept, np.array([len(whole.cost), -1]))
                tours = places[tours.ravel()].reshape(tours.shape)
                return Priced(max(bound, least), values, tours, work)
        bounds, work = least + through(walks), work + 3 * solve
        if (bounds < target).sum() > MOST_RETAILERS and left == 1:
            target = np.partition(bounds, MOST_RETAILERS)[MOST_RETAILERS]
        kept = kept[bounds < target]
    return Priced(-np.inf if stop[0] else target, np.zeros(0), np.zeros((0, 0), np.int64), work)


@kernel
def _gainful(centre: Centre, chord: Chord, target: float) -> Ints:
    """The retailers that fit, and that may lower a set's value or be below the target alone.

    The search takes the true stock cost, to which a retailer adds least at the top of the span.
    That is less than it adds to the chord. A set that does no worse without one may be left out,
    as the smaller set is on this chord or a lower one.
    """
    home = len(centre.cost)
    kept = np.zeros(home, np.bool_)
    for k in range(home):
        cost, square = centre.cost[k], centre.square[k]
        added = cost + centre.detour[k] + np.sqrt(chord.most) - np.sqrt(abs(chord.most - square))
        alone = chord.intercept + chord.slope * square + cost
        alone += centre.arc[home, k] + centre.arc[k, home]
        kept[k] = (added < 0 or alone < target) and square <= chord.most
        for m in range(len(centre.limit)):
            kept[k] &= centre.use[k, m] <= centre.limit[m]
    return np.flatnonzero(kept)


@kernel
def _narrowed(multipliers: Multipliers, kept: Ints) -> Multipliers:
    """Those of some retailers. A cut goes with its key."""
    values, member, key = multipliers
    place = np.full(member.shape[1] + 1, -1)
    place[kept] = np.arange(len(kept))
    values, key = np.concatenate((values[kept], values[member.shape[1] :])), place[key]
    values[len(values) - len(key) :] *= key >= 0
    return Multipliers(values, member[:, kept].copy(), key)


@kernel
def _store(narrowed: Multipliers, kept: Ints, multipliers: Multipliers) -> None:
    """Write back what ``_narrowed`` gave. Other retailers stay in a cut that has not changed."""
    values, member, key = multipliers
    values[kept], values[member.shape[1] :] = (
        narrowed.values[: len(kept)],
        narrowed.values[len(kept) :],
    )
    for c, place in enumerate(narrowed.key):
        same = place >= 0 and key[c] == kept[place]
        for i, k in enumerate(kept):
            same &= member[c, k] == narrowed.member[c, i]
        if not same:
            key[c], member[c] = kept[place] if place >= 0 else -1, False
            for i, k in enumerate(kept):
                member[c, k] = narrowed.member[c, i] and place >= 0
