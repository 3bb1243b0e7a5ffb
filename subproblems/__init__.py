"""Routing, stock and queue subproblems, and the solver engines. Knows nothing of masters."""
