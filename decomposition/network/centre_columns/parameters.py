"""The tuning parameters of the search over centre columns."""

from dataclasses import dataclass

from decomposition.parameters import Parameters, parameter


@dataclass(frozen=True)
class ColumnParameters(Parameters):
    """Tolerances and slacks are parts of a plan's value."""

    max_retailers: int = parameter(63, 0, 250, "Larger networks get no columns.")
    share: float = parameter(4.0, 0.1, 100, "Its claim on the workers, where a search's is 1.")
    # The master.
    tolerance: float = parameter(1e-3, 1e-9, 0.1, "Generation ends when it promises less.")
    first_step: float = parameter(0.05, 1e-4, 10, "A price's first step, per retailer's cost.")
    longest_step: float = parameter(0.3, 1e-4, 1e6, "The same at most, as a rule.")
    master_columns: int = parameter(1200, 10, 100_000, "The columns of one master problem.")
    kept_sets: int = parameter(2500, 10, 1_000_000, "The sets of retailers that a node keeps.")
    most_steps: int = parameter(200, 1, 100_000, "The master problems of one generation.")
    # Pricing.
    resolution: float = parameter(13.0, 1, 100, "The units of size in a mean retailer.")
    chord_loss: float = parameter(1e-3, 1e-6, 1, "How far a chord may lie below a stock cost.")
    cuts: int = parameter(40, 0, 500, "The room for subtour cuts in a pricing problem.")
    exact_stops: int = parameter(16, 0, 16, "Sets of up to so many get their true routes.")
    cases: int = parameter(40, 1, 10_000, "The pricing problems after one master problem.")
    beam: int = parameter(30, 1, 1_000_000, "Their labels in a layer, at first.")
    crossings: int = parameter(20, 0, 10_000, "The small problems around known sets, besides.")
    sweep_beam: int = parameter(400, 1, 1_000_000, "The same in a sweep over all problems.")
    tours: int = parameter(6, 1, 1000, "The sets that each may give.")
    # Certificates.
    first_slack: float = parameter(
        0.03, 0, 1, "A first round's goal lies so far below an estimate."
    )
    first_width: int = parameter(4000, 1, 10**7, "Its labels in a layer.")
    most_width: int = parameter(1_000_000, 1, 10**7, "The same at most, in later rounds.")
    growth: float = parameter(2.5, 1.1, 100, "A round aims at so many times the last one's work.")
    # The tree.
    hasty_gap: float = parameter(0.008, 0, 1, "From this gap, a number is branched on at once.")
    near: float = parameter(
        0.25, 0, 1, "Branch once a bound is this part of the gap from its estimate."
    )
    fractional: float = parameter(0.03, 1e-3, 0.5, "The least fractionality that is preferred.")
    plan_share: float = parameter(0.06, 0, 10, "Work on plans from columns, per work on bounds.")
    task_work: float = parameter(0.5, 0.01, 60, "The work after which a generation is paused.")
