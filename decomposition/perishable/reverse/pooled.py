"""A relaxation for few retailers: vehicles do not queue, and identical ones are only counted.

A route is then just a set of retailers, at the cost of its best order. Since deliveries may be
split, a plant's routes can carry them if, and only if, each set of retailers gets no more than the
capacity of the routes that touch it (Hall's condition). No arc, time or vehicle's load is left.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decomposition.perishable.reverse.goods import Chain, Goods
from decomposition.perishable.reverse.tours import members, tour_costs
from decomposition.perishable.reverse.trips import kinds_of
from decomposition.programs.formulation import Formulation
from instances.companions.perishable_reverse.network import PerishableReverse
from instances.network import Ints

#: The limits within which sets and orders of stops are listed.
MOST_RETAILERS, MOST_ROUTES, MOST_PATHS = 8, 20_000, 5_000_000


class Pooled(NamedTuple):
    """The relaxation, whose solutions are not plans. Its master is all integers but routing."""

    formulation: Formulation
    chain: Chain
    fleets: Ints  # [kind of vehicle, plant]
    routes: Ints  # [kind of vehicle, period, plant, set]
    visits: Ints  # [plant, period, retailer]


def suits(network: PerishableReverse) -> bool:
    """Whether the relaxation is small."""
    count, starts = len(network.ids["retailer"]), network.centres["plant"].capacity.size
    return (
        count <= MOST_RETAILERS
        and math.factorial(count) * starts <= MOST_PATHS
        and 2**count * starts * len(kinds_of(network.fleet)) <= MOST_ROUTES
    )


def pooled(network: PerishableReverse) -> Pooled:
    """Every plan has a solution here that is as good in both objectives."""
    goods, kinds = Goods(network), kinds_of(network.fleet)
    f, plants = goods.f, goods.opened["plant"]
    bought, fleets = _add_fleets(goods, kinds)
    cost = np.array([tour_costs(network, kind[0]) for kind in kinds])
    sizes, possible = np.array([len(kind) for kind in kinds]), np.isfinite(cost)
    routes = f.columns(possible, upper=sizes[:, None, None, None])
    f.charge("cost", routes, np.where(possible, cost, 0.0))
    f.rows(3, (routes, 1.0), (fleets[:, None], -1.0), upper=0.0)

    most = np.tile(goods.wanted.transpose(2, 0, 1), (len(plants), 1, 1, 1))
    deliveries, inside = goods.amounts(most), members(most.shape[2])
    visits = f.columns(np.ones(most.shape[:3], dtype=bool), upper=sizes.sum())
    calls = routes.transpose(2, 1, 0, 3)[:, :, None], inside.T[:, None]
    f.rows(3, calls, (visits, -1.0), lower=0.0, upper=0.0)
    _add_hall(goods, [kind[0] for kind in kinds], routes, deliveries)

    made = deliveries.transpose(0, 3, 1, 2)
    collected = goods.amounts(np.tile(goods.most_back, (len(plants), 1, 1)))
    rate = network.retailers.return_rate.transpose(1, 2, 0)
    f.rows(3, (made, rate), (collected, -1.0), lower=0.0, upper=0.0)
    chain = goods.add(deliveries, visits, made, collected[..., None], bought)
    formulation = f.formulation(lambda _: {})
    master = formulation.master.copy()
    master[routes[possible]] = master[visits] = False
    return Pooled(replace(formulation, master=master), chain, fleets, routes, visits)


def _add_fleets(goods: Goods, kinds: list[list[int]]) -> tuple[Ints, Ints]:
    f, plants, prices = goods.f, goods.opened["plant"], goods.network.fleet.fixed_cost
    bought = f.columns(np.ones(len(prices), dtype=bool))
    f.charge("cost", bought, prices)
    sizes = np.array([[len(kind)] for kind in kinds])
    fleets = f.columns(np.ones((len(kinds), len(plants)), dtype=bool), upper=sizes)
    f.rows(2, (fleets, 1.0), (plants[None], -sizes), upper=0.0)
    for kind, fleet in zip(kinds, fleets, strict=True):
        f.rows(0, (fleet, 1.0), (bought[kind], -1.0), lower=0.0, upper=0.0)
        for first, second in pairwise(bought[kind]):
            f.rows(0, (np.array([first, second]), [1.0, -1.0]), lower=0.0)
    return bought, fleets


def _add_hall(goods: Goods, vehicles: list[int], routes: Ints, deliveries: Ints) -> None:
    """The routes that touch a set are all but those inside its complement, which are fewer."""
    f, fleet = goods.f, goods.network.fleet
    unit = goods.network.volume.min()
    volume, inside = goods.network.volume / unit, members(deliveries.shape[2])
    wanted = np.einsum("sm,mkt,k->ts", inside, goods.wanted, volume)
    capacity = fleet.capacity[vehicles] / unit
    room = np.minimum(capacity[:, None], wanted[:, None])  # [period, kind, set]
    routes = routes.transpose(2, 1, 0, 3)
    most = np.minimum(fleet.capacity / unit, wanted[:, -1:]).sum(axis=1)
    total = goods.amounts(np.tile(most, (len(routes), 1)))
    f.rows(2, (routes, room), (total, -1.0), lower=0.0, upper=0.0)
    for number, chosen in list(enumerate(inside))[1:]:
        apart = np.arange(len(inside)) & number == 0
        others = routes[..., apart], room[..., apart]
        f.rows(2, (deliveries[:, :, chosen], volume), others, (total, -1.0), upper=0.0)
