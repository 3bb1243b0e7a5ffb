"""A plan as flat tables with one fact on a row, written to files in which text stays text."""

import io
import re
from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from depotcut.labels import labels_of
from depotcut.views.itemised import CostedCentre, Itemised, ItemisedRoute
from depotcut.views.map_layout import MapLayout
from instances.core.errors import InputError
from instances.core.findings import Tables, Verdict
from instances.io.text import PathLike, csv_text, guarded, write_bytes, write_text
from instances.models.any_model import Instance
from instances.models.network.figures import COST_TERMS
from instances.models.network.network import Network
from instances.models.network.timetable import has_times

Cell = str | float | None
Row = tuple[Cell, ...]
#: The first row is the header.
Sheet = list[Row]

_SUMMARY = ("status", "stopped_by", "reason", "objective", "value", "bound", "gap", "seconds")
#: The labels that each table repeats in its last columns, if the network gives them.
_LABELS = {
    "centres": ("quantity_unit", "currency"),
    "allocation": ("quantity_unit",),
    "routes": ("distance_unit", "quantity_unit", "time_unit", "currency", "impact_unit"),
    "stops": ("distance_unit", "quantity_unit", "time_unit"),
    "loads": ("quantity_unit",),
    "stock": ("quantity_unit",),
    "closing": ("currency",),
}
_CENTRE_TERMS = tuple(term for term in COST_TERMS if term != "closing")
#: The rows of a worksheet.
MOST_ROWS = 1_048_576
_WIDEST_COLUMN = 60
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def plan_sheets(layout: MapLayout, items: Itemised | None) -> dict[str, Sheet]:
    """Every table by its name. Without a plan, each has only a header."""
    centres, routes = (items.centres, items.journeys) if items else ([], [])
    sheets = {
        "centres": list(_centres(layout, centres)),
        "allocation": list(_allocation(layout, centres)),
        "routes": list(_routes(layout.network, routes)),
        "stops": list(_stops(layout, routes)),
        "loads": list(_loads(centres)),
        "stock": list(_stock(centres)),
    }
    if any(site.closing_cost for site in layout.network.sites):
        sheets["closing"] = list(_closing(layout, centres))
    labels = labels_of(layout.network)
    for name, (header, *rows) in sheets.items():
        units = {key: labels[key] for key in _LABELS[name] if key in labels}
        sheets[name] = [(*header, *units), *((*row, *units.values()) for row in rows)]
    return sheets


def sheet_names(instance: Instance) -> list[str]:
    """The tables that any plan of an instance has."""
    own = (
        plan_sheets(MapLayout(instance), None) if isinstance(instance, Network) else instance.layout
    )
    return ["summary", *own]


def table_sheets(layout: Mapping[str, Mapping[str, type]], plan: Tables) -> dict[str, Sheet]:
    """The same for a plan that is tables already."""
    return {
        name: [tuple(columns), *(tuple(row[key] for key in columns) for row in plan.get(name, ()))]
        for name, columns in layout.items()
    }


def summary_sheet(instance: Instance, verdict: Verdict | None, summary: Mapping[str, Any]) -> Sheet:
    """How the run ended, the checker's objectives with their terms, and the labels."""
    sheet: Sheet = [("item", "value"), ("instance", instance.name)]
    for key in _SUMMARY:
        if (value := summary.get(key)) is not None:
            sheet.append((key, value if isinstance(value, int | float) else str(value)))
    sheet += (verdict.objectives | verdict.breakdown).items() if verdict else ()
    if isinstance(instance, Network) and instance.settings.route_repeats != 1:
        sheet.append(("route_repeats", instance.settings.route_repeats))
    return [*sheet, *labels_of(instance).items()]


def _centres(layout: MapLayout, centres: list[CostedCentre]) -> Iterator[Row]:
    yield (
        *("site", "name", "kind", "level", "supplier", "retailers", "capacity", "peak_load"),
        *("utilisation", "order_quantity", "cost", *_CENTRE_TERMS),
    )
    for centre in centres:
        c = centre.figures
        yield (
            *(c.site, layout.names[layout.index[c.site]], c.kind, c.level, c.supplier, c.retailers),
            *(c.capacity, max(c.load), c.utilisation, c.order_quantity),
            *(centre.cost, *map(centre.costs.get, _CENTRE_TERMS)),
        )


def _allocation(layout: MapLayout, centres: list[CostedCentre]) -> Iterator[Row]:
    yield "retailer", "name", "dc", "rc", "demand"
    homes = {(c.figures.kind, k): c.figures.site for c in centres for k in c.served}
    for k, demand in enumerate(layout.network.mean.sum(axis=(1, 2)).tolist() if centres else ()):
        yield layout.ids[k], layout.names[k], homes["dc", k], homes.get(("rc", k)), demand


