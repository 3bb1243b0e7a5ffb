"""Which trade-off model serves which kind of instance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from decomposition.core.goals import MAXIMISED
from decomposition.core.options import Options
from decomposition.core.overrides import as_optioned
from decomposition.core.tradeoff import Model
from decomposition.multiobjective.entry import Announce, Subject
from instances.core.errors import InputError
from instances.models.any_model import model_of, require_instance, terms_of
from instances.models.common.companion import Companion
from instances.models.knapsack import KNAPSACK_MODEL, Knapsack
from instances.models.network.network import Network
from instances.models.network.zero_objectives import zero_objectives

Instance = Network | Companion | Knapsack


def subject_of(instance: Any, options: Options) -> Subject:
    """The instance under these options."""
    if isinstance(instance, Knapsack):
        if options.alpha is not None or options.violation_probability is not None:
            raise InputError("a knapsack has no uncertain figures: alpha and the like do not apply")
        if options.distance is not None:
            raise InputError("distance: a knapsack has no distances")
        names, build = instance.objectives, partial(_adapter, instance, options)
        return Subject(KNAPSACK_MODEL, instance.name, names, names, maximised=names, build=build)
    names = tuple(terms_of(require_instance(instance)))
    if len(names) < 2:
        raise InputError(f"{instance.name}: this model has one objective, so nothing to trade off")
    instance, maximised = as_optioned(instance, options), [n for n in names if n in MAXIMISED]
    build = partial(_adapter, instance, options)
    subject = Subject(model_of(instance), instance.name, names, names[:2], maximised, build)
    if not isinstance(instance, Network):
        return subject._replace(reason=instance.reason())
    from decomposition.network.infeasibility.diagnosis import Diagnosis

    zeros = zero_objectives(instance, names)
    return subject._replace(diagnose=partial(Diagnosis, instance, options), zeros=zeros)


def _adapter(instance: Any, options: Options, names: Sequence[str], announce: Announce) -> Model:
    if isinstance(instance, Knapsack):
        from decomposition.models.knapsack import KnapsackAdapter

        return KnapsackAdapter(instance, names, options)
    if isinstance(instance, Network):
        from decomposition.multiobjective.network import NetworkAdapter
        from decomposition.network.warmup import compile_once

        compile_once(announce)
        return NetworkAdapter(instance, names, options)
    from decomposition.multiobjective.program import ProgramAdapter

    return ProgramAdapter(instance, names, options)
