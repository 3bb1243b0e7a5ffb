"""A planner's small network as grids, and ways to save them."""

import copy
import csv
import io

from openpyxl import Workbook

_GRIDS = {
    "customers": [
        ["id", "lat", "lon", "demand"],
        ["007", 35.5, 51.25, 1200],
        ["7", 36.125, 50.5, 30.5],
        ["Café Zoë", 35.0, 52.0, 8],
    ],
    "sites": [["id", "lat", "lon", "capacity", "fixed_cost"], ["North", 36, 51, 2500, 12500.75]],
    "trucks": [["id", "count", "capacity"], ["van", 2, 1500]],
}

#: What those grids mean.
TABLES = {
    "retailers": [
        {"id": "007", "lat": 35.5, "lon": 51.25},
        {"id": "7", "lat": 36.125, "lon": 50.5},
        {"id": "Café Zoë", "lat": 35, "lon": 52},
    ],
    "sites": [{"id": "North", "lat": 36, "lon": 51}],
    "vehicles": [{"id": "van", "count": 2, "capacity": 1500}],
    "levels": [
        {"site": "North", "kind": "dc", "id": "1", "capacity": 2500, "fixed_cost": 12500.75}
    ],
    "demand": [
        {"retailer": "007", "mean": 1200},
        {"retailer": "7", "mean": 30.5},
        {"retailer": "Café Zoë", "mean": 8},
    ],
}


def grids(**cells):
    """The grids, with cells such as ``customers_D2`` changed."""
    changed = copy.deepcopy(_GRIDS)
    for address, value in cells.items():
        name, (column, *row) = address.split("_")
        changed[name][int("".join(row)) - 1][ord(column) - ord("A")] = value
    return changed


def save_csv(folder, sheets, separator=",", encoding="utf-8", newline="\n"):
    folder.mkdir(exist_ok=True)
    for name, grid in sheets.items():
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=newline).writerows(grid)
        (folder / f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
    return folder


def save_xlsx(file, sheets, touch=lambda book: None):
    book = Workbook()
    for name, grid in sheets.items():
        sheet = book.create_sheet(name)
        for row in grid:
            sheet.append(row)
    touch(book)
    book.save(file.with_suffix(".xlsx"))
    return file.with_suffix(".xlsx")
