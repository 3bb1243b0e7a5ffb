"""A folder with one CSV file for each table."""

import csv
import io
import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from instances.core.errors import MOST_CELLS, MOST_FILE_BYTES, Faults, InputError, listing, located
from instances.io.sheets.layout import Grid
from instances.io.sheets.reading import is_skipped
from instances.io.sheets.sheet import HEADER_DEPTH, Line, Shape, Sheet
from instances.io.sheets.slips import holds_rows
from instances.io.sheets.values import NumberStyle, Verbatim, tidied
from instances.io.text import (
    PathLike,
    code_page_of,
    code_page_warning,
    decoded_whole,
    draft_of,
    guarded,
    is_unicode,
    read_bytes,
    unguarded,
    unwritable,
)

#: A spreadsheet saves "Unicode text" as .txt, which is read only in a folder without the others.
SUFFIXES = (".csv", ".tsv")
#: Where commas separate cells, a point is the decimal mark; where semicolons do, either may be.
_STYLES = {
    ",": NumberStyle(certain=True),
    ";": NumberStyle(point=False),
    "\t": NumberStyle(),
    "|": NumberStyle(),
}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.I)
#: A cell that shows no sign of a wrong separator.
_CLEAN_CELL = re.compile(r'[^,;\t|"]*|[^\w,;\t|"]*\d[\d., ]*[^\w,;\t|"]*')
#: How a whole file ends, in any encoding.
_ENDED = re.compile(rb"[\r\n][\0\x1a \t]*\Z|\A\Z")
_SAMPLE_CHARACTERS = 100_000


def folder_sheets(folder: PathLike, faults: Faults) -> list[Sheet]:
    """The folder's tables. Files that are not Unicode are taken to share one code page."""
    try:
        files = [Path(folder, name) for name in table_names(_files_in(folder))]
        size = sum(file.stat().st_size for file in files)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {str(error.strerror).lower()}") from None
    if not files:
        raise InputError(f"{folder}: this is a folder without CSV files; name a file in it")
    if size > MOST_FILE_BYTES:
        raise InputError(
            f"{folder}: the files are too large; the most is {MOST_FILE_BYTES:,} bytes"
        )
    contents = {file: read_bytes(file) for file in files}
    legacy = [file for file in files if not is_unicode(contents[file])]
    page = code_page_of(b"\n".join(contents[file] for file in legacy)) if legacy else ""
    faults.warn_each(
        legacy,
        lambda f: f"{f.name}: {code_page_warning(contents[f].decode(page, 'replace'), page)}",
    )
    open_ended = [file for file, data in contents.items() if not _ENDED.search(data[-200:])]
    sheets = []
    for name, (f, data) in zip(_sheet_names(files), contents.items(), strict=True):
        odd = open_ended == [f] and len(files) > 1
        parse = cache(partial(_parsed, f.name, data, page if f in legacy else None, odd, faults))
        sheets.append(Sheet(name, f.name, partial(_content, parse), partial(_shape, parse)))
    return sheets


