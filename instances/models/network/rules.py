"""The operating rules that differ from one retailer or place to the next, and their reader."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from instances.io.document import Document
from instances.io.rows import Axes, Cover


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
    for rows in (retailers, sites):
        rows.require_order("earliest", "latest", "before")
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


def _lanes(cover: Cover, unit_cost: Callable[[], Floats]) -> tuple[Flags, Floats]:
    return ~cover.gaps(), unit_cost()
