"""Files of location-routing, facility location and inventory routing.

The formats are those of Prodhon, Akca and Schneider; of Holmberg, Delmaire and Beasley's
OR-Library; and of the twelfth DIMACS challenge.
"""

import re
from collections.abc import Mapping
from typing import Any

from instances.core.errors import InputError, shown
from instances.core.schema import CRISP, SIGNED, Number
from instances.io.benchmarks.words import Words, benchmark_tables, routing_tables, split_lines
from instances.io.cells import read_number

_FACILITY_MODEL = "capacitated-facility-location"
#: The largest files leave the sites' capacity to the user, and have this word in its place.
_BLANK = re.compile(r"^([ \t]*)capacity\b", re.M | re.I)
_DEPOT = ("x", "y", "start_stock", "production", "holding_cost")
_CUSTOMER = ("x", "y", "start_stock", "max_stock", "min_stock", "demand", "holding_cost")


def read_prodhon(text: str) -> dict[str, Any]:
    """Counts, coordinates, capacities, demands and costs in blocks, then a flag for distances."""
    lines = split_lines(text)
    words = Words(lines)
    n, m = words.count("the number of customers"), words.count("the number of depots")
    # One published file has two more columns on every depot's line.
    padded = all(len(line) == 4 for _, line in lines[2 : 2 + m]) and len(lines) > m + n
    depots = []
    for j in range(1, m + 1):
        depots.append(_point(words, f"depot {j}"))
        if padded:
            words.skip_line()
    customers = [_point(words, f"customer {k}") for k in range(1, n + 1)]
    vehicle = {"capacity": words.number("the vehicle capacity")}
    for j, depot in enumerate(depots, start=1):
        depot["capacity"] = words.number(f"the capacity of depot {j}")
    for k, customer in enumerate(customers, start=1):
        customer["demand"] = words.number(f"the demand of customer {k}")
    for j, depot in enumerate(depots, start=1):
        depot["fixed_cost"] = words.number(f"the opening cost of depot {j}")
    vehicle["fixed_cost"] = words.number("the cost of a route")
    real = words.number("the flag for real distances", Number(most=1, integer=True))
    words.finish()
    return routing_tables(depots, customers, vehicle, "euclidean" if real else "euclidean-x100-up")


def read_akca(text: str) -> dict[str, Any]:
    """Two header lines, a line for each customer, and a line for each depot."""
    words = Words(split_lines(text))
    n, m = words.count("the number of customers"), words.count("the number of depots")
    vehicle = {
        "capacity": words.number("the vehicle capacity"),
        "fixed_cost": words.number("the cost of a route"),
    }
    unit_cost = words.number("the cost per unit carried")
    words.number("the lower bound")
    words.number("the upper bound")
    if words.number("the rounding flag"):
        raise InputError(
            f"line {words.line}: only the rounding flag 0 (real distances) is supported"
        )
    customers, depots = [], []
    for name in (f"customer {k}" for k in range(1, n + 1)):
        words.number(f"the id of {name}")
        customers.append(_point(words, name) | {"demand": words.number(f"the demand of {name}")})
    for name in (f"depot {j}" for j in range(1, m + 1)):
        words.number(f"the id of {name}")
        depots.append(_point(words, name))
        depots[-1]["fixed_cost"] = words.number(f"the opening cost of {name}")
        depots[-1]["capacity"] = words.number(f"the capacity of {name}")
        words.number(f"the number of vehicles of {name}", SIGNED)
    words.finish()
    tables = routing_tables(depots, customers, vehicle, "euclidean")
    return tables | ({"unit_costs": [{"cost": unit_cost}]} if unit_cost else {})


def schneider_tables(document: Any) -> dict[str, Any]:
    """A JSON object with lists of customers and depots."""
    fields = {"capacity": "vehicle_capacity", "fixed_cost": "vehicle_costs"}
    vehicle = _fields(document, fields, "the top level")
    point = {"x": "x", "y": "y"}
    customers = _records(document, "customers", point | {"demand": "demand"})
    depots = _records(document, "depots", point | {"capacity": "capacity", "fixed_cost": "costs"})
    return routing_tables(depots, customers, vehicle, "euclidean-x100-up")


def _point(words: Words, name: str) -> dict[str, float]:
    return {axis: words.number(f"the {axis} of {name}", SIGNED) for axis in "xy"}


def _records(
    document: Mapping[str, Any], name: str, fields: Mapping[str, str]
) -> list[dict[str, float]]:
    records = document.get(name)
    if not isinstance(records, list) or not records:
        raise InputError(f"{name}: expected a list with at least one entry, found {shown(records)}")
    return [_fields(record, fields, f"{name}, entry {i}") for i, record in enumerate(records, 1)]


