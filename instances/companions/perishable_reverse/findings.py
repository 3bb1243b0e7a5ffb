"""What the checker has found in a plan so far, and the forms of its rules."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from instances.checker import Verdict
from instances.companions.companion import Tables, differs, exceeds
from instances.companions.flows.network import Use

if TYPE_CHECKING:
    from instances.companions.perishable_reverse.network import PerishableReverse

Row = Mapping[str, Any]


class Findings:
    """One plan under examination."""

    def __init__(self, network: "PerishableReverse", plan: Tables) -> None:
        self.network, self.plan = network, plan
        self.violations: list[str] = []
        self.uses: list[Use] = []
        self.breakdown = {term: 0.0 for terms in network.terms.values() for term in terms}
        self.position = {key: {x: i for i, x in enumerate(ids)} for key, ids in network.ids.items()}

    def verdict(self) -> Verdict:
        """What has been found, with each objective the sum of its terms."""
        breakdown = {term: float(value) for term, value in self.breakdown.items()}
        objectives = {
            name: math.fsum(breakdown[term] for term in terms)
            for name, terms in self.network.terms.items()
        }
        return Verdict(not self.violations, self.violations, objectives, breakdown)

    def rows(self, table: str, **keys: str) -> Iterator[tuple[Row, tuple[int, ...]]]:
        """A plan table's sound rows, each with the positions of its values of ``column=key``."""
        numbers = [name for name, kind in self.network.layout[table].items() if kind is float]
        for n, row in enumerate(self.plan[table], start=1):
            at = [self.position[key].get(str(row[column]), -1) for column, key in keys.items()]
            bad = [c for c in numbers if not math.isfinite(row[c]) or exceeds(0.0, row[c])]
            if -1 in at:
                column, key = list(keys.items())[at.index(-1)]
                self.violations.append(f"{table}, row {n}: there is no {key} {row[column]}")
            elif bad:
                figure = f"{row[bad[0]]:.10g} in the column {bad[0]!r}"
                self.violations.append(f"{table}, row {n}: {figure} is impossible")
            else:
                yield row, tuple(at)

    def require_equal(self, what: str, amount: float, other: str, due: float) -> None:
        """Two amounts must be the same. Each follows its words in the message."""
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

    def require_room(self, label: str, verb: str, used: float, capacity: float) -> None:
        """A load must fit its capacity, whose use is noted."""
        self.require_within(f"{label}: {verb}", used, "its capacity is", capacity)
        if 0 < capacity < math.inf:
            self.uses.append(Use(label, float(used), float(capacity)))
