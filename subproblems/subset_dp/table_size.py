"""The time and memory that a problem's tables take, known before they are filled."""

import math
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Floats, Ints
from subproblems.network.problem import DC, Problem
from subproblems.network.resources import driving_classes
from subproblems.subset_dp.held_karp import (
    fitting_vehicles,
    labelled,
    vehicle_arcs,
)
from subproblems.subset_dp.small_tables import every_sum
from subproblems.subset_dp.tables import MOST_RETAILERS, MOST_VEHICLES, largest_split

#: Seconds for a step of the recursion, and for one under limits.
STEP, LABEL_STEP = 1e-9, 4e-9
#: Under limits, the recursion is tried on two samples of the retailers, so many apart in size.
LARGEST_SAMPLE, APART = 14, 4
#: The larger is not tried if the smaller takes more steps.
MOST_SAMPLE_STEPS = 1.5e6


class Size(NamedTuple):
    """Both are inf where the tables would be of no use."""

    seconds: float
    bytes: float


_TOO_LARGE = Size(math.inf, math.inf)


def table_size(p: Problem, split_steps: float) -> Size:
    """About what filling all sites' tables takes, with the memory of one recursion."""
    if p.retailers > MOST_RETAILERS or p.vehicles > MOST_VEHICLES:
        return _TOO_LARGE
    masks, classes = 1 << p.retailers, max(1, len(set(driving_classes(p))))
    rows = (p.periods if p.load_dependent else 1) * classes
    recursions = (rows + (not p.load_dependent)) * bool(p.visit.any())
    steps = masks * (recursions * p.retailers**2 / 2 + 25 * (p.periods + 2 * p.suppliers))
    if recursions and (p.load_dependent or len(p.arc_cost) > 1 or p.window.size):
        # Only splitting bounds several routes well, so all must split.
        loads = every_sum(p.load[DC, :, :, 0].T).max(axis=1)
        room = p.level_capacity[DC, :, :, 0].max()
        if largest_split(loads <= room, split_steps) < p.retailers:
            return _TOO_LARGE
    steps += p.periods * min(3**p.retailers / 2, split_steps)
    labels = _labelling(p) if recursions and len(p.usage) else Size(0.0, 0.0)
    per_site = len(p.kinds) * p.suppliers + p.periods + rows
    numbers = masks * (p.sites * per_site + 2 * p.periods + 2 * p.retailers)
    return Size(STEP * p.sites * steps + labels.seconds, 8.0 * numbers + labels.bytes)


def _labelling(p: Problem) -> Size:
    """What limits add. Windows may leave few paths or very many, so samples show the growth."""
    large = min(p.retailers - 2, LARGEST_SAMPLE)
    seconds = most_bytes = 0.0
    if large < 2 * APART:
        return Size(seconds, most_bytes)
    classes, sample = driving_classes(p), np.random.default_rng(0).permutation(p.retailers).tolist()
    period, central = int(p.visit.sum(axis=1).argmax()), p.usage[0, p.retailers :].sum(axis=1)
    for one in np.unique(classes):
        alike = np.flatnonzero(classes == one)
        sites = p.based[:, alike].any(axis=1)
        site = int(np.where(sites, central, np.inf).argmin())
        if not vehicle_arcs(p, period, site, alike[0], sample).limits:
            continue
        small = _sampled(p, period, site, alike, sample[: large - APART])
        if small[0] > MOST_SAMPLE_STEPS:
            return _TOO_LARGE
        larger = _sampled(p, period, site, alike, sample[:large])
        steps, size = larger * (larger / small).clip(1.0, 3.0**APART) ** (
            (p.retailers - large) / APART
        )
        seconds += LABEL_STEP * steps * sites.sum() * (p.periods if p.load_dependent else 1)
        most_bytes = max(most_bytes, 3 * size)  # while the array is doubled
    return Size(float(seconds), float(most_bytes))


def _sampled(p: Problem, period: int, site: int, vehicles: Ints, stops: list[int]) -> Floats:
    """The steps and the labels' bytes for these stops; at least 1."""
    arcs = vehicle_arcs(p, period, site, vehicles[0], stops)
    if not arcs.limits:
        # They may bind on all the retailers, and then leave about one path for each first stop.
        return 2.0 ** len(stops) * len(stops) * np.array([len(stops) / 2, 4 * (2 + len(p.usage))])
    found = labelled(arcs, np.asarray(fitting_vehicles(p, period, stops)[vehicles].any(axis=0)))
    return np.array([found.steps + 1.0, found.labels.nbytes])
