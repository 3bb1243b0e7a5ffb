"""Copies of an instance with other figures, for any model that has tables."""
