"""The annealing kernel's plans in flat arrays, its working memory and its random numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

from decomposition.network.heuristic.guide import Guide
from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.design import Design, Tour
from subproblems.network.problem import DC, RC, Problem
from subproblems.runtime.compiled import internal
from subproblems.runtime.pages import sparsely_used

#: The entries of a tally: a plan's value, then by how much it breaks each kind of rule.
#: ``CENTRE + kind`` is the overload of DCs or RCs; ``STRANDED`` counts RCs without a working DC.
VALUE, CARGO, CENTRE, SUPPLY, TRIPS, FLEET, STRANDED = 0, 1, 2, 4, 5, 6, 7
#: ``BARRED`` counts retailers at a DC that they may not have, ``SITES`` DCs too many or too few,
#: and ``AWAY`` routes from a site that is not their vehicle's. ``LATE`` is the time warp.
#: The last entries, ``USAGE + a``, are the excess of each resource on arcs.
BARRED, SITES, AWAY, LATE, USAGE = 8, 9, 10, 11, 12


class Layout(NamedTuple):
    """A plan, perhaps partial or overloaded, as kernels take it. -1 is none, or undecided."""

    level: Ints  # [C, J]
    supplier: Ints  # [J]
    site_of: Ints  # [C, K]
    order: Ints  # [T, K], a period's routes one after the other, padded
    vehicle: Ints  # [T, K], the vehicle where a route begins in ``order``


def layout_shapes(p: Problem) -> dict[str, tuple[int, ...]]:
    """The shape of each of a layout's arrays."""
    shapes = (2, p.sites), (p.sites,), (2, p.retailers), p.visit.shape, p.visit.shape
    return dict(zip(Layout._fields, shapes, strict=True))


def blank(problem: Problem) -> Layout:
    """A layout with nothing decided."""
    return Layout(*(np.full(shape, -1, np.int64) for shape in layout_shapes(problem).values()))


def from_design(problem: Problem, design: Design) -> Layout:
    """Flatten a design."""
    layout = blank(problem)
    layout.level[:], layout.site_of[:] = design.level, design.site_of
    layout.supplier[:] = np.where(design.level[DC] >= 0, design.supplier, -1)
    filled = [0] * problem.periods
    for period, _, vehicle, stops in design.tours:
        layout.vehicle[period, filled[period]] = vehicle
        layout.order[period, filled[period] : filled[period] + len(stops)] = stops
        filled[period] += len(stops)
    return layout


def to_design(layout: Layout) -> Design:
    """The design of a complete layout."""
    tours = []
    for period, (order, vehicle) in enumerate(zip(layout.order, layout.vehicle, strict=True)):
        stops = order[order >= 0].tolist()
        starts = np.flatnonzero(vehicle >= 0).tolist()
        for start, end in zip(starts, [*starts[1:], len(stops)], strict=False):
            site = int(layout.site_of[DC, stops[start]])
            tours.append(Tour(period, site, int(vehicle[start]), tuple(stops[start:end])))
    return Design(layout.level.copy(), layout.supplier.copy(), layout.site_of.copy(), tuple(tours))


