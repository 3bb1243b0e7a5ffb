"""Operating rules for a tiny network, at figures that mostly bind and mostly leave a plan."""

import copy
import math

import numpy as np

from instances.models.network.network import build_network

#: Each is a method of ``RuleDraw``. They are added in this order.
RULES = (
    *("detour_factor", "closed_legs", "volume", "full_loads", "home_site", "max_stops"),
    *("max_distance", "service_time", "windows", "site_windows", "max_duration"),
    *("distance_cost", "distance_impact", "max_sites", "min_sites", "service_distance"),
    *("forced_site", "lanes", "delivery_rate", "delivery_impact", "handling_cost", "closing_cost"),
)
NEED_VEHICLES = frozenset(RULES[2:13])
NEED_SITES = frozenset(("home_site", *RULES[13:]))
#: The columns and settings that state a rule, where they are not just its name.
_CELLS = {
    "full_loads": ["settings.full_load_vehicle"],
    "home_site": ["vehicles.site"],
    "windows": ["retailers.earliest", "retailers.latest"],
    "site_windows": ["sites.earliest", "sites.latest"],
    "service_distance": ["settings.max_service_distance", "retailers.max_service_distance"],
    "forced_site": ["retailers.site"],
}


def without(document, rule):
    """A copy that lacks one rule. Closed legs are opened at a length of 1."""
    document = copy.deepcopy(document)
    if rule == "closed_legs":
        for row in document.get("distances", {}).get("rows", ()):
            row[:] = [1 if length is None else length for length in row]
    document.pop(rule, None)
    tables = ("settings", "sites", "retailers", "vehicles", "demand")
    for cell in _CELLS.get(rule, [f"{table}.{rule}" for table in tables]):
        table, column = cell.split(".")
        for row in [document[table]] if table == "settings" else document.get(table, ()):
            row.pop(column, None)
    return document


