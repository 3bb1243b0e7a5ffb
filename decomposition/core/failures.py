"""Keep what a run has found, whatever ends its search."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from decomposition.core.ledger import BoundError
from decomposition.parallel.scheduler import SETBACKS
from instances.core.errors import InputError
from subproblems.runtime import statistics

T = TypeVar("T")
Watcher = Callable[[Callable[[], Any]], None]

#: The values of ``stopped_by`` that tell of a failure.
FAILED = ("error", "memory")

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class Failures:
    """Those of the current run. Want of memory and a solver's failure only end a search.

    Any other exception ends the run, and is raised again with what was found as its ``result``.
    """

    def __init__(self) -> None:
        self.error: Exception | None = None
        self._setbacks = statistics.recorder().setbacks
        self._tolerated = statistics.recorder().failures

    @contextlib.contextmanager
    def caught(self) -> Iterator[None]:
        """Note what this block raises, and go on after it."""
        try:
            yield
        except SETBACKS as error:
            statistics.note_setback(error)
        except Exception as error:
            if isinstance(error, RuntimeError) and "start new thread" in str(error):
                statistics.note_setback(MemoryError("the system allows no further thread"))
            elif self.error is None or isinstance(error, BoundError):
                self.error = error

    @property
    def bound_in_doubt(self) -> bool:
        """Whether a bound has passed a checked plan, so that none of the run's can be trusted."""
        return isinstance(self.error, BoundError)

    @property
    def count(self) -> int:
        """The searches that have ended early so far."""
        return len(self._setbacks)

    def ending(self, usual: str, since: int | None = None) -> tuple[str, str | None]:
        """``stopped_by``, and the reason if a failure after that ``count`` had a part in it."""
        setbacks = self._setbacks[since:]
        if isinstance(self.error, InputError):
            return "error", str(self.error)
        if self.error is not None:
            return "error", f"internal error: {type(self.error).__name__}: {self.error}"
        if not setbacks and usual == "converged" and self._tolerated and since is None:
            return "error", f"the search could go no further after this: {self._tolerated[-1]}"
        if not setbacks or usual in ("proof", "gap"):
            return usual, None
        kind = usual if usual == "interrupt" else setbacks[0].kind
        return kind, "; ".join(dict.fromkeys(setback.cause for setback in setbacks))

    def release(self, found: T, *, has_plan: bool) -> T:
        """What was found, unless the run was ended. Refused input without a plan leaves nothing."""
        if self.error is None:
            return found
        if has_plan or not isinstance(self.error, InputError):
            keep(self.error, found)
        raise self.error


def keep(error: BaseException, found: Any) -> None:
    """Send what was found along with an exception."""
    vars(error)["result"] = found


def kept(error: BaseException) -> Any:
    """What was found before this exception, or None."""
    return vars(error).get("result")


@contextlib.contextmanager
def watched(watcher: Watcher | None) -> Iterator[None]:
    """The runs of this block ``show`` their findings to this watcher."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def show(peek: Callable[[], Any]) -> None:
    """Let any watcher look at what has been found, from another thread and at any time."""
    if watcher := _watcher.get():
        watcher(peek)


@contextlib.contextmanager
def converting(convert: Callable[[Any], Any]) -> Iterator[None]:
    """Findings that leave this block, by an exception or ``show``, take the form of this layer."""
    outer = _watcher.get()
    try:
        with watched(outer and (lambda peek: outer(lambda: convert(peek())))):
            yield
    except Exception as error:
        if (found := kept(error)) is not None:
            keep(error, convert(found))
        raise
