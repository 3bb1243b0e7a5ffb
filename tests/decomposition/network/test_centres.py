"""The bound with whole routes never passes an optimum, and lies above that by shares."""

import itertools
import math

import numpy as np
import pytest

import depotcut
from decomposition.core.options import Options
from decomposition.network.centres import cuts
from decomposition.network.centres.model import CentreModel, CentreParameters, has_whole_routes
from decomposition.network.centres.relaxation import CentreRelaxation
from decomposition.network.centres.search import CentreSearch
from decomposition.network.ledger import Ledger
from decomposition.parallel.scheduler import run_side_by_side
from decomposition.parallel.workers import Workers
from instances.models.network.network import build_network
from subproblems.network.formulate import formulate
from subproblems.routing import walks
from subproblems.routing.centre_routes import Found, Site, count_use, price_routes
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline
from support.exhaustive import optimum
from support.tiny import fuzzy_network, random_network

ALONE = {"workers": 1, "time_limit": 600}


def best_routes(site, t, holds):
    """By enumeration: every set, split into routes in every way, each in its best order."""
    weight, size = site.weight[t], site.weight.shape[1]
    best = {(): 0.0}
    for count in range(1, size + 1):
        for stops in itertools.combinations(np.flatnonzero(weight).tolist(), count):
            load = weight[list(stops)].sum()
            length = min(
                site.arcs[0, order[0]]
                + site.arc_cost[order[:-1], order[1:]].sum()
                + site.arcs[1, order[-1]]
                for order in itertools.permutations(stops)
            )
            fare = site.vehicle_cost[t, site.vehicle_holds[t] >= load].min(initial=math.inf)
            splits = (
                best[part] + best[tuple(k for k in stops if k not in part)]
                for some in range(1, count)
                for part in itertools.combinations(stops, some)
            )
            one = length + fare + site.visit_cost[t, list(stops)].sum()
            best[stops] = min([one, *splits]) if load <= holds else math.inf
    return min(value for stops, value in best.items() if stops or not weight.all())


@pytest.mark.parametrize("seed", range(25))
def test_pricing_bounds_every_set_and_its_walks_are_worth_its_value(seed):
    """Arcs are random, so they are one-way and break the triangle inequality."""
    random, size = np.random.default_rng(seed), 1 + seed % 5
    weight = random.integers(16, 70, (2, size)) * (random.random((2, size)) < 0.9)
    visit_cost = np.where(random.random(size) < 0.1, np.inf, random.uniform(-30, 5, (2, size)))
    holds = random.integers(20, 130, (2, 2)), random.integers(20, 220, (3, 2))
    arcs, among = random.uniform(0, 20, (2, size)), random.uniform(0, 20, (size, size))
    fares, close = random.uniform(0, 9, (2, 2)), walks.neighbours(among, seed % 3)
    sets, tolls = random.random((2, size)) < 0.5, random.uniform(0, 5, 2)
    site = Site(arcs, weight, *holds, visit_cost, among, fares, close, sets, tolls)
    found = Found(np.empty((3, 2)), np.zeros((3, 2, 30), int), np.empty(size))
    price_routes(site, True, np.zeros(1, int), found)
    site = site._replace(arc_cost=among + (sets.T * tolls) @ sets)
    lengths = np.block([[site.arc_cost, arcs[1, :, None]], [arcs[0], 0.0]])
    for level, t in np.ndindex(3, 2):
        truth = best_routes(site, t, site.level_holds[level, t])
        assert found.value[level, t] <= truth
        if math.isfinite(found.value[level, t]):
            visits, vehicles, flow = np.zeros((1, size)), np.zeros((1, 2)), np.zeros(lengths.shape)
            count_use(found.walks[level, t : t + 1], visits, vehicles, flow)
            prizes = visits[0] @ np.where(visits[0], visit_cost[t], 0)
            worth = (flow * lengths).sum() + prizes + vehicles[0] @ site.vehicle_cost[t]
            assert found.value[level, t] == pytest.approx(worth, abs=0.02)
            assert visits[0] @ weight[t] <= site.level_holds[level, t]


def test_true_routes_keep_every_cut_and_pay_its_price():
    """Cuts are separated on random flows, and then tried on every plan's kind of routes."""
    random = np.random.default_rng(0)
    p = formulate(depotcut.generate("plane", "2x3x9x2x2x2", seed=1), {"cost": 1.0})
    slots = cuts.no_cuts(9, 40)
    flows = random.random((3, 10, 10)) ** 12 * (1 - np.eye(10))
    flows[:, 9] *= 0.01
    cuts.separate(
        p, slots, np.arange(40), (flows + flows.transpose(0, 2, 1)).astype(np.float32), 8.0
    )
    local, tolls = slots.site != cuts.ALL, random.random(40) * slots.member.any(axis=0)
    assert local.any() and slots.entries.any()
    arcs, saved = np.zeros((9, 9)), np.zeros((3, 9))
    cuts.price_cuts(slots, tolls, arcs, saved)
    for _ in range(50):
        site_of, short, paid = random.integers(3, size=9), slots.entries.copy(), 0.0
        for j in range(3):
            own, walks = slots.member[:, slots.site == j], np.zeros((2, 20), int)
            inside = arcs + (own * tolls[slots.site == j]) @ own.T
            for t in range(2):
                walk, load = [], math.inf
                for k in random.permutation(np.flatnonzero(site_of == j)):
                    load += p.load[0, t, k, 0]
                    if load > p.vehicle_capacity.max():
                        walk, load = [*walk, -1], p.load[0, t, k, 0]
                    paid += (saved[j, k] + (inside[walk[-1], k] if walk[-1] >= 0 else 0)) / 2
                    walk.append(k)
                walks[t, : len(walk) + 1] = [len(walk) + 1, *walk]
            cuts.count_entries(slots, j, walks, short)
        assert (short <= 1e-9).all()
        assert tolls @ short == pytest.approx(paid + tolls @ slots.entries)


