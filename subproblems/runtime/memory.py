"""The memory that this process may use: the machine's, its control groups', and ``ulimit -v``."""

import contextlib
import math
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from subproblems.runtime.cores import control_groups

PROC = Path("/proc")
#: A group's limit, its usage and the prefix of its totals, in cgroup v2 and v1.
_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
#: Memory is nearly full when less than this part of a limit is free, and less than so many bytes.
RESERVE, MOST_RESERVE = 0.08, 4e8
#: A run gives way only if it holds half of that limit, or this much: else others have filled it.
MUCH = 1.5e9


class _Group(NamedTuple):
    """A control group with a limit."""

    limit: float
    usage: Path
    #: What ``memory.stat`` puts before the names of totals.
    prefix: str

    def free(self) -> float:
        """Cached files give way, so they count as free."""
        cached = _figures(self.usage.with_name("memory.stat"))
        files = sum(cached.get(f"{self.prefix}{age}_file", 0.0) for age in ("active", "inactive"))
        return self.limit - (_number(self.usage) or 0.0) + files


def usable() -> float:
    """The least of the limits, in bytes."""
    return min(_physical(), _address_space(), *(group.limit for group in _groups()))


def room(unused: float = 0.0) -> float:
    """What this process can still take if it is alone, beside so many ``unused`` addresses."""
    own = _figures(PROC / "self" / "status")
    resident = min([_physical(), *(group.limit for group in _groups())]) - own.get("VmRSS", 0.0)
    return min(resident, _address_space() - own.get("VmSize", 0.0) - unused)


def nearly_full() -> bool:
    """Whether the system is about to kill this process, where no allocation would fail first."""
    machine = _figures(PROC / "meminfo")
    free = machine.get("MemAvailable", math.inf) + machine.get("SwapFree", 0.0)
    left = [(machine.get("MemTotal", 0.0), free), *((g.limit, g.free()) for g in _groups())]
    full = [limit for limit, free in left if free < min(RESERVE * limit, MOST_RESERVE)]
    return bool(full) and _held() > min(min(full) / 2, MUCH)


def _held() -> float:
    """By this process and its workers."""
    import psutil

    own, total = psutil.Process(), 0.0
    for process in (own, *own.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def gigabytes(size: float) -> str:
    """For a message, rounded up."""
    return f"{math.ceil(size / 1e7) / 100:g}"


def _physical() -> float:
    if total := _figures(PROC / "meminfo").get("MemTotal"):
        return total
    import psutil

    return float(psutil.virtual_memory().total)


def _address_space() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else float(limit)


@cache
def _groups() -> tuple[_Group, ...]:
    """Those of this process, and their ancestors, that allow less than the machine has."""
    return tuple(
        _Group(most, folder / usage, prefix)
        for folder in control_groups("memory")
        for limit, usage, prefix in _FILES
        if (most := _number(folder / limit)) and most < _physical()
    )


def _number(path: Path) -> float | None:
    return next((float(line) for line in _lines(path) if line.isdigit()), None)


def _figures(path: Path) -> dict[str, float]:
    """The lines that give a name and a number of bytes or kilobytes."""
    return {
        words[0].rstrip(":"): float(words[1]) * (1024 if words[-1] == "kB" else 1)
        for words in map(str.split, _lines(path))
        if len(words) > 1 and words[1].isdigit()
    }


def _lines(path: Path) -> Iterator[str]:
    with contextlib.suppress(OSError):
        yield from path.read_text(errors="replace").splitlines()
