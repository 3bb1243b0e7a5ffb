"""All that a customer is ever brought, cut into slices that each have a range of periods."""

import numpy as np

from instances.companions.companion import FLOW_TOLERANCE
from instances.companions.inventory_routing.network import InventoryRouting
from instances.network import Floats


class Slices:
    """A slice cannot come before there is room for it, nor after it is needed.

    Deliveries keep every customer's stock within its limits exactly if they can be told as slices.
    """

    def __init__(self, network: InventoryRouting) -> None:
        periods, self._capacity = np.arange(network.periods), network.capacity
        held = network.most - network.start[1:] + periods[:, None] * network.demand
        # The least and the most that each customer has been brought by the end of each period.
        needs, room = network.needs(), np.minimum(held, (periods[:, None] + 1) * network.capacity)
        ends = np.sort(np.vstack((needs, room)), axis=0).T
        sizes = np.diff(ends, axis=1, prepend=0.0)
        self.owner, _ = np.nonzero(sizes)
        self.size, ends = sizes[sizes > 0], ends[sizes > 0]
        self.needed = ends <= needs[-1, self.owner]
        #: [periods, slices]
        self.timely = (ends <= room[:, self.owner]) & (ends > _before(needs)[:, self.owner])
        #: [periods, customers]: the most in one visit.
        self.largest = (room - _before(needs)).clip(0, network.capacity)
        #: [ranges, periods], and [ranges, customers]: what must come within each range.
        first, last = np.triu_indices(network.periods)
        self.ranges = (first[:, None] <= periods) & (periods <= last[:, None])
        self.due = (needs[last] - _before(room)[first]).clip(0)
        #: What the depot has had by each period, and whether the customers could take more.
        self.made = network.start[0] + (periods + 1) * network.production
        self.scarce = room.sum(axis=1) > self.made
        #: [periods, customers]: a delivery moves goods between two stocks for all periods left.
        rate = network.holding_cost
        self.unit_cost = (network.periods - periods)[:, None] * (rate[1:] - rate[0])
        untouched = network.start[1:] - (periods + 1)[:, None] * network.demand
        self.constant = float(rate[0] * self.made.sum() + (untouched * rate[1:]).sum())

    def trips_for(self, load: Floats) -> Floats:
        """The fewest routes that carry a load, even with the checker's tolerance."""
        return np.ceil(load / self._capacity * (1 - 10 * FLOW_TOLERANCE) - FLOW_TOLERANCE)


def _before(totals: Floats) -> Floats:
    return np.vstack((0 * totals[0], totals[:-1]))
