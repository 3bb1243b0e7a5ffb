"""The words of an LP file, and which of them head a section."""

import re
from bisect import bisect_right
from collections.abc import Container

from instances.core.errors import InputError, shown
from instances.io.programs import draft

COMPARISONS = {
    **dict.fromkeys(("<", "<=", "=<"), "<"),
    **dict.fromkeys((">", ">=", "=>"), ">"),
    **dict.fromkeys(("=", "=="), "="),
}
SIGNS = {"+": 1.0, "-": -1.0}
#: No name is one of these. The empty word follows the last.
SYMBOLS = {*COMPARISONS, *SIGNS, ":", "->", "<->", "[", "]", "*", "^", ""}
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

_SPELLINGS = {
    "minimise": "min, minimize, minimise, minimum",
    "maximise": "max, maximize, maximise, maximum",
    "rows": "subject to, such that, st, s.t., st., lazy constraints, user cuts",
    "bounds": "bounds, bound",
    "binary": "binaries, binary, bin",
    "integer": "generals, general, gen, integers, integer",
    "end": "end",
    draft.SEMI_CONTINUOUS: "semi - continuous, semi-continuous, semis, semi",
    draft.SOS: "sos",
    draft.GENERAL: "general constraints, general constraint, general constrs, gencons, g.c.",
    draft.PIECEWISE: "pwlobj, pwl",
    draft.SCENARIOS: "scenario",
}
_HEADINGS = {
    tuple(spelling.split()): section
    for section, spellings in _SPELLINGS.items()
    for spelling in spellings.split(", ")
}
_FIRST_WORDS = {words[0] for words in _HEADINGS}
_SYMBOL = r"<?->|[<>=]=|=[<>]|\S"
_INDEX = r"\[[^\s\[\]^*]*\]"
_PLAIN = r"[^\s+\-<>=:\[\]*^]"
_WORD = re.compile(rf"{NUMBER.pattern}|(?!;){_PLAIN}+(?:{_INDEX}{_PLAIN}*)*|{_SYMBOL}")
#: Gurobi puts spaces around its operators, and lets a name hold them, as in ``north-east``.
_GUROBI_MARK = "\\ LP format - for model browsing"
_GUROBI_WORD = re.compile(rf"{NUMBER.pattern}|(?!;){_PLAIN}(?:{_INDEX}|[^\s<>=:])*|{_SYMBOL}")
#: It also writes names that no reader can take for one, such as ``-a``, ``2x`` or ``a\\b``.
_UNFIT_NAME = re.compile(
    r"(?<!\S)(?:[+-](?!inf)[a-z_]|[0-9.]+(?!e[+-]?[0-9])[a-z_]|[^\s\\]+\\)\S*", re.I
)
_LABEL = re.compile(r"\s*([^\s:<>=\[]+)\s*:")
_BLOCK_COMMENT = re.compile(r"\\[^\n]*|(?<!\S)/\*.*?\*/", re.S)


def _unfit_name(text: str) -> str | None:
    found = _UNFIT_NAME.search(re.sub(r"(?m)^\\.*", "", text))
    return found[0] if found else None


class Tokens:
    """``words[at]`` is the next word."""

    def __init__(self, text: str) -> None:
        self.by_gurobi = _GUROBI_MARK in text[:1000]
        self.unfit = _unfit_name(text) if self.by_gurobi else None
        find = (_GUROBI_WORD if self.by_gurobi else _WORD).findall
        self.words: list[str] = []
        self.at = 0
        self._lines = _BLOCK_COMMENT.sub(lambda m: "\n" * m[0].count("\n"), text).split("\n")
        self._starts: list[int] = []
        for line in self._lines:
            self._starts.append(len(self.words))
            if label := ":" in line and _LABEL.match(line):
                self.words += (label[1], ":")
                line = line[label.end() :]
            self.words += [word for word in find(line) if word != ";"]
        self._first = self.words[0] if self.words else ""
        self.words += [""] * 4

    def line(self, at: int) -> int:
        """The number of the line that a word is on."""
        return bisect_right(self._starts, at)

    def beside(self, at: int) -> bool:
        """Whether there is such a word, on the same line as the one before."""
        return bool(self.words[at]) and at > 0 and self.line(at) == self.line(at - 1)

    def expected(self, what: str) -> InputError:
        """The error about the next word."""
        word = self.words[self.at]
        found = shown(word) if word else "the end of the file; it may be truncated"
        return InputError(f"not a valid LP file: expected {what}, found {found}")

    def heading(self, section: str, variables: Container[str]) -> tuple[str, int] | None:
        """The section that the next words begin and their number, unless they are names.

        Ask only where a statement of the present ``section`` could begin.
        """
        at, words = self.at, self.words
        if words[at].lower() not in _FIRST_WORDS:
            return None
        for size in (3, 2, 1):
            found = _HEADINGS.get(tuple(word.lower() for word in words[at : at + size]))
            if found and self.line(at) == self.line(at + size - 1):
                break
        else:
            return None
        after = words[at + size] if self.beside(at + size) else ""
        if not section or (section == "objective" and found == "rows"):
            is_name = words[at] in variables and self._indented(at) and words[at + size] in SIGNS
        elif after == ":" or after in COMPARISONS:
            is_name = size == 1
        elif words[at] in variables:
            is_name = self._is_variable(section, found, size)
        else:
            is_name = size == 1 and after in SIGNS and found != "bounds" and section == "rows"
        return None if is_name else (found, size + (after == ":"))

    def _is_variable(self, section: str, found: str, size: int) -> bool:
        """A variable has the name of a heading, so the layout decides."""
        at, word = self.at, self.words[self.at]
        if found == "end" and not self.words[at + 1]:
            return False
        if section not in ("binary", "integer"):
            following = self.words[at + size]
            goes_on = following in SYMBOLS or following.lower() == "free"
            return goes_on and (self.beside(at + size) or self._indented(at))
        if self.beside(at) or self._indented(at) or word.islower() != self._first.islower():
            return True
        if self._indented(at + size) or self._indented(at - 1):
            return False
        raise InputError(
            f"{shown(word)} may be a variable or a heading; indent the variables, or rename it"
        )

    def _indented(self, at: int) -> bool:
        """Whether a word's line begins further right than the first heading."""
        own, first = (self._lines[self.line(n) - 1] for n in (at, 0))
        return len(own) - len(own.lstrip()) > len(first) - len(first.lstrip())
