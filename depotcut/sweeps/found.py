"""What a sweep found, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from decomposition.core.options import Options
from depotcut.result import RESULT_FORMAT, Result, fields_of
from depotcut.sweeps.grid import worded
from depotcut.version import versions
from instances.core.errors import InputError, require_choice, shown
from instances.core.schema import LARGEST
from instances.io.frames import plain
from instances.io.outputs import require_apart
from instances.io.text import PathLike, csv_text, guarded, write_json, write_text
from instances.models.any_model import Instance, terms_of, written_plan
from instances.models.network.checker import check
from instances.models.network.figures import evaluate
from instances.models.network.network import Network
from instances.models.network.plan import Plan

_FINDINGS = ("objective", "status", "stopped_by", "value", "bound", "gap", "seconds")
_ORIGINS = ("start", "start_from", "plan_from")
REMANUFACTURING = ("returned", "reverse_cost", "remanufacturing_profit")
_COUNTS = ("dcs", "rcs", "routes")


@dataclass(frozen=True)
class SweepPoint:
    """One combination of values. ``result.network`` is the instance with those values.

    ``start`` is ``neighbour`` or ``repaired`` where the search began with the plan of the point
    ``start_from``, else ``given`` or ``cold``, and None if it never began. ``plan_from`` is a later
    point whose plan was better here. ``change`` is from the base's value, as a share of its size.
    """

    number: int
    values: dict[str, Any]
    result: Result
    change: float | None = None
    start: str | None = None
    start_from: int | None = None
    plan_from: int | None = None
    open: tuple[str, ...] = field(default=(), repr=False)
    #: How ``open`` differs from the base's centres; None unless both have a plan.
    opened: tuple[str, ...] | None = field(default=None, repr=False)
    closed: tuple[str, ...] | None = field(default=None, repr=False)
    #: A network's counts of centres and routes, and the figures of remanufacturing.
    figures: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def all_figures(self) -> dict[str, float]:
        """The objectives, their terms and ``figures``."""
        return (self.result.objectives or {}) | (self.result.breakdown or {}) | self.figures

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the sweep file."""
        result = self.result
        return {
            **fields_of(self, "number", "values"),
            **fields_of(result, *_FINDINGS, "reason", "objectives", "breakdown"),
            **fields_of(self, "change", *_ORIGINS, "open", "opened", "closed", "figures"),
            "options": {"weights": result.options.weights, "limits": result.options.limits},
            "plan": None if result.plan is None else written_plan(result.plan),
            "full_loads": [trips.to_dict() for trips in result.full_loads],
        }


