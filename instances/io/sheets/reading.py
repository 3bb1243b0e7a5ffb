"""Make an instance of any model from its sheets, beginning with that of the settings."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from instances.core.errors import Faults, InputError, Origin, listing, located, shown
from instances.core.schema import (
    CRISP,
    HIGH,
    LOW,
    REMARKS,
    Choice,
    Column,
    Label,
    Table,
    Vocabulary,
    corner_names,
    folded,
    is_money,
    stem_of,
)
from instances.core.unsupported import SETTING, TABLE
from instances.io.document import SETTINGS_WORDS, Schema, schema_of
from instances.io.sheets.sheet import (
    HEADER_DEPTH,
    SKIPPED,
    Line,
    Sheet,
    join_triangle,
    letter,
    read_table,
)
from instances.io.sheets.skipped import warn_of_prose
from instances.io.sheets.slips import check_settings, checked
from instances.io.sheets.squares import joined_squares, squares_in
from instances.io.sheets.values import Merged, NumberStyle, text_of, typed_columns
from instances.io.unknown import unknown_name

#: Sheets that are there for people.
_PROSE = ("readme", "notes", "instructions", "help", "about", "info", "cover")
#: Rows that stand for entries of the document itself.
_ENVELOPE: dict[str, Column | None] = {
    "format": CRISP,
    "model": Label(),
    "name": Label(),
    "note": None,
}
#: How the names of the settings that multiply costs end.
_WEIGHTS = ("transport_weight", "inventory_weight", "_repeats")
_VALUES = {"value": "", "valuelow": LOW, "valuehigh": HIGH, "low": LOW, "high": HIGH}


def build_from_sheets(
    sheets: Sequence[Sheet], name: str, source: str, faults: Faults, others: Sequence[Sheet] = ()
) -> Any:
    """The instance. It is called ``name`` unless the settings give it another.

    ``others`` are the files of its folder that are not read.
    """
    with located(source):
        schema, document, origins = _document(sheets, faults)
    prose = [s for s in (*sheets, *others) if is_skipped(s.name) and s.name[0] != SKIPPED]
    warn_of_prose(prose, schema, faults)
    for other in others:
        if (table := table_named(other.name, table_words(schema))) and table not in document:
            faults.warn(f"{other.label}: is not read; to give {table!r}, save it as a .csv file")
    return schema.read({"name": name} | document, source, origins, faults)


def is_skipped(name: str) -> bool:
    """Whether a sheet's name says that it holds no table."""
    return name.startswith(SKIPPED) or folded(name) in _PROSE


def _document(
    sheets: Sequence[Sheet], faults: Faults
) -> tuple[Schema[Any], dict[str, Any], dict[str, Origin]]:
    sheets = [sheet for sheet in sheets if not is_skipped(sheet.name)]
    words = Vocabulary(["settings"], SETTINGS_WORDS)
    settings = next((sheet for sheet in sheets if table_named(sheet.name, words)), None)
    label = settings.label if settings else "settings"
    lines, style = settings.content if settings else ([], NumberStyle())
    entries = entries_in(lines, label, faults)
    models = (text_of(entry.cell) or None for entry in entries if folded(entry.word) == "model")
    schema = schema_of(next(models, None))
    if settings:
        check_settings(settings, entries, Table((), schema.settings), faults)
    values, origins = read_settings(entries, style, label, schema, faults)
    named = _named(sheets, schema, faults)
    document: dict[str, Any] = {}
    unread, squares = False, {}
    for name, sheet in named.items():
        try:
            if name in schema.tables:
                table, hint = schema.tables[name], partial(schema.hint, name)
                sheet = checked(sheet, table, faults)
                document[name], origins[name] = read_table(sheet, table, faults, hint)
            elif (stem := stem_of(name, schema.matrices)) in schema.matrices:
                document[stem] = None  # It keeps its place among the tables.
                squares[name] = squares_in(sheet, name, schema.matrices[stem], faults)
        except InputError as error:
            faults.add(str(error))
            unread = True
    if unread:  # What refers to a table that could not be read would only add noise.
        faults.settle()
    for name, square in joined_squares(squares, schema.matrices, faults).items():
        document[name], origins[name] = square.table, square.origin
    return schema, joined_settings(document, values), origins