def tiny_cases(seeds):
    for seed in seeds:
        network = fuzzy_network(seed, 0.5) if seed % 3 == 0 else random_network(seed)
        problem, truth = formulate(network, {"cost": 1.0}), optimum(network, "cost")
        if truth is not None and has_whole_routes(problem, CentreParameters()):
            yield network, problem, truth / problem.unit


def test_any_multipliers_give_a_bound():
    random = np.random.default_rng(0)
    for _, problem, truth in tiny_cases(range(60)):
        model = CentreModel(problem, CentreParameters(fitted_from=0))
        relaxation = CentreRelaxation(model, model.root(), Deadline())
        for size in (0.01, 0.3, 3):
            multipliers = random.normal(0, size * truth / 10, model.size) * model.metric**0.5
            point = relaxation.bound(multipliers.clip(model.lower, model.upper))
            assert point.value <= truth * (1 + 1e-9) + 1e-9


def bound_alone(network, problem, work, **parameters):
    """Without a plan, which would hide a bound that is too high."""
    parameters = {f"centres.{name}": value for name, value in parameters.items()}
    options = Options(parameters={"centres.task_work": 0.02, **parameters}, work_limit=work)
    with statistics.recording(statistics.Recorder()):
        ledger = Ledger(network, problem, "cost", Deadline(600, work))
        with Workers(problem, 1, ledger.deadline) as workers:
            run_side_by_side([CentreSearch(ledger, options, repair=False)], ledger, workers)
    return ledger.bound


def test_the_tree_never_passes_an_exhaustive_optimum():
    for network, problem, truth in tiny_cases(range(60, 90)):
        bound = bound_alone(network, problem, 0.3, root_window=10, node_window=5, fitted_from=0)
        assert 0.5 * truth <= bound <= truth * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("end", ["least", "most"])
def test_parameters_at_their_ends_keep_the_bound_valid(end):
    own = CentreParameters.__annotations__
    network, problem, truth = max(tiny_cases(range(12)), key=lambda case: case[1].retailers)
    for one in depotcut.parameters("centres"):
        if (name := one.name.partition(".")[2]) in own:
            assert bound_alone(network, problem, 0.1, **{name: getattr(one, end)}) <= truth * (
                1 + 1e-9
            )


@pytest.mark.parametrize("retailers", [8, 11, 13, 16])
def test_no_bound_passes_what_the_listed_clusters_prove(retailers):
    """With an even number of retailers, distances are random."""
    kind = "plane" if retailers % 2 else "table"
    tables = depotcut.generate(kind, (2, 4, retailers, 3, 2, 2), seed=retailers).tables
    network = build_network(tables)
    proven, problem = depotcut.solve(network, **ALONE), formulate(network, {"cost": 1.0})
    assert proven.status == "optimal"
    bound = bound_alone(network, problem, 1.5, fitted_from=retailers % 3 * 3) * problem.unit
    assert 0.85 * proven.value < bound <= proven.value * (1 + 1e-9)


def test_whole_routes_lift_the_root():
    network = depotcut.generate("plane", "2x4x14x3x2x2", seed=1)
    shares, whole = (
        depotcut.bound(network, method=method, work_limit=30, **ALONE)
        for method in ("lagrangian", "centres")
    )
    assert shares.bound < whole.bound <= whole.value
    assert whole.statistics.cuts["capacity"] > 0 and whole.statistics.cuts["subtour"] > 0


def test_a_checkpoint_resumes_with_its_open_nodes(tmp_path):
    network = depotcut.generate("plane", "2x4x9x3x2x2", seed=1)
    quick = {"root_window": 10, "node_window": 5}
    options = {"method": "centres", "checkpoint": tmp_path, **ALONE}
    first, second = (
        depotcut.solve(network, node_limit=4, parameters=quick, **options) for _ in range(2)
    )
    assert first.statistics.root_bound is not None and second.statistics.root_bound is None
    other = depotcut.solve(
        network, node_limit=1, parameters=quick | {"cuts_per_retailer": 0}, **options
    )
    assert first.bound <= second.bound <= other.bound <= depotcut.solve(network, **ALONE).value


def test_restored_multipliers_keep_their_signs_and_lose_their_cuts():
    network = depotcut.generate("plane", "1x4x3x2x1x2", seed=4)
    problem = formulate(network, {"cost": 1.0})
    model = CentreModel(problem, CentreParameters())
    search = CentreSearch(Ledger(network, problem, "cost", Deadline()), Options())
    for value in (-1.0, 1.0):
        search.restore(search.state() | {"multipliers": np.full((1, model.size), value)})
        (multipliers,) = search.state()["multipliers"]
        assert (multipliers >= model.lower).all() and not model.route_rows(multipliers).cuts.any()


def test_auto_takes_up_the_open_nodes_of_the_lagrangian_search(tmp_path):
    network = depotcut.generate("plane", "2x4x22x3x1x2", seed=1)
    quick = {"lagrangian.root_window": 5, "lagrangian.root_stall": 1}
    depotcut.solve(
        network, method="lagrangian", node_limit=1, parameters=quick, checkpoint=tmp_path, **ALONE
    )
    for folder, search in ((tmp_path, "lagrangian"), (None, "centres")):
        found = depotcut.solve(network, work_limit=0.5, checkpoint=folder, **ALONE)
        assert {"lagrangian", "centres"} & set(found.statistics.searches) == {search}
