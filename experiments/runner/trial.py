"""The process of one run: it finds a job in a folder, and leaves its answer there."""

import json
import os
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from decomposition.parallel.processes import end_with_parent

JOB, ANSWER = "job.json", "answer.json"
#: Exists once the run has begun to compile kernels, which its time limit does not count.
COMPILING = "compiling"


def main() -> None:
    """Run the job. The time limit counts from here, so it covers imports and reading."""
    began, folder = time.monotonic(), Path(sys.argv[1])
    end_with_parent(int(sys.argv[2]))
    job = json.loads((folder / JOB).read_text())
    from instances.core.errors import InputError

    try:
        answer = _perform(job, began, folder)
    except InputError as error:
        answer = {"status": "failed", "note": str(error)}
    except Exception as error:
        traceback.print_exc()
        answer = {"status": "failed", "note": f"{type(error).__name__}: {error}"}
        if type(error).__name__ == "BoundError":
            answer["flag"] = "a bound passed a checked plan"
    (folder / ANSWER).write_text(json.dumps(answer))
    os._exit(0)  # a solver that has not yet noticed the stop is not waited for


def _perform(given: dict[str, Any], began: float, folder: Path) -> dict[str, Any]:
    from decomposition.core.options import Options
    from experiments.jobs import Job
    from experiments.runner import answers

    options = given["options"] | {"without_cuts": tuple(given["options"]["without_cuts"])}
    given["options"] = Options(**options)
    return answers.answer(Job(**given), began, (folder / COMPILING).touch)


if __name__ == "__main__":
    main()
