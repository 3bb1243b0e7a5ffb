"""Which view serves which kind of instance."""

from collections.abc import Mapping
from typing import Any

from depotcut.reporting.knapsack_view import knapsack_subject
from depotcut.reporting.network_view import network_subject
from depotcut.reporting.view import Subject
from instances.errors import InputError, shown
from instances.knapsack import Knapsack
from instances.network import Network


def subject_of(instance: Any, settings: Mapping[str, float]) -> Subject:
    """The instance, with the settings that a run overrode."""
    if isinstance(instance, Network):
        return network_subject(instance.with_settings(**settings))
    if isinstance(instance, Knapsack):
        return knapsack_subject(instance)
    raise InputError(
        f"expected a Network, found {shown(instance)}; "
        "make one with depotcut.read or depotcut.Network.from_tables"
    )
