"""The one rule for outputs: none replaces an input, or another output, or becomes a table."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from instances.core.errors import InputError, shown
from instances.io.text import PathLike, is_stream, require_path

T = TypeVar("T")

#: A folder with these is a knapsack, whose weights, capacities and profits they hold.
KNAPSACK_FILES = ("a.csv", "b.csv", "c.csv")


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths lead to one file or folder, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return _real(first) == _real(second)
    except ValueError:
        return False


def require_apart(output: PathLike | None, *inputs: PathLike | None) -> None:
    """Refuse a file that is an input or one of its tables, or that would be read as one."""
    if output is None:
        return
    _require_name(output)
    if is_stream(output):
        return
    for given in filter(None, inputs):
        if os.path.isdir(given):
            _require_outside(output, given)
        elif same_file(output, given):
            raise InputError(f"{output}: the output would replace an input; choose another name")


def require_distinct(files: Iterable[PathLike], folders: Iterable[PathLike] = ()) -> None:
    """Refuse two outputs that are one file, and a file where a folder is to be made."""
    taken: dict[Path, PathLike] = {}
    for folder in folders:
        taken |= dict.fromkeys([_real(folder), *_real(folder).parents], folder)
    for file in files:
        if (real := _real(file)) in taken:
            raise InputError(
                f"{file}: this output would replace {taken[real]}; "
                "the outputs of a command must be different files"
            )
        taken[real] = file


def holds_work(path: PathLike) -> bool:
    """Whether there is a file with content, or a folder with files, that writing would lose."""
    try:
        if os.path.isdir(path):
            return bool(os.listdir(path))
        return os.path.isfile(path) and os.path.getsize(path) > 0
    except OSError:
        return False


def with_source(instance: T, path: PathLike | None) -> T:
    """The instance, which now knows where it was read, so that its results can keep off there."""
    object.__setattr__(instance, "source", None if path is None else os.path.abspath(path))
    return instance


def source_of(instance: Any) -> str | None:
    """The file or folder from which an instance was read, if any."""
    return getattr(instance, "source", None)


def _require_outside(output: PathLike, folder: PathLike) -> None:
    """A link in the folder counts, wherever it leads; so does one that leads into the folder."""
    try:
        names = os.listdir(folder)
    except OSError:
        return  # reading it fails too, and says why
    real = _real(output)
    own = [name for name in names if same_file(output, Path(folder, name))]
    own += [real.name] if same_file(real.parent, folder) else []
    for name in _tables_among(own, names):
        if os.path.exists(output):
            cause = f"would replace an input, the table {name} of {folder}"
        else:
            cause = f"would be read as a table of the input {folder}"
        raise InputError(f"{output}: the output {cause}; write it outside that folder")


def _tables_among(names: list[str], present: list[str]) -> list[str]:
    from instances.io.sheets.folder import table_names

    knapsack = set(KNAPSACK_FILES) <= set(present)
    tables = KNAPSACK_FILES if knapsack else table_names([*present, *names])
    return [name for name in names if name in tables]


def _require_name(path: PathLike) -> None:
    require_path(path)
    if "\0" in os.fspath(path):
        raise InputError(f"{shown(os.fspath(path))}: a file cannot have this name")


def _real(path: PathLike) -> Path:
    _require_name(path)
    return Path(os.path.normcase(os.path.realpath(path)))
