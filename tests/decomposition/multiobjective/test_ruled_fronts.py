"""Fronts, compromises and ties under operating rules, against the exhaustive front."""

import numpy as np
import pytest

import depotcut
from instances.models.network.network import build_network
from support.exhaustive_front import network_front
from support.fronts import game_picks, two_phase_picks
from support.tiny import ruled_network

NAMES = ("cost", "environment", "social")
UNLISTED = {"limits.listing_share": 0}


def minimised(objectives, names):
    return [-objectives[name] if name == "social" else objectives[name] for name in names]


def covers(points, others):
    """Whether each of the others is matched or beaten by a point, to the resolution."""
    return all(
        any((np.array(a) <= b + 2e-6 * np.abs(b) + 1e-9).all() for a in points) for b in others
    )


def assert_true_front(network, names, parameters):
    truth = network_front(network, names)
    front = depotcut.pareto(network, objectives=names, workers=1, parameters=parameters)
    found = [minimised(point.objectives, names) for point in front.points]
    assert front.status == ("optimal" if truth else "infeasible")
    assert covers(found, truth) and covers(truth, found)


def assert_true_compromise(network, names, method, picks):
    front = depotcut.pareto(network, objectives=names, method=method, workers=1)
    chosen = minimised(front.points[front.compromise].objectives, names)
    assert front.status == "optimal"
    assert any(chosen == pytest.approx(pick) for pick in picks(network_front(network, names)))


def assert_cheapest_tie(network, objective):
    names, result = (objective, "cost"), depotcut.solve(network, objective=objective, workers=1)
    assert minimised(result.objectives, names) == pytest.approx(network_front(network, names)[0])


@pytest.mark.parametrize("seed", [3, 7, 21])
def test_the_listing_gives_the_true_front(seed):
    assert_true_front(ruled_network(seed), NAMES, {})


def test_searches_give_the_true_front():
    assert_true_front(ruled_network(81), NAMES[:2], UNLISTED)


@pytest.mark.parametrize(
    ("method", "picks"), [("game", game_picks), ("two-phase", two_phase_picks)]
)
def test_a_compromise_is_that_of_the_true_front(method, picks):
    assert_true_compromise(ruled_network(3), NAMES[:2], method, picks)


@pytest.mark.parametrize("objective", NAMES[1:])
@pytest.mark.parametrize("number", [{}, {"min_sites": 3}, {"max_sites": 2}])
def test_ties_mind_closing_costs_and_the_number_of_sites(objective, number):
    # The sites are equally social. A is the cleanest, B the cheapest, and C costs more to close
    # than to keep.
    sites = [("A", 1, 50, 0), ("B", 5, 10, 0), ("C", 90, 20, 35), ("D", 70, 30, 5)]
    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "name": "ties",
        "settings": {"delivery_rate": 1, "delivery_impact": 1, **number},
        "sites": [
            {"id": j, "x": x, "y": 0, "unemployment": 0.5, "closing_cost": closing}
            for j, x, _, closing in sites
        ],
        "levels": [
            {"site": j, "kind": "dc", "id": "1", "fixed_cost": cost, "jobs": 8}
            for j, _, cost, _ in sites
        ],
        "retailers": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 0, "y": 1}],
        "demand": [{"mean": 1}],
    }
    assert_cheapest_tie(build_network(document), objective)
