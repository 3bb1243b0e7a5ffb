"""What a name such as ``vehicles.count[van]`` stands for, and the values that it may be given."""

import math
import numbers
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from instances.core.errors import InputError, shown
from instances.core.registry import MAIN_MODEL
from instances.core.schema import (
    Choice,
    Column,
    Flag,
    Label,
    Number,
    Table,
    corner_names,
    folded,
    stem_of,
)
from instances.core.spelling import spelling_hint
from instances.core.unsupported import unsupported, way_to_state
from instances.io.clock import clock_of
from instances.io.document import Schema
from instances.io.frames import plain
from instances.io.matrices import CLOSED
from instances.io.sheets.values import text_of

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_FACTOR = re.compile(rf"[x*\u00d7]\s*({_NUMBER})|({_NUMBER})\s*x")
_PERCENTAGE = re.compile(rf"([+-]?)({_NUMBER})\s*%")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LEFT_OUT, _UNLIMITED = "none", ("unlimited", "inf")


@dataclass(frozen=True)
class Value:
    """A factor on what is there, or else ``cell`` in its place. None leaves the cell out."""

    #: How results name it: a number or a truth value, or else text that reads as this value.
    given: float | bool | str
    factor: float | None = None
    cell: Any = None

    def applied(self, old: Any, column: Column) -> Any:
        """A cell after the change. A factor takes a number, or a list of a triangle's corners."""
        if self.factor is None:
            return self.cell
        if isinstance(old, list | tuple):
            return [self.applied(corner, column) for corner in old]
        if not isinstance(old, numbers.Real) or not math.isfinite(old):
            return old
        # Fifteen digits make 100 x 1.1 the 110 that a person would have typed.
        new = float(f"{float(old) * self.factor:.15g}")
        integer = isinstance(column, Number) and column.integer and math.isfinite(new)
        return math.floor(new + 0.5) if integer else new


def read_value(given: Any, column: Column) -> Value:
    """A value for a column. Whether it is in range is for the instance's own checks."""
    given = plain(given)
    if not isinstance(given, str | numbers.Real | None):
        raise InputError(f"expected a number or text for each value, found {shown(given)}")
    text = str(given).strip().casefold().replace("\u2212", "-")
    if text == _LEFT_OUT:
        return Value(_LEFT_OUT)
    if isinstance(column, Choice):
        if text not in column.words:
            raise InputError(f"unknown value {shown(given)}; {spelling_hint(text, column.words)}")
        return Value(text, cell=text)
    if isinstance(column, Flag):
        if text not in _FLAGS:
            raise InputError(f"expected true or false, found {shown(given)}")
        return Value(_FLAGS[text], cell=_FLAGS[text])
    if isinstance(column, Label):
        return Value(text_of(given).strip(), cell=text_of(given).strip())
    if text in _UNLIMITED and column.default == math.inf:
        return Value(_UNLIMITED[0])
    if column.closable and text == CLOSED:
        return Value(CLOSED, cell=CLOSED)
    if column.clock and (clock := clock_of(text)):
        return Value(text, cell=clock)
    return _numeric(text)


def _numeric(text: str) -> Value:
    if match := _FACTOR.fullmatch(text):
        figure = match[1] or match[2]
        return Value(f"x{figure}", factor=_finite(figure))
    if match := _PERCENTAGE.fullmatch(text):
        sign, figure = match[1], _finite(match[2])
        if figure and not sign:
            raise InputError(
                f"{text} could mean several things; write +{text} for a rise, "
                f"x{figure / 100:g} for a share of the figure, or {figure / 100:g} for that number"
            )
        if sign == "-" and figure > 100:
            raise InputError(f"{text} is a fall by more than all of it")
        return Value(f"{sign}{match[2]}%", factor=(100 + _finite(sign + match[2])) / 100)
    if not re.fullmatch(rf"[+-]?{_NUMBER}", text):
        raise InputError(
            "expected a number, a factor such as x1.2 or a change such as -20%, "
            f"found {shown(text)}"
        )
    number = _finite(text)
    number = int(number) if number.is_integer() and abs(number) < 1e15 else number
    return Value(number, cell=number)


def _finite(figure: str) -> float:
    if not math.isfinite(number := float(figure)):
        raise InputError(f"{shown(figure)} is too large")
    return number


#: The ``table`` of a setting, and of a square table such as ``distances``.
SETTING, SQUARE = "settings", "squares"
#: The symbols of Zhalechian et al. (2016).
_SYMBOLS = {"beta": "transport_weight", "theta": "inventory_weight"}
_NAME = re.compile(r"([^\[\]]*)(?:\[(.*)\])?\s*", re.S)


