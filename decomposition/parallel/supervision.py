"""Keep work to its deadline, and to Ctrl-C."""

import contextvars
import threading
from collections.abc import Callable

from decomposition.parallel.workers import POLL
from subproblems.runtime import memory, statistics, threads
from subproblems.runtime.deadline import Deadline

#: Seconds that a method gets to report what it has, after it is told to stop.
GRACE = 1.0


def supervise(work: Callable[[], None], deadline: Deadline) -> bool:
    """Run ``work`` on a thread until it ends, the deadline passes or the user interrupts.

    The calling thread stays free for signals, and returns on time even if a solver does not. It
    also stops the work before the system would kill the process for want of memory.
    Returns whether the user interrupted.
    """
    errors: list[BaseException] = []
    ended = threading.Event()

    def guarded() -> None:
        threads.claim()
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            ended.set()

    interrupted = False
    try:
        run = contextvars.copy_context().run  # which holds the statistics and any trace
        threading.Thread(target=run, args=[guarded], name="depotcut", daemon=True).start()
        while not ended.wait(POLL) and not deadline.expired:
            if memory.nearly_full():
                statistics.note_setback(MemoryError("this machine, or this job's share, is full"))
                break
    except KeyboardInterrupt:
        interrupted = True
    if not ended.is_set():
        deadline.stop()
        try:
            ended.wait(GRACE)
        except KeyboardInterrupt:
            interrupted = True
    if errors and not isinstance(errors[0], KeyboardInterrupt):
        raise errors[0]
    return interrupted or bool(errors)
