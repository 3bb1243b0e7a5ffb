"""MPS files, free or fixed. What solvers read in different ways is refused."""

import math
import re
from collections.abc import Callable, Iterator

from instances.core.errors import InputError, listing, shown
from instances.io.programs import draft
from instances.io.programs.draft import Draft, unsupported

_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_HEADS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX"), draft.QUADRATIC_OBJECTIVE),
    **dict.fromkeys(("QCMATRIX", "CSECTION"), draft.QUADRATIC_ROWS),
    **dict.fromkeys(("SOS", "SETS"), draft.SOS),
    **dict.fromkeys(("PWLOBJ", "PWLNAM", "PWLCON"), draft.PIECEWISE),
    "QSECTION": "quadratic terms",
    "INDICATORS": draft.INDICATORS,
    "GENCONS": draft.GENERAL,
    "SCENARIOS": draft.SCENARIOS,
}
_SECTIONS = {*_HEADS, *_ROWS, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", *_REFUSED}
_SENSES = {"MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"}
#: The lower and upper bounds that a type sets without a number, and the sides that take one.
_STATED = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (None, None),
}
_VALUED = {"LO": "l", "LI": "l", "UP": "u", "UI": "u", "FX": "lu"}
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.*)")
_FIXED_WIDTH = 61
#: The places of the objective and of other N rows, which limit nothing.
_OBJECTIVE, _FREE = -1, -2


class _LineError(InputError):
    line = 0


def read_mps(text: str) -> Draft:
    """Fields are words. Failing that they are the fixed format's, whose names may hold spaces."""
    errors = []
    for fields in (str.split, _fixed_fields):
        try:
            return _Reader().read(text, fields)
        except _LineError as error:
            errors.append(error)
    furthest = max(errors, key=lambda error: error.line)
    raise InputError(f"line {furthest.line}: {furthest}")


def _fixed_fields(line: str) -> list[str]:
    if not (match := _FIXED.fullmatch(line.ljust(_FIXED_WIDTH))):
        raise InputError("the fields are not in the columns of the fixed format")
    return [field for part in match.groups() if (field := part.strip())]


def _lines(text: str) -> Iterator[tuple[int, str, str]]:
    """Each entry's number, section and text. The last is an empty one of ENDATA, if there is one.

    A heading stands alone, but for a few that have a name or a sense beside them. An entry of a
    column called ``RHS`` or ``NAME`` has more words than that.
    """
    section, awaited = "", False
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := line.split(None, 2)) or line[0] == "*" or words[0] == "*":
            continue
        first, flush = words[0].upper(), not line[0].isspace()
        if first not in _SECTIONS or (awaited and not flush):
            is_heading = False
        elif section in ("", "ENDATA", *_HEADS):
            is_heading = True
        else:
            named = first in (*_HEADS, *_REFUSED, "LAZYCONS") and len(words) == 2
            is_heading = len(words) == 1 or (flush and (named or first == "CSECTION"))
        if not is_heading:
            awaited = False
            yield number, section, line
            continue
        section, awaited = first, first == "OBJNAME" and len(words) == 1
        if first in _HEADS and len(words) > 1:
            yield number, section, line.split(None, 1)[1]
        elif first == "ENDATA":
            yield number, section, ""


def _number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(word.upper().replace("D", "E"))  # Fortran's exponent
        except ValueError:
            value = math.nan
    if value != value:
        raise InputError(f"expected a number, found {shown(word)}")
    return value


