"""Save a run as it goes, and take it up again. docs/checkpoints.md describes the file."""

import contextlib
import hashlib
import json
import math
import os
import threading
import time
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from decomposition.core.ledger import AnyLedger
from instances.core.errors import InputError
from instances.io.locks import locked

FORMAT = 1
FILE = "checkpoint.npz"
SOURCE = "checkpoint"
#: Seconds between saves, unless saving would then take more than its share of the time.
INTERVAL, TIME_SHARE = 1.0, 0.03
#: A full disk or memory costs one save, and not the run.
SHORTAGES = (OSError, MemoryError)

State = dict[str, np.ndarray]


@runtime_checkable
class Resumable(Protocol):
    """A search whose open parts can be saved: under its ``key``, if it has one, or its name."""

    name: str

    def state(self) -> State:
        """Everything that is open, running tasks included, as plain arrays."""

    def restore(self, state: State) -> None:
        """Take up a state of a search on the same problem, before the first task."""


def _key(search: Resumable) -> str:
    return getattr(search, "key", search.name)


def files_in(folder: str) -> tuple[Path, Path]:
    """The checkpoint, and the draft that takes its place."""
    return Path(folder, FILE), Path(folder, FILE).with_suffix(".part")


@contextlib.contextmanager
def reserved(folder: str | None) -> Iterator[None]:
    """Make a run's folder, if it has one, and keep other runs out of it meanwhile."""
    if folder is None:
        yield
        return
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from None
    refusal = f"{folder}: another run keeps its checkpoint here; wait, or choose another folder"
    with locked(Path(folder, FILE), refusal):
        yield


def _unusable(folder: str, error: OSError) -> InputError:
    return InputError(f"{folder}: cannot keep a checkpoint here: {error.strerror}")


class Checkpoint:
    """One folder's checkpoint. Opening it gives the ledger the saved plan and bound."""

    def __init__(self, folder: str, ledger: AnyLedger) -> None:
        (self._path, self._draft), self._ledger = files_in(folder), ledger
        tables = {key: part for key, part in ledger.instance.tables.items() if key != "name"}
        self._network = hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()
        self._aim = [dict(ledger.aim.weights), dict(ledger.aim.most)]
        self.states: Mapping[str, State] = {}
        self._saved: tuple[Any, ...] = ()
        self._collect_at, self._interval = 0.0, INTERVAL
        self._stopped, self._writing = threading.Event(), threading.Lock()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._path.exists():
                self._load()
            self._save()
        except OSError as error:
            raise _unusable(folder, error) from None

    def __enter__(self) -> "Checkpoint":
        self._saver = threading.Thread(target=self._keep_saving, name="depotcut-save", daemon=True)
        self._saver.start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._stopped.set()
        self._saver.join()  # no save may outlast the lock on the folder
        if error is None:
            with contextlib.suppress(*SHORTAGES):
                self._save()

    def resume(self, activities: Iterable[object]) -> None:
        """Give each search the state that was saved under its key."""
        for search in activities:
            if isinstance(search, Resumable) and _key(search) in self.states:
                search.restore(self.states[_key(search)])

    def collect(self, activities: Iterable[object], *, now: bool = False) -> None:
        """Take the searches' states for the next save, if that is due."""
        if now or time.monotonic() >= self._collect_at:
            began = time.thread_time()
            states = {_key(s): s.state() for s in activities if isinstance(s, Resumable)}
            if states := {name: state for name, state in states.items() if state}:
                self.states = {**self.states, **states}
            wait = max(self._interval, (time.thread_time() - began) / TIME_SHARE)
            self._collect_at = time.monotonic() + wait

    def _keep_saving(self) -> None:
        while not self._stopped.wait(self._interval):
            began = time.monotonic()
            with contextlib.suppress(*SHORTAGES):
                self._save()
            self._interval = max(INTERVAL, (time.monotonic() - began) / TIME_SHARE)

    def _save(self) -> None:
        """Replace the file in one step."""
        with self._writing:
            # In this order, the plan is at least as good as any that the others were pruned by.
            ledger = self._ledger
            states, bound = self.states, ledger.bound
            plan, value = ledger.plan, ledger.progress().value
            if self._saved and self._saved[0] is states and self._saved[1:] == (bound, plan):
                return
            about = {
                "format": FORMAT,
                "network": self._network,
                "instance": ledger.instance.name,
                "objective": ledger.objective,
                "aim": self._aim,
                "value": value,
                "least": bound * ledger.problem.unit if math.isfinite(bound) else None,
                "gap": ledger.gap,
                "unit": ledger.problem.unit,
                "plan": ledger.document(plan) if plan else None,
            }
            arrays: dict[str, Any] = {
                f"{name}/{key}": array
                for name, state in states.items()
                for key, array in state.items()
            }
            with self._draft.open("wb") as file:
                np.savez(file, about=np.frombuffer(json.dumps(about).encode(), np.uint8), **arrays)
                file.flush()
                os.fsync(file.fileno())
            self._draft.replace(self._path)
            self._saved = states, bound, plan

    def _load(self) -> None:
        ledger, states = self._ledger, dict[str, State]()
        try:
            with np.load(self._path, allow_pickle=False) as file:
                about = json.loads(file["about"].tobytes())
                self._require_own(about)
                for entry in set(file.files) - {"about"}:
                    name, key = entry.split("/")
                    states.setdefault(name, {})[key] = file[entry]
            least = None if about["least"] is None else float(about["least"])
            # Searches that were content with a wider gap have dropped parts that now matter.
            usable = about["gap"] <= ledger.gap and about["unit"] == ledger.problem.unit
            if about["plan"] and not ledger.resume(about["plan"], str(self._path), SOURCE):
                raise ValueError("its plan is not feasible")
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(
                f"{self._path}: damaged, or not a checkpoint; delete it to start afresh"
            ) from None
        if least is not None:
            ledger.raise_bound(least / ledger.problem.unit, SOURCE)
        self.states = states if usable else {}

    def _require_own(self, about: Mapping[str, Any]) -> None:
        if about["format"] != FORMAT:
            cause = f"has format {about['format']}, which needs a later release of depotcut"
        elif about["network"] != self._network:
            cause = f"belongs to another instance, or other data ({about['instance']!r})"
        elif about["objective"] != self._ledger.objective:
            cause = f"is for another objective ({about['objective']})"
        elif about.get("aim", [{about["objective"]: 1.0}, {}]) != self._aim:
            cause = "is for other weights or limits"
        else:
            return
        raise InputError(f"{self._path}: this checkpoint {cause}; choose another folder")