class State(NamedTuple):
    """A plan under change. Route r belongs to period ``r // K``, and is unused when empty."""

    usable: Flags  # [J], the sites that may have a DC
    neighbours: Ints  # the arrays of the ``Guide``
    affinity: Floats
    bulk: Floats
    rate: Floats
    supply_binds: bool
    ruled: bool
    random: Any  # [1], unsigned
    weight: Floats  # the price of each entry of a tally
    effort: Ints  # [1], elementary steps so far
    # Centres. The arrays are views of two blocks, so that one copy saves or restores them all.
    integers: Ints
    saved_integers: Ints
    site_of: Ints  # [C, K]
    level: Ints  # [C, J]
    members: Ints  # [C, J]
    supplier: Ints  # [J]
    barred: Ints  # [1], the retailers at a DC that they may not have; [0] if all may have any
    real: Floats
    saved_real: Floats
    load: Floats  # [C, J, T, R]
    flow: Floats  # [C, J, T], a DC's load on its supplier and an RC's trips
    pooled: Floats  # [C, J, Q], what is under each square root
    links: Floats  # [C, J, S]
    stock: Floats  # [C, J], the value of the square roots
    excess: Floats  # [C, J]
    waiting: Floats  # [J], the value of the queues
    jam: Floats  # [J], trips beyond a stable queue
    supplied: Floats  # [S, T]
    locked: Flags  # [C, J], centres whose level the current move has set
    # Routes.
    stops: Ints  # [T K, K + 1]
    leg: Floats  # [T K, K + 1], the arc cost into each stop, and then home
    size: Ints  # [T K]
    home: Ints
    vehicle: Ints  # -1 when unused
    cargo: Floats  # [T K, E]
    driving: Floats
    overload: Floats
    used: Floats  # [T K + 1, A], of each resource on arcs; the last row is an empty route's
    warp: Floats  # [T K]
    breaks: Flags  # [T K], a window, a limit on arcs or the vehicle's base
    segments: Floats  # [T, 2, K + J, 4], up to each place and from it on; only with windows
    route_of: Ints  # [T, K]
    end: Ints  # [T], no route of the period is used from here on
    running: Ints  # [T, V]
    # The routes that the current move has touched, as they were before.
    touched: Ints  # a list: its length, then its entries
    is_touched: Flags
    saved_stops: Ints
    saved_route: Ints  # [T K, 3]: size, home, vehicle
    # Scratch.
    tallies: Floats  # three of them
    loose: Ints  # [C, K + 1], lists of the retailers to be placed
    is_loose: Flags  # [C, K]
    key: Floats  # [K]
    line: Ints  # [K + 2]
    position: Ints  # [K]
    offer: Floats  # [J]
    quote: Floats  # [J]
    spot: Ints  # [T, J, 3]: route (-1 for a new one), position, vehicle
    near: Ints  # [T K], equal to ``effort`` where a route holds a neighbour


def new_state(p: Problem, guide: Guide, usable: Flags, seed: int) -> State:
    """A state with no centre and no route."""
    sites, periods, retailers, entries = p.sites, p.periods, p.retailers, p.load.shape[3]
    routes = periods * retailers
    width = retailers + 1 if p.visit.any() else 1
    centres = (2, sites)
    integers, choices = block(
        np.int64,
        site_of=(2, retailers),
        level=centres,
        members=centres,
        supplier=(sites,),
        barred=(int(not p.link_ok.all()),),
    )
    choices["site_of"][:], choices["level"][:], choices["supplier"][:] = -1, -1, guide.supplier
    real, sums = block(
        np.float64,
        load=(*centres, periods, entries),
        flow=(*centres, len(p.supplier_load)),
        pooled=(*centres, p.root_scale.shape[3]),
        links=(*centres, p.suppliers),
        stock=centres,
        excess=centres,
        waiting=(sites,),
        jam=(sites,),
        supplied=(p.suppliers, len(p.supplier_load)),
    )
    segments = np.zeros((periods, 2, len(p.window), 4))
    segments[..., 2:] = p.window
    return State(
        usable=usable & guide.possible,
        neighbours=guide.neighbours,
        affinity=guide.affinity,
        bulk=guide.bulk,
        rate=guide.rate,
        supply_binds=guide.supply_binds,
        ruled=guide.ruled,
        random=np.random.SeedSequence(seed).generate_state(1, np.uint64),
        weight=np.ones(USAGE + len(p.usage)),
        effort=np.ones(1, np.int64),
        integers=integers,
        saved_integers=integers.copy(),
        **choices,
        real=real,
        saved_real=real.copy(),
        **sums,
        locked=np.zeros(centres, np.bool_),
        stops=sparsely_used((routes, width), np.int64),
        leg=sparsely_used((routes, width), np.float64),
        size=np.zeros(routes, np.int64),
        home=np.zeros(routes, np.int64),
        vehicle=np.full(routes, -1, np.int64),
        cargo=np.zeros((routes, p.cargo.shape[2])),
        driving=np.zeros(routes),
        overload=np.zeros(routes),
        used=np.zeros((routes + 1, len(p.usage))),
        warp=np.zeros(routes),
        breaks=np.zeros(routes, np.bool_),
        segments=segments,
        route_of=np.full((periods, retailers), -1, np.int64),
        end=np.arange(periods, dtype=np.int64) * retailers,
        running=np.zeros((periods, p.vehicles), np.int64),
        touched=np.zeros(routes + 1, np.int64),
        is_touched=np.zeros(routes, np.bool_),
        saved_stops=sparsely_used((routes, width), np.int64),
        saved_route=np.zeros((routes, 3), np.int64),
        tallies=np.zeros((3, USAGE + len(p.usage))),
        loose=np.zeros((2, retailers + 1), np.int64),
        is_loose=np.zeros((2, retailers), np.bool_),
        key=np.zeros(retailers),
        line=np.zeros(retailers + 2, np.int64),
        position=np.zeros(retailers, np.int64),
        offer=np.zeros(sites),
        quote=np.zeros(sites),
        spot=np.zeros((periods, sites, 3), np.int64),
        near=np.zeros(routes, np.int64),
    )


