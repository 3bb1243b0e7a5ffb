"""About the memory that a network's searches take, known before they start.

The factors are from measured peaks. Sizes are in bytes.
"""

from decomposition.core.options import Options
from subproblems.network.problem import Problem
from subproblems.network.resources import driving_classes
from subproblems.runtime.memory import gigabytes

#: A search may take this share of the limit to begin with. The rest is for its labels and nodes.
FIRST_SHARE = 0.6
#: A search that takes less than this runs under any limit.
SLIGHT = 5e7
#: A column in a solver's LP, and in its MIP, with its rows.
LP_COLUMN, MIP_COLUMN = 2000, 4500


def fits(size: float, options: Options) -> bool:
    """Whether a search of this size may run under the memory limit."""
    return size <= max(FIRST_SHARE * options.memory_limit * 1e9, SLIGHT)


def require(size: float, options: Options) -> int:
    """How many tasks of this size may run at once. If none, the search ends before it begins."""
    if not fits(size, options):
        raise MemoryError(
            f"at this size it needs a memory limit of {gigabytes(size / FIRST_SHARE)} GB, "
            f"and the limit is {options.memory_limit:g}"
        )
    if size <= SLIGHT / 10:
        return options.workers
    return max(1, int(FIRST_SHARE * options.memory_limit * 1e9 / size))


def of_tree(p: Problem) -> float:
    """Branch-cut-and-price: a graph for each site, period and profile, and the master."""
    graphs = p.sites * p.periods * len(p.arc_cost) * (1 + p.load_dependent)
    if len(p.usage):  # each resource, in both directions
        graphs += 2 * (len(p.usage) + p.cargo.shape[2] + 1) * p.periods * _kinds_of_route(p)
    columns = p.sites * p.retailers * (p.periods + len(p.kinds) * p.suppliers)
    return (1.25 * graphs + 4) * _matrix(p) + LP_COLUMN * columns


def of_relaxation(p: Problem) -> float:
    """A Lagrangian node: its vectors over the links, and the arcs among a site's retailers."""
    links = p.sites * p.retailers * (p.periods + len(p.kinds) * p.suppliers)
    return 150 * links + min(2 * _matrix(p), 1.5e8)


def of_driving(p: Problem) -> float:
    """The estimates of driving: Held and Karp's LP, and its matrices."""
    return 6 * _matrix(p) + 25 * LP_COLUMN * int(p.visit.sum(axis=1).max())


def of_allocation(p: Problem) -> float:
    """A MIP with a column for each link."""
    return MIP_COLUMN * len(p.kinds) * p.link_cost[0].size


def of_subsets(p: Problem) -> float:
    """The relaxation of the subset bound, which has one supplier where it is large."""
    return of_allocation(p) / p.suppliers


def _kinds_of_route(p: Problem) -> int:
    classes = driving_classes(p)
    return sum(len(set(classes[here])) for here in p.based)


def _matrix(p: Problem) -> float:
    return 8.0 * p.retailers**2 * bool(p.visit.any())
