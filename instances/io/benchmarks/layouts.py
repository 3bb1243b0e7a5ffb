"""Tell the formats that are only numbers apart by their lines, since their counts can agree."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, chain, islice, repeat, takewhile
from typing import Any

from instances.core.errors import InputError
from instances.io.benchmarks.words import NUMBER, Line, Words, split_lines

Warn = Callable[[str], None]


def facility_format(text: str, warn: Warn) -> str:
    """``holmberg``, ``by-rows`` or ``or-library``, which all have as many numbers."""
    lines = split_lines(text.partition("\0")[0])
    words = Words(lines[:1])
    m, n = words.count("the number of facilities"), words.count("the number of customers")
    if any(line[0].lower() == "capacity" for _, line in lines[1:2]):
        return "or-library"
    widths = [width for line in lines[1:] if (width := _width(line))]
    ends = set(accumulate(widths))

    def breaks(first: int, step: int, count: int) -> bool:
        return all(first + step * i in ends for i in range(1, count + 1))

    def doubt(cause: str) -> str:
        warn(f"{cause}; it was read in the holmberg format, and --format names another")
        return "holmberg"

    whole, in_pairs = sum(widths) >= 2 * m + n + m * n, breaks(0, 2, m)
    by_rows = widths[:3] == [m, m, n] and set(widths[3 : 3 + n]) == {m}
    if by_rows and m == n == 2:
        return doubt("with two facilities and two customers, the lines fit by-rows too")
    if m > 1 and n > 1 and (by_rows or (m > 2 and widths[:2] == [m, m] and not whole)):
        return "by-rows"
    if m > 1 and n > 1 and (rest := widths[m : m + 2])[:1] == [1] and max(rest) > 1:
        return "or-library"
    if in_pairs and breaks(2 * m, m + 1, n):
        if n != m + 1 and (widths[m:] == [m + 1] * n or 2 * m + n not in ends):
            return "or-library"
        if n > 1 and (n == m + 1 or widths[m:] != [n] * (m + 1)):
            return doubt("the lines fit the or-library format too, in which demand may be split")
    if not whole or m == 1 or n == 1:
        return "holmberg"
    if not in_pairs and breaks(0, m, 2) and 2 * m + n in ends:
        raise InputError(
            f"line {lines[1][0]}: the lines fit neither holmberg, with a capacity and a cost on "
            f"each, nor by-rows, with {m} costs for each customer; name the layout with --format"
        )
    if in_pairs and m != n and widths[m:] == [n] + [m] * n:
        return doubt(f"the costs stand in {n} lines of {m}, as if by customer and not by facility")
    if not in_pairs or 2 * m + n not in ends:
        return doubt("the lines do not show which numbers are capacities, demands and costs")
    return "holmberg"


def read_by_lines(text: str, name: str, reader: Callable[[str], Any], warn: Warn) -> Any:
    """What the reader gives, if the lines are those of its format.

    One odd line among regular ones would shift all the later numbers, and is refused. A file that
    is laid out freely is read by its count of numbers, with a warning.
    """
    if name not in ("irp", "akca", "prodhon"):
        return reader(text)
    lines = split_lines(text)
    expected = list(islice(_expected_widths(name, lines), len(lines) - 1))
    odd = [
        f"line {line[0]}: expected {width} number{'s' * (width > 1)} on the line, found {found}"
        for line, width in zip(lines, expected, strict=False)
        if (found := len(line[1])) != width and _width(line) != width
    ]
    if not odd:
        return reader(text)
    if 2 * len(odd) < len(expected):
        raise InputError(odd[0])
    try:
        tables = reader(text)
    except InputError as error:
        raise InputError(f"{odd[0]}, so this may be another format; {error}") from None
    warn(f"{odd[0]}; it was read in the {name} format by its count of numbers alone")
    return tables


def _expected_widths(name: str, lines: Sequence[Line]) -> Iterable[int]:
    """The numbers on each of the first lines, as far as the format fixes them."""
    head = [word for _, words in lines[:2] for word in words][:2]
    if len(head) < 2 or not all(word.isascii() and word.isdigit() for word in head):
        return ()  # the reader says what is wrong
    n, m = (int(word[:9]) for word in head)
    if name == "irp":
        return chain((4, 6), repeat(8, n - 1))
    if name == "akca":
        return chain((5, 3), repeat(4, n), repeat(6, m))
    padded = all(len(words) == 4 for _, words in lines[2 : 2 + m])
    return chain((1, 1), repeat(4 if padded else 2, m), repeat(2, n))


def _width(line: Line) -> int:
    """How many numbers a line has before any remark."""
    words = line[1]
    if NUMBER.fullmatch(words[-1]):
        return len(words)
    return sum(1 for _ in takewhile(NUMBER.fullmatch, words))
