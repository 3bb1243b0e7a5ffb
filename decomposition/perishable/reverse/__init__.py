"""The perishable reverse model as a mixed-integer program."""

from decomposition.perishable.reverse.formulation import formulate

__all__ = ["formulate"]
