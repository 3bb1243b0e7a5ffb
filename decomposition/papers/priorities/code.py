"""The rows of a vector of priorities, what its genes mean, and the decoder's working memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomposition.network.heuristic.state import block, layout_shapes
from instances.core.arrays import Flags, Floats, Ints
from instances.core.errors import InputError
from instances.core.wording import joined
from instances.models.network.lifting import ON_LEGS, rules_in_use
from instances.models.network.network import Network
from subproblems.network.problem import DC, RC, Problem
from subproblems.network.rules import required
from subproblems.network.stock import stock_chords
from subproblems.runtime.compiled import internal

#: Rows with a gene per site. Add the kind of centre to the first two.
OPENING, LEVEL, SUPPLIER = 0, 2, 4
#: Rows with a gene per retailer. Add the kind of centre.
TURN, CENTRE = 5, 7
#: Rows with a gene per retailer. Add twice the period.
STOP, ROUTE = 9, 10
#: The exceptions that a random ``CENTRE`` or ``ROUTE`` row holds, on average.
EXCEPTIONS = 1.5
#: The least share of a trip from a DC and back that counts towards a retailer's distance from it.
DETOUR = 0.1


class Code(NamedTuple):
    """How to read a vector. Nothing may write to it."""

    edge: Ints  # row r is ``genes[edge[r] : edge[r + 1]]``, and is empty if it does not apply
    usual: float  # a ``CENTRE`` or ``ROUTE`` gene below this leaves the choice to the decoder
    levels: Ints  # [C, J, L], a centre's levels by rising capacity
    level_count: Ints  # [C, J]
    no_worse: Flags  # [C, J, L, L], the second level is as good as the first in every objective
    least_cost: Floats  # [C, J, L], of a level in any objective
    required: Flags  # [C, J]
    suppliers: Ints  # [J, S], those that can supply the site come first
    supplier_count: Ints  # [J]
    nearest: Ints  # [C, K, J], the sites by a retailer's estimated cost there
    bulk: Floats  # [K], the violation for each period in which a retailer is left out

    @property
    def size(self) -> int:
        """The number of genes."""
        return int(self.edge[-1])


def require_decodable(network: Network, p: Problem, method: str, other: str) -> None:
    """Refuse the limits that depend on the order of stops, and name a method that takes them."""
    if len(p.usage) and p.visit.any():
        rules = joined(rules_in_use(network, ON_LEGS))
        raise InputError(
            f"{network.name}: {method} cannot search under {rules}; use the method {other}"
        )


def new_code(p: Problem, objectives: Sequence[Problem]) -> Code:
    """The code of a network. The problem ``p`` steers the decoder's own choices."""
    per_site, per_retailer = (np.array([n, n * p.has_returns]) for n in (p.sites, p.retailers))
    routing = np.repeat(p.visit.any(axis=1) * p.retailers, 2)
    lengths = np.concatenate([[0], per_site, per_site, [p.sites], *[per_retailer] * 2, routing])
    level_cost = np.stack([objective.level_cost for objective in objectives])
    load = p.load[DC].sum(axis=(0, 2))
    return Code(
        edge=lengths.cumsum().astype(np.int64),
        usual=1.0 - min(0.5, EXCEPTIONS / p.retailers),
        levels=_order(np.where(p.level_ok, p.level_capacity.sum(axis=3), np.inf)),
        level_count=p.level_ok.sum(axis=2, dtype=np.int64),
        no_worse=np.ascontiguousarray(
            (level_cost[..., None, :] <= level_cost[..., None]).all(axis=0)
        ),
        least_cost=np.ascontiguousarray(level_cost.min(axis=0)),
        required=np.stack([required(p, kind) for kind in (DC, RC)]),
        suppliers=_order(~p.supply_ok),
        supplier_count=p.supply_ok.sum(axis=1, dtype=np.int64),
        nearest=_order(np.stack([_estimates(p, kind).T for kind in (DC, RC)])),
        bulk=0.1 + load / (load.mean() or 1.0),
    )


def _order(keys: np.ndarray) -> Ints:
    return np.ascontiguousarray(np.argsort(keys, axis=-1, kind="stable"), dtype=np.int64)


