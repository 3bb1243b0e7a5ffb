"""What a solve found, and its file."""

import numbers
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

from decomposition.core.options import Options
from depotcut.centres import CentreFigures, centre_figures
from depotcut.exports import export, export_format
from depotcut.labels import labels_of
from depotcut.routes import RouteFigures, full_load_figures, route_figures
from depotcut.version import versions
from instances.core.errors import InputError, shown
from instances.io.outputs import require_apart, source_of
from instances.io.text import PathLike, write_json
from instances.models.any_model import Instance, model_of, written_plan
from instances.models.network.network import Network
from instances.models.network.plan import Plan

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure

    from decomposition.core.ledger import Progress
    from decomposition.core.outcome import MethodBound, Outcome
    from decomposition.core.statistics import Statistics

RESULT_FORMAT = 1


def fields_of(owner: object, *names: str) -> dict[str, Any]:
    """Some attributes by name, in this order."""
    return {name: getattr(owner, name) for name in names}


@dataclass(frozen=True)
class Result:
    """A checked plan and a valid bound. Figures that do not exist are None.

    ``status`` says what was found (``optimal``, ``feasible``, ``infeasible``, ``unknown``) and
    ``stopped_by`` why the run ended (``proof``, ``gap``, ``time-limit``, ``work-limit``,
    ``node-limit``, ``interrupt``, ``converged``, ``memory``, ``error``). ``reason`` explains an
    infeasible network or a failed search, or hints at why no plan was found.
    ``plan`` is a ``Plan`` for a network, and a dict of tables for the other models.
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
    plan: Any = field(default=None, repr=False)
    objectives: dict[str, float] | None = field(default=None, repr=False)
    breakdown: dict[str, float] | None = field(default=None, repr=False)
    centres: Sequence[CentreFigures] = field(default=(), repr=False)
    history: "Sequence[Progress]" = field(default=(), repr=False)
    #: The network that was solved, with the settings that the options overrode.
    network: Instance | None = field(default=None, repr=False, compare=False, kw_only=True)
    statistics: "Statistics | None" = field(default=None, repr=False, kw_only=True)

    @classmethod
    def of(cls, network: Instance, options: Options, outcome: "Outcome") -> Self:
        """The result of a run."""
        verdict = outcome.verdict
        return cls(
            instance=network.name,
            options=options,
            **fields_of(outcome, "status", "stopped_by", "reason", "seconds", "statistics"),
            **fields_of(outcome, "value", "bound", "gap", "plan"),
            solver=_solver(outcome.solver),
            objectives=verdict.objectives if verdict else None,
            breakdown=verdict.breakdown if verdict else None,
            centres=tuple(map(centre_figures, verdict.centres)) if verdict else (),
            history=tuple(outcome.history),
            network=network,
        )

    @property
    def method(self) -> str:
        """The method that was asked for."""
        return self.options.method

    @property
    def objective(self) -> str:
        """The objective that ``value`` and ``bound`` measure."""
        return self.options.objective

    @property
    def route_figures(self) -> Sequence[RouteFigures]:
        """The load, length, cost and timetable of each route of a network's plan."""
        return route_figures(self.network, self.plan)

    @property
    def full_loads(self) -> Sequence[RouteFigures]:
        """The same for the out-and-back trips that follow from its allocation."""
        return full_load_figures(self.network, self.plan)

    @property
    def labels(self) -> dict[str, str]:
        """The units that the network names, such as ``currency``."""
        return labels_of(self.network)

    def to_dict(self) -> dict[str, Any]:
        """The content of the result file."""
        return {
            "format": RESULT_FORMAT,
            "model": model_of(self.network),
            **fields_of(self, "instance", "method", "objective", "status", "stopped_by", "reason"),
            **fields_of(self, "value", "bound", "gap", "seconds", "objectives", "breakdown"),
            "plan": None if self.plan is None else written_plan(self.plan),
            "centres": [asdict(centre) for centre in self.centres],
            "route_figures": [route.to_dict() for route in self.route_figures],
            "full_loads": [trips.to_dict() for trips in self.full_loads],
            "labels": self.labels,
            "history": [asdict(step) for step in self.history],
            "statistics": self.statistics and asdict(self.statistics),
            "solver": self.solver,
            "versions": versions(),
            "options": asdict(self.options) | {"without_cuts": list(self.options.without_cuts)},
        }

    def write(self, path: PathLike) -> None:
        """Write the result file, whole or not at all.

        A name that ends in .xlsx, .csv or .geojson, or a folder, gets the plan in that form. The
        file or the tables that the network was read from are refused.
        """
        if export_format(path) is None:
            require_apart(path, source_of(self.network))
            write_json(path, self.to_dict())
        elif self.network is None:
            raise InputError(f"{path}: not written, since this result has no network")
        else:
            export(path, self.network, self.plan, self.to_dict())

    def plot(self, period: int = 1) -> "Figure":
        """Draw the centres and one period's routes, or the allocation if there are no routes."""
        from depotcut.views.itemised import itemise, network_map
        from depotcut.views.map_layout import MapLayout
        from depotcut.views.plots import draw_map

        network, plan = self._planned(period)
        layout, periods = MapLayout(network), network.settings.periods
        title = f"{self.instance}, period {period} of {periods}" if periods > 1 else self.instance
        return draw_map(network_map(layout, plan, itemise(layout, plan)), title, period)

    def graph(self, period: int | None = None) -> "networkx.MultiDiGraph":
        """The places as nodes, and the legs of all routes, or of one period's, as edges."""
        from depotcut.exports.graph import route_graph
        from depotcut.views.itemised import itemise
        from depotcut.views.map_layout import MapLayout

        network, plan = self._planned(1 if period is None else period)
        layout = MapLayout(network)
        return route_graph(layout, itemise(layout, plan), period)

    def _planned(self, period: Any) -> tuple[Network, Plan]:
        if self.network is None or self.plan is None:
            raise InputError(f"there is no plan to show: the status is {self.status}")
        if not isinstance(self.network, Network):
            raise InputError(f"the model {self.network.model} is drawn only in its report")
        last = self.network.settings.periods
        if not isinstance(period, numbers.Integral) or period not in range(1, last + 1):
            raise InputError(f"period: expected a number from 1 to {last}, found {shown(period)}")
        return self.network, self.plan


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
