"""The process of one run: it reads a job from stdin, and leaves its answer in a folder."""

import json
import os
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any

ANSWER = "answer.json"
#: Exists once the run has begun to compile kernels, which its time limit does not count.
COMPILING = "compiling"


def main() -> None:
    """Run the job. The time limit counts from here, so it covers imports and reading."""
    began, folder = time.monotonic(), Path(sys.argv[1])
    job = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from instances.errors import InputError

    try:
        answer = _solve(job, began, folder)
    except InputError as error:
        answer = {"status": "failed", "note": str(error)}
    except Exception as error:
        traceback.print_exc()
        answer = {"status": "failed", "note": f"{type(error).__name__}: {error}"}
        if type(error).__name__ == "BoundError":
            answer["flag"] = "a bound passed a checked plan"
    (folder / ANSWER).write_text(json.dumps(answer))
    os._exit(0)  # a solver that has not yet noticed the stop is not waited for


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _solve(job: dict[str, Any], began: float, folder: Path) -> dict[str, Any]:
    from decomposition import dispatch
    from decomposition.options import Options
    from experiments.suite import COMPACT_BASELINES, Job
    from instances.any_model import terms_of, written_plan
    from instances.network import Network
    from subproblems import clock

    if job["options"]["method"] in COMPACT_BASELINES:
        job["options"]["method"] = "compact"
    options = Options(**job["options"])
    network = Job(job["file"], options).network()
    started = clock.now() - (time.monotonic() - began)
    if options.objective not in terms_of(network):
        return {"status": "not-applicable", "note": "the model has no such objective"}
    if options.method == "pyvrp":
        from experiments import sequential

        if not isinstance(network, Network):
            return {"status": "not-applicable", "note": "pyvrp routes networks only"}
        if reason := sequential.objection(options):
            return {"status": "not-applicable", "note": reason}
        outcome = sequential.run(network, options, started, (folder / COMPILING).touch)
    else:
        touch = (folder / COMPILING).touch
        outcome = dispatch.solve(network, options, started=started, on_compile=touch)
    figures = ("status", "stopped_by", "value", "bound", "gap", "seconds")
    found = (step.seconds for step in outcome.history if step.value == outcome.value)
    return {name: getattr(outcome, name) for name in figures} | {
        "note": outcome.reason or "",
        "seconds_to_plan": next(found, outcome.seconds) if outcome.plan else None,
        "plan": written_plan(outcome.plan) if outcome.plan else None,
    }


if __name__ == "__main__":
    main()
