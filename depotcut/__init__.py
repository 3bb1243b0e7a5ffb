"""Design supply networks. Every answer is a checked plan and a valid bound.

Names are loaded on first use, so importing this package costs almost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomposition.bounds import MethodBound
    from decomposition.ledger import Progress
    from depotcut.api import bound, check, generate, read, solve, write
    from depotcut.centres import CentreFigures
    from depotcut.result import Bounds, Result
    from instances.checker import Verdict
    from instances.errors import InputError
    from instances.network import Network
    from instances.plan import Centre, Plan, Route

__version__ = "0.1.0"
__all__ = [
    "Bounds",
    "Centre",
    "CentreFigures",
    "InputError",
    "MethodBound",
    "Network",
    "Plan",
    "Progress",
    "Result",
    "Route",
    "Verdict",
    "bound",
    "check",
    "generate",
    "read",
    "solve",
    "write",
]

_HOMES = {
    **dict.fromkeys(("bound", "check", "generate", "read", "solve", "write"), "depotcut.api"),
    **dict.fromkeys(("Centre", "Plan", "Route"), "instances.plan"),
    **dict.fromkeys(("Bounds", "Result"), "depotcut.result"),
    "CentreFigures": "depotcut.centres",
    "InputError": "instances.errors",
    "MethodBound": "decomposition.bounds",
    "Network": "instances.network",
    "Progress": "decomposition.ledger",
    "Verdict": "instances.checker",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'depotcut' has no attribute {name!r}")
    from depotcut.shadowing import require_own_packages

    require_own_packages()
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
