"""What the formats share: a text read word by word, and the tables that stand for a benchmark."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from instances.core.errors import InputError, shown
from instances.core.schema import CRISP, Number
from instances.io.cells import read_number

COUNT = Number(positive=True, integer=True, most=1e7)
#: Includes the spellings of NaN and infinity, so that a cell's own check can name them.
NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)", re.I)

Line = tuple[int, list[str]]
Row = Mapping[str, Any]


def split_lines(text: str) -> list[Line]:
    """The number and the words of each line that is not blank."""
    lines = enumerate(text.replace("\0", " ").split("\n"), start=1)
    return [(number, words) for number, line in lines if (words := line.split())]


class Words:
    """The words of some lines, taken in order. ``whole`` names the lines in messages."""

    def __init__(self, lines: Iterable[Line], whole: str = "the file", start: int = 1) -> None:
        self._words = [(number, word) for number, words in lines for word in words]
        self._whole = whole
        self._next = 0
        self.line = start

    @property
    def left(self) -> int:
        """How many words have not been taken."""
        return len(self._words) - self._next

    @property
    def next_line(self) -> int | None:
        """The line of the next word, if there is one."""
        return self._words[self._next][0] if self.left else None

    def number(self, what: str, column: Number = CRISP) -> float:
        """Take a number. Integral ones come back as ``int``, so that they are written that way."""
        if not self.left:
            raise InputError(
                f"line {self.line}: {self._whole} ends before {what}; it may be truncated"
            )
        self.line, word = self._words[self._next]
        self._next += 1
        cell = float(word) if NUMBER.fullmatch(word) else word
        value = read_number(cell, column, f"line {self.line}, {what}")
        return int(value) if value.is_integer() else value

    def count(self, what: str) -> int:
        """Take a positive integer."""
        return int(self.number(what, COUNT))

    def skip_line(self) -> None:
        """Drop the rest of the line that the last word was on."""
        while self.left and self._words[self._next][0] == self.line:
            self._next += 1

    def finish(self) -> None:
        """Refuse numbers that are left over, a sign of a wrong count. Remarks may follow."""
        if self.left and NUMBER.fullmatch(self._words[self._next][1]):
            line, word = self._words[self._next]
            raise InputError(
                f"line {line}: {shown(word)} is left over; "
                f"{self._whole} holds more numbers than its counts call for"
            )


def benchmark_tables(depots: Sequence[Row], customers: Sequence[Row]) -> dict[str, Any]:
    """Depots become the sites D1, D2, ... with one level, and customers the retailers C1, ..."""
    tables: dict[str, Any] = {"sites": [], "levels": [], "retailers": [], "demand": []}
    for j, depot in enumerate(depots, start=1):
        site = {"id": f"D{j}", **depot}
        level: Row = {key: site.pop(key) for key in ("capacity", "fixed_cost") if key in site}
        tables["sites"].append(site)
        tables["levels"].append({"site": f"D{j}", "kind": "dc", "id": "1", **level})
    for k, customer in enumerate(customers, start=1):
        retailer: dict[str, Any] = {"id": f"C{k}", **customer, "always_visit": True}
        tables["demand"].append({"retailer": f"C{k}", "mean": retailer.pop("demand")})
        tables["retailers"].append(retailer)
    return tables


def routing_tables(
    depots: Sequence[Row], customers: Sequence[Row], vehicle: Row, metric: str
) -> dict[str, Any]:
    """The same, with the one vehicle type ``V`` and a rule for distances."""
    return {
        "settings": {"distance": metric},
        **benchmark_tables(depots, customers),
        "vehicles": [{"id": "V", **vehicle}],
    }


def fleet_tables(
    depots: Sequence[Row], customers: Sequence[Row], fleet: Sequence[Row]
) -> dict[str, Any]:
    """The same, with the vehicle types V1, V2, ... and real distances."""
    return {
        "settings": {"distance": "euclidean"},
        **benchmark_tables(depots, customers),
        "vehicles": [{"id": f"V{v}", **vehicle} for v, vehicle in enumerate(fleet, start=1)],
    }
