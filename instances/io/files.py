"""Read an instance in whichever format its content shows, and write it as JSON or sheets."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from instances.core.errors import Faults, InputError, located, require_choice, shown, suggestion
from instances.core.schema import FORMAT, Instance, units_of
from instances.io.benchmarks import layouts, location, routing
from instances.io.benchmarks.cvrplib import read_cvrplib
from instances.io.benchmarks.words import NUMBER, split_lines
from instances.io.conform import build_from_document
from instances.io.document import schema_of
from instances.io.sheets.folder import (
    SUFFIXES,
    folder_sheets,
    other_files,
    require_folder,
    write_folder,
)
from instances.io.sheets.layout import grids_of
from instances.io.sheets.reading import build_from_sheets
from instances.io.text import (
    PathLike,
    code_page_of,
    code_page_warning,
    decoded,
    is_unicode,
    parse_json,
    read_bytes,
    read_text,
    require_text,
    require_writable,
    unpacked_name,
    write_bytes,
    write_json,
)

EXAMPLE_PREFIX = "example:"
EXAMPLES = Path(__file__).parent.with_name("examples")

#: How a zip archive begins, and how an old or an encrypted workbook does.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNWRITTEN = (*SUFFIXES, ".xls", ".xlsm", ".xlsb", ".ods")
READERS: Mapping[str, Callable[..., Any]] = {
    "json": parse_json,
    "prodhon": location.read_prodhon,
    "akca": location.read_akca,
    "schneider": lambda text: location.schneider_tables(parse_json(text)),
    "cvrplib": read_cvrplib,
    "holmberg": location.read_holmberg,
    "by-rows": location.read_by_rows,
    "or-library": location.or_library_tables,
    "irp": location.irp_tables,
    "solomon": routing.read_solomon,
    "cordeau": routing.read_cordeau,
    "fleet": routing.read_fleet,
}
_THAT_WARN = ("cvrplib", "solomon", "cordeau", "fleet")
FORMATS = ("xlsx", "csv", *READERS)
#: The formats that are only numbers differ in how many stand on the first line.
_BY_FIRST_LINE = {1: "prodhon", 2: "holmberg", 4: "irp", 5: "akca"}


def read(path: PathLike, format: str | None = None, capacity: float | None = None) -> Any:
    """The instance in a file, a folder of CSV files or ``example:NAME``.

    The content tells the format unless one is given, and the model: a ``Network`` by default.
    ``capacity`` is that of every site in an OR-Library file.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    file, faults = locate(path), Faults()
    if capacity is not None:
        return _read_or_library(file, format, capacity)
    if os.path.isdir(file) and format in (None, "csv"):
        name = _printable(Path(os.path.abspath(file)).name)
        sheets = folder_sheets(file, faults)
        return build_from_sheets(sheets, name, str(path), faults, other_files(file, sheets))
    data, name = read_bytes(file), _printable(unpacked_name(file).stem)
    is_workbook = format == "xlsx" or (format is None and data.startswith(_WORKBOOK_MARKS))
    with located(path):
        if is_workbook:
            from instances.io.sheets.workbook import workbook_sheets

            sheets = workbook_sheets(data)
        else:
            document = _text_document(unpacked_name(file), data, format, faults)
            schema = schema_of(document.get("model") if isinstance(document, dict) else None)
    if is_workbook:
        return build_from_sheets(sheets, name, str(path), faults)
    if isinstance(document, dict) and document.get("name", document.get("Name")) in (None, ""):
        document["name"] = name
    return build_from_document(schema, document, str(path), faults)


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance's tables in the format that ``output_format`` finds for the path."""
    format = output_format(path)
    if format == "csv":
        write_folder(path, grids_of(instance))
    elif format == "xlsx":
        from instances.io.sheets.workbook import workbook_bytes

        with located(f"{path}: cannot be written"):
            data = workbook_bytes(grids_of(instance))
        write_bytes(path, data)
    else:
        envelope = {"format": FORMAT, "model": instance.model, "name": instance.name}
        units = {"units": stated} if (stated := units_of(instance)) else {}
        write_json(path, {**envelope, **units, **instance.tables})


def output_format(path: PathLike) -> str:
    """``xlsx`` by its ending, ``csv`` for a folder or a new name without one, and else ``json``."""
    name, suffix = os.fspath(path), Path(path).suffix.lower()
    if name.endswith(("/", os.sep)):
        return "csv"
    if suffix in (".json", ".xlsx"):
        return suffix[1:]
    if os.path.isdir(path) or (name and not suffix and not os.path.exists(path)):
        return "csv"
    if suffix in _UNWRITTEN:
        raise _unknown_ending(path)
    return "json"


