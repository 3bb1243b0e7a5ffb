"""Find what editing by hand does to a table: rows that are cut, split, shifted or run together.

Most of these are legal CSV, so they get a warning and are read as they stand.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from instances.core.errors import Faults, InputError, listing, shown
from instances.core.schema import Column, Number, Table, folded
from instances.io.sheets.sheet import SKIPPED, Line, Shape, Sheet, header_of, letter
from instances.io.sheets.values import Merged, readings, text_of

_INTEGER = re.compile(r"[^\w\s]?[+-]?[0-9]+")
#: What follows the comma in 1,200 or 1,200.50, and in 12,5.
_THOUSANDS, _DECIMALS = re.compile(r"[0-9]{3}(\.[0-9]+)?"), re.compile(r"[0-9]{1,3}")
_PADDED = re.compile(r"0[0-9]{2}(\.[0-9]+)?")
_DIGITS = re.compile(r"[+-]?([0-9]*)([.,][0-9]*)?")
_NAME_AND_VALUE = re.compile(r"([^,;\t|=:]{1,99}?)[,;\t|=: ]+([\w.,+-]+)[,;\t|]*")
_SEPARATORS = ",;\t|"


def checked(sheet: Sheet, table: Table, faults: Faults) -> Sheet:
    """Note the slips in a table's rows. The sheet comes back without repeats of its header."""
    lines, style = sheet.content
    if (top := header_of(lines, table)) is None:
        return sheet
    _require_one_header(lines[: top + 1], table, sheet.label)
    headings = {j: text_of(cell) for j, cell in lines[top][1].items()}
    repeats = _repeats(lines[top + 1 :], headings)
    faults.warn_each(
        list(repeats), lambda n: f"{sheet.label}, row {n}: this repeats the header, and is skipped"
    )
    lines = [line for line in lines if line[0] not in repeats]
    body = _Body(sheet.label, table, headings, lines[top + 1 :], faults)
    body.check_lone_cells()
    if sheet.shape and body.lines:
        body.check_widths(sheet.shape())
        body.check_shifts(sheet.shape(), lines[top][0])
        body.check_end(sheet.shape())
    return replace(sheet, parse=lambda: (lines, style))


