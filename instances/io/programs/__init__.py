"""Readers of MPS and LP files. Solvers' own readers take some names for keywords, in silence."""
