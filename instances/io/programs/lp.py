"""LP files, as CPLEX defined them and as Gurobi, SCIP, HiGHS, PuLP and Pyomo write them."""

import math
import re

from instances.core.errors import InputError, listing, shown
from instances.io.programs import draft
from instances.io.programs.draft import Draft, unsupported
from instances.io.programs.lp_tokens import COMPARISONS, NUMBER, SIGNS, SYMBOLS, Tokens

_INFINITY = ("inf", "infinity")
_MIRRORED = {"<": ">", ">": "<", "=": "="}
_is_number = NUMBER.fullmatch


def read_lp(text: str) -> Draft:
    """Lazy rows and user cuts are plain rows. Bounds can narrow a binary, but not widen it."""
    tokens = Tokens(text)
    try:
        return _Reader(tokens).read()
    except InputError as error:
        raise InputError(f"line {tokens.line(tokens.at)}: {error}") from None


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._words, self._draft = tokens, tokens.words, Draft()
        self._section, self._has_objective = "", False
        self._binary, self._used = set[int](), 0

    def read(self) -> Draft:
        tokens = self._tokens
        statements = {"rows": self._row, "bounds": self._bound}
        statements |= {"binary": self._kind, "integer": self._kind}
        while self._next and self._section != "end":
            if heading := self._heading():
                self._begin(*heading)
            elif self._section in statements:
                statements[self._section]()
            elif self._section == "objective":
                raise tokens.expected("+, - or Subject To")
            elif self._section:
                raise unsupported(self._section)
            else:
                raise tokens.expected("Minimize or Maximize")
        if self._next:
            raise tokens.expected("nothing after End")
        return self._finished()

    @property
    def _next(self) -> str:
        return self._words[self._tokens.at]

    def _heading(self) -> tuple[str, int] | None:
        return self._tokens.heading(self._section, self._draft.variables)

    def _begin(self, section: str, size: int) -> None:
        tokens, is_lazy = self._tokens, self._next.lower() == "lazy"
        if section == draft.SCENARIOS:
            raise unsupported(section)
        tokens.at += size
        self._section = section
        if section in ("minimise", "maximise"):
            self._objective(section)
        elif is_lazy and self._next.isdigit() and tokens.beside(tokens.at):
            tokens.at += not tokens.beside(tokens.at + 1)  # Gurobi's level of laziness

    def _objective(self, sense: str) -> None:
        tokens, program = self._tokens, self._draft
        begins = "".join(self._words[tokens.at : tokens.at + 3]).lower()
        if self._has_objective or begins.startswith("multi-objective"):
            raise unsupported(draft.OBJECTIVES)
        self._section, self._has_objective = "objective", True
        program.maximise = sense == "maximise"
        self._label()
        if not self._is_empty_objective():
            program.cost, program.constant = self._sum()

    def _is_empty_objective(self) -> bool:
        tokens = self._tokens
        if not (heading := self._heading()):
            return not self._next
        # One word such as st is a variable if a sum goes on from it, or if the rows follow it.
        after = self._words[tokens.at + 1]
        if heading[1] == 1 and after in SIGNS and tokens.beside(tokens.at + 1):
            return False
        tokens.at += heading[1]
        following = self._heading()
        tokens.at -= heading[1]
        return heading[1] > 1 or not following or following[0] != "rows"

    def _label(self) -> str:
        tokens = self._tokens
        if self._words[tokens.at + 1] != ":" or self._next in SYMBOLS:
            return ""
        tokens.at += 2
        return self._words[tokens.at - 2]

    def _sum(self) -> tuple[dict[int, float], float]:
        """The coefficient of each variable, and the constant."""
        tokens, words, position = self._tokens, self._words, self._draft.position
        terms: dict[int, float] = {}
        constant, at = 0.0, tokens.at
        while at == tokens.at or words[at] in SIGNS:
            factor = 1.0
            while words[at] in SIGNS:
                factor *= SIGNS[words[at]]
                at += 1
            if _is_number(words[at]):
                factor *= float(words[at])
                at += 1 + (words[at + 1] == "*")
                if words[at] in SYMBOLS or self._ends_objective(at):
                    constant += factor
                    continue
            if words[at] in SYMBOLS or _is_number(words[at]):
                tokens.at = at
                self._refuse_nonlinear()
                raise tokens.expected("a variable")
            column = position(words[at])
            terms[column] = terms.get(column, 0.0) + factor
            at += 1
        tokens.at, self._used = at, len(self._draft.variables)
        self._refuse_nonlinear()
        return terms, constant

    def _ends_objective(self, at: int) -> bool:
        """Whether the word after a number is a heading, which makes that number a constant."""
        if self._section != "objective":
            return False
        tokens, before = self._tokens, self._tokens.at
        tokens.at = at
        ends = self._heading() is not None and self._is_empty_objective()
        if ends and tokens.beside(at) and not tokens.beside(at + 1):
            ends = False  # it closes the line of its coefficient
        elif ends and self._words[at + 1] in SIGNS:
            ends = not tokens.beside(at) and self._next.lower() in ("st", "s.t.", "st.", "bounds")
        tokens.at = before
        return ends

    def _refuse_nonlinear(self) -> None:
        if self._next in ("[", "^", "*"):
            in_objective = self._section == "objective"
            raise unsupported(draft.QUADRATIC_OBJECTIVE if in_objective else draft.QUADRATIC_ROWS)
        if self._next in ("->", "<->"):
            raise unsupported(draft.INDICATORS)

    def _row(self) -> None:
        tokens, program = self._tokens, self._draft
        began, name = tokens.at, self._label()
        sides = [(_MIRRORED[sign], side) for side, sign in self._leading_side()]
        terms, constant = ({}, 0.0) if self._next in COMPARISONS else self._sum()
        if not name and tokens.beside(began) and tokens.line(began) != tokens.line(tokens.at):
            tokens.at = began
            raise tokens.expected("only a number on the right of a constraint")
        if not sides or self._next in COMPARISONS:
            sides.append((self._comparison(), self._number()))
        self._refuse_nonlinear()
        if len(sides) == 2 and {sides[0][0], sides[1][0]} != {"<", ">"}:
            raise InputError("a constraint with two sides needs <= twice, or >= twice")
        program.row += [len(program.constraints)] * len(terms)
        program.column += terms
        program.value += terms.values()
        program.constraints.append(name)
        program.least.append(next((x - constant for way, x in sides if way != "<"), -math.inf))
        program.most.append(next((x - constant for way, x in sides if way != ">"), math.inf))

    def _leading_side(self) -> list[tuple[float, str]]:
        """The number and the comparison that a statement such as ``1 <= x <= 2`` begins with."""
        words, at = self._words, self._tokens.at
        at += words[at] in SIGNS
        if words[at + 1] not in COMPARISONS or self._next in self._draft.variables:
            return []
        after = at + 2 + (words[at + 2] in SIGNS)
        # In ``inf <= 2`` it is a variable, and ``0 <= 2`` is a row without any.
        ends = _is_number(words[after]) and not self._tokens.beside(after + 1)
        ends = ends or (words[after].lower() in _INFINITY and after > at + 2)
        if ends or not (_is_number(words[at]) or words[at].lower() in _INFINITY):
            return []
        return [(self._number(), self._comparison())]

    def _comparison(self) -> str:
        if (comparison := COMPARISONS.get(self._next)) is None:
            raise self._tokens.expected("+, -, <=, >= or =")
        self._tokens.at += 1
        return comparison

    def _number(self) -> float:
        tokens, sign = self._tokens, 1.0
        while self._next in SIGNS:
            sign *= SIGNS[self._next]
            tokens.at += 1
        if not _is_number(word := self._next) and word.lower() not in _INFINITY:
            raise tokens.expected("a number")
        tokens.at += 1
        return sign * float(word) + 0.0

    def _variable(self) -> int:
        if (word := self._next) in SYMBOLS or _is_number(word):
            raise self._tokens.expected("a variable")
        self._tokens.at += 1
        return self._draft.position(word)

    def _bound(self) -> None:
        tokens, program = self._tokens, self._draft
        sides = [(_MIRRORED[sign], side) for side, sign in self._leading_side()]
        column = self._variable()
        if not sides and self._next.lower() == "free":
            tokens.at += 1
            sides = [(">", -math.inf), ("<", math.inf)]
        elif self._next in COMPARISONS:
            sides.append((self._comparison(), self._number()))
        elif not sides:
            raise tokens.expected("<=, >=, = or free")
        for way, side in sides:
            if way != "<":
                program.lower[column] = side
            if way != ">":
                program.upper[column] = side

    def _kind(self) -> None:
        self._draft.integer.add(column := self._variable())
        if self._section == "binary":
            self._binary.add(column)

    def _finished(self) -> Draft:
        program, names, wide = self._draft, list(self._draft.variables), []
        for column in sorted(self._binary):
            lower, upper = program.lower.get(column, 0.0), program.upper.get(column, 1.0)
            program.lower[column], program.upper[column] = max(lower, 0.0), min(upper, 1.0)
            if lower < 0 or 1 < upper < math.inf:
                wide.append(names[column])
        if wide:
            program.warnings.append(
                f"a binary stays 0 or 1, though Bounds allows more for {listing(wide)}; "
                "an integer with other bounds belongs under Generals"
            )
        if self._section != "end":
            program.warnings.append("the file ends without End; it may be truncated")
        program.warn_of_unused(self._used)
        if self._tokens.unfit:
            program.warnings.append(
                f"{shown(self._tokens.unfit)} cannot be a name in an LP file, and was not read as "
                "one; if it is one, write the model as MPS"
            )
        if self._tokens.by_gurobi:
            self._refuse_sums_as_names()
        return program

    def _refuse_sums_as_names(self) -> None:
        """Gurobi reads ``x+y`` as one name, and other solvers as a sum."""
        variables = self._draft.variables
        for name in variables:
            parts = [re.sub(r"^[0-9.]+", "", part) for part in re.split(r"[+-]", name)]
            if len(parts) > 1 and all(part in variables for part in parts):
                raise InputError(
                    f"{shown(name)} may be one variable or a sum; put spaces around its signs, "
                    "or rename it"
                )
