"""What an analysis is made of. Text is plain: each writer escapes it for its own format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Table:
    """``name`` is the stem of its file. The first ``left`` columns hold words."""

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    note: str = ""


@dataclass(frozen=True)
class Plot:
    """``name`` is the stem of its file, and each of ``panels`` draws on axes of its own."""

    name: str
    title: str
    panels: Sequence[Callable[["Axes"], None]]
    note: str = ""


@dataclass(frozen=True)
class Finding:
    """A paper's claim, held against these runs. ``holds`` is None if they cannot tell."""

    claim: str
    holds: bool | None
    evidence: str


#: A string is a paragraph.
Part = Table | Plot | Finding | str
