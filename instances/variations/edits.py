"""Give a target a value in a copy of an instance's tables, in the rows that its brackets choose."""

import csv
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import InputError, shown, suggestion
from instances.core.schema import HIGH, LOW, Choice, Column, Flag, Number, stem_of, with_words
from instances.io.cells import as_id, joined_corners
from instances.io.document import Document, changed_settings, schema_of
from instances.io.matrices import distances_between, is_closed
from instances.models.any_model import Instance, model_of
from instances.models.network.network import Network
from instances.models.user_mip import UserMip
from instances.variations.targets import SETTING, SQUARE, Target, Value


class Original:
    """What every variation of one instance starts from."""

    def __init__(self, instance: Instance) -> None:
        if isinstance(instance, UserMip):
            raise InputError(f"{instance.name}: an MPS or LP model has no tables to vary")
        self.instance, self.tables = instance, instance.tables
        self.schema = schema_of(model_of(instance))

    def rebuilt(self, tables: Mapping[str, Any]) -> Instance:
        """The instance of changed tables, checked like any input."""
        if tables is self.tables:
            return self.instance
        name = self.instance.name
        document = {"name": name, "units": self.instance.units, **tables}
        changed: Instance = with_words(self.schema.read(document, name), self.instance)
        return changed

    def after(self, tables: Mapping[str, Any]) -> "Original":
        """What a further change starts from."""
        return self if tables is self.tables else Original(self.rebuilt(tables))

    def keys(self, table: str) -> dict[str, Collection[str]]:
        """All values of each of a table's keys."""
        rows = self._document.rows[table]
        return {
            key: rows.axes.get(key)
            or dict.fromkeys(filter(None, (as_id(row.get(key)) for row in rows.rows)))
            for key in rows.table.keys
        }

    def default(self, setting: str, column: Column) -> Any:
        """What a setting is when it is left out; None if it then has no value."""
        value = getattr(getattr(self.instance, "settings", self.instance), setting, None)
        if isinstance(value, int | float | str):
            return value
        if isinstance(column, Number) and not column.positive:
            return column.default
        return 1 if setting == "periods" else None

    @cached_property
    def distances(self) -> dict[str, Any]:
        """The distances in use, as a square table. None stands where there is none."""
        instance: Any = self.instance
        if isinstance(instance, Network):
            if instance.measure is None:
                raise InputError("a network without vehicles has no distances")
            ids = [*instance.retailer_ids, *(site.id for site in instance.sites)]
            matrix = instance.distance
        elif "places" in self.schema.tables:
            ids, matrix = self._between_places()
        else:
            ids, matrix = list(instance.ids), instance.distance
        rows = [[x if math.isfinite(x) else None for x in row] for row in matrix.tolist()]
        return {"ids": ids, "rows": rows}

    def _between_places(self) -> tuple[list[str], Floats]:
        """As given, else as given the other way round, else in a straight line."""
        places, given = self._document.rows["places"], self._document.rows.get("distances")
        ids = places.ids()
        matrix = distances_between(places.numbers("x"), places.numbers("y"), "euclidean")
        if given:
            covered, figures = given.spread({"from": ids, "to": ids})
            stated = np.where(covered, figures["distance"].mode, np.nan)
            for known in (stated.T, stated):
                matrix = np.where(np.isnan(known), matrix, known)
        return list(ids), matrix

    @cached_property
    def _document(self) -> Document:
        document = Document(self.schema, self.tables)
        self.schema.build(document)
        return document


Tables = Mapping[str, Any]
_CORNERS = {LOW: 0, HIGH: 2}
Row = Mapping[str, Any]
#: For each of a table's keys, all its values.
Keys = Mapping[str, Collection[str]]


def edited(original: Original, changes: Iterable[tuple[Target, Value]]) -> Tables:
    """The tables after the changes; the very same object if they change nothing.

    Settings go first and square tables last, since periods and coordinates shape the others.
    """
    tables, rank = original.tables, {SETTING: -1, SQUARE: 1}
    for target, value in sorted(changes, key=lambda change: rank.get(change[0].table, 0)):
        tables = _changed(tables, original, target, value)
    return tables


def _changed(tables: Tables, original: Original, target: Target, value: Value) -> Tables:
    if target.table == SETTING:
        name, old = SETTING, tables.get(SETTING) or {}
        stem = stem_of(target.name, original.schema.settings)
        default = original.default(stem, target.column)
        # What the instance holds is the default only if the setting was left out.
        if (original.tables.get(SETTING) or {}).get(stem) is not None:
            default = None
        new: Any = _row(old, stem, default, target, value)
        changed = new is not old
    elif target.table == SQUARE:
        name, new = target.name, _square(tables, original, target, value)
        changed = new is not None
        if changed and name == "distances" and "detour_factor" in (tables.get(SETTING) or {}):
            tables = changed_settings(tables, {"detour_factor": None})  # The table holds it now.
    else:
        name, new = target.table, _table(tables, original, target, value)
        changed = new is not None
    return {**tables, name: new} if changed else tables


