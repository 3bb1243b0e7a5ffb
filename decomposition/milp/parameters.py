"""The tuning parameters of the methods for programs. A share is of the time or work left."""

from dataclasses import dataclass

from decomposition.parameters import Parameters, parameter
from subproblems.milp.benders_blocks.sifted import Sifting

MOST = 10**9


@dataclass(frozen=True)
class MilpAutoParameters(Parameters):
    """When ``auto`` decomposes a program."""

    min_variables: int = parameter(10_000, 0, MOST, "Block variables needed to decompose.")
    min_ratio: int = parameter(20, 0, MOST, "Block variables needed for each master variable.")
    benders_ratio: int = parameter(200, 0, MOST, "The same, to choose Benders.")
    ascent_share: float = parameter(0.4, 0, 1, "The most share of the dual ascent.")


@dataclass(frozen=True)
class MilpBendersParameters(Parameters):
    """The start, the rounding and the blocks' LPs; ``BendersParameters`` has the cuts."""

    large_master: int = parameter(150, 0, MOST, "A larger master starts from the program's LP.")
    small_master: int = parameter(60, 0, MOST, "So does one above this, if that LP is cheap.")
    cheap_lp: int = parameter(20_000, 0, MOST, "The most variables of a cheap LP.")
    round_every: int = parameter(20, 1, MOST, "The root's point is rounded once in so many rounds.")
    search_share: float = parameter(0.5, 0, 1, "The most share of the neighbourhood search.")
    repair_nodes: int = parameter(50, 1, MOST, "Nodes to repair a rounding that breaks a row.")
    max_misses: int = parameter(60, 0, MOST, "Neighbours without a gain that end the local search.")
    latest_cuts: int = parameter(200, 1, 10_000, "The cuts by which it ranks the neighbours.")
    max_swapped: int = parameter(100, 0, 1000, "It swaps among so many binaries on each side.")
    few_columns: int = parameter(500, 0, MOST, "An LP with no more columns is not sifted.")
    sifting_memory: int = parameter(8, 1, MOST, "Unused columns leave it after so many solves.")

    @property
    def sifting(self) -> Sifting:
        """Those of the blocks' LPs."""
        return Sifting(self.few_columns, self.sifting_memory)


@dataclass(frozen=True)
class MilpLagrangianParameters(Parameters):
    """The ascent and the repair; ``VolumeParameters`` has the step rules."""

    ascent_share: float = parameter(0.6, 0, 1, "The most share of the dual ascent.")
    routed_share: float = parameter(0.4, 0, 1, "The same for a program with circuits.")
    repair_share: float = parameter(0.5, 0, 1, "The most share of the last repair.")
    cheap_lp: int = parameter(20_000, 0, MOST, "With no more entries, start from the LP's duals.")
    window: int = parameter(50, 1, 1000, "The steps over which a stall is judged.")
    stall: float = parameter(0.001, 0, 1, "A window stalls if it gains less than this of the gap.")
    engine_window: int = parameter(12, 1, 1000, "`window`, where the blocks need a solver.")
    engine_stall: float = parameter(0.02, 0, 1, "`stall`, where the blocks need a solver.")
    max_windows: int = parameter(400, 0, 10_000, "An ascent ends after so many windows.")
    box_rounds: int = parameter(1000, 0, MOST, "The most rounds of the boxstep method after it.")
    box_rows: int = parameter(1000, 0, MOST, "With more priced rows, there are none.")
    block_nodes: int = parameter(500, 1, MOST, "The nodes of a block's MIP; then its bound counts.")
    dive_share: float = parameter(0.5, 0, 1, "The most share of a repair's dive.")
    dive_fraction: float = parameter(0.12, 0.01, 1, "The fractional choices that a round fixes.")
    dive_steps: int = parameter(30, 0, 1000, "The ascent's steps after each such round.")
    max_misses: int = parameter(20, 0, MOST, "LPs without a gain that end the local search.")


@dataclass(frozen=True)
class NeighbourhoodParameters(Parameters):
    """The large neighbourhood search of ``auto`` and ``benders`` on large programs."""

    dive_per_row: int = parameter(10, 1, 1000, "The dive's continuous variables for each demand.")
    first_size: float = parameter(24.0, 1, MOST, "The integers of the first neighbourhoods.")
    growth: float = parameter(1.7, 1.1, 100, "Their growth once they have covered the core.")
    nodes: int = parameter(60, 1, MOST, "The nodes of one neighbourhood's search.")
    doubt: float = parameter(0.2, 0, 1, "A decision this far from the relaxation's is in doubt.")


@dataclass(frozen=True)
class MatheuristicParameters(Parameters):
    """The iterated local search for programs with circuits."""

    estimates_size: float = parameter(150.0, 1, 1e6, "The visits that such a move frees at first.")
    cluster_size: float = parameter(20.0, 1, 1e6, "The same for a cluster of stops.")
    period_size: float = parameter(16.0, 1, 1e6, "The same for two periods.")
    vehicles_size: float = parameter(12.0, 1, 1e6, "The same for three vehicles.")
    grow: float = parameter(1.12, 1, 10, "A size's factor when its search ends without a gain.")
    shrink: float = parameter(0.75, 0, 1, "Its factor when the search is cut short.")
    noise: float = parameter(0.15, 0, 2, "The spread of the estimates' logarithms in a move.")
    kick: float = parameter(0.6, 0, 2, "The same in a move that leaves a local optimum.")
    max_misses: int = parameter(14, 1, 1000, "The most moves without a gain in a descent.")
    restart: float = parameter(0.4, 0, 1, "The chance of a fresh start at a local optimum.")
    move_share: float = parameter(0.04, 0, 1, "The most share of one move.")
    move_seconds: float = parameter(
        2.0, 0.01, 1e6, "The seconds or work that a move may always take."
    )
    alone_share: float = parameter(0.3, 0, 1, "The most share of a descent before another search.")
