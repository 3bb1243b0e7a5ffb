"""Design supply networks. Every answer is a checked plan and a valid bound.

Names are loaded on first use, so importing this package costs almost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from depotcut.version import __version__ as __version__

if TYPE_CHECKING:
    from decomposition.core.ledger import Progress
    from decomposition.core.outcome import MethodBound
    from decomposition.core.statistics import Statistics
    from decomposition.multiobjective.metrics import Metrics
    from decomposition.multiobjective.study import FrontProgress
    from decomposition.parameters import Parameter
    from depotcut import fuzzy
    from depotcut.api import bound, check, generate, parameters, read, solve, write
    from depotcut.centres import CentreFigures
    from depotcut.comparing.api import compare
    from depotcut.comparison import Comparison, Move
    from depotcut.front import Front, FrontPoint
    from depotcut.front_metrics import compare_fronts
    from depotcut.own_model import Solution, decompose
    from depotcut.reporting.page import report
    from depotcut.result import Bounds, Result
    from depotcut.routes import RouteFigures, StopFigures
    from depotcut.simulation import Simulation, simulate
    from depotcut.sweeps.api import Sweep, sweep
    from depotcut.sweeps.found import SweepPoint
    from depotcut.tradeoffs import pareto
    from instances.core.errors import InputError
    from instances.core.findings import Verdict
    from instances.models.knapsack import read_knapsack
    from instances.models.network.network import Network
    from instances.models.network.plan import Centre, Plan, Route

__all__ = [
    "Bounds",
    "Centre",
    "CentreFigures",
    "Comparison",
    "Front",
    "FrontPoint",
    "FrontProgress",
    "InputError",
    "MethodBound",
    "Metrics",
    "Move",
    "Network",
    "Parameter",
    "Plan",
    "Progress",
    "Result",
    "Route",
    "RouteFigures",
    "Simulation",
    "Solution",
    "Statistics",
    "StopFigures",
    "Sweep",
    "SweepPoint",
    "Verdict",
    "bound",
    "check",
    "compare",
    "compare_fronts",
    "decompose",
    "fuzzy",
    "generate",
    "parameters",
    "pareto",
    "read",
    "read_knapsack",
    "report",
    "simulate",
    "solve",
    "sweep",
    "write",
]

_HOMES = {
    **dict.fromkeys(
        ("bound", "check", "generate", "parameters", "read", "solve", "write"), "depotcut.api"
    ),
    **dict.fromkeys(("Centre", "Plan", "Route"), "instances.models.network.plan"),
    **dict.fromkeys(("Bounds", "Result"), "depotcut.result"),
    **dict.fromkeys(("Comparison", "Move"), "depotcut.comparison"),
    **dict.fromkeys(("Front", "FrontPoint"), "depotcut.front"),
    **dict.fromkeys(("RouteFigures", "StopFigures"), "depotcut.routes"),
    **dict.fromkeys(("Simulation", "simulate"), "depotcut.simulation"),
    **dict.fromkeys(("Solution", "decompose"), "depotcut.own_model"),
    **dict.fromkeys(("Sweep", "sweep"), "depotcut.sweeps.api"),
    "CentreFigures": "depotcut.centres",
    "FrontProgress": "decomposition.multiobjective.study",
    "InputError": "instances.core.errors",
    "MethodBound": "decomposition.core.outcome",
    "Metrics": "decomposition.multiobjective.metrics",
    "Network": "instances.models.network.network",
    "Parameter": "decomposition.parameters",
    "Statistics": "decomposition.core.statistics",
    "Progress": "decomposition.core.ledger",
    "SweepPoint": "depotcut.sweeps.found",
    "Verdict": "instances.core.findings",
    "compare": "depotcut.comparing.api",
    "compare_fronts": "depotcut.front_metrics",
    "fuzzy": "depotcut.fuzzy",
    "pareto": "depotcut.tradeoffs",
    "read_knapsack": "instances.models.knapsack",
    "report": "depotcut.reporting.page",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'depotcut' has no attribute {name!r}")
    from depotcut.shadowing import require_own_packages

    require_own_packages()
    home = importlib.import_module(_HOMES[name])
    globals()[name] = home if home.__name__ == f"{__name__}.{name}" else getattr(home, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
