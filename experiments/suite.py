"""A suite: the files to solve, and every combination of settings to solve them with."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from decomposition.options import Options
from instances.any_model import Instance, with_settings
from instances.errors import InputError
from instances.files import read
from instances.tables import COUNTERPART_SETTINGS
from instances.text import read_text

#: Baselines that are the method ``compact`` on one solver.
COMPACT_BASELINES = {"compact-scip": "scip", "compact-highs": "highs"}
BASELINES = (*COMPACT_BASELINES, "pyvrp")

_EXAMPLE = "example:"
_LIST_SUFFIXES = (".txt", ".list", ".lst")
_NOT_NETWORKS = (".md", ".csv", ".toml", ".log", ".list", ".lst")
#: How JSON, the formats that are only numbers, and CVRPLIB begin.
_NETWORK_START = re.compile(r"\s*([{\[]|[-+.\d]+(\s|$)|[A-Z_]{4,}\s*:)")


@dataclass(frozen=True)
class Job:
    """One run. ``options.method`` may name a baseline."""

    file: str
    options: Options

    @property
    def overrides(self) -> dict[str, float]:
        """The settings of the network that this run changes."""
        given = {name: getattr(self.options, name) for name in COUNTERPART_SETTINGS}
        return {name: value for name, value in given.items() if value is not None}

    def network(self) -> Instance:
        """Read the network that this run solves."""
        return with_settings(read(self.file), self.overrides)


def plan_jobs(files: Iterable[str], settings: Iterable[Options]) -> list[Job]:
    """Every file with every distinct setting, a file at a time."""
    distinct = dict.fromkeys(
        replace(one, solver=COMPACT_BASELINES.get(one.method, one.solver)) for one in settings
    )
    return [Job(file, options) for file in files for options in distinct]


def find_files(entries: Iterable[str]) -> list[str]:
    """The networks that folders, files and lists of files name, each once."""
    found: dict[str, str] = {}
    for entry in entries:
        for file in _listed(entry) if _is_list(entry) else _named(entry):
            found.setdefault(identity(file), file)
    return list(found.values())


def identity(file: str) -> str:
    """The same text for every way to spell one file's path."""
    return file if file.startswith(_EXAMPLE) else os.path.realpath(file)


def _named(entry: str) -> list[str]:
    if entry.startswith(_EXAMPLE):
        return [entry]
    if os.path.isfile(entry):
        return [os.path.normpath(entry)]
    if not os.path.isdir(entry):
        raise InputError(f"{entry}: there is no such file or folder")
    try:
        names = sorted(os.listdir(entry), key=_natural)
    except OSError as error:
        raise InputError(f"{entry}: cannot be read: {error.strerror}") from None
    paths = (os.path.normpath(os.path.join(entry, name)) for name in names if name[0] != ".")
    files = [
        path
        for path in paths
        if os.path.isfile(path) and not path.lower().endswith(_NOT_NETWORKS) and not _is_list(path)
    ]
    if not files:
        raise InputError(f"{entry}: the folder holds no networks; folders in it are not searched")
    return files


def _is_list(entry: str) -> bool:
    if not (entry.lower().endswith(_LIST_SUFFIXES) and os.path.isfile(entry)):
        return False
    try:
        return not _NETWORK_START.match(read_text(entry))
    except InputError:
        return False


def _listed(entry: str) -> list[str]:
    """A path on each line, from the list's own folder or else from the current one."""
    files = []
    for number, line in enumerate(read_text(entry).split("\n"), start=1):
        if (name := line.strip()) and not name.startswith("#"):
            beside = str(Path(entry).parent / name)
            try:
                files += _named(beside if os.path.exists(beside) else name)
            except InputError as error:
                raise InputError(f"{entry}: line {number}: {error}") from None
    if not files:
        raise InputError(f"{entry}: the list names no files")
    return files


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
