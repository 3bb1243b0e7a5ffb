"""Seeded networks small enough for exhaustive search, with each feature of the model on or off."""

import itertools
import math
import random

import numpy as np

from instances.models.network.network import build_network
from instances.models.network.schema import MATRICES, SETTINGS, TABLES

from .exhaustive import optimum
from .ruled import NEED_SITES, NEED_VEHICLES, RULES, RuleDraw

#: For each of the first ruled seeds, one of several draws: that in which most of its rules bind.
_TAKES = (
    "232200100010201210415000107150920020110000100311010100121360036000130390225000000281003110"
)


def random_network(seed):
    """A network of 2 to 5 retailers and 1 to 3 sites. About one in five has no plan."""
    return build_network(random_document(seed))


def random_document(seed):
    """The same network in the JSON layout."""
    draw = _Draw(seed)
    document = {
        "format": 1,
        "model": "location-routing-inventory",
        "name": f"tiny-{seed}",
        "settings": draw.settings(),
        **draw.places(),
        **draw.goods(),
        **draw.supply(),
        **draw.centres(),
        **draw.fleet(),
    }
    return {name: table for name, table in document.items() if table}


def fuzzy_network(seed, alpha):
    """``random_network(seed)`` with triangles and random capacities."""
    return build_network(fuzzy_document(seed)).with_settings(alpha=alpha)


def fuzzy_document(seed):
    """Corners are drawn apart, so either end may bind; some lows and modes of demand are 0."""
    rng = random.Random(f"fuzzy {seed}")
    vanishing, noisy, room = rng.choice([0, 0, 0.3, 1]), rng.choice([0, 0.5]), rng.choice([1, 1.3])

    def spread(name, mode):
        if rng.random() < 0.15:
            return mode
        if name == "capacity":
            mode *= room
        low, high = mode * rng.choice([1, rng.uniform(0.4, 1)]), mode * rng.uniform(1, 1.6)
        if name == "mean" and rng.random() < vanishing:
            return [0, mode * (rng.random() < 0.7), high]
        return [low, mode, high]

    document = with_triangles(random_document(seed), spread)
    document["settings"]["violation_probability"] = rng.choice([0.01, 0.05, 0.3, 0.7])
    for row in document["levels"] + document.get("vehicles", []):
        if "capacity" in row and rng.random() < noisy:
            row["capacity_sd"] = (
                rng.choice([0.05, 0.05, 0.05, 0.4]) * np.mean(row["capacity"]).item()
            )
    return document


def ruled_network(seed):
    """A network like ``random_network`` or ``fuzzy_network``, under ``rules_of(seed)``.

    It has a plan without its rules. With them, about one in eight has none.
    """
    return build_network(ruled_document(seed))


