"""What a companion model's checker has found in a plan so far, and the forms of its rules."""

import math
from collections.abc import Mapping
from typing import Any

from instances.checker import Verdict
from instances.companions.companion import Companion, Tables, Use, differs, exceeds

Row = Mapping[str, Any]


class Findings:
    """One plan under examination. In a message, each amount follows its words."""

    def __init__(self, instance: Companion, plan: Tables) -> None:
        self.plan, self._terms = plan, instance.terms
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
