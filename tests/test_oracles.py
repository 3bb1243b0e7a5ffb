"""The exhaustive searches that judge the methods agree with known optima, and see every rule."""

import json

import pytest

from instances.io.files import read
from instances.models.network.network import build_network
from support import tiny
from support.exhaustive import optimum
from support.exhaustive_front import OBJECTIVES, network_front
from support.ruled import RULES, without


@pytest.mark.parametrize("name", ["closed-legs", "windows-and-duration", "mixed-3", "mixed-8"])
def test_the_optimum_is_the_known_one(data, name):
    network = read(data / "rules" / f"{name}.json")
    optima = json.loads((data / "rules" / "known" / f"{name}.json").read_text())["optima"]
    assert optima
    for objective, known in optima.items():
        assert optimum(network, objective) == pytest.approx(
            known["objectives"][objective], rel=1e-9
        )


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_is_on_and_off_among_the_first_seeds(rule):
    on = [rules for seed in range(90) if rule in (rules := tiny.rules_of(seed))]
    assert 8 <= len(on) <= 30
    assert min(map(len, on)) <= 3 and max(map(len, on)) >= 6


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_changes_an_optimum_when_nearly_alone(rule):
    def binds(document):
        ruled, free = (build_network(d) for d in (document, without(document, rule)))
        return optimum(ruled, objective) not in (None, optimum(free, objective))

    objective = "environment" if "impact" in rule else "cost"
    seeds = range(2 * RULES.index(rule), 90, 2 * len(RULES))
    assert any(binds(tiny.ruled_document(seed)) for seed in seeds)


@pytest.mark.parametrize("seed", [1, 5, 9])
def test_a_front_ends_at_the_optima(seed):
    network = tiny.ruled_network(seed)
    cost, environment, social = map(min, zip(*network_front(network, OBJECTIVES), strict=True))
    optima = [optimum(network, objective) for objective in OBJECTIVES]
    assert [cost, environment, -social] == pytest.approx(optima, rel=1e-9)
