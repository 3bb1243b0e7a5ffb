"""Operating rules that can have no effect, or that are unlikely to be meant."""

from collections.abc import Iterator

import numpy as np

from instances.io.blanks import warn_of_cells
from instances.io.document import Document
from instances.models.network.data import NetworkData
from instances.models.network.rules import ON_TIME, given_columns

#: Other programs take 0 for no limit.
_LIMITS = (
    *("vehicles.volume", "vehicles.max_distance", "vehicles.max_duration"),
    *("retailers.latest", "sites.latest"),
)


def warn_of_rules(network: NetworkData, document: Document) -> None:
    """Each column or setting gets at most one warning."""
    rows, faults = document.rows, document.faults
    for keys, cause in _idle_columns(network):
        for place in given_columns(document, keys):
            faults.warn(f"{place}: has no effect, since {cause}")
    for name, cause in _odd_settings(network, document):
        faults.warn(f"{document.setting_place(name)}: {cause}")
    for table, column in (key.split(".") for key in _LIMITS if network.vehicles):
        cause = "0 is a limit like any other; for no limit, leave it blank"
        rows[table].warn(rows[table].numbers(column) == 0, cause, column)
    if network.rules.volume.any() and any(v.volume < np.inf for v in network.vehicles):
        demand, loaded = rows["demand"], rows["demand"].numbers("mean") > 0
        blank = [i for i in demand.lacking("volume") if loaded[i]]
        warn_of_cells(demand, blank, "volume", "counts as no volume; fill it in, or write 0")
    if network.measure is not None and "distance" in (lanes := rows["lanes"].origin).headings:
        faults.warn(
            f"{lanes.label}, {lanes.column('distance')}: is only kept as a note; distances come "
            "from the table 'distances', or else from coordinates"
        )


def _idle_columns(network: NetworkData) -> Iterator[tuple[tuple[str, ...], str]]:
    fleet, rules = network.vehicles, network.rules
    if not fleet:
        yield (*ON_TIME, "demand.volume"), "there are no vehicles; add the table 'trucks'"
        return
    if not rules.volume.any():
        yield ("vehicles.volume",), "no demand has a volume; give the column 'volume' there too"
    if all(v.volume == np.inf for v in fleet):
        yield ("demand.volume",), "no vehicle has a 'volume'; give the trucks that column"
    if np.isinf(rules.latest).all() and all(v.max_duration == np.inf for v in fleet):
        yield ON_TIME, "nothing limits time; give a 'latest', or the trucks a 'max_duration'"


def _odd_settings(network: NetworkData, document: Document) -> Iterator[tuple[str, str]]:
    settings, listed = network.settings, document.entries.get("distances") is not None
    if settings.detour_factor != 1 and listed:
        yield "detour_factor", "has no effect, since the table 'distances' is taken as it is"
    elif settings.detour_factor != 1 and network.measure is None:
        yield "detour_factor", "has no effect, since nothing depends on a distance"
    elif settings.detour_factor < 1:
        yield "detour_factor", "is below 1, which shortens every way; for 30% more, write 1.3"
    if settings.missing_distances == "closed" and not listed:
        yield "missing_distances", "has no effect, since there is no table 'distances'"
    for vehicle in network.vehicles:
        if (
            vehicle.id == settings.full_load_vehicle
            and vehicle.capacity == vehicle.volume == np.inf
        ):
            yield "full_load_vehicle", f"has no effect, since {vehicle.id} has no 'capacity'"
