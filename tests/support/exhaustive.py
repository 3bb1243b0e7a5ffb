"""The optimum of a tiny network by trying everything. It shares no code with the methods."""

import itertools
import math
from functools import cache
from statistics import NormalDist

SLACK = 1e-9
_REMEMBERED = ("centre", "carries", "reverse_side", "route", "fleet_plans", "link", "split")


def optimum(network, objective):
    """The best value of ``cost``, ``environment`` or ``social``; None when there is no plan."""
    least = Search(network, objective).least()
    if least == math.inf:
        return None
    return -least + 0.0 if objective == "social" else least


def weighted_optimum(network, social):
    """The least cost less ``social`` times the social impact; None when there is no plan."""
    search, gains = Search(network, "cost"), Search(network, "social")
    search.opening = lambda site, level: level.fixed_cost + social * gains.opening(site, level)
    return None if (least := search.least()) == math.inf else least


def _fits(load, capacity):
    return load <= capacity * (1 + SLACK)


def _waiting(arrivals, servers, rate):
    """The textbook's Lq of M/M/c."""
    offered = arrivals / rate
    use = offered / servers
    last = offered**servers / math.factorial(servers) / (1 - use)
    empty = 1 / (sum(offered**n / math.factorial(n) for n in range(servers)) + last)
    return empty * last * use / (1 - use)


