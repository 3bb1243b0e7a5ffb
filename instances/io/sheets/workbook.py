"""Read and write the sheets of an .xlsx workbook. Text that is written is never a formula."""

import codecs
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from instances.core.errors import MOST_CELLS, MOST_UNPACKED_BYTES, InputError, shown
from instances.io.cells import Unreadable
from instances.io.clock import dated
from instances.io.sheets.layout import Grid
from instances.io.sheets.sheet import Line, Sheet, letter
from instances.io.sheets.values import Merged, NumberStyle, Verbatim, tidied
from instances.io.text import guarded

_SAVE = "save it as an Excel workbook (.xlsx)"
_UNCALCULATED = Unreadable(
    "holds a formula whose result was not saved; open the workbook in a spreadsheet program, "
    "recalculate it and save it"
)
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
#: Outside a tag, such an address is a user's text.
_TAG_WITH_STRICT = re.compile(rb"<[^<>]*" + _STRICT.pattern + rb"[^<>]*")
#: A merge that hides more cells than this is decoration, or a slip.
_MOST_MERGED = 1_000_000
#: What a spreadsheet program can hold.
MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1_048_576, 16_384, 32_767
_INSTEAD = "write JSON or a folder of CSV files instead"
#: What XML cannot hold, and an underscore that would be taken for the start of such an escape.
_ESCAPED = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_BOLD, _SHADE = Font(bold=True), PatternFill("solid", fgColor="DDE8F3")
_OPTIONAL_SHADE = PatternFill("solid", fgColor="EDEDED")
#: In characters, judged by the first rows.
_NARROWEST, _WIDEST, _ROWS_MEASURED = 12, 100, 100


