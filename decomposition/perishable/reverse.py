"""The perishable reverse model as a mixed-integer program.

What a retailer keeps of a period's deliveries is split by the period in which it is sold. That
makes the shelf life exact, and bounds each part by one demand times the visits.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from decomposition.mip.builder import ABSENT
from decomposition.perishable.reverse_plan import Columns, plan_of
from decomposition.perishable.reverse_trips import Trips, add_trips
from decomposition.programs.formulation import Formulation, Formulator
from instances.companions.perishable_reverse.network import PerishableReverse
from instances.network import Floats, Ints


def formulate(network: PerishableReverse) -> Formulation:
    """The Benders master has the openings, machines, orders, vehicles and visits."""
    program = _Program(network)
    columns = program.columns()
    formulation = program.f.formulation(partial(plan_of, network, columns))
    master, turns = formulation.master.copy(), columns.trips.turns
    master[turns[turns != ABSENT]] = False
    return replace(formulation, master=master)


class _Program:
    def __init__(self, network: PerishableReverse) -> None:
        self.network, self.f = network, Formulator()
        retailers, periods = network.retailers, np.arange(len(network.ids["period"]))
        age = periods - periods[:, None]
        fresh = (age >= 0) & (age <= network.shelf_life[:, None, None])
        #: Over [retailer, product, period of delivery, period of sale].
        self.sellable = retailers.demand[:, :, None] * fresh
        gross = self.sellable / (1 - retailers.return_rate[..., None])
        #: The most that can be delivered, over [retailer, product, period].
        self.wanted = gross.sum(axis=3)
        returned = gross * retailers.return_rate[..., None]
        #: The most that is made, and that comes back: over [product, period], and by product.
        self.most_made, self.all_made = self.wanted.sum(axis=0), gross.max(axis=2).sum(axis=(0, 2))
        self.most_back = returned.sum(axis=(0, 3))
        self.all_back = returned.max(axis=2).sum(axis=(0, 2))
        self.opened = {}
        for kind, centres in network.centres.items():
            self.opened[kind] = self.f.columns(np.ones(len(centres.fixed_cost), dtype=bool))
            self.f.charge("cost", self.opened[kind], centres.fixed_cost)

    def columns(self) -> Columns:
        trips = add_trips(self.f, self.network, self.opened["plant"])
        deliveries = self._deliveries(trips)
        sales, lost = self._sales(deliveries, trips.visits)
        made, collected = self._loads(deliveries, trips.leaves)
        machines = self._machines(made)
        orders, supply = self._supply(made)
        flows = {"supply": supply, **self._returns(collected)}
        return Columns(self.opened, machines, orders, trips, deliveries, sales, lost, flows)

    def _amounts(self, most: Floats, cost: Floats | float = 0.0) -> Ints:
        columns = self.f.columns(most > 0, upper=most, integer=False)
        self.f.charge("cost", columns, cost)
        return columns

    def _deliveries(self, trips: Trips) -> Ints:
        """Over [vehicle, period, retailer, product]."""
        f, volume, visits = self.f, self.network.volume, trips.visits
        capacity = self.network.fleet.capacity[:, None, None]
        most = np.minimum(self.wanted.transpose(2, 0, 1), capacity[..., None] / volume)
        most = most * (visits != ABSENT)[..., None]
        deliveries = self._amounts(most)
        f.rows(4, (deliveries, 1.0), (visits[..., None], -most), upper=0.0)
        full = most @ volume > capacity
        room = np.broadcast_to(capacity, full.shape)[full]
        f.rows(1, (deliveries[full], volume / room[:, None]), (visits[full], -1.0), upper=0.0)
        return deliveries

    def _sales(self, deliveries: Ints, visits: Ints) -> tuple[Ints, Ints]:
        f, retailers = self.f, self.network.retailers
        held = retailers.holding_cost.cumsum(axis=2) - retailers.holding_cost
        sales = self._amounts(self.sellable, held[:, :, None] - held[..., None])
        may_lose, demand = np.isfinite(retailers.lost_sale_cost), retailers.demand
        lost = self._amounts(demand * may_lose, np.where(may_lose, retailers.lost_sale_cost, 0.0))
        f.charge("shortage", lost, 1.0)
        f.rows(3, (sales.swapaxes(2, 3), 1.0), (lost, 1.0), lower=demand, upper=demand)
        kept = deliveries.transpose(2, 3, 1, 0), 1 - retailers.return_rate[..., None]
        visited = visits.transpose(2, 1, 0)[:, None, :, None]
        with f.relaxing():
            f.rows(3, kept, (sales, -1.0), lower=0.0, upper=0.0)
            f.rows(4, (sales, 1.0), (visited, -self.sellable[..., None]), upper=0.0)
        return sales, lost

    def _loads(self, deliveries: Ints, leaves: Ints) -> tuple[Ints, Ints]:
        """What vehicles take out and bring back, over [plant, product, period, vehicle]."""
        f, network, volume = self.f, self.network, self.network.volume
        rate = network.retailers.return_rate.transpose(2, 1, 0)
        capacity = network.fleet.capacity[:, None, None]
        most = np.minimum(self.most_made.T[:, None], capacity[..., None] / volume)
        most = most * (leaves != ABSENT)[..., None]
        out = self._amounts(most, network.production_cost.transpose(2, 0, 1))
        room = np.minimum(most @ volume, capacity)
        unit = volume.min()
        f.rows(3, (out, volume / unit), (leaves, -room / unit), upper=0.0)
        by_product = deliveries.swapaxes(2, 3)
        f.rows(3, (out.swapaxes(2, 3), 1.0), (by_product, -1.0), lower=0.0, upper=0.0)
        highest = rate.max(axis=2)[:, None]
        back = self._amounts(most * highest)
        f.rows(3, (back.swapaxes(2, 3), 1.0), (by_product, -rate), lower=0.0, upper=0.0)
        f.rows(4, (back, 1.0), (out, -highest), upper=0.0)
        return out.transpose(2, 3, 1, 0), back.transpose(2, 3, 1, 0)

    def _machines(self, made: Ints) -> Ints:
        f, machines = self.f, self.network.machines
        chosen = f.columns(machines.offered & (machines.least <= self._ample(self.most_made)))
        f.charge("cost", chosen, machines.fixed_cost)
        f.rows(2, (chosen, 1.0), (self.opened["plant"][:, None], -1.0), upper=0.0)
        most = np.minimum(machines.capacity[:, :, None], self.most_made[..., None])
        in_all = np.minimum(most.sum(axis=2), self.all_made[:, None])
        floored = ((chosen != ABSENT) & (machines.least > 0)).any(axis=2)
        least = chosen[floored][:, None], -machines.least[floored][:, None]
        with f.relaxing():
            f.rows(3, (made, 1.0), (chosen[:, :, None], -most), upper=0.0)
            f.rows(2, (made, 1.0), (chosen, -in_all), upper=0.0)
            f.rows(2, (made[floored], 1.0), least, lower=0.0)
        return chosen

    @staticmethod
    def _ample(most_made: Floats) -> Floats:
        """A machine that must make more than this, over [product, 1], is surely of no use."""
        return np.asarray(2 * most_made.min(axis=1, keepdims=True))

    def _supply(self, made: Ints) -> tuple[Ints, Ints]:
        """No plant gains by buying more than it needs."""
        f, network, supply = self.f, self.network, self.network.supply
        lanes = network.lanes["supply"]
        most = np.minimum(supply.capacity, network.recipe @ self.most_made)
        flows = self._amounts(most[:, None] * lanes.exists, lanes.cost + supply.price[:, None])
        orders = f.columns((flows != ABSENT).any(axis=1))
        f.charge("cost", orders, supply.order_cost)
        f.rows(3, (np.moveaxis(flows, 1, 3), 1.0), (orders, -most), upper=0.0)
        needed = made.swapaxes(1, 2)[:, None], -network.recipe[:, None, :, None]
        with f.relaxing():
            f.rows(3, (np.moveaxis(flows, 0, 3), 1.0), needed, lower=0.0, upper=0.0)
        return orders, flows

    def _returns(self, collected: Ints) -> dict[str, Ints]:
        f, network, flows = self.f, self.network, {}
        self._handle("plant", collected, np.ones(network.drying_share.shape))
        for leg, share in (
            ("drying", network.drying_share),
            ("disposal", 1 - network.drying_share),
        ):
            lanes = network.lanes[leg]
            flows[leg] = self._amounts((share * self.most_back)[:, None] * lanes.exists, lanes.cost)
            sent = np.moveaxis(flows[leg], 1, 3), 1.0
            with f.relaxing():
                f.rows(3, sent, (collected, -share[..., None]), lower=0.0, upper=0.0)
            self._handle(leg, np.moveaxis(flows[leg], 0, 3), share)
        return flows | {"feed": self._feed(flows["drying"])}

    def _handle(self, kind: str, intake: Ints, share: Floats) -> None:
        """Centres take ``intake`` [centre, product, period, source], a share of the returns."""
        f, centres, opened = self.f, self.network.centres[kind], self.opened[kind]
        volume = self.network.volume
        f.charge("cost", intake, centres.unit_cost[..., None])
        most, unit = volume @ (share.max(axis=0) * self.most_back), volume.min()
        room, in_all = np.minimum(centres.capacity, most), share.max(axis=(0, 2)) * self.all_back
        load = intake.swapaxes(1, 2), volume[:, None] / unit
        with f.relaxing():
            f.rows(2, load, (opened[:, None], -room / unit), upper=0.0)
            f.rows(2, (intake, 1.0), (opened[:, None], -in_all[None]), upper=0.0)

    def _feed(self, dried: Ints) -> Ints:
        f, network, markets = self.f, self.network, self.network.markets
        lanes, supply = network.lanes["feed"], network.feed_weight @ self.most_back
        most = np.minimum(markets.capacity, supply)
        feed = self._amounts(most[:, None] * lanes.exists, lanes.cost - markets.price[:, None])
        made = dried.transpose(1, 3, 0, 2), -network.feed_weight
        f.rows(2, (feed.transpose(0, 3, 1, 2), 1.0), made, lower=0.0, upper=0.0)
        limited = markets.capacity < supply
        f.rows(1, (feed.transpose(1, 3, 0, 2)[limited], 1.0), upper=markets.capacity[limited])
        return feed
