"""Check a plan against every rule of the model, and work out its objectives.

This is the judge of every method, so it is written to be obvious and uses none of their code.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from instances.core.arrays import Floats
from instances.core.findings import Verdict
from instances.models.network import rule_checks
from instances.models.network.data import Capacity, Level
from instances.models.network.deliveries import Deliveries, DrivenRoute
from instances.models.network.figures import OpenCentre, evaluate, fits, most_trips
from instances.models.network.network import Network
from instances.models.network.plan import Centre, Plan, Route
from instances.uncertainty.triangle import Triangle


def check(network: Network, plan: Plan) -> Verdict:
    """List every rule that the plan breaks, and evaluate it."""
    audit = _Audit(network, plan)
    dcs = audit.open_centres("DC", plan.dcs)
    rcs = audit.open_centres("RC", plan.rcs)
    audit.check_statuses()
    audit.check_allocation("DC", plan.dcs)
    audit.check_site_rules(dcs)
    audit.check_returns()
    audit.check_capacities(dcs + rcs)
    audit.check_suppliers(dcs)
    audit.check_queues(rcs)
    routes = audit.driven_routes()
    full_loads = audit.full_loads(dcs)
    audit.check_visits()
    audit.check_fleet()
    closed = [site for site in network.sites if site.id not in audit.dc_at]
    objectives, breakdown = evaluate(network, dcs + rcs, routes + full_loads, closed)
    found = audit.violations
    return Verdict(not found, found, objectives, breakdown, dcs + rcs, audit.overloads)


class _Audit:
    """One plan under examination, and the violations found so far."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network, self.plan = network, plan
        self.violations: list[str] = []
        self.overloads: list[str] = []
        self.report = self.violations.append
        self.site = {site.id: j for j, site in enumerate(network.sites)}
        self.retailer = {name: k for k, name in enumerate(network.retailer_ids)}
        self.vehicle = {vehicle.id: vehicle for vehicle in network.vehicles}
        self.dc_at = {dc.site: dc for dc in plan.dcs}
        self.allocated = {(dc.site, name) for dc in plan.dcs for name in dc.retailers}
        self.periods = range(1, network.settings.periods + 1)
        self.crisp = network.counterpart
        self.deliveries = Deliveries(network)
        self.route_loads = self.crisp.loads["DC"] * self.deliveries.rest
        self.has_windows = network.rules.latest.min() < math.inf

    def open_centres(self, kind: str, centres: Sequence[Centre]) -> list[OpenCentre]:
        for site, count in Counter(centre.site for centre in centres).items():
            if count > 1:
                self.report(f"site {site} has {count} {kind}s, but may hold only one")
        opened = []
        for centre in centres:
            name = f"the {kind} at {centre.site}"
            if centre.site not in self.site:
                self.report(f"{name}: there is no site {centre.site}")
                continue
            level = self._level(kind, centre, name)
            supplier = self._supplier(centre) if kind == "DC" else self._shared_supplier(centre)
            served = self._known(centre.retailers, name)
            j = self.site[centre.site]
            opened.append(OpenCentre(self.network, kind, j, level, supplier, served))
        return opened

    def check_statuses(self) -> None:
        used = {centre.site for centre in (*self.plan.dcs, *self.plan.rcs)}
        for site in self.network.sites:
            if site.status == "open" and site.id not in self.dc_at:
                self.report(f"site {site.id} has the status open, but the plan has no DC there")
            if site.status == "closed" and site.id in used:
                self.report(f"site {site.id} is closed, but the plan has a centre there")

    def check_allocation(self, kind: str, centres: Sequence[Centre]) -> None:
        homes: dict[str, list[str]] = {}
        for centre in centres:
            for name in centre.retailers:
                homes.setdefault(name, []).append(centre.site)
        for name in self.network.retailer_ids:
            if name not in homes:
                self.report(f"retailer {name} belongs to no {kind}")
            elif len(homes[name]) > 1:
                sites = ", ".join(homes[name])
                self.report(f"retailer {name} is allocated to more than one {kind}: {sites}")

    def check_site_rules(self, dcs: Sequence[OpenCentre]) -> None:
        self.violations += rule_checks.site_count_faults(self.network, len({dc.site for dc in dcs}))
        self.violations += rule_checks.allocation_faults(self.network, dcs)

    def check_returns(self) -> None:
        if self.network.has_returns:
            self.check_allocation("RC", self.plan.rcs)
        for rc in self.plan.rcs:
            if not self.network.has_returns:
                self.report(f"there is an RC at {rc.site}, but no product is returned")
            if rc.site not in self.dc_at:
                self.report(f"the RC at {rc.site} stands where there is no DC")
            elif not self.dc_at[rc.site].retailers:
                self.report(f"the RC at {rc.site} stands with a DC that has no retailers")

    def check_capacities(self, centres: Sequence[OpenCentre]) -> None:
        for centre in centres:
            level = centre.level
            for t, load, capacity, remark in self._excesses(centre.load_ends, level.limit):
                self._overloaded(
                    f"{centre.name} handles {load:.12g} in period {t + 1}, above the "
                    f"capacity {capacity:.12g} of level {level.id}{remark}"
                )

    def check_suppliers(self, dcs: Sequence[OpenCentre]) -> None:
        crisp = self.network.demand.is_crisp and self.network.supplier_limit.is_crisp
        remark = "" if crisp else f", at alpha {self.crisp.alpha:g}"
        for s, name in enumerate(self.network.supplier_ids):
            capacity = float(self.crisp.supplier_capacity[s])
            served = [k for dc in dcs if dc.supplier == s for k in dc.retailers]
            for period, total in enumerate(self.crisp.shipped[served].sum(axis=0), start=1):
                if not fits(total, capacity):
                    self._overloaded(
                        f"supplier {name} ships {total:.12g} in period {period}, "
                        f"above its capacity {capacity:.12g}{remark}"
                    )

    def check_queues(self, rcs: Sequence[OpenCentre]) -> None:
        network = self.network
        for rc in rcs:
            for t, trips in enumerate(rc.trips.sum(axis=0).tolist()):
                servers = network.servers.item(rc.site, t)
                rate = network.service_rate.item(rc.site, t)
                if network.has_queue[rc.site, t] and trips > most_trips(servers, rate):
                    self._overloaded(
                        f"the queue of {rc.name} is unstable in period {t + 1}: {trips:.12g} trips "
                        f"are not fewer than {servers} servers x the service rate {rate:.12g}"
                    )

    def driven_routes(self) -> list[DrivenRoute]:
        routes = (self._route(n, route) for n, route in enumerate(self.plan.routes, start=1))
        return [route for route in routes if route is not None]

    def full_loads(self, dcs: Sequence[OpenCentre]) -> list[DrivenRoute]:
        network = self.network
        self.violations += rule_checks.full_load_faults(network, self.deliveries)
        trips = [trip for dc in dcs for trip in self.deliveries.full_loads(dc.site, dc.retailers)]
        for trip in trips:
            site = network.sites[trip.places[0] - len(self.retailer)].id
            retailer = network.retailer_ids[trip.places[1]]
            name = f"a full load to {retailer} (period {trip.period + 1}, from {site})"
            self._check_driving(trip, name)
        return trips

    def check_visits(self) -> None:
        if not self.network.vehicles:
            return
        visits = Counter((route.period, name) for route in self.plan.routes for name in route.stops)
        wanted = self.deliveries.due
        for period in self.periods:
            for name, due in zip(self.retailer, wanted[:, period - 1].tolist(), strict=True):
                count = visits[period, name]
                if due and count == 0:
                    self.report(f"retailer {name} is on no route in period {period}")
                elif count and not due:
                    self.report(f"retailer {name} is visited in period {period} without any demand")
                elif count > 1:
                    self.report(f"retailer {name} is visited {count} times in period {period}")

    def check_fleet(self) -> None:
        used = Counter((route.period, route.vehicle) for route in self.plan.routes)
        for (period, name), count in used.items():
            if name in self.vehicle and count > self.vehicle[name].count:
                self.report(
                    f"vehicle {name} drives {count} routes in period {period}, "
                    f"but its count is {self.vehicle[name].count:g}"
                )

    def _check_driving(self, route: DrivenRoute, name: str) -> None:
        self.violations += rule_checks.route_faults(self.network, route, name)
        if self.has_windows or route.vehicle.max_duration < math.inf:
            self.violations += rule_checks.time_faults(self.network, route, name)

    def _overloaded(self, violation: str) -> None:
        self.overloads.append(violation)
        self.report(violation)

    def _excesses(self, loads: Floats, limit: Capacity) -> Iterator[tuple[int, float, float, str]]:
        """Each of the loads [end, n] that does not fit: n, load, capacity, and a closing remark."""
        capacities = self.crisp.capacity(limit).tolist()
        chance = f", at violation probability {self.crisp.violation_probability:g}" * (limit.sd > 0)
        for n, ends in enumerate(loads.T.tolist()):
            cases = list(dict.fromkeys(zip(ends, capacities, strict=True)))
            for end, (load, capacity) in enumerate(cases):
                if not fits(load, capacity):
                    where = f", {self.crisp.at_end(end)}" if len(cases) > 1 else ""
                    yield n, load, capacity, where + chance

    def _level(self, kind: str, centre: Centre, name: str) -> Level:
        site = self.network.sites[self.site[centre.site]]
        for level in site.dc_levels if kind == "DC" else site.rc_levels:
            if level.id == centre.level:
                return level
        self.report(f"{name}: the site has no {kind} level {centre.level}")
        return Level(centre.level, Capacity(Triangle.crisp(math.inf)), 0.0, 0.0, 0.0)

    def _supplier_index(self, name: str | None) -> int | None:
        suppliers = self.network.supplier_ids
        if not suppliers:
            return 0
        return suppliers.index(name) if name in suppliers else None

    def _supplier(self, dc: Centre) -> int | None:
        s, name = self._supplier_index(dc.supplier), f"the DC at {dc.site}"
        if dc.supplier is not None and dc.supplier not in self.network.supplier_ids:
            self.report(f"{name}: there is no supplier {dc.supplier}")
        elif s is None:
            self.report(f"{name} has no supplier")
        elif not self.network.can_supply[s, self.site[dc.site]]:
            source = f" from supplier {dc.supplier}" if dc.supplier else ""
            self.report(f"{name} cannot be supplied{source}: the table supply has no such row")
        return s

    def _shared_supplier(self, rc: Centre) -> int | None:
        shared = self.dc_at[rc.site].supplier if rc.site in self.dc_at else None
        if rc.supplier is not None and rc.supplier != shared:
            self.report(f"the RC at {rc.site} has the supplier {rc.supplier}, not that of its DC")
        return self._supplier_index(shared)

    def _known(self, retailers: Sequence[str], owner: str) -> list[int]:
        for name in retailers:
            if name not in self.retailer:
                self.report(f"{owner}: there is no retailer {name}")
        return [self.retailer[name] for name in retailers if name in self.retailer]

    def _route(self, number: int, route: Route) -> DrivenRoute | None:
        name = f"route {number} (period {route.period}, from {route.site})"
        stops = self._known(route.stops, name)
        if not route.stops:
            self.report(f"{name} is empty")
        if route.site not in self.dc_at:
            self.report(f"{name} starts where there is no DC")
        for stop in route.stops:
            if stop in self.retailer and (route.site, stop) not in self.allocated:
                self.report(f"{name} visits retailer {stop}, which does not belong to that DC")
        if route.period not in self.periods:
            self.report(f"{name}: periods run from 1 to {len(self.periods)}")
        if route.vehicle not in self.vehicle:
            self.report(f"{name}: there is no vehicle {route.vehicle}")
        if route.period not in self.periods or route.vehicle not in self.vehicle:
            return None
        vehicle, t = self.vehicle[route.vehicle], route.period - 1
        aboard = self.route_loads[:, stops, t].sum(axis=1, keepdims=True)
        for _, load, capacity, remark in self._excesses(aboard, vehicle.limit):
            self._overloaded(
                f"{name} carries {load:.12g}, above the capacity "
                f"{capacity:.12g} of vehicle {vehicle.id}{remark}"
            )
        if route.site not in self.site:
            return None
        driven = self.deliveries.route(vehicle, t, self.site[route.site], stops)
        for fault in rule_checks.volume_faults(self.network, driven, name):
            self._overloaded(fault)
        if stops:
            self._check_driving(driven, name)
        return driven
