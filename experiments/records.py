"""The CSV file of a suite: one line for each run, added as soon as the run ends."""

import csv
import io
import os
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, get_args

from decomposition.options import Options
from experiments.suite import Job, identity
from instances.errors import InputError
from instances.tables import COUNTERPART_SETTINGS
from instances.text import require_writable, write_text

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

    @classmethod
    def of(cls, job: Job) -> "Record":
        """The record of a run about which nothing is known yet."""
        o = job.options
        file = _one_line(job.file)
        record = cls(file, o.method, o.objective, o.seed, o.time_limit, o.workers, o.solver)
        record.alpha, record.violation_probability = o.alpha, o.violation_probability
        return record

    @property
    def key(self) -> tuple[str, Options]:
        """Equal for two records of the same job."""
        settings = {name: getattr(self, name) for name in (*COLUMNS[1:7], *COUNTERPART_SETTINGS)}
        return identity(self.file), Options(**settings)


COLUMNS = tuple(column.name for column in fields(Record))
#: A file may lack the columns of the overridden settings, and gains them when it is opened.
_FEWER_COLUMNS = COLUMNS[: COLUMNS.index("alpha")]


class RecordFile:
    """Opens or starts the file. A last line that was cut short is dropped."""

    def __init__(self, path: str) -> None:
        require_writable(path)
        self._path = path
        data, header = Path(path).read_bytes() if os.path.isfile(path) else b"", _line(COLUMNS)
        whole = data[: data.rfind(b"\n") + 1]
        lines = whole.decode("utf-8-sig", "replace").splitlines()
        narrow = lines[:1] == [",".join(_FEWER_COLUMNS)]
        if narrow:
            blanks = "," * (len(COLUMNS) - len(_FEWER_COLUMNS))
            lines = [",".join(COLUMNS), *(line + blanks for line in lines[1:] if line)]
        if not (lines[0] == header.decode().strip() if lines else header.startswith(data)):
            raise InputError(
                f"{path}: this is not a table of runs by this version of depotcut bench; "
                "choose another name"
            )
        self.records: list[Record] = []
        rows = csv.DictReader(lines)
        try:
            self.records += map(_parse, rows)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: line {rows.line_num}: {error}") from None
        if narrow:
            write_text(path, "\n".join([*lines, ""]))
        elif len(whole) < len(data):
            os.truncate(path, len(whole))
        if not lines:
            self._append(header)

    def add(self, record: Record) -> None:
        """Put a record on the disk."""
        self._append(_line(astuple(record)))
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


def _line(cells: Iterable[Any]) -> bytes:
    def inert(text: str) -> str:
        return f"'{text}" if text.lstrip().startswith(_ACTIVE) else text

    line = io.StringIO()
    row = [inert(_one_line(cell)) if isinstance(cell, str) else cell for cell in cells]
    csv.writer(line, lineterminator="\n").writerow(row)
    return line.getvalue().encode()


def _parse(row: Mapping[Any, Any]) -> Record:
    if None in row or None in row.values():
        raise ValueError(f"expected {len(COLUMNS)} cells")
    cells: dict[str, Any] = {}
    for column in fields(Record):
        text, optional = row[column.name], get_args(column.type)
        kind: Any = optional[0] if optional else column.type
        try:
            cells[column.name] = None if optional and not text else kind(text.removeprefix("'"))
        except ValueError:
            raise ValueError(f"column {column.name!r}: expected a number, found {text!r}") from None
    return Record(**cells)
