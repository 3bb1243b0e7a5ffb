"""What the page of a comparison shows: why the plan saves what it does, and what changes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from depotcut.comparison import CURRENT_SITE, Comparison
from depotcut.labels import headed, measured, words_of
from depotcut.reporting import comparison_words as words
from depotcut.reporting.assumptions import assumptions_section, coverage
from depotcut.reporting.network_sections import TERMS
from depotcut.views.itemised import Itemised, itemise, network_map, site_groups
from depotcut.views.map_layout import MapLayout
from depotcut.views.view import Adapter, Map, Row, Section, Table
from instances.core.wording import NOTHING, amount, capitalised, counted, joined, percent, plural
from instances.models.any_model import noun, terms_of, written_plan
from instances.models.network.network import Network

#: The reasons name this many of the terms that fall, and of those that rise.
MOST_TERMS = 3


@dataclass(frozen=True)
class SavingBar:
    """A bar from ``left`` to ``right``, as shares of its track. A loss lies left of ``zero``."""

    label: str
    left: float
    right: float
    text: str
    is_loss: bool


@dataclass(frozen=True)
class SavingChart:
    """One objective's saving by term, the last bar being their sum, and the same in figures."""

    title: str
    zero: float
    bars: Sequence[SavingBar]
    table: Table


@dataclass(frozen=True)
class ComparisonView:
    """``names`` are those of the baseline and the result, and ``maps`` go with them."""

    names: tuple[str, str]
    headline: str
    proofs: Sequence[str]
    figures: Mapping[str, str]
    reasons: Sequence[str]
    charts: Sequence[SavingChart]
    maps: Sequence[Map]
    #: Before the maps, and after them.
    changes: Sequence[Section]
    details: Sequence[Section]
    periods: int


def comparison_view(adapter: Adapter, found: Comparison) -> ComparisonView:
    """The page's content. Without two plans, it only says why."""
    instance, today = found.result.network, found.baseline_from == CURRENT_SITE
    names = "Today" if today else "Baseline", "Plan"
    said = names, words.headline(found), words.range_lines(found)
    if not found.has_plans:
        return ComparisonView(*said, {}, [], [], [], [], adapter.overview(), 1)
    every = sorted(terms_of(instance), key=lambda name: name != found.objective)
    charts = [chart for name in every if (chart := _chart(found, name, names))]
    reasons, changes, details = list(_reasons(found)), [], []
    if isinstance(instance, Network):
        network = _NetworkChanges(instance, found, names)
        reasons += [*network.lines(), f"Costs cover {coverage(instance)}."]
        maps, periods = network.maps(), instance.settings.periods
        changes, details = [network.sites()], [network.moves()]
    else:
        sides = (found.baseline, found.result)
        views = [adapter.view(written_plan(side.plan), "plan") for side in sides]
        steps = {"opens": found.opened, "closes": found.closed}
        reasons += [f"It {verb} {joined(sites)}." for verb, sites in steps.items() if sites]
        blocks = (block for view in views for part in view.sections for block in part.blocks)
        maps = [block for block in blocks if isinstance(block, Map)]
        periods = max(view.periods for view in views)
    basis = replace(assumptions_section(instance), note=words.baseline_line(found))
    details = [*(part for part in details if part.blocks), basis]
    figures = _figures(found, names)
    return ComparisonView(*said, figures, reasons, charts, maps, changes, details, periods)


def _figures(found: Comparison, names: Sequence[str]) -> dict[str, str]:
    values = (found.baseline.value, found.result.value, found.saving)
    saving = "Saving" if found.objective == "cost" else "Gain"
    figures = {n: words.in_units(found, x) for n, x in zip((*names, saving), values, strict=True)}
    if span := words.range_text(found):
        figures["Range that the bounds allow"] = span
    return figures


def _term_name(term: str) -> str:
    return TERMS.get(term) or capitalised(term.replace("_", " "))


