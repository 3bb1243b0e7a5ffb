"""Units that disagree with one another, or with the way in which the model uses a figure."""

from instances.core.errors import shown
from instances.core.spelling import folded, split_unit
from instances.core.units import GOODS, LENGTH, MONEY, TIME, length_of
from instances.io.document import Document
from instances.io.stated_units import Stated, warn_of_disagreement, warn_of_units
from instances.models.network.data import NetworkData
from instances.models.network.times import stated_spans
from instances.models.network.warnings.unused import WEIGHTS, has_distance_costs, has_unit_rates

_TRUCK = "vehicles.fixed_cost"
#: The costs that are paid whole, however much is carried or how far, and for what.
_LUMP_SUMS = {
    "assignment.cost": "once for a customer; multiply it by the demand or the distance, "
    "or give a rate for a unit in the table 'lanes'",
    "levels.fixed_cost": "once for an open site; give its whole cost, and one for each unit as "
    "'handling_cost'",
    _TRUCK: "once for a route; the cost of a unit of distance is the column 'distance_cost'",
}
#: The settings that name a unit, each under the key of a figure of its kind.
_LABELS = {"currency": "money", "quantity_unit": "all.amount", "distance_unit": "all.distance"}
_IN_A_YEAR = {"day": 250, "week": 52, "month": 12, "quarter": 4, "year": 1}


def warn_of_network_units(network: NetworkData, document: Document) -> None:
    """Great circles are in kilometres unless ``distance_unit`` is miles, whatever headings say."""
    units, settings = dict(document.units), network.settings
    measured = document.entries.get("distances") is None
    if not measured:
        units = {key: stated for key, stated in units.items() if not key.endswith((".x", ".y"))}
    elif network.measure is not None and settings.distance == "great-circle":
        length = "miles" if length_of(settings.distance_unit) == "miles" else "km"
        units = {"distances": Stated(length, "a distance from latitude and longitude"), **units}
    for name, key in _LABELS.items():
        if text := getattr(settings, name):
            units[key] = Stated(text, document.setting_place(name))
    if settings.fuel_impact or settings.co2_impact:  # A slope is elevation over distance.
        units |= {f"{key}.distance": s for key, s in units.items() if key.endswith(".elevation")}
    for key, how in _LUMP_SUMS.items():
        if key in units and any(measure.kind in (GOODS, LENGTH) for measure in units[key].unit.per):
            text, place = units.pop(key)
            document.faults.warn(f"{place}: is in {shown(text)}, but it is charged {how}")
    warn_of_units(units, document.faults)
    spans = stated_spans(document)
    for stated, span in spans:
        if span != spans[0][1]:
            warn_of_disagreement(stated, spans[0][0], document.faults)
    for key, weight in WEIGHTS.items():
        if key != _TRUCK or not has_distance_costs(network):
            _warn_of_weighted_money(document, key, weight, getattr(settings, weight))
    repeated = network.vehicles or has_unit_rates(network, document)
    if repeated and "route_repeats" not in document.settings:
        _warn_of_repeats(document)


def _warn_of_weighted_money(document: Document, key: str, weight: str, factor: float) -> None:
    table, _, column = key.partition(".")
    rows, stated = document.rows[table], document.units.get(key)
    heading = folded(split_unit(rows.origin.headings.get(column, ""))[0])
    # A truck's fixed_cost is documented as a distance, but its other headings read as money.
    is_money = stated.unit.of(MONEY) if stated else key == _TRUCK and "costper" in heading
    if not is_money or factor in (0, 1) or not (figures := rows.numbers(column)).any():
        return
    first = int((figures > 0).argmax())
    given = figures[first]
    charged = f"{given:,.10g} is charged as {given * factor:,.10g}"
    if (most := figures.max()) > given:
        charged += f", and {most:,.10g} as {most * factor:,.10g}"
    rows.faults.warn(
        f"{rows.place(first, column)}: {charged}, since the setting {weight!r} multiplies this "
        f"column by {factor:.10g}; to state money, divide each figure by that ({given:,.10g} "
        f"becomes {given / factor:,.10g}) and head the column {column!r}, with no currency"
        + ", or give the vehicles a 'distance_cost' in place of the setting"
        * (key == _TRUCK)
    )


def _warn_of_repeats(document: Document) -> None:
    rent, demand = (document.units.get(key) for key in ("levels.fixed_cost", "demand.mean"))
    if not rent or not demand:
        return
    paid, driven = rent.unit.per_one(TIME), demand.unit.per_one(TIME)
    if paid and driven and paid.name != driven.name:
        repeats = _IN_A_YEAR[driven.name] / _IN_A_YEAR[paid.name] / document.number("periods", 1)
        document.faults.warn(
            f"{rent.place}: is for a {paid.name}, but it is set against the routes of one "
            f"{driven.name}; give the setting 'route_repeats', such as {repeats:.3g}"
        )