def _closing(layout: MapLayout, centres: list[CostedCentre]) -> Iterator[Row]:
    yield "site", "name", "closing_cost"
    used = {centre.figures.site for centre in centres}
    for site in layout.network.sites if centres else ():
        if site.id not in used:
            yield site.id, layout.names[layout.index[site.id]], site.closing_cost


def _routes(network: Network, routes: list[ItemisedRoute]) -> Iterator[Row]:
    figures = ["load", "capacity", "utilisation", "distance", "cost", "environment"]
    figures += ["volume"] * bool(network.rules.volume.any())
    figures += ["leaves", "returns", "duration"] * has_times(network)
    counts = ["full_loads"] * bool(network.settings.full_load_vehicle)
    yield "period", "route", "site", "vehicle", "stops", *figures, *counts
    for route in routes:
        r = route.figures
        yield (
            *(r.period, r.number, r.site, r.vehicle, len(r.stops)),
            *(getattr(r, name) for name in figures),
            *(r.trips if route.is_full_load else None for _ in counts),
        )


def _stops(layout: MapLayout, routes: list[ItemisedRoute]) -> Iterator[Row]:
    degrees = layout.degrees
    axes, points = (("x", "y"), layout.plane) if degrees is None else (("lon", "lat"), degrees)
    times = ["arrives", "starts", "leaves"] * has_times(layout.network)
    counts = ["full_loads"] * bool(layout.network.settings.full_load_vehicle)
    yield (
        *("period", "route", "site", "vehicle", "stop", "retailer", "name", "delivered"),
        *("distance_so_far", *(() if points is None else axes), *times, *counts),
    )
    for route in routes:
        r = route.figures
        visits = zip(route.driven.stops, r.stops, accumulate(route.driven.legs), strict=False)
        for number, (k, stop, driven) in enumerate(visits, 1):
            yield (
                *(r.period, r.number, r.site, r.vehicle, number, stop.retailer, layout.names[k]),
                *(
                    r.trips * stop.delivered,
                    driven,
                    *(() if points is None else points[k].tolist()),
                ),
                *(getattr(stop, name) for name in times),
                *(r.trips if route.is_full_load else None for _ in counts),
            )


def _loads(centres: list[CostedCentre]) -> Iterator[Row]:
    yield "site", "kind", "period", "load", "capacity", "trips", "waiting_time"
    for c in (centre.figures for centre in centres):
        for t, load in enumerate(c.load):
            trips = c.trips[t] if c.trips else None
            wait = c.waiting_time[t] if c.waiting_time else None
            yield c.site, c.kind, t + 1, load, c.capacity, trips, wait


def _stock(centres: list[CostedCentre]) -> Iterator[Row]:
    yield "site", "kind", "product", "period", "safety_stock", "reorder_point"
    for c in (centre.figures for centre in centres):
        for product, stocks in c.safety_stock.items():
            for t, stock in enumerate(stocks):
                yield c.site, c.kind, product, t + 1, stock, c.reorder_point[product][t]


def write_csv(path: PathLike, sheet: Sheet) -> None:
    """Excel needs a byte-order mark to see UTF-8, so a file that is not ASCII gets one."""
    text = csv_text((map(guarded, row) for row in sheet), "\r\n")
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def write_folder(path: PathLike, sheets: Mapping[str, Sheet]) -> None:
    """A file for each table, even an empty one, so that none is left from an earlier plan."""
    try:
        Path(path).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    for name, sheet in sheets.items():
        write_csv(Path(path) / f"{name}.csv", sheet)


def write_workbook(path: PathLike, sheets: Mapping[str, Sheet]) -> None:
    """A worksheet for each table that has rows."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(), Font(bold=True)
    book.remove(book.worksheets[0])
    for name, sheet in sheets.items():
        if len(sheet) > MOST_ROWS:
            raise InputError(f"{path}: {name} has too many rows for a workbook; export a folder")
        if len(sheet) == 1:
            continue
        page = book.create_sheet(name)
        for n, column in enumerate(zip(*sheet, strict=True), 1):
            for row, value in enumerate(column, 1):
                if isinstance(value, str):
                    cell = page.cell(row, n, _NOT_IN_XML.sub("\ufffd", value))
                    cell.data_type = "s"
                    if guarded(value) != value:
                        cell.quotePrefix = True
                elif value is not None:
                    cell = page.cell(row, n, value)
                    if column[0] == "utilisation":
                        cell.number_format = "0%"
                    elif isinstance(value, float) and abs(value) >= 1:
                        cell.number_format = "#,##0.00"
            page.cell(1, n).font = bold
            width = max(len(f"{x:,.2f}" if isinstance(x, float) else str(x)) for x in column)
            page.column_dimensions[get_column_letter(n)].width = min(width + 4, _WIDEST_COLUMN)
        page.freeze_panes = "A2"
        page.auto_filter.ref = page.dimensions
    data = io.BytesIO()
    book.save(data)
    write_bytes(path, data.getvalue())
