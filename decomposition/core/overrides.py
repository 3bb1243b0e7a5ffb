"""Fit a run's options and its instance to each other."""

from dataclasses import replace

from decomposition.core.options import Options
from instances.core.errors import require_choice
from instances.models.any_model import Instance, terms_of, with_settings


def with_default_objective(instance: Instance, options: Options) -> Options:
    """The default is the model's first objective, whatever its name."""
    if options.objective != Options.objective:
        return options
    return replace(options, objective=next(iter(terms_of(instance))))


def as_optioned(instance: Instance, options: Options) -> Instance:
    """The instance with the settings that the options override, if it has their objectives."""
    objectives = terms_of(instance)
    if not options.weights:
        require_choice("objective", options.objective, objectives)
    for what, names in (("weights", options.weights), ("limits", options.limits)):
        for name in names:
            require_choice(f"objective in the {what}", name, objectives)
    given = {n: getattr(options, n) for n in ("distance", "alpha", "violation_probability")}
    return with_settings(instance, {name: x for name, x in given.items() if x is not None})
