"""Price cases at one vector of duals: new sets, and a bound on each case's reduced costs."""

import numpy as np

from decomposition.network.centre_columns.columns import Sets, new_sets
from decomposition.network.centre_columns.feasible_routes import (
    MOST_SETS,
    MOST_STOPS,
    feasible_routes,
)
from decomposition.network.centre_columns.model import ColumnModel
from decomposition.network.lagrangian.region import Region
from instances.core.arrays import Flags, Floats
from subproblems.centres.centre import Centre, Fleet
from subproblems.centres.completion import Multipliers
from subproblems.centres.labelling import Breadth
from subproblems.centres.pricing import Effort, Priced, price_centre
from subproblems.centres.routes import best_routes, read_tours
from subproblems.centres.tables import Part
from subproblems.network.problem import DC, RC
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

#: Kind, site, level, supplier and chord; and for multipliers perhaps the number of a ``Part``.
Case = tuple[int, ...]
#: Seconds in the Python around a case, and around a tour.
CASE, TOUR = 6e-5, 4e-6
#: The first steps on a proof's multipliers, and the most labels in a layer of its brief look.
STEPS, BRIEF = 25, 100
#: A proof gets one more turn for each of these widths that it passes.
TURNS = (0, 100, 4000, 30_000)


class Pricer:
    """It puts better multipliers into ``known``, and changes none that it finds there."""

    def __init__(
        self,
        model: ColumnModel,
        region: Region,
        duals: Floats,
        known: dict[Case, Multipliers],
        deadline: Deadline,
    ) -> None:
        self._model, self._link, self._known, self._deadline = model, region.link, known, deadline
        self._rows, self._opening = model.rows(duals), model.opening(duals)
        self._fleets: dict[tuple[int, bytes], tuple[Fleet, Floats]] = {}
        self._known_parts: dict[bytes, list[Part]] = {}
        self._shipping = np.einsum("st,tk->sk", self._rows.supplied, model.shipped)
        self._routed: dict[tuple[int, bytes], tuple[Floats, float]] = {}
        self._found: list[list[tuple[int, Flags, Floats, float]]] = [[] for _ in model.tables]
        self.work = 0.0

    @statistics.phase("pricing")
    def price(self, case: Case, target: float, effort: Effort, part: Part | None = None) -> float:
        """Keep sets below ``target``, and return a bound on the case, which is at most that."""
        kind, site, level, supplier, n = case[:5]
        model, tables, fixed = self._model, self._model.tables[kind], self._opening[case[:4]]
        prices = -self._rows.assigned[kind] - (self._shipping[supplier] if kind == DC else 0.0)
        prices = np.where(self._link[kind, site], prices, np.inf)
        centre, fleet = tables.centre(site, level, supplier, prices), self._fleet(kind, site)[0]
        if part:
            centre, fleet = centre._replace(limit=np.minimum(centre.limit, part.limit)), part.fleet
        multipliers = self._known[case] = Multipliers._make(map(np.copy, self._start(case)))
        chord, wanted = tables.chord(site, level, supplier, n), float(target - fixed)
        priced = price_centre(
            centre, fleet, chord, multipliers, wanted, effort, self._deadline.flag
        )
        self._count(priced.work + CASE + TOUR * len(priced.values))
        bound = priced.bound
        if len(priced.values):
            bound = min(bound, self._take(kind, site, centre, priced))
        if kind == RC and model.problem.level_cost[case[:3]] < 0:
            bound = min(bound, 0.0)  # it may stay empty
        return target if bound >= wanted else float(bound + fixed)

    def prove(self, case: Case, target: float, width: int) -> float:
        """The same for the bound's sake: part by part, unless a brief look at the whole does."""
        routed, bound = self._model.tables[case[0]].routed, -np.inf
        breadth = Breadth(width, width // 10 + self._model.parameters.tours, True)
        effort = Effort(sum(width > least for least in TURNS), STEPS, breadth)
        if not routed:
            return self.price(case, target, effort._replace(turns=min(effort.turns, 2)))
        if (*case, 0) not in self._known:
            brief = Effort(1, STEPS, breadth._replace(width=min(width, BRIEF)))
            if (bound := self.price(case, target, brief)) >= target:
                return bound
        parts = enumerate(self._parts(case[1]))
        return max(bound, min(self.price((*case, n), target, effort, part) for n, part in parts))

    def sweep(self, case: Case, target: float, width: int) -> None:
        """Look for sets more thoroughly: a beam over all tours favours one kind of them."""
        effort = Effort(1, STEPS, Breadth(width, 3 * self._model.parameters.tours, False))
        if self.price(case, target, effort) < target:
            for n, part in enumerate(self._parts(case[1])[:2]):
                self.price((*case, n), target, effort, part)

    def cross(self, case: Case, target: float, width: int, among: Flags) -> None:
        """Look for sets among a few retailers, where even a narrow search is nearly exact."""
        link, self._link = self._link, self._link & among
        known, self._known = self._known, {case: self._start(case)}
        self.price(case, target, Effort(1, 6, Breadth(width, self._model.parameters.tours, False)))
        self._link, self._known = link, known

    def sets(self) -> list[Sets]:
        """All that were found."""
        return [
            new_sets(self._model, kind, *map(np.array, zip(*found, strict=True)))
            for kind, found in enumerate(self._found)
            if found
        ]

    def _fleet(self, kind: int, site: int) -> tuple[Fleet, Floats]:
        """A vehicle that is not based at the site has a price that no plan reaches."""
        model, based = self._model, self._model.vehicles.based[site]
        if (key := (kind, based.tobytes())) not in self._fleets:
            prices = model.problem.periods * model.vehicles.cost - self._rows.counted
            barred = prices.max(initial=0.0) + model.problem.ceiling + model.scale
            self._fleets[key] = model.tables[kind].fleet(np.where(based, prices, barred))
        return self._fleets[key]

    def _parts(self, site: int) -> list[Part]:
        if (key := self._model.vehicles.based[site].tobytes()) not in self._known_parts:
            self._known_parts[key] = self._model.tables[DC].parts(self._fleet(DC, site)[0])
        return self._known_parts[key]

    def _count(self, work: float) -> None:
        self.work += work
        statistics.count(work=work)

    def _start(self, case: Case) -> Multipliers:
        """The case's own multipliers, or a neighbour's."""
        kind, site, level, supplier, chord, *part = case
        near = (*case[:4], chord - 1, *part), (kind, site, level, supplier - 1, chord, *part)
        for other in (case, *near, case[:5]):
            if other in self._known:
                return self._known[other]
        return self._model.tables[kind].new_multipliers(self._model.parameters.cuts)

    def _take(self, kind: int, site: int, centre: Centre, priced: Priced) -> float:
        """Give the tours' sets their true routes, the best first; return a bound on those sets."""
        rules, (fleet, used) = self._model.parameters, self._fleet(kind, site)
        cargo, least, taken = self._model.tables[kind].cargo, np.inf, 0
        ruled = self._model.ruled and self._model.tables[kind].routed
        most_stops = min(rules.exact_stops, MOST_STOPS) if ruled else rules.exact_stops
        read = zip(
            priced.values, *read_tours(centre, fleet, cargo, used, priced.tours), strict=True
        )
        for i, (value, served, vehicles, length, real) in enumerate(read):
            enough = (i >= rules.tours and value >= min(least, priced.bound)) or (
                ruled and i >= MOST_SETS
            )
            if enough or self._deadline.flag[0]:
                return float(min(least, value))
            if (ruled or not real) and len(stops := np.flatnonzero(served)) <= most_stops:
                if value >= least:
                    continue
                value -= length + (vehicles * fleet.price).sum()
                if (key := (site, served.tobytes())) not in self._routed:
                    vehicles, length, work = (
                        feasible_routes(self._model, site, centre, fleet, stops)
                        if ruled
                        else best_routes(centre, fleet, cargo, stops)
                    )
                    self._routed[key] = vehicles, length
                    self._count(work)
                vehicles, length = self._routed[key]
                value += length + (vehicles * fleet.price).sum()
            if length < np.inf and (taken < rules.tours or value < least):
                self._found[kind].append((site, served, vehicles, length))
                taken += 1
            least = min(least, value)
        return float(least)
