"""A linear bound on the square of a centre's stock cost, fitted to a mean set of retailers.

Take shares u of the roots that sum to 1, and let y(q) be the square of root q over that of u(q).
The cost is then the mean of sqrt(y), so its square is the mean of y, which is linear in the set,
less the variance of sqrt(y). An eigenvalue bounds that variance by the distance from the mean set.
"""

import numpy as np

from instances.core.arrays import Floats

#: Retailers that are served less often than this keep the weights that they have on their own.
RARELY = 0.07
#: The eigenvalue holds for sets of this part of the mean one's weight or more.
LIGHT = 0.35
#: Allowed for rounding, relatively.
ROUND_OFF = 1e-9


def fit_square(scale: Floats, roots: Floats, alone: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """Weights [S, K] and slack [S]: no set's square is below its weight less the slack.

    The cost is ``scale[s] @ sqrt(roots[members].sum(axis=0))``, and ``alone`` [S, K] holds the
    squares for single retailers. Any ``mean`` [K] is valid; the bound is best near it.
    """
    weights, slack = alone.copy(), np.zeros(len(alone))
    near = np.flatnonzero((mean >= RARELY) & (alone > 0).all(axis=0))
    if not len(near):
        return weights, slack
    x, squares = mean[near], scale[:, None] ** 2 * roots[near]  # [S, near, Q]
    share = np.sqrt(x @ squares)[:, None]
    share /= share.sum(axis=2, keepdims=True)
    y = squares / np.where(share > 0, share, 1.0) ** 2
    linear = (y * share).sum(axis=2)
    ratio = y / linear[..., None]
    total = linear @ x
    # (sqrt(y) - sqrt(m))² = (y - m)² / (m (1 + sqrt(y / m))²), and a knapsack gives the least y / m
    # of a heavy set. The mean set has y = m in every root, so only the way from it counts.
    least = _least_mean(ratio, linear, LIGHT * total)
    steepest = np.sqrt(share) / (1 + np.sqrt(least[:, None]))
    away = (ratio - 1) * steepest * np.sqrt(linear)[..., None]
    most = np.linalg.eigvalsh(np.einsum("skq,skr->sqr", away, away))[:, -1].clip(0.0)
    tilt = (most / total)[:, None] * (2 * x - (linear @ x**2 / total)[:, None])
    fitted = linear * (1 + tilt - ROUND_OFF * (1 + np.abs(tilt)))
    # A light set can gain only so much on the weights that its retailers have alone.
    gain = fitted - alone[:, near]
    rate = (gain / linear).clip(0.0)[..., None]
    most = np.maximum(most, -LIGHT * total * _least_mean(-rate, linear, LIGHT * total)[:, 0])
    most += ROUND_OFF * (most + total)
    better = gain @ x > most
    weights[np.ix_(better, near)], slack[better] = fitted[better], most[better]
    return weights, slack


def _least_mean(values: Floats, weight: Floats, amount: Floats) -> Floats:
    """The least means of ``values`` [S, n, Q] over an ``amount`` [S] of ``weight`` [S, n]."""
    order = values.argsort(axis=1, kind="stable")
    weights = np.take_along_axis(weight[..., None], order, axis=1)
    taken = np.diff(np.minimum(weights.cumsum(axis=1), amount[:, None, None]), axis=1, prepend=0.0)
    return np.asarray((taken * np.take_along_axis(values, order, axis=1)).sum(1) / amount[:, None])
