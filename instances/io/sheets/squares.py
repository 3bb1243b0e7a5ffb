"""Square tables as people keep them: a grid with ids along two sides, or a row for each leg."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from instances.core.errors import MOST_CELLS, Faults, InputError, Origin, shown
from instances.core.schema import HIGH, LOW, Label, Number, Table, stem_of
from instances.io.matrices import LEG_WORDS, is_closed, is_numeric
from instances.io.sheets.sheet import HEADER_DEPTH, Line, Sheet, letter, read_table
from instances.io.sheets.slips import checked
from instances.io.sheets.values import NumberStyle, label_of, readings, text_of, typed_columns

#: The column of a list of legs that fills each square table. ``value`` fills the list's own.
_FIGURES = {"distances": "distance", "times": "time"}


class Square(NamedTuple):
    """A square table, or one corner of its triangles. None stands where nothing is given."""

    ids: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    origin: Origin

    @property
    def table(self) -> dict[str, Any]:
        """In the JSON layout."""
        return {"ids": self.ids, "rows": self.rows}


@cache
def leg_table(column: Number) -> Table:
    """The columns of a list of legs."""
    figures = dict.fromkeys(("value", *_FIGURES.values()), column)
    return Table((), {"from": Label(), "to": Label(), **figures}, synonyms=LEG_WORDS)


def names_legs(headings: Iterable[Any], column: Number) -> bool:
    """Whether these are the headings of a list of legs."""
    names = set(map(leg_table(column).words.meaning, headings))
    return {"from", "to"} <= names and not names.isdisjoint(("value", *_FIGURES.values()))


def squares_in(sheet: Sheet, name: str, column: Number, faults: Faults) -> dict[str, Square]:
    """The square table ``name`` in a sheet, and any other that its list of legs holds too."""
    lines, style = sheet.content
    for _, cells in lines[:HEADER_DEPTH]:
        if len(cells) < HEADER_DEPTH and names_legs(cells.values(), column):
            table = leg_table(column)
            return squares_of_legs(*read_table(checked(sheet, table, faults), table, faults), name)
    return {name: square_of_grid(lines, style, sheet.label, column, faults)}


def joined_squares(
    found: Mapping[str, Mapping[str, Square]], matrices: Mapping[str, Number], faults: Faults
) -> dict[str, Square]:
    """The whole tables, from the squares that were found under each name or corner's name."""
    squares = {name: held[name] for name, held in found.items()}
    for name, (_, _, origin) in squares.items():
        stem = stem_of(name, matrices)
        figure = leg_table(matrices[stem]).words.meaning(origin.headings.get("value"))
        if figure not in (None, "value", _FIGURES[stem]):
            place = f"{origin.label}, {origin.column('value')}"
            faults.warn(f"{place}: is read as the {stem}, though its heading names a {figure}")
    for held in found.values():
        for name, square in held.items():
            unread = f"{square.origin.label}, {square.origin.column('value')}: is not read, since"
            if stem_of(name, matrices) not in matrices:
                faults.warn(f"{unread} this model has no table {name!r}")
            elif squares.setdefault(name, square).table != square.table:
                faults.warn(f"{unread} {squares[name].origin.label} holds the {name}")
    joined = {}
    for stem in dict.fromkeys(stem_of(name, matrices) for name in squares):
        corners = {c: squares[stem + c] for c in (LOW, "", HIGH) if stem + c in squares}
        whole = _whole(corners, faults)
        joined[stem] = _with_closed_legs(whole) if matrices[stem].closable else whole
    return joined


def _with_closed_legs(square: Square) -> Square:
    """Closed legs become None, as in JSON, and the origin keeps the cells that were only blank."""
    odd = {i: row for i, row in enumerate(square.rows) if not is_numeric(row)}
    gaps = {i: [j for j, c in enumerate(row) if c is None and j != i] for i, row in odd.items()}
    opened = {i: [None if is_closed(cell) else cell for cell in row] for i, row in odd.items()}
    rows = [opened.get(i, row) for i, row in enumerate(square.rows)]
    # A triangle of None would be read again as a table that is given one way.
    rows = list(square.rows) if is_triangular(rows) else rows
    return Square(square.ids, rows, replace(square.origin, gaps=gaps))