def require_output(path: PathLike) -> None:
    """Refuse now a path that does not name its format, or that ``write`` would refuse later."""
    format = output_format(path)
    if format == "csv":
        require_folder(path)
        return
    require_writable(path)
    if Path(path).suffix.lower() != f".{format}":
        raise _unknown_ending(path)


def _unknown_ending(path: PathLike) -> InputError:
    return InputError(
        f"{path}: end the name in .json or .xlsx, or in / for a folder with one CSV file for "
        "each table"
    )


def example_names() -> list[str]:
    """The names that may follow ``example:``."""
    return sorted(file.stem for file in EXAMPLES.glob("*.json"))


def locate(path: PathLike) -> PathLike:
    """The path itself, or the file of ``example:NAME``."""
    if not (isinstance(path, str) and path.startswith(EXAMPLE_PREFIX)):
        return path
    name, names = path.removeprefix(EXAMPLE_PREFIX), example_names()
    if name not in names:
        raise InputError(f"{path}: there is no such example; {suggestion(name, names)}")
    return EXAMPLES / f"{name}.json"


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in name).strip()


def _read_or_library(file: PathLike, format: str | None, capacity: float) -> Any:
    text = read_text(file)
    with located(file):
        if not (format == "or-library" or (format is None and _is_or_library(text))):
            raise InputError("a capacity can be given only for an OR-Library file")
        document = {
            "name": _printable(unpacked_name(file).stem),
            **location.or_library_tables(text, capacity),
        }
    return schema_of(document["model"]).read(document, str(file))


def _is_or_library(text: str) -> bool:
    return format_of(text, Faults().warn) == "or-library"


def _text_document(file: Path, data: bytes, format: str | None, faults: Faults) -> Any:
    page = None if is_unicode(data) else code_page_of(data)
    text = require_text(decoded(data, page))
    is_json = text.lstrip().startswith(("{", "["))
    if format == "csv" or (format is None and file.suffix.lower() in SUFFIXES and not is_json):
        raise InputError(
            "a CSV file holds one table, and a network has several; put one file for each in a "
            f"folder (such as customers.csv, sites.csv and trucks.csv) and name the folder: "
            f"{file.parent}{os.sep}"
        )
    if page and is_json:  # The benchmark formats keep none of their text.
        faults.warn(code_page_warning(text, page))
    if format and not is_json and (shown_by := routing.routing_format(text)) not in (None, format):
        raise InputError(f"this file is in the {shown_by} format, not the {format} format")
    return _reader(format, faults.warn)(text) if format else recognise(text, faults.warn)


def _reader(format: str, warn: layouts.Warn) -> Callable[[str], Any]:
    return partial(READERS[format], warn=warn) if format in _THAT_WARN else READERS[format]


def recognise(text: str, warn: layouts.Warn) -> Any:
    """The tables in a text of any format."""
    name = format_of(text, warn)
    if name == "json":
        return _recognise_json(parse_json(text))
    try:
        return layouts.read_by_lines(text, name, _reader(name, warn), warn)
    except InputError as error:
        raise InputError(f"{error} (read in the {name} format)") from None


def format_of(text: str, warn: layouts.Warn) -> str:
    """The name of the format that a text begins like."""
    if text.lstrip().startswith(("{", "[")):
        return "json"
    if re.search(r"^[^\S\n]*(NAME\s*:|DIMENSION\b|\w+_SECTION\b)", text, re.M | re.I):
        return "cvrplib"
    if routed := routing.routing_format(text):
        return routed
    line, words = next(iter(split_lines(text[:10_000])), (1, [""]))
    if len(words) not in _BY_FIRST_LINE or not NUMBER.fullmatch(words[0]):
        if re.search(r"^(ROWS|subject to|s\.t\.)\s*$", text, re.M | re.I):
            raise InputError("an MPS or LP model is read only from a name that ends in .mps or .lp")
        raise InputError(
            f"line {line}: no known format begins with {shown(' '.join(words))}; "
            f"the formats are {', '.join(FORMATS)}"
        )
    name = _BY_FIRST_LINE[len(words)]
    return layouts.facility_format(text, warn) if name == "holmberg" else name


def _recognise_json(document: Any) -> Any:
    if not isinstance(document, dict) or "sites" in document:
        return document
    if "plan" in document or "dcs" in document:
        raise InputError("this is a result or a plan, not a network")
    if "model" not in document and ("vehicle_capacity" in document or "vehicle_costs" in document):
        return location.schneider_tables(document)
    return document
