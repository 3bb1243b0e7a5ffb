"""The bounds on a centre's stock and retailers, against every set."""

import numpy as np
import pytest

import depotcut
from decomposition.network.lagrangian.stock import fit_stock
from decomposition.network.lagrangian.tables import centres_of
from subproblems.network.centre_choice import Prices, choose_centres, new_choice
from subproblems.network.formulate import formulate
from subproblems.network.pooling import fit_square


def every_set(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)


def squares(scale, roots, sets):
    return (np.sqrt(sets @ roots) @ scale.T) ** 2


@pytest.mark.parametrize("seed", range(40))
def test_a_fitted_square_lies_below_that_of_every_set(seed):
    """Weights are alike or far apart, with zeros; the mean set is whole, sharp or blurred."""
    random, size, count = np.random.default_rng(seed), 2 + seed % 12, 1 + seed % 7
    roots = random.lognormal(0, (0.3, 1, 4)[seed % 3], (size, count))
    roots *= random.random(roots.shape) > seed % 4 * 0.15
    scale = random.random((3, count)) * (random.random((3, count)) > 0.1)
    sets, alone = every_set(size), squares(scale, roots, np.eye(size)).T
    truth = squares(scale, roots, sets)
    for mean in (
        np.ones(size),
        random.random(size).round(),
        *random.random((2, size)) ** [[1], [0.1]],
    ):
        weights, slack = fit_square(scale, roots, alone, mean)
        assert (sets @ weights.T - slack <= truth * (1 + 1e-12)).all()
        assert (weights @ mean - slack >= alone @ mean * (1 - 1e-12)).all()


def test_the_fit_recovers_most_of_what_single_retailers_miss():
    random = np.random.default_rng(0)
    scale, roots, mean = (
        np.ones((1, 12)),
        random.lognormal(0, 0.7, (60, 12)),
        random.beta(0.2, 0.2, 60),
    )
    alone = squares(scale, roots, np.eye(60)).T
    weights, slack = fit_square(scale, roots, alone, mean)
    truth = squares(scale, roots, mean)
    assert truth - (weights @ mean - slack) < 0.3 * (truth - alone @ mean)


@pytest.mark.parametrize("effort", [1, 8, 500])
@pytest.mark.parametrize("seed", range(6))
def test_each_level_bounds_the_sets_that_fit_no_cheaper_one(seed, effort):
    random, kind = np.random.default_rng(seed), seed % 2
    p = formulate(depotcut.generate("plane", "2x3x11x3x2x2", seed=seed), {"cost": 1.0})
    centres, sets = centres_of(p, kind), every_set(11)[1:]
    usual = centres.link.mean() + np.sqrt(centres.weight.mean()) / 3
    fit, _ = fit_stock(centres, random.random((3, 11)) ** 0.2, 12 * (seed > 3))
    assert centres.least.any() and fit.lines.any() == (seed <= 3)
    for gain in (0.0, 1.0, 3.0):
        at_site = usual * random.normal(-gain, 0.5, (3, 11))
        prices = Prices(at_site, np.zeros((2, 11)), np.zeros((3, 3, 2)), np.zeros(3), np.zeros(1))
        choice = new_choice(centres, effort)
        choose_centres(centres, fit, prices, np.full((3, 3), seed % 3 > 0), choice)
        for j in range(3):
            stock = np.sqrt(squares(centres.root_scale[j], centres.root_weight[j], sets))
            cost = (stock + sets @ (at_site[j] + centres.link[j]).T).min(axis=1)
            fits = ((sets @ centres.use)[:, None] <= centres.limit[j]).all(axis=2)
            level = np.where(fits, p.level_cost[kind, j], np.inf).argmin(axis=1)
            truth = [cost[fits[:, i] & (level == i)].min(initial=np.inf) for i in range(3)]
            assert (choice.value[j] <= np.array(truth) + 1e-9).all()