def workbook_sheets(data: bytes) -> list[Sheet]:
    """The sheets in a workbook's bytes."""
    if not data.startswith(b"PK"):
        if codecs.encode("EncryptedPackage", "utf-16-le") in data:
            raise InputError("the workbook is encrypted; save a copy without a password")
        raise InputError(f"this is an old .xls workbook, or no workbook at all; {_SAVE}")
    with _damage("the workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        stale = _check_archive(archive)
        if "_rels/.rels" in archive.namelist() and _STRICT.search(archive.read("_rels/.rels")):
            data = _transitional(archive)
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [
            Sheet(sheet.title, f"sheet {sheet.title!r}", partial(_parsed, sheet, stale))
            for sheet in book.worksheets
        ]


@contextmanager
def _damage(what: str) -> Iterator[None]:
    """openpyxl meets damage with any exception, and a feature that it skips with a warning."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:80] or type(error).__name__
        raise InputError(f"{what} is damaged or cut short ({cause}); {_SAVE} again") from None


def _check_archive(archive: zipfile.ZipFile) -> bool:
    """Refuse what is no workbook. Tell whether it says that its results need recalculating."""
    names = archive.namelist()
    if "content.xml" in names:
        raise InputError(f"this is an OpenDocument file (.ods); {_SAVE}")
    if "xl/workbook.bin" in names:
        raise InputError(f"this is a binary workbook (.xlsb); {_SAVE}")
    if not any(name.startswith("xl/") for name in names):
        raise InputError("this is an archive, but not an Excel workbook; unpack it first")
    # A part is never unpacked beyond the size that it declares.
    if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to {size:,} bytes; the most is {MOST_UNPACKED_BYTES:,}"
        )
    head = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', head))


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict Open XML workbook under the usual namespaces, the only ones that openpyxl knows."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = _TAG_WITH_STRICT.sub(lambda tag: _STRICT.sub(_USUAL, tag[0]), archive.read(name))
            copy.writestr(name, part)
    return content.getvalue()


class _Parser(WorkSheetParser):
    """openpyxl's public readers hide merges, or formulas, or fill in every blank cell."""

    def __init__(self, sheet: Any, source: Any, stale: bool) -> None:
        book = sheet.parent
        super().__init__(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        self._stale = stale
        self._literal = {i for i, style in enumerate(book._cell_styles) if style.quotePrefix}
        #: Styles such as 000, in which the number 7 shows as 007. Formats from 164 are custom.
        self._digits = {
            i: len(form)
            for i, style in enumerate(book._cell_styles)
            if 0 <= style.numFmtId - 164 < len(book._number_formats)
            and set(form := book._number_formats[style.numFmtId - 164]) == {"0"}
        }

    def parse_cell(self, element: Any) -> tuple[int, Any]:
        cell = super().parse_cell(element)
        return cell["column"] - 1, self._value(element, cell)

    def _value(self, element: Any, cell: dict[str, Any]) -> Any:
        value, style = cell["value"], cell["style_id"]
        # Libraries that cannot calculate leave a formula's result out, or write 0.
        unsure = (value is None and element.get("t") != "str") or (value == 0 and self._stale)
        if unsure and element.find(FORMULA_TAG) is not None:
            return _UNCALCULATED
        if cell["data_type"] == "e":
            return Unreadable(f"holds the error {value}; repair its formula", str(value))
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            return dated(value)
        if isinstance(value, str):
            text = unescape(value)
            return Verbatim(text) if style in self._literal and text else tidied(text)
        if type(value) is int and style in self._digits:
            return str(value).zfill(self._digits[style])
        return value


def _parsed(sheet: Any, stale: bool) -> tuple[list[Line], NumberStyle]:
    label, count = f"sheet {sheet.title!r}", 0
    rows: dict[int, dict[int, Any]] = {}
    with _damage(label), sheet._get_source() as source:
        parser = _Parser(sheet, source, stale)
        for number, cells in parser.parse():
            if (count := count + len(cells)) > MOST_CELLS:
                raise InputError(f"{label}: there are too many cells; the most is {MOST_CELLS:,}")
            if filled := {j: value for j, value in cells if value is not None}:
                rows[number] = filled
        merges = parser.merged_cells.mergeCell if parser.merged_cells else ()
        _mark_merges(rows, [range_boundaries(merge.ref) for merge in merges], label)
    return sorted(rows.items(), key=lambda line: line[0]), NumberStyle()


def _mark_merges(rows: dict[int, dict[int, Any]], merges: list[Any], label: str) -> None:
    count = 0
    for left, top, right, bottom in merges:
        if (value := rows.get(top, {}).get(left - 1)) is None:
            continue
        if (count := count + (right - left + 1) * (bottom - top + 1)) > _MOST_MERGED:
            raise InputError(f"{label}: over {_MOST_MERGED:,} cells are merged; unmerge them")
        for number in range(top, bottom + 1):
            for j in range(left - 1, right) if number in rows else ():
                if (number, j) != (top, left - 1):
                    rows[number][j] = Merged(value, below=j == left - 1)


def workbook_bytes(
    grids: Mapping[str, Grid],
    comments: Mapping[tuple[str, str], str] | None = None,
    optional: Collection[tuple[str, str]] = (),
) -> bytes:
    """The workbook. Headings, by sheet and column, get ``comments``, and grey if ``optional``."""
    for name, grid in grids.items():
        _require_room(name, grid)
    book = Workbook(write_only=True)
    for name, grid in grids.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for j, column in enumerate(zip(*grid[:_ROWS_MEASURED], strict=True)):
            longest = max(len(cell) + 2 if isinstance(cell, str) else 0 for cell in column)
            dimension = sheet.column_dimensions[letter(j)]
            dimension.width = min(max(longest, _NARROWEST), _WIDEST)
            if len(column) > 1 and all(isinstance(cell, str) for cell in column):
                dimension.number_format = "@"  # So that a 007 typed below stays 007.
        header = [_cell(sheet, heading) for heading in grid[0]]
        for heading, cell in zip(grid[0], header, strict=True):
            cell.font = _BOLD
            cell.fill = _OPTIONAL_SHADE if (name, heading) in optional else _SHADE
            if comments and (name, heading) in comments:
                cell.comment = Comment(comments[name, heading], "depotcut", height=110, width=320)
        sheet.append(header)
        for row in grid[1:]:
            sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    if sum(part.file_size for part in zipfile.ZipFile(content).infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(f"the workbook would be too large to read again; {_INSTEAD}")
    return content.getvalue()


def _require_room(name: str, grid: Grid) -> None:
    if len(grid) > MOST_ROWS or len(grid[0]) > MOST_COLUMNS:
        size = f"{len(grid):,} rows of {len(grid[0]):,} columns"
        raise InputError(f"{name} has {size}, too many for a sheet; {_INSTEAD}")
    for row in grid:
        for cell in row:
            if isinstance(cell, str) and len(_escaped(cell)) > LONGEST_TEXT:
                raise InputError(f"{name}: {shown(cell)} is too long for a cell; {_INSTEAD}")


def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _escaped(value))
        cell.data_type, cell.number_format = "s", "@"
        if guarded(value) != value or tidied(value) != value:
            cell.quotePrefix = True
        return cell
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        # openpyxl would write 16 digits, one too few.
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type = "n"
        return cell
    return value
