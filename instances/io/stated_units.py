"""The units that an input states, and warnings about those that disagree.

A unit is kept as text under a key such as ``demand.mean``, ``settings.speed`` or ``distances``.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from instances.core.errors import Faults, Origin, shown
from instances.core.spelling import parts_of, split_unit
from instances.core.units import GOODS, LENGTH, MONEY, TIME, Measure, Unit, read_unit

_AMOUNTS = re.compile(r".*\.(mean|demand|amount|initial|(\w+_)?(capacity|stock))")
_LENGTHS = re.compile(r"distances|.*\.(distance|speed|x|y)")
_RATES = re.compile(r".*\.(\w+_per_distance|transport_weight|fuel_use)")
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
            text = split_unit(origin.headings.get(name, ""))[1] or origin.signs.get(name)
            column = repr(name) if table == "settings" else origin.column(name)
            place = f"{origin.label}, {column}"
        else:
            text, place = _of_square(origin), origin.label
        if isinstance(text := text or listed.get(key), str) and text:
            units[key] = Stated(text, place)
    return units


def _of_square(origin: Origin) -> str:
    """It may stand in the heading of a list of legs, in the table's name, or above a grid."""
    heading, name = origin.headings.get("value", ""), re.sub(r"\.\w+$", "", origin.label)
    last = "".join(parts_of(heading)[-1:])
    in_title = {found[0].casefold() for found in _IN_A_TITLE.finditer(origin.title)}
    return (
        split_unit(heading)[1]
        or last * bool(read_unit(last).of(LENGTH))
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
        [(s, s.unit.of(LENGTH)) for s in lengths] + [(s, s.unit.per_one(LENGTH)) for s in rates],
    ):
        _compare([(stated, measure) for stated, measure in measured if measure], faults)


def _compare(measured: list[tuple[Stated, Measure]], faults: Faults) -> None:
    for stated, measure in measured:
        first, expected = measured[0]
        if not measure.agrees(expected):
            faults.warn(
                f"{stated.place}: is in {shown(stated.text)}, but {first.place} is in "
                f"{shown(first.text)}; depotcut converts no units, so restate one of the two"
            )
