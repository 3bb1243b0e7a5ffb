"""What the vehicles of a plan do, for the summaries of a result and of a check."""

import math
from collections.abc import Sequence

from depotcut.labels import headed, labels_of, words_of
from depotcut.routes import RouteFigures, full_load_figures, route_figures
from instances.core.wording import NOTHING, amount, percent, table
from instances.models.network.network import Network
from instances.models.network.plan import Plan

#: The summary lists the full loads of at most this many retailers and periods.
MOST_FULL_LOADS = 10


def fleet_tables(network: Network, plan: Plan) -> list[str]:
    """A line for each vehicle type, and the full loads. Nothing where no rule is about routes."""
    if not _has_route_rules(network):
        return []
    routes, full_loads = route_figures(network, plan), full_load_figures(network, plan)
    tables = [_vehicles(network, routes, full_loads)] if routes else []
    tables += [_full_loads(network, full_loads)] if full_loads else []
    if tables and (repeats := network.settings.route_repeats) != 1:
        tables[-1] += f"\nTrips and lengths are counted once, and costs {repeats:,.10g} times."
    return tables


def _has_route_rules(network: Network) -> bool:
    limited = (
        v.distance_cost is not None
        or v.site is not None
        or min(v.volume, v.max_distance, v.max_stops, v.max_duration) < math.inf
        for v in network.vehicles
    )
    windows = (network.rules.latest < math.inf).any()
    return bool(any(limited) or windows or network.settings.full_load_vehicle)


def _vehicles(
    network: Network, routes: Sequence[RouteFigures], full_loads: Sequence[RouteFigures]
) -> str:
    labels = labels_of(network)
    lengths = (headed(name, labels, "distance") for name in ("Length", "Longest"))
    duration = headed("Most time", labels, "time")
    kind = words_of(network).vehicle.capitalize()
    rows = [(kind, "Routes", "Full loads", "Most stops", *lengths, duration)]
    for vehicle in network.vehicles:
        own, full = ([r for r in some if r.vehicle == vehicle.id] for some in (routes, full_loads))
        if every := own + full:
            durations = [r.duration for r in every if r.duration is not None]
            rows.append(
                (
                    vehicle.id,
                    str(len(own)),
                    str(sum(r.trips for r in full) or NOTHING),
                    str(max(len(r.stops) for r in every)),
                    amount(sum(r.trips * (r.distance or 0.0) for r in every)),
                    amount(max(r.distance or 0.0 for r in every)),
                    amount(max(durations, default=None)),
                )
            )
    return table(rows)


def _full_loads(network: Network, full_loads: Sequence[RouteFigures]) -> str:
    labels, several = labels_of(network), network.settings.periods > 1
    load, cost = headed("Load", labels, "quantity"), headed("Cost", labels, "cost")
    rows = [("Full loads to", "From", "Period", "Trips", load, "Full", cost)]
    for r in full_loads[:MOST_FULL_LOADS]:
        names = r.stops[0].retailer, r.site, str(r.period) if several else NOTHING, str(r.trips)
        rows.append((*names, amount(r.load), percent(r.utilisation, 0), amount(r.cost)))
    more = len(full_loads) - MOST_FULL_LOADS
    return table(rows, left=2) + (f"\nand {more} more, which the report lists" if more > 0 else "")