def is_triangular(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether there is something on one side of the diagonal, and only None on the other."""
    below = any(cell is not None for i, row in enumerate(rows) for cell in row[:i])
    return below != any(cell is not None for i, row in enumerate(rows) for cell in row[i + 1 :])


def _whole(corners: Mapping[str, Square], faults: Faults) -> Square:
    """With the ways back, and with triangles in place of three tables."""
    if "" not in corners:
        label = next(iter(corners.values())).origin.label
        raise InputError(f"{label}: holds a corner of triangles, but no table holds their modes")
    ids, modes, origin = corners[""]
    for corner in corners.values():
        if corner.ids != ids:
            label = corner.origin.label
            raise InputError(f"{label}: must have the ids of {origin.label}, in that order")
    parts = {name: corner.rows for name, corner in corners.items()}
    if _is_half(modes):
        faults.warn(f"{origin.label}: only one direction is given, so the way back is the same")
        parts = {name: _mirrored(rows) for name, rows in parts.items()}
    if len(parts) == 1:
        return Square(ids, parts[""], origin)
    triples = zip(*(parts.get(name, parts[""]) for name in (LOW, "", HIGH)), strict=True)
    rows = [[_triangle(*cell) for cell in zip(*row, strict=True)] for row in triples]
    return Square(ids, rows, origin)


def _triangle(low: Any, mode: Any, high: Any) -> Any:
    if mode is None or is_closed(mode) or (low is None and high is None):
        return mode
    return [mode if low is None else low, mode, mode if high is None else high]


def square_of_grid(
    lines: list[Line], style: NumberStyle, label: str, column: Number, faults: Faults
) -> Square:
    """A place may be on one side only, as in a pivot table of legs that are given one way."""
    side = min(lines[-1][1]) if lines else 0
    starts = [_id(cells.get(side)) for _, cells in lines]
    # The header is the row in which most ids of the rows below appear.
    shared = [
        len({_id(cell) for j, cell in cells.items() if j > side} & {*starts[i + 1 :]} - {""})
        for i, (_, cells) in enumerate(lines[:HEADER_DEPTH])
    ]
    if not any(shared) and column.closable:
        # Direct delivery needs only sites on one side and retailers on the other.
        shared = [int(_heads_all(lines[i:], side)) for i in range(len(shared))]
    if not any(shared):
        raise InputError(
            f"{label}: expected the same ids along the top and down the left side, or the columns "
            "from, to and value"
        )
    top = shared.index(max(shared))
    heads = {j: _id(cell) for j, cell in sorted(lines[top][1].items()) if j > side}
    body: dict[str, Line] = {}
    for start, (number, cells) in zip(starts[top + 1 :], lines[top + 1 :], strict=True):
        if stray := cells.keys() - {side, *heads}:
            place = f"{label}, row {number}, column {letter(min(stray))}"
            raise InputError(f"{place}: {shown(text_of(cells[min(stray)]))} has no id above it")
        if start in body or not start:
            cause = f"{start!r} has a row already" if start else "the id is missing"
            raise InputError(f"{label}, row {number}, column {letter(side)}: {cause}")
        body[start] = number, cells
    letters = {place: letter(j) for j, place in heads.items()}
    ids = [*heads.values(), *(place for place in body if place not in letters)]
    _require_room(ids, label)
    ordered, n = [body.get(place, (0, {})) for place in ids], len(heads)
    above = [cell for _, cells in lines[:top] for cell in cells.values()]
    title = " ".join(map(text_of, [*above, lines[top][1].get(side)]))
    origin = Origin(label, [number for number, _ in ordered], {}, letters, title=title)
    typed = typed_columns(
        {label: (column, [cells.get(j) for _, cells in ordered for j in heads])},
        style,
        lambda _, at: f"{label}, row {origin.line(at // n)}, column {letters[ids[at % n]]}",
        faults,
    )[label]
    beyond = [None] * (len(ids) - n)
    return Square(ids, [typed[i * n : (i + 1) * n] + beyond for i in range(len(ids))], origin)


def _heads_all(lines: Sequence[Line], side: int) -> bool:
    """Whether the first line has an id above every cell, and the rest have figures."""
    (_, header), *body = lines
    cells = [(j, cell) for _, row in body for j, cell in row.items() if j > side]
    figures = any(readings(text_of(cell)) for _, cell in cells)
    worded = not all(readings(text_of(row.get(side))) for _, row in body) or side not in header
    return figures and worded and all(j in header for j, _ in cells)


def squares_of_legs(
    legs: Sequence[Mapping[str, Any]], origin: Origin, name: str
) -> dict[str, Square]:
    """The square table ``name``, and the other if the legs have both a distance and a time."""
    ways = [(text_of(leg.get("from")), text_of(leg.get("to"))) for leg in legs]
    position = {place: i for i, place in enumerate(dict.fromkeys(p for way in ways for p in way))}
    ids, label = list(position), origin.label
    _require_room(ids, label)
    lines: dict[tuple[str, str], int] = {}
    for i, (start, end) in enumerate(ways):
        if not start or not end:
            raise InputError(f"{label}, row {origin.line(i)}: needs an id under both from and to")
        if lines.setdefault((start, end), origin.line(i)) != origin.line(i):
            both = f"row {lines[start, end]} and row {origin.line(i)}"
            raise InputError(f"{label}, {both}: both are from {start} to {end}; keep one")
    squares = {}
    for table, figure in _figures(legs, origin, name).items():
        rows: list[list[Any]] = [[None] * len(ids) for _ in ids]
        for (start, end), leg in zip(ways, legs, strict=True):
            value = leg.get(figure)
            if not isinstance(value, list):
                value = _triangle(leg.get(figure + LOW), value, leg.get(figure + HIGH))
            rows[position[start]][position[end]] = value
        heading = {"value": origin.headings.get(figure, figure)}
        squares[table] = Square(ids, rows, Origin(label, headings=heading, pairs=lines))
    return squares


def _figures(legs: Sequence[Mapping[str, Any]], origin: Origin, name: str) -> dict[str, str]:
    """The column that fills each table. A list's only figure is its own, whatever its heading."""
    stem, filled = stem_of(name, _FIGURES), set[str]().union(*legs)
    own = [figure for figure in (_FIGURES[stem], "value") if figure in origin.headings]
    if len(own) > 1 and filled.issuperset(own):
        both = " and ".join(repr(origin.headings[figure]) for figure in own)
        raise InputError(f"{origin.label}: {both} both hold the {stem}; keep one")
    others = {
        table + name.removeprefix(stem): figure
        for table, figure in _FIGURES.items()
        if table != stem and figure in filled
    }
    if not own:
        return {name: next(iter(others.values()), "value")}
    return {name: max(own, key=filled.__contains__), **others}


def _is_half(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether some ways are given, but none in both directions."""
    one_way = False
    for i, row in enumerate(rows):
        for j in range(i):
            given = [cell for cell in (row[j], rows[j][i]) if cell is not None]
            if len(given) == 2 and not all(map(is_closed, given)):
                return False
            one_way |= len(given) == 1
    return one_way


def _mirrored(rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    return [
        [rows[j][i] if cell is None else cell for j, cell in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def _require_room(ids: list[str], label: str) -> None:
    if len(ids) ** 2 > MOST_CELLS:
        size = f"{len(ids):,} x {len(ids):,} places"
        raise InputError(f"{label}: {size} are too many cells; the most is {MOST_CELLS:,}")


def _id(cell: Any) -> str:
    return text_of(label_of(cell))
