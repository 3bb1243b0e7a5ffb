"""Benders decomposition: a loop for any model, and the master and subproblems of a network."""

from decomposition.ledger import Ledger
from decomposition.options import Options
from decomposition.workers import Workers


def run(ledger: Ledger, workers: Workers, options: Options) -> None:
    """Solve a network. Its kernels are imported only now, since programs use the loop too."""
    from decomposition.benders import network

    network.run(ledger, workers, options)
