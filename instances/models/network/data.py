"""A supply network: the tables as the user gave them, and the same data as dense arrays.

Array axes are J sites, K retailers, S suppliers, P products and T periods. Matrices over places
list the retailers first: retailer k is place k, and site j is place K + j.

Where the tables give a triangle, the arrays hold its expected value. Demands and capacities are
also kept as triangles, from which ``Counterpart`` works out what the rules compare.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from instances.core.arrays import CAPACITY_TOLERANCE, Flags, Floats, Ints, every_pair
from instances.core.units import length_of
from instances.models.network.rules import Rules
from instances.uncertainty.triangle import Triangle, between

#: The ends of the alpha-cut, in the order of the first axis of loads and capacities.
ENDS = ("upper", "lower")

Measure = Callable[[Ints, Ints], Floats]


@dataclass(frozen=True)
class Settings:
    """The network-wide figures, with their defaults."""

    periods: int = 1
    transport_weight: float = 1.0
    inventory_weight: float = 1.0
    route_repeats: float = 1.0
    service_factor: float = 1.96
    return_truck_capacity: float | None = None
    distance: str = "euclidean"
    speed: float | None = None
    fuel_impact: float = 0.0
    co2_impact: float = 0.0
    rolling_resistance: float = 0.0
    drag_coefficient: float = 0.0
    waiting_impact: float = 0.0
    air_density: float = 1.2041
    jobs_weight: float = 0.5
    development_weight: float = 0.5
    alpha: float = 0.5
    violation_probability: float = 0.05
    min_sites: int = 0
    max_sites: int | None = None
    max_service_distance: float | None = None
    delivery_rate: float = 0.0
    delivery_impact: float = 0.0
    detour_factor: float = 1.0
    missing_distances: str = "error"
    full_load_vehicle: str | None = None
    currency: str | None = None
    quantity_unit: str | None = None
    time_unit: str | None = None
    impact_unit: str | None = None
    distance_unit: str | None = None


@dataclass(frozen=True)
class Capacity:
    """A triangle, to which normal noise with the deviation ``sd`` is added. ``inf`` is no limit."""

    triangle: Triangle
    sd: float = 0.0


@dataclass(frozen=True)
class Level:
    """One size at which a DC or an RC can be built."""

    id: str
    limit: Capacity
    fixed_cost: float
    jobs: float
    economic_value: float

    @property
    def capacity(self) -> float:
        """The expected capacity."""
        return float(self.limit.triangle.expected)


@dataclass(frozen=True)
class Site:
    """A place for a DC and an RC. ``status`` is ``candidate``, ``open`` or ``closed``."""

    id: str
    status: str
    unemployment: float
    development: float
    dc_levels: tuple[Level, ...]
    rc_levels: tuple[Level, ...]
    handling_cost: float = 0.0
    closing_cost: float = 0.0


@dataclass(frozen=True)
class Vehicle:
    """A vehicle type. No limit is ``inf``; without a ``site`` its routes start anywhere."""

    id: str
    count: float
    limit: Capacity
    fixed_cost: float
    empty_weight: float
    frontal_area: float
    acceleration: float
    #: With it, ``fixed_cost`` is money too, and ``transport_weight`` multiplies neither.
    distance_cost: float | None = None
    distance_impact: float = 0.0
    site: str | None = None
    volume: float = math.inf
    max_distance: float = math.inf
    max_stops: float = math.inf
    max_duration: float = math.inf

    @property
    def capacity(self) -> float:
        """The expected capacity."""
        return float(self.limit.triangle.expected)


@dataclass(frozen=True, eq=False, repr=False)
class NetworkData:
    """The figures of a ``Network``.

    Without suppliers ``supplier_ids`` is empty, and the S axis has one unlimited, free entry.
    """

    name: str
    #: The settings and tables as given, in the JSON layout, under the schema's names and with
    #: shorthands written out. Writing them loses nothing.
    tables: Mapping[str, Any]
    settings: Settings
    sites: tuple[Site, ...]
    vehicles: tuple[Vehicle, ...]
    retailer_ids: tuple[str, ...]
    supplier_ids: tuple[str, ...]
    product_ids: tuple[str, ...]
    always_visit: Flags  # [K]
    return_rate: Floats  # [P]
    reverse_holding_factor: Floats  # [P]
    return_truck: Triangle  # its capacity, inf when not given
    demand: Triangle  # [K, P, T], the mean demand
    variance: Floats  # [K, P, T]
    return_variance: Floats  # [K, P, T]
    supplier_limit: Triangle  # [S], inf when unlimited
    can_supply: Flags  # [S, J]
    order_cost: Floats  # [S, J]
    shipment_cost: Floats  # [S, J]
    unit_cost: Floats  # [S, J, P]
    lead_time: Floats  # [S, J, T]
    holding_cost: Floats  # [J, P, T]
    has_queue: Flags  # [J, T]
    servers: Ints  # [J, T]
    service_rate: Floats  # [J, T]
    elevation: Floats  # [K + J]
    #: Makes the arrays that can be far larger than the file, each when it is first needed.
    deferred: Mapping[str, Callable[[], Floats]]
    #: The distances between two arrays of places, inf on closed legs; None if nothing needs them.
    measure: Measure | None
    rules: Rules = field(kw_only=True)
    #: [K + J, K + J] travel times, or None where ``settings.speed`` (or no drag) applies.
    time: Floats | None = None
    #: What is legal in the input, but suspect.
    warnings: tuple[str, ...] = ()
    #: The file or folder that it was read from, which its results must not replace.
    source: str | None = None
    #: The units that headings state, as text, under keys such as ``demand.mean``.
    units: Mapping[str, str] = field(default_factory=dict)
    #: The input's own nouns, such as ``customer`` under ``retailer``.
    words: Mapping[str, str] = field(default_factory=dict)

    @property
    def stated_distance_unit(self) -> str | None:
        """Such as ``miles``, if the input says what the lengths of routes are in."""
        label = self.settings.distance_unit
        if self._on_great_circles:
            return label if length_of(label) in ("km", "miles") else None
        if self.tables.get("distances") is not None:
            return label or length_of(self.units.get("distances"))
        plain = self.settings.distance != "euclidean-x100-up"
        return label or length_of(self.units.get("retailers.x", "") * plain)

    @property
    def distance_unit(self) -> str | None:
        """The same, or the kilometres of great circles."""
        return self.stated_distance_unit or ("km" if self._on_great_circles else None)

    @property
    def _on_great_circles(self) -> bool:
        return self.settings.distance == "great-circle" and self.tables.get("distances") is None

    @cached_property
    def distance(self) -> Floats:
        """[K + J, K + J], row to column; shape (0, 0) if nothing needs distances."""
        places = len(self.elevation)
        return every_pair(self.measure, places) if self.measure else np.zeros((0, 0))

    def closed_legs(self) -> Flags:
        """[K + J, K + J]: the legs that are closed, among those that a plan might use."""
        closed, retailers = np.isinf(self.distance), len(self.retailer_ids)
        closed[retailers:, retailers:] = False
        np.fill_diagonal(closed, False)
        return closed

    @cached_property
    def has_closed_legs(self) -> bool:
        """Whether there are any."""
        tabled = self.measure is not None and self.tables.get("distances") is not None
        return tabled and bool(self.closed_legs().any())

    def legs(self, places: Sequence[int]) -> list[float]:
        """The distances along a route, without the memory that ``distance`` takes."""
        assert self.measure is not None
        way = np.asarray(places)
        return list(self.measure(way[:-1], way[1:]).tolist())

    @cached_property
    def trip_cost(self) -> Floats:
        """The cost of one trip of a return truck: [K, J, T]."""
        return self.deferred["trip_cost"]()

    @cached_property
    def assignment_cost(self) -> Floats:
        """The cost of serving a retailer from a site: [K, J]."""
        return self.deferred["assignment_cost"]()

    @cached_property
    def mean(self) -> Floats:
        """The expected mean demand: [K, P, T]."""
        return np.asarray(self.demand.expected)

    @property
    def supplier_capacity(self) -> Floats:
        """The suppliers' expected capacities: [S]."""
        return np.asarray(self.supplier_limit.expected)

    @property
    def has_returns(self) -> bool:
        """Whether any product comes back, so that every retailer needs an RC."""
        return bool((self.return_rate > 0).any())


