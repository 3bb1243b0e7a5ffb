"""What a checker finds in a plan, and the forms of a companion model's rules."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Row = Mapping[str, Any]
#: A plan: for each of its tables, a list of rows.
Tables = dict[str, list[dict[str, Any]]]

#: Amounts come from an LP, so two sides of a rule may differ by this share of the larger, or of 1.
FLOW_TOLERANCE = 1e-6


def exceeds(amount: float, limit: float) -> bool:
    """Whether an amount is above a limit by more than the tolerance."""
    return amount > limit + FLOW_TOLERANCE * max(1.0, abs(amount), abs(limit))


def differs(first: float, second: float) -> bool:
    """Whether two amounts that should be equal are not."""
    return exceeds(first, second) or exceeds(second, first)


class Use(NamedTuple):
    """How much of a capacity a plan takes. In one period, the label ends with ``period N``."""

    label: str
    used: float
    capacity: float


@dataclass(frozen=True)
class Verdict:
    """What the checker found. The figures of a broken plan cover the parts that make sense."""

    feasible: bool
    violations: list[str]
    objectives: dict[str, float]
    breakdown: dict[str, float]
    centres: Sequence[Any] = field(default=(), repr=False, compare=False)
    #: Those of the violations that say only that a capacity or a queue is overloaded.
    overloads: Sequence[str] = field(default=(), repr=False, compare=False)


class Findings:
    """One plan under examination. In a message, each amount follows its words."""

    def __init__(self, terms: Mapping[str, tuple[str, ...]], plan: Tables) -> None:
        self.plan, self._terms = plan, terms
        self.violations: list[str] = []
        self.uses: list[Use] = []
        self.breakdown = {term: 0.0 for terms in self._terms.values() for term in terms}

    def verdict(self) -> Verdict:
        """What has been found, with each objective the sum of its terms."""
        breakdown = {term: float(value) for term, value in self.breakdown.items()}
        objectives = {
            name: math.fsum(breakdown[term] for term in terms)
            for name, terms in self._terms.items()
        }
        return Verdict(not self.violations, self.violations, objectives, breakdown)

    def require_equal(self, what: str, amount: float, other: str, due: float) -> None:
        """Two amounts must be the same."""
        if differs(amount, due):
            self.violations.append(f"{what} {amount:.10g}, but {other} {due:.10g}")

    def require_within(self, what: str, amount: float, other: str, most: float) -> None:
        """An amount may not exceed another."""
        if exceeds(amount, most):
            self.violations.append(f"{what} {amount:.10g}, but {other} {most:.10g}")

    def require_none(self, what: str, amount: float, why: str) -> None:
        """An amount must be 0, for the reason given."""
        if exceeds(amount, 0.0):
            self.violations.append(f"{what} {amount:.10g}, but {why}")
