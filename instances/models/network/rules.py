"""The operating rules that differ from one retailer or place to the next, and their reader."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from instances.core.errors import shown, suggestion
from instances.core.schema import Number
from instances.io.document import Document
from instances.io.rows import UNREAD, Axes, Cover
from instances.models.network.times import check_time_unit

#: The columns that are rules on time.
ON_TIME = (
    *("retailers.latest", "sites.latest", "vehicles.max_duration"),
    *("retailers.earliest", "sites.earliest", "retailers.service_time"),
)


@dataclass(frozen=True, eq=False)
class Rules:
    """A limit that is left out is ``inf``. Places are the retailers, and then the sites."""

    service_distance: Floats  # [K], a retailer's own limit or else the setting
    forced_site: Ints  # [K], or -1
    current_site: Ints  # [K], or -1; no solve reads it
    volume: Floats  # [K, T]
    service_time: Floats  # [K]
    earliest: Floats  # [K + J]
    latest: Floats  # [K + J]
    #: Makes ``lanes``; None where the table is not given.
    spread_lanes: Callable[[], tuple[Flags, Floats]] | None

    @cached_property
    def lanes(self) -> tuple[Flags, Floats] | None:
        """Which pairs [K, J] have a lane, and its cost for a unit. None without the table."""
        return self.spread_lanes() if self.spread_lanes else None


def read_rules(document: Document, axes: Axes, volume: Floats) -> Rules:
    """Those of a document. ``volume`` is the demand's: [K, P, T]."""
    retailers, sites, lanes = (document.rows[name] for name in ("retailers", "sites", "lanes"))
    own = retailers.numbers("max_service_distance")
    shared = document.number("max_service_distance", math.inf)
    _check_times(document)
    _check_fleet(document)
    least, most = document.number("min_sites", 0), document.number("max_sites", math.inf)
    if least > most:
        place = document.setting_place("min_sites")
        document.faults.add(f"{place}: {least:g} is above 'max_sites', which is {most:g}")
    unit_cost = lanes.deferred("unit_cost", axes)
    cover = lanes.cover
    assert cover is not None
    return Rules(
        service_distance=np.where(np.isnan(own), shared, own),
        forced_site=retailers.positions("site", axes["site"]),
        current_site=retailers.positions("current_site", axes["site"]),
        volume=volume.sum(axis=1),
        service_time=retailers.numbers("service_time"),
        earliest=np.append(retailers.numbers("earliest"), sites.numbers("earliest")),
        latest=np.append(retailers.numbers("latest"), sites.numbers("latest")),
        spread_lanes=partial(_lanes, cover, unit_cost) if lanes else None,
    )


def given_columns(document: Document, keys: Iterable[str]) -> list[str]:
    """The places of those columns, each ``table.column``, that have more than their default."""
    places = []
    for table, column in (key.split(".") for key in keys):
        rows = document.rows[table]
        kind = rows.table.columns[column]
        if isinstance(kind, Number) and (rows.numbers(column) != kind.default).any():
            places.append(f"{rows.origin.label}, {rows.origin.column(column)}")
    return places


def _check_times(document: Document) -> None:
    check_time_unit(document)
    for name in ("retailers", "sites"):
        cure = "; past midnight, count on: 2 the next morning is 26:00"
        document.rows[name].require_order("earliest", "latest", "before", cure)
    ways = document.entries.get("times"), document.given_settings.get("speed")
    if document.rows["vehicles"] and ways == (None, None):
        for place in given_columns(document, ON_TIME)[:1]:
            document.faults.add(
                f"{place}: a rule on time needs the time of each leg; give the setting 'speed', "
                "or the table 'times'"
            )


def _check_fleet(document: Document) -> None:
    vehicles = document.rows["vehicles"]
    if len(unpriced := vehicles.lacking("distance_cost")) < len(vehicles):
        cause = (
            "is missing, though another vehicle has one; give it for all or for none (0 will do)"
        )
        vehicles.refuse(unpriced, "distance_cost", lambda _: cause)
    name, known = document.settings.get("full_load_vehicle"), vehicles.ids()
    if name is not None and name not in known and not any(v.startswith(UNREAD) for v in known):
        hint = suggestion(name, known) if known else "the network has no table 'vehicles'"
        place = document.setting_place("full_load_vehicle")
        document.faults.add(f"{place}: unknown vehicle {shown(name)}; {hint}")


def _lanes(cover: Cover, unit_cost: Callable[[], Floats]) -> tuple[Flags, Floats]:
    return ~cover.gaps(), unit_cost()