class Counterpart:
    """A network's loads and limits at its ``alpha`` and ``violation_probability``.

    It follows Zhalechian et al. (2016), section 4.2. Objectives need none of this, apart from the
    load aboard a vehicle and the trips: the network's own arrays are expected values.
    """

    def __init__(self, network: NetworkData) -> None:
        self.alpha = alpha = network.settings.alpha
        self.violation_probability = network.settings.violation_probability
        self._quantile = NormalDist().inv_cdf(self.violation_probability)
        demand = network.demand.each(lambda mean: mean.sum(axis=1))
        returns = network.demand.each(lambda mean: (mean * network.return_rate[:, None]).sum(1))
        #: [end, retailer, period], for each kind of centre. Vehicles carry the DCs' loads.
        self.loads = {"DC": self._ends(demand), "RC": self._ends(returns)}
        #: [retailer, period], what a supplier ships and what weighs on a vehicle.
        self.shipped = _in_expected_interval(demand, alpha)
        #: [retailer, period], whether there may be anything to deliver.
        self.has_load = demand.high > 0
        #: [supplier]
        self.supplier_capacity = _in_expected_interval(network.supplier_limit, 1 - alpha)
        self._capacities: dict[Capacity, Floats] = {}
        self._truck = self._ends(network.return_truck)
        #: [retailer, period]
        self.trips = self.trips_for(self.loads["RC"])

    def capacity(self, capacity: Capacity) -> Floats:
        """The most that may be loaded at each end."""
        if capacity not in self._capacities:
            ends = self._ends(capacity.triangle) + self._quantile * capacity.sd
            self._capacities[capacity] = np.maximum(ends, 0.0)
        return self._capacities[capacity]

    def trips_for(self, returns: Floats) -> Floats:
        """The integer trips that suffice at both ends for returns [end, retailer, period]."""
        trips = np.ceil(returns / self._truck[:, None, None] - CAPACITY_TOLERANCE)
        return np.asarray(np.abs(trips).max(axis=0))

    def at_end(self, end: int) -> str:
        """How a message names an end."""
        return f"at the {ENDS[end]} end of the cut at alpha {self.alpha:g}"

    def _ends(self, figure: Triangle) -> Floats:
        return np.array([figure.upper(self.alpha), figure.lower(self.alpha)])


def _in_expected_interval(figure: Triangle, share: float) -> Floats:
    """The point ``share`` of the way from (low + mode) / 2 to (mode + high) / 2."""
    return between(figure.lower(0.5), figure.upper(0.5), share)
