"""The functions of the Python API."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from decomposition.core.goals import Aim
from decomposition.core.options import (
    BOUND_METHODS,
    METHOD_NAMES,
    Options,
    build_options,
    check_seed,
)
from decomposition.core.overrides import as_optioned, with_default_objective
from decomposition.parameters import SEARCHES, Parameter, parameters_of
from depotcut.model_parts import chosen_parts, is_gurobi, rows_wanted
from depotcut.result import Bounds, Result
from instances.core.errors import InputError, log_warnings, require_choice, shown
from instances.core.findings import Verdict
from instances.io import files
from instances.io.outputs import with_source
from instances.io.text import PathLike, read_json, require_path, unpacked_name
from instances.models.any_model import (
    Instance,
    check_plan,
    read_plan,
    require_instance,
    with_distance,
)
from instances.models.network.plan import Plan
from instances.models.network.zero_objectives import zero_objectives
from instances.models.user_mip import UserMip

if TYPE_CHECKING:
    from decomposition.core.ledger import Progress


MODEL_FILES = (".mps", ".lp")
Start = Result | Plan | Mapping[str, Any] | PathLike
#: The most violations that a message lists.
MOST_SHOWN = 20


def read(
    path: PathLike,
    format: str | None = None,
    *,
    capacity: float | None = None,
    distance: str | None = None,
) -> Any:
    """Read a JSON file, a workbook, a folder of CSV files, a benchmark file or ``example:NAME``.

    It gives a ``Network``, or an instance of the other model that the file names. The content
    tells the format unless ``format`` names one, and an MPS or LP file goes by its name's ending.
    ``capacity`` is that of every site in an OR-Library file that leaves it open, and
    ``distance`` a rule for distances in place of the file's.
    """
    instance = read_silently(path, format, capacity, distance)
    log_warnings(getattr(instance, "warnings", ()))
    return instance


def read_silently(
    path: PathLike, format: str | None, capacity: float | None, distance: str | None = None
) -> Any:
    """The same, for a caller that shows the warnings itself."""
    require_path(path)
    if format is None and capacity is None and unpacked_name(path).suffix.lower() in MODEL_FILES:
        from subproblems.engines.model_files import read_model

        return with_distance(with_source(read_model(path), path), distance)
    instance = with_source(files.read(path, format, capacity), files.locate(path))
    return with_distance(instance, distance)


def write(network: Instance, path: PathLike) -> None:
    """Write an instance as JSON, as a workbook or as a folder of CSV files, losing nothing."""
    if isinstance(network, UserMip):
        raise InputError(f"{network.name}: an MPS or LP model has no tables to write")
    files.write(require_instance(network), path)


def solve(
    network: Instance,
    *,
    method: str = "auto",
    objective: str = "cost",
    time_limit: float = 60.0,
    gap: float = 0.0,
    workers: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    memory_limit: float = Options.memory_limit,
    start: Start | None = None,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    alpha: float | None = None,
    violation_probability: float | None = None,
    distance: str | None = None,
    without_cuts: str | Sequence[str] = (),
    work_limit: float | None = None,
    node_limit: int | None = None,
    parameters: Mapping[str, float] | None = None,
    verbose: bool = False,
    on_progress: "Callable[[Progress], None] | None" = None,
) -> Result:
    """Search for the best plan until it is proven, ``gap`` is reached or time is up.

    ``time_limit`` is in seconds and ``gap`` is a fraction. ``on_progress`` is called, from another
    thread, whenever the plan or the bound improves. Ctrl-C returns what has been found so far.

    ``cluster`` is a Dask scheduler's address, ``checkpoint`` a folder in which the run is saved and
    from which it resumes, ``memory_limit`` in gigabytes, and ``start`` a known plan: a ``Result``,
    a ``Plan`` or the path of either's file.

    ``weights`` minimises a sum of objectives, in which ``social`` counts minus. ``limits`` gives
    the most ``cost`` or ``environment``, and the least ``social``. ``alpha``,
    ``violation_probability`` and ``distance`` replace the network's settings. ``without_cuts``
    names families of cuts that the tree of ``subsets`` and ``auto`` does without.

    ``work_limit`` stops after so much deterministic time, about seconds; with one worker, such a
    run repeats exactly. ``node_limit`` stops after so many nodes. ``parameters`` tunes searches,
    by the names that ``depotcut.parameters`` lists. ``verbose`` logs each iteration and node on the
    logger ``depotcut``.
    """
    began, options = time.monotonic(), options_of(METHOD_NAMES, locals())
    network = require_instance(network)
    return solve_since(began, network, options, start=start, on_progress=on_progress)


def solve_since(
    began: float, network: Instance, options: Options, start: Start | None = None, **listeners: Any
) -> Result:
    """Solve with a time limit that counts from ``began``, a reading of ``time.monotonic``."""
    options = with_default_objective(network, options)
    network = as_optioned(network, options)
    plan = None if start is None else starting_plan(network, start)
    _warn_of_zeros(network, options)
    if isinstance(network, UserMip) and options.method == "lagrangian":
        log_warnings(["no row is relaxed, so the model is one block; name the rows with decompose"])
    started = on_the_clock(began)
    from decomposition import dispatch
    from decomposition.core.failures import converting

    with converting(result_of := partial(Result.of, network, options)):
        return result_of(dispatch.solve(network, options, started=started, start=plan, **listeners))


def bound(
    network: Instance,
    *,
    method: str = "all",
    master: Any = None,
    relax: Any = None,
    objective: str = "cost",
    time_limit: float = 60.0,
    workers: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    cluster: str | None = None,
    memory_limit: float = Options.memory_limit,
    alpha: float | None = None,
    violation_probability: float | None = None,
    distance: str | None = None,
    without_cuts: str | Sequence[str] = (),
    work_limit: float | None = None,
    node_limit: int | None = None,
    parameters: Mapping[str, float] | None = None,
    verbose: bool = False,
    on_progress: "Callable[[Progress], None] | None" = None,
) -> Bounds:
    """Bound the objective by ``lp``, ``subsets``, ``lagrangian`` or ``routes``, or ``all`` of them.

    ``benders`` and ``centres`` run only when named, and ``without_cuts`` applies to ``routes``. The
    methods share ``time_limit``. Ctrl-C returns what has been found so far.

    ``master`` and ``relax`` are for your own model, as in ``decompose``. Without rows to relax, it
    has no ``lagrangian`` bound.
    """
    began, options = time.monotonic(), options_of(BOUND_METHODS, locals())
    if is_gurobi(network):
        from subproblems.engines.model_files import from_gurobi

        network = from_gurobi(network)
    network = require_instance(network)
    return bound_since(began, network, options, master, relax, on_progress=on_progress)


def bound_since(
    began: float,
    network: Instance,
    options: Options,
    master: Any = None,
    relax: Any = None,
    **listeners: Any,
) -> Bounds:
    """Bound with a time limit that counts from ``began``, a reading of ``time.monotonic``."""
    options = with_default_objective(network, options)
    network = as_optioned(network, options)
    _warn_of_zeros(network, options)
    started = on_the_clock(began)
    from decomposition import dispatch
    from decomposition.core.failures import converting

    own = _own_formulation(network, options, master, relax)

    def bounds_of(found: Any) -> Bounds:
        return replace(Bounds.of(network, options, found[0]), bounds=tuple(found[1]))

    with converting(bounds_of):
        return bounds_of(dispatch.bound(network, options, started=started, **own, **listeners))


def _warn_of_zeros(network: Instance, options: Options) -> None:
    log_warnings(list(zero_objectives(network, Aim.of(options).names).values()))


def _own_formulation(model: Instance, options: Options, master: Any, relax: Any) -> dict[str, Any]:
    """The further arguments of a bound on a user's own model."""
    if not isinstance(model, UserMip):
        if master is not None or relax is not None:
            raise InputError(f"{model.name}: master and relax are only for an MPS or LP model")
        return {}
    from decomposition.models.user_mip import formulate

    formulation = formulate(model, *chosen_parts(model, master, relax))
    if options.method == "lagrangian" and not formulation.relaxed.any():
        raise rows_wanted(model)
    return {"formulation": formulation}


