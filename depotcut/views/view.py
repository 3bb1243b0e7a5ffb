"""What a page can show of one plan, whatever the model. All text is plain, never markup."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from depotcut.views.map_layout import Positions

Shape = Literal["dot", "square", "ring", "hollow"]


@dataclass(frozen=True)
class Mark:
    """A symbol at ``place``, an index into ``positions``. A ``group`` shares a colour."""

    place: int
    #: Its entry in the legend.
    kind: str
    shape: Shape
    #: Shown under the pointer.
    note: str
    #: Its name, which is written beside it where there is room.
    label: str = ""
    group: int | None = None
    #: The id of its place, by which a search or a table's row finds it.
    id: str = ""


@dataclass(frozen=True)
class Link:
    """A line from place to place, in a layer that can be hidden. Without a period it is in all."""

    places: Sequence[int]
    layer: str
    note: str = ""
    group: int | None = None
    period: int | None = None
    #: The key by which a table's row finds it.
    route: str = ""


@dataclass(frozen=True)
class Map:
    """Marks, drawn in their order, over links. At first only the first layer shows."""

    positions: Positions
    marks: Sequence[Mark]
    links: Sequence[Link] = ()
    #: The name of each group. One without a name is not in the legend.
    groups: Sequence[str] = ()

    @property
    def layers(self) -> list[str]:
        """In the order of their first links."""
        return list(dict.fromkeys(link.layer for link in self.links))

    @property
    def kinds(self) -> dict[str, Shape]:
        """The legend."""
        return {mark.kind: mark.shape for mark in self.marks}


@dataclass(frozen=True)
class Bar:
    """A bar that fills ``share`` of its track, with ``text`` beside it."""

    label: str
    share: float
    text: str
    group: int | None = None


@dataclass(frozen=True)
class Bars:
    """A bar chart. Charts that follow each other stand side by side."""

    title: str
    bars: Sequence[Bar]


@dataclass(frozen=True)
class Row:
    """A table's row. One with a period shows only while that period is chosen, and in print."""

    cells: Sequence[str]
    group: int | None = None
    period: int | None = None
    #: The ``Mark.id`` and the ``Link.route`` that it is about. It leads to the first that it has.
    place: str = ""
    route: str = ""


@dataclass(frozen=True)
class Table:
    """Columns in which every cell is ``wording.NOTHING`` are left out."""

    columns: Sequence[str]
    rows: Sequence[Row]
    #: The columns that hold words. The others hold figures.
    words: Sequence[str] = ()
    total: Sequence[str] = ()

    @property
    def height(self) -> int:
        """The most rows that show at once."""
        counts = Counter(row.period for row in self.rows)
        return counts.pop(None, 0) + max(counts.values(), default=0)


@dataclass(frozen=True)
class Span:
    """A bar on a timeline's lane."""

    lane: str
    start: float
    end: float
    label: str = ""
    group: int | None = None
    period: int | None = None
    #: Shown under the pointer, in place of the label.
    note: str = ""
    #: The place that it ends at, if the lane's itinerary is to list that.
    reaches: str = ""


@dataclass(frozen=True)
class Timeline:
    """Lanes of spans over one axis of time, in ``unit``. Hours and minutes make a clock."""

    unit: str
    spans: Sequence[Span]
    #: The legend.
    groups: Mapping[int | None, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Facts:
    """Sentences under their topics."""

    topics: Mapping[str, Sequence[str]]


Block = Map | Bars | Table | Timeline | Facts


@dataclass(frozen=True)
class Section:
    """A heading, a note on how to read what follows, and charts or tables."""

    title: str
    blocks: Sequence[Block]
    note: str = ""


@dataclass(frozen=True)
class Choices:
    """A plan's decisions of one kind, by name, for telling it from another plan."""

    #: As in ``opens`` 4 ``centres``, or ``moves`` 2 ``retailers``.
    verb: str
    noun: str
    made: Mapping[str, str]
    #: The verb for a name that the plan lacks, such as ``closes``. Without it, all is a change.
    undo: str = ""
    #: Whether the names mean anything to a reader.
    named: bool = True


@dataclass(frozen=True)
class PlanView:
    """One plan, with the checker's objectives and violations."""

    #: The answer in one sentence, and the reasons for it.
    headline: str
    lines: Sequence[str]
    sections: Sequence[Section]
    objectives: Mapping[str, float]
    violations: Sequence[str] = ()
    periods: int = 1
    #: The period that is chosen at first.
    opening_period: int = 1
    breakdown: Mapping[str, float] = field(default_factory=dict)
    choices: Sequence[Choices] = ()


@dataclass(frozen=True)
class Adapter:
    """An instance, as a report needs to know it."""

    model: str
    name: str
    #: Its name and size, on one line.
    description: str
    #: What a sentence calls each objective.
    nouns: Mapping[str, str]
    maximised: Sequence[str]
    #: Checks a plan in the JSON layout. Its second argument names the plan in messages.
    view: Callable[[Any, str], PlanView]
    #: What can be shown when there is no plan.
    overview: Callable[[], Sequence[Section]] = field(default=tuple)
    #: The units that the instance names; see ``depotcut.labels``.
    labels: Mapping[str, str] = field(default_factory=dict)
    #: What is legal in the input, but suspect.
    warnings: Sequence[str] = ()