class _Reader:
    """Lazy rows and user cuts are plain rows."""

    def __init__(self) -> None:
        self._draft = Draft()
        self._rows, self._kinds, self._free = dict[str, int](), list[str](), list[str]()
        self._sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._sets: dict[str, dict[str, None]] = {"RHS": {}, "RANGES": {}, "BOUNDS": {}}
        self._column, self._filled, self._used = "", set[str](), 0
        self._binary = set[int]()
        self._objective, self._marked, self._ended = "", False, False

    def read(self, text: str, fields: Callable[[str], list[str]]) -> Draft:
        if stated := re.match(r"\*SENSE:(\w+)", text):  # all that PuLP says of it
            self._sense(stated[1])
        for number, section, line in _lines(text):
            try:
                if section in ("", "ENDATA", *_HEADS, *_REFUSED):
                    self._other(section, line.strip())
                else:
                    self._entry(section, fields(line))
            except InputError as error:
                placed = _LineError(str(error))
                placed.line = number
                raise placed from None
        if not self._ended:
            raise InputError("the file ends without ENDATA; it may be truncated")
        return self._finished()

    def _other(self, section: str, text: str) -> None:
        if section in _REFUSED:
            raise unsupported(_REFUSED[section])
        if section in ("OBJSENSE", "OBJSENS"):
            self._sense(text)
        elif section == "OBJNAME":
            self._objective = text
        elif section == "ENDATA":
            self._ended = True
        elif not section:
            raise InputError(f"not a valid MPS file: expected NAME or ROWS, found {shown(text)}")

    def _sense(self, word: str) -> None:
        if word.upper() not in _SENSES:
            raise InputError(f"expected the sense MAX or MIN, found {shown(word)}")
        self._draft.maximise = word.upper().startswith("MAX")

    def _entry(self, section: str, words: list[str]) -> None:
        if self._ended:
            raise InputError(f"the section {section} comes after ENDATA")
        if len(words) == 1:
            raise InputError(f"{shown(words[0])} is neither a known section nor a whole entry")
        if section == "COLUMNS":
            self._coefficients(words)
        elif section in _ROWS:
            self._row(words)
        elif section == "BOUNDS":
            self._bound(words[0].upper(), words[1:])
        else:
            self._side(section, words)

    def _row(self, words: list[str]) -> None:
        kind, name = words[0].upper(), words[1]
        if kind == "N" and len(words) == 6:  # with a priority, a weight and two tolerances
            raise unsupported(draft.OBJECTIVES)
        if kind not in ("N", "L", "G", "E") or (len(words) > 2 and words[2][0] != "$"):
            found = shown(" ".join(words))
            raise InputError(f"expected N, L, G or E and a row's name, found {found}")
        if name in self._rows:
            raise InputError(f"two rows are called {shown(name)}")
        if kind == "N":
            self._rows[name] = _FREE if self._free else _OBJECTIVE
            self._free.append(name)
        else:
            self._rows[name] = len(self._kinds)
            self._kinds.append(kind)
            self._draft.constraints.append(name)

    def _pairs(self, words: list[str]) -> Iterator[tuple[str, float]]:
        for at in range(0, len(words), 2):
            if (name := words[at]) not in self._rows:
                if name[0] == "$":  # a comment
                    return
                raise InputError(f"the row {shown(name)} is not defined")
            if at + 1 == len(words):
                raise InputError(f"the number for row {shown(name)} is missing")
            yield name, _number(words[at + 1])

    def _coefficients(self, words: list[str]) -> None:
        program, column = self._draft, words[0]
        if words[1] == "'MARKER'" or words[-2] == "'MARKER'":
            self._marker(words[-1])
            return
        if column != self._column:
            if column in program.variables:
                raise InputError(f"the entries of column {shown(column)} are not together")
            self._column, self._filled = column, set()
            self._used = program.position(column) + 1
            if self._marked:
                program.integer.add(self._used - 1)
        for name, value in self._pairs(words[1:]):
            if name in self._filled:
                raise InputError(f"column {shown(column)} has two entries in row {shown(name)}")
            self._filled.add(name)
            if (row := self._rows[name]) >= 0:
                program.row.append(row)
                program.column.append(self._used - 1)
                program.value.append(value)
            elif row == _OBJECTIVE:
                program.cost[self._used - 1] = value

    def _marker(self, word: str) -> None:
        if word == "'SOSORG'":
            raise unsupported(draft.SOS)
        if word not in ("'INTORG'", "'INTEND'"):
            raise InputError(f"expected the marker 'INTORG' or 'INTEND', found {word}")
        self._marked = word == "'INTORG'"

    def _side(self, section: str, words: list[str]) -> None:
        commented = any(word[0] == "$" and word not in self._rows for word in words[1:])
        if words[0] not in self._rows if commented else len(words) % 2:
            self._sets[section][words.pop(0)] = None
        for name, value in self._pairs(words):
            if self._sides[section].setdefault(name, value) != value:
                raise InputError(f"row {shown(name)} has two entries in {section}")

    def _bound(self, kind: str, words: list[str]) -> None:
        program = self._draft
        if kind in ("SC", "SI"):
            raise unsupported(draft.SEMI_CONTINUOUS)
        if kind not in _STATED and kind not in _VALUED:
            kinds = ", ".join([*_VALUED, *_STATED])
            raise InputError(f"expected a bound of type {kinds}, found {shown(kind)}")
        words = words[:3] if len(words) > 3 and words[3][0] == "$" else words
        if len(words) > 3 or (kind in _VALUED and len(words) == 1):
            raise InputError(f"expected a column and its bound, found {shown(' '.join(words))}")
        # The set's name may be left out, and a type that needs no number may have one.
        is_named = len(words) == 3
        if kind in _STATED and len(words) == 2:
            is_named = words[1] in program.variables or words[0] not in program.variables
        if is_named:
            self._sets["BOUNDS"][words.pop(0)] = None
        column = program.position(words[0])
        values = _STATED.get(kind) or [
            _number(words[1]) if side in _VALUED[kind] else None for side in "lu"
        ]
        for side, bounds, value in zip(
            ("lower", "upper"), (program.lower, program.upper), values, strict=True
        ):
            if value is not None and bounds.setdefault(column, value) != value:
                raise InputError(f"column {shown(words[0])} has two {side} bounds")
        if kind in ("BV", "LI", "UI"):
            program.integer.add(column)
        if kind == "BV":
            self._binary.add(column)
        if column in self._binary and (
            program.lower.get(column, 0.0) < 0 or program.upper.get(column, 1.0) > 1
        ):
            raise InputError(f"column {shown(words[0])} is binary, and has a bound beyond 0 and 1")

    def _finished(self) -> Draft:
        program, sides, ranges = self._draft, self._sides["RHS"], self._sides["RANGES"]
        if self._objective and [self._objective] != self._free[:1]:
            raise InputError(f"the objective {shown(self._objective)} must be the first N row")
        for name, column in program.variables.items():
            if column not in program.lower and program.upper.get(column, 0.0) < 0:
                raise InputError(
                    f"column {shown(name)} has a negative upper bound and no lower one, which "
                    "solvers read in different ways; give it a bound of type MI or LO"
                )
        for column in (program.integer - program.lower.keys()) | self._binary:
            program.upper.setdefault(column, 1.0)
        for name, kind in zip(program.constraints, self._kinds, strict=True):
            side, width = sides.get(name, 0.0), ranges.get(name, 0.0 if kind == "E" else math.inf)
            rises = kind == "G" or (kind == "E" and width > 0)
            other = side + (abs(width) if rises else -abs(width))
            other = other if math.isfinite(width) else math.inf if rises else -math.inf
            program.least.append(side if rises else other)
            program.most.append(other if rises else side)
        program.constant = 0.0 - sides.get(self._free[0], 0.0) if self._free else 0.0
        self._warn()
        return program

    def _warn(self) -> None:
        program = self._draft
        program.warn_of_unused(self._used)
        if len(self._free) > 1:
            program.warnings.append(
                f"the objective is the first N row, {shown(self._free[0])}; the other N rows "
                f"have no effect: {listing(self._free[1:])}"
            )
        for section, names in self._sets.items():
            if len(names) > 1:
                program.warnings.append(
                    f"{section} has the sets {listing(list(names))}; all of them apply, though "
                    "some solvers read only the first"
                )