def other_files(folder: PathLike, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The folder's files that are not among its tables, each under the first part of its name."""

    def parsed(file: Path) -> tuple[list[Line], NumberStyle]:
        if file.suffix.lower() not in SUFFIXES:
            return [], NumberStyle()
        data = read_bytes(file)
        page = None if is_unicode(data) else "latin-1"
        return _content(partial(_parsed, file.name, data, page, False, Faults()))

    taken = {sheet.label for sheet in sheets}
    return [
        Sheet(file.name.partition(".")[0], file.name, partial(parsed, file))
        for file in sorted(Path(folder).iterdir())
        if file.name not in taken and file.name[0].isalnum() and os.path.isfile(file)
    ]


def write_folder(folder: PathLike, grids: Mapping[str, Grid]) -> None:
    """Write all the files aside, and then move them into place."""
    require_folder(folder)
    target, names = Path(os.path.realpath(folder)), [f"{name}.csv" for name in grids]
    draft = draft_of(target / "tables" if target.is_dir() else target)
    try:
        present = _named_as(_files_in(target), SUFFIXES) if target.is_dir() else []
        if others := [name for name in present if name not in names]:
            raise InputError(
                f"{folder}: holds {listing(others)}, which would be read as part of this network; "
                "choose a new folder"
            )
        draft.mkdir()
        for name, grid in zip(names, grids.values(), strict=True):
            # Excel takes a file for UTF-8 only if it has the mark.
            with (draft / name).open("w", -1, "utf-8-sig", "backslashreplace", "") as file:
                csv.writer(file).writerows(map(_written, row) for row in grid)
        if target.is_dir():
            for name in names:
                (draft / name).replace(target / name)
        else:
            draft.rename(target)
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def require_folder(folder: PathLike) -> None:
    """Refuse now a folder that cannot be made or written in."""
    target = Path(os.path.realpath(folder))
    try:
        if target.exists() and not target.is_dir():
            raise ValueError("it is a file, not a folder")
        draft = draft_of(target / "tables" if target.is_dir() else target)
        draft.mkdir()
        draft.rmdir()
    except (OSError, ValueError) as error:
        raise unwritable(folder, error) from None


def table_names(files: Sequence[str]) -> list[str]:
    """Those of a folder's files that are read as its tables."""
    return _named_as(files, SUFFIXES) or _named_as(files, (".txt",))


def _files_in(folder: PathLike) -> list[str]:
    return [file.name for file in sorted(Path(folder).iterdir()) if os.path.isfile(file)]


def _named_as(files: Sequence[str], suffixes: tuple[str, ...]) -> list[str]:
    return [
        file.name
        for file in map(Path, files)
        if file.suffix.lower() in suffixes
        if not file.name.startswith((".", "~$")) and not is_skipped(file.stem)
    ]


def _sheet_names(files: list[Path]) -> list[str]:
    """LibreOffice exports each sheet as BOOK-SHEET.csv, so such a start of all names is dropped."""
    names = [file.stem.split("-") for file in files]
    while len(names) > 1 and all(len(parts) > 1 and parts[0] == names[0][0] for parts in names):
        names = [parts[1:] for parts in names]
    return ["-".join(parts).strip() for parts in names]


def _written(cell: Any) -> Any:
    return str(cell).lower() if isinstance(cell, bool) else guarded(cell)


def _content(parse: Callable[[], tuple[list[Line], Shape]]) -> tuple[list[Line], NumberStyle]:
    lines, shape = parse()
    return lines, _STYLES[shape.separator]


def _shape(parse: Callable[[], tuple[list[Line], Shape]]) -> Shape:
    return parse()[1]


def _parsed(
    label: str, data: bytes, code_page: str | None, unended: bool, faults: Faults
) -> tuple[list[Line], Shape]:
    with located(label):
        whole = decoded_whole(data, code_page)
    text = whole.rstrip("\0\x1a \t\n")
    if "\0" in text[:200]:
        raise InputError(f"{label}: this is a binary file, not text; save it as CSV")
    tail = whole[len(text) :].partition("\n")[0]
    # A crash leaves zeros in place of what had not been written yet.
    if (zeros := whole.find("\0\0")) >= 0:
        line = whole.count("\n", 0, zeros) + 1
        faults.warn(f"{label}, line {line}: holds NUL bytes, so a part of the file may be lost")
    declared = _DECLARED.match(text)
    if declared and declared[1] in _STYLES:
        separator, text = declared[1], text[declared.end() :]
    else:
        declared, separator = None, max(_STYLES, key=partial(_fit, text[:_SAMPLE_CHARACTERS]))
    if text.count(separator) + text.count("\n") > MOST_CELLS:
        raise InputError(f"{label}: there are too many cells; the most is {MOST_CELLS:,}")
    lines, widths, spans = _rows(label, text + separator * tail.count(separator), separator)
    written, first = text.split("\n") if spans else [], 1 + bool(declared)
    faults.warn_each(
        [(a, b) for a, b, width in spans if holds_rows(written[a:b], separator, width)],
        lambda span: (
            f"{label}, lines {span[0] + first} to {span[1] + first - 1}: these look like rows, but "
            'two quotes (") make them one; remove the quotes, or write each as "" within a cell '
            "that is in quotes"
        ),
    )
    return lines, Shape(separator, widths, unended)


def _rows(
    label: str, text: str, separator: str
) -> tuple[list[Line], dict[int, int], list[tuple[int, int, int]]]:
    """The rows, their widths, and of each that takes several lines its start, end and width."""
    lines, widths, spans, number, start = [], {}, [], 0, 0
    records = _records(text, separator, strict=True)
    try:
        for number, record in enumerate(records, start=1):
            if cells := {j: cell for j, raw in enumerate(record) if (cell := _cell(raw))}:
                lines.append((number, cells))
                widths[number] = len(record)
            if records.line_num > start + 1:
                spans.append((start, records.line_num, len(record)))
            start = records.line_num
    except csv.Error:
        raise InputError(
            f"{label}, row {number + 1}: a cell's quotes are not closed where it ends, or it is "
            'far too long; within quotes, write " as ""'
        ) from None
    return lines, widths, spans


def _records(text: str, separator: str, *, strict: bool) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(text: str, separator: str) -> int:
    """How many cells stand in the first rows that this separator splits cleanly."""
    filled = (row for row in _records(text, separator, strict=False) if any(row))
    rows = islice(filled, HEADER_DEPTH)
    return sum(
        len(row) - 1
        for row in rows
        if all(len(cell) < 200 and _CLEAN_CELL.fullmatch(cell) for cell in row)
    )


def _cell(raw: str) -> Any:
    if raw.startswith("'") and (text := unguarded(raw)) != raw:
        return Verbatim(text)
    if kept := re.fullmatch(r'="([^"]*)"', raw):  # How programs keep a spreadsheet off "007".
        return Verbatim(kept[1])
    return tidied(raw)
