"""Keep a command's plans through a crash in compiled code, which no ``except`` sees.

A small second process is sent the result now and then. ``faulthandler`` reports a crash down the
same pipe, and that process then writes the last result. On any other end it writes nothing.
"""

import contextlib
import faulthandler
import json
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

#: The least seconds between results, and the most of the run's time that they may take.
INTERVAL, TIME_SHARE = 1.0, 0.01
_FATAL = re.compile(r"(?:Fatal Python error|Windows fatal exception): (.*)")
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    f"from {__name__} import serve; serve(sys.argv[2])"
)


class CrashGuard:
    """Its process starts with the first result that has a plan, so a short run has none."""

    def __init__(self, output: str) -> None:
        self._output, self._ended = output, threading.Event()
        self._thread: threading.Thread | None = None
        self._pipe: IO[bytes] | None = None

    def watch(self, peek: Callable[[], Any]) -> None:
        """``peek`` gives what is found so far. Later calls are for parts of the same run."""
        if self._thread is None:
            self._thread = threading.Thread(target=self._keep_sending, args=[peek], daemon=True)
            with contextlib.suppress(RuntimeError):  # the system allows no further thread
                self._thread.start()

    def close(self) -> None:
        """The search has ended, and the command writes its own result."""
        self._ended.set()
        if self._pipe is not None:
            faulthandler.enable()

    def _keep_sending(self, peek: Callable[[], Any]) -> None:
        wait = INTERVAL
        while not self._ended.wait(wait):
            began = time.thread_time()
            with contextlib.suppress(Exception):  # it costs this copy, and never the run
                if _has_plan(found := peek()):
                    self._send(json.dumps(found.to_dict()))
            wait = max(INTERVAL, (time.thread_time() - began) / TIME_SHARE)

    def _send(self, line: str) -> None:
        if self._ended.is_set():
            return
        if self._pipe is None:
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-c", _START, json.dumps(sys.path), self._output],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # out of reach of Ctrl-C
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            assert self._process.stdin is not None
            self._pipe = self._process.stdin
            faulthandler.enable(self._pipe, all_threads=False)
        self._pipe.write(f"{line}\n".encode())
        self._pipe.flush()


def _has_plan(found: Any) -> bool:
    """A sweep's own status leaves out its base."""
    results = [row.result for row in getattr(found, "rows", ())] or [found]
    return any(result.status in ("feasible", "optimal") for result in results)


def serve(output: str) -> None:
    """Be the second process."""
    document, report = None, list[str]()
    for line in (raw.decode(errors="replace") for raw in sys.stdin.buffer):
        try:
            document, report = json.loads(line), []
        except ValueError:  # the crash may have cut into a result
            if fatal := _FATAL.search(line):
                report.append(line[fatal.start() :])
            elif report:
                report.append(line)
    sys.stderr.writelines(report)
    if document is None or not report or not (fatal := _FATAL.match(report[0])):
        return
    from instances.core.errors import InputError
    from instances.io.text import write_json

    reason = f"the process crashed in compiled code: {fatal[1].strip()}"
    try:
        write_json(output, document | {"stopped_by": "error", "reason": reason})
    except InputError as error:
        print(f"depotcut: {error}", file=sys.stderr)
    else:
        print(f"depotcut: {reason}. What was found until then is in {output}", file=sys.stderr)
