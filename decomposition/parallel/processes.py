"""Start and end worker processes, with the private parts of loky and multiprocessing."""

import os
import re
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

#: Seconds between a child's looks at whether its parent is still there.
_WATCH = 0.2


def start_process() -> Any:
    """An executor with one process, which inherits from this thread that Ctrl-C is blocked."""
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.backend import resource_tracker

    if hasattr(signal, "pthread_sigmask"):
        with suppress(KeyError, AttributeError):  # a tracker that starts later unblocks the signal
            sys.modules["multiprocessing.resource_tracker"].ensure_running()
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return ProcessPoolExecutor(1, env=single, initializer=_begin, initargs=(os.getpid(),))


def _begin(parent: int) -> None:
    """A worker's first act. It would wait for ever for a task that a killed parent never sent."""
    from joblib.externals.loky import process_executor

    end_with_parent(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Or loky would take this worker's caches for a leak, and replace the process.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize


def end_with_parent(parent: int) -> None:
    """End this process once the one that started it is gone, even if that is so already.

    No pipe is read: on Windows, a thread that waits on stdin hangs the import of NumPy.
    """
    if os.name != "posix":
        import psutil

    def watch() -> None:
        if os.name == "posix":
            while os.getppid() == parent:
                time.sleep(_WATCH)
        else:  # an orphan keeps its parent's id there
            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def ending(code: int) -> str:
    """An exit code in words. A negative one is a signal."""
    if code >= 0:
        return f"exit code {code}"
    return f"signal {-code}" + (", as when memory runs out" if code == -9 else "")


def cause_of_death(error: BaseException) -> str:
    """How a worker ended, which loky tells only in the text of its error."""
    code = re.search(r"exit codes of the workers are \{\w+\((-?\d+)\)", str(error))
    return ending(int(code[1])) if code else "cause unknown"


def release_semaphores() -> None:
    """Do the part of a normal exit without which the tracker of worker processes warns of leaks."""
    with suppress(Exception):
        sys.modules["multiprocessing.util"]._run_finalizers(0)
