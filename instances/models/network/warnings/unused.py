"""Figures that are given, but that no plan's cost depends on."""

from collections.abc import Iterator

from instances.io.document import Document
from instances.models.network.data import NetworkData

#: The setting that multiplies each cost, by table and column.
WEIGHTS = {
    "vehicles.fixed_cost": "transport_weight",
    "supply.shipment_cost": "transport_weight",
    "unit_costs.cost": "transport_weight",
    "collection.trip_cost": "transport_weight",
    "supply.order_cost": "inventory_weight",
    "holding.cost": "inventory_weight",
}


def warn_of_unused_figures(network: NetworkData, document: Document) -> None:
    """One warning for each column, with the first reason that applies."""
    causes: dict[str, str] = {}
    for key, cause in _idle_columns(network):
        causes.setdefault(key, cause)
    for key, cause in causes.items():
        table, _, column = key.partition(".")
        if (rows := document.rows[table]).numbers(column).any():
            place = f"{rows.origin.label}, {rows.origin.column(column)}"
            document.faults.warn(f"{place}: has no effect on the cost, since {cause}")
    if network.vehicles:
        for name in ("transport_weight", "route_repeats")[has_distance_costs(network) :]:
            if not getattr(network.settings, name):
                cause = "is 0, so routes cost nothing; set it above 0 to price them"
                document.faults.warn(f"{document.setting_place(name)}: {cause}")
        weight = network.settings.transport_weight
        if has_distance_costs(network) and weight not in (0, 1) and not _weighs_more(network):
            cause = "has no effect, since the vehicles have their own 'distance_cost'; leave it out"
            document.faults.warn(f"{document.setting_place('transport_weight')}: {cause}")
    else:
        _warn_without_vehicles(network, document)
    if not network.has_returns and any(site.rc_levels for site in network.sites):
        document.faults.warn(
            f"{document.origin('levels').label}: no level of the kind 'rc' can be opened, since "
            "nothing is returned; give a product a 'return_rate'"
        )


def has_distance_costs(network: NetworkData) -> bool:
    """Whether the vehicles' costs are plain money."""
    return any(vehicle.distance_cost is not None for vehicle in network.vehicles)


def has_unit_rates(network: NetworkData, document: Document) -> bool:
    """Whether something is charged for each unit delivered, as often as routes are driven."""
    settings, lanes = network.settings, document.rows["lanes"].numbers("unit_cost")
    handled = any(site.handling_cost for site in network.sites)
    return bool(settings.delivery_rate or settings.delivery_impact or handled or lanes.any())


def _weighs_more(network: NetworkData) -> bool:
    """Whether ``transport_weight`` multiplies anything but routes."""
    return bool(network.unit_cost.any() or network.shipment_cost.any() or network.has_returns)


def _idle_columns(network: NetworkData) -> Iterator[tuple[str, str]]:
    settings = network.settings
    for key, weight in WEIGHTS.items():
        if not getattr(settings, weight) and not key.startswith("vehicles"):
            yield key, f"the setting {weight!r}, which multiplies it, is 0; set that above 0"
    if not network.has_returns:
        yield "collection.trip_cost", "nothing is returned; give a product a 'return_rate'"
    if not (settings.inventory_weight and network.holding_cost.any()):
        cause = "stock is free to hold, so one order serves for all time; give a cost in 'holding'"
        for column in ("order_cost", "shipment_cost"):
            yield f"supply.{column}", f"{cause}, and an 'inventory_weight' above 0"
    ordering = network.order_cost.any() or (settings.transport_weight * network.shipment_cost).any()
    varying = network.variance.any() or (network.has_returns and network.return_variance.any())
    if not ordering and not (varying and settings.service_factor and network.lead_time.any()):
        yield (
            "holding.cost",
            "no stock is held; give an 'order_cost' in 'supply', or for safety stock a 'variance' "
            "of demand and the table 'lead_times'",
        )
    if not network.lead_time.any():
        yield "demand.variance", "safety stock needs a lead time; give the table 'lead_times'"


def _warn_without_vehicles(network: NetworkData, document: Document) -> None:
    cause = "has no effect, since there are no vehicles; add the table 'trucks'"
    for name in document.schema.matrices if network.measure is None else ("times",):
        if document.entries.get(name) is not None:
            document.faults.warn(f"{document.origin(name).label}: {cause}")
    used = {
        "route_repeats": has_unit_rates(network, document),
        "transport_weight": _weighs_more(network),
    }
    for name in used:
        if getattr(network.settings, name) != 1 and not used[name]:
            rated = (
                "'lanes', 'delivery_rate' and the like" if used["route_repeats"] else "'assignment'"
            )
            cure = f", or multiply the costs in {rated} by it"
            document.faults.warn(f"{document.setting_place(name)}: {cause}{cure}")
