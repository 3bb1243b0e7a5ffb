"""Lagrangian relaxation with branching.

``model`` lays out the relaxed rows, from the arrays in ``tables``. ``relaxation`` and ``routes``
evaluate the dual function in one ``region``. ``volume`` maximises any such function, ``node``
turns that ascent into valid bounds, and ``search`` keeps the tree.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomposition.lagrangian.search import LagrangianSearch

__all__ = ["LagrangianSearch"]


def __getattr__(name: str) -> Any:
    """Load the network's kernels only for its search: programs need just ``volume``."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from decomposition.lagrangian.search import LagrangianSearch

    return LagrangianSearch