def joined_settings(tables: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The document of some tables and of what ``read_settings`` gave."""
    envelope = {key: values[key] for key in ("format", "model", *REMARKS) if key in values}
    settings = {key: v for key, v in values.items() if key not in envelope and "." not in key}
    wanted = settings or any(key.startswith("settings.") for key in values)
    document = envelope | ({"settings": settings} if wanted else {}) | tables | envelope
    for key, remark in values.items():
        part, dot, name = key.partition(".")
        if dot and part == "units":
            document.setdefault(part, {})[name] = text_of(remark)
        elif dot and isinstance(document.get(part), dict):
            document[part][name] = remark
    return document


def _named(sheets: Sequence[Sheet], schema: Schema[Any], faults: Faults) -> dict[str, Sheet]:
    """The sheets by the table that each holds."""
    words = table_words(schema)
    named: dict[str, Sheet] = {}
    unknown = []
    for sheet in sheets:
        name = table_named(sheet.name, words)
        if name and sheet.shape and _is_blank(sheet):
            faults.warn(f"{sheet.label}: the file is empty; if that is meant, delete it")
        if name not in schema.tables and _is_blank(sheet):
            continue
        if name is None:
            unknown.append(sheet)
        elif named.setdefault(name, sheet) is not sheet:
            faults.add(f"{named[name].label} and {sheet.label} both hold {name!r}; keep one")
    if not named:
        required = listing([name for name, table in schema.tables.items() if table.required])
        raise InputError(
            f"none of {listing([sheet.label for sheet in sheets]) or 'the sheets'} is named after "
            f"a table, such as {required}; 'depotcut template' writes a workbook to start from"
        )
    skip = f"(to skip it, put {SKIPPED} before its name)"
    hint = partial(schema.hint, TABLE, words=words)
    problems = [f"{s.label}: unknown table; {hint(s.name)} {skip}" for s in unknown]
    faults.add_each(problems, str, "unknown tables")
    return named


def _is_blank(sheet: Sheet) -> bool:
    try:
        return not sheet.content[0]
    except InputError:
        return False


def table_words(schema: Schema[Any]) -> Vocabulary:
    """What a sheet may hold."""
    names = [*schema.tables, *schema.matrices, *corner_names(schema.matrices), "settings"]
    return Vocabulary(names, {**SETTINGS_WORDS, **schema.synonyms})


def table_named(name: str, words: Vocabulary) -> str | None:
    """A sheet may be named in the singular, and an exported one begins with its workbook's name."""
    last = name.rpartition(" - ")[2]
    return next(filter(None, map(words.meaning, (name, name + "s", last, last + "s"))), None)


class Entry(NamedTuple):
    """One name and its value, with the row and the column of the value."""

    word: str
    cell: Any
    line: int
    column: int


def entries_in(lines: list[Line], label: str, faults: Faults) -> list[Entry]:
    """The settings: a name and a value in each row, or names in one row above their values."""
    lines = [(n, {j: c for j, c in row.items() if not isinstance(c, Merged)}) for n, row in lines]
    for i, (_, cells) in enumerate(lines[:HEADER_DEPTH]):
        corners = {j: _VALUES[w] for j, c in cells.items() if (w := folded(text_of(c))) in _VALUES}
        if "" in corners.values() and min(cells) not in corners:
            return _under_header(lines[i + 1 :], min(cells), corners, max(cells), label, faults)
    full = [(number, cells) for number, cells in lines if len(cells) > 1]
    if len(full) == 2 and _only_names(full[0][1]):
        (_, names), (number, values) = full
        _refuse_unheaded([(number, values)], max(names), label, faults)
        return [Entry(text_of(name), values.get(j), number, j) for j, name in names.items()]
    if not full:
        if len(lines) > 1:
            faults.add(f"{label}: expected two columns, with the headings 'setting' and 'value'")
        return [Entry(text_of(cell), None, n, j + 1) for n, row in lines for j, cell in row.items()]
    first = min(min(cells) for _, cells in full)
    rows = [(number, cells) for number, cells in lines if len(cells) > 1 or first in cells]
    return _under_header(rows, first, {first + 1: ""}, first + 1, label, faults)


def read_settings(
    entries: list[Entry], style: NumberStyle, label: str, schema: Schema[Any], faults: Faults
) -> tuple[dict[str, Any], dict[str, Origin]]:
    """The values by name, and where each stood. ``distances.note`` is a remark on that table."""
    remarks = [f"{part}.{remark}" for part in ("settings", *schema.matrices) for remark in REMARKS]
    remarks += [f"units.{figure}" for figure in schema.figures]
    words = Vocabulary([*schema.setting_words.names, *_ENVELOPE, *remarks], schema.setting_synonyms)
    named: dict[str, Entry] = {}
    problems = []
    for entry in entries:
        name, place = words.meaning(entry.word) or "", f"{label}, row {entry.line}"
        weighs = name in schema.settings and (is_money(name) or name.endswith(_WEIGHTS))
        if entry.cell is None and weighs and not entry.word.startswith(SKIPPED):
            faults.warn(f"{place}: {name!r} has no value, so its default is used; fill it in")
        if entry.cell is None or entry.word.startswith(SKIPPED):
            continue
        if not name:
            hint = schema.hint(SETTING, entry.word, words)
            unknown = unknown_name("setting", entry.word, hint, schema.settings)
            problems.append(f"{place}: {unknown}")
        elif named.setdefault(name, entry) is not entry:
            problems.append(f"{place}: {name!r} is also given in row {named[name].line}; keep one")
    faults.add_each(problems, str, label)
    kinds = {**schema.settings, **_ENVELOPE}
    places = {
        n: f"{label}, row {e.line} (cell {letter(e.column)}{e.line})" for n, e in named.items()
    }
    typed = typed_columns(
        {name: (kinds.get(stem_of(name, kinds)), [entry.cell]) for name, entry in named.items()},
        style,
        lambda name, _: places[name],
        faults,
    )
    values = {name: cell for name, (cell,) in typed.items()}
    for name in schema.settings:
        join_triangle(values, name)
    origins = {
        f"settings.{name}": Origin(place, headings={name: named[name].word})
        for name, place in places.items()
    }
    return values, {"settings": Origin(label), **origins}


def _only_names(cells: dict[int, Any]) -> bool:
    """Whether a row names settings side by side. Those that take a text cannot begin one."""
    texts = [text_of(cell) for cell in cells.values()]
    pair = len(texts) == 2 and folded(texts[0]) in (*_ENVELOPE, "distance")
    if len(texts) == 2 and not pair:
        main = schema_of(None)
        first, second = map(main.setting_words.meaning, texts)
        pair = isinstance(main.settings.get(first or ""), Label | Choice) and not second
    return not pair and all(text[:1].isalpha() for text in texts)


def _under_header(
    lines: list[Line], names: int, corners: dict[int, str], last: int, label: str, faults: Faults
) -> list[Entry]:
    """Other columns are for explanations."""
    _refuse_unheaded(lines, last, label, faults)
    return [
        Entry(text_of(cells.get(names)) + corner, cells.get(j), number, j)
        for number, cells in lines
        for j, corner in corners.items()
    ]


def _refuse_unheaded(lines: list[Line], last: int, label: str, faults: Faults) -> None:
    """Digits beyond the last column may be the rest of a value."""
    split = [
        f"{label}, row {n}, column {letter(last + 1)}: {shown(cells[last + 1])} has no heading; "
        "in a CSV file, a value that holds the separator needs quotes"
        for n, cells in lines
        if text_of(cells.get(last + 1))[:1].isdigit()
    ]
    faults.add_each(split, str, label)
