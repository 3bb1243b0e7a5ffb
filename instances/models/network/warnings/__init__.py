"""Warn of what is legal in a network's tables, but is likely a slip."""

import numpy as np

from instances.io.document import Document
from instances.models.network.data import NetworkData
from instances.models.network.warnings.coordinates import warn_of_coordinates
from instances.models.network.warnings.missing import warn_of_missing_figures
from instances.models.network.warnings.rules import warn_of_rules
from instances.models.network.warnings.units import warn_of_network_units
from instances.models.network.warnings.unused import warn_of_unused_figures

_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")
_SHARES = (("products", "return_rate"), ("sites", "unemployment"), ("sites", "development"))


def add_warnings(network: NetworkData, document: Document) -> None:
    """Add the warnings about a network that has no errors."""
    rows = document.rows
    retailers, sites = rows["retailers"], rows["sites"]
    idle = ~network.demand.high.any(axis=(1, 2)) & ~network.always_visit
    retailers.warn(idle, "this retailer has no demand, so no route will visit it")
    bare = [not site.dc_levels and site.status == "candidate" for site in network.sites]
    sites.warn(np.array(bare), "this site has no DC level in 'levels', so it cannot be opened")
    for table in (retailers, sites, rows["vehicles"]):
        ids = table.labels("id")
        totals = np.array([name.casefold().strip(": ") in _TOTALS for name in ids], dtype=bool)
        table.warn(totals, "this looks like a row of totals; if it is, delete it")
    for name, column in _SHARES:
        cause = f"{column} is above 1, but it is a share; for 5%, write 0.05"
        rows[name].warn(rows[name].numbers(column) > 1, cause)
    warn_of_coordinates(retailers, sites)
    warn_of_missing_figures(network, document)
    warn_of_unused_figures(network, document)
    warn_of_rules(network, document)
    warn_of_network_units(network, document)
