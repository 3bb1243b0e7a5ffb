"""The route evaluator: by how much a route breaks its windows, its limits on arcs and its base.

It reads ``usage``, ``most_usage`` and ``window`` without knowing what they measure. Times are
joined as in Vidal, Crainic, Gendreau and Prins (2013): a vehicle that is late travels back in time,
and that *warp* is the violation. Each stop keeps the segments up to it and from it on, so an
insertion is tested in constant time.
"""

from decomposition.network.heuristic.state import AWAY, LATE, USAGE, State
from instances.core.arrays import Floats
from subproblems.network.problem import Problem
from subproblems.runtime.compiled import internal

#: Consecutive stops: their duration, their warp, and the earliest and latest start that give those.
Segment = tuple[float, float, float, float]


@internal
def _joined(first: Segment, travel: float, second: Segment) -> Segment:
    duration, warp, earliest, latest = first
    lag = duration - warp + travel
    wait, late = max(second[2] - lag - latest, 0.0), max(earliest + lag - second[3], 0.0)
    return (
        duration + travel + wait + second[0],
        warp + late + second[1],
        max(second[2] - lag, earliest) - wait,
        min(second[3] - lag, latest) + late,
    )


@internal
def _time(p: Problem, s: State, r: int, t: int) -> None:
    """Note each stop's segments, and the route's duration and warp."""
    stops, size, travel = s.stops[r], s.size[r], p.usage[0]
    for side in range(2):
        kept, last = s.segments[t, side], stops[size]
        part = (0.0, 0.0, p.window[last, 0], p.window[last, 1])
        for i in range(size):
            k = stops[size - 1 - i if side else i]
            alone = (0.0, 0.0, p.window[k, 0], p.window[k, 1])
            if side:
                part = _joined(alone, travel[k, last], part)
            else:
                part = _joined(part, travel[last, k], alone)
            kept[k, 0], kept[k, 1], kept[k, 2], kept[k, 3] = part
            last = k
    home = stops[size]
    whole = _joined((0.0, 0.0, p.window[home, 0], p.window[home, 1]), travel[home, last], part)
    s.used[r, 0], s.warp[r] = whole[0], whole[1]
    s.effort[0] += 4 * size


@internal
def measure(p: Problem, s: State, r: int, t: int) -> None:
    """Work out what a route with stops uses, and whether it breaks a rule with its vehicle."""
    stops, size, v = s.stops[r], s.size[r], s.vehicle[r]
    if len(p.window):
        _time(p, s, r, t)
    broken = s.warp[r] > 0 or not p.based[s.home[r], v]
    for a in range(len(p.usage)):
        if a or not len(p.window):
            before, total = stops[size], 0.0
            for i in range(size + 1):
                total += p.usage[a, before, stops[i]]
                before = stops[i]
            s.used[r, a] = total
            s.effort[0] += size
        broken |= s.used[r, a] > p.most_usage[v, a]
    s.breaks[r] = broken


@internal
def add_breaches(p: Problem, s: State, r: int, tally: Floats) -> None:
    """Add to a tally by how much a route breaks each rule."""
    tally[AWAY] += not p.based[s.home[r], s.vehicle[r]]
    tally[LATE] += s.warp[r]
    for a in range(len(p.usage)):
        tally[USAGE + a] += max(0.0, s.used[r, a] - p.most_usage[s.vehicle[r], a])


@internal
def penalty_on(p: Problem, s: State, r: int, v: int) -> float:
    """What the route would pay for its windows, limits and base with vehicle v."""
    total = s.weight[LATE] * s.warp[r] + (0.0 if p.based[s.home[r], v] else s.weight[AWAY])
    for a in range(len(p.usage)):
        total += s.weight[USAGE + a] * max(0.0, s.used[r, a] - p.most_usage[v, a])
    return total


@internal
def penalty_with(
    p: Problem, s: State, r: int, v: int, t: int, before: int, k: int, after: int
) -> float:
    """The same, base apart, with retailer k between two of its places. Route -1 is empty."""
    total = 0.0
    for a in range(len(p.usage)):
        there, onward = p.usage[a, before, k], p.usage[a, k, after]
        if a or not len(p.window):
            used = s.used[r, a] + there + onward - p.usage[a, before, after]
        else:
            head, tail = s.segments[t, 0, before], s.segments[t, 1, after]
            alone = (0.0, 0.0, p.window[k, 0], p.window[k, 1])
            part = _joined((head[0], head[1], head[2], head[3]), there, alone)
            used, warp, _, _ = _joined(part, onward, (tail[0], tail[1], tail[2], tail[3]))
            total += s.weight[LATE] * warp
        total += s.weight[USAGE + a] * max(0.0, used - p.most_usage[v, a])
    s.effort[0] += 3 * len(p.usage)
    return total
