"""Capacitated vehicle routing files in the keyword format of CVRPLIB and TSPLIB."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats
from instances.core.errors import InputError, shown, suggestion
from instances.core.schema import CRISP, SIGNED, Number
from instances.io.benchmarks.words import NUMBER, Line, Words, routing_tables, split_lines

_READ = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_SECTION"),
    *("DEMAND_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
)
#: Service times matter only under a limit, and a limit is refused unless no route can reach it.
_LIMITS = {
    "DISTANCE": "limits on a route's length",
    "VEHICLES_MAX_DISTANCE": "limits on a route's length",
    "VEHICLES_MAX_DURATION": "limits on a route's duration",
}
_HARMLESS = ("SERVICE_TIME", "SERVICE_TIME_SECTION", *_LIMITS)
_REFUSED = {
    **dict.fromkeys(("CAPACITY_SECTION", "VEHICLE_KINDS", "CAPACITIES"), "mixed fleets"),
    "VEHICLES_FIXED_COST_SECTION": "mixed fleets",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "mixed fleets",
    "VEHICLES_DEPOT_SECTION": "fleets by depot",
    "RELEASE_TIME_SECTION": "release times",
    "TIME_WINDOW_SECTION": "time windows",
    "BACKHAUL_SECTION": "backhauls",
    "PICKUP_AND_DELIVERY_SECTION": "pickups",
    "PRIZE_SECTION": "optional customers",
}
_METRICS = {
    "EUC_2D": "euclidean-rounded",
    "EXACT_2D": "euclidean",
    "FLOAT_2D": "euclidean",
    "CEIL_2D": "euclidean-up",
}
#: Files state no limit by a number larger than any cell may hold.
_LIMIT = Number(most=math.inf)
#: A number with a fraction, alone or called the instance's value.
_REAL_VALUE = re.compile(
    r"(?:^|(?:value|cost|optimum|optimal|best|bks|solution)\b)\W*([0-9]+\.[0-9]*[1-9][0-9]*)", re.I
)
#: How the warning about rounded distances ends.
REAL_DISTANCES = "give --distance euclidean"
#: The columns that row i of n lists. A triangle by columns is the other triangle by rows.
_COLUMNS: Mapping[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda i, n: range(n),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda i, n: range(i)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda i, n: range(i + 1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda i, n: range(i + 1, n)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), lambda i, n: range(i, n)),
}


class _Entries:
    """Each keyword of a file, with the lines from it to the next keyword."""

    def __init__(self, text: str) -> None:
        self.lines: dict[str, list[Line]] = {}
        self.last_line = 1
        current: list[Line] | None = None
        for number, words in split_lines(text):
            self.last_line = number
            if current is not None and NUMBER.fullmatch(words[0]):
                current.append((number, words))
                continue
            keyword, *rest = re.split(r"\s*:\s*|\s+", " ".join(words), maxsplit=1)
            keyword = keyword.upper()
            if keyword == "EOF":
                break
            self._admit(keyword, number)
            current = self.lines.setdefault(keyword, [])
            current.append((number, "".join(rest).split()))

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.lines

    def words(self, keyword: str) -> Words:
        lines = self._required(keyword)
        return Words(lines, keyword, start=lines[0][0])

    def number(self, keyword: str, column: Number) -> float:
        words = self.words(keyword)
        value = words.number(keyword, column)
        words.finish()
        return value

    def choice(self, keyword: str, supported: tuple[str, ...]) -> str:
        line, words = self._required(keyword)[0]
        word = words[0].upper() if words else ""
        if word not in supported:
            raise InputError(
                f"line {line}: {keyword} {shown(word)} is not supported; "
                f"expected one of {', '.join(supported)}"
            )
        return word

    def _required(self, keyword: str) -> list[Line]:
        if keyword not in self.lines:
            raise InputError(
                f"line {self.last_line}: the file ends without {keyword}; it may be truncated"
            )
        return self.lines[keyword]

    def _admit(self, keyword: str, line: int) -> None:
        if keyword in _REFUSED:
            raise InputError(f"line {line}: {_REFUSED[keyword]} ({keyword}) are not supported")
        if keyword not in _READ + _HARMLESS:
            hint = suggestion(keyword, _READ)
            raise InputError(f"line {line}: unknown keyword {shown(keyword)}; {hint}")
        if keyword in self.lines and keyword != "COMMENT":
            raise InputError(f"line {line}: {keyword} is given twice")


def read_cvrplib(text: str, warn: Callable[[str], None] = lambda _: None) -> dict[str, Any]:
    """Every depot is an open site without a cost or a limit."""
    entries = _Entries(text)
    if "TYPE" in entries:
        entries.choice("TYPE", ("CVRP", "ACVRP", "MDVRP"))
    n = int(entries.number("DIMENSION", Number(least=2, most=1e7, integer=True)))
    vehicle = {"capacity": entries.number("CAPACITY", CRISP)}
    if "VEHICLES" in entries:
        vehicle["count"] = entries.number("VEHICLES", Number(integer=True))
    rule = entries.choice("EDGE_WEIGHT_TYPE", (*_METRICS, "EXPLICIT"))
    points: dict[int, dict[str, float]] = {}
    if rule != "EXPLICIT" or "NODE_COORD_SECTION" in entries:
        points = _by_node(entries.words("NODE_COORD_SECTION"), n, {"x": SIGNED, "y": SIGNED})
    demands = _by_node(entries.words("DEMAND_SECTION"), n, {"demand": CRISP})
    if points and points.keys() != demands.keys():
        node = min(points.keys() - demands.keys())
        raise InputError(f"DEMAND_SECTION: node {node} has coordinates but no demand")
    nodes = list(points or sorted(demands))
    depots = _depots(entries.words("DEPOT_SECTION"), demands)
    customers = [node for node in nodes if node not in depots]
    tables = routing_tables(
        [{**points.get(node, {}), "status": "open"} for node in depots],
        [points.get(node, {}) | demands[node] for node in customers],
        vehicle,
        _METRICS.get(rule, "euclidean"),
    )
    if rule not in _METRICS:
        name = {node: f"D{j}" for j, node in enumerate(depots, start=1)}
        name |= {node: f"C{k}" for k, node in enumerate(customers, start=1)}
        nodes.sort()
        rows = _explicit(entries, n)
        tables["distances"] = {"ids": [name[node] for node in nodes], "rows": rows}
    if limits := [keyword for keyword in _LIMITS if keyword in entries]:
        is_depot = np.isin(nodes, depots)
        demand = np.array([demands[node]["demand"] for node in nodes], dtype=float)
        if rule in _METRICS:
            reach = _reach(np.array([list(points[node].values()) for node in nodes]), is_depot)
        else:
            reach = [np.max(rows, axis=1)]
        service = _service(entries, nodes)
        longest = min(
            _longest(part + service, demand, is_depot, vehicle["capacity"]) for part in reach
        )
        _require_idle(entries, limits, longest, warn)
    if rule == "EUC_2D" and (sign := _sign_of_real_distances(entries, points)):
        warn(
            f"EUC_2D rounds every distance to an integer, but {sign}; if the distances are "
            f"meant to be real, {REAL_DISTANCES}"
        )
    return tables


def _reach(points: Floats, is_depot: Flags) -> list[Floats]:
    """Two ways to charge each node so that a route's nodes together pay at least its length.

    A leg is no longer than the way to the farthest corner of the map, nor than the way through a
    depot. Rounding up keeps both true.
    """
    across = np.maximum(points - points.min(axis=0), points.max(axis=0) - points)
    radial = np.max([np.hypot(*(points - depot).T) for depot in points[is_depot]], axis=0)
    return [np.ceil(np.hypot(*across.T)), np.where(is_depot, 0.0, 2 * np.ceil(radial))]


def _longest(charge: Floats, demand: Floats, is_depot: Flags, capacity: float) -> float:
    """The most that a depot and as many customers as fit in a vehicle are charged."""
    loads = np.sort(demand[~is_depot]).cumsum()
    stops = np.count_nonzero(loads <= capacity * (1 + CAPACITY_TOLERANCE))
    return float(charge[is_depot].max() + np.sort(charge[~is_depot])[::-1][:stops].sum())


def _service(entries: _Entries, nodes: Sequence[int]) -> Floats:
    if "SERVICE_TIME_SECTION" in entries:
        times = _by_node(entries.words("SERVICE_TIME_SECTION"), len(nodes), {"time": CRISP})
        return np.array([times.get(node, {"time": 0.0})["time"] for node in nodes], dtype=float)
    each = entries.number("SERVICE_TIME", CRISP) if "SERVICE_TIME" in entries else 0.0
    return np.full(len(nodes), float(each))


def _require_idle(
    entries: _Entries, limits: Sequence[str], longest: float, warn: Callable[[str], None]
) -> None:
    for keyword in limits:
        line, limit = entries.lines[keyword][0][0], entries.number(keyword, _LIMIT)
        if not limit:
            warn(f"line {line}: {keyword} is 0, which was read as no limit")
        elif limit < longest:
            raise InputError(
                f"line {line}: {_LIMITS[keyword]} ({keyword}) are not supported, and a route "
                f"may pass this one of {limit:g}"
            )


def _sign_of_real_distances(entries: _Entries, points: Mapping[int, Mapping[str, float]]) -> str:
    for _, words in entries.lines.get("COMMENT", ()):
        if stated := _REAL_VALUE.search(" ".join(words)):
            return f"the value in COMMENT, {stated[1]}, is not one"
    if any(value % 1 for point in points.values() for value in point.values()):
        return "the coordinates have fractions"
    return ""


def _by_node(words: Words, n: int, columns: Mapping[str, Number]) -> dict[int, dict[str, float]]:
    rows: dict[int, dict[str, float]] = {}
    for i in range(1, n + 1):
        node = int(words.number(f"entry {i} of {n}", Number(integer=True)))
        began = words.line
        if node in rows:
            raise InputError(f"line {words.line}: node {node} is listed twice")
        rows[node] = {
            name: words.number(f"the {name} of node {node}", column)
            for name, column in columns.items()
        }
        if words.line != began and words.line == words.next_line:
            raise InputError(f"line {began}: node {node} lacks a number")
    words.finish()
    return rows


def _depots(words: Words, demands: Mapping[int, Mapping[str, float]]) -> list[int]:
    depots: list[int] = []
    while words.left or not depots:
        node = int(words.number("a depot", Number(least=-1, integer=True)))
        if node == -1 and depots:
            break
        if node not in demands or node in depots:
            raise InputError(f"line {words.line}: the depot {node} is not a node, or is repeated")
        if demands[node]["demand"]:
            raise InputError(f"line {words.line}: the depot {node} has a demand")
        depots.append(node)
    words.finish()
    return depots


def _explicit(entries: _Entries, n: int) -> list[list[float]]:
    layout = entries.choice("EDGE_WEIGHT_FORMAT", tuple(_COLUMNS))
    words = entries.words("EDGE_WEIGHT_SECTION")
    given = {
        (i, j): words.number(f"the distance from node {i + 1} to node {j + 1}")
        for i in range(n)
        for j in _COLUMNS[layout](i, n)
    }
    words.finish()
    return [
        [0 if i == j else given[(i, j) if (i, j) in given else (j, i)] for j in range(n)]
        for i in range(n)
    ]
