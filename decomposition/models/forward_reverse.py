"""The forward and reverse model, as a mixed-integer program and as a priority encoding.

Every flow counts against one centre's capacity. With the rows of balance, demand, fleets and joint
sites relaxed, each centre is on its own, with a binary for each level.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from decomposition.core.goals import sense
from decomposition.core.tradeoff import Point
from decomposition.milp.formulation import Formulation
from decomposition.models.common.lanes import FlowFormulator, flow_rows, in_order
from instances.core.arrays import Flags, Floats, Ints
from instances.core.findings import FLOW_TOLERANCE, Tables
from instances.models.forward_reverse.network import KINDS, LEGS, OWNERS, ForwardReverse
from subproblems.engines.builder import ABSENT, values
from subproblems.runtime.compiled import kernel

GENES = 3
#: A centre whose priority is above this is on offer even if those before it have room enough.
EAGER = 0.8
#: A need is met when no more than this share of it is left.
LEFT_OVER = 1e-10


def formulate(network: ForwardReverse) -> Formulation:
    """The program of an instance."""
    program = _Program(network)
    formulation = program.f.formulation(program.plan)
    encoder = partial(Priorities, program, formulation)
    return replace(formulation, encoder=encoder, trivial_bounds={"cost": _least_cost(network)})


def _least_cost(network: ForwardReverse) -> float:
    """Only savings are negative, and one is earned only by paying for both its centres.

    A centre's fixed cost is shared equally among its joint sites, so none is counted twice.
    """
    sites, least = network.joint_sites, 0.0
    firsts, seconds = [s.distribution for s in sites], [s.collection for s in sites]
    fixed = {k: np.where(v.offered, v.fixed_cost, np.inf) for k, v in network.levels.items()}
    for site in sites:
        first = fixed["distribution"][site.distribution]
        second = fixed["collection"][site.collection]
        shares = first / firsts.count(site.distribution), second / seconds.count(site.collection)
        least += float((np.add.outer(*shares) - site.saving).min(initial=0.0))
    return least


class _Program:
    """An instance's variables, rows and objectives."""

    def __init__(self, network: ForwardReverse) -> None:
        self.network, self.f = network, FlowFormulator()
        #: By kind, over [centre, level].
        self.opened = {kind: self._add_levels(kind) for kind in network.levels}
        #: By leg, over [origin, destination, mode].
        self.flows = {leg: self._add_leg(leg, *ends) for leg, ends in self._ends().items()}
        #: Over [joint site, distribution level, collection level].
        self.joint = self._add_joint_sites()
        self._add_balances()
        self._add_responsiveness()
        self.f.charge("co2", self.flows["shipping"], network.production_co2[:, None, None])

    def plan(self, x: Floats) -> Tables:
        """The plan of a solution. An idle centre is closed, unless a joint site pays for it."""
        network, ids = self.network, self.network.ids
        flows = list(flow_rows(network, self.flows, x))
        kept = {row[end] for row in flows for end in ("from", "to")}
        for site in network.joint_sites:
            for kind, j in (("distribution", site.distribution), ("collection", site.collection)):
                levels = network.levels[kind]
                if (levels.fixed_cost[j, levels.offered[j]] < site.saving.max()).any():
                    kept.add(ids[kind][j])
        opened = [
            {"place": ids[kind][centre], "level": ids["level"][level]}
            for kind, columns in self.opened.items()
            for centre, level in np.argwhere(values(x, columns))
            if ids[kind][centre] in kept
        ]
        return {"open": opened, "flows": flows}

    def _add_levels(self, kind: str) -> Ints:
        f, levels = self.f, self.network.levels[kind]
        opened = f.columns(levels.offered, cost=levels.fixed_cost)
        f.rows(1, (opened, 1.0), upper=1.0)
        return opened

    def _ends(self) -> dict[str, tuple[Floats, Floats]]:
        """For each leg, the most that each origin sends on it and each destination receives."""
        network, share = self.network, self.network.disposal_share
        volumes = network.volumes()
        room = {kind: levels.capacity.max(axis=1) for kind, levels in network.levels.items()}
        collected = np.minimum(room["collection"], volumes["collection"])
        return {
            "shipping": (room["plant"], np.minimum(room["distribution"], volumes["shipping"])),
            "delivery": (room["distribution"], network.demand),
            "collection": (network.demand * network.return_rate, collected),
            "recovery": ((1 - share) * collected, room["plant"]),
            "disposal": (share * collected, room["disposal"]),
        }

    def _add_leg(self, leg: str, sent: Floats, received: Floats) -> Ints:
        """A leg's flows, which pass only through open centres."""
        f, network, kind = self.f, self.network, OWNERS[leg]
        most = np.minimum.outer(sent, received)[..., None, None, None]
        flows = f.add_flows(network.lanes[leg], most)[:, :, 0, 0]
        outwards = LEGS[leg].origin == kind
        own, far = (flows, received) if outwards else (flows.swapaxes(0, 1), sent)
        opened, volume = self.opened[kind], network.volumes()[leg]
        capacity = np.minimum(network.levels[kind].capacity, volume)
        f.add_gates(opened, capacity, own)
        # The lanes to one place carry no more than it can take, and nothing unless the centre is
        # open. Where that place could fill the centre, the capacity row says as much.
        small = far < capacity.max(axis=1, keepdims=True)
        pair = np.minimum(far[:, None], capacity[:, None])
        f.add_gates(opened[:, None], pair, np.where(small[..., None], own, ABSENT))
        f.add_cover(opened, capacity, volume)
        if "customer" in LEGS[leg]:
            f.add_reach(opened, (own != ABSENT).any(axis=2).T[far > FLOW_TOLERANCE])
        return flows

    def _add_joint_sites(self) -> Ints:
        """A pair of levels earns its saving if both are open, and each level is in one pair."""
        f, sites = self.f, self.network.joint_sites
        if not sites:
            return np.full((0, *[len(self.network.ids["level"])] * 2), ABSENT)
        first = self.opened["distribution"][[site.distribution for site in sites]]
        second = self.opened["collection"][[site.collection for site in sites]]
        saving = np.array([site.saving for site in sites])
        pays = (saving > 0) & (first != ABSENT)[..., None] & (second != ABSENT)[:, None]
        both = f.columns(pays, cost=-saving)
        with f.relaxing():
            f.add_gates(first[..., None], 1.0, both)
            f.add_gates(second[..., None], 1.0, both.swapaxes(1, 2))
        return both

    def _add_balances(self) -> None:
        f, network, out = self.f, self.network, self.flows
        into = {leg: flows.swapaxes(0, 1) for leg, flows in out.items()}
        demand, returns = network.demand, network.demand * network.return_rate
        share = network.disposal_share
        with f.relaxing():
            f.rows(1, (into["delivery"], 1.0), lower=demand, upper=demand)
            f.rows(1, (out["collection"], 1.0), lower=returns, upper=returns)
            f.rows(1, (into["shipping"], 1.0), (out["delivery"], -1.0), lower=0.0, upper=0.0)
            for leg, part in (("recovery", 1 - share), ("disposal", share)):
                f.rows(1, (out[leg], 1.0), (into["collection"], -part), lower=0.0, upper=0.0)
            if math.isfinite(ratio := network.recovery_ratio):
                f.rows(1, (into["recovery"], 1.0), (out["shipping"], -ratio), upper=0.0)

    def _add_responsiveness(self) -> None:
        network, volumes = self.network, self.network.volumes()
        weight = network.forward_weight if volumes["collection"] else 1.0
        for leg, part, limit in (
            ("delivery", weight, network.delivery_time),
            ("collection", 1 - weight, network.collection_time),
        ):
            if volumes[leg]:
                timely = in_order(network.lanes[leg].time[:, :, 0, 0], limit)
                gain = timely * part / volumes[leg]
                self.f.charge("responsiveness", self.flows[leg], gain)


