"""Retailers in groups, for the sizing relaxation."""

import numpy as np

from instances.core.arrays import Flags, Floats, Ints
from subproblems.network.problem import DC, Problem


class Groups:
    """Retailers in groups, told apart by ``size`` [K] alone, which is positive and sums to 1.

    A centre serves at ``most`` [J, G] of a group: the size of the members that are ``allowed`` it.
    """

    def __init__(self, problem: Problem, kind: int, count: int) -> None:
        load = problem.load[kind].sum(axis=(0, 2))
        size = np.where(load > 0, np.maximum(load, 1e-3 * load.mean()), load.mean() or 1.0)
        self.size = size / size.sum()
        self.allowed: Flags = problem.link_ok | (kind != DC)
        cost = problem.link_cost[kind]
        if not self.allowed.all():  # to be barred from a site is like finding it twice as dear
            allowed = self.allowed[:, None]
            dearest = (cost / self.size).max(initial=0.0, where=allowed) or 1.0
            cost = np.where(allowed, cost, 2 * dearest * self.size)
        cost = cost.reshape(-1, problem.retailers)
        alike = (cost - cost.mean(axis=0)) if cost.any() else problem.load[kind, ..., 0]
        self.members = _split((alike / self.size).T, count)
        self.total = self.sums(self.size)
        self.most = np.array([self.sums(self.size * allowed) for allowed in self.allowed])

    def sums(self, amounts: Floats) -> Floats:
        """[..., K] summed to [..., G]."""
        return np.stack([amounts[..., members].sum(axis=-1) for members in self.members], axis=-1)

    def ratios(self, amounts: Floats) -> tuple[Floats, Floats]:
        """The least and the most [..., G] of amounts [..., K] per unit of size."""
        each = [(amounts / self.size)[..., members] for members in self.members]
        least = np.stack([ratio.min(axis=-1) for ratio in each], axis=-1)
        return least, np.stack([ratio.max(axis=-1) for ratio in each], axis=-1)

    def under(self, cost: Floats, usable: Flags) -> tuple[float, Floats]:
        """A constant and rates [..., G] per unit of size that undercut options' costs [J, ..., K].

        Each retailer takes one usable option that it is allowed, and pays at least its rate and its
        least remainder.
        """
        by_site = (len(cost), *[1] * (cost.ndim - 2), -1)
        allowed, most = self.allowed.reshape(by_site), self.most.reshape(by_site)
        remainder = np.where(allowed, cost, 0.0)
        rate = self.sums(remainder) / np.where(most > 0, most, 1.0)
        for g, members in enumerate(self.members):
            remainder[..., members] -= rate[..., g, None] * self.size[members]
        least = np.where(allowed, remainder, np.inf)[usable].min(axis=0, initial=np.inf)
        return float(least[least < np.inf].sum()), rate

    def allocation(self, amount: Floats) -> Ints:
        """A site for each retailer, such that the sites get about these sizes [J, G].

        One that is not allowed its site goes where most of its group is, among those that it is.
        """
        site_of = np.zeros(len(self.size), dtype=np.int64)
        for members, shares in zip(self.members, amount.T, strict=True):
            middle = self.size[members].cumsum() - self.size[members] / 2
            site_of[members] = np.searchsorted(shares.cumsum(), middle).clip(0, len(shares) - 1)
            barred = members[~self.allowed[site_of[members], members]]
            site_of[barred] = np.where(self.allowed[:, barred], shares[:, None], -1).argmax(axis=0)
        return site_of

    def least_weight(self, weight: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The least weight of any retailers of these total sizes, and its slope just beyond.

        That is a fractional knapsack, so it is convex in the size and lies above its tangents.
        """
        order = np.argsort(weight / self.size)
        filled, weighed = (np.append(0.0, a[order].cumsum()) for a in (self.size, weight))
        following = order[(np.searchsorted(filled, sizes, "right") - 1).clip(0, len(order) - 1)]
        return np.interp(sizes, filled, weighed), (weight / self.size)[following]

    def most_size(self, load: Floats, capacity: Floats) -> Floats:
        """The largest size of any retailers whose load [K] fits these capacities."""
        order = np.argsort(load / self.size)
        filled, loaded = (np.append(0.0, a[order].cumsum()) for a in (self.size, load))
        return np.interp(capacity, loaded, filled)


def _split(features: Floats, count: int) -> list[Ints]:
    """Halve the most scattered group along its principal axis, until there are ``count``."""
    if count >= len(features):
        return list(np.arange(len(features))[:, None])
    groups = [np.arange(len(features))]
    while len(groups) < count:
        scatter = [(features[own].var(axis=0).sum() * len(own), len(own)) for own in groups]
        members = groups.pop(scatter.index(max(scatter)))
        centred = features[members] - features[members].mean(axis=0)
        along = np.linalg.svd(centred, full_matrices=False)[0][:, 0]
        groups += np.array_split(members[np.argsort(along, kind="stable")], 2)
    return groups