def _estimates(p: Problem, kind: int) -> Floats:
    """[J, K]: a retailer's links and stock, and its share of the trips there and back."""
    links = p.link_cost[kind] + stock_chords(p, kind)
    total = links.min(axis=1, initial=np.inf, where=p.supply_ok[:, :, None])
    if kind == DC and p.visit.any():
        count, arcs = p.retailers, p.arc_cost.mean(axis=0)
        filled = p.cargo[:, :, 0] / (p.vehicle_capacity[:, 0].max() or 1.0)
        trips = (np.minimum(1.0, DETOUR + filled) * p.visit).sum(axis=0)
        total += (arcs[count:, :count] + arcs[:count, count:].T) * trips
        if p.load_dependent:
            total += p.load_cost.mean(axis=0)[count:, :count] * p.carried.sum(axis=0)
    return np.asarray(total)


@internal
def option(gene: float, count: int) -> int:
    """The one of ``count`` options that a gene picks."""
    return max(0, min(int(gene * count), count - 1))


@internal
def exception(code: Code, gene: float) -> float:
    """Where a gene lies in the band of exceptions, in [0, 1); negative if it lies outside."""
    return (gene - code.usual) / (1.0 - code.usual) if gene < 1.0 else -1.0


class Draft(NamedTuple):
    """A plan while it is decoded. One thread uses it at a time."""

    plan: Ints  # the next five arrays, which are a ``Layout``, are views of this one
    level: Ints
    supplier: Ints
    site_of: Ints
    order: Ints
    vehicle: Ints
    effort: Ints  # [1], elementary steps so far
    # The centres of the kind in hand.
    rung: Ints  # [J], the level's place in ``Code.levels``; -1 while the centre is closed
    members: Ints  # [C, J]
    load: Floats  # [C, J, T, R]
    trips: Ints  # [J, T]
    supplied: Floats  # [S, T]
    pooled: Floats  # [J, Q]
    # The routes of the period in hand, as linked lists that end in -1.
    latest: Ints  # [J], a DC's newest route
    earlier: Ints  # [K], the route of the same DC before this one
    first: Ints  # [K], a route's first stop
    after: Ints  # [K], the stop after a retailer
    driver: Ints  # [K], a route's vehicle
    cargo: Floats  # [K, E]
    carried: Floats  # [K]
    lacking: Floats  # [J, E], a DC's cargo less the capacity of its routes
    running: Ints  # [V]
    # Sorting.
    queue: Ints  # [K]
    bucket: Ints  # [K]
    behind: Ints  # [K]


def new_draft(p: Problem) -> Draft:
    """Working memory to decode with any problem of the network, and to value with this one."""
    sites, periods, retailers, entries = p.sites, p.periods, p.retailers, p.load.shape[3]
    plan, layout = block(np.int64, **layout_shapes(p))
    plan[:] = -1

    def integers(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    return Draft(
        plan=plan,
        **layout,
        effort=integers(1),
        rung=integers(sites),
        members=integers(2, sites),
        load=np.zeros((2, sites, periods, entries)),
        trips=integers(sites, periods),
        supplied=np.zeros((p.suppliers, periods)),
        pooled=np.zeros((sites, p.root_scale.shape[3])),
        latest=integers(sites),
        earlier=integers(retailers),
        first=integers(retailers),
        after=integers(retailers),
        driver=integers(retailers),
        cargo=np.zeros((retailers, p.cargo.shape[2])),
        carried=np.zeros(retailers),
        lacking=np.zeros((sites, p.cargo.shape[2])),
        running=integers(p.vehicles),
        queue=integers(retailers),
        bucket=integers(retailers),
        behind=integers(retailers),
    )


@internal
def sort_by_priority(d: Draft, genes: Floats, start: int) -> None:
    """Bucket-sort the retailers into ``queue``, by falling priority in the row at ``start``."""
    count = len(d.queue)
    for b in range(count):
        d.bucket[b] = -1
    for k in range(count):
        priority = genes[start + k]
        b = option(priority, count)
        ahead, other = -1, d.bucket[b]
        while other >= 0 and genes[start + other] > priority:
            ahead, other = other, d.behind[other]
        d.behind[k] = other
        if ahead < 0:
            d.bucket[b] = k
        else:
            d.behind[ahead] = k
    filled = 0
    for b in range(count):
        other = d.bucket[count - 1 - b]
        while other >= 0:
            d.queue[filled] = other
            filled += 1
            other = d.behind[other]
