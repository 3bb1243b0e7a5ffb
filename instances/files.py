"""Read a network from any supported file, and write one as JSON."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from instances.benchmarks.cvrplib import read_cvrplib
from instances.benchmarks.holmberg import looks_like_or_library, read_holmberg
from instances.benchmarks.location_routing import (
    read_akca,
    read_prodhon,
    read_schneider,
    schneider_tables,
)
from instances.benchmarks.words import NUMBER, split_lines
from instances.errors import InputError, require_choice, shown, suggestion
from instances.network import MODEL, Network
from instances.schema import FORMAT
from instances.tables import build_network
from instances.text import PathLike, parse_json, read_text, write_json

EXAMPLE_PREFIX = "example:"
EXAMPLES = Path(__file__).with_name("examples")

READERS: Mapping[str, Callable[[str], Any]] = {
    "json": parse_json,
    "prodhon": read_prodhon,
    "akca": read_akca,
    "schneider": read_schneider,
    "cvrplib": read_cvrplib,
    "holmberg": read_holmberg,
}
#: The formats that are only numbers differ in how many stand on the first line.
_BY_FIRST_LINE = {1: "prodhon", 2: "holmberg", 5: "akca"}


def read(path: PathLike, format: str | None = None) -> Network:
    """Read a file, or ``example:NAME``. Its content tells the format unless one is given."""
    if format is not None:
        require_choice("format", format, READERS)
    file = _locate(path)
    text = read_text(file)
    try:
        document = READERS[format](text) if format else _recognise(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(document, dict) and document.get("name") in (None, ""):
        stem = Path(file).stem
        document["name"] = "".join(c if c.isprintable() else "?" for c in stem).strip()
    return build_network(document, str(path))


def write(network: Network, path: PathLike) -> None:
    """Write a network as JSON, with its tables as they were given."""
    write_json(path, {"format": FORMAT, "model": MODEL, "name": network.name, **network.tables})


def example_names() -> list[str]:
    """The names that may follow ``example:``."""
    return sorted(file.stem for file in EXAMPLES.glob("*.json"))


def _locate(path: PathLike) -> PathLike:
    if not (isinstance(path, str) and path.startswith(EXAMPLE_PREFIX)):
        return path
    name, names = path.removeprefix(EXAMPLE_PREFIX), example_names()
    if name not in names:
        raise InputError(f"{path}: there is no such example; {suggestion(name, names)}")
    return EXAMPLES / f"{name}.json"


def _recognise(text: str) -> Any:
    if text.lstrip().startswith(("{", "[")):
        return _recognise_json(parse_json(text))
    if re.search(r"^\s*(NAME\s*:|DIMENSION\b|\w+_SECTION\b)", text, re.M | re.I):
        return read_cvrplib(text)
    line, words = next(iter(split_lines(text[:10_000])), (1, [""]))
    if len(words) not in _BY_FIRST_LINE or not NUMBER.fullmatch(words[0]):
        raise InputError(
            f"line {line}: no known format begins with {shown(' '.join(words))}; "
            f"the formats are {', '.join(READERS)}"
        )
    name = _BY_FIRST_LINE[len(words)]
    if name == "holmberg" and looks_like_or_library(text):
        raise InputError(
            "this is laid out as an OR-Library file, where demand may be split between facilities; "
            "that is not supported. If it is a Holmberg file, name the format holmberg"
        )
    try:
        return READERS[name](text)
    except InputError as error:
        raise InputError(f"{error} (read in the {name} format)") from None


def _recognise_json(document: Any) -> Any:
    if not isinstance(document, dict) or "sites" in document:
        return document
    if "plan" in document or "dcs" in document:
        raise InputError("this is a result or a plan, not a network")
    if "model" not in document and ("customers" in document or "depots" in document):
        return schneider_tables(document)
    return document
