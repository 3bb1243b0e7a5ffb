"""The main model, as a run drives it: its methods and bounds, by name."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import Any

from decomposition.core.goals import Aim
from decomposition.core.options import ALIASES, METHOD_NAMES, WEIGHTED, Options
from decomposition.core.run import Announce, Model
from decomposition.network import methods
from decomposition.network.infeasibility.diagnosis import Diagnosis
from decomposition.network.ledger import Ledger
from decomposition.network.trivial_bound import trivial_bound
from decomposition.network.warmup import compile_once
from decomposition.papers import methods as papers
from decomposition.parallel.workers import Workers
from instances.models.network.network import Network
from subproblems.network.design import from_plan
from subproblems.network.formulate import formulate
from subproblems.network.problem import Problem
from subproblems.runtime.deadline import Deadline

METHODS: dict[str, methods.Method] = {
    name: getattr(methods, name, None) or getattr(papers, name)
    for name in METHOD_NAMES
    if name not in ALIASES
}
BOUNDS: dict[str, methods.Method] = {
    "lp": methods.lp_bound,
    "subsets": papers.subset_bound,
    "lagrangian": methods.lagrangian_bound,
    "centres": methods.centre_bound,
    "routes": methods.route_bound,
    "benders": methods.benders_bound,
}
#: The share of the budget that is kept for making a socially best plan cheap.
TIE_SHARE = 0.15


class NetworkModel(Model):
    """A network, with the diagnosis that explains a run without a plan."""

    methods: Sequence[str] = METHOD_NAMES
    bounds: Sequence[str] = tuple(BOUNDS)
    # Those that tend to end by themselves come first, and leave their time to the others.
    compared: Sequence[str] = ("lp", "lagrangian", "routes", "subsets")
    need_a_plan: Sequence[str] = ("lagrangian", "centres", "routes")

    def __init__(
        self,
        network: Network,
        options: Options,
        started: float,
        explain: bool = True,
        explore: bool = False,
    ) -> None:
        options = replace(options, method=ALIASES.get(options.method, options.method))
        self._network, self._options, self._aim = network, options, Aim.of(options)
        self._started, self._explain, self._explore = started, explain, explore

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return Diagnosis(self._network, self._options, self._started)

    @cached_property
    def _problem(self) -> Problem:
        return formulate(self._network, self._aim.weights)

    def ledger(self, deadline: Deadline, **settings: Any) -> Ledger:
        objective = self._options.objective
        return Ledger(self._network, self._problem, objective, deadline, aim=self._aim, **settings)

    def solve(self, ledger: Ledger, backend: Any) -> None:
        """Search, under any limits on other objectives, and then break ties by cost."""
        options, overall = self._options, ledger.deadline
        ledger.fallback = ledger.design if self._explore else None
        ledger.raise_bound(trivial_bound(ledger.problem), "floor")
        if options.objective == "social":  # it leaves the routes open, so cost needs some time too
            ledger.deadline = overall.within((1 - TIE_SHARE) * overall.remaining)
        if options.limits:
            from decomposition.multiobjective.limits import search

            search.solve(ledger, options, backend, METHODS[options.method])
        else:
            self._run(METHODS[options.method], ledger, backend)
        if options.objective not in ("cost", WEIGHTED):
            from decomposition.network import ties

            ties.cheapen(ledger)
            if not overall.passed and (ledger.gap_reached or options.objective == "social"):
                ties.search_ties(ledger, options, overall, backend)

    def bound(self, ledger: Ledger, method: str, backend: Any) -> None:
        self._run(methods.good_plan if method == "heuristic" else BOUNDS[method], ledger, backend)

    def status(self, has_plan: bool) -> str | None:
        return "infeasible" if self._diagnosis.infeasible else None

    def reason(self, status: str, interrupted: bool) -> str | None:
        if not self._explain:
            return None
        if status == "infeasible":
            return self._diagnosis.reason(interrupted=interrupted)
        return self._diagnosis.hint() if status == "unknown" else None

    def warm_up(self, announce: Announce) -> Announce:
        return compile_once(announce)

    def watching(
        self, has_plan: Callable[[], bool], stop: Callable[[], None]
    ) -> AbstractContextManager[None]:
        return self._diagnosis.watching(has_plan, stop)

    def conclude(self, ledger: Ledger, look_further: bool) -> bool:
        """Enter what packing found: its proof, or its plan where the search has none."""
        diagnosis, unplanned = self._diagnosis, ledger.plan is None
        interrupted = look_further and unplanned and not ledger.infeasible and diagnosis.examine()
        if diagnosis.infeasible:
            ledger.raise_bound(math.inf, "packing")
        elif diagnosis.plan and unplanned:
            ledger.offer(from_plan(self._network, diagnosis.plan), "packing")
        return interrupted

    def _run(self, method: Callable[..., None], ledger: Ledger, backend: Any) -> None:
        with Workers.of(ledger, self._options, backend) as workers:
            method(ledger, workers, self._options)