class _Leg(NamedTuple):
    """Over [client, centre, mode], where the client is the end that has the need."""

    columns: Ints
    price: Floats
    fleet: Floats


class _Centres(NamedTuple):
    """One kind's centres in one decoding. ``level`` and ``offered`` change as it goes on."""

    priority: Floats
    level: Ints
    offered: Flags
    capacity: Floats
    largest: Ints


class Priorities:
    """The ``Encoding`` of Rabbani et al. (2017), section 4.1.

    Each place has three genes: its priority, its capacity level and its vehicle type.
    """

    def __init__(
        self,
        program: _Program,
        formulation: Formulation,
        names: Sequence[str],
        point_of: Callable[[Floats], Point | None],
    ) -> None:
        network = self._network = program.network
        self._program, self._point_of = program, point_of
        self._gains = np.stack([sense(name) * formulation.objectives[name] for name in names], 1)
        self._ends = np.cumsum([len(network.ids[kind]) for kind in KINDS])
        self._volumes = network.volumes()
        self.size = GENES * int(self._ends[-1])
        price = formulation.objectives["cost" if "cost" in names else "co2"]
        self._legs = {}
        for leg, flows in program.flows.items():
            own = flows.swapaxes(0, 1) if LEGS[leg].origin == OWNERS[leg] else flows
            own = np.ascontiguousarray(own)
            self._legs[leg] = _Leg(own, price[own], network.lanes[leg].fleet.copy())
        pairs = [site[:2] for site in network.joint_sites]
        self._pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        """The violation is the amount that finds no room."""
        decoded = [self._decode(vector) for vector in genes]
        values = [amounts @ self._gains[columns] for columns, amounts, _ in decoded]
        unmet = np.array([unmet for _, _, unmet in decoded])
        return np.reshape(values, (len(genes), self._gains.shape[1])), unmet

    def point(self, genes: Floats) -> Point | None:
        columns, amounts, _ = self._decode(genes)
        return self._point_of(np.bincount(columns, amounts, len(self._gains)).astype(float))

    def _decode(self, vector: Floats) -> tuple[Ints, Floats, float]:
        """The variables that are not 0, their values, and the amount that is left over."""
        network, share = self._network, self._network.disposal_share
        genes = dict(zip(KINDS, np.split(vector.reshape(-1, GENES), self._ends[:-1]), strict=True))
        centres = {kind: self._centres(kind, genes[kind]) for kind in network.levels}
        used = {kind: np.zeros(len(genes[kind]), dtype=bool) for kind in centres}
        columns, amounts, unmet = [], [], []

        def serve(leg: str, client: str, needs: Floats, limit: Floats | None = None) -> Floats:
            kind, (priority, _, vehicle) = OWNERS[leg], genes[client].T
            order = np.argsort(-priority, kind="stable")
            modes = _choice(vehicle, len(network.ids["mode"]))
            most = np.full(len(used[kind]), np.inf) if limit is None else limit
            lanes, flows, load, left = _serve(
                self._legs[leg], centres[kind], needs.copy(), order, modes, most
            )
            columns.append(lanes)
            amounts.append(flows)
            unmet.append(left)
            used[kind] |= load > 0
            return load

        made = serve("shipping", "distribution", serve("delivery", "customer", network.demand))
        collected = serve("collection", "customer", network.demand * network.return_rate)
        ratio = network.recovery_ratio
        limit = ratio * made if math.isfinite(ratio) else None
        serve("recovery", "collection", (1 - share) * collected, limit)
        serve("disposal", "collection", share * collected)
        binaries = self._binaries(centres, used)
        values = np.concatenate([*amounts, np.ones(len(binaries))])
        return np.concatenate([*columns, binaries]), values, sum(unmet)

    def _centres(self, kind: str, genes: Floats) -> _Centres:
        """The centres on offer are the first by priority that have room for all, and the eager."""
        levels, each, priority = self._network.levels[kind], np.arange(len(genes)), genes[:, 0]
        level, largest = _choice(genes[:, 1], levels.offered.shape[1]), levels.capacity.argmax(1)
        level = np.where(levels.offered[each, level], level, largest)
        order = np.argsort(-priority, kind="stable")
        room = levels.capacity[each, level][order].cumsum()
        offered = priority > EAGER
        volume = self._volumes.get(kind, self._volumes["delivery"])
        offered[order[: 1 + np.count_nonzero(room < volume)]] = True
        return _Centres(priority.copy(), level, offered, levels.capacity, largest)

    def _binaries(self, centres: Mapping[str, _Centres], used: Mapping[str, Flags]) -> Ints:
        """Only the centres that carry something are opened."""
        opened = [
            self._program.opened[kind][used[kind], centres[kind].level[used[kind]]] for kind in used
        ]
        first, second = self._pairs
        levels = centres["distribution"].level[first], centres["collection"].level[second]
        joint = self._program.joint[np.arange(len(first)), *levels]
        both = used["distribution"][first] & used["collection"][second] & (joint != ABSENT)
        return np.concatenate([*opened, joint[both]])