@dataclass(frozen=True)
class Target:
    """A column, a setting or a square table. ``rows`` is the text in the brackets."""

    table: str
    #: It may name one corner of a triangle, such as ``mean_high``.
    name: str
    column: Column
    rows: str | None = None

    def __str__(self) -> str:
        whole = self.name if self.table in (SETTING, SQUARE) else f"{self.table}.{self.name}"
        return whole if self.rows is None else f"{whole}[{self.rows}]"


def find_target(
    name: str, schema: Schema[Any], tables: Mapping[str, Any], more: str = ""
) -> Target:
    """What a name means in an instance. ``more`` is a last line for the list of names."""
    if (match := _NAME.fullmatch(name)) is None:
        raise InputError("expected a name such as vehicles.count or vehicles.count[van]")
    word, rows = match[1].strip(), match[2]
    found = _qualified(word, schema) if "." in word else _bare(word, schema)
    found = [target for target in found if tables.get(target.table)] or found
    if len(found) > 1:
        raise InputError(f"it could be {' or '.join(map(str, found))}; write one of these")
    if not found:
        raise InputError(_unknown(word, schema, tables) + more)
    target = found[0]
    if rows is not None and target.table == SETTING:
        raise InputError("a setting has no rows to choose from")
    if (target.table, target.name) == ("distances", "distance"):
        target = replace(target, table=SQUARE, name="distances")
    return replace(target, rows=rows)


def _qualified(word: str, schema: Schema[Any]) -> list[Target]:
    first, _, second = word.partition(".")
    name = schema.entry_words.meaning(first) or ""
    if name == SETTING:
        return _settings(second, schema)
    if name not in schema.tables:
        return []
    table = schema.tables[name]
    column = table.words.meaning(second) or ""
    if stem_of(column, table.shorthands) in table.shorthands:  # it has moved to another table
        homes = [other for other in schema.tables if other != name]
        moved = [t for other in homes for t in _column(schema, other, column)]
        return [t for t in moved if name.removesuffix("s") in schema.tables[t.table].keys]
    return _column(schema, name, column)


def _bare(word: str, schema: Schema[Any]) -> list[Target]:
    """A setting, else a square table, else a column, else a table's figure, else a synonym."""
    entry = schema.entry_words.meaning(word) or ""
    squares = [Target(SQUARE, entry, schema.matrices[entry])] if entry in schema.matrices else []
    columns = [target for name in schema.tables for target in _column(schema, name, word)]
    own = [target for target in columns if folded(target.name) == folded(word)]
    figures = list(_targets(entry, schema.tables[entry])) if entry in schema.tables else []
    if entry == "demand":
        figures = figures[:1]
    return _settings(_SYMBOLS.get(word, word), schema) or squares or own or figures or columns


def _settings(word: str, schema: Schema[Any]) -> list[Target]:
    name = schema.setting_words.meaning(word) or ""
    column = schema.settings.get(stem_of(name, schema.settings))
    return [] if column is None else [Target(SETTING, name, column)]


def _column(schema: Schema[Any], name: str, word: str) -> list[Target]:
    table = schema.tables[name]
    meaning = table.words.meaning(word)
    return [target for target in _targets(name, table, corners=True) if target.name == meaning]


def _targets(name: str, table: Table, *, corners: bool = False) -> Iterator[Target]:
    for column in (*table.columns, *(corner_names(table.columns) if corners else ())):
        kind = table.columns[stem_of(column, table.columns)]
        if column not in table.keys:
            yield Target(name, column, kind)


def _unknown(word: str, schema: Schema[Any], tables: Mapping[str, Any]) -> str:
    given = {name: list(_targets(name, t)) for name, t in schema.tables.items() if tables.get(name)}
    columns = [target for targets in given.values() for target in targets]
    known = [*schema.settings, *schema.matrices, *map(str, columns)]
    if "." not in word:
        known += [*(target.name for target in columns), *(name for name in given if given[name])]
    hint = spelling_hint(word, known)
    groups = {
        SETTING: list(schema.settings),
        "matrices": [name for name in schema.matrices if name == "distances" or tables.get(name)],
        **{name: [target.name for target in targets] for name, targets in given.items()},
    }
    lines = [
        textwrap.fill(f"  {name}: {', '.join(names)}", 100, subsequent_indent="    ")
        for name, names in groups.items()
        if names
    ]
    main = schema.model == MAIN_MODEL
    lacking = unsupported(word, SETTING, main_model=main)
    if main and not hint.endswith("?"):
        lacking = lacking or way_to_state(word, SETTING)
    head = f"{shown(word)} is nothing that can be varied"
    head += f"; {lacking}" if lacking else f"; {hint}" * hint.endswith("?")
    return "\n".join([head, "These can be; write a column as TABLE.COLUMN:", *lines])
