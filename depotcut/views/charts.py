"""The geometry of the page's charts, in the units of their SVG."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from depotcut.labels import MINUTES_IN, clock
from instances.core.units import span_of

#: The minutes that may lie between the ticks of a clock.
_CLOCK_STEPS = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1440)


@dataclass(frozen=True)
class Axis:
    """Puts figures from ``low`` to ``high`` between the positions ``start`` and ``end``."""

    low: float
    high: float
    start: float
    end: float

    def at(self, figure: float) -> float:
        """A figure's position. One far outside is brought nearer, but stays outside."""
        share = min(max((figure - self.low) / (self.high - self.low), -1.0), 2.0)
        return round(self.start + share * (self.end - self.start), 2)

    def step(self, most: int) -> float:
        """A round figure, of which at most so many span the axis."""
        return round_below(2.5 * (self.high - self.low) / most)

    def clock_ticks(self, unit: str) -> list[tuple[float, str]]:
        """The same as ``ticks``, at round times of a clock where the unit makes one."""
        minutes = MINUTES_IN.get(span_of(unit) or "", 0)
        fitting = (m for m in _CLOCK_STEPS if 0 < (self.high - self.low) * minutes <= 8 * m)
        if (every := next(fitting, None)) is None:
            return self.ticks(8)
        step = every / minutes
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.at(n * step), clock(n * step, unit)) for n in counts]

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        """The positions and labels of round figures."""
        step = self.step(most)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        millions = max(-self.low, self.high) >= 1e7 and step >= 1e3
        unit, suffix = (1e6, "M") if millions else (1, "")
        return [(self.at(n * step), f"{n * step / unit:,.10g}{suffix}") for n in counts]


def axis_over(figures: Iterable[float], start: float, end: float, margin: float = 0.06) -> Axis:
    """An axis with room for all the finite figures."""
    finite = [x for x in figures if math.isfinite(x)] or [0.0]
    low, high = min(finite), max(finite)
    room = margin * (high - low)
    if math.isclose(low, high, rel_tol=1e-8, abs_tol=1e-200):
        room = 0.05 * abs(high) or 1.0
    return Axis(low - room, high + room, start, end)


@dataclass(frozen=True)
class Step:
    """A value and a bound after so many seconds, and the method that found them."""

    seconds: float
    value: float | None
    bound: float | None
    source: str


class ProgressChart:
    """Value and bound as staircases over time. In percent; poor early ones run off the chart."""

    def __init__(self, history: Sequence[Step], seconds: float | None) -> None:
        times = [step.seconds for step in history]
        start, end = min(times), max(seconds or 0.0, *times)
        self.x = axis_over((start, end), 0, 100, 0.02)
        values = [(s.seconds, s.value) for s in history if s.value is not None]
        bounds = [(s.seconds, s.bound) for s in history if s.bound is not None]
        finals = [series[-1][1] for series in (values, bounds) if series] or [0.0]
        reach = max(2 * (max(finals) - min(finals)), 0.25 * abs(finals[0]))
        least, most = min(finals) - reach, max(finals) + reach
        self.y = axis_over((min(max(x, least), most) for _, x in values + bounds), 100, 0, 0.1)
        self.value, self.bound = self._staircase(values), self._staircase(bounds)

    def _staircase(self, series: Sequence[tuple[float, float]]) -> str:
        corners = list(dict.fromkeys((self.x.at(t), self.y.at(x)) for t, x in series))
        if not corners:
            return ""
        steps = "".join(f"H{x}V{y}" for x, y in corners[1:])
        return f"M{corners[0][0]},{corners[0][1]}{steps}H{self.x.end}"


def round_below(figure: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above the figure."""
    power = 10.0 ** math.floor(math.log10(figure))
    return max((m for m in (2, 5) if m * power <= figure), default=1) * power