def _choice(genes: Floats, count: int) -> Ints:
    return np.minimum((genes * count).astype(np.int64), count - 1)


@kernel
def _serve(
    leg: _Leg, centres: _Centres, needs: Floats, order: Ints, modes: Ints, limit: Floats
) -> tuple[Ints, Floats, Floats, float]:
    """Meet the clients' needs in order; gives the lanes, their flows, the loads and what is left.

    A client takes the cheapest lane to a centre on offer, by its own mode if it can. Failing that,
    the next centre by priority comes on offer; failing that, one grows to its largest level.
    """
    priority, level, offered, capacity, largest = centres
    count, fleet = len(priority), leg.fleet.copy()
    load, room = np.zeros(count), np.empty(count)
    for j in range(count):
        room[j] = min(capacity[j, level[j]], limit[j])
    # Each flow ends a need, a fleet, or the room of a centre at one of two levels.
    most = len(needs) + len(fleet) + 2 * count
    lanes, flows, made, unmet = np.empty(most, np.int64), np.empty(most), 0, 0.0
    for client in order:
        need = needs[client]
        while need > LEFT_OVER * needs[client]:
            best, centre, mode = (3, False, 0.0), -1, -1
            for j in range(count):
                step = 2 if room[j] <= 0 else 0 if offered[j] else 1
                if step > best[0] or (step == 2 and level[j] == largest[j]):
                    continue
                for k in range(len(fleet)):
                    if fleet[k] > 0 and leg.columns[client, j, k] != ABSENT:
                        price = -priority[j] if step else leg.price[client, j, k]
                        if (step, k != modes[client], price) < best:
                            best, centre, mode = (step, k != modes[client], price), j, k
            if centre < 0:
                unmet += need
                break
            offered[centre] = True
            if room[centre] <= 0:
                level[centre] = largest[centre]
                room[centre] = min(capacity[centre, level[centre]], limit[centre]) - load[centre]
                continue
            flow = min(need, room[centre], fleet[mode])
            lanes[made], flows[made] = leg.columns[client, centre, mode], flow
            made += 1
            need -= flow
            room[centre] -= flow
            fleet[mode] -= flow
            load[centre] += flow
    return lanes[:made], flows[:made], load, unmet
