"""Whatever a solver's library raises leaves the engines as ``EngineError`` or ``MemoryError``."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from instances.core.errors import InputError
from subproblems.engines.interface import EngineError, LicenceLost

T = TypeVar("T", bound=type)

#: The most variables, and the most constraints, under the licence that comes with gurobipy.
SMALL_LICENCE = 2000
ALTERNATIVE = "use --solver auto, highs or scip, which need no licence"

_TITLES = {"gurobi": "Gurobi", "highs": "HiGHS", "scip": "SCIP"}
#: Gurobi's codes of errors. Those of a lost licence are NO_LICENSE, NETWORK and JOB_REJECTED.
_OUT_OF_MEMORY, _SIZE_LIMIT, _LICENCE = 10001, 10010, (10009, 10022, 10023)
_NO_MEMORY = re.compile(r"bad.alloc|insufficient memory|out of memory|allocate memory", re.I)
#: Bindings also raise the types that a bug of ours would, such as ValueError, with these words.
_NATIVE = re.compile(r"::|^vector|^'?SCIP|^Unable to retrieve")
_NEVER_OURS = (RuntimeError, SystemError, OSError, ImportError, Warning)
_CHANGES = ("add_", "delete_", "set_")


def explained(solver: str, error: BaseException) -> BaseException:
    """What to raise for an error in an engine's own code. A bug of ours stays as it is."""
    if isinstance(error, EngineError | InputError | MemoryError):
        return error
    title, text = _TITLES.get(solver, solver), str(error)
    gurobi = type(error).__name__ == "GurobiError"
    native = type(error) is Exception or isinstance(error, _NEVER_OURS) or _NATIVE.search(text)
    if not (gurobi or native):
        return error
    code = getattr(error, "errno", None) if gurobi else None
    ours: Exception = EngineError(f"{title} failed: {text}")
    if code == _SIZE_LIMIT:
        ours = InputError(
            f"this model is too large for Gurobi's size-limited licence ({SMALL_LICENCE:,} "
            f"variables and {SMALL_LICENCE:,} constraints); {ALTERNATIVE}"
        )
    elif code in _LICENCE:
        ours = LicenceLost(f"Gurobi lost its licence: {text}")
    elif code == _OUT_OF_MEMORY or _NO_MEMORY.search(text):
        ours = MemoryError(f"{title} ran out of memory")
    ours.__cause__ = error
    return ours


def explaining(solver: str) -> Callable[[T], T]:
    """Explain the errors of an ``Lp`` class.

    After a change has failed, the LP is not the one that its owner has in mind, and its value
    would be no bound. So it refuses all but ``close``.
    """

    def guarded(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def call(self: Any, *args: Any, **named: Any) -> Any:
            if self._damage and name != "close":
                raise EngineError(f"a linear program is unusable, since {self._damage}")
            try:
                return method(self, *args, **named)
            except Exception as error:
                ours = explained(solver, error)
                if name.startswith(_CHANGES):
                    self._damage = f"a change to it failed ({ours})"
                raise ours from ours.__cause__

        return call

    def decorate(kind: Any) -> Any:
        for name, method in list(vars(kind).items()):
            if name == "__init__" or not name.startswith("_"):
                setattr(kind, name, guarded(name, method))
        kind._damage = ""
        return kind

    return decorate
