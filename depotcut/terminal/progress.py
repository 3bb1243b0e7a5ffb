"""Show a run's progress on stderr: a live line on a terminal, plain lines elsewhere."""

import os
import sys
import threading
from typing import TYPE_CHECKING

from depotcut.terminal.screen import warn
from instances.core.wording import amount, gap_text
from subproblems.runtime import clock

if TYPE_CHECKING:
    from rich.spinner import Spinner

    from decomposition.core.ledger import Progress

#: Seconds between plain lines, at the least.
LINE_INTERVAL = 0.5


def progress_line(progress: "Progress") -> str:
    """The time, value, bound and gap, and the method that moved them."""
    return (
        f"{progress.seconds:7.1f} s  value {amount(progress.value):>15}  "
        f"bound {amount(progress.bound):>15}  gap {gap_text(progress.gap):>7}  {progress.source}"
    )


class Display:
    """Shows nothing. Methods report under a lock, so ``update`` never waits for the screen."""

    def __init__(self) -> None:
        self.latest: Progress | None = None

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def update(self, progress: "Progress") -> None:
        """Take note of an improvement."""
        self.latest = progress

    def note(self, text: str) -> None:
        """Show a message that stays on the screen."""

    def announce_compiling(self) -> None:
        """Say that kernels are being compiled, and whether that will happen again."""
        from decomposition.network.warmup import compiling_notice

        self.note(compiling_notice())


class PlainDisplay(Display):
    """Prints the latest state whenever it has changed, but not too often."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: Progress | None = None
        self._finished = threading.Event()
        self._printer = threading.Thread(target=self._keep_printing, daemon=True)

    def __enter__(self) -> Display:
        self._printer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._printer.join()
        self._print()

    def note(self, text: str) -> None:
        warn(text)

    def _keep_printing(self) -> None:
        while not self._finished.wait(LINE_INTERVAL):
            self._print()

    def _print(self) -> None:
        latest = self.latest
        if latest is not None and latest is not self._shown:
            self._shown = latest
            warn(progress_line(latest))


class LiveDisplay(Display):
    """Redraws one line, with a spinner and a running clock."""

    def __init__(self, began: float) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner

        super().__init__()
        self._began = began
        self._console = Console(stderr=True, highlight=False, markup=False)
        self._spinner = Spinner("line", style="cyan")
        self._live = Live(console=self._console, get_renderable=self._render, transient=True)

    def __enter__(self) -> Display:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def note(self, text: str) -> None:
        self._console.print(text)

    def _render(self) -> "Spinner":
        from rich.text import Text

        # The clock of the time limit stands still while kernels compile.
        line = Text(f"{clock.now() - self._began:.1f} s  ", no_wrap=True)
        if latest := self.latest:
            line.append(f"value {amount(latest.value)}  bound {amount(latest.bound)}  ")
            line.append(f"gap {gap_text(latest.gap)}", style="bold")
            line.append(f"  {latest.source} at {latest.seconds:.1f} s", style="dim")
        self._spinner.update(text=line)
        return self._spinner


def stderr_display(began: float) -> Display:
    """The display that suits stderr. ``began`` is when the command started."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    return LiveDisplay(began) if terminal and os.environ.get("TERM") != "dumb" else PlainDisplay()
