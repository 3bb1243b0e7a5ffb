"""What ``auto`` runs on a program with circuits."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from decomposition.options import Options
from decomposition.programs.ledger import ProgramLedger
from decomposition.programs.routed.matheuristic import Matheuristic
from decomposition.programs.whole import solve_whole
from decomposition.workers import Workers
from subproblems.connection import Connection, by_kernel


def run(ledger: ProgramLedger, workers: Workers, options: Options) -> None:
    """The exact search, with the matheuristic beside it, or before it on a single worker."""
    matheuristic, ended = Matheuristic(ledger, workers, options), threading.Event()
    if workers.count == 1:
        matheuristic.alone()
        prove(ledger, options)
        return
    with ThreadPoolExecutor(1) as thread:
        beside = thread.submit(matheuristic.beside, ended.is_set)
        try:
            prove(ledger, replace(options, workers=workers.count - 1))
        finally:
            ended.set()
        beside.result()


def prove(ledger: ProgramLedger, options: Options) -> None:
    """The model's own search if it has one, and then branch and cut."""
    if ledger.formulation.search and not ledger.done:
        ledger.formulation.search(ledger, options)
    branch_and_cut(ledger, options)


def branch_and_cut(ledger: ProgramLedger, options: Options) -> None:
    """The whole program in one solver, with compiled separation where its rows need any."""
    p = ledger.problem
    if not ledger.done:
        mip = p.mip() if p.tied else Connection(p, by_kernel).mip()
        solve_whole(ledger, mip, options, "search")
