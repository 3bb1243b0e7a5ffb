"""The units that an input states, and warnings about those that disagree.

A unit is kept as text under a key such as ``demand.mean``, ``settings.speed`` or ``distances``.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from instances.core.errors import Faults, Origin, shown
from instances.core.spelling import parts_of, split_unit
from instances.core.units import (
    GOODS,
    LENGTH,
    MONEY,
    TIME,
    Measure,
    Unit,
    length_of,
    read_unit,
    span_of,
)

_AMOUNTS = re.compile(r".*\.(mean|demand|amount|initial|(\w+_)?(capacity|stock))")
_LENGTHS = re.compile(r"distances|.*\.((max_\w*)?distance|speed|x|y)")
_RATES = re.compile(
    r".*\.(\w+_per_distance|transport_weight|fuel_use|(distance|delivery)_(cost|rate|impact))"
)
_IN_A_TITLE = re.compile(r"\b(miles|km|kilomet(re|er)s|met(re|er)s)\b", re.I)


class Stated(NamedTuple):
    """A unit as it was written, and where."""

    text: str
    place: str

    @property
    def unit(self) -> Unit:
        """What is understood of it."""
        return read_unit(self.text)


def stated_units(
    keys: Iterable[str], origins: Mapping[str, Origin], listed: Any, faults: Faults
) -> dict[str, Stated]:
    """The units in headings, and those ``listed`` under a document's ``units``."""
    known, units = list(keys), {}
    if not isinstance(listed, Mapping | None):
        faults.add(f"units: expected names and units, found {shown(listed)}")
        listed = None
    listed = listed or {}
    for key, text in listed.items():
        if key not in known or not isinstance(text, str):
            example = '{"demand.mean": "pallets"}'
            faults.add(f"units: {shown(key)}: expected a figure and a text, as in {example}")
    for key in known:
        table, _, name = key.partition(".")
        origin = origins.get(key) or origins.get(table) or Origin(table)
        if name:
            heading, text = split_unit(origin.headings.get(name, ""))
            implied = "" if parts_of(heading) == parts_of(name) else _at_end(heading)
            if not text:
                text = f"{origin.signs.get(name, '')} {implied}".strip()
            elif implied.startswith("per ") and not read_unit(text).per:
                text = f"{text} {implied}"
            column = repr(name) if table == "settings" else origin.column(name)
            place = f"{origin.label}, {column}"
        else:
            text, place = _of_square(origin), origin.label
        if isinstance(text := text or listed.get(key), str) and text:
            units[key] = Stated(text, place)
    return units


def _at_end(heading: str) -> str:
    """The unit of length or time in a heading such as ``max hours`` or ``cost per km``."""
    *start, last = parts_of(heading) or [""]
    return "per " * (start[-1:] == ["per"]) + last if length_of(last) or span_of(last) else ""


def _of_square(origin: Origin) -> str:
    """It may stand in the heading of a list of legs, in the table's name, or above a grid."""
    heading, name = origin.headings.get("value", ""), re.sub(r"\.\w+$", "", origin.label)
    in_title = {found[0].casefold() for found in _IN_A_TITLE.finditer(origin.title)}
    return (
        split_unit(heading)[1]
        or _at_end(heading)
        or split_unit(name)[1]
        or (in_title.pop() if len(in_title) == 1 else "")
    )


def warn_of_units(units: Mapping[str, Stated], faults: Faults, *, one_good: bool = True) -> None:
    """Figures that are added or compared need one unit. ``one_good`` says that all amounts are."""
    amounts = [stated for key, stated in units.items() if one_good and _AMOUNTS.fullmatch(key)]
    lengths = [
        stated
        for key, stated in units.items()
        if _LENGTHS.fullmatch(key) and not ("distances" in units and key.endswith((".x", ".y")))
    ]
    rates = [stated for key, stated in units.items() if _RATES.fullmatch(key)]
    prices = [stated for stated in units.values() if one_good and stated.unit.of(MONEY)]
    for measured in (
        [(s, s.unit.of(MONEY)) for s in units.values()],
        [(s, s.unit.of(GOODS)) for s in amounts] + [(s, s.unit.per_one(GOODS)) for s in prices],
        [(s, s.unit.per_one(TIME)) for s in amounts],
        [(s, s.unit.of(GOODS)) for key, s in units.items() if key.endswith(".volume")],
        [(s, s.unit.of(LENGTH)) for s in lengths] + [(s, s.unit.per_one(LENGTH)) for s in rates],
    ):
        _compare([(stated, measure) for stated, measure in measured if measure], faults)


def _compare(measured: list[tuple[Stated, Measure]], faults: Faults) -> None:
    for stated, measure in measured:
        first, expected = measured[0]
        if not measure.agrees(expected):
            warn_of_disagreement(stated, first, faults)


def warn_of_disagreement(stated: Stated, first: Stated, faults: Faults) -> None:
    """Two figures that need one unit have two."""
    faults.warn(
        f"{stated.place}: is in {shown(stated.text)}, but {first.place} is in "
        f"{shown(first.text)}; depotcut converts no units, so restate one of the two"
    )
