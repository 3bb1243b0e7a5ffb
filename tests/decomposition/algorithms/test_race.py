"""The race, on made-up searches whose gaps are given functions of their work."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from decomposition.algorithms.race import Entry, Race
from decomposition.core.options import Options
from decomposition.parallel.scheduler import run_side_by_side
from decomposition.parallel.workers import Workers
from decomposition.parameters import parameters_of
from subproblems.runtime import statistics
from subproblems.runtime.deadline import Deadline

VALUE, TASK = 1000.0, 0.1


class Curve:
    """Its gap is ``gap(work)``. It has one task at a time, and ends after ``end`` work."""

    def __init__(self, name, gap, end=math.inf):
        self.name, self.gap, self.end = name, gap, end
        self.work, self.bound, self.busy = 0.0, -math.inf, False

    @property
    def share(self):
        return float(self.work < self.end)

    def start(self, workers):
        if self.busy:
            return None
        self.busy = True
        return workers.submit_compiled(lambda _: None)

    def finish(self, task):
        self.work, self.busy = self.work + TASK, False
        self.bound = VALUE - self.gap(self.work)
        return TASK

    def state(self):
        return {"work": np.array(self.work)}


def entry(search, **settings):
    return Entry(lambda: search, **settings)


def race(entries, work, *beside, workers=1, checkpoint=None, **parameters):
    """Returns the tallies."""
    options = Options(parameters={f"race.{name}": x for name, x in parameters.items()})
    with statistics.recording(recorder := statistics.Recorder()):
        ledger = SimpleNamespace(
            cutoff=VALUE, deadline=Deadline(), checkpoint=checkpoint, done=False
        )
        with Workers(None, workers, ledger.deadline) as pool:
            run_side_by_side([Race(entries, ledger, options), *beside], ledger, pool, work)
    return recorder.searches


def steady():
    return Curve("steady", lambda work: 50 * work**-0.2)


def stalled():
    return Curve("stalled", lambda _: 200.0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_search_that_is_behind_and_stalled_keeps_a_trickle(order):
    good, bad = steady(), stalled()
    tallies = race([entry(good), entry(bad)][::order], 40)
    assert 0.04 * good.work < bad.work < 0.08 * good.work
    assert tallies["steady"].work == pytest.approx(good.work)
    assert tallies["stalled"].work == pytest.approx(bad.work)


def test_a_search_that_is_behind_but_rising_fast_takes_over():
    ahead, rising = steady(), Curve("rising", lambda work: 400 / work)
    race([entry(ahead), entry(rising)], 60)
    assert rising.bound > ahead.bound and rising.work > 4 * ahead.work


def test_a_trickle_notices_a_late_rise():
    late = Curve("late", lambda work: 200.0 if work < 1.5 else 5 / work)
    race([entry(steady()), entry(late)], 60)
    assert late.work > 30


def test_a_leader_that_stalls_loses_the_workers():
    early = Curve("early", lambda work: max(30 / work, 20.0))
    slow = Curve("slow", lambda work: 40 * work**-0.3)
    race([entry(early), entry(slow)], 60)
    assert slow.work > 5 * early.work


def test_searches_that_have_all_stalled_share_alike():
    first, second = Curve("first", lambda _: 10.0), stalled()
    race([entry(first), entry(second)], 20)
    assert first.work == pytest.approx(second.work, abs=2 * TASK)


def test_without_a_first_bound_a_search_has_its_trial_and_then_less():
    def work_of(total, **settings):
        silent = Curve("silent", lambda _: math.inf)
        race([entry(steady()), entry(silent, **settings)], total)
        return silent.work

    assert work_of(10, trial=5) == pytest.approx(5, abs=2 * TASK)
    assert 5 < work_of(50) < 15


def test_an_entry_may_ask_for_more_than_a_trickle():
    good, bad = steady(), stalled()
    race([entry(good), entry(bad, least_share=0.25)], 40)
    assert bad.work == pytest.approx(good.work / 4, rel=0.15)


def test_a_search_is_made_only_when_it_joins():
    race([entry(steady()), Entry(lambda: pytest.fail("made too soon"), after=5)], 4)
    late = steady()
    race([entry(stalled()), entry(late, after=5)], 6)
    assert 0.4 < late.work < 1.05


@pytest.mark.parametrize("cause", ["ended", "idle"])
def test_a_search_joins_early_if_the_others_have_nothing_to_do(cause):
    first, second = Curve("first", lambda _: 1.0, end=1), stalled()
    first.busy = cause == "idle"
    race([entry(first), entry(second, after=100)], 5)
    assert first.work + second.work == pytest.approx(5, abs=2 * TASK)


def test_the_leader_keeps_its_share_beside_another_activity():
    good, other = steady(), stalled()
    race([entry(good), entry(stalled())], 30, other)
    assert good.work == pytest.approx(other.work, rel=0.05)


def test_a_worker_that_would_be_idle_goes_to_a_stalled_search():
    bad = stalled()
    with statistics.recording(statistics.Recorder()):
        ledger = SimpleNamespace(cutoff=VALUE, deadline=Deadline(), checkpoint=None, done=False)
        team = Race([entry(steady()), entry(bad)], ledger, Options())
        with Workers(None, 1, ledger.deadline) as pool:
            run_side_by_side([team], ledger, pool, 5)
            before = bad.work
            while bad.work == before:  # until it has just had its turn
                run_side_by_side([team], ledger, pool, TASK / 2)
    assert [one.name for one in team.turns(spare=False)] == ["steady"]
    assert [one.name for one in team.turns(spare=True)] == ["stalled"]


def test_several_workers_run_several_searches():
    searches = [steady(), stalled(), Curve("ending", lambda _: 5.0, end=1)]
    race(map(entry, searches), 20, workers=3)
    assert all(one.work >= 1 - 1e-9 and not one.busy for one in searches)


def test_a_checkpoint_sees_each_search_before_its_first_task_and_after_its_last():
    resumed, saved = [], {}
    checkpoint = SimpleNamespace(
        resume=lambda searches: resumed.extend((one.name, one.work) for one in searches),
        collect=lambda searches, now=False: saved.update({s.name: s.work for s in searches}),
    )
    good, bad = steady(), stalled()
    race([entry(good), entry(bad, after=2)], 5, checkpoint=checkpoint)
    assert resumed == [("steady", 0), ("stalled", 0)]
    assert saved == {"steady": good.work, "stalled": bad.work}


@pytest.mark.parametrize("end", ["least", "most"])
def test_no_search_starves_at_the_ends_of_each_range(end):
    for one in parameters_of("race"):
        searches = [steady(), Curve("closed", lambda _: 0.0), Curve("silent", lambda _: math.inf)]
        race(map(entry, searches), 3, **{one.name.partition(".")[2]: getattr(one, end)})
        assert all(search.work > 0 for search in searches)
