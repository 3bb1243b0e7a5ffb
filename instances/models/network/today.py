"""The network as it is run today, by the column ``current_site``."""

from dataclasses import replace
from math import inf

import numpy as np

from instances.core.errors import InputError
from instances.models.network.figures import fits
from instances.models.network.network import Network


def todays_sites(network: Network) -> list[int]:
    """The sites that ``current_site`` names, of which there must be some."""
    current, place = network.rules.current_site, network.source or network.name
    if not (sites := np.unique(current[current >= 0]).tolist()):
        raise InputError(
            f"{place}: there is no baseline to compare with; in the table of retailers "
            "(customers), fill in the column current_site with the site that serves each one "
            "today, or give a result or a plan with --baseline"
        )
    for site in (network.sites[j] for j in sites):
        if not site.dc_levels:
            raise InputError(
                f"{place}: site {site.id} is a current_site, but has no DC level, so today's "
                "cost is not known; give it one in levels"
            )
    return list(sites)


def as_today(network: Network) -> Network:
    """Today's DCs are open, no others may be, and today's allocation is forced.

    The rules on sites and pairs that this cannot but break are dropped. Its ``tables`` stay as
    they were.
    """
    today, can_supply = todays_sites(network), network.can_supply.copy()
    can_supply[:, [j for j in today if not can_supply[:, j].any()]] = True
    sites = (
        replace(site, status="open" if j in today else "closed")
        for j, site in enumerate(network.sites)
    )
    return replace(
        pinned(_with_pairs_allowed(network, today)),
        sites=tuple(sites),
        can_supply=can_supply,
        settings=replace(network.settings, min_sites=0, max_sites=None),
    )


def pinned(network: Network) -> Network:
    """The network in which a retailer's ``current_site`` is its only site."""
    rules = network.rules
    forced = np.where(rules.current_site >= 0, rules.current_site, rules.forced_site)
    return replace(network, rules=replace(rules, forced_site=forced))


def _with_pairs_allowed(network: Network, today: list[int]) -> Network:
    """Each retailer loses the rules that bar it from the nearest of its least barred DCs."""
    rules, retailers = network.rules, len(network.retailer_ids)
    forced, within = rules.forced_site.copy(), rules.service_distance.copy()
    allowed = None if rules.lanes is None else rules.lanes[0].copy()
    for k, current in enumerate(rules.current_site.tolist()):
        sites = np.array(today if current < 0 else [current])
        ways = np.zeros(len(sites))
        if within[k] < inf and network.measure is not None:
            ways = network.measure(retailers + sites, np.full_like(sites, k))
        elsewhere, far = (forced[k] >= 0) & (sites != forced[k]), ~fits(ways, within[k])
        laneless = np.zeros(len(sites), bool) if allowed is None else ~allowed[k, sites]
        best = np.lexsort((ways, np.sum([elsewhere, far, laneless], axis=0)))[0]
        if elsewhere[best]:
            forced[k] = -1
        if far[best]:
            within[k] = ways[best]
        if allowed is not None and laneless[best]:
            allowed[k, sites] = True
    looser = replace(rules, forced_site=forced, service_distance=within)
    if rules.lanes is not None and allowed is not None:
        lanes = allowed, rules.lanes[1]
        looser = replace(looser, spread_lanes=lambda: lanes)
    return replace(network, rules=looser)
