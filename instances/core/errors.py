"""The one error that bad input raises, its shared phrases, and all the faults of one input."""

import difflib
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

# Input past these sizes is refused. All are far above real use.
#: Of one file, or of a folder's CSV files together.
MOST_FILE_BYTES = 1_000_000_000
#: Of all the parts of a workbook, which is a compressed archive.
MOST_UNPACKED_BYTES = 500_000_000
#: Of lists and objects within one another.
MOST_NESTING = 32
#: That one table spreads over, such as retailers x products x periods.
MOST_CELLS = 50_000_000
#: Sites and retailers together, where the distances between all of them are needed.
MOST_PLACES = 15_000
#: Faults of one kind in one column that are spelled out.
MOST_ALIKE = 5
MOST_SHOWN = 50


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Begin the message of an ``InputError`` that a block raises with a file or a place in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(name: object, known: Collection[str]) -> str:
    """The end of a message about an unknown id: the likest known one, or the first few."""
    folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name)[:200].strip().casefold(), folded, 1, 0.5)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    return f"expected one of {listing(known)}" if known else "there are none"


def listing(names: Collection[str], most: int = 12) -> str:
    """Names separated by commas, cut short when there are many."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(itertools.islice(names, most)) + more


def shown(value: object) -> str:
    """A value as a message quotes it, cut short when it is long."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def require_choice(what: str, value: object, known: Collection[str]) -> str:
    """The value of an option, which must be one of the known words."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"unknown {what} {shown(value)}; expected one of {listing(known)}")
    return value


class Faults:
    """The errors and warnings of one input, so far."""

    def __init__(self) -> None:
        #: How many faults each message stands for.
        self._errors: dict[str, int] = {}
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return sum(self._errors.values())

    def add(self, message: str) -> None:
        """Note an error. One that is met twice is listed once."""
        self._errors[message] = 1

    def add_each(self, cases: Sequence[Any], message: Callable[[Any], str], where: str) -> None:
        """Note errors of one kind. Only the first few are put into words."""
        for case in cases[:MOST_ALIKE]:
            self.add(message(case))
        if (more := len(cases) - MOST_ALIKE) > 0:
            self._errors[f"{where}: and {more:,} more"] = more

    def warn(self, message: str) -> None:
        """Note something that is legal but suspect."""
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_each(self, cases: Sequence[Any], message: Callable[[Any], str]) -> None:
        """Warn once, of the first case, and count the others."""
        if len(cases):
            more = f" (and {len(cases) - 1:,} more like it)" if len(cases) > 1 else ""
            self.warn(message(cases[0]) + more)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note the ``InputError`` that a block raises, and go on after the block."""
        try:
            yield
        except _Settled:
            raise
        except InputError as error:
            self.add(str(error))

    def settle(self) -> None:
        """Raise the errors so far as one, if there are any."""
        lines = list(self._errors)
        if len(lines) == 1:
            raise _Settled(lines[0])
        if lines:
            hidden = sum(self._errors[line] for line in lines[MOST_SHOWN:])
            lines = [*lines[:MOST_SHOWN], *[f"and {hidden:,} more"] * bool(hidden)]
            raise _Settled("\n  ".join([f"{len(self):,} errors", *lines]))


def log_warnings(warnings: Sequence[str]) -> None:
    """Tell a program's user, who would not think of looking for them."""
    if warnings:
        import logging

        for warning in warnings:
            logging.getLogger("depotcut").warning("Warning: %s", warning)


class _Settled(InputError):
    """All the errors together."""


@dataclass(frozen=True)
class Origin:
    """Where a table stood. Without ``lines``, its rows count from 1."""

    label: str
    #: The number that the user sees beside each row.
    lines: Sequence[int] = ()
    #: Each column's heading as the user wrote it, and its letter in a sheet.
    headings: Mapping[str, str] = field(default_factory=dict)
    letters: Mapping[str, str] = field(default_factory=dict)
    #: For a square table that was given as a list, the row of each pair of ids.
    pairs: Mapping[tuple[str, str], int] = field(default_factory=dict)
    #: For a square table with closed legs, the columns in each row that are merely blank.
    gaps: Mapping[int, Collection[int]] = field(default_factory=dict)
    #: What is written above a grid, and in its corner.
    title: str = ""
    #: For a column of capacities, the rows whose cell is empty rather than "unlimited".
    blanks: Mapping[str, Collection[int]] = field(default_factory=dict)
    #: For a column of money, the currency that its cells are written with.
    signs: Mapping[str, str] = field(default_factory=dict)

    def line(self, i: int) -> int:
        """The number of the row at a position."""
        return self.lines[i] if self.lines else i + 1

    def column(self, name: str, i: int | None = None) -> str:
        """How a message names a column, or its cell in the row at a position."""
        cell = i is not None and name in self.letters
        address = f" (cell {self.letters[name]}{self.line(i or 0)})" if cell else ""
        return f"column {self.headings.get(name, name)!r}{address}"
