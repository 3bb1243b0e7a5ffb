"""Every bound on a centre's sets, against enumeration of all sets with each period's own routes."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import depotcut
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.centre_columns.parameters import ColumnParameters
from decomposition.network.centre_columns.pricer import Pricer
from decomposition.network.centre_columns.scope import Scope
from decomposition.network.lagrangian.region import root_region
from subproblems.centres import pricing
from subproblems.centres.ascent import ascend
from subproblems.centres.centre import Centre, Chord, Fleet
from subproblems.centres.completion import new_walks, solve_walks, through
from subproblems.centres.labelling import Breadth, search
from subproblems.centres.pricing import Effort, price_centre
from subproblems.centres.routes import best_routes
from subproblems.centres.tables import CentreTables
from subproblems.network.formulate import formulate
from subproblems.network.problem import DC, LARGEST_COST, RC
from subproblems.runtime.deadline import Deadline

SEEDS = [*range(50), 118, 202, 222]
GO, STOP = np.zeros(1, np.int64), np.ones(1, np.int64)
CLOSE = 1e-6


@cache
def template(retailers):
    return formulate(depotcut.generate("plane", (1, 2, retailers, 1, 1, 1), seed=1), {"cost": 1.0})


def random_problem(seed, retailers=None):
    """One site and level, with figures that no generator would draw."""
    random = np.random.default_rng(seed)
    k, (t, v, q) = retailers or 1 + seed % 7, random.integers([1, 1, 0], [4, 4, 4])
    t, r = 9 if seed % 20 == 3 else t, random.choice([1, 1, 2])

    def figures(high, *shape, zero=0.1):
        drawn = random.uniform(0, high, shape) * (random.random(shape) >= zero)
        return np.ceil(drawn) if seed % 3 == 0 else drawn

    load = figures(9, 2, t, k, r, zero=random.choice([0, 0.1, 0.6]))
    peak = load.sum(axis=2).max(axis=1)
    if random.random() < 0.5:
        points = np.round(figures(random.choice([2, 20]), k + 1, 2))
        arc = np.linalg.norm(points[:, None] - points, axis=2)
    else:
        arc = figures(8, k + 1, k + 1) * random.choice([1, 1, 6], (k + 1, k + 1))
        arc[random.random(arc.shape) < random.choice([0, 0.2])] = LARGEST_COST
    trips = random.integers(0, 4, (t, k))
    after_full_loads = np.where(np.arange(k) % 2 * (seed % 4 == 2), 0.3, 1.0)
    return template(4)._replace(
        level_ok=np.ones((2, 1, 1), bool),
        level_cost=random.uniform(-5, 20, (2, 1, 1)),
        level_capacity=np.ceil(peak * random.uniform(0.4, 1.2, (2, r)))[:, None, None],
        must_open=np.zeros(1, bool),
        has_returns=True,
        load=load,
        link_ok=np.ones((1, k), bool),
        cargo=load[DC] * after_full_loads[:, None],
        based=np.ones((1, v), bool),
        most_usage=np.zeros((v, 0)),
        supply_ok=np.ones((1, 1), bool),
        supplier_capacity=np.array([100.0]),
        supplier_load=figures(9, t, k),
        link_cost=figures(5, 2, 1, 1, k),
        root_scale=figures(random.choice([1, 30]), 2, 1, 1, q),
        root_weight=figures(4, 2, 1, k, q),
        trips=trips,
        max_trips=random.integers(k, 3 * k + 1, (1, t)),
        servers=np.zeros((1, t), np.int64),
        service_rate=np.zeros((1, t)),
        visit=np.full((t, k), random.random() < 0.85),
        vehicle_capacity=np.ceil(figures(1, v, 1) * peak[DC] * random.uniform(0.6, 1, (v, r))),
        vehicle_count=np.full(v, k),
        route_cost=figures(random.choice([2, 30]), v),
        profile=np.zeros(v, np.int64),
        arc_cost=(arc * (1 - np.eye(k + 1)))[None],
        carried=np.zeros((t, k)),
    )


def subsets(items):
    return [s for n in range(1, len(items) + 1) for s in itertools.combinations(items, n)]


def route_costs(p, capacity, prices, past_dc=False):
    """By set, the sum over the periods of its cheapest routes; ``prices`` are for one period.

    Pricing lets a route go ``past_dc`` where that is shorter, which no true route may.
    """
    home, arc = p.retailers, p.arc_cost[0]
    arc = (np.minimum(arc, arc[:, [home]] + arc[home]) if past_dc else arc).tolist()

    @cache
    def path(start, rest):
        if not rest:
            return arc[start][home]
        return min(arc[start][k] + path(k, rest - {k}) for k in rest)

    @cache
    def fare(t, stops):
        held = (p.cargo[t, list(stops)].sum(axis=0) <= capacity).all(axis=1)
        return prices[held].min(initial=math.inf)

    @cache
    def routes(t, stops):
        if not stops:
            return 0.0
        first, *others = stops
        choices = (frozenset((first, *more)) for more in [(), *subsets(others)])
        return min(path(home, own) + fare(t, own) + routes(t, stops - own) for own in choices)

    periods = range(p.periods * p.visit.any())
    return {s: sum(routes(t, frozenset(s)) for t in periods) for s in subsets(range(home))}


def set_values(p, kind, prices, routes):
    """By set that fits the level: its value, and its stock cost."""
    values = {}
    for stops in subsets(range(p.retailers)):
        own = list(stops)
        fits = (p.load[kind][:, own].sum(axis=1) <= p.level_capacity[kind, 0, 0]).all()
        if fits and (kind == DC or (p.trips[:, own].sum(axis=1) <= p.max_trips[0]).all()):
            stock = p.root_scale[kind, 0, 0] @ np.sqrt(p.root_weight[kind, 0, own].sum(axis=0))
            value = stock + (p.link_cost[kind, 0, 0] + prices)[own].sum()
            values[stops] = value + (routes[stops] if kind == DC else 0.0), stock
    return values


def random_prizes(p, random):
    """From none that pays to all, with a typical retailer near its margin."""
    stock = p.root_scale[DC].sum() * random.uniform(0, 1)
    return random.uniform(0, 2, p.retailers) * (p.periods * random.choice([3, 10, 25]) + stock)


class Case(NamedTuple):
    tables: CentreTables
    centre: Centre
    fleet: Fleet
    chords: list[Chord]
    routes: dict
    values: dict
    #: For each chord, the true values of the sets on its span.
    spans: list[dict]

    @property
    def least(self):
        return min((value for value, _ in self.values.values()), default=math.inf)


@cache
def case(seed):
    p, random = random_problem(seed), np.random.default_rng([seed, 1])
    kind = RC if seed % 8 == 5 else DC
    tables = CentreTables(p, kind, random.choice([1, 3.3, 13, 100]), random.choice([0.5, 5, 1e3]))
    prices, fares = -random_prizes(p, random), p.periods * tables.vehicles.cost
    routes = route_costs(p, p.vehicle_capacity, p.route_cost)
    values, knots = set_values(p, kind, prices, routes), tables.knots[0, 0, 0]
    chords = [tables.chord(0, 0, 0, n) for n in range(max(1, np.count_nonzero(knots)))]
    spans = [
        {s: value for s, (value, stock) in values.items() if low <= stock <= high}
        for high, low in itertools.pairwise(knots[: len(chords) + 1])
    ]
    assert set().union(*spans) == set(values)
    centre = tables.centre(0, 0, 0, prices)
    return Case(tables, centre, tables.fleet(fares)[0], chords, routes, values, spans)


def random_multipliers(tables, random, size):
    values, member, key = multipliers = tables.new_multipliers(4)
    values[:] = random.exponential(size, len(values)) * (random.random(len(values)) < 0.6)
    member[:], key[:] = (
        random.random(member.shape) < 0.6,
        random.integers(member.shape[1], size=len(key)),
    )
    member[range(len(key)), key] = True
    return multipliers


def least_of(values):
    return min(values, default=math.inf)


def served(tour, home):
    return tuple(sorted(k for k in tour.tolist() if 0 <= k < home))


@pytest.mark.parametrize("seed", SEEDS)
def test_walks_bound_all_sets_and_those_through_each_retailer(seed):
    c, random = case(seed), np.random.default_rng(seed)
    if not c.values:
        return
    for (chord, span), size in itertools.product(zip(c.chords, c.spans, strict=True), (0, 1, 30)):
        multipliers = random_multipliers(c.tables, random, size)
        walks = new_walks(c.centre, c.fleet, chord, multipliers, random.choice([0.0, -50, 1e9]))
        bound, _ = solve_walks(c.centre, chord, multipliers, walks)
        assert -math.inf < bound <= least_of(span.values()) + CLOSE
        for k, rise in enumerate(through(walks)):
            assert bound + rise <= least_of(v for s, v in span.items() if k in s) + CLOSE
        far = random_multipliers(c.tables, random, 100)
        assert solve_walks(c.centre, chord, far, walks)[0] <= least_of(span.values()) + CLOSE


@pytest.mark.parametrize("seed", SEEDS)
def test_an_ascent_leaves_the_walks_of_the_multipliers_that_it_keeps(seed):
    c, random = case(seed), np.random.default_rng(seed)
    if not c.values:
        return
    for steps, size in itertools.product((1, 2, 3, 5, 30), (0, 1, 5)):
        chord, multipliers = c.chords[0], random_multipliers(c.tables, random, size)
        walks, again = (new_walks(c.centre, c.fleet, chord, multipliers, 10.0) for _ in range(2))
        bound, _ = ascend(c.centre, chord, walks, multipliers, 10.0, steps)
        assert bound == solve_walks(c.centre, chord, multipliers, again)[0]
        assert (walks.paths == again.paths).all() and (multipliers.values >= 0).all()
        assert bound <= least_of(c.spans[0].values()) + CLOSE


def searched(c, centre, fleet, chord, multipliers, target, breadth):
    """By set, what a search says that its value is at least."""
    walks = new_walks(centre, fleet, chord, multipliers, target)
    solve_walks(centre, chord, multipliers, walks)
    bound, values, tours, _ = search(centre, fleet, chord, walks, multipliers, target, breadth, GO)
    found = {served(tour, len(centre.cost)): v for tour, v in zip(tours, values, strict=True)}
    assert len(found) == len(values) <= breadth.wanted and (np.diff(values) >= 0).all()
    return {s: min(bound, found.get(s, math.inf)) for s in c.values}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_of_any_width_bounds_each_set_whole_and_by_parts(seed):
    c, random = case(seed), np.random.default_rng(seed)
    parts = c.tables.parts(c.fleet) if c.tables.routed else []
    breadths = Breadth(1, 1, True), Breadth(4, 3, False), Breadth(10**4, 200, True)
    for (chord, span), breadth in itertools.product(zip(c.chords, c.spans, strict=True), breadths):
        multipliers = random_multipliers(c.tables, random, random.choice([0, 1, 10]))
        rest = chord, multipliers, min(c.least, 500.0) + random.choice([0.1, 10, 300]), breadth
        whole = searched(c, c.centre, c.fleet, *rest)
        each = [
            searched(c, c.centre._replace(limit=np.minimum(c.centre.limit, limit)), fleet, *rest)
            for fleet, limit in parts
        ]
        for stops, value in span.items():
            assert whole[stops] <= value + CLOSE
            assert min((part[stops] for part in each), default=value) <= value + CLOSE


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_routes_are_each_periods_best(seed):
    c, p = case(seed), random_problem(seed)
    shortest = route_costs(p, p.vehicle_capacity, p.route_cost, past_dc=True)
    for stops, truth in shortest.items() if c.tables.routed else ():
        vehicles, length, _ = best_routes(c.centre, c.fleet, c.tables.cargo, np.array(stops))
        assert length + vehicles @ c.fleet.price == pytest.approx(truth, rel=1e-9, abs=CLOSE)
        assert truth <= c.routes[stops] * (1 + 1e-12)


def priced_least(c, target, effort, flag=GO):
    each = (
        price_centre(c.centre, c.fleet, chord, c.tables.new_multipliers(5), target, effort, flag)
        for chord in c.chords
    )
    return min(min([one.bound, *one.values]) for one in each)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_chords_together_bound_all_sets_at_any_effort(seed):
    c = case(seed)
    for turns, width, above in itertools.product((1, 3), (1, 500), (-1, 1e-3, 40)):
        effort, target = Effort(turns, 14, Breadth(width, 2, True)), min(c.least, 500.0) + above
        assert priced_least(c, target, effort) <= min(target, c.least + CLOSE)
        assert priced_least(c, target, effort, STOP) == -math.inf


def without_routes(weights, prizes, capacity):
    """Retailers of one unit each, and a stock cost of 10 roots of the weights under one chord."""
    count = len(weights)
    p = random_problem(0, count)
    p = p._replace(
        visit=np.zeros_like(p.visit),
        load=np.ones_like(p.load),
        level_capacity=np.full_like(p.level_capacity, capacity),
        link_cost=np.zeros_like(p.link_cost),
        root_scale=np.full((2, 1, 1, 1), 10.0),
        root_weight=np.tile(np.array(weights, float)[:, None], (2, 1, 1, 1)),
    )
    tables = CentreTables(p, DC, 3.0, 1e3)
    centre, fleet = tables.centre(0, 0, 0, -np.array(prizes, float)), tables.fleet(np.zeros(0))[0]
    return Case(tables, centre, fleet, [tables.chord(0, 0, 0, 0)], {}, {}, [])


def test_a_retailer_that_pays_for_its_stock_but_not_for_the_chord_is_kept():
    """The second adds 10 - 8 to the stock cost, and 3.6 to the chord."""
    c = without_routes([0.64, 0.36], [20, 3], 2)
    assert priced_least(c, 0.0, Effort(1, 5, Breadth(100, 5, True))) == pytest.approx(-13)


def test_a_retailer_that_only_shortens_the_way_to_another_is_kept():
    """The second costs 1, but the way out to the first is 2 past it, and 50 otherwise."""
    p = random_problem(0, 2)
    p = p._replace(
        visit=np.ones_like(p.visit),
        load=np.zeros_like(p.load),
        cargo=np.zeros_like(p.cargo),
        link_cost=np.zeros_like(p.link_cost),
        root_scale=np.zeros_like(p.root_scale),
        route_cost=np.zeros_like(p.route_cost),
        arc_cost=np.array([[[0, 9, 1], [1, 0, 9], [50, 1, 0]]]) / p.periods,
    )
    tables = CentreTables(p, DC, 3.0, 1e3)
    centre, fleet = (
        tables.centre(0, 0, 0, np.array([-20.0, 1])),
        tables.fleet(tables.vehicles.cost)[0],
    )
    c = Case(tables, centre, fleet, [tables.chord(0, 0, 0, 0)], {}, {}, [])
    assert priced_least(c, 0.0, Effort(1, 5, Breadth(100, 5, True))) == pytest.approx(-16)


@pytest.mark.parametrize("count", [pricing.MOST_RETAILERS, 64, 90, 250])
def test_more_retailers_than_a_set_has_bits(count):
    """With equal weights, the best set of each size has the largest prizes."""
    prizes = np.random.default_rng(count).uniform(3, 9, count)
    prizes[-1] = 10
    c = without_routes(np.ones(count), prizes, 5)
    truth = 10 * math.sqrt(5) - np.sort(prizes)[-5:].sum()
    for turns, above in itertools.product((1, 2), (0.01, 30)):
        bound = priced_least(c, truth + above, Effort(turns, 10, Breadth(300, 3, True)))
        assert truth - 1 <= bound <= truth + CLOSE


@pytest.mark.parametrize("seed", SEEDS)
def test_a_proof_is_a_bound_at_any_duals_and_a_wide_one_is_exact(seed):
    p, random = random_problem(seed), np.random.default_rng([seed, 2])
    rules = {"resolution": random.choice([1.0, 13.0]), "chord_loss": random.choice([1e-2, 1.0])}
    model, region = ColumnModel(p, ColumnParameters(**rules)), Scope.of(root_region(p))
    rows = model.rows(duals := np.zeros(model.size))
    rows.assigned[:] = random_prizes(p, random), random_prizes(p, random) / p.periods
    for row in (rows.supplied, rows.counted, rows.beside, rows.supplies):
        row[:] = -random.exponential(2, row.shape) * (random.random(row.shape) < 0.5)
    region.link[:] = random.random(region.link.shape) < 0.9
    fares = model.vehicles.cost - rows.counted / p.periods
    routes = route_costs(p, model.vehicles.capacity, fares, past_dc=True)
    for kind, sign in ((DC, 1), (RC, -1)):
        prices = -rows.assigned[kind] - (rows.supplied[0] @ model.shipped) * (kind == DC)
        values = set_values(p, kind, np.where(region.link[kind, 0], prices, np.inf), routes)
        empty = [0.0] if kind == RC and p.level_cost[RC, 0, 0] < 0 else []
        truth = least_of([value for value, _ in values.values()] + empty)
        truth += p.level_cost[kind, 0, 0] + sign * rows.beside[0, 0]
        truth += (rows.supplies[0, 0] - rows.supplies[1, 0]) * (kind == DC)
        chords = np.flatnonzero(model.cases(region)[kind, 0, 0, 0]).tolist()
        for width, above in itertools.product((1, 12, 4000), (-1, 0.01, 50)):
            pricer, target = Pricer(model, region, duals, {}, Deadline()), min(truth, 500) + above
            bound = min(pricer.prove((kind, 0, 0, 0, n), target, width) for n in chords)
            assert bound <= min(target, truth + CLOSE)
            if width == 4000:
                assert bound == pytest.approx(min(target, truth), abs=CLOSE)
