"""Fronts and compromises, written once for any model that meets the protocols in ``model``."""
