"""Plans for a network whose figures have changed, by a short anneal."""

import numpy as np

from decomposition.core.goals import Aim
from decomposition.core.options import Options
from decomposition.network.heuristic import repair
from decomposition.network.heuristic.guide import guide_for
from decomposition.network.heuristic.rounds import COLD, HOT, Annealing, run_annealing, short_effort
from decomposition.network.heuristic.state import from_design
from instances.models.network.checker import check
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from subproblems.network.design import Design, from_plan, to_plan
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC, RC, Problem
from subproblems.runtime.deadline import Deadline

#: The first temperature: warm enough to shed an overload, and too cold to forget the routes.
WARM = 0.1


def mended(network: Network, plan: Plan, options: Options, deadline: Deadline) -> Plan | None:
    """A plan near one that is not feasible, if any is met. It has yet to be checked.

    Where the plan is only overloaded its routes are kept, and otherwise just its allocation.
    """
    problem, verdict = formulate(network, Aim.of(options).weights), check(network, plan)
    known, design = from_plan(network, Plan(plan.dcs, plan.rcs)), None
    if len(verdict.overloads) == len(verdict.violations) and _levels_allowed(problem, known):
        start, usable = from_design(problem, from_plan(network, plan)), np.ones(problem.sites, bool)
        job = Annealing(start, usable, short_effort(problem), WARM, COLD, options.seed)
        design = run_annealing(problem, guide_for(problem), job, deadline).design
    if design is None and not deadline.passed:
        site_of = known.site_of if RC in problem.kinds else known.site_of[:RC]
        supplier = np.where(known.level[DC] >= 0, known.supplier, -1)
        design = repair(problem, site_of, supplier, options.seed, deadline)
    return None if design is None else to_plan(network, design)


def any_plan(network: Network, seed: int, deadline: Deadline) -> Plan | None:
    """A plan from nothing, if any is met. It has yet to be checked."""
    problem = formulate(network, {"cost": 1.0})
    nowhere, anyone = np.full((1, problem.retailers), -1), np.full(problem.sites, -1)
    design = repair(problem, nowhere, anyone, seed, deadline, hot=HOT)
    return None if design is None else to_plan(network, design)


def _levels_allowed(problem: Problem, design: Design) -> bool:
    kinds, sites = np.nonzero(design.level >= 0)
    return bool(problem.level_ok[kinds, sites, design.level[kinds, sites]].all())
