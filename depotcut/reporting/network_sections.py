"""The report's sections on a network's centres, costs, capacities and stock."""

from collections.abc import Sequence
from statistics import fmean

from depotcut.labels import headed, labels_of, measured, words_of
from depotcut.reporting.assumptions import coverage
from depotcut.views.itemised import (
    CostedCentre,
    Itemised,
    site_groups,
)
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Bar, Bars, Row, Section, Table
from instances.core.wording import NOTHING, amount, capitalised, counted, percent, plural
from instances.models.network.figures import COST_TERMS, ENVIRONMENT_TERMS
from instances.models.network.network import Network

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


def term_name(network: Network, term: str) -> str:
    """What a page calls a key of ``breakdown``, in the network's words."""
    words = words_of(network)
    centres = plural(words.site) if words.site == words.centre and not network.has_returns else ""
    name = TERMS[term].replace("retailers", plural(words.retailer))
    return name.replace("sites", plural(words.site)).replace("centres", centres or "centres")


class NetworkSections:
    """The sections about one plan."""

    def __init__(self, layout: MapLayout, items: Itemised) -> None:
        self._layout, self._network, self._items = layout, layout.network, items
        self._groups, self._units = site_groups(items), labels_of(layout.network)
        self._words = words = words_of(layout.network)
        #: A table's word for an open DC or RC. It is the input's own where all are DCs.
        self._own = words.site == words.centre and not layout.network.has_returns
        self._centre = words.centre if self._own else "centre"
        self._retailers = capitalised(plural(words.retailer))

    def centres(self) -> Section:
        def costs(centres: Sequence[CostedCentre]) -> list[str]:
            sums = (sum(c.costs[t] for c in centres for t in ts) for ts in _COST_COLUMNS.values())
            return [amount(total or None) for total in sums]

        centres = self._items.centres
        rows, repeats = [], self._network.settings.route_repeats
        for c in centres:
            about = c.figures.level, c.figures.supplier or NOTHING, str(c.figures.retailers)
            units = repeats * c.flow
            per_unit = amount(c.cost / units if units else None)
            rows.append(self._row(c, *about, amount(units), *costs([c]), per_unit))
        words = (capitalised(self._centre), "Level", "Supplier")
        money = (headed(name, self._units, "cost") for name in (*_COST_COLUMNS, "Per unit"))
        columns = (*words, self._retailers, headed("Units", self._units, "quantity"), *money)
        total = ("Total", "", "", "", "", *costs(centres), "") if len(rows) > 1 else ()
        note = f"Units and costs cover {coverage(self._network)}."
        if not self._own:
            rc = ", and an RC a remanufacturing centre" * self._network.has_returns
            note = f"A DC is a {self._words.centre}{rc}. {note}"
        if closing := self._items.verdict.breakdown["closing"]:
            note += f" Closing other sites costs {measured(closing, self._units, 'cost')} more."
        table = Table(columns, rows, words, total)
        return Section(f"What each {self._centre} serves and costs", [table] if rows else [], note)

    def costs(self) -> Section:
        """The terms of the cost and of the environmental impact."""
        verdict, charts = self._items.verdict, []
        for title, objective, terms in (
            ("Cost", "cost", COST_TERMS),
            ("Environmental impact", "environment", ENVIRONMENT_TERMS),
        ):
            total = verdict.objectives[objective]
            if total and amount(total) != NOTHING:
                parts = sorted(
                    ((verdict.breakdown[t], term_name(self._network, t)) for t in terms),
                    reverse=True,
                )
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
        charts = [Bars(f"{capitalised(plural(self._centre))}, in their busiest period", centres)]
        charts += [Bars("Suppliers, in their busiest period", self._suppliers())]
        vehicles = capitalised(plural(self._words.vehicle))
        charts += [Bars(f"{vehicles}, on an average route", self._vehicles())]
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
        words = (capitalised(self._centre), "Product")
        names = ("Reorder at", "Safety stock", "Order size")
        stocks = (headed(name, self._units, "quantity") for name in names)
        figures = ("Period", *stocks, "Trucks", "Wait (periods)")
        note = "Order when stock falls to the reorder point, which includes the safety stock."
        if len(products) > 1:
            note += " An order size is for all products together."
        table = Table((*words, *figures), rows, words)
        return Section("Stock policy", [table] if rows else [], note)

    def allocation(self) -> Section:
        """The retailers of each centre."""
        centres, columns = self._items.centres, (capitalised(self._centre), self._retailers)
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
        words = (capitalised(self._words.site), "Status")
        money = (headed(x, self._units, "cost") for x in ("Cost of closing", "Least cost to open"))
        room = headed("Largest capacity", self._units, "quantity")
        table = Table((*words, *money, room), rows, words)
        return Section(
            f"{capitalised(plural(self._words.site))} left closed", [table] if rows else []
        )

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
        tag = "" if self._own else f"{centre.figures.kind.upper()} "
        return tag + self._layout.label(centre.figures.site)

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
