"""The units that headings name, as far as they can be recognised. Nothing is ever converted."""

import re
from functools import cache
from typing import NamedTuple

MONEY, LENGTH, GOODS, TIME = "money", "length", "goods", "time"
KM_PER_MILE = 1.609344

#: Each unit's name, and then the other words for it. A plural needs no entry.
_UNITS = {
    MONEY: "USD $ dollar, EUR € euro, GBP £, JPY, CNY rmb yuan, INR ₹ rupee, CHF, CAD, AUD, NZD, "
    "SGD, HKD, MXN, BRL, SEK, NOK, DKK, PLN, CZK, HUF, RUB ₽, ZAR, KRW ₩, AED, IRR rial, toman",
    LENGTH: "km kilometre kilometer, miles mile mi, m metre meter, ft feet foot",
    GOODS: "pallets pallet plt pal, kg kilo kilogram, tonnes tonne ton t mt, lb pound, cases case "
    "carton box boxes, units unit piece pc each item, m3 m³ cbm, litres litre liter l, gallons "
    "gallon gal, crates crate, cages cage, containers container teu, parcels parcel, m2 m² sqm, "
    "sqft, truckloads truckload",
    TIME: "day daily d, week weekly wk, month monthly mo, quarter, year yearly annual annum yr",
}
_SCALES = {
    "thousand": ("k", "000", "000s", "1000", "1000s", "thousand", "thousands"),
    "million": ("m", "mn", "mm", "mio", "million", "millions"),
}
#: The sign $ may be any of these.
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "BRL")
_SPEEDS = {"mph": "miles/h", "kph": "km/h", "kmh": "km/h"}
SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "day": 86_400}
_SPANS = {
    **dict.fromkeys(("s", "sec", "second"), "s"),
    **dict.fromkeys(("min", "minute"), "min"),
    **dict.fromkeys(("h", "hr", "hour"), "h"),
    **dict.fromkeys(("d", "day"), "day"),
}


class Measure(NamedTuple):
    """One unit, such as a thousand euros. ``word`` is how it was written."""

    kind: str
    name: str
    scale: str = ""
    word: str = ""

    def agrees(self, other: "Measure") -> bool:
        """Whether the two may be the same."""
        names = {self.name, other.name}
        vague = {self.word, other.word} & {"$", "dollar"} and names <= {*_DOLLARS}
        return self.scale == other.scale and (len(names) == 1 or bool(vague))


class Unit(NamedTuple):
    """What is counted, and what it is counted per: ``EUR/km`` is money per length."""

    counts: Measure | None
    per: tuple[Measure, ...]

    def of(self, kind: str) -> Measure | None:
        """What is counted, if it is of this kind."""
        return self.counts if self.counts and self.counts.kind == kind else None

    def per_one(self, kind: str) -> Measure | None:
        """What it is counted per, if something of this kind."""
        return next((measure for measure in self.per if measure.kind == kind), None)


def read_unit(text: str) -> Unit:
    """The parts of a unit's text that are known."""
    text = text.casefold().strip()
    first, *rest = map(_measures, re.split(r"/|\bper\b", _SPEEDS.get(text, text)))
    counted = [measure for measure in first if measure.kind != TIME]
    per = [measure for measure in first if measure.kind == TIME]
    per += [measure for part in rest for measure in part]
    return Unit(counted[0] if len(counted) == 1 else None, tuple(per))


def span_of(text: str, *, per: bool = False) -> str | None:
    """The key of ``SECONDS_IN`` that a text names; with ``per``, that of a speed such as km/h."""
    text = text.casefold().strip(" .")
    if per:
        text = "".join(re.split(r"/|\bper\b", _SPEEDS.get(text, text))[1:]).strip()
    return _SPANS.get(text) or _SPANS.get(text.removesuffix("s"))


def length_of(text: str | None) -> str | None:
    """The name of the unit of length in a text, such as ``miles`` for ``mi``."""
    length = read_unit(text or "").of(LENGTH)
    return length and length.name


def _measures(text: str) -> list[Measure]:
    known = _words()
    text = re.sub(r"\b([km])(usd|eur|gbp|chf)\b", r"\1 \2", text)
    words = re.findall(r"m[23]\b|[^\W_]+|[^\w\s]", text)
    found = [m for word in words if (m := known.get(word) or known.get(word.removesuffix("s")))]
    money = [measure for measure in found if measure.kind == MONEY]
    if not money and not any(measure.kind == GOODS for measure in found):
        return found
    scale = next((name for name, signs in _SCALES.items() if set(signs) & set(words)), "")
    # Of "CAD $", the code says more than the sign.
    named = sorted(money, key=lambda measure: not measure.word.isalpha())[:1]
    named += [m for m in found if m.kind != MONEY and m.word not in _SCALES["million"]]
    return [m if m.kind == TIME else m._replace(scale=scale) for m in named]


@cache
def _words() -> dict[str, Measure]:
    return {
        word: Measure(kind, unit.split()[0], word=word)
        for kind, units in _UNITS.items()
        for unit in units.split(", ")
        for word in unit.casefold().split()
    }
