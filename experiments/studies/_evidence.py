"""The tests by which runs bear out a claim, refute it, or cannot tell."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from scipy.stats import binomtest, kendalltau

#: A one-sided p-value below this decides.
SIGNIFICANCE = 0.05


class Verdict(NamedTuple):
    """The rest of a ``Finding``."""

    holds: bool | None
    evidence: str


NO_RUNS = Verdict(None, "No run gave the figures for this.")


def mean_at_most(ranges: Sequence[tuple[float, float]], most: float) -> Verdict:
    """Whether the mean of some fractions, each known only to lie in a range, is within ``most``."""
    if not ranges:
        return NO_RUNS
    low, high = (fmean(ends) for ends in zip(*ranges, strict=True))
    mean = " to ".join(dict.fromkeys((f"{low:.2%}", f"{high:.2%}")))
    holds = True if high <= most else False if low > most else None
    return Verdict(holds, f"The mean is {mean}, on {instances(len(ranges))}.")


def on_most(outcomes: Sequence[bool | None]) -> Verdict:
    """Whether it is true on more than half of the instances, however the open ones turn out."""
    if not outcomes:
        return NO_RUNS
    true, undecided, count = outcomes.count(True), outcomes.count(None), len(outcomes)
    holds = True if 2 * true > count else None if 2 * (true + undecided) > count else False
    rest = f", and open on {undecided}" if undecided else ""
    return Verdict(holds, f"It is so on {true} of {instances(count)}{rest}.")


def mostly_positive(differences: Sequence[float]) -> Verdict:
    """The sign test, with one difference for each instance. Ties are left out."""
    if not differences:
        return NO_RUNS
    wins, losses = sum(d > 0 for d in differences), sum(d < 0 for d in differences)
    counts = f"It is so on {wins} of {instances(len(differences))}, and the reverse on {losses}"
    if not wins + losses:
        return Verdict(None, f"{counts}.")
    p = binomtest(max(wins, losses), wins + losses, alternative="greater").pvalue
    holds = wins > losses if p < SIGNIFICANCE else None
    return Verdict(holds, f"{counts} (sign test, p = {p:.2g}).")


def rising(pairs: Sequence[tuple[float, float]]) -> Verdict:
    """Whether the second figure rises with the first, by Kendall's rank correlation."""
    if not pairs:
        return NO_RUNS
    xs, ys = zip(*pairs, strict=True)
    if len(set(xs)) < 2 or len(set(ys)) < 2 or len(pairs) < 3:
        return Verdict(None, f"There is too little variation on {instances(len(pairs))}.")
    tau, two_sided = kendalltau(xs, ys)
    p = two_sided / 2
    holds = bool(tau > 0) if p < SIGNIFICANCE else None
    return Verdict(holds, f"Kendall's tau is {tau:.2f} on {instances(len(pairs))} (p = {p:.2g}).")


def instances(count: int) -> str:
    """The count with its noun."""
    return f"{count} instance{'s' * (count != 1)}"
