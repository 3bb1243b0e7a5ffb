"""What a caller may choose about a run."""

from dataclasses import dataclass

METHOD_NAMES = ("auto", "benders", "lagrangian", "subsets", "compact", "heuristic")
SOLVER_NAMES = ("auto", "gurobi", "scip", "highs")


@dataclass(frozen=True)
class Options:
    """The settings of one solve, already validated."""

    method: str = "auto"
    objective: str = "cost"
    time_limit: float = 60.0
    gap: float = 0.0
    workers: int = 1
    solver: str = "auto"
    seed: int = 0
    checkpoint: str | None = None
    cluster: str | None = None
    memory_limit: float = 3.0  # GB, for labels, route pools and open nodes
