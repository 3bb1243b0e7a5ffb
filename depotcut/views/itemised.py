"""A plan's figures by centre and by route, all from the checker's formulas, and its map."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from depotcut.centres import CentreFigures, centre_figures
from depotcut.labels import labels_of, measured, words_of
from depotcut.routes import Journeys, RouteFigures
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Link, Map, Mark, Shape
from instances.core.findings import Verdict
from instances.core.wording import amount, capitalised, counted
from instances.models.network.checker import check
from instances.models.network.deliveries import DrivenRoute
from instances.models.network.figures import COST_TERMS, evaluate
from instances.models.network.network import Network
from instances.models.network.plan import Plan


@dataclass(frozen=True)
class ItemisedRoute:
    """A route, or one retailer's full loads. The places of ``driven`` are those of the layout."""

    figures: RouteFigures
    driven: DrivenRoute
    is_full_load: bool = False

    @property
    def key(self) -> str:
        """What its line on the map and its rows in the tables share."""
        return f"{'full' * self.is_full_load}{self.figures.number}"


@dataclass(frozen=True)
class CostedCentre:
    """An open centre and its share of each term of the cost. A DC bears all it drives."""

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
    routes: list[ItemisedRoute]
    full_loads: list[ItemisedRoute]

    @property
    def journeys(self) -> list[ItemisedRoute]:
        """All that is driven."""
        return self.routes + self.full_loads


def itemise(layout: MapLayout, plan: Plan) -> Itemised:
    """Check a plan, and share out its cost."""
    network = layout.network
    verdict = check(network, plan)
    journeys = Journeys(network, plan)
    routes = [ItemisedRoute(*route) for route in journeys.routes()]
    full_loads = [ItemisedRoute(*trips, is_full_load=True) for trips in journeys.full_loads()]
    routing: dict[str, float] = defaultdict(float)
    for route in routes + full_loads:
        routing[route.figures.site] += route.figures.cost
    centres = []
    for centre in verdict.centres:
        figures, terms = centre_figures(centre), evaluate(network, [centre], [])[1]
        if centre.kind == "DC":
            terms["routing"] = routing.pop(figures.site, 0.0)
        costs = {term: terms[term] for term in COST_TERMS}
        flow = float(centre.load.sum())
        centres.append(CostedCentre(figures, list(centre.retailers), flow, costs))
    return Itemised(verdict, centres, routes, full_loads)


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
            r.driven.places,
            "Full loads" if r.is_full_load else "Routes",
            _route_note(layout.network, r),
            groups.get(r.figures.site),
            r.figures.period,
            r.key,
        )
        for r in items.journeys
    ]
    for centre in items.centres:
        site = centre.figures.site
        layer, way = ("Allocation", 1) if centre.figures.kind == "dc" else ("Returns", -1)
        ends = ((layout.index[site], k)[::way] for k in centre.served)
        links += [Link(places, layer, group=groups[site]) for places in ends]
    return Map(layout.positions(plan), marks, links, [layout.label(site) for site in groups])


def _route_note(network: Network, route: ItemisedRoute) -> str:
    r, labels = route.figures, labels_of(network)
    what = f"Route {r.number}, vehicle {r.vehicle}: {counted(len(r.stops), 'stop')}"
    if route.is_full_load:
        what = f"{counted(r.trips, 'full load')} to {r.stops[0].retailer}, vehicle {r.vehicle}"
    way = "a closed leg" if r.distance is None else f"distance {distance_text(network, r.distance)}"
    time = "" if r.duration is None else f", duration {measured(r.duration, labels, 'time')}"
    return f"{what}, load {measured(r.load, labels, 'quantity')}, {way}{time}"


def _tag(layout: MapLayout, kind: str) -> str:
    """``RC``, ``DC``, or the input's own word for a DC."""
    return layout.network.words.get("site", "DC") if kind == "dc" else "RC"


def _retailers(layout: MapLayout, items: Itemised) -> Iterator[Mark]:
    groups, demands = site_groups(items), layout.network.mean.sum(axis=(1, 2)).tolist()
    labels, retailer = labels_of(layout.network), words_of(layout.network).retailer.capitalize()
    homes = {(c.figures.kind, k): c.figures.site for c in items.centres for k in c.served}
    for k, demand in enumerate(demands):
        served = "".join(
            f", {_tag(layout, kind)} {homes[kind, k]}"
            for kind in ("dc", "rc")
            if (kind, k) in homes
        )
        note = (
            f"{layout.label(layout.ids[k])}: demand {measured(demand, labels, 'quantity')}{served}"
        )
        yield _mark(layout, k, retailer, "dot", note, groups.get(homes.get(("dc", k), "")))


def _sites(layout: MapLayout, items: Itemised) -> Iterator[Mark]:
    groups = site_groups(items)
    words = words_of(layout.network)
    kind = words.site.capitalize() + " left closed" * bool(groups)
    for site in layout.network.sites:
        if site.id not in groups:
            i = layout.index[site.id]
            yield _mark(layout, i, kind, "hollow", f"{layout.label(site.id)}: {kind.lower()}")
    for centre in reversed(items.centres):
        c, i = centre.figures, layout.index[centre.figures.site]
        served = counted(c.retailers, words.retailer)
        note = f"{capitalised(_tag(layout, c.kind))} {layout.label(c.site)}: {served}"
        if c.kind == "dc":
            yield _mark(layout, i, words.centre.capitalize(), "square", note, groups[c.site])
        else:
            yield _mark(layout, i, "Remanufacturing centre", "ring", note, groups[c.site])


def _mark(
    layout: MapLayout, place: int, kind: str, shape: Shape, note: str, group: int | None = None
) -> Mark:
    name = layout.names[place] or layout.ids[place]
    return Mark(place, kind, shape, note, name, group, layout.ids[place])
