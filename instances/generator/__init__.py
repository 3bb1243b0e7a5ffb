"""Random networks that always have a plan."""

from typing import Any

from instances.checker import check
from instances.errors import require_choice
from instances.generator.families import FAMILIES
from instances.generator.size import read_size
from instances.generator.witness import make_room, witness
from instances.network import Network
from instances.tables import build_network


def generate(kind: str, size: Any, seed: int) -> Network:
    """Draw a network, and raise the capacities that its most promising plan would exceed."""
    family = FAMILIES[require_choice("kind of network", kind, FAMILIES)]
    document = family(read_size(size), seed).document()
    network = build_network(document)
    plan = witness(network)
    if not check(network, plan).feasible:
        make_room(document, network, plan)
        network = build_network(document)
        if violations := check(network, plan).violations:
            raise RuntimeError(f"the generated network rejects its own plan: {violations[0]}")
    return network
