"""Names that ``--help`` lists, kept apart so that it loads no numerical library."""

BOUND_METHODS = ("all", "lp", "subsets", "lagrangian", "routes", "benders")