def _savings(found: Comparison, objective: str) -> list[tuple[str, float | None]]:
    """The terms that either plan has, from the largest saving to the largest loss."""
    before, after = found.baseline.breakdown or {}, found.result.breakdown or {}
    terms = [t for t in terms_of(found.result.network).get(objective, ()) if before[t] or after[t]]
    savings = [(term, words.denoised(found.by_term[term], before[term])) for term in terms]
    return sorted(savings, key=lambda pair: -(pair[1] or 0.0))


def _signed(figure: float | None) -> str:
    return ("+" if figure and figure > 0 else "") + amount(figure)


def _chart(found: Comparison, objective: str, names: Sequence[str]) -> SavingChart | None:
    sides, labels = (found.baseline, found.result), found.result.labels
    totals = [(side.objectives or {})[objective] for side in sides]
    if not any(totals):
        return None
    savings = _savings(found, objective)
    total = words.denoised(found.by_objective[objective], totals[0])
    named = [*((_term_name(term), x) for term, x in savings), ("In all", total)]
    ends = [0.0, *(x or 0.0 for _, x in named)]
    low, width = min(ends), (max(ends) - min(ends)) or 1.0
    bars = [
        SavingBar(name, (min(x, 0) - low) / width, (max(x, 0) - low) / width, _signed(own), x < 0)
        for name, own in named
        for x in [own or 0.0]
    ]
    rows = [
        Row((_term_name(term), *(amount((side.breakdown or {})[term]) for side in sides)))
        for term, _ in savings
    ]
    whole = ("In all", *map(amount, totals))
    table = Table(("Term", *names), rows or [Row(whole)], ("Term",), whole if rows else ())
    title = headed(capitalised(noun(objective)), labels, objective)
    return SavingChart(title, -low / width, bars, table)


def _reasons(found: Comparison) -> Iterator[str]:
    savings = [(term, x) for term, x in _savings(found, found.objective) if x]
    for verb, way in (("gains", 1), ("loses", -1)):
        parts = [
            f"{words.in_units(found, abs(x))} on {_term_name(term).lower()}"
            for term, x in savings[::way]
            if way * x > 0
        ]
        if found.objective == "cost":
            verb = "saves" if way > 0 else "spends an extra"
        if parts:
            rest = [f"smaller amounts on {counted(len(parts) - MOST_TERMS, 'other term')}"]
            yield f"It {verb} {joined(parts[:MOST_TERMS] + rest * (len(parts) > MOST_TERMS))}."
    for name, gain in found.by_objective.items():
        before, after = ((s.objectives or {})[name] for s in (found.baseline, found.result))
        if name != found.objective and words.denoised(gain, before):
            ends = (measured(x, found.result.labels, name) for x in (before, after))
            way_of = "rises" if after > before else "falls"
            yield f"The {noun(name)} {way_of} from {' to '.join(ends)}."


