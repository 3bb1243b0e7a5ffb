"""One run of a suite: an instance, a command and its options."""

import os
import re
from dataclasses import dataclass
from typing import Any

from decomposition.core.options import Options
from instances.core.errors import InputError
from instances.io.files import EXAMPLE_PREFIX, read
from instances.models.any_model import Instance, with_settings
from instances.models.network.reader import COUNTERPART_SETTINGS

#: Baselines that are the method ``compact`` on one solver.
COMPACT_BASELINES = {"compact-scip": "scip", "compact-highs": "highs"}
BASELINES = (*COMPACT_BASELINES, "pyvrp")

GENERATED_PREFIX = "generated:"
_FUZZY = "fuzzy"


@dataclass(frozen=True)
class Job:
    """``options.method`` may name a baseline, and ``options.objective`` a front's, with commas."""

    file: str
    options: Options
    command: str = "solve"
    #: Where the run belongs: its suite with the scale, the suite's analysis, and its group.
    suite: str = ""
    study: str = ""
    group: str = ""
    points: int | None = None
    #: That of every site, for an OR-Library file.
    capacity: float | None = None
    #: The numbers of workers for which the run's time is simulated.
    simulate: tuple[int, ...] = ()

    @property
    def objectives(self) -> set[str]:
        """Those that are named; none for a front of the model's usual ones."""
        return {name.strip() for name in self.options.objective.split(",")} - {""}

    @property
    def overrides(self) -> dict[str, Any]:
        """The settings of the network that this run changes."""
        given = {name: getattr(self.options, name) for name in ("distance", *COUNTERPART_SETTINGS)}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def settings(self) -> dict[str, Any]:
        """What is chosen for this run, and has no column of its own."""
        chosen = {
            "gap": self.options.gap,
            "without_cuts": list(self.options.without_cuts),
            "parameters": self.options.parameters,
            "work_limit": self.options.work_limit,
            "node_limit": self.options.node_limit,
            "points": self.points,
            "capacity": self.capacity,
            "distance": self.options.distance,
            "simulate": list(self.simulate),
        }
        return {name: value for name, value in chosen.items() if value}

    def network(self) -> Instance:
        """Read or draw the instance that this run solves."""
        if self.file.startswith(GENERATED_PREFIX):
            return with_settings(_generated(self.file), self.overrides)
        return with_settings(read(self.file, capacity=self.capacity), self.overrides)


def generated_name(kind: str, size: str, seed: int, fuzzy: bool) -> str:
    """What stands for a generated instance in place of a path."""
    return GENERATED_PREFIX + "/".join((kind, size, str(seed), *[_FUZZY] * fuzzy))


def is_file(name: str) -> bool:
    """Whether a name is a path, and not that of a bundled or a generated instance."""
    return not name.startswith((EXAMPLE_PREFIX, GENERATED_PREFIX))


def identity(file: str) -> str:
    """The same text for every way to spell one file's path."""
    return os.path.realpath(file) if is_file(file) else file


def _generated(name: str) -> Any:
    from instances.models.generators import generate

    parts = name.removeprefix(GENERATED_PREFIX).split("/")
    if len(parts) < 3 or not parts[2].isdecimal() or parts[3:] not in ([], [_FUZZY]):
        raise InputError(f"{name}: expected {GENERATED_PREFIX}KIND/SIZE/SEED, and perhaps /fuzzy")
    return generate(parts[0], parts[1], int(parts[2]), fuzzy=len(parts) > 3)


def natural(name: str) -> list[str]:
    """A key that sorts ``p7`` before ``p13``."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
