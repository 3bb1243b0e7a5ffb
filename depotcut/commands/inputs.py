"""The commands that write an input: ``template``, ``generate`` and ``convert``."""

import argparse
import os
import shlex
from pathlib import Path

from depotcut.commands.arguments import (
    NETWORK_OUTPUT,
    UNCERTAINTY,
    add_flags,
    add_network,
    read_instance,
    read_uncertainty,
)
from depotcut.terminal.screen import Exit, say, warn
from instances.core.errors import InputError
from instances.io.outputs import require_apart, same_file
from instances.io.text import require_writable, write_bytes


def configure_template(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT.xlsx", help="the workbook, which must not exist yet")


def execute_template(arguments: argparse.Namespace) -> Exit:
    """Write the workbook, and say what comes next."""
    from instances.io.files import read
    from instances.io.sheets.template import EXAMPLE, template_bytes

    out = arguments.out
    if not out.lower().endswith(".xlsx"):
        raise InputError(f"{out}: the template is a workbook, so end the name in .xlsx")
    require_writable(out)
    if os.path.exists(out):
        raise InputError(f"{out}: exists already, and may hold your data; choose another name")
    write_bytes(out, template_bytes(read(EXAMPLE).tables))
    say(f"Wrote {out}. Replace its example rows with your own, and run:")
    say(f"  depotcut solve {shlex.quote(out)} --report report.html")
    say("or, for the saving against today's sites:")
    say(f"  depotcut compare {shlex.quote(out)} --report saving.html")
    return Exit.OK


def configure_generate(parser: argparse.ArgumentParser) -> None:
    text = "table (Zhalechian et al., 2016), plane (on a map), or another model's name"
    parser.add_argument("kind", metavar="KIND", help=text)
    parser.add_argument(
        "--size",
        metavar="SIZE",
        required=True,
        help="suppliers, sites, retailers, vehicles, products and periods, such as 2x4x6x3x2x2; "
        "other models have their own",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="(default: 0)")
    text = "spread the figures into triangles, as the paper does"
    parser.add_argument("--fuzzy", action="store_true", help=text)
    add_flags(parser, *UNCERTAINTY)
    parser.add_argument("--output", dest="file", metavar="FILE", required=True, help=NETWORK_OUTPUT)


def execute_generate(arguments: argparse.Namespace) -> Exit:
    """Draw the network and write it."""
    from depotcut.api import generate, write
    from instances.io.files import require_output
    from instances.models.any_model import describe, with_settings
    from instances.models.network.generator import LEAST_PROBABILITY

    require_output(arguments.file)
    settings = read_uncertainty(arguments)
    network = generate(arguments.kind, arguments.size, seed=arguments.seed, fuzzy=arguments.fuzzy)
    network = with_settings(network, settings)
    if arguments.fuzzy and settings.get("violation_probability", 1.0) < LEAST_PROBABILITY:
        warn(f"Below a violation probability of {LEAST_PROBABILITY}, there may be no plan.")
    write(network, arguments.file)
    say(f"Wrote {arguments.file} ({describe(network)})")
    return Exit.OK


def configure_convert(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument("out", metavar="OUT", help=NETWORK_OUTPUT)


def execute_convert(arguments: argparse.Namespace) -> Exit:
    """Read the network and write it again."""
    from depotcut.api import write
    from instances.io.files import require_output
    from instances.models.any_model import describe, with_settings

    require_output(arguments.out)
    _require_copy(arguments.out, arguments.file)
    settings = read_uncertainty(arguments)
    network = with_settings(read_instance(arguments), settings)
    write(network, arguments.out)
    say(f"Wrote {arguments.out} ({describe(network)})")
    return Exit.OK


def _require_copy(out: str, file: str) -> None:
    """Titles, formulas and skipped columns would be lost with the input. JSON has none."""
    from instances.io.files import locate

    if same_file(out, source := locate(file)):
        if out.lower().endswith(".json") and same_file(out, file):
            return
        raise InputError(f"{out}: the output would replace the input; choose another name")
    for path in Path(out).glob("*.csv") if os.path.isdir(out) else [Path(out)]:
        require_apart(path, source)