@dataclass(frozen=True)
class SweepData:
    """The points, numbered from 1, and the ``base``: the instance as given.

    The base is one of the points if any changes nothing, and otherwise has the number 0.
    """

    instance: str
    stopped_by: str
    seconds: float
    options: Options = field(repr=False)
    model: str = field(repr=False)
    #: Each name that varies, with its values.
    vary: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    together: bool = field(default=False, repr=False)
    points: Sequence[SweepPoint] = field(default=(), repr=False)
    base: SweepPoint | None = field(default=None, repr=False)
    #: The figures that the table and the plot have beside the objectives.
    shown: tuple[str, ...] = field(default=(), repr=False)
    remanufacturing: tuple[float, float] | None = field(default=None, repr=False)
    #: Where the instance was read from, which none of these files may replace.
    source: str | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def status(self) -> str:
        """``optimal`` if every point is proven, ``infeasible`` if all are so, else as a solve's."""
        found = {point.result.status for point in self.points}
        if found <= {"optimal", "infeasible"} and found:
            return "optimal" if "optimal" in found else "infeasible"
        return "feasible" if found & {"optimal", "feasible"} else "unknown"

    @property
    def objective(self) -> str:
        """What the points' ``value`` and ``bound`` measure."""
        return self.points[0].result.objective if self.points else self.options.objective

    @property
    def labels(self) -> dict[str, str]:
        """The units that the network names, as far as all points share them."""
        first, *rest = [point.result.labels for point in self.rows] or [{}]
        return {key: unit for key, unit in first.items() if all(x.get(key) == unit for x in rest)}

    @property
    def rows(self) -> list[SweepPoint]:
        """The points, after the base if that is not one of them."""
        return [*([self.base] if self.base and not self.base.number else []), *self.points]

    @property
    def others(self) -> list[str]:
        """The other objectives that are not 0 throughout, and then ``shown``."""
        figures = (pair for point in self.rows for pair in (point.result.objectives or {}).items())
        names = dict.fromkeys([*(name for name, figure in figures if figure), *self.shown])
        return [name for name in names if name != self.objective]

    def to_dict(self) -> dict[str, Any]:
        """The content of the sweep file."""
        return {
            "format": RESULT_FORMAT,
            **fields_of(self, "model", "instance"),
            "method": self.options.method,
            **fields_of(self, "objective", "status", "stopped_by", "seconds"),
            "vary": {name: list(values) for name, values in self.vary.items()},
            **fields_of(self, "together", "remanufacturing", "labels"),
            "base": self.base and self.base.to_dict(),
            "points": [point.to_dict() for point in self.points],
            "versions": versions(),
            "options": asdict(self.options),
        }

    def write(self, path: PathLike) -> None:
        """Write the sweep file, whole or not at all."""
        require_apart(path, self.source)
        write_json(path, self.to_dict())

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows as CSV. With ``path``, it is also written there."""
        figures = list(dict.fromkeys(name for point in self.rows for name in point.all_figures))
        header = ["point", *self.vary, *_FINDINGS, "change", *figures, *_ORIGINS]
        labels = self.labels
        rows = [list(map(guarded, [*header, "open", "opened", "closed", "reason", *labels]))]
        for point in self.rows:
            centres = (point.open, point.opened, point.closed)
            cells = [
                *(getattr(point.result, name) for name in _FINDINGS),
                point.change,
                *map(point.all_figures.get, figures),
                *(getattr(point, name) for name in _ORIGINS),
                *(", ".join(names or ()) for names in centres),
                point.result.reason,
                *labels.values(),
            ]
            values = (worded(point.values.get(name, "")) for name in self.vary)
            rows.append([point.number, *values, *map(guarded, cells)])
        if path is not None:
            require_apart(path, self.source)
            write_text(path, csv_text(rows))
        return csv_text(rows)


class Figures:
    """``remanufacturing`` has the costs of making a new unit, and of sorting a returned one."""

    def __init__(self, instance: Instance, show: Any, remanufacturing: Any) -> None:
        self.costs = None if remanufacturing is None else _costs(instance, remanufacturing)
        terms = terms_of(instance)
        known = [*terms, *(term for parts in terms.values() for term in parts)]
        known += _COUNTS if isinstance(instance, Network) else ()
        known += REMANUFACTURING if self.costs else ()
        names = show.split(",") if isinstance(show, str) else show or ()
        if not isinstance(names, Sequence):
            raise InputError(f"show: expected a list of names, found {shown(show)}")
        asked = [require_choice("figure to show", str(name).strip(), known) for name in names]
        self.shown = tuple(dict.fromkeys([*asked, *(REMANUFACTURING[1:] if self.costs else ())]))

    def of(self, result: Result) -> dict[str, float]:
        """Those that are neither an objective nor a term of one."""
        plan, network = result.plan, result.network
        if not isinstance(plan, Plan) or not isinstance(network, Network):
            return {}
        counts: dict[str, float] = {name: len(getattr(plan, name)) for name in _COUNTS}
        return counts | (_remanufacturing(network, plan, *self.costs) if self.costs else {})


def centres_of(plan: Any) -> tuple[str, ...]:
    """A plan's open centres, each with its level if it has one."""
    if isinstance(plan, Plan):
        kinds = {"DC": plan.dcs, "RC": plan.rcs}
        return tuple(f"{kind} {c.site} ({c.level})" for kind in kinds for c in kinds[kind])
    names = (
        f"{next(iter(row.values()))}" + (f" ({row['level']})" if "level" in row else "")
        for row in (plan or {}).get("open", ())
    )
    return tuple(dict.fromkeys(names))


def _remanufacturing(network: Network, plan: Plan, new: float, sorting: float) -> dict[str, float]:
    """After Zhalechian et al. (2016), a unit is remade for ``reverse_holding_factor`` x ``new``."""
    rcs = [centre for centre in check(network, plan).centres if centre.kind == "RC"]
    reverse_cost = evaluate(network, rcs, ())[0]["cost"]
    returned = network.mean.sum(axis=(0, 2)) * network.return_rate
    saving = float(returned @ ((1 - network.reverse_holding_factor) * new - sorting))
    figures = float(returned.sum()), reverse_cost, saving - reverse_cost
    return dict(zip(REMANUFACTURING, figures, strict=True))


def _costs(instance: Instance, given: Any) -> tuple[float, float]:
    if not isinstance(instance, Network):
        raise InputError(f"remanufacturing: the model {instance.model} has no RCs")
    costs = plain(given) if isinstance(given, list | tuple) else []
    if len(costs) != 2 or not all(type(x) in (int, float) and 0 <= x <= LARGEST for x in costs):
        raise InputError(
            "remanufacturing: expected the cost of a new unit and that of sorting a returned one, "
            f"such as 100,5, found {shown(given)}"
        )
    return float(costs[0]), float(costs[1])
