"""A plan in the planner's terms, with everything named by id, and its JSON layout."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from instances.core.errors import InputError, listing, located, shown
from instances.core.schema import LARGEST, REMARKS, Number
from instances.core.spelling import spelling_hint
from instances.io import cells

_COLUMNS = {
    "dcs": ("site", "level", "supplier", "retailers"),
    "rcs": ("site", "level", "supplier", "retailers"),
    "routes": ("period", "site", "vehicle", "stops"),
}
#: Any integer is read, so that the checker can report a period that does not exist.
_PERIOD = Number(default=1, least=-LARGEST, integer=True)


@dataclass(frozen=True)
class Centre:
    """An open DC or RC. An RC shares its DC's supplier, so its own ``supplier`` is None."""

    site: str
    level: str
    retailers: tuple[str, ...]
    supplier: str | None = None


@dataclass(frozen=True)
class Route:
    """One vehicle's round trip from a DC in one period. Periods run from 1."""

    period: int
    site: str
    vehicle: str
    stops: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    """Which centres open, whom they serve, and which routes are driven."""

    dcs: tuple[Centre, ...]
    rcs: tuple[Centre, ...] = ()
    routes: tuple[Route, ...] = ()


def plan_document(plan: Plan) -> dict[str, Any]:
    """The plan as lists of rows."""

    def centre_row(centre: Centre) -> dict[str, Any]:
        supplier = {} if centre.supplier is None else {"supplier": centre.supplier}
        served = list(centre.retailers)
        return {"site": centre.site, "level": centre.level, **supplier, "retailers": served}

    return {
        "dcs": [centre_row(dc) for dc in plan.dcs],
        "rcs": [centre_row(rc) for rc in plan.rcs],
        "routes": [
            {"period": r.period, "site": r.site, "vehicle": r.vehicle, "stops": list(r.stops)}
            for r in plan.routes
        ],
    }


def build_plan(document: Any, source: str = "plan") -> Plan:
    """The plan in a result document, or in a bare one. Only its form is checked here."""
    with located(source):
        parts = plan_parts(document, _COLUMNS, marks=["dcs"])
        dcs, rcs, routes = (plan_rows(parts, name, columns) for name, columns in _COLUMNS.items())
        return Plan(
            dcs=tuple(_centre(*row) for row in dcs),
            rcs=tuple(_centre(*row) for row in rcs),
            routes=tuple(_route(*row) for row in routes),
        )


def plan_parts(document: Any, names: Collection[str], marks: Collection[str]) -> Mapping[str, Any]:
    """The tables of any model's plan, in a result document or bare: with one of ``marks``."""
    if isinstance(document, Mapping) and not document.keys() & marks:
        if document.get("plan") is None:
            raise InputError("there is no plan here: 'plan' is missing or null")
        document = document["plan"]
    if not isinstance(document, Mapping):
        raise InputError(f"expected a plan with {listing(names)}, found {shown(document)}")
    for name in document:
        if name not in (*names, *REMARKS):
            raise InputError(f"unknown part {shown(name)} of a plan; {spelling_hint(name, names)}")
    return document


def plan_rows(
    parts: Mapping[str, Any], name: str, columns: Collection[str]
) -> Iterator[tuple[Mapping[str, Any], str]]:
    """The rows of one such table, each with its place for a message."""
    rows = parts.get(name)
    if not isinstance(rows, list | tuple | None):
        raise InputError(f"{name}: expected a list of rows, found {shown(rows)}")
    for number, row in enumerate(rows or (), start=1):
        place = f"{name}, row {number}"
        if not isinstance(row, Mapping):
            raise InputError(f"{place}: expected columns and values, found {shown(row)}")
        for column in row:
            if column not in (*columns, *REMARKS):
                hint = spelling_hint(column, columns)
                raise InputError(f"{place}: unknown column {shown(column)}; {hint}")
        yield row, place


def _centre(row: Mapping[str, Any], place: str) -> Centre:
    return Centre(
        site=_id(row, "site", place),
        level=_id(row, "level", place),
        retailers=_ids(row, "retailers", place),
        supplier=None if row.get("supplier") is None else _id(row, "supplier", place),
    )


def _route(row: Mapping[str, Any], place: str) -> Route:
    return Route(
        period=int(cells.read_number(row.get("period"), _PERIOD, f"{place}, column 'period'")),
        site=_id(row, "site", place),
        vehicle=_id(row, "vehicle", place),
        stops=_ids(row, "stops", place),
    )


def _id(row: Mapping[str, Any], column: str, place: str) -> str:
    return cells.read_id(row.get(column), f"{place}, column {column!r}")


def _ids(row: Mapping[str, Any], column: str, place: str) -> tuple[str, ...]:
    names, place = row.get(column, ()), f"{place}, column {column!r}"
    if not isinstance(names, list | tuple):
        raise InputError(f"{place}: expected a list of ids, found {shown(names)}")
    return tuple(cells.read_id(name, place) for name in names)
