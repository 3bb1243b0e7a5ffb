"""The units in which a network's figures are printed."""

from collections.abc import Mapping
from typing import Any

from instances.core.wording import NOTHING, amount
from instances.models.network.figures import COST_TERMS, ENVIRONMENT_TERMS
from instances.models.network.network import Network

Labels = Mapping[str, str]

_SETTINGS = ("currency", "quantity_unit", "time_unit", "impact_unit", "distance_unit")
#: The label that each kind of figure takes.
_LABEL_OF = {
    **dict.fromkeys(("cost", *COST_TERMS, "reverse_cost", "remanufacturing_profit"), "currency"),
    **dict.fromkeys(("environment", *ENVIRONMENT_TERMS), "impact_unit"),
    **dict.fromkeys(("quantity", "returned"), "quantity_unit"),
    "time": "time_unit",
    "distance": "distance_unit",
}


def labels_of(instance: Any) -> dict[str, str]:
    """Those that a network gives, by the names of their settings. Other models have none."""
    if not isinstance(instance, Network):
        return {}
    labels = {name: getattr(instance.settings, name) for name in _SETTINGS}
    labels["distance_unit"] = instance.stated_distance_unit
    return {name: label for name, label in labels.items() if label}


def unit_of(labels: Labels, kind: str) -> str:
    """That of an objective, a term, ``quantity``, ``time`` or ``distance``, or else nothing."""
    return labels.get(_LABEL_OF.get(kind, ""), "")


def headed(heading: str, labels: Labels, kind: str | None = None) -> str:
    """Such as ``Cost (EUR)``. Without a ``kind``, the heading is one."""
    unit = unit_of(labels, kind or heading)
    return f"{heading} ({unit})" if unit else heading


def measured(value: float | None, labels: Labels, kind: str) -> str:
    """Such as ``1,200.00 EUR``."""
    text = amount(value)
    return text if text == NOTHING else f"{text} {unit_of(labels, kind)}".rstrip()
