"""Keep a second run off a file or a folder, by a lock that the system frees when its owner dies."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from instances.core.errors import InputError
from instances.io.text import PathLike, is_stream


@contextlib.contextmanager
def locked(path: PathLike, refusal: str) -> Iterator[None]:
    """Hold a hidden file beside ``path``, or raise ``refusal`` at once if another run does.

    Where there can be no lock, as on some network file systems, the run goes on without.
    """
    real = Path(os.path.realpath(path))
    file = real.with_name(f".{real.name[:60]}.lock")
    handle = None if is_stream(path) else _acquire(file, refusal)
    try:
        yield
    finally:
        if handle is not None:
            _release(file, handle)


def _acquire(file: Path, refusal: str) -> int | None:
    while (handle := _open(file)) is not None:
        try:
            _lock(handle)
        except (BlockingIOError, PermissionError):
            os.close(handle)
            raise InputError(refusal) from None
        except OSError:
            return handle
        try:
            if os.path.samestat(os.fstat(handle), os.stat(file)):
                return handle
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                return handle
        os.close(handle)  # its last owner has removed it meanwhile
    return None


def _open(file: Path) -> int | None:
    """Another user's file can only be read, which is enough on a local disk."""
    for flags in (os.O_RDWR | os.O_CREAT, os.O_RDONLY):
        with contextlib.suppress(OSError):
            return os.open(file, flags, 0o666)
    return None


def _lock(handle: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(file: Path, handle: int) -> None:
    """POSIX must remove the file while it is locked. Windows removes none that is open."""
    if sys.platform == "win32":
        os.close(handle)
    with contextlib.suppress(OSError):
        file.unlink()
    if sys.platform != "win32":
        os.close(handle)
