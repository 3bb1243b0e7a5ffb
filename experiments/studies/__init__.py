"""Analyses that a suite can name. Each module has ``analyse(records) -> list[Part]``."""

import pkgutil


def study_names() -> list[str]:
    """The modules of this package, but for those whose name begins with an underscore."""
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
