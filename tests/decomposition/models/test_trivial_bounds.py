"""Every model has a bound before any search: valid, and no worse than its costs' signs imply."""

import csv
import math

import numpy as np
import pytest

import depotcut
from decomposition.core.options import Options
from decomposition.core.tradeoff import Goal
from decomposition.milp.formulation import formulate
from decomposition.models.adapters import subject_of
from instances.models.forward_reverse import network as forward
from support import flows, inventory_routing

AT_ONCE = {"work_limit": 1e-9, "workers": 1}


def trivial_cost(instance):
    return formulate(instance).trivial_bound({"cost": 1.0})


def test_inventory_routing_by_hand():
    # The two periods end with 102 and 99 in all, of which the customer holds at least 2
    # and 1 at a rate of 3, and the depot the rest at 1. The best plan adds one trip of 8.
    customer = {"demand": 3, "min_stock": 1, "max_stock": 9, "start_stock": 5, "holding_cost": 3}
    depot = {"start_stock": 100, "holding_cost": 1}
    network = inventory_routing.listed([customer], [[0, 4], [4, 0]], depot, periods=2)
    assert trivial_cost(network) == 3 * (2 + 1) + 100 + 98
    assert depotcut.solve(network, workers=1).value == pytest.approx(207 + 8)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_inventory_routing_against_an_exhaustive_search(seed):
    network = inventory_routing.tiny(seed, customers=2)
    first = depotcut.solve(network, **AT_ONCE).history[0]
    assert first.source == "floor"
    assert 0 < first.bound <= inventory_routing.cheapest(network)


def test_inventory_routing_against_published_values(data):
    with open(data / "reference.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("irp/S_")]
    assert rows
    for row in rows:
        assert 0 < trivial_cost(depotcut.read(data / row["file"])) < float(row["value"])


@pytest.mark.parametrize(("more", "expected"), [(0, 0), (1000, -965)])
def test_a_joint_saving_lowers_the_bound_only_beyond_its_fixed_costs(more, expected):
    # As it stands, the site saves 15, and its two centres cost 30 and 20.
    document = flows.tiny_forward()
    for row in document["joint_sites"]:
        row["saving"] += more
    network = forward.build(document)
    assert trivial_cost(network) == expected <= flows.forward_optimum(network, "cost")


@pytest.mark.parametrize("name", ["forward-reverse", "green-closed-loop", "mashhad"])
def test_a_front_has_a_bound_before_its_first_search(name):
    subject = subject_of(depotcut.read(f"example:{name}"), Options())
    model = subject.build(subject.usual, None)
    assert model.bound(Goal(np.array([1.0, 0.0]), np.full(2, math.inf))) == 0
