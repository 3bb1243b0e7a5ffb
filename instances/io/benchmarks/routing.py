"""Vehicle routing files with a row for each place: Solomon's, Cordeau's, and mixed fleets."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

from instances.core.errors import InputError, shown
from instances.core.schema import CRISP, SIGNED, UNLIMITED, Number
from instances.io.benchmarks.words import (
    COUNT,
    NUMBER,
    Line,
    Words,
    fleet_tables,
    routing_tables,
    split_lines,
)

Record = dict[str, float]

_SOLOMON = re.compile(
    r"^[^\S\n]*(VEHICLE[^\S\n]+NUMBER|NUMBER[^\S\n]+CAPACITY)\b|\bREADY[ _]TIME\s+DUE[ _]DATE\b",
    re.M | re.I,
)
#: What the first number of a Cordeau file stands for.
_CORDEAU_TYPES = ("VRP", "PVRP", "MDVRP", "SDVRP", "VRPTW", "PVRPTW", "MDVRPTW", "SDVRPTW")
_MULTI_DEPOT, _WITH_WINDOWS = 2, 6
_INTEGER = Number(integer=True)
_POINT = {"id": _INTEGER, "x": SIGNED, "y": SIGNED}
_WINDOW = {"earliest": CRISP, "latest": UNLIMITED}
_SOLOMON_ROW = {**_POINT, "demand": CRISP, **_WINDOW, "service_time": CRISP}
_CORDEAU_ROW = {**_POINT, "service_time": CRISP, "demand": CRISP}
_VEHICLE = {"capacity": UNLIMITED, "fixed_cost": CRISP, "distance_cost": CRISP}
#: Some copies of Solomon's files end with a row of this id and nothing but zeros.
_LAST_ID = 999


def routing_format(text: str) -> str | None:
    """``solomon``, ``cordeau`` or ``fleet``, if a text begins like one of them."""
    lines = _without_comments(split_lines(text[:10_000]))[:4]
    widths, firsts = [len(words) for _, words in lines], [words[0] for _, words in lines]
    if _SOLOMON.search(text[:2000]):
        return "solomon"
    if len(lines) < 3:
        return None
    if not NUMBER.fullmatch(firsts[0]):
        return "solomon" if widths[1:] == [2, 7, 7] else None
    if widths[0] == 4 and widths[1] <= 3 and 2 in widths[1:3]:
        return "cordeau" if firsts[0] in map(str, range(len(_CORDEAU_TYPES))) else None
    # A Prodhon file has the number of depots alone on its second line.
    numbered = firsts[1:3] in (["0", "1"], ["1", "2"])
    return "fleet" if widths[0] == 1 < widths[1] and 4 in widths[1:3] and numbered else None


def read_solomon(text: str, warn: Callable[[str], None] = lambda _: None) -> dict[str, Any]:
    """A name, the vehicles' number and capacity, and a row for each place, the depot first."""
    lines = split_lines(text)
    named = bool(lines) and (len(lines[0][1]) == 1 or not NUMBER.fullmatch(lines[0][1][0]))
    lines = lines[named and not _SOLOMON.search(" ".join(lines[0][1])) :]
    figures = [(n, [word for word in words if NUMBER.fullmatch(word)]) for n, words in lines]
    heading = list(takewhile(lambda line: len(line[1]) <= 2, figures))
    rows, words = lines[len(heading) :], Words(heading, "the heading", lines[0][0] if lines else 1)
    if rows and words.left < 2:
        raise InputError(f"line {rows[0][0]}: the vehicles' number and capacity must come first")
    vehicle = {
        "count": words.count("the number of vehicles"),
        "capacity": words.number("the vehicles' capacity"),
    }
    words.finish()
    rows = rows[:-1] if rows and rows[-1][1][0].upper() == "EOF" else rows
    places = [_record(line, _SOLOMON_ROW, "a place") for line in rows]
    if places and places[-1] == dict.fromkeys(_SOLOMON_ROW, 0) | {"id": _LAST_ID}:
        del places[-1], rows[-1]
    if len(places) < 2:
        raise _truncated(lines, "the first customer")
    _drop_ids(places, rows, warn)
    depot = _depot(places[0], rows[0])
    tables = routing_tables([depot], places[1:], vehicle, "euclidean-tenths")
    tables["settings"]["speed"] = 1
    return tables


def read_cordeau(text: str, warn: Callable[[str], None] = lambda _: None) -> dict[str, Any]:
    """A line of counts, each depot's limits on a route, the customers, and the depots."""
    rows = _Lines(split_lines(text))
    counts = {"type": Number(most=len(_CORDEAU_TYPES) - 1, integer=True)}
    counts |= dict.fromkeys(("number_of_vehicles", "number_of_customers"), COUNT)
    head = rows.record(counts | {"number_of_depots": COUNT}, "the file")
    kind, count, n, m = map(int, head.values())
    if kind not in (_MULTI_DEPOT, _WITH_WINDOWS):
        raise InputError(
            f"line {rows.taken[0][0]}: type {kind} ({_CORDEAU_TYPES[kind]}) is not supported; "
            f"expected {_MULTI_DEPOT} (several depots) or {_WITH_WINDOWS} (with time windows too)"
        )
    fleet = []
    for j in range(1, m + 1):
        limits = rows.record({"max_duration": UNLIMITED, "capacity": UNLIMITED}, f"depot {j}")
        fleet.append({"site": f"D{j}", "count": count, **{k: v for k, v in limits.items() if v}})
    places = [
        _cordeau_place(rows.take(name), name, _WINDOW if kind == _WITH_WINDOWS else {})
        for name in _numbered({"customer": n, "depot": m})
    ]
    rows.finish()
    lines = rows.taken[1 + m :]
    _drop_ids(places, lines, warn)
    depots = [_depot(place, line) for place, line in zip(places[n:], lines[n:], strict=True)]
    tables = fleet_tables(depots, places[:n], fleet)
    tables["settings"]["speed"] = 1
    return tables


