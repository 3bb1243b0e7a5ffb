"""Share a licensed solver's environments between threads, and close them when runs end.

An environment takes a token of the licence, and with all its models serves one thread at a time.
So a process opens one only when those that it has are busy, and no more than its runs have workers.
Whoever holds one waits for nothing else: a MIP lends its environment while the caller's code runs.
Outside a run, an environment is closed as soon as it is given back.
"""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from subproblems.engines.interface import LicenceLost, LicenceRefused
from subproblems.runtime.deadline import Deadline

#: Seconds between a waiting thread's looks at its deadline.
POLL = 0.02
#: Seconds that the end of a run waits for solves to stop. Later ones close their own environment.
FAREWELL = 0.25


@dataclass(eq=False)
class Environment:
    """The solver's own environment, and all the models in it, without which it cannot close."""

    handle: Any
    models: set[Any] = field(default_factory=set)
    #: Any thread may add a model here. The next holder frees it.
    discarded: deque[Any] = field(default_factory=deque)
    held: bool = False
    lost: bool = False
    #: The MIPs that are being solved in it.
    trees: int = 0

    def tidy(self) -> None:
        """Free the discarded models."""
        while self.discarded:
            self.models.discard(model := self.discarded.popleft())
            with suppress(Exception):  # a lost licence server must not keep the rest open
                model.dispose()

    def close(self) -> None:
        """Free the models, and then the token."""
        self.discarded.extend([*self.models, self.handle])
        self.tidy()


@dataclass(eq=False)
class _Request:
    wanted: list[Environment]


#: The environments of the MIPs for whose callbacks the current code works.
_enclosing: ContextVar[tuple[Environment, ...]] = ContextVar("environments", default=())


class Pool:
    """The environments of one process. Threads get them in the order in which they asked."""

    def __init__(self) -> None:
        self.open: list[Environment] = []
        self.queue: list[_Request] = []
        self._changed = threading.Condition()
        self._workers = self._ceded = self._opening = self._releases = 0
        #: Why no more environments are asked for, until the runs have ended.
        self._refusal: Exception | None = None
        self._keep_until, self._timer = 0.0, False

    @contextmanager
    def serving(self, workers: int, linger: float = 0.0) -> Iterator[None]:
        """A run, or a task of one. Environments stay for ``linger`` seconds, for its next task."""
        with self._changed:
            self._workers += workers
            releases = self._releases
        try:
            yield
        finally:
            with self._changed:
                self._workers -= workers
                if linger and releases == self._releases:
                    self._keep_until = time.monotonic() + linger
                self._close_unneeded()
                if not (self._workers or linger):
                    self._changed.wait_for(lambda: not self.open, FAREWELL)

    @contextmanager
    def ceding(self) -> Iterator[None]:
        """One of the workers is another process, which needs that worker's token."""
        with self._changed:
            self._ceded += 1
            self._close_unneeded()
        try:
            yield
        finally:
            with self._changed:
                self._ceded -= 1

    def release(self) -> None:
        """Close the environments that linger, now or when the running tasks end."""
        with self._changed:
            self._keep_until, self._releases = 0.0, self._releases + 1
            self._close_unneeded()

    @contextmanager
    def holding(
        self,
        start: Callable[[], Any],
        deadline: Deadline,
        *,
        share: bool,
        home: Environment | None = None,
        patience: float = 0.0,
    ) -> Iterator[Environment | None]:
        """An environment for this thread alone; None if the deadline passes first.

        ``home`` is worth a wait of ``patience`` seconds. Once ``start`` has been refused, a caller
        that does not ``share`` gets that error in place of a wait.
        """
        environment = self._take(start, deadline, share, home, time.monotonic() + patience)
        if environment is None:
            yield None
            return
        try:
            environment.tidy()
            yield environment
        except LicenceLost as error:
            environment.lost, self._refusal = True, LicenceLost(*error.args)
            raise
        finally:
            environment.tidy()
            self._give_back(environment)

    @contextmanager
    def searching(self, environment: Environment) -> Iterator[None]:
        """The holder solves a MIP, so that other searches are better off in other environments."""
        token = _enclosing.set((*_enclosing.get(), environment))
        environment.trees += 1
        try:
            yield
        finally:
            environment.trees -= 1
            _enclosing.reset(token)

    @contextmanager
    def lending(self, environment: Environment) -> Iterator[None]:
        """Let others use the environment of a MIP, whose own thread leaves it alone meanwhile."""
        self._give_back(environment)
        try:
            yield
        finally:
            with self._changed, self._queued(_Request([environment])) as request:
                self._changed.wait_for(lambda: self._free_for(request))
                environment.held = True

    @property
    def _most(self) -> int:
        return max(self._workers - self._ceded, 1)

    def _take(
        self,
        start: Callable[[], Any],
        deadline: Deadline,
        share: bool,
        home: Environment | None,
        moving: float,
    ) -> Environment | None:
        with self._changed, self._queued(_Request([])) as request:
            while True:
                usable = [e for e in self.open if not e.lost]
                usable.sort(key=lambda e: e is not home)
                quiet = [e for e in usable if e.trees <= _enclosing.get().count(e)]
                staying = home in quiet and time.monotonic() < moving
                room = not self._refusal and len(self.open) + self._opening < self._most
                request.wanted = quiet[:1] if staying else quiet or ([] if room else usable[:1])
                if environment := self._free_for(request):
                    environment.held = True
                    return environment
                if room and not staying:
                    request.wanted = []
                    if environment := self._start(start):
                        return environment
                elif self._refusal and not (staying or (share and (usable or self._opening))):
                    refusal = type(self._refusal)(*self._refusal.args)
                    self._close_unneeded()
                    raise refusal
                elif deadline.passed:
                    return None
                else:
                    self._changed.wait(min(POLL, moving - time.monotonic()) if staying else POLL)

    def _start(self, start: Callable[[], Any]) -> Environment | None:
        """A licence server may be slow, so the others go on meanwhile."""
        self._opening += 1
        self._changed.release()
        try:
            environment = Environment(start(), held=True)
        except LicenceRefused as error:
            self._refusal = LicenceRefused(*error.args)
            return None
        finally:
            self._changed.acquire()
            self._opening -= 1
        self.open.append(environment)
        return environment

    @contextmanager
    def _queued(self, request: _Request) -> Iterator[_Request]:
        self.queue.append(request)
        try:
            yield request
        finally:
            self.queue.remove(request)
            self._changed.notify_all()

    def _free_for(self, request: _Request) -> Environment | None:
        claimed = [e for other in self.queue[: self.queue.index(request)] for e in other.wanted]
        return next((e for e in request.wanted if not (e.held or e in claimed)), None)

    def _give_back(self, environment: Environment) -> None:
        with self._changed:
            environment.held = False
            self._close_unneeded()
            self._changed.notify_all()

    def _close_unneeded(self) -> None:
        lingering = self._keep_until - time.monotonic()
        over = not self._workers and lingering <= 0
        for environment in [e for e in self.open if not (e.held or e.trees)]:
            if over or environment.lost or (self._ceded and len(self.open) > self._most):
                self.open.remove(environment)
                environment.close()
        if over:
            self._refusal = None
        elif self.open and not (self._workers or self._timer):
            timer = threading.Timer(min(lingering, FAREWELL), self._look_again)
            timer.daemon = self._timer = True
            timer.start()

    def _look_again(self) -> None:
        with self._changed:
            self._timer = False
            self._close_unneeded()


POOL = Pool()
atexit.register(POOL.release)
