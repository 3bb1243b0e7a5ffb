"""Times of day and durations as a clock shows them, which are numbers only once a unit is known."""

import datetime
import re
from dataclasses import dataclass

from instances.io.cells import Unreadable

#: Days stand in front where Python or pandas has written a duration.
_CLOCK = re.compile(
    r"(?:([0-9]{1,4}) days?,? )?([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?"
    r"\s*(?:([ap])\.?m\.?)?",
    re.I,
)


@dataclass(frozen=True)
class Clock(Unreadable):
    """A time. A column that takes none refuses it with its ``cause``."""

    seconds: float = 0.0


def clock_of(text: str) -> Clock | None:
    """The time in a text such as ``08:30``, ``26:00:15`` or ``2:30 pm``, if it is one."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[:4])
    if half := found[5]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    cause = f"expected a number, found the time {text!r}"
    return Clock(cause, text, ((24 * days + hours) * 60 + minutes) * 60 + seconds)


def dated(value: datetime.date | datetime.time | datetime.timedelta) -> Unreadable:
    """What stands for a time cell, or for a date, which no column takes."""
    text = str(value).removesuffix(" 00:00:00")
    cause = (
        f"holds the date or time {text}; spreadsheets make one of entries such as 1-2 or 3.5, so "
        "format the column as text or as a number, and type it again"
    )
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        # A spreadsheet holds a fraction of a day, which is not exact.
        return Clock(cause, text, round(value.total_seconds(), 3))
    return Unreadable(cause, text)
