"""Which DC and which vehicle can serve each retailer, as far as it alone decides that.

An *option* is a retailer, a usable site and a vehicle. Each rule strikes some out, and a retailer
that has none left is a proof.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from instances.core.arrays import Flags
from instances.core.wording import joined
from instances.models.network import changes
from instances.models.network.changes import Alteration
from instances.models.network.data import Vehicle
from instances.models.network.infeasibility.cargo import Cargo
from instances.models.network.infeasibility.obstacle import Obstacle, beyond, exceeds, usable_sites
from instances.models.network.infeasibility.ways import Ways
from instances.models.network.network import Network

#: Why a retailer's best option fails, and the changes with which it passes.
Finding = tuple[str, Sequence[Alteration]]


class Test(NamedTuple):
    """``need`` must be within ``limit``. Both broadcast to the options."""

    rule: str
    need: Any
    limit: Any
    #: Takes the retailer, the site and the vehicle, and their need and limit.
    explain: Callable[[int, int, int, float, float], Finding]


class Reach:
    """The options that the rules leave, whatever the capacities and counts. It needs a site."""

    def __init__(self, network: Network, cargo: Cargo) -> None:
        self._network, self._cargo = network, cargo
        self.sites = np.array(usable_sites(network))
        self._far, self._late = _unit(network.distance_unit), _unit(network.settings.time_unit)
        tests = list(self._pair_tests())
        if cargo.due.any():
            tests += self._route_tests("route", network.vehicles, cargo.due.max(axis=1))
        if (hauler := cargo.deliveries.vehicle) and cargo.deliveries.trips.any():
            tests += self._route_tests(
                "full load", [hauler], cargo.deliveries.trips.max(axis=1) > 0
            )
        shape = len(network.retailer_ids), len(self.sites), len(network.vehicles) or 1
        #: [retailer, usable site, vehicle]. It has one vehicle where the network has none.
        self.options: Flags = np.broadcast_to(True, shape)
        #: For each rule that strikes options out, the retailers that lose some.
        self.struck: dict[str, Flags] = {}
        #: The first test that leaves a retailer no option.
        self.obstacle = self._apply(tests)

    @property
    def pairs(self) -> Flags:
        """[retailer, usable site]"""
        return np.asarray(self.options.any(axis=2))

    def given(self, retailers: Any, but: str = "") -> str:
        """The start of a reason that holds only for the options left to some retailers."""
        rules = [rule for rule, losers in self.struck.items() if losers[retailers].any()]
        rules = [rule for rule in rules if rule != but]
        return f"given {joined(rules)}, " if rules else ""

    def test_loads(self) -> Obstacle | None:
        """Also strike out what is too small for each retailer's largest load."""
        return self._apply(list(self._load_tests())) if self.struck or self._cargo.further else None

    def _apply(self, tests: Sequence[Test]) -> Obstacle | None:
        broken = [exceeds(test.need, test.limit) for test in tests]
        for n, test in enumerate(tests):
            if not broken[n].any():
                continue
            left = self.options & ~broken[n]
            if len(stranded := np.flatnonzero(~left.any(axis=(1, 2)))):
                return self._obstacle(test, stranded.tolist(), sum(broken[n:]))
            losers = (left != self.options).any(axis=(1, 2))
            self.struck[test.rule] = self.struck.get(test.rule, False) | losers
            self.options = left
        return None

    def _obstacle(self, test: Test, stranded: Sequence[int], failures: Any) -> Obstacle:
        """Each retailer takes the option that misses least, and then fails fewest other tests."""
        need, limit, failures, _ = np.broadcast_arrays(
            test.need, test.limit, failures, self.options
        )
        found: list[tuple[float, int, Finding]] = []
        for k in stranded:
            sites, fleet = np.nonzero(self.options[k])
            excess = need[k, sites, fleet] - limit[k, sites, fleet]
            best = np.lexsort((failures[k, sites, fleet], excess))[0]
            i, v = int(sites[best]), int(fleet[best])
            finding = test.explain(
                k, int(self.sites[i]), v, need.item(k, i, v), limit.item(k, i, v)
            )
            found.append((-excess[best], k, finding))
        (_, worst, (reason, _)), *others = sorted(found, key=lambda one: one[:2])
        if others:
            reason += f"; likewise {joined([self._network.retailer_ids[k] for _, k, _ in others])}"
        asked = changes.largest(change for _, _, (_, cure) in found for change in cure)
        return Obstacle(self.given(worst, but=test.rule) + reason, asked)

    def _pair_tests(self) -> Iterator[Test]:
        network, rules, settings = self._network, self._network.rules, self._network.settings
        if (rules.forced_site >= 0).any():
            forced = rules.forced_site[:, None, None]
            elsewhere = (forced >= 0) & (forced != self.sites[:, None])
            yield Test(changes.FORCED_SITES, elsewhere, 0, self._forced)
        if rules.lanes is not None:
            yield Test("lanes", ~rules.lanes[0][:, self.sites, None], 0, self._no_lane)
        limit = rules.service_distance[:, None, None]
        needed = np.isfinite(limit) | bool(settings.delivery_rate or settings.delivery_impact)
        if needed.any():
            distance = Ways(network, self.sites, direct=True).distance[0, :, :, None]
            yield Test(changes.CLOSED_LEGS, needed & np.isinf(distance), 0, self._no_delivery)
            yield Test("max_service_distance", distance, limit, self._too_far)

    def _forced(self, k: int, *_: Any) -> Finding:
        network = self._network
        site = network.sites[network.rules.forced_site[k]]
        fault = "no supplier may serve" if site.dc_levels else "has no DC level"
        fault = "is closed" if site.status == "closed" else fault
        reason = f"retailer {network.retailer_ids[k]} has the site {site.id}, which {fault}"
        return reason, [changes.unforced(network, k)]

    def _no_lane(self, k: int, j: int, *_: Any) -> Finding:
        reason = f"{self._no_site} has a row in lanes for retailer {self._network.retailer_ids[k]}"
        return reason, [changes.new_lane(self._network, k, j)]

    def _no_delivery(self, k: int, j: int, *_: Any) -> Finding:
        network, settings = self._network, self._network.settings
        rates = [name for name in ("delivery_rate", "delivery_impact") if getattr(settings, name)]
        reason = (
            f"{self._no_site} has an open leg to {network.retailer_ids[k]}, whose distance "
            f"{(*rates, 'max_service_distance')[0]} needs"
        )
        return reason, changes.opened_legs(network, [len(network.retailer_ids) + j, k])

    def _too_far(self, k: int, j: int, _: int, distance: float, limit: float) -> Finding:
        network = self._network
        reason = (
            f"{self._no_site} is within {limit:.12g}{self._far} of {network.retailer_ids[k]}; "
            f"the nearest is at {beyond(distance, limit)} ({network.sites[j].id})"
        )
        return reason, [changes.service_change(network, k, distance)]

    @property
    def _no_site(self) -> str:
        return "no site" + " that can open" * (len(self.sites) < len(self._network.sites))

    def _route_tests(self, noun: str, fleet: Sequence[Vehicle], visited: Flags) -> Iterator[Test]:
        """A route's length and time are at least those of the shortest ways out and back."""
        network, rules, count = self._network, self._network.rules, len(visited)
        ways = Ways(network, self.sites, direct=noun != "route")

        def test(rule: str, need: Any, limit: Any, explain: Callable[..., Finding]) -> Test:
            named = rule if noun == "route" else "full_load_vehicle"
            need = np.where(visited[:, None, None], need, 0.0)
            return Test(named, need, limit, partial(explain, noun, fleet))

        def limits(column: str) -> Any:
            return np.array([getattr(vehicle, column) for vehicle in fleet])

        if any(vehicle.site for vehicle in fleet):
            away = [[v.site not in (None, network.sites[j].id) for v in fleet] for j in self.sites]
            yield test(changes.HOME_SITES, np.array(away), 0, self._away)
        if network.has_closed_legs:
            cut_off = np.isinf(ways.distance).max(axis=0)[..., None]
            yield test(changes.CLOSED_LEGS, cut_off, 0, self._cut_off)
        if np.isfinite(longest := limits("max_distance")).any():
            length = ways.distance.sum(axis=0)[..., None]
            yield test("max_distance", length, longest, partial(self._too_long, "max_distance"))
        stay, homes = rules.service_time[:, None, None], count + self.sites[:, None]
        if np.isfinite(rules.latest).any():
            out, back = ways.time[..., None]
            starts = np.maximum(rules.earliest[homes] + out, rules.earliest[:count, None, None])
            yield test(changes.WINDOWS, starts, rules.latest[:count, None, None], self._too_late)
            yield test(changes.WINDOWS, starts + stay + back, rules.latest[homes], self._back_late)
        if np.isfinite(longest := limits("max_duration")).any():
            duration = ways.time.sum(axis=0)[..., None] + stay
            yield test("max_duration", duration, longest, partial(self._too_long, "max_duration"))

    def _away(
        self, noun: str, fleet: Sequence[Vehicle], k: int, j: int, v: int, *_: Any
    ) -> Finding:
        vehicle = fleet[v % len(fleet)]
        reason = (
            f"no {noun} to {self._network.retailer_ids[k]} starts at its vehicle's home site: "
            f"that of {vehicle.id} is {vehicle.site}, which cannot serve it"
        )
        return reason, [changes.unbased(vehicle)]

    def _cut_off(self, noun: str, _: Sequence[Vehicle], k: int, j: int, *__: Any) -> Finding:
        network, home = self._network, len(self._network.retailer_ids) + j
        reason = f"every {noun} to {network.retailer_ids[k]} and back has a closed leg"
        return reason, changes.opened_legs(network, [home, k, home])

    def _too_long(
        self,
        column: str,
        noun: str,
        fleet: Sequence[Vehicle],
        k: int,
        j: int,
        v: int,
        *sizes: float,
    ) -> Finding:
        network, vehicle, (need, limit) = self._network, fleet[v % len(fleet)], sizes
        unit = self._far if column == "max_distance" else self._late
        reason = (
            f"no {noun} to {network.retailer_ids[k]} is within the {column} of vehicle "
            f"{vehicle.id}, {limit:.12g}{unit}{', or of another' * (len(fleet) > 1)}; from "
            f"{network.sites[j].id} and back it takes at least {beyond(need, limit, math.floor)}"
        )
        return reason, [changes.vehicle_change(vehicle, column, need)]

    def _too_late(self, noun: str, _: Any, k: int, j: int, __: int, *times: float) -> Finding:
        network, (starts, latest) = self._network, times
        reason = (
            f"no {noun} reaches {network.retailer_ids[k]} by its latest time, {latest:.12g}"
            f"{self._late}; the soonest is {beyond(starts, latest)}, from {network.sites[j].id}"
        )
        return reason, [changes.window_change(network, k, starts)]

    def _back_late(self, noun: str, _: Any, k: int, j: int, __: int, *times: float) -> Finding:
        network, (returns, latest) = self._network, times
        reason = (
            f"no {noun} to {network.retailer_ids[k]} is back by its site's latest time; at "
            f"{network.sites[j].id} that is {latest:.12g}{self._late}, and the soonest return is "
            f"{beyond(returns, latest)}"
        )
        return reason, [changes.window_change(network, len(network.retailer_ids) + j, returns)]

    def _load_tests(self) -> Iterator[Test]:
        """One period for each retailer, since another vehicle may serve it in the next."""
        network, cargo, crisp = self._network, self._cargo, self._network.counterpart
        retailers, period = np.arange(len(cargo.due)), (cargo.loads[0] + cargo.due).argmax(axis=1)
        if cargo.due.any():
            unmanned = np.array([not vehicle.count for vehicle in network.vehicles])
            yield Test("count", cargo.due.max(axis=1)[:, None, None] & unmanned, 0, self._unmanned)
            for entry, sizes in enumerate(cargo.sizes[:, retailers, period, None, None]):
                column = ("capacity", "capacity", *cargo.further)[entry]
                explain = partial(self._too_large, column, entry, period.tolist())
                yield Test(f"the vehicles' {column}", sizes, cargo.rooms[:, entry], explain)
        for end, loads in enumerate(crisp.loads["DC"]):
            rooms = [[changes.largest_level(network, j, end)[1]] for j in self.sites.tolist()]
            peak = loads.max(axis=1)[:, None, None]
            yield Test("the DCs' capacity", peak, np.array(rooms), partial(self._no_room, end))

    def _unmanned(self, k: int, _: int, v: int, *__: float) -> Finding:
        name, vehicle = self._network.retailer_ids[k], self._network.vehicles[v]
        reason = f"every vehicle that can serve {name} has the count 0"
        return reason, [changes.count_change(vehicle, 1)]

    def _too_large(
        self, column: str, entry: int, periods: list[int], k: int, _: int, v: int, *sizes: float
    ) -> Finding:
        network, vehicle, (need, room) = self._network, self._network.vehicles[v], sizes
        reason = (
            f"the {'demand' if column == 'capacity' else column} of retailer "
            f"{network.retailer_ids[k]} in period {periods[k] + 1}, {need:.12g}, is more than any "
            f"vehicle that can serve it takes (the most is {room:.12g})"
        )
        if column != "capacity":
            return reason, [changes.vehicle_change(vehicle, column, need)]
        key, limit = (vehicle.id,), vehicle.limit
        return reason, [changes.capacity_change(network, "vehicles", key, limit, entry, need)]

    def _no_room(self, end: int, k: int, j: int, _: int, load: float, room: float) -> Finding:
        network = self._network
        reason = (
            f"the demand of retailer {network.retailer_ids[k]}, {load:.12g}, is more than any DC "
            f"that can serve it takes (the most is {room:.12g}, at {network.sites[j].id})"
        )
        return reason, [changes.level_change(network, j, end, load)]


def _unit(name: str | None) -> str:
    return f" {name}" if name else ""