class RuleDraw:
    """Edits a document. Most limits are drawn around one allocation, ``self.home``, to spare it."""

    def __init__(self, document, rng, uncertain):
        self.document, self.rng, self.uncertain = document, rng, uncertain
        self.settings = document["settings"]
        self.sites, self.retailers = document["sites"], document["retailers"]
        self.vehicles = document.get("vehicles", [])
        self.whole = all(isinstance(row["x"], int) for row in self.sites)
        fixed = [np.mean(level["fixed_cost"]) for level in document["levels"]]
        self.scale = 1e6 if max(fixed) > 1e4 else 1e-3 if 0 < max(fixed) < 0.1 else 1
        self.stops = range(len(self.retailers))
        self.ids = [row["id"] for row in self.retailers + self.sites]
        self.measure()
        usable = [j for j, site in enumerate(self.sites) if site.get("status") != "closed"]
        self.usable = [len(self.stops) + j for j in usable]
        self.home = [self.near(k) for k in self.stops]

    def measure(self):
        measured = build_network(self.document | {"settings": self.settings | {"delivery_rate": 1}})
        self.distance, self.times = measured.distance.copy(), measured.time
        self.load = measured.demand.high.sum(axis=1)

    def near(self, k):
        if self.chance(0.3):
            return self.rng.choice(self.usable)
        return min(self.usable, key=lambda home: self.distance[home, k] + self.distance[k, home])

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high):
        if self.whole:
            return self.rng.randint(math.ceil(low), math.ceil(high))
        return round(self.rng.uniform(low, high), 3)

    def figure(self, low, high, scale=1):
        mode = scale * self.number(low, high) * self.chance(0.9)
        return [0.7 * mode, mode, 1.5 * mode] if self.uncertain and self.chance(0.6) else mode

    def limit(self, least, most):
        """Exactly ``least``, or up to ``most`` times that."""
        if self.chance(0.3):
            return float(least) or 1
        return self.number(least + 0.001, least * most + 0.001)

    def some(self, rows, share=0.7):
        return [row for row in rows if self.chance(share)] or [self.rng.choice(rows)]

    def time(self, a, b):
        if self.times is not None:
            return self.times.item(a, b)
        return self.distance.item(a, b) / self.settings.setdefault("speed", 2)

    def round_trip(self, k):
        service = self.retailers[k].get("service_time", 0)
        return self.time(self.home[k], k) + service + self.time(k, self.home[k])

    def more_vehicles(self):
        """Limits on routes call for more routes."""
        for vehicle in self.vehicles:
            if "count" in vehicle and self.chance(0.7):
                vehicle["count"] += 1

    def detour_factor(self):
        self.document.pop("distances", None)
        self.settings["detour_factor"] = 2 if self.whole else self.number(1.1, 1.6)
        self.measure()

    def closed_legs(self):
        table = self.document.setdefault(
            "distances", {"ids": self.ids, "rows": self.distance.tolist()}
        )
        at = [table["ids"].index(name) for name in self.ids]
        spared = {leg for k, home in enumerate(self.home) for leg in ((k, home), (home, k))}
        share, both_ways = self.rng.choice([0.25, 0.5]), self.chance(0.4)
        legs = [(a, b) for a in range(len(at)) for b in range(len(at)) if a != b]
        for a, b in self.some(legs, share / (1 + both_ways)):
            if (a, b) not in spared or self.chance(0.4):
                table["rows"][at[a]][at[b]] = None
                if both_ways:
                    table["rows"][at[b]][at[a]] = None
        if not self.vehicles:
            self.delivery_rate()
        self.more_vehicles()

    def volume(self):
        volumes = {}
        for row in self.document["demand"]:
            row["volume"] = self.number(1, 9) * (np.max(row["mean"]).item() > 0)
            cell = row["retailer"], row["period"]
            volumes[cell] = volumes.get(cell, 0) + row["volume"]
        for vehicle in self.some(self.vehicles, 0.85):
            vehicle["volume"] = self.limit(max(volumes.values()), 2)
        self.more_vehicles()

    def full_loads(self):
        vehicle = self.rng.choice(self.vehicles)
        self.settings["full_load_vehicle"] = vehicle["id"]
        size = self.load.max().item() / self.rng.choice([1.3, 1.7, 2, 2.4, 3]) or 1
        size = math.ceil(size) if self.whole else size
        vehicle["capacity"] = [0.6 * size, size, 1.2 * size] if self.uncertain else size
        if "capacity_sd" in vehicle:
            vehicle["capacity_sd"] = 0.05 * size
        if "volume" in vehicle and self.chance(0.6):
            vehicle["volume"] /= self.rng.choice([2, 3.3])
        if "count" in vehicle:
            vehicle["count"] += self.rng.choice([1, 2, 3])

    def home_site(self):
        for vehicle in self.some(self.vehicles, 0.5):
            vehicle["site"] = self.ids[self.rng.choice(self.usable)]
            if vehicle["id"] == self.settings.get("full_load_vehicle") or len(self.vehicles) == 1:
                self.home = [self.ids.index(vehicle["site"])] * len(self.stops)
        self.more_vehicles()

    def max_stops(self):
        for vehicle in self.some(self.vehicles, 0.85):
            vehicle["max_stops"] = self.rng.choice([1, 2, 2, 2, 3])
        self.more_vehicles()

    def max_distance(self):
        trips = [self.distance[h, k] + self.distance[k, h] for k, h in enumerate(self.home)]
        for vehicle in self.some(self.vehicles, 0.85):
            vehicle["max_distance"] = self.limit(max(trips), 1.2)
        self.more_vehicles()

    def service_time(self):
        usual = np.mean([self.round_trip(k) for k in self.stops])
        for retailer in self.some(self.retailers):
            retailer["service_time"] = self.number(0, usual / 2 + 1)

    def windows(self):
        usual = np.mean([self.round_trip(k) for k in self.stops]) + 1
        for k in self.some(self.stops, 0.8):
            opens = self.number(0, 1.5 * usual) if self.chance(0.75) else 0
            self.retailers[k]["earliest"] = opens
            if self.chance(0.85):
                self.retailers[k]["latest"] = self.limit(
                    max(opens, self.time(self.home[k], k)), 1.4
                )
        self.more_vehicles()

    def site_windows(self):
        spare, back = [], []
        for k, row in enumerate(self.retailers):
            out = self.time(self.home[k], k)
            spare.append(row.get("latest", math.inf) - out)
            back.append(max(0, row.get("earliest", 0) - out) + self.round_trip(k))
        for site in self.some(self.sites, 0.85):
            site["earliest"] = self.number(0, max(0, min(*spare, 5))) * self.chance(0.7)
            site["latest"] = self.limit(site["earliest"] + max(back), 1.2)
        self.more_vehicles()

    def max_duration(self):
        for vehicle in self.some(self.vehicles, 0.85):
            vehicle["max_duration"] = self.limit(max(map(self.round_trip, self.stops)), 1.35)
        self.more_vehicles()

    def distance_cost(self):
        alike = self.figure(0.5, 3, self.scale) if self.chance(0.3) else None
        for vehicle in self.vehicles:
            vehicle["distance_cost"] = alike or self.figure(0.5, 3, self.scale)

    def distance_impact(self):
        for vehicle in self.some(self.vehicles):
            vehicle["distance_impact"] = self.figure(1, 20)

    def max_sites(self):
        fixed = sum(site.get("status") == "open" for site in self.sites)
        self.settings["max_sites"] = max(fixed, self.rng.randint(1, max(1, len(self.usable) - 1)))
        if self.settings["max_sites"] == 1:
            statuses = [self.sites[home - len(self.stops)].get("status") for home in self.usable]
            only = self.usable[statuses.index("open")] if fixed else self.home[0]
            self.home = [only] * len(self.stops)
        for site in self.sites:
            level = {"site": site["id"], "kind": "dc", "id": "large"}
            self.document["levels"].append(level | {"fixed_cost": self.figure(60, 150, self.scale)})

    def min_sites(self):
        most = self.settings.get("max_sites", len(self.usable))
        self.settings["min_sites"] = self.rng.choice([most, most, min(2, most)])

    def service_distance(self):
        ways = [self.distance[home, k] for k, home in enumerate(self.home)]
        if shared := self.chance(0.6):
            self.settings["max_service_distance"] = self.limit(max(ways), 1.1)
        if not shared or self.chance(0.5):
            for k in self.some(self.stops, 0.5):
                self.retailers[k]["max_service_distance"] = self.limit(ways[k], 1.5)

    def forced_site(self):
        for k in self.some(self.stops, 0.3):
            home = self.home[k] if self.chance(0.7) else self.rng.choice(self.usable)
            self.retailers[k]["site"] = self.ids[home]

    def lanes(self):
        missing = self.rng.choice([0, 0.3, 0.5])
        self.document["lanes"] = [
            {"retailer": self.ids[k], "site": s["id"], "unit_cost": self.figure(0, 3, self.scale)}
            for k in self.stops
            for s in self.sites
            if s["id"] == self.ids[self.home[k]] or not self.chance(missing)
        ]

    def delivery_rate(self):
        self.settings["delivery_rate"] = self.figure(0.05, 0.5, self.scale)

    def delivery_impact(self):
        self.settings["delivery_impact"] = self.figure(0.5, 4)

    def handling_cost(self):
        for site in self.some(self.sites):
            site["handling_cost"] = self.figure(0.2, 3, self.scale)

    def closing_cost(self):
        for site in self.some(self.sites):
            site["closing_cost"] = self.figure(10, 90, self.scale)
