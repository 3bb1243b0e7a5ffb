"""The CSV file of a suite: one line for each run, added as soon as the run ends."""

import csv
import json
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, get_args, get_origin

from experiments.jobs import Job, identity
from instances.core.errors import InputError, shown
from instances.io.text import csv_text, read_text, require_writable, write_text

#: A spreadsheet takes a cell that begins with one of these for a formula, or drops the quote.
_ACTIVE = ("=", "+", "-", "@", "'")


@dataclass
class Record:
    """One run. The fields are the columns, and None is an empty cell."""

    file: str
    method: str
    objective: str
    seed: int
    time_limit: float
    workers: int
    solver: str
    status: str = "failed"
    stopped_by: str = ""
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    seconds_to_plan: float | None = None
    wall_seconds: float | None = None
    peak_memory_mb: float | None = None
    reference: float | None = None
    reference_kind: str = ""
    excess: float | None = None
    flag: str = ""
    note: str = ""
    instance: str = ""
    sites: int | None = None
    retailers: int | None = None
    started: str = ""
    versions: str = ""
    hardware: str = ""
    alpha: float | None = None
    violation_probability: float | None = None
    suite: str = ""
    study: str = ""
    group: str = ""
    command: str = "solve"
    settings: dict[str, Any] = field(default_factory=dict)
    #: Seconds, value and bound, after each improvement.
    history: list[list[Any]] = field(default_factory=list)
    #: What else the command found; see ``experiments.runner.answers``.
    details: dict[str, Any] = field(default_factory=dict)
    #: The solvers that were called, joined by +, and the run's statistics as in a result.
    solver_used: str = ""
    statistics: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job) -> "Record":
        """The record of a run about which nothing is known yet."""
        o = job.options
        return cls(
            *(_one_line(job.file), o.method, o.objective, o.seed, o.time_limit, o.workers),
            solver=o.solver,
            alpha=o.alpha,
            violation_probability=o.violation_probability,
            suite=_one_line(job.suite),
            study=job.study,
            group=_one_line(job.group),
            command=job.command,
            settings=job.settings,
        )

    @property
    def key(self) -> Hashable:
        """Equal for two records of the same job."""
        run = (self.command, self.method, self.seed, self.time_limit, self.workers, self.solver)
        return self.suite, self.group, self.problem, run, json.dumps(self.settings, sort_keys=True)

    @property
    def problem(self) -> Hashable:
        """Equal for two runs that have the same optimum."""
        changes = (self.settings.get(name) for name in ("capacity", "distance"))
        return identity(self.file), self.objective, self.alpha, self.violation_probability, *changes

    @property
    def failed(self) -> bool:
        """Whether the run crashed or was killed."""
        return self.status in ("failed", "killed")

    @property
    def spoilt(self) -> bool:
        """Whether the run failed or is flagged, so that its figures cannot be trusted."""
        return self.failed or bool(self.flag)


COLUMNS = tuple(column.name for column in fields(Record))
#: A file may end before one of these columns, and gains the rest when runs are added to it.
_ADDED = ("alpha", "suite", "solver_used")
#: A front of many points is a long cell.
_LONGEST_CELL = 2**30


def read_records(path: str) -> list[Record]:
    """The runs in a file, which is left as it is."""
    return _records(path, _widened(path, read_text(path).split("\n")))


class RecordFile:
    """Opens or starts the file. A last line that was cut short is dropped."""

    def __init__(self, path: str) -> None:
        require_writable(path)
        self._path = path
        data, header = Path(path).read_bytes() if os.path.isfile(path) else b"", _line(COLUMNS)
        whole = data[: data.rfind(b"\n") + 1]
        lines = whole.decode("utf-8-sig", "replace").splitlines()
        self.records: list[Record] = []
        if lines or not header.startswith(data):
            wide = _widened(path, lines)
            self.records = _records(path, wide)
            if wide != lines:
                write_text(path, "\n".join([*wide, ""]))
                return
        if len(whole) < len(data):
            os.truncate(path, len(whole))
        if not lines:
            self._append(header)

    def add(self, record: Record) -> None:
        """Put a record on the disk."""
        self._append(_line(_cells(record)))
        self.records.append(record)

    def _append(self, line: bytes) -> None:
        try:
            with open(self._path, "ab") as file:
                file.write(line)
                file.flush()
                if os.path.isfile(self._path):
                    os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _cells(record: Record) -> list[Any]:
    def packed(cell: dict | list) -> str:
        return json.dumps(cell, separators=(",", ":")) if cell else ""

    cells = (getattr(record, name) for name in COLUMNS)
    return [packed(cell) if isinstance(cell, dict | list) else cell for cell in cells]


def _line(cells: Iterable[Any]) -> bytes:
    def inert(text: str) -> str:
        return f"'{text}" if text.lstrip().startswith(_ACTIVE) else text

    row = [inert(_one_line(cell)) if isinstance(cell, str) else cell for cell in cells]
    return csv_text([row]).encode()


def _widened(path: str, lines: list[str]) -> list[str]:
    """The lines with every column, of which those that were missing have their defaults."""
    if lines[:1] == [",".join(COLUMNS)]:
        return lines
    for count in map(COLUMNS.index, _ADDED):
        if lines[:1] == [",".join(COLUMNS[:count])]:
            rest = _line(["", *_cells(Record("", "", "", 0, 0, 0, ""))[count:]]).decode().rstrip()
            return [",".join(COLUMNS), *(line + rest for line in lines[1:] if line)]
    raise InputError(f"{path}: this is not a table of runs by this version of depotcut bench")


def _records(path: str, lines: list[str]) -> list[Record]:
    csv.field_size_limit(_LONGEST_CELL)
    rows = csv.DictReader(lines)
    try:
        return [_parse(row) for row in rows]
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {rows.line_num}: {error}") from None


def _parse(row: Mapping[Any, Any]) -> Record:
    if None in row or None in row.values():
        raise ValueError(f"expected {len(COLUMNS)} cells")
    record = Record(**{column.name: _value(column, row[column.name]) for column in fields(Record)})
    if not all(map(_is_step, record.history)):
        raise ValueError("column 'history': expected lists of seconds, value and bound")
    return record


def _value(column: "Field[Any]", text: str) -> Any:
    if (nested := get_origin(column.type)) in (dict, list):
        try:
            if type(value := json.loads(text) if text else nested()) is nested:
                return value
        except (ValueError, RecursionError):
            pass
        raise ValueError(f"column {column.name!r}: expected JSON, found {shown(text)}")
    optional = get_args(column.type)
    kind: Any = optional[0] if optional else column.type
    try:
        return None if optional and not text else kind(text.removeprefix("'"))
    except ValueError:
        raise ValueError(f"column {column.name!r}: expected a number, found {text!r}") from None


def _is_step(step: Any) -> bool:
    if not isinstance(step, list) or len(step) != 3 or step[0] is None:
        return False
    return all(isinstance(cell, int | float | None) for cell in step)
