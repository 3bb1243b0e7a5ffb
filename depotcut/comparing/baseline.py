"""Solve for today's DCs and allocation, with all else at its best."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from decomposition import dispatch
from decomposition.core.failures import converting, watched
from decomposition.core.goals import Aim
from decomposition.core.options import Options
from decomposition.network.infeasibility.giving_way import GivingWay
from depotcut.reporting.sides import Side, costed
from depotcut.result import Result
from depotcut.routes import route_figures
from instances.core.wording import MOST_NAMED
from instances.models.network.changed import changed
from instances.models.network.changes import Change, worded
from instances.models.network.checker import check
from instances.models.network.cures import Cure
from instances.models.network.infeasibility import find_obstacle
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from instances.models.network.today import as_today
from subproblems.runtime import clock
from subproblems.runtime.deadline import Deadline

#: Of the time left, the most for a first plan, and for finding the fewest limits to give way.
FIRST_SHARE, GIVING_SHARE = 0.6, 0.3
#: A search for any plan stops at this gap, or after this share of a work limit.
ANY_GAP, TRIAL_WORK = 0.999999, 0.25


class Baseline:
    """One search for it. Limits on objectives, and a checkpoint, are for the result alone."""

    def __init__(self, network: Network, options: Options, **listeners: Any) -> None:
        self._network, self._today, self._listeners = network, as_today(network), listeners
        self._options = replace(options, method="auto", limits={}, checkpoint=None)
        self._cure: Cure | None = None
        #: Whether a search for any plan has ended with neither a plan nor a proof.
        self._undecided = False
        self._began = clock.now()

    def solve(self, deadline: Deadline, share: float) -> Side:
        """Once it has a plan, it takes this share of the time left. Ctrl-C gives what it has."""
        try:
            with watched(None):
                self._find_plan(deadline)
                return self._improved(deadline.remaining * share, share)
        except KeyboardInterrupt:
            return self._side(self._unimproved("interrupt"))

    def matched(self, side: Side, result: Plan | None) -> Side:
        """The baseline with what it can take over from the result, which had the longer search.

        Better routes for the same retailers are no saving of a new design.
        """
        found, aim = side.result, Aim.of(self._options)
        if result is None or found.objectives is None or found.status == "optimal":
            return side
        for plan in (result, _with_cheaper_routes(self._network, found.plan, result)):
            verdict = check(self._looser, plan)
            if verdict.feasible and aim.value(verdict.objectives) < aim.value(found.objectives):
                return self._side(replace(found, plan=plan, value=None))
        return side

    @property
    def _looser(self) -> Network:
        return changed(self._today, self._cure.changes if self._cure else ())

    def _find_plan(self, deadline: Deadline) -> None:
        if plan := self._any_plan(self._today, deadline.within(FIRST_SHARE * deadline.remaining)):
            self._cure = Cure((), plan)
            return
        search = GivingWay(self._today, self._any_plan)
        self._cure = search.any_cure(deadline.within(FIRST_SHARE * deadline.remaining))
        if self._cure and self._cure.changes:
            part = deadline.within(GIVING_SHARE * deadline.remaining)
            self._cure = search.smallest(self._cure, part)
            self._undecided |= part.passed

    def _any_plan(self, network: Network, deadline: Deadline) -> Plan | None:
        if find_obstacle(network):
            return None
        own = self._options
        options = Options(
            time_limit=max(deadline.remaining, 1e-3),
            work_limit=own.work_limit and TRIAL_WORK * own.work_limit,
            gap=ANY_GAP,
            solver=own.solver,
            seed=own.seed,
            memory_limit=own.memory_limit,
        )
        how: dict[str, Any] = {
            "started": clock.now(),
            "on_compile": self._listeners.get("on_compile"),
        }
        outcome = dispatch.solve(network, options, explain=False, **how)
        if outcome.stopped_by == "interrupt":
            raise KeyboardInterrupt
        self._undecided |= outcome.status == "unknown"
        plan: Plan | None = outcome.plan
        return plan

    def _improved(self, seconds: float, share: float) -> Side:
        cure, network, work = self._cure, self._looser, self._options.work_limit
        if cure is None and (obstacle := find_obstacle(network)):
            unsolved = self._unimproved("proof")
            reason = f"with only today's sites, {obstacle.reason}"
            return self._side(replace(unsolved, status="infeasible", reason=reason))
        options = replace(
            self._options,
            time_limit=clock.now() - self._began + max(seconds, 1e-3),
            work_limit=work and work * share,
        )
        how = {"started": self._began, "start": cure and cure.plan, **self._listeners}

        def side_of(outcome: Any) -> Side:
            return self._side(Result.of(network, options, outcome))

        with converting(side_of):
            return side_of(dispatch.solve(network, options, explain=False, **how))

    def _unimproved(self, stopped_by: str) -> Result:
        plan, seconds = self._cure and self._cure.plan, clock.now() - self._began
        return Result(self._network.name, "unknown", stopped_by, seconds, self._options, plan=plan)

    def _side(self, found: Result) -> Side:
        side, notes = costed(self._network, self._options, found, "baseline"), []
        if self._cure and self._cure.changes:
            changes = [
                replace(c, purpose="") if isinstance(c, Change) else c for c in self._cure.changes
            ]
            more = f"; and {len(changes) - MOST_NAMED} more" * (len(changes) > MOST_NAMED)
            notes.append(
                "Today's network is planned as it would run if you were to "
                f"{worded(changes[:MOST_NAMED])}{more}."
            )
            if self._undecided:
                notes.append("With more time, a baseline that breaks fewer limits may be found.")
        return replace(side, notes=[*notes, *side.notes])


def _with_cheaper_routes(network: Network, plan: Plan, other: Plan) -> Plan:
    """Each DC that has the same retailers in the other plan takes its routes, if they cost less."""
    saving = defaultdict[str, float](float)
    for way, own in ((1, plan), (-1, other)):
        for route in route_figures(network, own):
            saving[route.site] += way * route.cost
    served = {dc.site: set(dc.retailers) for dc in other.dcs}
    sites = {
        d.site for d in plan.dcs if served.get(d.site) == set(d.retailers) and saving[d.site] > 0
    }
    routes = [r for r in plan.routes if r.site not in sites]
    routes += [r for r in other.routes if r.site in sites]
    return replace(plan, routes=tuple(sorted(routes, key=lambda route: route.period)))
