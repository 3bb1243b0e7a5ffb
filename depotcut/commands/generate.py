"""``depotcut generate``."""

import argparse

from depotcut.commands.arguments import require_network_output
from depotcut.exits import Exit
from depotcut.screen import say

PURPOSE = "write a random network that is sure to have a plan"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "kind", metavar="KIND", help="table (Zhalechian et al., 2016) or plane (on a map)"
    )
    parser.add_argument(
        "--size",
        metavar="SxJxKxVxPxT",
        required=True,
        help="suppliers, sites, retailers, vehicles, products and periods, such as 2x4x6x3x2x2",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="(default: 0)")
    parser.add_argument(
        "--output", dest="file", metavar="FILE", required=True, help="the file, ending in .json"
    )


def execute(arguments: argparse.Namespace) -> Exit:
    """Draw the network and write it."""
    from depotcut.api import generate, write
    from depotcut.summary import describe

    require_network_output(arguments.file)
    network = generate(arguments.kind, arguments.size, seed=arguments.seed)
    write(network, arguments.file)
    say(f"Wrote {arguments.file} ({describe(network)})")
    return Exit.OK
