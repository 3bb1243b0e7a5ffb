"""How many cores this process may use, which under a scheduler is fewer than the machine has."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

#: The control groups of this process, and where their hierarchies are mounted.
MEMBERSHIP, HIERARCHIES = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The least of its affinity, its control groups' quotas and joblib's ``LOKY_MAX_CPU_COUNT``."""
    limits = [_affinity(), *filter(None, map(_quota, control_groups("cpu")))]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["LOKY_MAX_CPU_COUNT"]))
    return max(1, min(limits))


def control_groups(controller: str) -> Iterator[Path]:
    """The folders whose limits bind this process: its own group's and those above, in v1 or v2.

    Some may not exist, since a container sees its own group as the root.
    """
    try:
        lines = MEMBERSHIP.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            root = HIERARCHIES / controller if controllers else HIERARCHIES
            group = PurePosixPath(path.lstrip("/"))
            yield from (root / part for part in (group, *group.parents) if ".." not in part.parts)


def _affinity() -> int:
    if hasattr(os, "sched_getaffinity"):
        with contextlib.suppress(OSError, NotImplementedError):
            return len(os.sched_getaffinity(0))
    import psutil

    with contextlib.suppress(AttributeError, psutil.Error):  # macOS has no affinity
        return len(psutil.Process().cpu_affinity())
    return os.cpu_count() or 1


def _quota(group: Path) -> int | None:
    """A group's share of processor time, in cores, rounded up. None if it has no limit."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return None
