"""Column generation in one region, as a proximal bundle method with heuristic pricing.

It gives good duals and an *estimate* of the Lagrangian function there, but no bound.
"""

import copy
import math

import numpy as np

from decomposition.network.centre_columns.columns import Sets, first_sets, joined, reduced_costs
from decomposition.network.centre_columns.crossing import crossings
from decomposition.network.centre_columns.master import Solution, configurations, solve_master
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.pricer import Case, Pricer
from decomposition.network.centre_columns.scope import Scope
from instances.core.arrays import Flags, Floats, Ints
from subproblems.centres.completion import Multipliers
from subproblems.centres.labelling import Breadth
from subproblems.centres.pricing import Effort
from subproblems.network.problem import DC
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

#: A trial point becomes the centre if it gains the first part of its promise, and from the second
#: on the step grows.
SERIOUS, BOLD = 0.1, 0.6
#: The step's factors after a bold gain, and after a loss of more than the promise.
LONGER, SHORTER = 1.4, 0.85
#: After so many steps in a row that kept their promise, the step has no limit.
UNBOUNDED = 8
#: A generation ends with this sweep, at the latest.
LAST_SWEEP = 3
#: Or when its estimate has lain this part of a plan's value beyond the cutoff for so many steps.
BEYOND, BEYOND_STEPS = 0.02, 15
#: Seconds in the Python of one step.
STEP = 5e-3


