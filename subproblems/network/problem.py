"""A network and an objective as every method sees them: arrays, scaled, and always minimised.

Axes: C centre kinds (``DC``, ``RC``), J sites, L levels (padded), S suppliers (at least one),
K retailers, T periods, V vehicles, Q square roots in a centre's stock cost, R entries of a
load, each of which must fit the same entry of a capacity (one entry for crisp data), E entries of a
vehicle's cargo, and A resources on arcs. Retailer k is place k and site j is place K + j.

With uncertain data the entries are ends of the alpha-cut, in either order for each kind of
centre. One may be 0 where another is not, a different level or vehicle may be the largest in each,
and ``supplier_load`` and ``carried`` may lie above or below them all.
"""

from typing import NamedTuple

from instances.core.arrays import Flags, Floats, Ints

DC, RC = 0, 1
#: No scaled cost is larger. Lowering a prohibitive cost keeps every bound valid, and the checker
#: still gives a plan its true value.
LARGEST_COST = 2.0**34


class Problem(NamedTuple):
    """The data of one solve. Numba kernels take it as it is; nothing may write to it.

    The value of a plan is the sum of:

    - ``level_cost[c, j, l]`` per open centre, which may be negative;
    - ``link_cost[c, j, s, k]`` per retailer k of the centre at j, whose supplier is s;
    - ``sum_q root_scale[c, j, s, q] * sqrt(sum_k root_weight[c, j, k, q])`` per centre;
    - ``waiting_weight`` times the mean queue length, per RC and period with ``servers > 0``;
    - ``route_cost[v]`` per route, and for each of its arcs, with ``p = profile[v]``,
      ``arc_cost[p, a, b] + load_cost[p, a, b] * W``, where W is the sum of ``carried`` over the
      stops still to come.

    All terms but the first are non-negative. Capacities are finite, and already hold the model's
    tolerance: a load fits exactly when it is ``<=`` the capacity.

    Routes carry ``cargo``, not ``load``. Its first R entries are the load less any full loads, and
    the others are further limits, such as volume and stops. A route's arcs use no more of each
    layer of ``usage`` than its vehicle's ``most_usage``. With windows, layer 0 is the time: it is
    read halfway through each service, so half of a service lies on either arc, and waiting counts
    as use. ``resources.drivable`` is the test.

    A pair outside ``link_ok`` costs so much that any plan with it is worth more than ``ceiling``,
    unless that is beyond ``LARGEST_COST``. So a search may treat it as merely expensive.
    """

    level_ok: Flags  # [C, J, L], False for padding and for centres that can never open
    level_cost: Floats  # [C, J, L]
    level_capacity: Floats  # [C, J, L, R]
    must_open: Flags  # [J], the site needs a DC
    min_sites: int  # the limits on the number of DCs, idle ones included
    max_sites: int  # at most J
    link_ok: Flags  # [J, K], the retailer may have this DC
    has_returns: bool  # every retailer needs an RC
    load: Floats  # [C, T, K, R], deliveries for DC and returns for RC
    supply_ok: Flags  # [J, S]
    supplier_capacity: Floats  # [S]
    supplier_load: Floats  # [T, K]
    link_cost: Floats  # [C, J, S, K]
    root_scale: Floats  # [C, J, S, Q]
    root_weight: Floats  # [C, J, K, Q]
    trips: Ints  # [T, K]
    max_trips: Ints  # [J, T], the most trips with a stable queue
    servers: Ints  # [J, T], 0 where there is no queue
    service_rate: Floats  # [J, T]
    waiting_weight: float
    visit: Flags  # [T, K], the retailer is on a route; all False without vehicles
    cargo: Floats  # [T, K, E]
    vehicle_capacity: Floats  # [V, E]
    based: Flags  # [J, V], the vehicle's routes may start at the site
    usage: Floats  # [A, K + J, K + J], finite and not negative; A is 0 without such limits
    most_usage: Floats  # [V, A], which may be inf
    window: Floats  # [K + J, 2], earliest and latest; no rows without windows
    vehicle_count: Ints  # [V], at most K
    route_cost: Floats  # [V]
    profile: Ints  # [V], vehicles with the same arc costs share one
    arc_cost: Floats  # [profiles, K + J, K + J]
    load_cost: Floats  # as arc_cost when load_dependent, and otherwise empty
    carried: Floats  # [T, K]
    load_dependent: bool
    symmetric: bool  # every route costs the same as its reverse, and is as feasible
    unit: float  # one unit here is this much of the objective; a power of two
    step: float  # every plan's value is a multiple of this; 0 when there is no such step
    ceiling: float  # no plan's value is above this

    @property
    def sites(self) -> int:
        """J."""
        return int(self.supply_ok.shape[0])

    @property
    def suppliers(self) -> int:
        """S."""
        return int(self.supply_ok.shape[1])

    @property
    def periods(self) -> int:
        """T."""
        return int(self.visit.shape[0])

    @property
    def retailers(self) -> int:
        """K."""
        return int(self.visit.shape[1])

    @property
    def vehicles(self) -> int:
        """V."""
        return len(self.route_cost)

    @property
    def kinds(self) -> tuple[int, ...]:
        """The kinds of centre that every retailer needs."""
        return (DC, RC) if self.has_returns else (DC,)
