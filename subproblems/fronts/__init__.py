"""Every non-dominated plan of a handful of retailers, by dynamic programming over their parts."""

from subproblems.fronts.plans import listing_work, non_dominated_plans

__all__ = ["listing_work", "non_dominated_plans"]
