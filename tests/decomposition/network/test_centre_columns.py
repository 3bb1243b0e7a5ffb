"""Branch-and-price over whole centres never passes an optimum, and gets near it."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest

import depotcut
from decomposition.core.checkpoint import Checkpoint
from decomposition.core.goals import Aim
from decomposition.core.options import Options
from decomposition.network.centre_columns import search as search_module
from decomposition.network.centre_columns.certificate import Certificate
from decomposition.network.centre_columns.entry import has_columns
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.plans import Found
from decomposition.network.centre_columns.pricer import Pricer
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.centre_columns.search import ColumnSearch
from decomposition.network.lagrangian.region import root_region
from decomposition.network.ledger import Ledger
from decomposition.parallel.scheduler import run_side_by_side
from decomposition.parallel.workers import Workers, backend_for
from instances.models.network.network import build_network
from subproblems.network.formulate import formulate
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from support import cluster as tasks
from support.cluster import Cluster, wait_for
from support.exhaustive import optimum, weighted_optimum
from support.tiny import fuzzy_document, random_document

ALONE = {"workers": 1, "time_limit": 600}
AIMS = {"cost": {"cost": 1.0}, "social": {"social": 1.0}, "both": {"cost": 1.0, "social": 6.0}}


class Blind(Ledger):
    """It takes no plan, which would hide a bound that is too high, but may have a cutoff."""

    known = math.inf

    @property
    def cutoff(self):
        return min(super().cutoff, self.known)

    def offer(self, design, source):
        return False


@pytest.fixture
def no_plans(monkeypatch):
    monkeypatch.setattr(search_module, "find_plan", lambda *_: Found(None, 0.0))


def run(network, work, aim="cost", cutoff=math.inf, folder=None, kind=Blind, **parameters):
    """The search alone, and its ledger."""
    problem = formulate(network, AIMS[aim])
    parameters = {f"centre_columns.{name}": value for name, value in parameters.items()}
    options = Options(parameters={"centre_columns.task_work": 0.02, **parameters}, work_limit=work)
    with statistics.recording(statistics.Recorder()):
        ledger = kind(network, problem, "cost", Deadline(120, work), aim=Aim(AIMS[aim]))
        ledger.known = cutoff / problem.unit
        search = ledger.search = ColumnSearch(ledger, options)
        saving = Checkpoint(str(folder), ledger) if folder else nullcontext()
        with saving as ledger.checkpoint, Workers(problem, 1, ledger.deadline) as workers:
            run_side_by_side([search], ledger, workers)
    return search, ledger


def bound_alone(*arguments, **more):
    ledger = run(*arguments, **more)[1]
    return ledger.bound * ledger.problem.unit


def just_above(value):
    return value + 1e-9 * abs(value) + 1e-9


@cache
def tiny(seed, aim="cost"):
    """A network that the search serves, and its least value: inf if it has no plan."""
    document = fuzzy_document(seed) if seed % 3 == 0 else random_document(seed)
    if "vehicles" in document:
        for retailer in document["retailers"]:
            retailer["always_visit"] = True
    if seed % 7 == 0 and "distances" in document:
        document["distances"]["rows"][0][-1] = 1e15
    network = build_network(document)
    assert has_columns(formulate(network, AIMS[aim]), ColumnParameters())
    truth = weighted_optimum(network, 6.0) if aim == "both" else optimum(network, aim)
    return network, math.inf if truth is None else -truth if aim == "social" else truth


@pytest.mark.parametrize(("aim", "first"), [("cost", 0), ("social", 40), ("both", 80)])
def test_the_tree_never_passes_an_exhaustive_optimum_and_mostly_meets_it(no_plans, aim, first):
    met = []
    for seed in range(first, first + (24 if aim == "cost" else 8)):
        network, truth = tiny(seed, aim)
        bound = bound_alone(network, 0.4, aim, near=1e-4)
        assert bound <= just_above(truth), seed
        met.append(bound == truth or bound >= truth - 0.01 * abs(truth) - 1e-9)
    assert np.mean(met) >= 0.75


def test_levels_that_reach_a_cutoff_are_dropped_without_passing_the_optimum(no_plans):
    for seed in range(100, 112):
        network, truth = tiny(seed)
        cutoff = truth * (0.97, 1.0001, 1.05)[seed % 3]
        assert bound_alone(network, 0.3, cutoff=cutoff) <= just_above(truth), seed


def test_a_certificate_reports_the_least_bound_of_what_it_drops():
    problem = formulate(depotcut.generate("plane", "2x4x8x3x2x2", seed=1), AIMS["cost"])
    model, scope = ColumnModel(problem, ColumnParameters()), Scope.of(root_region(problem))
    certificate, random = Certificate(model, scope, model.start), np.random.default_rng(0)
    *cases, last = map(tuple, np.argwhere(model.cases(scope)).tolist())
    certificate.add({case: random.normal(0, 0.1 * model.scale) for case in cases})
    assert certificate.bound(model, scope) == -math.inf
    assert certificate.fixed(model, scope, 0.0)[1] == math.inf
    certificate.add({last: 0.0})
    bound = certificate.bound(model, scope)
    assert certificate.fixed(model, scope, bound - 1)[1] == pytest.approx(bound)
    smaller, dropped = certificate.fixed(model, scope, cutoff := bound + 0.05 * model.scale)
    assert smaller.level.sum() < scope.level.sum() and cutoff <= dropped < math.inf
    assert certificate.bound(model, smaller) == pytest.approx(bound)


@pytest.mark.parametrize("work", [0.003, 0.04, 0.1])
def test_bounds_hold_at_any_work_limit(no_plans, work):
    for seed in range(8):
        network, truth = tiny(seed)
        assert bound_alone(network, work, near=1e-4) <= just_above(truth), seed


@pytest.mark.parametrize("calls", [1, 3, 11])
def test_bounds_hold_when_stopped_in_the_middle_of_a_proof(no_plans, monkeypatch, calls):
    prove, left, deadlines = Pricer.prove, 0, []

    class Stopped(Blind):
        def __init__(self, *arguments, **more):
            super().__init__(*arguments, **more)
            deadlines.append(self.deadline)

    def stop_then_prove(pricer, *arguments):
        nonlocal left
        if not (left := left - 1):
            pricer._deadline.stop()
            deadlines[-1].stop()
        return prove(pricer, *arguments)

    monkeypatch.setattr(Pricer, "prove", stop_then_prove)
    for seed in range(6):
        (network, truth), left = tiny(seed), calls
        assert bound_alone(network, 0.2, kind=Stopped, near=0.0) <= just_above(truth), seed
    assert any(deadline.flag[0] for deadline in deadlines)


def test_columns_give_plans_and_no_false_proof():
    proven = 0
    for seed in range(8):
        network, truth = tiny(seed)
        ledger = run(network, 0.5, kind=Ledger)[1]
        value, bound = (x * ledger.problem.unit for x in (ledger.value, ledger.bound))
        assert bound <= just_above(truth) and truth <= just_above(value), seed
        proven += value < math.inf and ledger.settled
    assert proven >= 3


@cache
def proven(retailers):
    """With an even number of retailers, distances are random."""
    kind = "plane" if retailers % 2 else "table"
    size = (2, 4, retailers, 3, 2, 2) if retailers < 16 else (1, 3, retailers, 2, 1, 2)
    network = depotcut.generate(kind, size, seed=retailers)
    found = depotcut.solve(network, **ALONE)
    assert found.status == "optimal" and "centre_columns" not in found.statistics.searches
    return network, found.value


@pytest.mark.parametrize("retailers", [8, 11, 13, 16])
def test_no_bound_passes_what_the_listed_clusters_prove(no_plans, retailers):
    network, value = proven(retailers)
    arc = formulate(network, AIMS["cost"]).arc_cost[0]
    assert retailers % 2 or (arc[:, None] > 1.01 * (arc[..., None] + arc)).any()
    bound = bound_alone(network, retailers / 10, cutoff=1.01 * value)
    assert 0.95 * value < bound <= just_above(value)


@pytest.mark.parametrize("end", ["least", "most"])
def test_parameters_at_their_ends_keep_the_bound_valid(no_plans, end):
    cases = [tiny(seed) for seed in range(12) if tiny(seed)[1] < math.inf]
    network, truth = max(cases, key=lambda case: len(case[0].retailer_ids) * len(case[0].sites))
    for one in depotcut.parameters("centre_columns"):
        setting = {one.name.partition(".")[2]: getattr(one, end)}
        assert bound_alone(network, 0.15, cutoff=1.01 * truth, **setting) <= just_above(truth), (
            setting
        )


def test_a_checkpoint_resumes_with_its_nodes(no_plans, tmp_path):
    class Split(Blind):
        @property
        def done(self):
            return self.bound > 0 and len(self.search.state()["bound"]) > 1

    network, value = proven(11)
    first, _ = run(network, 10, folder=tmp_path, kind=Split)
    idle, _ = run(network, 0.0, folder=tmp_path)
    assert len(first.state()["bound"]) > 1 and idle.bound == first.bound
    for name, saved in first.state().items():
        assert sorted(idle.state()[name].tolist()) == sorted(saved.tolist())
    second, ledger = run(network, 1.0, folder=tmp_path, near=1e-3, resolution=5.0, cuts=0)
    assert first.bound < second.bound <= just_above(value / ledger.problem.unit)


def test_restored_duals_keep_their_signs(no_plans):
    network, _ = proven(8)
    search, _ = run(network, 0.0)
    search.restore(search.state() | {"duals": np.ones_like(search.state()["duals"])})
    assert (search.state()["duals"][:, search._model.inequalities] <= 0).all()


def test_one_worker_under_a_work_limit_repeats():
    def course():
        search, ledger = run(proven(8)[0], 0.4, kind=Ledger)
        steps = [(step.value, step.bound, step.source) for step in ledger.history]
        return steps, {name: saved.tolist() for name, saved in search.state().items()}

    first = course()
    assert len(first[0]) > 1 and first == course()


def test_pricing_runs_on_a_cluster_and_survives_the_death_of_a_worker(tmp_path):
    network = depotcut.generate("plane", "1x3x50x1x1x1", seed=1)
    problem, patient = formulate(network, AIMS["cost"]), {"workers.patience": 120}
    quick = {"tolerance": 0.01, "task_work": 0.2, "first_slack": 0.1, "first_width": 200}
    options = Options(parameters={f"centre_columns.{name}": x for name, x in quick.items()})
    ledger, cluster = Blind(network, problem, "cost", Deadline(300)), Cluster(tmp_path)
    finished = []

    class Watched(ColumnSearch):
        def finish(self, task):
            finished.append(type(task.result()).__name__)
            work = super().finish(task)
            if ledger.bound > 0 and victim and "Proof" in finished[before:]:
                ledger.deadline.stop()
            return work

    def solve():
        with (
            backend_for(cluster.address) as backend,
            Workers(problem, 2, ledger.deadline, backend, patient) as workers,
        ):
            run_side_by_side([Watched(ledger, options, branch=False)], ledger, workers)

    victim, before = None, 0
    try:
        with cluster.fill(2).client() as client, ThreadPoolExecutor(1) as thread:
            running = thread.submit(solve)

            def busy():
                assert not running.done(), running.result()
                return [name for name, its in client.run(tasks.busy_with_columns).items() if its]

            try:
                (pid,) = client.run(os.getpid, workers=wait_for(busy, 600)[:1]).values()
                doomed = next(worker for worker in cluster.workers if worker.pid == pid)
                doomed.kill()
                doomed.wait()
                before, victim = len(finished), doomed
                running.result()
            finally:
                ledger.deadline.stop()
            (priced,) = client.run(tasks.has_priced_columns).values()
    finally:
        cluster.close()
    plan = depotcut.solve(network, method="heuristic", work_limit=0.3, **ALONE)
    assert priced and "Generation" in finished and "Proof" in finished[before:]
    assert 0.5 * plan.value < ledger.bound * problem.unit <= plan.value
