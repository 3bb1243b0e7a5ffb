"""The analysis of an orthogonal array: signal-to-noise ratios, main effects and their error."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean

from scipy.stats import studentized_range

from experiments.studies._evidence import SIGNIFICANCE

#: The level of each factor.
Trial = Mapping[str, float]


def signal_to_noise(responses: Sequence[float]) -> float:
    """Taguchi's ratio where larger is better, in decibels: -10 log10 of the mean of 1 / y²."""
    return -10 * math.log10(fmean(y**-2 for y in responses))


def is_orthogonal(trials: Sequence[Trial]) -> bool:
    """Whether, for any two factors, all pairs of their levels are equally frequent."""
    if not trials or any(trial.keys() != trials[0].keys() for trial in trials):
        return False
    for factors in itertools.product(trials[0], repeat=2):
        counts = Counter(tuple(trial[factor] for factor in factors) for trial in trials)
        levels = (len({trial[factor] for trial in trials}) for factor in set(factors))
        if len(counts) < math.prod(levels) or len(set(counts.values())) > 1:
            return False
    return True


class Effects:
    """The additive model of the ratios of an orthogonal array's trials."""

    def __init__(self, trials: Sequence[Trial], ratios: Sequence[float]) -> None:
        runs, overall = list(zip(trials, ratios, strict=True)), fmean(ratios)
        #: For each factor that varies, the mean ratio at each of its levels.
        self.means = {
            factor: {x: fmean(y for trial, y in runs if trial[factor] == x) for x in levels}
            for factor in trials[0]
            if len(levels := sorted({trial[factor] for trial in trials})) > 1
        }
        self._trials = len(trials)
        self._freedom = len(trials) - 1 - sum(len(means) - 1 for means in self.means.values())
        self._residue = sum(
            (y - overall - sum(means[trial[f]] - overall for f, means in self.means.items())) ** 2
            for trial, y in runs
        )

    def best(self, factor: str) -> float:
        """The level with the largest mean ratio."""
        return max(self.means[factor], key=self.means[factor].__getitem__)

    def range(self, factor: str) -> float:
        """From the factor's worst mean ratio to its best."""
        return max(self.means[factor].values()) - min(self.means[factor].values())

    def is_beaten(self, factor: str, level: float) -> bool:
        """Whether the best level is significantly better than this one, by Tukey's test."""
        means = self.means[factor]
        lead = max(means.values()) - means[level]
        if self._freedom < 1 or not lead:
            return False
        error = math.sqrt(self._residue / self._freedom * len(means) / self._trials)
        if not error:
            return True
        return bool(studentized_range.sf(lead / error, len(means), self._freedom) < SIGNIFICANCE)
