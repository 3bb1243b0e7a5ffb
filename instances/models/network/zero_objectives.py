"""The objectives that are 0 for every plan, because the figures that make them are missing."""

from collections.abc import Iterable

import numpy as np

from instances.models.network.data import NetworkData


def zero_objectives(instance: object, names: Iterable[str]) -> dict[str, str]:
    """Those of these names, each with a warning that says what to fill in. Only a network has any.

    The tests are on the data alone, so they take no time, and name no objective that might count.
    """
    if not isinstance(instance, NetworkData):
        return {}
    tests = {"cost": _cost_lacks, "environment": _environment_lacks, "social": _social_lacks}
    cures = {name: tests[name](instance) for name in names if name in tests}
    return {
        name: f"the objective {name!r} is 0 for every plan; {cure}"
        for name, cure in cures.items()
        if cure
    }


def _cost_lacks(network: NetworkData) -> str | None:
    settings, sites, lanes = network.settings, network.sites, network.rules.lanes
    priced = (
        any(level.fixed_cost for site in sites for level in (*site.dc_levels, *site.rc_levels))
        or any(site.handling_cost or site.closing_cost for site in sites)
        or any(v.distance_cost != 0 or v.fixed_cost for v in network.vehicles)
        or settings.delivery_rate
        or (lanes is not None and lanes[1].any())
        or network.unit_cost.any()
        or network.holding_cost.any()
        or any(network.tables.get(name) for name in ("assignment", "collection"))
    )
    return None if priced else "give the sites a 'fixed_cost', or the trucks a 'distance_cost'"


def _environment_lacks(network: NetworkData) -> str | None:
    settings, fleet = network.settings, network.vehicles
    per_distance = settings.delivery_impact or any(v.distance_impact for v in fleet)
    per_energy = fleet and (settings.fuel_impact or settings.co2_impact)
    queues = network.has_returns and network.has_queue.any()
    if (
        (per_distance and settings.route_repeats)
        or (per_energy and _takes_energy(network))
        or (settings.waiting_impact and queues)
    ):
        return None
    if per_distance:
        return "set 'route_repeats', which multiplies the impact of distance, above 0"
    if per_energy:
        return (
            "'fuel_impact' and 'co2_impact' count the energy of driving, which needs the setting "
            "'rolling_resistance'; or give the trucks a 'distance_impact', such as kg of CO2 per km"
        )
    if fleet:
        return "give the trucks a 'distance_impact', such as kg of CO2 per km"
    return "give the setting 'delivery_impact', such as kg of CO2 per unit and km"


def _takes_energy(network: NetworkData) -> bool:
    settings, fleet = network.settings, network.vehicles
    moving = settings.speed or network.time is not None
    drag = settings.drag_coefficient * settings.air_density * max(v.frontal_area for v in fleet)
    pull = settings.rolling_resistance or any(v.acceleration > 0 for v in fleet)
    return bool(pull or np.ptp(network.elevation) or (drag and moving))


def _social_lacks(network: NetworkData) -> str | None:
    settings = network.settings
    pairs = [(s, level) for s in network.sites for level in (*s.dc_levels, *s.rc_levels)]
    usable = [(site, level) for site, level in pairs if site.status != "closed"]
    jobs = any(level.jobs * site.unemployment for site, level in usable)
    value = any(level.economic_value * (1 - site.development) for site, level in usable)
    if (jobs and settings.jobs_weight) or (value and settings.development_weight):
        return None
    if jobs or value:
        return f"set {'jobs_weight' if jobs else 'development_weight'!r} above 0"
    return (
        "give the sites both 'jobs' and 'unemployment' (a share, such as 0.08), or an "
        "'economic_value' with a 'development' below 1"
    )
