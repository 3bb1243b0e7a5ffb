"""Tighten a centre's walks: deflected subgradient steps, and subtour cuts on the walks' mean."""

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.centres.centre import Centre, Chord
from subproblems.centres.completion import Multipliers, Walks, solve_walks, trace
from subproblems.runtime.compiled import kernel
from subproblems.separation.flow import source_side

#: The first step, as a part of the way to the target. Its factor after a gain, and over all the
#: steps of an ascent if none gains.
PACE, GROW, SHRINK = 0.4, 1.1, 0.01
#: A new subgradient's weight in the direction.
NEWEST = 0.35
#: A multiplier's own step grows where its slope keeps its sign, and shrinks where it turns.
KEPT, TURNED = 1.15, 0.85
#: Cuts are separated after so many steps, on a mean in which each walk counts this much more than
#: the one before, and must be violated by this much.
SEPARATE_EVERY, RECENT, VIOLATED = 12, 1.06, 0.1


@kernel
def ascend(
    centre: Centre,
    chord: Chord,
    walks: Walks,
    multipliers: Multipliers,
    target: float,
    steps: int,
) -> tuple[float, int]:
    """Move the multipliers towards a bound of ``target``, and leave ``walks`` solved at them.

    Returns the bound and the number of solves.
    """
    count, (kept, member, key) = len(centre.cost), multipliers
    pace, shrink = PACE, SHRINK ** (1 / max(steps, 25))
    trial, flow = Multipliers(kept.copy(), member, key), np.zeros((count + 1, count + 1))
    point, direction, gain = trial.values, np.zeros(len(kept)), np.ones(len(kept))
    best, solves, mass, cuts = -np.inf, 0, 0.0, len(kept) - len(key)
    while True:
        value, first = solve_walks(centre, chord, trial, walks)
        gained = value > best
        solves, pace = solves + 1, min(pace * (GROW if gained else shrink), 2.0)
        if gained:
            best, kept[:] = value, point
        if best >= target or solves > steps or value == -np.inf:
            break
        weight = RECENT ** (solves - steps)
        slope, mass = _slope(centre, multipliers, trace(walks, first), weight, flow), mass + weight
        for i in range(len(point)):
            if (point[i] > 0 or slope[i] > 0) and slope[i] * direction[i]:
                factor = KEPT if slope[i] * direction[i] > 0 else TURNED
                gain[i] = min(max(gain[i] * factor, 0.1), 30.0)
            direction[i] += (NEWEST if solves > 1 else 1.0) * (slope[i] - direction[i])
        if solves % SEPARATE_EVERY == 0 and len(key):
            free = np.flatnonzero(kept[cuts:] + point[cuts:] == 0)
            _separate(flow / mass, multipliers, free)
            for c in free:
                direction[cuts + c], gain[cuts + c] = NEWEST * (key[c] >= 0), 1.0
        norm = 0.0
        for i in range(len(point)):
            norm += gain[i] * direction[i] ** 2 if direction[i] > 0 or point[i] > 0 else 0.0
        step = pace * (target - best) / max(norm, 2.0)
        for i in range(len(point)):
            point[i] = max(0.0, point[i] + step * gain[i] * direction[i])
    if not gained:  # after a tie too, the walks are those of other multipliers
        solve_walks(centre, chord, multipliers, walks)
        solves += 1
    return best, solves


@kernel
def _slope(
    centre: Centre, multipliers: Multipliers, places: Ints, weight: float, flow: Floats
) -> Floats:
    """The rows' violations by a walk, whose arcs are added to ``flow`` with this weight."""
    count, (values, member, key) = len(centre.cost), multipliers
    slope, cuts, before = np.zeros(len(values)), len(values) - len(key), count
    slope[:count], slope[count:cuts] = -1.0, -centre.limit
    for k in places:
        flow[before, k] += weight
        if k < count:
            slope[k] += 1
            for m in range(cuts - count):
                slope[count + m] += centre.use[k, m]
            for c in range(len(key)):
                entered = member[c, k] and not (before < count and member[c, before])
                slope[cuts + c] += int(key[c] == k) - int(entered)
        before = k
    return slope


@kernel
def _separate(flow: Floats, multipliers: Multipliers, free: Ints) -> None:
    """Put violated cuts into the ``free`` slots, and empty the rest of those."""
    _, member, key = multipliers
    member[free], key[free] = False, -1
    count, made = len(flow) - 1, 0
    visits, both = flow.sum(axis=0)[:count], (flow + flow.T) / 2
    settled = np.zeros(count, np.bool_)
    for k in np.argsort(-visits, kind="mergesort"):
        if settled[k] or made == len(free) or visits[k] <= VIOLATED + both[k, count]:
            continue
        side = source_side(both.copy(), k, count, count + 1, min(visits[k], 1.0) - VIOLATED)[:count]
        known = side.sum() < 3
        for c in range(len(key)):
            known = known or (key[c] == k and (member[c] == side).all())
        if not known:
            member[free[made]], key[free[made]] = side, k
            settled |= side
            made += 1
