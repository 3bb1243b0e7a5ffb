"""The units and the words in which an instance's figures are printed."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from instances.core.schema import units_of
from instances.core.units import GOODS, MONEY, TIME, Measure, read_unit, span_of
from instances.core.wording import NOTHING, amount
from instances.models.network.figures import COST_TERMS, ENVIRONMENT_TERMS
from instances.models.network.network import Network

Labels = Mapping[str, str]

_SETTINGS = ("currency", "quantity_unit", "time_unit", "impact_unit", "distance_unit")
#: The figures whose headings tell the unit of time, and that of quantities.
_TIMES = re.compile(
    r"times|.*\.(earliest|latest|(service|fresh)_time|max_duration|return_by|speed)"
)
_AMOUNTS = re.compile(r"demand\.mean|(levels|vehicles|suppliers)\.capacity")
#: The units of time that make a clock.
MINUTES_IN = {"h": 60, "min": 1}
_ANY_DOLLAR = ("$", "dollar")
#: The label that each kind of figure takes.
_LABEL_OF = {
    **dict.fromkeys(("cost", *COST_TERMS, "reverse_cost", "remanufacturing_profit"), "currency"),
    **dict.fromkeys(("environment", *ENVIRONMENT_TERMS), "impact_unit"),
    **dict.fromkeys(("quantity", "returned"), "quantity_unit"),
    "time": "time_unit",
    "distance": "distance_unit",
}


@dataclass(frozen=True)
class Words:
    """What a network's input calls things, in the singular."""

    retailer: str = "retailer"
    #: A place where a DC may stand, and an open DC.
    site: str = "site"
    centre: str = "distribution centre"
    vehicle: str = "vehicle"


def words_of(instance: Any) -> Words:
    """Those in the names of its tables, such as ``customers`` and ``warehouses``."""
    own = dict(instance.words) if isinstance(instance, Network) else {}
    return Words(**own, **({"centre": own["site"]} if "site" in own else {}))


def labels_of(instance: Any) -> dict[str, str]:
    """By the names of their settings. Without the setting, a unit that headings agree on counts."""
    labels = _in_headings(tuple(units_of(instance).items()))
    if isinstance(instance, Network):
        labels = {name: getattr(instance.settings, name) or labels.get(name) for name in _SETTINGS}
        labels["distance_unit"] = instance.stated_distance_unit
    return {name: label for name, label in labels.items() if label}


@lru_cache(maxsize=16)
def _in_headings(units: tuple[tuple[str, str], ...]) -> dict[str, str | None]:
    read = {key: read_unit(text) for key, text in units}
    spans = {
        span_of(text, per=key.endswith(".speed")) for key, text in units if _TIMES.fullmatch(key)
    } - {None}
    goods = [unit.of(GOODS) for key, unit in read.items() if _AMOUNTS.fullmatch(key)]
    return {
        "currency": _agreed([unit.of(MONEY) for unit in read.values()]),
        "quantity_unit": _as_written(dict(units).get("demand.mean", ""))
        if _agreed(goods)
        else None,
        "time_unit": spans.pop() if len(spans) == 1 else None,
    }


def _as_written(text: str) -> str | None:
    """The unit of goods in the user's own spelling, since their tons may not be tonnes."""
    if (goods := read_unit(text).of(GOODS)) is None:
        return None
    word = re.search(rf"(?i)\b{re.escape(goods.word)}s?\b", text)
    return f"{goods.scale} {word[0] if word else goods.name}".strip()


def _agreed(measures: list[Measure | None]) -> str | None:
    known = sorted(filter(None, measures), key=lambda measure: measure.word in _ANY_DOLLAR)
    if not known or not all(measure.agrees(known[0]) for measure in known):
        return None
    return f"{known[0].scale} {'$' if known[0].word in _ANY_DOLLAR else known[0].name}".strip()


def stretch_of(instance: Any, figure: str) -> str | None:
    """Such as ``year``, if the heading of a figure such as ``levels.fixed_cost`` says so."""
    stretch = read_unit(units_of(instance).get(figure, "")).per_one(TIME)
    return stretch.name if stretch else None


def unit_of(labels: Labels, kind: str) -> str:
    """That of an objective, a term, ``quantity``, ``time`` or ``distance``, or else nothing."""
    return labels.get(_LABEL_OF.get(kind, ""), "")


def headed(heading: str, labels: Labels, kind: str | None = None) -> str:
    """Such as ``Cost (EUR)``. Without a ``kind``, the heading is one."""
    unit = unit_of(labels, kind or heading)
    return f"{heading} ({unit})" if unit else heading


def measured(value: float | None, labels: Labels, kind: str) -> str:
    """Such as ``1,200.00 EUR``."""
    text = amount(value)
    return text if text == NOTHING else f"{text} {unit_of(labels, kind)}".rstrip()


def is_clock(unit: str) -> bool:
    """Whether times in a unit are printed as those of a clock."""
    return span_of(unit) in MINUTES_IN


def clock(time: float | None, unit: str) -> str:
    """Such as ``08:30``, or ``02:15 +1d`` on the next day. In other units, a plain figure."""
    if time is None or not 0 <= time < math.inf or not is_clock(unit):
        return amount(time)
    days, minutes = divmod(round(time * MINUTES_IN[span_of(unit) or ""]), 24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f" +{days}d" if days else "")
