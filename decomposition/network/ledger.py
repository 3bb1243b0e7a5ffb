"""The ledger of a network."""

from typing import Any

from decomposition.core.ledger import AnyLedger
from instances.core.findings import Verdict
from instances.models.network.checker import check
from instances.models.network.directions import cleaner_directions
from instances.models.network.network import Network
from instances.models.network.plan import Plan, build_plan, plan_document
from subproblems.network.design import Design, design_value, from_plan, to_plan
from subproblems.network.limits import Limit
from subproblems.network.problem import Problem
from subproblems.runtime.deadline import Deadline


class Ledger(AnyLedger[Problem, Design]):
    """The ledger of a network."""

    def __init__(
        self, network: Network, problem: Problem, objective: str, deadline: Deadline, **more: Any
    ) -> None:
        super().__init__(network, problem, objective, deadline, **more)
        self.network = network
        #: The aim's limits, for the searches that hold them as rows.
        self.limits: tuple[Limit, ...] = ()
        #: A start that may be far from good, so that the heuristic first looks elsewhere.
        self.fallback: Design | None = None

    def estimate(self, design: Design) -> float:
        return design_value(self.problem, design)

    def judge(self, design: Design) -> tuple[Plan, Verdict]:
        plan = to_plan(self.network, design)
        return plan, check(self.network, plan)

    def polish(self) -> None:
        """Reverse the routes that then pollute less, at no more cost."""
        with self.held():
            if self.verdict is None:
                return
            plan, verdict = cleaner_directions(self.network, self.plan, self.verdict)
            if plan is self.plan or self.aim.broken(verdict.objectives):
                return
            self.design, self.plan, self.verdict = from_plan(self.network, plan), plan, verdict
            value = self.aim.value(verdict.objectives) / self.problem.unit
            if value < self.value - self._margin:
                self.value = value
                self._settle(self.bound, "directions")
                self._record("directions")

    def document(self, plan: Plan) -> Any:
        return plan_document(plan)

    def resume(self, document: Any, place: str, source: str) -> bool:
        plan = build_plan(document, place)
        if feasible := check(self.network, plan).feasible:
            self.offer(from_plan(self.network, plan), source)
        return feasible
