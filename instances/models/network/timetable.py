"""When a route leaves, serves each stop and is back."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from instances.models.network.network import Network


@dataclass(frozen=True)
class Call:
    """A vehicle at one place. Between ``arrives`` and ``starts`` it waits for the window."""

    place: int
    arrives: float
    starts: float
    leaves: float


@dataclass(frozen=True)
class Timetable:
    """A route's departure, and its calls: one at each stop, and then one at home."""

    leaves: float
    calls: tuple[Call, ...]

    @property
    def returns(self) -> float:
        """When the vehicle is back."""
        return self.calls[-1].arrives

    @property
    def duration(self) -> float:
        """From leaving to returning, waits included."""
        return self.returns - self.leaves


def has_times(network: Network) -> bool:
    """Whether the network says how long a leg takes."""
    return network.time is not None or network.settings.speed is not None


def timetable(
    network: Network, places: Sequence[int], legs: Sequence[float], grace: float = 0.0
) -> Timetable | None:
    """The first of a route's shortest timetables; None without times, or on a closed leg.

    Leaving later takes that much off the waits, until a window would be missed by more than the
    fraction ``grace``. A route that is late somewhere leaves as soon as it may.
    """
    if not has_times(network) or inf in legs:
        return None
    if network.time is None:
        times = [length / (network.settings.speed or inf) for length in legs]
    else:
        times = [network.time.item(a, b) if a != b else 0.0 for a, b in pairwise(places)]
    soonest = _leaving_at(network, places, times, network.rules.earliest.item(places[0]))
    waited, room = 0.0, inf
    for call in soonest.calls:
        waited += call.starts - call.arrives
        latest = network.rules.latest.item(call.place) * (1 + grace)
        room = min(room, waited + latest - call.starts)
    delay = min(waited, room)
    return _leaving_at(network, places, times, soonest.leaves + delay) if delay > 0 else soonest


def _leaving_at(
    network: Network, places: Sequence[int], times: Sequence[float], departure: float
) -> Timetable:
    rules, clock, calls = network.rules, departure, []
    for place, time in zip(places[1:-1], times, strict=False):
        arrives = clock + time
        starts = max(arrives, rules.earliest.item(place))
        clock = starts + rules.service_time.item(place)
        calls.append(Call(place, arrives, starts, clock))
    back = clock + times[-1]
    return Timetable(departure, (*calls, Call(places[-1], back, back, back)))
