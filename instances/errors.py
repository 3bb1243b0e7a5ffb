"""The one error that bad input raises, and phrases that its messages share."""

import difflib
import itertools
from collections.abc import Collection


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


def suggestion(name: object, known: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest known name, or the first few."""
    folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).strip().casefold(), folded, n=1, cutoff=0.5)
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
