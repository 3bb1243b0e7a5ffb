"""The fewest limits that must give way, for today's DCs and allocation to have a plan."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from decomposition.network.infeasibility.search import Router, tightened
from instances.models.network.changed import changed
from instances.models.network.changes import Alteration, Change
from instances.models.network.cures import Cure, cure_for
from instances.models.network.infeasibility import find_obstacle
from instances.models.network.lifting import LIFTS, ample_capacities, rules_in_use, without
from instances.models.network.network import Network
from instances.models.network.today import pinned
from subproblems.runtime.deadline import Deadline

#: While one limit is tried as it stands, the others that give way are this many times as wide.
WIDE = 20
#: The steps of bisection on the amount by which a limit gives way.
HALVINGS = 12


class GivingWay:
    """``today`` comes from ``as_today``, and ``router`` looks for any plan of a looser network.

    First come the fewest kinds of limit, then the fewest limits of those kinds, and then the least
    amounts. The allocation never gives way. Where ``router`` decides every case in time, none of
    the limits that give way could be kept as well.
    """

    def __init__(self, today: Network, router: Router) -> None:
        self._today, self._router = today, router
        self._capacities = ample_capacities(today)
        self._kinds = [*self._capacities, *rules_in_use(today, LIFTS)]

    def any_cure(self, deadline: Deadline) -> Cure | None:
        """That of a plan for which all the limits may give way."""
        return self._cure(self._lifted(self._kinds), deadline)

    def smallest(self, known: Cure, deadline: Deadline) -> Cure:
        """The smallest that turns up in time, or else the one that is known."""
        cures = self._of_fewest_kinds(deadline.within(deadline.remaining / 2)) or [known]
        for n, cure in enumerate(cures):
            part = deadline.within(deadline.remaining / (len(cures) - n))
            cures[n] = tightened(self._thinned(cure, part), self._after, HALVINGS, part)
        return min([*cures, known], key=lambda cure: (len(cure.changes), cure.size))

    def _of_fewest_kinds(self, deadline: Deadline) -> list[Cure]:
        """A kind is surely needed if a simple test fails when all the others are lifted."""
        needed = [
            kind
            for kind in self._kinds
            if not deadline.passed
            and find_obstacle(self._lifted([other for other in self._kinds if other != kind]))
        ]
        rest, cures = [kind for kind in self._kinds if kind not in needed], list[Cure]()
        for count in range(0 if needed else 1, len(rest) + 1):
            for more in combinations(rest, count):
                if deadline.passed:
                    return cures
                part = deadline.within(deadline.remaining / 3)
                if cure := self._cure(self._lifted([*needed, *more]), part):
                    cures.append(cure)
            if cures:
                break
        return cures

    def _thinned(self, cure: Cure, deadline: Deadline) -> Cure:
        """Keep each limit in turn, where the others can make up for it by giving way further."""
        for figure in [c.figure for c in sorted(cure.changes, key=lambda change: change.size)]:
            others = [_widened(c) for c in cure.changes if c.figure != figure]
            if 0 < len(others) < len(cure.changes):
                cure = self._after(others, deadline.within(deadline.remaining / 4)) or cure
        return cure

    def _lifted(self, kinds: Sequence[str]) -> Network:
        rises = [rise for kind in kinds for rise in self._capacities.get(kind, ())]
        return pinned(without(changed(self._today, rises), [k for k in kinds if k in LIFTS]))

    def _after(self, changes: Sequence[Alteration], deadline: Deadline) -> Cure | None:
        return None if deadline.passed else self._cure(changed(self._today, changes), deadline)

    def _cure(self, looser: Network, deadline: Deadline) -> Cure | None:
        plan = self._router(looser, deadline)
        return None if plan is None else cure_for(self._today, plan)


def _widened(change: Alteration) -> Alteration:
    return replace(change, rise=WIDE * change.after.mode) if isinstance(change, Change) else change
