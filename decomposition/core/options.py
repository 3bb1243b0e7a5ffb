"""What a caller may choose about a run: the one table for Python, the commands and the suites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from decomposition.core import option_checks as checks
from decomposition.core.option_checks import Check
from instances.core.errors import InputError, require_choice

#: Other names for methods.
ALIASES = {"branch-cut-price": "subsets"}
METHOD_NAMES = (
    *("auto", "benders", "lagrangian", "centres", "subsets", "compact", "heuristic", "sgv"),
    *ALIASES,
)
#: The methods of the other models, and of users' own.
PROGRAM_METHODS = ("auto", "benders", "lagrangian", "compact")
BOUND_METHODS = ("all", "lp", "subsets", "lagrangian", "routes", "benders", "centres")
#: The objective of a run that has ``weights``.
WEIGHTED = "weighted"
SOLVER_NAMES = ("auto", "gurobi", "scip", "highs")
#: The cuts that the route relaxation and its tree can do without.
CUT_FAMILIES = ("capacity", "cover", "queue", "stock", "subset-row")


MOST_WORKERS, MOST_MEMORY = 1024, 100_000
#: The largest seed that all three solvers take.
_SEED = checks.integer(0, 2_000_000_000)
check_workers = checks.integer(1, MOST_WORKERS)
_SECONDS = checks.number("seconds above 0", lambda x: x > 0)
_FRACTION = checks.number("a fraction from 0 to below 1 (0.01 is 1%)", lambda x: 0 <= x < 1)
_GIGABYTES = checks.number(
    f"gigabytes above 0 and up to {MOST_MEMORY}", lambda x: 0 < x <= MOST_MEMORY
)


class Option(NamedTuple):
    """How an option is checked, and its flag: the placeholder, the type and the help."""

    check: Check | None
    metavar: str
    kind: type
    meaning: str


def _option(default: Any, *about: Any) -> Any:
    metadata = {"option": Option(*about)}
    if default is dict:
        return field(default_factory=dict, hash=False, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Options:
    """The settings of one run, already validated."""

    method: str = _option("auto", None, "NAME", str, "")
    objective: str = _option(
        "cost", None, "NAME", str, "cost, environment, social, or another model's"
    )
    time_limit: float = _option(60.0, _SECONDS, "SECONDS", float, "wall time for the whole command")
    gap: float = _option(0.0, _FRACTION, "FRACTION", float, "stop at this gap; 0.01 is 1%")
    workers: int = _option(1, check_workers, "N", int, "(default: one for each core)")
    solver: str = _option("auto", checks.choice(SOLVER_NAMES), "NAME", str, ", ".join(SOLVER_NAMES))
    seed: int = _option(0, _SEED, "N", int, "for the random choices")
    checkpoint: str | None = _option(
        None, checks.folder, "DIR", str, "save the run here as it goes, and resume from here"
    )
    cluster: str | None = _option(
        None, checks.address, "ADDRESS", str, "a Dask scheduler, as tcp://HOST:PORT"
    )
    memory_limit: float = _option(
        3.0, _GIGABYTES, "GB", float, "for the searches; the data come on top"
    )
    weights: dict[str, float] = _option(
        *(dict, checks.by_objective(0.0), "NAME=WEIGHT,...", dict),
        "minimise this sum of objectives, in which social counts minus",
    )
    limits: dict[str, float] = _option(
        *(dict, checks.by_objective(-checks.LARGEST), "NAME=VALUE", dict),
        "the most cost or environment, or the least social; may be repeated",
    )
    alpha: float | None = _option(
        *(None, checks.setting, "LEVEL", float),
        "the cut of triangular figures, from 0 (their whole range) to 1 (the mode) "
        "(default: the network's setting)",
    )
    violation_probability: float | None = _option(
        *(None, checks.setting, "P", float),
        "the chance allowed that a random capacity falls short (default: the network's setting)",
    )
    distance: str | None = _option(
        *(None, None, "RULE", str),
        "euclidean, euclidean-rounded, euclidean-tenths, euclidean-up, euclidean-x100-up or "
        "great-circle (default: the file's rule)",
    )
    without_cuts: tuple[str, ...] = _option(
        *((), checks.families(CUT_FAMILIES), "NAME,...", list),
        f"cuts that the route relaxation leaves out: {', '.join(CUT_FAMILIES)} or all",
    )
    parameters: dict[str, float] = _option(
        *(dict, None, "NAME=VALUE", dict),
        "a search's tuning parameter, as depotcut parameters lists them; may be repeated",
    )
    work_limit: float | None = _option(
        None,
        _SECONDS,
        "W",
        float,
        "stop after this much deterministic time, which is about seconds",
    )
    node_limit: int | None = _option(
        None, checks.integer(1, 10**15), "N", int, "stop after this many nodes; 1 is the root"
    )
    verbose: bool = _option(False, checks.switch, "", bool, "log each iteration and node")

    @property
    def budget(self) -> float:
        """The seconds that a search plans with: the work limit if there is one."""
        return self.work_limit or self.time_limit

    def with_budget(self, amount: float) -> "Options":
        """The options of a part of the run that has only this much of the budget."""
        return replace(self, time_limit=amount, work_limit=self.work_limit and amount)


OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(Options)}


def build_options(methods: Sequence[str], given: Mapping[str, Any]) -> Options:
    """Valid options from those entries that name one. ``as_optioned`` checks objectives' names.

    The first method is the default. Without ``workers``, there is one for each core.
    """
    chosen, defaults = dict[str, Any](method=methods[0]), Options()
    for name, option in OPTIONS.items():
        optional = getattr(defaults, name) in (None, {}, ()) or name == "workers"
        if name in given and not (optional and given[name] is None):
            check = option.check or (lambda _, value: value)
            chosen[name] = check(name.replace("_", " "), given[name])
    options = replace(defaults, **chosen)
    if options.weights and not any(options.weights.values()):
        raise InputError("weights: at least one must be above 0")
    if options.weights and options.objective not in (defaults.objective, WEIGHTED):
        raise InputError("give either an objective or weights, not both")
    options = replace(
        options,
        method=require_choice("method", options.method, methods),
        objective=WEIGHTED if options.weights else options.objective,
        weights={name: weight for name, weight in options.weights.items() if weight},
        parameters=checks.parameters(options.method, options.parameters),
        workers=options.workers if "workers" in chosen else _cores(options.cluster),
        memory_limit=_memory_limit(options),
    )
    _warn_of_idle_limits(options)
    return options


def check_seed(seed: Any) -> int:
    """A valid seed."""
    return int(_SEED("seed", seed))


def _warn_of_idle_limits(options: Options) -> None:
    from subproblems.runtime.statistics import log

    warn = log.warning
    if options.budget >= options.time_limit and options.work_limit:
        warn("depotcut: the time limit of %g s may come before the work limit", options.time_limit)
    if options.node_limit and options.method in ("heuristic", "sgv", "nsga2", "mopso"):
        warn("depotcut: %s has no nodes, so the node limit will not stop it", options.method)


def _memory_limit(options: Options) -> float:
    """The default gives way where this process may use less than twice as much."""
    from subproblems.runtime.memory import usable

    if options.memory_limit != Options.memory_limit or options.cluster is not None:
        return options.memory_limit
    return min(options.memory_limit, max(round(usable() / 2e9, 2), 0.01))


def _cores(cluster: str | None) -> int:
    from decomposition.parallel.dask_client import cluster_size
    from decomposition.parallel.workers import available_cores

    return min(available_cores() if cluster is None else cluster_size(cluster), MOST_WORKERS)


def require_cut_method(command: str, options: Options) -> None:
    """Cuts can be left out only by the methods that may use the route relaxation."""
    methods = {"solve": ("auto", "subsets"), "bound": ("all", "routes")}.get(command, ())
    if options.without_cuts and ALIASES.get(options.method, options.method) not in methods:
        advice = f"; choose {' or '.join(methods)}" if methods else ""
        raise InputError(f"without cuts: the method {options.method} has none to leave out{advice}")