def holds_rows(lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether the lines of one record of ``width`` cells would be rows without their quotes."""
    first, *others = (line.replace('"', "").split(separator) for line in lines)

    def is_row(cells: list[str]) -> bool:
        numbers = sum(_is_number(cell.strip()) for cell in cells)
        if numbers or any(map(_is_number, first)):
            return numbers > 0 and len(cells) >= max(2, width - (numbers > 1))
        return len(cells) == width > 1 and not any(cell.startswith(" ") for cell in cells)

    return len(first) >= width - 1 and any(map(is_row, others))


def check_settings(
    sheet: Sheet, entries: Sequence[tuple[str, Any, int, int]], table: Table, faults: Faults
) -> None:
    """Note the values that would be lost. Each entry is a name, a cell, its row and its column."""
    lines, shape = dict(sheet.content[0]), sheet.shape() if sheet.shape else None
    values = {j for *_, j in entries}
    for word, cell, n, j in entries:
        place = f"{sheet.label}, row {n}"
        if word.startswith(SKIPPED):
            continue
        if cell is None and (both := _NAME_AND_VALUE.fullmatch(word)):
            kind = table.kind_of(table.words.meaning(both[1]))
            if kind and (_is_number(both[2]) or both[2] in getattr(kind, "words", ())):
                faults.add(f"{place}: {shown(word)} is one cell; give the value a cell of its own")
        if not shape or not table.kind_of(table.words.meaning(word)):
            continue
        beside = lines[n].get(j + 1) if j + 1 not in values else None
        if _is_number(beside):
            column = [cells[j + 1] for cells in lines.values() if j + 1 in cells]
            if table.words.meaning(column[0]) != "note" and all(map(_is_number, column[1:])):
                continue
            if cell is None:
                faults.warn(f"{place}: {word!r} has no value, and the {beside} beyond is not read")
            elif shape.separator == "," and (number := _split_number(cell, beside)):
                faults.warn(_split_warning(f"{place} (cell {letter(j)}{n})", cell, number))
        elif cell is None and shape.widths[n] <= min(values):
            faults.warn(f"{place}: ends after {word!r}, so that setting is left out")


def _split_number(left: Any, right: Any) -> str | None:
    """The number that two cells would be, if the comma between them belonged to it."""
    if not (type(left) is str and type(right) is str and _INTEGER.fullmatch(left)):
        return None
    return f"{left},{right}" if _THOUSANDS.fullmatch(right) or _DECIMALS.fullmatch(right) else None


def _split_warning(place: str, read: Any, number: str) -> str:
    """What to say about a cell that may hold only the start of a number."""
    return (
        f"{place}: is read as {read}, but a comma may have split the number {number} over two "
        "cells; put such a number in quotes, or write it without a comma"
    )


class _Body:
    """The rows under a header. A column without a kind holds remarks, or is skipped."""

    def __init__(
        self,
        label: str,
        table: Table,
        headings: Mapping[int, str],
        lines: list[Line],
        faults: Faults,
    ) -> None:
        self.label, self.headings, self.lines, self.faults = label, headings, lines, faults
        self.names = {
            j: None if heading.startswith(SKIPPED) else table.words.meaning(heading)
            for j, heading in headings.items()
        }
        self.kinds: dict[int, Column] = {
            j: kind for j, name in self.names.items() if (kind := table.kind_of(name))
        }
        self.numeric = [j for j, kind in self.kinds.items() if isinstance(kind, Number)]

    def check_lone_cells(self) -> None:
        """A footnote, a comment or a row with another separator would pass for an id."""
        first, label = min(self.headings), self.label
        full = [cells for _, cells in self.lines if len(cells) > 1]
        mixed, notes = [], []
        for (before, _), (number, cells) in pairwise([*self.lines[:1], *self.lines]):
            filled = [cell for cell in cells.values() if type(cell) is not Merged]
            if len(filled) != 1 or len(self.headings) == 1:
                continue
            text = text_of(filled[0])
            if mark := self._separator_in(text):
                mixed.append(
                    f"{label}, row {number}: {shown(text)} is one cell, since {mark!r} does not "
                    "separate the cells of the header; write the row like the header"
                )
            elif full and first in cells and (number > before + 1 or text.startswith("# ")):
                notes.append((number, text))
        self.faults.add_each(mixed, str, f"{label}, rows with another separator")
        self.faults.warn_each(
            notes,
            lambda note: (
                f"{label}, row {note[0]}: {shown(note[1])} stands alone, and is read "
                "as a row of the table; if it is a comment, delete it"
            ),
        )

    def _separator_in(self, text: str) -> str | None:
        for mark in _SEPARATORS:
            parts = [part.strip(' "') for part in text.split(mark)]
            if len(parts) == len(self.headings) and any(map(_is_number, parts[1:])):
                return mark
        return None

    def check_widths(self, shape: Shape) -> None:
        """A spreadsheet writes every cell of a row. A person may leave out the last remarks."""
        width, last = max(self.headings) + 1, self.lines[-1][0]
        short = [(n, cells) for n, cells in self.lines if shape.widths[n] < width]
        suspect = [
            n
            for n, cells in short
            if shape.widths[n] <= max(self.kinds, default=-1)
            or shape.widths[n] - 1 not in cells
            or (n == last and shape.unended and len(short) == 1 < len(self.lines))
        ]

        def warning(n: int) -> str:
            blank = listing([repr(h) for j, h in self.headings.items() if j >= shape.widths[n]], 6)
            cause = "the file may be cut short" if n == last else "a cell may be missing"
            return (
                f"{self.label}, row {n}: has {shape.widths[n]} of the header's {width} cells, so "
                f"{cause}, and {blank} is read as blank; write {shape.separator!r} before every "
                "cell, blank ones too"
            )

        self.faults.warn_each(suspect, warning)

    def check_end(self, shape: Shape) -> None:
        """A file may have been cut in a last cell that has fewer digits than all those above it."""
        number, j = self.lines[-1][0], shape.widths[self.lines[-1][0]] - 1
        if not shape.unended or j not in self.numeric:
            return
        *above, last = (_DIGITS.fullmatch(text_of(cells.get(j))) for _, cells in self.lines)
        if last and (
            last[2] in (".", ",")
            or any(
                len(last[part] or "") < min((len(c[part] or "") for c in above if c), default=0)
                for part in (1, 2)
            )
        ):
            end = f"in {last[0]!r}" if last[0] else "before this cell"
            self.faults.warn(
                f"{self._place(number, j)}: the file stops {end} without a line end, so it may be "
                "cut short; if it is whole, end the line"
            )

    def check_shifts(self, shape: Shape, header: int) -> None:
        """A separator too many moves the rest of a row to the right, and a number into a remark."""
        wide = {n for n, _ in self.lines if shape.widths[n] > shape.widths[header]}
        wide = wide if len(wide) < len(self.lines) else set()
        remarks = [j for j in self.headings if j not in self.kinds and j - 1 in self.numeric]
        wordy = [j for j in remarks if self._is_for_words(j)]
        padded = [j for j in self.numeric if 0 < self._padded(j) <= max(1, len(self.lines) / 2)]
        if not (wide or wordy or padded):
            return
        always = [j for j in self.numeric if sum(j not in cells for _, cells in self.lines) == 1]
        warnings = []
        for n, cells in self.lines:
            ends = [j for j in (remarks if n in wide else wordy) if _is_number(cells.get(j))]
            ends += [j for j in padded if _PADDED.fullmatch(text_of(cells.get(j)))]
            if not ends:
                continue
            splits = {
                j: number
                for j in self.numeric
                if j < max(ends) and shape.separator == ","
                if (number := _split_number(cells.get(j), cells.get(j + 1)))
            }
            blank = [j for j in always if j < max(ends) and j not in cells and len(self.lines) > 1]
            if splits:
                j = max(splits, key=lambda j: (_likeness(cells[j + 1]), j))
                warnings.append(_split_warning(self._place(n, j), cells[j], splits[j]))
            elif ends[0] in remarks and (blank or n in wide):
                warnings.append(
                    f"{self._place(n, ends[0])}: the number {cells[ends[0]]} is not read; a "
                    f"{shape.separator!r} too many may have moved the row's cells to the right"
                )
        self.faults.warn_each(warnings, str)

    def _is_for_words(self, j: int) -> bool:
        """Whether a number would be out of place in a column of remarks, unlike a postcode."""
        filled = [cells for _, cells in self.lines if j in cells]
        numbers = [cells for cells in filled if _is_number(cells[j])]
        if self.names[j] != "note":
            return len(numbers) <= len(filled) / 2
        split = all(_split_number(cells.get(j - 1), cells[j]) for cells in numbers)
        return split or len(numbers) <= len(self.lines) / 2

    def _padded(self, j: int) -> int:
        """How many cells of a column are like 000 or 050."""
        texts = (cell for _, cells in self.lines if type(cell := cells.get(j)) is str)
        return sum(1 for text in texts if _PADDED.fullmatch(text))

    def _place(self, n: int, j: int) -> str:
        return f"{self.label}, row {n}, column {self.headings[j]!r} (cell {letter(j)}{n})"


def _likeness(rest: str) -> int:
    """How much a cell looks like the rest of a number."""
    return bool(_PADDED.fullmatch(rest)) + bool(_THOUSANDS.fullmatch(rest))


def _is_number(cell: Any) -> bool:
    return type(cell) is str and bool(readings(cell))


def _repeats(lines: Sequence[Line], headings: Mapping[int, str]) -> dict[int, None]:
    """The numbers of the rows that say what the header says."""
    for j, heading in headings.items():
        texts = {cells.get(j) for _, cells in lines}
        alike = {text for text in texts if type(text) is str and folded(text) == folded(heading)}
        lines = [line for line in lines if line[1].get(j) in alike]
    return dict.fromkeys(n for n, cells in lines if len(cells) == len(headings) > 1)


def _require_one_header(lines: Sequence[Line], table: Table, label: str) -> None:
    """Of two tables in one sheet, the upper would be taken for a title if it has fewer columns."""
    for (number, cells), (_, below) in pairwise(lines[:-1]):
        names = [table.words.meaning(text_of(cell)) for cell in cells.values()]
        has_figure = any(readings(text_of(cell)) for cell in below.values())
        if len({*names}) > 1 and all(names) and has_figure and len(below) > 1:
            raise InputError(
                f"{label}, row {number} and row {lines[-1][0]}: both are headers, and they differ; "
                "put all rows under one"
            )
