"""``depotcut convert``."""

import argparse
from pathlib import Path

from depotcut.commands.arguments import add_network
from depotcut.exits import Exit
from depotcut.screen import say
from instances.errors import InputError
from instances.text import require_writable

PURPOSE = "write a network, a benchmark file or an example as network JSON"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_network(parser)
    parser.add_argument("out", metavar="OUT", help="the file to write, ending in .json")


def execute(arguments: argparse.Namespace) -> Exit:
    """Read the network and write it again."""
    from depotcut.api import read, write
    from depotcut.summary import describe

    require_writable(arguments.out)
    if Path(arguments.out).suffix.lower() != ".json":
        raise InputError(f"{arguments.out}: networks are written as JSON, so end the name in .json")
    network = read(arguments.file, arguments.format)
    write(network, arguments.out)
    say(f"Wrote {arguments.out} ({describe(network)})")
    return Exit.OK
