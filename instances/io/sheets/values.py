"""Turn what stands in a sheet's or a frame's cells into the values that their columns call for."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from instances.core.errors import Faults
from instances.core.schema import Choice, Column, Flag, Label, Number, folded
from instances.io.cells import Unreadable
from instances.io.clock import clock_of

Key = TypeVar("Key")

_TRUE = ("true", "yes", "y", "t", "x", "1", "wahr", "vrai", "verdadero", "ja", "oui", "si", "sí")
_FALSE = ("false", "no", "n", "f", "0", "falsch", "faux", "falso", "nein", "non")
_NO_LIMIT = ("unlimited", "no limit", "inf", "infinity", "infinite", "∞")
_INVISIBLE = "\u200b\u200e\u200f\ufeff"
Value = int | float
#: What a text is worth if the decimal mark is a point, and if it is a comma.
Readings = dict[str, Value]
_SIMPLE = re.compile(r"-?[0-9]{1,15}")
_LONGEST_NUMBER = 100
#: Other ways to write a minus, a decimal mark, a thousands separator and a percent sign.
_SIGNS = str.maketrans("\u2212\u2013\uff0d\u066b\uff0e\uff0c\u066c\u2019'\u066a", "---..,   %")
_CURRENCY_CODES = re.compile(r"^(USD|EUR|GBP|CHF|IRR)|(USD|EUR|GBP|CHF|IRR)$")


class Verbatim(str):
    """Text that was marked as text, to be kept to the letter."""


@dataclass(frozen=True)
class Merged:
    """A cell that a merge hides. ``value`` stands in the merge's first cell."""

    value: Any
    #: Whether that first cell is straight above this one.
    below: bool


@dataclass(frozen=True)
class NumberStyle:
    """What a source suggests about a text such as 1.234 when none of its cells settles it."""

    #: Whether to take a point as the decimal mark, and whether that goes without saying.
    point: bool = True
    certain: bool = False


def tidied(cell: Any) -> Any:
    """A cell without stray spaces around its text. A blank one is None."""
    return cell.strip().strip(_INVISIBLE).strip() or None if type(cell) is str else cell


def text_of(cell: Any) -> str:
    """What the user sees in a cell."""
    if isinstance(cell, Merged):
        return text_of(cell.value)
    if isinstance(cell, Unreadable):
        return cell.text
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def label_of(cell: Any) -> Any:
    """The id in a cell. 7, 7.0 and the text "7.0" are all "7", but "007" is kept."""
    if isinstance(cell, Merged):
        return label_of(cell.value) if cell.below else _hidden(cell)
    if type(cell) is str and (integer := re.fullmatch(r"([0-9]+)[.,]0+", cell)):
        return integer[1]
    return text_of(cell) if isinstance(cell, str | int | float) else cell


def typed_columns(
    columns: Mapping[Key, tuple[Column | None, Sequence[Any]]],
    style: NumberStyle,
    place: Callable[[Key, int], str],
    faults: Faults,
) -> dict[Key, list[Any]]:
    """The values of one sheet's columns. None in place of a column's kind stands for a remark.

    A text that could be two numbers follows the other texts of its column, or else of the sheet.
    """
    texts = {
        key: {cell: readings(cell) for cell in cells if isinstance(cell, str)}
        for key, (column, cells) in columns.items()
        if isinstance(column, Number)
    }
    marks = {key: evident_marks(found.values()) for key, found in texts.items()}
    everywhere: set[str] = set().union(*marks.values())
    typed, doubts = {}, []
    for key, (column, cells) in columns.items():
        if not isinstance(column, Number):
            typed[key] = [None if cell is None else _word(cell, column) for cell in cells]
            continue
        evidence = marks[key] or everywhere
        chosen = {t: _number(t, found, column, evidence, style) for t, found in texts[key].items()}
        typed[key] = [chosen[cell][0] if isinstance(cell, str) else _hidden(cell) for cell in cells]
        doubtful = {text for text, (_, sure) in chosen.items() if not sure}
        doubts += [(key, i) for i, c in enumerate(cells) if isinstance(c, str) and c in doubtful]

    def warning(case: tuple[Key, int]) -> str:
        key, i = case
        text, value = columns[key][1][i], typed[key][i]
        return f"{place(key, i)}: {text!r} could be two numbers, and was read as {value}"

    faults.warn_each(doubts, warning)
    return typed


