"""What the report shows of a network's plan: the answer in words, then charts and tables."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from depotcut.labels import labels_of, measured, words_of
from depotcut.reporting.assumptions import assumptions_section, coverage
from depotcut.reporting.network_sections import NetworkSections, term_name
from depotcut.reporting.route_view import RouteSections
from depotcut.reporting.service import service_section
from depotcut.views.itemised import (
    Itemised,
    distance_text,
    itemise,
    network_map,
)
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Adapter, Choices, PlanView, Section
from instances.core.wording import counted, joined, percent, plural
from instances.models.any_model import describe, noun, terms_of
from instances.models.network.figures import COST_TERMS
from instances.models.network.network import MODEL, Network
from instances.models.network.plan import Plan, build_plan

#: A sentence names at most this many places.
MOST_NAMED = 6


def network_adapter(network: Network) -> Adapter:
    """Only the social benefit is maximised."""
    layout = MapLayout(network)
    view, overview = partial(_view, layout), partial(_overview, layout)
    nouns = {name: noun(name) for name in terms_of(network)}
    names = MODEL, network.name, describe(network)
    return Adapter(*names, nouns, ("social",), view, overview, labels_of(network), network.warnings)


def _overview(layout: MapLayout) -> list[Section]:
    nothing = Plan(())
    chart = network_map(layout, nothing, itemise(layout, nothing))
    return [Section("The network", [chart]), assumptions_section(layout.network)]


def _view(layout: MapLayout, document: Any, source: str) -> PlanView:
    plan = build_plan(document, source)
    items = itemise(layout, plan)
    parts, driven = NetworkSections(layout, items), RouteSections(layout, items)
    sections = [parts.centres(), Section("Map", [network_map(layout, plan, items)]), parts.costs()]
    sections += [assumptions_section(layout.network), service_section(layout.network, items)]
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
        choices=list(_choices(layout, items)),
    )


def _headline(layout: MapLayout, items: Itemised) -> str:
    dcs, sites = _sites(layout, items, "dc"), len(layout.network.sites)
    words = words_of(layout.network)
    if not dcs:
        return f"Open no {words.centre}."
    if len(dcs) > MOST_NAMED and words.site == words.centre:
        return f"Open {len(dcs)} of the {counted(sites, words.site)}."
    if len(dcs) > MOST_NAMED:
        return f"Open {plural(words.centre)} at {len(dcs)} of the {sites} sites."
    return f"Open {_centres(len(dcs), words.centre)} at {_named(dcs)}."


def _lines(layout: MapLayout, items: Itemised) -> Iterator[str]:
    network, verdict, words = layout.network, items.verdict, words_of(layout.network)
    dcs = [centre for centre in items.centres if centre.figures.kind == "dc"]
    flow = sum(dc.flow for dc in dcs)
    if len(dcs) > MOST_NAMED:
        yield f"They are {', '.join(_sites(layout, items, 'dc'))}."
    if len(dcs) > 1 and flow:
        everyone = counted(len(network.retailer_ids), words.retailer)
        busiest = max(dcs, key=lambda dc: dc.flow)
        yield (
            f"{layout.label(busiest.figures.site)} is the busiest: it serves "
            f"{busiest.figures.retailers} of the {everyone} "
            f"and {percent(busiest.flow / flow, 0)} of the demand."
        )
    if rcs := _sites(layout, items, "rc"):
        yield f"Returns go to {_centres(len(rcs), 'remanufacturing centre')} at {_named(rcs)}."
    if items.routes:
        periods = network.settings.periods
        over = f" over {periods} periods" if periods > 1 else ""
        lengths = (r.figures.trips * (r.figures.distance or 0.0) for r in items.journeys)
        length, repeats = sum(lengths), network.settings.route_repeats
        driven = distance_text(network, length)
        if repeats != 1:
            driven += f". Driven {repeats:,.10g} times, that is "
            driven += distance_text(network, repeats * length)
        trips = sum(route.figures.trips for route in items.full_loads)
        full = f" and {counted(trips, 'full load')}" if trips else ""
        yield (
            f"Deliveries take {counted(len(items.routes), 'route')}{full}{over}, "
            f"with a total length of {driven}."
        )
    if cost := verdict.objectives["cost"]:
        terms = sorted(filter(verdict.breakdown.get, COST_TERMS), key=verdict.breakdown.__getitem__)
        shares = [
            f"{term_name(network, term).lower()} ({percent(verdict.breakdown[term] / cost, 0)})"
            for term in terms[:-3:-1]
        ]
        yield f"The cost goes {'mainly ' * (len(terms) > 2)}to {_named(shares)}."
        if units := flow * network.settings.route_repeats:
            labels = labels_of(network)
            delivered = measured(units, labels, "quantity") + " units" * (
                "quantity_unit" not in labels
            )
            yield (
                f"It covers {coverage(network)}: {delivered}, "
                f"at {measured(cost / units, labels, 'cost')} each."
            )
    if not network.demand.is_crisp or any(centre.figures.end for centre in items.centres):
        yield "Some figures are uncertain, so costs are expected values."


def _sites(layout: MapLayout, items: Itemised, kind: str) -> list[str]:
    return [layout.label(c.figures.site) for c in items.centres if c.figures.kind == kind]


def _choices(layout: MapLayout, items: Itemised) -> Iterator[Choices]:
    words = words_of(layout.network)
    for kind, noun_, verb in (
        ("dc", words.centre, "moves"),
        ("rc", "remanufacturing centre", "moves the returns of"),
    ):
        centres = [centre for centre in items.centres if centre.figures.kind == kind]
        tag = f"{kind.upper()} " * layout.network.has_returns
        opened = {
            tag + layout.label(c.site): f"level {c.level}"
            + f", supplier {c.supplier}" * bool(c.supplier)
            for c in (centre.figures for centre in centres)
        }
        yield Choices("opens", noun_, opened, "closes")
        homes = {layout.label(layout.ids[k]): c.figures.site for c in centres for k in c.served}
        yield Choices(verb, words.retailer, homes)
    routes = {repr((r.driven.period, r.driven.places)): r.figures.vehicle for r in items.routes}
    yield Choices("changes", "route", routes, named=False)


def _centres(count: int, centre: str) -> str:
    return f"a {centre}" if count == 1 else plural(centre)


def _named(names: Sequence[str]) -> str:
    return counted(len(names), "site") if len(names) > MOST_NAMED else joined(names)
