"""``depotcut convert``."""

import argparse

from depotcut.commands.arguments import add_network, read_network, require_network_output
from depotcut.exits import Exit
from depotcut.screen import say

PURPOSE = "write a network, a benchmark file or an example as network JSON"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_network(parser)
    parser.add_argument("out", metavar="OUT", help="the file to write, ending in .json")


def execute(arguments: argparse.Namespace) -> Exit:
    """Read the network and write it again."""
    from depotcut.api import write
    from depotcut.summary import describe

    require_network_output(arguments.out)
    network = read_network(arguments)
    write(network, arguments.out)
    say(f"Wrote {arguments.out} ({describe(network)})")
    return Exit.OK
