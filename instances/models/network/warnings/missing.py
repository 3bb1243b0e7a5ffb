"""Costs and limits that the tables leave out, where the user most likely has some."""

import math

import numpy as np

from instances.core.arrays import Flags
from instances.io.blanks import warn_of_blanks, warn_of_cells, warn_of_gaps
from instances.io.document import Document
from instances.io.rows import ANY, Rows
from instances.models.network.data import NetworkData

#: A cost from here on is there to forbid a pair.
PROHIBITIVE = 1e9


def warn_of_missing_figures(network: NetworkData, document: Document) -> None:
    """Only what a plan could use is asked for: a closed site needs no figures."""
    rows, sites = document.rows, network.sites
    allowed = {site.id for site in sites if site.status != "closed"}
    usable = np.array([site.id in allowed and bool(site.dc_levels) for site in sites])
    levels = np.array([site in allowed for site in rows["levels"].labels("site")], dtype=bool)
    for name, table in rows.items():
        warn_of_blanks(table, levels if name == "levels" else None)
    _warn_of_empty_rents(network, rows["levels"])
    _warn_of_blank_demand(network, rows["demand"])

    supplied = network.can_supply & usable
    cause = "this site has no row in 'supply', so it cannot be opened; add one"
    rows["sites"].warn(usable & ~supplied.any(axis=0), cause)
    usable = supplied.any(axis=0)
    sold = network.demand.high.any(axis=0)
    warn_of_gaps(rows["unit_costs"], supplied[:, :, None] & sold.any(axis=1))
    warn_of_gaps(rows["holding"], usable[:, None, None] & sold)
    if network.variance.any():
        warn_of_gaps(rows["lead_times"], supplied[:, :, None] & sold.any(axis=0))
    if network.has_returns:
        takes = usable & [bool(site.rc_levels) for site in sites]
        returning = network.demand.high[:, network.return_rate > 0].any(axis=1)
        warn_of_gaps(rows["collection"], _all_of(rows["collection"], returning, takes))
    _warn_of_transport(network, rows["assignment"], rows["lanes"], usable)


def _all_of(collection: Rows, returning: Flags, takes: Flags) -> Flags | None:
    """[retailer, site, period], which is large, and so is made only for a table with gaps."""
    if not collection or collection.cover is None or collection.cover.is_full:
        return None
    return returning[:, None, :] & takes[:, None]


def _warn_of_empty_rents(network: NetworkData, levels: Rows) -> None:
    candidates = sum(site.status == "candidate" for site in network.sites)
    empty = len(levels.lacking("fixed_cost")) == len(levels)
    if empty and "fixed_cost" in levels.origin.letters and candidates > 1:
        levels.faults.warn(
            f"{levels.origin.label}, {levels.origin.column('fixed_cost')}: is blank in every row, "
            "so any site opens for nothing; fill it in, or write 0"
        )


def _warn_of_blank_demand(network: NetworkData, demand: Rows) -> None:
    """A retailer with no demand at all has a warning of its own."""
    if demand.cover is not None and (blank := demand.lacking("mean")):
        served, retailer = network.demand.high.any(axis=(1, 2)), demand.cover.position[:, 0]
        blank = [i for i in blank if retailer[i] != ANY and served[retailer[i]]]
        warn_of_cells(demand, blank, "mean", "counts as no demand; fill it in, or write 0")


def _warn_of_transport(network: NetworkData, assignment: Rows, lanes: Rows, usable: Flags) -> None:
    costs, faults = assignment.numbers("cost"), assignment.faults
    priced = costs[costs < PROHIBITIVE]
    rents = sum(level.fixed_cost for site in network.sites for level in site.dc_levels)
    prohibitive = f"1e{math.ceil(math.log10(max(PROHIBITIVE, 100 * (rents + costs.sum()))))}"
    if assignment and not costs.any() and usable.sum() > 1:
        faults.warn(
            f"{assignment.origin.label}: has no cost in it, so it has no effect. To tie a customer "
            "to a site, give the customers a column 'site' (retailers.site); to allow only these "
            "pairs, call this table 'lanes'"
        )
    rules, settings = network.rules, network.settings
    charged = bool(network.vehicles or lanes.numbers("unit_cost").any() or settings.delivery_rate)
    confined = lanes or (np.isfinite(rules.service_distance) | (rules.forced_site >= 0)).all()
    if not (charged or confined or settings.delivery_impact or costs.any()) and usable.sum() > 1:
        faults.warn(
            "transport to the customers costs nothing, so where a site lies does not count; "
            "add the table 'trucks' (an id, a capacity and a 'distance_cost'), the setting "
            "'delivery_rate' (for a unit over a unit of distance), or the table 'lanes' (for a "
            "unit) or 'assignment' (for a whole customer) with the cost from each site"
        )
    # Beside routes, a few rows are surcharges. Rows for most customers are a list of lanes.
    if costs.any() and assignment.cover is not None:
        named = np.unique(assignment.cover.position[:, 0])
        listed = len(named) > len(network.retailer_ids) / 2 and named[0] != ANY
        if ((listed and priced.any()) or not charged) and not assignment.cover.is_full:
            cure = f", with a cost such as {prohibitive} for a pair that may not be used, or list "
            cure += "the pairs that may in the table 'lanes'"
            warn_of_gaps(assignment, usable & _allowed_pairs(network), cure)


def _allowed_pairs(network: NetworkData) -> Flags:
    """[retailer, site], as far as the rules on a retailer's site go."""
    rules, sites = network.rules, np.arange(len(network.sites))
    forced = rules.forced_site[:, None]
    allowed: Flags = (forced < 0) | (forced == sites)
    if rules.lanes is not None:
        allowed &= rules.lanes[0]
    if network.measure is not None and np.isfinite(rules.service_distance).any():
        distance = network.measure(len(forced) + sites, np.arange(len(forced))[:, None])
        allowed &= distance <= rules.service_distance[:, None]
    return allowed
