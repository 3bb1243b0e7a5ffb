"""What a solve found, and its file."""

import platform
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

from decomposition.options import Options
from depotcut import __version__
from depotcut.centres import CentreFigures, centre_figures
from instances.network import MODEL, Network
from instances.plan import Plan
from instances.plan_files import plan_document
from instances.text import PathLike, write_json

if TYPE_CHECKING:
    from decomposition.bounds import MethodBound
    from decomposition.ledger import Progress
    from decomposition.run import Outcome

RESULT_FORMAT = 1
_LIBRARIES = ("numpy", "scipy", "numba", "networkx", "joblib", "gurobipy", "highspy", "pyscipopt")


@dataclass(frozen=True)
class Result:
    """A checked plan and a valid bound. Figures that do not exist are None.

    ``status`` says what was found (``optimal``, ``feasible``, ``infeasible``, ``unknown``) and
    ``stopped_by`` why the run ended (``proof``, ``gap``, ``time-limit``, ``interrupt``,
    ``converged``). ``reason`` explains an infeasible network.
    """

    instance: str
    status: str
    stopped_by: str
    seconds: float
    options: Options = field(repr=False)
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    reason: str | None = None
    #: The solver that ran, which ``options.solver`` may have left open.
    solver: str | None = field(default=None, repr=False)
    plan: Plan | None = field(default=None, repr=False)
    objectives: dict[str, float] | None = field(default=None, repr=False)
    breakdown: dict[str, float] | None = field(default=None, repr=False)
    centres: Sequence[CentreFigures] = field(default=(), repr=False)
    history: "Sequence[Progress]" = field(default=(), repr=False)

    @classmethod
    def of(cls, network: Network, options: Options, outcome: "Outcome") -> Self:
        """The result of a run."""
        verdict = outcome.verdict
        return cls(
            instance=network.name,
            status=outcome.status,
            stopped_by=outcome.stopped_by,
            seconds=outcome.seconds,
            options=options,
            value=outcome.value,
            bound=outcome.bound,
            gap=outcome.gap,
            reason=outcome.reason,
            solver=_solver(outcome.solver),
            plan=outcome.plan,
            objectives=verdict.objectives if verdict else None,
            breakdown=verdict.breakdown if verdict else None,
            centres=tuple(map(centre_figures, verdict.centres)) if verdict else (),
            history=tuple(outcome.history),
        )

    @property
    def method(self) -> str:
        """The method that was asked for."""
        return self.options.method

    @property
    def objective(self) -> str:
        """The objective that ``value`` and ``bound`` measure."""
        return self.options.objective

    def to_dict(self) -> dict[str, Any]:
        """The content of the result file."""
        return {
            "format": RESULT_FORMAT,
            "model": MODEL,
            "instance": self.instance,
            "method": self.method,
            "objective": self.objective,
            "status": self.status,
            "stopped_by": self.stopped_by,
            "reason": self.reason,
            "value": self.value,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "objectives": self.objectives,
            "breakdown": self.breakdown,
            "plan": plan_document(self.plan) if self.plan else None,
            "centres": [asdict(centre) for centre in self.centres],
            "history": [asdict(step) for step in self.history],
            "solver": self.solver,
            "versions": versions(),
            "options": asdict(self.options),
        }

    def write(self, path: PathLike) -> None:
        """Write the result file, whole or not at all."""
        write_json(path, self.to_dict())


@dataclass(frozen=True)
class Bounds(Result):
    """Each method's own bound, in ``bounds``. ``bound`` is the best of them.

    There is a plan only where a method needed one to start from.
    """

    bounds: "Sequence[MethodBound]" = ()

    def to_dict(self) -> dict[str, Any]:
        """The content of the file: that of a result, and ``bounds``."""
        return {**super().to_dict(), "bounds": [asdict(entry) for entry in self.bounds]}


def _solver(name: str) -> str:
    """What ``auto`` stood for, if the run came as far as choosing a solver."""
    if name != "auto" or "subproblems.engines.gurobi_licence" not in sys.modules:
        return name
    from subproblems import engines

    return engines.load(name).name


def versions(*others: str) -> dict[str, str]:
    """Of depotcut, Python, the platform, the libraries that a run uses, and ``others``."""
    from importlib import metadata

    known = {"depotcut": __version__, "python": platform.python_version()}
    known["platform"] = f"{platform.system()} {platform.machine()}"
    for name in (*_LIBRARIES, *others):
        for found in metadata.distributions(name=name):
            known.setdefault(name, found.version)
    return known