class _NetworkChanges:
    """The sites and the retailers of two plans. A site has one colour in both."""

    def __init__(self, network: Network, found: Comparison, names: Sequence[str]) -> None:
        self._network, self._found, self._names = network, found, names
        self._layout, self._words = MapLayout(network), words_of(network)
        self._plans = found.baseline.plan, found.result.plan
        self._items = [itemise(self._layout, plan) for plan in self._plans]
        used = dict.fromkeys(site for items in self._items for site in site_groups(items))
        self._groups = {site: group for group, site in enumerate(used)}
        self._demand = network.mean.sum(axis=(1, 2))

    def lines(self) -> Iterator[str]:
        found, own = self._found, self._words
        steps = [
            f"{verb} {joined([self._label(site) for site in sites])}"
            for verb, sites in (("opens", found.opened), ("closes", found.closed))
            if sites
        ]
        yield f"It {', and '.join(steps) or f'keeps the same {plural(own.site)}'}."
        if not (moved := found.moved):
            yield f"No {own.retailer} changes its {own.centre}."
            return
        demand = float(self._demand[[self._layout.index[move.retailer] for move in moved]].sum())
        share = f", with {percent(demand / self._demand.sum(), 0)} of the demand" if demand else ""
        whom = counted(len(self._demand), own.retailer)
        yield f"It moves {len(moved)} of the {whom}{share}."

    def maps(self) -> list[Map]:
        """Both have the result's positions, which matters where those are only a diagram."""
        positions = self._layout.positions(self._plans[1])
        return [
            replace(self._recoloured(plan, items), positions=positions)
            for plan, items in zip(self._plans, self._items, strict=True)
        ]

    def sites(self) -> Section:
        found, own, labels = self._found, self._words, self._found.result.labels
        rows = []
        for site, group in self._groups.items():
            change = (
                "opens" if site in found.opened else "closes" if site in found.closed else "stays"
            )
            parts = zip(*(self._at(site, items) for items in self._items), strict=True)
            cells = self._label(site), change, *(x for pair in parts for x in pair)
            rows.append(Row(cells, group, place=site))
        words_ = capitalised(own.site), "Change"
        kinds = ((capitalised(plural(own.retailer)), ""), ("Cost", "cost"))
        figures = [
            headed(f"{k}, {n.lower()}", labels, unit or k) for k, unit in kinds for n in self._names
        ]
        closing = [items.verdict.breakdown["closing"] for items in self._items]
        if any(closing):
            rows.append(
                Row((f"Closing other {plural(own.site)}", "", "", "", *map(amount, closing)))
            )
        costs = (amount(items.verdict.objectives["cost"]) for items in self._items)
        table = Table((*words_, *figures), rows, words_, ("Total", "", "", "", *costs))
        note = f"A {own.site}'s cost includes all that is driven from it."
        return Section(f"{capitalised(plural(own.site))} opened and closed", [table], note)

    def moves(self) -> Section:
        network, layout, rows = self._network, self._layout, []
        for retailer, *sites in self._found.moved:
            k = layout.index[retailer]
            ways = (amount(self._distance(site, k)) for site in sites)
            cells = (*map(self._label, (retailer, *sites)), amount(self._demand[k]), *ways)
            rows.append(Row(cells, self._groups.get(sites[1] or ""), place=retailer))
        named = (capitalised(self._words.retailer), "From", "To")
        unit = f" ({network.distance_unit})" if network.distance_unit else ""
        demand = headed("Demand", self._found.result.labels, "quantity")
        columns = (*named, demand, *(f"Distance, {name.lower()}{unit}" for name in self._names))
        title = f"{capitalised(plural(self._words.retailer))} moved"
        note = "Demand covers all periods, without repeats. A distance is that of the direct way."
        return Section(title, [Table(columns, rows, named)] if rows else [], note)

    def _recoloured(self, plan: Any, items: Itemised) -> Map:
        chart, own = network_map(self._layout, plan, items), site_groups(items)
        shared = {group: self._groups[site] for site, group in own.items()}

        def recoloured(part: Any) -> Any:
            return replace(part, group=shared.get(part.group))

        marks, links = list(map(recoloured, chart.marks)), list(map(recoloured, chart.links))
        groups = [self._label(site) if site in own else "" for site in self._groups]
        return replace(chart, marks=marks, links=links, groups=groups)

    def _at(self, site: str, items: Itemised) -> tuple[str, str]:
        """The retailers of a site's DC, and the cost of its centres."""
        centres = [centre for centre in items.centres if centre.figures.site == site]
        if not centres:
            return NOTHING, NOTHING
        served = sum(c.figures.retailers for c in centres if c.figures.kind == "dc")
        return str(served), amount(sum(centre.cost for centre in centres))

    def _distance(self, site: str | None, k: int) -> float | None:
        if self._network.measure is None or site not in self._layout.index:
            return None
        return self._network.legs([self._layout.index[site], k])[0]

    def _label(self, place: str | None) -> str:
        return self._layout.label(place) if place in self._layout.index else place or NOTHING
