"""Pricing a whole centre: its retailers, its stock and its routes."""
