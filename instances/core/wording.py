"""Figures, lists and tables, written for people."""

import math
from collections.abc import Sequence

NOTHING = "-"
#: A list in a message names at most this many things.
MOST_NAMED = 8
#: A gap up to this is rounding noise, which the status ``optimal`` allows.
_NO_GAP = 1e-6


def amount(value: float | None) -> str:
    """A figure with two decimals, or with four digits if it is below 1 or enormous."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value + 0.0:,.2f}" if value == 0 or 1 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(fraction: float | None, decimals: int = 2) -> str:
    """A fraction as a percentage."""
    return NOTHING if fraction is None else f"{fraction:.{decimals}%}"


def gap_text(gap: float | None) -> str:
    """A gap, rounded up so that it never promises too much. That of a proof is ``0.00%``."""
    if gap is None:
        return NOTHING
    return percent(math.ceil(min(gap, 1e12) * 1e4 - 1e-6) / 1e4 if gap > _NO_GAP else 0.0)


def plural(noun: str) -> str:
    """``sites`` or ``facilities``."""
    return f"{noun[:-1]}ies" if noun.endswith("y") and noun[-2:-1] not in "aeou" else f"{noun}s"


def counted(number: int, noun: str) -> str:
    """``1 site`` or ``2 sites``."""
    return f"{number} {noun if number == 1 else plural(noun)}"


def joined(words: Sequence[str]) -> str:
    """Such as ``a, b and c``, cut short where there are many."""
    if len(words) > MOST_NAMED:
        words = [*words[: MOST_NAMED - 1], f"{len(words) - MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capitalised(text: str) -> str:
    """With a capital first, and the rest as it is: ``CO2`` stays ``CO2``."""
    return text[:1].upper() + text[1:]


def violation_list(violations: Sequence[str]) -> str:
    """What the checker found, one to a line."""
    return "\n  - ".join([f"The check found {counted(len(violations), 'violation')}:", *violations])


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Align rows under the first, leaving out empty columns. The first ``left`` hold words."""
    columns = []
    for i, column in enumerate(zip(*rows, strict=True)):
        if any(cell != NOTHING for cell in column[1:]):
            width = max(map(len, column))
            columns.append(
                [cell.ljust(width) if i < left else cell.rjust(width) for cell in column]
            )
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
