"""Start Gurobi, and find out what its licence allows."""

import threading
from functools import cache
from typing import Any, NamedTuple

from subproblems.engines.failures import SMALL_LICENCE, explained
from subproblems.engines.interface import LicenceRefused
from subproblems.runtime.statistics import log

#: Seconds that ``auto`` waits for the licence. A server that is out of reach takes far longer.
PATIENCE = 3.0

_probing = threading.Lock()


class Licence(NamedTuple):
    """Whether it solves models beyond the small licence, and why Gurobi did not start, if so."""

    full: bool
    refusal: str | None = None


def start() -> Any:
    """A new, silent environment, which takes a token until it is disposed of."""
    try:
        import gurobipy

        return gurobipy.Env(params={"OutputFlag": 0})
    except Exception as error:
        if isinstance(ours := explained("gurobi", error), MemoryError):
            raise ours from ours.__cause__
        raise LicenceRefused(f"Gurobi did not start: {str(error).strip().rstrip('.')}") from None


def licence() -> Licence:
    """That of this process, which is tried once."""
    with _probing:
        return _probed()


@cache
def _probed() -> Licence:
    try:
        import gurobipy
    except Exception:
        return Licence(False)
    found: list[Licence] = []
    thread = threading.Thread(target=lambda: found.append(_probe(gurobipy)), daemon=True)
    thread.start()
    thread.join(PATIENCE)
    if found:
        return found[0]
    log.warning(
        "depotcut: Gurobi's licence gave no answer within %g s, so HiGHS and SCIP take its place; "
        "--solver gurobi would wait for it",
        PATIENCE,
    )
    return Licence(False)


def _probe(gurobipy: Any) -> Licence:
    try:
        with start() as environment, gurobipy.Model(env=environment) as model:
            model.addVars(SMALL_LICENCE + 1)
            model.optimize()
    except LicenceRefused as error:
        return Licence(False, str(error))
    except Exception:  # whatever is wrong with Gurobi, the other solvers can do the job
        return Licence(False)
    return Licence(True)
