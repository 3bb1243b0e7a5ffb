"""Tuning parameters: each search has one frozen dataclass of them, beside its code."""

import dataclasses
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple, Self

#: For each search, the module and the class of its parameters. They are imported when needed.
SEARCHES: dict[str, str] = {
    "benders": "decomposition.algorithms.benders:BendersParameters",
    "network_benders": "decomposition.network.benders.master:MasterParameters",
    "clusters": "decomposition.network.clusters.multipliers:ClusterParameters",
    "compact": "decomposition.network.compact.model:CompactParameters",
    "diagnosis": "decomposition.network.infeasibility.parameters:DiagnosisParameters",
    "edges": "decomposition.network.edges:EdgeParameters",
    "ties": "decomposition.network.ties:TieParameters",
    "heuristic": "decomposition.network.heuristic.search:HeuristicParameters",
    "branch_cut_price": (
        "decomposition.network.branch_cut_price.parameters:BranchCutPriceParameters"
    ),
    "lagrangian": "decomposition.network.lagrangian.parameters:LagrangianParameters",
    "centres": "decomposition.network.centres.model:CentreParameters",
    "centre_columns": "decomposition.network.centre_columns.parameters:ColumnParameters",
    "race": "decomposition.algorithms.race:RaceParameters",
    "volume": "decomposition.algorithms.volume:VolumeParameters",
    "subset_bound": "decomposition.papers.subset_bound:SubsetBoundParameters",
    "sgv": "decomposition.papers.sgv.island:SgvParameters",
    "inventory_routing": "decomposition.models.inventory_routing.master:DeliveryParameters",
    "pooled": "decomposition.models.perishable_reverse.pooled:PooledParameters",
    "regrouping": "decomposition.models.production_routing.search:RegroupingParameters",
    "milp_auto": "decomposition.milp.parameters:MilpAutoParameters",
    "milp_benders": "decomposition.milp.parameters:MilpBendersParameters",
    "milp_lagrangian": "decomposition.milp.parameters:MilpLagrangianParameters",
    "neighbourhoods": "decomposition.milp.parameters:NeighbourhoodParameters",
    "matheuristic": "decomposition.milp.parameters:MatheuristicParameters",
    "workers": "decomposition.parallel.workers:WorkerParameters",
    "nsga2": "decomposition.multiobjective.evolution.settings:Nsga2Settings",
    "mopso": "decomposition.multiobjective.evolution.settings:MopsoSettings",
    "limits": "decomposition.multiobjective.limits.search:LimitsParameters",
    "pareto": "decomposition.multiobjective.study:ParetoParameters",
}


class Parameter(NamedTuple):
    """One parameter, as ``depotcut parameters`` lists it. A default of None is no limit."""

    name: str
    default: float | None
    least: float
    most: float
    integer: bool
    meaning: str


def parameter(default: Any, least: float, most: float, meaning: str) -> Any:
    """A field of a ``Parameters`` class. Plans and bounds stay valid over its whole range."""
    return dataclasses.field(default=default, metadata={"range": (least, most), "meaning": meaning})


class Parameters:
    """The base of such a class, which ``SEARCHES`` lists."""

    @classmethod
    def of(cls, given: Mapping[str, float]) -> Self:
        """The defaults, but for the entries ``SEARCH.NAME`` of a run's ``options.parameters``."""
        from subproblems.runtime import statistics

        search = next(name for name, home in SEARCHES.items() if home.endswith(f":{cls.__name__}"))
        statistics.recorder().tuned.add(search)
        named = ((*name.partition("."), value) for name, value in given.items())
        return cls(**{name: value for own, _, name, value in named if own == search})


def parameters_of(search: str) -> Iterator[Parameter]:
    """Those of one search."""
    module, _, name = SEARCHES[search].partition(":")
    for field in dataclasses.fields(getattr(import_module(module), name)):
        default: Any = field.default
        (least, most), meaning = field.metadata["range"], field.metadata["meaning"]
        yield Parameter(
            f"{search}.{field.name}", default, least, most, field.type is not float, meaning
        )
