"""Single-source capacitated facility location files in Holmberg's format."""

from typing import Any

from instances.benchmarks.layout import benchmark_tables
from instances.benchmarks.words import Words, split_lines
from instances.errors import InputError


def read_holmberg(text: str) -> dict[str, Any]:
    """Counts, a line for each facility, the demands, and a facility-by-customer cost matrix."""
    lines = split_lines(text)
    words = Words(lines)
    m, n = words.count("the number of facilities"), words.count("the number of customers")
    # OR-Library files hold as many numbers, but each customer's demand has a line of its own.
    rest = [len(line) for _, line in lines[m + 1 : m + 3]]
    if n > 1 and len(rest) == 2 and rest[0] == 1 and rest[1] > 1:
        raise InputError(
            f"line {lines[m + 1][0]}: this is laid out as an OR-Library file, "
            "where demand may be split between facilities; that is not supported"
        )
    depots = [
        {
            "capacity": words.number(f"the capacity of facility {j}"),
            "fixed_cost": words.number(f"the fixed cost of facility {j}"),
        }
        for j in range(1, m + 1)
    ]
    customers = [{"demand": words.number(f"the demand of customer {k}")} for k in range(1, n + 1)]
    assignment = [
        {
            "retailer": f"C{k}",
            "site": f"D{j}",
            "cost": words.number(f"the cost of serving customer {k} from facility {j}"),
        }
        for j in range(1, m + 1)
        for k in range(1, n + 1)
    ]
    words.finish()
    return benchmark_tables(depots, customers) | {"assignment": assignment}
