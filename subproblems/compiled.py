"""The decorator for Numba kernels, and the bookkeeping of their one-time compilation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from subproblems import clock

F = TypeVar("F", bound=Callable[..., Any])

#: Each is called whenever a kernel starts to compile, as opposed to loading from the cache.
on_compile: list[Callable[[], None]] = []


def kernel(function: F) -> F:
    """Compile ``function`` on first use, release the GIL while it runs, and cache it on disk."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no writable cache folder: compile in every process instead
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: F) -> F:
    """Compile a small helper into the kernels that call it, so that a call costs nothing."""
    return cast(F, numba.njit(inline="always", nogil=True, error_model="numpy")(function))


class _StopTheClock(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()
        for announce in on_compile:
            announce()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compile", _StopTheClock())
