"""The effort that goes into explaining a run without a plan."""

from dataclasses import dataclass

from decomposition.parameters import Parameters, parameter


@dataclass(frozen=True)
class DiagnosisParameters(Parameters):
    """Under a work limit, the seconds here are work."""

    quick: float = parameter(3.0, 0, 1e6, "The most seconds for a cure after a simple test.")
    thorough: float = parameter(10.0, 0, 1e6, "The same after a search.")
    patience: float = parameter(0.25, 0, 1, "The share of the time after which packing starts.")
    share: float = parameter(0.4, 0, 1, "Of the time left then: for a proof, and again for a hint.")
    extra_work: float = parameter(0.25, 0, 100, "Packing may add this share of a work limit.")
    max_allocations: int = parameter(200_000, 0, 10**8, "Of retailers x sites x periods to pack.")
    max_boardings: int = parameter(30_000, 0, 10**8, "Of visits x routes; beyond, first fit loads.")
    gap: float = parameter(1e-3, 0, 1, "A cure this near the smallest, relatively, will do.")
    halvings: int = parameter(
        7, 0, 50, "The steps of bisection on each amount in a cure for rules."
    )
    alternatives: int = parameter(2, 0, 20, "The most cures to name besides the smallest.")
