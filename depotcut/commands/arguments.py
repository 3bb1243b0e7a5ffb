"""Arguments that several commands share."""

import argparse
import os

from instances.errors import InputError
from instances.text import require_writable


def add_network(parser: argparse.ArgumentParser) -> None:
    """The network file and its format."""
    parser.add_argument("file", metavar="FILE", help="a network, a benchmark file or example:NAME")
    parser.add_argument(
        "--format",
        help="json, prodhon, akca, schneider, cvrplib or holmberg (default: told by the content)",
    )


def require_network_output(output: str) -> None:
    """Refuse a name under which a network cannot be written."""
    require_writable(output)
    if os.path.splitext(output)[1].lower() != ".json":
        raise InputError(f"{output}: networks are written as JSON, so end the name in .json")


def require_output(output: str, *inputs: str) -> None:
    """Refuse an output that cannot be written or that would replace an input."""
    for path in inputs:
        if os.path.isfile(output) and os.path.exists(path) and os.path.samefile(output, path):
            raise InputError(f"{output}: the output would replace an input; choose another name")
    require_writable(output)
