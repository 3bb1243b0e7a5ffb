"""Tell the threads that serve only depotcut from those that also run the user's code."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from subproblems.runtime import statistics

T = TypeVar("T")

_thread = threading.local()


def claim() -> None:
    """The current thread serves depotcut alone, for all its life."""
    _thread.ours = True


def on_own_thread(work: Callable[[], T]) -> T:
    """Call ``work`` here if this thread is claimed, and else on a new one, and wait for that."""
    if getattr(_thread, "ours", False):
        return work()
    answer: Future[T] = Future()

    def serve() -> None:
        claim()
        try:
            with statistics.search():
                result = work()
        except BaseException as error:
            answer.set_exception(error)
        else:
            answer.set_result(result)

    run = contextvars.copy_context().run
    threading.Thread(target=run, args=[serve], name="depotcut-solver", daemon=True).start()
    return answer.result()
