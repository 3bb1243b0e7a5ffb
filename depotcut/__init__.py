"""Design supply networks. Every answer is a checked plan and a valid bound.

Names are loaded on first use, so importing this package costs almost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomposition.ledger import Progress
    from depotcut.api import check, read, solve, write
    from depotcut.centres import CentreFigures
    from depotcut.result import Result
    from instances.checker import Verdict
    from instances.errors import InputError
    from instances.network import Network
    from instances.plan import Centre, Plan, Route

__version__ = "0.1.0"
__all__ = [
    "Centre",
    "CentreFigures",
    "InputError",
    "Network",
    "Plan",
    "Progress",
    "Result",
    "Route",
    "Verdict",
    "check",
    "read",
    "solve",
    "write",
]

_HOMES = {
    **dict.fromkeys(("check", "read", "solve", "write"), "depotcut.api"),
    **dict.fromkeys(("Centre", "Plan", "Route"), "instances.plan"),
    "CentreFigures": "depotcut.centres",
    "InputError": "instances.errors",
    "Network": "instances.network",
    "Progress": "decomposition.ledger",
    "Result": "depotcut.result",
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
