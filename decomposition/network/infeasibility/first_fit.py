"""Routes for an allocation, whatever they cost. They may be too many, or a lone stop too much."""

from collections.abc import Iterator, Sequence

import numpy as np

from instances.core.arrays import Flags, Ints
from instances.models.network.figures import fits
from instances.models.network.infeasibility.cargo import Cargo
from instances.models.network.lifting import ON_LEGS, rules_in_use
from instances.models.network.network import Network
from instances.models.network.plan import Centre, Route
from subproblems.network.formulate import formulate
from subproblems.network.resources import drivable, path_usage

#: Where the order of stops matters, only this many retailers nearest to a route are tried in it.
NEAREST = 100


class FirstFit:
    """Each route starts with the largest load that waits, and takes others while it can."""

    def __init__(self, network: Network) -> None:
        self._network, self._cargo = network, Cargo(network)
        #: Whether the order of a route's stops can make it infeasible.
        self.ordered = bool(network.vehicles and rules_in_use(network, ON_LEGS))
        self._problem = formulate(network, {"cost": 1.0}) if self.ordered else None

    def routes(self, dcs: Sequence[Centre]) -> Iterator[Route]:
        """Those of all periods."""
        network, cargo, names = self._network, self._cargo, self._network.retailer_ids
        place = {name: n for n, name in enumerate([*names, *(site.id for site in network.sites)])}
        for t in range(network.settings.periods):
            free = np.array([vehicle.count for vehicle in network.vehicles], dtype=float)
            for dc in dcs:
                home, served = place[dc.site], np.array([place[k] for k in dc.retailers], dtype=int)
                based = np.array([vehicle.site in (None, dc.site) for vehicle in network.vehicles])
                waiting = served[cargo.due[served, t]]
                alone = self._drivable(_inserted(np.array([home, home]), waiting))
                # Those that cannot be reached alone come first, while others can still lead there.
                order = np.lexsort((-cargo.loads[0, waiting, t], alone.any(axis=1)))
                able = dict(zip(waiting.tolist(), alone, strict=True))
                waiting = waiting[order]
                while len(waiting):
                    roomy = fits(cargo.sizes[:, waiting[0], t], cargo.rooms).all(axis=1)
                    passed = 1 * roomy + based + able[waiting[0]]
                    v = int(np.lexsort((-cargo.rooms[:, :2].min(axis=1), free <= 0, -passed))[0])
                    stops = self._filled(t, v, np.array([home, waiting[0], home]), waiting[1:])
                    waiting, free[v] = waiting[~np.isin(waiting, stops)], free[v] - 1
                    visited = tuple(names[k] for k in stops)
                    yield Route(t + 1, dc.site, network.vehicles[v].id, visited)

    def _drivable(self, paths: Ints) -> Flags:
        if self._problem is None:
            return np.ones((len(paths), len(self._network.vehicles)), dtype=bool)
        return drivable(self._problem, paths)

    def _filled(self, t: int, v: int, path: Ints, waiting: Ints) -> Ints:
        """The stops of a route, once no more can join it."""
        sizes, room = self._cargo.sizes[:, :, t].T, self._cargo.rooms[v]
        while len(waiting := waiting[fits(sizes[path[1:-1]].sum(0) + sizes[waiting], room).all(1)]):
            if self._problem is None:
                path, waiting = np.insert(path, -1, waiting[0]), waiting[1:]
                continue
            away = self._problem.usage[0][np.ix_(path[1:-1], waiting)].min(axis=0)
            near = np.argsort(away, kind="stable")[:NEAREST]
            paths = _inserted(path, waiting[near])
            if not len(good := np.flatnonzero(drivable(self._problem, paths)[:, v])):
                break
            best = good[path_usage(self._problem, paths[good]).sum(axis=1).argmin()]
            path, waiting = paths[best], np.delete(waiting, near[best % len(near)])
        return path[1:-1]


def _inserted(path: Ints, stops: Ints) -> Ints:
    """[gap x stop, place]: the path with each stop in each of its gaps."""
    copies = np.tile(path, (len(stops), 1))
    return np.concatenate([np.insert(copies, gap, stops, axis=1) for gap in range(1, len(path))])
