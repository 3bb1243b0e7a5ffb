"""The tuning parameters of the Lagrangian search on networks."""

from dataclasses import dataclass

from decomposition.parameters import Parameters, parameter


@dataclass(frozen=True)
class LagrangianParameters(Parameters):
    """The *gap* is the distance from a node's bound to the cutoff."""

    # The ascent.
    root_step: float = parameter(0.004, 1e-5, 1, "The root's first step, as a part of its bound.")
    node_step: float = parameter(0.1, 1e-3, 1, "A node's first step, as a part of the gap.")
    restart_step: float = parameter(0.01, 0, 1, "The least step once the function has changed.")
    stall_step: float = parameter(0.02, 1e-3, 1, "No ascent stalls with a longer step than this.")
    mean_factor: float = parameter(1.0, 0.1, 10, "The factor on `volume.least_weight`.")
    root_window: int = parameter(100, 1, 1000, "The steps between tests for a stall at the root.")
    node_window: int = parameter(30, 1, 1000, "The same in other nodes.")
    root_stall: float = parameter(0.003, 1e-5, 1, "The part of the gap that a window must gain.")
    node_stall: float = parameter(0.02, 1e-5, 1, "The same in nodes other than the root.")
    stuck_windows: int = parameter(3, 1, 1000, "It also stalls if so many gain no more on average.")
    widest_gap: float = parameter(0.05, 1e-3, 1, "The gap counts as at most this part of a bound.")
    centre_steps: int = parameter(100, 1, 1000, "The root's first steps, with routes left as is.")
    steps_per_bound: float = parameter(3.0, 0, 100, "Work on steps per work on a valid bound.")
    # The subproblems.
    first_knapsack: int = parameter(60, 1, 10_000, "The sets that a knapsack may try at first.")
    root_knapsack: int = parameter(500, 1, 10_000, "The same once the root has stalled.")
    node_knapsack: int = parameter(300, 1, 10_000, "The same in other nodes.")
    fitted_from: float = parameter(12.0, 0, 1e6, "The fewest retailers of a fitted stock bound.")
    long_route: int = parameter(26, 0, 1000, "Routes of more stops are bounded arc by arc.")
    active_steps: int = parameter(80, 1, 10_000, "Steps for which a site prices an unused stop.")
    # The tree.
    fractional: float = parameter(0.03, 1e-3, 0.5, "The least fractionality that is branched on.")
    repair_share: float = parameter(0.1, 0, 10, "Work on repairing plans, per work on bounds.")
    task_work: float = parameter(0.5, 0.01, 60, "The work after which an ascent is paused.")


DEFAULTS = LagrangianParameters()
