"""The process of one run, and what is said when it or its worker dies."""

import json
import subprocess
import sys

from decomposition.core.options import Options
from experiments.jobs import Job
from experiments.runner import launch, trial

JOB = Job("no such file", Options(workers=1))


def replace_trial(monkeypatch, code):
    start = subprocess.Popen

    def other(command, **how):
        assert how["stdin"] == subprocess.DEVNULL
        return start([sys.executable, "-c", code, *command[4:]], **how)

    monkeypatch.setattr(subprocess, "Popen", other)


def test_a_trial_gets_its_job_without_stdin(monkeypatch):
    replace_trial(monkeypatch, f"import sys, {trial.__name__} as t; sys.stdin = None; t.main()")
    assert launch.launch(JOB).answer["note"] == "no such file: there is no such file"


def test_a_trial_that_dies_says_how(monkeypatch):
    replace_trial(monkeypatch, "import os; print('last words', flush=True); os._exit(7)")
    note = "the process ended with exit code 7. last words"
    assert launch.launch(JOB).answer == {"status": "failed", "note": note}


def test_the_warnings_of_a_trial_reach_its_row(monkeypatch):
    answer = json.dumps({"status": "optimal"})
    write = f"open(sys.argv[1] + '/{trial.ANSWER}', 'w').write({answer!r})"
    replace_trial(monkeypatch, f"import sys; print('depotcut: a worker process died'); {write}")
    assert launch.launch(JOB).answer == {"status": "optimal", "note": "a worker process died"}
