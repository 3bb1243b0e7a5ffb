"""Multi-objective knapsack problems: a folder of three tables, and the checker of a packing."""

import csv
import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from instances.core.arrays import Floats
from instances.core.errors import InputError, shown
from instances.io.outputs import KNAPSACK_FILES, with_source
from instances.io.text import PathLike, read_text

KNAPSACK_MODEL = "knapsack"
#: A load may pass its capacity by this much, relatively, since decimals do not add up exactly.
ROUNDING = 1e-12
#: Beyond this, a solver's tolerance on a binary variable is worth a whole unit.
LARGEST = 1e6


@dataclass(frozen=True, eq=False)
class Knapsack:
    """Maximise each row of ``profits @ x`` over binary ``x`` with ``weights @ x <= capacities``."""

    name: str
    items: tuple[str, ...]
    objectives: tuple[str, ...]
    profits: Floats
    weights: Floats
    capacities: Floats


@dataclass(frozen=True)
class Packing:
    """The items that are taken."""

    items: tuple[str, ...]


def read_knapsack(folder: PathLike) -> Knapsack:
    """Read ``a.csv`` (weights), ``b.csv`` (capacities) and ``c.csv`` (profits) from a folder.

    The first row and column of each are labels. The objectives are ``profit1``, ``profit2``, ...
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"expected the path of a folder, found {shown(folder)}")
    a, b, c = (Path(folder) / name for name in KNAPSACK_FILES)
    if missing := [path.name for path in (a, b, c) if not os.path.isfile(path)]:
        raise InputError(
            f"{folder}: a knapsack is a folder with {', '.join(KNAPSACK_FILES)}; "
            f"there is no {missing[0]}"
        )
    (items, weights), (_, capacities), (columns, profits) = _table(a), _table(b), _table(c)
    if len(set(items)) < len(items):
        raise InputError(f"{a}: line 1: two items have the same label")
    if columns != items:
        raise InputError(f"{c}: line 1: expected the same items as in {a.name}, in the same order")
    if capacities.shape != (len(weights), 1):
        raise InputError(f"{b}: expected one capacity for each of the {len(weights)} rows of a.csv")
    for path, table in ((a, weights), (c, profits)):
        if table.max() > LARGEST:
            raise InputError(f"{path}: {table.max():g} is above {LARGEST:g}; use larger units")
    objectives = tuple(f"profit{k + 1}" for k in range(len(profits)))
    name = "".join(s if s.isprintable() else "?" for s in Path(folder).resolve().name)
    knapsack = Knapsack(name, items, objectives, profits, weights, capacities[:, 0])
    return with_source(knapsack, folder)


def check_packing(knapsack: Knapsack, packing: Packing) -> tuple[list[str], dict[str, float]]:
    """The rules that a packing breaks, and its profits."""
    taken = [i for i, item in enumerate(knapsack.items) if item in packing.items]
    violations = [] if len(taken) == len(packing.items) else ["an item is unknown or taken twice"]
    for row, capacity in enumerate(knapsack.capacities):
        load = math.fsum(knapsack.weights[row, i] for i in taken)
        if load > capacity * (1 + ROUNDING):
            violations.append(
                f"row {row + 1}: the load {load:g} is above the capacity {capacity:g}"
            )
    profits = [math.fsum(row[i] for i in taken) for row in knapsack.profits]
    return violations, dict(zip(knapsack.objectives, profits, strict=True))


def _table(path: Path) -> tuple[tuple[str, ...], Floats]:
    try:
        header, *lines = csv.reader(read_text(path).split("\n"))
    except csv.Error as error:
        raise InputError(f"{path}: not valid CSV: {error}") from None
    rows = []
    for line, cells in enumerate(lines, 2):
        if cells and len(cells) != len(header):
            raise InputError(
                f"{path}: line {line}: expected {len(header)} cells, found {len(cells)}"
            )
        if cells:
            rows.append([_amount(cell, f"{path}: line {line}") for cell in cells[1:]])
    if not rows or len(header) < 2:
        raise InputError(f"{path}: expected a row and a column of labels, and numbers beside them")
    return tuple(label.strip() for label in header[1:]), np.array(rows)


def _amount(cell: str, place: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{place}: expected a number of 0 or more, found {shown(cell)}")
    return value
