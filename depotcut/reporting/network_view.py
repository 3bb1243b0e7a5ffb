"""What the report shows of a network's plan: the answer in words, then charts and tables."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import Any

from depotcut.labels import headed, labels_of, measured
from depotcut.reporting.route_view import RouteSections
from depotcut.views.itemised import (
    CostedCentre,
    Itemised,
    distance_text,
    itemise,
    network_map,
    site_groups,
)
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Adapter, Bar, Bars, PlanView, Row, Section, Table
from instances.core.wording import NOTHING, amount, counted, joined, percent
from instances.models.any_model import describe, noun, terms_of
from instances.models.network.figures import COST_TERMS, ENVIRONMENT_TERMS
from instances.models.network.network import MODEL, Network
from instances.models.network.plan import Plan, build_plan

#: A sentence names at most this many places.
MOST_NAMED = 6
TERMS = {
    "opening": "Opening centres",
    "working_stock": "Ordering and holding stock",
    "supply_shipping": "Shipping from suppliers",
    "safety_stock": "Safety stock",
    "assignment": "Serving retailers",
    "routing": "Delivery routes",
    "collection": "Collecting returns",
    "delivery": "Delivery by the unit",
    "handling": "Handling",
    "closing": "Closing sites",
    "driving": "Driving",
    "waiting": "Trucks waiting",
    "emissions": "Emissions by distance",
}
_COST_COLUMNS = {
    "Opening": ("opening",),
    "Supply": ("supply_shipping",),
    "Stock": ("working_stock", "safety_stock"),
    "Handling": ("handling",),
    "Transport": ("assignment", "routing", "collection", "delivery"),
    "Total cost": COST_TERMS,
}


def network_adapter(network: Network) -> Adapter:
    """Only the social benefit is maximised."""
    layout = MapLayout(network)
    view, overview = partial(_view, layout), partial(_overview, layout)
    nouns = {name: noun(name) for name in terms_of(network)}
    names = MODEL, network.name, describe(network)
    return Adapter(*names, nouns, ("social",), view, overview, labels_of(network))


def _overview(layout: MapLayout) -> list[Section]:
    nothing = Plan(())
    return [Section("The network", [network_map(layout, nothing, itemise(layout, nothing))])]


def _view(layout: MapLayout, document: Any, source: str) -> PlanView:
    plan = build_plan(document, source)
    items = itemise(layout, plan)
    parts, driven = NetworkSections(layout, items), RouteSections(layout, items)
    sections = [parts.centres(), Section("Map", [network_map(layout, plan, items)]), parts.costs()]
    sections += [parts.capacity(), parts.stock()]
    sections += [driven.routes(), driven.full_loads(), driven.timetables()]
    sections += [parts.allocation(), parts.closed_sites()]
    verdict = items.verdict
    return PlanView(
        _headline(layout, items),
        list(_lines(layout, items)),
        [section for section in sections if section.blocks],
        verdict.objectives,
        verdict.violations,
        layout.network.settings.periods,
        breakdown=verdict.breakdown,
    )


def _headline(layout: MapLayout, items: Itemised) -> str:
    dcs, sites = _sites(layout, items, "dc"), len(layout.network.sites)
    if not dcs:
        return "Open no distribution centre."
    if len(dcs) > MOST_NAMED:
        return f"Open distribution centres at {len(dcs)} of the {sites} sites."
    return f"Open {_centres(len(dcs), 'distribution')} at {_named(dcs)}."


def _lines(layout: MapLayout, items: Itemised) -> Iterator[str]:
    network, verdict = layout.network, items.verdict
    dcs = [centre for centre in items.centres if centre.figures.kind == "dc"]
    flow = sum(dc.flow for dc in dcs)
    if len(dcs) > MOST_NAMED:
        yield f"They are {', '.join(_sites(layout, items, 'dc'))}."
    if len(dcs) > 1 and flow:
        busiest = max(dcs, key=lambda dc: dc.flow)
        yield (
            f"{layout.label(busiest.figures.site)} is the busiest: it serves "
            f"{busiest.figures.retailers} of the {counted(len(network.retailer_ids), 'retailer')} "
            f"and {percent(busiest.flow / flow, 0)} of the demand."
        )
    if rcs := _sites(layout, items, "rc"):
        yield f"Returns go to {_centres(len(rcs), 'remanufacturing')} at {_named(rcs)}."
    if items.routes:
        periods = network.settings.periods
        over = f" over {periods} periods" if periods > 1 else ""
        lengths = (r.figures.trips * (r.figures.distance or 0.0) for r in items.journeys)
        driven = distance_text(network, sum(lengths))
        trips = sum(route.figures.trips for route in items.full_loads)
        full = f" and {counted(trips, 'full load')}" if trips else ""
        yield (
            f"Deliveries take {counted(len(items.routes), 'route')}{full}{over}, "
            f"with a total length of {driven}."
        )
    if cost := verdict.objectives["cost"]:
        terms = sorted(filter(verdict.breakdown.get, COST_TERMS), key=verdict.breakdown.__getitem__)
        shares = [
            f"{TERMS[term].lower()} ({percent(verdict.breakdown[term] / cost, 0)})"
            for term in terms[:-3:-1]
        ]
        yield f"The cost goes {'mainly ' * (len(terms) > 2)}to {_named(shares)}."
    if not network.demand.is_crisp or any(centre.figures.end for centre in items.centres):
        yield (
            "Some figures are uncertain. Costs are expected values, and capacities are tested "
            f"at alpha {network.settings.alpha:g}."
        )


def _sites(layout: MapLayout, items: Itemised, kind: str) -> list[str]:
    return [layout.label(c.figures.site) for c in items.centres if c.figures.kind == kind]


def _centres(count: int, kind: str) -> str:
    return f"a {kind} centre" if count == 1 else f"{kind} centres"


def _named(names: Sequence[str]) -> str:
    return counted(len(names), "site") if len(names) > MOST_NAMED else joined(names)


class NetworkSections:
    """The sections about one plan."""

    def __init__(self, layout: MapLayout, items: Itemised) -> None:
        self._layout, self._network, self._items = layout, layout.network, items
        self._groups, self._units = site_groups(items), labels_of(layout.network)

    def centres(self) -> Section:
        def costs(centres: Sequence[CostedCentre]) -> list[str]:
            sums = (sum(c.costs[t] for c in centres for t in ts) for ts in _COST_COLUMNS.values())
            return [amount(total or None) for total in sums]

        centres = self._items.centres
        rows = []
        for c in centres:
            about = c.figures.level, c.figures.supplier or NOTHING, str(c.figures.retailers)
            per_unit = amount(c.cost / c.flow if c.flow else None)
            rows.append(self._row(c, *about, amount(c.flow), *costs([c]), per_unit))
        words = ("Centre", "Level", "Supplier")
        money = (headed(name, self._units, "cost") for name in (*_COST_COLUMNS, "Per unit"))
        columns = (*words, "Retailers", headed("Units", self._units, "quantity"), *money)
        total = ("Total", "", "", "", "", *costs(centres), "") if len(rows) > 1 else ()
        note = "A DC is a distribution centre. Units and costs cover all periods."
        if self._network.has_returns:
            note = note.replace(".", ", and an RC a remanufacturing centre.", 1)
        if closing := self._items.verdict.breakdown["closing"]:
            note += f" Closing other sites costs {measured(closing, self._units, 'cost')} more."
        table = Table(columns, rows, words, total)
        return Section("What each centre serves and costs", [table] if rows else [], note)

    def costs(self) -> Section:
        """The terms of the cost and of the environmental impact."""
        verdict, charts = self._items.verdict, []
        for title, objective, terms in (
            ("Cost", "cost", COST_TERMS),
            ("Environmental impact", "environment", ENVIRONMENT_TERMS),
        ):
            total = verdict.objectives[objective]
            if total and amount(total) != NOTHING:
                parts = sorted(((verdict.breakdown[t], TERMS[t]) for t in terms), reverse=True)
                shares = [(name, x, x / total) for x, name in parts if x]
                bars = [Bar(name, s, f"{amount(x)} ({percent(s, 0)})") for name, x, s in shares]
                charts.append(Bars(f"{title}: {measured(total, self._units, objective)}", bars))
        return Section("Where the cost goes", charts)

    def capacity(self) -> Section:
        """How full the centres, suppliers and vehicles are."""
        centres = [
            self._use(self._name(c), max(c.figures.load), limit, self._groups[c.figures.site])
            for c in self._items.centres
            if (limit := c.figures.capacity)
        ]
        charts = [Bars("Centres, in their busiest period", centres)]
        charts += [Bars("Suppliers, in their busiest period", self._suppliers())]
        charts += [Bars("Vehicles, on an average route", self._vehicles())]
        return Section("Use of capacity", [chart for chart in charts if chart.bars])

    def stock(self) -> Section:
        """When to order, and how much."""
        rows, products = [], self._network.product_ids
        for centre in self._items.centres:
            c = centre.figures
            points = [x for by_period in c.reorder_point.values() for x in by_period]
            if not (c.order_quantity or c.waiting_time or any(points)):
                continue
            for t in range(self._network.settings.periods):
                for product in products:
                    first = product == products[0]
                    cells = (
                        self._name(centre),
                        product if len(products) > 1 else NOTHING,
                        self._period(t + 1),
                        amount(c.reorder_point[product][t] or None),
                        amount(c.safety_stock[product][t] or None),
                        amount(c.order_quantity if first else None),
                        str(c.trips[t]) if c.trips and first else NOTHING,
                        amount(c.waiting_time[t] if c.waiting_time and first else None),
                    )
                    rows.append(Row(cells, self._groups[c.site], t + 1, c.site))
        words = ("Centre", "Product")
        names = ("Reorder at", "Safety stock", "Order size")
        stocks = (headed(name, self._units, "quantity") for name in names)
        figures = ("Period", *stocks, "Trucks", "Wait (periods)")
        note = "Order when stock falls to the reorder point, which includes the safety stock."
        if len(products) > 1:
            note += " A centre's order size is for all products together."
        table = Table((*words, *figures), rows, words)
        return Section("Stock policy", [table] if rows else [], note)

    def allocation(self) -> Section:
        """The retailers of each centre."""
        centres, columns = self._items.centres, ("Centre", "Retailers")
        rows = [self._row(c, ", ".join(self._labels(sorted(c.served))) or "none") for c in centres]
        return Section("Who is served from where", [Table(columns, rows, columns)] if rows else [])

    def closed_sites(self) -> Section:
        """What the other sites would have offered."""
        rows = []
        for site in (site for site in self._network.sites if site.id not in self._groups):
            status = "not allowed" if site.status == "closed" else NOTHING
            cost = min((level.fixed_cost for level in site.dc_levels), default=None)
            capacity = max((level.capacity for level in site.dc_levels), default=None)
            figures = amount(site.closing_cost or None), amount(cost), amount(capacity)
            rows.append(Row((self._layout.label(site.id), status, *figures), place=site.id))
        words = ("Site", "Status")
        money = (
            headed(x, self._units, "cost") for x in ("Cost of closing", "Least cost to open a DC")
        )
        room = headed("Largest capacity", self._units, "quantity")
        table = Table((*words, *money, room), rows, words)
        return Section("Sites left closed", [table] if rows else [])

    def _suppliers(self) -> list[Bar]:
        crisp, bars = self._network.counterpart, []
        dcs = [c for c in self._items.centres if c.figures.kind == "dc"]
        for name, limit in zip(self._network.supplier_ids, crisp.supplier_capacity, strict=False):
            served = [k for dc in dcs if dc.figures.supplier == name for k in dc.served]
            if 0 < limit < float("inf"):
                bars.append(self._use(name, crisp.shipped[served].sum(axis=0).max(), limit))
        return bars

    def _vehicles(self) -> list[Bar]:
        shares: dict[str, list[float]] = {}
        for r in (route.figures for route in self._items.routes):
            if r.utilisation is not None:
                shares.setdefault(r.vehicle, []).append(r.utilisation)
        return [
            Bar(v.id, fmean(used), f"{percent(fmean(used), 0)} on {counted(len(used), 'route')}")
            for v in self._network.vehicles
            if (used := shares.get(v.id))
        ]

    def _name(self, centre: CostedCentre) -> str:
        return f"{centre.figures.kind.upper()} {self._layout.label(centre.figures.site)}"

    def _row(self, centre: CostedCentre, *cells: str) -> Row:
        site = centre.figures.site
        return Row((self._name(centre), *cells), self._groups[site], place=site)

    def _labels(self, places: Sequence[int]) -> list[str]:
        return [self._layout.label(self._layout.ids[place]) for place in places]

    def _period(self, period: int) -> str:
        return str(period) if self._network.settings.periods > 1 else NOTHING

    def _use(self, name: str, load: float, capacity: float, group: int | None = None) -> Bar:
        text = f"{percent(load / capacity, 0)} of {measured(capacity, self._units, 'quantity')}"
        return Bar(name, load / capacity, text, group)
