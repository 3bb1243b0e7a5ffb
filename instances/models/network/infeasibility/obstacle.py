"""What all simple proofs share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from instances.core.arrays import CAPACITY_TOLERANCE
from instances.models.network.changes import Alteration, Edit, worded
from instances.models.network.network import Network

#: Sums taken in another order differ in their last digits, which must not pass for a proof.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Obstacle:
    """A proof that there is no plan. Where no change of a figure helps, it has ``advice``."""

    reason: str
    changes: Sequence[Alteration] = ()
    advice: str = ""
    #: Another way to clear it, which the search for a cure would not think of.
    alternative: Edit | None = None

    def __str__(self) -> str:
        other = f"; or {self.alternative}" if self.alternative else ""
        return f"{self.reason}. To clear this, {self.advice or worded(self.changes)}{other}."


def usable_sites(network: Network) -> list[int]:
    """The sites that can hold a DC."""
    return [
        j
        for j, site in enumerate(network.sites)
        if site.status != "closed" and site.dc_levels and network.can_supply[:, j].any()
    ]


def exceeds(amount: Any, limit: Any) -> Any:
    """Whether an amount is surely beyond a limit. Either may be an array."""
    return amount * (1 - ROUNDING) > limit * (1 + CAPACITY_TOLERANCE)


def beyond(amount: float, limit: float, rounding: Callable[[float], int] = round) -> str:
    """An amount in three digits or whole units, and in more where that hides its excess."""
    scale = 10.0 ** max(0, 2 - math.floor(math.log10(amount)))
    while (shown := rounding(amount * (1 + ROUNDING) * scale) / scale) <= limit:
        scale *= 10
    return f"{shown:.12g}"