def rules_of(seed):
    """Even seeds take each rule in turn, nearly alone. Odd seeds mix them."""
    rng = random.Random(f"rules {seed}")
    share = rng.choice([0.15, 0.3, 0.3, 0.5]) if seed % 2 else 0.03
    chosen = {rule for rule in RULES if rng.random() < share}
    if seed % 2 == 0:
        chosen.add(RULES[seed // 2 % len(RULES)])
    elif seed % 12 == 5:
        chosen -= NEED_VEHICLES
    if "service_time" in chosen and not chosen & {"windows", "site_windows", "max_duration"}:
        chosen.add(rng.choice(["windows", "max_duration"]))
    if {"detour_factor", "closed_legs"} <= chosen:
        chosen.remove(rng.choice(["detour_factor", "closed_legs"]))
    return [rule for rule in RULES if rule in chosen]


def ruled_document(seed):
    """The same network in the JSON layout."""
    take = int(_TAKES[seed]) if seed < len(_TAKES) else 0
    rng, chosen = random.Random(f"ruled {seed}" + "'" * take), set(rules_of(seed))
    uncertain, direct = rng.random() < 0.25, seed % 12 == 5
    while True:
        document = (fuzzy_document if uncertain else random_document)(rng.randrange(10**6))
        usable = sum(site.get("status") != "closed" for site in document["sites"])
        if len(document["retailers"]) < 3 or (usable < 2 and chosen & NEED_SITES):
            continue
        if direct:
            document.pop("vehicles", None)
        elif "vehicles" not in document and chosen & {*NEED_VEHICLES, *RULES[:2]}:
            continue
        if uncertain:
            document["settings"]["alpha"] = rng.choice([0, 0.5, 0.8, 1])
        if optimum(build_network(document), "social") is not None:
            break
    draw = RuleDraw(document, rng, uncertain)
    for rule in rules_of(seed):
        getattr(draw, rule)()
    return document | {"name": f"ruled-{seed}"}


def with_triangles(document, spread):
    """Replace each figure that may be uncertain by ``spread(column, figure)``."""
    parts = [(SETTINGS, document["settings"])]
    parts += [(TABLES[name].columns, row) for name in TABLES for row in document.get(name, ())]
    for columns, row in parts:
        for name in row:
            if getattr(columns.get(name), "uncertain", False):
                row[name] = spread(name, row[name])
    for name in MATRICES:
        for row in document.get(name, {}).get("rows", ()):
            row[:] = [spread(name, figure) for figure in row]
    return document


class _Draw:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.retailers = _names("C", rng.choice([2, 3, 4, 4, 5, 5]))
        self.sites = _names("D", rng.choice([1, 2, 2, 3, 3]))
        self.suppliers = _names("S", rng.choice([0, 1, 2, 2]))
        self.products = _names("P", rng.choice([1, 1, 2]))
        self.periods = list(range(1, rng.choice([1, 2]) + 1))
        self.whole = self.chance(0.3)
        self.scale = 1 if self.whole else rng.choice([1, 1, 1, 1e-3, 1e6])
        self.free = 0.9 if self.chance(0.05) else rng.choice([0, 0, 0.25])
        self.has_stock = not self.whole and self.chance(0.75)
        self.has_returns = self.chance(0.5)
        self.has_vehicles = self.chance(0.85)
        self.loads, self.returns = {}, {}

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high):
        if self.whole:
            return self.rng.randint(math.ceil(low), math.ceil(high))
        return round(self.rng.uniform(low, high), 3)

    def figure(self, low, high):
        return 0 if self.chance(self.free) else self.number(low, high)

    def cost(self, low, high):
        return self.scale * self.figure(low, high)

    def table(self, keys, **columns):
        """A row for every combination of the keys' values."""
        return [
            dict(zip(keys, values, strict=True)) | {name: draw() for name, draw in columns.items()}
            for values in itertools.product(*keys.values())
        ]

    def capacity(self, loads, shares):
        """Unlimited, exactly what some retailers need, or a share of what all need."""
        if self.chance(0.15):
            return {}
        if self.chance(0.3):
            some = self.rng.sample(self.retailers, math.ceil(len(self.retailers) * min(1, shares)))
            size = max(sum(loads[k, t] for k in some) for t in self.periods)
        else:
            peak = max(sum(loads[k, t] for k in self.retailers) for t in self.periods)
            size = max(peak * shares * self.rng.uniform(0.97, 1.7), max(loads.values()))
        return {"capacity": round(size, 9) or 1}

    def settings(self):
        settings = {
            "periods": len(self.periods),
            "distance": "euclidean-rounded" if self.whole or self.chance(0.2) else "euclidean",
        }
        optional = {
            "transport_weight": (0.5, 2),
            "inventory_weight": (0.5, 2),
            "route_repeats": (1, 3),
            "service_factor": (1, 3),
            "jobs_weight": (0, 1),
            "development_weight": (0, 1),
            "fuel_impact": (0.1, 1),
            "co2_impact": (0.1, 1),
            "rolling_resistance": (0.01, 0.2),
            "drag_coefficient": (0.3, 1),
            "waiting_impact": (10, 500),
        }
        settings |= {
            name: self.figure(*span) for name, span in optional.items() if self.chance(0.7)
        }
        if self.chance(0.6):
            settings["speed"] = self.number(1, 5)
        if self.has_returns:
            settings["return_truck_capacity"] = self.rng.choice([1, 2, 5])
        return settings

    def places(self):
        rng, ids = self.rng, self.sites + self.retailers
        coincident, hilly = self.chance(0.3), self.chance(0.5)
        points = []
        for _ in ids:
            point = {"x": self.number(0, 20), "y": self.number(0, 20)}
            if coincident and points and self.chance(0.5):
                point = dict(rng.choice(points))
            points.append(point | ({"elevation": self.number(0, 6)} if hilly else {}))
        rows = [{"id": name, **point} for name, point in zip(ids, points, strict=True)]
        sites, retailers = rows[: len(self.sites)], rows[len(self.sites) :]
        fixed, always = self.chance(0.35), rng.choice([0, 0, 0.5, 1])
        for site in sites:
            site |= {"unemployment": round(rng.random(), 2), "development": round(rng.random(), 2)}
            if fixed:
                statuses = ["open", "candidate"] + ["closed"] * (site is not sites[0])
                site["status"] = rng.choice(statuses)
        for retailer in retailers:
            retailer["always_visit"] = self.chance(always)
        tables = {"sites": sites, "retailers": retailers}
        if self.has_vehicles and self.chance(0.45):
            lengths = self.matrix(ids, lambda: self.figure(1, 8) * rng.choice([1, 1, 6]))
            tables["distances"] = {"ids": ids, "rows": lengths}
        if self.has_vehicles and self.chance(0.3):
            tables["times"] = {"ids": ids, "rows": self.matrix(ids, lambda: self.number(1, 8))}
        return tables

    def matrix(self, ids, draw):
        span = range(len(ids))
        rows = [[draw() if a != b else 0 for b in span] for a in span]
        if self.chance(0.4):
            return [[rows[min(a, b)][max(a, b)] for b in span] for a in span]
        return rows

    def goods(self):
        rates = {p: self.rng.choice([0.1, 0.25, 0.5]) * self.has_returns for p in self.products}
        if len(self.products) > 1 and self.chance(0.3):
            rates[self.products[-1]] = 0
        absent, tenths = self.rng.choice([0, 0, 0.3, 0.5]), not self.whole and self.chance(0.3)
        keys = {"retailer": self.retailers, "product": self.products, "period": self.periods}
        demand = self.table(
            keys,
            mean=lambda: self.rng.randint(1, 9) / 10 if tenths else self.number(1, 9),
            variance=lambda: self.figure(0, 9),
            return_variance=lambda: self.figure(0, 3),
        )
        quiet = self.rng.choice(self.periods) if self.chance(0.06) else None
        for row in demand:
            if self.chance(absent) or row["period"] == quiet:
                row["mean"] = 0
            cell = row["retailer"], row["period"]
            self.loads[cell] = self.loads.get(cell, 0) + row["mean"]
            self.returns[cell] = self.returns.get(cell, 0) + row["mean"] * rates[row["product"]]
        products = [
            {"id": p, "return_rate": rate, "reverse_holding_factor": self.number(0.2, 1)}
            for p, rate in rates.items()
        ]
        return {"products": products, "demand": demand}

    def supply(self):
        if not self.suppliers:
            return {}
        share = self.rng.choice([1, 1.5, 2]) / len(self.suppliers)
        tables = {
            "suppliers": [{"id": s, **self.capacity(self.loads, share)} for s in self.suppliers]
        }
        pairs = {"supplier": self.suppliers, "site": self.sites}
        if self.chance(0.8):
            rows = self.table(
                pairs, order_cost=lambda: self.cost(0, 9), shipment_cost=lambda: self.cost(0, 9)
            )
            unusable = self.rng.choice([0, 0, 0.3])
            tables["supply"] = [row for row in rows if not self.chance(unusable)] or rows[:1]
        if self.chance(0.7):
            keys = pairs | {"product": self.products}
            tables["unit_costs"] = self.table(keys, cost=lambda: self.cost(0, 2))
        if self.has_stock and self.chance(0.8):
            keys = pairs | {"period": self.periods}
            tables["lead_times"] = self.table(keys, lead_time=lambda: self.figure(0, 4))
        return tables

    def centres(self):
        rng, levels = self.rng, []
        kinds = ["dc", "rc"] if self.has_returns or self.chance(0.1) else ["dc"]
        for site, kind in itertools.product(self.sites, kinds):
            count = 0 if site != "D1" and kind == "rc" and self.chance(0.2) else rng.choice([1, 2])
            for level in _names("L", count):
                share = rng.choice([1, 1.5, 2]) / len(self.sites)
                levels.append(
                    {
                        "site": site,
                        "kind": kind,
                        "id": level,
                        **self.capacity(self.loads if kind == "dc" else self.returns, share),
                        "fixed_cost": self.cost(5, 50),
                        "jobs": self.figure(0, 20),
                        "economic_value": self.figure(0, 20),
                    }
                )
        tables = {"levels": levels}
        links = {"retailer": self.retailers, "site": self.sites}
        if self.has_stock:
            keys = {"site": self.sites, "product": self.products, "period": self.periods}
            tables["holding"] = self.table(keys, cost=lambda: self.cost(0.1, 2))
        if self.chance(0.3 if self.has_vehicles else 0.9):
            tables["assignment"] = self.table(links, cost=lambda: self.cost(0, 20))
        if self.has_returns and self.chance(0.8):
            keys = links | {"period": self.periods}
            tables["collection"] = self.table(keys, trip_cost=lambda: self.cost(0, 8))
        if self.has_returns and self.chance(0.7):
            rows = self.table(
                {"site": self.sites, "period": self.periods},
                servers=lambda: rng.randint(1, 3),
                service_rate=lambda: self.number(2, 7),
            )
            tables["queues"] = [row for row in rows if self.chance(0.85)]
        return tables

    def fleet(self):
        if not self.has_vehicles:
            return {}
        rng, vehicles = self.rng, []
        names, limited = _names("V", rng.choice([1, 1, 2, 2, 3])), rng.choice([0, 0.5, 1, 1])
        alike = self.chance(0.3)
        for name in names:
            vehicle = {
                "id": name,
                **self.capacity(self.loads, rng.choice([0.3, 0.5, 0.7])),
                "fixed_cost": self.cost(0, 20),
                "empty_weight": 3 if alike else self.figure(1, 10),
                "frontal_area": 2 if alike else self.figure(1, 4),
                "acceleration": 0 if alike else self.figure(0, 1),
            }
            if self.chance(limited):
                vehicle["count"] = rng.choice([1, 1, 2] if len(names) > 1 else [1, 2, 2, 3, 3])
            vehicles.append(vehicle)
        return {"vehicles": vehicles}


def _names(prefix, count):
    return [f"{prefix}{i + 1}" for i in range(count)]
