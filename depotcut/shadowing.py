"""Notice when a user's own module hides one of depotcut's commonly named packages."""

import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path

#: ``experiments`` is left to the commands that load it: hiding it harms no other.
CORE_PACKAGES = ("instances", "subproblems", "decomposition")


class ShadowedError(ImportError):
    """Python would import someone else's module in place of one of ours."""


def require_own_packages(names: Iterable[str] = CORE_PACKAGES) -> None:
    """Raise, naming the file and the remedy, unless each name leads to the package beside us."""
    for name in names:
        ours = Path(__file__).parent.parent / name / "__init__.py"
        found = _location(name)
        if found is not None and found.resolve() != ours.resolve():
            culprit = found.parent if found.name == "__init__.py" else found
            raise ShadowedError(
                f"{culprit} hides depotcut's own package {name!r}. "
                "Rename it, or run from a folder that does not hold it."
            )


def _location(name: str) -> Path | None:
    """Where the module is or would be loaded from, found without running it."""
    if file := getattr(sys.modules.get(name), "__file__", None):
        return Path(file)
    spec = importlib.util.find_spec(name)
    if spec is None:
        return None
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), None)
    return Path(place) if place else None
