"""What ``auto`` runs on a program, from its size and shape alone."""

from decomposition.options import Options
from decomposition.programs import benders, methods
from decomposition.programs.ledger import ProgramLedger
from decomposition.workers import Workers
from subproblems.blocks.split import split

#: Benders pays where the blocks have this many variables, and this many for each in the master.
MANY_VARIABLES, VARIABLES_PER_DECISION = 5000, 20


def run(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """Benders for large LP blocks under a small master; one solver for the rest."""
    p = ledger.problem
    free = p.lower < p.upper
    decisions, others = (free & p.master).sum(), free & ~p.master
    large = others.sum() >= max(MANY_VARIABLES, VARIABLES_PER_DECISION * decisions)
    if large and decisions and not p.integer[others].any():
        benders.search(ledger, split(p), workers, options)
    if not ledger.done:
        methods.compact(ledger, workers, options)