def _fields(record: Any, fields: Mapping[str, str], place: str) -> dict[str, float]:
    if not isinstance(record, Mapping):
        raise InputError(f"{place}: expected an object, found {shown(record)}")
    for field in fields.values():
        if record.get(field) is None:
            raise InputError(f"{place}: {field!r} is missing")
        read_number(record[field], SIGNED if field in ("x", "y") else CRISP, f"{place}, {field!r}")
    return {column: record[field] for column, field in fields.items()}


def read_holmberg(text: str) -> dict[str, Any]:
    """Counts, a line for each facility, the demands, and a facility-by-customer cost matrix."""
    words = Words(split_lines(text.partition("\0")[0]))
    m, n = words.count("the number of facilities"), words.count("the number of customers")
    depots = []
    for j in range(1, m + 1):
        capacity = words.number(f"the capacity of facility {j}")
        fixed_cost = words.number(f"the fixed cost of facility {j}")
        depots.append({"capacity": capacity, "fixed_cost": fixed_cost})
    customers = [{"demand": words.number(f"the demand of customer {k}")} for k in range(1, n + 1)]
    assignment = [_assignment(words, k, j) for j in range(1, m + 1) for k in range(1, n + 1)]
    # Published files may end in scraps of other files, so only whole customers or facilities
    # that are left over show a wrong count.
    if words.left % (m + 1) == 0 or words.left % (n + 2) == 0:
        words.finish()
    return benchmark_tables(depots, customers) | {"assignment": assignment}


def read_by_rows(text: str) -> dict[str, Any]:
    """Counts; the capacities, the fixed costs and the demands; and each customer's costs."""
    words = Words(split_lines(text))
    m, n = words.count("the number of facilities"), words.count("the number of customers")
    sites, served = range(1, m + 1), range(1, n + 1)
    depots = [{"capacity": words.number(f"the capacity of facility {j}")} for j in sites]
    for j, depot in enumerate(depots, start=1):
        depot["fixed_cost"] = words.number(f"the fixed cost of facility {j}")
    customers = [{"demand": words.number(f"the demand of customer {k}")} for k in served]
    assignment = [_assignment(words, k, j) for k in served for j in sites]
    words.finish()
    return benchmark_tables(depots, customers) | {"assignment": assignment}


def _assignment(words: Words, k: int, j: int) -> dict[str, Any]:
    cost = words.number(f"the cost of serving customer {k} from facility {j}")
    return {"retailer": f"C{k}", "site": f"D{j}", "cost": cost}


def or_library_tables(text: str, capacity: float | None = None) -> dict[str, Any]:
    """Counts, a line for each site, and for each customer its demand and its cost at each site.

    ``capacity``, if given, is that of every site.
    """
    if capacity is not None:
        capacity = read_number(capacity, Number(positive=True), "capacity")
    elif blank := _BLANK.search(text):
        line = text.count("\n", 0, blank.start()) + 1
        raise InputError(
            f"line {line}: this file leaves the sites' capacity to you; give it with --capacity"
        )
    words = Words(split_lines(_BLANK.sub(r"\1 0", text)))
    m, n = words.count("the number of sites"), words.count("the number of customers")
    sites, customers, costs = [], [], []
    for j in range(1, m + 1):
        stated = words.number(f"the capacity of site {j}")
        fixed_cost = words.number(f"the fixed cost of site {j}")
        sites.append({"id": f"S{j}", "capacity": capacity or stated, "fixed_cost": fixed_cost})
    for k in range(1, n + 1):
        customers.append({"id": f"C{k}", "demand": words.number(f"the demand of customer {k}")})
        for j in range(1, m + 1):
            cost = words.number(f"the cost of serving customer {k} from site {j}")
            costs.append({"customer": f"C{k}", "site": f"S{j}", "cost": cost})
    words.finish()
    return {"model": _FACILITY_MODEL, "sites": sites, "customers": customers, "costs": costs}


def irp_tables(text: str) -> dict[str, Any]:
    """A line of counts, one for the depot, and one for each customer."""
    words = Words(split_lines(text))
    places = words.count("the number of places")
    settings = {
        "periods": words.count("the number of periods"),
        "vehicle_capacity": words.number("the vehicles' capacity"),
        "vehicles": words.count("the number of vehicles"),
        "distance": "euclidean-rounded",
    }
    depot = _place(words, "the depot", _DEPOT)
    customers = [_place(words, f"customer {k}", _CUSTOMER) for k in range(1, places)]
    words.finish()
    tables = {"settings": settings, "depots": [depot], "customers": customers}
    return {"model": "inventory-routing", **tables}


def _place(words: Words, which: str, columns: tuple[str, ...]) -> dict[str, Any]:
    row: dict[str, Any] = {"id": str(words.number(f"the id of {which}"))}
    for name in columns:
        row[name] = words.number(f"the {name} of {which}", SIGNED if name in ("x", "y") else CRISP)
    return row
