"""Look for a proof, a plan or a cure: in the packing model, and by lifting rules."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from decomposition.network.infeasibility.first_fit import FirstFit
from decomposition.network.infeasibility.packing import Fleet, Packing, packs_fleet
from decomposition.network.infeasibility.parameters import DiagnosisParameters
from instances.core.arrays import Floats
from instances.core.errors import InputError
from instances.models.network.changed import changed
from instances.models.network.changes import COUNTS, Alteration, Change, Edit
from instances.models.network.cures import Cure, cure_for
from instances.models.network.infeasibility import find_obstacle, within_reach
from instances.models.network.lifting import LIFTS, ON_LEGS, rules_in_use, without
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from subproblems import engines
from subproblems.engines.interface import Mip, MipOptions, tolerate_failure
from subproblems.runtime.deadline import Deadline

#: Looks for any plan of a network, with more care for its routes than first fit takes.
Router = Callable[[Network, Deadline], Plan | None]
#: Looks for the cure of any plan that the network has after some changes.
Attempt = Callable[[Sequence[Alteration], Deadline], Cure | None]


class CureSearch:
    """What is known about a network's rules alone. It may be read while a search runs.

    The network must lack no rows: a simple test with ``advice`` rules it out. Every cure starts
    with the edits ``given``, and all that is known is about the network after them.
    """

    def __init__(
        self,
        network: Network,
        solver: str,
        parameters: DiagnosisParameters,
        router: Router | None = None,
        given: Sequence[Edit] = (),
    ) -> None:
        self._network, self._solver, self._parameters = changed(network, given), solver, parameters
        self._router, self._given = router, tuple(given)
        #: Whether it is proven that there is no plan.
        self.infeasible = False
        #: Whether there is no smaller cure, as the elastic model measures them.
        self.finished = False
        #: The smallest so far, for each set of columns and settings that cures change.
        self._cures: dict[frozenset[tuple[str, str]], Cure] = {}

    @property
    def cures(self) -> list[Cure]:
        """The smallest so far, and then each that gets by without some column of those before."""
        kept: dict[frozenset[tuple[str, str]], Cure] = {}
        for columns, cure in sorted(self._cures.copy().items(), key=lambda item: item[1].size):
            if not any(other <= columns for other in kept):
                kept[columns] = replace(cure, changes=(*self._given, *cure.changes))
        return list(kept.values())

    @property
    def cure(self) -> Cure | None:
        """The smallest so far."""
        return next(iter(self.cures), None)

    @property
    def plan(self) -> Plan | None:
        """A checked plan for the network as it is."""
        cure = self._cures.get(frozenset())
        return cure.plan if cure else None

    def decide(self, deadline: Deadline) -> None:
        """Look for a plan, or a proof that there is none. Relaxations are tried first."""
        if self._is_small and not (self.plan or deadline.passed):
            split = Packing(self._network, elastic=False).split()
            part = deadline.within(deadline.remaining / 2)
            self.infeasible = self._status(split, part, MipOptions()) == "infeasible"
        for routed, part in self._stages(deadline):
            if not (self.plan or self.infeasible):
                self.infeasible = self._solve(part, routed=routed, elastic=False) == "infeasible"

    def shrink(self, deadline: Deadline) -> None:
        """Look for the smallest cure."""
        ruled = bool(rules_in_use(self._network))
        for routed, part in self._stages(deadline.within(deadline.remaining / (1 + ruled))):
            if not (self.plan or self.finished):
                solved = self._solve(part, routed=routed, elastic=True) == "optimal"
                if solved and self.cure:
                    tables = {change.table for change in self.cure.changes}
                    self.finished = routed or "vehicles" not in tables
        if ruled and not self.plan:
            self.finished = False
            self._lift(deadline)

    def _lift(self, deadline: Deadline) -> None:
        """Drop each rule in turn, and if that gives no plan, all of them. Then ask for less."""
        rules = rules_in_use(self._network, LIFTS)
        trials = [list[str]()] * (not self.infeasible) + [[rule] for rule in rules]
        for done, lifted in enumerate(trials):
            part = deadline.within(deadline.remaining / (len(trials) - done + 1))
            self._try(without(self._network, lifted), part)
        if not self._cures:
            self._try(without(self._network, rules), deadline.within(deadline.remaining / 2))
        cures = self.cures[: 1 + self._parameters.alternatives]
        for done, cure in enumerate(cures):
            own = replace(cure, changes=cure.changes[len(self._given) :])
            part = deadline.within(deadline.remaining / (len(cures) - done))
            tightened(own, self._after, self._parameters.halvings, part)

    def _after(self, changes: Sequence[Alteration], deadline: Deadline) -> Cure | None:
        return self._try(changed(self._network, changes), deadline)

    def _try(self, looser: Network, deadline: Deadline) -> Cure | None:
        """The cure for some plan of a looser network."""
        if self.plan or deadline.passed or find_obstacle(looser):
            return None
        if self._router and looser.vehicles and rules_in_use(self._network, ON_LEGS):
            plan = self._router(looser, deadline)
        else:
            search = CureSearch(looser, self._solver, self._parameters)
            search.decide(deadline)
            plan = search.plan
        return self._consider(plan) if plan else None

    def _consider(self, plan: Plan) -> Cure | None:
        if cure := cure_for(self._network, plan):
            columns = frozenset((change.table, change.column) for change in cure.changes)
            if columns not in self._cures or cure.size < self._cures[columns].size:
                self._cures[columns] = cure
        return cure

    @cached_property
    def _packed(self) -> Network:
        """The network, or if a retailer is out of reach, the nearest in which none is."""
        return within_reach(self._network)

    @cached_property
    def _first_fit(self) -> FirstFit:
        return FirstFit(self._packed)

    @property
    def _is_small(self) -> bool:
        allocations = self._network.counterpart.shipped.size * len(self._network.sites)
        return allocations <= self._parameters.max_allocations

    def _stages(self, deadline: Deadline) -> Iterator[tuple[bool, Deadline]]:
        """Whether each model has the fleet, and its time."""
        if not self._is_small:
            return
        routed = packs_fleet(self._packed, self._parameters.max_boardings)
        yield False, deadline.within(deadline.remaining / 2) if routed else deadline
        if routed:
            yield True, deadline

    def _solve(self, deadline: Deadline, *, routed: bool, elastic: bool) -> str:
        if deadline.passed:
            return "stopped"
        try:
            first_fit = self._first_fit
        except MemoryError:
            return "stopped"
        packing = Packing(self._packed, elastic=elastic)
        fleet = Fleet(packing) if routed else None

        def consider(x: Floats) -> None:
            dcs, rcs = packing.centres(x)
            if fleet:
                self._consider(Plan(dcs=dcs, rcs=rcs, routes=tuple(fleet.routes(x, dcs))))
            if first_fit.ordered or not fleet:
                self._consider(Plan(dcs=dcs, rcs=rcs, routes=tuple(first_fit.routes(dcs))))

        options = MipOptions(gap=self._parameters.gap, on_solution=consider)
        return self._status(packing.builder.mip(), deadline, options)

    def _status(self, mip: Mip, deadline: Deadline, options: MipOptions) -> str:
        # A licence that is too small, or a solver's failure, costs only the explanation.
        with contextlib.suppress(InputError, MemoryError), tolerate_failure():
            return engines.load(self._solver).solve_mip(mip, deadline, options).status
        return "stopped"


def tightened(cure: Cure, attempt: Attempt, halvings: int, deadline: Deadline) -> Cure:
    """Try without each change, the largest first, and then bisect its amount."""
    for figure in [c.figure for c in sorted(cure.changes, key=lambda change: -change.size)]:
        too_little = None
        for _ in range(1 + halvings):
            change = next((c for c in cure.changes if c.figure == figure), None)
            trial = [c for c in cure.changes if c.figure != figure]
            if too_little is not None:
                trial += (lesser := _halfway(change, too_little))
                if not lesser:
                    break
            if change is None or deadline.passed:
                break
            part = deadline.within(deadline.remaining / 3)
            found = attempt(trial, part)
            if found and found.size < cure.size:
                cure = found
            else:
                too_little = 0.0 if too_little is None else lesser[0].rise
    return cure


def _halfway(change: Alteration | None, too_little: float) -> list[Change]:
    """The change with a rise between its own and one that is too little, if there is any."""
    if not isinstance(change, Change):
        return []
    rise = (change.rise + too_little) / 2
    rise = int(rise) if change.column in COUNTS else rise
    return [replace(change, rise=rise)] if abs(too_little) < abs(rise) < abs(change.rise) else []
