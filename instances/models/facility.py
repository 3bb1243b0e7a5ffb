"""Capacitated facility location with split demand: its tables and its checker."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from instances.core.arrays import Flags, Floats
from instances.core.findings import Tables, Use, Verdict, differs, exceeds
from instances.core.schema import CRISP, UNLIMITED, Table
from instances.io.document import Document, Schema
from instances.models.common.companion import Companion

MODEL = "capacitated-facility-location"
TABLES: Mapping[str, Table] = {
    "sites": Table(
        ("id",), {"capacity": UNLIMITED, "fixed_cost": CRISP}, required=True, of_places=True
    ),
    "customers": Table(("id",), {"demand": CRISP}, required=True, of_places=True),
    "costs": Table(("customer", "site"), {"cost": CRISP}, required=True),
}


@dataclass(frozen=True, eq=False, repr=False)
class FacilityLocation(Companion):
    """``cost[k, j]`` is that of serving all of customer k from site j, where ``can_serve``."""

    model: ClassVar = MODEL
    terms: ClassVar = {"cost": ("opening", "service")}
    layout: ClassVar = {
        "open": {"site": str},
        "shares": {"customer": str, "site": str, "share": float},
    }

    name: str
    tables: Mapping[str, Any]
    sites: tuple[str, ...]
    customers: tuple[str, ...]
    capacity: Floats
    fixed_cost: Floats
    demand: Floats
    can_serve: Flags
    cost: Floats

    def sizes(self) -> dict[str, int]:
        return {"site": len(self.sites), "customer": len(self.customers)}

    def reason(self) -> str | None:
        """A customer without a site, or more demand than all sites hold."""
        for k in np.flatnonzero(~self.can_serve.any(axis=1))[:1]:
            return f"the table 'costs' gives customer {self.customers[k]} no site"
        if exceeds(demand := self.demand.sum(), capacity := self.capacity.sum()):
            return f"the demand is {demand:.10g}, and all sites together hold {capacity:.10g}"
        return None

    def check(self, plan: Tables) -> Verdict:
        """Open sites serve all of each customer, within their capacities."""
        site = {name: j for j, name in enumerate(self.sites)}
        customer = {name: k for k, name in enumerate(self.customers)}
        violations, opened = list[str](), set[int]()
        for row in plan["open"]:
            if (j := site.get(row["site"])) is None or j in opened:
                violations.append(
                    f"site {row['site']} is {'opened twice' if j in opened else 'unknown'}"
                )
            else:
                opened.add(j)
        served, load, service = [0.0] * len(customer), [0.0] * len(site), []
        for row in plan["shares"]:
            k, j, share = customer.get(row["customer"]), site.get(row["site"]), row["share"]
            pair = f"customer {row['customer']} at site {row['site']}"
            if k is None or j is None or not self.can_serve[k, j]:
                violations.append(f"{pair}: there is no such pair in the table 'costs'")
            elif not 0 <= share < math.inf:
                violations.append(f"{pair}: the share {share:.10g} is not between 0 and 1")
            else:
                if share and j not in opened:
                    violations.append(f"{pair}: the site is closed")
                served[k] += share
                load[j] += share * self.demand[k]
                service.append(share * self.cost[k, j])
        for name, total in zip(self.customers, served, strict=True):
            if differs(total, 1.0):
                violations.append(f"customer {name}: the shares add up to {total:.10g}, not 1")
        for name, amount, most in zip(self.sites, load, self.capacity, strict=True):
            if exceeds(amount, most):
                violations.append(
                    f"site {name}: the load {amount:.10g} is above the capacity {most:.10g}"
                )
        opening = math.fsum(self.fixed_cost[j] for j in opened)
        breakdown = {"opening": opening, "service": math.fsum(service)}
        return Verdict(not violations, violations, {"cost": sum(breakdown.values())}, breakdown)

    def uses(self, plan: Tables) -> list[Use]:
        """The load of each open site."""
        demand = dict(zip(self.customers, self.demand.tolist(), strict=True))
        room = dict(zip(self.sites, self.capacity.tolist(), strict=True))
        load = {row["site"]: 0.0 for row in plan["open"] if room[row["site"]] < math.inf}
        for row in plan["shares"]:
            if row["site"] in load:
                load[row["site"]] += row["share"] * demand[row["customer"]]
        return [Use(f"site {name}", amount, room[name]) for name, amount in load.items()]

    def __repr__(self) -> str:
        sizes = f"{len(self.sites)} sites, {len(self.customers)} customers"
        return f"FacilityLocation({self.name!r}: {sizes})"


def _build(document: Document) -> FacilityLocation:
    sites, customers, costs = (document.rows[name] for name in TABLES)
    for name in TABLES:
        if document.entries.get(name) == []:
            document.faults.add(f"the table {name!r} has no rows")
    if not (sites and customers):
        document.faults.settle()
    axes = {"site": sites.ids(), "customer": customers.ids()}
    can_serve, columns = costs.spread(axes)
    return FacilityLocation(
        name=document.name,
        tables=document.tables,
        sites=tuple(axes["site"]),
        customers=tuple(axes["customer"]),
        capacity=sites.numbers("capacity"),
        fixed_cost=sites.numbers("fixed_cost"),
        demand=customers.numbers("demand"),
        can_serve=can_serve,
        cost=np.asarray(columns["cost"].mode),
    )


SCHEMA = Schema(MODEL, TABLES, {}, _build)
build = SCHEMA.read
