"""Solve an instance again and again while some of its figures vary."""
