"""What an instance's figures rest on, in its own words and units: money, rates and rules."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from depotcut.labels import Words, labels_of, stretch_of, unit_of, words_of
from depotcut.views.view import Facts, Section
from instances.core.wording import capitalised, counted, joined, plural
from instances.models.common.companion import Companion
from instances.models.network.data import Vehicle
from instances.models.network.network import Network

_ROUNDINGS = {
    "euclidean-rounded": ", rounded to whole numbers",
    "euclidean-tenths": ", rounded down to tenths",
    "euclidean-x100-up": ", times 100 and rounded up",
}


def assumptions(instance: Any) -> dict[str, list[str]]:
    """Sentences by topic, such as ``Money``. A topic with nothing to say is left out."""
    topics: dict[str, Iterable[str]] = {}
    if isinstance(instance, Network):
        topics = _NetworkAssumptions(instance).topics()
    elif isinstance(instance, Companion) and "period" in instance.sizes():
        periods = counted(instance.sizes()["period"], "period")
        topics = {"Money": [_money(instance)], "Period": [f"Costs cover {periods}, counted once."]}
        topics["Settings"] = _settings(instance)
    return {topic: said for topic, lines in topics.items() if (said := list(lines))}


def assumptions_section(instance: Any) -> Section:
    """The same as a part of a page. It has no blocks if there is nothing to say."""
    facts = assumptions(instance)
    return Section("What the figures rest on", [Facts(facts)] if facts else [])


def coverage(network: Network) -> str:
    """What the costs are for, such as ``a year`` or ``52 repeats of 2 periods``."""
    periods, repeats = network.settings.periods, network.settings.route_repeats
    paid, demanded = (stretch_of(network, key) for key in ("levels.fixed_cost", "demand.mean"))
    if demanded:
        return (
            f"{_plain(periods * repeats)} {demanded if periods * repeats == 1 else demanded + 's'}"
        )
    if paid:
        return f"a {paid}"
    return f"{_plain(repeats)} repeats of " * (repeats != 1) + counted(periods, "period")


def _plain(figure: float) -> str:
    return f"{figure:,.10g}"


def _money(instance: Any) -> str:
    if currency := labels_of(instance).get("currency"):
        return f"Costs are in {currency}."
    hint = " The setting 'currency' names it." * isinstance(instance, Network)
    return f"Costs are in the money of the input, which names no currency.{hint}"


def _settings(instance: Companion) -> Iterator[str]:
    given = instance.tables.get("settings") or {}
    listed = [
        f"{name} {_plain(value) if type(value) in (int, float) else value}"
        for name, value in given.items()
        if value is not None and name not in ("periods", "name", "note")
    ]
    if listed:
        yield f"{'; '.join(listed)}."


class _NetworkAssumptions:
    def __init__(self, network: Network) -> None:
        self._network, self._settings = network, network.settings
        self._labels, self._words = labels_of(network), words_of(network)
        self._per_length = network.distance_unit or "unit of distance"

    def topics(self) -> dict[str, Iterable[str]]:
        return {
            "Money": [_money(self._network)],
            "Period": self._period(),
            "Rates": self._rates(),
            "Weights": self._weights(),
            "Distances": self._distances(),
            "Rules": [*self._site_rules(self._words), *self._route_rules(self._words)],
            "Environment": self._environment(),
            "Uncertainty": self._uncertainty(),
        }

    def _figure(self, figure: float, kind: str) -> str:
        unit = self._network.distance_unit if kind == "distance" else unit_of(self._labels, kind)
        return f"{_plain(figure)} {unit or ''}".rstrip()

    def _period(self) -> Iterator[str]:
        network, repeats = self._network, self._settings.route_repeats
        paid = stretch_of(network, "levels.fixed_cost")
        yield f"Costs cover {coverage(network)}."
        yield (
            f"A {self._words.centre}'s fixed cost"
            + (f", which is for a {paid}," if paid else "")
            + " counts once."
        )
        if repeats != 1:
            yield (
                f"Routes, deliveries and handling count {_plain(repeats)} times (route_repeats), "
                "and so does the demand in a cost per unit."
            )
            others = {
                "stock": network.holding_cost.any(),
                "shipping from suppliers": network.unit_cost.any(),
                "collecting returns": network.has_returns,
                "the table 'assignment'": bool(network.tables.get("assignment")),
            }
            if once := [name for name, given in others.items() if given]:
                yield f"The repeats do not multiply the costs of {joined(once)}."

    def _rates(self) -> Iterator[str]:
        settings = self._settings
        for vehicle in self._network.vehicles:
            weight = settings.transport_weight if vehicle.distance_cost is None else 1.0
            rate = weight if vehicle.distance_cost is None else vehicle.distance_cost
            text = f"{vehicle.id} costs {self._figure(rate, 'cost')} per {self._per_length}"
            if vehicle.fixed_cost:
                text += f" and {self._figure(weight * vehicle.fixed_cost, 'cost')} per route"
                text += f" ({_plain(vehicle.fixed_cost)} times {_plain(weight)})" * (weight != 1)
            yield f"{capitalised(self._words.vehicle)} {text}."
        if rate := settings.delivery_rate:
            yield f"Delivering a unit costs {self._figure(rate, 'cost')} per {self._per_length}."
        if self._network.tables.get("lanes"):
            yield "Each lane has its own rate for a unit, and only the listed lanes are used."
        if any(handling := [site.handling_cost for site in self._network.sites]):
            least = f"{_plain(min(handling))} to " * (min(handling) < max(handling))
            yield f"Handling a unit costs {least}{self._figure(max(handling), 'cost')}."

    def _weights(self) -> Iterator[str]:
        network, settings = self._network, self._settings
        weighted = {
            "the cost of routes": any(v.distance_cost is None for v in network.vehicles),
            "shipping from suppliers": network.unit_cost.any() or network.shipment_cost.any(),
            "collecting returns": network.has_returns,
        }
        names = [name for name, given in weighted.items() if given]
        if names and settings.transport_weight != 1:
            yield f"transport_weight multiplies {joined(names)} by {settings.transport_weight:g}."
        if network.holding_cost.any() and settings.inventory_weight != 1:
            weight = _plain(settings.inventory_weight)
            yield f"inventory_weight multiplies the rates for ordering and holding by {weight}."
        if network.variance.any() and network.lead_time.any():
            factor = _plain(settings.service_factor)
            yield f"Safety stock is {factor} standard deviations of the demand in the lead time."

    def _distances(self) -> Iterator[str]:
        network, settings = self._network, self._settings
        unit = f", in {network.distance_unit}" if network.distance_unit else ""
        if network.measure is None:
            yield "No cost or rule depends on distance."
            return
        if network.tables.get("distances") is not None:
            yield f"Distances are those of the table 'distances'{unit}."
        else:
            round_ = settings.distance == "great-circle"
            way = "over the globe" if round_ else "between coordinates"
            lines = (
                f"Distances are straight lines {way}{_ROUNDINGS.get(settings.distance, '')}{unit}"
            )
            if (factor := settings.detour_factor) != 1:
                yield f"{lines}, times {_plain(factor)} for detours."
            else:
                yield f"{lines}, with nothing added for roads."
        if network.vehicles and network.time is not None:
            yield "Driving times are those of the table 'times'."
        elif network.vehicles and settings.speed:
            span = unit_of(self._labels, "time") or "unit of time"
            yield f"The speed is {self._figure(settings.speed, 'distance')} per {span}."

    def _site_rules(self, words: Words) -> Iterator[str]:
        network, settings, rules = self._network, self._settings, self._network.rules
        if settings.min_sites:
            yield f"At least {counted(settings.min_sites, words.centre)} must be open."
        if settings.max_sites is not None:
            yield f"At most {counted(settings.max_sites, words.centre)} may be open."
        for status in ("open", "closed"):
            if named := [site.id for site in network.sites if site.status == status]:
                yield f"{joined(named)} must be {status}."
        limits = rules.service_distance[np.isfinite(rules.service_distance)]
        if limits.size:
            least = f"{_plain(limits.min())} to " * bool(limits.min() < limits.max())
            reach = least + self._figure(limits.max(), "distance")
            whom = counted(limits.size, words.retailer)
            yield f"{whom} must be served from within {reach}."
        if tied := int((rules.forced_site >= 0).sum()):
            yield f"The {words.centre} is fixed for {counted(tied, words.retailer)}."

    def _route_rules(self, words: Words) -> Iterator[str]:
        network, rules = self._network, self._network.rules
        if not network.vehicles:
            return
        for vehicle in network.vehicles:
            if limits := list(self._limits(vehicle)):
                yield f"{capitalised(words.vehicle)} {vehicle.id}: {', '.join(limits)}."
        windows, count = (rules.earliest > 0) | np.isfinite(rules.latest), len(rules.service_time)
        kinds = (windows[:count].sum(), words.retailer), (windows[count:].sum(), words.site)
        if timed := [counted(int(number), noun) for number, noun in kinds if number]:
            yield f"Time windows hold for {joined(timed)}."
        if name := self._settings.full_load_vehicle:
            yield f"{capitalised(plural(words.retailer))} too large for {name} get full loads."

    def _limits(self, vehicle: Vehicle) -> Iterator[str]:
        if vehicle.capacity < math.inf:
            yield f"holds {self._figure(vehicle.capacity, 'quantity')}"
        if vehicle.volume < math.inf:
            yield f"a volume of at most {_plain(vehicle.volume)}"
        for limit, kind in ((vehicle.max_distance, "distance"), (vehicle.max_duration, "time")):
            if limit < math.inf:
                what = "length" if kind == "distance" else "duration"
                yield f"a route's {what} at most {self._figure(limit, kind)}"
        if vehicle.max_stops < math.inf:
            yield f"at most {counted(int(vehicle.max_stops), 'stop')}"
        if vehicle.count < math.inf:
            yield f"at most {counted(int(vehicle.count), 'route')} in a period"
        if vehicle.site:
            yield f"only from {vehicle.site}"

    def _environment(self) -> Iterator[str]:
        settings, per = self._settings, self._per_length
        for v in (v for v in self._network.vehicles if v.distance_impact):
            impact = self._figure(v.distance_impact, "environment")
            yield f"{capitalised(self._words.vehicle)} {v.id} emits {impact} per {per}."
        if impact_rate := settings.delivery_impact:
            yield f"Delivering a unit emits {self._figure(impact_rate, 'environment')} per {per}."
        once = settings.fuel_impact or settings.co2_impact or settings.waiting_impact
        if once and settings.route_repeats != 1:
            yield "The terms for driving and waiting count once, whatever the repeats."

    def _uncertainty(self) -> Iterator[str]:
        network, settings = self._network, self._settings
        levels = (level for site in network.sites for level in site.dc_levels + site.rc_levels)
        limits = [*(level.limit for level in levels), *(v.limit for v in network.vehicles)]
        if not network.demand.is_crisp or not all(limit.triangle.is_crisp for limit in limits):
            yield f"Costs are expected values, and capacities hold at alpha {settings.alpha:g}."
        if any(limit.sd for limit in limits):
            chance = f"{100 * settings.violation_probability:g}%"
            yield f"A random capacity may be exceeded with a chance of at most {chance}."
