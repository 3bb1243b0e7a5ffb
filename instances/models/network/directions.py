"""Drive each route in the direction that pollutes less, where that costs nothing."""

import math
from dataclasses import replace

from instances.core.findings import Verdict
from instances.models.network.checker import check
from instances.models.network.deliveries import Deliveries, DrivenRoute
from instances.models.network.figures import evaluate
from instances.models.network.network import Network
from instances.models.network.plan import Plan
from instances.models.network.rule_checks import route_faults, time_faults

#: Relatively, by how much two sums of the same figure may differ.
ROUNDING = 1e-12


def cleaner_directions(network: Network, plan: Plan, verdict: Verdict) -> tuple[Plan, Verdict]:
    """A feasible plan with such routes reversed, and its verdict; the same two if there are none.

    Routes add up in every objective and no rule ties one's order to another's, so each is turned
    by itself. The checker still has the last word.
    """
    if not (verdict.breakdown["driving"] or verdict.breakdown["emissions"]):
        return plan, verdict
    deliveries, routes = Deliveries(network), list(plan.routes)
    retailer = {name: k for k, name in enumerate(network.retailer_ids)}
    site = {site.id: j for j, site in enumerate(network.sites)}
    vehicle = {vehicle.id: vehicle for vehicle in network.vehicles}
    for n, route in enumerate(plan.routes):
        if len(stops := [retailer[name] for name in route.stops]) > 1:
            trip = vehicle[route.vehicle], route.period - 1, site[route.site]
            ahead, back = deliveries.route(*trip, stops), deliveries.route(*trip, stops[::-1])
            if _is_better(network, back, ahead):
                routes[n] = replace(route, stops=route.stops[::-1])
    if (turned := replace(plan, routes=tuple(routes))) == plan:
        return plan, verdict
    judged = check(network, turned)
    return (turned, judged) if judged.feasible else (plan, verdict)


def _is_better(network: Network, back: DrivenRoute, ahead: DrivenRoute) -> bool:
    if math.inf in back.legs:
        return False
    new, old = (evaluate(network, (), [route])[0] for route in (back, ahead))
    return (
        new["environment"] < old["environment"] * (1 - ROUNDING)
        and new["cost"] <= old["cost"] * (1 + ROUNDING)
        and not any(route_faults(network, back, "it"))
        and not any(time_faults(network, back, "it"))
    )