class Search:
    """Everything is minimised, and what is impossible is worth ``inf``."""

    def __init__(self, network, objective):
        self.n, self.settings, self.objective = network, network.settings, objective
        self.retailers = range(len(network.retailer_ids))
        self.sites = range(len(network.sites))
        self.periods = range(network.settings.periods)
        self.returns = network.mean * network.return_rate[:, None]
        self.alpha = alpha = network.settings.alpha
        low, mode, high = demand = [corner.sum(axis=1) for corner in network.demand]
        back = [(corner * network.return_rate[:, None]).sum(axis=1) for corner in network.demand]
        self.ends = {"dc": self.cut(*demand), "rc": self.cut(*back)}
        self.load = (alpha * (mode + high) / 2 + (1 - alpha) * (low + mode) / 2).tolist()
        self.has_windows = min(network.rules.latest) < math.inf
        self.shuttle = {v.id: v for v in network.vehicles}.get(network.settings.full_load_vehicle)
        self.visited = (high > 0) | network.always_visit[:, None]
        for method in _REMEMBERED:
            setattr(self, method, cache(getattr(self, method)))

    def cut(self, low, mode, high):
        return high - self.alpha * (high - mode), low + self.alpha * (mode - low)

    def room(self, limit):
        if limit.triangle.mode == math.inf:
            return [math.inf, math.inf]
        shift = NormalDist().inv_cdf(self.settings.violation_probability) * limit.sd
        return [max(0.0, capacity + shift) for capacity in self.cut(*limit.triangle)]

    def holds(self, limit, kind, retailers):
        return all(
            _fits(sum(load[k, t] for k in retailers), capacity)
            for load, capacity in zip(self.ends[kind], self.room(limit), strict=True)
            for t in self.periods
        )

    def carries(self, t, v, stops):
        vehicle = self.n.vehicles[v]
        needs = [*self.ends["dc"], self.n.rules.volume]
        return all(
            _fits(sum(need[k, t] * self.left(k, t) for k in stops), room)
            for need, room in zip(needs, [*self.room(vehicle.limit), vehicle.volume], strict=True)
        )

    def supply(self, s):
        low, mode, high = (float(corner[s]) for corner in self.n.supplier_limit)
        if mode == math.inf:
            return mode
        return self.alpha * (low + mode) / 2 + (1 - self.alpha) * (mode + high) / 2

    def least(self):
        best = math.inf
        for served in self.allocations(self.sites):
            links = sum(self.link(j, k) for j in self.sites for k in served[j])
            if links == math.inf:
                continue
            options = [self.suppliers_of(j) if served[j] else [None] for j in self.sites]
            centres = links + min(
                (self.centres(served, suppliers) for suppliers in itertools.product(*options)),
                default=math.inf,
            )
            if centres < best:  # routes never have a negative value
                best = min(best, centres + sum(self.routing(served, t) for t in self.periods))
        return float(best)

    def allocations(self, sites):
        for choice in itertools.product(sites, repeat=len(self.retailers)):
            yield [tuple(k for k in self.retailers if choice[k] == j) for j in self.sites]

    def suppliers_of(self, j):
        return [s for s, usable in enumerate(self.n.can_supply[:, j]) if usable]

    def supplied(self, served, suppliers):
        for s, t in itertools.product(set(suppliers) - {None}, self.periods):
            load = sum(self.load[k][t] for j in self.sites if suppliers[j] == s for k in served[j])
            if not _fits(load, self.supply(s)):
                return False
        return True

    def centres(self, served, suppliers):
        if not self.supplied(served, suppliers):
            return math.inf
        by_count = {0: 0.0}
        for j in self.sites:
            more = {}
            for count, value in by_count.items():
                shut = math.inf if served[j] else self.without_dc(j)
                built = self.centre("dc", j, suppliers[j], served[j])
                more[count] = min(more.get(count, math.inf), value + shut)
                more[count + 1] = value + built
            by_count = more
        total = min((x for count, x in by_count.items() if self.may_open(count)), default=math.inf)
        return total + self.reverse_side(suppliers) if total < math.inf else total

    def may_open(self, count):
        most = self.settings.max_sites
        return self.settings.min_sites <= count and (most is None or count <= most)

    def without_dc(self, j):
        site = self.n.sites[j]
        if site.status == "open":
            return math.inf
        return site.closing_cost if self.objective == "cost" else 0.0

    def link(self, j, k):
        """What it adds that the DC at j serves k, full loads included."""
        n, settings, rules = self.n, self.settings, self.n.rules
        if rules.forced_site[k] not in (-1, j) or (rules.lanes and not rules.lanes[0][k, j]):
            return math.inf
        way, reach = 0.0, rules.service_distance[k]
        if settings.delivery_rate or settings.delivery_impact or reach < math.inf:
            way = n.distance[len(self.retailers) + j, k]
            if way == math.inf or not _fits(way, reach):
                return math.inf
        lane = rules.lanes[1][k, j] if rules.lanes else 0.0
        per_unit = {
            "cost": lane + n.sites[j].handling_cost + settings.delivery_rate * way,
            "environment": settings.delivery_impact * way,
            "social": 0.0,
        }
        total = settings.route_repeats * per_unit[self.objective] * n.mean[k].sum()
        for t in self.periods:
            trips, share = self.split(k, t)
            if trips == math.inf:
                return math.inf
            if trips:
                total += trips * self.drive(self.shuttle, j, (k,), [share * self.load[k][t]])
        return total

    def split(self, k, t):
        """The number of full loads, and the share of the demand on each."""
        if self.shuttle is None or not self.visited[k, t]:
            return 0, 0.0
        needs = [load[k, t] for load in self.ends["dc"]] + [self.n.rules.volume[k, t]]
        rooms = [*self.room(self.shuttle.limit), self.shuttle.volume]
        pairs = [(need, room) for need, room in zip(needs, rooms, strict=True) if need > 0]
        vehicles = max((need / room if room else math.inf for need, room in pairs), default=0)
        if vehicles == math.inf:
            return math.inf, 0.0
        trips = 0
        while trips + 1 + SLACK < vehicles:
            trips += 1
        return trips, 1 / vehicles if trips else 0.0

    def left(self, k, t):
        return 1 - math.prod(self.split(k, t))

    def reverse_side(self, suppliers):
        if not self.n.has_returns:
            return 0.0
        working = [j for j in self.sites if suppliers[j] is not None]
        return min(
            sum(self.centre("rc", j, suppliers[j], served[j]) for j in working)
            for served in self.allocations(working)
        )

    def centre(self, kind, j, s, served):
        """The best of each level and, for an RC without retailers, of having none."""
        none = math.inf if served or kind == "dc" else 0.0
        return min([none, *self.levels(kind, j, s, served)])

    def levels(self, kind, j, s, served):
        """The value of the centre at each level that holds its retailers."""
        n, site = self.n, self.n.sites[j]
        if site.status == "closed" or not self.suppliers_of(j):
            return []
        flow = (n.mean if kind == "dc" else self.returns)[list(served)]
        running = self.running_cost(kind, j, s, list(served), flow)
        if kind == "rc":
            running += self.queues(j, served)
        levels = site.dc_levels if kind == "dc" else site.rc_levels
        return [
            self.opening(site, x) + running for x in levels if self.holds(x.limit, kind, served)
        ]

    def opening(self, site, level):
        if self.objective == "social":
            jobs = self.settings.jobs_weight * level.jobs * site.unemployment
            growth = self.settings.development_weight * level.economic_value
            return -jobs - growth * (1 - site.development)
        return level.fixed_cost if self.objective == "cost" else 0.0

    def running_cost(self, kind, j, s, served, flow):
        if self.objective != "cost" or not served:
            return 0.0
        n, theta, beta = self.n, self.settings.inventory_weight, self.settings.transport_weight
        if kind == "dc":
            holding, variance = n.holding_cost[j], n.variance
            total = n.assignment_cost[served, j].sum()
        else:
            holding = n.holding_cost[j] * n.reverse_holding_factor[:, None]
            variance = n.return_variance
            total = beta * sum(
                n.trip_cost[k, j, t] * self.trips(k, t) for k in served for t in self.periods
            )
        ordering = theta * n.order_cost[s, j] + beta * n.shipment_cost[s, j]
        total += math.sqrt(2 * theta * ordering * (holding * flow).sum())
        total += beta * (n.unit_cost[s, j][:, None] * flow).sum()
        spread = (n.lead_time[s, j] * variance[served].sum(axis=0)) ** 0.5
        return total + theta * self.settings.service_factor * (holding * spread).sum()

    def trips(self, k, t):
        ends = zip(self.ends["rc"], self.cut(*self.n.return_truck), strict=True)
        return max(math.ceil(returns[k, t] / truck - SLACK) for returns, truck in ends)

    def queues(self, j, served):
        total = 0.0
        for t in self.periods:
            if self.n.has_queue[j, t]:
                trips = sum(self.trips(k, t) for k in served)
                servers, rate = int(self.n.servers[j, t]), self.n.service_rate[j, t]
                if not trips < servers * rate - SLACK:
                    return math.inf
                total += self.settings.waiting_impact * _waiting(trips, servers, rate)
        return total if self.objective == "environment" else 0.0

    def routing(self, served, t):
        if not self.n.vehicles:
            return 0.0
        plans = {(0,) * len(self.n.vehicles): 0.0}
        for j in self.sites:
            stops = tuple(k for k in served[j] if self.visited[k, t])
            plans = self.combine(plans, self.fleet_plans(t, j, stops))
        return min(plans.values(), default=math.inf)

    def combine(self, first, second):
        plans = {}
        for (used, value), (more, extra) in itertools.product(first.items(), second.items()):
            both = tuple(a + b for a, b in zip(used, more, strict=True))
            if all(count <= v.count for count, v in zip(both, self.n.vehicles, strict=True)):
                plans[both] = min(plans.get(both, math.inf), value + extra)
        return plans

    def fleet_plans(self, t, j, stops):
        """The least value of visiting ``stops`` from j, by the number of routes of each vehicle."""
        fleet = range(len(self.n.vehicles))
        if not stops:
            return {(0,) * len(fleet): 0.0}
        plans = {}
        for size in range(len(stops)):
            for others in itertools.combinations(stops[1:], size):
                first = (stops[0], *others)
                rest = self.fleet_plans(t, j, tuple(k for k in stops if k not in first))
                routes = {
                    tuple(int(w == v) for w in fleet): self.route(t, j, v, first)
                    for v in fleet
                    if self.carries(t, v, first)
                }
                for used, value in self.combine(routes, rest).items():
                    plans[used] = min(plans.get(used, math.inf), value)
        return plans

    def route(self, t, j, v, stops):
        weight = {k: self.load[k][t] * self.left(k, t) for k in stops}
        best = math.inf
        for order in itertools.permutations(stops):
            best = min(best, self.drive(self.n.vehicles[v], j, order, [weight[k] for k in order]))
            if best == 0:
                break
        return best

    def drive(self, vehicle, j, order, weights):
        home, repeats = len(self.retailers) + j, self.settings.route_repeats
        if vehicle.site not in (None, self.n.sites[j].id) or len(order) > vehicle.max_stops:
            return math.inf
        legs = list(itertools.pairwise((home, *order, home)))
        length = sum(self.n.distance.item(leg) for leg in legs)
        if length == math.inf or not _fits(length, vehicle.max_distance):
            return math.inf
        if not self.in_time(vehicle, legs):
            return math.inf
        if self.objective == "social":
            return 0.0
        if self.objective == "environment":
            fuel = sum(self.impact(vehicle, *leg, sum(weights[i:])) for i, leg in enumerate(legs))
            return fuel + repeats * vehicle.distance_impact * length
        if vehicle.distance_cost is None:
            return self.settings.transport_weight * repeats * (length + vehicle.fixed_cost)
        return repeats * (vehicle.distance_cost * length + vehicle.fixed_cost)

    def in_time(self, vehicle, legs):
        """Whether some times of leaving, serving and returning meet every rule.

        The rules bound differences of times, so they can be met unless a cycle of them cannot:
        one window opens too late for a later one, directly or by way of the limit on duration.
        """
        n, rules = self.n, self.n.rules
        if vehicle.max_duration == math.inf and not self.has_windows:
            return True
        places, busy = [legs[0][0]], [0.0]
        for a, b in legs:
            travel = n.distance[a, b] / self.settings.speed if n.time is None else n.time[a, b]
            busy.append(busy[-1] + travel + (rules.service_time[a] if len(busy) > 1 else 0.0))
            places.append(b)
        opens = [rules.earliest[place] for place in places]
        closes = [rules.latest[place] * (1 + SLACK) for place in places]
        for first, later in itertools.combinations(range(len(places)), 2):
            between = busy[later] - busy[first]
            wait = max(0.0, opens[later] - closes[first] - between)
            late = opens[first] + between > closes[later]
            if late or not _fits(busy[-1] + wait, vehicle.max_duration):
                return False
        return True

    def impact(self, vehicle, a, b, aboard):
        n, settings, length = self.n, self.settings, self.n.distance[a, b]
        if length <= 0:
            return 0.0
        sine = max(-1.0, min(1.0, (n.elevation[b] - n.elevation[a]) / length))
        slope = sine + settings.rolling_resistance * math.sqrt(1 - sine**2)
        pull = max(0.0, vehicle.acceleration + 9.81 * slope)
        speed = (settings.speed or 0.0) if n.time is None else length / n.time[a, b]
        drag = settings.drag_coefficient * vehicle.frontal_area * settings.air_density * speed**2
        force = pull * (vehicle.empty_weight + aboard) + drag / 2
        return (settings.fuel_impact + settings.co2_impact) * length * force