def _table(tables: Tables, original: Original, target: Target, value: Value) -> list[Row] | None:
    rows = tables.get(target.table)
    if not rows:
        raise InputError(f"the table {target.table!r} has no rows; add one to the file")
    keys: Keys = {}
    chosen = {}
    if target.rows is not None:
        same_periods = tables.get(SETTING) is original.tables.get(SETTING)
        keys = (original if same_periods else original.after(tables)).keys(target.table)
        chosen = read_selection(target.rows, keys)
    pairs = list(marked(rows, chosen, keys))
    if not any(is_chosen for _, is_chosen in pairs):
        raise InputError(f"the table {target.table!r} has no such row; add one to the file")
    stem = stem_of(target.name, original.schema.tables[target.table].columns)
    default = _default(target.column)
    new = [_row(row, stem, default, target, value) if yes else row for row, yes in pairs]
    return None if all(row is old for row, (old, _) in zip(new, pairs, strict=True)) else new


def _default(column: Column) -> Any:
    if isinstance(column, Number):
        return column.default if math.isfinite(column.default) else None
    if isinstance(column, Flag):
        return False
    return column.default if isinstance(column, Choice) else None


def _row(row: Row, stem: str, default: Any, target: Target, value: Value) -> Row:
    """A figure in place of a triangle takes the place of all its corners."""
    old = joined_corners(row, stem)
    old = default if old is None else list(old) if isinstance(old, tuple) else old
    if (corner := _CORNERS.get(target.name.removeprefix(stem))) is None:
        new = value.applied(old, target.column)
    elif old is None or old == math.inf:
        new = old
    else:
        new = list(old) if isinstance(old, list) else [old] * 3
        moved = value.applied(new[corner], target.column)
        new[corner] = new[1] if moved is None else moved
        new = old if new == [old] * 3 else new
    if (default if new is None else new) == old:
        return row
    kept = {name: cell for name, cell in row.items() if name not in (stem, stem + LOW, stem + HIGH)}
    return kept if new is None else kept | {stem: new}


def _square(tables: Tables, original: Original, target: Target, value: Value) -> Any:
    """One chosen place means the ways to and from it, and several the ways between them.

    Only a figure for the ways between several places opens a closed leg.
    """
    as_rows, square = target.name in original.schema.tables, tables.get(target.name)
    if target.name == "distances" and (as_rows or square is None):
        square = original.after(tables).distances
    if square is None:
        raise InputError(f"there is no table {target.name!r}; add it to the file")
    ids = [str(name) for name in square["ids"]]
    chosen = set(ids if target.rows is None else read_selection(target.rows, {"id": ids})["id"])
    ends = min(len(chosen), 2)
    keeps_closed = target.column == original.schema.matrices.get(target.name) and (
        target.rows is None or ends == 1
    )
    rows = [
        [
            value.applied(cell, target.column)
            if a != b
            and (a in chosen) + (b in chosen) >= ends
            and not (keeps_closed and (cell is None or is_closed(cell)))
            else cell
            for b, cell in zip(ids, row, strict=True)
        ]
        for a, row in zip(ids, square["rows"], strict=True)
    ]
    if rows == list(map(list, square["rows"])):
        return None
    if not as_rows:
        return {**square, "rows": rows}
    return [
        {"from": a, "to": b, "distance": cell}
        for a, row in zip(ids, rows, strict=True)
        for b, cell in zip(ids, row, strict=True)
        if a != b and cell is not None
    ]


def read_selection(text: str, keys: Keys) -> dict[str, list[str]]:
    """The chosen values of some keys, from ids and KEY=ID separated by commas."""
    whole = any(text in values for values in keys.values())
    try:
        words = [text] if whole else next(csv.reader([text], skipinitialspace=True), [])
    except csv.Error:
        raise InputError(f"expected ids separated by commas, found {shown(text)}") from None
    if not words:
        raise InputError("the brackets are empty; name some rows, or leave them out")
    chosen: dict[str, list[str]] = {}
    for word in words:
        key, name = _key_and_id(word, keys)
        if name not in chosen.setdefault(key, []):
            chosen[key].append(name)
    return chosen


def _key_and_id(word: str, keys: Keys) -> tuple[str, str]:
    key, _, name = map(str.strip, word.partition("="))
    if name and key in keys:
        keys, word = {key: keys[key]}, name
    for text in (word, word.strip()):
        owners = [key for key, values in keys.items() if text in values]
        if len(owners) > 1:
            raise InputError(f"write {' or '.join(f'{key}={text}' for key in owners)}")
        if owners:
            return owners[0], text
    if name and key not in keys:
        raise InputError(f"rows are not chosen by {shown(key)}; {suggestion(key, keys)}")
    known = dict.fromkeys(name for values in keys.values() for name in values)
    raise InputError(f"there is no {' or '.join(keys)} {shown(word)}; {suggestion(word, known)}")


def marked(
    rows: Sequence[Row], chosen: Mapping[str, list[str]], keys: Keys
) -> Iterator[tuple[Row, bool]]:
    """Each row, and whether it is chosen.

    A row that leaves out a chosen key stands for all its values, so it becomes one row for each.
    """
    for row in rows:
        blank = [key for key in chosen if row.get(key) is None]
        if any(as_id(row[key]) not in chosen[key] for key in chosen if key not in blank):
            yield row, False
            continue
        for names in itertools.product(*(keys[key] for key in blank)):
            part = dict(zip(blank, names, strict=True))
            cells = {key: int(name) if key == "period" else name for key, name in part.items()}
            yield {**row, **cells}, all(name in chosen[key] for key, name in part.items())