def penalties(p: Problem, guide: Guide, earlier: Floats | None) -> tuple[Floats, ...]:
    """Soft, firm, least and most. At first, a retailer too many costs a few visits."""
    unit = np.ones(USAGE + len(p.usage))  # the violation that one retailer causes
    unit[[CARGO, CENTRE + DC]] = guide.bulk[DC].mean()
    unit[CENTRE + RC] = guide.bulk[RC].mean()
    unit[SUPPLY], unit[TRIPS] = p.supplier_load.mean(), p.trips.mean()
    if not np.array_equal(p.cargo, p.load[DC]):
        unit[CARGO] = p.cargo.mean()
    if len(p.usage):
        unit[LATE], unit[USAGE:] = guide.stop_usage[0], guide.stop_usage
    unit[unit <= 0] = 1.0
    soft = (5 * guide.step + guide.size / p.visit.size) / unit
    firm = 10 * guide.size / unit
    least, most = 0.02 * guide.step / unit, 1e6 * firm
    for rule in (FLEET, STRANDED, SITES, AWAY):
        soft[rule] = least[rule] = firm[rule] = 100 * guide.size
    soft[BARRED] = least[BARRED] = firm[BARRED]
    if earlier is not None:
        soft = earlier.copy()
    soft[VALUE] = firm[VALUE] = 1.0
    return soft, firm, least, most


def block(kind: type, **shapes: tuple[int, ...]) -> tuple[Any, dict[str, Any]]:
    """One array of zeros, and by name the views of these shapes that make it up."""
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    zeros: Any = np.zeros(ends[-1], kind)
    parts = zip(shapes, np.split(zeros, ends[:-1]), strict=True)
    return zeros, {name: part.reshape(shapes[name]) for name, part in parts}


@internal
def uniform(s: State) -> float:
    """A random number in [0, 1), from the high bits of a 64-bit congruential generator."""
    s.random[0] = s.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(s.random[0] >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@internal
def below(s: State, limit: int) -> int:
    """A random integer in [0, limit)."""
    return int(uniform(s) * limit)


@internal
def copy(source: Floats, target: Floats) -> None:
    """Overwrite one vector with another."""
    for i in range(len(source)):
        target[i] = source[i]


@internal
def sort_by_key(s: State, items: Ints, count: int) -> None:
    """Shell-sort the first ``count`` retailers of ``items`` by rising ``s.key``."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            item, at = items[i], i
            while at >= gap and s.key[items[at - gap]] > s.key[item]:
                items[at] = items[at - gap]
                at -= gap
            items[at] = item
        gap //= 3
