"""Which trade-off model serves which kind of instance."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from decomposition.options import Options
from depotcut.options import as_optioned
from depotcut.screen import counted
from instances.errors import InputError, shown
from instances.knapsack import KNAPSACK_FILES, KNAPSACK_MODEL, Knapsack, read_knapsack
from instances.network import MODEL, OBJECTIVES, Network
from instances.text import PathLike

if TYPE_CHECKING:
    from decomposition.tradeoffs.model import Model

Instance = Network | Knapsack


class Subject(NamedTuple):
    """An instance, as a trade-off run needs to know it."""

    model: str
    name: str
    description: str
    objectives: Sequence[str]
    #: The objectives that are traded off unless others are named.
    usual: Sequence[str]
    maximised: Sequence[str]
    #: Makes the model for some objectives. Its second argument announces a compilation.
    build: "Callable[[Sequence[str], Callable[[], None] | None], Model]"
    #: Why there can be no plan, if that is plain without a search.
    reason: str | None = None


def read_instance(path: PathLike, format: str | None) -> Instance:
    """A folder with any of a knapsack's files, or whatever holds a network."""
    from instances.files import read

    if format is None and any(os.path.isfile(os.path.join(path, name)) for name in KNAPSACK_FILES):
        return read_knapsack(path)
    return read(path, format)


def subject_of(instance: Any, options: Options) -> Subject:
    """The instance under these options."""
    if isinstance(instance, Network):
        from depotcut.summary import describe
        from instances.infeasibility import find_reason

        network = as_optioned(instance, options)
        return Subject(
            MODEL,
            network.name,
            describe(network),
            OBJECTIVES,
            usual=("cost", "environment"),
            maximised=("social",),
            build=partial(_network_model, network, options),
            reason=find_reason(network),
        )
    if isinstance(instance, Knapsack):
        if options.alpha is not None or options.violation_probability is not None:
            raise InputError("a knapsack has no uncertain figures: alpha and the like do not apply")
        return Subject(
            KNAPSACK_MODEL,
            instance.name,
            f"{instance.name}: a knapsack with {counted(len(instance.items), 'item')}",
            instance.objectives,
            usual=instance.objectives,
            maximised=instance.objectives,
            build=partial(_knapsack_model, instance, options),
        )
    raise InputError(
        f"expected a Network, found {shown(instance)}; "
        "make one with depotcut.read or depotcut.Network.from_tables"
    )


def _network_model(
    network: Network, options: Options, names: Sequence[str], on_compile: Callable[[], None] | None
) -> "Model":
    from decomposition.tradeoffs.network import NetworkModel
    from decomposition.warmup import compile_once

    compile_once(on_compile)
    return NetworkModel(network, names, options)


def _knapsack_model(
    knapsack: Knapsack, options: Options, names: Sequence[str], _: Callable[[], None] | None
) -> "Model":
    from decomposition.tradeoffs.knapsack import knapsack_program
    from decomposition.tradeoffs.linear import LinearModel

    return LinearModel(knapsack_program(knapsack, names), options)
