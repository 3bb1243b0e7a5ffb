"""Arguments that several commands share, and the files that they name."""

import argparse
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from decomposition.core.options import OPTIONS, Options
from depotcut.terminal.screen import warn
from instances.core.errors import InputError, shown
from instances.io.outputs import KNAPSACK_FILES, require_apart
from instances.io.text import read_json, require_writable

#: What a network may be written as.
NETWORK_OUTPUT = "a name that ends in .json or .xlsx, or in / for a folder of CSV files"
#: The options that take the place of a network's settings.
UNCERTAINTY = ("alpha", "violation_probability")


def add_network(parser: argparse.ArgumentParser) -> None:
    """The network file, its format, and how its uncertain figures are taken."""
    text = "a workbook, a folder of CSV files, a JSON or benchmark file, or example:NAME"
    parser.add_argument("file", metavar="FILE", help=text)
    parser.add_argument(
        "--format",
        help="xlsx, csv, json, prodhon, akca, schneider, cvrplib, holmberg, by-rows, or-library, "
        "irp, solomon, cordeau or fleet (default: told by the content)",
    )
    parser.add_argument(
        "--capacity", metavar="N", type=float, help="that of every site, for an OR-Library file"
    )
    add_flags(parser, "distance", *UNCERTAINTY)


def add_flags(parser: argparse.ArgumentParser, *names: str) -> None:
    """The flags of these options."""
    for name in names:
        _, metavar, kind, _ = OPTIONS[name]
        how: dict[str, Any] = {"metavar": metavar, "action": "append"}
        if kind is bool:
            how = {"action": "store_true"}
        elif kind not in (dict, list):
            default = None if name == "workers" else getattr(Options, name)
            how = {"metavar": metavar, "type": kind, "default": default}
        parser.add_argument(flag_of(name), dest=name, help=help_of(name), **how)


def help_of(option: str, meaning: str | None = None) -> str:
    """An option's meaning, or another in its place, and its default."""
    text, default = meaning or OPTIONS[option].meaning, getattr(Options, option, None)
    if OPTIONS[option].kind in (str, int, float) and default is not None and option != "workers":
        text += f" (default: {default})"
    return text.replace("%", "%%")


def add_method(parser: argparse.ArgumentParser, methods: Sequence[str]) -> None:
    """``--method``, whose default is the first."""
    text = f"{', '.join(methods)} (default: %(default)s)"
    parser.add_argument("--method", metavar="NAME", default=methods[0], help=text)


def flag_of(option: str) -> str:
    """A flag that takes one pair at a time has a singular name."""
    singular = {"limits": "limit", "parameters": "parameter"}
    return "--" + singular.get(option, option).replace("_", "-")


def read_uncertainty(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings that the flags override."""
    from instances.models.any_model import read_overrides

    return read_overrides(vars(arguments), flag_of)


def read_pairs(flag: str, given: list[str] | None) -> dict[str, float] | None:
    """The figures of a flag that takes NAME=NUMBER, repeated or separated by commas."""
    if given is None:
        return None
    pairs: dict[str, float] = {}
    example = "population=50" if flag == "--parameter" else "environment=5e7"
    for pair in ",".join(given).split(","):
        name, _, figure = map(str.strip, pair.partition("="))
        if name in pairs:
            raise InputError(f"{flag}: {name} is given twice")
        try:
            pairs[name] = float(figure)
        except ValueError:
            raise InputError(
                f"{flag}: expected NAME=NUMBER, such as {example}, found {shown(pair)}"
            ) from None
    return pairs


def require_output(output: str, *inputs: str | None) -> None:
    """Refuse an output that cannot be written, or that would replace or change an input."""
    from instances.io.files import locate

    require_apart(output, *(locate(path) for path in inputs if path))
    require_writable(output)


def read_instance(arguments: argparse.Namespace) -> Any:
    """The instance in FILE, whose warnings are shown."""
    from depotcut.api import read_silently, stated_distance

    capacity, distance = (getattr(arguments, name, None) for name in ("capacity", "distance"))
    if distance is None and os.path.isfile(result := getattr(arguments, "result", "")):
        with suppress(InputError):  # the command reports it
            distance = stated_distance(read_json(result))
    instance = read_silently(arguments.file, arguments.format, capacity, distance)
    for warning in getattr(instance, "warnings", ()):
        warn(f"Warning: {warning}")
    return instance


def read_any(arguments: argparse.Namespace) -> Any:
    """The same, or the knapsack in a folder that has a file of one."""
    from instances.models.knapsack import read_knapsack

    paths = [os.path.join(arguments.file, name) for name in KNAPSACK_FILES]
    if arguments.format is None and any(map(os.path.isfile, paths)):
        return read_knapsack(arguments.file)
    return read_instance(arguments)
