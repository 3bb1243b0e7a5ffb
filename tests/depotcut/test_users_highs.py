"""The user's own HiGHS solves, with two threads, before and after ours on the same thread."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import depotcut
from subproblems.runtime.deadline import Deadline
from support.licence import scenarios, small_lp

BRIEF = {"workers": 1, "solver": "highs", "work_limit": 0.05}


def users_solve():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.minimize(highs.addVariable(3, 9))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def every_entry(folder):
    assert small_lp("highs").solve(Deadline()).value == 3  # as on a cluster's own threads
    network = depotcut.generate("plane", "1x2x4x1x1x1")
    unlisted = {"limits.listing_share": 0}
    front = depotcut.pareto(network, points=2, parameters=unlisted, **BRIEF | {"work_limit": 0.3})
    assert front.points
    assert (front.statistics.solvers, front.statistics.solver_failures) == (["highs"], 0)
    result = depotcut.solve(network, **BRIEF)
    assert depotcut.check(network, result.plan).feasible
    assert depotcut.bound(network, method="lp", **BRIEF).bound <= result.value * (1 + 1e-9)
    optimum = scenarios(path := folder / "two.lp", 2)
    assert depotcut.solve(depotcut.read(path), **BRIEF).value == pytest.approx(optimum)
    assert depotcut.decompose(path, master=["build*"], workers=1).value == pytest.approx(optimum)


@pytest.mark.parametrize("users_first", [True, False])
def test_neither_breaks_the_other(tmp_path, users_first):
    def script():
        if users_first:
            users_solve()
        every_entry(tmp_path)
        users_solve()

    with ThreadPoolExecutor(1) as fresh:  # HiGHS remembers by thread
        fresh.submit(script).result()
