"""Random networks that always have a plan."""

from typing import Any

from instances.checker import check
from instances.errors import require_choice
from instances.generator.families import FAMILIES
from instances.generator.size import read_size
from instances.generator.spread import spread
from instances.generator.witness import make_room, witness
from instances.network import Network
from instances.plan import Plan
from instances.tables import build_network


def generate(kind: str, size: Any, seed: int, fuzzy: bool = False) -> Network:
    """Draw a network, and raise the capacities that its most promising plan would exceed.

    With ``fuzzy``, the figures of that network become the modes of triangles.
    """
    family = FAMILIES[require_choice("kind of network", kind, FAMILIES)]
    document = family(read_size(size), seed).document()
    network = build_network(document)
    plan = witness(network)
    if not check(network, plan).feasible:
        network = _repaired(document, network, plan)
    if fuzzy:
        spread(document, seed)
        network = _repaired(document, build_network(document), plan)
    return network


def _repaired(document: dict[str, Any], network: Network, plan: Plan) -> Network:
    make_room(document, network, plan)
    network = build_network(document)
    if violations := check(network, plan).violations:
        raise RuntimeError(f"the generated network rejects its own plan: {violations[0]}")
    return network
