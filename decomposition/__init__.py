"""Masters, methods, heuristics, workers and the ledger of bounds."""
