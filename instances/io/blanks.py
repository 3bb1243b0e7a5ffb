"""Warn of figures that were left out beside others that were given, in any model's tables."""

import numpy as np

from instances.core.arrays import Flags
from instances.core.schema import Number, is_capacity, is_money
from instances.core.wording import joined
from instances.io.rows import Rows

#: A warning names at most this many cells or pairs.
MOST_LISTED = 5
_RATE = "_per_distance"


def warn_of_blanks(rows: Rows, matter: Flags | None = None) -> None:
    """A blank cost is 0, and a blank capacity is no limit. ``matter`` marks the rows that do."""
    for name, column in rows.table.columns.items():
        if not isinstance(column, Number):
            continue
        # Only the sites that stand today cost something to close.
        if is_money(name) and column.default == 0 and name != "closing_cost":
            # A lane may be priced by the unit, by distance, or by both.
            if name.endswith(_RATE) and name.removesuffix(_RATE) in rows.table.columns:
                continue
            blank = [i for i in rows.lacking(name) if rows.rows[i].get(name + _RATE) is None]
            cause = "counts as 0, though other rows have a figure; fill it in, or write 0"
        elif is_capacity(name, column):
            seen = rows.origin.blanks.get(name, ())
            blank = [i for i in rows.lacking(name) if rows.origin.line(i) in seen]
            cause = "means no limit, though other rows have one; fill it in, or write 'unlimited'"
        else:
            continue
        if blank and (figures := rows.numbers(name))[np.isfinite(figures)].any():
            warn_of_cells(rows, [i for i in blank if matter is None or matter[i]], name, cause)


def warn_of_cells(rows: Rows, blank: list[int], name: str, cause: str) -> None:
    """One warning about the blank cells of a column."""
    if blank:
        others = _few([str(rows.origin.line(i)) for i in blank[1:]], len(blank) - 1)
        also = f" (so too in row{'s' * (len(blank) > 2)} {others})" if others else ""
        rows.faults.warn(f"{rows.place(blank[0], name)}: is blank, which {cause}{also}")


def warn_of_gaps(rows: Rows, matter: Flags | None = None, cure: str = "") -> None:
    """What no row covers is 0. ``matter`` marks the cells that do, and may be broadcast."""
    if not rows or rows.cover is None or rows.cover.is_full:
        return
    gaps = rows.cover.gaps() if matter is None else rows.cover.gaps() & matter
    # A key that no row names would only repeat each gap.
    named = rows.cover.named_keys
    gaps = np.asarray(gaps.any(axis=tuple(k for k in range(gaps.ndim) if k not in named)))
    if not (count := int(np.count_nonzero(gaps))):
        return
    keys = [rows.table.keys[k] for k in named]
    ids, flat, cases = [list(rows.axes[key]) for key in keys], gaps.ravel(), []
    for _ in range(min(count, MOST_LISTED)):
        cell = np.unravel_index(first := int(flat.argmax()), gaps.shape)
        flat[first] = False
        parts = (f"{key} {names[at]}" for key, names, at in zip(keys, ids, cell, strict=True))
        cases.append(f"({', '.join(parts)})")
    figure = next(iter(rows.table.columns))
    rows.faults.warn(
        f"{rows.origin.label}: there is no row for {_few(cases, count)}, so the {figure} there "
        f"is 0; add the row{'s' * (count > 1)}{cure}"
    )


def _few(words: list[str], count: int) -> str:
    more = [f"{count - MOST_LISTED:,} more"] * (count > MOST_LISTED)
    return joined([*words[:MOST_LISTED], *more])
