"""Check single cells against their columns, and say what is wrong with a bad one."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import Faults, InputError, shown
from instances.core.schema import HIGH, LOW, Choice, Number
from instances.core.spelling import spelling_hint
from instances.uncertainty.triangle import Triangle

_PLAIN = {int, float}
_TRIANGLES = {list, tuple}


@dataclass(frozen=True)
class Unreadable:
    """Stands in a cell that has no sure value. ``text`` is what the user sees there."""

    cause: str
    text: str = ""


def read_number(value: Any, column: Number, place: str) -> float:
    """The number in a cell; None is a cell left out."""
    if value is None:
        return column.default
    fault = _fault(value, column)
    if fault:
        raise InputError(f"{place}: {fault}")
    return float(value)


def read_figure(value: Any, column: Number, place: str) -> Triangle:
    """The number or the triangle in one cell."""
    figures, causes = _figures([value], column)
    if causes:
        raise InputError(place + causes[0])
    return figures.each(np.ndarray.item)


def read_figures(
    values: Sequence[Any], column: Number, place: Callable[[int], str], faults: Faults, where: str
) -> Triangle:
    """The figures in many cells, each a number or, if the column allows it, a triangle.

    A bad cell is noted under its ``place``, and read as one left out. ``where`` names them all.
    """
    figures, causes = _figures(values, column)
    faults.add_each(sorted(causes), lambda i: place(i) + causes[i], where)
    return figures


def joined_corners(row: Mapping[str, Any], name: str) -> Any:
    """A row's cell, made a triangle by its ``_low`` and ``_high``. One left out is the mode."""
    low, mode, high = (row.get(name + corner) for corner in (LOW, "", HIGH))
    if low is None and high is None:
        return mode
    given = name + (HIGH if low is None else LOW)
    if mode is None:
        return Unreadable(f"is missing, though {given!r} is given; it holds the mode")
    if type(mode) in _TRIANGLES:
        return Unreadable(f"is a list, and {given!r} is given too; use one of the forms")
    return [mode if low is None else low, mode, mode if high is None else high]


def read_choice(value: Any, column: Choice, place: str) -> str:
    """The word in a cell."""
    _require_readable(value, place)
    if value is None and column.default is not None:
        return column.default
    if value is None:
        raise InputError(f"{place}: is missing; expected one of {', '.join(column.words)}")
    if not isinstance(value, str) or value not in column.words:
        hint = spelling_hint(value, column.words)
        raise InputError(f"{place}: unknown value {shown(value)}; {hint}")
    return value


def read_flag(value: Any, place: str) -> bool:
    """The truth value in a cell, which may be written 0 or 1."""
    _require_readable(value, place)
    if value is not None and not (isinstance(value, int | float) and value in (0, 1)):
        raise InputError(f"{place}: expected true or false, found {shown(value)}")
    return bool(value)


def as_id(value: Any) -> str | None:
    """An id as text, where an integer stands for its digits; None if it cannot be one."""
    if isinstance(value, str):
        return value if value.strip() else None
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    return None


def read_id(value: Any, place: str) -> str:
    """The id in a cell that must have one."""
    _require_readable(value, place)
    name = as_id(value)
    if name is None:
        fault = "is missing" if value is None else f"expected an id, found {shown(value)}"
        raise InputError(f"{place}: {fault}")
    if not name.isprintable() and any(c < " " or "\ud800" <= c <= "\udfff" for c in name):
        raise InputError(f"{place}: the id {shown(name)} holds a control character")
    return name


def _require_readable(value: Any, place: str) -> None:
    if isinstance(value, Unreadable):
        raise InputError(f"{place}: {value.cause}")


def _figures(values: Sequence[Any], column: Number) -> tuple[Triangle, dict[int, str]]:
    """The figures, and by position the end of the message about each bad cell."""
    causes: dict[int, str] = {}
    if not column.uncertain or _TRIANGLES.isdisjoint(map(type, values)):
        return Triangle.crisp(_numbers(values, column, causes, lambda _: "")), causes
    return _triangles(values, column, causes), causes


def _numbers(
    values: Sequence[Any], column: Number, causes: dict[int, str], part: Callable[[int], str]
) -> Floats:
    given = [value is not None for value in values]
    present = values if all(given) else [value for value in values if value is not None]
    result = np.full(len(values), column.default)
    if set(map(type, present)) <= _PLAIN:
        try:
            array = np.array(present, dtype=np.float64)
        except OverflowError:
            array = np.array([math.inf])
        good = np.isfinite(array) & (array >= column.least) & (array <= column.most)
        good &= (array == np.floor(array)) | (not column.integer)
        good &= (array > 0) | (not column.positive)
        good &= (array < column.most) | (not column.below_most)
        if good.all():
            result[np.array(given, dtype=bool)] = array
            return result
    for i, value in enumerate(values):
        if given[i] and (fault := _fault(value, column)):
            causes.setdefault(i, f"{part(i)}: {fault}")
        elif given[i]:
            result[i] = value
    return result


def _triangles(values: Sequence[Any], column: Number, causes: dict[int, str]) -> Triangle:
    spread = [type(value) in _TRIANGLES for value in values]
    for i, value in enumerate(values):
        if spread[i] and (len(value) != 3 or None in value):
            causes[i] = f": expected a number or [low, mode, high], found {shown(value)}"
            spread[i] = False

    def corner(n: int) -> Floats:
        numbers = [value[n] if many else value for value, many in zip(values, spread, strict=True)]
        name = f", the {Triangle._fields[n]} of the triangle"
        return _numbers(numbers, column, causes, lambda i: name * spread[i])

    low, mode, high = map(corner, range(3))
    for i in np.flatnonzero((low > mode) | (mode > high)).tolist():
        corners = f"[{low[i]:.12g}, {mode[i]:.12g}, {high[i]:.12g}]"
        causes.setdefault(
            i, f": the triangle {corners} is out of order; expected low <= mode <= high"
        )
    for corners_at in (low, mode, high):
        corners_at[list(causes)] = column.default
    return Triangle(low, mode, high)


def _fault(value: Any, column: Number) -> str | None:
    if isinstance(value, Unreadable):
        return value.cause
    if type(value) in _TRIANGLES and len(value) == 3 and not column.uncertain:
        return f"this figure cannot be a triangle; expected one number, found {shown(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        kind = "the text " if isinstance(value, str) else ""
        hint = "; write only the number, or leave it out" if kind else ""
        return f"expected a number, found {kind}{shown(value)}{hint}"
    try:
        number = float(value)
    except OverflowError:
        return "the number is too large"
    if math.isnan(number):
        return "expected a number, found NaN; for a blank, leave it out"
    if math.isinf(number):
        hint = "; leave it out for no limit" if column.default == math.inf else ""
        return f"the number is infinite or too large{hint}"
    if column.positive and number <= 0:
        return f"must be above 0, found {number:g}"
    if number < column.least:
        rule = f"be at least {column.least:g}" if column.least else "not be negative"
        return f"must {rule}, found {number:g}{column.advice}"
    if column.below_most and number >= column.most:
        return f"must be below {column.most:g}, found {number:g}"
    if number > column.most:
        return f"{number:g} is too large; the most is {column.most:g}{column.advice}"
    if column.integer and not number.is_integer():
        return f"expected a whole number, found {number}"
    return None
