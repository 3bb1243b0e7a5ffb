"""A suite: groups of runs in a TOML file, or the networks that folders, files and lists name."""

import functools
import glob
import os
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from decomposition.core.options import check_seed
from experiments.jobs import Job, generated_name, identity, is_file, natural
from experiments.studies import study_names
from experiments.suites.groups import AXES, listed, plan_jobs, shortened
from instances.core.errors import InputError, located, shown, suggestion
from instances.io.benchmarks.routing import routing_format
from instances.io.outputs import same_file
from instances.io.text import read_text
from instances.models.generators import require_size

PREFIX = "suite:"
BUNDLED = Path(__file__).parent
#: For each scale, the tables whose keys take the place of a group's, in that order.
SCALES = {"full": (), "quick": ("quick",), "tiny": ("quick", "tiny")}

_TOP_KEYS = ("title", "study", "reference", "defaults", "runs")
_SOURCES = ("files", "generate")
_SCALED_KEYS = (*_SOURCES, *AXES, "capacity", "simulate", "skip")
_GROUP_KEYS = ("name", "command", *_SCALED_KEYS, "quick", "tiny")
_GENERATE_KEYS = ("kind", "sizes", "seeds", "fuzzy")
_LIST_SUFFIXES = (".txt", ".list", ".lst")
_NOT_NETWORKS = (".md", ".csv", ".toml", ".log", ".list", ".lst")
#: How JSON, the formats that are only numbers, and CVRPLIB begin. Solomon's begin with any name.
_NETWORK_START = re.compile(r"\s*([{\[]|[-+.\d]+(\s|$)|[A-Z_]{4,}\s*:)")


@dataclass(frozen=True)
class Selection:
    """What the command line says about a suite."""

    scale: str = "full"
    #: The names of the groups to run; all of them if there is none.
    groups: Collection[str] = ()
    #: Keys that take the place of every group's own.
    keys: Mapping[str, Any] = field(default_factory=dict)
    #: A second folder in which the suite's files are looked for.
    data: str | None = None


@dataclass(frozen=True)
class Suite:
    """The runs of a suite, the names of all its groups, and its table of known costs."""

    jobs: list[Job]
    groups: list[str]
    reference: str | None = None


def is_suite(entry: str) -> bool:
    """Whether an argument names a suite, and not networks."""
    return entry.startswith(PREFIX) or entry.lower().endswith(".toml")


def bundled() -> dict[str, str]:
    """The title of each bundled suite, by name."""
    return {path.stem: _document(str(path))["title"] for path in sorted(BUNDLED.glob("*.toml"))}


def read_suite(entry: str, selection: Selection) -> Suite:
    """The runs of a TOML file or of ``suite:NAME``. All of it is checked before any is run."""
    path = _locate(entry)
    document = _document(path)
    folders = [os.path.dirname(path), *filter(None, [selection.data])]
    if entry.startswith(PREFIX):
        folders = [selection.data or ""]
    name = Path(path).stem + ("" if selection.scale == "full" else f"-{selection.scale}")
    with located(entry):
        _require_keys(document, _TOP_KEYS)
        study = _text(document, "study")
        if study and study not in study_names():
            raise InputError(f"unknown study {shown(study)}; {suggestion(study, study_names())}")
        defaults = document.get("defaults", {})
        _require_group(defaults, "[defaults]: ")
        groups, jobs = _groups(document), []
        for group, keys in groups.items():
            if not selection.groups or group in selection.groups:
                where = {"suite": name, "study": study, "group": group}
                with located(f"[[runs]] {shown(group)}"):
                    jobs += _jobs([defaults, keys], selection, folders, where)
        table = _text(document, "reference")
        needed = table and any(is_file(job.file) for job in jobs)
        return Suite(jobs, list(groups), _matches(table, folders)[0] if needed else None)


def suite_of_files(entries: Sequence[str], selection: Selection) -> Suite:
    """One group without a name: networks, folders and lists, with the command line's settings."""
    files, keys = find_files(entries), dict(selection.keys)
    if selection.scale != "full":
        files, keys = shortened(files, keys, selection.scale)
    return Suite(plan_jobs(files, keys), [])


def _locate(entry: str) -> str:
    if not entry.startswith(PREFIX):
        return entry
    if (name := entry.removeprefix(PREFIX)) not in (names := bundled()):
        raise InputError(f"{entry}: there is no such bundled suite; {suggestion(name, names)}")
    return str(BUNDLED / f"{name}.toml")


