"""Which formulation serves which model."""

from importlib import import_module

from decomposition.programs.formulation import Formulation
from instances.companions.companion import Companion

#: By model, the module whose ``formulate`` takes its instances. It is imported when needed.
MODULES = {
    "capacitated-facility-location": "decomposition.flows.facility",
    "forward-reverse": "decomposition.flows.forward_reverse",
    "green-closed-loop": "decomposition.flows.green",
    "inventory-routing": "decomposition.deliveries.formulation",
    "mixed-integer-program": "decomposition.programs.own",
    "perishable-reverse": "decomposition.perishable.reverse",
    "production-routing": "decomposition.perishable.production",
}


def formulate(instance: Companion) -> Formulation:
    """The instance's variables, rows and objectives."""
    formulation: Formulation = import_module(MODULES[instance.model]).formulate(instance)
    return formulation
