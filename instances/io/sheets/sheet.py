"""A grid of cells, from a workbook or a CSV file, and the table that stands in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from instances.core.errors import Faults, InputError, Origin, listing, shown
from instances.core.schema import HIGH, LOW, Label, Table, corner_names
from instances.io.cells import Unreadable
from instances.io.sheets.marks import marked
from instances.io.sheets.values import Merged, NumberStyle, text_of, typed_columns
from instances.io.unknown import unknown_name

#: A sheet, a file or a column whose name begins with this is not read.
SKIPPED = "#"
#: A header is looked for among this many rows that are not blank.
HEADER_DEPTH = 30

#: The number that the user sees beside a row, and its filled cells by column, from 0.
Line = tuple[int, dict[int, Any]]


@dataclass(frozen=True)
class Shape:
    """What the text of a CSV file shows besides its cells."""

    separator: str
    #: How many cells each row has, blank ones too.
    widths: Mapping[int, int]
    #: Whether its last line has no end, though those of the files beside it have.
    unended: bool


@dataclass(frozen=True)
class Sheet:
    """``name`` tells which table it holds, and ``label`` is how a message refers to it."""

    name: str
    label: str
    parse: Callable[[], tuple[list[Line], NumberStyle]]
    #: None for a workbook's sheet.
    shape: Callable[[], Shape] | None = None

    @cached_property
    def content(self) -> tuple[list[Line], NumberStyle]:
        """The rows that are not blank. A sheet that is skipped is never parsed."""
        return self.parse()


def letter(column: int) -> str:
    """A column's name in a spreadsheet: A for 0."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def read_table(
    sheet: Sheet, table: Table, faults: Faults, hint: Callable[[str], str] | None = None
) -> tuple[list[dict[str, Any]], Origin]:
    """The rows under a sheet's header, with the schema's names for the columns."""
    lines, style = sheet.content
    top = header_of(lines, table)
    if top is None:
        if lines:
            expected = listing(table.all_columns, 6)
            raise InputError(f"{sheet.label}: no row names the columns; add a header: {expected}")
        return [], Origin(sheet.label)
    header, body = lines[top], lines[top + 1 :]
    faults.warn_each(
        [number for number, cells in lines[:top] if _is_record(cells, len(header[1]))],
        lambda number: f"{sheet.label}, row {number}: this is above the header, and is not read",
    )
    at = _columns(sheet.label, header, body, table, faults, hint or table.words.hint)
    body = [
        (number, cells)
        for number, cells in body
        if any(j in cells and not isinstance(cells[j], Merged) for j in at.values())
    ]
    origin = Origin(
        sheet.label,
        [number for number, _ in body],
        {name: text_of(header[1][j]) for name, j in at.items()},
        {name: letter(j) for name, j in at.items()},
    )
    written = {name: [cells.get(j) for _, cells in body] for name, j in at.items()}
    typed = typed_columns(
        {name: (table.kind_of(name), cells) for name, cells in written.items()},
        style,
        lambda name, i: f"{origin.label}, row {origin.line(i)}, {origin.column(name, i)}",
        faults,
    )
    rows = [
        {name: cells[i] for name, cells in typed.items() if cells[i] is not None}
        for i in range(len(body))
    ]
    for corner in corner_names(table.all_columns)[::2]:
        if corner in at:
            for row in rows:
                join_triangle(row, corner.removesuffix(LOW))
    return rows, marked(origin, table, written)


def join_triangle(row: dict[str, Any], name: str) -> None:
    """Make three good corners one list, the form that JSON has."""
    corners = [row.get(name + corner) for corner in (LOW, "", HIGH)]
    if all(type(corner) in (int, float) for corner in corners):
        row[name] = corners
        del row[name + LOW], row[name + HIGH]


def header_of(lines: list[Line], table: Table) -> int | None:
    """The row that names most columns. A title such as "Customer" can name one too."""
    words = table.words
    named = [
        {words.meaning(text_of(cell)) for cell in cells.values()} - {None}
        for _, cells in lines[:HEADER_DEPTH]
    ]
    if not any(named):
        return None
    return max(range(len(named)), key=lambda i: (len(named[i]), min(len(lines[i][1]), 2), -i))


def _is_record(cells: dict[int, Any], width: int) -> bool:
    """Whether a row is as full as a row of data, and holds a number."""
    texts = [text_of(cell) for cell in cells.values() if not isinstance(cell, Merged)]
    return len(texts) >= max(width, 2) and any(text[:1].isdigit() for text in texts)


def _columns(
    label: str,
    header: Line,
    body: list[Line],
    table: Table,
    faults: Faults,
    hint: Callable[[str], str],
) -> dict[str, int]:
    """Where each column stands."""
    words, (number, headings) = table.words, header
    first_filled = {
        j: (line, cell)
        for line, cells in reversed(body)
        for j, cell in cells.items()
        if not isinstance(cell, Merged)
    }
    at: dict[str, int] = {}
    problems = []
    for j in sorted({*headings, *first_filled}):
        heading, place = text_of(headings.get(j)), f"{label}, row {number}, column {letter(j)}"
        name = None if heading.startswith(SKIPPED) else words.meaning(heading)
        if name and at.setdefault(name, j) == j:
            continue
        if j not in first_filled or heading.startswith(SKIPPED):
            continue
        if name:
            problems.append(
                f"{place}: {heading!r} means {name!r}, as column {letter(at[name])} does; keep "
                f"one, or put {SKIPPED} before the other's heading"
            )
        elif isinstance(cell := headings.get(j), Unreadable):
            problems.append(f"{place}: {cell.cause}")
        elif heading:
            unknown = unknown_name("column", heading, hint(heading), table.all_columns)
            problems.append(f"{place}: {unknown} (to skip a column, put {SKIPPED} before its name)")
        else:
            line, cell = first_filled[j]
            problems.append(
                f"{label}, row {line}, column {letter(j)}: {shown(text_of(cell))} has no heading; "
                "add one or clear the cell. In a CSV file, a cell that holds the separator needs "
                "quotes"
            )
    faults.add_each(problems, str, f"{label}, columns that are not understood")
    if as_id := table.id_among(at):
        at = {"id" if name == as_id else name: j for name, j in at.items()}
    for name, column in table.all_columns.items():
        if column == Label() and name not in at and body:
            raise InputError(f"{label}, row {number}: the header lacks the column {name!r}")
    return at