def _document(path: str) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _groups(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    tables, groups = document.get("runs"), dict[str, dict[str, Any]]()
    if not isinstance(tables, list) or not tables:
        raise InputError("expected at least one group of runs, each under the heading [[runs]]")
    for number, keys in enumerate(tables, start=1):
        with located(f"[[runs]] number {number}"):
            _require_group(keys)
            if (name := _text(keys, "name") or f"group {number}") in groups:
                raise InputError(f"an earlier group has the name {shown(name)} too")
        groups[name] = keys
    return groups


def _jobs(
    tables: list[dict[str, Any]], selection: Selection, folders: list[str], where: dict[str, str]
) -> list[Job]:
    """``tables`` are the suite's defaults and one group."""
    scaled = [table.get(scale, {}) for scale in SCALES[selection.scale] for table in tables]
    keys = functools.reduce(_changed, [*tables, *scaled])
    if keys.get("skip"):
        return []
    files = _files(keys, folders)
    if selection.scale != "full" and selection.scale not in keys:
        files, keys = shortened(files, keys, selection.scale)
    flags = dict(selection.keys)
    if keys.get("command") == "pareto" and "objectives" in flags:
        flags["objectives"] = ",".join(flags["objectives"])
    return plan_jobs(files, keys | flags, **where)


def _changed(keys: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """New instances take the place of the old, but ``generate`` may be changed in part."""
    old, new = keys.get("generate"), changes.get("generate")
    if isinstance(old, dict) and isinstance(new, dict):
        changes = changes | {"generate": old | new}
    if changes.keys() & _SOURCES:
        keys = {key: value for key, value in keys.items() if key not in _SOURCES}
    return keys | changes


def _files(keys: Mapping[str, Any], folders: list[str]) -> list[str]:
    entries = []
    for pattern in listed(keys.get("files", [])):
        if not isinstance(pattern, str):
            raise InputError(f"files: expected paths, found {shown(pattern)}")
        entries += _matches(pattern, folders) if is_file(pattern) else [pattern]
    for table in listed(keys.get("generate", [])):
        entries += _generated(table)
    if not entries:
        raise InputError("there is nothing to run: give files or generate")
    return find_files(entries)


def _matches(pattern: str, folders: list[str]) -> list[str]:
    """The paths that fit a pattern, in the first folder that has any."""
    for folder in folders:
        if os.path.exists(path := os.path.join(folder, pattern)):
            return [path]
        if "\0" not in path and (found := glob.glob(os.path.join(glob.escape(folder), pattern))):
            return sorted(found, key=natural)
    places = " or ".join(folder or "the current folder" for folder in folders)
    raise InputError(f"{pattern}: not found in {places}; --data names the folder of the files")


def _generated(table: Any) -> list[str]:
    _require_keys(table, _GENERATE_KEYS, "generate: ")
    if "kind" not in table or "sizes" not in table:
        raise InputError('generate: expected a kind and sizes, such as "table" and "2x4x6x3x2x2"')
    drawn = [(kind, str(size)) for kind in listed(table["kind"]) for size in listed(table["sizes"])]
    for kind, size in drawn:
        require_size(kind, size)
    return [
        generated_name(kind, size, check_seed(seed), bool(table.get("fuzzy")))
        for kind, size in drawn
        for seed in listed(table.get("seeds", 0))
    ]


def _require_group(keys: Any, place: str = "") -> None:
    _require_keys(keys, _GROUP_KEYS, place)
    for scale in SCALES["tiny"]:
        _require_keys(keys.get(scale, {}), _SCALED_KEYS, f"{place}{scale}: ")


def _require_keys(table: Any, known: Collection[str], place: str = "") -> None:
    if not isinstance(table, dict):
        raise InputError(f"{place}expected keys and values, found {shown(table)}")
    for key, value in table.items():
        if key not in known:
            raise InputError(f"{place}unknown key {shown(key)}; {suggestion(key, known)}")
        if value == []:
            raise InputError(f"{place}{key}: the list is empty")
        if key in ("skip", "simulate", "fuzzy") and not isinstance(value, bool):
            raise InputError(f"{place}{key}: expected true or false, found {shown(value)}")


def _text(table: Mapping[str, Any], key: str) -> str:
    if not isinstance(text := table.get(key, ""), str):
        raise InputError(f"{key}: expected text, found {shown(text)}")
    return text


def find_files(entries: Iterable[str]) -> list[str]:
    """The networks that folders, files and lists of files name, each once."""
    found: dict[str, str] = {}
    for entry in entries:
        for file in _listed(entry) if _is_list(entry) else _named(entry):
            found.setdefault(identity(file), file)
    return list(found.values())


def require_unlisted(output: str, entries: Iterable[str]) -> None:
    """Refuse a new file that one of these folders would then offer as a network."""
    real = Path(os.path.realpath(output))
    if not (real.name.startswith(".") or real.name.lower().endswith(_NOT_NETWORKS)):
        for folder in filter(os.path.isdir, entries):
            if same_file(real.parent, folder):
                raise InputError(
                    f"{output}: the output would be read as a network of the input {folder}; "
                    "write it outside that folder"
                )


def _named(entry: str) -> list[str]:
    if not is_file(entry):
        return [entry]
    if os.path.isfile(entry):
        return [os.path.normpath(entry)]
    if not os.path.isdir(entry):
        raise InputError(f"{entry}: there is no such file or folder")
    try:
        names = sorted(os.listdir(entry), key=natural)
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
        return not (_NETWORK_START.match(text := read_text(entry)) or routing_format(text))
    except InputError:
        return False


def _listed(entry: str) -> list[str]:
    """A path on each line, from the list's own folder or else from the current one."""
    files = []
    for number, line in enumerate(read_text(entry).split("\n"), start=1):
        if (name := line.strip()) and not name.startswith("#"):
            beside = str(Path(entry).parent / name)
            with located(f"{entry}: line {number}"):
                files += _named(beside if os.path.exists(beside) else name)
    if not files:
        raise InputError(f"{entry}: the list names no files")
    return files
