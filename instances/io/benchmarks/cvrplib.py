"""Capacitated vehicle routing files in the keyword format of CVRPLIB and TSPLIB."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats
from instances.core.errors import InputError, shown, suggestion
from instances.core.schema import CRISP, SIGNED, UNLIMITED, Number
from instances.io.benchmarks.words import NUMBER, Line, Words, routing_tables, split_lines

_READ = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_SECTION"),
    *("DEMAND_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
)
_LIMITS = ("DISTANCE", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION")
_RULES = ("SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", *_LIMITS)
_TYPES = ("CVRP", "ACVRP", "DCVRP", "MDVRP", "VRPTW", "CVRPTW", "MDVRPTW")
_REFUSED = {
    **dict.fromkeys(("CAPACITY_SECTION", "VEHICLE_KINDS", "CAPACITIES"), "mixed fleets"),
    "VEHICLES_FIXED_COST_SECTION": "mixed fleets",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "mixed fleets",
    "VEHICLES_DEPOT_SECTION": "fleets by depot",
    "RELEASE_TIME_SECTION": "release times",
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
            what = f"{_REFUSED[keyword]} ({keyword})"
            raise InputError(f"line {line}: {what} are not supported in this format")
        if keyword not in _READ + _RULES:
            hint = suggestion(keyword, _READ + _RULES)
            raise InputError(f"line {line}: unknown keyword {shown(keyword)}; {hint}")
        if keyword in self.lines and keyword != "COMMENT":
            raise InputError(f"line {line}: {keyword} is given twice")


def read_cvrplib(text: str, warn: Callable[[str], None] = lambda _: None) -> dict[str, Any]:
    """Every depot is an open site without a cost or a limit."""
    entries = _Entries(text)
    if "TYPE" in entries:
        entries.choice("TYPE", _TYPES)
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
    nodes = nodes if rule in _METRICS else sorted(nodes)
    rows = None if rule in _METRICS else _explicit(entries, n)
    windows, service = _windows(entries, nodes), np.zeros(n)
    if windows or any(keyword in entries for keyword in _LIMITS):
        is_depot = np.isin(nodes, depots)
        service = np.where(is_depot, 0.0, _service(entries, nodes))
        demand = np.array([demands[node]["demand"] for node in nodes], dtype=float)
        if rows is None:
            reach = _reach(np.array([list(points[node].values()) for node in nodes]), is_depot)
        else:
            reach = [np.max(rows, axis=1)]
        longest = min(
            _longest(part + service, demand, is_depot, vehicle["capacity"]) for part in reach
        )
        vehicle |= _limits(entries, bool(service.any()), np.inf if windows else longest, warn)
    timed = bool(windows) or "max_duration" in vehicle
    stays = {node: {"service_time": t} for node, t in zip(nodes, service.tolist(), strict=True)}
    places = {node: points.get(node, {}) | windows.get(node, {}) for node in nodes}
    tables = routing_tables(
        [{**places[node], "status": "open"} for node in depots],
        [places[node] | demands[node] | (stays[node] if timed else {}) for node in customers],
        vehicle,
        _METRICS.get(rule, "euclidean"),
    )
    tables["settings"] |= {"speed": 1} if timed else {}
    if rows is not None:
        name = {node: f"D{j}" for j, node in enumerate(depots, start=1)}
        name |= {node: f"C{k}" for k, node in enumerate(customers, start=1)}
        tables["distances"] = {"ids": [name[node] for node in nodes], "rows": rows}
    if rule == "EUC_2D":
        _warn_of_rounding(entries, points, warn)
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
        times = _of_nodes(entries, "SERVICE_TIME_SECTION", nodes, {"time": CRISP})
        return np.array([times[node]["time"] for node in nodes], dtype=float)
    each = entries.number("SERVICE_TIME", CRISP) if "SERVICE_TIME" in entries else 0.0
    return np.full(len(nodes), float(each))


def _windows(entries: _Entries, nodes: Sequence[int]) -> dict[int, dict[str, float]]:
    if "TIME_WINDOW_SECTION" not in entries:
        if "TYPE" in entries and entries.choice("TYPE", _TYPES).endswith("TW"):
            entries.words("TIME_WINDOW_SECTION")  # It raises the error of a truncated file.
        return {}
    columns = {"earliest": CRISP, "latest": UNLIMITED}
    return _of_nodes(entries, "TIME_WINDOW_SECTION", nodes, columns)


def _of_nodes(
    entries: _Entries, keyword: str, nodes: Sequence[int], columns: Mapping[str, Number]
) -> dict[int, dict[str, float]]:
    rows = _by_node(entries.words(keyword), len(nodes), columns)
    if lacking := {*nodes} - rows.keys():
        raise InputError(
            f"line {entries.lines[keyword][0][0]}: {keyword} lacks node {min(lacking)}"
        )
    return rows


def _limits(
    entries: _Entries, has_service: bool, longest: float, warn: Callable[[str], None]
) -> dict[str, float]:
    """The vehicle's limits. One of ``longest`` or more, which no route passes, is left out.

    ``DISTANCE`` counts service times too, which makes it a duration.
    """
    limits: dict[str, float] = {}
    for keyword in (keyword for keyword in _LIMITS if keyword in entries):
        line, limit = entries.lines[keyword][0][0], entries.number(keyword, UNLIMITED)
        on_time = keyword.endswith("DURATION") or (keyword == "DISTANCE" and has_service)
        column = "max_duration" if on_time else "max_distance"
        if not limit:
            warn(f"line {line}: {keyword} is 0, which was read as no limit")
        elif limit < longest:
            limits[column] = min(limit, limits.get(column, limit))
    return limits


def _warn_of_rounding(
    entries: _Entries, points: Mapping[int, Mapping[str, float]], warn: Callable[[str], None]
) -> None:
    rounds = "EUC_2D rounds every distance to an integer, but"
    if "TIME_WINDOW_SECTION" in entries:
        warn(
            f"{rounds} values with time windows are mostly published for distances cut to a "
            f"tenth; for those, {REAL_DISTANCES}-tenths"
        )
    elif sign := _sign_of_real_distances(entries, points):
        warn(f"{rounds} {sign}; if the distances are meant to be real, {REAL_DISTANCES}")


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
        if rows[node].get("latest", np.inf) < rows[node].get("earliest", 0.0):
            raise InputError(f"line {began}: the window of node {node} ends before it starts")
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
