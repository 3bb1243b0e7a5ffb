"""What is asked of an instance, whichever model it belongs to."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Any

from instances.core.errors import InputError, located, require_choice, shown
from instances.core.findings import Tables, Verdict
from instances.core.registry import WITHOUT_SCHEMA
from instances.core.schema import Number, units_of, with_words
from instances.core.wording import counted
from instances.io.benchmarks.cvrplib import REAL_DISTANCES
from instances.io.cells import read_number
from instances.io.document import changed_settings, schema_of
from instances.io.matrices import METRICS
from instances.io.outputs import source_of, with_source
from instances.models.common.companion import Companion
from instances.models.knapsack import Knapsack
from instances.models.network import checker
from instances.models.network.figures import COST_TERMS, ENVIRONMENT_TERMS
from instances.models.network.network import MODEL, Network
from instances.models.network.plan import Plan, build_plan, plan_document
from instances.models.network.reader import COUNTERPART_SETTINGS
from instances.models.network.schema import SETTINGS

Instance = Network | Companion


_NETWORK_TERMS = {"cost": COST_TERMS, "environment": ENVIRONMENT_TERMS, "social": ()}
_NOUNS = {
    "environment": "environmental impact",
    "social": "social benefit",
    "co2": "CO2",
    "weighted": "weighted sum",
    "minimum": "objective",
    "maximum": "objective",
}


def require_instance(instance: Any) -> Instance:
    """Refuse anything else."""
    if not isinstance(instance, Network | Companion):
        raise InputError(
            f"expected a Network, found {shown(instance)}; "
            "make one with depotcut.read or depotcut.Network.from_tables"
        )
    return instance


def model_of(instance: Instance | None) -> str:
    """The ``model`` of its files and results."""
    return instance.model if isinstance(instance, Companion) else MODEL


def terms_of(instance: Instance | None) -> Mapping[str, tuple[str, ...]]:
    """Each objective, with the keys of ``breakdown`` that add up to it."""
    return instance.terms if isinstance(instance, Companion) else _NETWORK_TERMS


def noun(objective: str) -> str:
    """What a sentence calls an objective."""
    return _NOUNS.get(objective, objective.replace("_", " "))


def describe(network: Instance | Knapsack) -> str:
    """An instance's name and size, on one line."""
    if isinstance(network, Knapsack):
        return f"{network.name}: a knapsack with {counted(len(network.items), 'item')}"
    if not isinstance(network, Network):
        sizes = [counted(count, thing) for thing, count in network.sizes().items()]
        return f"{network.name}: {', '.join(sizes)}"
    places = {"site": network.sites, "retailer": network.retailer_ids}
    sizes = [counted(len(some), network.words.get(kind, kind)) for kind, some in places.items()]
    if network.supplier_ids:
        sizes.insert(0, counted(len(network.supplier_ids), "supplier"))
    if len(network.product_ids) > 1:
        sizes.append(counted(len(network.product_ids), "product"))
    if network.settings.periods > 1:
        sizes.append(counted(network.settings.periods, "period"))
    return f"{network.name}: {', '.join(sizes)}"


def read_overrides(given: Mapping[str, Any], place: Callable[[str], str]) -> dict[str, Any]:
    """The settings that a run overrides, checked. ``place`` names each in a message."""
    settings: dict[str, Any] = {
        name: read_number(given[name], column, place(name))
        for name in COUNTERPART_SETTINGS
        if given.get(name) is not None and isinstance(column := SETTINGS[name], Number)
    }
    if given.get("distance") is not None:
        with located(place("distance")):
            settings["distance"] = require_choice("rule", given["distance"], METRICS)
    return settings


def with_distance(instance: Instance, rule: str | None) -> Instance:
    """The instance with its distances worked out by this rule, if one is given."""
    if rule is None:
        return instance
    require_choice("distance", rule, METRICS)
    model, tables = model_of(instance), instance.tables
    if model in WITHOUT_SCHEMA or "distance" not in (schema := schema_of(model)).settings:
        raise InputError(f"distance: the model {model} has no rule for distances")
    if tables.get("distances") is not None:
        raise InputError(f"distance: {instance.name} has its distances in a table, not by a rule")
    if isinstance(instance, Network) and instance.measure is None:
        raise InputError(f"distance: {instance.name} has no vehicles, so no distance is driven")
    warnings = tuple(line for line in instance.warnings if REAL_DISTANCES not in line)
    changed = copy(instance)
    if (tables.get("settings") or {}).get("distance") != rule:
        document = {"name": instance.name, **changed_settings(tables, {"distance": rule})}
        changed = schema.read({"units": units_of(instance), **document}, instance.name)
    elif warnings == instance.warnings:
        return instance
    object.__setattr__(changed, "warnings", warnings)
    return with_source(with_words(changed, instance), source_of(instance))


def with_settings(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    """The instance with another ``distance``, ``alpha`` or ``violation_probability``."""
    settings = dict(settings)
    instance = with_distance(instance, settings.pop("distance", None))
    if hasattr(instance, "with_settings"):
        changed: Instance = instance.with_settings(**settings) if settings else instance
        return with_source(changed, source_of(instance))
    for name in settings:
        what = name.replace("_", " ")
        raise InputError(f"{what}: the model {model_of(instance)} has no uncertain figures")
    return instance


def read_plan(instance: Instance, document: Any, source: str = "plan") -> Plan | Tables:
    """The plan in a result document, or in a bare one. Only its form is checked here."""
    if isinstance(instance, Companion):
        return instance.read_plan(document, source)
    return document if isinstance(document, Plan) else build_plan(document, source)


def written_plan(plan: Plan | Tables) -> dict[str, Any]:
    """A plan in the JSON layout."""
    return plan_document(plan) if isinstance(plan, Plan) else plan


def check_plan(instance: Instance, plan: Any) -> Verdict:
    """The verdict on a plan that ``read_plan`` gave."""
    if isinstance(instance, Companion):
        return instance.check(plan)
    return checker.check(instance, plan)
