"""A plan in other programs' formats. A file's name chooses the format."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instances.core.errors import InputError
from instances.io.outputs import require_apart, source_of
from instances.io.text import PathLike, require_path, require_writable

if TYPE_CHECKING:
    from instances.models.any_model import Instance

WORKBOOK, CSV, GEOJSON, FOLDER = ".xlsx", ".csv", ".geojson", "/"
EXPORT_HELP = "also write the plan as .xlsx, .csv, .geojson or FOLDER/; may be repeated"


def export_format(path: PathLike) -> str | None:
    """The format that a name asks for, or None if it asks for none of them."""
    require_path(path)
    if os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(path):
        return FOLDER
    ending = os.path.splitext(path)[1].lower()
    return ending if ending in (WORKBOOK, CSV, GEOJSON) else None


def export_files(path: PathLike, network: "Instance") -> list[PathLike]:
    """The files that an export writes."""
    if export_format(path) != FOLDER:
        return [path]
    from depotcut.exports.sheets import sheet_names

    return [os.path.join(path, name + CSV) for name in sheet_names(network)]


def require_export(path: PathLike, network: "Instance", *inputs: PathLike | None) -> None:
    """Refuse now what ``export`` would refuse later, and what would harm further ``inputs``."""
    format = export_format(path)
    if format is None:
        raise InputError(
            f"{path}: end the name of an export in .xlsx, .csv or .geojson, "
            "or in / for a folder of CSV files"
        )
    for file in export_files(path, network):
        require_apart(file, *inputs, source_of(network))
    if format == FOLDER:
        _require_folder(path)
    else:
        require_writable(path)
    if format == GEOJSON:
        from depotcut.exports.graph import require_degrees
        from depotcut.views.map_layout import MapLayout
        from instances.models.network.network import Network

        if not isinstance(network, Network):
            raise InputError(f"{path}: the model {network.model} has no latitudes and longitudes")
        require_degrees(MapLayout(network), path)


def export(path: PathLike, network: "Instance", plan: Any, summary: Mapping[str, Any]) -> None:
    """Write a plan. ``summary`` has the fields of its result file that the first sheet shows."""
    from depotcut.exports import graph, sheets
    from depotcut.views.itemised import itemise
    from depotcut.views.map_layout import MapLayout
    from instances.models.any_model import check_plan
    from instances.models.network.network import Network

    require_export(path, network)
    format, verdict = export_format(path), None if plan is None else check_plan(network, plan)
    if verdict and verdict.violations:
        fault = verdict.violations[0]
        raise InputError(f"{path}: not written, since the plan fails the check: {fault}")
    tables = {"summary": sheets.summary_sheet(network, verdict, summary)}
    if isinstance(network, Network):
        layout = MapLayout(network)
        items = None if plan is None else itemise(layout, plan)
        if format == GEOJSON:
            graph.write_geojson(path, layout, items)
            return
        tables |= sheets.plan_sheets(layout, items)
        main = "stops" if network.vehicles else "allocation"
    else:
        tables |= sheets.table_sheets(network.layout, plan or {})
        main = "flows" if "flows" in tables else list(tables)[-1]
    if format == WORKBOOK:
        sheets.write_workbook(path, tables)
    elif format == FOLDER:
        sheets.write_folder(path, tables)
    else:
        sheets.write_csv(path, tables[main])


def _require_folder(path: PathLike) -> None:
    if os.path.isdir(path):
        require_writable(Path(path) / "summary.csv")
    elif os.path.lexists(Path(path)):
        raise InputError(f"{path}: cannot be written: it is a file, not a folder")
    else:
        require_writable(Path(path))