def _number(
    text: str, found: Readings, column: Number, evidence: set[str], style: NumberStyle
) -> tuple[Any, bool]:
    """The value of a text in a numeric column, and whether it needs no warning."""
    if not found:
        unlimited = column.default == math.inf and text.casefold() in _NO_LIMIT
        return None if unlimited else clock_of(text) or str(text), True
    values = set(found.values())
    possible = [value for value in values if column.least <= value <= column.most]
    if len(values) == 1 or len(possible) == 1:
        return (possible or list(values))[0], True
    if len(evidence) == 1:
        (mark,) = evidence
        return found[mark], mark in text
    if not evidence and style.point and "." in text:
        return found["."], style.certain
    small, large = sorted(values, key=abs)
    cause = (
        f"{text!r} is ambiguous: it could be {large} or {small}; write it without a thousands "
        "separator, or with a fourth decimal"
    )
    return Unreadable(cause, text), True


def _word(cell: Any, column: Column | None) -> Any:
    if column is None:
        return text_of(cell) or None if isinstance(cell, Merged | Unreadable | str) else cell
    if isinstance(column, Label):
        label = label_of(cell)
        counts = column.numbered and isinstance(label, str) and re.fullmatch("[0-9]{1,9}", label)
        return int(label) if counts else label
    cell = cell.value if isinstance(cell, Merged) and cell.below else _hidden(cell)
    if isinstance(cell, str) and isinstance(column, Choice):
        return {folded(word): word for word in column.words}.get(folded(cell), str(cell))
    if isinstance(cell, str) and isinstance(column, Flag):
        word = label_of(cell).casefold()
        return word in _TRUE if word in _TRUE + _FALSE else str(cell)
    return cell


def _hidden(cell: Any) -> Any:
    if not isinstance(cell, Merged):
        return cell
    return Unreadable(
        f"is merged with another cell, so {text_of(cell)!r} could be meant for each or for all; "
        "unmerge them and fill in each"
    )


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    if mark == ",":
        grouped = grouped.partition("|")[0]
    return re.compile(rf"([+-]?)({grouped}|\d*)(?:[{mark}](\d*))?([eE][+-]?\d{{1,3}})? ?(%?)")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> Readings:
    """The value under each decimal mark that fits. It is empty if the text is no number."""
    if _SIMPLE.fullmatch(text):
        return dict.fromkeys(_PATTERNS, int(text))
    if len(text) > _LONGEST_NUMBER:
        return {}
    if not text.replace(".", "").isdecimal():
        text = _bare(text)
    found: Readings = {}
    for mark, pattern in _PATTERNS.items():
        if (match := pattern.fullmatch(text)) and (match[2] or match[3]):
            sign, integer, fraction, exponent, percent = match.groups("")
            digits = sign + re.sub(r"\D", "", integer)
            if fraction or exponent or percent:
                number = Decimal(f"{digits}.{fraction or 0}{exponent}")
                found[mark] = float(number / 100 if percent else number)
            else:
                found[mark] = int(digits)
    return found


def evident_marks(cells: Iterable[Readings]) -> set[str]:
    """The decimal marks that some cell must have."""
    return {mark for cell in cells if len(cell) == 1 for mark in cell}


def _bare(text: str) -> str:
    """Without a currency, and with plain signs. Accounts write -5 as (5) or 5-."""
    text = "".join(
        " " if c.isspace() else c
        for c in text.removeprefix("'").translate(_SIGNS)
        if unicodedata.category(c) not in ("Sc", "Cf")
    )
    text = _CURRENCY_CODES.sub("", text.strip()).strip()
    if text.endswith("-"):
        return f"-{text[:-1].strip()}"
    return f"-{text[1:-1].strip()}" if text.startswith("(") and text.endswith(")") else text