class Generation:
    """Its arrays are replaced and never written to, so a shallow copy can go its own way."""

    def __init__(self, model: ColumnModel, region: Scope, duals: Floats) -> None:
        self.region, self.centre, self.sets = region, duals, first_sets(model)
        self.solution: Solution | None = None
        self.multipliers: dict[Case, Multipliers] = {}
        #: [C, J, L], the least known reduced costs at the centre, and the function's value by them.
        self.values, self.estimate = np.zeros(region.level.shape), -math.inf
        self.work, self._draws = 0.0, 0
        self._configured = [np.zeros((0, model.problem.sites), np.int64) for _ in model.tables]
        self._age = np.ones(model.cases(region).shape)
        self._trial, self._promise = duals, 0.05 * model.scale
        self._step, self._width = model.parameters.first_step, model.parameters.beam
        self.reopen()

    def reopen(self) -> None:
        """Let it go on, for better sets or to a finer tolerance."""
        self.converged = self._sweeping = False
        self._steps = self._sweeps = self._beyond = self._kept = 0

    def twin(self) -> "Generation":
        """A copy that a task may advance."""
        twin = copy.copy(self)
        twin.multipliers = dict(self.multipliers)
        return twin

    def restricted(self, model: ColumnModel, region: Scope) -> "Generation":
        """One that goes on from here, in a part of the region."""
        child, rules = self.twin(), model.parameters
        child.region, child.sets, child._trial = region, self.sets.within(region), self.centre
        child._promise, child._width = 0.005 * model.scale, rules.beam
        child._step = min(self._step, 2 * rules.first_step)
        child.reopen()
        return child

    def absorb(self, model: ColumnModel, found: list[Sets]) -> None:
        """Take more sets, which may lower the estimate."""
        self.sets = joined([self.sets, *found]) if found else self.sets
        self.values = self._least(model, self.centre)
        self.estimate = model.lagrangian_value(self.region, self.centre, self.values)

    def advance(
        self, model: ColumnModel, cutoff: float, tolerance: float, sweeps: bool, deadline: Deadline
    ) -> None:
        """Do a task's work, unless a step promises less than ``tolerance`` first.

        With ``sweeps``, it ends only after a step that has priced every case.
        """
        rules, before = model.parameters, self.work
        while not (self.converged or deadline.passed or self.work > before + rules.task_work):
            excess = self.estimate - cutoff
            finest = min(max(0.05 * abs(excess), 1e-8 * model.scale), tolerance * model.scale)
            calm = self._try_step(model, finest * (1 + self._sweeping), deadline)
            self._steps, self._sweeps = self._steps + 1, self._sweeps + self._sweeping
            self._beyond = (self._beyond + 1) * (excess > BEYOND * model.scale)
            self.converged = calm and (self._sweeping or not sweeps or self._sweeps >= LAST_SWEEP)
            self.converged |= self._steps >= rules.most_steps or self._beyond >= BEYOND_STEPS
            self.converged |= self.estimate == math.inf  # no levels hold the load
            self._sweeping = calm and not self._sweeping
            if calm:
                self._width = 3 * rules.beam

    def _try_step(self, model: ColumnModel, tolerance: float, deadline: Deadline) -> bool:
        """Solve the master, price at its duals, and move the centre there if that gains.

        Returns whether little is left to gain.
        """
        if self.solution is None:
            self._seed(model, deadline)
        columns, opened = self._working_columns(model), model.rows(self._trial).opened
        self._configured = configurations(model, self.region, self._configured, opened)
        step, promise = self._step * model.scale / model.problem.retailers, self._promise
        self.solution = solve_master(
            model,
            self.region,
            self.sets,
            columns,
            self._configured,
            self.centre,
            step,
            max(promise, tolerance),
        )
        trial = self._trial = self.solution.duals
        found = self._price(model, max(0.2 * promise, tolerance), deadline)
        self.absorb(model, found)
        work, columns_found = self.solution.work + STEP, sum(len(sets.kind) for sets in found)
        self.work += work
        statistics.count(iterations=1, columns=columns_found, work=work)
        if self.estimate == math.inf:
            return True
        values = self._least(model, trial)
        reached = model.lagrangian_value(self.region, trial, values)
        self._promise = max(float((model.rhs(self.region) * trial).sum()) - self.estimate, 0.0)
        ratio = (reached - self.estimate) / max(self._promise, 0.1 * tolerance)
        if ratio > SERIOUS:
            self.centre, self.values, self.estimate = trial, values, reached
        # Where step after step keeps all its promise, the region may well have no plan.
        self._kept = (self._kept + 1) * (ratio > 0.95 and self._promise > tolerance)
        longest = model.parameters.longest_step * LONGER ** max(self._kept - UNBOUNDED, 0)
        self._step *= LONGER if ratio > BOLD else SHORTER if ratio < -1 else 1.0
        self._step = min(self._step, longest)
        return self._promise < tolerance and (ratio < BOLD or self._step == longest)

    def _least(self, model: ColumnModel, duals: Floats) -> Floats:
        """[C, J, L]. A level without a set counts as dear, but as possible."""
        least = reduced_costs(model, self.sets, self.region, duals)[1].min(axis=(3, 4))
        return np.asarray(np.where(least < np.inf, least, 2 * model.problem.ceiling + model.scale))

    def _seed(self, model: ColumnModel, deadline: Deadline) -> None:
        """Find sets for every level of every site, and duals for the levels from them."""
        rules, region, cases = model.parameters, self.region, model.cases(self.region)
        pricer = Pricer(model, region, self.centre, self.multipliers, deadline)
        effort = Effort(1, 8, Breadth(rules.beam, rules.tours, False))
        for option in np.argwhere(cases.any(axis=(3, 4))).tolist():
            # The highest chord may lie above every set that is worth having.
            pricer.price(
                (*option, *np.argwhere(cases[*option])[:2][-1].tolist()), model.scale, effort
            )
        self.work += pricer.work
        self.absorb(model, pricer.sets())
        self.centre = self._trial = self.centre.copy()
        rows = model.rows(self.centre)
        rows.opened[:] = np.minimum(self.values, model.scale) * region.level
        least = [model.forced(region, kind, rows.opened).least for kind in model.problem.kinds]
        rows.chosen[:] = np.nan_to_num(least, posinf=0.0)

    def _working_columns(self, model: ColumnModel) -> Ints:
        """[3, n]: the sets, levels and suppliers for the next master. Other sets may be dropped.

        They are each level's best at the centre; and at the last trial, those that pay most and
        those nearest to paying, among which are all that it used.
        """
        rules, sets = model.parameters, self.sets
        values, least = reduced_costs(model, sets, self.region, self.centre)
        chosen = values <= least.min(axis=(3, 4))[sets.kind, sets.site, :, None]
        slack = reduced_costs(model, sets, self.region, self._trial)[0]
        slack -= model.rows(self._trial).opened[sets.kind, sets.site, :, None]
        best, pays = slack.min(axis=(1, 2), initial=np.inf), slack < -0.01 * self._promise
        new = np.where(pays & (slack == best[:, None, None]), slack, np.inf)
        chosen |= _lowest(new, rules.master_columns // 3)
        chosen |= _lowest(np.where(pays, np.inf, slack), rules.master_columns * 2 // 3)
        chosen &= values < np.inf
        if len(best) > rules.kept_sets:
            kept = chosen.any(axis=(1, 2)) | _lowest(best, rules.kept_sets * 3 // 4)
            self.sets, chosen = sets.take(kept), chosen[kept]
        return np.array(np.nonzero(chosen))

    def _price(self, model: ColumnModel, margin: float, deadline: Deadline) -> list[Sets]:
        """Those cases whose known sets come nearest to paying, or that have waited longest."""
        rules, opened = model.parameters, model.rows(self._trial).opened
        cases, sets = model.cases(self.region), self.sets
        values, least = reduced_costs(model, sets, self.region, self._trial)
        slack = (least - opened[..., None, None]).clip(0.0, 10 * margin) + 0.3 * margin
        slack[1:] *= 3  # RCs matter less
        order = np.argsort(np.where(cases, slack / self._age, np.inf), axis=None, kind="stable")
        chosen = np.sort(order[: cases.sum()][: None if self._sweeping else rules.cases])
        self._age = self._age + 1
        self._age.flat[chosen] = 1
        targets = np.minimum(least.min(axis=(3, 4)), opened + 5 * margin * (not self._sweeping))
        effort = Effort(1, 4 * self._width // rules.beam, Breadth(self._width, rules.tours, False))
        pricer = Pricer(model, self.region, self._trial, self.multipliers, deadline)
        for case in np.column_stack(np.unravel_index(chosen, cases.shape)).tolist():
            target, routed = targets[*case[:3]] + margin / 2, model.tables[case[0]].routed
            if deadline.passed:
                break
            if self._sweeping and routed:
                pricer.sweep(tuple(case), target, rules.sweep_beam)
            else:
                pricer.price(tuple(case), target, effort if routed else effort._replace(steps=3))
        values -= opened[sets.kind, sets.site, :, None]
        count, self._draws = rules.crossings * model.tables[DC].routed, self._draws + 1
        for crossed, among in crossings(sets, values, count, np.random.default_rng(self._draws)):
            pricer.cross(crossed, targets[crossed[:3]] + margin / 2, 3 * rules.beam, among)
        self.work += pricer.work
        return pricer.sets()


def _lowest(values: Floats, count: int) -> Flags:
    """Where the least so many finite values are."""
    limit = np.partition(values, count, axis=None)[count] if values.size > count else np.inf
    return np.asarray(values < limit)