def _numbered(counts: Mapping[str, int]) -> Iterator[str]:
    return (f"{noun} {i}" for noun, count in counts.items() for i in range(1, count + 1))


def _cordeau_place(line: Line, name: str, window: Mapping[str, Number]) -> Record:
    """The patterns of visits, between the demand and the window, serve only the periodic types."""
    (number, words), first = line, len(_CORDEAU_ROW)
    if len(words) == first and not window:
        return _record(line, _CORDEAU_ROW, name)
    width = first + 2 + len(window)
    if len(words) >= first + 2:
        listed = Words([(number, words[first + 1 :])])
        width += int(listed.number(f"the number of patterns of {name}", _INTEGER))
    _require_width(line, width, name)
    kept = words[:first] + words[width - len(window) :]
    return _record((number, kept), {**_CORDEAU_ROW, **window}, name)


def read_fleet(text: str, warn: Callable[[str], None] = lambda _: None) -> dict[str, Any]:
    """The number of customers, a row for each place, the depot first, and the vehicle types."""
    rows = _Lines(_without_comments(split_lines(text)))
    n = int(rows.record({"number_of_customers": COUNT}, "the file")["number_of_customers"])
    columns = {**_POINT, "demand": CRISP}
    places = [rows.record(columns, name) for name in _numbered({"depot": 1, "customer": n})]
    _drop_ids(places, rows.taken[1:], warn)
    return fleet_tables([_depot(places[0], rows.taken[1])], places[1:], _vehicle_types(rows))


def _vehicle_types(rows: "_Lines") -> list[Record]:
    """Their number and their rows; or rows that begin with ``v``, which solutions may follow."""
    if marked := list(takewhile(lambda line: line[1][0] == "v", rows.rest)):
        columns = {**_VEHICLE, "count": _INTEGER}
        return [_record((n, words[2:]), columns, "a vehicle type") for n, words in marked]
    (types,) = rows.record({"number": COUNT}, "the vehicle types").values()
    fleet = []
    for name in _numbered({"vehicle type": int(types)}):
        fleet.append(rows.record({**_VEHICLE, "least": _INTEGER, "count": _INTEGER}, name))
        if least := fleet[-1].pop("least"):
            raise InputError(
                f"line {rows.taken[-1][0]}: at least {least} of {name} must be used, and a least "
                "number of vehicles is not supported; expected 0"
            )
    rows.finish()
    return fleet


class _Lines:
    """A file's lines, taken in order."""

    def __init__(self, lines: list[Line]) -> None:
        self._lines = lines
        self.taken: list[Line] = []

    @property
    def rest(self) -> list[Line]:
        return self._lines[len(self.taken) :]

    def take(self, name: str) -> Line:
        if len(self.taken) == len(self._lines):
            raise _truncated(self._lines, name)
        self.taken.append(self._lines[len(self.taken)])
        return self.taken[-1]

    def record(self, columns: Mapping[str, Number], name: str) -> Record:
        return _record(self.take(name), columns, name)

    def finish(self) -> None:
        Words(self.rest).finish()


def _truncated(lines: Sequence[Line], name: str) -> InputError:
    last = lines[-1][0] if lines else 1
    return InputError(f"line {last}: the file ends before {name}; it may be truncated")


def _without_comments(lines: list[Line]) -> list[Line]:
    kept = ((n, list(takewhile(lambda w: not w.startswith(("//", "#")), ws))) for n, ws in lines)
    return [line for line in kept if line[1]]


def _require_width(line: Line, width: int, name: str) -> None:
    number, words = line
    if len(words) != width:
        raise InputError(
            f"line {number}: expected {width} number{'s' * (width > 1)} for {name}, "
            f"found {len(words)} in {shown(' '.join(words))}"
        )


def _record(line: Line, columns: Mapping[str, Number], name: str) -> Record:
    """A line that holds these numbers and no more."""
    _require_width(line, len(columns), name)
    words = Words([line])
    record = {
        key: words.number(f"the {key.replace('_', ' ')} of {name}", column)
        for key, column in columns.items()
    }
    if "latest" in record and record["latest"] < record["earliest"]:
        raise InputError(
            f"line {line[0]}: the window ends at {record['latest']:g}, before it starts at "
            f"{record['earliest']:g}"
        )
    return record


def _drop_ids(places: Sequence[Record], lines: Sequence[Line], warn: Callable[[str], None]) -> None:
    """Places are named by their order, so an id serves only to show a lost or repeated line."""
    seen: dict[float, int] = {}
    gaps: list[str] = []
    for place, (line, _) in zip(places, lines, strict=True):
        number, before = place.pop("id"), next(reversed(seen), None)
        if seen.setdefault(number, line) != line:
            raise InputError(f"line {line}: the id {number} is on line {seen[number]} too")
        if before is not None and number != before + 1:
            gaps.append(f"line {line}: the id {number} follows {before}")
    if gaps:
        warn(f"{gaps[0]}, so a line may be missing; places are numbered in the order of the file")


def _depot(place: Record, line: Line) -> dict[str, Any]:
    for key in ("demand", "service_time"):
        if figure := place.pop(key, 0):
            raise InputError(
                f"line {line[0]}: this should be a depot, but it has a "
                f"{key.replace('_', ' ')} of {figure:g}"
            )
    return {**place, "status": "open"}