def parameters(search: str | None = None) -> list[Parameter]:
    """The tuning parameters of one search, or of all, with their defaults, ranges and meanings."""
    searches = SEARCHES if search is None else [require_choice("search", search, SEARCHES)]
    return [one for name in searches for one in parameters_of(name)]


def generate(kind: str, size: str | Sequence[int], *, seed: int = 0, fuzzy: bool = False) -> Any:
    """Draw a ``table`` or ``plane`` network, or an instance of another model, that has a plan.

    A network's ``size`` counts suppliers, sites, retailers, vehicles, products and periods, as six
    numbers or as text such as ``"2x4x6x3x2x2"``. With ``fuzzy``, figures are spread into triangles.
    """
    from instances.models import generators

    return generators.generate(kind, size, check_seed(seed), fuzzy=bool(fuzzy))


def check(
    network: Instance, plan: Plan | Mapping[str, Any], *, distance: str | None = None
) -> Verdict:
    """List every rule that a plan breaks, and work out its objectives.

    The plan is a ``Plan``, or a plan or a result in the JSON layout. ``distance`` is the rule
    for distances; by default that which such a result records, or else the network's.
    """
    if plan is None:
        raise InputError("there is no plan to check")
    if distance is None and isinstance(plan, Mapping):
        distance = stated_distance(plan)
    network = with_distance(require_instance(network), distance)
    return check_plan(network, read_plan(network, plan))


def stated_distance(document: Any) -> Any:
    """The rule for distances that a result's options record, if any."""
    options = document.get("options") if isinstance(document, Mapping) else None
    return options.get("distance") if isinstance(options, Mapping) else None


def on_the_clock(began: float) -> float:
    from subproblems.runtime import clock

    return clock.now() - (time.monotonic() - began)


def options_of(methods: Sequence[str], arguments: Mapping[str, Any]) -> Options:
    """The options among the arguments of a public function."""
    if (on_progress := arguments["on_progress"]) is not None and not callable(on_progress):
        raise InputError(f"on_progress: expected a function, found {shown(on_progress)}")
    return build_options(methods, arguments)


def starting_plan(network: Instance, start: Start) -> Any:
    """The plan, once the checker has passed it. A value or a bound beside it is never trusted."""
    source = "start"
    if isinstance(start, str | os.PathLike):
        source = os.fspath(start)
        plan = read_json(start)
    elif isinstance(start, Result):
        if start.plan is None:
            raise InputError("start: this result has no plan")
        plan = start.plan
    elif isinstance(start, Plan | Mapping):
        plan = start
    else:
        raise InputError(f"start: expected a Result, a Plan or a path, found {shown(start)}")
    plan = read_plan(network, plan, source)
    if violations := check_plan(network, plan).violations:
        heading = f"{source}: the starting plan is not feasible for {network.name}:"
        raise refusal(heading, violations)
    return plan


def refusal(heading: str, violations: list[str]) -> InputError:
    """The error about a plan that breaks rules, with the first of them."""
    lines = violations[:MOST_SHOWN]
    if len(violations) > MOST_SHOWN:
        lines.append(f"and {len(violations) - MOST_SHOWN} more, which depotcut check lists")
    return InputError("\n  - ".join([heading, *lines]))
