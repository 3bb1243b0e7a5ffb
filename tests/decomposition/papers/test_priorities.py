"""The decoder against the checker."""

from functools import partial

import numpy as np
import pytest

import depotcut
from decomposition.core.tradeoff import Point
from decomposition.papers.priorities.encoding import NetworkEncoding
from instances.models.network.checker import check
from instances.models.network.generator import generate
from subproblems.network.design import to_plan
from support.exhaustive import optimum
from support.tiny import random_network, ruled_network, rules_of

NAMES = ("cost", "environment", "social")
SENSES = np.array([1.0, 1.0, -1.0])
ON_LEGS = {"closed_legs", "max_distance", "windows", "site_windows", "max_duration"}


def checked(network, design):
    plan = to_plan(network, design)
    verdict = check(network, plan)
    assert verdict.violations == []
    values = SENSES * [verdict.objectives[name] for name in NAMES]
    return Point(values, plan, verdict.objectives, verdict.breakdown)


def encoding_of(network):
    return NetworkEncoding(network, NAMES, partial(checked, network))


def plans_among(network, count):
    """Check random vectors, the corners among them, and count those that are plans."""
    encoding = encoding_of(network)
    genes = np.random.default_rng(0).random((count, encoding.size))
    genes[0], genes[1] = 0.0, 1.0
    values, violations = encoding.evaluate(genes)
    for vector, expected, violation in zip(genes, values, violations, strict=True):
        point = encoding.point(vector)
        assert (point is None) == (violation > 0), network.name
        if point is not None:
            assert point.values == pytest.approx(expected, rel=1e-9, abs=1e-9), network.name
    return int((violations == 0).sum())


def test_tiny_networks_decode_to_plans_with_the_checkers_values():
    for seed in range(60):
        network = random_network(seed)
        assert plans_among(network, 20) or optimum(network, "social") is None, seed


@pytest.mark.parametrize("fuzzy", [False, True])
@pytest.mark.parametrize("family", ["plane", "table"])
def test_generated_networks_decode_to_plans_with_the_checkers_values(family, fuzzy):
    assert plans_among(generate(family, "3x6x20x6x2x3", 1, fuzzy), 60)


def test_a_vector_means_the_same_whatever_was_decoded_before():
    encoding = encoding_of(generate("plane", "2x4x12x4x2x2", 0))
    genes = np.random.default_rng(1).random((50, encoding.size))
    for forwards, backwards in zip(*map(encoding.evaluate, (genes, genes[::-1])), strict=True):
        assert np.array_equal(forwards, backwards[::-1])


def test_the_decoder_keeps_the_rules_that_it_takes():
    planned = 0
    for seed in [seed for seed in range(44) if ON_LEGS.isdisjoint(rules_of(seed))]:
        planned += bool(plans_among(ruled_network(seed), 10))
    assert planned >= 15


@pytest.mark.parametrize(("run", "method"), [(depotcut.solve, "sgv"), (depotcut.pareto, "nsga2")])
def test_limits_on_legs_are_refused(run, method, data):
    with pytest.raises(depotcut.InputError, match="under time windows; use the method"):
        run(depotcut.read(data / "rules/windows.json"), method=method, workers=1)
