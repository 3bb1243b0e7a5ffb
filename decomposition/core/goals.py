"""What a run minimises, and the limits that it keeps to, in terms of a network's objectives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from decomposition.core.options import WEIGHTED, Options
from instances.core.arrays import CAPACITY_TOLERANCE, Floats

#: In every model, the objectives of these names are maximised.
MAXIMISED = frozenset({"social", "maximum", "responsiveness", "freshness"})


def sense(objective: str) -> float:
    """The factor that turns an objective's value into one to minimise, and back."""
    return -1.0 if objective in MAXIMISED else 1.0


@dataclass(frozen=True)
class Aim:
    """Weights on, and the most allowed of, objectives that are all turned to be minimised."""

    weights: Mapping[str, float]
    most: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def of(options: Options) -> "Aim":
        """A limit has the same tolerance as a capacity."""
        limits = options.limits.items()
        return Aim(
            options.weights or {options.objective: 1.0},
            {name: sense(name) * x + CAPACITY_TOLERANCE * abs(x) for name, x in limits},
        )

    @staticmethod
    def by_names(names: Sequence[str], weights: Floats, most: Floats) -> "Aim":
        """From vectors over these objectives, in which a limit may be ``inf``."""
        return Aim(
            {name: float(weight) for name, weight in zip(names, weights, strict=True) if weight},
            {name: float(x) for name, x in zip(names, most, strict=True) if x < math.inf},
        )

    @property
    def objective(self) -> str:
        """The name of what is minimised."""
        return next(iter(self.weights)) if list(self.weights.values()) == [1.0] else WEIGHTED

    @property
    def names(self) -> list[str]:
        """The objectives that have a weight or a limit."""
        return list({**self.weights, **self.most})

    def value(self, objectives: Mapping[str, float]) -> float:
        """Of a plan with these objectives."""
        return sum(w * sense(name) * objectives[name] for name, w in self.weights.items())

    def broken(self, objectives: Mapping[str, float]) -> list[str]:
        """The objectives that pass their limits."""
        return [name for name, most in self.most.items() if sense(name) * objectives[name] > most]
