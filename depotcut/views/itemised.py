"""A plan's figures by centre and by route, all from the checker's formulas, and its map."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from depotcut.centres import CentreFigures, centre_figures
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Link, Map, Mark
from instances.core.findings import Verdict
from instances.core.wording import amount, counted
from instances.models.network.checker import check
from instances.models.network.deliveries import Deliveries
from instances.models.network.figures import COST_TERMS, evaluate
from instances.models.network.network import Network
from instances.models.network.plan import Plan, Route

#: With more places of a kind than this, their names show only under the pointer.
MOST_LABELS = 30


@dataclass(frozen=True)
class RouteFigures:
    """One route. With uncertain data, its load and capacity are those that the rule compares."""

    #: Its position in the plan, from 1, as the checker's messages count.
    number: int
    route: Route
    #: From the DC to the DC, as indices into the layout.
    places: list[int]
    legs: list[float]
    #: The expected demand at each stop.
    drops: list[float]
    load: float
    #: None when the vehicle is unlimited.
    capacity: float | None
    cost: float
    environment: float

    @property
    def length(self) -> float:
        """The distance driven."""
        return sum(self.legs)

    @property
    def utilisation(self) -> float | None:
        """The load as a fraction of the capacity."""
        return self.load / self.capacity if self.capacity else None


@dataclass(frozen=True)
class CostedCentre:
    """An open centre and its share of each term of the cost. A DC bears its routes."""

    figures: CentreFigures
    #: Its retailers, as indices into the layout.
    served: list[int]
    #: The expected demand, or returns, of all periods.
    flow: float
    costs: dict[str, float]

    @property
    def cost(self) -> float:
        """All its terms together."""
        return sum(self.costs.values())


@dataclass(frozen=True)
class Itemised:
    """The checker's verdict, and the parts of the plan whose names the network knows."""

    verdict: Verdict
    centres: list[CostedCentre]
    routes: list[RouteFigures]


def itemise(layout: MapLayout, plan: Plan) -> Itemised:
    """Check a plan, and share out its cost."""
    network = layout.network
    verdict = check(network, plan)
    numbered = (_route(layout, number, route) for number, route in enumerate(plan.routes, 1))
    routes = [route for route in numbered if route is not None]
    routing: dict[str, float] = defaultdict(float)
    for route in routes:
        routing[route.route.site] += route.cost
    centres = []
    for centre in verdict.centres:
        figures, terms = centre_figures(centre), evaluate(network, [centre], [])[1]
        if centre.kind == "DC":
            terms["routing"] = routing.pop(figures.site, 0.0)
        costs = {term: terms[term] for term in COST_TERMS}
        flow = float(centre.load.sum())
        centres.append(CostedCentre(figures, list(centre.retailers), flow, costs))
    return Itemised(verdict, centres, routes)


def _route(layout: MapLayout, number: int, route: Route) -> RouteFigures | None:
    network, retailers = layout.network, len(layout.network.retailer_ids)
    vehicle = next((v for v in network.vehicles if v.id == route.vehicle), None)
    home, t = layout.index.get(route.site, -1), route.period - 1
    if vehicle is None or home < retailers or not 0 <= t < network.settings.periods:
        return None
    stops = [k for name in route.stops if (k := layout.index.get(name, retailers)) < retailers]
    crisp, places = network.counterpart, [home, *stops, home]
    driven = Deliveries(network).route(vehicle, t, home - retailers, stops)
    objectives = evaluate(network, [], [driven])[0]
    loads, capacities = crisp.loads["DC"][:, stops, t].sum(axis=1), crisp.capacity(vehicle.limit)
    end = np.divide(loads, capacities, out=np.zeros(len(loads)), where=capacities > 0).argmax()
    return RouteFigures(
        number,
        route,
        places,
        legs=network.legs(places),
        drops=network.mean[stops, :, t].sum(axis=1).tolist(),
        load=float(loads[end]),
        capacity=float(capacities[end]) if np.isfinite(capacities[end]) else None,
        cost=objectives["cost"],
        environment=objectives["environment"],
    )


def site_groups(items: Itemised) -> dict[str, int]:
    """The colour of each open site."""
    sites = dict.fromkeys(centre.figures.site for centre in items.centres)
    return {site: group for group, site in enumerate(sites)}


def distance_text(network: Network, length: float) -> str:
    """A length, with its unit if that is known."""
    return f"{amount(length)} {network.distance_unit or ''}".rstrip()


def network_map(layout: MapLayout, plan: Plan, items: Itemised) -> Map:
    """Retailers and routes have the colour of their DC."""
    groups = site_groups(items)
    marks = [*_retailers(layout, items), *_sites(layout, items)]
    # A closed site goes beneath a retailer in the same town.
    marks.sort(key=lambda mark: mark.shape != "hollow")
    links = [
        Link(
            r.places,
            "Routes",
            f"Route {r.number}, vehicle {r.route.vehicle}: {counted(len(r.drops), 'stop')}, "
            f"load {amount(r.load)}, distance {distance_text(layout.network, r.length)}",
            groups.get(r.route.site),
            r.route.period,
        )
        for r in items.routes
    ]
    for centre in items.centres:
        site = centre.figures.site
        layer = "Allocation" if centre.figures.kind == "dc" else "Returns"
        links += [Link((layout.index[site], k), layer, group=groups[site]) for k in centre.served]
    return Map(layout.positions(plan), marks, links, [layout.label(site) for site in groups])


def _retailers(layout: MapLayout, items: Itemised) -> Iterator[Mark]:
    groups, demands = site_groups(items), layout.network.mean.sum(axis=(1, 2)).tolist()
    homes = {(c.figures.kind, k): c.figures.site for c in items.centres for k in c.served}
    for k, demand in enumerate(demands):
        served = "".join(
            f", {kind.upper()} {homes[kind, k]}" for kind in ("dc", "rc") if (kind, k) in homes
        )
        note = f"{layout.label(layout.ids[k])}: demand {amount(demand)}{served}"
        label = _short(layout, k) if len(demands) <= MOST_LABELS else ""
        yield Mark(k, "Retailer", "dot", note, label, groups.get(homes.get(("dc", k), "")))


def _sites(layout: MapLayout, items: Itemised) -> Iterator[Mark]:
    groups, few = site_groups(items), len(layout.ids) <= MOST_LABELS + len(layout.network.sites) / 2
    kind = "Site left closed" if groups else "Site"
    for site in layout.network.sites:
        if site.id not in groups:
            i = layout.index[site.id]
            yield Mark(i, kind, "hollow", layout.label(site.id), _short(layout, i) if few else "")
    for centre in reversed(items.centres):
        c, i = centre.figures, layout.index[centre.figures.site]
        note = f"{c.kind.upper()} {layout.label(c.site)}: {counted(c.retailers, 'retailer')}"
        if c.kind == "dc":
            yield Mark(i, "Distribution centre", "square", note, _short(layout, i), groups[c.site])
        else:
            yield Mark(i, "Remanufacturing centre", "ring", note, group=groups[c.site])


def _short(layout: MapLayout, place: int) -> str:
    name = layout.names[place] or layout.ids[place]
    return name if len(name) <= 24 else f"{name[:23]}…"
