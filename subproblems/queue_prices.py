"""How many trips a queue takes when each trip earns a price."""

import numpy as np

from instances.network import Floats, Ints
from subproblems.compiled import kernel
from subproblems.queues import queue_length


@kernel
def cheapest_trips(price: Floats, most: Ints, servers: Ints, rate: Floats) -> tuple[Floats, Floats]:
    """Per site and period, the trips that minimise ``Lq - price * trips``, and their Lq.

    Lq is convex, so bisection on its differences finds them.
    """
    trips, waiting = np.zeros(price.shape), np.zeros(price.shape)
    for j in range(price.shape[0]):
        for t in range(price.shape[1]):
            low, high = 0, most[j, t]
            while low < high:
                middle = (low + high) // 2
                rise = queue_length(middle + 1.0, servers[j, t], rate[j, t])
                if rise - queue_length(float(middle), servers[j, t], rate[j, t]) <= price[j, t]:
                    low = middle + 1
                else:
                    high = middle
            trips[j, t], waiting[j, t] = low, queue_length(float(low), servers[j, t], rate[j, t])
    return trips, waiting
